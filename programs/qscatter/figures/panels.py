"""Sections, maps, wiggles and curves, each drawn into one panel."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, ListedColormap
from matplotlib.patheffects import withStroke

from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures

_CLASS_COLOURS = ["#f1ead7", "#a9d3ec", "#f9c5d1", "#ee7a6c", "#a8181d", "#3d1152"]
_GAP_COLOUR = "0.7"  # grey
_WIGGLE_CLIP = 1.5  # trace spacings
_MOST_IN_LEGEND = 12
_LOG_WIDTH = 1 / 12  # of the panel
_LEAST_RANGE = 1e-30  # keeps the ends of a constant's colour scale apart


def caption(label: str, unit: str) -> str:
    return f"{label} ({unit})".strip() if unit else label


def axis_caption(axis: Axis) -> str:
    return caption(axis.label, axis.unit) or "Sample"


def runs_down(axis: Axis) -> bool:
    """Whether an axis is time or depth, which is drawn downwards."""
    return measures(axis.unit, "s") or any(word in axis.label.lower() for word in ("time", "depth", "level"))


def colour_limits(arrays: Sequence[Array], signed: bool | None = None, percentile: float = 99.5) -> tuple[float, float]:
    """One scale for all the arrays: centred on zero if `signed`, by default if they hold both signs."""
    values = np.concatenate([array[np.isfinite(array)].ravel() for array in arrays])
    if not len(values):
        return -1.0, 1.0
    if signed or (signed is None and values.min() < 0):
        top = float(np.percentile(np.abs(values), percentile) or np.abs(values).max() or 1.0)
        return -top, top
    low, high = np.percentile(values, [100 - percentile, percentile])
    if high > low:
        return float(low), float(high)
    return float(values.min()) - _LEAST_RANGE, float(values.max()) + _LEAST_RANGE


def _edges(axis: Axis) -> tuple[float, float]:
    step = axis.d or 1.0
    return axis.o - step / 2, axis.o + step * (axis.n - 0.5)


def _colour_map(name: str | None, limits: tuple[float, float], classes: int) -> Colormap:
    """By default diverging for a scale that is centred on zero, and one colour for each class."""
    if 0 < classes <= len(_CLASS_COLOURS):
        return ListedColormap(_CLASS_COLOURS[:classes])
    centred = limits[0] == -limits[1]
    scale = matplotlib.colormaps[name or ("RdBu_r" if centred else "viridis")]
    return scale.resampled(classes) if classes else scale


def draw_image(
    panel: Axes,
    values: Array,
    axes: Sequence[Axis],
    label: str = "Amplitude",
    limits: tuple[float, float] | None = None,
    colours: str | None = None,
    title: str = "",
    section: bool | None = None,
    classes: Sequence[str] = (),
) -> None:
    """A section (axis 1 downwards) or a map (axis 1 to the right), with a colour bar. Gaps are grey."""
    limits = limits or colour_limits([values])
    scale = _colour_map(colours, limits, len(classes))
    if classes:
        limits = (-0.5, len(classes) - 0.5)
    if section is None:
        section = runs_down(axes[0])
    if section:
        upward, across = axes[:2]
        values = values.T
    else:
        across, upward = axes[:2]
    image = panel.imshow(
        values,
        cmap=scale.with_extremes(bad=_GAP_COLOUR),
        vmin=limits[0],
        vmax=limits[1],
        origin="lower",
        aspect="auto",
        extent=(*_edges(across), *_edges(upward)),
        interpolation="antialiased" if section and not classes else "nearest",
    )
    panel.set(xlim=_edges(across), ylim=sorted(_edges(upward), reverse=section))
    panel.set(xlabel=axis_caption(across), ylabel=axis_caption(upward), title=title)
    bar = panel.figure.colorbar(image, ax=panel, label="" if classes else label)
    if classes:
        bar.set_ticks(range(len(classes)), labels=classes)


def draw_wiggles(panel: Axes, traces: Array, axes: Sequence[Axis], most: int = 60) -> None:
    """At most `most` of the traces, with their peaks filled."""
    time, across = axes[:2]
    step = math.ceil(len(traces) / most)
    spacing = step * abs(across.d)
    _, peak = colour_limits([traces], signed=True)
    for place, trace in zip(across.values[::step], np.nan_to_num(traces[::step]), strict=True):
        swing = place + spacing * (trace / peak).clip(-_WIGGLE_CLIP, _WIGGLE_CLIP)
        panel.plot(swing, time.values, "k", linewidth=0.4)
        panel.fill_betweenx(time.values, place, swing, swing > place, interpolate=True, color="k", linewidth=0)
    panel.set(xlabel=axis_caption(across), ylabel=axis_caption(time))
    if not panel.images:
        panel.set_ylim(time.last, time.o)


class Curve(NamedTuple):
    along: Array
    values: Array
    name: str = ""
    error: Array | None = None


def draw_curves(panel: Axes, curves: Sequence[Curve], axis: Axis, label: str, title: str = "") -> None:
    """Curves with shaded errors; against depth they run down the page."""
    down = runs_down(axis) and not measures(axis.unit, "s")
    lines = []
    for along, values, _, error in curves:
        marker = "o" if len(along) == 1 else "-"
        points = (values, along) if down else (along, values)
        (line,) = panel.plot(*points, marker, linewidth=1.1)
        lines.append(line)
        if error is not None:
            shade = panel.fill_betweenx if down else panel.fill_between
            shade(along, values - error, values + error, color=line.get_color(), alpha=0.22, linewidth=0)
    if down:
        panel.set(xlabel=label, ylabel=axis_caption(axis), title=title)
    else:
        panel.set(xlabel=axis_caption(axis), ylabel=label, title=title)
    panel.yaxis.set_inverted(down)
    panel.grid(alpha=0.3)
    if len(curves) > 1 and any(curve.name for curve in curves):
        panel.legend(lines[:_MOST_IN_LEGEND], [curve.name for curve in curves[:_MOST_IN_LEGEND]])


def draw_path(panel: Axes, across: Array, upward: Array | None, name: str = "") -> None:
    """A well or horizon over an image; with no `upward`, a vertical line at each of `across`."""
    offset = (3, 3)  # of the name, in points
    if upward is None:
        offset = (3, -10)  # inside the panel, clear of its title
        for place in across:
            panel.axvline(place, color="k", linewidth=1.2)
        _, top = panel.get_ylim()
        upward = np.array([top])
    else:
        panel.plot(across, upward, "ko" if len(across) == 1 else "k-", linewidth=1.2, markersize=4)
    if name:
        panel.annotate(name, (across[0], upward[0]), offset, textcoords="offset points", fontsize=8)


def draw_log(panel: Axes, place: float, down: Array, values: Array, limits: tuple[float, float], name: str) -> None:
    """A log over a section: the well is at the lower of `limits`, and the upper is a twelfth of the panel away."""
    left, right = panel.get_xlim()
    low, high = limits
    swing = place + _LOG_WIDTH * (right - left) * (values - low) / (high - low or 1)
    panel.plot([place, place], [down.min(), down.max()], "k", linewidth=0.6)
    panel.plot(swing, down, "k", linewidth=1.2, path_effects=[withStroke(linewidth=2.5, foreground="w")])
    panel.annotate(
        f"{name} {low:.3g} to {high:.3g}",
        (place, down.min()),
        (0, 3),
        textcoords="offset points",
        fontsize=7,
        ha="center",
    )
