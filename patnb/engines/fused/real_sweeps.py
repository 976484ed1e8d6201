"""The sweeps in real space: back from the spectra, update, and forward again.

In 3D each works through one plane of constant x, which fits in the level 2 cache, and within
it through one tile at a time, which fits in level 1. In 2D the FFT along z belongs to the
spectral sweep, so only the tiles are left.
"""

from typing import Any

from patnb.engines import pointwise
from patnb.engines.fused.bundle import WIDTH
from patnb.engines.fused.fft import transform
from patnb.engines.fused.job import (
    ADD,
    DT_OVER_RHO0,
    IGNORE,
    IMPOSE,
    PML,
    PML_STAGGERED,
    PRESSURE,
    READ,
    SPECTRUM,
    STIFFNESS,
    VELOCITY,
    row,
)
from patnb.engines.fused.pencil import compiled, inlined, lanes_of, numbers_at, part_of
from patnb.engines.fused.real_fft import merge_spectra, split_spectra

_damped_update = inlined(pointwise.damped_update)


@inlined
def update_velocity(job: Any, x: int, tiles: range, work: Any) -> None:
    """Each spectrum holds a derivative of the pressure; leave the velocity's in its place."""
    for axis in range(job.ndim):
        _inverse_along_z(job, axis, x)
        for tile in tiles:
            u, pml = row(job, VELOCITY + axis, x, tile), row(job, PML_STAGGERED + axis, x, tile)
            dt_over_rho0 = row(job, DT_OVER_RHO0 + axis, x, tile)
            _from_spectrum(job, axis, x, tile, work, u)
            for y in range(job.ny):
                u[y] = _damped_update(u[y], pml[y], dt_over_rho0[y], work[y])
            _to_spectrum(job, axis, x, tile, u, work, part_of(dt_over_rho0, job.ny, 1))
        _forward_along_z(job, axis, x, False)


@inlined
def update_pressure(job: Any, x: int, tiles: range, work: Any, total: Any) -> None:
    """Each spectrum holds a derivative of the velocity; leave the pressure's in the first."""
    for axis in range(job.ndim):
        _inverse_along_z(job, axis, x)
    for tile in tiles:
        stiffness = row(job, STIFFNESS, x, tile)
        for axis in range(job.ndim):
            p, pml = row(job, PRESSURE + axis, x, tile), row(job, PML + axis, x, tile)
            _from_spectrum(job, axis, x, tile, work, p)
            for y in range(job.ny):
                p[y] = part = _damped_update(p[y], pml[y], stiffness[y], work[y])
                total[y] = total[y] + part if axis > 0 else part
        _meet_sensors(job, x, tile, total, True)
        _to_spectrum(job, 0, x, tile, total, total, part_of(stiffness, job.ny, 1))
    _forward_along_z(job, 0, x, False)


@inlined
def update_pressure_transposed(job: Any, x: int, tiles: range, work: Any, total: Any) -> None:
    """The first spectrum holds the divergence; leave a split pressure's in each."""
    _inverse_along_z(job, 0, x)
    for tile in tiles:
        stiffness = row(job, STIFFNESS, x, tile)
        _from_spectrum(job, 0, x, tile, total, stiffness)
        _meet_sensors(job, x, tile, total, False)
        for axis in range(job.ndim):
            p, pml = row(job, PRESSURE + axis, x, tile), row(job, PML + axis, x, tile)
            for y in range(job.ny):
                p[y] = _damped_update(p[y], pml[y], stiffness[y], total[y])
            _to_spectrum(job, axis, x, tile, p, work, part_of(p, job.ny, 1))
    for axis in range(job.ndim):
        _forward_along_z(job, axis, x, axis > 0)


@compiled
def _from_spectrum(job: Any, axis: int, x: int, tile: int, out: Any, upcoming: Any) -> None:
    for block in range(job.blocks):
        merge_spectra(out, _positions(job, block), _square(job, axis, x, block, tile))
    transform(job.inverse_y, out, out, out, upcoming)


@compiled
def _to_spectrum(
    job: Any, axis: int, x: int, tile: int, field: Any, work: Any, upcoming: Any
) -> None:
    transform(job.forward_y, field, work, work, upcoming)
    for block in range(job.blocks):
        split_spectra(work, _positions(job, block), _square(job, axis, x, block, tile))


@inlined
def _positions(job: Any, block: int) -> Any:
    return numbers_at(job.positions + block * WIDTH * 8, job.positions)


@inlined
def _square(job: Any, axis: int, x: int, block: int, tile: int) -> Any:
    """The part of a spectrum where one block of frequencies meets one tile."""
    return part_of(row(job, SPECTRUM + axis, x, block), tile * WIDTH, 1)


@compiled
def _inverse_along_z(job: Any, axis: int, x: int) -> None:
    for block in range(job.blocks if job.ndim == 3 else 0):
        pencil = row(job, SPECTRUM + axis, x, block)
        transform(job.inverse_z, pencil, pencil, pencil, row(job, SPECTRUM + axis, x, block + 1))


@compiled
def _forward_along_z(job: Any, axis: int, x: int, prefetch_next_plane: bool) -> None:
    for block in range(job.blocks if job.ndim == 3 else 0):
        pencil = row(job, SPECTRUM + axis, x, block)
        upcoming = part_of(row(job, SPECTRUM + axis, x + 1, block), 0, int(prefetch_next_plane))
        transform(job.forward_z, pencil, pencil, pencil, upcoming)


@compiled
def _meet_sensors(job: Any, x: int, tile: int, total: Any, is_split: bool) -> None:
    """Read ``total`` at this tile's sensor nodes, or change it, along with its parts if split."""
    if job.contact == IGNORE:
        return
    starts = numbers_at(job.contact_starts, job.contact_starts)
    places = numbers_at(job.contact_places, job.contact_places)
    values, summed = numbers_at(job.contact_values, job.zero), lanes_of(total, 0)
    nodes = range(starts[x * job.tiles + tile], starts[x * job.tiles + tile + 1])
    if job.contact == READ:
        for node in nodes:
            values[node] = summed[places[node]]
        return
    if job.contact == IMPOSE:
        for node in nodes:
            summed[places[node]] = job.zero
    for axis in range(job.ndim if is_split else 1):
        part = lanes_of(row(job, PRESSURE + axis, x, tile), 0)
        for node in nodes:
            place = places[node]
            summed[place] += values[node]
            if is_split:
                part[place] = values[node] + (part[place] if job.contact == ADD else job.zero)
