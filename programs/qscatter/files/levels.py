"""The depths of a VSP's levels: from an axis, trace headers or a table, and back into a header."""

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.rsf.curves import curve_names, level_values, split_curves
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.keys import COLUMN, scaled_column
from qscatter.files.tables.reader import Table, read_table
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, unit_factor


def _downwards(values: Array) -> Array:
    """Elevations, all below the datum, become depths."""
    return -values if not (values > 0).any() else values


def axis_depths(reader: RsfReader, number: int) -> Array | None:
    """Depths in metres along the axis of this index, if the header gives them."""
    axis = reader.axes[number]
    if axis.label == "Level" and reader.keys.get("depths"):
        return level_values(reader.keys, axis)
    stated = reader.keys.get(f"d{number + 1}") and not axis.unit and (axis.o, axis.d) not in ((0, 1), (1, 1))
    if measures(axis.unit, "m") or "depth" in axis.label.lower() or (stated and axis.label not in ("Trace", "Level")):
        return _downwards(axis.to("m").values)
    return None


def level_axis(depths: Array) -> tuple[Axis, dict[str, object]]:
    """A depth axis for evenly spaced levels; else one that counts them, and the header key that lists their depths."""
    axis = Axis(
        len(depths),
        round(float(depths[0]), 6),
        round(float(depths[-1] - depths[0]) / max(len(depths) - 1, 1), 9),
        "Depth",
        "m",
    )
    if np.abs(axis.values - depths).max() < 1e-3:
        return axis, {"depths": ""}
    return Axis(len(depths), 1.0, 1.0, "Level"), {"depths": ",".join(f"{depth:.9g}" for depth in depths)}


def header_levels(table: RsfReader, key: str, rows: Array | None = None) -> tuple[Array, Array, float]:
    """Each trace's depth in metres from the field `key`, its trace identification code, and the source's offset.

    `rows` gives the header of each trace, where they are not all of them in order.
    """
    if key not in COLUMN:
        raise QscatterError(f"key={key} is not a trace header field; try gelev, gwdep, sdepth or offset")
    headers, metres = table.read_all().reshape(table.traces, -1), unit_factor(table.keys.get("length_unit", ""), "m")
    headers = headers if rows is None else headers[rows]
    elevation = COLUMN["gelev"] <= COLUMN[key] <= COLUMN["gwdep"]
    depths = _downwards(scaled_column(headers, key) if elevation else headers[:, COLUMN[key]].astype(float))
    if not depths.any():
        raise QscatterError(f"the depths are missing: {key} is zero throughout {table.name}; give key= or depths=")
    if key == "gelev" and (scaled_column(headers, key) > 0).any() and (depths < 0).any():
        depths = scaled_column(headers, "selev") - depths  # True elevations, through sea level.
    sx, sy, gx, gy = (scaled_column(headers, name) for name in ("sx", "sy", "gx", "gy"))
    offset = float(np.median(np.hypot(gx - sx, gy - sy)))
    return depths * metres, headers[:, COLUMN["trid"]], offset * metres * (offset < 1e4)


def _depth_column(table: Table, name: str | None) -> int:
    numeric = table.numeric_columns
    found = table.column(name) if name else numeric[0] if len(numeric) == 1 else table.find("depth")
    if found is None:
        raise QscatterError(f"no column of {table.source} is named as a depth: choose one with column=")
    return found


def listed_depths(source: RsfReader | str, column: str | None) -> Array:
    """Depths in metres from a text table, or from RSF: one row of values, or the output of sffromtable."""
    if isinstance(source, str):
        table = read_table(source)
        index = _depth_column(table, column)
        return _downwards(table.numbers(index)) * unit_factor(table.units[index], "m", source)
    values = source.read_all().astype(float)
    if not (names := curve_names(source.keys, source.axes, source.name)):
        return _downwards(values.ravel()) * unit_factor(source.keys.get("unit", ""), "m", source.name)
    index = _depth_column(Table(source.name, [name for name, _ in names], [], [], [], "."), column)
    columns, _ = split_curves(values, source.axes, len(names))
    return _downwards(columns[index]) * unit_factor(names[index][1], "m", source.name)


def read_tops(path: str) -> dict[str, float]:
    """Formation names and their depths in metres."""
    table = read_table(path)
    depth = table.find("depth")
    depth = table.numeric_columns[0] if depth is None else depth
    worded = [k for k in range(len(table.names)) if not table.is_numeric(k)]
    named = [k for role in ("formation", "top", "surface", "marker", "name") if (k := table.find(role)) in worded]
    names = table.texts((named or worded)[0] or 0) if worded else [f"Top {k + 1}" for k in range(len(table.rows))]
    depths = table.numbers(depth) * unit_factor(table.units[depth], "m", path)
    if missing := [name for name, depth in zip(names, depths, strict=True) if np.isnan(depth)]:
        warn(f"{path} gives no depth for {', '.join(missing)}")
    labels = [name if names.count(name) == 1 else f"{name} ({k + 1})" for k, name in enumerate(names)]
    return {name: float(value) for name, value in zip(labels, depths, strict=True) if np.isfinite(value)}
