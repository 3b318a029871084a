"""Source and receiver positions and elevations, in metres, from trace headers or a table."""

import re
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, note, warn
from qscatter.evidence import Reading, Support, choose
from qscatter.files.rsf.curves import curve_names, split_curves
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.keys import ANGLE_COORDINATES, COLUMN, scaled_column
from qscatter.files.segy.reader import Scan
from qscatter.files.segy.survey_grid import a_few
from qscatter.files.tables.reader import Table, load_table
from qscatter.files.tables.statements import comment_unit
from qscatter.files.tables.table import plain_name
from qscatter.imaging.elevations import Elevations
from qscatter.signal.axes import Array
from qscatter.signal.traces import spread_sample
from qscatter.signal.units import unit_factor

_ENDS = ("sx", "sy", "gx", "gy")
_LINE_FIELDS = ("iline", "xline", "cdp", "offset")
# Columns with no names, by their number.
_UNNAMED_COLUMNS = {4: _ENDS, 2: ("sx", "gx")}
_BY_DIRECTION = ("sx", "gx", "sy", "gy")  # the other order that four columns come in
_VERTICAL = ("selev", "gelev", "sdepth")  # the fields that give elevations
# The other names that a table's column may have.
_SOURCE = "(?:s|source|src|sou|shot|sp)"
_RECEIVER = "(?:g|r|receiver|rec|rcv|group|geophone)"
_EAST = "(?:x|xcoord|xcoordinate|east|easting)"
_NORTH = "(?:y|ycoord|ycoordinate|north|northing)"
_HEIGHT = "(?:z|elev|elevation|surfaceelevation)"
_NAMES = {
    "sx": f"{_SOURCE}{_EAST}|{_EAST}{_SOURCE}",
    "sy": f"{_SOURCE}{_NORTH}|{_NORTH}{_SOURCE}",
    "gx": f"{_RECEIVER}{_EAST}|{_EAST}{_RECEIVER}",
    "gy": f"{_RECEIVER}{_NORTH}|{_NORTH}{_RECEIVER}",
    "selev": f"{_SOURCE}{_HEIGHT}",
    "gelev": f"{_RECEIVER}{_HEIGHT}",
    "sdepth": f"{_SOURCE}depth",
}
_NAME_THEM = "give geometry= a table with every position filled in, and its columns named sx, sy, gx, gy"
_BLOCK_TRACES = 8192

_THINNEST_AREA = 1e-3  # variance across the points over that along them; a smaller ratio makes a line
_DUE_NORTH = 1e-9  # A direction whose eastward part is below this has none.
# The offset field agrees with the coordinates to within this share plus its own rounding, in m or ft.
_OFFSET_SHARE = 0.01
_OFFSET_ROUNDING = 1
# The map's origin is no part of a survey that is further from it than so many of its own widths, plus a margin.
_REMOTE_WIDTHS = 10
_REMOTE_MARGIN = 1e3  # m
_CENTRAL_SHARE = (0.1, 0.9)  # the quantiles between which a survey's width is measured
_LONGEST_OFFSET = 50e3  # m
_WIDEST_IN_DEGREES = 0.5  # some 50 km
_DEGREES = (360, 90)  # the largest longitude and latitude
_ONE_DEGREE = dict(zip(ANGLE_COORDINATES, (3600, 1, 10000), strict=True))  # in each of SEG-Y's units of angle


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


def _impossible(ends: Array) -> str:
    """Why rows of sx, sy, gx, gy in metres cannot be those of a survey, as a clause; nothing if they can."""
    sources, receivers = np.hsplit(ends, 2)
    offset = np.median(np.hypot(*(receivers - sources).T))
    return f"puts sources {offset / 1e3:.0f} km from their receivers" if offset > _LONGEST_OFFSET else ""


def _look_like_degrees(ends: Array) -> bool:
    """A survey of less than a metre, at a place that a longitude and a latitude could name."""
    places = ends.reshape(-1, 2)
    width = np.ptp(places, axis=0).max()
    in_range = (np.abs(places) <= _DEGREES).all() and np.abs(places).min() > max(1, _REMOTE_WIDTHS * width)
    return bool(in_range and 0 < width < _WIDEST_IN_DEGREES)


def _wild(ends: Array) -> Array:
    """The traces with a source or receiver far beyond all the others, as a zero, a null or a wrong scalar puts it."""
    sample = ends[spread_sample(len(ends), _BLOCK_TRACES)].reshape(-1, 2)
    least, most = np.tile(np.quantile(sample, _CENTRAL_SHARE, axis=0, method="nearest"), 2)
    margin = _REMOTE_WIDTHS * (most - least).max() + _REMOTE_MARGIN
    return np.asarray(((ends < least - margin) | (ends > most + margin)).any(axis=1))


def _checked(ends: Array, name: str, remedy: str, *, unit_is_stated: bool = False) -> Array:
    """Refuse impossible positions. Those of zeros far from the survey, and a few wild ones, become NaN."""
    if not ends.any():
        raise QscatterError(f"the coordinates in {name} are all zero: {remedy}")
    if missing := np.count_nonzero(~np.isfinite(ends).all(axis=1)):
        raise QscatterError(f"{name} lacks the position of {missing} of {len(ends)} traces")
    at_origin = ~ends.any(axis=1)
    placed = ends[~at_origin] if at_origin.any() else ends
    if fault := _impossible(placed):
        raise QscatterError(f"{name} {fault}: {remedy}")
    if not unit_is_stated and _look_like_degrees(placed):
        raise QscatterError(
            f"the coordinates in {name} look like longitudes and latitudes: project them, and give geometry= a "
            "table whose headings state their unit"
        )
    wild = np.flatnonzero(~at_origin)[_wild(placed)]
    if 0 < len(wild) <= a_few(len(placed)):
        warn(f"{len(wild)} traces lie far from all the others in {name} and were skipped; the first is {wild[0] + 1}")
        ends[wild] = np.nan
        placed = ends[~at_origin]
    if at_origin.any():
        distance = np.nanmin(np.abs(placed), axis=0).max()
        width = (np.nanmax(placed, axis=0) - np.nanmin(placed, axis=0)).max()
        if distance > _REMOTE_WIDTHS * width + _REMOTE_MARGIN:
            warn(f"{at_origin.sum()} traces have no coordinates in {name} and were skipped")
            ends[at_origin] = np.nan
    return ends


def _require_lengths(units: Array, places: Array, name: str) -> None:
    """Refuse coordinates that their headers call angles, unless they are too large to be."""
    for code in np.intersect1d(units, ANGLE_COORDINATES).tolist():
        largest = np.abs(places[units == code].reshape(-1, 2)).max(axis=0)
        if largest.any() and (largest <= np.multiply(_DEGREES, _ONE_DEGREE[code])).all():
            raise QscatterError(f"{name} gives coordinates as angles: project them, and give geometry=")
        if largest.any():
            note(f"{name}: the coordinates are taken as lengths, being too large for the angles that counit= states")


def _read_geometry(table: RsfReader) -> tuple[Array, Array, Array, Array]:
    """For each header: _ENDS, the bin's (x, y) and _VERTICAL, in the file's unit, and _LINE_FIELDS."""
    ends = np.empty((table.traces, len(_ENDS)))
    bins = np.empty((table.traces, 2))
    vertical = np.empty((table.traces, len(_VERTICAL)))
    lines = np.empty((table.traces, len(_LINE_FIELDS)), np.int32)
    units = np.empty(table.traces, np.int16)
    first = 0
    table.go_to(0)
    for headers in table.blocks(_BLOCK_TRACES):
        rows = slice(first, first + len(headers))
        ends[rows] = np.column_stack([scaled_column(headers, key) for key in _ENDS])
        bins[rows] = np.column_stack([scaled_column(headers, key) for key in ("cdpx", "cdpy")])
        vertical[rows] = np.column_stack([scaled_column(headers, key) for key in _VERTICAL])
        lines[rows] = headers[:, [COLUMN[key] for key in _LINE_FIELDS]]
        units[rows] = headers[:, COLUMN["counit"]]
        first = rows.stop
    if np.isin(units, ANGLE_COORDINATES).any():
        _require_lengths(units, np.hstack([ends, bins]), table.name)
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
    surface = _checked(ends * to_metres, table.name, "read the SEG-Y with cdpx= and cdpy=, or give geometry=")
    return Listing(surface=surface, elevations=elevations, scan=scan)


class _Columns(NamedTuple):
    """The numeric columns of a geometry table."""

    heading: Table
    values: list[Array]
    unit: str  # of columns that state none

    def metres(self, column: int, unstated: str) -> Array:
        what = f"the column {self.heading.names[column]} of {self.heading.source}"
        return self.values[column] * unit_factor(self.heading.units[column] or unstated, "m", what)


def _column_of(columns: _Columns, role: str) -> int | None:
    """The header field's own name outweighs any other."""
    heading = columns.heading
    readings = [
        Reading(k, f"the column {name}", name=Support.EXACT if plain_name(name) == role else Support.LOOSE)
        for k, name in enumerate(heading.names)
        if re.fullmatch(_NAMES[role], plain_name(name))
    ]
    if not readings:
        return None
    return choose(
        readings,
        source=heading.source,
        what=role,
        remedy=f"head the one that is meant {role}, and no other",
        same=lambda first, second: np.array_equal(columns.values[first], columns.values[second]),
    )


def _unnamed_roles(columns: _Columns) -> tuple[str, ...]:
    """The documented order, unless it is impossible and the other is not."""
    if len(columns.values) != len(_ENDS):
        return _UNNAMED_COLUMNS.get(len(columns.values), ())
    readings = []
    for order in (_ENDS, _BY_DIRECTION):
        ends = np.column_stack([columns.metres(order.index(role), columns.unit) for role in _ENDS])
        documented = Support.EXACT if order == _ENDS else Support.NONE
        readings.append(Reading(order, ", ".join(order), name=documented, against=_impossible(ends)))
    return choose(
        readings, source=columns.heading.source, what="the order of the columns", remedy=_NAME_THEM, usual=_ENDS
    )


def _ends_in(columns: _Columns) -> Array:
    """Without sy and gy, the line lies along y = 0. A column that states no unit has that of the others."""
    heading = columns.heading
    found = {role: column for role in _ENDS if (column := _column_of(columns, role)) is not None}
    # sffromtable calls unnamed columns column1, column2 and so on.
    if all(not name or name.startswith("column") for name in heading.names):
        found = {role: column for column, role in enumerate(_unnamed_roles(columns))}
    if set(found) not in map(set, _UNNAMED_COLUMNS.values()):
        raise QscatterError(
            f"{heading.source} must have the columns sx, sy, gx, gy (or sx, gx), in that order or named; "
            "a table with elevations must name its columns"
        )
    stated = {heading.units[column] for column in found.values()} - {""}
    unstated = stated.pop() if len(stated) == 1 else columns.unit
    ends = np.zeros((len(columns.values[0]), len(_ENDS)))
    for role, column in found.items():
        ends[:, _ENDS.index(role)] = columns.metres(column, unstated)
    return _checked(ends, heading.source, _NAME_THEM, unit_is_stated=bool(unstated or stated))


def _elevations_in(columns: _Columns) -> Elevations | None:
    """A column that states no unit has that of another elevation, or else that of sx."""
    heading = columns.heading
    found = {role: column for role in _VERTICAL if (column := _column_of(columns, role)) is not None}
    lacking = {"selev", "gelev"} - found.keys()
    if len(lacking) == 2:
        return None
    if lacking:
        raise QscatterError(f"{heading.source} has no column {min(lacking)}: elevations need both selev and gelev")
    stated = [heading.units[column] for column in [*found.values(), _column_of(columns, "sx")] if column is not None]
    unstated = next(filter(None, stated), columns.unit)
    metres = {role: columns.metres(column, unstated) for role, column in found.items()}
    return Elevations(**metres, name=heading.source)


def _text_columns(path: str) -> _Columns:
    table = load_table(path)
    numeric = table.numeric_columns
    units = [table.units[column] for column in numeric]
    for position, column in enumerate(numeric):
        is_vertical = any(re.fullmatch(_NAMES[role], plain_name(table.names[column])) for role in _VERTICAL)
        if is_vertical and not units[position]:
            units[position] = comment_unit(table, "elevation")
    heading = Table.of_headings(
        path, [(table.names[column], unit) for column, unit in zip(numeric, units, strict=True)]
    )
    return _Columns(heading, [table.numbers(column) for column in numeric], unit=comment_unit(table, "map"))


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
