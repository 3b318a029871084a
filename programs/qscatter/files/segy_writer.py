"""SEG-Y revision 1 output: big-endian, IEEE floats."""

import struct
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.files.segy_keys import COLUMN, WIDTHS, header_dtype
from qscatter.files.segy_layout import IEEE
from qscatter.files.survey_grid import CDP, CROSSLINE, INLINE, map_positions, node_values
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, unit_factor

_LARGEST_COUNT = 65535


def _whole(value: float) -> bool:
    return abs(value - round(value)) < 1e-6 * max(1.0, abs(value))


def sampling_fields(axis: Axis) -> dict[str, int]:
    """The header fields for axis 1. Time goes in microseconds; depth, by custom, in thousandths of its unit."""
    per_unit = 1.0 if measures(axis.unit, "m") else 1e3 * unit_factor(axis.unit, "s", "axis 1")
    if axis.unit == "km":
        per_unit = 1e3
    interval, delay = axis.d * per_unit * 1e3, axis.o * per_unit
    if axis.n > _LARGEST_COUNT or not (_whole(interval) and 1 <= round(interval) <= _LARGEST_COUNT):
        raise QscatterError(
            f"SEG-Y holds up to {_LARGEST_COUNT} samples at 1 to {_LARGEST_COUNT} whole microseconds, "
            f"and axis 1 is ({axis}): resample or window it"
        )
    for scalar in (1, -10, -100, -1000, -10000, 10, 100):
        stored = delay * -scalar if scalar < 0 else delay / scalar
        if _whole(stored) and abs(stored) < 32768:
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


def headers_from_axes(axes: Sequence[Axis], keys: Mapping[str, str], nodes: Array) -> Array:
    """Trace headers for flat node indices of the axes after the first.

    An axis labelled as an offset fills that field. Of the others, the first gives crosslines and the second inlines,
    unless their labels say otherwise. Axes in units of length are numbered from 1 and give the coordinates.
    """
    headers = np.zeros((len(nodes), len(COLUMN)), np.int32)
    headers[:, COLUMN["tracl"]] = headers[:, COLUMN["tracr"]] = nodes + 1
    headers[:, [COLUMN[key] for key in ("trid", "iline", "xline")]] = 1
    offset, place, lines = np.zeros(len(nodes)), {"x": np.zeros(len(nodes)), "y": np.zeros(len(nodes))}, []
    for axis, values in zip(axes, node_values(axes, nodes), strict=True):
        if "offset" in axis.label.lower():
            offset = values * unit_factor(axis.unit, "m" if axis.unit == "km" else "")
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
            place[name] = values * unit_factor(axis.unit, "m" if axis.unit == "km" else "")
    headers[:, COLUMN["cdp"]] = headers[:, COLUMN["xline"]]
    if lines and lines[0][0].label == CDP:
        headers[:, [COLUMN["iline"], COLUMN["xline"]]] = 0
    headers[:, COLUMN["offset"]] = np.rint(offset)
    x, y = map_positions(axes, keys, nodes) or (place["x"], place["y"])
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


def trace_records(headers: Array, samples: Array, sampling: Mapping[str, int]) -> bytes:
    """Traces as they stand in the file. The sampling fields are those of the samples, whatever `headers` say."""
    records = np.empty(len(samples), [("header", header_dtype(">")), ("samples", ">f4", samples.shape[1:])])
    records["samples"] = samples
    stated = headers[:, COLUMN["tscalar"]]
    for key, width in WIDTHS.items():
        values = np.full(len(samples), sampling[key]) if key in sampling else headers[:, COLUMN[key]]
        if key == "tscalar" and sampling[key] == 1:
            values = np.where(stated == 0, 0, 1)
        if width == 2 and ((values < -32768) | (values > _LARGEST_COUNT)).any():
            raise QscatterError(f"the header field {key} has two bytes and cannot hold {np.abs(values).max()}")
        records["header"][key] = values
    return records.tobytes()
