"""Source and receiver positions and elevations, in metres, from trace headers or a table."""

from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.rsf.curves import curve_names, split_curves
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.keys import ANGLE_COORDINATES, COLUMN, scaled_column
from qscatter.files.segy.reader import Scan
from qscatter.files.tables.reader import Table, load_table
from qscatter.imaging.elevations import Elevations
from qscatter.signal.axes import Array
from qscatter.signal.units import unit_factor

_ENDS = ("sx", "sy", "gx", "gy")
_LINE_FIELDS = ("iline", "xline", "cdp", "offset")
# Columns with no names, by their number.
_UNNAMED_COLUMNS = {4: _ENDS, 2: ("sx", "gx")}
# The fields that give elevations, each with the other names that a table's column may have.
_VERTICAL = {
    "selev": ("sz", "sourceelevation", "sourceelev", "srcelev", "shotelevation", "shotelev"),
    "gelev": ("gz", "relev", "receiverelevation", "receiverelev", "recelev", "groupelevation"),
    "sdepth": ("sourcedepth", "srcdepth", "shotdepth"),
}
_BLOCK_TRACES = 8192

_THINNEST_AREA = 1e-3  # variance across the points over that along them; a smaller ratio makes a line
_DUE_NORTH = 1e-9  # A direction whose eastward part is below this has none.
# The offset field agrees with the coordinates to within this share plus its own rounding, in m or ft.
_OFFSET_SHARE = 0.01
_OFFSET_ROUNDING = 1
# The map's origin is no part of a survey that is further from it than so many of its own widths, plus a margin.
_REMOTE_WIDTHS = 10
_REMOTE_MARGIN = 1e3  # m


class Listing(NamedTuple):
    """Where a file places each trace."""

    surface: Array  # rows of sx, sy, gx, gy
    elevations: Elevations | None
    scan: Scan | None = None  # the line numbers of trace headers


def line_direction(middle: Array) -> Array | None:
    """The unit vector, eastwards, of points (x, y) that lie along a line; None if they cover an area."""
    due_east = np.array([1.0, 0.0])
    if len(middle) < 2:
        return due_east
    # The principal axes of the points, the shorter first.
    (variance_across, variance_along), axes = np.linalg.eigh(np.cov(middle.T))
    if not variance_along > 0:
        return due_east
    if not variance_across < _THINNEST_AREA * variance_along:
        return None
    _, direction = axes.T
    east, north = direction
    return direction * np.sign(east if abs(east) > _DUE_NORTH else north)


def _checked(ends: Array, name: str) -> Array:
    """Refuse missing positions. Rows of zeros become NaN, where the survey is too far away for them to be real."""
    if not ends.any():
        raise QscatterError(
            f"the coordinates in {name} are all zero: read the SEG-Y with cdpx= and cdpy=, or give geometry="
        )
    if missing := np.count_nonzero(~np.isfinite(ends).all(axis=1)):
        raise QscatterError(f"{name} lacks the position of {missing} of {len(ends)} traces")
    at_origin = ~ends.any(axis=1)
    if at_origin.any():
        placed = ends[~at_origin]
        distance = np.abs(placed).min(axis=0).max()
        width = np.ptp(placed, axis=0).max()
        if distance > _REMOTE_WIDTHS * width + _REMOTE_MARGIN:
            warn(f"{at_origin.sum()} traces have no coordinates in {name} and were skipped")
            ends[at_origin] = np.nan
    return ends


def _read_geometry(table: RsfReader) -> tuple[Array, Array, Array, Array]:
    """For each header: _ENDS, the bin's (x, y) and _VERTICAL, in the file's unit, and _LINE_FIELDS."""
    ends = np.empty((table.traces, len(_ENDS)))
    bins = np.empty((table.traces, 2))
    vertical = np.empty((table.traces, len(_VERTICAL)))
    lines = np.empty((table.traces, len(_LINE_FIELDS)), np.int32)
    first = 0
    table.go_to(0)
    for headers in table.blocks(_BLOCK_TRACES):
        if np.isin(headers[:, COLUMN["counit"]], ANGLE_COORDINATES).any():
            raise QscatterError(f"{table.name} gives coordinates as angles: project them, and give geometry=")
        rows = slice(first, first + len(headers))
        ends[rows] = np.column_stack([scaled_column(headers, key) for key in _ENDS])
        bins[rows] = np.column_stack([scaled_column(headers, key) for key in ("cdpx", "cdpy")])
        vertical[rows] = np.column_stack([scaled_column(headers, key) for key in _VERTICAL])
        lines[rows] = headers[:, [COLUMN[key] for key in _LINE_FIELDS]]
        first = rows.stop
    return ends, bins, vertical, lines


def _ends_are_given(ends: Array, offset: Array) -> bool:
    """Whether the fields hold sources and receivers, and not zeros or two copies of the midpoint."""
    sources, receivers = np.hsplit(ends, 2)
    distance = np.hypot(*(receivers - sources).T)
    if ends.any() and np.allclose(distance, np.abs(offset), rtol=_OFFSET_SHARE, atol=_OFFSET_ROUNDING):
        return True
    return bool(sources.any() and receivers.any() and not np.array_equal(sources, receivers))


def _ends_from_midpoints(ends: Array, bins: Array, offset: Array, name: str) -> Array:
    """source = midpoint - offset / 2 and receiver = midpoint + offset / 2, along the line."""
    sources, receivers = np.hsplit(ends, 2)
    midpoints = next((places for places in (bins, sources) if places.any()), receivers)
    if not offset.any() or not midpoints.any():
        return np.hstack([midpoints, midpoints])
    direction = line_direction(midpoints)
    if direction is None:
        raise QscatterError(f"{name} has offsets but no source and receiver coordinates: give geometry=")
    half_offset = offset[:, None] * direction / 2
    return np.hstack([midpoints - half_offset, midpoints + half_offset])


def header_positions(table: RsfReader, order: Array | None = None) -> Listing:
    """Positions from a tfile, and its line numbers. Midpoints and offsets serve where the ends are not given.

    `order` gives the header of each trace, where they are not all of them in order.
    """
    ends, bins, vertical, lines = _read_geometry(table)
    if order is not None:
        ends = ends[order]
        bins = bins[order]
        vertical = vertical[order]
        lines = lines[order]
    iline, xline, cdp, offset = lines.T
    if not _ends_are_given(ends, offset):
        ends = _ends_from_midpoints(ends, bins, offset, table.name)
    if not bins.any():
        sources, receivers = np.hsplit(ends, 2)
        bins = (sources + receivers) / 2
    x, y = bins.T
    scan = Scan(iline=iline, xline=xline, cdp=cdp, offset=offset, delay=np.zeros(0), x=x, y=y, intervals=set())
    to_metres = unit_factor(table.keys.get("length_unit", ""), "m")
    selev, gelev, sdepth = vertical.T * to_metres
    elevations = None
    if selev.any() or gelev.any():
        elevations = Elevations(selev=selev, gelev=gelev, sdepth=sdepth, name=table.name)
    return Listing(surface=_checked(ends * to_metres, table.name), elevations=elevations, scan=scan)


class _Columns(NamedTuple):
    """The numeric columns of a geometry table."""

    heading: Table
    values: list[Array]
    unit: str  # of columns that state none

    def metres(self, column: int, unstated: str) -> Array:
        what = f"the column {self.heading.names[column]} of {self.heading.source}"
        return self.values[column] * unit_factor(self.heading.units[column] or unstated, "m", what)


def _ends_in(columns: _Columns) -> Array:
    """Without sy and gy, the line lies along y = 0."""
    heading = columns.heading
    found = {role: column for role in _ENDS if (column := heading.find(role)) is not None}
    # sffromtable calls unnamed columns column1, column2 and so on.
    if all(not name or name.startswith("column") for name in heading.names):
        found = {role: column for column, role in enumerate(_UNNAMED_COLUMNS.get(len(columns.values), ()))}
    if tuple(found) not in _UNNAMED_COLUMNS.values():
        raise QscatterError(
            f"{heading.source} must have the columns sx, sy, gx, gy (or sx, gx), in that order or named; "
            "a table with elevations must name its columns"
        )
    ends = np.zeros((len(columns.values[0]), len(_ENDS)))
    for role, column in found.items():
        ends[:, _ENDS.index(role)] = columns.metres(column, columns.unit)
    return _checked(ends, heading.source)


def _elevations_in(columns: _Columns) -> Elevations | None:
    """A column that states no unit has that of another elevation, or else that of sx."""
    heading = columns.heading
    found = {
        role: column for role, names in _VERTICAL.items() if (column := heading.find_first([role, *names])) is not None
    }
    lacking = {"selev", "gelev"} - found.keys()
    if len(lacking) == 2:
        return None
    if lacking:
        raise QscatterError(f"{heading.source} has no column {min(lacking)}: elevations need both selev and gelev")
    stated = [heading.units[column] for column in [*found.values(), heading.find("sx")] if column is not None]
    unstated = next(filter(None, stated), columns.unit)
    metres = {role: columns.metres(column, unstated) for role, column in found.items()}
    return Elevations(**metres, name=heading.source)


def _text_columns(path: str) -> _Columns:
    table = load_table(path)
    numeric = table.numeric_columns
    heading = Table.of_headings(path, [(table.names[column], table.units[column]) for column in numeric])
    return _Columns(heading, [table.numbers(column) for column in numeric], unit="")


def _rsf_columns(source: RsfReader) -> _Columns:
    values = source.read_all().astype(float).reshape(-1, source.samples)
    curves = curve_names(source.keys, source.axes, source.name)
    if curves:
        values, _ = split_curves(values, source.axes, len(curves))
    elif source.samples in _UNNAMED_COLUMNS:
        values = values.T  # Axis 1 holds the coordinates of one trace.
    heading = Table.of_headings(source.name, curves or [("", "")] * len(values))
    return _Columns(heading, list(values), source.keys.get("unit", ""))


def table_positions(source: RsfReader | str, traces: int | None, *, elevations_needed: bool = False) -> Listing:
    """Positions from a text table, from the output of sffromtable, or from RSF with sx, sy, gx, gy along axis 1."""
    columns = _text_columns(source) if isinstance(source, str) else _rsf_columns(source)
    ends = _ends_in(columns)
    if traces is not None and len(ends) != traces:
        raise QscatterError(f"{columns.heading.source} places {len(ends)} traces, and the input has {traces}")
    try:
        elevations = _elevations_in(columns)
    except QscatterError as fault:
        if elevations_needed:
            raise
        warn(f"the elevations are ignored without datum=, and could not serve: {fault}")
        elevations = None
    return Listing(surface=ends, elevations=elevations)
