"""Sharing the planar operator's work among threads.

BLAS's own threads gain nothing on a slab's small products, and while idle they compete with every
other thread. So BLAS is held to one, and each of our threads takes whole slabs or blocks. The
pieces do not depend on the number of threads, so neither does the result.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

_BLOCK = 1024

# The limit on BLAS holds for the whole process, so two callers must not set and undo it at once.
_BLAS_LIMIT = threading.RLock()
_thread_pools = cache(ThreadpoolController)


class Workers:
    """Loops and matrix products on a pool of threads, or on the caller's if there is no pool."""

    def __init__(self, pool: ThreadPoolExecutor | None) -> None:
        self._map = pool.map if pool else map

    def for_each(self, task: Callable[[int], object], indices: range) -> None:
        list(self._map(task, indices))

    def product(self, a: np.ndarray, b: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """``a @ b``, in blocks along the result's longer axis."""
        result = np.empty((len(a), b.shape[1]), a.dtype) if out is None else out

        def block(start: int) -> None:
            part = slice(start, start + _BLOCK)
            if len(a) > b.shape[1]:
                np.matmul(a[part], b, out=result[part])
            else:
                np.matmul(a, b[:, part], out=result[:, part])

        self.for_each(block, range(0, max(result.shape), _BLOCK))
        return result


@contextmanager
def working(threads: int) -> Iterator[Workers]:
    with (
        _BLAS_LIMIT,
        _thread_pools().limit(limits=1, user_api="blas"),
        ThreadPoolExecutor(threads) as pool,  # it starts no thread until it is given a task
    ):
        yield Workers(pool if threads > 1 else None)
