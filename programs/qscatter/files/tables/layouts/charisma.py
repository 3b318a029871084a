"""Charisma horizons, whose rows read `INLINE : 10 XLINE : 5 X Y Z`, perhaps after the name of the horizon."""

import re
from dataclasses import replace

from qscatter.files.tables.plain import read_plain
from qscatter.files.tables.table import Table

# The groups are the labels. A dash is part of a label, not a sign.
_ROW = re.compile(r"(INLINE[ \t]*[:-]?)[ \t]*-?\d+[ \t]+(XLINE[ \t]*[:-]?)[ \t]*-?\d+[ \t]+[-+\d.]", re.IGNORECASE)
_LABEL = re.compile(r"(?:IN|X)LINE[ \t]*[:-]?(?=[ \t]*-?\d)", re.IGNORECASE)
_PROBE_LETTERS = 1 << 14
_NAMES = {3: ["Inline", "Crossline", "Z"], 5: ["Inline", "Crossline", "X", "Y", "Z"]}


def read_charisma(text: str, source: str, decimal: str | None) -> Table | None:
    """None if the text is not in this layout."""
    rows = (row for row in _ROW.finditer(text, 0, _PROBE_LETTERS))
    first = next((row for row in rows if "#" not in text[text.rfind("\n", 0, row.start()) + 1 : row.start()]), None)
    if first is None:
        return None
    titles = text[: first.start()]
    # Plain replacement is much faster than a pattern, and does for a file that is written evenly.
    body = text[first.start() :].replace(first[1], " ").replace(first[2], " ")
    if not first[1].endswith(":") or any(label in body for label in ("LINE", "line")):
        body = _LABEL.sub(" ", text[first.start() :])
    table = read_plain(titles + body, source, decimal)

    names = list(table.names)
    if table.find("inline") is None:
        numeric = table.numeric_columns
        known = _NAMES.get(min(len(numeric), max(_NAMES)), ["Inline", "Crossline"])
        by_column = {0: "Horizon"} | dict(zip(numeric, known, strict=False))
        names = [by_column.get(column, "") for column in range(len(names))]
    return replace(table, names=names, layout="Charisma")
