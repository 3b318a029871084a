"""Tables of rows and columns with any separator, under any titles and comments."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qscatter.errors import QscatterError, note, warn
from qscatter.files.tables import bulk, spaced
from qscatter.files.tables.cell_units import strip_units, with_cell_units, with_unit_columns
from qscatter.files.tables.cells import choose_separator, decimal_mark, either_number, is_number, split_cells
from qscatter.files.tables.columns import Column, holds_numbers
from qscatter.files.tables.footers import count_labelled, is_subtotal, without_footers, without_subtotals
from qscatter.files.tables.headings import COMMENT, Heading, find_heading, likely_headings, uncommented
from qscatter.files.tables.layouts.side_by_side import record_width
from qscatter.files.tables.phrases import names_a_column
from qscatter.files.tables.rows import Row, Shape, data_rows, first_data_row, padded, usual_shape
from qscatter.files.tables.table import Table
from qscatter.signal.axes import Array

_TRAILING_COMMENT = re.compile(r"\s#\s.*")
_SAMPLED_LINES = 100  # from each end of a table, to choose its separator by
_END_LETTERS = 1 << 15  # at each end of a large table, which are parsed line by line and show how to read the rest
_FILLERS = ' \t,;|"'  # A line of nothing else is empty.
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_DIGITS_AS_ZERO = str.maketrans("123456789", "0" * 9)
_LEADING_ZERO = re.compile(r"0\d")


@dataclass(frozen=True)
class _Form:
    """How a table is written."""

    source: str
    separator: str
    split: spaced.Splitter
    shape: Shape
    titles: list[list[str]]  # the rows above the data
    above: list[str]  # those lines, and the comments among them
    heading: Heading | None

    def data(self, rows: Sequence[Row]) -> list[Row]:
        width = 1
        if self.separator == " ":
            width = record_width(*self.heading) if self.heading else self.shape.width
        rows = without_subtotals(rows, self.shape, self.source)
        return data_rows(rows, self.titles, self.shape, record_width=width, source=self.source)


def _numbered(text: str, first_line: int = 1) -> dict[int, str]:
    return {number: line for number, line in enumerate(text.split("\n"), first_line) if line.strip(_FILLERS)}


def _without_comments(lines: Mapping[int, str]) -> dict[int, str]:
    return {number: _TRAILING_COMMENT.sub("", line) for number, line in lines.items() if not COMMENT.match(line)}


def _body(lines: Mapping[int, str]) -> dict[int, str]:
    body = _without_comments(lines)
    if any(re.search(r"\d", line) for line in body.values()):
        return body
    # Some tables mark every line as a comment.
    return {number: _TRAILING_COMMENT.sub("", COMMENT.sub("", line, 1).strip()) for number, line in lines.items()}


def _separator(lines: list[str], decimal: str | None) -> str:
    head = lines[:_SAMPLED_LINES]
    tail = lines[_SAMPLED_LINES:][-_SAMPLED_LINES:]
    separator = choose_separator(head + tail)
    # A comma can be both the decimal mark and the separator only if numbers are quoted.
    if separator == "," and decimal == "comma" and not any('"' in line for line in lines):
        return " "
    return separator


def _split(lines: Mapping[int, str], split: spaced.Splitter) -> list[Row]:
    rows = (Row.of(number, split(line)) for number, line in lines.items())
    return [row for row in rows if row.cells]


def _find_form(
    lines: Mapping[int, str], body: Mapping[int, str], source: str, decimal: str | None
) -> tuple[_Form, list[Row]]:
    """The form of a table, and its rows from the first of data."""
    separator = _separator(list(body.values()), decimal)
    split: spaced.Splitter = partial(split_cells, separator=separator)
    rows = _split(body, split)
    end = len(rows) - count_labelled(rows)
    if not any(row.numbers for row in rows[:end]):
        end = len(rows)
    shape = usual_shape(rows[:end], source)
    first = first_data_row(rows, shape)
    if separator == " ":
        first = spaced.first_named_row(rows, first, shape, body)
    above = [line for number, line in lines.items() if number < rows[first].line]

    if separator == " ":
        titles = [row.cells for row in rows[:first]]
        data = [row for row in rows[first:end] if row.numbers and row.cells not in titles]
        split = spaced.choose_splitter([body[row.line] for row in data], likely_headings(above))
        if split is not spaced.joining_words:
            rows = _split(body, split)
            shape = usual_shape(rows[first:end], source)
            _say_numbered_name(data, split, body, source)
    heading = find_heading(above, separator, shape.width, shape.numeric_columns)
    if separator == " " and heading is None:
        _warn_of_lost_headings(above, shape, source)
    return _Form(source, separator, split, shape, [row.cells for row in rows[:first]], above, heading), rows[first:]


def _warn_of_lost_headings(above: Sequence[str], shape: Shape, source: str) -> None:
    for names in likely_headings(above[-1:]):
        if len(names) > shape.width > 1 and all(map(names_a_column, names)) and not COMMENT.match(above[-1]):
            warn(
                f"the headings of {source} ({' '.join(names)}) do not match its {shape.width} columns, and are not "
                "used: part the columns with tabs or commas, or put names in quotes"
            )
            return


def _say_numbered_name(data: Sequence[Row], split: spaced.Splitter, body: Mapping[int, str], source: str) -> None:
    for row in data:
        cells = split(body[row.line])
        if sum(map(is_number, cells)) < row.numbers:
            name = next(cell for cell in cells if cell not in row.cells)
            note(f"{source}: {name!r} on line {row.line} is taken to be one name, by the columns of the table")
            return


def _may_be_one_column(titles: list[list[str]], rows: Sequence[Row]) -> bool:
    """Whether pairs of whole numbers stand under a single name, as 410,5 does under "Time"."""
    one_name = bool(titles) and len(titles[-1]) == 1
    return one_name and all(
        len(row.cells) == 2 and all(cell.lstrip("-").isdecimal() for cell in row.cells) for row in rows
    )


def _heading(form: _Form, data: Sequence[Row], filled: Sequence[int], decimal: str | None) -> Heading:
    heading = form.heading
    if heading is None:
        if form.separator == "," and decimal is None and _may_be_one_column(form.titles, data):
            raise QscatterError(
                f"{form.source} may be one column with decimal commas: give decimal=comma or decimal=point"
            )
        # Rows may end in separators that the heading does not have.
        heading = find_heading(form.above, form.separator, filled[-1] + 1, form.shape.numeric_columns)
    names, units = heading or Heading([], [])
    return Heading(padded(names, form.shape.width), padded(units, form.shape.width))


def _comments(lines: Mapping[int, str], body: Mapping[int, str], form: _Form, heading: Heading) -> list[str]:
    """The titles and comments, less the line of headings."""
    below = [line for number, line in list(lines.items())[len(form.above) :] if number not in body]
    names = [name for name in heading.names if name]
    texts = [uncommented(line).strip(_FILLERS + "#") for line in (*form.above, *below)]
    is_heading = [len(names) > 1 and all(name in text for name in names) for text in texts]
    last_heading = max((index for index in range(len(form.above)) if is_heading[index]), default=None)
    return [text for index, text in enumerate(texts) if text and index != last_heading]


def _values(rows: Sequence[Row], column: int) -> Array:
    return np.array([either_number(row.cells[column]) for row in rows])


def _mark(rows: Sequence[Row], decimal: str | None, source: str) -> str:
    if decimal:
        return _DECIMAL_MARKS[decimal]
    return decimal_mark((cell for row in rows for cell in row.cells), source)


def _parted(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows of data, and the last ones that may be footers."""
    end = len(rows) - count_labelled(rows)
    return rows[:end], rows[end:]


def _small_table(text: str, source: str, decimal: str | None) -> Table:
    lines = _numbered(text)
    body, cell_units = strip_units(_body(lines))
    form, rows = _find_form(lines, body, source, decimal)
    rows, labelled = _parted(rows)
    data = form.data(rows)
    data += form.data(without_footers(labelled, form.shape, partial(_values, data), source))
    filled = [column for column in range(form.shape.width) if any(row.cells[column] for row in data)]
    if not filled:
        raise QscatterError(f"{source} holds no rows of numbers")
    heading = _heading(form, data, filled, decimal)
    kept = [column for column in range(form.shape.width) if column in filled or heading.names[column]]
    table = Table(
        source=source,
        names=[heading.names[column] for column in kept],
        units=[heading.units[column] for column in kept],
        rows=[[row.cells[column] for column in kept] for row in data],
        lines=[row.line for row in data],
        decimal=_mark(data, decimal, source),
        comments=_comments(lines, body, form, heading),
    )
    return with_cell_units(table, cell_units) if cell_units else table


class _IrregularError(Exception):
    """The middle of a large table is not what its ends promised."""


@dataclass(frozen=True)
class _BlockReader:
    form: _Form
    numeric: list[bool]  # for each column, whether it is held as numbers
    mark: str
    is_mark_known: bool

    def of_rows(self, rows: Sequence[Row]) -> bulk.Piece:
        columns = [[row.cells[column] for row in rows] for column in range(len(self.numeric))]
        numbers = (cell for row in rows for cell in row.cells if is_number(cell))
        if not self.is_mark_known and any("," in cell for cell in numbers):
            raise _IrregularError
        try:
            return bulk.Piece([row.line for row in rows], bulk.to_columns(columns, self.numeric, self.mark))
        except ValueError:
            raise _IrregularError from None

    def _has_subtotals(self, lines: list[str]) -> bool:
        if "total" not in "".join(lines).lower():
            return False
        # A name such as "Total E&P" may stand on every line, so only one line of each pattern is split.
        patterns = {line.translate(_DIGITS_AS_ZERO): line for line in lines if "total" in line.lower()}
        rows = _split(dict(enumerate(patterns.values())), self.form.split)
        return any(is_subtotal(row, self.form.shape) for row in rows)

    def _regular(self, lines: list[str]) -> list[Column] | None:
        if self._has_subtotals(lines):
            return None
        columns = bulk.regular_columns(lines, self.form.separator, self.numeric, self.mark)
        if columns is None and self.form.separator == " " and self.numeric.count(False) == 1:
            return self._with_spaced_names(lines, self.numeric.index(False))
        return columns

    def _with_spaced_names(self, lines: list[str], column: int) -> list[Column] | None:
        quoted = spaced.with_quoted_name(lines, column, len(self.numeric))
        columns = bulk.regular_columns(quoted, " ", self.numeric, self.mark)
        if columns is None:
            return None
        # A surplus number must not pass for part of a name, so one line of each name is split in full.
        line_of = dict(zip(columns[column], lines, strict=True))
        if all(self.form.split(line)[column : column + 1] == [name] for name, line in line_of.items()):
            return columns
        return None

    def of_block(self, block: bulk.Block) -> bulk.Piece:
        lines = block.text.split("\n")
        has_comments = any(mark in block.text for mark in ("#", "!", "%", "//"))
        if not has_comments and all(line.strip(_FILLERS) for line in lines) and (columns := self._regular(lines)):
            return bulk.Piece(range(block.first_line, block.first_line + len(lines)), columns)
        body = _numbered(block.text, block.first_line)
        if has_comments:
            body = _without_comments(body)
        if body and (columns := self._regular(list(body.values()))):
            return bulk.Piece(list(body), columns)
        return self.of_rows(self.form.data(_split(body, self.form.split)))


def _holds_plain_numbers(rows: Sequence[Row], column: int) -> bool:
    """Whether a column can be held as numbers with nothing lost: 007 is a name."""
    cells = [row.cells[column] for row in rows]
    is_label = all(map(str.isdecimal, cells)) and any(map(_LEADING_ZERO.match, cells))
    return not is_label and not any(map(spaced.is_word, cells))


def _large_table(text: str, source: str, decimal: str | None) -> Table:
    start = text.find("\n", _END_LETTERS) + 1
    stop = text.rfind("\n", 0, len(text.rstrip(_FILLERS + "\n")) - _END_LETTERS) + 1
    if not 0 < start < stop:
        raise _IrregularError
    tail_line = text.count("\n", 0, stop) + 1
    head = _numbered(text[:start])
    lines = head | _numbered(text[stop:], tail_line)
    body = _without_comments(lines)
    if not any(number in body for number in head) or strip_units(body)[1]:
        raise _IrregularError
    try:
        form, rows = _find_form(lines, body, source, decimal)
        rows, labelled = _parted(rows)
        ends = form.data(rows)
        mark = _mark(ends, decimal, source)
    except QscatterError:
        raise _IrregularError from None
    if ends[0].line >= tail_line:
        raise _IrregularError

    numeric = [_holds_plain_numbers(ends, column) for column in range(form.shape.width)]
    is_mark_known = bool(decimal) or any(mark in cell and is_number(cell) for row in ends for cell in row.cells)
    reader = _BlockReader(form, numeric, mark, is_mark_known)
    pieces = [reader.of_rows([row for row in ends if row.line < tail_line])]
    pieces += [reader.of_block(block) for block in bulk.blocks(text, start, stop)]
    pieces.append(reader.of_rows([row for row in ends if row.line >= tail_line]))

    def values_of(column: int) -> Array:
        return np.concatenate([piece.columns[column] for piece in pieces]) if numeric[column] else np.empty(0)

    pieces.append(reader.of_rows(form.data(without_footers(labelled, form.shape, values_of, source))))
    cells, line_numbers = bulk.joined(pieces, mark)
    filled = [
        column for column, held in enumerate(cells.columns) if not holds_numbers(held) or not np.isnan(held).all()
    ]
    filled = sorted({*filled, *(column for row in ends for column, cell in enumerate(row.cells) if cell)})
    heading = _heading(form, ends, filled, decimal)
    kept = [column for column in range(form.shape.width) if column in filled or heading.names[column]]
    cells.columns = [cells.columns[column] for column in kept]
    return Table(
        source=source,
        names=[heading.names[column] for column in kept],
        units=[heading.units[column] for column in kept],
        rows=cells,
        lines=line_numbers,
        decimal=mark,
        comments=_comments(lines, body, form, heading),
    )


def read_plain(text: str, source: str, decimal: str | None) -> Table:
    """A large table is read in blocks, as far as it is regular, and gives the same as it would line by line."""
    try:
        table = _large_table(text, source, decimal)
    except _IrregularError:
        table = _small_table(text, source, decimal)
    return with_unit_columns(table)
