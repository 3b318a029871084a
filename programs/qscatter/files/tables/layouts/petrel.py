"""Petrel's points with attributes, well tops and checkshots, which list their columns one to a line."""

import re
from dataclasses import replace

from qscatter.errors import QscatterError
from qscatter.files.tables.plain import read_plain
from qscatter.files.tables.table import Table

_HEADER = re.compile(r"^\W*BEGIN HEADER\W*?\n(.*?)^\W*END HEADER[^\n]*", re.MULTILINE | re.DOTALL | re.IGNORECASE)
_TYPE = re.compile(r"^(?:FLOAT|DOUBLE|INT|STRING|BOOL|DATE|DATETIME|DISCRETE|CONTINUOUS)\s*,\s*", re.IGNORECASE)
_PROBE_LETTERS = 1 << 16


def read_petrel(text: str, source: str, decimal: str | None) -> Table | None:
    """None if the text is not in this layout."""
    header = _HEADER.search(text, 0, _PROBE_LETTERS)
    if header is None:
        return None
    entries = [entry.strip(' \t,;"') for entry in header[1].split("\n")]
    names = [_TYPE.sub("", entry).replace('"', "") for entry in entries if entry and not entry.startswith("#")]
    # The list becomes a line of headings, and all other lines keep their numbers.
    titles = re.sub(r"(?m)^(?=[^#\n])", "# ", text[: header.start()])
    heading = "\t".join(f'"{name}"' for name in names) + "\n" * header[0].count("\n")
    table = read_plain(titles + heading + text[header.end() :], source, decimal)
    if len(table.names) != len(names) or not all(table.names):
        raise QscatterError(
            f"{source} lists {len(names)} columns in its header, but line {table.lines[0]} has {len(table.names)}"
        )
    return replace(table, layout="Petrel")
