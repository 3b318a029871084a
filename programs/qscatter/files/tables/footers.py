"""The rows of totals and averages that a spreadsheet or a report puts under a table, or under its groups."""

import math
import re
from collections.abc import Callable, Sequence
from itertools import takewhile

import numpy as np

from qscatter.errors import note, warn
from qscatter.files.tables.cells import either_number, is_blank, is_number
from qscatter.files.tables.rows import Row, Shape
from qscatter.signal.axes import Array

_LABEL = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|summe|gesamt|average|avg|mean|median|count|min(?:imum)?|max(?:imum)?|"
    r"st(?:an)?d(?:ard)?\.? ?dev\w*|number of \w+)(?: (?:rows|records|points|picks|tops|wells|count|thickness))?"
    r"(?: ?\(\d+\))?\s*(?:[:=].*)?|\(?\d+ (?:rows|records|points|picks)\b.*",
    re.IGNORECASE,
)
# As a spreadsheet labels the sum of a group: "Subtotal", "A1 Total" or "Total for A1".
_GROUP_TOTAL = re.compile(r"(?:.+ )?(?:sub-?)?totals?:?|(?:sub-?)?totals? (?:for|of) .+", re.IGNORECASE)
_SUBTOTAL = re.compile(r"sub[- ]?totals?:?", re.IGNORECASE)
_STATISTICS: tuple[Callable[[Array], float], ...] = (np.sum, np.mean, np.median, np.min, np.max, np.ptp, np.std, len)


def _label_column(row: Row) -> int | None:
    """The label stands before any number of its row."""
    leading = takewhile(lambda cell: not is_number(cell), row.cells)
    return next((column for column, cell in enumerate(leading) if _LABEL.fullmatch(cell)), None)


def count_labelled(rows: Sequence[Row]) -> int:
    """How many of the last rows open with a word such as Total. A word that recurs is a name."""
    count = 0
    while count < len(rows) - 1 and (column := _label_column(rows[-1 - count])) is not None:
        label = rows[-1 - count].cells[column]
        if sum(row.cells[column : column + 1] == [label] for row in rows) > 1:
            break
        count += 1
    return count


def _is_statistic(cell: str, values: Array) -> bool:
    """Whether a cell is the sum, the mean or the like of the values above it, to the digits that it shows."""
    values = values[np.isfinite(values)]
    if not len(values):
        return False
    decimals = len(re.split(r"[.,]", cell)[-1]) if re.search(r"[.,]", cell) else 0
    rounding = 0.51 * 10.0**-decimals
    return any(math.isclose(either_number(cell), float(of(values)), abs_tol=rounding) for of in _STATISTICS)


def _is_whole(row: Row, shape: Shape) -> bool:
    """Whether a row has all the numbers of a row of data, and no blank before them."""
    if len(row.cells) < shape.width or any(map(is_blank, row.cells[: max(shape.numeric_columns)])):
        return False
    return all(is_number(row.cells[column]) for column in shape.numeric_columns)


def is_subtotal(row: Row, shape: Shape) -> bool:
    for cell in takewhile(lambda cell: not is_number(cell), row.cells):
        if _GROUP_TOTAL.fullmatch(cell):
            return bool(_SUBTOTAL.fullmatch(cell)) or not _is_whole(row, shape)
    return False


def without_subtotals(rows: Sequence[Row], shape: Shape, source: str) -> list[Row]:
    """The rows, less the totals of groups among them."""
    totals = {row.line for row in rows if is_subtotal(row, shape)}
    if totals:
        note(f"{source}: rows of subtotals are left out ({len(totals)}, from line {min(totals)})")
    return [row for row in rows if row.line not in totals]


def _is_footer(row: Row, shape: Shape, values_of: Callable[[int], Array]) -> bool:
    if not _is_whole(row, shape) or re.search(r"[:=]", "".join(row.cells)):
        return True
    cells = {column: row.cells[column] for column in shape.numeric_columns}
    agreeing = sum(_is_statistic(cell, values_of(column)) for column, cell in cells.items())
    if 2 * agreeing >= len(cells):
        return True
    # Tops are listed downwards, so one more would lie below them.
    (column, cell), *others = cells.items()
    above = values_of(column)
    return not others and len(above) > 1 and bool(np.all(np.diff(above) > 0) and either_number(cell) < above[-1])


def without_footers(rows: Sequence[Row], shape: Shape, values_of: Callable[[int], Array], source: str) -> list[Row]:
    """Those of the labelled last rows that are data: whole rows whose numbers do not sum up the columns above."""
    kept = []
    for row in rows:
        label = row.cells[_label_column(row) or 0]
        if _is_footer(row, shape, values_of):
            note(f"{source}: line {row.line} ({label}) sums up the rows above it, and is left out")
        else:
            warn(f"line {row.line} of {source} is kept as data named {label!r}, since it does not sum up the others")
            kept.append(row)
    return kept
