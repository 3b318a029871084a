"""SEG-Y revision 1 output: big-endian, IEEE floats."""

import struct
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.files.segy.keys import COLUMN, TIME_FIELDS, WIDTHS, apply_scalar, header_dtype, time_scalars
from qscatter.files.segy.layout import IEEE
from qscatter.files.segy.survey_grid import CDP, CROSSLINE, INLINE, MAP_KEY, map_positions, node_values
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, metres_or_feet, unit_factor

_LARGEST_COUNT = 65535
LARGEST_SIGNED = 32767
_TIME_SCALARS = (1, -10, -100, -1000, -10000, 10, 100)  # In order of preference.


def _whole(value: float) -> bool:
    return abs(value - round(value)) < 1e-6 * max(1.0, abs(value))


def file_length_unit(axes: Sequence[Axis], keys: Mapping[str, str]) -> str:
    """The one unit, "m" or "ft", that a file gives all its lengths in: that of the map, else that of the axes."""
    units = {metres_or_feet(axis.unit) for axis in axes if measures(axis.unit, "m")}
    if not units or (keys.get(MAP_KEY) and keys.get("length_unit")):
        return metres_or_feet(keys.get("length_unit", ""))
    return "ft" if units == {"ft"} else "m"


def sampling_fields(axis: Axis, length_unit: str | None = None) -> dict[str, int]:
    """The header fields for axis 1. Time goes in microseconds; depth, by custom, in thousandths of `length_unit`."""
    if measures(axis.unit, "m"):
        per_unit = unit_factor(axis.unit, length_unit or metres_or_feet(axis.unit))
    else:
        per_unit = 1e3 * unit_factor(axis.unit, "s", "axis 1")
    interval, delay = axis.d * per_unit * 1e3, axis.o * per_unit
    if axis.n > _LARGEST_COUNT or not (_whole(interval) and 1 <= round(interval) <= _LARGEST_COUNT):
        raise QscatterError(
            f"SEG-Y holds up to {_LARGEST_COUNT} samples at 1 to {_LARGEST_COUNT} whole microseconds, "
            f"and axis 1 is ({axis}): resample or window it"
        )
    for scalar in _TIME_SCALARS:
        stored = delay * -scalar if scalar < 0 else delay / scalar
        if _whole(stored) and abs(round(stored)) <= LARGEST_SIGNED:
            return {"ns": axis.n, "dt": round(interval), "delrt": round(stored), "tscalar": scalar}
    raise QscatterError(f"SEG-Y cannot hold the start time o1={axis.o:g} {axis.unit}: window the data")


def file_header(sampling: Mapping[str, int], lines: Sequence[str], feet: bool) -> bytes:
    cards = [*(line[:76] for line in [*lines, *[""] * 38][:38]), "SEG Y REV1", "END TEXTUAL HEADER"]
    text = "".join(f"C{number:2d} {card:76s}" for number, card in enumerate(cards, 1))
    binary = bytearray(400)
    interval, samples = sampling["dt"], sampling["ns"]
    struct.pack_into(">5H", binary, 16, interval, interval, samples, samples, IEEE)
    struct.pack_into(">H", binary, 54, 2 if feet else 1)
    struct.pack_into(">2H", binary, 300, 0x0100, 1)
    return "".join(c if c.isprintable() else " " for c in text).encode("cp037", "replace") + binary


def _store_coordinates(headers: Array, coordinates: Mapping[str, Array], largest: float) -> None:
    scalar = 100 if largest < 2e7 else 1
    headers[:, COLUMN["scalco"]] = -scalar if scalar > 1 else 1
    headers[:, COLUMN["counit"]] = 1
    for key, values in coordinates.items():
        headers[:, COLUMN[key]] = np.rint(values * scalar)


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
    headers = np.zeros((len(nodes), len(COLUMN)), np.int32)
    headers[:, COLUMN["tracl"]] = headers[:, COLUMN["tracr"]] = nodes + 1
    headers[:, [COLUMN[key] for key in ("trid", "iline", "xline")]] = 1
    offset, place, lines = np.zeros(len(nodes)), {"x": np.zeros(len(nodes)), "y": np.zeros(len(nodes))}, []
    for axis, values in zip(axes, node_values(axes, nodes), strict=True):
        if "offset" in axis.label.lower():
            offset = values * unit_factor(axis.unit or map_unit, length_unit, "the offset axis")
            offset *= 2 if "half" in axis.label.lower() else 1
        elif axis.n > 1 or axis.label in (INLINE, CROSSLINE, CDP):
            lines.append((axis, values))
    if len(lines) > 2:
        raise QscatterError(f"headers cannot be made from {len(lines)} axes of position: give tfile=")
    if lines and lines[0][0].label == INLINE:
        lines.reverse()
    for (axis, values), key, name in zip(lines, ("xline", "iline"), "xy", strict=False):
        numbered = _whole(axis.o) and _whole(axis.d) and not measures(axis.unit, "m")
        key = "iline" if axis.label == INLINE else key
        headers[:, COLUMN[key]] = np.rint(values if numbered else (values - axis.o) / axis.d + 1)
        if measures(axis.unit, "m"):
            place[name] = values * unit_factor(axis.unit, length_unit)
    headers[:, COLUMN["cdp"]] = headers[:, COLUMN["xline"]]
    if lines and lines[0][0].label == CDP:
        headers[:, [COLUMN["iline"], COLUMN["xline"]]] = 0
    headers[:, COLUMN["offset"]] = np.rint(offset)
    x, y = place["x"], place["y"]
    if mapped := map_positions(axes, keys, nodes):
        x, y = (values * unit_factor(map_unit, length_unit, "length_unit") for values in mapped)
    coordinates = {"cdpx": x, "cdpy": y, "sx": x - offset / 2, "gx": x + offset / 2, "sy": y, "gy": y}
    _store_coordinates(headers, coordinates, max(np.abs(x).max() + np.abs(offset).max(), np.abs(y).max()))
    return headers


def headers_from_positions(sources: Array, receivers: Array, shot: int) -> Array:
    """Trace headers of one shot, counted from 0, for rows of (z, x, y) in metres."""
    count = len(receivers)
    headers = np.zeros((count, len(COLUMN)), np.int32)
    channel = np.arange(1, count + 1)
    (sz, sx, sy), (gz, gx, gy) = sources.T, receivers.T
    fields: dict[str, ArrayLike] = {
        "tracl": shot * count + channel,
        "fldr": shot + 1,
        "tracf": channel,
        "trid": 1,
        "scalel": -100,
    }
    fields |= {"offset": np.copysign(np.hypot(gx - sx, gy - sy), gx - sx), "sdepth": 100 * sz, "gelev": -100 * gz}
    for key, values in fields.items():
        headers[:, COLUMN[key]] = np.rint(values)
    coordinates = {"sx": sx, "sy": sy, "gx": gx, "gy": gy, "cdpx": (sx + gx) / 2, "cdpy": (sy + gy) / 2}
    _store_coordinates(headers, coordinates, np.abs([sources, receivers]).max())
    return headers


def with_sampling(headers: Array, sampling: Mapping[str, int]) -> Array:
    """Headers whose sampling fields are those of the samples, and whose other times keep their values.

    One scalar serves the start time, statics and mutes. A row keeps its own if that holds the start time, and
    otherwise takes the first that holds them all exactly.
    """
    columns = [COLUMN[key] for key in TIME_FIELDS]
    own = time_scalars(headers)
    times = apply_scalar(headers[:, columns].astype(float), own[:, None])
    times[:, TIME_FIELDS.index("delrt")] = apply_scalar(np.array(sampling["delrt"]), np.array(sampling["tscalar"]))
    result = headers.astype(np.int64)
    result[:, COLUMN["ns"]] = sampling["ns"]
    result[:, COLUMN["dt"]] = sampling["dt"]
    pending = np.ones(len(headers), bool)
    for scalars in (own, *(np.full(len(headers), scalar) for scalar in _TIME_SCALARS)):
        stored = apply_scalar(times, -scalars[:, None])
        whole = np.rint(stored)
        fits = pending & (
            (np.abs(stored - whole) < 1e-6) & (whole >= -LARGEST_SIGNED - 1) & (whole <= LARGEST_SIGNED)
        ).all(1)
        result[np.ix_(fits, columns)] = whole[fits]
        result[fits, COLUMN["tscalar"]] = scalars[fits]
        pending &= ~fits
        if not pending.any():
            break
    else:
        listed = ", ".join(f"{key}={time:g}" for key, time in zip(TIME_FIELDS, times[pending][0], strict=True) if time)
        raise QscatterError(
            f"no one SEG-Y time scalar holds the start time and a header's other times ({listed} ms): "
            "window the data to start on a whole millisecond, nearer to zero"
        )
    unstated = (headers[:, COLUMN["tscalar"]] == 0) & (result[:, COLUMN["tscalar"]] == 1)
    result[unstated, COLUMN["tscalar"]] = 0
    return result


def start_needs_scalar(headers: Array) -> bool:
    """Whether a reader that ignores the time scalar would get the start of any of these traces wrong."""
    return bool(((headers[:, COLUMN["delrt"]] != 0) & (np.abs(time_scalars(headers)) != 1)).any())


def trace_records(headers: Array, samples: Array, sampling: Mapping[str, int]) -> bytes:
    """Traces as they stand in the file. The sampling fields are those of the samples, whatever `headers` say."""
    records = np.empty(len(samples), [("header", header_dtype(">")), ("samples", ">f4", samples.shape[1:])])
    records["samples"] = samples
    headers = with_sampling(headers, sampling)
    for key, width in WIDTHS.items():
        values = headers[:, COLUMN[key]]
        if width == 2 and ((values < -32768) | (values > _LARGEST_COUNT)).any():
            raise QscatterError(f"the header field {key} has two bytes and cannot hold {np.abs(values).max()}")
        records["header"][key] = values
    return records.tobytes()
