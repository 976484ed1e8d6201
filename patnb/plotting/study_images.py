"""The studies' pictures. As in the paper, depth (axis 0) runs downwards."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from patnb.plotting.saving import save_figure

_COLUMNS = 4
_MATERIAL_COLOURS = ("#d9534f", "#337ab7", "#f0c040")


def save_gallery(path: Path, images: Sequence[tuple[str, np.ndarray]]) -> None:
    """Titled images, each on its own colour scale."""
    columns = min(_COLUMNS, len(images))
    rows = math.ceil(len(images) / columns)
    figure = Figure(figsize=(3.0 * columns, 2.5 * rows), layout="compressed")
    for place, (title, image) in enumerate(images, start=1):
        ax = figure.add_subplot(rows, columns, place, xticks=[], yticks=[])
        ax.set_title(title, fontsize="medium")
        ticks = MaxNLocator(6, steps=[1, 2, 5, 10])  # steps of 0.25 crowd the next image
        figure.colorbar(ax.imshow(image, cmap="magma", vmin=0), ax=ax, shrink=0.85, ticks=ticks)
    save_figure(figure, path, dpi=100)


def save_scenario(
    path: Path, materials: np.ndarray, names: Sequence[str], p0: np.ndarray, sensors: np.ndarray
) -> None:
    """A map of three materials beside ``p0`` and the sensors, on a square of side 1 m."""
    figure = Figure(figsize=(8.4, 4.8), layout="compressed")
    left, right = figure.subplots(1, 2, sharey=True)
    first, last = -0.5 / len(p0), 1 - 0.5 / len(p0)
    extent = (first, last, last, first)
    colours = ListedColormap(_MATERIAL_COLOURS)
    left.imshow(materials, colours, vmin=0, vmax=2, extent=extent, interpolation="nearest")
    patches = [Patch(color=c, label=name) for c, name in zip(_MATERIAL_COLOURS, names, strict=True)]
    figure.legend(handles=patches, loc="outside lower center", ncols=3, fontsize="small")
    left.set(title="materials", xlabel="y (m)", ylabel="depth x (m)")
    right.imshow(p0, "magma", extent=extent)
    right.plot(sensors[:, 1], sensors[:, 0], "w.", markersize=2)
    right.set(title=f"initial pressure, and {len(sensors)} sensors", xlabel="y (m)")
    save_figure(figure, path, dpi=100)
