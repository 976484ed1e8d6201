"""How many threads a run uses."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numba

from patnb.model import checks

# Numba's fallback thread pool aborts the process if two Python threads enter it at once.
_FALLBACK_POOL = threading.RLock()


def choose(requested: int | None, nodes: int, nodes_per_thread: int) -> int:
    """At most ``requested`` threads, and fewer where waking them would cost more than it saves."""
    limit = numba.get_num_threads() if requested is None else requested
    limit = min(checks.whole_number("threads", limit, 1), available())
    return max(1, min(limit, nodes // nodes_per_thread))


def available() -> int:
    return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]


@contextmanager
def using(count: int) -> Iterator[None]:
    """Run Numba's parallel loops on ``count`` threads, then restore the caller's setting."""
    previous = numba.get_num_threads()  # this also starts the pool
    with _FALLBACK_POOL if numba.threading_layer() == "workqueue" else nullcontext():
        numba.set_num_threads(min(count, available()))
        try:
            yield
        finally:
            numba.set_num_threads(previous)
