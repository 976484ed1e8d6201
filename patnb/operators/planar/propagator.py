"""From the initial pressure to the sensors' traces without time steps, and the transpose.

In a homogeneous medium a standing wave keeps its shape and swings as cos(c |k| t). So:

1. split the image into standing waves, one axis at a time;
2. weigh each by Q, and hand it to the grid frequencies around c |k|, which sums over kx;
3. add the waves up again at the sensors, frequency by frequency;
4. turn each sensor's frequencies into its trace.

Every stage but the second is a product with a small dense matrix. That takes more arithmetic than
an FFT, but BLAS runs near the processor's peak, and never touches the zeros that pad the image.
"""

import math
from functools import partial

import numpy as np
from scipy import sparse

from patnb.operators.planar.kernels import Slab, gather, spread
from patnb.operators.planar.layout import Layout
from patnb.operators.planar.workers import Workers
from patnb.scheme.smoothing import blackman


class Propagator:
    """Sensor i is at node ``(0, y[i], z[i])``. Comments give the axes of each result."""

    def __init__(self, layout: Layout, y: np.ndarray, z: np.ndarray) -> None:
        self._layout, dtype = layout, layout.dtype
        nx, ny, nz = layout.shape
        # At the plane x = 0 every sine in x is zero, so only the cosines are needed.
        cosines_x = layout.x.at(np.arange(nx))[:, 0]
        self._split_x = (cosines_x * cosines_x[:, :1]).astype(dtype)
        self._split_y = layout.y.at(np.arange(ny)).reshape(-1, ny).astype(dtype)
        self._split_z = layout.z.at(np.arange(nz)).reshape(-1, nz).astype(dtype)

        # The waves are added up only on the lines of nodes that hold a sensor.
        lines_y, line_y = np.unique(y, return_inverse=True)
        lines_z, line_z = np.unique(z, return_inverse=True)
        self._join_y = np.ascontiguousarray(self._split_y[:, lines_y].T)
        self._join_z = np.ascontiguousarray(self._split_z[:, lines_z].T)
        self._pick = sparse.csr_array(
            (np.ones(len(y), dtype), (np.arange(len(y)), line_y * len(lines_z) + line_z)),
            shape=(len(y), len(lines_y) * len(lines_z)),
        )

        self._slabs = _slabs(layout)
        self._shares = layout.frequencies.shares()
        audible = np.arange(layout.n_audible) * layout.time.dt
        self._cosines = layout.frequencies.cosines(layout.n_frequencies, audible)

    def forward(self, image: np.ndarray, workers: Workers) -> np.ndarray:
        layout, product = self._layout, workers.product
        nx, ny, nz = layout.shape
        waves = product(image.reshape(nx, -1).T, self._split_x.T)  # (y, z, kx)
        waves = product(self._split_y, waves.reshape(ny, -1))  # (ky, phase, z, kx)

        waves = waves.reshape(layout.y.count, -1, nz, layout.x.count)
        tones = self._zeros(*waves.shape[:2], len(self._join_z), layout.n_frequencies)
        workers.for_each(partial(self._to_tones, waves, tones), range(len(self._slabs)))
        del waves

        tones = product(self._join_y, tones.reshape(len(self._split_y), -1))  # (y, z, ω)
        tones = self._pick @ tones.reshape(-1, layout.n_frequencies)  # (sensor, ω)
        traces = self._zeros(len(tones), layout.time.n_samples)
        product(tones, self._cosines, out=traces[:, : layout.n_audible])  # (sensor, t)
        return traces

    def transposed(self, traces: np.ndarray, workers: Workers) -> np.ndarray:
        """The lines of `forward`, each transposed, from last to first."""
        layout, product = self._layout, workers.product
        _, ny, nz = layout.shape
        tones = product(traces[:, : layout.n_audible], self._cosines.T)  # (sensor, ω)
        tones = self._pick.T @ tones  # (y, z, ω)
        tones = product(self._join_y.T, tones.reshape(len(self._join_y), -1))  # (ky, phase, z, ω)

        tones = tones.reshape(layout.y.count, -1, len(self._join_z), layout.n_frequencies)
        waves = self._zeros(*tones.shape[:2], nz, layout.x.count)
        workers.for_each(partial(self._to_waves, tones, waves), range(len(self._slabs)))
        del tones

        waves = product(self._split_y.T, waves.reshape(len(self._split_y), -1))  # (y, z, kx)
        return product(self._split_x.T, waves.reshape(ny * nz, -1).T)  # (x, y, z)

    def _to_tones(self, source: np.ndarray, target: np.ndarray, ky: int) -> None:
        """Take one slab from (phase, z, kx) to (phase, z, ω), by way of kz."""
        slab = self._slabs[ky]
        n_phases, (n_kz, n_kx) = source.shape[1], slab.gain.shape
        waves = self._split_z[: 2 * n_kz] @ source[ky, ..., :n_kx]
        tones = self._zeros(n_phases, n_kz, 2, target.shape[-1] - slab.first)
        spread(tones, waves.reshape(n_phases, n_kz, 2, n_kx), slab, self._shares)
        tones = tones.reshape(n_phases, 2 * n_kz, -1)
        np.matmul(self._join_z[:, : 2 * n_kz], tones, out=target[ky, ..., slab.first :])

    def _to_waves(self, source: np.ndarray, target: np.ndarray, ky: int) -> None:
        """The transpose of `_to_tones`."""
        slab = self._slabs[ky]
        n_phases, (n_kz, n_kx) = source.shape[1], slab.gain.shape
        tones = self._join_z[:, : 2 * n_kz].T @ source[ky, ..., slab.first :]
        waves = self._zeros(n_phases, n_kz, 2, n_kx)
        gather(waves, tones.reshape(n_phases, n_kz, 2, -1), slab, self._shares)
        waves = waves.reshape(n_phases, 2 * n_kz, n_kx)
        np.matmul(self._split_z[: 2 * n_kz].T, waves, out=target[ky, ..., :n_kx])

    def _zeros(self, *shape: int) -> np.ndarray:
        return np.zeros(shape, self._layout.dtype)


def _slabs(layout: Layout) -> list[Slab]:
    x, y, z = layout.x, layout.y, layout.z
    to_steps = layout.sound_speed / layout.frequencies.step
    depth, along_y, along_z = ((to_steps * axis.wavenumbers) ** 2 for axis in (x, y, z))
    gain = np.ones((z.count, x.count), layout.dtype)
    slabs = []
    for fraction, ky_squared in zip(y.fractions, along_y, strict=True):
        if layout.smooth:
            fz, fx = (f[f**2 + fraction**2 < 1] for f in (z.fractions, x.fractions))
            radius = np.sqrt(fraction**2 + fz[:, np.newaxis] ** 2 + fx**2)
            gain = blackman(radius).astype(layout.dtype)
            if gain.size == 0:
                break
        n_kz, n_kx = gain.shape
        first = int(math.sqrt(ky_squared))
        slabs.append(Slab(gain, ky_squared + along_z[:n_kz], depth[:n_kx], first))
    return slabs
