"""Names of several words, such as Sand 2, in rows whose columns are parted by spaces too."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import product

from qscatter.files.tables.cells import either_number, is_blank, is_number, split_cells
from qscatter.files.tables.headings import is_name_heading
from qscatter.files.tables.rows import Row, Shape

Splitter = Callable[[str], list[str]]
_WIDE_CELL = re.compile(r'"([^"]*)"|(\S+(?: [^\s"]+)*)')
_LABEL = re.compile(r"\d\d?|0\d+")  # a number that may be part of a name, with no heading to say so
_WHOLE_NUMBER = re.compile(r"\d+")
_NUMBERED_AND_APART = re.compile(r"\s*(?:[^\W\d]\S* )+\d\d?\s\s+\S+\s*")  # "Sand 2    260"

joining_words: Splitter = partial(split_cells, separator=" ")
word_by_word: Splitter = partial(split_cells, separator=" ", join_words=False)


def is_word(cell: str) -> bool:
    return not is_number(cell) and not is_blank(cell)


def at_wide_gaps(line: str) -> list[str]:
    """Cells between tabs or runs of spaces. Numbers that fill their fields may be only one space apart."""
    cells = []
    for quoted, bare in _WIDE_CELL.findall(line):
        words = bare.split()
        if words and not any(map(is_word, words)):
            cells += words
        else:
            cells.append(bare or quoted)
    return cells


def with_numbered_name(line: str, *, column: int, width: int, label: re.Pattern[str]) -> list[str]:
    """Cells of which the name in `column` takes up the surplus, if that is made of words and labels."""
    cells = joining_words(line)
    stop = column + 1 + len(cells) - width
    name = cells[column:stop]
    parts = [cell for cell in name[:-1] if cell != "-"] + name[-1:]
    if '"' not in line and any(map(is_word, name)) and all(label.fullmatch(cell) or is_word(cell) for cell in parts):
        return [*cells[:column], " ".join(name), *cells[stop:]]
    return cells


def _with_well_apart(line: str, *, column: int, width: int) -> list[str]:
    """Cells of a row that has two names side by side, of which the first is one word with a digit: A1 Milk River."""
    cells = with_numbered_name(line, column=column, width=width - 1, label=_LABEL)
    well, _, other = "".join(cells[column : column + 1]).partition(" ")
    if re.search(r"\d", well) and other:
        cells[column : column + 1] = [well, other]
    return cells


def _even_width(split: Splitter, lines: Sequence[str]) -> int | None:
    """The width of the rows, if they have one, and no column holds both words and numbers but a column of names."""
    rows = [split(line) for line in lines]
    widths = {len(row) for row in rows}
    if len(widths) > 1 or not all(any(map(is_number, row)) for row in rows):
        return None
    hides_a_value = any(
        is_number(word) and not word.isdecimal() for row in rows for cell in row for word in cell.split()[1:]
    )
    return None if hides_a_value and split is at_wide_gaps else widths.pop()


def _size(cell: str) -> float:
    return math.log1p(abs(either_number(cell)))


def _lacks_the_label(short: Sequence[list[str]], long: Sequence[list[str]], column: int) -> bool:
    """Whether the number after a short row's name is more like the value after a longer name than like its label."""
    width = len(short[0])
    if column + 1 == width:
        return True
    pairs = [(row[column + 1], row[column + 1 + len(row) - width]) for row in long]
    values = [row[column + 1] for row in short]
    if not all(is_number(cell) for cell in (*values, *(cell for pair in pairs for cell in pair))):
        return True
    from statistics import median

    typical = median(map(_size, values))
    label_size = median(_size(label) for label, _ in pairs)
    value_size = median(_size(value) for _, value in pairs)
    return abs(typical - value_size) < abs(typical - label_size)


def _name_column(rows: Sequence[list[str]]) -> int | None:
    """The first column that has words in the shortest row."""
    shortest = min(rows, key=len)
    return next((column for column, cell in enumerate(shortest) if is_word(cell)), None)


def _by_heading(lines: Sequence[str], heading: list[str], label: re.Pattern[str]) -> Splitter | None:
    width = len(heading)
    splitters = [joining_words, at_wide_gaps, word_by_word]
    names = [column for column in range(width) if is_name_heading(heading[column])]
    for column in names:
        if column + 1 in names:
            splitters.append(partial(_with_well_apart, column=column, width=width))
    for column in names:
        splitters.append(partial(with_numbered_name, column=column, width=width, label=label))
    for split in splitters:
        if _even_width(split, lines) == width:
            # Words belong under a heading for names, if there is any.
            first = split(lines[0])
            if split is joining_words or not names or any(is_word(first[column]) for column in names):
                return split
    return None


def choose_splitter(lines: Sequence[str], headings: Sequence[list[str]]) -> Splitter:
    """The way to split these rows of data that agrees with a reading of their headings, or else gives one width."""
    rows = [joining_words(line) for line in lines]
    if not any(is_word(cell) for row in rows for cell in row):
        return joining_words
    # The last reading is word by word, which parts "Well Name" and so counts least.
    for readings, label in product((headings[:-1], headings[-1:]), (_LABEL, _WHOLE_NUMBER)):
        for heading in readings:
            if split := _by_heading(lines, heading, label):
                return split
    width = min(map(len, rows))
    long = [row for row in rows if len(row) > width]
    column = _name_column(rows)
    if not headings and all(_NUMBERED_AND_APART.fullmatch(line) for line in lines):
        return at_wide_gaps
    if not long or column is None:
        return joining_words
    if _even_width(at_wide_gaps, lines):
        return at_wide_gaps
    if any(len(heading) == len(row) for heading in headings for row in long):
        return joining_words  # The headings say that the short rows lack a number.
    numbered = partial(with_numbered_name, column=column, width=width, label=_LABEL)
    short = [row for row in rows if len(row) == width]
    if _even_width(numbered, lines) and _lacks_the_label(short, long, column):
        return numbered
    return joining_words


def first_named_row(rows: Sequence[Row], first: int, shape: Shape, lines: Mapping[int, str]) -> int:
    """Rows such as `Colony 120` above `Sand 1 200` are data, though they are shorter or longer than most."""
    while first > 0 and not is_number(rows[first].cells[0]):
        above = rows[first - 1]
        if not above.numbers or re.search(r"[:=]", lines[above.line]):
            break
        last = above.cells[-1]
        below = rows[first].cells[-1]
        if not (is_number(last) and is_number(below) and abs(above.numbers - len(shape.numeric_columns)) <= 1):
            break
        if not is_word(above.cells[0]) or either_number(last) > either_number(below):
            break
        pair = [lines[above.line], lines[rows[first].line]]
        if _even_width(choose_splitter(pair, []), pair) is None:
            break
        first -= 1
    return first


def with_quoted_name(lines: Sequence[str], column: int, width: int) -> list[str]:
    """The lines with all that stands between the numbers on either side of `column` in quotes."""
    quoted = []
    for line in lines:
        words = line.split()
        stop = len(words) - (width - column - 1)
        if stop > column:
            words[column:stop] = ['"' + " ".join(words[column:stop]) + '"']
        quoted.append(" ".join(words))
    return quoted
