"""The studies' line plots."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from patnb.plotting.saving import save_figure

_FEW_POINTS = 8


class Panel(NamedTuple):
    title: str
    xlabel: str
    ylabel: str
    curves: Mapping[str, tuple[Any, Any]]  # a label, and its x and y
    xscale: str = "linear"
    yscale: str = "linear"


def save_curves(path: Path, rows: Sequence[Sequence[Panel]]) -> None:
    width = 6.0 if len(rows[0]) == 1 else 3.6 * len(rows[0])
    figure = Figure(figsize=(width, 3.3 * len(rows)), layout="constrained")
    axes = figure.subplots(len(rows), len(rows[0]), squeeze=False)
    for ax, panel in zip(axes.flat, [panel for row in rows for panel in row], strict=True):
        # Curves often coincide, so they differ in more than colour.
        styles = cycle(zip(("-", "--", "-.", ":"), "os^x", strict=True))
        for (label, (x, y)), (line, marker) in zip(panel.curves.items(), styles, strict=False):
            few = len(x) <= _FEW_POINTS
            ax.plot(x, np.asarray(y), line, marker=marker if few else "", mfc="none", label=label)
            if few and panel.xscale == "linear":
                ax.set_xticks(x)
        ax.set(title=panel.title, xlabel=panel.xlabel, ylabel=panel.ylabel)
        if panel.xscale != "linear":
            ax.set_xscale(panel.xscale)
        ax.set_yscale(panel.yscale)
        ax.grid(alpha=0.3)
        ax.legend(fontsize="small")
    save_figure(figure, path, dpi=100)
