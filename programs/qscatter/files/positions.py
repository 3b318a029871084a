"""Source and receiver positions, as rows of sx, sy, gx, gy in metres, from trace headers or a table."""

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.rsf.curves import curve_names, split_curves
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.keys import COLUMN, scaled_column
from qscatter.files.segy.reader import Scan
from qscatter.files.tables.reader import Table, read_table
from qscatter.signal.axes import Array
from qscatter.signal.units import unit_factor

_ENDS = ("sx", "sy", "gx", "gy")


def line_direction(middle: Array) -> Array | None:
    """The unit vector, eastwards, of points (x, y) that lie along a line; None if they cover an area."""
    values, vectors = np.linalg.eigh(np.cov(middle.T) if len(middle) > 1 else np.zeros((2, 2)))
    if not values[1] > 0:
        return np.array([1.0, 0.0])
    direction = vectors[:, 1] * np.sign(vectors[0, 1] if abs(vectors[0, 1]) > 1e-9 else vectors[1, 1])
    return direction if values[0] < 1e-3 * values[1] else None


def _checked(surface: Array, name: str) -> Array:
    if not surface.any():
        raise QscatterError(
            f"the coordinates in {name} are all zero: read the SEG-Y with cdpx= and cdpy=, or give geometry="
        )
    if missing := np.count_nonzero(~np.isfinite(surface).all(1)):
        raise QscatterError(f"{name} lacks the position of {missing} of {len(surface)} traces")
    blank = ~surface.any(1)
    if blank.any() and np.abs(surface[~blank]).min(0).max() > 10 * np.ptp(surface[~blank], axis=0).max() + 1e3:
        warn(f"{blank.sum()} traces have no coordinates in {name} and were skipped")
        surface[blank] = np.nan
    return surface


def header_positions(table: RsfReader, order: Array | None = None) -> tuple[Array, Scan]:
    """Positions from a tfile, and its line numbers. Midpoints and offsets serve where the ends are not given.

    `order` gives the header of each trace, where they are not all of them in order.
    """
    surface, keys = np.empty((table.traces, 4)), np.empty((table.traces, 4), np.int32)
    binned, first = np.empty((table.traces, 2)), 0
    table.go_to(0)
    for headers in table.blocks(8192):
        if np.isin(headers[:, COLUMN["counit"]], (2, 3, 4)).any():
            raise QscatterError(f"{table.name} gives coordinates as angles: project them, and give geometry=")
        rows = slice(first, first := first + len(headers))
        surface[rows] = np.stack([scaled_column(headers, key) for key in _ENDS], 1)
        binned[rows] = np.stack([scaled_column(headers, key) for key in ("cdpx", "cdpy")], 1)
        keys[rows] = headers[:, [COLUMN[key] for key in ("iline", "xline", "cdp", "offset")]]
    if order is not None:
        surface = surface[order]
        binned = binned[order]
        keys = keys[order]
    offset, ends = keys[:, 3], (surface[:, :2], surface[:, 2:])
    agreeing = surface.any() and np.allclose(np.hypot(*(ends[1] - ends[0]).T), np.abs(offset), 0.01, 1)
    if not (agreeing or (ends[0].any() and ends[1].any() and not np.array_equal(*ends))):
        middle = binned if binned.any() else ends[0] if ends[0].any() else ends[1]
        direction = line_direction(middle) if offset.any() else np.zeros(2)
        if direction is None:
            raise QscatterError(f"{table.name} has offsets but no source and receiver coordinates: give geometry=")
        half = offset[:, None] * direction / 2 * middle.any()
        surface = np.hstack([middle - half, middle + half])
    x, y = ((surface[:, :2] + surface[:, 2:]) / 2 if not binned.any() else binned).T
    scan = Scan(keys[:, 0], keys[:, 1], keys[:, 2], offset, np.zeros(0), x, y, set())
    return _checked(surface * unit_factor(table.keys.get("length_unit", ""), "m"), table.name), scan


def _from_columns(header: Table, columns: list[Array], unit: str) -> Array:
    found = [header.find(role) for role in _ENDS]
    if (
        found == [None] * 4
        and len(columns) in (2, 4)
        and not any(n and not n.startswith("column") for n in header.names)
    ):
        found = [0, 1, 2, 3] if len(columns) == 4 else [0, None, 1, None]
    if found[0] is None or found[2] is None or (found[1] is None) != (found[3] is None):
        raise QscatterError(f"{header.source} must have the columns sx, sy, gx, gy (or sx, gx), in that order or named")
    scaled = [0 * columns[0] if k is None else columns[k] * unit_factor(header.units[k] or unit, "m") for k in found]
    return _checked(np.stack(scaled, 1), header.source)


def table_positions(source: RsfReader | str, traces: int | None) -> Array:
    """Positions from a text table, from the output of sffromtable, or from RSF with sx, sy, gx, gy along axis 1."""
    if isinstance(source, str):
        table = read_table(source)
        numeric = table.numeric_columns
        names = [(table.names[k], table.units[k]) for k in numeric]
        columns, name, unit = [table.numbers(k) for k in numeric], source, ""
    else:
        values = source.read_all().astype(float).reshape(-1, source.samples)
        names = curve_names(source.keys, source.axes, source.name)
        if names:
            values, _ = split_curves(values, source.axes, len(names))
        upright = bool(names) or source.samples not in (2, 4)
        columns, name, unit = list(values if upright else values.T), source.name, source.keys.get("unit", "")
        names = names or [("", "")] * len(columns)
    surface = _from_columns(Table(name, [n for n, _ in names], [u for _, u in names], [], [], "."), columns, unit)
    if traces is not None and len(surface) != traces:
        raise QscatterError(f"{name} places {len(surface)} traces, and the input has {traces}")
    return surface
