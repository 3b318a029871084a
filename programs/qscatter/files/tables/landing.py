"""Putting the rows of a table onto the nodes of a survey's grid."""

import math
from collections.abc import Sequence

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.segy.survey_grid import CDP, CROSSLINE, INLINE, MapTransform, node_indices
from qscatter.files.tables.reader import Table
from qscatter.signal.axes import Array, Axis, describe_grid, shape_of
from qscatter.signal.units import measures, unit_factor

_LINE_ROLES = {INLINE: "inline", CROSSLINE: "crossline", CDP: "crossline"}
_VALUE_NAMES = ("twt", "time", "z", "t", "pick", "owt", "value", "depth")


def _named_columns(table: Table, axes: Sequence[Axis]) -> list[int | None]:
    lengths = iter("xy")
    columns = []
    for axis in axes:
        roles = [axis.label.lower(), _LINE_ROLES.get(axis.label, "")]
        if measures(axis.unit, "m") and axis.label.lower() != "depth":
            roles.append(next(lengths, ""))
        elif axis.label == "Trace":
            roles = ["trace"]
        columns.append(next((column for role in roles if (column := table.find(role)) is not None), None))
    return columns


def _by_columns(table: Table, axes: Sequence[Axis], columns: Sequence[int | None]) -> list[Array]:
    return [
        np.full(len(table.rows), axis.o)
        if column is None
        else table.numbers(column) * unit_factor(table.units[column], axis.unit, f"column {column + 1}")
        for axis, column in zip(axes, columns, strict=True)
    ]


def _by_position(table: Table, axes: Sequence[Axis], transform: MapTransform, x: int, y: int, unit: str) -> list[Array]:
    east, north = (table.numbers(k) * unit_factor(table.units[k], unit, f"column {k + 1}") for k in (x, y))
    return transform.lines(east, north, axes)


def locate_rows(
    table: Table, axes: Sequence[Axis], transform: MapTransform | None = None, map_unit: str = "m", valued: bool = True
) -> tuple[list[Array], list[int]]:
    """Each row's value along every axis, and the columns that say where rows are.

    Named columns are taken at their word. Otherwise the leading columns are tried as inline and crossline (or the
    axes in order), as X and Y, and as both; the reading that puts most rows on the grid wins. `valued` says that
    a column of values must follow.
    """
    named = _named_columns(table, axes)
    x, y = table.find("x"), table.find("y")
    placing = [k for k in (*named, x, y, table.find("inline"), table.find("crossline")) if k is not None]
    if any(k is not None for k in named) and all(k is not None or a.n == 1 for k, a in zip(named, axes, strict=True)):
        return _by_columns(table, axes, named), placing
    if transform and x is not None and y is not None:
        return _by_position(table, axes, transform, x, y, map_unit), placing
    numeric = table.numeric_columns
    readings: list[tuple[list[Array], list[int]]] = []
    for used in ([axis for axis in axes if axis.label in _LINE_ROLES or axis.n > 1], [a for a in axes if a.n > 1]):
        order = sorted(used, key=lambda axis: axis.label != INLINE)
        for skip in (0, 2) if len(order) == 2 and order[0].label == INLINE else (0,):
            if len(numeric) >= skip + len(order) + valued and not (x is not None and y is not None and skip == 0):
                columns = [numeric[skip + order.index(axis)] if axis in order else None for axis in axes]
                readings.append((_by_columns(table, axes, columns), numeric[: skip + len(order)]))
    for skip in (0, 2) if transform else ():
        if transform and len(numeric) >= skip + 2 + valued:
            by_map = _by_position(table, axes, transform, numeric[skip], numeric[skip + 1], map_unit)
            readings.append((by_map, numeric[: skip + 2]))
    hits = [np.count_nonzero(node_indices(keys, axes, 0.5) >= 0) for keys, _ in readings]
    if not any(hits):
        first = " ".join(table.rows[0][:6])
        raise QscatterError(
            f"no row of {table.source} (the first is {first}) lies on the grid {describe_grid(axes)}: name its "
            "columns with columns=, as in columns=inline,crossline,z; X and Y need a cube read with coordinates"
        )
    # Line numbers and coordinates may both be there, and the value comes after all of them.
    agreeing = [columns for (_, columns), count in zip(readings, hits, strict=True) if count >= 0.9 * max(hits)]
    return readings[int(np.argmax(hits))][0], max(agreeing, key=len)


def value_column(table: Table, placing: Sequence[int]) -> int:
    """The column named as a time or depth, else the first numeric one that is not a position."""
    free = [column for column in table.numeric_columns if column not in placing]
    if not free:
        raise QscatterError(f"{table.source} has positions but no column of values")
    return next((column for name in _VALUE_NAMES if (column := table.find(name)) in free), free[0]) or 0


def land(keys: Sequence[Array], values: Array, axes: Sequence[Axis], source: str) -> Array:
    """The value of the row nearest to each node, within half a step; NaN at nodes with none."""
    nodes = node_indices(keys, axes, 0.5)
    if not (nodes >= 0).any():
        raise QscatterError(f"no row of {source} lies on the grid {describe_grid(axes)}")
    if outside := np.count_nonzero(nodes < 0):
        warn(f"{outside} of the {len(nodes)} rows of {source} lie outside the grid")
    steps = [(key - axis.o) / (axis.d or 1.0) for key, axis in zip(keys, axes, strict=True)]
    distance = np.sum([(step - np.rint(step)) ** 2 for step in steps], axis=0)
    order = np.lexsort((distance, nodes))
    order = order[(nodes[order] >= 0) & np.isfinite(values[order])]
    repeated = (np.diff(nodes[order]) == 0) & (np.diff(distance[order]) == 0) & (np.diff(values[order]) != 0)
    if repeated.any():
        raise QscatterError(f"{source} gives different values at one place, {repeated.sum()} times: keep one of each")
    unique, first = np.unique(nodes[order], return_index=True)
    landed = np.full(math.prod(shape_of(axes)), np.nan)
    landed[unique] = values[order[first]]
    return landed.reshape(shape_of(axes))


def fill_between(landed: Array, axes: Sequence[Axis]) -> Array:
    """Interpolate linearly between known nodes; nodes outside their hull stay NaN."""
    compact = landed.reshape([axis.n for axis in reversed(axes) if axis.n > 1] or [1])
    known = np.isfinite(compact)
    if known.all() or not known.any():
        return landed
    if compact.ndim == 1:
        index = np.arange(len(compact))
        return np.interp(index, index[known], compact[known], np.nan, np.nan).reshape(landed.shape)
    from scipy.interpolate import griddata
    from scipy.spatial import QhullError

    try:
        compact[~known] = griddata(np.argwhere(known), compact[known], np.argwhere(~known))
    except QhullError:
        raise QscatterError("the picks lie along one line and span no area to interpolate over") from None
    return compact.reshape(landed.shape)
