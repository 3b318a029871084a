"""Choosing how to draw RSF data from their axes and header, and laying out the panels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qscatter.errors import QscatterError
from qscatter.figures.canvas import PANEL_SIZE, new_figure
from qscatter.figures.panels import Curve, caption, colour_limits, draw_curves, draw_image, draw_wiggles, runs_down
from qscatter.figures.wells import draw_tracks
from qscatter.files.rsf.curves import curve_names, level_values
from qscatter.files.rsf.whole import Dataset
from qscatter.signal.axes import Axis


@dataclass(frozen=True)
class Style:
    """The choices of `plot` that hold for every panel."""

    kind: str = "auto"
    limits: tuple[float, float] | None = None
    percentile: float = 99.5
    signed: bool | None = None
    colours: str | None = None
    shared: bool = True
    columns: int = 3
    size: tuple[float, float] = PANEL_SIZE


class Image(NamedTuple):
    """A panel that shows a section or a map, over which more can be drawn."""

    panel: Axes
    view: Dataset
    section: bool


def _quantity(view: Dataset) -> str:
    return caption(view.header.get("label", ""), view.header.get("unit", "")) or "Amplitude"


def _curves(view: Dataset, name: str, error: Dataset | None = None) -> list[Curve]:
    rows = np.atleast_2d(view.data)
    names = [listed for listed, _ in curve_names(view.header, view.axes, name or "the input")] or [name] * len(rows)
    errors = np.atleast_2d(error.data) if error else [None] * len(rows)
    along = level_values(view.header, view.axes[0])
    return [Curve(along, values, label, spread) for values, label, spread in zip(rows, names, errors, strict=True)]


def _are_logs(view: Dataset) -> bool:
    has_units = bool(view.header.get("units", "").strip(","))
    return has_units and runs_down(view.axes[0])


def _draw_tracks(view: Dataset, title: str) -> Figure:
    """Logs: one narrow panel for each curve, since they share no scale."""
    captions = [caption(name, unit) for name, unit in curve_names(view.header, view.axes, "the input")]
    tracks = {name: [curve] for name, curve in zip(captions, _curves(view, ""), strict=True)}
    return draw_tracks(tracks, {}, title)


def _is_graph(view: Dataset, style: Style) -> bool:
    if style.kind == "auto":
        return len(view.axes) == 1 or bool(view.header.get("curves"))
    return style.kind == "curve"


def _graph_axis(view: Dataset) -> Axis:
    if view.axes[0].label == "Level" and view.header.get("depths"):
        return Axis(1, label="Depth", unit="m")
    return view.axes[0]


def _limits(view: Dataset, views: Sequence[Dataset], style: Style) -> tuple[float, float]:
    """The ends of the colour scale, which panels of one quantity may share."""
    if style.limits:
        return style.limits
    sharing = views if style.shared else [view]
    alike = [other.data for other in sharing if _quantity(other) == _quantity(view)]
    signed = style.signed
    if signed is None and view.header.get("signed") == "y":
        signed = True
    return colour_limits(alike, signed, style.percentile)


def _draw_grid(panel: Axes, view: Dataset, views: Sequence[Dataset], heading: str, style: Style) -> Image:
    if len(view.axes) == 1:
        raise QscatterError(f"kind={style.kind} needs two axes, and the data have one: use kind=curve")
    section = runs_down(view.axes[0]) if style.kind == "auto" else style.kind != "map"
    if style.kind == "wiggle":
        draw_wiggles(panel, view.data, view.axes)
        panel.set_title(heading)
    else:
        classes = view.header.get("classes")
        draw_image(
            panel,
            view.data,
            view.axes,
            label=_quantity(view),
            limits=_limits(view, views, style),
            colours=style.colours,
            title=heading,
            section=section,
            classes=classes.split(",") if classes else [],
        )
    return Image(panel, view, section)


def draw_datasets(
    views: Sequence[Dataset],
    names: Sequence[str],
    title: str,
    style: Style,
    over: Sequence[Dataset] = (),
    error: Dataset | None = None,
) -> tuple[Figure, list[Image]]:
    """A panel for each view. `names` are those of the views, then of the curves of `over`; `error` is the first's."""
    several = len(views) > 1
    if style.kind == "auto" and not several and _are_logs(views[0]):
        return _draw_tracks(views[0], title), []
    columns = min(style.columns, len(views))
    figure, panels = new_figure(math.ceil(len(views) / columns), columns, style.size)
    images = []
    for index, (panel, view, name) in enumerate(zip(panels, views, names, strict=False)):
        heading = ", ".join(filter(None, [name if several else title, view.header.get("slice")]))
        if _is_graph(view, style):
            curves = _curves(view, name, error if index == 0 else None)
            for extra, label in zip(over, names[len(views) :], strict=False):
                curves += _curves(extra, label)
            draw_curves(panel, curves, _graph_axis(view), _quantity(view), heading)
        else:
            images.append(_draw_grid(panel, view, views, heading, style))
    for panel in panels[len(views) :]:
        panel.remove()
    if several and title:
        figure.suptitle(title)
    return figure, images
