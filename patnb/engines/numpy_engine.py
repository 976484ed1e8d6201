"""The reference engine: the paper's appendix A, line for line, and its transpose.

Each ``*_transposed`` method stands under its original and has the same numbered lines, last
first. Three rules give all of them:

- ``y = a * x`` becomes ``x += a * y``: a diagonal matrix is its own transpose.
- ``y = x1 + x2`` becomes ``x1 += y`` and ``x2 += y``: a sum becomes a copy, a copy a sum.
- The transpose of ∂⁺ is -∂⁻, and that of ∂⁻ is -∂⁺: their multipliers are conjugates.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
from scipy import fft

from patnb.engines.host import HostEngine
from patnb.engines.protocol import Signal
from patnb.scheme import Scheme


class NumpyWave:
    def __init__(self, scheme: Scheme, traces: np.ndarray) -> None:
        self.scheme, self.traces = scheme, traces
        self.axes = range(scheme.ndim)

        self.p = np.zeros(scheme.shape, scheme.dtype)
        self.u = [np.zeros_like(self.p) for _ in self.axes]
        self.rho = [
            np.zeros_like(self.p) for _ in self.axes
        ]  # split, so the PML can tell axes apart

        self.kappa = scheme.kappa()
        self.pml = [scheme.pml_factor(i, staggered=False) for i in self.axes]
        self.pml_s = [scheme.pml_factor(i, staggered=True) for i in self.axes]
        self.dt_over_rho0 = [scheme.velocity_coefficient(i) for i in self.axes]
        self.dt_rho0 = scheme.density_coefficient()
        self.c0_squared = scheme.speed_squared()
        self.mass_source, self.constraint = scheme.mass_source(), scheme.constraint()

    def d_plus(self, field: np.ndarray, axis: int) -> np.ndarray:
        """∂⁺: the derivative, half a node further along the axis."""
        multiplier = self.kappa * self.scheme.derivative(axis, +1)
        return fft.irfftn(multiplier * fft.rfftn(field), field.shape)

    def d_minus(self, field: np.ndarray, axis: int) -> np.ndarray:
        """∂⁻: the derivative, half a node back."""
        multiplier = self.kappa * self.scheme.derivative(axis, -1)
        return fft.irfftn(multiplier * fft.rfftn(field), field.shape)

    def step(self) -> None:
        u, rho, pml, pml_s = self.u, self.rho, self.pml, self.pml_s
        gradient = [self.d_plus(self.p, i) for i in self.axes]  # 1
        for i in self.axes:
            u[i] = pml_s[i] * u[i] - self.dt_over_rho0[i] * gradient[i]  # 2 momentum
            u[i] = pml_s[i] * u[i]  # 3
            divergence = self.d_minus(u[i], i)  # 4
            rho[i] = pml[i] * rho[i] - self.dt_rho0 * divergence  # 5 mass
            rho[i] = pml[i] * rho[i]  # 6
        self.p = self.c0_squared * sum(rho)  # 7 pressure-density relation

    def step_transposed(self) -> None:
        u, rho, pml, pml_s = self.u, self.rho, self.pml, self.pml_s
        gradient = {}
        rho[:] = [rho[i] + self.c0_squared * self.p for i in self.axes]  # 7
        for i in self.axes:
            rho[i] = pml[i] * rho[i]  # 6
            rho[i], divergence = pml[i] * rho[i], -self.dt_rho0 * rho[i]  # 5
            u[i] = u[i] - self.d_plus(divergence, i)  # 4
            u[i] = pml_s[i] * u[i]  # 3
            u[i], gradient[i] = pml_s[i] * u[i], -self.dt_over_rho0[i] * u[i]  # 2
        self.p = -np.sum([self.d_minus(gradient[i], i) for i in self.axes], axis=0)  # 1

    def start(self, p0: np.ndarray) -> None:
        self.p = p0.copy()  # 1
        for i in self.axes:
            self.rho[i] = p0 / (len(self.axes) * self.c0_squared)  # 2
            # u lives at t = -dt/2. This value makes it odd in time, so it is zero at t = 0.
            self.u[i] = self.dt_over_rho0[i] / 2 * self.d_plus(p0, i)  # 3

    def start_transposed(self) -> np.ndarray:
        p0 = np.zeros_like(self.p)
        for i in self.axes:
            p0 -= self.d_minus(self.dt_over_rho0[i] / 2 * self.u[i], i)  # 3
            p0 += self.rho[i] / (len(self.axes) * self.c0_squared)  # 2
        return p0 + self.p  # 1

    def record(self, sample: int) -> None:
        w = self.scheme.sampling
        self.traces[sample] = w.matrix @ self.p.flat[w.nodes]

    def record_transposed(self, sample: int) -> None:
        w = self.scheme.sampling
        self.p.flat[w.nodes] += w.matrix.T @ self.traces[sample]

    def step_with_source(self, signal: Signal) -> None:
        self.step()
        for rho in self.rho:
            rho.flat[self.scheme.sampling.nodes] += self.mass_source @ self._values(signal)
        self.p = self.c0_squared * sum(self.rho)

    def step_with_constraint(self, signal: Signal) -> None:
        self.step()
        for rho in self.rho:
            rho.flat[self.scheme.nearest.nodes] = self.constraint @ self._values(signal)
        self.p = self.c0_squared * sum(self.rho)

    def pressure(self) -> np.ndarray:
        return self.p.copy()

    def _values(self, signal: Signal) -> np.ndarray:
        first, first_weight, second, second_weight = signal
        return first_weight * self.traces[first] + second_weight * self.traces[second]


class NumpyEngine(HostEngine):
    name = "numpy"

    @contextmanager
    def wave(self, traces: np.ndarray) -> Iterator[NumpyWave]:
        yield NumpyWave(self.scheme, traces)
