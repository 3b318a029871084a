"""Text tables as interpretation packages and spreadsheets save them."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from qscatter.errors import QscatterError
from qscatter.files.tables.cells import choose_separator, decimal_mark, is_blank, is_number, split_cells
from qscatter.files.tables.headings import COMMENT, Heading, find_heading
from qscatter.files.tables.table import Table
from qscatter.files.text import decode

__all__ = ["Table", "load_table", "parse_table"]

# What stands where a number was meant: #DIV/0!, inf, "about 617.5" or "<5".
_DAMAGED = re.compile(r"#[A-Z/0]+[!?]|-?inf\w*|\D*\d{2,}[.,]\d+\D*|[~<>?]\s*\d+\D*", re.IGNORECASE)
_TRAILING_COMMENT = re.compile(r"\s#\s.*")
# The groups are X, Y, Z, crossline and inline.
_IESX = re.compile(r"(?:EOD)?\s*(\S+)\s+(\S+)\s+\d+\s+\d+\s+(\S+)\s+\S+\s+\S+\s+(\d+)\s+\S+\s+[IX]\s+(\d+)\s")
# The groups are inline, crossline and the other columns.
_CHARISMA = re.compile(r"\s*INLINE\s*[:-]?\s*(\d+)\s+XLINE\s*[:-]?\s*(\d+)\s+(.*)", re.IGNORECASE)
_WORKBOOK_STARTS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")  # .xlsx or .ods, and .xls
_SAMPLED_LINES = 100  # from each end of a table, to choose its separator by
_DECIMAL_MARKS = {"point": ".", "comma": ","}


class _Row(NamedTuple):
    line: int  # in the file, from 1
    cells: list[str]
    numbers: int  # how many of the cells are numbers


class _Shape(NamedTuple):
    """What most rows of data look like."""

    width: int
    numeric_columns: list[int]

    def fits(self, row: _Row) -> bool:
        """Whether a row reaches most of the numeric columns, and has more numbers than words in them."""
        cells = [row.cells[column] for column in self.numeric_columns if column < len(row.cells)]
        numbers = sum(map(is_number, cells))
        words = sum(not is_number(cell) and not is_blank(cell) for cell in cells)
        return numbers > words and 2 * len(cells) > len(self.numeric_columns)


def _matched_columns(layout: re.Pattern[str], line: str, otherwise: str) -> str:
    match = layout.match(line)
    return " ".join(match.groups()) if match else otherwise


def _as_plain_columns(lines: list[str]) -> list[str]:
    """Rewrite the IESX and Charisma horizon layouts as named columns, keeping the line numbers."""
    title, *records = lines
    if not title.startswith("PROFILE"):
        return [_matched_columns(_CHARISMA, line, otherwise=line) for line in lines]
    unit = "ms" if title.split()[-1] == "ms" else ""
    return [f"X Y Z({unit}) Crossline Inline", *(_matched_columns(_IESX, line, otherwise="") for line in records)]


def _without_comments(lines: dict[int, str]) -> dict[int, str]:
    body = {number: line for number, line in lines.items() if not COMMENT.match(line)}
    if any(re.search(r"\d", line) for line in body.values()):
        return body
    # Some tables mark every line as a comment.
    return {number: COMMENT.sub("", line, 1).strip() for number, line in lines.items()}


def _separator(lines: list[str], decimal: str | None) -> str:
    head = lines[:_SAMPLED_LINES]
    tail = lines[_SAMPLED_LINES:][-_SAMPLED_LINES:]
    separator = choose_separator(head + tail)
    # A comma can be both the decimal mark and the separator only if numbers are quoted.
    if separator == "," and decimal == "comma" and not any('"' in line for line in lines):
        return " "
    return separator


def _split_row(number: int, line: str, separator: str) -> _Row:
    cells = split_cells(_TRAILING_COMMENT.sub("", line), separator)
    return _Row(number, cells, sum(map(is_number, cells)))


def _usual_shape(rows: Sequence[_Row], source: str) -> _Shape:
    """The commonest counts of cells and of numbers; of two as common, that with more numbers."""
    frequency = Counter((len(row.cells), row.numbers) for row in rows if row.numbers)
    if not frequency:
        raise QscatterError(f"{source} holds no rows of numbers")
    width, numbers = max(frequency, key=lambda counts: (frequency[counts], counts[1]))
    typical = next(row for row in reversed(rows) if len(row.cells) == width and row.numbers == numbers)
    return _Shape(width, [column for column, cell in enumerate(typical.cells) if is_number(cell)])


def _first_data_row(rows: Sequence[_Row], shape: _Shape) -> int:
    first = next(index for index, row in enumerate(rows) if shape.fits(row))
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


def _padded(cells: Sequence[str], width: int) -> list[str]:
    return [*cells, *[""] * width][:width]


def _data_rows(rows: Sequence[_Row], titles: list[list[str]], shape: _Shape, separator: str, source: str) -> list[_Row]:
    """The rows at the usual width, less repeated titles and words such as END."""
    kept = []
    for row in rows:
        lone_word = not row.numbers and sum(map(bool, row.cells)) == 1 and len(shape.numeric_columns) > 1
        if lone_word or row.cells in titles:
            continue
        # Between spaces, nothing tells which cell of a short row is the missing one.
        too_short = len(row.cells) < shape.width and separator == " "
        if too_short or any(row.cells[shape.width :]):
            raise QscatterError(
                f"{source} line {row.line} has {len(row.cells)} columns where the others have {shape.width}"
            )
        if len(row.cells) != shape.width:
            row = row._replace(cells=_padded(row.cells, shape.width))
        kept.append(row)
    return kept


def _may_be_one_column(titles: list[list[str]], rows: Sequence[_Row]) -> bool:
    """Whether pairs of whole numbers stand under a single name, as 410,5 does under "Time"."""
    one_name = bool(titles) and len(titles[-1]) == 1
    return one_name and all(
        len(row.cells) == 2 and all(cell.lstrip("-").isdecimal() for cell in row.cells) for row in rows
    )


def parse_table(text: str, source: str, decimal: str | None = None, columns: Sequence[str] = ()) -> Table:
    """Parse a table, passing over titles and comments. `columns` names the columns, overruling the file."""
    every_line = _as_plain_columns(text.replace("\0", "").split("\n"))
    lines = {number: line for number, line in enumerate(every_line, 1) if line.strip(' \t,;|"')}
    body = _without_comments(lines)
    separator = _separator(list(body.values()), decimal)
    rows = [_split_row(number, line, separator) for number, line in body.items()]

    shape = _usual_shape(rows, source)
    first = _first_data_row(rows, shape)
    titles = [row.cells for row in rows[:first]]
    data = _data_rows(rows[first:], titles, shape, separator, source)
    filled_columns = [column for column in range(shape.width) if any(row.cells[column] for row in data)]

    above = [line for number, line in lines.items() if number < rows[first].line]
    heading = find_heading(above, separator, shape.width)
    if heading is None:
        if separator == "," and decimal is None and _may_be_one_column(titles, data):
            raise QscatterError(f"{source} may be one column with decimal commas: give decimal=comma or decimal=point")
        # Rows may end in separators that the heading does not have.
        heading = find_heading(above, separator, filled_columns[-1] + 1) or Heading([], [])
    names = _padded(heading.names, shape.width)
    units = _padded(heading.units, shape.width)

    kept = [column for column in range(shape.width) if column in filled_columns or names[column]]
    cells = [[row.cells[column] for column in kept] for row in data]
    return Table(
        source=source,
        names=_padded(columns or [names[column] for column in kept], len(kept)),
        units=[units[column] for column in kept],
        rows=cells,
        lines=[row.line for row in data],
        decimal=_DECIMAL_MARKS[decimal] if decimal else decimal_mark((cell for row in cells for cell in row), source),
    )


def load_table(path: str, decimal: str | None = None, columns: Sequence[str] = ()) -> Table:
    """The cells of a text table."""
    raw = Path(path).read_bytes()
    if raw.startswith(_WORKBOOK_STARTS):
        raise QscatterError(f"{path} is a spreadsheet workbook: save it as CSV")
    return parse_table(decode(raw), path, decimal, columns)
