"""One time step and its transpose, four ways. ``numpy_engine.py`` is the one to read first."""

from patnb.engines.protocol import Engine, Signal, Wave
from patnb.engines.selection import ENGINES, make_engine, resolve_engine

__all__ = ["ENGINES", "Engine", "Signal", "Wave", "make_engine", "resolve_engine"]
