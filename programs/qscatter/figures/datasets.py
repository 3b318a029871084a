"""Choosing how to draw RSF data from their axes and header, and laying out the panels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qscatter.errors import QscatterError
from qscatter.figures import graphs, maps
from qscatter.figures.canvas import PANEL_SIZE, new_figure
from qscatter.figures.depth_sections import against_depth, balanced, is_vsp, listed_depths, with_time_named
from qscatter.figures.lettering import add_note, in_figures
from qscatter.figures.limits import without_spikes
from qscatter.figures.panels import (
    Colouring,
    Curve,
    caption,
    draw_curves,
    draw_image,
    draw_wiggles,
    edges,
    is_drawn_down,
    runs_down,
)
from qscatter.figures.scales import Scale, shared_scales
from qscatter.files.rsf.whole import Dataset
from qscatter.signal.axes import Array, Axis

Range = tuple[float, float]
_DEPTH = Axis(1, label="Depth", unit="m")


@dataclass(frozen=True)
class Style:
    """The choices of `plot` that hold for every panel."""

    kind: str = "auto"
    limits: Range | None = None
    percentile: float = 99.5
    signed: bool | None = None
    colours: str | None = None
    shared: bool = True
    columns: int = 3
    size: tuple[float, float] = PANEL_SIZE
    weak: str = "own"
    coordinates: str = "auto"
    balance: bool | None = None
    inverse: bool | None = None
    xlim: Range | None = None
    ylim: Range | None = None


class Image(NamedTuple):
    """A panel that shows a section or a map, over which more can be drawn."""

    panel: Axes
    view: Dataset
    section: bool
    in_xy: bool = False  # whether a map is in true X and Y, and not on the view's axes
    depths: Array | None = None  # where the levels of a section are drawn, if not at their numbers


class _Graph(NamedTuple):
    panel: Axes
    view: Dataset
    curves: list[Curve]
    heading: str


class _Grid(NamedTuple):
    panel: Axes
    view: Dataset
    heading: str


def _quantity(view: Dataset) -> str:
    return caption(view.header.get("label", ""), view.header.get("unit", "")) or "Amplitude"


def _is_graph(view: Dataset, style: Style) -> bool:
    if style.kind != "auto":
        return style.kind == "curve"
    if view.header.get("curves"):
        return True
    return len(view.axes) == 1 and not (style.coordinates == "xy" and maps.placing_of(view))


def _overlap(limits: Range, values: Array | Range) -> float:
    return float(min(max(limits), max(values)) - max(min(limits), min(values)))


def _in_true_places(style: Style, ranges: Sequence[tuple[Range | None, Axis, Array]]) -> bool:
    """Whether numbered axes give way to X and Y, or depth. Each of `ranges` has the user's limits, axis and places.

    Limits are taken to be line or level numbers, unless most of their span lies off the axis and more on the places.
    """
    if style.coordinates != "auto":
        return style.coordinates == "xy"
    for limits, axis, places in ranges:
        if limits and _overlap(limits, edges(axis)) >= min(np.ptp(limits) / 2, _overlap(limits, places)):
            return False
    return True


def _in_xy(view: Dataset, style: Style) -> bool:
    if not maps.placing_of(view):
        if style.coordinates == "xy" and not all(axis.unit for axis in view.axes):
            raise QscatterError("coordinates=xy needs a survey that was read with coordinates, by sffromsegy grid=y")
        return False
    if len(view.axes) == 1:
        return True
    return _in_true_places(style, list(zip((style.xlim, style.ylim), view.axes, maps.outline(view), strict=True)))


def _scales(views: Sequence[Dataset], style: Style) -> list[Scale]:
    """The colour scale of each view, which those of one quantity may share."""
    if style.limits:
        return [Scale(style.limits)] * len(views)
    families: dict[object, list[int]] = {}
    for index, view in enumerate(views):
        families.setdefault(_quantity(view) if style.shared else index, []).append(index)
    scales: dict[int, Scale] = {}
    for members in families.values():
        signed = style.signed
        if signed is None and any(views[k].header.get("signed") == "y" for k in members):
            signed = True
        arrays = [views[k].data for k in members]
        if style.percentile < 100:
            arrays = [without_spikes(views[k].data, traces=runs_down(views[k].axes[0])) for k in members]
        found = shared_scales(arrays, signed=signed, percentile=style.percentile, part_weak=style.weak == "own")
        scales |= dict(zip(members, found, strict=True))
    return [scales[index] for index in range(len(views))]


def _draw_section(grid: _Grid, colouring: Colouring, style: Style) -> Image:
    panel, view, heading = grid
    depths = listed_depths(view)
    if depths is not None and not _in_true_places(style, [(style.xlim, view.axes[1], depths)]):
        depths = None
    if style.kind == "wiggle":
        axes = view.axes if depths is None else (view.axes[0], _DEPTH)
        draw_wiggles(panel, view.data, axes, places=depths, within=style.xlim)
        panel.set_title(heading)
    else:
        shown = view if depths is None else against_depth(view, depths)
        _draw_coloured(grid._replace(view=shown), colouring, style, section=True)
    return Image(panel, view, section=True, depths=depths)


def _draw_coloured(grid: _Grid, colouring: Colouring, style: Style, section: bool) -> None:
    draw_image(
        grid.panel,
        grid.view.data,
        grid.view.axes,
        label=colouring.label,
        limits=colouring.limits,
        colours=style.colours,
        title=grid.heading,
        section=section,
        classes=colouring.classes,
    )


def _draw_map(grid: _Grid, colouring: Colouring, style: Style) -> Image:
    panel, view, heading = grid
    if _in_xy(view, style):
        maps.draw_true_map(panel, view, colouring, heading)
        return Image(panel, view, section=False, in_xy=True)
    _draw_coloured(grid, colouring, style, section=False)
    if style.coordinates != "lines" and (aspect := maps.true_aspect(view.axes)):
        panel.set_aspect(aspect)
    return Image(panel, view, section=False)


def _draw_grid(grid: _Grid, scale: Scale, style: Style) -> Image:
    view = grid.view
    if len(view.axes) == 1 and not (style.kind in ("auto", "map") and maps.placing_of(view)):
        raise QscatterError(f"kind={style.kind} needs two axes, and the data have one: use kind=curve")
    classes = view.header["classes"].split(",") if view.header.get("classes") else []
    colouring = Colouring(_quantity(view), scale.limits, style.colours, classes)
    section = style.kind != "map"
    if style.kind == "auto":
        section = runs_down(view.axes[0]) or (len(view.axes) == 2 and view.axes[1].label == "Level")
    image = _draw_section(grid, colouring, style) if section else _draw_map(grid, colouring, style)
    if scale.finer != 1 and not classes and style.kind != "wiggle":
        add_note(grid.panel, f"Own colour scale, {in_figures(scale.finer, 2)} times finer")
    return image


def _prepared(view: Dataset, style: Style) -> Dataset:
    balance = style.balance
    if is_vsp(view):
        view = with_time_named(view)
        if balance is None:
            balance = not style.limits
    return balanced(view) if balance and len(view.axes) == 2 else view


def _draw_grids(grids: Sequence[_Grid], style: Style) -> list[Image]:
    grids = [grid._replace(view=_prepared(grid.view, style)) for grid in grids]
    scales = _scales([grid.view for grid in grids], style)
    return [_draw_grid(grid, scale, style) for grid, scale in zip(grids, scales, strict=True)]


def _draw_graphs(family: Sequence[_Graph], style: Style) -> None:
    """Graphs of one quantity, on one scale."""
    first = family[0].view
    label = _quantity(first)
    down = is_drawn_down(graphs.graph_axis(first))
    value_limits = style.xlim if down else style.ylim
    curves = [graph.curves for graph in family]
    inverse = style.inverse
    if inverse is None:
        inverse = not value_limits and any(map(graphs.needs_inverse, curves))
    if inverse and graphs.is_q(label):
        curves = [[graphs.inverted(curve) for curve in each] for each in curves]
        label = graphs.inverse_label(label)
    for graph, each in zip(family, curves, strict=True):
        draw_curves(graph.panel, each, graphs.graph_axis(graph.view), label, graph.heading)
    panels = [graph.panel for graph in family]
    every_curve = [curve for each in curves for curve in each]
    if graphs.is_resistivity(first.header.get("label", ""), first.header.get("unit", "")):
        for panel in panels:
            graphs.use_log_scale(panel, every_curve, down)
    elif graphs.is_q(label):
        graphs.hold_wild_q(panels, every_curve, down)
    elif len(family) > 1:
        graphs.share_value_axis(panels, every_curve, down)


def draw_datasets(
    views: Sequence[Dataset],
    names: Sequence[str],
    title: str,
    style: Style,
    over: Sequence[Dataset] = (),
    error: Dataset | None = None,
) -> tuple[Figure, list[Image]]:
    """A panel for each view. `names` are those of the views, then of the curves of `over`; `error` is the first's."""
    if style.kind == "auto" and all(map(graphs.are_logs, views)):
        logs = [(view, name) for view, name in zip([*views, *over], names, strict=True) if graphs.are_logs(view)]
        return graphs.draw_logs(logs, title), []
    several = len(views) > 1
    columns = min(style.columns, len(views))
    figure, panels = new_figure(math.ceil(len(views) / columns), columns, style.size)
    grids = []
    families: dict[object, list[_Graph]] = {}
    for index, (panel, view, name) in enumerate(zip(panels, views, names, strict=False)):
        heading = ", ".join(filter(None, [name if several else title, view.header.get("slice")]))
        if not _is_graph(view, style):
            grids.append(_Grid(panel, view, heading))
            continue
        curves = graphs.curves_of(view, name, error if index == 0 else None)
        for extra, label in zip(over, names[len(views) :], strict=False):
            curves += graphs.curves_of(extra, label)
        alike = (_quantity(view), is_drawn_down(graphs.graph_axis(view)))
        families.setdefault(alike if style.shared else index, []).append(_Graph(panel, view, curves, heading))
    for family in families.values():
        _draw_graphs(family, style)
    images = _draw_grids(grids, style)
    for panel in panels[len(views) :]:
        panel.remove()
    if images and all(panel.get_aspect() != "auto" for panel in panels[: len(views)]):
        figure.set_layout_engine("compressed")  # keeps each colour bar as tall as its map
    if several and title:
        figure.suptitle(title)
    return figure, images
