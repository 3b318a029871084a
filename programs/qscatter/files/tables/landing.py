"""Putting the rows of a table onto the nodes of a survey's grid."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.segy.survey_grid import CDP, CROSSLINE, INLINE, MapTransform, node_indices
from qscatter.files.tables.reader import Table
from qscatter.signal.axes import Array, Axis, describe_grid, shape_of
from qscatter.signal.units import measures, unit_factor

_LINE_ROLES = {INLINE: "inline", CROSSLINE: "crossline", CDP: "crossline"}
_VALUE_NAMES = ("twt", "time", "z", "t", "pick", "owt", "value", "depth")
_HALF_STEP = 0.5  # A row lands on the nearest node, if it is within this of one.
_AGREEING_SHARE = 0.9  # of the rows that the best reading puts on the grid
_PAIR = 2  # columns: X and Y, or inline and crossline


class Reading(NamedTuple):
    """One way to place a table's rows: each row's value along every axis, and the columns that this takes up."""

    places: list[Array]
    columns: list[int]


def _named_columns(table: Table, axes: Sequence[Axis]) -> list[int | None]:
    """For each axis, the column that bears its label or its role. Lengths across the map are X, then Y."""
    directions = iter("xy")
    columns = []
    for axis in axes:
        roles = [axis.label.lower(), _LINE_ROLES.get(axis.label, "")]
        if measures(axis.unit, "m") and axis.label.lower() != "depth":
            roles.append(next(directions, ""))
        columns.append(table.find_first(roles))
    return columns


def _numbers_in(table: Table, column: int, unit: str) -> Array:
    return table.numbers(column) * unit_factor(table.units[column], unit, f"column {column + 1}")


def _by_columns(table: Table, axes: Sequence[Axis], columns: Sequence[int | None]) -> list[Array]:
    """Along an axis with no column, every row is at the origin."""
    places = []
    for axis, column in zip(axes, columns, strict=True):
        if column is None:
            places.append(np.full(len(table.rows), axis.o))
        else:
            places.append(_numbers_in(table, column, axis.unit))
    return places


def _by_position(table: Table, axes: Sequence[Axis], transform: MapTransform, x: int, y: int, unit: str) -> list[Array]:
    return transform.lines(_numbers_in(table, x, unit), _numbers_in(table, y, unit), axes)


def _readings_as_lines(table: Table, axes: Sequence[Axis], usable: list[int], names_xy: bool) -> list[Reading]:
    """The leading columns as values along the axes, the inline first. A line of one sample may have a column or not."""
    with_single_lines = [axis for axis in axes if axis.n > 1 or axis.label in _LINE_ROLES]
    without_them = [axis for axis in axes if axis.n > 1]
    readings = []
    for listed in (with_single_lines, without_them):
        order = sorted(listed, key=lambda axis: axis.label != INLINE)
        # Line numbers come first, unless X and Y are named, or come after the X and Y of a cube.
        firsts = [] if names_xy else [0]
        if len(order) == _PAIR and order[0].label == INLINE:
            firsts.append(_PAIR)
        for first in firsts:
            stop = first + len(order)
            if stop <= len(usable):
                columns = [usable[first + order.index(axis)] if axis in order else None for axis in axes]
                readings.append(Reading(_by_columns(table, axes, columns), usable[:stop]))
    return readings


def _readings_as_positions(
    table: Table, axes: Sequence[Axis], usable: list[int], transform: MapTransform, map_unit: str
) -> list[Reading]:
    """X and Y in the first two columns, or in the two after the line numbers."""
    readings = []
    for stop in (_PAIR, 2 * _PAIR):
        if stop <= len(usable):
            x, y = usable[stop - _PAIR : stop]
            readings.append(Reading(_by_position(table, axes, transform, x, y, map_unit), usable[:stop]))
    return readings


def locate_rows(
    table: Table, axes: Sequence[Axis], transform: MapTransform | None = None, map_unit: str = "m", valued: bool = True
) -> Reading:
    """Each row's value along every axis, and the columns that say where rows are.

    Named columns are taken at their word. Otherwise the leading columns are tried as inline and crossline (or the
    axes in order), as X and Y, and as both; the reading that puts most rows on the grid wins. `valued` says that
    a column of values must follow.
    """
    named = _named_columns(table, axes)
    x = table.find("x")
    y = table.find("y")
    placing = [column for column in (*named, x, y, table.find("inline"), table.find("crossline")) if column is not None]
    unnamed_axes = [axis for axis, column in zip(axes, named, strict=True) if column is None]
    if len(unnamed_axes) < len(axes) and all(axis.n == 1 for axis in unnamed_axes):
        return Reading(_by_columns(table, axes, named), placing)
    if transform and x is not None and y is not None:
        return Reading(_by_position(table, axes, transform, x, y, map_unit), placing)

    usable = table.numeric_columns[:-1] if valued else table.numeric_columns
    readings = _readings_as_lines(table, axes, usable, names_xy=x is not None and y is not None)
    if transform:
        readings += _readings_as_positions(table, axes, usable, transform, map_unit)
    hits = [np.count_nonzero(node_indices(reading.places, axes, _HALF_STEP) >= 0) for reading in readings]
    if not any(hits):
        first = " ".join(table.rows[0][:6])
        raise QscatterError(
            f"no row of {table.source} (the first is {first}) lies on the grid {describe_grid(axes)}: name its "
            "columns with columns=, as in columns=inline,crossline,z; X and Y need a cube read with coordinates"
        )
    # Line numbers and coordinates may both be there, and the value comes after all of them.
    enough = _AGREEING_SHARE * max(hits)
    agreeing = [reading.columns for reading, count in zip(readings, hits, strict=True) if count >= enough]
    best = readings[int(np.argmax(hits))]
    return Reading(best.places, max(agreeing, key=len))


def value_column(table: Table, placing: Sequence[int]) -> int:
    """The column named as a time or depth, else the first numeric one that is not a position."""
    free = [column for column in table.numeric_columns if column not in placing]
    if not free:
        raise QscatterError(f"{table.source} has positions but no column of values")
    named = table.find_first(_VALUE_NAMES, among=free)
    return free[0] if named is None else named


def land(keys: Sequence[Array], values: Array, axes: Sequence[Axis], source: str) -> Array:
    """The value of the row nearest to each node, within half a step; NaN at nodes with none."""
    nodes = node_indices(keys, axes, _HALF_STEP)
    if not (nodes >= 0).any():
        raise QscatterError(f"no row of {source} lies on the grid {describe_grid(axes)}")
    if outside := np.count_nonzero(nodes < 0):
        warn(f"{outside} of the {len(nodes)} rows of {source} lie outside the grid")

    # Sort the usable rows by node and, at each node, by their squared distance from it in steps.
    positions = [(key - axis.o) / (axis.d or 1.0) for key, axis in zip(keys, axes, strict=True)]
    distance = np.sum([(position - np.rint(position)) ** 2 for position in positions], axis=0)
    rows = np.lexsort((distance, nodes))
    rows = rows[(nodes[rows] >= 0) & np.isfinite(values[rows])]

    same_place = (np.diff(nodes[rows]) == 0) & (np.diff(distance[rows]) == 0)
    if conflicts := np.count_nonzero(same_place & (np.diff(values[rows]) != 0)):
        raise QscatterError(f"{source} gives different values at one place, {conflicts} times: keep one of each")
    reached, nearest = np.unique(nodes[rows], return_index=True)
    landed = np.full(math.prod(shape_of(axes)), np.nan)
    landed[reached] = values[rows[nearest]]
    return landed.reshape(shape_of(axes))


def fill_between(landed: Array, axes: Sequence[Axis]) -> Array:
    """Interpolate linearly between known nodes; nodes outside their hull stay NaN."""
    compact = landed.reshape([axis.n for axis in reversed(axes) if axis.n > 1] or [1])
    known = np.isfinite(compact)
    if known.all() or not known.any():
        return landed
    if compact.ndim == 1:
        index = np.arange(len(compact))
        return np.interp(index, index[known], compact[known], left=np.nan, right=np.nan).reshape(landed.shape)
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    try:
        compact[~known] = griddata(np.argwhere(known), compact[known], np.argwhere(~known))
    except QhullError:
        raise QscatterError("the picks lie along one line and span no area to interpolate over") from None
    return compact.reshape(landed.shape)
