"""RMS velocity functions from a text table of times and velocities, with a position for each if there are several."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.evidence import Reading, Support, choose
from qscatter.files.segy.survey_grid import CDP, CROSSLINE, INLINE
from qscatter.files.tables.reader import Table, load_table
from qscatter.files.tables.statements import comment_unit
from qscatter.files.tables.table import plain_name
from qscatter.files.text import decode
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, metres_or_feet, unit_factor


class _Quantity(NamedTuple):
    """What a column may be called: by a name that can mean nothing else, or by a looser one."""

    what: str
    unit: str
    exact: tuple[str, ...]
    loose: tuple[str, ...]


_TIME = _Quantity("the two-way time", "s", ("twt", "twtt", "twowaytime", "t0"), ("time", "t"))
_VELOCITY = _Quantity(
    "the RMS velocity",
    "m/s",
    ("vrms", "rmsvelocity", "rms", "rmsvel", "velrms"),
    ("velocity", "vel", "v", "vnmo", "vstack", "vstk", "stackingvelocity", "nmovelocity", "vmig", "migrationvelocity"),
)
_OTHER_VELOCITY = re.compile(r"\b(?:interval|average) velocit", re.IGNORECASE)
_RMS_VELOCITY = re.compile(r"rms|nmo|stack|dix", re.IGNORECASE)
_ONE_WAY = re.compile(r"\b(?:one.?way|owt)\b", re.IGNORECASE)
_TWO_WAY = re.compile(r"\b(?:two.?way|twt+)\b", re.IGNORECASE)
_OTHER_QUANTITY = re.compile(r"int|av[eg]|owt|one.?way", re.IGNORECASE)  # interval, average, one-way
_DISTANCE_NAMES = ("x", "midpoint")
_LINE_NAMES = ("crossline", "inline")

_HEADER_PROBE = 1 << 16  # bytes
_RSF_KEY = re.compile(r"^[^#!%\n]*\b(?:in|n1)=", re.MULTILINE)

# Evidence for units that a table does not state.
_SHORTEST_SEISMIC_RECORD = 0.05  # s; radar and laboratory records are shorter
_LATEST_SECONDS = 20  # Later times are in ms.
_FASTEST_KILOMETRES = 20  # Larger velocities are in m/s or ft/s.
_SLOWEST_KILOMETRES = 0.02  # Smaller ones are in km/ms.
_FASTEST_METRES = 7500  # No RMS velocity of the crust is larger in m/s.
_FINEST_METRES = 0.2  # Seismic traces that lie closer, on axes with no unit, are placed in km.
_WIDEST_RANGE = 10  # of the fastest over the slowest velocity


class VelocityFunction(NamedTuple):
    times: Array  # two-way, in s, ascending
    velocities: Array  # m/s


@dataclass(frozen=True)
class VelocityTable:
    """Functions by their position along the canvas's x, in ascending order."""

    functions: dict[float, VelocityFunction]
    assumed: str  # what was taken for the units that the table does not state

    def on(self, times: Array, positions: Array) -> Array:
        """Velocities (position or 1, time): linear between the rows and the functions, and held beyond them."""
        traces = np.array([np.interp(times, *function) for function in self.functions.values()])
        if len(traces) == 1:
            return traces
        return np.column_stack([np.interp(positions, list(self.functions), level) for level in traces.T])


def is_table(path: str) -> bool:
    """Whether a file holds text that is no RSF header, whatever its name."""
    with Path(path).open("rb") as file:
        head = decode(file.read(_HEADER_PROBE))
    return bool(head.strip()) and "\0" not in head and not _RSF_KEY.search(head)


def _named_column(table: Table, quantity: _Quantity) -> int | None:
    """A column's unit is evidence only where no name is."""
    support = dict.fromkeys(quantity.exact, Support.EXACT) | dict.fromkeys(quantity.loose, Support.LOOSE)
    words = {k: f"column {k + 1} ({name})" for k, name in enumerate(table.names)}
    readings = [
        Reading(k, words[k], name=support[plain_name(name)])
        for k, name in enumerate(table.names)
        if plain_name(name) in support
    ]
    readings = readings or [
        Reading(k, words[k], unit=Support.EXACT)
        for k in table.numeric_columns
        if measures(table.units[k], quantity.unit) and not _OTHER_QUANTITY.search(table.names[k])
    ]
    if not readings:
        return None
    return choose(
        readings,
        source=table.source,
        what=quantity.what,
        remedy=f"head the one that is meant {quantity.exact[0]}, and no other",
        same=lambda first, second: np.array_equal(table.numbers(first), table.numbers(second), equal_nan=True),
    )


def _are_velocities(values: Array) -> bool:
    return bool(0 < values.max() < _WIDEST_RANGE * values.min())


def _unnamed_pair(table: Table, pair: list[int], record: Axis) -> tuple[int, int]:
    """Time and then velocity, unless the values rule that out and allow the other order."""
    rows = np.column_stack([table.numbers(column) for column in pair])
    values = dict(zip(pair, rows[np.isfinite(rows).all(axis=1)].T, strict=True))

    def against(time: int, velocity: int) -> str:
        if not len(values[time]) or not _are_velocities(values[velocity]):
            return "gives no velocities"
        earliest = values[time].min() * unit_factor(_time_unit(values[time], record), "s")
        return "starts after the traces end" if earliest > record.to("s").last else ""

    first, second = pair
    if not against(first, second) or against(second, first):
        return first, second
    readings = [
        Reading((time, velocity), f"columns {time + 1} and {velocity + 1}", against=against(time, velocity))
        for time, velocity in ((first, second), (second, first))
    ]
    return choose(readings, source=table.source, what="the pair of time and velocity", remedy="name the columns")


def _require_rms_against_two_way_time(table: Table, time: int, velocity: int) -> None:
    """A comment may say what a loose name, or none, leaves open."""
    comments = " ".join(table.comments)
    if not _RMS_VELOCITY.search(f"{comments} {table.names[velocity]}") and _OTHER_VELOCITY.search(comments):
        raise QscatterError(
            f"a comment in {table.source} speaks of interval or average velocities: convert them to RMS, or head "
            "the column vrms if they are"
        )
    if not _TWO_WAY.search(f"{comments} {table.names[time]}") and _ONE_WAY.search(comments):
        raise QscatterError(
            f"a comment in {table.source} speaks of one-way times: double them, or head the column twt if they are not"
        )


def _columns(table: Table, record: Axis) -> tuple[int, int, int | None]:
    """Those of time, velocity and position."""
    numeric = table.numeric_columns
    if not any(table.names) and len(numeric) in (2, 3):
        return *_unnamed_pair(table, numeric[-2:], record), numeric[0] if len(numeric) == 3 else None
    time = _named_column(table, _TIME)
    velocity = _named_column(table, _VELOCITY)
    if time is None or velocity is None:
        raise QscatterError(
            f"{table.source} is not RSF, and as a table it needs two-way times and RMS velocities: name its columns "
            "time and velocity, or give just those two, after a position if there are several functions"
        )
    places = {table.find(name) for name in (*_DISTANCE_NAMES, *_LINE_NAMES, "position", "y")}
    varying = [k for k in places if k is not None and len(set(table.texts(k))) > 1]
    if len(varying) > 1 or table.find("y") in varying:
        raise QscatterError(
            f"{table.source} may place its functions by one column, along the canvas's x: "
            "give a velocity that varies over an area as RSF"
        )
    return time, velocity, next(iter(varying), None)


def _time_unit(times: Array, record: Axis) -> str:
    if record.to("s").last < _SHORTEST_SEISMIC_RECORD:
        return record.unit or "s"
    return "s" if times.max() <= _LATEST_SECONDS else "ms"


def _velocity_unit(velocities: Array, record: Axis, across: Axis, length_unit: str) -> str:
    """Blank if the velocities are in the axes' own lengths per second."""
    if record.to("s").last < _SHORTEST_SEISMIC_RECORD:
        return f"{length_unit or 'm'}/{record.unit or 's'}"
    feet = metres_or_feet(length_unit) == "ft"
    fastest = velocities.max()
    if fastest < _SLOWEST_KILOMETRES:
        return "kft/ms" if feet else "km/ms"
    if fastest < _FASTEST_KILOMETRES:
        if not length_unit and abs(across.d) < _FINEST_METRES:
            return ""
        return "kft/s" if feet else "km/s"
    return "ft/s" if feet or fastest > _FASTEST_METRES else "m/s"


def _positions(table: Table, column: int, across: Axis) -> Array:
    """A column's values in the unit of the canvas's x."""
    numbered = across.label in (INLINE, CROSSLINE, CDP)
    misfits = list(_DISTANCE_NAMES if numbered else _LINE_NAMES)
    if numbered:
        misfits.append("crossline" if across.label == INLINE else "inline")
    if column in map(table.find, misfits):
        raise QscatterError(
            f"{table.source} places its functions by {table.names[column]}, and the canvas's x is ({across}): "
            "give positions on that axis"
        )
    positions = table.numbers(column) * unit_factor(table.units[column], across.unit, f"a position in {table.source}")
    # A position that is written on a function's first row alone holds for its other rows.
    latest_stated = np.maximum.accumulate(np.where(np.isnan(positions), 0, np.arange(len(positions))))
    positions = positions[latest_stated]
    if np.isnan(positions).any():
        raise QscatterError(f"{table.source} line {table.lines[0]} has no position")
    if positions.max() < across.values.min() or positions.min() > across.values.max():
        warn(f"the positions in {table.source} all lie off the canvas ({across}); the nearest function is held")
    return positions


def _function(times: Array, velocities: Array, source: str) -> VelocityFunction:
    rows = np.unique(np.column_stack([times, velocities]), axis=0)
    times, velocities = rows.T
    if len(repeated := times[1:][np.diff(times) == 0]):
        raise QscatterError(
            f"{source} gives two velocities at {repeated[0]:g} s: several functions need a column of positions"
        )
    return VelocityFunction(times=times, velocities=velocities)


def read_velocity_table(path: str, record: Axis, across: Axis, length_unit: str) -> VelocityTable:
    """`record` is the traces' time axis and `across` the canvas's x, both as their files have them."""
    table = load_table(path)
    time_column, velocity_column, position_column = _columns(table, record)
    _require_rms_against_two_way_time(table, time_column, velocity_column)
    times = table.numbers(time_column)
    velocities = table.numbers(velocity_column)
    positions = np.zeros(len(times)) if position_column is None else _positions(table, position_column, across)

    whole = np.isfinite(times) & np.isfinite(velocities)
    if not whole.any():
        raise QscatterError(f"{path} has no row with both a time and a velocity")
    if not whole.all():
        warn(f"{np.sum(~whole)} of {len(whole)} rows of {path} lack a time or a velocity and were skipped")
    times = times[whole]
    velocities = velocities[whole]
    positions = positions[whole]
    if not _are_velocities(velocities):
        raise QscatterError(
            f"the velocities in {path} run from {velocities.min():g} to {velocities.max():g}: they must be positive, "
            "in one unit, and in the column after the times unless the columns are named"
        )

    assumed = []
    if not (time_unit := table.units[time_column] or comment_unit(table, "time")):
        time_unit = _time_unit(times, record)
        assumed.append(f"times in {time_unit}")
    if not (velocity_unit := table.units[velocity_column] or comment_unit(table, "velocity")):
        velocity_unit = _velocity_unit(velocities, record, across, length_unit)
        assumed.append(f"velocities in {velocity_unit or 'axis units per second'}")
    times *= unit_factor(time_unit, "s", f"a time in {path}")
    velocities *= unit_factor(velocity_unit, "m/s", f"a velocity in {path}")
    if times.min() > record.to("s").last:
        warn(f"the times in {path} start at {times.min():g} s, after the traces end: check its columns and units")

    functions = {
        float(position): _function(times[positions == position], velocities[positions == position], path)
        for position in np.unique(positions)
    }
    return VelocityTable(functions=functions, assumed=" and ".join(assumed))
