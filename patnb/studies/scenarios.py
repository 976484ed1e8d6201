"""The paper's two scenarios, at any size.

>>> scenario = scenario_2d(96)
>>> A = scenario.operator()
>>> f = add_noise(A.forward(scenario.p0))

The paper gives the materials and the number of sensors. The phantoms, the recording time T
and the noise are ours. Axis 0 is depth, and node ``i`` of an axis lies at ``i * side / size``.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from patnb.model import Grid, Medium, Sensors, TimeAxis, checks
from patnb.operators.pat_operator import PATOperator
from patnb.studies import phantoms

MATERIALS = {"A": (1500.0, 1000.0), "B": (1400.0, 1200.0), "C": (1560.0, 800.0)}  # c, ρ0
NOISE = 0.01
MIN_SIZE = 8
CFL = 0.35  # the longest interval that the solver covers in one step

# How far the slowest sound travels in T, in sides of the domain. The farthest point of a
# phantom from a sensor is 1.01 away in scenario I, and 0.79 in scenario II.
TRAVEL_3D, TRAVEL_2D = 1.1, 1.0

_SENSORS_PER_NODE = 200 / 512


@dataclass(frozen=True, eq=False)
class Scenario:
    """Everything that an operator needs, and the true initial pressure ``p0``, of peak 1."""

    grid: Grid
    medium: Medium
    sensors: Sensors
    time: TimeAxis
    p0: np.ndarray = field(repr=False)

    def operator(self, **options: Any) -> PATOperator:
        """The stepping solver for this scenario. ``options`` are those of `PATOperator`."""
        return PATOperator(self.grid, self.medium, self.sensors, self.time, **options)


def scenario_3d(size: int = 32, *, side: float = 1.0, travel: float = TRAVEL_3D) -> Scenario:
    """Scenario I: a sphere in water, under a plane with a sensor at each node of the top face.

    The cube has ``size`` nodes and ``side`` metres along each edge. Recording lasts while
    sound covers ``travel`` sides. The sensors are those of a `PlanarOperator`.
    """
    grid, medium = _grid(size, 3, side), Medium(*MATERIALS["A"])
    time = _time(grid, medium, travel)
    return Scenario(grid, medium, Sensors.plane(grid), time, phantoms.sphere(size))


def scenario_2d(
    size: int = 96, *, side: float = 1.0, travel: float = TRAVEL_2D, n_sensors: int | None = None
) -> Scenario:
    """Scenario II: vessels (material C) in a parabolic body (B), under water (A).

    The sensors are at the nodes nearest the parabola, in order along it: by default 200 at
    ``size`` 512, and the same number of nodes apart at other sizes. See `scenario_3d` for
    ``side`` and ``travel``.
    """
    grid = _grid(size, 2, side)
    medium = Medium(*np.moveaxis(np.array(list(MATERIALS.values()))[material_map(size)], -1, 0))
    if n_sensors is None:
        n_sensors = round(_SENSORS_PER_NODE * size)
    points = phantoms.along_interface(checks.whole_number("n_sensors", n_sensors, 1))
    nodes = np.minimum(np.round(points * size), size - 1)
    if len(np.unique(nodes, axis=0)) < n_sensors:
        raise ValueError(
            f"n_sensors = {n_sensors} puts two sensors on one node at size {size}; "
            f"use at most {size}, or a larger size"
        )
    sensors = Sensors.from_indices(grid, nodes)
    return Scenario(grid, medium, sensors, _time(grid, medium, travel), phantoms.vessels(size))


def material_map(size: int) -> np.ndarray:
    """Scenario II's material at each node: 0 for A, 1 for B and 2 for C."""
    depth, width = phantoms.unit_mesh(checks.whole_number("size", size, MIN_SIZE), 2)
    return np.where(phantoms.vessels(size) >= 0.5, 2, depth > phantoms.interface_depth(width))


def add_noise(data: np.ndarray, level: float = NOISE, seed: int = 0) -> np.ndarray:
    """``data`` plus white Gaussian noise, whose standard deviation is ``level`` times its peak."""
    data = checks.real_array("data", data)
    sigma = checks.positive_number("level", level, or_zero=True) * float(np.abs(data).max())
    generator = np.random.default_rng(checks.whole_number("seed", seed, 0))
    return data + sigma * generator.standard_normal(data.shape, dtype=np.float32)


def _grid(size: int, ndim: int, side: float) -> Grid:
    spacing = checks.positive_number("side", side) / checks.whole_number("size", size, MIN_SIZE)
    return Grid((size,) * ndim, spacing, centre=size // 2 * spacing)


def _time(grid: Grid, medium: Medium, travel: float) -> TimeAxis:
    distance = checks.positive_number("travel", travel) * grid.shape[0] * grid.spacing[0]
    return TimeAxis.covering(grid, medium, CFL, distance / float(medium.sound_speed.min()))
