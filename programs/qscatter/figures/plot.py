"""One call from data to a figure, for notebooks and for sffigure."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.figures.canvas import PANEL_SIZE, Picture, settings_restored
from qscatter.figures.datasets import Style, draw_datasets
from qscatter.figures.maps import placing_of
from qscatter.figures.overlays import overlay_horizon, overlay_logs, overlay_wells, overlay_wiggles
from qscatter.figures.panels import runs_down
from qscatter.figures.views import named_maps, time_slices, view_of
from qscatter.files.arguments import file_errors
from qscatter.files.in_memory import DatasetReader, TraceSource
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.rsf.whole import Dataset, as_dataset, as_numbers, describe, is_labelled
from qscatter.files.staging import PathLike
from qscatter.files.tables.reader import Table, load_table
from qscatter.signal.axes import require_same_grid
from qscatter.signal.units import unit_factor

_CHOICES = {
    "kind": ("auto", "section", "map", "wiggle", "curve"),
    "weak": ("own", "shared"),
    "coordinates": ("auto", "xy", "lines"),
}
Drawable = ArrayLike | Dataset | RsfReader


def _source(value: Any, name: str) -> TraceSource:
    return value if isinstance(value, RsfReader) else DatasetReader(as_dataset(value, name), name)


def _sources(values: Any, name: str) -> list[TraceSource]:
    """One array stands for a list of one."""
    if is_labelled(values) or not isinstance(values, list | tuple):
        values = [values]
    return [_source(value, name) for value in values]


def _default_name(source: TraceSource) -> str:
    if isinstance(source, DatasetReader):
        return source.keys.get("label", "")
    return Path(source.path).stem if source.path else "input"


def _table(value: Any, name: str) -> Table:
    """A table from its file, or from a mapping of headings to columns."""
    if isinstance(value, Table):
        return value
    if isinstance(value, str | os.PathLike):
        with file_errors("read", os.fspath(value)):
            return load_table(os.fspath(value))
    if (
        not hasattr(value, "items")
        or len({len(column) for _, column in value.items() if hasattr(column, "__len__")}) != 1
    ):
        raise QscatterError(f"{name} must be a table's path, or a dict of columns of one length, not {describe(value)}")
    headings = [str(heading).removesuffix(")").partition("(") for heading in value]
    rows = [list(map(str, row)) for row in zip(*(column for _, column in value.items()), strict=True)]
    return Table(
        source=name,
        names=[heading.strip() for heading, _, _ in headings],
        units=[unit for _, _, unit in headings],
        rows=rows,
        lines=list(range(1, len(rows) + 1)),
        decimal=".",
    )


def _numbers(value: Any, name: str, count: int | None = None) -> Any:
    """A tuple of numbers, or None for None."""
    if value is None:
        return None
    numbers = as_numbers(value)
    if numbers is None or numbers.ndim > 1 or count not in (None, numbers.size):
        wanted = {None: "numbers", 1: "a number", 2: "two numbers"}[count]
        raise QscatterError(f"{name} must be {wanted}, not {describe(value)}")
    return tuple(numbers.ravel().tolist())


def _require_usable(style: Style) -> None:
    for name, options in _CHOICES.items():
        chosen = getattr(style, name)
        if not isinstance(chosen, str) or chosen not in options:
            raise QscatterError(f"{name} must be one of {', '.join(options)}, not {describe(chosen)}")
    if style.colours and str(style.colours) not in matplotlib.colormaps:
        raise QscatterError(f"color={style.colours} is not a Matplotlib colour map; try gray, viridis or RdBu_r")
    if not _numbers(style.percentile, "pclip", 1) or not 50 < style.percentile <= 100:
        raise QscatterError(f"pclip={style.percentile} must be above 50 and at most 100")
    if not _numbers(style.columns, "columns", 1) or style.columns < 1 or style.columns % 1:
        raise QscatterError(f"columns={style.columns} must be a whole number from 1")
    if not style.size or min(style.size) <= 0:
        raise QscatterError(f"size={style.size} must be a width and a height, in inches")


def _set_ranges(figure: Figure, xlim: tuple[float, float] | None, ylim: tuple[float, float] | None) -> None:
    for panel in figure.axes:
        if panel.get_label() == "<colorbar>":
            continue
        # A logarithmic scale cannot reach limits of zero or less.
        if xlim and min(xlim) <= 0 and panel.get_xscale() == "log":
            panel.set_xscale("linear")
        if ylim and min(ylim) <= 0 and panel.get_yscale() == "log":
            panel.set_yscale("linear")
        if xlim:
            panel.set_xlim(*xlim)
        if ylim:
            panel.set_ylim(*sorted(ylim, reverse=bool(panel.yaxis_inverted())))


def _has_vertical(source: TraceSource) -> bool:
    first = source.axes[0]
    return runs_down(first) or (not first.label and sum(axis.n > 1 for axis in source.axes) > 2)


def _panel_views(
    panels: Sequence[TraceSource], names: Sequence[str], cuts: Sequence[float], times: Sequence[float]
) -> tuple[list[Dataset], list[str]]:
    """What each panel shows, and its name. Each of `times` gives a panel, as does each of a file's named maps."""
    if times and not any(map(_has_vertical, panels)):
        raise QscatterError(f"time= slices axis 1, which is not time or depth in {panels[0].name}: leave it out")
    views: list[Dataset] = []
    panel_names = []
    vertical = next(filter(_has_vertical, panels), panels[0]).axes[0]
    for source, name in zip(panels, names, strict=False):
        if times and _has_vertical(source):
            factor = unit_factor(vertical.unit, source.axes[0].unit, "time=")
            views += time_slices(source, [time * factor for time in times], cuts)
            panel_names += [name] * len(times)
        elif not cuts and (maps := named_maps(source)):
            views += maps.values()
            panel_names += [f"{name}: {curve}".removeprefix(": ") for curve in maps]
        else:
            views.append(view_of(source, cuts))
            panel_names.append(name)
    return views, panel_names


def plot(
    data: Drawable,
    *,
    title: str = "",
    kind: str = "auto",
    beside: Drawable | Sequence[Drawable] = (),
    names: Sequence[str] = (),
    over: Drawable | Sequence[Drawable] = (),
    error: Drawable | None = None,
    wiggle: Drawable | None = None,
    wells: PathLike | Mapping[str, Any] | Table | None = None,
    logs: PathLike | Mapping[str, Any] | Table | None = None,
    at: float | Sequence[float] = (),
    xlim: tuple[float, float] | None = None,
    ylim: tuple[float, float] | None = None,
    limits: tuple[float, float] | None = None,
    pclip: float = 99.5,
    signed: bool | None = None,
    color: str | None = None,
    shared: bool = True,
    columns: int = 3,
    size: tuple[float, float] = PANEL_SIZE,
    time: float | Sequence[float] = (),
    coordinates: str = "auto",
    weak: str = "own",
    balance: bool | None = None,
    inverse: bool | None = None,
) -> Figure:
    """Draw sections, maps, curves and logs, as `sffigure` does.

    Data against time or depth make a section, other grids a map, and one-axis data or named curves a graph. Signed
    quantities get a scale centred on zero. Of a cube, the middle section is drawn, or the slices at `time`.

    Parameters
    ----------
    data : Dataset, DataArray or array, any unit
        What to draw. Its labels and units name the axes and the colour bar.
    title : text, no unit, default ''
        The title of the figure.
    kind : "auto", "section", "map", "wiggle" or "curve", no unit, default 'auto'
        How to draw the data.
    beside : one or a list of the kinds of `data`, any unit, default ()
        More data, each in its own panel.
    names : list of text, no unit, default ()
        A name for `data`, then for each of `beside` and `over`. Those left out are their labels.
    over : one or a list of the kinds of `data`, any unit, default ()
        Curves to add to a graph, or horizons to draw on a section.
    error : Dataset, DataArray or array, in the unit of `data`, default None
        Half-widths to shade around a curve.
    wiggle : Dataset or DataArray, any unit, default None
        Traces to draw as wiggles over a section.
    wells : path of a table or dict of columns, in the units of its headings or else the axes, default None
        Well names and positions, with a row for each point of a path: `{"Well": [...], "X (m)": [...], ...}`.
    logs : path of a table or dict of columns, in the units of its headings or else the axes, default None
        Logs to draw over a section: position, time (or depth) and value.
    at : number or list of numbers, in the units of their axes, default ()
        Where to slice each axis that is not drawn.
    xlim : two numbers, in the unit of the horizontal axis, default None
        Its range.
    ylim : two numbers, in the unit of the vertical axis, default None
        Its range.
    limits : two numbers, in the unit of `data`, default None
        The range of the colour scale.
    pclip : float, percent, default 99.5
        The percentile at which the colour scale ends, without `limits`.
    signed : bool, no unit, default None
        Centre the colour scale on zero; by default if the data have negative values.
    color : text, no unit, default None
        The name of a Matplotlib colour map.
    shared : bool, no unit, default True
        Panels of one quantity share their colour scale, or their axis of values.
    columns : int, no unit, default 3
        Panels in a row.
    size : two numbers, inches, default (5.0, 3.8)
        The width and height of a panel.
    time : number or list of numbers, in the unit of axis 1, default ()
        Times (or depths) at which to slice a cube, each in its own panel.
    coordinates : "auto", "xy" or "lines", no unit, default 'auto'
        Draw maps in true X and Y and a VSP's levels at their depths, or keep to line and level numbers. "auto" takes
        the first where the header allows, unless `xlim` or `ylim` is in line numbers.
    weak : "own" or "shared", no unit, default 'own'
        The colour scale of a panel that would be blank on the shared one.
    balance : bool, no unit, default None
        Divide each trace by its peak; by default those of a VSP, without `limits`.
    inverse : bool, no unit, default None
        Draw a curve of Q as 1/Q; by default if Q is negative somewhere, or its bar is unbounded.

    Returns
    -------
    matplotlib.figure.Figure
        It shows as the last value of a notebook's cell, and `savefig` writes it. It is not known to pyplot.
    """
    style = Style(
        kind=kind,
        limits=_numbers(limits, "limits", 2),
        percentile=pclip,
        signed=signed,
        colours=color,
        shared=shared,
        columns=columns,
        size=_numbers(size, "size", 2),
        weak=weak,
        coordinates=coordinates,
        balance=balance,
        inverse=inverse,
        xlim=_numbers(xlim, "xlim", 2),
        ylim=_numbers(ylim, "ylim", 2),
    )
    _require_usable(style)
    cuts = _numbers(at, "at") or ()
    times = _numbers(time, "time") or ()
    if times and (wiggle is not None or error is not None or _sources(over, "over")):
        raise QscatterError("time= draws slices, which take no over=, wiggle= or error=: leave those out")
    panels = [_source(data, "data"), *_sources(beside, "beside")]
    extras = _sources(over, "over")
    names = [names] if isinstance(names, str) else list(names)
    names += [_default_name(source) if len(panels + extras) > 1 else "" for source in (panels + extras)[len(names) :]]
    views, panel_names = _panel_views(panels, names, cuts, times)
    extra_names = names[len(panels) :]
    names = panel_names + extra_names
    spread = None
    if error is not None:
        errors = _source(error, "error")
        spread = view_of(errors, cuts)
        require_same_grid(views[0].axes, spread.axes, ("the input", errors.name))
    is_overlaid = bool(extras) or wiggle is not None
    if is_overlaid and coordinates == "auto" and any(map(placing_of, views)):
        style = replace(style, coordinates="lines")  # which horizons and wiggles are given in
    with settings_restored():
        figure, images = draw_datasets(views, names, title, style, [view_of(each, cuts) for each in extras], spread)
        _set_ranges(figure, style.xlim, style.ylim)
        for image in images:
            if wiggle is not None:
                traces = _source(wiggle, "the array")
                overlay_wiggles(image, view_of(traces, cuts), traces.name, balance)
            for horizon, name in zip(extras, extra_names, strict=False):
                overlay_horizon(image, view_of(horizon, cuts, drawn=1), name, horizon.name)
            if logs is not None and image.section:
                overlay_logs(image, _table(logs, "logs"))
            if wells is not None:
                overlay_wells(image, _table(wells, "wells"), may_grow=not (style.xlim or style.ylim))
        assert isinstance(figure, Picture)
        figure.finish()
    return figure
