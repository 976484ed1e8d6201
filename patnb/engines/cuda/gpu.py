"""All that only a GPU can run: memory, the stream and cuFFT. See ``device.py`` for the contract.

Everything goes to CuPy's current stream. CuPy's arithmetic and its cuFFT plans use that
stream by themselves, and `Gpu.launch` hands it to Numba.
"""

import math
import warnings
from functools import partial
from types import ModuleType
from typing import Any

import cupy
import numpy as np
from cupy.cuda import cufft
from cupyx.scipy.fft import get_fft_plan

from patnb.engines.cuda.compiler import cuda
from patnb.engines.cuda.device import Buffer, Transforms, kernel_arguments
from patnb.model.checks import Array

BLOCK = 256  # threads: a multiple of the warp's 32


class Gpu:
    xp: ModuleType = cupy

    def __init__(self) -> None:
        self._configured: dict[tuple[Any, int, int], Any] = {}

    def free_memory(self) -> int:
        free, _ = cupy.cuda.Device().mem_info
        return int(free + cupy.get_default_memory_pool().free_bytes())

    def buffer(self, array: Array) -> Buffer:
        if array.device.id != cuda.get_current_device().id:
            raise ValueError(
                f"an array is on GPU {array.device.id}, but kernels run on GPU "
                f"{cuda.get_current_device().id}; choose one with CUDA_VISIBLE_DEVICES"
            )
        # Given a bare CuPy array, Numba would inspect it again at every launch.
        return Buffer(array, cuda.as_cuda_array(array, sync=False))

    def plan(self, count: int, shape: tuple[int, ...], dtype: np.dtype) -> Transforms:
        # CuPy reads only the count and the type from these examples. It refuses an example
        # that is in Fortran order too, as a true one with axes of length one can be.
        fields = cupy.empty((count, *[2] * len(shape)), dtype)
        spectra = cupy.empty(fields.shape, np.result_type(dtype, np.complex64))
        axes = tuple(range(1, fields.ndim))
        forward = get_fft_plan(fields, shape, axes, value_type="R2C")
        inverse = get_fft_plan(spectra, shape, axes, value_type="C2R")
        return (
            partial(forward.fft, direction=cufft.CUFFT_FORWARD),
            partial(inverse.fft, direction=cufft.CUFFT_INVERSE),
        )

    def launch(self, kernel: Any, threads: int, *arguments: Any) -> None:
        pointer = cupy.cuda.get_current_stream().ptr
        key = kernel, threads, pointer
        if key not in self._configured:
            stream = cuda.external_stream(pointer) if pointer else 0
            with warnings.catch_warnings():
                # A few sensors cannot fill a GPU, and the user can do nothing about that.
                warnings.filterwarnings("ignore", message=".*Grid size")
                self._configured[key] = kernel[math.ceil(threads / BLOCK), BLOCK, stream]
        self._configured[key](*kernel_arguments(arguments))

    def synchronize(self) -> None:
        cupy.cuda.get_current_stream().synchronize()
