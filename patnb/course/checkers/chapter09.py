"""Checkers for chapter 9, the 2D study."""

import numpy as np

from patnb.course.checking import Answer, compare, exercise
from patnb.reconstruction import psnr


@exercise("9.1")
def reflection(answer: Answer, rng: np.random.Generator) -> None:
    c_1, c_2 = rng.uniform(1300, 1450), rng.uniform(1500, 1700)
    rho_1, rho_2 = rng.uniform(700, 900), rng.uniform(1200, 1400)
    expected = (rho_2 * c_2 - rho_1 * c_1) / (rho_2 * c_2 + rho_1 * c_1)
    mistakes = {
        "Check the sign: a rigid wall, with a huge impedance, must give R = +1.": -expected,
        "You compare speeds alone. The impedance has the density too.": (c_2 - c_1) / (c_2 + c_1),
        "That is S, the wave that goes on. R is S - 1.": 1 + expected,
        "That is the reflected share of the energy. R is a ratio of pressures.": expected**2,
    }
    compare(answer(c_1, rho_1, c_2, rho_2), expected, mistakes)


@exercise("9.2")
def score(answer: Answer, rng: np.random.Generator) -> None:
    truth = 3 * rng.random((20, 24)) ** 4
    image = 0.1 * (truth + 0.2 * rng.standard_normal(truth.shape))
    scaled = [p / abs(p).max() for p in (image, truth)]

    def decibels(first: np.ndarray, second: np.ndarray) -> float:
        return -10 * np.log10(np.mean((first - second) ** 2))

    def cut(p: np.ndarray) -> np.ndarray:
        return p * (p >= 0.01)

    expected = psnr(image, truth)
    mistakes = {
        "Your threshold keeps negative values. Test the value, not its magnitude.": decibels(
            *(p * (abs(p) >= 0.01) for p in scaled)
        ),
        "The threshold is missing.": decibels(*scaled),
        "Prepare the truth in the same way as the image.": decibels(cut(scaled[0]), scaled[1]),
        "Divide each image by its own largest magnitude first.": decibels(cut(image), cut(truth)),
        "Mind the order: scale first, then threshold.": decibels(
            *(cut(p) / abs(p).max() for p in (image, truth))
        ),
        "Decibels use the logarithm to base 10, np.log10.": expected * np.log(10),
        "The error is squared already, so the factor is 10, not 20.": 2 * expected,
        "N, the number of nodes, is missing.": expected - 10 * np.log10(truth.size),
    }
    compare(answer(image, truth), expected, mistakes)


@exercise("9.3")
def stopping_iteration(answer: Answer, rng: np.random.Generator) -> None:
    f, sigma = rng.standard_normal((10, 40)), rng.uniform(0.02, 0.04)
    expected = int(rng.integers(12, 18))
    # The residuals fall steadily, and pass the noise level between two iterations.
    level = np.linalg.norm(np.full(f.shape, sigma)) / np.linalg.norm(f)
    residuals = level * 0.85 ** (np.arange(1, 61) - expected + 0.5)

    def first_below(threshold: float) -> int:
        return int(np.sum(residuals > threshold)) + 1

    mistakes = {
        "You are shifted by one: residuals[0] belongs to j = 1.": expected - 1,
        "You stop one iteration late.": expected + 1,
        "The noise's norm is sigma times the square root of the number of samples.": first_below(
            sigma / np.linalg.norm(f)
        ),
        "len(f) counts the sensors. Count every sample, with f.size.": first_below(
            sigma * np.sqrt(len(f)) / np.linalg.norm(f)
        ),
        "Your threshold is too high: the residuals are relative to the norm of f.": 1,
    }
    compare(answer(residuals.tolist(), f, sigma), expected, mistakes)


@exercise("9.4")
def seconds_needed(answer: Answer, rng: np.random.Generator) -> None:
    finer = rng.uniform(3, 7)
    for d in (2, 3):
        mistakes = {
            "That counts the nodes. A finer grid needs a shorter time step as well.": finer**d,
            "That counts the steps. Each step has more nodes as well.": finer,
        }
        compare(answer(finer, d), finer**d * finer, mistakes)
