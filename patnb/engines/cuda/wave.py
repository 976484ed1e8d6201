"""The time step on the device: five kernels and four batched FFTs, in any dimension.

The numbers are those of the lines in `patnb.engines.numpy_engine.NumpyWave`. A step only queues
work on arrays that exist already. It allocates nothing, copies nothing and waits for nothing.
"""

import math
from typing import TYPE_CHECKING, Any

from patnb.engines.cuda import kernels, sensor_kernels
from patnb.engines.cuda.device import Buffer
from patnb.engines.protocol import Signal
from patnb.model.checks import Array

if TYPE_CHECKING:
    from patnb.engines.cuda.engine import CudaEngine, SparseRows


class CudaWave:
    def __init__(self, engine: "CudaEngine", traces: Array) -> None:
        self.engine, self.scheme, self.device = engine, engine.scheme, engine.device
        self.traces = self.device.buffer(engine.asarray(traces))

        def zeros(rows: int, shape: tuple[int, ...], dtype: Any) -> Buffer:
            return self.device.buffer(self.device.xp.zeros((rows, math.prod(shape)), dtype))

        d = self.scheme.ndim
        field = self.scheme.shape, self.scheme.dtype
        spectrum = engine.spectrum_shape, self.scheme.complex_dtype
        self.p, self.u, self.rho = zeros(1, *field), zeros(d, *field), zeros(d, *field)
        self._derivatives = zeros(d, *field)
        self._spectrum, self._spectra = zeros(1, *spectrum), zeros(d, *spectrum)
        self._shape = (*self.scheme.shape, 1, 1)[:3]
        self._spectrum_shape = (*engine.spectrum_shape, 1, 1)[:3]

    def step(self) -> None:
        self._advance()  # 1 to 6
        self._run(kernels.scaled_sum, self.p, self.rho, self.engine.c0_squared)  # 7

    def _advance(self) -> None:
        e, slopes, shape = self.engine, self._derivatives, self._shape
        self._gradient()  # 1
        self._run(kernels.update, self.u, slopes, e.dt_over_rho0, e.pml_s, shape)  # 2, 3
        self._differentiate_each(self.u, e.d_minus)  # 4
        self._run(kernels.update, self.rho, slopes, e.dt_rho0, e.pml, shape)  # 5, 6

    def step_transposed(self) -> None:
        e, slopes, shape = self.engine, self._derivatives, self._shape
        update = kernels.update_transposed
        self._run(kernels.scaled_sum, self.p, self.p, e.c0_squared)  # 7
        self._run(update, self.rho, self.p, slopes, e.dt_rho0, e.pml, shape)  # 6, 5
        self._differentiate_each(slopes, e.d_minus_transposed)  # 4
        self._run(update, self.u, slopes, slopes, e.dt_over_rho0, e.pml_s, shape)  # 3, 2
        self._gradient_transposed()  # 1

    def start(self, p0: Array) -> None:
        e, xp = self.engine, self.device.xp
        p, u, rho = self.p.array, self.u.array, self.rho.array
        p[:] = p0.reshape(p.shape)  # 1
        rho[:] = p / (len(rho) * e.c0_squared.array)  # 2
        self._gradient()  # 3
        xp.multiply(e.dt_over_rho0.array, self._derivatives.array, out=u)
        u /= 2

    def start_transposed(self) -> Array:
        e, xp = self.engine, self.device.xp
        p, rho, slopes = self.p.array, self.rho.array, self._derivatives.array
        p0 = p.copy()  # 1, out of turn because 3 overwrites p
        xp.multiply(e.dt_over_rho0.array, self.u.array, out=slopes)  # 3
        slopes /= 2
        self._gradient_transposed()
        p0 += p
        p0 += rho.sum(axis=0) / (len(rho) * e.c0_squared.array)  # 2
        return p0.reshape(self.scheme.shape)

    def record(self, sample: int) -> None:
        sums = self._weigh(self.engine.sampling, self.p, Signal(0))
        self._run(sensor_kernels.sample, self.traces, sample, sums)

    def record_transposed(self, sample: int) -> None:
        e = self.engine
        self._inject(self.p, e.sensor_nodes, e.sampling_transposed, Signal(sample), replace=False)

    def step_with_source(self, signal: Signal) -> None:
        e = self.engine
        self._advance()
        self._inject(self.rho, e.sensor_nodes, e.mass_source, signal, replace=False)
        self._run(kernels.scaled_sum, self.p, self.rho, e.c0_squared)

    def step_with_constraint(self, signal: Signal) -> None:
        e = self.engine
        self._advance()
        self._inject(self.rho, e.nearest_nodes, e.constraint, signal, replace=True)
        self._run(kernels.scaled_sum, self.p, self.rho, e.c0_squared)

    def pressure(self) -> Array:
        return self.p.array.reshape(self.scheme.shape).copy()

    def _gradient(self) -> None:
        """From ``p`` to ``_derivatives``."""
        e = self.engine
        e.fft(self.p.array, self._spectrum.array)
        self._in_k_space(kernels.differentiate, self._spectra, self._spectrum, e.d_plus)
        e.ifft_each(self._spectra.array, self._derivatives.array)

    def _gradient_transposed(self) -> None:
        """From ``_derivatives`` to ``p``."""
        e, multipliers = self.engine, self.engine.d_plus_transposed
        e.fft_each(self._derivatives.array, self._spectra.array)
        self._in_k_space(kernels.sum_derivatives, self._spectrum, self._spectra, multipliers)
        e.ifft(self._spectrum.array, self.p.array)

    def _differentiate_each(self, fields: Buffer, multipliers: Buffer) -> None:
        """From each component of ``fields`` to ``_derivatives``, along its own axis."""
        e = self.engine
        e.fft_each(fields.array, self._spectra.array)
        self._in_k_space(kernels.differentiate, self._spectra, self._spectra, multipliers)
        e.ifft_each(self._spectra.array, self._derivatives.array)

    def _in_k_space(self, kernel: Any, out: Buffer, spectra: Buffer, multipliers: Buffer) -> None:
        self._run(kernel, out, spectra, self.engine.kappa, multipliers, self._spectrum_shape)

    def _run(self, kernel: Any, out: Buffer, *arguments: Any) -> None:
        """Launch one thread for each column of ``out``."""
        self.device.launch(kernel, out.array.shape[1], out, *arguments)

    def _weigh(self, matrix: "SparseRows", values: Buffer, signal: Signal) -> Buffer:
        real = self.scheme.dtype.type  # a Python float would make the kernel work in float64
        mix = signal.first, real(signal.first_weight), signal.second, real(signal.second_weight)
        self.device.launch(sensor_kernels.weigh, matrix.sums.array.size, *matrix, values, *mix)
        return matrix.sums

    def _inject(
        self, fields: Buffer, nodes: Buffer, matrix: "SparseRows", signal: Signal, replace: bool
    ) -> None:
        sums = self._weigh(matrix, self.traces, signal)
        self.device.launch(sensor_kernels.inject, nodes.array.size, fields, nodes, sums, replace)
