"""What stands in for ``gpu.py`` under ``NUMBA_ENABLE_CUDASIM=1``.

Numba runs the same kernels as Python, one Python thread for each CUDA thread. Arrays are
NumPy's, and SciPy takes the place of cuFFT.
"""

import math
from types import ModuleType
from typing import Any

import numpy as np
from numba.cuda.simulator.cudadrv.devicearray import FakeCUDAArray
from scipy import fft

from patnb.engines.cuda.device import Buffer, Transforms, kernel_arguments
from patnb.model.memory import available_memory

BLOCK = 16  # small, so that a tiny grid has several blocks and few idle threads


class Simulator:
    xp: ModuleType = np

    def free_memory(self) -> int:
        return available_memory()

    def buffer(self, array: np.ndarray) -> Buffer:
        return Buffer(array, FakeCUDAArray(array))

    def plan(self, count: int, shape: tuple[int, ...], dtype: np.dtype) -> Transforms:
        def forward(source: np.ndarray, target: np.ndarray) -> None:
            result = fft.rfftn(source.reshape(count, *shape), shape)
            target[:] = result.reshape(target.shape)

        def inverse(source: np.ndarray, target: np.ndarray) -> None:
            result = fft.irfftn(source.reshape(count, *shape[:-1], -1), shape, norm="forward")
            target[:] = result.reshape(target.shape)
            source[:] = np.nan  # cuFFT may destroy its input, so nothing may rely on it

        return forward, inverse

    def launch(self, kernel: Any, threads: int, *arguments: Any) -> None:
        kernel[math.ceil(threads / BLOCK), BLOCK](*kernel_arguments(arguments))

    def synchronize(self) -> None:
        """A simulated kernel has finished when its launch returns."""
