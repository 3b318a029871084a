"""Line numbers as regular axes, and the map position of a grid's nodes."""

import math
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.segy.reader import Scan
from qscatter.signal.axes import Array, Axis, describe_grid, shape_of

INLINE, CROSSLINE, CDP, OFFSET = "Inline", "Crossline", "CDP", "Offset"
_EMPTIEST = 50  # nodes per trace beyond which the keys cannot be line numbers
MAP_KEY = "map_transform"


def line_keys(scan: Scan) -> dict[str, Array]:
    """The header values that tell the places of a survey apart, fastest axis first."""
    if np.ptp(scan.iline) or np.ptp(scan.xline) or not np.ptp(scan.cdp):
        return {CROSSLINE: scan.xline, INLINE: scan.iline}
    return {CDP: scan.cdp}


def trace_order(scan: Scan, chosen: Array) -> str:
    """A fingerprint of the sequence of line numbers, by which surveys in different orders are told apart."""
    keys = np.stack([values[chosen] for values in line_keys(scan).values()]).astype("<i4")
    return f"{zlib.crc32(keys.tobytes()):08x}" if np.ptp(keys, axis=1).any() else ""


def axis_through(values: Array, label: str, unit: str = "") -> Axis:
    """The coarsest regular axis with a node at each of some whole numbers."""
    unique = np.unique(values).astype(np.int64)
    step = int(np.gcd.reduce(np.diff(unique))) if len(unique) > 1 else 1
    return Axis(int(unique[-1] - unique[0]) // step + 1, float(unique[0]), float(step), label, unit)


def node_indices(keys: Sequence[Array], axes: Sequence[Axis], slack: float = 1e-6) -> Array:
    """The flat index of each point's nearest node, or -1 for one further than `slack` steps from any."""
    flat, inside = np.zeros(len(keys[0]), np.int64), np.ones(len(keys[0]), bool)
    for values, axis in zip(reversed(keys), reversed(axes), strict=True):
        position = np.nan_to_num((values - axis.o) / (axis.d or 1.0), nan=-9.0).clip(-9, axis.n + 9)
        index = np.rint(position).astype(np.int64)
        inside &= (index >= 0) & (index < axis.n) & (np.abs(position - index) <= slack)
        flat = flat * axis.n + index
    return np.where(inside, flat, -1)


def place_traces(keys: Sequence[Array], axes: Sequence[Axis], chosen: Array, name: str) -> Array:
    """For every node of the grid, the trace that belongs there, or -1."""
    size = math.prod(shape_of(axes))
    advice = "name the bytes of the line numbers with iline= and xline=, or use grid=n"
    if size > _EMPTIEST * len(chosen) + 1000:
        raise QscatterError(f"the {len(chosen)} traces of {name} would not fill {describe_grid(axes)}: {advice}")
    nodes = node_indices([values[chosen] for values in keys], axes)
    chosen, nodes = chosen[nodes >= 0], nodes[nodes >= 0]
    sources = np.full(size, -1, np.int64)
    sources[nodes] = chosen
    if len(clashes := np.flatnonzero(sources[nodes] != chosen)):
        trace = chosen[clashes[0]]
        place = ", ".join(f"{axis.label.lower()} {values[trace]:g}" for axis, values in zip(axes, keys, strict=True))
        raise QscatterError(
            f"traces {trace + 1} and {sources[nodes[clashes[0]]] + 1} of {name} share {place}: {advice}"
        )
    return sources


@dataclass(frozen=True)
class MapTransform:
    """x = x0 + x1 u + x2 v and y = y0 + y1 u + y2 v, for the crossline (or CDP) number u and inline number v."""

    matrix: Array

    @classmethod
    def fit(cls, scan: Scan) -> "MapTransform | None":
        """Fit the positions in the headers; None where there are none, or they do not lie on a regular grid."""
        known = np.flatnonzero((scan.x != 0) | (scan.y != 0))
        known = known[:: len(known) // 20000 + 1]
        if not len(known):
            return None
        lines = np.stack([*(values[known] for values in line_keys(scan).values()), 0 * known][:2], 1).astype(float)
        places = np.stack([scan.x[known], scan.y[known]], 1)
        centred = lines - lines.mean(0)
        slopes = np.linalg.lstsq(centred, places - places.mean(0), rcond=None)[0]
        steps = [np.hypot(*slopes[k]) * axis_through(lines[:, k], "").d for k in (0, 1) if np.ptp(lines[:, k])]
        misfit = np.abs(centred @ slopes + places.mean(0) - places).max()
        if steps and (misfit > 0.5 * min(steps) or not min(steps) > 1e-9):
            return None
        return cls(np.vstack([places.mean(0) - lines.mean(0) @ slopes, slopes]).T)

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
        u, v = lines.get(CROSSLINE, lines.get(CDP, 0.0)), lines.get(INLINE, 0.0)
        (x0, x1, x2), (y0, y1, y2) = self.matrix
        return x0 + x1 * u + x2 * v, y0 + y1 * u + y2 * v

    def lines(self, x: Array, y: Array, axes: Sequence[Axis]) -> list[Array]:
        """The value along each of `axes` of map positions; NaN for those over a step off a single line."""
        origin = np.array(self.positions({axis.label: np.array(axis.o) for axis in axes}))
        steps = np.stack([self.matrix[:, 2 if axis.label == INLINE else 1] * axis.d for axis in axes], 1)
        offsets = np.stack([x, y]) - origin[:, None]
        index = np.linalg.pinv(steps, 1e-9) @ offsets
        away = np.hypot(*(steps @ index - offsets)) > 0.5 * np.hypot(*steps).max()
        return [np.where(away, np.nan, axis.o + axis.d * row) for axis, row in zip(axes, index, strict=True)]


def node_values(axes: Sequence[Axis], nodes: Array) -> list[Array]:
    """The value along each axis of flat node indices."""
    indices = np.unravel_index(nodes, shape_of(axes))[::-1] if axes else ()
    return [axis.o + axis.d * index for axis, index in zip(axes, indices, strict=True)]


def map_positions(axes: Sequence[Axis], keys: Mapping[str, str], nodes: Array) -> tuple[Array, Array] | None:
    """X and Y of flat node indices, for a grid of line numbers whose header places it on the map."""
    transform = MapTransform.from_header(keys)
    lines = dict(zip((axis.label for axis in axes), node_values(axes, nodes), strict=True))
    if transform is None or not ({CROSSLINE, INLINE} <= set(lines) or CDP in lines):
        return None
    return transform.positions(lines)
