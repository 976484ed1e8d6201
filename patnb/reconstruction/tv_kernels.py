"""The two loops of the TV prox on the CPU.

Images have three axes here, and the dual field has one component for each. An axis of length
one has no differences, so the same loops serve 1D and 2D.
"""

import numpy as np
from numba import njit, prange

_kernel = njit(parallel=True, cache=True, fastmath={"contract"}, error_model="numpy")


@_kernel
def primal(
    image: np.ndarray, noisy: np.ndarray, dual: np.ndarray, alpha: float, floor: float
) -> None:
    """``image = max(noisy + alpha * div(dual), floor)``, where -div is the gradient's transpose."""
    nx, ny, nz = image.shape
    zero = image.dtype.type(0)
    for row in prange(nx * ny):
        i, j = divmod(np.intp(row), ny)
        for k in range(nz):
            # Each component is zero on its own last face, as the gradient is.
            divergence = dual[0, i, j, k] + dual[1, i, j, k] + dual[2, i, j, k]
            divergence -= dual[0, i - 1, j, k] if i > 0 else zero
            divergence -= dual[1, i, j - 1, k] if j > 0 else zero
            divergence -= dual[2, i, j, k - 1] if k > 0 else zero
            image[i, j, k] = max(noisy[i, j, k] + alpha * divergence, floor)


@_kernel
def dual_step(
    dual: np.ndarray, ahead: np.ndarray, image: np.ndarray, step: float, momentum: float
) -> None:
    """Ascend from ``ahead`` along the image's gradient, project onto the unit ball, extrapolate."""
    nx, ny, nz = image.shape
    one = image.dtype.type(1)
    for row in prange(nx * ny):
        i, j = divmod(np.intp(row), ny)
        next_i, next_j = min(i + 1, nx - 1), min(j + 1, ny - 1)
        for k in range(nz):
            here = image[i, j, k]
            x = ahead[0, i, j, k] + step * (image[next_i, j, k] - here)
            y = ahead[1, i, j, k] + step * (image[i, next_j, k] - here)
            z = ahead[2, i, j, k] + step * (image[i, j, min(k + 1, nz - 1)] - here)
            shrink = one / max(one, np.sqrt(x * x + y * y + z * z))
            x, y, z = shrink * x, shrink * y, shrink * z
            ahead[0, i, j, k] = x + momentum * (x - dual[0, i, j, k])
            ahead[1, i, j, k] = y + momentum * (y - dual[1, i, j, k])
            ahead[2, i, j, k] = z + momentum * (z - dual[2, i, j, k])
            dual[0, i, j, k], dual[1, i, j, k], dual[2, i, j, k] = x, y, z
