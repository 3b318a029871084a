"""Splitting lines of text into cells, and reading cells as numbers."""

import csv
import math
import re
from collections.abc import Iterable, Sequence

from qscatter.errors import QscatterError

NULLS = (-999.25, -999.0, -9999.0, -99999.0, -999999.0, -9999999.0, -9999.25, -999.99, -9999.99)
_BLANKS = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "undef", "*"}
_GROUPED = r"\d{1,3}(?:[,. '\u00a0\u202f]\d{3})+"
_NUMBER = re.compile(rf"[-+\u2212]?(?:(?:{_GROUPED}|\d+)(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
_THOUSANDS = re.compile(r"[-+\u2212]?[1-9]\d{0,2}[.,]\d{3}")
_SPACED_CELL = re.compile(r'"([^"]*)"|(\S+(?: [(\[][^)\]]*[)\]])?)')
SEPARATORS = ("\t", ";", "|", ",", " ")


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_blank(cell: str) -> bool:
    return cell.lower() in _BLANKS


def split_cells(line: str, separator: str, join_words: bool = True) -> list[str]:
    """Split a line. Between spaces, neighbouring words such as `Milk River` make one cell of a data row."""
    if separator != " ":
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
        except csv.Error:
            cells = line.split(separator)
        return [re.sub(r"""^=?"(.*)"$|^'(?=[-+=@\d])""", r"\1", cell.strip()) for cell in cells]
    cells, after_word = [], False
    for quoted, bare in _SPACED_CELL.findall(line):
        word = join_words and bool(bare) and not is_number(bare) and not is_blank(bare)
        if word and after_word:
            cells[-1] += " " + bare
        else:
            cells.append(bare or quoted)
        after_word = word
    return cells


def choose_separator(lines: Sequence[str]) -> str:
    """The separator that finds numbers on the most lines, and then leaves the fewest other cells."""

    def merit(separator: str) -> tuple[int, int]:
        rows = [[is_number(cell) for cell in split_cells(line, separator) if not is_blank(cell)] for line in lines]
        rows = [row for row in rows if any(row)]
        return len(rows), sum(2 * sum(row) - len(row) for row in rows)

    present = [mark for mark in SEPARATORS if mark == " " or any(mark in line for line in lines)]
    return max(present, key=merit)


def decimal_mark(cells: Iterable[str], name: str) -> str:
    """Whether numbers use a point or a comma. A cell such as 1,234 decides nothing."""
    certain: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for cell in cells:
        marks = [letter for letter in cell if letter in ".,"]
        if not marks or not is_number(cell):
            continue
        if _THOUSANDS.fullmatch(cell):
            doubtful[marks[0]] = cell
        else:
            grouping = len(marks) > 1 and len(set(marks)) == 1
            certain[{".": ",", ",": "."}[marks[0]] if grouping else marks[-1]] = cell
    if len(certain) == 1:
        return next(iter(certain))
    if certain or "," in doubtful:
        shown = " and ".join(map(repr, (certain or doubtful).values()))
        raise QscatterError(f"{name} has {shown}, so its decimal mark is unclear: give decimal=point or decimal=comma")
    return "."


def to_number(cell: str, decimal: str) -> float:
    """The value of a cell; NaN for a blank or a null. Raises ValueError for other text."""
    if is_blank(cell):
        return math.nan
    if not is_number(cell):
        raise ValueError(cell)
    grouping = "," if decimal == "." else "."
    if re.search(rf"[{grouping}](?!\d{{3}}(?!\d))", cell):
        raise ValueError(cell)
    plain = re.sub(f"[{grouping} '\u00a0\u202f]", "", cell).replace(",", ".").replace("\u2212", "-")
    value = float(plain.lower().replace("d", "e"))
    return math.nan if abs(value) >= 9e29 or value in NULLS else value
