"""Line numbers as regular axes, and the map position of a grid's nodes."""

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, overload

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.segy.map_line import MapLine, MapPoints, strays_of_line
from qscatter.files.segy.reader import Scan
from qscatter.signal.axes import Array, Axis, describe_grid, shape_of

INLINE = "Inline"
CROSSLINE = "Crossline"
CDP = "CDP"
OFFSET = "Offset"
TRACE = "Trace"
MAP_KEY = "map_transform"
PLACING_KEYS = (MAP_KEY, MapLine.key, MapPoints.key, "length_unit", "trace_order")

# A grid with more nodes than these allow was not made from line numbers.
_MOST_NODES_PER_TRACE = 50
_SPARE_NODES = 1000
_FAR_OUTSIDE = 9  # steps beyond an axis, where distant and undefined points are put before they are rounded
_MOST_FITTED = 20000  # traces that the map transform is fitted to
_SMALLEST_BIN = 1e-9  # m or ft; positions that change by less from line to line do not change
_NEGLIGIBLE_STEP = 1e-9  # relative to the longest; an axis with such a step on the map has no direction
_LONGEST_LINE = 50_000  # traces; more are not tried as a crooked line

# Bad coordinates are few if they are no more than this number or this share, and one in so many at most.
_FEW = 3
_FEW_SHARE = 0.05
_LEAST_FOR_EACH_BAD = 5
# The search for them: grids through so many random sets of so many places, judged at so many places.
_TRIALS = 100
_TRIAL_SIZE = 5
_MOST_JUDGES = 500
_TIGHT_FIT = 0.2  # of a bin: the median misfit of a grid whose positions are only rounded


def line_keys(scan: Scan) -> dict[str, Array]:
    """The header values that tell the places of a survey apart, fastest axis first."""
    if np.ptp(scan.iline) or np.ptp(scan.xline) or not np.ptp(scan.cdp):
        return {CROSSLINE: scan.xline, INLINE: scan.iline}
    return {CDP: scan.cdp}


def trace_order(scan: Scan, chosen: Array) -> str:
    """A fingerprint of the sequence of line numbers, by which surveys in different orders are told apart."""
    keys = np.stack([values[chosen] for values in line_keys(scan).values()]).astype("<i4")
    if not np.ptp(keys, axis=1).any():
        return ""
    return f"{zlib.crc32(keys.tobytes()):08x}"


def axis_through(values: Array, label: str, unit: str = "") -> Axis:
    """The coarsest regular axis with a node at each of some whole numbers."""
    unique = np.unique(values).astype(np.int64)
    step = int(np.gcd.reduce(np.diff(unique))) if len(unique) > 1 else 1
    count = int(unique[-1] - unique[0]) // step + 1
    return Axis(count, o=float(unique[0]), d=float(step), label=label, unit=unit)


def node_indices(keys: Sequence[Array], axes: Sequence[Axis], slack: float = 1e-6) -> Array:
    """The flat index of each point's nearest node, or -1 for one further than `slack` steps from any."""
    flat = np.zeros(len(keys[0]), np.int64)
    inside = np.ones(len(keys[0]), bool)
    for values, axis in zip(reversed(keys), reversed(axes), strict=True):
        position = (values - axis.o) / (axis.d or 1.0)  # steps
        position = np.nan_to_num(position, nan=-_FAR_OUTSIDE).clip(-_FAR_OUTSIDE, axis.n + _FAR_OUTSIDE)
        index = np.rint(position).astype(np.int64)
        inside &= (index >= 0) & (index < axis.n) & (np.abs(position - index) <= slack)
        flat = flat * axis.n + index
    return np.where(inside, flat, -1)


def place_traces(keys: Sequence[Array], axes: Sequence[Axis], chosen: Array, name: str) -> Array:
    """For every node of the grid, the trace that belongs there, or -1."""
    size = math.prod(shape_of(axes))
    advice = "name the bytes of the line numbers with iline= and xline=, or use grid=n"
    if size > _MOST_NODES_PER_TRACE * len(chosen) + _SPARE_NODES:
        raise QscatterError(f"the {len(chosen)} traces of {name} would not fill {describe_grid(axes)}: {advice}")
    nodes = node_indices([values[chosen] for values in keys], axes)
    on_grid = nodes >= 0
    traces = chosen[on_grid]
    nodes = nodes[on_grid]
    trace_at_node = np.full(size, -1, np.int64)
    trace_at_node[nodes] = traces
    # Of two traces at one node, the later has overwritten the earlier.
    overwritten = np.flatnonzero(trace_at_node[nodes] != traces)
    if len(overwritten):
        earlier = traces[overwritten[0]]
        later = trace_at_node[nodes[overwritten[0]]]
        place = ", ".join(f"{axis.label.lower()} {values[earlier]:g}" for axis, values in zip(axes, keys, strict=True))
        raise QscatterError(f"traces {earlier + 1} and {later + 1} of {name} share {place}: {advice}")
    return trace_at_node


def _has_position(scan: Scan) -> Array:
    return ((scan.x != 0) | (scan.y != 0)) & np.isfinite(scan.x + scan.y)


def bin_codes(numbers: Array) -> Array:
    """One integer for each row of line numbers, which sorts as a cube does."""
    return numbers.astype(np.int64) @ (1 << 32) ** np.arange(numbers.shape[1], dtype=np.int64)


def bin_places(scan: Scan) -> tuple[Array, Array]:
    """Rows of line numbers, as `line_keys` orders them, and the mean (x, y) of the traces that have each."""
    known = _has_position(scan)
    numbers = np.column_stack([values[known] for values in line_keys(scan).values()])
    _, first, bins = np.unique(bin_codes(numbers), return_index=True, return_inverse=True)
    sums = np.column_stack([np.bincount(bins, values[known]) for values in (scan.x, scan.y)])
    return numbers[first], sums / np.bincount(bins)[:, None]


def a_few(count: int) -> int:
    """How many of `count` positions may be wrong, without casting doubt on the others."""
    return min(max(_FEW, int(_FEW_SHARE * count)), count // _LEAST_FOR_EACH_BAD)


def _bin_sizes(slopes: Array, lines: Array) -> list[float]:
    return [
        np.hypot(*slope) * axis_through(numbers, "").d
        for slope, numbers in zip(slopes, lines.T, strict=True)
        if np.ptp(numbers)
    ]


def _strays_of_grid(numbers: Array, places: Array) -> Array:
    """The places over half a bin from the grid that most lie on: Rousseeuw's (1984) least median of squares."""
    design = np.column_stack([np.ones(len(numbers)), numbers - numbers[0]])
    generator = np.random.default_rng(0)
    judges = generator.permutation(len(numbers))[:_MOST_JUDGES]
    subsets = generator.choice(judges, (_TRIALS, _TRIAL_SIZE))
    trials = np.linalg.pinv(design[subsets]) @ places[subsets]  # (trial, coefficient, x or y)
    misfits = np.linalg.norm(design[judges] @ trials - places[judges], axis=-1)
    best = np.quantile(misfits, 1 - 1 / _LEAST_FOR_EACH_BAD, axis=1, method="lower").argmin()
    misfit = np.linalg.norm(design @ trials[best] - places, axis=-1)
    bin_size = min(_bin_sizes(trials[best, 1:], numbers))
    # Midpoints that scatter all over their bins are no regular grid with faults.
    return (misfit > bin_size / 2) & (np.median(misfit) < _TIGHT_FIT * bin_size)


def _strays(numbers: Array, places: Array) -> Array:
    """Which of the rows of `bin_places` have bad coordinates; none, unless they are few."""
    none = np.zeros(len(numbers), bool)
    if not a_few(len(numbers)):
        return none
    varying = np.flatnonzero(np.ptp(numbers, axis=0))
    stray = strays_of_line(numbers[:, varying[0]], places) if len(varying) == 1 else _strays_of_grid(numbers, places)
    return stray if stray.sum() <= a_few(len(numbers)) else none


def _warn_of_strays(stray: Array, name: str) -> None:
    if stray.any():
        warn(f"{stray.sum()} of the {len(stray)} positions in {name} lie far from their neighbours, and are left out")


@dataclass(frozen=True)
class MapTransform:
    """x = x0 + x1 u + x2 v and y = y0 + y1 u + y2 v, for the crossline (or CDP) number u and inline number v."""

    key: ClassVar[str] = MAP_KEY
    labels: ClassVar[tuple[str, ...]] = (CROSSLINE, INLINE, CDP)

    matrix: Array  # [[x0, x1, x2], [y0, y1, y2]]

    @classmethod
    def fit(cls, scan: Scan, name: str = "the trace headers") -> "MapTransform | None":
        """Fit the positions in the headers; None where there are none, or they do not lie on a regular grid.

        A few that lie far from the grid of the others are left out, with a warning.
        """
        known = np.flatnonzero(_has_position(scan))
        known = known[:: len(known) // _MOST_FITTED + 1]
        numbers = np.column_stack([values[known] for values in line_keys(scan).values()])
        if transform := cls.through(numbers, np.column_stack([scan.x[known], scan.y[known]])):
            return transform
        numbers, places = bin_places(scan)
        stray = _strays(numbers, places)
        transform = cls.through(numbers[~stray], places[~stray]) if stray.any() else None
        if transform:
            _warn_of_strays(stray, name)
        return transform

    @classmethod
    def through(cls, numbers: Array, places: Array) -> "MapTransform | None":
        """The grid through rows of (u, v) or (u) and of (x, y), if it misplaces none by more than half a bin."""
        if not len(numbers):
            return None
        lines = np.zeros((len(numbers), 2))  # (trace, u or v); a line of CDPs has no v
        lines[:, : numbers.shape[1]] = numbers

        # Least squares about the means: places - mean place = (lines - mean line) slopes.
        mean_line = lines.mean(axis=0)
        mean_place = places.mean(axis=0)
        slopes, *_ = np.linalg.lstsq(lines - mean_line, places - mean_place, rcond=None)
        origin = mean_place - mean_line @ slopes
        misfit = np.abs((lines - mean_line) @ slopes + mean_place - places).max()

        bin_sizes = _bin_sizes(slopes, lines)
        if bin_sizes and (misfit > min(bin_sizes) / 2 or not min(bin_sizes) > _SMALLEST_BIN):
            return None
        return cls(np.vstack([origin, slopes]).T)

    @classmethod
    def from_header(cls, keys: Mapping[str, str]) -> "MapTransform | None":
        if not keys.get(MAP_KEY):
            return None
        try:
            return cls(np.array(str(keys[MAP_KEY]).split(","), float).reshape(2, 3))
        except ValueError:
            raise QscatterError(f"{MAP_KEY}={keys[MAP_KEY]} must be six numbers") from None

    def __str__(self) -> str:
        return ",".join(repr(float(value)) for value in self.matrix.ravel())

    def positions(self, lines: Mapping[str, Array]) -> tuple[Array, Array]:
        """X and Y of line numbers, given by axis label."""
        u = lines.get(CROSSLINE, lines.get(CDP, 0.0))
        v = lines.get(INLINE, 0.0)
        (x0, x1, x2), (y0, y1, y2) = self.matrix
        return x0 + x1 * u + x2 * v, y0 + y1 * u + y2 * v

    def steps(self, axes: Sequence[Axis]) -> Array:
        """(x or y, axis): the move on the map of one step along each axis."""
        _, per_crossline, per_inline = self.matrix.T
        return np.column_stack([axis.d * (per_inline if axis.label == INLINE else per_crossline) for axis in axes])

    def bins_apart(self, east: Array, north: Array, axes: Sequence[Axis]) -> Array:
        """The sizes of moves on the map, in steps of the axis along which each goes furthest."""
        steps = self.steps(axes)
        moves = np.stack([east, north])
        if np.linalg.matrix_rank(steps, _SMALLEST_BIN) == len(moves):
            return np.abs(np.linalg.pinv(steps) @ moves).max(axis=0)
        return np.hypot(*moves) / (np.hypot(*steps).max() or np.inf)

    def renumbered(self, before: Axis, after: Axis) -> "MapTransform":
        """The same places, once the samples of one axis are given the values of another."""
        matrix = self.matrix.copy()
        slope = matrix[:, 2 if before.label == INLINE else 1]
        matrix[:, 0] += slope * (before.o - after.o * before.d / after.d)
        slope *= before.d / after.d
        return MapTransform(matrix)

    def lines(self, x: Array, y: Array, axes: Sequence[Axis]) -> list[Array]:
        """The value along each of `axes` of map positions; NaN for those over half a step off a single line."""
        first_node = np.array(self.positions({axis.label: np.array(axis.o) for axis in axes}))
        steps = self.steps(axes)
        # steps @ indices = position - first node. On a single line, least squares projects the position onto it.
        displacements = np.stack([x, y]) - first_node[:, None]
        indices = np.linalg.pinv(steps, _NEGLIGIBLE_STEP) @ displacements
        distance = np.hypot(*(steps @ indices - displacements))
        off_line = distance > np.hypot(*steps).max() / 2
        return [np.where(off_line, np.nan, axis.o + axis.d * index) for axis, index in zip(axes, indices, strict=True)]


def node_values(axes: Sequence[Axis], nodes: Array) -> list[Array]:
    """The value along each axis of flat node indices."""
    if not axes:
        return []
    indices = np.unravel_index(nodes, shape_of(axes))[::-1]
    return [axis.o + axis.d * index for axis, index in zip(axes, indices, strict=True)]


Placing = MapTransform | MapLine | MapPoints


def _listed_keys(labels: Sequence[str], numbers: Array, places: Array, name: str) -> dict[str, str]:
    """The key of places that are no regular grid: a crooked line if they make one, else a sample of them."""
    if len(numbers) < 2:
        return {}
    varying = np.flatnonzero(np.ptp(numbers, axis=0)).tolist()
    if len(varying) == 1 and len(numbers) <= _LONGEST_LINE:
        stray = _strays(numbers, places)
        line = MapLine.fit(labels[varying[0]], numbers[~stray, varying[0]], places[~stray], skips=TRACE not in labels)
        if line:
            _warn_of_strays(stray, name)
            return {line.key: str(line)}
    points = MapPoints.sample([labels[k] for k in varying], numbers[:, varying], places)
    return {points.key: str(points)} if points else {}


def position_keys(scan: Scan, chosen: Array, *, gridded: bool = True, name: str = "the file") -> dict[str, str]:
    """The header keys that say where the chosen traces are, on a grid of line numbers or else in their own order."""
    if not gridded:
        known = np.flatnonzero(_has_position(scan)[chosen])
        places = np.column_stack([scan.x[chosen[known]], scan.y[chosen[known]]])
        return {"trace_order": trace_order(scan, chosen), **_listed_keys([TRACE], known[:, None], places, name)}
    if transform := MapTransform.fit(scan, name):
        return {MAP_KEY: str(transform)}
    return _listed_keys(list(line_keys(scan)), *bin_places(scan), name)


def file_order_cleared(keys: Mapping[str, str]) -> dict[str, str]:
    """What a result whose traces are not the input's must set, to void the keys that count the input's traces."""
    counting = [key for key in (MapLine.key, MapPoints.key) if str(keys.get(key, "")).startswith(TRACE)]
    return dict.fromkeys(["trace_order", *counting], "")


def placing_keys(keys: Mapping[str, str]) -> dict[str, str]:
    """Those keys of a header that a result on the same grid needs to be in the same place."""
    return {key: keys[key] for key in PLACING_KEYS if key in keys}


@overload
def placing_on(axes: Sequence[Axis], keys: Mapping[str, str]) -> MapTransform | MapLine | None: ...
@overload
def placing_on(axes: Sequence[Axis], keys: Mapping[str, str], samples: bool) -> Placing | None: ...
def placing_on(axes: Sequence[Axis], keys: Mapping[str, str], samples: bool = False) -> Placing | None:
    """What places these axes on the map. A key outlives its axes, as in a stack over inlines, and then says nothing.

    `samples` accepts a key that places only some of the traces.
    """
    labels = {axis.label for axis in axes}
    if transform := MapTransform.from_header(keys):
        _, per_crossline, per_inline = np.hypot(*transform.matrix) > _SMALLEST_BIN
        lacks_crossline = per_crossline and not labels & {CROSSLINE, CDP}
        lacks_inline = per_inline and INLINE not in labels
        if labels & set(transform.labels) and not lacks_crossline and not lacks_inline:
            return transform
    for listed in (MapLine.from_header(keys), MapPoints.from_header(keys) if samples else None):
        if listed and labels >= set(listed.labels):
            return listed
    return None


def placing_axes(axes: Sequence[Axis], placing: Placing) -> list[Axis]:
    return [axis for axis in axes if axis.label in placing.labels]


def positions_at(placing: Placing, axes: Sequence[Axis], nodes: Array) -> tuple[Array, Array]:
    return placing.positions(dict(zip((axis.label for axis in axes), node_values(axes, nodes), strict=True)))


def map_positions(axes: Sequence[Axis], keys: Mapping[str, str], nodes: Array) -> tuple[Array, Array] | None:
    """X and Y of flat node indices, for a grid of line numbers whose header places it on the map."""
    placing = placing_on(axes, keys)
    labels = {axis.label for axis in axes}
    if placing is None or not (CDP in labels or {CROSSLINE, INLINE} <= labels):
        return None
    return positions_at(placing, axes, nodes)


def node_positions(axes: Sequence[Axis], keys: Mapping[str, str]) -> tuple[Array, Array] | None:
    """X and Y of every node, flat and in the unit length_unit=; None if the header does not place these axes."""
    placing = placing_on(axes, keys)
    return None if placing is None else positions_at(placing, axes, np.arange(math.prod(shape_of(axes))))


def nearest_nodes(axes: Sequence[Axis], keys: Mapping[str, str], x: Array, y: Array) -> Array | None:
    """The flat index of the node within half a step of each position, or -1; None as for `node_positions`."""
    placing = placing_on(axes, keys)
    if placing is None:
        return None
    placed = placing_axes(axes, placing)
    lines = dict(zip(placed, placing.lines(x, y, placed), strict=True))
    return node_indices([lines.get(axis, np.full(len(x), axis.o)) for axis in axes], axes, slack=0.5)
