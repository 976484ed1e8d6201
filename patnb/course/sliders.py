"""Sliders that leave a picture behind for readers without a kernel."""

import io
import numbers
from collections.abc import Callable, Iterable
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure


def slider(draw: Callable[..., Figure], **controls: tuple[Iterable[Any], Any]) -> None:
    """Show the figure that ``draw`` returns, with a slider for each of its arguments.

    Each control is ``name=(values, start)``. The output holds both the widget and a picture at
    the starting values, and a viewer shows the better one that it can.
    """
    from IPython.display import display

    options = {name: list(values) for name, (values, _) in controls.items()}
    start = {name: _nearest(name, options[name], value) for name, (_, value) in controls.items()}
    picture = _png(draw(**start))
    settings = ", ".join(f"{name} = {_label(value)}" for name, value in start.items())
    output = _widget(draw, options, start, picture)
    display(output | {"image/png": picture, "text/plain": f"<Slider at {settings}>"}, raw=True)


def _widget(
    draw: Callable[..., Figure], options: dict[str, list], start: dict[str, Any], picture: bytes
) -> dict[str, Any]:
    try:
        import ipywidgets
    except ImportError:
        return {}
    image = ipywidgets.Image(
        value=picture, layout={"max_width": "100%", "align_self": "flex-start"}
    )
    sliders = {
        name: ipywidgets.SelectionSlider(
            options=[(_label(value), value) for value in values],
            value=start[name],
            description=name.replace("_", " "),
            continuous_update=False,
            style={"description_width": "initial"},
            layout={"width": "32em"},
        )
        for name, values in options.items()
    }

    def redraw(_change: object) -> None:
        image.value = _png(draw(**{name: control.value for name, control in sliders.items()}))

    for control in sliders.values():
        control.observe(redraw, "value")
    return ipywidgets.VBox([*sliders.values(), image])._repr_mimebundle_()


def _nearest(name: str, values: list[Any], start: Any) -> Any:
    if start in values:
        return values[values.index(start)]
    if values and all(isinstance(value, numbers.Real) for value in [start, *values]):
        return min(values, key=lambda value: abs(value - start))
    raise ValueError(f"{name} must start at one of its values {values}, got {start!r}")


def _label(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _png(fig: Figure) -> bytes:
    file = io.BytesIO()
    fig.savefig(file, format="png")
    plt.close(fig)
    return file.getvalue()
