"""Splitting lines of text into cells, and reading cells as numbers."""

import csv
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from qscatter.errors import QscatterError

NULLS = (-999.25, -999.0, -9999.0, -99999.0, -999999.0, -9999999.0, -9999.25, -999.99, -9999.99)
SMALLEST_HUGE_NULL = 9e29  # Interpretation packages write 1e30 and above for gaps.
SEPARATORS = ("\t", ";", "|", ",", " ")

_BLANKS = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "undef", "*"}
# Digits in threes, as in 1,234,567 or 1 234 567 with any kind of space.
_GROUPED = r"\d{1,3}(?:[,. '\u00a0\u202f]\d{3})+"
# Either decimal mark, a typographic minus, and Fortran's exponent D.
_NUMBER = re.compile(rf"[-+\u2212]?(?:(?:{_GROUPED}|\d+)(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
# 1,234 and 1.234, whose mark may be decimal or may part the thousands.
_THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER_MARK = {".": ",", ",": "."}
# Text in quotes, or a word with any bracketed unit after it.
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^)\]]*[)\]])?)')
# What keeps a cell as text in a spreadsheet: ="007", or the apostrophe of '-5.
_TEXT_GUARD = re.compile(r"""^=?"(.*)"$|^'(?=[-+=@\d])""")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def bare_text(cell: str) -> str:
    return _TEXT_GUARD.sub(r"\1", cell.strip())


def _split_at_mark(line: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [bare_text(cell) for cell in cells]


def split_cells(line: str, separator: str, join_words: bool = True) -> list[str]:
    """Split a line. Between spaces, neighbouring words such as `Milk River` make one cell of a data row."""
    if separator != " ":
        return _split_at_mark(line, separator)
    cells: list[str] = []
    after_word = False
    for quoted, bare in _SPACED_CELL.findall(line):
        is_word = join_words and not is_number(bare) and not is_blank(bare)
        if is_word and after_word:
            cells[-1] += " " + bare
        else:
            cells.append(bare or quoted)
        after_word = is_word
    return cells


def _is_several_cells(cell: str, separator: str) -> bool:
    if separator == " ":
        return sum(map(is_number, cell.split(" "))) > 1
    is_edged = cell != cell.strip(separator)
    return is_edged or (not is_number(cell) and sum(map(is_number, cell.split(separator))) > 1)


def _parts_the_columns(mark: str, lines: Sequence[str], rival: str) -> bool:
    """Whether the rows have one width between marks, and no cell hides several. `Well 2` or 210,5 is then one cell."""
    data = [line for line in lines if any(map(is_number, split_cells(line, rival)))]
    if mark == "," and not all(", " in line for line in data):  # A bare comma may be decimal.
        return False
    rows = [split_cells(line, mark) for line in data]
    widths = {len(row) for row in rows}
    hides_cells = any(_is_several_cells(cell, rival) for row in rows for cell in row)
    return len(widths) == 1 and all(any(map(is_number, row)) for row in rows) and min(widths) > 1 and not hides_cells


def _below_titles(lines: Sequence[str]) -> Sequence[str]:
    """A title such as "Picks of 2019" must not speak for spaces in a table whose rows have another mark."""
    for mark in (", ", ";", "|"):
        first = next((index for index, line in enumerate(lines) if mark in line or not line[:1].isalpha()), 0)
        rows = lines[first:]
        if len(rows) > 1 and all(mark in line for line in rows):
            return rows
    return lines


def choose_separator(lines: Sequence[str]) -> str:
    """The separator that finds numbers on the most lines, and then leaves the fewest other cells."""
    lines = _below_titles(lines)

    def merit(separator: str) -> tuple[int, int]:
        lines_with_numbers = 0
        surplus_of_numbers = 0
        for line in lines:
            cells = [cell for cell in split_cells(line, separator) if not is_blank(cell)]
            numbers = sum(map(is_number, cells))
            others = len(cells) - numbers
            if numbers:
                lines_with_numbers += 1
                surplus_of_numbers += numbers - others
        return lines_with_numbers, surplus_of_numbers

    present = [mark for mark in SEPARATORS if mark == " " or any(mark in line for line in lines)]
    best = max(present, key=merit)
    # Names count against the true separator, so one that is less common in text wins if it gives an even table.
    rarer = present[: present.index(best)]
    return next((mark for mark in rarer if _parts_the_columns(mark, lines, rival=best)), best)


def decimal_mark(cells: Iterable[str], name: str) -> str:
    """Whether numbers use a point or a comma. A cell such as 1,234 decides nothing."""
    # For each mark, a cell that speaks for it.
    certain: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for cell in cells:
        marks = [letter for letter in cell if letter in ".,"]
        if not marks or not is_number(cell):
            continue
        if _THOUSANDS.fullmatch(cell):
            doubtful[marks[0]] = cell
        elif len(marks) > 1 and len(set(marks)) == 1:  # A repeated mark parts thousands.
            certain[_OTHER_MARK[marks[0]]] = cell
        else:
            certain[marks[-1]] = cell
    if len(certain) == 1:
        return next(iter(certain))
    if certain or "," in doubtful:
        shown = " and ".join(map(repr, (certain or doubtful).values()))
        raise QscatterError(f"{name} has {shown}, so its decimal mark is unclear: give decimal=point or decimal=comma")
    return "."


def to_number(cell: str, decimal: str) -> float:
    """The value of a cell; NaN for a blank. Raises ValueError for other text."""
    if is_blank(cell):
        return math.nan
    if not is_number(cell):
        raise ValueError(cell)
    # The other mark may only part thousands, so exactly three digits must follow it.
    grouping = _OTHER_MARK[decimal]
    if re.search(rf"[{grouping}](?!\d{{3}}(?!\d))", cell):
        raise ValueError(cell)
    ungrouped = re.sub(f"[{grouping} '\u00a0\u202f]", "", cell)
    return float(ungrouped.replace(",", ".").replace("\N{MINUS SIGN}", "-").lower().replace("d", "e"))


def either_number(cell: str) -> float:
    """The value of a cell before the table's decimal mark is known; NaN if it has none."""
    for decimal in _OTHER_MARK:
        with suppress(ValueError):
            return to_number(cell, decimal)
    return math.nan
