"""The scheme's coefficients as bundles, in the order in which the sweeps meet them."""

import math
from typing import NamedTuple

import numpy as np

from patnb.engines.fused import job
from patnb.engines.fused.bundle import LANES, WIDTH
from patnb.engines.fused.layout import Layout
from patnb.engines.sensor_kernels import Rows
from patnb.scheme import Scheme, kspace


class Coefficients:
    def __init__(self, scheme: Scheme) -> None:
        self.layout = layout = Layout(scheme.shape, scheme.dtype)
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
        self.kappa_rows = np.zeros(1, np.int64)
        if scheme.ndim == 3:  # κ is even, so pencils at k_z and -k_z share a row of it
            distinct, rows = np.unique(np.abs(k[2].ravel()), return_inverse=True)
            k[2] = distinct.reshape(1, -1, 1, 1)
            self.kappa_rows = np.append(rows, 0)  # the prefetch looks one pencil ahead
        self.kappa = self._kappa(scheme, k)
        self.positions = self._positions()

        sampling, nearest, dtype = scheme.sampling, scheme.nearest, scheme.dtype
        speed, density = scheme.padded.medium_at(sampling.nodes)
        self.sampling_contacts = Contacts.at(sampling.nodes, layout)
        self.nearest_contacts = Contacts.at(nearest.nodes, layout)
        self.sampling = Rows.of(sampling.matrix, dtype)
        self.sampling_transposed = Rows.of(sampling.spreading(-1.0), dtype)  # it joins Σ ∂⁻ u
        self.mass_source = Rows.of(sampling.spreading(density * speed**2 / scheme.ndim), dtype)
        self.constraint = Rows.of(nearest.spreading(1 / scheme.ndim), dtype)

    def new_job(self, threads: int) -> job.Job:
        """A job with everything but a wave's own fields."""
        layout, new = self.layout, job.Job(self.layout.dtype)
        new.record["threads"] = threads
        for size in ("ndim", "nx", "ny", "nz", "tiles", "blocks"):
            new.record[size] = getattr(layout, size)
        for name, axis in (("y", -2), ("z", -1), ("across", 0 if layout.ndim == 3 else -1)):
            new.point(f"forward_{name}", layout.plans[axis].program(inverse=False))
            new.point(f"inverse_{name}", layout.plans[axis].program(inverse=True))
        new.point("positions", self.positions)
        new.point("kappa_rows", self.kappa_rows)
        new.bind_each(job.PML, self.pml)
        new.bind_each(job.PML_STAGGERED, self.pml_staggered)
        new.bind_each(job.DT_OVER_RHO0, self.dt_over_rho0)
        new.bind_each(job.D_PLUS, self.d_plus)
        new.bind_each(job.D_MINUS, self.d_minus)
        new.bind(job.STIFFNESS, self.stiffness)
        new.bind(job.KAPPA, self.kappa)
        # Two pencils for each thread, with room for the spare lanes' place.
        new.bind(job.SCRATCH, layout.zeros(threads, 2, max(layout.shape) + 8))
        return new

    def _wavenumbers(self, axis: int, spacing: float) -> np.ndarray:
        """k along one axis, shaped to broadcast against `Layout.across` with `LANES` lanes."""
        layout = self.layout
        if axis == layout.ndim - 2:  # y, whose half spectrum fills the blocks and lanes
            harmonics = np.arange(layout.blocks * LANES).reshape(-1, 1, 1, LANES)
            return 2 * np.pi * harmonics / (layout.ny * spacing)
        cycles = np.fft.fftfreq(layout.shape[axis], spacing)[layout.plans[axis].frequencies]
        return 2 * np.pi * cycles.reshape((1, -1, 1, 1) if axis == 2 else (1, 1, -1, 1))

    def _complex(self, values: np.ndarray) -> np.ndarray:
        bundles = self.layout.zeros(*values.shape[:3])
        bundles[..., :LANES], bundles[..., LANES:] = values.real, values.imag
        return bundles

    def _kappa(self, scheme: Scheme, k: list[np.ndarray]) -> np.ndarray:
        """κ in both halves of each bundle, with the FFTs' missing factors; zero past Nyquist."""
        layout = self.layout
        bundles = layout.zeros(*np.broadcast_shapes(*(component.shape for component in k))[:3])
        in_spectrum = np.arange(layout.blocks * LANES).reshape(-1, LANES) <= layout.ny // 2
        scale = in_spectrum / (2 * math.prod(layout.shape))  # `split_spectra` leaves a 2
        for block, out in enumerate(bundles):  # by blocks, to keep float64 temporaries small
            here = [component[block % len(component)] for component in k]
            out[..., :LANES] = kspace.kappa(here, scheme.c_ref, scheme.dt) * scale[block]
            out[..., LANES:] = out[..., :LANES]
        return bundles

    def _positions(self) -> np.ndarray:
        """Where the FFT along y leaves each block's k, then its -k; ``n`` for spare lanes."""
        n = self.layout.ny
        position = np.argsort(self.layout.plans[-2].frequencies)
        k = np.arange(self.layout.blocks * LANES).reshape(-1, LANES)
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
