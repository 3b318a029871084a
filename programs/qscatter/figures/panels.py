"""Sections, maps, wiggles and curves, each drawn into one panel."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, ListedColormap, Normalize
from matplotlib.patheffects import withStroke

from qscatter.figures.canvas import CURVE_ACROSS, CURVE_DOWN
from qscatter.figures.lettering import add_name
from qscatter.figures.limits import is_within, with_margin, without_spikes
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures

_CLASS_COLOURS = ["#f1ead7", "#a9d3ec", "#f9c5d1", "#ee7a6c", "#a8181d", "#3d1152"]
_GAP_COLOUR = "0.7"  # grey
_WIGGLE_CLIP = 1.5  # trace spacings
_MOST_WIGGLES = 80
# Over colour, wiggles are fewer, smaller and faint.
_MOST_WIGGLES_OVER_COLOUR = 30
_SWING_OVER_COLOUR = 0.7  # trace spacings
_LINE_OPACITY_OVER_COLOUR = 0.6
_FILL_OPACITY_OVER_COLOUR = 0.15
_WIDEST_BAR = 3.0  # times the median bar; an axis does not grow to hold a wider one
_FAR = 1e3  # ranges of a panel, at which an unbounded bar is cut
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


def is_drawn_down(axis: Axis) -> bool:
    """Whether a curve along this axis runs down the page, as one against depth does."""
    return runs_down(axis) and not measures(axis.unit, "s")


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


def edges(axis: Axis) -> tuple[float, float]:
    step = axis.d or 1.0
    return axis.o - step / 2, axis.o + step * (axis.n - 0.5)


class Colouring(NamedTuple):
    """How values become colours."""

    label: str
    limits: tuple[float, float]
    name: str | None = None  # of a Matplotlib colour map
    classes: Sequence[str] = ()

    @property
    def colours(self) -> Colormap:
        """By default diverging for a scale that is centred on zero, and one colour for each class. Gaps are grey."""
        count = len(self.classes)
        centred = self.limits[0] == -self.limits[1]
        colours = matplotlib.colormaps[self.name or ("RdBu_r" if centred else "viridis")]
        if count > len(_CLASS_COLOURS):
            colours = colours.resampled(count)
        elif count:
            colours = ListedColormap(_CLASS_COLOURS[:count])
        return colours.with_extremes(bad=_GAP_COLOUR)

    def norm(self) -> Normalize:
        return Normalize(-0.5, len(self.classes) - 0.5) if self.classes else Normalize(*self.limits)


def add_colour_bar(panel: Axes, image: ScalarMappable, values: Array, colouring: Colouring) -> None:
    """The bar has a point at each end beyond which there are values."""
    if colouring.classes:
        panel.figure.colorbar(image, ax=panel).set_ticks(range(len(colouring.classes)), labels=colouring.classes)
        return
    below = bool((values < min(colouring.limits)).any())
    above = bool((values > max(colouring.limits)).any())
    pointed = {(True, True): "both", (True, False): "min", (False, True): "max"}.get((below, above), "neither")
    panel.figure.colorbar(image, ax=panel, label=colouring.label, extend=pointed)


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
    if section is None:
        section = runs_down(axes[0])
    colouring = Colouring(label, limits or colour_limits([without_spikes(values, traces=section)]), colours, classes)
    if section:
        upward, across = axes[:2]
        values = values.T
    else:
        across, upward = axes[:2]
    image = panel.imshow(
        values,
        cmap=colouring.colours,
        norm=colouring.norm(),
        origin="lower",
        aspect="auto",
        extent=(*edges(across), *edges(upward)),
        interpolation="antialiased" if section and not classes else "nearest",
    )
    panel.set(xlim=edges(across), ylim=sorted(edges(upward), reverse=section))
    panel.set(xlabel=axis_caption(across), ylabel=axis_caption(upward), title=title)
    add_colour_bar(panel, image, values, colouring)


def draw_wiggles(
    panel: Axes,
    traces: Array,
    axes: Sequence[Axis],
    *,
    places: Array | None = None,
    within: tuple[float, float] | None = None,
) -> None:
    """Traces with their peaks filled, thinned to as many as can be told apart `within` a range of `places`."""
    time, across = axes[:2]
    if places is None:
        places = across.values
    over_colour = bool(panel.images)
    is_first = not panel.has_data()
    chosen = np.arange(len(traces))
    if within:
        chosen = chosen[is_within(places, within)]
    step = max(math.ceil(len(chosen) / (_MOST_WIGGLES_OVER_COLOUR if over_colour else _MOST_WIGGLES)), 1)
    gaps = np.diff(np.unique(places))
    swing_of_peak = step * (np.median(gaps) if len(gaps) else 1.0)
    line_opacity = 1.0
    fill_opacity = 1.0
    if over_colour:
        swing_of_peak *= _SWING_OVER_COLOUR
        line_opacity = _LINE_OPACITY_OVER_COLOUR
        fill_opacity = _FILL_OPACITY_OVER_COLOUR
    _, peak = colour_limits([without_spikes(traces, traces=True)], signed=True)
    for index in chosen[::step]:
        place = places[index]
        swing = place + swing_of_peak * (np.nan_to_num(traces[index]) / peak).clip(-_WIGGLE_CLIP, _WIGGLE_CLIP)
        panel.plot(swing, time.values, "k", linewidth=0.4, alpha=line_opacity)
        fill = panel.fill_betweenx(time.values, place, swing, swing > place, interpolate=True)
        fill.set(color="k", linewidth=0, alpha=fill_opacity)
    if is_first:
        panel.set(xlabel=axis_caption(across), ylabel=axis_caption(time), ylim=(time.last, time.o))


class Curve(NamedTuple):
    along: Array
    values: Array
    name: str = ""
    error: Array | None = None


def _whole_range(curves: Sequence[Curve]) -> tuple[float, float]:
    ends = [curve.values + sign * (0 if curve.error is None else curve.error) for curve in curves for sign in (-1, 1)]
    values = np.concatenate(ends)
    return np.fmin.reduce(values), np.fmax.reduce(values)


def value_range(curves: Sequence[Curve]) -> tuple[float, float] | None:
    """The range of curves without their spikes, and of all but their widest bars; None if they have no values."""
    ends = []
    for curve in curves:
        values = without_spikes(curve.values)
        known = np.isfinite(values)
        ends.append(values[known])
        if curve.error is not None and (barred := known & np.isfinite(curve.error)).any():
            widest = max(_WIDEST_BAR * np.median(curve.error[barred]), np.ptp(values[known]) / 2)
            bars = np.minimum(curve.error[barred], widest)
            ends += [values[barred] - bars, values[barred] + bars]
    shown = np.concatenate(ends) if ends else np.zeros(0)
    return (float(shown.min()), float(shown.max())) if len(shown) else None


def _lone_points(values: Array) -> Array:
    """The samples with a gap on both sides, which a line would not show."""
    known = np.pad(np.isfinite(values), 1)
    return known[1:-1] & ~known[:-2] & ~known[2:]


def draw_curves(panel: Axes, curves: Sequence[Curve], axis: Axis, label: str, title: str = "") -> None:
    """Curves with shaded errors; against depth they run down the page. Spikes and huge bars run off the panel."""
    down = is_drawn_down(axis)
    shown = value_range(curves)
    lines = []
    for along, values, _, error in curves:
        points = (values, along) if down else (along, values)
        (line,) = panel.plot(*points, linewidth=1.1, gid=CURVE_DOWN if down else CURVE_ACROSS)
        if (lone := _lone_points(values)).any():
            line.set(marker="o", markersize=6 if len(along) == 1 else 2.5, markevery=lone.tolist())
        lines.append(line)
        if error is not None and shown:
            error = np.minimum(error, _FAR * max(np.ptp(shown), np.abs(shown).max()))
            shade = panel.fill_betweenx if down else panel.fill_between
            shade(along, values - error, values + error, color=line.get_color(), alpha=0.22, linewidth=0)
            draw_bars = panel.hlines if down else panel.vlines
            if lone.any():
                draw_bars(along[lone], (values - error)[lone], (values + error)[lone], line.get_color(), alpha=0.3)
    if shown and not np.allclose(shown, _whole_range(curves), atol=0):
        panel.set(**{"xlim" if down else "ylim": with_margin(*shown)})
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
    outlined = [withStroke(linewidth=2.5, foreground="w")]
    if upward is None:
        for place in across[np.isfinite(across)]:
            panel.axvline(place, color="k", linewidth=1.2, path_effects=outlined)
        _, top = panel.get_ylim()
        upward = np.full(len(across), top)
    else:
        style = "ko" if len(across) == 1 else "k-"
        panel.plot(across, upward, style, linewidth=1.2, markersize=4, path_effects=outlined)
    in_view = np.flatnonzero(is_within(across, panel.get_xlim()) & is_within(upward, panel.get_ylim()))
    if name and len(in_view):
        add_name(panel, name, across[in_view[0]], upward[in_view[0]])


def draw_log(panel: Axes, place: float, down: Array, values: Array, limits: tuple[float, float]) -> None:
    """A log over a section: the well is at the lower of `limits`, and the upper is a twelfth of the panel away."""
    left, right = panel.get_xlim()
    low, high = limits
    swing = place + _LOG_WIDTH * (right - left) * (values - low) / (high - low or 1)
    panel.plot([place, place], [np.nanmin(down), np.nanmax(down)], "k", linewidth=0.6)
    panel.plot(swing, down, "k", linewidth=1.2, path_effects=[withStroke(linewidth=2.5, foreground="w")])
