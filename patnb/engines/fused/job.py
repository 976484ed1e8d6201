"""The job: one record that tells compiled code the sizes, and where every array is.

Passing thirty arrays to a compiled function would cost more than a whole step on a small grid.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from patnb.engines.fused.pencil import inlined, pencil_at

# Names for the arrays of bundles. These come one per axis: axis 1's velocity is VELOCITY + 1.
VELOCITY, PRESSURE, SPECTRUM = 0, 3, 6
ACROSS = 9  # the spectra again, with pencils along the axis that is transformed last
PML, PML_STAGGERED, DT_OVER_RHO0, D_PLUS, D_MINUS = 12, 15, 18, 21, 24
# These are single.
STIFFNESS, KAPPA, SCRATCH = 27, 28, 29
_ARRAYS = 30

# What a sweep does at the sensors' nodes.
IGNORE, READ, ADD, IMPOSE = range(4)

_NUMBERS = ("ndim", "nx", "ny", "nz", "tiles", "blocks", "threads", "contact")
_ADDRESSES = (
    *("forward_y", "inverse_y", "forward_z", "inverse_z", "forward_across", "inverse_across"),
    *("positions", "kappa_rows", "contact_starts", "contact_places", "contact_values"),
)


class Job:
    """Fills the record in, and keeps alive the arrays whose addresses it holds."""

    def __init__(self, dtype: np.dtype) -> None:
        fields: list[Any] = [(name, np.int64) for name in (*_NUMBERS, *_ADDRESSES)]
        fields.append(("arrays", np.int64, (4 * _ARRAYS,)))  # each an address and three steps
        fields.append(("zero", dtype))  # its type tells compiled code the precision
        self.records = np.zeros(1, np.dtype(fields, align=True))
        self.record = self.records[0]
        self._alive: dict[int | str, np.ndarray] = {}

    def point(self, field: str, numbers: np.ndarray) -> None:
        """Store the address of a plain array in one of the record's fields."""
        if self._alive.get(field) is not numbers:
            self.record[field], self._alive[field] = numbers.ctypes.data, numbers

    def bind(self, name: int, bundles: np.ndarray) -> None:
        """Give an array of bundles a name. An axis of length one is repeated."""
        steps = np.where(np.array(bundles.shape) > 1, bundles.strides, 0)
        self.record["arrays"][4 * name : 4 * name + 4] = bundles.ctypes.data, *steps[:3]
        self._alive[name] = bundles

    def bind_each(self, name: int, per_axis: Iterable[np.ndarray]) -> None:
        for axis, bundles in enumerate(per_axis):
            self.bind(name + axis, bundles)


@inlined
def row(job: Any, name: int, i: int, j: int) -> Any:
    """The pencil ``[i, j, :]`` of the array bound to ``name``."""
    entry, at = job.arrays, np.uint64(4 * name)  # unsigned: no test for a negative index
    start = entry[at] + i * entry[at + np.uint64(1)] + j * entry[at + np.uint64(2)]
    return pencil_at(start, entry[at + np.uint64(3)], job.zero)
