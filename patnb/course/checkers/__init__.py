"""The exercises' checkers: ``chapter03.py`` holds those of chapter 3. They give answers away."""
