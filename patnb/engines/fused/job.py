"""The job: one record that tells compiled code the sizes, and where every array is.

Passing thirty arrays to a compiled function would cost more than a whole step on a small grid.
"""

from typing import Any

import numpy as np

from patnb.engines.fused.pencil import inlined, pencil_at

# The arrays of bundles. The first eight come one per axis: axis 1's velocity is VELOCITY + 1.
VELOCITY, PRESSURE, SPECTRUM, ACROSS, PML, PML_STAGGERED, DT_OVER_RHO0, D_PLUS, D_MINUS = range(
    0, 27, 3
)
STIFFNESS, KAPPA, SCRATCH = range(27, 30)
_ARRAYS = 30

# What a sweep does at the sensors' nodes.
IGNORE, READ, ADD, IMPOSE = range(4)

_SIZES = ("ndim", "nx", "ny", "nz", "tiles", "blocks", "threads", "contact")
_ADDRESSES = (
    *("forward_y", "inverse_y", "forward_z", "inverse_z", "forward_across", "inverse_across"),
    *("positions", "contact_starts", "contact_places", "contact_values"),
)


class Job:
    """Fills the record in, and keeps alive the arrays whose addresses it holds."""

    def __init__(self, dtype: np.dtype) -> None:
        fields = [(name, np.int64) for name in (*_SIZES, *_ADDRESSES)]
        # The type of `zero` is how compiled code learns the precision.
        kind = np.dtype(
            [*fields, ("arrays", np.int64, (4 * _ARRAYS,)), ("zero", dtype)], align=True
        )
        self.records = np.zeros(1, kind)
        self.record = self.records[0]
        self._alive: dict[int, np.ndarray] = {}

    def bind(self, name: int, bundles: np.ndarray) -> None:
        """Point ``name`` at an array of bundles. An axis of length one is repeated."""
        steps = [
            step if n > 1 else 0 for n, step in zip(bundles.shape, bundles.strides, strict=True)
        ]
        self.record["arrays"][4 * name : 4 * name + 4] = bundles.ctypes.data, *steps[:3]
        self._alive[name] = bundles

    def bind_each(self, name: int, per_axis: Any) -> None:
        for axis, bundles in enumerate(per_axis):
            self.bind(name + axis, bundles)


@inlined
def row(job: Any, name: int, i: int, j: int) -> Any:
    """The pencil ``[i, j, :]`` of the array bound to ``name``."""
    entry, at = job.arrays, np.uint64(4 * name)
    start = entry[at] + i * entry[at + np.uint64(1)] + j * entry[at + np.uint64(2)]
    return pencil_at(start, entry[at + np.uint64(3)], job.zero)
