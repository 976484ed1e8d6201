"""The loops that carry one slab's amplitudes between depth wavenumbers and frequencies.

``waves`` has the axes (y phase, kz, z phase, kx), where a phase is cosine or sine, and ``tones``
has frequency in place of kx. All phases of a wave share one frequency, and so one set of weights.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

_kernel = njit(cache=True, nogil=True, fastmath={"contract", "reassoc"})


class Slab(NamedTuple):
    """The waves that share one ky, less most of those that Q removes."""

    gain: np.ndarray  # Q, by (kz, kx)
    lateral: np.ndarray  # c² (ky² + kz²) / Δω², by kz
    depth: np.ndarray  # c² kx² / Δω², by kx
    first: int  # the lowest frequency that the slab reaches; its tones start there


@njit(inline="always")
def _look_up(weights: np.ndarray, shares: np.ndarray, slab: Slab, kz: int, kx: int) -> np.uint64:
    """Fill ``weights`` with one wave's shares times Q. Return the first tone that gets one."""
    frequency, gain = np.sqrt(slab.lateral[kz] + slab.depth[kx]), slab.gain[kz, kx]
    cell = int(frequency)
    place = (frequency - cell) * (len(shares) - 1)
    row = np.uint64(place)  # unsigned, so that Numba does not test indices for being negative
    above = shares.dtype.type(gain * (place - row))
    below = gain - above
    for j in range(len(weights)):
        weights[j] = below * shares[row, j] + above * shares[row + np.uint64(1), j]
    return np.uint64(cell - slab.first)


@_kernel
def spread(tones: np.ndarray, waves: np.ndarray, slab: Slab, shares: np.ndarray) -> None:
    """Add each wave to the tones around its frequency."""
    weights = np.empty_like(shares[0])
    for kz, kx in np.ndindex(slab.gain.shape):
        if slab.gain[kz, kx] == 0:
            continue
        start = _look_up(weights, shares, slab, kz, kx)
        for phase in range(len(waves)):
            cosine, sine = waves[phase, kz, 0, kx], waves[phase, kz, 1, kx]
            for j in range(len(weights)):
                tones[phase, kz, 0, start + np.uint64(j)] += weights[j] * cosine
                tones[phase, kz, 1, start + np.uint64(j)] += weights[j] * sine


@_kernel
def gather(waves: np.ndarray, tones: np.ndarray, slab: Slab, shares: np.ndarray) -> None:
    """The transpose of `spread`: add to each wave the tones around its frequency."""
    weights = np.empty_like(shares[0])
    for kz, kx in np.ndindex(slab.gain.shape):
        if slab.gain[kz, kx] == 0:
            continue
        start = _look_up(weights, shares, slab, kz, kx)
        for phase in range(len(waves)):
            cosine, sine = waves[phase, kz, 0, kx], waves[phase, kz, 1, kx]
            for j in range(len(weights)):
                cosine += weights[j] * tones[phase, kz, 0, start + np.uint64(j)]
                sine += weights[j] * tones[phase, kz, 1, start + np.uint64(j)]
            waves[phase, kz, 0, kx], waves[phase, kz, 1, kx] = cosine, sine
