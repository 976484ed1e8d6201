"""CUDA kernels that carry values between sensors and nodes.

Both directions multiply by a sparse matrix: `weigh` forms partial sums of each row, and `sample`
or `inject` adds them up. Sampling has a row for each sensor, and injection a row for each node.
So every address has one writer, even where sensors share nodes. Nothing races, nothing needs
an atomic operation, and the order of the sums is the same in every run.
"""

from patnb.engines import pointwise
from patnb.engines.cuda.compiler import cuda, inlined
from patnb.model.checks import Array

_mix = inlined(pointwise.mix)


@cuda.jit
def weigh(
    sums: Array,
    starts: Array,
    columns: Array,
    weights: Array,
    values: Array,
    first: int,
    first_weight: float,
    second: int,
    second_weight: float,
) -> None:
    """Multiply a sparse matrix by a mix of two rows of ``values``, into ``sums[lane, row]``.

    A sensor between nodes has up to 1,728 weights. With one thread for each row, a few threads
    would do all the work, at addresses far apart. So neighbouring threads, the lanes, share a
    row and take its entries in turn.
    """
    lanes, rows = sums.shape
    thread = cuda.grid(1)
    row, lane = thread // lanes, thread % lanes
    if row < rows:
        total = sums.dtype.type(0)
        for entry in range(starts[row] + lane, starts[row + 1], lanes):
            j = columns[entry]
            value = _mix(values[first, j], first_weight, values[second, j], second_weight)
            total += weights[entry] * value
        sums[lane, row] = total


@inlined
def _row_total(sums: Array, row: int) -> Array:
    total = sums[0, row]
    for lane in range(1, len(sums)):
        total += sums[lane, row]
    return total


@cuda.jit
def sample(traces: Array, when: int, sums: Array) -> None:
    """Store each sensor's value in ``traces[when]``."""
    sensor = cuda.grid(1)
    if sensor < traces.shape[1]:
        traces[when, sensor] = _row_total(sums, sensor)


@cuda.jit
def inject(fields: Array, nodes: Array, sums: Array, replace: bool) -> None:
    """Add each node's value to every field, or replace what is there. No node comes twice."""
    row = cuda.grid(1)
    if row < len(nodes):
        node, value = nodes[row], _row_total(sums, row)
        for part in range(len(fields)):
            fields[part, node] = value if replace else fields[part, node] + value
