"""One survey or map on the grid of another, found by X and Y, band by band."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.in_memory import DatasetReader, TraceSource
from qscatter.files.rsf.whole import Dataset
from qscatter.files.segy import survey_grid as grid
from qscatter.files.segy.map_line import MapLine
from qscatter.files.segy.pairing import Located
from qscatter.signal.axes import Array, Axis, describe_grid, same_axis, shape_of
from qscatter.signal.axis_kinds import is_angle_or_offset
from qscatter.signal.units import measures, unit_factor
from qscatter.timelapse.rebinning import interpolate_traces, time_weights

_TILE = 16  # nodes along each side
_BAND_SAMPLES = 1 << 23  # of the result, held at once unless one row has more
_VERTICAL_LABELS = ("depth", "z", "tvd", "tvdss", "elevation")


@dataclass(frozen=True)
class _Ground:
    """The axes that place a file's traces: their `positions` among its axes, and the `axes` that `placing` knows."""

    positions: list[int]
    axes: list[Axis]
    placing: grid.MapTransform | MapLine
    unit: str

    @classmethod
    def of(cls, file: Located) -> "_Ground":
        if placing := grid.placing_on(file.axes, file.keys):
            positions = [k for k, axis in enumerate(file.axes) if axis.label in placing.labels]
            return cls(positions, [file.axes[k] for k in positions], placing, file.keys.get("length_unit", ""))
        # Axes of length are themselves X and Y.
        positions = [k for k, axis in enumerate(file.axes) if _is_distance(axis)]
        if not 0 < len(positions) <= 2:
            raise QscatterError(
                f"nothing places {file.name}, {describe_grid(file.axes)}, on the map: read it with sffromsegy grid=y, "
                "naming the bytes of its coordinates with cdpx= and cdpy= if need be"
            )
        axes = [file.axes[k].to("m") for k in positions]
        labels = [grid.CROSSLINE, grid.INLINE]
        if len(axes) > 1 and axes[0].label.lower() in ("y", "north", "northing"):
            labels.reverse()
        axes = [replace(axis, label=label) for axis, label in zip(axes, labels, strict=False)]
        return cls(positions, axes, grid.MapTransform(np.eye(3)[1:]), "m")

    @property
    def long_axes(self) -> list[Axis]:
        return [axis for axis in self.axes if axis.n > 1]

    @property
    def shape(self) -> tuple[int, int]:
        """(rows, columns); a line is one row."""
        rows, columns = (1, 1, *shape_of(self.long_axes))[-2:]
        return rows, columns

    def places(self, nodes: Array) -> Array:
        """(x or y, node)."""
        return np.array(grid.positions_at(self.placing, self.axes, nodes))

    def locate(self, x: Array, y: Array, reach: float | None) -> Array:
        """Fractional (row, column) of map positions; NaN beyond half a step outside, or `reach` beside a line."""
        if len(self.long_axes) > 1:
            values = self.placing.lines(x, y, self.axes)
            columns, rows = ((value - axis.o) / axis.d for value, axis in zip(values, self.axes, strict=True))
        else:
            (axis,) = self.long_axes
            line = self._line()
            numbers, distance = line.project(x, y)
            near = distance <= (line.spacing * abs(axis.d) / 2 if reach is None else reach)
            columns = np.where(near, (numbers - axis.o) / axis.d, np.nan)
            rows = np.zeros(len(x))
        positions = np.column_stack([rows, columns])
        inside = ((positions > -0.5) & (positions < np.array(self.shape) - 0.5)).all(axis=1)
        return np.where(inside[:, None], positions, np.nan)

    def _line(self) -> MapLine:
        """With its ends numbered as the axis is, and reaching on by one of its steps."""
        (axis,) = self.long_axes
        if isinstance(self.placing, MapLine):
            return self.placing
        ends = self.places(np.array([0, axis.n - 1])).T
        step = (ends[1] - ends[0]) / (axis.n - 1)
        numbers = np.array([[axis.o - axis.d], [axis.last + axis.d]])
        return MapLine((axis.label,), float(np.hypot(*step)) / abs(axis.d), numbers, ends + np.array([-step, step]))


def _is_distance(axis: Axis) -> bool:
    vertical = axis.label.lower() in _VERTICAL_LABELS or "depth" in axis.label.lower()
    return measures(axis.unit, "m") and not vertical and not is_angle_or_offset(axis)


def _trace_offsets(axes: Sequence[Axis], positions: Sequence[int]) -> Array:
    """What each combination of samples along some of a file's axes, the first fastest, adds to a trace's number."""
    offsets = np.zeros(1, np.int64)
    for position in positions:
        stride = math.prod(shape_of(axes[1:position]))
        offsets = (stride * np.arange(axes[position].n)[:, None] + offsets).ravel()
    return offsets


class Rebinned:
    """`source` on the lateral axes of `like`. Its other axes, such as offset, stay. `reach` is in metres."""

    def __init__(
        self, source: TraceSource, like: Located, *, method: str | None, time: bool, reach: float | None
    ) -> None:
        self._names = (source.name, like.name)
        self._from = _Ground.of(Located(source.name, source.axes, source.keys))
        self._to = _Ground.of(like)
        if not self._from.long_axes:
            raise QscatterError(f"{source.name} has one place, and nothing to interpolate between")
        self._to_own_unit = unit_factor(self._to.unit, self._from.unit, "length_unit")
        self._reach = None if reach is None else reach * unit_factor("m", self._from.unit)
        self._is_map = 0 in self._from.positions
        self._method = method or ("nearest" if source.keys.get("classes") else "linear" if self._is_map else "sinc")
        self._require_overlap()

        first = self._from.positions[0]
        others = [k for k in range(first, len(source.axes)) if k not in self._from.positions]
        self.axes = [
            *source.axes[:first],
            *(like.axes[k] for k in self._to.positions),
            *(source.axes[k] for k in others),
        ]
        self.keys = {key: like.keys.get(key, "") for key in grid.PLACING_KEYS if key in {*like.keys, *source.keys}}
        self._resampling = None
        if time and not self._is_map and 0 not in self._to.positions and not same_axis(like.axes[0], source.axes[0]):
            self._resampling = time_weights(source.axes[0], self._wanted_times(source.axes[0], like), self._method)
            self.axes[0] = like.axes[0]

        # A map is held whole, as traces of one sample.
        self._source = _as_traces(source) if self._is_map else source
        shift = int(self._is_map)
        axes = self._source.axes
        self._node_traces = _trace_offsets(axes, [k + shift for k in self._from.positions])
        self._gather_traces = _trace_offsets(axes, range(1, first + shift))
        self._volume_traces = _trace_offsets(axes, [k + shift for k in others])
        self._samples = 1 if self._is_map else self.axes[0].n
        row_samples = self._to.shape[1] * len(self._gather_traces) * self._samples
        self._band_rows = min(max(_BAND_SAMPLES // row_samples, 1), _TILE)

    @property
    def band_count(self) -> int:
        return len(self._volume_traces) * math.ceil(self._to.shape[0] / self._band_rows)

    def bands(self) -> Iterator[Array]:
        """The result's samples, in the order of its file. One warning at the end counts the dead ones."""
        rows, columns = self._to.shape
        dead = 0
        for volume in self._volume_traces:
            for first in range(0, rows, self._band_rows):
                nodes = np.arange(first * columns, min(first + self._band_rows, rows) * columns)
                band, live = self._band(nodes, volume + self._gather_traces)
                dead += int(np.count_nonzero(~live))
                yield band
        self._count_dead(dead)

    def _positions(self, nodes: Array) -> Array:
        x, y = self._to.places(nodes) * self._to_own_unit
        return self._from.locate(x, y, self._reach)

    def _band(self, nodes: Array, gather: Array) -> tuple[Array, Array]:
        """(node, trace of the gather, sample), and which of those traces are live."""
        band = np.zeros((len(nodes), len(gather), self._samples), np.float32)
        live = np.zeros(band.shape[:2], bool)
        positions = self._positions(nodes)
        inside = np.flatnonzero(np.isfinite(positions[:, 0]))
        columns = self._to.shape[1]
        tile_of = nodes[inside] % columns // (_TILE**2 * columns // len(nodes))
        for number in np.unique(tile_of):
            tile = inside[tile_of == number]
            for member, offset in enumerate(gather):
                read = partial(self._read, offset)
                traces, live[tile, member] = interpolate_traces(read, positions[tile], self._from.shape, self._method)
                band[tile, member] = traces if self._resampling is None else (self._resampling @ traces.T).T
        if self._is_map:
            band[~live] = np.nan
        return band, live

    def _read(self, offset: int, nodes: Array) -> tuple[Array, Array]:
        """Zero is a value of a map, and a trace of zeros is dead."""
        traces = self._source.take(self._node_traces[nodes] + offset).astype(np.float32, copy=False)
        live = np.isfinite(traces).all(axis=1) & (self._is_map | traces.any(axis=1))
        return traces, np.asarray(live)

    def _require_overlap(self) -> None:
        rows, columns = self._to.shape
        by_row = (self._positions(np.arange(columns) + row * columns)[:, 0] for row in range(rows))
        self._outside = sum(int(np.isnan(positions).sum()) for positions in by_row)
        if self._outside == rows * columns:
            source, like = self._names
            starts = [ground.places(np.zeros(1, int))[:, 0] for ground in (self._from, self._to)]
            own, wanted = (f"({x:.10g}, {y:.10g})" for x, y in starts)
            beside = "" if len(self._from.long_axes) > 1 else ", or give reach= for a line that runs beside it"
            raise QscatterError(
                f"no node of {like}, which starts at {wanted}, lies on {source}, which starts at {own}: "
                f"check that both have one projection and the right length_unit={beside}"
            )

    def _wanted_times(self, have: Axis, like: Located) -> Axis:
        remedy = "time=n (in Python, time=False) keeps its own"
        try:
            want = like.axes[0].to(have.unit)
        except QscatterError:
            raise QscatterError(f"axis 1 of {self._names[0]} ({have}) is not that of {like.name}: {remedy}") from None
        positions = (want.values - have.o) / have.d
        beyond = np.count_nonzero((positions < -0.5) | (positions > have.n - 0.5))
        if beyond == want.n:
            raise QscatterError(f"{self._names[0]} ({have}) has none of the times of {like.name}: {remedy}")
        if beyond:
            warn(f"{beyond} of the {want.n} times of {like.name} lie beyond those of {self._names[0]}, and are zero")
        return want

    def _count_dead(self, dead: int) -> None:
        nodes = math.prod(self._to.shape)
        at_dead = dead - self._outside * len(self._gather_traces) * len(self._volume_traces)
        rest = "values fall on its gaps; they are NaN" if self._is_map else "traces fall on dead ones; they are zero"
        if dead:
            warn(f"{self._outside} of the {nodes} nodes lie outside {self._names[0]}, and {at_dead} more {rest}")


def _as_traces(source: TraceSource) -> DatasetReader:
    values = source.take(np.arange(source.traces))
    return DatasetReader(Dataset(values, (Axis(1), *source.axes), {}), source.name)
