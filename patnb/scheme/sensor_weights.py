"""The paper's W: sparse weights that read a field at the sensors."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

# A Kaiser-windowed sinc over 12 nodes per axis. It interpolates waves of four or more
# nodes per wavelength to better than 1e-4.
SINC_RADIUS = 6
_KAISER_BETA = 9.3
_ON_GRID = 1e-9


@dataclass(frozen=True)
class SensorWeights:
    """Sensors read ``matrix @ field.flat[nodes]``."""

    nodes: np.ndarray  # flat indices into the padded grid: sorted, each listed once
    matrix: sparse.csr_array  # one row for each sensor, one column for each of those nodes

    def spreading(self, per_node: np.ndarray | float = 1.0) -> sparse.csr_array:
        """The transpose, with each node's row scaled. No two rows write to the same node."""
        scale = np.broadcast_to(per_node, self.nodes.shape).astype(np.float64)
        return sparse.csr_array(sparse.diags_array(scale) @ self.matrix.T)


def interpolating(indices: np.ndarray, shape: Sequence[int]) -> SensorWeights:
    """Windowed-sinc weights for sensors at fractional ``indices`` of the padded grid."""
    sensors = np.arange(len(indices))
    nodes, weights = np.zeros(len(indices), np.int64), np.ones(len(indices))
    # The weights are a product over the axes. Along each, a sensor between nodes replaces
    # every entry that it has so far with a stencil, and a sensor on a node keeps its entries.
    for axis, n in enumerate(shape):
        stencil_nodes, stencil_weights = _stencils(indices[:, axis])
        entry, tap = np.nonzero((stencil_weights != 0)[sensors])
        sensors = sensors[entry]
        nodes = nodes[entry] * n + stencil_nodes[sensors, tap] % n  # the padded grid is periodic
        weights = weights[entry] * stencil_weights[sensors, tap]
    return _assemble(sensors, nodes, weights)


def nearest(nodes: np.ndarray, shape: Sequence[int]) -> SensorWeights:
    """Weights whose transpose gives each of the ``nodes`` the mean of the sensors on it."""
    flat = np.ravel_multi_index(tuple(nodes.T), shape)
    _, group, count = np.unique(flat, return_inverse=True, return_counts=True)
    return _assemble(np.arange(len(flat)), flat, 1 / count[group])


def count(indices: np.ndarray) -> int:
    """How many weights `interpolating` would make."""
    off_grid_axes = (np.abs(indices - np.round(indices)) > _ON_GRID).sum(axis=1)
    return int(((2 * SINC_RADIUS) ** off_grid_axes).sum())


def _stencils(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    nodes = np.floor(positions).astype(np.int64)[:, np.newaxis]
    nodes = nodes + np.arange(1 - SINC_RADIUS, SINC_RADIUS + 1)
    distance = nodes - positions[:, np.newaxis]
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (distance / SINC_RADIUS) ** 2, 0)))
    weights = np.sinc(distance) * window
    on_node = np.abs(distance) <= _ON_GRID
    weights = np.where(on_node.any(axis=1, keepdims=True), on_node, weights)
    return nodes, weights / weights.sum(axis=1, keepdims=True)  # a constant field reads exactly


def _assemble(sensors: np.ndarray, nodes: np.ndarray, weights: np.ndarray) -> SensorWeights:
    used, columns = np.unique(nodes, return_inverse=True)
    shape = (int(sensors.max()) + 1, len(used))
    return SensorWeights(used, sparse.csr_array((weights, (sensors, columns)), shape=shape))
