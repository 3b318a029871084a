"""Tables that hold two or more records on a line, as printed checkshot and deviation reports do."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qscatter.errors import note
from qscatter.files.tables.cells import is_blank
from qscatter.files.tables.quantities import Quantity, quantity_of
from qscatter.files.tables.table import Table, plain_name


def record_width(names: Sequence[str], units: Sequence[str]) -> int:
    """The count of columns after which the names and units come round again; all of them if they do not."""
    headings = [(plain_name(name), unit.lower()) for name, unit in zip(names, units, strict=True)]
    for width in range(2, len(names) // 2 + 1):
        if all(names) and headings == headings[:width] * (len(names) // width):
            return width
    return len(names)


def _is_in_order(table: Table) -> bool:
    steps = np.diff(table.numbers(table.numeric_columns[0]))
    return bool(np.all(steps >= 0) or np.all(steps <= 0))


def _as_rows(table: Table, width: int) -> Table:
    """Read across the lines, unless only reading down the page puts the records in order."""
    records = [
        (start, line, row[start : start + width])
        for line, row in zip(table.lines, table.rows, strict=True)
        for start in range(0, len(row), width)
        if not all(map(is_blank, row[start : start + width]))
    ]
    across = replace(
        table,
        names=table.names[:width],
        units=table.units[:width],
        rows=[cells for _, _, cells in records],
        lines=[line for _, line, _ in records],
    )
    down = across.subset(np.argsort([start for start, _, _ in records], kind="stable"))
    if across.numeric_columns and _is_in_order(down) and not _is_in_order(across):
        return down
    return across


def _is_one_well(table: Table) -> bool:
    """Whether the rows open with depths that are in order, and all differ."""
    if not table.numeric_columns or quantity_of(table.names[table.numeric_columns[0]]) is not Quantity.DEPTH:
        return False
    return _is_in_order(table) and bool(np.diff(table.numbers(table.numeric_columns[0])).all())


def one_record_to_a_line(table: Table, *, must_be_one_well: bool = False) -> Table:
    """The records as rows. Where a table may be anything, `must_be_one_well` leaves other repeats as they stand."""
    width = record_width(table.names, table.units)
    if width == len(table.names):
        return table
    rows = _as_rows(table, width)
    if must_be_one_well and not _is_one_well(rows):
        return table
    note(f"{table.source}: each line is taken to hold {len(table.names) // width} records, by its headings")
    return rows
