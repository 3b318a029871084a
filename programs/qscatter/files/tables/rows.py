"""Rows of cells, and which of them are data."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from qscatter.errors import QscatterError
from qscatter.files.tables.cells import either_number, is_blank, is_number
from qscatter.files.tables.phrases import names_a_column

# What stands where a number was meant: #DIV/0!, inf, "about 617.5" or "<5".
_DAMAGED = re.compile(r"#[A-Z/0]+[!?]|-?inf\w*|\D*\d{2,}[.,]\d+\D*|[~<>?]\s*\d+\D*|\d+ ?(?:m|ft|ms|s)", re.IGNORECASE)
_YEAR = re.compile(r"(?:19|20)\d\d")
_MOST_TITLES = 20  # lines


class Row(NamedTuple):
    line: int  # in the file, from 1
    cells: list[str]
    numbers: int  # how many of the cells are numbers

    @classmethod
    def of(cls, line: int, cells: list[str]) -> "Row":
        return cls(line, cells, sum(map(is_number, cells)))


class Shape(NamedTuple):
    """What most rows of data look like."""

    width: int
    numeric_columns: list[int]

    def fits(self, row: Row) -> bool:
        """Whether a row reaches most of the numeric columns, and has more numbers than words in them."""
        cells = [row.cells[column] for column in self.numeric_columns if column < len(row.cells)]
        numbers = sum(map(is_number, cells))
        words = sum(not is_number(cell) and not is_blank(cell) for cell in cells)
        return numbers > words and 2 * len(cells) > len(self.numeric_columns)


def usual_shape(rows: Sequence[Row], source: str) -> Shape:
    """The commonest counts of cells and of numbers; of two as common, that with more numbers."""
    frequency = Counter((len(row.cells), row.numbers) for row in rows if row.numbers)
    if not frequency:
        raise QscatterError(f"{source} holds no rows of numbers")
    width, numbers = max(frequency, key=lambda counts: (frequency[counts], counts[1]))
    typical = next(row for row in reversed(rows) if len(row.cells) == width and row.numbers == numbers)
    return Shape(width, [column for column, cell in enumerate(typical.cells) if is_number(cell)])


def _is_heading(row: Row) -> bool:
    return not row.numbers and sum(names_a_column(word) for cell in row.cells for word in cell.split()) > 1


def _below_later_heading(rows: Sequence[Row], first: int, shape: Shape) -> int | None:
    """Titles such as "KB 512.3" fit a table of names and depths, but stand above its headings."""
    if first and _is_heading(rows[first - 1]):
        return None
    for index in range(first, min(first + _MOST_TITLES, len(rows) - 1)):
        if is_number(rows[index].cells[0]):
            break
        if _is_heading(rows[index]) and shape.fits(rows[index + 1]):
            return index + 1
    return None


def _is_dated_title(rows: Sequence[Row], first: int, shape: Shape) -> bool:
    """Whether the first line, such as "Tops of 2019", ends in a year that is out of order with the depths below."""
    words = " ".join(rows[0].cells).split()
    if first or rows[0].numbers != 1 or " " not in rows[0].cells[0] or not _YEAR.fullmatch(words[-1]):
        return False
    below = [either_number(row.cells[-1]) for row in rows[1:] if shape.fits(row)]
    return len(below) > 1 and shape.fits(rows[1]) and below == sorted(below) and int(words[-1]) > below[0]


def _above_empty_rows(rows: Sequence[Row], first: int, shape: Shape) -> int:
    """Rows that have a name but no numbers are data, if they say NaN or stand straight under the headings."""
    while first and len(cells := rows[first - 1].cells) == shape.width:
        if not all(cells[column].lower() in ("nan", "null") for column in shape.numeric_columns):
            break
        first -= 1
    start = first
    while start > 1 and len(cells := rows[start - 1].cells) == shape.width:
        names = [cell for cell in cells if not is_blank(cell)]
        if not all(is_blank(cells[column]) for column in shape.numeric_columns) or all(map(names_a_column, names)):
            break
        start -= 1
    return start if start and _is_heading(rows[start - 1]) else first


def first_data_row(rows: Sequence[Row], shape: Shape) -> int:
    first = next(index for index, row in enumerate(rows) if shape.fits(row))
    if (below := _below_later_heading(rows, first, shape)) is not None:
        return below
    if _is_dated_title(rows, first, shape):
        return first + 1
    first = _above_empty_rows(rows, first, shape)
    # Rows that are damaged, not headings, must not vanish just because they come first.
    while first > 1:
        doubtful = rows[first - 1].cells
        heading = rows[first - 2].cells
        if len(doubtful) != shape.width or len(heading) != shape.width:
            break
        cells = [doubtful[column] for column in shape.numeric_columns]
        partly_numbers = all(heading) and any(map(is_number, cells))
        if not (partly_numbers or any(map(_DAMAGED.fullmatch, cells))):
            break
        first -= 1
    return first


def padded(cells: Sequence[str], width: int) -> list[str]:
    return [*cells, *[""] * width][:width]


def data_rows(
    rows: Sequence[Row], titles: list[list[str]], shape: Shape, *, record_width: int, source: str
) -> list[Row]:
    """The rows at the usual width, less repeated titles and words such as END.

    A short row must hold whole records of `record_width` cells: between spaces, nothing tells which cell is missing.
    """
    kept = []
    for row in rows:
        lone_word = not row.numbers and sum(map(bool, row.cells)) == 1 and len(shape.numeric_columns) > 1
        if lone_word or row.cells in titles:
            continue
        too_short = len(row.cells) < shape.width and len(row.cells) % record_width != 0
        if too_short or any(row.cells[shape.width :]):
            raise QscatterError(
                f"{source} line {row.line} has {len(row.cells)} columns where the others have {shape.width}"
            )
        if len(row.cells) != shape.width:
            row = row._replace(cells=padded(row.cells, shape.width))
        kept.append(row)
    return kept
