"""Time steps, made of sweeps.

The engine stores the split pressure ``p_ξ = c0² ρ_ξ`` in place of the split density, so that
one map, the stiffness ``K = dt ρ0 c0²``, serves where the reference engine has two:

    u_ξ ← Λˢ (Λˢ u_ξ - dt / ρ0 ∂⁺_ξ Σ p),        p_ξ ← Λ (Λ p_ξ - K ∂⁻_ξ u_ξ).

In the variables ``p_ξ = dt ρ0 Λ ρ̄_ξ`` and ``u_ξ = -dt / ρ0 Λˢ ū_ξ``, where a bar marks the
reference engine's transposed fields, the transposed step has the same two updates. Only the
sum moves:

    p_ξ ← Λ (Λ p_ξ - K Σ ∂⁻ u),                  u_ξ ← Λˢ (Λˢ u_ξ - dt / ρ0 ∂⁺_ξ p_ξ).

Between steps the first spectrum holds the sum, already transformed within each plane.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from patnb.engines import sensor_kernels
from patnb.engines.fused import job, sweeps
from patnb.engines.fused.coefficients import Coefficients, Contacts
from patnb.engines.protocol import Signal
from patnb.engines.sensor_kernels import Rows

STEP = np.array(
    [sweeps.GRADIENT, sweeps.UPDATE_VELOCITY, sweeps.EACH_MINUS, sweeps.UPDATE_PRESSURE]
)
STEP_TRANSPOSED = np.array(
    [sweeps.UPDATE_PRESSURE_TRANSPOSED, sweeps.EACH_PLUS, sweeps.UPDATE_VELOCITY, sweeps.DIVERGENCE]
)


class FusedWave:
    def __init__(self, coefficients: Coefficients, traces: np.ndarray, threads: int) -> None:
        self.coefficients, self.traces = coefficients, traces
        self.layout = layout = coefficients.layout
        self.u, self.p = layout.new_fields(), layout.new_fields()
        self.spectra = layout.new_spectra()
        # What goes to the sensors' nodes, or comes from them.
        contacts = (coefficients.sampling_contacts, coefficients.nearest_contacts)
        self._values = np.zeros((1, max(len(nodes.rank) for nodes in contacts)), layout.dtype)

        self.job = coefficients.new_job(threads)
        self.job.bind_each(job.VELOCITY, self.u)
        self.job.bind_each(job.PRESSURE, self.p)
        self.job.bind_each(job.SPECTRUM, self.spectra)
        self.job.bind_each(job.ACROSS, map(layout.across, self.spectra))
        self.job.point("contact_values", self._values)

    def step(self) -> None:
        self._contact(job.READ, self.coefficients.sampling_contacts)
        self.run(STEP)

    def step_transposed(self) -> None:
        self.run(STEP_TRANSPOSED)
        self.job.record["contact"] = job.IGNORE

    def start(self, p0: np.ndarray) -> None:
        # While the spectra are zero, an undamped update changes nothing and only transforms.
        with self._undamped():
            self.layout.store(self.p[0], p0)
            self.p[0] *= -0.5  # so that the update of u takes half a step, backwards
            self.run(np.array([sweeps.UPDATE_PRESSURE, sweeps.GRADIENT, sweeps.UPDATE_VELOCITY]))
            self.p[0] *= -2 / self.layout.ndim
            self.p[1:] = self.p[0]
            self.spectra[:] = 0
            self._contact(job.READ, self.coefficients.sampling_contacts)
            self.run(np.array([sweeps.UPDATE_PRESSURE]))

    def start_transposed(self) -> np.ndarray:
        # In these variables the result is  Wᵀ g - Σ ∂⁻ (u - Λˢ u / 2) + Σ Λ p / (d K),
        # which is one more update of the pressure, divided by K.
        maps = self.coefficients
        for axis in range(self.layout.ndim):
            self.u[axis] *= 1 - maps.pml_staggered[axis] / 2
            self.p[axis] *= maps.pml[axis] / self.layout.ndim
        for part in self.p[1:]:
            self.p[0] += part
        self.spectra[:] = 0
        with self._undamped():
            self.run(np.array([sweeps.UPDATE_VELOCITY, sweeps.DIVERGENCE]))
            self.run(np.array([sweeps.UPDATE_PRESSURE_TRANSPOSED]))
        np.divide(self.p[0], maps.stiffness, out=self.p[0], where=maps.stiffness > 0)
        return self.layout.untiled([self.p[0]])

    def record(self, sample: int) -> None:
        rank = self.coefficients.sampling_contacts.rank
        sensor_kernels.sample(
            self.traces[sample], self._values[0], rank, *self.coefficients.sampling
        )

    def record_transposed(self, sample: int) -> None:
        maps = self.coefficients
        self._send(job.ADD, maps.sampling_contacts, maps.sampling_transposed, Signal(sample))

    def step_with_source(self, signal: Signal) -> None:
        self._send(
            job.ADD, self.coefficients.sampling_contacts, self.coefficients.mass_source, signal
        )
        self.run(STEP)

    def step_with_constraint(self, signal: Signal) -> None:
        self._send(
            job.IMPOSE, self.coefficients.nearest_contacts, self.coefficients.constraint, signal
        )
        self.run(STEP)

    def pressure(self) -> np.ndarray:
        return self.layout.untiled(self.p)

    def run(self, kinds: np.ndarray) -> None:
        sweeps.run(self.job.records, kinds)

    def _send(self, action: int, contacts: Contacts, matrix: Rows, signal: Signal) -> None:
        """Prepare values for the next pressure sweep to put in at the sensors' nodes."""
        mixed = sensor_kernels.mixed_samples(self.traces, signal)
        sensor_kernels.inject(self._values, contacts.rank, *matrix, *mixed, True)
        self._contact(action, contacts)

    def _contact(self, action: int, contacts: Contacts) -> None:
        self.job.record["contact"] = action
        self.job.point("contact_starts", contacts.starts)
        self.job.point("contact_places", contacts.places)

    @contextmanager
    def _undamped(self) -> Iterator[None]:
        ones = [self.layout.tiled(np.ones(()))] * self.layout.ndim
        self.job.bind_each(job.PML, ones)
        self.job.bind_each(job.PML_STAGGERED, ones)
        yield
        self.job.bind_each(job.PML, self.coefficients.pml)
        self.job.bind_each(job.PML_STAGGERED, self.coefficients.pml_staggered)
