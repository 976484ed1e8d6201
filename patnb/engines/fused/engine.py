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

from patnb.engines import sensor_kernels, threads
from patnb.engines.fused import job, sweeps
from patnb.engines.fused.coefficients import Coefficients, Contacts
from patnb.engines.fused.layout import Layout
from patnb.engines.host import HostEngine
from patnb.engines.protocol import Signal
from patnb.engines.sensor_kernels import Rows
from patnb.scheme import Scheme

STEP = np.array(
    [sweeps.GRADIENT, sweeps.UPDATE_VELOCITY, sweeps.EACH_MINUS, sweeps.UPDATE_PRESSURE]
)
STEP_TRANSPOSED = np.array(
    [sweeps.UPDATE_PRESSURE_TRANSPOSED, sweeps.EACH_PLUS, sweeps.UPDATE_VELOCITY, sweeps.DIVERGENCE]
)


class FusedEngine(HostEngine):
    name = "fused"

    def __init__(self, scheme: Scheme, threads: int) -> None:
        super().__init__(scheme, threads)
        self.layout = Layout(scheme.shape, scheme.dtype)
        self.coefficients = Coefficients(scheme, self.layout)
        sampling, nearest, dtype = scheme.sampling, scheme.nearest, scheme.dtype
        self.sampling_contacts = Contacts.at(sampling.nodes, self.layout)
        self.nearest_contacts = Contacts.at(nearest.nodes, self.layout)
        speed, density = scheme.padded.medium_at(sampling.nodes)
        self.sampling = Rows.of(sampling.matrix, dtype)
        self.sampling_transposed = Rows.of(sampling.spreading(-1.0), dtype)  # it joins Σ ∂⁻ u
        self.mass_source = Rows.of(sampling.spreading(density * speed**2 / scheme.ndim), dtype)
        self.constraint = Rows.of(nearest.spreading(1 / scheme.ndim), dtype)

    @contextmanager
    def wave(self, traces: np.ndarray) -> Iterator["FusedWave"]:
        with threads.using(self.threads):
            yield FusedWave(self, traces)


class FusedWave:
    def __init__(self, engine: FusedEngine, traces: np.ndarray) -> None:
        self.engine, self.traces = engine, traces
        self.layout, self.coefficients = layout, maps = engine.layout, engine.coefficients
        self.u, self.p, self.spectra = (
            layout.new_fields(),
            layout.new_fields(),
            layout.new_spectra(),
        )
        contacts = max(len(engine.sampling_contacts.rank), len(engine.nearest_contacts.rank))
        self._values = engine.zeros((1, contacts))  # what goes to or comes from the sensors' nodes
        self._contacts: Contacts | None = None

        self.job = job.Job(layout.dtype)
        self.job.bind_each(job.VELOCITY, self.u)
        self.job.bind_each(job.PRESSURE, self.p)
        self.job.bind_each(job.SPECTRUM, self.spectra)
        self.job.bind_each(job.ACROSS, map(layout.across, self.spectra))
        self.job.bind_each(job.DT_OVER_RHO0, maps.dt_over_rho0)
        self.job.bind_each(job.D_PLUS, maps.d_plus)
        self.job.bind_each(job.D_MINUS, maps.d_minus)
        self.job.bind(job.STIFFNESS, maps.stiffness)
        self.job.bind(job.KAPPA, maps.kappa)
        self.job.bind(job.SCRATCH, layout.zeros(engine.threads, 2, max(layout.shape) + 8))
        self._bind_pml()
        record = self.job.record
        for size in ("ndim", "nx", "ny", "nz", "tiles", "blocks"):
            record[size] = getattr(layout, size)
        for name, axis in (("y", -2), ("z", -1), ("across", 0 if layout.ndim == 3 else -1)):
            record[f"forward_{name}"] = layout.plans[axis].forward
            record[f"inverse_{name}"] = layout.plans[axis].inverse
        record["threads"], record["positions"] = engine.threads, maps.positions.ctypes.data
        record["contact_values"] = self._values.ctypes.data

    def step(self) -> None:
        self._contact(job.READ, self.engine.sampling_contacts)
        self.run(STEP)

    def step_transposed(self) -> None:
        self.run(STEP_TRANSPOSED)
        self.job.record["contact"] = job.IGNORE

    def start(self, p0: np.ndarray) -> None:
        # Undamped, half a step backwards from rest gives u at t = -dt / 2.
        with self._undamped():
            self.layout.store(self.p[0], p0)
            self.p[0] *= -0.5
            self.run(STEP[[3, 0, 1]])
            self.p[0] *= -2 / self.layout.ndim
            self.p[1:] = self.p[0]
            self.spectra[:] = 0
            self._contact(job.READ, self.engine.sampling_contacts)
            self.run(STEP[3:])

    def start_transposed(self) -> np.ndarray:
        maps = self.coefficients
        for axis in range(self.layout.ndim):
            self.u[axis] *= 1 - maps.pml_staggered[axis] / 2
            self.p[axis] *= maps.pml[axis] / self.layout.ndim
        for part in self.p[1:]:
            self.p[0] += part
        self.spectra[:] = 0
        with self._undamped():
            self.run(STEP_TRANSPOSED[[2, 3, 0]])
        np.divide(self.p[0], maps.stiffness, out=self.p[0], where=maps.stiffness > 0)
        return self.layout.untiled(self.p[0])

    def record(self, sample: int) -> None:
        rank = self.engine.sampling_contacts.rank
        sensor_kernels.sample(self.traces[sample], self._values[0], rank, *self.engine.sampling)

    def record_transposed(self, sample: int) -> None:
        e = self.engine
        self._send(job.ADD, e.sampling_contacts, e.sampling_transposed, Signal(sample))

    def step_with_source(self, signal: Signal) -> None:
        self._send(job.ADD, self.engine.sampling_contacts, self.engine.mass_source, signal)
        self.run(STEP)

    def step_with_constraint(self, signal: Signal) -> None:
        self._send(job.IMPOSE, self.engine.nearest_contacts, self.engine.constraint, signal)
        self.run(STEP)

    def pressure(self) -> np.ndarray:
        return self.layout.untiled(self.p.sum(axis=0))

    def run(self, kinds: np.ndarray) -> None:
        sweeps.run(self.job.records, kinds)

    def _send(self, action: int, contacts: Contacts, matrix: Rows, signal: Signal) -> None:
        """Prepare values for the next pressure sweep to put in at the sensors' nodes."""
        mixed = sensor_kernels.mixed_samples(self.traces, signal)
        sensor_kernels.inject(self._values, contacts.rank, *matrix, *mixed, True)
        self._contact(action, contacts)

    def _contact(self, action: int, contacts: Contacts) -> None:
        record = self.job.record
        record["contact"] = action
        if contacts is not self._contacts:
            record["contact_starts"] = contacts.starts.ctypes.data
            record["contact_places"] = contacts.places.ctypes.data
            self._contacts = contacts

    def _bind_pml(self) -> None:
        self.job.bind_each(job.PML, self.coefficients.pml)
        self.job.bind_each(job.PML_STAGGERED, self.coefficients.pml_staggered)

    @contextmanager
    def _undamped(self) -> Iterator[None]:
        ones = [self.layout.tiled(np.ones(self.layout.nz))] * self.layout.ndim
        self.job.bind_each(job.PML, ones)
        self.job.bind_each(job.PML_STAGGERED, ones)
        yield
        self._bind_pml()
