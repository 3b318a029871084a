"""The one check that two surveys, or a survey and a map or model, put their paired traces at the same places."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.segy import survey_grid as grid
from qscatter.files.segy.map_line import MapLine, MapPoints
from qscatter.files.segy.reader import Scan
from qscatter.signal.axes import Array, Axis, same_axis, shape_of
from qscatter.signal.units import unit_factor

_MOST_BINS_APART = 0.55  # Half a bin, and a margin for the fit of the positions.
_ROUNDING = 1.5  # m or ft: coordinates that were cut to whole units are up to the square root of 2 away
_REMOTE_WIDTHS = 5  # of a survey, from the origin of its map
_FOOT = unit_factor("ft", "m")
_SURVEY_FOOT_EXCESS = unit_factor("ftUS", "ft") - 1
_REGRID = "regrid one onto the other with sfrebin4d (in Python, rebin)"
_OVERRULE = "if the coordinates are wrong and the traces do pair, give checkxy=n (in Python, checkxy=False)"


class Located(NamedTuple):
    """What messages call a file, its axes, and its header."""

    name: str
    axes: Sequence[Axis]
    keys: Mapping[str, str]


class _Places(NamedTuple):
    name: str
    xy: Array  # (x or y, trace)
    unit: str


def _distances_apart(own: Array, theirs: Array, scale: float, ruler: grid.Placing, axes: Sequence[Axis]) -> Array:
    """The distances of those pairs of (x or y, trace) that are apart, once `theirs` is multiplied by `scale`."""
    east, north = scale * theirs - own
    distance = np.hypot(east, north)
    rounding = np.full(len(distance), _ROUNDING * max(scale, 1))
    if scale != 1:  # The US survey foot is written "ft" too.
        rounding += _SURVEY_FOOT_EXCESS * np.hypot(*own)
    return distance[(ruler.bins_apart(east, north, axes) > _MOST_BINS_APART) & (distance > rounding)]


def _compare(first: _Places, second: _Places, ruler: grid.Placing, axes: Sequence[Axis], remedy: str, few: int) -> None:
    """Refuse if more than `few` pairs are apart. `ruler` gives the size of a bin on the first's `axes`."""
    known = np.isfinite(first.xy + second.xy).all(axis=0)
    own = first.xy[:, known]
    theirs = second.xy[:, known]
    apart = _distances_apart(own, theirs, unit_factor(second.unit, first.unit, "length_unit"), ruler, axes)
    if not len(apart):
        return
    both = f"{first.name} and {second.name}"
    farthest = f"up to {apart.max():.6g} {first.unit}".strip()
    if len(apart) <= few:
        warn(f"{len(apart)} of the paired traces of {both} lie {farthest} apart")
        return
    # A SEG-Y file that states no unit counts as metres. Far from the map's origin, no other survey agrees by chance.
    remote = np.hypot(*own).min() > _REMOTE_WIDTHS * np.ptp(own, axis=1).max()
    if remote and any(len(_distances_apart(own, theirs, scale, ruler, axes)) <= few for scale in (1, _FOOT, 1 / _FOOT)):
        warn(f"{both} are taken to be in one place, and the length_unit= of one to mistake feet for metres")
        return
    raise QscatterError(
        f"{both} are in different places: the coordinates of traces that would be paired differ by {farthest}, "
        f"which is over half a bin; {remedy}; {_OVERRULE}"
    )


def check_common(scan: Scan, other_scan: Scan, names: tuple[str, str], units: tuple[str, str]) -> None:
    """Refuse two SEG-Y files in which traces with the same line numbers, or the same CDP, lie apart."""
    labels = tuple(grid.line_keys(scan))
    if labels != tuple(grid.line_keys(other_scan)):
        return
    numbers, places = grid.bin_places(scan)
    other_numbers, other_places = grid.bin_places(other_scan)
    _, own, theirs = np.intersect1d(grid.bin_codes(numbers), grid.bin_codes(other_numbers), return_indices=True)
    # Coordinates that never change are a filler, and say nothing.
    if not len(own) or not np.ptp(places, axis=0).any() or not np.ptp(other_places, axis=0).any():
        return
    ruler = grid.MapTransform.through(numbers, places) or MapPoints.sample(labels, numbers, places)
    if ruler is None:
        return
    remedy = f"read each with grid=y, and {_REGRID}"
    if labels == (grid.CDP,):
        remedy = f"they are paired by CDP, so name the bytes of any line numbers with iline= and xline=, or {remedy}"
    axes = [grid.axis_through(values, label) for label, values in zip(labels, numbers.T, strict=True)]
    first = _Places(names[0], places[own].T, units[0])
    second = _Places(names[1], other_places[theirs].T, units[1])
    _compare(first, second, ruler, axes, remedy, grid.a_few(len(own)))


def _telling_nodes(placings: Sequence[grid.Placing], grids: Sequence[Sequence[Axis]]) -> Array:
    """The flat indices of the nodes at which two grids of one shape are compared."""
    shape = shape_of(grids[0])
    for placing, axes in zip(placings, grids, strict=True):
        if isinstance(placing, MapPoints):
            listed = [placing.numbers[:, placing.labels.index(axis.label)] for axis in axes]
            nodes = grid.node_indices(listed, axes)
            return nodes[nodes >= 0]
    if any(isinstance(placing, MapLine) for placing in placings):
        return np.arange(math.prod(shape))
    # Two regular grids are furthest apart at a corner.
    corners = np.array(list(itertools.product(*((0, count - 1) for count in shape))))
    return np.unique(np.ravel_multi_index(tuple(corners.T), shape))


def _places_at(file: Located, placing: grid.Placing, axes: Sequence[Axis], nodes: Array) -> _Places:
    lines = dict(zip((axis.label for axis in axes), grid.node_values(axes, nodes), strict=True))
    xy = np.array(placing.positions(lines))
    if isinstance(placing, MapLine):
        numbers = lines[placing.labels[0]]
        xy[:, (numbers < placing.numbers.min()) | (numbers > placing.numbers.max())] = np.nan
    return _Places(file.name, xy, str(file.keys.get("length_unit", "")))


def require_same_places(first: Located, second: Located) -> None:
    """Refuse two files whose traces lie apart, when paired in the order of the axes that place them.

    Nothing is said of a file that has no coordinates, or has lost the axes that they were given for, nor of two
    whose axes differ, such as a survey and the one trace that serves all of it.
    """
    own = grid.placing_on(first.axes, first.keys, samples=True)
    theirs = grid.placing_on(second.axes, second.keys, samples=True)
    if own is None or theirs is None:
        return
    grids = [grid.placing_axes(first.axes, own), grid.placing_axes(second.axes, theirs)]
    own_long, their_long = ([axis for axis in axes if axis.n > 1] for axes in grids)
    if len(own_long) != len(their_long) or not all(map(same_axis, own_long, their_long)):
        return
    nodes = _telling_nodes([own, theirs], grids)
    remedy = _REGRID
    if isinstance(own, MapPoints) or isinstance(theirs, MapPoints):
        remedy = f"read each by its line numbers with sffromsegy grid=y, and {_REGRID}"
    regular = isinstance(own, grid.MapTransform) and isinstance(theirs, grid.MapTransform)
    few = 0 if regular else grid.a_few(len(nodes))
    places = _places_at(first, own, grids[0], nodes)
    _compare(places, _places_at(second, theirs, grids[1], nodes), own, grids[0], remedy, few)
