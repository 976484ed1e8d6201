"""The passes over memory."""

from typing import Any

import numpy as np
from numba import njit, prange

from patnb.engines import pointwise
from patnb.engines.fused.bundle import WIDTH, complex_product
from patnb.engines.fused.fft import transform
from patnb.engines.fused.job import *
from patnb.engines.fused.pencil import compiled, inlined, lanes_of, numbers_at, part_of, prefetch
from patnb.engines.fused.real_fft import merge_spectra, split_spectra

_damped_update = inlined(pointwise.damped_update)

UPDATE_VELOCITY, UPDATE_PRESSURE, UPDATE_PRESSURE_TRANSPOSED = range(3)
GRADIENT, EACH_MINUS, EACH_PLUS, DIVERGENCE = range(3, 7)


@compiled
def _from_spectrum(job, axis, x, tile, out):
    for block in range(job.blocks):
        positions = numbers_at(job.positions + block * WIDTH * 8, job.positions)
        merge_spectra(out, positions, part_of(row(job, SPECTRUM + axis, x, block), tile * WIDTH, 1))
    transform(job.inverse_y, out, out, out)


@compiled
def _to_spectrum(job, axis, x, tile, field, work):
    transform(job.forward_y, field, work, work)
    for block in range(job.blocks):
        positions = numbers_at(job.positions + block * WIDTH * 8, job.positions)
        split_spectra(work, positions, part_of(row(job, SPECTRUM + axis, x, block), tile * WIDTH, 1))


@compiled
def _along_z(job, program, axis, x):
    if job.ndim == 3:
        for block in range(job.blocks):
            pencil = row(job, SPECTRUM + axis, x, block)
            transform(program, pencil, pencil, pencil)


@inlined
def _update(n, field, pml, coefficient, derivative):
    for y in range(n):
        field[y] = _damped_update(field[y], pml[y], coefficient[y], derivative[y])


@compiled
def _touch(job, x, tile, total, split):
    if job.contact == IGNORE:
        return
    starts = numbers_at(job.contact_starts, job.nx)
    places = numbers_at(job.contact_places, job.nx)
    values = numbers_at(job.contact_values, job.zero)
    summed = lanes_of(total, 0)
    first, end = starts[x * job.tiles + tile], starts[x * job.tiles + tile + 1]
    if job.contact == READ:
        for node in range(first, end):
            values[node] = summed[places[node]]
        return
    if job.contact == IMPOSE:
        for node in range(first, end):
            summed[places[node]] = job.zero
    for axis in range(job.ndim if split else 1):
        part = lanes_of(row(job, PRESSURE + axis, x, tile), 0)
        for node in range(first, end):
            place = places[node]
            summed[place] += values[node]
            if split:
                part[place] = values[node] + (part[place] if job.contact == ADD else job.zero)


@inlined
def update_velocity(job, x, tiles, work):
    for axis in range(job.ndim):
        _along_z(job, job.inverse_z, axis, x)
        for tile in tiles:
            u = row(job, VELOCITY + axis, x, tile)
            _from_spectrum(job, axis, x, tile, work)
            _update(job.ny, u, row(job, PML_STAGGERED + axis, x, tile), row(job, DT_OVER_RHO0 + axis, x, tile), work)
            _to_spectrum(job, axis, x, tile, u, work)
        _along_z(job, job.forward_z, axis, x)


@inlined
def update_pressure(job, x, tiles, work, total):
    for axis in range(job.ndim):
        _along_z(job, job.inverse_z, axis, x)
    for tile in tiles:
        stiffness = row(job, STIFFNESS, x, tile)
        for axis in range(job.ndim):
            p, pml = row(job, PRESSURE + axis, x, tile), row(job, PML + axis, x, tile)
            _from_spectrum(job, axis, x, tile, work)
            for y in range(job.ny):
                part = p[y] = _damped_update(p[y], pml[y], stiffness[y], work[y])
                total[y] = total[y] + part if axis > 0 else part
        _touch(job, x, tile, total, True)
        _to_spectrum(job, 0, x, tile, total, total)
    _along_z(job, job.forward_z, 0, x)


@inlined
def update_pressure_transposed(job, x, tiles, work, total):
    _along_z(job, job.inverse_z, 0, x)
    for tile in tiles:
        _from_spectrum(job, 0, x, tile, total)
        _touch(job, x, tile, total, False)
        for axis in range(job.ndim):
            p = row(job, PRESSURE + axis, x, tile)
            _update(job.ny, p, row(job, PML + axis, x, tile), row(job, STIFFNESS, x, tile), total)
            _to_spectrum(job, axis, x, tile, p, work)
    for axis in range(job.ndim):
        _along_z(job, job.forward_z, axis, x)


@inlined
def differentiate(job, kind, block, z, work, shared):
    n = job.nx if job.ndim == 3 else job.nz
    kappa = row(job, KAPPA, block, z)
    multipliers = D_PLUS if kind == GRADIENT or kind == EACH_PLUS else D_MINUS
    if kind == GRADIENT:
        transform(job.forward_across, row(job, ACROSS, block, z), shared, shared)
    for axis in range(job.ndim):
        spectrum, multiplier = row(job, ACROSS + axis, block, z), row(job, multipliers + axis, block, z)
        upcoming = row(job, ACROSS + axis, block, z + 1)
        source = shared
        if kind != GRADIENT:
            transform(job.forward_across, spectrum, work, work)
            source = work
        if kind == DIVERGENCE:
            for i in range(n):
                prefetch(upcoming, i)
                term = complex_product(source[i], kappa[i] * multiplier[i])
                shared[i] = shared[i] + term if axis > 0 else term
        else:
            for i in range(n):
                prefetch(upcoming, i)
                work[i] = complex_product(source[i], kappa[i] * multiplier[i])
            transform(job.inverse_across, work, work, spectrum)
    if kind == DIVERGENCE:
        transform(job.inverse_across, shared, shared, row(job, ACROSS, block, z))


@inlined
def _share(n, thread, threads):
    return range(n * thread // threads, n * (thread + 1) // threads)


@compiled
def sweep(job, kind, thread):
    work, other = row(job, SCRATCH, thread, 0), row(job, SCRATCH, thread, 1)
    if kind >= GRADIENT:
        width = job.nz if job.ndim == 3 else 1
        for pencil in _share(job.blocks * width, thread, job.threads):
            differentiate(job, kind, pencil // width, pencil % width, work, other)
        return
    planes, tiles = range(job.nx), range(job.tiles)
    if job.ndim == 3:
        planes = _share(job.nx, thread, job.threads)
    else:
        tiles = _share(job.tiles, thread, job.threads)
    for x in planes:
        if kind == UPDATE_VELOCITY:
            update_velocity(job, x, tiles, work)
        elif kind == UPDATE_PRESSURE:
            update_pressure(job, x, tiles, work, other)
        else:
            update_pressure_transposed(job, x, tiles, work, other)


@njit(parallel=True, cache=True)
def run(jobs, kinds):
    for kind in kinds:
        for thread in prange(jobs[0].threads):
            sweep(jobs[0], kind, np.int64(thread))
