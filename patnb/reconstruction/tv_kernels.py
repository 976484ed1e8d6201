"""The two loops of the TV prox on the CPU, around the arithmetic of ``tv_pointwise.py``."""

from pathlib import Path

import numpy as np
from numba import njit, prange

from patnb.engines.compilation import depends_on
from patnb.reconstruction import tv_pointwise

_primal = njit(inline="always")(tv_pointwise.primal)
_dual_step = njit(inline="always")(tv_pointwise.dual_step)

_kernel = njit(parallel=True, cache=True, fastmath={"contract"}, error_model="numpy")
_inlines_pointwise = depends_on(Path(__file__).parent, "tv_pointwise.py")


@_kernel
@_inlines_pointwise
def primal(
    image: np.ndarray, noisy: np.ndarray, dual: np.ndarray, alpha: float, floor: float
) -> None:
    nx, ny, nz = image.shape
    for row in prange(nx * ny):
        i, j = divmod(np.intp(row), ny)
        for k in range(nz):
            image[i, j, k] = _primal(noisy, dual, alpha, floor, i, j, k)


@_kernel
@_inlines_pointwise
def dual_step(
    dual: np.ndarray, ahead: np.ndarray, image: np.ndarray, step: float, momentum: float
) -> None:
    nx, ny, nz = image.shape
    for row in prange(nx * ny):
        i, j = divmod(np.intp(row), ny)
        for k in range(nz):
            _dual_step(dual, ahead, image, step, momentum, i, j, k)
