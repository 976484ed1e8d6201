"""Sharing each pass over memory among the threads."""

from typing import Any

import numpy as np
from numba import njit, prange

from patnb.engines.fused.job import D_MINUS, D_PLUS, SCRATCH, row
from patnb.engines.fused.pencil import compiled, depends_on_engine, inlined
from patnb.engines.fused.real_sweeps import (
    update_pressure,
    update_pressure_transposed,
    update_velocity,
)
from patnb.engines.fused.spectral_sweep import differentiate

UPDATE_VELOCITY, UPDATE_PRESSURE, UPDATE_PRESSURE_TRANSPOSED = range(3)
GRADIENT, EACH_PLUS, EACH_MINUS, DIVERGENCE = range(3, 7)  # ∂⁺ of one, ∂⁺ or ∂⁻ of each, Σ ∂⁻


@njit(parallel=True, cache=True)
@depends_on_engine
def run(jobs: np.ndarray, kinds: np.ndarray) -> None:
    """Run the sweeps ``kinds`` in order. Each must finish before the next can start."""
    for kind in kinds:
        for thread in prange(jobs[0].threads):
            _sweep(jobs[0], kind, np.int64(thread))


@compiled
def _sweep(job: Any, kind: int, thread: int) -> None:
    work, other = row(job, SCRATCH, thread, 0), row(job, SCRATCH, thread, 1)
    if kind >= GRADIENT:
        width = job.nz if job.ndim == 3 else 1
        multipliers = D_PLUS if kind <= EACH_PLUS else D_MINUS
        for pencil in _share(job.blocks * width, thread, job.threads):
            block, z = divmod(pencil, width)
            differentiate(
                job, block, z, multipliers, kind == GRADIENT, kind == DIVERGENCE, work, other
            )
        return
    planes = _share(job.nx, thread, job.threads) if job.ndim == 3 else range(job.nx)
    tiles = range(job.tiles) if job.ndim == 3 else _share(job.tiles, thread, job.threads)
    for x in planes:
        if kind == UPDATE_VELOCITY:
            update_velocity(job, x, tiles, work)
        elif kind == UPDATE_PRESSURE:
            update_pressure(job, x, tiles, work, other)
        else:
            update_pressure_transposed(job, x, tiles, work, other)


@inlined
def _share(n: int, thread: int, threads: int) -> range:
    return range(n * thread // threads, n * (thread + 1) // threads)
