"""A map as a ZMAP+ grid, which is north-up and in map coordinates."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, note
from qscatter.files.tables.lattice import bilinear
from qscatter.files.tables.target import Target
from qscatter.files.tables.writer import Column
from qscatter.machine import require_memory
from qscatter.signal.axes import Array, Axis

_NULL = 1e30
_FIELD_WIDTH = 16
_DECIMALS = 8  # With the digit before the point, these hold any 32-bit value.
_FIELDS_PER_LINE = 5  # to fill 80 columns
_NORTH_UP = 0.0005  # bins by which a line may stray from due east or north, over its whole length
_NODES_PER_BIN = 2  # each way, for a rotated survey, so that interpolation smooths it little
_BYTES_PER_NODE = 150  # held in memory while the map is resampled


class _Grid(NamedTuple):
    east: Axis
    north: Axis
    values: Array  # (east, north)


def _north_up(values: Array, x: Array, y: Array) -> _Grid:
    """A map on a north-up grid. All three arrays are (axis 2, axis 1)."""
    rows, columns = values.shape
    corners = np.stack([x, y])
    # (x or y, axis 2 or 1): the move on the map over the whole of each axis, and over one step
    spans = np.column_stack([corners[:, -1, 0] - corners[:, 0, 0], corners[:, 0, -1] - corners[:, 0, 0]])
    steps = spans / [rows - 1, columns - 1]
    smaller_bin = np.hypot(*steps).min()
    is_north_up = np.abs(spans).min(axis=0).max() <= _NORTH_UP * smaller_bin
    if is_north_up:
        east, north = (
            Axis(round(np.ptp(coordinate) / step) + 1, coordinate.min(), step)
            for coordinate, step in zip(corners, np.abs(steps).max(axis=1), strict=True)
        )
    else:
        step = float(f"{smaller_bin / _NODES_PER_BIN:.3g}")
        east, north = (
            Axis(math.ceil(np.ptp(coordinate) / step) + 2, step * math.floor(coordinate.min() / step), step)
            for coordinate in corners
        )
        note(f"the survey is rotated, so its map is interpolated to a north-up grid with a spacing of {step:g}")
    require_memory(east.n * north.n * _BYTES_PER_NODE, "a north-up grid of the map", "write .xyz, or window it first")

    # steps @ indices = position - first node
    displacements = np.stack(np.meshgrid(east.values - x[0, 0], north.values - y[0, 0], indexing="ij"))
    indices = np.tensordot(np.linalg.inv(steps), displacements, axes=1)
    if is_north_up:
        indices = np.rint(indices)
    return _Grid(east, north, bilinear(values, *indices))


def _heading(grid: _Grid, column: Column, map_unit: str) -> list[str]:
    """The limits are those of the outermost nodes, and not of cells around them."""
    comments = {"Value": column.name, "Z unit": column.unit, "XY unit": map_unit}
    limits = (grid.east.o, grid.east.last, grid.north.o, grid.north.last)
    return [
        *(f"! {key}: {' '.join(text.split())}" for key, text in comments.items() if text),
        f"@MAP HEADER, GRID, {_FIELDS_PER_LINE}",
        f"{_FIELD_WIDTH}, {_NULL:.1E}, , {_DECIMALS}, 1",
        ", ".join([str(grid.north.n), str(grid.east.n), *(f"{limit:.6f}" for limit in limits)]),
        "0.0, 0.0, 0.0",
        "@",
    ]


def write_zmap(
    path: Path, columns: Sequence[Column], axes: Sequence[Axis], header: Mapping[str, str], name: str
) -> None:
    """Write the grid's columns from west to east, each from north to south and starting on a new line."""
    shape = [axis.n for axis in reversed(axes) if axis.n > 1]
    target = Target(axes, header)
    if len(shape) != 2 or len(columns) != 1 or not target.covers_an_area:
        raise QscatterError(
            f"ZMAP+ holds one map over an area, and {name} is not one: window it, or write .csv or .xyz"
        )
    if target.positions is None:
        raise QscatterError(f"{name} has no X and Y: read its SEG-Y with cdpx= and cdpy=, or write .csv or .xyz")
    (column,) = columns
    x, y = target.positions
    grid = _north_up(column.values.reshape(shape), x.reshape(shape), y.reshape(shape))

    field = f"%{_FIELD_WIDTH}.{_DECIMALS}E"
    starts = range(0, grid.north.n, _FIELDS_PER_LINE)
    layout = "".join(field * min(_FIELDS_PER_LINE, grid.north.n - start) + "\n" for start in starts)
    with path.open("w", encoding="utf-8") as file:
        file.writelines(line + "\n" for line in _heading(grid, column, target.map_unit))
        for northwards in np.where(np.isfinite(grid.values), grid.values, _NULL):
            file.write(layout % tuple(northwards[::-1].tolist()))
