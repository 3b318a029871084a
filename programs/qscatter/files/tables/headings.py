"""The names and units of a table's columns, from the titles and comments above its rows."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from qscatter.files.tables.cells import is_blank, is_number, split_cells
from qscatter.files.tables.phrases import NAME_WORDS, is_prose, names_a_column, phrasings
from qscatter.files.tables.statements import subject_of
from qscatter.signal.units import parse_unit

# The mark that opens a comment, perhaps within quotes. A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.
COMMENT = re.compile(r"""\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|!|%|//)+""")
# "# 3: Inline", "# Column 3: Inline" or "# Field: 3 Inline"
_NUMBERED_NAME = re.compile(r"\s*#\s*(?:(?:column\s*)?(\d+)\s*:|field:\s*(\d+)\s)\s*(.+)", re.IGNORECASE)
_CLOSING_MARK = re.compile(r"(?<=[)\]])\s*#+\s*$")
_LIST_OPENING = re.compile(r"^\s*(?:columns?|fields?|format)\s*[:=]\s*", re.IGNORECASE)
# "Depth (m)" or "Depth [m]"; "Depth m", "Depth in m" or "Depth_m"
_BRACKETED_UNIT = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_TRAILING_WORD = re.compile(r"(.+?)(?: in |, |[ _])([^\s_]+)")
_UNIT_CELL = re.compile(r"[(\[][^)\]]*[)\]]|\S+")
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


def _numbered_names(above: Sequence[str]) -> list[str]:
    """Names that are given one to a comment."""
    names = {}
    for line in above:
        if match := _NUMBERED_NAME.match(line):
            names[int(match[1] or match[2])] = match[3].strip('" \t,;')
    numbers = range(1, len(names) + 1)
    if set(names) != set(numbers):
        return []
    return [names[number] for number in numbers]


def uncommented(line: str) -> str:
    """A mark within quotes stays, so that the quotes still pair."""
    mark = COMMENT.match(line)
    if not mark:
        return line
    if '"' not in mark.group():
        line = line[mark.end() :]
    return _LIST_OPENING.sub("", _CLOSING_MARK.sub("", line)).lstrip(" \t")


def _is_unit(cell: str) -> bool:
    """A unit may name its datum, as "m MD" does. With the name first, as in "MD (m)", the cell is a heading."""
    if cell[0] in "([":
        return True
    name, unit = _name_and_unit(cell)
    is_heading = bool(unit) and names_a_column(name) and not parse_unit(name)
    return bool(parse_unit(cell)) and not is_heading


def _are_units(cells: Sequence[str]) -> bool:
    """Whether cells are mostly units, known or in brackets, with no heading among them."""
    filled = [cell for cell in cells if not is_blank(cell.strip("()[]"))]
    others = [cell for cell in filled if not _is_unit(cell)]
    return 2 * len(others) < len(filled) and not any(map(is_number, filled)) and not any(map(names_a_column, others))


def _splits(line: str, separator: str) -> list[list[str]]:
    """The ways to cut a line into headings. One in a comment may have another separator than the rows."""
    splits = []
    for mark in dict.fromkeys([separator, " ", "\t", ","]):
        cells = [cell.lstrip("#!% ") or cell.strip("#! ") for cell in split_cells(line, mark, join_words=False)]
        if mark == " ":
            if not is_prose(line):
                splits.append([cell.rstrip(",") for cell in cells])
            splits += [[phrase.text for phrase in way] for way in phrasings(line)]
        elif mark in (separator, "\t") or all(map(names_a_column, cells)):
            splits.append(cells)
    return splits


def _names_in(line: str, separator: str, width: int) -> list[str] | None:
    """The cells of a line that splits into one for each column, and mostly into words."""
    for cells in _splits(line, separator):
        while len(cells) > width and not cells[-1]:
            cells.pop()
        words = sum(bool(_LETTER.search(cell)) and not is_number(cell) for cell in cells)
        if len(cells) == width and 2 * words > width:
            return cells
    return None


def _spread(cells: Sequence[str], columns: Sequence[int], width: int) -> list[str]:
    by_column = dict(zip(columns, cells, strict=True))
    return [by_column.get(column, "") for column in range(width)]


def _units_by_place(line: str, heading: str, width: int) -> list[str] | None:
    """Each unit under the heading that it stands nearest to."""
    way = next((way for way in phrasings(heading) if len(way) == width), None)
    if way is None:
        return None
    units = {}
    for cell in _UNIT_CELL.finditer(line):
        distances = [abs(phrase.middle - (cell.start() + cell.end()) / 2) for phrase in way]
        column = distances.index(min(distances))
        if column in units:
            return None
        units[column] = cell[0]
    return _spread(list(units.values()), list(units), width)


def _units_in(line: str, heading: str, names: list[str], separator: str, numeric: Sequence[int]) -> list[str] | None:
    """The cells of a row of units. Between spaces, nothing stands under the columns that have none."""
    width = len(names)
    if separator != " " and separator in line:
        cells = [cell.lstrip("#! ") for cell in split_cells(line, separator)]
        return [*cells, *[""] * width][:width] if _are_units(cells) else None
    cells = _UNIT_CELL.findall(line)
    if not _are_units(cells):
        return None
    measured = [column for column in numeric if subject_of(names[column])]
    for columns in (range(width), numeric, measured):
        if len(cells) == len(columns):
            return _spread(cells, columns, width)
    return _units_by_place(line, heading, width)


def _is_row_of_units(line: str, separator: str) -> bool:
    return _are_units(_UNIT_CELL.findall(line.replace(separator, " ").replace('"', "")))


def _names_of_numbers(above: Sequence[str], separator: str, width: int, numeric: Sequence[int]) -> list[str] | None:
    """Headings that leave out a first column of names, as OpendTect's do for several horizons."""
    if len(numeric) <= 1 or list(numeric) != list(range(1, width)):
        return None
    candidates = [_names_in(uncommented(line), separator, len(numeric)) for line in reversed(above)]
    for names in (_numbered_names(above), *candidates):
        if names and len(names) == len(numeric) and names_a_column(names[0]) and not is_name_heading(names[0]):
            return ["", *names]
    return None


def is_name_heading(heading: str) -> bool:
    """Whether a heading is one for a column of names."""
    return not NAME_WORDS.isdisjoint(re.findall(r"[a-z]+", heading.lower())) and not subject_of(heading)


def likely_headings(above: Sequence[str]) -> list[list[str]]:
    """The ways to read the last line of headings between spaces, whatever the rows hold; the likeliest first."""
    for line in map(uncommented, reversed(above)):
        if not _is_row_of_units(line, " ") and not is_prose(line) and names_a_column(line):
            ways = [[phrase.text for phrase in way] for way in phrasings(line)]
            return [*ways, split_cells(line, " ", join_words=False)]
    return []


def _parted(cells: Sequence[str]) -> Heading:
    pairs = [_name_and_unit(cell) for cell in cells]
    return Heading(names=[name for name, _ in pairs], units=[unit for _, unit in pairs])


def find_heading(above: Sequence[str], separator: str, width: int, numeric: Sequence[int]) -> Heading | None:
    """The last line that names `width` columns, with units in its cells or on a line below it."""
    if len(numbered := _numbered_names(above)) == width:
        return _parted(numbered)
    lines = [uncommented(line) for line in above]
    named = {index: names for index, line in enumerate(lines) if (names := _names_in(line, separator, width))}
    worded = [index for index, names in named.items() if not _are_units(names)] or list(named)
    if not worded:
        names = _names_of_numbers(above, separator, width, numeric)
        return _parted(names) if names else None
    # A comment between the headings and the rows may happen to have a word for each column.
    last = worded[-1]
    if COMMENT.match(above[last]) and not names_a_column(lines[last]):
        bare = [index for index in worded if not COMMENT.match(above[index]) and not is_prose(lines[index])]
        known = [index for index in bare if names_a_column(lines[index])]
        known += [index for index in worded if width > 1 and all(map(names_a_column, named[index]))]
        last = max(known, default=last)
    names = named[last]
    if len(set(names)) < width and last - 1 in named:  # Headings in two lines: Measured over Depth
        names = [f"{upper} {lower}".strip() for upper, lower in zip(named[last - 1], names, strict=True)]
    heading = _parted(names)
    for below in range(last + 1, len(lines)):
        if cells := _units_in(lines[below], lines[last], heading.names, separator, numeric):
            units = ["" if is_blank(cell.strip("()[]")) else cell.strip("()[]") for cell in cells]
            return Heading(heading.names, [unit or own for unit, own in zip(units, heading.units, strict=True)])
    return heading
