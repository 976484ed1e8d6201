"""j-Wave, the same scheme in JAX. Import this module only if j-Wave is installed."""

from collections.abc import Callable

import jax
import numpy as np
from jwave import FourierSeries
from jwave.acoustics.time_varying import TimeWavePropagationSettings, simulate_wave_propagation
from jwave.geometry import Domain, Medium, Sensors, TimeAxis

from benchmarks.cases import SPACING, Case


def compile_forward(case: Case, n_steps: int) -> Callable[[], np.ndarray]:
    """Compile a run on the CPU. Calling the result gives samples 1 to ``n_steps`` of the data."""
    domain = Domain((case.side,) * case.ndim, (SPACING,) * case.ndim)

    def field(values: np.ndarray, padding: str) -> FourierSeries | float:
        if values.ndim == 0:
            return float(values)
        padded = np.pad(values.astype(np.float32), case.pml, padding)
        return FourierSeries(jax.numpy.asarray(padded[..., np.newaxis]), domain)

    nodes = np.rint(case.sensors().indices_on(case.grid())).astype(int) + case.pml
    sensors = Sensors(tuple(nodes.T))
    dt = case.time(n_steps).dt
    time = TimeAxis(dt, (n_steps - 0.5) * dt)  # j-Wave rounds the number of steps up
    # Checkpoints serve only gradients, and our data are not smoothed.
    settings = TimeWavePropagationSettings(checkpoint=False, smooth_initial=False)

    def forward(medium: Medium, p0: FourierSeries) -> jax.Array:
        return simulate_wave_propagation(medium, time, p0=p0, sensors=sensors, settings=settings)

    with jax.default_device(jax.devices("cpu")[0]):
        ours = case.medium()
        speed, density = field(ours.sound_speed, "edge"), field(ours.density, "edge")
        medium = Medium(domain, sound_speed=speed, density=density, pml_size=case.pml)
        p0 = field(case.p0(), "constant")
        compiled = jax.jit(forward).lower(medium, p0).compile()

    # JAX returns before it has finished. Converting to NumPy waits for the result.
    return lambda: np.asarray(compiled(medium, p0))[..., 0].T
