"""Text that fits: wrapped titles, tick labels that stand apart, and names that cover no other."""

import itertools
import textwrap
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as PanelAxis
from matplotlib.figure import Figure
from matplotlib.text import Annotation, Text
from matplotlib.ticker import AutoLocator
from matplotlib.transforms import Bbox

from qscatter.signal.axes import Array

NAME = "name"  # the gid of a name that may be moved
NOTE = "note"  # the gid of a panel's note

_POINTS_PER_INCH = 72
_GAP = 4.0  # points between a name and its place, or another label
_RINGS = 10  # of places tried for a name, each a line of text further out
_DIRECTIONS = ((1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0))
_FILL = 0.97  # of its room that a line of text may take
_SHORTEST_LINE = 10  # characters
_TICK_BINS = (6, 5, 4, 3, 2, 1)
_BACKING = {"boxstyle": "square,pad=0.15", "facecolor": "white", "alpha": 0.8, "linewidth": 0}


def in_figures(value: float, count: int) -> str:
    """A number to `count` significant figures, with no exponent unless it is very large or small."""
    rounded = float(f"{value:.{count}g}")
    return f"{rounded:g}"


def add_name(panel: Axes, name: str, x: float, y: float) -> None:
    """A name beside a point. `fit_lettering` moves it clear of the others."""
    text = panel.annotate(name, (x, y), (_GAP, _GAP), textcoords="offset points", fontsize=8, va="bottom")
    text.set(gid=NAME, bbox=_BACKING, in_layout=False, zorder=5)


def add_note(panel: Axes, words: str) -> None:
    """A remark in the panel's lower left corner, below any that is there."""
    for text in panel.texts:
        if text.get_gid() == NOTE:
            text.set_text(f"{text.get_text()}\n{words}")
            return
    text = panel.annotate(words, (0, 0), (_GAP, _GAP), xycoords="axes fraction", textcoords="offset points")
    text.set(gid=NOTE, bbox=_BACKING, in_layout=False, zorder=5, fontsize=8, va="bottom")


def _wrap(text: Text, room: float) -> None:
    """Break a text into lines until it is no longer than `room` pixels."""
    lines = text.get_text().splitlines()
    width = max(map(len, lines), default=0)  # characters
    while width > _SHORTEST_LINE:
        box = text.get_window_extent()
        length = box.height if text.get_rotation() else box.width
        if length <= _FILL * room:
            return
        width = max(_SHORTEST_LINE, min(width - 1, int(width * _FILL * room / length)))
        text.set_text("\n".join(textwrap.fill(line, width) for line in lines))


def _wrap_titles(figure: Figure) -> None:
    """Each title may be as long as its panel's share of the page, less what the other labels take."""
    for text in figure.texts:
        _wrap(text, figure.bbox.width)
    for panel in figure.axes:
        cell = panel.get_subplotspec()
        rows = cell.get_gridspec().nrows / len(cell.rowspan) if cell else 1
        _wrap(panel.yaxis.label, max(panel.bbox.height, 0.75 * figure.bbox.height / rows))
        if cell:
            columns = cell.get_gridspec().ncols / len(cell.colspan)
            room = max(panel.bbox.width, 0.8 * figure.bbox.width / columns) / _FILL
            _wrap(panel.title, room)
            _wrap(panel.xaxis.label, room)


def _ticks_touch(axis: PanelAxis, gap: float) -> bool:
    low, high = sorted(axis.get_view_interval())
    labelled = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
    boxes = [label.get_window_extent().padded(gap / 2, 0) for place, label in labelled if low <= place <= high]
    return any(one.overlaps(other) for one, other in itertools.pairwise(boxes))


def _thin_ticks(panel: Axes, gap: float) -> None:
    """Matplotlib spaces its ticks for labels of about four digits, and an easting has six."""
    locator = panel.xaxis.get_major_locator()
    if isinstance(locator, AutoLocator):
        for bins in _TICK_BINS:
            if not _ticks_touch(panel.xaxis, gap):
                return
            locator.set_params(nbins=bins, min_n_ticks=min(bins, 2))


def _places_around(point: Array, size: Array, frame: Bbox, gap: float) -> Iterator[tuple[int, Bbox]]:
    """Boxes around a point and within a frame, nearest first, each with the number of its ring. All is in pixels."""
    width, height = size
    for ring, direction in itertools.product(range(_RINGS), np.array(_DIRECTIONS)):
        reach = gap + ring * (height + gap)
        corner = point + direction * (reach + size / 2) - size / 2
        left, bottom = np.clip(corner, frame.min, frame.max - size)
        yield ring, Bbox.from_bounds(left, bottom, width, height)


def _place_names(panel: Axes, pixels_per_point: float) -> None:
    """Each name takes the nearest free place in the panel, with a line to its point if that is far."""
    gap = _GAP * pixels_per_point
    frame = panel.bbox.padded(-gap / 2)
    names = [text for text in panel.texts if isinstance(text, Annotation) and text.get_gid() == NAME]
    points = {name: panel.transData.transform(name.xy) for name in names}
    points = {name: point for name, point in points.items() if panel.bbox.padded(1).contains(*point)}
    taken = [text.get_window_extent() for text in panel.texts if text.get_gid() == NOTE]
    taken += [Bbox([point, point]) for point in points.values()]
    crowded_out = 0
    for name, point in points.items():
        name.set_annotation_clip(False)
        for ring, box in _places_around(point, np.array(name.get_window_extent().size), frame, gap):
            if not box.padded(gap / 2).count_overlaps(taken):
                name.xyann = tuple((box.min - point) / pixels_per_point)
                taken.append(box)
                if ring:
                    _draw_leader(panel, name, (np.clip(point, box.min, box.max) - point) / pixels_per_point)
                break
        else:
            name.set_visible(False)
            crowded_out += 1
    if crowded_out:
        panel.set_xlabel(f"{panel.get_xlabel()}\n{crowded_out} names have no room: enlarge size=")


def _draw_leader(panel: Axes, name: Annotation, offset: tuple[float, float]) -> None:
    line = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 0}
    panel.annotate("", name.xy, offset, textcoords="offset points", arrowprops=line).set_in_layout(False)


def _lay_out(figure: Figure) -> None:
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    for panel in figure.axes:
        panel.apply_aspect()


def fit_lettering(figure: Figure) -> None:
    """Fit the text to the finished panels."""
    pixels_per_point = figure.dpi / _POINTS_PER_INCH
    _lay_out(figure)
    _wrap_titles(figure)
    for panel in figure.axes:
        _thin_ticks(panel, 2 * _GAP * pixels_per_point)
    named = [panel for panel in figure.axes if any(text.get_gid() == NAME for text in panel.texts)]
    if named:
        _lay_out(figure)
    for panel in named:
        _place_names(panel, pixels_per_point)
