"""The numbers of a text table as a dataset: column by column, or as a map on a survey's grid."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qscatter.errors import QscatterError, note, warn
from qscatter.files.in_memory import new_dataset
from qscatter.files.rsf.curves import curve_keys
from qscatter.files.rsf.whole import Dataset
from qscatter.files.segy.survey_grid import placing_keys
from qscatter.files.tables.groups import group_columns, group_names, one_group
from qscatter.files.tables.landing import fill_between, land
from qscatter.files.tables.layouts.side_by_side import one_record_to_a_line
from qscatter.files.tables.placing import Located, PlaceOptions, locate_rows, named_line
from qscatter.files.tables.table import Table
from qscatter.files.tables.target import Target
from qscatter.files.tables.value_columns import ValueOptions, choose_values, horizon_columns
from qscatter.signal.axes import Array, Axis, shape_of
from qscatter.signal.axis_kinds import is_offset
from qscatter.signal.gaps import report_gaps
from qscatter.signal.units import measures

_LARGEST_IN_32_BITS = 1e5  # Above this, as map coordinates are, a 32-bit float loses the hundredths.
_MOSTLY_APART = 0.75  # nodes for each row; with fewer, named groups of rows lie over one another


def _one_horizon(table: Table, options: ValueOptions) -> tuple[Table, ValueOptions]:
    """The rows of one horizon. The options still name it if it has columns of its own, and not rows."""
    if options.horizon and (not group_columns(table, "horizon") or table.named(options.horizon) is not None):
        return table, options
    return one_group(table, "horizon", options.horizon, "horizon="), replace(options, horizon=None)


def locate_horizon(
    table: Table, target: Target, options: ValueOptions, placing: PlaceOptions
) -> tuple[Located, ValueOptions]:
    """Where the rows of one horizon lie, and the options that are left to choose its column."""
    if placing.line:
        table = named_line(table, placing.line)
    # Words with no heading may name horizons, but also 2-D lines or wells.
    labels = group_columns(table, "horizon")
    if options.horizon or any(table.names[column] for column in labels):
        table, options = _one_horizon(table, options)
    located = locate_rows(table, target, placing)
    if len(names := group_names(located.table, "horizon")) > 1 and not options.horizon:
        if located.placement.reached < _MOSTLY_APART * located.placement.hits:
            one_group(located.table, "horizon", None, "horizon=")
        warn(f"{table.source} has rows named {names[0]!r} and {names[1]!r}, and all are landed: see horizon= and line=")
    return located, options


def _numbers(table: Table, column: int, null: float | None) -> Array:
    values = table.numbers(column)
    if null is not None:
        values[values == null] = np.nan
    return values


def table_columns(table: Table, options: ValueOptions, line: str | None = None) -> Dataset:
    """The chosen column, else every numeric one, as (column, row)."""
    if line:
        table = named_line(table, line)
    if options.horizon:
        table, options = _one_horizon(table, options)
    if not (options.column or "").isdecimal():  # A number counts the columns as they stand.
        table = one_record_to_a_line(table, must_be_one_well=True)
    columns = [table.column(options.column)] if options.column else horizon_columns(table, options.horizon)
    if not columns:
        raise QscatterError(f"{table.source} has no column of numbers")
    names = [table.names[column] or f"column{column + 1}" for column in columns]
    units = [options.unit or table.units[column] for column in columns]
    values = np.stack([_numbers(table, column, options.null) for column in columns])
    needs_64_bits = np.nanmax(np.abs(values), initial=0) > _LARGEST_IN_32_BITS
    values = report_gaps(values, "cells are empty or null", options.fill)
    if not needs_64_bits:
        values = values.astype(np.float32)
    axes = [Axis(len(table.rows), label="Row"), Axis(len(columns), label="Column")]
    return new_dataset(values, axes, curve_keys(names, units))


def split_axes(axes: Sequence[Axis]) -> tuple[Axis | None, list[Axis]]:
    """The time or depth along the traces, if its unit is known, and the axes that place a trace: all but offset."""
    first = axes[0]
    vertical = None
    if len(axes) > 1 and (measures(first.unit, "s") or first.label.lower() in ("time", "depth")):
        axes = axes[1:]
        if measures(first.unit, "s") or measures(first.unit, "m"):
            vertical = first
    return vertical, [axis for axis in axes if not is_offset(axis)]


def table_on_grid(
    table: Table,
    like_axes: Sequence[Axis],
    like_header: Mapping[str, str],
    options: ValueOptions,
    placing: PlaceOptions,
    *,
    interpolate: bool,
) -> Dataset:
    """One value for each trace of a survey. A horizon comes in the unit of the traces' axis."""
    vertical, axes = split_axes(like_axes)
    target = Target(axes, like_header)
    located, options = locate_horizon(table, target, options, placing)
    table, placement, taken = located
    values = choose_values(table, taken, options, vertical)
    if placement.lattice and target.positions:
        note(f"{table.source} is a regular grid, and is interpolated bilinearly to the survey")
        landed = placement.lattice.sample(values.numbers, *target.positions).reshape(shape_of(axes))
    else:
        landed = land(placement.places, values.numbers, target, table.source)
    if interpolate:
        landed = fill_between(landed, axes)
    landed = report_gaps(landed, "nodes have no value", options.fill)
    header = {"label": values.label, "unit": values.unit} | placing_keys(like_header)
    return new_dataset(landed.astype(np.float32), axes, header)
