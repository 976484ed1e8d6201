"""How many solver steps each sample needs.

Without the PML a step is ``p[n+1] - 2 p[n] + p[n-1] = -L p[n]``, with
``L = -dt² c0² ρ0 Σ D⁻ (D⁺ / ρ_staggered)``. A mode of L with eigenvalue λ oscillates if
λ < 4 and grows if λ > 4. Sharp changes of density raise λ at any CFL number.
"""

import math

import numpy as np
from scipy import fft

from patnb.scheme import kspace
from patnb.scheme.padding import PaddedGrid

MAX_CFL = 0.35
MAX_SUBSTEPS = 1000
_EIGENVALUE_LIMIT = 3.98  # 4, less the error of the estimate
_ESTIMATE_TOLERANCE = 4e-3


def choose_substeps(padded: PaddedGrid, sampling_interval: float) -> int:
    """The fewest steps per sample that keep the CFL number and the scheme's growth in check."""
    c_ref = float(padded.medium.sound_speed.max())
    cfl = c_ref * sampling_interval / min(padded.grid.spacing)
    substeps = max(1, math.ceil(round(min(cfl / MAX_CFL, 1e18), 6)))
    while substeps <= MAX_SUBSTEPS:
        dt = sampling_interval / substeps
        if eigenvalue_bound(padded, dt) < _EIGENVALUE_LIMIT:
            return substeps
        excess = largest_eigenvalue(padded, dt) / _EIGENVALUE_LIMIT
        if excess < 1:
            return substeps
        substeps = math.ceil(substeps * math.sqrt(excess))  # λ falls no faster than dt²
    raise ValueError(
        f"time.dt = {sampling_interval:g} s needs {substeps:,} solver steps per sample, and the "
        f"limit is {MAX_SUBSTEPS:,}; check that dt is in seconds, the spacing "
        f"({min(padded.grid.spacing):g}) in metres, and the density in kg/m³"
    )


def eigenvalue_bound(padded: PaddedGrid, dt: float) -> float:
    """A cheap upper bound on λ. It settles the question for soft tissue."""
    medium = padded.medium
    c_ref = float(medium.sound_speed.max())
    k_max = math.hypot(*(math.pi / h for h in padded.grid.spacing))
    homogeneous = 4 * math.sin(min(c_ref * k_max * dt / 2, math.pi / 2)) ** 2
    stiffest = float((medium.density * medium.sound_speed**2).max())
    return homogeneous * stiffest / (float(medium.density.min()) * c_ref**2)


def largest_eigenvalue(padded: PaddedGrid, dt: float) -> float:
    """λ by the Lanczos method, applied to a symmetric matrix that is similar to L."""
    from scipy.sparse.linalg import LinearOperator, eigsh  # slow to import, and seldom needed

    shape, spacing = padded.shape, padded.grid.spacing
    k = kspace.wavenumbers(shape, spacing)
    kappa = kspace.kappa(k, float(padded.medium.sound_speed.max()), dt)
    root_modulus = dt * np.sqrt(padded.bulk_modulus())
    densities = [padded.staggered_density(axis) for axis in range(len(shape))]

    def apply(vector: np.ndarray) -> np.ndarray:
        spectrum = kappa * fft.rfftn(root_modulus * vector.reshape(shape))
        divergence = np.zeros_like(spectrum)
        for axis, density in enumerate(densities):
            up, down = (kspace.staggered_derivative(k[axis], spacing[axis], s) for s in (1, -1))
            divergence += down * fft.rfftn(fft.irfftn(up * spectrum, shape) / density)
        return (-root_modulus * fft.irfftn(kappa * divergence, shape)).ravel()

    if padded.size <= 32:  # too small for ARPACK
        return float(np.linalg.eigvalsh([apply(column) for column in np.eye(padded.size)])[-1])
    matrix = LinearOperator((padded.size, padded.size), matvec=apply, dtype=np.float64)
    start = np.random.default_rng(0).standard_normal(padded.size)
    (largest,) = eigsh(
        matrix,
        k=1,
        which="LA",
        v0=start,
        ncv=10,
        tol=_ESTIMATE_TOLERANCE,
        return_eigenvectors=False,
    )
    return float(largest)
