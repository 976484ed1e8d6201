"""The complex FFT of `LANES` pencils at once, one in each lane.

Each stage splits every block of a pencil into ``radix`` shorter blocks (decimation in
frequency). That works in place, but leaves the frequencies in a scrambled order. We never
unscramble them: multipliers are stored in the same order, and the inverse, which is the
forward transform transposed stage by stage, undoes it. It leaves out the factor 1 / n.
"""

import functools
from typing import Any

import numpy as np

from patnb.engines.fused.pencil import compiled, numbers_at
from patnb.engines.fused.stages import RADICES, compile_stage, run_stage


class Plan:
    """The stages of an FFT of length ``n``, whose prime factors must be 13 or less.

    ``forward`` and ``inverse`` are addresses for `transform`, valid while this object lives.
    ``frequencies[i]`` is the frequency that ends up at position ``i``.
    """

    def __init__(self, n: int, dtype: np.dtype) -> None:
        self.frequencies = np.zeros(1, np.int64)
        self._twiddles = []
        forward, inverse = [], []
        for radix in _radices(n):
            blocks = len(self.frequencies)
            stride = n // (blocks * radix)
            turns = np.outer(np.arange(stride), np.arange(1, radix)) / (radix * stride)
            twiddles = np.exp(-2j * np.pi * turns).astype(np.result_type(dtype, np.complex64))
            self._twiddles.append(twiddles)
            self.frequencies = np.add.outer(self.frequencies, blocks * np.arange(radix)).ravel()
            arguments = [blocks, stride, twiddles.ctypes.data]
            forward = [*forward, compile_stage(radix, False, dtype).address, *arguments]
            inverse = [compile_stage(radix, True, dtype).address, *arguments, *inverse]
        self._programs = np.array([[*forward, 0], [*inverse, 0]], np.int64)
        self.forward, self.inverse = (program.ctypes.data for program in self._programs)


@compiled
def transform(program_at: int, source: Any, work: Any, target: Any) -> None:
    """Run a plan's ``forward`` or ``inverse``. Any of the three pencils may be the same one.

    The first stage reads ``source`` and the last writes ``target``, so data that lies
    scattered in memory is gathered and put back at no extra cost.
    """
    # A program has four numbers for each stage, and then a zero.
    program, i = numbers_at(program_at, program_at), 0
    while program[i] != 0:
        out = target if program[i + 4] == 0 else work
        run_stage(program[i], source, out, program[i + 1], program[i + 2], program[i + 3])
        source, i = work, i + 4


@functools.cache
def _radices(n: int) -> tuple[int, ...]:
    """The fewest stages, since each loads and stores the whole pencil; then the most even ones."""
    if n in RADICES:
        return (n,)
    splits = [(*_radices(n // radix), radix) for radix in RADICES if n % radix == 0]
    if not splits:
        raise ValueError(f"the length must have no prime factor above 13, but has {n}")
    # The largest goes last, where it needs no twiddles.
    return tuple(sorted(min(splits, key=lambda split: (len(split), sum(split)))))
