"""Choosing how to draw RSF data from their axes and header, and laying out the panels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qscatter.errors import QscatterError
from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import Curve, caption, colour_limits, draw_curves, draw_image, draw_wiggles, runs_down
from qscatter.figures.wells import draw_tracks
from qscatter.files.rsf.curves import curve_names, level_values
from qscatter.files.rsf.whole import Dataset
from qscatter.signal.axes import Axis


@dataclass(frozen=True)
class Style:
    kind: str = "auto"
    limits: tuple[float, float] | None = None
    percentile: float = 99.5
    signed: bool | None = None
    colours: str | None = None
    shared: bool = True
    columns: int = 3
    size: tuple[float, float] = (5.0, 3.8)


def _quantity(view: Dataset) -> str:
    return caption(view.header.get("label", ""), view.header.get("unit", "")) or "Amplitude"


def _curves(view: Dataset, name: str, error: Dataset | None = None) -> list[Curve]:
    rows = np.atleast_2d(view.data)
    names = [listed for listed, _ in curve_names(view.header, view.axes, name or "the input")] or [name] * len(rows)
    errors = np.atleast_2d(error.data) if error else [None] * len(rows)
    along = level_values(view.header, view.axes[0])
    return [Curve(along, *parts) for parts in zip(rows, names, errors, strict=True)]


def _draw_tracks(view: Dataset, title: str) -> Figure:
    """Logs: one narrow panel for each curve, since they share no scale."""
    captions = [caption(*pair) for pair in curve_names(view.header, view.axes, "the input")]
    return draw_tracks({name: [curve] for name, curve in zip(captions, _curves(view, ""), strict=True)}, {}, title)


def draw_datasets(
    views: Sequence[Dataset],
    names: Sequence[str],
    title: str,
    style: Style,
    over: Sequence[Dataset] = (),
    error: Dataset | None = None,
) -> tuple[Figure, list[tuple[Axes, Dataset, bool]]]:
    """A panel for each view. Returns the figure and its images, as (panel, view, whether it is a section)."""
    first = views[0]
    if (
        style.kind == "auto"
        and len(views) == 1
        and first.header.get("units", "").strip(",")
        and runs_down(first.axes[0])
    ):
        return _draw_tracks(first, title), []
    columns = min(style.columns, len(views))
    figure, panels = new_figure(-(-len(views) // columns), columns, style.size)
    images = []
    for index, (panel, view, name) in enumerate(zip(panels, views, names, strict=False)):
        heading = ", ".join(filter(None, [name if len(views) > 1 else title, view.header.get("slice")]))
        if style.kind == "curve" or (style.kind == "auto" and (len(view.axes) == 1 or view.header.get("curves"))):
            curves = _curves(view, name, None if index else error)
            for extra, label in zip(over, names[len(views) :], strict=False):
                curves += _curves(extra, label)
            levels = view.axes[0].label == "Level" and view.header.get("depths")
            draw_curves(
                panel, curves, Axis(1, label="Depth", unit="m") if levels else view.axes[0], _quantity(view), heading
            )
            continue
        if len(view.axes) == 1:
            raise QscatterError(f"kind={style.kind} needs two axes, and the data have one: use kind=curve")
        section = runs_down(view.axes[0]) if style.kind == "auto" else style.kind != "map"
        if style.kind == "wiggle":
            draw_wiggles(panel, view.data, view.axes)
            panel.set_title(heading)
        else:
            alike = [other.data for other in (views if style.shared else [view]) if _quantity(other) == _quantity(view)]
            signed = True if style.signed is None and view.header.get("signed") == "y" else style.signed
            limits = style.limits or colour_limits(alike, signed, style.percentile)
            classes = view.header["classes"].split(",") if view.header.get("classes") else []
            draw_image(panel, view.data, view.axes, _quantity(view), limits, style.colours, heading, section, classes)
        images.append((panel, view, section))
    for panel in panels[len(views) :]:
        panel.remove()
    if len(views) > 1 and title:
        figure.suptitle(title)
    return figure, images
