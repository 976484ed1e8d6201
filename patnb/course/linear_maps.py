"""Two tools that chapter 3 builds and later chapters reuse."""

import math
from collections.abc import Callable

import numpy as np

LinearMap = Callable[[np.ndarray], np.ndarray]


def dot_test(forward: LinearMap, adjoint: LinearMap, x: np.ndarray, y: np.ndarray) -> float:
    """|<Ax, y> - <x, By>| / (|Ax| |y|): rounding error only, if B is the adjoint of A."""
    # Widened, so that the sums add no single-precision error of their own.
    ax, by = (v.astype(np.result_type(v, float)) for v in (forward(x.copy()), adjoint(y.copy())))
    if ax.shape != y.shape or by.shape != x.shape:
        raise ValueError(
            f"forward must return y's shape {y.shape} and adjoint x's shape {x.shape}, "
            f"got {ax.shape} and {by.shape}"
        )
    gap = abs(np.vdot(ax, y) - np.vdot(x, by))
    return float(gap / (np.linalg.norm(ax) * np.linalg.norm(y)))


def as_matrix(function: LinearMap, input_shape: int | tuple[int, ...]) -> np.ndarray:
    """The matrix of a linear function, on flattened arrays. It costs one call per column."""
    shape = (input_shape,) if isinstance(input_shape, int) else input_shape
    units = np.eye(math.prod(shape))
    return np.stack([np.ravel(function(unit.reshape(shape))) for unit in units], axis=1)
