"""Keeping Numba's cache of compiled kernels right, and saying when it is being filled."""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_SAID: set[str] = set()


def depends_on(folder: Path, *patterns: str) -> Callable[[Function], Function]:
    """A decorator that makes a cached kernel compile again when one of these files changes.

    Numba watches only the kernel's own file, and would go on running old copies of the
    functions that it calls. It names cache files after the function, so we extend the name.
    """
    sources = sorted(path for pattern in patterns for path in folder.glob(pattern))
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:8]

    def rename(function: Function) -> Function:
        function.__qualname__ += f"_{digest}"
        return function

    return rename


class Announcement(event.Listener):
    """Notes that the compiler ran, and prints its message once in a process."""

    def __init__(self, message: str) -> None:
        self.message, self.made = message, False

    def on_start(self, event: event.Event) -> None:
        self.made = True
        if self.message not in _SAID:
            _SAID.add(self.message)
            print(f"patnb: {self.message}", file=sys.stderr, flush=True)

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def announcing(what: str, seconds: int) -> Iterator[Announcement]:
    """Tell the user if the block compiles anything. Loading from the cache is silent."""
    announcement = Announcement(f"compiling {what}; this happens once and takes about {seconds} s")
    with event.install_listener("numba:run_pass", announcement):
        yield announcement
