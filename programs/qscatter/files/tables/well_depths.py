"""Which column of a well's table holds its depths; and the tables of formation tops and of a VSP's levels."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qscatter.errors import warn
from qscatter.evidence import Reading, Support, choose
from qscatter.files.tables import depth_headings as kinds
from qscatter.files.tables.quantities import counts_rows
from qscatter.files.tables.well_table import (
    FROM_SEA,
    SAME_DEPTH,
    DepthOptions,
    WellTable,
    downwards,
    load_well_table,
    tells_wells_apart,
    trend,
)
from qscatter.signal.axes import Array

# The kinds of depth that each use wants, best first.
VERTICAL_FIRST = (kinds.VERTICAL, kinds.PLAIN, kinds.MEASURED, kinds.SUBSEA, kinds.ELEVATION, kinds.Z)
MEASURED_FIRST = (kinds.MEASURED, kinds.PLAIN, kinds.VERTICAL, kinds.SUBSEA, kinds.ELEVATION, kinds.Z)
_TOP_NAMES = ("formation|fm|strat", "top|surface|marker|horizon|pick|zone|unit", "name")  # best first
_WELL_NAMES = "well|uwi|api|borehole"
_LEAST_DATUM_SHIFT = 1.0  # m between a plain depth and the measured one, beyond which they have different zeros
_DEVIATED = 0.01  # share by which a hole is longer than the depth that it gains


def _against(table: WellTable, column: int) -> str:
    """Why a column cannot be the depth, if it cannot."""
    heading = table.headings[column]
    if heading.kind in (kinds.OTHER, kinds.WELL_HEAD):
        return "is no depth, by its heading"
    if heading.is_base:
        return "is a base"
    if not np.isfinite(table.numbers[column]).any():
        return "is empty"
    if heading.kind == kinds.UNKNOWN and len(table.numbers) > 1 and counts_rows(table.numbers[column], fewest=2):
        return "counts the rows"
    if len(table.numbers) > 1 and not np.nan_to_num(table.numbers[column]).any():
        return "is zero throughout"
    if heading.kind in (kinds.PLAIN, kinds.VERTICAL):
        for measured in table.of_kind(kinds.MEASURED):
            if _has_another_zero(table, column, measured):
                return f"has another zero than {table.words(measured)}"
    return ""


def _has_another_zero(table: WellTable, column: int, measured: int) -> bool:
    """A vertical depth rises with the measured one, and does not pass it. A plain one is doubted sooner."""
    along_hole = downwards(table.metres(measured))
    depths = table.metres(column)
    is_plain = table.headings[column].kind == kinds.PLAIN
    if not is_plain:
        depths = downwards(depths)
    shortfall = (along_hole - depths)[np.isfinite(along_hole - depths)]
    if not len(shortfall) or not np.nan_to_num(along_hole).any():
        return False
    if trend(depths, along_hole) < 0 or shortfall.min() < -_LEAST_DATUM_SHIFT:
        return True
    is_shifted = shortfall.min() > _LEAST_DATUM_SHIFT and np.ptp(shortfall) < SAME_DEPTH
    return bool(is_plain and (is_shifted or (depths < 0).any()))


def depth_column(
    table: WellTable, options: DepthOptions, preference: Sequence[str], first_by_custom: bool = False
) -> int:
    """The column that the user named, else the one of the best kind that the table has.

    `first_by_custom` is for a table whose first numbers are its depths, where no heading tells.
    """
    if options.column:
        return table.column(options.column)
    against = {column: _against(table, column) for column in table.numbers}
    named = [column for column, heading in table.headings.items() if heading.kind in preference]
    possible = [column for column in named if not against[column]]
    if possible:
        wanted = [options.kind, *preference]
        best = min((table.headings[column].kind for column in possible), key=wanted.index)
        readings = [_named_reading(table, column, best, against[column]) for column in named]
    else:
        readings = _unnamed_readings(table, against, first_by_custom)
    return choose(
        readings,
        source=table.source,
        what="the depth",
        remedy=f"give {options.column_parameter}=, or head its columns MD, TVD or TVDSS",
        same=table.same_depths,
    )


def _named_reading(table: WellTable, column: int, best_kind: str, against: str) -> Reading[int]:
    heading = table.headings[column]
    support = Support.NONE
    if heading.kind == best_kind:
        # Logs hang from the rig, so of two such columns the one from the ground or a seismic datum comes second.
        support = Support.LOOSE if heading.datum in ("ground", "seismic datum") else Support.EXACT
    return Reading(column, table.words(column), name=support, against=against)


def _unnamed_readings(table: WellTable, against: dict[int, str], first_by_custom: bool) -> list[Reading[int]]:
    readings = []
    for column, heading in table.headings.items():
        unit = Support.LOOSE if heading.unit else Support.NONE
        readings.append(Reading(column, table.words(column), unit=unit, against=against[column]))
    trends = {each.value: trend(table.numbers[each.value]) for each in readings if not each.against}
    if not (first_by_custom and trends) or any(table.names[column] for column in trends):
        return readings
    # A column that falls down the rows, beside one that rises, is an elevation.
    first = next(column for column, sense in trends.items() if sense >= 0 or max(trends.values()) <= 0)
    return [each if each.value == first else replace(each, against="is not the first") for each in readings]


def level_depths(table: WellTable, options: DepthOptions) -> Array:
    """The vertical depths of a VSP's levels, in metres below the well head."""
    preference: Sequence[str] = VERTICAL_FIRST
    measured = table.of_kind(kinds.MEASURED, kinds.PLAIN)
    from_sea = table.of_kind(*FROM_SEA)
    if len(measured) == 1 and from_sea and not (options.column or options.kind or table.of_kind(kinds.VERTICAL)):
        along_hole = table.metres(measured[0])
        vertical = table.metres(from_sea[0])
        known = np.isfinite(along_hole + vertical)
        if known.any() and np.ptp(along_hole[known]) > (1 + _DEVIATED) * np.ptp(vertical[known]):
            if table.well_head(from_sea[0], options.kb) is None:
                warn(
                    f"{table.source}: the well is deviated, so measured depths make its velocities too high; "
                    f"give kb= to use {table.words(from_sea[0])}"
                )
            else:
                preference = (*FROM_SEA, *VERTICAL_FIRST)
    return table.below_well_head(depth_column(table, options, preference), options)


def _top_names(table: WellTable, count: int) -> list[str]:
    """The column of text that is named for formations, else the one that tells the rows apart best, else numbers."""
    worded = [column for column in table.texts if not re.search(_WELL_NAMES, table.names[column].lower())]
    for pattern in _TOP_NAMES:
        if named := [column for column in worded if re.search(pattern, table.names[column].lower())]:
            worded = named
            break
    if not worded:
        return [f"Top {number}" for number in range(1, count + 1)]
    return max((table.texts[column] for column in worded), key=lambda cells: len(set(cells)))


def read_tops(
    path: str,
    *,
    well: str | None = None,
    topcolumn: str | None = None,
    topkind: str | None = None,
    kb: float | None = None,
    levels: Array | None = None,
) -> dict[str, float]:
    """Formation names and their depths in metres below the well head. A repeated name gets its row's number.

    `levels` are the depths of the survey that the tops are meant for.
    """
    table = load_well_table(path, well)
    options = DepthOptions(topcolumn, topkind, kb, column_parameter="topcolumn", kind_parameter="topkind")
    column = depth_column(table, options, VERTICAL_FIRST, first_by_custom=True)
    if table.headings[column].kind == kinds.Z and not topkind and trend(table.numbers[column]) < 0:
        options = options._replace(kind=kinds.ELEVATION)
    depths = table.below_well_head(column, options, span=levels)
    names = _top_names(table, len(depths))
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
    first_words = [name.partition(" ")[0] for name in names]
    other_words = [name.partition(" ")[2] for name in names]
    if len(names) >= 2 * len(set(names)) > 2 or (all(other_words) and tells_wells_apart(first_words, other_words)):
        warn(f"{path} repeats its tops: if it holds several wells, head their column Well and give well=")
    return tops
