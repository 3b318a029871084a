"""The tables that calibrate the rock physics: temperatures in observation wells, and viscosities."""

from dataclasses import replace

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.survey_grid import MapTransform
from qscatter.files.tables.landing import locate_rows
from qscatter.files.tables.reader import Table, load_table
from qscatter.frame.rocks import temperature_scale
from qscatter.signal.axes import Array
from qscatter.signal.units import unit_factor

_NAMES = {
    "well": ("well", "wellname", "name", "uwi"),
    "depth": ("depth",),
    "temperature": ("temperature", "temp", "t"),
    "viscosity": ("viscosity", "visc", "mu"),
}
_MILLIPASCAL_SECONDS = {"": 1.0, "mpas": 1.0, "cp": 1.0, "pas": 1000.0, "p": 100.0}


def _column(table: Table, role: str) -> int:
    column = table.find_first(_NAMES[role])
    if column is None:
        raise QscatterError(f"{table.source} has no column named {role}: name the columns in its first line")
    return column


def _celsius(table: Table) -> Array:
    column = _column(table, "temperature")
    return temperature_scale(table.units[column], table.source).to_celsius(table.numbers(column))


def _positions(table: Table, columns: list[int], maps: RsfReader) -> Array:
    """(row, axis), from these columns alone, so that a depth is never taken for a position."""
    placing = replace(
        table,
        names=[table.names[column] for column in columns],
        units=[table.units[column] for column in columns],
        rows=[[row[column] for column in columns] for row in table.rows],
    )
    if not placing.numeric_columns:
        raise QscatterError(f"{table.source} gives no positions: add columns x and y, or inline and crossline")
    transform = MapTransform.from_header(maps.keys)
    places, _ = locate_rows(placing, maps.axes, transform, maps.keys.get("length_unit", "m"), valued=False)
    return np.column_stack(places)


def read_wells(path: str, maps: RsfReader) -> dict[str, Array]:
    """The columns that `fit_rock` takes, with positions along the axes of the maps."""
    table = load_table(path)
    name_column = _column(table, "well")
    lengths = {"depth": _column(table, "depth")}
    lengths |= {role: column for role in ("top", "base") if (column := table.find(role)) is not None}
    taken = {name_column, _column(table, "temperature"), *lengths.values()}
    wells = {
        "well": np.array(table.texts(name_column)),
        "position": _positions(table, [column for column in range(len(table.names)) if column not in taken], maps),
        "temperature": _celsius(table),
    }
    for role, column in lengths.items():
        wells[role] = table.numbers(column) * unit_factor(table.units[column], "m", f"the {role} in {path}")
    return wells


def read_viscosities(path: str) -> Array:
    """Rows of a temperature in C and a viscosity in mPa s."""
    table = load_table(path)
    column = _column(table, "viscosity")
    unit = "".join(filter(str.isalpha, table.units[column].lower()))
    if unit not in _MILLIPASCAL_SECONDS:
        raise QscatterError(f"{path} is in {table.units[column]!r}; viscosity must be in mPa s, cP, P or Pa s")
    return np.column_stack([_celsius(table), table.numbers(column) * _MILLIPASCAL_SECONDS[unit]])
