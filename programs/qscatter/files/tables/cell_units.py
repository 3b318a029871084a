"""Units that are written beside each number, as in 410 m, or in a column of their own."""

import re
from collections.abc import Mapping
from dataclasses import replace

from qscatter.errors import QscatterError
from qscatter.files.tables.cells import is_number
from qscatter.files.tables.nulls import is_usual_null
from qscatter.files.tables.table import Table, plain_name
from qscatter.signal.units import parse_unit

# The groups are the last digits of a number that fills a cell, and its unit.
_QUANTITY = re.compile(
    r"(?<![^\s,;|\"])([-+\u2212]?\d+(?:\.\d+)*)[ \u00a0]?"
    r"((?:m|ft)(?:KB|MD|SS|/s)?|km(?:/s)?|ms(?:ec)?|s(?:ec)?|feet|met(?:re|er)s|deg|\u00b0|%)(?=[\s,;|\"]|$)"
)
_UNIT_HEADING = re.compile(r"\b(?:units?|uom)\s*$|\b(?:units?|uom)\s+\w", re.IGNORECASE)
Quantities = dict[int, list[tuple[str, str]]]  # the (number, unit) pairs on each line


def strip_units(lines: Mapping[int, str]) -> tuple[dict[int, str], Quantities]:
    """The lines with bare numbers, and the units that were taken off. Nothing is, unless most rows have units."""
    with_digits = [number for number, line in lines.items() if re.search(r"\d", line)]
    found = {number: pairs for number in with_digits if (pairs := _QUANTITY.findall(lines[number]))}
    has_own_column = any(_UNIT_HEADING.search(lines[number]) for number in lines.keys() - set(with_digits))
    if 2 * len(found) <= len(with_digits) or (has_own_column and _stand_apart(lines, found)):
        return dict(lines), {}
    return {number: _QUANTITY.sub(r"\1", line) for number, line in lines.items()}, found


def _stand_apart(lines: Mapping[int, str], found: Quantities) -> bool:
    """Whether the units are cells between spaces, and as many words head the table as its last row has."""
    last = lines[max(found)].split()
    return found[max(found)][0][1] in last and any(
        _UNIT_HEADING.search(line) and len(line.split()) == len(last) for line in lines.values()
    )


def _unit_beside(cell: str, pairs: list[tuple[str, str]]) -> str:
    """The unit of a cell's number, which is taken off the list of its line."""
    for index, (number, unit) in enumerate(pairs):
        if cell == number or cell.endswith((f",{number}", f" {number}")):
            del pairs[index]
            return unit
    return ""


def with_cell_units(table: Table, found: Quantities) -> Table:
    """The table with the units that whole columns agree on."""
    units = list(table.units)
    left = {line: list(found.get(line, [])) for line in table.lines}
    for column in table.numeric_columns:
        cells = {line: cell for line, cell in zip(table.lines, table.texts(column), strict=True) if is_number(cell)}
        trial = {line: list(pairs) for line, pairs in left.items()}
        beside = {line: _unit_beside(cell, trial[line]) for line, cell in cells.items()}
        stated = [unit for unit in beside.values() if unit]
        # The number of a row may happen to equal another cell of it.
        if 2 * len(stated) <= len(beside):
            continue
        left = trial
        units[column] = units[column] or stated[0]
        for line, unit in beside.items():
            if parse_unit(unit) != parse_unit(units[column]) and not is_usual_null(cells[line]):
                raise _disagreement(table, line, f"{cells[line]} {unit}".strip(), f"its column is in {units[column]}")
    for line, pairs in left.items():
        if pairs:
            raise _disagreement(table, line, " ".join(pairs[0]), "the rest of its column has no unit")
    return replace(table, units=units)


def _disagreement(table: Table, line: int, cell: str, others: str) -> QscatterError:
    return QscatterError(f"{table.source} line {line} has {cell!r}, but {others}: write the column in one unit")


def with_unit_columns(table: Table) -> Table:
    """The table in which a column headed Unit, with one unit all the way down, gives it to the column before."""
    units = list(table.units)
    for column, name in enumerate(table.names[1:], 1):
        if plain_name(name).endswith(("unit", "units", "uom")) and not units[column - 1]:
            stated = set(table.texts(column))
            if len(stated) == 1 and not table.is_numeric(column) and parse_unit(unit := stated.pop()):
                units[column - 1] = unit
    return replace(table, units=units)
