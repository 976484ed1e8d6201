"""The times at which the sensors are read."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from patnb.model import checks
from patnb.model.grid import Grid
from patnb.model.medium import Medium


@dataclass(frozen=True)
class TimeAxis:
    """``n_samples`` samples, ``dt`` seconds apart. Sample 0 is at the laser pulse, t = 0.

    ``dt`` belongs to the data. The solver takes several steps per sample where it must.
    """

    dt: float
    n_samples: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "dt", checks.positive_number("dt", self.dt))
        object.__setattr__(self, "n_samples", checks.whole_number("n_samples", self.n_samples, 1))

    @classmethod
    def covering(
        cls, grid: Grid, medium: Medium, cfl: float = 0.3, duration: float | None = None
    ) -> Self:
        """Sample at the CFL number ``cfl`` for ``duration`` seconds.

        The default duration lets the slowest sound cross the grid's diagonal.
        """
        dt = (
            checks.positive_number("cfl", cfl) * min(grid.spacing) / float(medium.sound_speed.max())
        )
        if duration is None:
            diagonal = math.hypot(*(n * h for n, h in zip(grid.shape, grid.spacing, strict=True)))
            duration = diagonal / float(medium.sound_speed.min())
        intervals = checks.positive_number("duration", duration) / dt
        return cls(dt, math.floor(round(intervals, 6)) + 1)

    @property
    def times(self) -> np.ndarray:
        """The time of each sample in seconds."""
        return np.arange(self.n_samples) * self.dt

    @property
    def duration(self) -> float:
        """The time of the last sample, the paper's T."""
        return (self.n_samples - 1) * self.dt
