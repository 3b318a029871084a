"""The names and units of a table's columns, from the titles and comments above its rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from qscatter.files.tables.cells import is_blank, is_number, split_cells
from qscatter.signal.units import parse_unit

# The mark that opens a comment, perhaps within quotes. A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.
COMMENT = re.compile(r"""\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|!|%|//)+""")
# "# 3: Inline" or "# Column 3: Inline"
_NUMBERED_NAME = re.compile(r"\s*#\s*(?:column\s*)?(\d+)\s*:\s*(.+)", re.IGNORECASE)
# "Depth (m)" or "Depth [m]"; "Depth m" or "Depth_m"
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_TRAILING_WORD = re.compile(r"(.+)[ _](\S+)")
_LETTER = re.compile(r"[^\W\d]")


class Heading(NamedTuple):
    names: list[str]
    units: list[str]


def _name_and_unit(cell: str) -> tuple[str, str]:
    if match := _BRACKETED_UNIT.fullmatch(cell):
        name, unit = match.groups()
        return name, unit.strip()
    if match := _TRAILING_WORD.fullmatch(cell):
        name, word = match.groups()
        if parse_unit(word) and not is_number(word):
            return name, word
    return cell, ""


def _numbered_names(above: Sequence[str], width: int) -> list[str] | None:
    """Names that are given one to a comment, if every column has one."""
    names = {}
    for line in above:
        if match := _NUMBERED_NAME.match(line):
            number, name = match.groups()
            names[int(number)] = name.strip('" \t,;')
    numbers = range(1, width + 1)
    if set(names) != set(numbers):
        return None
    return [names[number] for number in numbers]


def _uncommented(line: str) -> str:
    """A mark within quotes stays, so that the quotes still pair."""
    mark = COMMENT.match(line)
    if not mark:
        return line
    if '"' not in mark.group():
        line = line[mark.end() :]
    return line.lstrip(" \t")


def _worded_rows(above: Sequence[str], separator: str, width: int) -> list[list[str]]:
    """The lines that split into one cell for each column, and mostly into words."""
    rows: list[list[str]] = []
    for line in map(_uncommented, above):
        # A heading in a comment may have another separator than the rows.
        for mark in dict.fromkeys([separator, " ", "\t"]):
            cells = [cell.lstrip("#!% ") for cell in split_cells(line, mark, join_words=False)]
            while len(cells) > width and not cells[-1]:
                cells.pop()
            words = sum(bool(_LETTER.search(cell)) and not is_number(cell) for cell in cells)
            mostly_words = 2 * words > width
            # Under the names, a row of units may be blank for most columns.
            may_be_units = bool(rows) and words > 0 and words + cells.count("") == width
            if len(cells) == width and (mostly_words or may_be_units):
                rows.append(cells)
                break
    return rows


def find_heading(above: Sequence[str], separator: str, width: int) -> Heading | None:
    """The last line that names `width` columns, with units in its cells or on the next such line."""
    numbered = _numbered_names(above, width)
    rows = [numbered] if numbered else _worded_rows(above, separator, width)
    if not rows:
        return None
    *earlier, last = rows
    units = [cell.strip("()[]") for cell in last]
    if earlier and all(parse_unit(unit) or is_blank(unit) for unit in units):
        return Heading(names=earlier[-1], units=units)
    pairs = [_name_and_unit(cell) for cell in last]
    return Heading(names=[name for name, _ in pairs], units=[unit for _, unit in pairs])
