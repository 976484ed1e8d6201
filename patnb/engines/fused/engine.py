"""The fused engine's share of a problem: what stays the same from one run to the next."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from patnb.engines import threads
from patnb.engines.compilation import announcing
from patnb.engines.fused.coefficients import Coefficients
from patnb.engines.fused.stages import RADICES, compile_stage
from patnb.engines.fused.wave import STEP, FusedWave
from patnb.engines.host import HostEngine
from patnb.scheme import Scheme

_LOADED: set[np.dtype] = set()


class FusedEngine(HostEngine):
    name = "fused"

    def __init__(self, scheme: Scheme, threads: int) -> None:
        super().__init__(scheme, threads)
        self.coefficients = Coefficients(scheme)

    @contextmanager
    def wave(self, traces: np.ndarray) -> Iterator[FusedWave]:
        with threads.using(self.threads):
            if self.scheme.dtype not in _LOADED:
                self._load_kernels(traces)
            yield FusedWave(self.coefficients, traces, self.threads)

    def _load_kernels(self, traces: np.ndarray) -> None:
        """If anything must be compiled, compile it all, so that no later grid has to wait."""
        dtype = self.scheme.dtype
        with announcing(f"the fused engine for {dtype}", seconds=20) as announcement:
            wave = FusedWave(self.coefficients, np.zeros_like(traces[:1]), self.threads)
            wave.record(0)
            wave.record_transposed(0)
            wave.run(STEP[:0])
            for radix in RADICES if announcement.made else ():
                for inverse in (False, True):
                    compile_stage(radix, inverse, dtype)
        _LOADED.add(dtype)
