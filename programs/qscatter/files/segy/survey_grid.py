"""Line numbers as regular axes, and the map position of a grid's nodes."""

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.segy.reader import Scan
from qscatter.signal.axes import Array, Axis, describe_grid, shape_of

INLINE = "Inline"
CROSSLINE = "Crossline"
CDP = "CDP"
OFFSET = "Offset"
MAP_KEY = "map_transform"

# A grid with more nodes than these allow was not made from line numbers.
_MOST_NODES_PER_TRACE = 50
_SPARE_NODES = 1000
_FAR_OUTSIDE = 9  # steps beyond an axis, where distant and undefined points are put before they are rounded
_MOST_FITTED = 20000  # traces that the map transform is fitted to
_SMALLEST_BIN = 1e-9  # m or ft; positions that change by less from line to line do not change
_NEGLIGIBLE_STEP = 1e-9  # relative to the longest; an axis with such a step on the map has no direction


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


@dataclass(frozen=True)
class MapTransform:
    """x = x0 + x1 u + x2 v and y = y0 + y1 u + y2 v, for the crossline (or CDP) number u and inline number v."""

    matrix: Array  # [[x0, x1, x2], [y0, y1, y2]]

    @classmethod
    def fit(cls, scan: Scan) -> "MapTransform | None":
        """Fit the positions in the headers; None where there are none, or they do not lie on a regular grid."""
        known = np.flatnonzero((scan.x != 0) | (scan.y != 0))
        known = known[:: len(known) // _MOST_FITTED + 1]
        if not len(known):
            return None
        lines = np.zeros((len(known), 2))  # (trace, u or v); a line of CDPs has no v
        for column, values in enumerate(line_keys(scan).values()):
            lines[:, column] = values[known]
        places = np.column_stack([scan.x[known], scan.y[known]])  # (trace, x or y)

        # Least squares about the means: places - mean place = (lines - mean line) slopes.
        mean_line = lines.mean(axis=0)
        mean_place = places.mean(axis=0)
        slopes, *_ = np.linalg.lstsq(lines - mean_line, places - mean_place, rcond=None)
        origin = mean_place - mean_line @ slopes
        misfit = np.abs((lines - mean_line) @ slopes + mean_place - places).max()

        # The grid is regular if it misplaces no trace by more than half a bin.
        bin_sizes = [
            np.hypot(*slope) * axis_through(numbers, "").d
            for slope, numbers in zip(slopes, lines.T, strict=True)
            if np.ptp(numbers)
        ]
        if bin_sizes and (misfit > min(bin_sizes) / 2 or not min(bin_sizes) > _SMALLEST_BIN):
            return None
        return cls(np.vstack([origin, slopes]).T)

    @classmethod
    def from_header(cls, keys: Mapping[str, str]) -> "MapTransform | None":
        if not keys.get(MAP_KEY):
            return None
        try:
            return cls(np.array(keys[MAP_KEY].split(","), float).reshape(2, 3))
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

    def lines(self, x: Array, y: Array, axes: Sequence[Axis]) -> list[Array]:
        """The value along each of `axes` of map positions; NaN for those over half a step off a single line."""
        first_node = np.array(self.positions({axis.label: np.array(axis.o) for axis in axes}))
        _, per_crossline, per_inline = self.matrix.T
        # (x or y, axis): the move on the map of one step along each axis
        steps = np.column_stack([axis.d * (per_inline if axis.label == INLINE else per_crossline) for axis in axes])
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


def map_positions(axes: Sequence[Axis], keys: Mapping[str, str], nodes: Array) -> tuple[Array, Array] | None:
    """X and Y of flat node indices, for a grid of line numbers whose header places it on the map."""
    transform = MapTransform.from_header(keys)
    lines = dict(zip((axis.label for axis in axes), node_values(axes, nodes), strict=True))
    has_line_numbers = (CROSSLINE in lines and INLINE in lines) or CDP in lines
    if transform is None or not has_line_numbers:
        return None
    return transform.positions(lines)
