"""A map, a curve or logs as a table with one row for each node."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.in_memory import require_real_samples
from qscatter.files.las.writer import write_curves
from qscatter.files.rsf.curves import curve_names, level_values, split_curves
from qscatter.files.rsf.whole import Dataset
from qscatter.files.segy.survey_grid import INLINE, map_positions
from qscatter.files.tables.writer import Column, write_csv, write_xyz
from qscatter.files.tables.zmap_writer import write_zmap
from qscatter.machine import require_memory
from qscatter.signal.axes import Array, Axis, shape_of
from qscatter.signal.units import measures

_ENDINGS = (".csv", ".xyz", ".zmap", ".las", ".npy")
_BYTES_PER_VALUE = 1000  # held in memory while a value and its place become text
_MAP_DECIMALS = 3  # of a metre or a foot


def table_ending(path: str, called: str) -> str:
    """The ending that chooses a table's format. `called` is what a message calls the file."""
    ending = Path(path).suffix.lower()
    if ending not in _ENDINGS:
        raise QscatterError(f"{called} must end in .csv, .xyz, .zmap, .las or .npy")
    return ending


def export_table(path: Path, ending: str, dataset: Dataset, name: str) -> None:
    """Write in the format of `ending`. `name` is what a message calls the dataset."""
    if ending == ".npy":
        with path.open("wb") as file:
            np.save(file, dataset.data)
        return
    require_real_samples(dataset.data, name)
    values, axes = _value_columns(dataset, name)
    if ending == ".zmap":
        write_zmap(path, values, axes, dataset.header, name)
        return
    require_memory(dataset.data.size * _BYTES_PER_VALUE, f"a text table of {name}", "write .npy, or window it first")
    nodes = np.arange(len(values[0].values))
    places = _axis_columns(axes, dataset.header, nodes)
    coordinates = _map_columns(axes, dataset.header, nodes)
    if ending == ".csv":
        write_csv(path, places + coordinates + values)
    elif ending == ".xyz":
        write_xyz(path, (coordinates or places) + values)
    else:
        write_curves(path, _depth_column(places, name), values, dataset.header.get("well", ""))


def _value_columns(dataset: Dataset, name: str) -> tuple[list[Column], list[Axis]]:
    """A column for each curve, or one for all the samples, and the axes that the rows run over."""
    data, axes, header = dataset
    curves = curve_names(header, axes, name)
    if not curves:
        return [Column(header.get("label") or "value", header.get("unit", ""), data.ravel())], list(axes)
    rows, row_axes = split_curves(data, axes, len(curves))
    return [Column(curve, unit, row) for (curve, unit), row in zip(curves, rows, strict=True)], row_axes


def _axis_columns(axes: Sequence[Axis], header: Mapping[str, str], nodes: Array) -> list[Column]:
    """Each node's value along every axis that says something, with the inline first, as in horizon files."""
    indices_by_axis = np.unravel_index(nodes, shape_of(axes))[::-1]
    columns = []
    for number, (axis, indices) in enumerate(zip(axes, indices_by_axis, strict=True), 1):
        if axis.label == "Level" and header.get("depths"):
            columns.append(Column("Depth", "m", level_values(header, axis)[indices]))
        elif axis.n > 1 or axis.label or len(axes) == 1:
            columns.append(Column(axis.label or f"axis{number}", axis.unit, axis.values[indices]))
    return sorted(columns, key=lambda column: column.name != INLINE)


def _map_columns(axes: Sequence[Axis], header: Mapping[str, str], nodes: Array) -> list[Column]:
    positions = map_positions(axes, header, nodes)
    if positions is None:
        return []
    x, y = positions
    unit = header.get("length_unit", "")
    return [Column("X", unit, x.round(_MAP_DECIMALS)), Column("Y", unit, y.round(_MAP_DECIMALS))]


def _depth_column(places: list[Column], name: str) -> Column:
    """The one column of places that varies, which must be a length."""
    varying = [column for column in places if np.ptp(column.values)] or places[:1]
    if len(varying) != 1 or not measures(varying[0].unit, "m"):
        raise QscatterError(f"LAS holds curves against depth, and {name} has other axes: write .csv")
    return varying[0]
