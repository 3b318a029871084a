"""ZMAP+ grids. The nodes run down each column from north to south, and the columns from west to east."""

import re
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, note
from qscatter.files.tables import bulk
from qscatter.files.tables.cells import SMALLEST_HUGE_NULL, either_number
from qscatter.files.tables.table import Table
from qscatter.signal.axes import Array

# From "@name, GRID, nodes to a line" to the next "@"
_HEADER = re.compile(
    r"^[ \t]*@([^\n]*?),\s*GRID\s*,[^\n]*\n(.*?)^[ \t]*@[^\n]*", re.MULTILINE | re.DOTALL | re.IGNORECASE
)
_COMMENT = re.compile(r"\s*(?:!|\+\s+[A-Za-z])")
_PROBE_LETTERS = 1 << 16
_NULL_TOLERANCE = 1e-6  # relative: the header and the nodes may give a null to different digits


class _Header(NamedTuple):
    field_width: int
    null: float
    null_text: str
    decimals: int  # implied in a value with no point
    first_letter: int  # of the first field on a line, from 0
    x: Array  # of the columns
    y: Array  # of the rows


def _header(text: str, source: str) -> _Header:
    lines = [line for line in text.split("\n") if line.strip() and not _COMMENT.match(line)]
    try:
        width, null, null_text, decimals, start = (field.strip() for field in lines[0].split(",")[:5])
        rows, columns, west, east, south, north = map(float, ",".join(lines[1:]).replace(",", " ").split()[:6])
        return _Header(
            field_width=max(int(width), 1),
            null=either_number(null or null_text),
            null_text=null_text,
            decimals=int(decimals or 0),
            first_letter=max(int(start or 1) - 1, 0),
            x=np.linspace(west, east, int(columns)),
            y=np.linspace(north, south, int(rows)),
        )
    except (ValueError, IndexError, OverflowError, MemoryError):
        raise QscatterError(
            f"{source} is a ZMAP+ grid whose header does not give a field width, a null, decimals and a first column, "
            "and then the counts of rows and columns and the limits of X and Y"
        ) from None


def _fields(line: str, header: _Header) -> list[str]:
    """Values that fill their fields have no space between them."""
    line = line[header.first_letter :].rstrip()
    words = line.split()
    if max(map(len, words), default=0) <= header.field_width:
        return words
    if len(line) % header.field_width == 0:
        fields = [line[start : start + header.field_width].strip() for start in range(0, len(line), header.field_width)]
        if not any(" " in field for field in fields):
            return fields
    return words


def _piece(block: bulk.Block, header: _Header, source: str) -> bulk.Piece:
    """The values as written, and whether each is a bare whole number."""
    lines = []
    fields = []
    for number, line in enumerate(block.text.split("\n"), block.first_line):
        if not _COMMENT.match(line):
            on_line = _fields(line, header)
            fields += on_line
            lines += [number] * len(on_line)
    spelled = fields
    if header.null_text or "D" in block.text:
        spelled = ["nan" if field == header.null_text else field.replace("D", "E") for field in fields]
    try:
        values = np.array(spelled, dtype=float)
    except ValueError:
        bad = next(index for index, field in enumerate(spelled) if not _is_float(field))
        raise QscatterError(f"{source} line {lines[bad]} has {fields[bad]!r}, where a number belongs") from None
    is_bare = np.array(["." not in field and field.lstrip("+-").isdecimal() for field in fields], dtype=bool)
    return bulk.Piece(lines, [values, is_bare])


def _is_float(field: str) -> bool:
    try:
        float(field)
    except ValueError:
        return False
    return True


def _with_implied_decimals(values: Array, is_bare: Array, header: _Header, source: str) -> Array:
    """Whole numbers have the header's decimals, unless they are more like the other nodes as they stand."""
    known = np.isfinite(values) & (values != 0)
    bare = np.abs(values[known & is_bare])
    others = np.abs(values[known & ~is_bare])
    if not header.decimals or not len(bare):
        return values
    if len(others) and np.log10(np.median(bare) / np.median(others)) < header.decimals / 2:
        return values
    note(f"{source}: values with no point are taken to have {header.decimals} decimals, by its header")
    return np.asarray(np.where(is_bare, values / 10.0**header.decimals, values))


def read_zmap(text: str, source: str, decimal: str | None) -> Table | None:
    """A row of X, Y and Z for each node; None if the text is not in this layout."""
    match = _HEADER.search(text, 0, _PROBE_LETTERS)
    if match is None:
        return None
    header = _header(match[2], source)
    pieces = [_piece(block, header, source) for block in bulk.blocks(text, match.end(), len(text))]
    count = sum(len(piece.lines) for piece in pieces)
    if not count or count != len(header.x) * len(header.y):
        raise QscatterError(
            f"{source} is a ZMAP+ grid of {len(header.y)} rows and {len(header.x)} columns, but holds {count} values"
        )
    rows, lines = bulk.joined(pieces)
    values, is_bare = rows.columns
    values[np.isclose(values, header.null, rtol=_NULL_TOLERANCE, atol=0) | (np.abs(values) >= SMALLEST_HUGE_NULL)] = (
        np.nan
    )
    values = _with_implied_decimals(values, is_bare, header, source)
    values[np.isclose(values, header.null, rtol=_NULL_TOLERANCE, atol=0)] = np.nan
    rows.columns = [np.repeat(header.x, len(header.y)), np.tile(header.y, len(header.x)), values]
    comments = [line.strip("! \t") for line in text[: match.start()].split("\n")]
    return Table(
        source=source,
        names=["X", "Y", "Z"],
        units=["", "", ""],
        rows=rows,
        lines=lines,
        decimal=".",
        comments=[comment for comment in (*comments, match[1].strip()) if comment],
        layout="ZMAP+",
    )
