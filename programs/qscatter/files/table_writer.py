"""Columns of numbers as CSV, XYZ or LAS text."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array

NULL = "-999.25"


class Column(NamedTuple):
    name: str
    unit: str
    values: Array

    @property
    def heading(self) -> str:
        return " ".join(f"{self.name} ({self.unit})".split()) if self.unit else " ".join(self.name.split())

    def cells(self, null: str) -> Array:
        if self.values.dtype.kind == "U":
            return self.values
        values = self.values if self.values.dtype != float else self.values.round(9)
        return np.where(np.isfinite(values), values.astype(str), null)


def write_csv(path: Path, columns: Sequence[Column]) -> None:
    """Gaps are empty cells. A heading that a spreadsheet would run as a formula gets a leading apostrophe."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(re.sub(r"^(?=[-=+@])", "'", column.heading) for column in columns)
        writer.writerows(zip(*(column.cells("") for column in columns), strict=True))


def write_xyz(path: Path, columns: Sequence[Column]) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write("# " + " ".join('"' + column.heading.replace('"', "'") + '"' for column in columns) + "\n")
        file.writelines(" ".join(row) + "\n" for row in zip(*(column.cells(NULL) for column in columns), strict=True))


def write_las(path: Path, columns: Sequence[Column], well: str) -> None:
    """LAS 2.0; the first column is depth."""
    import lasio

    las = lasio.LASFile()
    las.well["NULL"].value = float(NULL)
    las.well["WELL"].value = " ".join(well.replace(":", " ").split())
    for index, column in enumerate(columns):
        mnemonic = re.sub(r"[^\w/-]", "_", column.name).upper() if index else "DEPT"
        values = np.where(np.isfinite(column.values), column.values, np.nan).astype(float)
        las.append_curve(mnemonic, values, unit=re.sub(r"[\s:]", "_", column.unit))
    with path.open("w", encoding="utf-8") as file:
        las.write(file, version=2.0, fmt="%.8g")
