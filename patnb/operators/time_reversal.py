"""Time reversal: the reversed traces as a constraint on the pressure, not as a source."""

from patnb.engines import Engine, Signal
from patnb.model.checks import Array
from patnb.scheme import Scheme


def time_reversal(engine: Engine, scheme: Scheme, traces: Array) -> Array:
    with engine.wave(traces) as wave:
        for step in reversed(range(scheme.n_steps + 1)):
            wave.step_with_constraint(_interpolated(scheme, step))
        return wave.pressure()


def _interpolated(scheme: Scheme, step: int) -> Signal:
    """A constraint must hold at every step, so between samples it follows a straight line."""
    sample, between = divmod(step, scheme.substeps)
    if between == 0:
        return Signal(sample)
    fraction = between / scheme.substeps
    return Signal(sample, 1 - fraction, sample + 1, fraction)
