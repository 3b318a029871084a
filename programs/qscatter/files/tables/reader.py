"""Text tables as interpretation packages and spreadsheets save them."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from qscatter.errors import QscatterError
from qscatter.files.tables.layouts.charisma import read_charisma
from qscatter.files.tables.layouts.iesx import read_iesx
from qscatter.files.tables.layouts.petrel import read_petrel
from qscatter.files.tables.layouts.zmap import read_zmap
from qscatter.files.tables.plain import read_plain
from qscatter.files.tables.rows import padded
from qscatter.files.tables.statements import with_statements
from qscatter.files.tables.table import Table
from qscatter.files.text import decode_table

__all__ = ["Table", "load_table", "parse_table"]

_LAYOUTS = (read_zmap, read_iesx, read_petrel, read_charisma)
# Layouts that are plain tables, known by a comment.
_SIGNATURES = {"OpendTect": re.compile(r"(?:- ){5}"), "Petrel": re.compile(r".*\bfrom Petrel", re.IGNORECASE)}
_WORKBOOK_STARTS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")  # .xlsx or .ods, and .xls
# East Asian keyboards have wide forms of the digits, of their signs and of the space.
_WIDE_OFFSET = 0xFEE0
_NARROW_FORMS = {ord(letter) + _WIDE_OFFSET: letter for letter in "0123456789+-.,;()"} | {0x3000: " "}
_WIDE_FORM = re.compile(f"[{''.join(map(chr, _NARROW_FORMS))}]")
# A no-break space is a plain one, unless it parts the thousands of a number.
_NO_BREAK_SPACE = re.compile(r"[\u00a0\u202f](?:(?<!\d.)|(?!\d{3}(?!\d)))")
# A cell in quotes that runs over a few lines
_BROKEN_CELL = re.compile(r'"(?<![^\n,;\t|]")(?:[^"\n]|"")*+(?:\n(?:[^"\n]|"")*+){1,4}"(?![^,;\t|\n])')
_BREAK = "\0"  # stands for a line break within a cell


def _with_whole_cells(text: str) -> str:
    """The text with a space for each line break within quotes. The lines below keep their numbers."""
    text = _BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", _BREAK), text)
    if _BREAK not in text:
        return text
    return "\n".join(line.replace(_BREAK, " ") + "\n" * line.count(_BREAK) for line in text.split("\n"))


def _read(text: str, source: str, decimal: str | None) -> Table:
    for read_layout in _LAYOUTS:
        if table := read_layout(text, source, decimal):
            return table
    table = read_plain(text, source, decimal)
    for layout, signature in _SIGNATURES.items():
        if any(map(signature.match, table.comments)):
            return replace(table, layout=layout)
    return table


def parse_table(text: str, source: str, decimal: str | None = None, columns: Sequence[str] = ()) -> Table:
    """Parse a table, passing over titles and comments. `columns` names the columns, overruling the file."""
    text = text.replace("\0", "")
    if not text.isascii():
        text = _WIDE_FORM.sub(lambda letter: letter[0].translate(_NARROW_FORMS), text)
        text = _NO_BREAK_SPACE.sub(" ", text).replace("\N{ZERO WIDTH SPACE}", "")
    table = _read(_with_whole_cells(text), source, decimal)
    if columns:
        table = replace(table, names=padded(columns, len(table.names)))
    return with_statements(table)


def _text(path: str, encoding: str | None) -> str:
    raw = Path(path).read_bytes()
    if raw.startswith(_WORKBOOK_STARTS):
        raise QscatterError(f"{path} is a spreadsheet workbook: save it as CSV")
    return decode_table(raw, path, encoding)


def load_table(
    path: str, decimal: str | None = None, columns: Sequence[str] = (), encoding: str | None = None
) -> Table:
    """The cells of a text table. `encoding` is its code page, if that is not Unicode or Western."""
    return parse_table(_text(path, encoding), path, decimal, columns)
