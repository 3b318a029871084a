"""Where gathers are made, and how traces are divided among the members of a gather."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from qscatter.errors import QscatterError
from qscatter.imaging.focusing.moveout import Spread
from qscatter.imaging.focusing.survey import Survey
from qscatter.imaging.geometry import nearest_bins
from qscatter.signal.axes import Array, Axis
from qscatter.signal.traces import spread_sample

_OFFSET_CLASSES = 24
_TILES = 9  # along x and along y
_LINE_POSITIONS = 64
_AREA_POSITIONS = 100
_GROUPS = 9  # of neighbouring positions, whose scatter gives the errors
_NEIGHBOURHOOD = 0.06  # of the survey's extent: the radius within which traces count as covering a position
_LEAST_COVER = 0.5  # of a class's usual number of traces there
_USUAL = 75  # percentile
_LEAST_CLASS = 0.15  # of the mean number of traces in a class
_LONGEST = 99  # percentile of the offsets, so that a stray one does not set the bins
_LEAST_SPAN = 0.5  # of that offset: the bins are never so narrow that they divide one nominal offset


@dataclass(frozen=True)
class Positions:
    points: Array  # indices into the canvas's traces
    places: Array  # rows of x, y
    groups: Array  # the number of the group that each belongs to
    radius: float  # of a position's neighbourhood


@dataclass(frozen=True)
class Classes:
    """The live traces, divided by offset or by offset vector."""

    bins: dict[str, Any]  # the settings that make the migration sum them apart
    numbers: Array  # the bin of each class
    member: Array  # the class of each live trace
    spread: Spread  # (class,), their means
    covered: Array  # (position, class): whether it has traces around that position


def typical_spacing(midpoints: Array) -> float:
    """For irregular midpoints: the radius within which half of them have as many others as a gather has classes."""
    from scipy.spatial import KDTree

    distinct = np.unique(midpoints, axis=0)
    if len(distinct) < 2:
        raise QscatterError("the traces have one midpoint, and migration needs a line of them")
    neighbours = min(_OFFSET_CLASSES, len(distinct) - 1)
    distances, _ = KDTree(distinct).query(distinct[spread_sample(len(distinct))], [neighbours + 1])
    return float(np.median(distances))


def canvas_places(survey: Survey) -> Array:
    """Rows of x, y for every trace of the canvas."""
    _, across, along = survey.canvas
    x, y = np.meshgrid(across.values, along.values)
    return np.column_stack([x.ravel(), y.ravel()])


def _nodes_among(axis: Axis, midpoints: Array) -> Array:
    margin = abs(axis.d) / 2
    inside = np.flatnonzero((axis.values >= midpoints.min() - margin) & (axis.values <= midpoints.max() + margin))
    if not len(inside):
        raise QscatterError(
            f"the canvas ({axis}) lies beside the midpoints, which span {midpoints.min():.10g} to "
            f"{midpoints.max():.10g} m: check the canvas, the coordinates' units and their scalar"
        )
    return inside


def _evenly(nodes: Array, count: int) -> Array:
    """The middles of `count` equal parts."""
    return np.unique(nodes[((np.arange(count) + 0.5) * len(nodes) / count).astype(int)])


def choose_positions(survey: Survey) -> Positions:
    """A lattice of the canvas's traces, over the part of it that the midpoints span."""
    _, across, along = survey.canvas
    x, y = survey.midpoints.T
    columns = _nodes_among(across, x)
    rows = _nodes_among(along, y)
    if len(rows) == 1:
        columns = _evenly(columns, _LINE_POSITIONS)
    else:
        aspect = len(rows) * abs(along.d) / (len(columns) * abs(across.d))
        rows = _evenly(rows, math.ceil(min(math.sqrt(_AREA_POSITIONS * aspect), _AREA_POSITIONS)))
        columns = _evenly(columns, _AREA_POSITIONS // len(rows))

    groups_down = min(len(rows), math.isqrt(_GROUPS))
    groups_across = _GROUPS // groups_down
    row_group = np.arange(len(rows)) * groups_down // len(rows)
    column_group = np.arange(len(columns)) * groups_across // len(columns)
    points = (rows[:, None] * across.n + columns).ravel()
    return Positions(
        points=points,
        places=canvas_places(survey)[points],
        groups=(row_group[:, None] * groups_across + column_group).ravel(),
        radius=max(_NEIGHBOURHOOD * math.hypot(np.ptp(x), np.ptp(y)), abs(across.d) / 2),
    )


def _classes(survey: Survey, positions: Positions, numbers: Array, bins: dict[str, Axis]) -> Classes:
    """From each live trace's bin.

    Where a class has few traces, as at the survey's edge, its image is made of smiles and says nothing.
    """
    from scipy.spatial import KDTree

    kept, member, count = np.unique(numbers, return_inverse=True, return_counts=True)
    means = (np.bincount(member, values) / count for values in Spread.of(survey.offset_vectors))
    midpoints = survey.midpoints
    covered = np.zeros((len(positions.points), len(count)), bool)
    for number in np.flatnonzero(count >= _LEAST_CLASS * count.mean()):
        tree = KDTree(midpoints[member == number])
        near = tree.query_ball_point(positions.places, positions.radius, return_length=True)
        if near.any():
            covered[:, number] = near >= _LEAST_COVER * np.percentile(near[near > 0], _USUAL)
    return Classes(bins, kept, member, Spread(*(mean.astype(np.float32) for mean in means)), covered)


def offset_bins(survey: Survey) -> tuple[Axis, Array]:
    """Even bins over the offsets, and the bin of each live trace."""
    offsets = survey.offsets
    longest = np.percentile(offsets, _LONGEST)
    span = max(longest - offsets.min(), _LEAST_SPAN * longest) or 1.0
    axis = Axis(_OFFSET_CLASSES, float(offsets.min()), float(span) / (_OFFSET_CLASSES - 1))
    return axis, nearest_bins(offsets, axis)


def offset_classes(survey: Survey, positions: Positions) -> Classes:
    axis, numbers = offset_bins(survey)
    return _classes(survey, positions, numbers, {"offsets": axis})


def tile_classes(survey: Survey, positions: Positions, longest: float) -> Classes:
    """Offset-vector tiles out to offsets of `longest`, and a ring of them for the rest.

    Opposite tiles are one class, since they share a traveltime.
    """
    vectors = survey.offset_vectors
    reach = np.minimum(np.percentile(np.abs(vectors), _LONGEST, axis=0), longest)
    sizes = np.maximum(reach, _LEAST_SPAN * reach.max()) / (_TILES / 2 - 1)
    along_x, along_y = (Axis(_TILES, -size * (_TILES - 1) / 2, size) for size in sizes.tolist())
    numbers = nearest_bins(vectors[:, 1], along_y) * _TILES + nearest_bins(vectors[:, 0], along_x)
    numbers = np.minimum(numbers, _TILES**2 - 1 - numbers)
    return _classes(survey, positions, numbers, {"tiles_x": along_x, "tiles_y": along_y})
