"""Weights that make up for uneven sampling: each trace stands for the ground that is nearer to it than to the next."""

import numpy as np

from qscatter.imaging.geometry import distinct_places, is_placed
from qscatter.signal.axes import Array, Axis

_BOUND = 3.0  # no weight exceeds the typical one, or falls short of it, by more than this factor
_SAME_PLACE = 0.1  # of the canvas's step: headers round positions
_MOST_SECTIONS = 512  # of common offset; the offset vectors of a 3-D land survey are far more
_FEWEST_IN_SECTION = 8  # traces
_NEIGHBOURS = 12  # among which the next place in each direction is sought; a wider gap is an edge
_CONE_COSINE = np.cos(np.radians(30))  # a neighbour within this cone lies in that direction
_AREAL_SPACING = 2.5  # places fill an area if rows are no further apart than this many steps along a row
_BLOCK = 1 << 16  # places whose neighbours are held at once


def sampling_weights(surface: Array, live: Array, canvas: tuple[Axis, Axis, Axis], plane: bool = False) -> Array:
    """A weight for each trace, with a mean of one over those that are `live`. On an even survey all are one.

    Where the traces fall into common-offset sections, the neighbours of a gap in a section make up for it. Otherwise
    the neighbours of a lost source or receiver station do.
    """
    weights = np.ones(len(surface), np.float32)
    used = np.flatnonzero(live & is_placed(surface))
    if not len(used):
        return weights
    tolerance = _SAME_PLACE * abs(canvas[1].d)
    receivers = surface[used, 2:4]
    sources = receivers if plane else surface[used, :2]

    _, section_of, sizes = _places(receivers - sources, tolerance)
    if len(sizes) <= _MOST_SECTIONS and np.median(sizes[section_of]) >= _FEWEST_IN_SECTION:
        shares = _section_shares((sources + receivers) / 2, section_of, tolerance)
    else:
        shares = _station_shares(sources, tolerance) * _station_shares(receivers, tolerance)
    shares = shares.clip(1 / _BOUND, _BOUND)
    weights[used] = shares / shares.mean()
    return weights


def _places(positions: Array, tolerance: float) -> tuple[Array, Array, Array]:
    """The distinct rows of x, y; which of them each position is; and how many positions each has."""
    first, place_of = distinct_places(positions - positions[0], tolerance)
    return positions[first], place_of, np.bincount(place_of)


def _section_shares(middle: Array, section_of: Array, tolerance: float) -> Array:
    """Traces that repeat a midpoint of their section divide its share."""
    shares = np.empty(len(middle))
    order = np.argsort(section_of, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(section_of[order])) + 1):
        places, place_of, repeats = _places(middle[rows], tolerance)
        shares[rows] = (_ground_shares(places) * np.median(repeats) / repeats)[place_of]
    return shares


def _station_shares(positions: Array, tolerance: float) -> Array:
    stations, station_of, _ = _places(positions, tolerance)
    return _ground_shares(stations)[station_of]


def _ground_shares(places: Array) -> Array:
    """The ground that each place stands for, over the typical: half way to its neighbour on either side."""
    if len(places) < 3:
        return np.ones(len(places))
    along, across = _gaps(places)
    step = np.median(along[np.isfinite(along)])
    shares = _relative(along, step)
    if np.median(across.min(0)) < _AREAL_SPACING * step:
        # The gap that a lost node of a grid leaves is divided between its row and its column.
        shares = (shares + _relative(across, np.median(across[np.isfinite(across)]))) / 2
    return shares


def _relative(gaps: Array, typical: float) -> Array:
    """The mean of the two gaps over the typical one, which also stands for the open side of an edge."""
    return np.where(np.isfinite(gaps), gaps / typical, 1).mean(0)


def _gaps(places: Array) -> tuple[Array, Array]:
    """Distances (side, place) to the next place each way along a row, and each way across it; infinite if none.

    A place's row runs towards its nearest neighbour, so lines may be crooked and lie at any azimuth.
    """
    from scipy.spatial import KDTree

    tree = KDTree(places)
    points = places[:, 0] + 1j * places[:, 1]
    ranks = np.arange(2, min(_NEIGHBOURS + 1, len(places)) + 1)  # The nearest of all is the place itself.
    gaps = np.empty((4, len(places)))
    for first in range(0, len(places), _BLOCK):
        block = slice(first, first + _BLOCK)
        distances, neighbours = tree.query(places[block], ranks)
        bearings = (points[neighbours] - points[block, None]) / distances
        bearings = bearings / bearings[:, :1]
        for side, cosine in enumerate((bearings.real, -bearings.real, bearings.imag, -bearings.imag)):
            gaps[side, block] = np.where(cosine > _CONE_COSINE, distances, np.inf).min(1)
    return gaps[:2], gaps[2:]
