"""Columns of numbers as CSV, XYZ or LAS text."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array
from qscatter.signal.units import metres_or_feet, unit_factor

NULL = "-999.25"
_DEPTH_DECIMALS = 5  # Depths that agree to so many places of a metre or a foot are the same.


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


def _las_step(depths: Array) -> float:
    """The step between depths, which LAS 2.0 gives as zero unless it is constant."""
    step = float(depths[-1] - depths[0]) / max(len(depths) - 1, 1)
    even = np.abs(depths[0] + step * np.arange(len(depths)) - depths).max() < 10.0**-_DEPTH_DECIMALS
    return round(step, 9) if even else 0.0


def write_las(path: Path, columns: Sequence[Column], well: str) -> None:
    """LAS 2.0; the first column is depth, which the standard wants in order, and in M or FT."""
    import lasio

    unit = metres_or_feet(columns[0].unit)
    depths = (columns[0].values * unit_factor(columns[0].unit, unit)).round(_DEPTH_DECIMALS + 1)
    order = np.arange(len(depths)) if (np.diff(depths) < 0).all() else np.argsort(depths, kind="stable")
    depths = depths[order]
    las = lasio.LASFile()
    del las.version["DLM"]  # This line belongs to LAS 3.0.
    las.well["NULL"].value = float(NULL)
    las.well["WELL"].value = " ".join(well.replace(":", " ").split())
    las.append_curve("DEPT", depths, unit=unit.upper())
    for column in columns[1:]:
        mnemonic = re.sub(r"[^\w/-]", "_", column.name).upper()
        values = np.where(np.isfinite(column.values), column.values, np.nan).astype(float)
        las.append_curve(mnemonic, values[order], unit=re.sub(r"[\s:]", "_", column.unit))
    start, stop, step = (f"{value:.12g}" for value in (depths[0], depths[-1], _las_step(depths)))
    with path.open("w", encoding="utf-8") as file:
        las.write(file, version=2.0, fmt="%.8g", column_fmt={0: "%.12g"}, STRT=start, STOP=stop, STEP=step)
