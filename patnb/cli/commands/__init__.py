"""One module for each command of ``patnb``.

A module defines ``add_parser(commands)``, which adds its parser and sets ``run`` on it:
a function of the parsed arguments that returns an exit status, or `None` for success.
"""
