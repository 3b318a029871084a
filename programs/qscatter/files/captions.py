"""The table of a report's captions: in each row a name, and then its text.

The text is prose, so none of the guesses that suit tables of numbers is made. A separator that stands unquoted in a
name or in its text stays there.
"""

import csv
import io
import os
from collections.abc import Collection
from pathlib import Path

from qscatter.errors import QscatterError, warn
from qscatter.evidence import Reading, Support, choose
from qscatter.files.text import decode_table

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs"}
_HEADINGS = ("caption", "captions", "text")  # of the second column

_Rows = list[list[str]]


def plain_name(name: str) -> str:
    """One spelling for `./a.rsf, b.rsf` and `a.rsf,b.rsf`, and for a folder with and without its slash."""
    return ",".join(os.path.normpath(part.strip()) if part.strip() else "" for part in name.split(","))


def _rows(text: str, separator: str) -> _Rows:
    """The rows that are not blank, comments or the heading."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, strict=True)
    rows = [row for row in reader if "".join(row).strip() and not row[0].startswith("#")]
    if rows and rows[0][-1].strip().lower() in _HEADINGS:
        return rows[1:]
    return rows


def _cells_in_name(row: list[str], names: Collection[str]) -> int:
    """How many cells at the start of a row spell one of the names, which may hold commas. It is 0 if none do."""
    counts = range(1, len(row))
    return max((count for count in counts if plain_name(",".join(row[:count])) in names), default=0)


def _reading(text: str, separator: str, names: Collection[str]) -> Reading[str]:
    words = _SEPARATORS[separator]
    try:
        named = [_cells_in_name(row, names) for row in _rows(text, separator)]
    except csv.Error:
        return Reading(separator, words, against="leave a quote that does not enclose its cell")
    if not any(named):
        return Reading(separator, words, against="give no name of a file or folder in the report")
    return Reading(separator, words, name=Support.EXACT if all(named) else Support.LOOSE)


def read_captions(path: str, names: Collection[str]) -> dict[str, str]:
    """The text for each of `names` that has a row. They are spelt as by `plain_name`."""
    text = decode_table(Path(path).read_bytes(), path)
    if not text.strip():
        return {}
    separator = choose(
        [_reading(text, separator, names) for separator in _SEPARATORS],
        source=path,
        what="the separator",
        remedy='write each row as dq.rsf,"Its caption", and double any quote within the caption',
        usual=",",
    )
    captions: dict[str, str] = {}
    unused = []
    for row in _rows(text, separator):
        count = _cells_in_name(row, names)
        if not count:
            unused.append(row[0])
            continue
        name = plain_name(",".join(row[:count]))
        if name in captions:
            raise QscatterError(f"{path} has two rows for {name}: keep one")
        captions[name] = separator.join(row[count:]).strip()
    if unused:
        warn(f"{path} has captions for what is not in the report: {', '.join(unused)}")
    return captions
