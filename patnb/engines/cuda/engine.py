"""One problem's coefficients, copied to the device once, in the form that the kernels read."""

import math
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from patnb.engines.cuda.compiler import SIMULATED
from patnb.engines.cuda.device import Buffer, Device
from patnb.engines.cuda.wave import CudaWave
from patnb.model.checks import Array
from patnb.model.memory import require_memory
from patnb.scheme import Scheme, smoothing

_WARP = 32
_SLOW_SIMULATION = 200_000  # nodes times steps: several minutes in the simulator


class SparseRows(NamedTuple):
    """The leading arguments of `sensor_kernels.weigh`."""

    sums: Buffer
    starts: Buffer
    columns: Buffer
    weights: Buffer


class CudaEngine:
    name = "cuda"

    def __init__(self, scheme: Scheme, device: Device) -> None:
        self.scheme, self.device = scheme, device
        self._check_size()
        self._one_run_at_a_time = threading.RLock()  # runs share the plans and the partial sums

        axes = range(scheme.ndim)
        self.spectrum_shape = (*scheme.shape[:-1], scheme.shape[-1] // 2 + 1)
        # cuFFT's inverse does not divide by the number of nodes. Every one follows a κ.
        self.kappa = self._maps([scheme.kappa() / scheme.padded.size])
        d_plus, d_minus = ([scheme.derivative(i, shift) for i in axes] for shift in (+1, -1))
        self.d_plus, self.d_minus = self._profiles(d_plus), self._profiles(d_minus)
        self.d_plus_transposed = self._profiles([d.conj() for d in d_plus])
        self.d_minus_transposed = self._profiles([d.conj() for d in d_minus])
        self.pml = self._profiles([scheme.pml_factor(i, staggered=False) for i in axes])
        self.pml_s = self._profiles([scheme.pml_factor(i, staggered=True) for i in axes])
        self.dt_over_rho0 = self._maps([scheme.velocity_coefficient(i) for i in axes])
        self.dt_rho0 = self._maps([scheme.density_coefficient()])
        self.c0_squared = self._maps([scheme.speed_squared()])

        w = scheme.sampling
        self.sensor_nodes = self._upload(w.nodes, np.int64)
        self.nearest_nodes = self._upload(scheme.nearest.nodes, np.int64)
        self.sampling = self._sparse(w.matrix, w.nodes[w.matrix.indices])
        self.sampling_transposed = self._sparse(w.spreading())
        self.mass_source = self._sparse(scheme.mass_source())
        self.constraint = self._sparse(scheme.constraint())

        self.fft, self.ifft = device.plan(1, scheme.shape, scheme.dtype)
        self.fft_each, self.ifft_each = device.plan(scheme.ndim, scheme.shape, scheme.dtype)
        device.synchronize()  # the first run may come on another stream

    def asarray(self, array: Array) -> Array:
        return self.device.xp.asarray(array, self.scheme.dtype, order="C")

    def zeros(self, shape: tuple[int, ...]) -> Array:
        return self.device.xp.zeros(shape, self.scheme.dtype)

    def smooth(self, field: Array) -> Array:
        xp = self.device.xp
        spectrum = xp.empty((1, *self.spectrum_shape), self.scheme.complex_dtype)
        smoothed = xp.array(field[np.newaxis], self.scheme.dtype, order="C")
        with self._turn():
            self.fft(smoothed, spectrum)
            spectrum *= self._window
            self.ifft(spectrum, smoothed)
        return smoothed[0]

    @contextmanager
    def wave(self, traces: Array) -> Iterator[CudaWave]:
        with self._turn():
            yield CudaWave(self, traces)

    @contextmanager
    def _turn(self) -> Iterator[None]:
        with self._one_run_at_a_time:
            try:
                yield
            finally:
                self.device.synchronize()

    @cached_property
    def _window(self) -> Array:
        window = smoothing.blackman_window(self.scheme.shape) / self.scheme.padded.size
        return self.asarray(window.astype(self.scheme.dtype))

    def _upload(self, values: np.ndarray, dtype: np.dtype | type) -> Buffer:
        return self.device.buffer(self.device.xp.asarray(np.ascontiguousarray(values, dtype)))

    def _maps(self, maps: Sequence[np.ndarray]) -> Buffer:
        """One row for each map. A map that is the same everywhere has a single column."""
        return self._upload(np.stack([values.ravel() for values in maps]), self.scheme.dtype)

    def _profiles(self, factors: Sequence[np.ndarray]) -> Buffer:
        """One row for each axis, filled up to the length of the longest."""
        width = max(factor.size for factor in factors)
        rows = [np.pad(factor.ravel(), (0, width - factor.size)) for factor in factors]
        return self._upload(np.stack(rows), factors[0].dtype)

    def _sparse(self, matrix: sparse.csr_array, columns: np.ndarray | None = None) -> SparseRows:
        rows = matrix.shape[0]
        lanes = 2 ** int(math.log2(min(max(matrix.nnz / rows, 1), _WARP)))
        return SparseRows(
            self.device.buffer(self.zeros((lanes, rows))),
            self._upload(matrix.indptr, np.int64),
            self._upload(matrix.indices if columns is None else columns, np.int64),
            self._upload(matrix.data, self.scheme.dtype),
        )

    def _check_size(self) -> None:
        scheme = self.scheme
        require_memory(
            device_bytes(scheme),
            f"on the GPU, a padded grid of shape {scheme.shape} with data of shape "
            f"{(scheme.n_sensors, scheme.n_samples)}",
            "use a coarser or smaller grid, fewer samples, "
            + ("dtype='float32', " if scheme.dtype == np.float64 else "")
            + "or a CPU engine",
            available=self.device.free_memory(),
        )
        if SIMULATED and scheme.padded.size * scheme.n_steps > _SLOW_SIMULATION:
            warnings.warn(
                f"the CUDA simulator is very slow for {scheme.padded.size:,} nodes and "
                f"{scheme.n_steps:,} steps; try about 100 nodes, the PML included, and 10 steps",
                stacklevel=2,
            )


def device_bytes(scheme: Scheme) -> int:
    """An estimate of what an application of an operator holds on the device at its peak."""
    d, itemsize = scheme.ndim, scheme.dtype.itemsize
    coefficients, wave, plans, images = d + 3, 4 * d + 2, 2 * (d + 1), 5
    # A spectrum takes a little more room than its field.
    field = math.prod(scheme.shape[:-1]) * (scheme.shape[-1] + 2)
    values = (coefficients + wave + plans + images) * field
    values += 6 * scheme.n_sensors * scheme.n_samples  # the data, and copies of it
    values += 6 * d * max(scheme.shape)  # factors along one axis, which count in 1D
    w = scheme.sampling
    return values * itemsize + 3 * w.matrix.nnz * (8 + 2 * itemsize) + 24 * len(w.nodes)
