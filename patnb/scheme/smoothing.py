"""The paper's Q, which removes the finest detail of p0 so that the field does not ring."""

from collections.abc import Sequence

import numpy as np

from patnb.scheme import kspace


def blackman_window(shape: Sequence[int]) -> np.ndarray:
    """Q's multiplier for an ``rfftn`` spectrum: 1 at k = 0, and 0 from Nyquist outwards.

    It is real and even in k, so Q is its own transpose.
    """
    nyquist_is_one = [np.pi] * len(shape)
    radius = kspace.magnitude(kspace.wavenumbers(shape, nyquist_is_one))
    return blackman(radius)


def blackman(radius: np.ndarray) -> np.ndarray:
    """The window at ``radius``, the length of k with each axis's Nyquist as its unit."""
    window = 0.42 + 0.5 * np.cos(np.pi * radius) + 0.08 * np.cos(2 * np.pi * radius)
    return np.where(radius < 1, window, 0.0)
