"""The scheme's coefficients as bundles, in the order in which the sweeps meet them."""

import math
from typing import NamedTuple

import numpy as np

from patnb.engines.fused.bundle import LANES, WIDTH
from patnb.engines.fused.layout import Layout
from patnb.scheme import Scheme, kspace


class Coefficients:
    def __init__(self, scheme: Scheme, layout: Layout) -> None:
        self._layout = layout
        axes = range(scheme.ndim)
        self.pml = [layout.tiled(scheme.pml_factor(i, staggered=False)) for i in axes]
        self.pml_staggered = [layout.tiled(scheme.pml_factor(i, staggered=True)) for i in axes]
        self.dt_over_rho0 = [layout.tiled(scheme.velocity_coefficient(i)) for i in axes]
        self.stiffness = layout.tiled(np.asarray(scheme.dt * scheme.padded.bulk_modulus()))

        k = [self._wavenumbers(axis, scheme.spacing[axis]) for axis in axes]
        self.d_plus, self.d_minus = (
            [
                self._complex(kspace.staggered_derivative(k[i], scheme.spacing[i], shift))
                for i in axes
            ]
            for shift in (+1, -1)
        )
        self.kappa = self._kappa(scheme, k)
        self.positions = self._positions()

    def _wavenumbers(self, axis: int, spacing: float) -> np.ndarray:
        """k along one axis, shaped to broadcast against `Layout.across` with `LANES` lanes."""
        layout = self._layout
        if axis == layout.ndim - 2:  # y, whose half spectrum fills the blocks and lanes
            cycles = np.arange(layout.blocks * LANES) / (layout.ny * spacing)
            return 2 * np.pi * cycles.reshape(-1, 1, 1, LANES)
        cycles = np.fft.fftfreq(layout.shape[axis], spacing)[layout.plans[axis].frequencies]
        return 2 * np.pi * cycles.reshape((1, -1, 1, 1) if axis == 2 else (1, 1, -1, 1))

    def _complex(self, values: np.ndarray) -> np.ndarray:
        bundles = self._layout.zeros(*values.shape[:3])
        bundles[..., :LANES], bundles[..., LANES:] = values.real, values.imag
        return bundles

    def _kappa(self, scheme: Scheme, k: list[np.ndarray]) -> np.ndarray:
        """κ in both halves of each bundle, with the FFTs' missing factors; zero past Nyquist."""
        layout = self._layout
        bundles = layout.zeros(*np.broadcast_shapes(*(component.shape for component in k))[:3])
        in_spectrum = np.arange(layout.blocks * LANES).reshape(-1, LANES) <= layout.ny // 2
        scale = in_spectrum / (2 * math.prod(layout.shape))  # `split_spectra` leaves a 2
        for block, out in enumerate(bundles):  # by blocks, to keep float64 temporaries small
            here = [component[block % len(component)] for component in k]
            out[..., :LANES] = kspace.kappa(here, scheme.c_ref, scheme.dt) * scale[block]
            out[..., LANES:] = out[..., :LANES]
        return bundles

    def _positions(self) -> np.ndarray:
        """Where the FFT along y leaves each block's k, then its -k. Spare lanes get a spare place."""
        n = self._layout.ny
        position = np.argsort(self._layout.plans[-2].frequencies)
        k = np.arange(self._layout.blocks * LANES).reshape(-1, LANES)
        return np.hstack([np.where(k <= n // 2, position[sign * k % n], n) for sign in (+1, -1)])


class Contacts(NamedTuple):
    """Nodes of the padded grid, sorted by the tile that holds them."""

    starts: np.ndarray  # tile t has the sorted nodes from starts[t] up to starts[t + 1]
    places: np.ndarray  # where each sorted node is among its tile's numbers
    rank: np.ndarray  # where each node, as given, went in the sorting

    @classmethod
    def at(cls, nodes: np.ndarray, layout: Layout) -> "Contacts":
        x, y, z = np.unravel_index(nodes, (layout.nx, layout.ny, layout.nz))
        tile = x * layout.tiles + z // WIDTH
        order = np.argsort(tile, kind="stable")
        starts = np.searchsorted(tile[order], np.arange(layout.nx * layout.tiles + 1))
        return cls(starts, (y * WIDTH + z % WIDTH)[order], np.argsort(order))
