"""The loops that carry amplitudes between depth wavenumbers and frequencies, for one ky.

``waves`` has the axes (y phase, kz, z phase, kx), where a phase is cosine or sine, and ``tones``
has frequency in place of kx. Wave (kz, kx) has the frequency sqrt(lateral[kz] + depth[kx]) in
steps of the frequency grid, whatever its phases. ``tones`` starts at the frequency ``first``.
"""

import numpy as np
from numba import njit, uint64

_kernel = njit(cache=True, nogil=True, fastmath={"contract", "reassoc"})


@njit(inline="always")
def _look_up(
    weights: np.ndarray, shares: np.ndarray, frequency: float, gain: float, first: int
) -> int:
    """Fill ``weights`` with one wave's shares, and return the index of the first that gets one."""
    cell = int(frequency)
    place = (frequency - cell) * (len(shares) - 1)
    row = uint64(place)  # unsigned, so that Numba does not test indices for being negative
    above = shares.dtype.type(gain * (place - row))
    below = gain - above
    for j in range(len(weights)):
        weights[j] = below * shares[row, j] + above * shares[row + uint64(1), j]
    return uint64(cell - first)


@_kernel
def spread(
    tones: np.ndarray,
    waves: np.ndarray,
    gain: np.ndarray,
    lateral: np.ndarray,
    depth: np.ndarray,
    first: int,
    shares: np.ndarray,
) -> None:
    """Add each wave, times its gain, to the tones around its frequency."""
    weights = np.empty_like(shares[0])
    for kz in range(len(lateral)):
        for kx in range(len(depth)):
            if gain[kz, kx] == 0:
                continue
            start = _look_up(weights, shares, np.sqrt(lateral[kz] + depth[kx]), gain[kz, kx], first)
            for phase in range(len(waves)):
                cosine, sine = waves[phase, kz, 0, kx], waves[phase, kz, 1, kx]
                for j in range(len(weights)):
                    tones[phase, kz, 0, start + uint64(j)] += weights[j] * cosine
                    tones[phase, kz, 1, start + uint64(j)] += weights[j] * sine


@_kernel
def gather(
    waves: np.ndarray,
    tones: np.ndarray,
    gain: np.ndarray,
    lateral: np.ndarray,
    depth: np.ndarray,
    first: int,
    shares: np.ndarray,
) -> None:
    """The transpose of `spread`: add to each wave the tones around its frequency."""
    weights = np.empty_like(shares[0])
    for kz in range(len(lateral)):
        for kx in range(len(depth)):
            if gain[kz, kx] == 0:
                continue
            start = _look_up(weights, shares, np.sqrt(lateral[kz] + depth[kx]), gain[kz, kx], first)
            for phase in range(len(waves)):
                cosine, sine = waves[phase, kz, 0, kx], waves[phase, kz, 1, kx]
                for j in range(len(weights)):
                    cosine += weights[j] * tones[phase, kz, 0, start + uint64(j)]
                    sine += weights[j] * tones[phase, kz, 1, start + uint64(j)]
                waves[phase, kz, 0, kx], waves[phase, kz, 1, kx] = cosine, sine
