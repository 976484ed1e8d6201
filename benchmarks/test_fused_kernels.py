"""The parts of the ``fused`` engine: its FFT while the data is in cache, and its sweeps."""

from time import perf_counter

import numpy as np
import pytest
from numba import njit
from scipy import fft

from benchmarks.cases import CUBE_96, HEADLINE, TINY, Case
from benchmarks.checking import TOLERANCE, require_close
from benchmarks.plan import PRECISIONS, over, setups
from benchmarks.stepping import CHECKED_STEPS, Stepper
from patnb.engines.fused.bundle import LANES
from patnb.engines.fused.engine import STEP
from patnb.engines.fused.fft import Plan, transform
from patnb.engines.fused.layout import Layout
from patnb.engines.fused.pencil import pencil_at

LENGTHS = [Case(1, n, 0) for n in (96, 160, 288, 560)]
REPEATS = 100  # one FFT takes less time than a call from Python


@njit
def transform_repeatedly(program, source, target):
    first, second = source.ctypes.data, target.ctypes.data
    step, like = source.strides[0], source[0, 0]
    pencil, result = pencil_at(np.int64(first), step, like), pencil_at(np.int64(second), step, like)
    for _ in range(REPEATS):
        transform(program, pencil, result, result)


@over(
    smoke=setups([Case(1, 28, 0)], ["fused"], threads=[1]),
    quick=setups(LENGTHS[1:2], ["fused"], PRECISIONS, [1]),
    full=setups(LENGTHS, ["fused"], PRECISIONS, [1]),
)
def test_pencil_fft(bench, setup):
    """The unit is one complex pencil. SciPy gets as many at once as fit in a small cache."""
    n, dtype = setup.case.side, np.dtype(setup.dtype)
    plan, (source, target) = Plan(n, dtype), Layout((n, n), dtype).zeros(2, n)
    source[:] = np.random.default_rng(0).standard_normal(source.shape)
    pencils = (source[:, :LANES] + 1j * source[:, LANES:]).T

    transform_repeatedly(plan.forward, source, target)
    spectra = (target[:, :LANES] + 1j * target[:, LANES:]).T
    require_close(spectra, fft.fft(pencils)[:, plan.frequencies], TOLERANCE[setup.dtype])

    def ours():
        seconds = bench.seconds_each(lambda: transform_repeatedly(plan.forward, source, target))
        return seconds / (REPEATS * LANES)

    many = np.tile(pencils, (4096 // n, 1))
    rivals = {"SciPy": lambda: bench.seconds_each(lambda: fft.fft(many)) / len(many)}
    bench("kernel", "pencil FFT", ours, rivals)


SWEEPS = ["gradient", "velocity", "divergence", "pressure"]


@pytest.mark.parametrize("name", SWEEPS)
@over(
    smoke=setups(TINY[1:], ["fused"]),
    quick=setups([CUBE_96], ["fused"]),
    full=setups(HEADLINE, ["fused"]),
)
def test_sweep(bench, setup, name):
    """One sweep, timed in its place in the step, so that it finds the cache as it usually does."""
    stepper = Stepper(setup)

    def step_by_sweeps(wave):
        seconds = {}
        for sweep, kind in zip(SWEEPS, STEP.reshape(len(SWEEPS), 1), strict=True):
            began = perf_counter()
            wave.run(kind)
            seconds[sweep] = perf_counter() - began
        return seconds[name]

    with stepper.started() as wave:
        for _ in range(CHECKED_STEPS):
            step_by_sweeps(wave)
        stepper.check(wave.pressure())
        bench("kernel", f"{name} sweep", lambda: step_by_sweeps(wave), rounds=15)
