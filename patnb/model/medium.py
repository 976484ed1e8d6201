"""The tissue through which sound travels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from patnb.model import checks
from patnb.model.grid import Grid


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Medium:
    """Sound speed in m/s and density in kg/m³, each a number or an array of the grid's shape.

    Both are kept as read-only arrays, with no axes where a number was given.
    """

    sound_speed: np.ndarray
    density: np.ndarray

    def __init__(self, sound_speed: ArrayLike = 1500.0, density: ArrayLike = 1000.0) -> None:
        for name, value in (("sound_speed", sound_speed), ("density", density)):
            array = checks.positive_array(name, value)
            if array.size == 0:
                raise ValueError(f"{name} must be a number or a map, got an empty array")
            # A float32 map stays float32: in 3D it is a real share of the memory.
            dtype = np.float32 if array.dtype == np.float32 and array.ndim else np.float64
            object.__setattr__(self, name, checks.frozen_copy(array, dtype))

    @property
    def is_homogeneous(self) -> bool:
        return bool(np.ptp(self.sound_speed) == 0 and np.ptp(self.density) == 0)

    def check_fits(self, grid: Grid) -> None:
        """Raise `ValueError` if a map does not have the grid's shape."""
        for name, array in (("sound_speed", self.sound_speed), ("density", self.density)):
            if array.ndim:
                checks.require_shape(name, array.shape, grid.shape)

    def __repr__(self) -> str:
        return f"Medium(sound_speed={_span(self.sound_speed)}, density={_span(self.density)})"


def _span(array: np.ndarray) -> str:
    return f"<{array.min():g} to {array.max():g}>" if array.ndim else f"{array:g}"
