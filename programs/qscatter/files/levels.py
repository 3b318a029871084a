"""The depths of a VSP's levels: from an axis, trace headers or a table, and back into a header."""

from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.rsf.curves import curve_names, level_values, split_curves
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.keys import COLUMN, ELEVATION_FIELDS, scaled_column
from qscatter.files.tables.reader import Table, load_table
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, unit_factor

_EVEN_SLACK = 1e-3  # m; levels this close to a regular axis are evenly spaced
_ORIGIN_DECIMALS = 6  # of a metre
_STEP_DECIMALS = 9
_FURTHEST_SOURCE = 1e4  # m or ft; a longer offset means that only one end has map coordinates
_TOP_NAMES = ("formation", "top", "surface", "marker", "name")  # in order of preference


class HeaderLevels(NamedTuple):
    depths: Array  # m, of each trace
    codes: Array  # each trace's identification code, which tells the components apart
    source_offset: float  # m


def _downwards(values: Array) -> Array:
    """Elevations, all below the datum, become depths."""
    return values if (values > 0).any() else -values


def axis_depths(reader: RsfReader, number: int) -> Array | None:
    """Depths in metres along the axis of this index, if the header gives them."""
    axis = reader.axes[number]
    if axis.label == "Level" and reader.keys.get("depths"):
        return level_values(reader.keys, axis)
    named_as_depth = measures(axis.unit, "m") or "depth" in axis.label.lower()
    # An axis with no unit holds depths too, if its step was stated and it does more than count.
    only_counts = axis.label in ("Trace", "Level") or (axis.d == 1 and axis.o in (0, 1))
    bare_depths = bool(reader.keys.get(f"d{number + 1}")) and not axis.unit and not only_counts
    if named_as_depth or bare_depths:
        return _downwards(axis.to("m").values)
    return None


def level_axis(depths: Array) -> tuple[Axis, dict[str, object]]:
    """A depth axis for evenly spaced levels; else one that counts them, and the header key that lists their depths."""
    origin = round(float(depths[0]), _ORIGIN_DECIMALS)
    step = round(float(depths[-1] - depths[0]) / max(len(depths) - 1, 1), _STEP_DECIMALS)
    even = Axis(len(depths), o=origin, d=step, label="Depth", unit="m")
    if np.abs(even.values - depths).max() < _EVEN_SLACK:
        return even, {"depths": ""}
    listed = ",".join(f"{depth:.9g}" for depth in depths)
    return Axis(len(depths), o=1.0, label="Level"), {"depths": listed}


def _header_depths(headers: Array, key: str, name: str) -> Array:
    """Depths in the headers' own unit."""
    stated = scaled_column(headers, key) if key in ELEVATION_FIELDS else headers[:, COLUMN[key]].astype(float)
    if not stated.any():
        raise QscatterError(f"the depths are missing: {key} is zero throughout {name}; give key= or depths=")
    if key == "gelev" and (stated > 0).any() and (stated < 0).any():
        # These are true elevations, which pass through sea level: depth = source elevation - receiver elevation.
        return scaled_column(headers, "selev") - stated
    return _downwards(stated)


def _source_offset(headers: Array) -> float:
    """The median distance on the map from source to receiver, in the headers' own unit."""
    east = scaled_column(headers, "gx") - scaled_column(headers, "sx")
    north = scaled_column(headers, "gy") - scaled_column(headers, "sy")
    offset = float(np.median(np.hypot(east, north)))
    return offset if offset < _FURTHEST_SOURCE else 0.0


def header_levels(table: RsfReader, key: str, rows: Array | None = None) -> HeaderLevels:
    """Each trace's depth from the field `key`, its trace identification code, and the source's offset.

    `rows` gives the header of each trace, where they are not all of them in order.
    """
    if key not in COLUMN:
        raise QscatterError(f"key={key} is not a trace header field; try gelev, gwdep, sdepth or offset")
    headers = table.read_all().reshape(table.traces, -1)
    if rows is not None:
        headers = headers[rows]
    to_metres = unit_factor(table.keys.get("length_unit", ""), "m")
    return HeaderLevels(
        depths=_header_depths(headers, key, table.name) * to_metres,
        codes=headers[:, COLUMN["trid"]],
        source_offset=_source_offset(headers) * to_metres,
    )


def _depth_column(table: Table, name: str | None) -> int:
    if name:
        return table.column(name)
    numeric = table.numeric_columns
    if len(numeric) == 1:
        return numeric[0]
    found = table.find("depth")
    if found is None:
        raise QscatterError(f"no column of {table.source} is named as a depth: choose one with column=")
    return found


def listed_depths(source: RsfReader | str, column: str | None) -> Array:
    """Depths in metres from a text table, or from RSF: one row of values, or the output of sffromtable."""
    if isinstance(source, str):
        table = load_table(source)
        index = _depth_column(table, column)
        return _downwards(table.numbers(index)) * unit_factor(table.units[index], "m", source)
    values = source.read_all().astype(float)
    curves = curve_names(source.keys, source.axes, source.name)
    if not curves:
        return _downwards(values.ravel()) * unit_factor(source.keys.get("unit", ""), "m", source.name)
    heading = Table.of_headings(source.name, curves)
    index = _depth_column(heading, column)
    columns, _ = split_curves(values, source.axes, len(curves))
    return _downwards(columns[index]) * unit_factor(heading.units[index], "m", source.name)


def _top_names(table: Table) -> list[str]:
    """The column of text that is named for formations, else the first one, else numbers."""
    worded = [column for column in range(len(table.names)) if not table.is_numeric(column)]
    if not worded:
        return [f"Top {number}" for number in range(1, len(table.rows) + 1)]
    named = table.find_first(_TOP_NAMES, among=worded)
    return table.texts(worded[0] if named is None else named)


def read_tops(path: str) -> dict[str, float]:
    """Formation names and their depths in metres. A repeated name gets its row's number."""
    table = load_table(path)
    column = table.find("depth")
    if column is None:
        column = table.numeric_columns[0]
    names = _top_names(table)
    depths = table.numbers(column) * unit_factor(table.units[column], "m", path)
    tops = {}
    missing = []
    for number, (name, depth) in enumerate(zip(names, depths, strict=True), 1):
        if np.isnan(depth):
            missing.append(name)
        elif names.count(name) == 1:
            tops[name] = float(depth)
        else:
            tops[f"{name} ({number})"] = float(depth)
    if missing:
        warn(f"{path} gives no depth for {', '.join(missing)}")
    return tops
