"""Chapter 3: what an adjoint is."""

import numpy as np
from numpy.random import Generator
from scipy.linalg import circulant

from patnb.course.checking import Answer, Mistake, compare, exercise


@exercise("3.1")
def cumsum_adjoint(answer: Answer, rng: Generator) -> None:
    y = rng.standard_normal(rng.integers(8, 16))
    matrix = np.tri(len(y))
    mistakes = {
        "That is the inverse of cumsum. The adjoint does not undo it: x[j] enters every "
        "output from j onwards.": np.linalg.solve(matrix, y),
        "That is cumsum itself. Its matrix is triangular, so not its own transpose.": matrix @ y,
        "Your totals are right, but come out reversed. Turn them back.": (matrix.T @ y)[::-1],
        "Reverse y before you add it up, too.": (matrix @ y)[::-1],
        "Your totals are shifted by one: x[j] also enters output j.": matrix.T @ y - y,
    }
    compare(answer(y), matrix.T @ y, mistakes)


@exercise("3.2")
def electronics_adjoint(answer: Answer, rng: Generator) -> None:
    n = int(rng.integers(6, 12))
    y, kernel, gain = rng.standard_normal(n), rng.standard_normal(2 * n), rng.uniform(1, 2, 2 * n)
    pad, convolve, keep = np.eye(2 * n, n), circulant(kernel), np.eye(2 * n)[::2]
    spread = keep.T @ y

    def cropped(filtering: np.ndarray, amplified: np.ndarray) -> np.ndarray:
        return pad.T @ filtering @ amplified

    mistakes = {
        "The filter's adjoint needs the conjugate of m.": cropped(convolve, gain * spread),
        "Check the order. The gain came after the filter, so its adjoint comes before.": (
            pad.T @ (gain * (convolve.T @ spread))
        ),
        "Two things: reverse the order of gain and filter, and take the conjugate of m.": (
            pad.T @ (gain * (convolve @ spread))
        ),
        "The dropped samples had no effect on the output, so fill their places with zeros.": (
            cropped(convolve.T, gain * np.repeat(y, 2))
        ),
        "Your scatter is shifted by one. The samples kept were 0, 2, 4 and so on.": (
            cropped(convolve.T, gain * np.roll(spread, 1))
        ),
        "Dividing by the gain is its inverse. Its adjoint multiplies.": (
            cropped(convolve.T, spread / gain)
        ),
        "Dividing by m is the filter's inverse. Its adjoint has the conjugate.": (
            cropped(np.linalg.inv(convolve), gain * spread)
        ),
        "One step is left: the adjoint of padding is cropping.": convolve.T @ (gain * spread),
    }
    right = (keep @ np.diag(gain) @ convolve @ pad).T @ y
    compare(answer(y, np.fft.fft(kernel), gain), right, mistakes)


@exercise("3.3")
def weighted_adjoint(answer: Answer, rng: Generator) -> None:
    matrix, y = rng.standard_normal((7, 4)), rng.standard_normal(7)
    v, w = rng.uniform(1, 3, 4), rng.uniform(1, 3, 7)
    back = matrix.T @ (w * y)
    mistakes = {
        "The right side of (3.1) multiplies by v already, so divide by it.": back * v,
        "The right side of (3.1) has the weights v. They must cancel.": back,
        "The left side of (3.1) has the weights w. Where did they go?": matrix.T @ y / v,
        "The left side of (3.1) multiplies y by w. Keep it so.": matrix.T @ (y / w) / v,
        "The weights are upside down: multiply by w, and divide by v.": matrix.T @ (y / w) * v,
        "That is the plain transpose. It needs both weights.": matrix.T @ y,
    }
    compare(answer(matrix, y, v, w), back / v, mistakes)


@exercise("3.5")
def weighted_gradient(answer: Answer, rng: Generator) -> None:
    matrix, p, f = rng.standard_normal((9, 5)), rng.standard_normal(5), rng.standard_normal(9)
    w, lam = rng.uniform(1.5, 3, 9), rng.uniform(0.2, 0.8)
    calls = []

    def forward(x: np.ndarray) -> np.ndarray:
        calls.append("forward")
        return matrix @ x

    def adjoint(y: np.ndarray) -> np.ndarray:
        calls.append("adjoint")
        return matrix.T @ y

    residual = matrix @ p - f
    fit, penalty = matrix.T @ (w * residual), lam * p
    mistakes = {
        "The residual has the wrong sign. It is Ap - f.": penalty - fit,
        "The penalty has the wrong sign. The gradient points uphill.": fit - penalty,
        "The weights enter once. They stand outside the square.": (
            matrix.T @ (w**2 * residual) + penalty
        ),
        "The weights are missing.": matrix.T @ residual + penalty,
        "The penalty's gradient is missing.": fit,
        "The penalty's 1/2 cancels the 2 from its square.": fit + penalty / 2,
    }
    compare(answer(forward, adjoint, p, f, w, lam), fit + penalty, mistakes)
    if len(calls) > 2:
        raise Mistake(f"The value is right, but it cost {len(calls)} simulations. Two are enough.")
