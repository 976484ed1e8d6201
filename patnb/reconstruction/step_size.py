"""θ, the largest eigenvalue of AᵀA. Gradient descent converges for steps below 2 / θ."""

import math
from types import ModuleType

import numpy as np
from tqdm.auto import tqdm

from patnb.model import checks
from patnb.reconstruction.interface import Operator, squared_norm

_MIN_ITERATIONS = 8


def power_iteration(
    A: Operator,
    tolerance: float = 1e-3,
    max_iterations: int = 100,
    progress: bool = False,
    xp: ModuleType = np,
) -> float:
    """Estimate θ, from below, by applying AᵀA again and again to a fixed random image.

    Stops when an iteration changes the estimate by less than the fraction ``tolerance``.
    ``xp=cupy`` keeps the images on a GPU.
    """
    checks.positive_number("tolerance", tolerance)
    checks.whole_number("max_iterations", max_iterations, 1)
    # A positive start: PAT responds most to broad features, so they should not begin small.
    image = xp.asarray(np.random.default_rng(0).random(A.image_shape), dtype=A.dtype)
    length, theta = math.sqrt(squared_norm(image)), 0.0
    with tqdm(desc="step size", leave=False, disable=not progress) as bar:
        for iteration in range(1, max_iterations + 1):
            image = A.adjoint(A.forward(image / length))
            length = math.sqrt(squared_norm(image))
            if length == 0:
                raise ValueError("the operator maps images to zero; check its window and sensors")
            previous, theta = theta, length
            bar.update()
            if iteration >= _MIN_ITERATIONS and abs(theta - previous) <= tolerance * theta:
                break
    return theta
