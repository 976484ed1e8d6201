"""The perfectly matched layer: how thick it is, and how much it damps."""

from collections.abc import Sequence

import numpy as np

from patnb.model import checks

ALPHA = 2.0  # nepers per node at the outer edge
MIN_AUTOMATIC_SIZE = 10


def is_fast_length(n: int, primes: Sequence[int] = (2, 3, 5, 7)) -> bool:
    """Whether ``n`` is a product of ``primes``."""
    for prime in primes:
        while n % prime == 0:
            n //= prime
    return n == 1


def choose_sizes(shape: Sequence[int], pml: int | Sequence[int] | None) -> tuple[int, ...]:
    """Nodes added outside each face, per axis."""
    if pml is None:
        return tuple(_automatic_size(n) for n in shape)
    return tuple(checks.whole_number("pml", n, 0) for n in checks.per_axis("pml", pml, len(shape)))


def damping(n: int, size: int, cfl: float, staggered: bool) -> np.ndarray:
    """The factor Λ along an axis of ``n`` interior nodes. Each step applies it twice.

    ``cfl`` is ``c_ref * dt / spacing`` on that axis.
    """
    inwards, outwards = np.arange(size, 0, -1), np.arange(1, size + 1)
    shift = 0.5 if staggered else 0.0
    depth = np.concatenate([inwards - shift, np.zeros(n), outwards + shift])
    return np.exp(-ALPHA * cfl * (depth / max(size, 1)) ** 4 / 2)


def _automatic_size(n: int) -> int:
    size = MIN_AUTOMATIC_SIZE
    # The search is for real grids; a mistyped size must reach the memory check at once.
    while n < 10**7 and not is_fast_length(n + 2 * size):
        size += 1
    return size
