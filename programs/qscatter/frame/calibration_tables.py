"""The tables that calibrate the rock physics: temperatures in observation wells, and viscosities."""

import re
from dataclasses import replace

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.evidence import Reading, Support, choose
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.tables.placing import WELL_PLACES, locate_rows
from qscatter.files.tables.quantities import DEPTHS, column_words, quantity_of, words_of
from qscatter.files.tables.reader import Table, load_table
from qscatter.files.tables.target import Target
from qscatter.files.tables.well_names import well_names
from qscatter.frame.rocks import temperature_scale
from qscatter.signal.axes import Array
from qscatter.signal.units import datum_of, measures, unit_factor

# For each quantity, patterns for the words of a column's name, and how well they fit.
_NAMES = {
    "depth": {
        Support.EXACT: r"tvd(?: ?kb)?|true vertical depth|depth tvd",
        Support.LOOSE: r"depth|dept|rec ?dep|(?:sensor|gauge|thermocouple) depth",
        Support.NONE: r"md(?: ?kb)?|measured depth|depth md|well ?dep|z",
    },
    "temperature": {
        Support.EXACT: r"temperature|temp",
        Support.LOOSE: r".*\btemp(?:erature)?\b.*",
        Support.NONE: r"t",
    },
    "viscosity": {
        Support.EXACT: r"(?:dynamic )?viscosity|visc",
        Support.LOOSE: r"(?!.*(?:kinematic|log|water)).*\bvisc(?:osity)?\b.*",
        Support.NONE: r"mu",
    },
}
_MILLIPASCAL_SECONDS = {"": 1.0, "mpas": 1.0, "cp": 1.0, "centipoise": 1.0, "pas": 1000.0, "p": 100.0, "poise": 100.0}
_HOTTEST_STEAM = 374.0  # C, the critical point of water
_SAME_VALUES = 0.01  # relative difference of two columns that hold one quantity, each rounded in its own unit


def _in_our_unit(table: Table, column: int, quantity: str) -> Array:
    """In m, C or mPa s."""
    values = table.numbers(column)
    unit = table.units[column]
    if quantity == "temperature":
        return temperature_scale(unit, table.source).to_celsius(values)
    if quantity == "viscosity":
        letters = "".join(filter(str.isalpha, unit.lower()))
        if letters not in _MILLIPASCAL_SECONDS:
            raise QscatterError(f"{table.source} is in {unit!r}; viscosity must be in mPa s, cP, P or Pa s")
        return values * _MILLIPASCAL_SECONDS[letters]
    return values * unit_factor(unit, "m", f"the {quantity} in {table.source}")


def _reading(table: Table, column: int, quantity: str) -> Reading[int] | None:
    words = words_of(table.names[column])
    support = next((support for support, names in _NAMES[quantity].items() if re.fullmatch(names, words)), None)
    if support is None:
        return None
    unit = table.units[column]
    against = ""
    if measures(unit, "s") or "cst" in unit.lower():
        against = f"is in {unit}"
    elif quantity == "depth" and (datum_of(unit) == "sea" or (table.numbers(column) < 0).all()):
        against = "is not measured down from the surface"
    elif words == "z" and table.find("depth") != column:
        against = "may be an elevation"
    return Reading(column, column_words(table, column), name=support, against=against)


def _column(table: Table, quantity: str, parameter: str) -> int:
    readings = [reading for column in table.numeric_columns if (reading := _reading(table, column, quantity))]
    if not readings:
        raise QscatterError(f"{table.source} has no column named {quantity}: name the columns in its first line")

    def same(first: int, second: int) -> bool:
        one, other = (_in_our_unit(table, column, quantity) for column in (first, second))
        return bool(np.allclose(one, other, rtol=_SAME_VALUES, equal_nan=True))

    remedy = f"in the table of {parameter}, head one column {quantity}, and rename or remove the others"
    return choose(readings, source=table.source, what=f"the {quantity}", remedy=remedy, same=same)


def _celsius(table: Table, column: int) -> Array:
    celsius = _in_our_unit(table, column, "temperature")
    if too_hot := np.count_nonzero(celsius > _HOTTEST_STEAM):
        warn(
            f"{too_hot} temperatures in {table.source} are above {_HOTTEST_STEAM:g} C, which steam cannot reach: "
            'if they are in K or F, say so in the heading, as in "Temperature (F)"'
        )
    return celsius


def _positions(table: Table, taken: set[int], maps: RsfReader) -> Array:
    """(row, axis), from the columns that are not `taken`, so that a depth is never read as a position."""
    free = [
        column
        for column in table.numeric_columns
        if column not in taken and quantity_of(table.names[column]) not in DEPTHS
    ]
    if not free:
        raise QscatterError(f"{table.source} gives no positions: add columns x and y, or inline and crossline")
    placing = replace(
        table,
        names=[table.names[column] for column in free],
        units=[table.units[column] for column in free],
        rows=[list(cells) for cells in zip(*(table.texts(column) for column in free), strict=True)],
    )
    located = locate_rows(placing, Target(maps.axes, maps.keys), WELL_PLACES, valued=False)
    return np.column_stack(located.placement.places.along)


def read_wells(path: str, maps: RsfReader) -> dict[str, Array]:
    """The columns that `fit_rock` takes, with positions along the axes of the maps."""
    table = load_table(path)
    name_column, names = well_names(table)
    if name_column is None:
        raise QscatterError(f"{table.source} has no column named well: name the columns in its first line")
    temperature = _column(table, "temperature", "wells=")
    lengths = {"depth": _column(table, "depth", "wells=")}
    lengths |= {role: column for role in ("top", "base") if (column := table.find(role)) is not None}
    wells = {
        "well": names,
        "position": _positions(table, {name_column, temperature, *lengths.values()}, maps),
        "temperature": _celsius(table, temperature),
    }
    return wells | {role: _in_our_unit(table, column, role) for role, column in lengths.items()}


def read_viscosities(path: str) -> Array:
    """Rows of a temperature in C and a viscosity in mPa s."""
    table = load_table(path)
    viscosities = _in_our_unit(table, _column(table, "viscosity", "viscosities="), "viscosity")
    return np.column_stack([_celsius(table, _column(table, "temperature", "viscosities=")), viscosities])
