"""The rows of a LAS file's ~A section, as numbers."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.tables.cells import is_blank
from qscatter.signal.axes import Array

_RUN_ON = re.compile(r"(?<=\d)(?=-\d)")  # A wide negative number touches the one before it, as in 102.0-999.25.
_DATE = re.compile(r"\d+-\d+-\d+")
_QUOTED = re.compile(r'"[^"]*"')
_QUOTED_OR_WORD = re.compile(r'"[^"]*"|\S+')
_NUMBER_START = re.compile(r"[-+.\d]")


def _separator(line: str, width: int) -> str | None:
    """The mark between a line's cells, if white space will not do."""
    has_empty_cell = "\t\t" in line + "\t"
    if has_empty_cell and line.count("\t") == width - 1:
        return "\t"
    for mark in ";,":
        # Where spaces already part the cells, commas within them are decimal.
        parts_the_cells = line.count(mark) == width - 1 and len(line.split()) != width
        if parts_the_cells or f"{mark} " in line:
            return mark
    return None


def _cells(line: str, width: int, delimiter: str | None) -> list[str]:
    if delimiter and delimiter in line:
        cells = [
            cell.strip()
            for cell in next(csv.reader([line.replace("\r", "")], delimiter=delimiter, skipinitialspace=True))
        ]
        return cells if any(cells[width:]) else cells[:width]
    words = line.split()
    if len(words) == width and "," not in line and '"' not in line:
        return words
    if mark := _separator(_QUOTED.sub("text", line), width):
        return [cell.strip() for cell in line.split(mark)]
    if '"' in line:
        words = _QUOTED_OR_WORD.findall(line)
    cells = []
    for word in words:
        if "-" not in word or '"' in word or _DATE.match(word):
            cells.append(word)
        else:
            cells += _RUN_ON.split(word)
    return cells


def split_rows(
    text: str, first_line: int, width: int, wrapped: bool, source: str, delimiter: str | None
) -> list[list[str]]:
    """Rows of `width` cells. A row of a wrapped file may go on over several lines."""
    rows: list[list[str]] = []
    row: list[str] = []
    for number, line in enumerate(text.split("\n"), first_line):
        content = line.strip()
        if not content or content.startswith("#"):
            continue
        cells = _cells(line, width, delimiter)
        if not rows and not row and not _NUMBER_START.match(cells[0]):
            continue  # Column titles on a line of their own.
        row += cells
        if len(row) > width or (len(row) < width and not wrapped):
            raise QscatterError(f"{source} line {number} gives {len(row)} values for {width} curves")
        if len(row) == width:
            rows.append(row)
            row = []
    if row:
        raise QscatterError(f"{source} is truncated: its last row has {len(row)} of {width} values")
    if not rows:
        raise QscatterError(f"{source} is truncated: it has no rows")
    return rows


def curve_numbers(cells: Sequence[str], name: str, source: str) -> Array:
    """One curve's values. Words become gaps, with a warning."""
    try:
        return np.array(cells, float)
    except ValueError:
        values = np.full(len(cells), np.nan)
    words = []
    for index, cell in enumerate(cells):
        try:
            values[index] = float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            if not is_blank(cell):
                words.append(cell)
    if words:
        warn(f"{name} in {source} has {len(words)} values that are not numbers, such as {words[0]!r}; they are gaps")
    return values
