"""The coarse grid of midpoints and offset classes on which reflections are stacked, and each trace's place in it.

Positions are in m, in a frame whose x runs along the survey if that is a line. Times count input samples.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qscatter.imaging.geometry import covers_area, heights, is_placed, offsets, require_placed
from qscatter.imaging.kirchhoff import Canvas
from qscatter.imaging.settings import Medium, MigrationSettings
from qscatter.signal.axes import Array, Axis

_STEP_WAVELENGTHS = (1.5, 3.0)  # bounds on the nodes' spacing, which is otherwise the radius of the Fresnel zone
_BIN_WAVELENGTHS = 1 / 3  # the bins of the stack that gives dips: unaliased up to 48 degrees
_LEAST_FOLD = 8  # traces of a typical node and class, so that they average a diffraction away
_WIDENING = 1.25  # of the grid's steps, each time that they hold too few traces
_MOST_WIDENINGS = 8
_MOST_CLASSES = 32
_ROW = 1 << 31  # a cell's key is row * _ROW + column


class Placement(NamedTuple):
    """Some traces' places in the grid."""

    ends: Array  # (trace, 6): sx, sy, gx, gy, and the two-way time from the datum up to the source and the receiver
    nodes: Array  # (trace, 4): the nodes around the midpoint
    shares: Array  # (trace, 4): their bilinear weights, all zero for a trace with no position
    classes: Array  # (trace,): the offset, as a fractional class

    def of(self, rows: slice) -> "Placement":
        return Placement(*(field[rows] for field in self))


@dataclass(frozen=True)
class Layout:
    """Only nodes and bins that have traces are kept, so a crooked or oblique line costs no more than a straight one."""

    ends: Array  # as in `Placement`, for all traces; NaN for those with no position
    origin: Array  # x and y of the frame on the map
    angle: float  # of the frame's x, in radians from the map's x towards y
    line: bool  # whether the midpoints are taken to lie along x
    step: float  # between nodes, in m
    keys: Array  # of the nodes, ascending
    offsets: Axis  # the classes, in m
    bin_size: float  # m
    bins: Array  # (trace,): the fine bin of each midpoint
    bin_positions: Array  # (bin, 2): the mean midpoint of each

    @property
    def positions(self) -> Array:
        """Rows of x, y of the nodes."""
        row, column = np.divmod(self.keys, _ROW)
        return np.column_stack([column, row]) * self.step

    @property
    def map_positions(self) -> Array:
        return self.positions @ _rotation(self.angle).T + self.origin

    def near(self, nodes: Array, distance: float) -> Array:
        """Whether each trace's midpoint lies within `distance` of one of these nodes."""
        from scipy.spatial import KDTree

        placed = is_placed(self.ends)
        distances, _ = KDTree(self.positions[nodes]).query(self.bin_positions)
        return np.asarray(placed & (distances <= distance)[self.bins])

    def place(self, rows: slice | Array) -> Placement:
        ends = self.ends[rows]
        placed = is_placed(ends)
        ends = np.where(placed[:, None], ends, 0)
        keys, shares = _corners(_midpoints(ends, self.line), self.step)
        nodes = np.searchsorted(self.keys, keys).clip(max=len(self.keys) - 1)
        classes = ((offsets(ends) - self.offsets.o) / self.offsets.d).clip(0, self.offsets.n - 1)
        return Placement(
            ends=ends.astype(np.float32),
            nodes=nodes,
            shares=(shares * placed[:, None]).astype(np.float32),
            classes=classes.astype(np.float32),
        )


def fresnel_radius(velocity: Array | float, time: Array | float, period: float) -> Array:
    """The distance in m at which a zero-offset diffraction lags its apex by half a period."""
    return np.asarray(velocity * np.sqrt(np.maximum(time, 0) * period) / 2)


def cell_keys(cells: Array) -> Array:
    """One integer for each pair of whole column and row."""
    cells = cells.astype(np.int64)
    return cells[..., 1] * _ROW + cells[..., 0]


def _rotation(angle: float) -> Array:
    """Rows of x, y on the map, times this, are in the frame."""
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


def _midpoints(ends: Array, line: bool) -> Array:
    middle = np.maximum((ends[:, :2] + ends[:, 2:4]) / 2, 0)
    if line:
        middle[:, 1] = 0
    return middle


def _corners(middle: Array, step: float) -> tuple[Array, Array]:
    """The keys of the four nodes around each midpoint, and their bilinear weights."""
    below, fraction = np.divmod(middle / step, 1)
    corners = np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
    shares = np.where(corners, fraction[:, None], 1 - fraction[:, None]).prod(2)
    return cell_keys(below[:, None] + corners), shares


def _line_direction(middle: Array, wavelength: float) -> float | None:
    """The angle of the midpoints' long axis, if at most places along it they spread across by under a wavelength."""
    centred = middle - middle.mean(0)
    x, y = centred.T
    angle = 0.5 * math.atan2(2 * np.sum(x * y), np.sum(x * x - y * y))
    if covers_area(centred @ _rotation(angle), step=wavelength / 4):
        return None
    return angle


def _map_ends(surface: Array, settings: MigrationSettings, interval: float) -> Array:
    """The ends on the map. A trace under a plane wave has no moveout, like one of zero offset at its receiver."""
    ends = np.zeros((len(surface), 6))
    ends[:, :4] = surface[:, :4]
    if settings.replacement:
        ends[:, 4:] = 2 * heights(surface) / (settings.replacement * interval)
    ends[~is_placed(ends)] = np.nan
    if settings.plane:
        ends[:, :2] = ends[:, 2:4]
        ends[:, 4:] = ends[:, 4:].mean(1, keepdims=True)
    return ends


def _offset_classes(distances: Array, width: float) -> Axis:
    span = float(np.ptp(distances))
    intervals = min(max(round(span / width), 1), _MOST_CLASSES - 1)
    return Axis(intervals + 1, float(distances.min()), max(span / intervals, width / 2))


def _typical_fold(middle: Array, distances: Array, step: float, width: float) -> float:
    """The median, over the traces, of how many share a trace's cell of midpoint and offset."""
    _, cell_of = np.unique(cell_keys(middle // step), return_inverse=True)
    classes = ((distances - distances.min()) // width).astype(np.int64)
    _, group_of, counts = np.unique(cell_of * _ROW + classes, return_inverse=True, return_counts=True)
    return float(np.median(counts[group_of]))


def lay_out(
    time: Axis,
    surface: Array,
    medium: Medium,
    settings: MigrationSettings,
    period: float,
    length: float | None,
) -> Layout:
    """The grid for a survey. Its nodes are half of `length` apart, or else about a Fresnel radius."""
    ends = _map_ends(surface, settings, time.d)
    placed = require_placed(ends)
    velocity = float(np.median(medium.velocity))
    wavelength = velocity * period

    on_map = (ends[placed, :2] + ends[placed, 2:4]) / 2
    direction = _line_direction(on_map, wavelength)
    line = direction is not None
    rotation = _rotation(direction or 0.0)
    in_frame = on_map @ rotation
    corner = in_frame.min(0)
    if line:
        corner[1] = np.median(in_frame[:, 1])
    ends[:, :2] = ends[:, :2] @ rotation - corner
    ends[:, 2:4] = ends[:, 2:4] @ rotation - corner
    middle = _midpoints(ends[placed], line)
    distances = offsets(ends[placed])

    middle_time = (time.o + time.last) / 2
    shortest, longest = (wavelength * count for count in _STEP_WAVELENGTHS)
    width = float(fresnel_radius(velocity, middle_time, period).clip(shortest, longest))
    step = length / 2 if length else width
    for _ in range(_MOST_WIDENINGS):
        if _typical_fold(middle, distances, step, width) >= _LEAST_FOLD:
            break
        width *= _WIDENING
        step = length / 2 if length else width
    keys, shares = _corners(middle, step)

    bin_size = wavelength * _BIN_WAVELENGTHS
    bins = np.zeros(len(ends), np.int64)
    _, bins[placed], counts = np.unique(cell_keys(middle // bin_size), return_inverse=True, return_counts=True)
    return Layout(
        ends=ends,
        origin=corner @ rotation.T,
        angle=direction or 0.0,
        line=line,
        step=step,
        keys=np.unique(keys[shares > 0]),
        offsets=_offset_classes(distances, width),
        bin_size=bin_size,
        bins=bins,
        bin_positions=np.column_stack([np.bincount(bins[placed], values) / counts for values in middle.T]),
    )


class Moveout(NamedTuple):
    """What the traveltimes need. The fields are shaped (node, zero-offset time); sloths are in samples^2 / m^2."""

    start: float  # the first zero-offset time
    trace_start: float  # the time of the traces' first sample
    replacement: float  # the velocity between the datum and the stations, in m / sample
    positions: Array  # (node, 2)
    sloth: Array  # 1 / v^2
    sloth_xx: Array  # the quadratic form of the horizontal sloth
    sloth_xy: Array
    sloth_yy: Array
    eta: Array
    slope_x: Array  # of zero-offset time, in samples / m
    slope_y: Array


def _zero_offset_times(layout: Layout, time: Axis, slowest: float) -> Axis:
    """The times at the datum, in s, of every reflection that the traces can hold."""
    height_times = layout.ends[:, 4:] * time.d
    longest_moveout = layout.offsets.last / slowest
    earliest = math.sqrt(max(max(time.o, 0) ** 2 - longest_moveout**2, 0)) - max(np.nanmax(height_times), 0)
    latest = time.last - min(np.nanmin(height_times), 0)
    first = math.floor((earliest - time.o) / time.d)
    count = math.ceil((latest - time.o) / time.d) - first + 1
    return replace(time, n=max(count, 2), o=time.o + first * time.d)


def flat_moveout(layout: Layout, time: Axis, canvas: Canvas, medium: Medium, replacement: float | None) -> Moveout:
    """The medium of the canvas's nearest point at each node, with no dip."""
    vertical, across, along = canvas
    times = _zero_offset_times(layout, time, float(medium.velocity.min()))

    def nearest(axis: Axis, values: Array) -> Array:
        return np.rint((values - axis.o) / (axis.d or 1)).clip(0, axis.n - 1).astype(int)

    x, y = layout.map_positions.T
    points = nearest(along, y) * across.n + nearest(across, x)

    def at_nodes(field: Array) -> Array:
        rows = np.broadcast_to(field[np.minimum(points, len(field) - 1)], (len(points), vertical.n))
        return np.array([np.interp(times.values, vertical.values, row) for row in rows], np.float32)

    sloth = 1 / (at_nodes(medium.velocity) * np.float32(time.d)) ** 2
    eta = at_nodes(medium.eta)
    direction = at_nodes(medium.direction) - np.float32(layout.angle)
    # The horizontal velocity is v sqrt(1 + 2 eta) in the fast direction, and `ellipse` times that across it.
    fast_sloth = sloth / (1 + 2 * eta)
    excess = fast_sloth / at_nodes(medium.ellipse) ** 2 - fast_sloth
    return Moveout(
        start=times.o / time.d,
        trace_start=time.o / time.d,
        replacement=float(replacement or 0) * time.d,
        positions=layout.positions.astype(np.float32),
        sloth=sloth,
        sloth_xx=fast_sloth + excess * np.sin(direction) ** 2,
        sloth_xy=-excess * np.sin(2 * direction),
        sloth_yy=fast_sloth + excess * np.cos(direction) ** 2,
        eta=eta,
        slope_x=np.zeros_like(sloth),
        slope_y=np.zeros_like(sloth),
    )
