"""Columns of numbers as CSV or XYZ text."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array

NULL = "-999.25"
_DECIMALS = 9  # of 64-bit values, so that the error of adding up an axis's steps does not show
_FORMULA_START = re.compile(r"^(?=[-=+@])")


class Column(NamedTuple):
    name: str
    unit: str
    values: Array

    @property
    def heading(self) -> str:
        """The name and unit, on one line."""
        heading = f"{self.name} ({self.unit})" if self.unit else self.name
        return " ".join(heading.split())

    def cells(self, null: str) -> Array:
        """The values as text, with `null` for gaps."""
        values = self.values
        if values.dtype.kind == "U":
            return values
        if values.dtype == np.float64:
            values = values.round(_DECIMALS)
        return np.where(np.isfinite(values), values.astype(str), null)


def as_text(words: str) -> str:
    """Words that a spreadsheet would run as a formula get a leading apostrophe."""
    return _FORMULA_START.sub("'", words)


def write_csv(path: Path, columns: Sequence[Column]) -> None:
    """Gaps are empty cells. Headings stay text."""
    rows = zip(*(column.cells("") for column in columns), strict=True)
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(as_text(column.heading) for column in columns)
        writer.writerows(rows)


def write_xyz(path: Path, columns: Sequence[Column]) -> None:
    """Columns with spaces between them, under a comment that holds the headings in quotes."""
    headings = [column.heading.replace('"', "'") for column in columns]
    rows = zip(*(column.cells(NULL) for column in columns), strict=True)
    with path.open("w", encoding="utf-8") as file:
        file.write("# " + " ".join(f'"{heading}"' for heading in headings) + "\n")
        file.writelines(" ".join(row) + "\n" for row in rows)
