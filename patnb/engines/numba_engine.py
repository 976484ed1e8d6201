"""The ``numba`` engine: parallel kernels around SciPy's real FFTs, for any grid."""

import math
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy import fft

from patnb.engines import field_kernels, sensor_kernels, threads
from patnb.engines.compilation import announcing
from patnb.engines.host import HostEngine
from patnb.engines.protocol import Signal
from patnb.engines.sensor_kernels import Rows
from patnb.scheme import Scheme

Factor = tuple[np.ndarray, np.ndarray]  # a value per row, and a value per column


class NumbaEngine(HostEngine):
    """The scheme's coefficients, in the row form that `field_kernels` reads."""

    name = "numba"

    def __init__(self, scheme: Scheme, threads: int) -> None:
        super().__init__(scheme, threads)
        axes = range(scheme.ndim)
        self.n_rows = math.prod(scheme.shape[:-1])
        self.kappa = scheme.kappa().reshape(self.n_rows, -1)
        self.d_plus = [self._factor(scheme.derivative(i, +1), i) for i in axes]
        self.d_minus = [self._factor(scheme.derivative(i, -1), i) for i in axes]
        self.d_plus_transposed = [(r.conj(), c.conj()) for r, c in self.d_plus]
        self.d_minus_transposed = [(r.conj(), c.conj()) for r, c in self.d_minus]
        self.pml = [self._factor(scheme.pml_factor(i, staggered=False), i) for i in axes]
        self.pml_s = [self._factor(scheme.pml_factor(i, staggered=True), i) for i in axes]
        self.dt_over_rho0 = [self._map(scheme.velocity_coefficient(i)) for i in axes]
        self.dt_rho0 = self._map(scheme.density_coefficient())
        self.c0_squared = self._map(scheme.speed_squared())
        self.sampling = Rows.of(scheme.sampling.matrix, scheme.dtype)
        self.sampling_transposed = Rows.of(scheme.sampling.spreading(), scheme.dtype)
        self.mass_source = Rows.of(scheme.mass_source(), scheme.dtype)
        self.constraint = Rows.of(scheme.constraint(), scheme.dtype)

    @contextmanager
    def wave(self, traces: np.ndarray) -> Iterator["NumbaWave"]:
        with threads.using(self.threads), announcing("kernels of the numba engine", seconds=5):
            yield NumbaWave(self, traces)

    def _factor(self, values: np.ndarray, axis: int) -> Factor:
        shape = self.scheme.shape
        if axis == len(shape) - 1:
            return np.ones(self.n_rows, values.dtype), values.flatten()
        per_row = np.broadcast_to(values, (*shape[:-1], 1)).flatten()
        return per_row, np.ones(shape[-1], values.dtype)

    def _map(self, values: np.ndarray) -> np.ndarray:
        width = self.scheme.shape[-1]
        return values.reshape(-1, width) if values.ndim else np.full((1, width), values)


class NumbaWave:
    """The steps of `patnb.engines.numpy_engine.NumpyWave`, with no temporary but the FFTs' own."""

    def __init__(self, engine: NumbaEngine, traces: np.ndarray) -> None:
        self.engine, self.scheme, self.traces = engine, engine.scheme, traces
        self.axes = range(self.scheme.ndim)
        self.p = engine.zeros((engine.n_rows, self.scheme.shape[-1]))
        self.u = engine.zeros((self.scheme.ndim, *self.p.shape))
        self.rho = engine.zeros(self.u.shape)
        self._field = engine.zeros(self.p.shape)
        self._derivative = np.zeros(engine.kappa.shape, self.scheme.complex_dtype)
        self._spectrum = np.zeros(engine.kappa.shape, self.scheme.complex_dtype)

    def step(self) -> None:
        self._advance()
        self._update_pressure()

    def step_transposed(self) -> None:
        e, scratch = self.engine, self._field
        field_kernels.scaled_sum(self.p, self.p[np.newaxis], e.c0_squared)
        for i in self.axes:
            field_kernels.update_transposed(self.rho[i], self.p, scratch, e.dt_rho0, *e.pml[i])
            self._differentiate(self._fft(scratch), e.d_minus_transposed[i])
            field_kernels.update_transposed(
                self.u[i], self._ifft(self._derivative), scratch, e.dt_over_rho0[i], *e.pml_s[i]
            )
            self._sum_derivative(scratch, i)
        self.p[:] = self._ifft(self._spectrum)

    def start(self, p0: np.ndarray) -> None:
        e = self.engine
        self.p[:] = p0.reshape(self.p.shape)
        self.rho[:] = self.p / (len(self.axes) * e.c0_squared)
        spectrum = self._fft(self.p)
        for i in self.axes:
            self._differentiate(spectrum, e.d_plus[i])
            self.u[i] = e.dt_over_rho0[i] / 2 * self._ifft(self._derivative)

    def start_transposed(self) -> np.ndarray:
        e = self.engine
        for i in self.axes:
            self._sum_derivative(e.dt_over_rho0[i] / 2 * self.u[i], i)
        p0 = self._ifft(self._spectrum) + self.rho.sum(axis=0) / (len(self.axes) * e.c0_squared)
        return (p0 + self.p).reshape(self.scheme.shape)

    def record(self, sample: int) -> None:
        nodes = self.scheme.sampling.nodes
        sensor_kernels.sample(self.traces[sample], self.p.ravel(), nodes, *self.engine.sampling)

    def record_transposed(self, sample: int) -> None:
        nodes, matrix = self.scheme.sampling.nodes, self.engine.sampling_transposed
        self._inject(self.p, nodes, matrix, Signal(sample), replace=False)

    def step_with_source(self, signal: Signal) -> None:
        self._advance()
        nodes = self.scheme.sampling.nodes
        self._inject(self.rho, nodes, self.engine.mass_source, signal, replace=False)
        self._update_pressure()

    def step_with_constraint(self, signal: Signal) -> None:
        self._advance()
        nodes = self.scheme.nearest.nodes
        self._inject(self.rho, nodes, self.engine.constraint, signal, replace=True)
        self._update_pressure()

    def pressure(self) -> np.ndarray:
        return self.p.reshape(self.scheme.shape).copy()

    def _advance(self) -> None:
        # Each FFT's result is dropped before the next is made. The allocator then reuses one
        # block; with several it returns them to the system, and every step pays for new pages.
        e, derivative = self.engine, self._derivative
        self._spectrum = self._fft(self.p)
        for i in self.axes:
            self._differentiate(self._spectrum, e.d_plus[i])
            field_kernels.update(self.u[i], self._ifft(derivative), e.dt_over_rho0[i], *e.pml_s[i])
            self._differentiate(self._fft(self.u[i]), e.d_minus[i])
            field_kernels.update(self.rho[i], self._ifft(derivative), e.dt_rho0, *e.pml[i])

    def _update_pressure(self) -> None:
        field_kernels.scaled_sum(self.p, self.rho, self.engine.c0_squared)

    def _differentiate(self, spectrum: np.ndarray, factor: Factor) -> None:
        field_kernels.differentiate(self._derivative, spectrum, self.engine.kappa, *factor, False)

    def _sum_derivative(self, field: np.ndarray, axis: int) -> None:
        """Sum the transposed gradient in k-space, so that one inverse FFT serves all axes."""
        factor = self.engine.d_plus_transposed[axis]
        field_kernels.differentiate(
            self._spectrum, self._fft(field), self.engine.kappa, *factor, axis > 0
        )

    def _inject(
        self, fields: np.ndarray, nodes: np.ndarray, matrix: Rows, signal: Signal, replace: bool
    ) -> None:
        mixed = sensor_kernels.mixed_samples(self.traces, signal)
        sensor_kernels.inject(fields.reshape(-1, self.p.size), nodes, *matrix, *mixed, replace)

    def _fft(self, rows: np.ndarray) -> np.ndarray:
        spectrum = fft.rfftn(rows.reshape(self.scheme.shape), workers=self.engine.threads)
        return spectrum.reshape(len(rows), -1)

    def _ifft(self, rows: np.ndarray) -> np.ndarray:
        """``irfftn`` in two parts, so that it may work in ``rows`` and not in a copy."""
        shape, workers = self.scheme.shape, self.engine.threads
        spectrum = rows.reshape(*shape[:-1], -1)
        spectrum = fft.ifftn(spectrum, axes=self.axes[:-1], overwrite_x=True, workers=workers)
        return fft.irfft(spectrum, shape[-1], workers=workers).reshape(len(rows), -1)
