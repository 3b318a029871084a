"""Where sfscatmig's image lies: axes and headers as files have them, turned into one frame in metres."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.positions import line_direction
from qscatter.files.segy.survey_grid import CDP, CROSSLINE, INLINE, MapTransform
from qscatter.imaging.geometry import lattice_step
from qscatter.signal.axes import Array, Axis, describe_grid, shape_of
from qscatter.signal.traces import spread_sample
from qscatter.signal.units import unit_factor

X_KEYS = {"n2", "o2", "d2"}
Y_KEYS = {"n3", "o3", "d3"}

_ALONG_X = 0.02  # the sine of the largest angle, about a degree, at which a line counts as running along x
# A lattice with more nodes for each trace, and a smaller share of the bin as its step, is the rounding of coordinates.
_MOST_NODES = 2
_FINEST_LATTICE = 0.5
_STEP_SLACK = 1e-6  # of a step, by which rounding may leave an axis's far end short

# What is fitted to the midpoints is rounded, so that their order does not change the canvas or a checkpoint.
_DIRECTION_DECIMALS = 9
_ORIGIN_DECIMALS = 4  # of a metre
_CENTRE_DECIMALS = 3  # of a metre
_AXIS_ORIGIN_DECIMALS = 6  # of the axis's unit
_STEP_DIGITS = 7


def is_line_number(axis: Axis) -> bool:
    return axis.label in (INLINE, CROSSLINE, CDP)


def _turned_left(direction: Array) -> Array:
    return direction[::-1] * [-1, 1]


@dataclass(frozen=True)
class Frame:
    """Local coordinates are (map - origin) @ basis.T, and `lateral` holds the canvas's x and y axes in them."""

    origin: Array
    basis: Array
    lateral: tuple[Axis, Axis]

    def local(self, surface: Array) -> Array:
        """Rows of sx, sy, gx, gy, from the map to this frame."""
        ends = surface.reshape(-1, 2)
        return ((ends - self.origin) @ self.basis.T).reshape(-1, 4)

    def on_map(self, places: Array) -> Array:
        """Rows of x, y, from this frame to the map."""
        return places @ self.basis + self.origin

    def direction(self, azimuth: Array) -> Array:
        """Radians from local x towards local y, for degrees clockwise from the map's north."""
        east = np.sin(np.radians(azimuth))
        north = np.cos(np.radians(azimuth))
        (x_east, x_north), (y_east, y_north) = self.basis.tolist()
        return np.arctan2(y_east * east + y_north * north, x_east * east + x_north * north)


@dataclass(frozen=True)
class Placement:
    """How a grid's axes map to metres: line numbers through `transform`, and lengths with no unit through `unit`."""

    transform: MapTransform | None
    map_unit: str  # of the transform's coordinates
    unit: str
    is_on_the_map: bool = True  # False where the transform only spaces the traces

    @classmethod
    def of_bins(cls, crossline_step: float, inline_step: float, unit: str) -> Self:
        """A straight grid with these steps in metres, which lies nowhere on the map."""
        bins = MapTransform(np.array([[0, crossline_step, 0], [0, 0, inline_step]]))
        return cls(transform=bins, map_unit="m", unit=unit, is_on_the_map=False)

    def metres(self, axis: Axis) -> Axis:
        return replace(axis, unit=axis.unit or self.unit).to("m")

    def positions(self, axes: Sequence[Axis], values: Sequence[Array]) -> Array:
        """Rows of map x and y for values along the lateral axes. A single axis of length lies along y = 0."""
        if not any(map(is_line_number, axes)):
            rows = np.zeros((len(values[0]), 2))
            for column, (axis, lengths) in enumerate(zip(axes, values, strict=True)):
                rows[:, column] = lengths * unit_factor(axis.unit or self.unit, "m", f"the axis {axis.label}")
            return rows
        if self.transform is None:
            raise QscatterError(
                f"the grid {describe_grid(axes)} has line numbers but no coordinates: give bin= or tfile="
            )
        places = self.transform.positions({axis.label: lines for axis, lines in zip(axes, values, strict=True)})
        return np.stack(places, 1) * unit_factor(self.map_unit, "m")

    def frame(self, axes: Sequence[Axis], middle: Array) -> Frame:
        """The frame of a canvas on these lateral axes, for a survey with these midpoints."""
        # The operator takes a single line along its x, so one that runs along the second axis is turned.
        along_second = len(axes) > 1 and axes[0].n == 1 < axes[1].n
        if any(map(is_line_number, axes)):
            return self._frame_of_lines(axes[::-1] if along_second else axes)
        lateral = [self.metres(axis) for axis in axes]
        if along_second:
            return Frame(origin=np.zeros(2), basis=np.eye(2)[::-1], lateral=(lateral[1], lateral[0]))
        if len(axes) > 1:
            return Frame(origin=np.zeros(2), basis=np.eye(2), lateral=(lateral[0], lateral[1]))
        origin, basis = _line_frame(middle)
        centre = round(float(np.mean((middle - origin) @ basis[1])), _CENTRE_DECIMALS)
        return Frame(origin=origin, basis=basis, lateral=(lateral[0], Axis(1, centre, lateral[0].d, "Y", "m")))

    def _frame_of_lines(self, axes: Sequence[Axis]) -> Frame:
        """Local x follows the first axis from the grid's first node, and y is square to it, towards the second."""
        # Three nodes: the first, the next along the first axis, and the next along the second if there is one.
        steps_to_nodes = np.array([[0, 1, 0], [0, 0, 1]])
        nodes = [axis.o + axis.d * steps for axis, steps in zip(axes, steps_to_nodes, strict=False)]
        corner, next_in_x, next_in_y = self.positions(axes, nodes)
        step_x = next_in_x - corner
        step_y = next_in_y - corner
        if not step_x.any():
            raise QscatterError(f"the coordinates do not change along {axes[0].label}: give bin=")
        size_x = np.hypot(*step_x)
        size_y = np.hypot(*step_y) or size_x
        towards_x = step_x / size_x
        towards_y = _turned_left(towards_x)
        if towards_y @ step_y < 0:
            towards_y = -towards_y
        lines = axes[1].n if len(axes) > 1 else 1
        lateral = (Axis(axes[0].n, 0.0, size_x, "X", "m"), Axis(lines, 0.0, size_y, "Y", "m"))
        return Frame(origin=corner, basis=np.array([towards_x, towards_y]), lateral=lateral)


def _line_frame(middle: Array) -> tuple[Array, Array]:
    """Origin and basis of a 2-D canvas: map x for a line along x, else distance from the line's western end."""
    direction = line_direction(middle)
    if direction is None or abs(direction[1]) < _ALONG_X:
        return np.zeros(2), np.eye(2)
    direction = direction.round(_DIRECTION_DECIMALS)
    along = middle @ direction
    western_end = middle.mean(0) + (along.min() - along.mean()) * direction
    return western_end.round(_ORIGIN_DECIMALS), np.array([direction, _turned_left(direction)])


def bounding_axes(middle: Array, given: Mapping[str, float], unit: str) -> list[Axis]:
    """Lateral axes that cover irregular midpoints, at the steps d2 and d3 if `given`, else at their lattice's."""
    origin, basis = _line_frame(middle)
    x, y = ((middle - origin) @ basis.T / unit_factor(unit, "m")).T

    def covering(positions: Array, step: float | None, label: str) -> Axis:
        if not step:
            raise QscatterError(
                "the midpoints are irregular: give the canvas's spacing with d2= (and d3=), or a vel= file"
            )
        step = float(f"{step:.{_STEP_DIGITS}g}")
        first = round(float(positions.min()), _AXIS_ORIGIN_DECIMALS)
        return Axis(round(np.ptp(positions) / step) + 1, first, step, label, unit or "m")

    step_x = given.get("d2") or lattice_step(x)
    if line_direction(middle) is None or given.keys() & Y_KEYS:
        across = covering(x, step_x, "X")
        return [across, covering(y, given.get("d3") or lattice_step(y) or across.d, "Y")]
    runs_along_x = basis[0, 0] == 1
    return [covering(x, step_x, "X" if runs_along_x else "Distance")]


def natural_bin(surface: Array, middle: Array) -> float:
    """Half the interval of the stations, in metres, or that of a stack's traces; but no more bins than traces."""
    from scipy.spatial import KDTree

    sources, receivers = np.hsplit(surface[np.isfinite(surface).all(axis=1)], 2)
    intervals = []
    for stations in (np.unique(places, axis=0) for places in (sources, receivers)):
        if len(stations) > 1:
            distances, _ = KDTree(stations).query(stations[spread_sample(len(stations))], [2])
            intervals.append(float(np.median(distances)))
    if not intervals:
        raise QscatterError("the traces have one midpoint: give the canvas's spacing with d2=, or a vel= file")
    is_stack = np.array_equal(sources, receivers)
    width, height = np.ptp(middle, axis=0)
    if line_direction(middle) is None:
        finest = math.sqrt(width * height / len(middle))
    else:
        finest = math.hypot(width, height) / len(middle)
    return max(min(intervals) / (1 if is_stack else 2), finest)


def default_axes(middle: Array, given: Mapping[str, float], unit: str, spacing: Callable[[], float]) -> list[Axis]:
    """Lateral axes over listed midpoints: on their lattice if they have one, else at `spacing()` metres."""
    to_metres = unit_factor(unit, "m")
    with suppress(QscatterError):
        axes = bounding_axes(middle, given, unit)
        found = [axis.d * to_metres for number, axis in enumerate(axes, 2) if f"d{number}" not in given]
        few_nodes = math.prod(shape_of(axes)) <= _MOST_NODES * len(middle)
        if few_nodes or not found or min(found) >= _FINEST_LATTICE * spacing():
            return axes
    step = given.get("d2") or spacing() / to_metres
    steps = {"d2": step}
    if line_direction(middle) is None:
        steps["d3"] = step
    return bounding_axes(middle, {**steps, **given}, unit)


def choose_axes(
    survey_axes: Sequence[Axis], velocity_axes: Sequence[Axis], middle: Array, given: Mapping[str, float]
) -> list[Axis]:
    """The canvas: each axis that the velocity has, the survey's for the rest, and over both the `given` n, o and d."""
    axes = [*velocity_axes, *survey_axes[len(velocity_axes) :]]
    if axes[0].n == 1:  # A velocity that does not vary in time has no time axis to offer.
        axes[0] = survey_axes[0]
    if len(axes) == 2 and given.keys() & Y_KEYS:
        axes.append(replace(axes[1], n=1, o=float(np.median(middle[:, 1])), label="Y"))
    return [_overruled(axis, number, given) for number, axis in enumerate(axes, 1)]


def _overruled(axis: Axis, number: int, given: Mapping[str, float]) -> Axis:
    """An axis with the user's n, o and d. If its count is not given, it keeps its far end."""
    origin = given.get(f"o{number}", axis.o)
    step = given.get(f"d{number}", axis.d)
    count = axis.n
    if f"n{number}" in given:
        count = int(given[f"n{number}"])
    elif step:
        count = max(1, int((axis.last - origin) / step + _STEP_SLACK) + 1)
    return replace(axis, n=count, o=origin, d=step)
