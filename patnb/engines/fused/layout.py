"""How fields and coefficients lie in memory.

A grid has the axes (x, y, z); a 2D grid is a single plane (y, z). Every array here has three
axes of bundles, and a pencil runs along the last of them.

- A real field is ``[x, tile, y]``. A tile is `WIDTH` neighbours in z, one in each lane.
- A spectrum is ``[x, block, z]``. A block is `LANES` of the frequencies k_y >= 0.

Lanes past the end of an axis have coefficients of zero, so they stay zero.
"""

import math
from collections.abc import Iterable

import numpy as np

from patnb.engines.fused.bundle import LANES, WIDTH
from patnb.engines.fused.fft import Plan

_ALIGNMENT = 128


class Layout:
    def __init__(self, shape: tuple[int, ...], dtype: np.dtype) -> None:
        self.shape, self.dtype, self.ndim = shape, dtype, len(shape)
        self.nx, self.ny, self.nz = (1, *shape)[-3:]
        self.tiles = math.ceil(self.nz / WIDTH)
        self.blocks = math.ceil((self.ny // 2 + 1) / LANES)
        self.plans = [Plan(n, dtype) for n in shape]

    def zeros(self, *shape: int) -> np.ndarray:
        """An array of bundles, none of which straddles a cache line."""
        size = math.prod(shape) * WIDTH
        raw = np.zeros(size + _ALIGNMENT // self.dtype.itemsize, self.dtype)
        skip = -raw.ctypes.data % _ALIGNMENT // self.dtype.itemsize
        return raw[skip : skip + size].reshape(*shape, WIDTH)

    def new_fields(self) -> np.ndarray:
        """A real field for each axis."""
        return self.zeros(self.ndim, self.nx, self.tiles, self.ny)

    def new_spectra(self) -> np.ndarray:
        """A spectrum for each axis."""
        # A pencil whose step is a power of two would crowd into a few sets of the cache.
        row = self.tiles * WIDTH + (self.ndim == 2)
        planes = self.zeros(self.ndim, self.nx, self.blocks * row | 1)[:, :, : self.blocks * row]
        return planes.reshape(self.ndim, self.nx, self.blocks, row, WIDTH)

    def across(self, spectrum: np.ndarray) -> np.ndarray:
        """A view whose pencils run along the axis that is transformed last: x, or z in 2D."""
        spectrum = spectrum[:, :, : self.nz]
        return spectrum.transpose(1, 2, 0, 3) if self.ndim == 3 else spectrum.transpose(1, 0, 2, 3)

    def tiled(self, values: np.ndarray) -> np.ndarray:
        """A map as a real field. If it has one entry along x or y, it keeps only one."""
        values = values.reshape((1, 1, 1, *values.shape)[-3:])
        nx, ny, _ = values.shape
        field = self.zeros(nx, self.tiles, ny)
        self.store(field, np.broadcast_to(values, (nx, ny, self.nz)))
        return field

    def store(self, field: np.ndarray, values: np.ndarray) -> None:
        values = values.reshape(len(field), -1, self.nz)
        for tile in range(self.tiles):
            columns = values[:, :, tile * WIDTH : (tile + 1) * WIDTH]
            field[:, tile, :, : columns.shape[2]] = columns

    def untiled(self, fields: Iterable[np.ndarray]) -> np.ndarray:
        """The sum of some real fields, in NumPy's usual order."""
        values = np.zeros((self.nx, self.ny, self.nz), self.dtype)
        for field in fields:
            for tile in range(self.tiles):
                columns = values[:, :, tile * WIDTH : (tile + 1) * WIDTH]
                columns += field[:, tile, :, : columns.shape[2]]
        return values.reshape(self.shape)
