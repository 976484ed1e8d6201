"""The paper's measure of image quality."""

import math

import numpy as np

from patnb.model import checks
from patnb.model.checks import Array

_THRESHOLD = 0.01


def psnr(image: Array, reference: Array) -> float:
    """The paper's peak signal-to-noise ratio in dB; infinite for a perfect match.

    Each image is divided by its own largest magnitude, and values under 0.01 (negative ones
    too) become zero. So the measure ignores the overall scale.
    """
    reference = checks.real_array("reference", reference)
    image = checks.real_array("image", image, reference.shape)
    if image.size == 0:
        raise ValueError(f"image must have at least one value, got shape {image.shape}")
    mean_square = float(np.mean((_normalised(image) - _normalised(reference)) ** 2))
    return -10 * math.log10(mean_square) if mean_square > 0 else math.inf


def _normalised(image: Array) -> np.ndarray:
    values = checks.to_host(image).astype(np.float64)
    values /= np.abs(values).max() or 1.0
    return np.where(values >= _THRESHOLD, values, 0.0)
