"""Images with axes in millimetres, and sinograms with time in microseconds."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from patnb.model import Grid, TimeAxis, checks
from patnb.model.checks import Array


def show_image(
    image: Array,
    grid: Grid,
    ax: Axes | None = None,
    *,
    title: str = "",
    colorbar: bool | str = True,
    names: Sequence[str] = "xy",
    **style: Any,
) -> AxesImage:
    """Draw a 2D ``image`` with its first axis to the right and its second upwards.

    ``colorbar`` may be the bar's label, ``names`` are those of the axes, and ``style`` goes to
    ``imshow``. Without ``ax`` it opens a new pyplot figure.
    """
    if grid.ndim != 2:
        raise ValueError(f"grid must be 2D, got {grid.ndim}D; draw a slice or a projection")
    values = checks.to_host(image)
    checks.require_shape("image", values.shape, grid.shape)
    extent = [
        1e3 * edge
        for axis, h in zip(grid.axes, grid.spacing, strict=True)
        for edge in (axis[0] - h / 2, axis[-1] + h / 2)
    ]
    style = {"cmap": "gray", "origin": "lower", "extent": extent} | style
    return _draw(values.T, ax, title, colorbar, [f"{name} (mm)" for name in names], style)


def show_sinogram(
    data: Array,
    time: TimeAxis,
    ax: Axes | None = None,
    *,
    title: str = "",
    colorbar: bool | str = True,
    start: float = 0.0,
    **style: Any,
) -> AxesImage:
    """Draw ``data`` with one row for each sensor, and its first sample at ``start`` seconds.

    White is zero. The largest 1 % of the samples saturate, so that a spike hides nothing.
    """
    values = checks.to_host(data)
    checks.require_shape("data", values.shape, (len(values), time.n_samples))
    sizes = np.abs(values[np.isfinite(values)], dtype=np.float64)
    limit = (np.percentile(sizes, 99) or sizes.max() or 1.0) if sizes.size else 1.0
    first, last = 1e6 * (start - time.dt / 2), 1e6 * (start + time.duration + time.dt / 2)
    defaults: dict[str, Any] = {
        "cmap": "RdBu_r",
        "aspect": "auto",
        "extent": (first, last, len(values) - 0.5, -0.5),
    }
    if "norm" not in style:
        defaults |= {"vmin": -limit, "vmax": limit}
    return _draw(values, ax, title, colorbar, ("time (µs)", "sensor"), defaults | style)


def _draw(
    rows: np.ndarray,
    ax: Axes | None,
    title: str,
    colorbar: bool | str,
    labels: Sequence[str],
    style: dict[str, Any],
) -> AxesImage:
    if ax is None:
        from matplotlib import pyplot  # importing it picks a backend, which commands do not need

        ax = pyplot.subplots(layout="constrained")[1]
    drawn = ax.imshow(rows, **style)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.set_title(title, parse_math=False)  # a title may hold a file name with a $ in it
    if colorbar:
        label = colorbar if isinstance(colorbar, str) else ""
        ax.figure.colorbar(drawn, ax=ax, shrink=0.85).set_label(label, parse_math=False)
    return drawn
