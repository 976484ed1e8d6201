"""Whole figures of a scan and of its reconstruction. They need no display and no pyplot."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from patnb.model import Grid, TimeAxis
from patnb.plotting.images import show_image, show_sinogram


def reconstruction_figure(image: np.ndarray, grid: Grid, names: str, title: str) -> Figure:
    """A 2D image or a single slice as it is, and a volume as three maximum projections."""
    hidden = [None] if grid.ndim == 2 else [a for a in (2, 1, 0) if grid.shape[a] == 1][:1]
    hidden = hidden or [2, 1, 0]
    figure = Figure((6.4, 5.4) if len(hidden) == 1 else (14, 4.4), dpi=130, layout="constrained")
    figure.suptitle(title, parse_math=False, fontsize="medium", wrap=True)
    for ax, axis in zip(np.ravel(figure.subplots(1, len(hidden))), hidden, strict=True):
        kept = [a for a in range(grid.ndim) if a != axis]
        spacing, centre = np.take(grid.spacing, kept), np.take(grid.centre, kept)
        plane = Grid([grid.shape[a] for a in kept], spacing, centre)
        flat = image if axis is None else image.max(axis=axis)
        # A few bright vessels would otherwise leave all the rest dark.
        low, high = np.percentile(flat, [0.1, 99.9])
        style = {"vmin": low, "vmax": high} if low < high else {}
        show_image(
            flat,
            plane,
            ax,
            title=f"maximum along {names[axis]}" if axis is not None and len(hidden) > 1 else "",
            colorbar="initial pressure (arbitrary units)",
            names=[names[a] for a in kept],
            **style,
        )
    return figure


def scan_figure(
    data: np.ndarray,
    time: TimeAxis,
    delay: float,
    positions: np.ndarray,
    fov: np.ndarray,
    title: str,
) -> Figure:
    """The sinogram, beside the sensors and the field of view. Both have three coordinates."""
    extent = np.ptp(np.vstack([positions, fov.T]), axis=0)
    shown = np.flatnonzero(extent > 1e-4 * extent.max()).tolist()
    planes = [shown] if len(shown) == 2 else [[0, 1], [0, 2]]
    figure = Figure((7 + 5 * len(planes), 4.8), dpi=110, layout="constrained")
    figure.suptitle(title, parse_math=False)
    axes = figure.subplots(1, 1 + len(planes), width_ratios=[1.4] + [1] * len(planes))
    show_sinogram(data, time, axes[0], start=delay, title="traces, without their offsets")
    for ax, plane in zip(axes[1:], planes, strict=True):
        show_geometry(positions[:, plane], fov[plane], ax, "".join("xyz"[a] for a in plane))
    return figure


def show_geometry(positions: np.ndarray, fov: np.ndarray, ax: Axes, names: str = "xy") -> None:
    """Sensors in a plane, coloured by their row, so that a scrambled order shows."""
    x, y = 1e3 * positions.T
    dots = ax.scatter(x, y, c=np.arange(len(positions)), s=12, cmap="viridis")
    (left, bottom), (width, height) = 1e3 * fov[:, 0], 1e3 * np.ptp(fov, axis=1)
    ax.add_patch(Rectangle((left, bottom), width, height, fill=False, linestyle="--"))
    ax.set(xlabel=f"{names[0]} (mm)", ylabel=f"{names[1]} (mm)", title="sensors and field of view")
    ax.set_aspect("equal", adjustable="datalim")
    ax.autoscale_view()
    ax.figure.colorbar(dots, ax=ax, shrink=0.85, label="sensor")
