"""Tying the numbers in a chapter's prose to its computations."""

import warnings
from decimal import Decimal
from typing import SupportsFloat


def quoted(value: SupportsFloat, text: str, within: float | None = None) -> None:
    """Warn unless ``value`` rounds to ``text``, a number that the prose quotes.

    ``within`` allows that relative error instead. The course is built with warnings as errors,
    while a reader who changes a parameter is only told that the text no longer applies.
    """
    number = Decimal(text.replace(",", "").replace("−", "-"))
    half_last_digit = 0.5 * 10.0 ** int(number.as_tuple().exponent)
    allowed = half_last_digit if within is None else within * abs(float(number))
    if not abs(float(value) - float(number)) <= allowed * (1 + 1e-9):
        warnings.warn(f"the text says {text}, but this run gives {float(value):.6g}", stacklevel=2)
