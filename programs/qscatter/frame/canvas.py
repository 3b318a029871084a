"""Where sfscatmig's traces and image lie: axes and headers as files have them, turned into one frame in metres."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.positions import line_direction
from qscatter.files.rsf.axis_history import Record
from qscatter.files.segy.survey_grid import CDP, CROSSLINE, INLINE, MapTransform, node_values
from qscatter.imaging.geometry import lattice_step
from qscatter.signal.axes import Array, Axis, describe_grid, shape_of
from qscatter.signal.units import unit_factor


def is_line_number(axis: Axis) -> bool:
    return axis.label in (INLINE, CROSSLINE, CDP)


@dataclass(frozen=True)
class Frame:
    """Local coordinates are (map - origin) @ basis.T, and `lateral` holds the canvas's x and y axes in them."""

    origin: Array
    basis: Array
    lateral: tuple[Axis, Axis]

    def local(self, surface: Array) -> Array:
        return ((surface.reshape(-1, 2) - self.origin) @ self.basis.T).reshape(-1, 4)

    def direction(self, azimuth: Array) -> Array:
        """Radians from local x towards local y, for degrees clockwise from the map's north."""
        east, north = np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth))
        (a, b), (c, d) = self.basis.tolist()
        return np.arctan2(c * east + d * north, a * east + b * north)


@dataclass(frozen=True)
class Placement:
    """How a grid's axes map to metres: line numbers through `transform`, and lengths with no unit through `unit`."""

    transform: MapTransform | None
    map_unit: str
    unit: str

    def metres(self, axis: Axis) -> Axis:
        return replace(axis, unit=axis.unit or self.unit).to("m")

    def positions(self, axes: Sequence[Axis], values: Sequence[Array]) -> Array:
        """Rows of map x and y for values along the lateral axes."""
        if not any(map(is_line_number, axes)):
            lengths = [
                v * unit_factor(a.unit or self.unit, "m", f"the axis {a.label}")
                for a, v in zip(axes, values, strict=True)
            ]
            return np.stack([*lengths, 0 * lengths[0]][:2], 1)
        if self.transform is None:
            raise QscatterError(
                f"the grid {describe_grid(axes)} has line numbers but no coordinates: give bin= or tfile="
            )
        places = self.transform.positions({axis.label: v for axis, v in zip(axes, values, strict=True)})
        return np.stack(places, 1) * unit_factor(self.map_unit, "m")

    def frame(self, axes: Sequence[Axis], middle: Array) -> Frame:
        """The frame of a canvas on these lateral axes, for a survey with these midpoints."""
        if len(axes) > 1 and axes[0].n == 1 < axes[1].n:  # One line, which runs along the second axis.
            if any(map(is_line_number, axes)):
                return self.frame(axes[::-1], middle)
            return Frame(np.zeros(2), np.eye(2)[::-1], (self.metres(axes[1]), self.metres(axes[0])))
        if any(map(is_line_number, axes)):
            corners = self.positions(axes, [axis.o + axis.d * (np.arange(3) == k) for k, axis in enumerate(axes, 1)])
            steps = corners[1:] - corners[0]
            if not steps[0].any():
                raise QscatterError(f"the coordinates do not change along {axes[0].label}: give bin=")
            sizes = np.hypot(*steps.T)
            first = steps[0] / sizes[0]
            second = first[::-1] * [-1, 1]
            second *= -1 if second @ steps[1] < 0 else 1
            rows = axes[1].n if len(axes) > 1 else 1
            lateral = Axis(axes[0].n, 0.0, sizes[0], "X", "m"), Axis(rows, 0.0, sizes[1] or sizes[0], "Y", "m")
            return Frame(corners[0], np.array([first, second]), lateral)
        across = self.metres(axes[0])
        if len(axes) > 1:
            return Frame(np.zeros(2), np.eye(2), (across, self.metres(axes[1])))
        origin, basis = line_frame(middle)
        centre = float(np.mean((middle - origin) @ basis[1]))
        return Frame(origin, basis, (across, Axis(1, round(centre, 3), across.d, "Y", "m")))


def line_frame(middle: Array) -> tuple[Array, Array]:
    """Origin and basis of a 2-D canvas: map x for a line along x, else distance from the line's western end."""
    direction = line_direction(middle)
    if direction is None or abs(direction[1]) < 0.02:
        return np.zeros(2), np.eye(2)
    direction = direction.round(9)
    along = middle @ direction
    origin = middle.mean(0) + (along.min() - along.mean()) * direction
    return origin.round(4), np.array([direction, direction[::-1] * [-1, 1]])


def _is_offset(axis: Axis) -> bool:
    return "offset" in axis.label.lower() or axis.label.lower() == "h"


def unsqueezed(axes: Sequence[Axis], record: Record) -> list[Axis]:
    """The axes of traces, without the meaning that a one-sample axis would take from its place alone.

    sfwindow moves such an axis to the end, where half-offsets are expected. An offset goes back to where it was,
    which tells whether it is half or full. Any other is left out, unless it is needed to place the traces.
    """
    sources = {record.axes[position]: source for position, source in record.squeezed.items()}
    left_over = {position for position in record.left_over if position < len(axes) and axes[position] == Axis(1)}
    kept = [axis for k, axis in enumerate(axes) if k == 0 or (k not in left_over and axis not in sources)]
    for axis in axes[1:]:
        if axis not in sources or sources[axis] == 0:
            continue
        if _is_offset(axis):
            kept.insert(sources[axis], axis)
        elif is_line_number(axis) or all(map(_is_offset, kept[1:])):
            kept.append(axis)
    return kept


def split_axes(axes: Sequence[Axis], half: bool | None, volume: bool) -> tuple[list[int], int | None, bool]:
    """Of the axes after time: which give position, which gives offset, and whether that is half of it.

    Labels decide. A second axis with no telling label is half-offset, as in sfmig2, unless the canvas is a `volume`.
    """
    labels = [axis.label.lower() for axis in axes]
    if (
        not axes
        or any(label.startswith(("shot", "source", "receiver")) for label in labels)
        or (labels[0] == "trace" and not axes[0].unit)
    ):
        raise QscatterError(
            f"the axes {describe_grid(axes)} do not give midpoints: give the geometry with tfile=, geometry= or bin="
        )
    offset = next((k for k, axis in enumerate(axes) if _is_offset(axis)), None)
    if offset is None and len(axes) > 1:
        crosswise = (
            is_line_number(axes[1]) or labels[1] in ("y", "north", "northing") or labels[1].endswith((" y", "-y", "_y"))
        )
        offset = 2 if len(axes) > 2 else None if crosswise or labels[1] in ("inline", "crossline") or volume else 1
    lateral = [k for k in range(len(axes)) if k != offset]
    if not 0 < len(lateral) <= 2:
        raise QscatterError(f"the axes {describe_grid(axes)} are not midpoints and an offset: give tfile= or geometry=")
    return lateral, offset, (offset != 0 or "half" in labels[0]) if half is None else half


def regular_positions(
    axes: Sequence[Axis], lateral: Sequence[int], offset: int | None, half: bool, placement: Placement
) -> Array:
    """Rows of sx, sy, gx, gy for traces on a grid. Offsets run along its first lateral axis."""
    grid = [axes[k] for k in lateral]
    values = node_values(axes, np.arange(np.prod(shape_of(axes))))
    middle = placement.positions(grid, [values[k] for k in lateral])
    if offset is None:
        return np.hstack([middle, middle])
    direction = placement.frame(grid, middle).basis[0]
    arm = values[offset][:, None] * unit_factor(axes[offset].unit or placement.unit, "m", "the offset axis") * direction
    arm /= 1 if half else 2
    return np.hstack([middle - arm, middle + arm])


def bounding_axes(middle: Array, given: Mapping[str, float], unit: str) -> list[Axis]:
    """Lateral axes that cover irregular midpoints, at the steps d2 and d3 if `given`, else at their lattice's."""
    origin, basis = line_frame(middle)
    local = (middle - origin) @ basis.T / unit_factor(unit, "m")
    volume = line_direction(middle) is None or any(key in given for key in ("n3", "o3", "d3"))
    names = ["X", "Y"] if volume else ["X" if basis[0, 0] == 1 else "Distance"]
    axes: list[Axis] = []
    for k, (name, values) in enumerate(zip(names, local.T, strict=False), 2):
        step = given.get(f"d{k}") or lattice_step(values) or (axes[0].d if axes else None)
        if not step:
            raise QscatterError(
                "the midpoints are irregular: give the canvas's spacing with d2= (and d3=), or a vel= file"
            )
        step = float(f"{step:.7g}")
        axes.append(Axis(round(np.ptp(values) / step) + 1, round(float(values.min()), 6), step, name, unit or "m"))
    return axes


def overruled(axes: Sequence[Axis], given: Mapping[str, float]) -> list[Axis]:
    """The canvas with the user's n, o and d. An axis whose count is not given keeps its far end."""
    changed = []
    for k, axis in enumerate(axes, 1):
        origin, step = given.get(f"o{k}", axis.o), given.get(f"d{k}", axis.d)
        count = given.get(f"n{k}") or (max(1, int((axis.last - origin) / step + 1e-6) + 1) if step else axis.n)
        changed.append(replace(axis, n=int(count), o=origin, d=step))
    return changed
