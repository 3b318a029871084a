"""The numbers of a text table as a dataset: column by column, or as a map on a survey's grid."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.in_memory import new_dataset
from qscatter.files.rsf.curves import curve_keys
from qscatter.files.rsf.whole import Dataset
from qscatter.files.segy.survey_grid import MAP_KEY, MapTransform
from qscatter.files.tables.landing import fill_between, land, locate_rows, value_column
from qscatter.files.tables.reader import Table
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, unit_factor

_LARGEST_IN_32_BITS = 1e5  # Above this, as map coordinates are, a 32-bit float loses the hundredths.
# A horizon lies at least so many samples down. A time in s, misread as ms, falls within the first few.
_SHALLOWEST_HORIZON = 2


@dataclass(frozen=True)
class ValueOptions:
    """Which column holds the values, in what unit, what marks a gap in it and what replaces one."""

    column: str | None = None  # a name, or a number from 1
    unit: str | None = None
    null: float | None = None
    fill: float | None = None


def _numbers(table: Table, column: int, null: float | None) -> Array:
    values = table.numbers(column)
    if null is not None:
        values[values == null] = np.nan
    return values


def _report_gaps(values: Array, what: str, fill: float | None) -> Array:
    is_gap = np.isnan(values)
    if not is_gap.any():
        return values
    counted = f"{np.count_nonzero(is_gap)} of {values.size} {what}"
    if fill is None:
        warn(f"{counted}; they are NaN")
        return values
    warn(f"{counted}; they are set to {fill:g}")
    return np.where(is_gap, fill, values)


def table_columns(table: Table, options: ValueOptions) -> Dataset:
    """The chosen column, else every numeric one, as (column, row)."""
    columns = [table.column(options.column)] if options.column else table.numeric_columns
    if not columns:
        raise QscatterError(f"{table.source} has no column of numbers")
    names = [table.names[column] or f"column{column + 1}" for column in columns]
    units = [options.unit or table.units[column] for column in columns]
    values = np.stack([_numbers(table, column, options.null) for column in columns])
    needs_64_bits = np.nanmax(np.abs(values), initial=0) > _LARGEST_IN_32_BITS
    values = _report_gaps(values, "cells are empty or null", options.fill)
    if not needs_64_bits:
        values = values.astype(np.float32)
    axes = [Axis(len(table.rows), label="Row"), Axis(len(columns), label="Column")]
    return new_dataset(values, axes, curve_keys(names, units))


def _map_axes(axes: Sequence[Axis]) -> list[Axis]:
    """The axes that place a trace: all but offset, and but the time or depth along the traces."""
    first = axes[0]
    is_vertical = measures(first.unit, "s") or first.label.lower() in ("time", "depth")
    if is_vertical and len(axes) > 1:
        axes = axes[1:]
    return [axis for axis in axes if "offset" not in axis.label.lower()]


def table_on_grid(
    table: Table,
    like_axes: Sequence[Axis],
    like_header: Mapping[str, str],
    options: ValueOptions,
    *,
    interpolate: bool,
    say: Callable[[str], None] | None = None,
) -> Dataset:
    """One value for each trace of a survey, with times in the unit of its axis. `say` is told of an inferred unit."""
    axes = _map_axes(like_axes)
    transform = MapTransform.from_header(like_header)
    places, placing = locate_rows(table, axes, transform, like_header.get("length_unit", "m"))
    column = table.column(options.column) if options.column else value_column(table, placing)
    values = _numbers(table, column, options.null)
    unit = options.unit or table.units[column]

    # Values with no unit are taken for a horizon, unless the user chose their column.
    time = like_axes[0]
    are_times = measures(unit, "s") or not (unit or options.column)
    if measures(time.unit, "s") and are_times:
        values = _times_downwards(values, time, table.source)
        if not unit:
            unit = _unit_on_traces(values, time, table.source)
            if say:
                say(f"{table.source} states no unit; its times lie on the traces as {unit}")
        values = values * unit_factor(unit, time.unit)
        unit = time.unit

    landed = land(places, values, axes, table.source)
    if interpolate:
        landed = fill_between(landed, axes)
    landed = _report_gaps(landed, "nodes have no value", options.fill)
    header = {"label": table.names[column], "unit": unit}
    header |= {key: like_header[key] for key in (MAP_KEY, "length_unit") if key in like_header}
    return new_dataset(landed.astype(np.float32), axes, header)


def _times_downwards(times: Array, axis: Axis, source: str) -> Array:
    """Some interpretation packages export times as elevations."""
    known = times[np.isfinite(times)]
    if not len(known):
        raise QscatterError(f"{source} holds nothing but nulls")
    if known.max() < 0 <= axis.o:
        warn(f"the times of {source} are all negative; they are taken as elevations, and negated")
        return -times
    return times


def _unit_on_traces(times: Array, axis: Axis, source: str) -> str:
    """The one of s and ms that puts the median time on the traces."""
    median = float(np.nanmedian(times))
    earliest = max(axis.o, axis.o + _SHALLOWEST_HORIZON * axis.d)
    fitting = [unit for unit in ("s", "ms") if earliest <= median * unit_factor(unit, axis.unit) <= axis.last]
    if len(fitting) != 1:
        raise QscatterError(
            f"{source} states no unit, and its median {median:g} does not settle one for ({axis}): "
            "give unit=s or unit=ms"
        )
    return fitting[0]
