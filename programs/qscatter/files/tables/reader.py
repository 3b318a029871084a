"""Text tables as interpretation packages and spreadsheets save them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.tables.cells import choose_separator, decimal_mark, is_blank, is_number, split_cells, to_number
from qscatter.files.text import decode
from qscatter.signal.axes import Array
from qscatter.signal.units import parse_unit

_COMMENT = re.compile(r"""\s*"?(?:#(?!N/A|[A-Z/0]+[!?])|!|%|//)+""")
_DAMAGED = re.compile(r"#[A-Z/0]+[!?]|-?inf\w*|\D*\d{2,}[.,]\d+\D*|[~<>?]\s*\d+\D*", re.IGNORECASE)
_NUMBERED_NAME = re.compile(r"\s*#\s*(?:column\s*)?(\d+)\s*:\s*(.+)", re.IGNORECASE)
_IESX = re.compile(r"(?:EOD)?\s*(\S+)\s+(\S+)\s+\d+\s+\d+\s+(\S+)\s+\S+\s+\S+\s+(\d+)\s+\S+\s+[IX]\s+(\d+)\s")
_CHARISMA = re.compile(r"\s*INLINE\s*[:-]?\s*(\d+)\s+XLINE\s*[:-]?\s*(\d+)\s+(.*)", re.IGNORECASE)
ROLES = {
    "inline": "inline il iline inlineno inlinenumber inl line",
    "crossline": "crossline xl xline crosslineno crosslinenumber crl cdp cmp trace",
    "x": "x easting east cdpx xcoord xcoordinate utmx distance",
    "y": "y northing north cdpy ycoord ycoordinate utmy",
    "depth": "tvd recdep depth dept md measureddepth welldep z",
    "name": "name well wellname top formation surface marker label",
    "sx": "sx sourcex srcx shotx",
    "sy": "sy sourcey srcy shoty",
    "gx": "gx rx receiverx recx groupx",
    "gy": "gy ry receivery recy groupy",
}


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


@dataclass(frozen=True)
class Table:
    """Cells by row, with the file's line number of each row. Names and units are blank where none is given."""

    source: str
    names: list[str]
    units: list[str]
    rows: list[list[str]]
    lines: list[int]
    decimal: str

    def is_numeric(self, column: int) -> bool:
        cells = [row[column] for row in self.rows if not is_blank(row[column])]
        return 2 * sum(map(is_number, cells)) >= len(cells)

    @property
    def numeric_columns(self) -> list[int]:
        return [column for column in range(len(self.names)) if self.is_numeric(column)]

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int) -> Array:
        values = np.empty(len(self.rows))
        for index, row in enumerate(self.rows):
            try:
                values[index] = to_number(row[column], self.decimal)
            except ValueError:
                raise QscatterError(
                    f"{self.source} line {self.lines[index]} has {row[column]!r} in column {column + 1}, "
                    "where a number belongs"
                ) from None
        return values

    def find(self, role: str) -> int | None:
        """The column with this name or, for one of ROLES, with one of its usual names."""
        names = [_plain(name) for name in self.names]
        wanted = [_plain(role), *ROLES.get(role, "").split()]
        return next((names.index(name) for name in wanted if name and name in names), None)

    def column(self, name: str) -> int:
        """The column that the user chose, by name or by number from 1."""
        found = int(name) - 1 if name.isdecimal() and 0 < int(name) <= len(self.names) else self.find(name)
        if found is None:
            have = ", ".join(self.names) if any(self.names) else f"{len(self.names)} unnamed columns"
            raise QscatterError(f"{self.source} has no column {name!r}; it has {have}")
        return found


def _name_and_unit(cell: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]", cell)
    if not match:
        match = re.fullmatch(r"(.+)[ _](\S+)", cell)
        if not (match and parse_unit(match[2]) and not is_number(match[2])):
            return cell, ""
    return match[1], match[2].strip()


def _as_plain_columns(lines: list[str]) -> list[str]:
    """Rewrite the IESX and Charisma horizon layouts as named columns, keeping the line numbers."""
    if lines[0].startswith("PROFILE"):
        records = [_IESX.match(line) for line in lines[1:]]
        unit = "ms" if lines[0].split()[-1] == "ms" else ""
        return [f"X Y Z({unit}) Crossline Inline", *(" ".join(match.groups()) if match else "" for match in records)]
    return [" ".join(match.groups()) if (match := _CHARISMA.match(line)) else line for line in lines]


def _heading(above: Sequence[str], separator: str, width: int) -> tuple[list[str], list[str]] | None:
    numbered = {int(match[1]): match[2].strip('" \t,;') for line in above if (match := _NUMBERED_NAME.match(line))}
    rows = [[numbered[k] for k in range(1, width + 1)]] if set(numbered) == set(range(1, width + 1)) else []
    for line in above if not rows else ():
        text = line[match.end() - ('"' in match[0]) * len(match[0]) :] if (match := _COMMENT.match(line)) else line
        text = text.lstrip(" \t") if match else text
        for mark in dict.fromkeys([separator, " ", "\t"]):
            cells = [cell.lstrip("#!% ") for cell in split_cells(text, mark, join_words=False)]
            while cells and not cells[-1] and len(cells) > width:
                cells.pop()
            worded = sum(bool(re.search(r"[^\W\d]", cell)) and not is_number(cell) for cell in cells)
            if len(cells) == width and (2 * worded > width or (worded and rows and cells.count("") + worded == width)):
                rows.append(cells)
                break
    if not rows:
        return None
    units = [cell.strip("()[]") for cell in rows[-1]]
    if len(rows) > 1 and all(parse_unit(unit) or is_blank(unit) for unit in units):
        return rows[-2], units
    pairs = [_name_and_unit(cell) for cell in rows[-1]]
    return [name for name, _ in pairs], [unit for _, unit in pairs]


def parse_table(text: str, source: str, decimal: str | None = None, columns: Sequence[str] = ()) -> Table:
    """Parse a table, passing over titles and comments. `columns` names the columns, overruling the file."""
    lines = _as_plain_columns(text.replace("\0", "").split("\n"))
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip(' \t,;|"')]
    body = [(number, line) for number, line in filled if not _COMMENT.match(line)]
    if not any(re.search(r"\d", line) for _, line in body):  # Some tables mark every line as a comment.
        body = [(number, _COMMENT.sub("", line, 1).strip()) for number, line in filled]
    separator = choose_separator([line for _, line in body[:100] + body[100:][-100:]])
    if separator == "," and decimal == "comma" and not any('"' in line for _, line in body):
        separator = " "
    rows = [(number, split_cells(re.sub(r"\s#\s.*", "", line), separator)) for number, line in body]
    counts = [sum(map(is_number, cells)) for _, cells in rows]
    shapes = Counter((len(cells), count) for (_, cells), count in zip(rows, counts, strict=True) if count)
    if not shapes:
        raise QscatterError(f"{source} holds no rows of numbers")
    width, numeric = max(shapes, key=lambda shape: (shapes[shape], shape[1]))
    typical = next(
        c for (_, c), count in zip(rows[::-1], counts[::-1], strict=True) if (len(c), count) == (width, numeric)
    )
    wanted = [column for column, cell in enumerate(typical) if is_number(cell)]

    def is_data(cells: list[str]) -> bool:
        found = [cell for column, cell in enumerate(cells) if column in wanted]
        numbers, words = sum(map(is_number, found)), sum(not is_number(c) and not is_blank(c) for c in found)
        return numbers > words and 2 * len(found) > len(wanted)

    first = next(index for index, (_, cells) in enumerate(rows) if is_data(cells))
    # Rows that are damaged, not headings, must not vanish just because they come first.
    while first > 1 and len(rows[first - 1][1]) == len(rows[first - 2][1]) == width:
        if not any(_DAMAGED.fullmatch(rows[first - 1][1][column]) for column in wanted):
            break
        first -= 1
    heading_rows = [cells for _, cells in rows[:first]]
    kept = []
    for (number, cells), count in zip(rows[first:], counts[first:], strict=True):
        if cells in heading_rows or (not count and sum(map(bool, cells)) == 1 and len(wanted) > 1):
            continue  # A repeated heading, or a word such as END.
        if any(cells[width:]) or (len(cells) < width and separator == " "):
            raise QscatterError(f"{source} line {number} has {len(cells)} columns where the others have {width}")
        kept.append((number, (cells + [""] * width)[:width]))
    above = [line for number, line in filled if number < rows[first][0]]
    used = [column for column in range(width) if any(cells[column] for _, cells in kept)]
    heading = _heading(above, separator, width)
    one_name = heading is None and separator == "," and width == 2 and heading_rows and len(heading_rows[-1]) == 1
    if one_name and decimal is None and all(cell.lstrip("-").isdecimal() for _, cells in kept for cell in cells):
        raise QscatterError(f"{source} may be one column with decimal commas: give decimal=comma or decimal=point")
    names, units = heading or _heading(above, separator, used[-1] + 1) or ([], [])
    names, units = (names + [""] * width)[:width], (units + [""] * width)[:width]
    used = [column for column in range(width) if column in used or names[column]]
    names, units = [names[column] for column in used], [units[column] for column in used]
    if columns:
        names = [*columns, *[""] * len(used)][: len(used)]
    cells_by_row = [[cells[column] for column in used] for _, cells in kept]
    mark = {"point": ".", "comma": ","}.get(decimal or "") or decimal_mark((c for r in cells_by_row for c in r), source)
    return Table(source, names, units, cells_by_row, [number for number, _ in kept], mark)


def read_table(path: str, decimal: str | None = None, columns: Sequence[str] = ()) -> Table:
    raw = Path(path).read_bytes()
    if raw.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise QscatterError(f"{path} is a spreadsheet workbook: save it as CSV")
    return parse_table(decode(raw), path, decimal, columns)
