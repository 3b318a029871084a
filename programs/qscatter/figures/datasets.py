"""Choosing how to draw RSF data from their axes and header, and laying out the panels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qscatter.errors import QscatterError
from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import Curve, caption, colour_limits, draw_curves, draw_image, draw_wiggles, runs_down
from qscatter.files.curves import curve_names, level_values
from qscatter.files.rsf import Dataset


@dataclass(frozen=True)
class Style:
    kind: str = "auto"
    limits: tuple[float, float] | None = None
    percentile: float = 99.5
    signed: bool | None = None
    colours: str | None = None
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
    curves = curve_names(view.header, view.axes, "the input")
    columns = min(len(curves), 10)
    figure, panels = new_figure(-(-len(curves) // columns), columns, (1.6, 6.0))
    for index, (panel, curve, (name, unit)) in enumerate(zip(panels, _curves(view, ""), curves, strict=False)):
        draw_curves(panel, [curve], view.axes[0], unit, name)
        panel.set_ylim(curve.along.max(), curve.along.min())
        if index % columns:
            panel.set(ylabel="", yticklabels=[])
    for panel in panels[len(curves) :]:
        panel.remove()
    figure.suptitle(title)
    return figure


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
            draw_curves(panel, curves, view.axes[0], _quantity(view), heading)
            continue
        if len(view.axes) == 1:
            raise QscatterError(f"kind={style.kind} needs two axes, and the data have one: use kind=curve")
        section = runs_down(view.axes[0]) if style.kind == "auto" else style.kind != "map"
        if style.kind == "wiggle":
            draw_wiggles(panel, view.data, view.axes)
            panel.set_title(heading)
        else:
            alike = [other.data for other in views if _quantity(other) == _quantity(view)]
            signed = True if style.signed is None and view.header.get("signed") == "y" else style.signed
            limits = style.limits or colour_limits(alike, signed, style.percentile)
            draw_image(panel, view.data, view.axes, _quantity(view), limits, style.colours, heading, section)
        images.append((panel, view, section))
    for panel in panels[len(views) :]:
        panel.remove()
    if len(views) > 1 and title:
        figure.suptitle(title)
    return figure, images
