"""Which axes of a regular file of traces give position and which gives offset, and so where each trace lies."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.axis_history import Record
from qscatter.files.segy.survey_grid import node_values
from qscatter.frame.canvas import Placement, is_line_number
from qscatter.signal.axes import Array, Axis, describe_grid, shape_of
from qscatter.signal.axis_kinds import is_offset
from qscatter.signal.units import unit_factor

_CROSSWISE_LABELS = ("y", "north", "northing", "inline", "crossline")
_CROSSWISE_ENDINGS = (" y", "-y", "_y")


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
        if is_offset(axis):
            kept.insert(sources[axis], axis)
        elif is_line_number(axis) or all(map(is_offset, kept[1:])):
            kept.append(axis)
    return kept


@dataclass(frozen=True)
class TraceLayout:
    """The `axes` after time, and their roles as indices into them."""

    axes: Sequence[Axis]
    lateral: Sequence[int]
    offset: int | None
    half: bool  # whether that axis holds half the offset

    @property
    def lateral_axes(self) -> list[Axis]:
        return [self.axes[k] for k in self.lateral]

    def surface(self, placement: Placement) -> Array:
        """Rows of sx, sy, gx, gy on the map. Offsets run along the first lateral axis."""
        values = node_values(self.axes, np.arange(np.prod(shape_of(self.axes))))
        middle = placement.positions(self.lateral_axes, [values[k] for k in self.lateral])
        if self.offset is None:
            return np.hstack([middle, middle])
        metres = unit_factor(self.axes[self.offset].unit or placement.unit, "m", "the offset axis")
        direction = placement.frame(self.lateral_axes, middle).basis[0]
        to_receiver = values[self.offset][:, None] * metres * direction
        if not self.half:
            to_receiver /= 2
        return np.hstack([middle - to_receiver, middle + to_receiver])


def _gives_midpoints(axes: Sequence[Axis]) -> bool:
    labels = [axis.label.lower() for axis in axes]
    if not axes or any(label.startswith(("shot", "source", "receiver")) for label in labels):
        return False
    return labels[0] != "trace" or bool(axes[0].unit)


def _is_crosswise(axis: Axis) -> bool:
    label = axis.label.lower()
    return is_line_number(axis) or label in _CROSSWISE_LABELS or label.endswith(_CROSSWISE_ENDINGS)


def _offset_index(axes: Sequence[Axis], volume: bool) -> int | None:
    """Labels decide. Without one, offset follows the positions, as in sfmig2."""
    for index, axis in enumerate(axes):
        if is_offset(axis):
            return index
    if len(axes) > 2:
        return 2
    if len(axes) == 2 and not (volume or _is_crosswise(axes[1])):
        return 1
    return None


def read_layout(axes: Sequence[Axis], half: bool | None, volume: bool) -> TraceLayout:
    """The roles of the axes after time. If the canvas is a `volume`, a second axis with no telling label is y."""
    if not _gives_midpoints(axes):
        raise QscatterError(
            f"the axes {describe_grid(axes)} do not give midpoints: give the geometry with tfile=, geometry= or bin="
        )
    offset = _offset_index(axes, volume)
    lateral = [index for index in range(len(axes)) if index != offset]
    if not 0 < len(lateral) <= 2:
        raise QscatterError(f"the axes {describe_grid(axes)} are not midpoints and an offset: give tfile= or geometry=")
    if half is None:
        # Gathers, whose offset comes straight after time, hold full offsets unless they say otherwise.
        half = offset != 0 or "half" in axes[0].label.lower()
    return TraceLayout(axes=axes, lateral=lateral, offset=offset, half=half)
