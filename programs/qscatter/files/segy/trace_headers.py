"""Trace headers for traces that have none, from the axes of a grid or from the positions of a shot."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.files.segy.keys import COLUMN, LENGTH_COORDINATES, LIVE_TRACE
from qscatter.files.segy.sampling import is_whole
from qscatter.files.segy.survey_grid import CDP, CROSSLINE, INLINE, MAP_KEY, map_positions, node_values
from qscatter.signal.axes import Array, Axis
from qscatter.signal.axis_kinds import is_half_offset, is_offset
from qscatter.signal.units import measures, metres_or_feet, unit_factor

_HUNDREDTHS = 100  # Lengths are stored in these parts of the file's unit.
_LARGEST_IN_HUNDREDTHS = 2e7  # Four bytes hold 2.147e9, so larger coordinates are stored in whole units.


class _Along(NamedTuple):
    """An axis, and each trace's value along it."""

    axis: Axis
    values: Array


def file_length_unit(axes: Sequence[Axis], keys: Mapping[str, str]) -> str:
    """The one unit, "m" or "ft", that a file gives all its lengths in: that of the map, else that of the axes."""
    units = {metres_or_feet(axis.unit) for axis in axes if measures(axis.unit, "m")}
    if not units or (keys.get(MAP_KEY) and keys.get("length_unit")):
        return metres_or_feet(keys.get("length_unit", ""))
    return "ft" if units == {"ft"} else "m"


def _rows(count: int, fields: Mapping[str, ArrayLike]) -> Array:
    headers = np.zeros((count, len(COLUMN)), np.int32)
    for key, values in fields.items():
        headers[:, COLUMN[key]] = np.rint(values)
    return headers


def _coordinate_fields(coordinates: Mapping[str, Array], largest: float) -> dict[str, ArrayLike]:
    if largest >= _LARGEST_IN_HUNDREDTHS:
        return {**coordinates, "scalco": 1, "counit": LENGTH_COORDINATES}
    scaled = {key: values * _HUNDREDTHS for key, values in coordinates.items()}
    return {**scaled, "scalco": -_HUNDREDTHS, "counit": LENGTH_COORDINATES}


def _position_axes(along: Sequence[_Along]) -> list[_Along]:
    """The axes that place a trace, with that of the crosslines first."""
    placing = [
        _Along(axis, values)
        for axis, values in along
        if not is_offset(axis) and (axis.n > 1 or axis.label in (INLINE, CROSSLINE, CDP))
    ]
    if len(placing) > 2:
        raise QscatterError(f"headers cannot be made from {len(placing)} axes of position: give trace headers (tfile=)")
    if placing and placing[0].axis.label == INLINE:
        placing.reverse()
    return placing


def _line_fields(placing: Sequence[_Along]) -> dict[str, ArrayLike]:
    """An axis of whole numbers gives its values as line numbers. Any other is counted from 1."""
    fields: dict[str, ArrayLike] = {"iline": 1, "xline": 1}
    for (axis, values), key_by_order in zip(placing, ("xline", "iline"), strict=False):
        key = "iline" if axis.label == INLINE else key_by_order
        if is_whole(axis.o) and is_whole(axis.d) and not measures(axis.unit, "m"):
            fields[key] = values
        else:
            fields[key] = (values - axis.o) / axis.d + 1
    fields["cdp"] = fields["xline"]
    if placing and placing[0].axis.label == CDP:
        fields["iline"] = 0
        fields["xline"] = 0
    return fields


def headers_from_axes(
    axes: Sequence[Axis], keys: Mapping[str, str], nodes: Array, length_unit: str | None = None
) -> Array:
    """Trace headers for flat node indices of the axes after the first.

    An axis labelled as an offset fills that field. Of the others, the first gives crosslines and the second inlines,
    unless their labels say otherwise. Axes in units of length are numbered from 1 and give the coordinates.
    Lengths are converted to `length_unit`.
    """
    length_unit = length_unit or file_length_unit(axes, keys)
    map_unit = keys.get("length_unit", "")
    along = [_Along(axis, values) for axis, values in zip(axes, node_values(axes, nodes), strict=True)]

    offset = np.zeros(len(nodes))
    for axis, values in along:
        if is_offset(axis):
            offset = values * unit_factor(axis.unit or map_unit, length_unit, "the offset axis")
            if is_half_offset(axis):
                offset *= 2

    placing = _position_axes(along)
    midpoints = np.zeros((2, len(nodes)))  # (x or y, trace)
    if mapped := map_positions(axes, keys, nodes):
        midpoints[:] = np.array(mapped) * unit_factor(map_unit, length_unit, "length_unit")
    else:
        for direction, (axis, values) in enumerate(placing):
            if measures(axis.unit, "m"):
                midpoints[direction] = values * unit_factor(axis.unit, length_unit)

    # The source and the receiver lie along x, half the offset to either side of the midpoint.
    x, y = midpoints
    coordinates = {"cdpx": x, "cdpy": y, "sx": x - offset / 2, "gx": x + offset / 2, "sy": y, "gy": y}
    largest = max(np.abs(x).max() + np.abs(offset).max(), np.abs(y).max())
    fields: dict[str, ArrayLike] = {"tracl": nodes + 1, "tracr": nodes + 1, "trid": LIVE_TRACE, "offset": offset}
    return _rows(len(nodes), fields | _line_fields(placing) | _coordinate_fields(coordinates, largest))


def headers_from_positions(sources: Array, receivers: Array, shot: int) -> Array:
    """Trace headers of one shot, counted from 0, for rows of (z, x, y) in metres, with z downwards."""
    count = len(receivers)
    channel = np.arange(1, count + 1)
    source_depth, sx, sy = sources.T
    receiver_depth, gx, gy = receivers.T
    fields: dict[str, ArrayLike] = {
        "tracl": shot * count + channel,
        "fldr": shot + 1,
        "tracf": channel,
        "trid": LIVE_TRACE,
        "offset": np.copysign(np.hypot(gx - sx, gy - sy), gx - sx),
        "scalel": -_HUNDREDTHS,
        "sdepth": _HUNDREDTHS * source_depth,
        "gelev": -_HUNDREDTHS * receiver_depth,
    }
    coordinates = {"sx": sx, "sy": sy, "gx": gx, "gy": gy, "cdpx": (sx + gx) / 2, "cdpy": (sy + gy) / 2}
    largest = np.abs([sources, receivers]).max()
    return _rows(count, fields | _coordinate_fields(coordinates, largest))
