"""Where the pressure is recorded."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from patnb.model import checks
from patnb.model.grid import Grid

# In node spacings. Smaller offsets are rounding in the conversion from metres.
_ON_NODE = 1e-9


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Sensors:
    """Point sensors, on or off the grid. Rows of data follow their order.

    Parameters
    ----------
    positions
        Shape ``(n, d)``, in metres. In 1D, shape ``(n,)`` will do.
    """

    positions: np.ndarray

    def __init__(self, positions: ArrayLike) -> None:
        object.__setattr__(self, "positions", checks.frozen_copy(_points("positions", positions)))

    @classmethod
    def from_indices(cls, grid: Grid, indices: ArrayLike) -> Self:
        """Sensors at the nodes whose indices are the rows of ``indices``."""
        rows = _points("indices", indices)
        _require_columns("indices", rows, grid)
        wrong = ((rows != np.round(rows)) | (rows < 0) | (rows >= grid.shape)).any(axis=1)
        if wrong.any():
            row = int(wrong.argmax())
            raise ValueError(
                f"indices must be whole numbers inside the grid of shape {grid.shape}, "
                f"got {rows[row].tolist()} for sensor {row}"
            )
        return cls(grid.positions_of(rows.astype(np.int64)))

    @classmethod
    def from_mask(cls, grid: Grid, mask: ArrayLike) -> Self:
        """A sensor at every node where ``mask`` is true, in C order."""
        chosen = checks.to_host(checks.real_array("mask", mask, grid.shape))
        if not chosen.any():
            raise ValueError("mask must be true at one node or more, got none")
        return cls.from_indices(grid, np.argwhere(chosen))

    @classmethod
    def ring(
        cls,
        radius: float,
        n: int,
        centre: ArrayLike = (0.0, 0.0),
        *,
        start: float = 0.0,
        arc: float = 2 * math.pi,
    ) -> Self:
        """``n`` sensors on a circle in the x-y plane, anticlockwise from the angle ``start``.

        Angles are in radians from +x. An ``arc`` short of a full turn has a sensor at
        each end. A ``centre`` with three coordinates gives a ring in 3D.
        """
        middle = checks.real_array("centre", centre)
        if middle.shape not in ((2,), (3,)):
            raise ValueError(f"centre must have 2 or 3 coordinates, got {checks.brief(centre)}")
        closed = math.isclose(checks.positive_number("arc", arc), 2 * math.pi)
        if arc > 2 * math.pi and not closed:
            raise ValueError(f"arc must be at most 2π radians, got {arc:g}; is it in degrees?")
        angles = np.linspace(0, arc, checks.whole_number("n", n, 1), endpoint=not closed)
        angles += checks.finite_number("start", start)
        directions = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
        return cls(middle + checks.positive_number("radius", radius) * directions[:, : len(middle)])

    @classmethod
    def line(cls, start: ArrayLike, end: ArrayLike, n: int) -> Self:
        """``n`` evenly spaced sensors from the point ``start`` to the point ``end``."""
        first = checks.real_array("start", start)
        last = checks.real_array("end", end, first.shape)
        return cls(np.linspace(first, last, checks.whole_number("n", n, 1)))

    @classmethod
    def plane(cls, grid: Grid, axis: int = 0, index: int = 0, every: int = 1) -> Self:
        """The nodes with the given ``index`` on one ``axis``, in C order.

        ``every=2`` keeps every second node along each of the other axes.
        """
        if checks.whole_number("axis", axis, 0) >= grid.ndim:
            raise ValueError(f"axis must be below {grid.ndim}, got {axis}")
        ranges = [np.arange(0, n, checks.whole_number("every", every, 1)) for n in grid.shape]
        ranges[axis] = np.array([checks.whole_number("index", index, 0)])
        nodes = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1)
        return cls.from_indices(grid, nodes.reshape(-1, grid.ndim))

    def indices_on(self, grid: Grid) -> np.ndarray:
        """Each sensor's fractional node index. Raises `ValueError` if one is outside the grid."""
        _require_columns("sensors.positions", self.positions, grid)
        indices = grid.indices_of(self.positions)
        nearest = np.round(indices)
        indices = np.where(np.abs(indices - nearest) < _ON_NODE, nearest, indices)
        # Each node owns the half spacing around it.
        outside = ((indices < -0.5) | (indices > np.array(grid.shape) - 0.5)).any(axis=1)
        if outside.any():
            row = int(outside.argmax())
            place = ", ".join(f"{x:g}" for x in self.positions[row])
            span = " × ".join(f"[{x[0]:g}, {x[-1]:g}]" for x in grid.axes)
            raise ValueError(
                f"sensor {row} at ({place}) m is outside the grid, which spans {span} m; "
                "enlarge the grid, or check that sensors are given in metres"
            )
        return indices

    def __len__(self) -> int:
        return len(self.positions)

    def __repr__(self) -> str:
        return f"Sensors({len(self)} in {self.positions.shape[1]}D)"


def _points(name: str, value: ArrayLike) -> np.ndarray:
    given = checks.to_host(checks.real_array(name, value))
    points = given[:, np.newaxis] if given.ndim == 1 else given
    if points.ndim != 2 or len(points) == 0 or not 1 <= points.shape[1] <= 3:
        transposed = points.ndim == 2 and 1 <= len(points) <= 3
        raise ValueError(
            f"{name} must have shape (n, d), one row for each sensor and d = 1, 2 or 3, "
            f"got {given.shape}" + ("; it looks transposed" if transposed else "")
        )
    return points


def _require_columns(name: str, points: np.ndarray, grid: Grid) -> None:
    if points.shape[1] != grid.ndim:
        raise ValueError(
            f"{name} must have shape (n, {grid.ndim}) on a {grid.ndim}D grid, got {points.shape}"
        )
