"""How many threads a run uses."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numba

from patnb.model import checks

# Numba's fallback thread pool aborts the process if two Python threads enter it at once.
_FALLBACK_POOL = threading.RLock()


def _start_pool() -> None:
    """Start Numba's threads, and have them sleep soon after their work is done.

    By default GNU OpenMP's idle threads spin for milliseconds, on cores that SciPy's FFTs or
    another program want. The user's own settings win, and other programs do not inherit ours.
    """
    ours = not {"OMP_WAIT_POLICY", "GOMP_SPINCOUNT"} & set(os.environ)
    if ours:
        os.environ["GOMP_SPINCOUNT"] = "30000"  # fewer, and they doze off between two sweeps
    try:
        numba.get_num_threads()
    finally:
        if ours:
            del os.environ["GOMP_SPINCOUNT"]


_start_pool()


def choose(requested: int | None, nodes: int, nodes_per_thread: int) -> int:
    """At most ``requested`` threads, and fewer where waking them would cost more than it saves."""
    limit = numba.get_num_threads() if requested is None else requested
    limit = min(checks.whole_number("threads", limit, 1), available())
    return max(1, min(limit, nodes // nodes_per_thread))


def available() -> int:
    return int(numba.config.NUMBA_NUM_THREADS)


@contextmanager
def using(count: int) -> Iterator[None]:
    """Run Numba's parallel loops on ``count`` threads, then restore the caller's setting."""
    previous = numba.get_num_threads()
    with _FALLBACK_POOL if numba.threading_layer() == "workqueue" else nullcontext():
        numba.set_num_threads(min(count, available()))
        try:
            yield
        finally:
            numba.set_num_threads(previous)
