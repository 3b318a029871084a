"""Which axes of a survey run over the traces of one place, by offset or by angle, and not over places."""

from qscatter.signal.axes import Axis
from qscatter.signal.units import measures


def is_offset(axis: Axis) -> bool:
    """An offset or, under Madagascar's label h, a half-offset."""
    label = axis.label.lower()
    return "offset" in label or label == "h"


def is_half_offset(axis: Axis) -> bool:
    label = axis.label.lower()
    return is_offset(axis) and ("half" in label or label == "h")


def is_angle(axis: Axis) -> bool:
    label = axis.label.lower()
    in_degrees = measures(axis.unit, "deg") or axis.unit.lower().startswith("deg")
    return "angle" in label or "theta" in label or in_degrees


def is_angle_or_offset(axis: Axis) -> bool:
    return is_angle(axis) or is_offset(axis)
