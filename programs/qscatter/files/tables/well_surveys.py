"""Checkshot tables and deviation surveys."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.evidence import Reading, Support, choose
from qscatter.files.tables import depth_headings as kinds
from qscatter.files.tables.well_depths import MEASURED_FIRST, depth_column
from qscatter.files.tables.well_table import FROM_SEA, DepthOptions, WellTable, downwards, load_well_table, trend
from qscatter.signal.axes import Array
from qscatter.signal.units import measures, unit_factor

# Patterns that are searched for in a heading or comment, in lower case and with spaces between its words.
_TWO_WAY = r"\b(twt|2 ?wt|(two|2) ?way)"
_ONE_WAY = r"\b(owt|1 ?wt|(one|1) ?way)"
_TIME = r"time|\b(t|tt|tv|pick|first break|fb)\b"
_CORRECTED = r"vert|\bcorr(ected)?\b|\b(srd|datum|tv)\b"
_UNCORRECTED = r"\b(obs|raw|meas|slant|uncorr|first break|fb)"
_NOT_A_TRAVEL_TIME = r"\b(int\b|interval|delta|vel|static|correction|drift|sonic|err|resid|shift|date|diff)"
_INCLINATION = r"\b(inc|incl\w*|dev|devi|deviation|drift)\b|^(hole )?angle\b"
_AZIMUTH = r"\b(h?az|direction|bearing)"
_TIME_UNIT = r"\b(ms|msec|s|sec)\b"

_SLOWEST = 50  # m of depth in a unit of time; below this the unit is ms, since no rock is so slow
_VELOCITIES = (1000.0, 7500.0)  # m/s; the P velocity of a long interval of rock lies between these
_LONG_INTERVAL = 100.0  # m
_SAME_TIME = 1e-3  # s
_STATION = 3  # columns of a deviation survey
_STEEPEST = 180.0  # degrees of inclination


class CheckshotTable(NamedTuple):
    rows: Array  # depth in m, time in s
    depthkind: str
    oneway: bool | None  # None where the table does not tell
    reading: str  # which columns were taken


def _spaced(text: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).lower().strip()


def _heading(table: WellTable, column: int) -> str:
    return _spaced(f"{table.names[column]} {table.units[column]}")


def _says_one_way(text: str) -> bool | None:
    one_way = bool(re.search(_ONE_WAY, text))
    return None if one_way == bool(re.search(_TWO_WAY, text)) else one_way


def _seconds(table: WellTable, column: int, depths: Array) -> tuple[Array, str]:
    """A column's times, and the unit that they were in. Some packages count them negative downwards."""
    times = downwards(table.numbers[column])
    unit = table.units[column] or table.time_unit
    if not measures(unit, "s"):
        if stated := re.search(_TIME_UNIT, _heading(table, column)):
            unit = stated[0]
        elif not unit or _says_one_way(_spaced(unit)) is not None:
            unit = "ms" if np.nanmax(np.abs(depths)) < _SLOWEST * np.nanmax(np.abs(times)) else "s"
    return times * unit_factor(unit, "s", f"{table.words(column)} of {table.source}"), unit


def _time_column(table: WellTable, depth: int) -> int:
    """A time that is named as one-way or two-way comes first, and one that is corrected to the vertical."""
    readings = []
    for column, values in table.numbers.items():
        heading = _heading(table, column)
        has_way = _says_one_way(heading) is not None
        is_time = has_way or re.search(_TIME, heading) or measures(table.units[column], "s")
        excluded = re.search(_NOT_A_TRAVEL_TIME, heading) or measures(table.units[column], "m")
        if column == depth or not is_time or excluded or not np.isfinite(values).any():
            continue
        support = Support.EXACT if has_way or re.search(_CORRECTED, heading) else Support.LOOSE
        if re.search(_UNCORRECTED, heading):
            support = Support.NONE
        readings.append(Reading(column, table.words(column), name=support))
    # Of a one-way and a two-way time, or two of one kind, the corrected one is meant; else they must agree.
    corrected = [each for each in readings if re.search(_CORRECTED, _heading(table, each.value))]
    if corrected:
        readings = [each if each in corrected else Reading(each.value, each.words) for each in readings]
    readings.sort(key=lambda each: _says_one_way(_heading(table, each.value)) is not False)

    def two_way(column: int) -> Array:
        times, _ = _seconds(table, column, table.metres(depth))
        return 2 * times if _says_one_way(_heading(table, column)) else times

    return choose(
        readings,
        source=table.source,
        what="the time",
        remedy="give timecolumn=, or head its columns TWT or OWT",
        same=lambda first, second: not (np.abs(two_way(first) - two_way(second)) > 2 * _SAME_TIME).any(),
    )


def _apparent_velocity(depths: Array, times: Array) -> float:
    """Depth over time across the whole table, which no datum affects; NaN if the table is too short to tell."""
    known = np.isfinite(depths + times)
    if not known.any() or not np.ptp(times[known]):
        return np.nan
    return float(np.ptp(depths[known]) / np.ptp(times[known]))


def _unnamed_pair(table: WellTable) -> tuple[int, int]:
    """Depth and then time, unless only the other order gives the velocity of a rock."""
    first, second = table.numbers

    def is_possible(depth: int, time: int) -> bool:
        velocity = _apparent_velocity(table.numbers[depth], _seconds(table, time, table.numbers[depth])[0])
        return _VELOCITIES[0] / 2 <= velocity <= _VELOCITIES[1]

    if is_possible(first, second) or not is_possible(second, first):
        return first, second
    readings = [
        Reading((first, second), table.words(first), against="gives no possible velocity"),
        Reading((second, first), table.words(second)),
    ]
    return choose(readings, source=table.source, what="the depth", remedy="give column= and timecolumn=")


def _one_way(table: WellTable, column: int, depths: Array, times: Array) -> bool | None:
    """By the heading, else a comment, else by the velocities; None leaves it to the sonic log."""
    named = _says_one_way(_heading(table, column))
    if named is not None:
        return named
    commented = None
    if not any(_says_one_way(_heading(table, other)) is not None for other in table.numbers):
        commented = _says_one_way(_spaced(" ".join(table.comments)))
    velocity = _apparent_velocity(depths, times)
    is_long = np.nanmax(depths) - np.nanmin(depths) >= _LONG_INTERVAL
    readings = []
    for one_way, words, implied in ((True, "one-way", velocity), (False, "two-way", 2 * velocity)):
        impossible = is_long and (implied < _VELOCITIES[0] or implied > _VELOCITIES[1])
        support = Support.EXACT if commented is one_way else Support.NONE
        readings.append(Reading(one_way, words, comment=support, against=f"gives {implied:.0f} m/s" * bool(impossible)))
    possible = [each for each in readings if not each.against]
    if not possible or (len(possible) == 2 and commented is None):
        return None
    return choose(readings, source=table.source, what="the time", remedy="give oneway=y or n")


def _checkshot_depths(table: WellTable, column: int, options: DepthOptions, times: Array) -> tuple[Array, str]:
    """Depths that are positive downwards, and which of "md", "tvd" and "tvdss" they are."""
    heading = table.headings[column]
    values = table.metres(column)
    kind = options.kind or heading.kind
    falls_with_time = trend(values, times) < 0
    if kind == kinds.Z and falls_with_time:
        kind = kinds.ELEVATION
    if kind in FROM_SEA:
        if falls_with_time or (kind == kinds.ELEVATION and not trend(values, times)):
            values = -values
        head = table.well_head(column, options.kb)
        if options.kb is None and head is not None:
            return values + head, kinds.VERTICAL
        return values, kinds.SUBSEA
    values = downwards(values)
    if heading.datum == "ground":
        rig = table.elevation("kb", column) if options.kb is None else options.kb
        ground = table.elevation("ground", column)
        if rig is None or ground is None:
            warn(f"{table.source}: {table.words(column)} counts from the ground, and the logs are taken to do so too")
        else:
            values = values + rig - ground
    return values, kinds.VERTICAL if kind == kinds.VERTICAL else kinds.MEASURED


def read_checkshots(
    path: str,
    *,
    well: str | None = None,
    column: str | None = None,
    timecolumn: str | None = None,
    depthkind: str | None = None,
    oneway: bool | None = None,
    kb: float | None = None,
) -> CheckshotTable:
    """Measured depth is preferred, since the logs are in it. Two unnamed columns are depth and time."""
    table = load_well_table(path, well)
    options = DepthOptions(column, depthkind, kb)
    is_unnamed_pair = len(table.numbers) == 2 and not any(table.names[index] for index in table.numbers)
    if is_unnamed_pair and (column or timecolumn):
        given = table.column(column or timecolumn or "")
        (other,) = table.numbers.keys() - {given}
        depth, time = (given, other) if column else (other, given)
    elif is_unnamed_pair:
        depth, time = _unnamed_pair(table)
    else:
        depth = depth_column(table, options, MEASURED_FIRST)
        time = table.column(timecolumn) if timecolumn else _time_column(table, depth)
    table.require_numbers(depth, time)
    times, unit = _seconds(table, time, table.metres(depth))
    depths, kind = _checkshot_depths(table, depth, options, times)
    if oneway is None:
        oneway = _one_way(table, time, depths, times)
    reading = (
        f"{len(depths)} checkshots, with depth from {table.names[depth] or table.words(depth)} "
        f"in {table.length_unit(depth)} and time from {table.names[time] or table.words(time)} in {unit}"
    )
    if kind == kinds.VERTICAL and table.headings[depth].kind in FROM_SEA and not depthkind:
        reading += ", below the elevation that the table gives"
    return CheckshotTable(np.column_stack([depths, times]), kind, oneway, reading)


def _degrees(table: WellTable, column: int) -> Array:
    unit = table.units[column]
    return table.numbers[column] * (unit_factor(unit, "deg") if measures(unit, "deg") else 1.0)


def _angle_readings(table: WellTable, pattern: str, most: float = np.inf) -> list[Reading[int]]:
    readings = []
    for column in table.numbers:
        if re.search(pattern, _spaced(table.names[column])) and not measures(table.units[column], "m"):
            against = f"passes {most:g} degrees" * bool((_degrees(table, column) > most).any())
            readings.append(Reading(column, table.words(column), name=Support.EXACT, against=against))
    return readings


def _straight_legs(measured: Array, vertical: Array) -> Array:
    """Stations at both ends of each leg of a hole that is known only by its measured and vertical depths."""
    known = np.isfinite(measured + vertical) & (measured > 0)
    measured, first_rows = np.unique(np.r_[0, measured[known]], return_index=True)
    vertical = np.r_[0, vertical[known]][first_rows]
    inclinations = np.degrees(np.arccos(np.clip(np.diff(vertical) / np.diff(measured), -1, 1)))
    ends = np.repeat(measured, 2)[1:-1]
    return np.column_stack([ends, np.repeat(inclinations, 2), np.zeros(len(ends))])


def _unnamed_stations(table: WellTable) -> list[int]:
    """Three unnamed columns, if the first is the depth: the one that runs in order, if any does."""
    columns = list(table.numbers)
    if len(columns) != _STATION or any(table.names[column] for column in columns):
        return []
    in_order = [bool(trend(table.numbers[column])) for column in columns]
    return columns if in_order[0] or not any(in_order) else []


def _stations(table: WellTable, columns: Sequence[int]) -> Array:
    """Rows from columns of measured depth, inclination and azimuth, three for each record of a line."""
    if len(columns) % _STATION:
        raise QscatterError("devcolumns= must name three columns to a station: measured depth, inclination and azimuth")
    table.require_numbers(*columns)
    records = [
        np.column_stack([downwards(table.metres(depth)), _degrees(table, inclination), _degrees(table, azimuth)])
        for depth, inclination, azimuth in np.reshape(columns, (-1, _STATION))
    ]
    return np.vstack(records)


def read_deviation(path: str, *, well: str | None = None, devcolumns: Sequence[str] = ()) -> Array:
    """Rows of measured depth (m), inclination and azimuth (degrees), which is also the order of unnamed columns."""
    table = load_well_table(path, well)
    if columns := [table.column(name) for name in devcolumns] or _unnamed_stations(table):
        return _stations(table, columns)
    remedy = "give devcolumns=, or head its columns MD, Inclination and Azimuth"
    along_hole = table.of_kind(kinds.MEASURED) or table.of_kind(kinds.PLAIN) or table.of_kind(kinds.Z)
    depths = [Reading(column, table.words(column), name=Support.EXACT) for column in along_hole]
    depth = choose(depths, source=path, what="the measured depth", remedy=remedy, same=table.same_depths)
    inclinations = _angle_readings(table, _INCLINATION, _STEEPEST)
    vertical = table.of_kind(kinds.VERTICAL)
    if not inclinations and len(vertical) == 1:
        table.require_numbers(depth, *vertical)
        return _straight_legs(downwards(table.metres(depth)), downwards(table.metres(vertical[0])))
    inclination = choose(inclinations, source=path, what="the inclination", remedy=remedy)
    # Only the turn between stations bears on depth, so azimuths from any north come to the same.
    azimuths = _angle_readings(table, _AZIMUTH)
    azimuth = choose(azimuths, source=path, what="the azimuth", remedy=remedy, same=lambda first, second: True)
    return _stations(table, [depth, inclination, azimuth])
