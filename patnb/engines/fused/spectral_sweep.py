"""The sweep in k-space: transform along the last axis, take derivatives, and transform back."""

from typing import Any

from patnb.engines.fused.bundle import complex_product
from patnb.engines.fused.fft import transform
from patnb.engines.fused.job import ACROSS, KAPPA, row
from patnb.engines.fused.pencil import inlined, numbers_at


@inlined
def differentiate(
    job: Any,
    block: int,
    z: int,
    multipliers: int,
    one_input: bool,
    one_output: bool,
    work: Any,
    shared: Any,
) -> None:
    """Apply each axis's derivative to one pencil of the spectra.

    With ``one_input`` all derivatives are of the first spectrum, which makes a gradient. With
    ``one_output`` they are summed into the first spectrum, which makes a divergence.
    """
    n = job.nx if job.ndim == 3 else job.nz
    kappa_rows = numbers_at(job.kappa_rows, job.kappa_rows)
    first, kappa = row(job, ACROSS, block, z), row(job, KAPPA, block, kappa_rows[z])
    next_block, next_z = (block, z + 1) if job.ndim == 3 else (block + 1, z)
    next_kappa = row(job, KAPPA, next_block, kappa_rows[next_z])
    if one_input:
        transform(job.forward_across, first, shared, shared, next_kappa)
    for axis in range(job.ndim):
        spectrum = row(job, ACROSS + axis, block, z)
        upcoming = row(job, ACROSS + axis, next_block, next_z)
        if not one_input:
            transform(job.forward_across, spectrum, work, work, upcoming)
        source = shared if one_input else work
        multiplier = row(job, multipliers + axis, block, z)
        if one_output:
            for i in range(n):
                term = complex_product(source[i], kappa[i] * multiplier[i])
                shared[i] = shared[i] + term if axis > 0 else term
        else:
            for i in range(n):
                work[i] = complex_product(source[i], kappa[i] * multiplier[i])
            transform(
                job.inverse_across, work, work, spectrum, upcoming if one_input else next_kappa
            )
    if one_output:
        transform(job.inverse_across, shared, shared, first, next_kappa)
