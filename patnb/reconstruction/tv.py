"""Total variation (the paper's appendix C) and its proximal operator."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from patnb.model import checks
from patnb.model.checks import Array

TV_ITERATIONS = 20  # of the prox, in each step of a reconstruction
_NODES_PER_THREAD = 8_000


def total_variation(image: Array) -> float:
    """The summed length of the forward-difference gradient, which is zero across the last face."""
    image = _checked_image(image)
    xp = checks.array_module(image)
    squares = xp.zeros(image.shape, np.float64)
    for axis in range(image.ndim):
        along = xp.moveaxis(image, axis, 0)
        xp.moveaxis(squares, axis, 0)[:-1] += xp.square(along[1:] - along[:-1], dtype=np.float64)
    return float(xp.sqrt(squares, out=squares).sum())


def prox_tv(image: Array, alpha: float, iterations: int = 200, positive: bool = True) -> Array:
    """Minimise ``½ ‖x - image‖² + alpha TV(x)``, over ``x >= 0`` if ``positive``."""
    image = _checked_image(image)
    checks.positive_number("alpha", alpha, or_zero=True)
    checks.whole_number("iterations", iterations, 1)
    return denoise(image, alpha, new_dual(image), iterations, checks.flag("positive", positive))


def new_dual(image: Array) -> Array:
    """A dual field of zeros: three components on the image, seen with three axes."""
    return checks.array_module(image).zeros(
        (3, *(1,) * (3 - image.ndim), *image.shape), image.dtype
    )


def denoise(noisy: Array, alpha: float, dual: Array, iterations: int, positive: bool) -> Array:
    """Beck and Teboulle's fast gradient projection (2009): FISTA on the dual problem.

    It starts from ``dual`` and leaves its last iterate there, so that the next call, on a
    similar image, can carry on from it.
    """
    xp, real = checks.array_module(noisy), noisy.dtype.type
    floor = real(0 if positive else -np.inf)
    # Work on an image of peak one, so that no choice of units can overflow the step.
    scale = float(xp.abs(noisy).max())
    if alpha <= scale * float(np.finfo(real).eps) ** 2 or scale == 0:
        return xp.maximum(noisy, floor)
    alpha, volume = alpha / scale, xp.ascontiguousarray(noisy / scale).reshape(dual.shape[1:])
    step = real(1 / (4 * noisy.ndim * alpha))  # the gradient's squared norm is at most 4 d
    image, ahead, t = xp.empty_like(volume), dual.copy(), 1.0
    with _kernels_for(image, volume, dual, ahead) as kernels:
        for _ in range(iterations):
            t, momentum = advance_momentum(t)
            kernels.primal(image, volume, ahead, real(alpha), floor)
            kernels.dual_step(dual, ahead, image, step, real(momentum))
        kernels.primal(image, volume, dual, real(alpha), floor)
    return image.reshape(noisy.shape) * scale


def advance_momentum(t: float) -> tuple[float, float]:
    """Nesterov's sequence: the next ``t``, and how far to carry on past the newest iterate."""
    next_t = (1 + math.sqrt(1 + 4 * t * t)) / 2
    return next_t, (t - 1) / next_t


@contextmanager
def _kernels_for(image: Array, *others: Array) -> Iterator[Any]:
    """``primal`` and ``dual_step``, for the memory that these arrays live in."""
    if checks.array_module(image) is np:
        from patnb.engines import threads
        from patnb.reconstruction import tv_kernels

        with threads.using(threads.choose(None, image.size, _NODES_PER_THREAD)):
            yield tv_kernels
    else:
        from patnb.engines.cuda import current_device

        device = current_device()  # first, since it explains a missing package
        from patnb.reconstruction.tv_cuda import DeviceKernels

        yield DeviceKernels(device, image, *others)


def _checked_image(image: Array) -> Array:
    image = checks.real_array("image", image)
    if not 1 <= image.ndim <= 3 or image.size == 0:
        raise ValueError(f"image must have 1, 2 or 3 axes, none empty, got shape {image.shape}")
    return image if image.dtype == np.float32 else image.astype(np.float64, copy=False)
