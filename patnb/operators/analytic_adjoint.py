"""The paper's adjoint: the forward solver, driven by the reversed traces as a mass source.

It equals the algebraic adjoint except for what the PML does.
"""

from patnb.engines import Engine, Signal
from patnb.model.checks import Array
from patnb.scheme import Scheme


def analytic_adjoint(engine: Engine, scheme: Scheme, traces: Array) -> Array:
    with engine.wave(traces) as wave:
        for step in reversed(range(scheme.n_steps + 1)):
            wave.step_with_source(_source(scheme, step))
        pressure = wave.pressure()
    pressure /= engine.asarray(scheme.padded.bulk_modulus())
    return pressure


def _source(scheme: Scheme, step: int) -> Signal:
    """(g[step] + g[step + 1]) / 2, since the source acts midway between two pressures.

    Appendix B prints both indices one too high. g[0] counts twice, because the forward
    operator sets p0 whole at t = 0.
    """
    sample, weight = _sample_at(scheme, step)
    later_sample, later_weight = _sample_at(scheme, step + 1)
    return Signal(sample, weight if step == 0 else weight / 2, later_sample, later_weight / 2)


def _sample_at(scheme: Scheme, step: int) -> tuple[int, float]:
    """g is zero at steps where nothing was recorded: that is the transpose of skipping them."""
    sample, between = divmod(step, scheme.substeps)
    return (0, 0.0) if between or sample == scheme.n_samples else (sample, 1.0)
