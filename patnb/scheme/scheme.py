"""Everything an engine needs to know about one problem."""

from functools import cached_property

import numpy as np
from scipy import sparse

from patnb.model import Sensors, TimeAxis
from patnb.scheme import kspace, pml, sensor_weights, stability
from patnb.scheme.padding import PaddedGrid
from patnb.scheme.sensor_weights import SensorWeights


class Scheme:
    """The k-space scheme's coefficients on the padded grid, in the working precision."""

    def __init__(self, padded: PaddedGrid, sensors: Sensors, time: TimeAxis) -> None:
        self.padded = padded
        self.shape, self.ndim, self.dtype = padded.shape, padded.grid.ndim, padded.dtype
        self.complex_dtype = np.result_type(self.dtype, np.complex64)
        self.spacing = padded.grid.spacing
        self.c_ref = float(padded.medium.sound_speed.max())
        self.n_sensors, self.n_samples = len(sensors), time.n_samples
        self._sensor_indices = sensors.indices_on(padded.grid)
        self.substeps = stability.choose_substeps(padded, time.dt)
        self.dt = time.dt / self.substeps
        self.n_steps = (time.n_samples - 1) * self.substeps

    def kappa(self) -> np.ndarray:
        k = kspace.wavenumbers(self.shape, self.spacing)
        return kspace.kappa(k, self.c_ref, self.dt).astype(self.dtype)

    def derivative(self, axis: int, shift: int) -> np.ndarray:
        """The multiplier of ∂⁺ (``shift=+1``) or ∂⁻ (``shift=-1``) along ``axis``, without κ."""
        k = kspace.wavenumbers(self.shape, self.spacing)[axis]
        return kspace.staggered_derivative(k, self.spacing[axis], shift).astype(self.complex_dtype)

    def pml_factor(self, axis: int, staggered: bool) -> np.ndarray:
        """Λ along ``axis``, shaped to broadcast against a field."""
        cfl = self.c_ref * self.dt / self.spacing[axis]
        factor = pml.damping(self.padded.grid.shape[axis], self.padded.pml[axis], cfl, staggered)
        return factor.astype(self.dtype).reshape([-1 if a == axis else 1 for a in range(self.ndim)])

    def velocity_coefficient(self, axis: int) -> np.ndarray:
        """dt / ρ0 at the staggered nodes."""
        return np.asarray(self.dt / self.padded.staggered_density(axis))

    def density_coefficient(self) -> np.ndarray:
        """dt ρ0."""
        return np.asarray(self.dt * self.padded.density())

    def speed_squared(self) -> np.ndarray:
        return np.asarray(self.padded.sound_speed() ** 2)

    @cached_property
    def sampling(self) -> SensorWeights:
        """W, which interpolates the pressure at the sensors."""
        return sensor_weights.interpolating(self._sensor_indices + self.padded.pml, self.shape)

    @cached_property
    def nearest(self) -> SensorWeights:
        """The nodes whose pressure time reversal fixes."""
        nodes = np.floor(self._sensor_indices + 0.5).astype(np.int64)
        nodes = np.minimum(nodes, np.array(self.padded.grid.shape) - 1)
        return sensor_weights.nearest(nodes + self.padded.pml, self.shape)

    def mass_source(self) -> sparse.csr_array:
        """ρ0 Wᵀ / d: from a signal to what each split density gains at ``sampling.nodes``."""
        _, density = self.padded.medium_at(self.sampling.nodes)
        return self.sampling.spreading(density / self.ndim)

    def constraint(self) -> sparse.csr_array:
        """From a pressure signal to the value of each split density at ``nearest.nodes``."""
        speed, _ = self.padded.medium_at(self.nearest.nodes)
        return self.nearest.spreading(1 / (self.ndim * speed**2))
