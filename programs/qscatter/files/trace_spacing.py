"""The distance between neighbouring traces, as far as a survey's header tells it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from qscatter.files.segy.map_line import MapLine
from qscatter.files.segy.survey_grid import CDP, CROSSLINE, INLINE, MapTransform
from qscatter.signal.axes import Axis
from qscatter.signal.axis_kinds import is_angle_or_offset
from qscatter.signal.units import measures, unit_factor


def stated_spacing(axes: Sequence[Axis], keys: Mapping[str, str]) -> list[float]:
    """In metres along each of the axes after time: NaN where it is unknown, and infinite along offset or angle."""
    return [_spacing_along(axis, keys) or math.nan for axis in axes]


def _spacing_along(axis: Axis, keys: Mapping[str, str]) -> float:
    if is_angle_or_offset(axis):
        return math.inf
    if measures(axis.unit, "m"):
        return abs(axis.d) * unit_factor(axis.unit, "m")
    if axis.label in (INLINE, CROSSLINE, CDP) and (transform := MapTransform.from_header(keys)):
        x, y = transform.positions({axis.label: np.array([0.0, axis.d])})
        return float(np.hypot(np.ptp(x), np.ptp(y))) * unit_factor(keys.get("length_unit", ""), "m")
    if (line := MapLine.from_header(keys)) and axis.label in line.labels:
        return abs(axis.d) * line.spacing * unit_factor(keys.get("length_unit", ""), "m")
    return math.nan
