from pathlib import Path

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.curves import curve_names, level_values, split_curves
from qscatter.files.segy.survey_grid import INLINE, map_positions
from qscatter.files.tables.writer import Column, write_csv, write_las, write_xyz
from qscatter.frame.inputs import require_real
from qscatter.frame.parameters import REQUIRED, output_file
from qscatter.frame.program import Program
from qscatter.machine import require_memory
from qscatter.signal.axes import Array, shape_of
from qscatter.signal.units import measures


def _depth_column(lines: list[Column]) -> Column | None:
    """The one column of places that varies, if it is a length."""
    varying = [column for column in lines if np.ptp(column.values)] or lines[:1]
    return varying[0] if len(varying) == 1 and measures(varying[0].unit, "m") else None


class ToTable(Program):
    """Write a map, a curve or logs as a table.

    The file's ending chooses the format. CSV has a column for each axis, then X and Y where they are known, then the
    values. XYZ has X and Y where they are known, else the axes. Gaps are empty in CSV and -999.25 in XYZ and LAS.
    """

    reads = "a map, a curve or logs"
    example = "sftotable < dq.rsf table=dq.csv"

    table: str = output_file("file ending in .csv, .xyz, .las or .npy", REQUIRED)

    def run(self) -> None:
        ending = Path(self.table).suffix.lower()
        if ending not in (".csv", ".xyz", ".las", ".npy"):
            raise QscatterError(f"table={self.table} must end in .csv, .xyz, .las or .npy")
        data = self.input.read_all()
        path = self.staging.stage(self.table)
        if ending == ".npy":
            with path.open("wb") as file:
                np.save(file, data)
            return
        require_real(self.input)
        require_memory(data.size * 1000, "a text table of this input", "write .npy, or window it first")
        lines, positions, values = self._columns(data)
        if ending == ".csv":
            write_csv(path, lines + positions + values)
        elif ending == ".xyz":
            write_xyz(path, (positions or lines) + values)
        elif depth := _depth_column(lines):
            write_las(path, [depth, *values], self.input.keys.get("well", ""))
        else:
            raise QscatterError("LAS holds curves against depth, and the input has other axes: write .csv")

    def _columns(self, data: Array) -> tuple[list[Column], list[Column], list[Column]]:
        keys, axes = self.input.keys, list(self.input.axes)
        if names := curve_names(keys, axes, self.input.name):
            rows, axes = split_curves(data, axes, len(names))
            values = [Column(name, unit, row) for (name, unit), row in zip(names, rows, strict=True)]
        else:
            values = [Column(keys.get("label") or "value", keys.get("unit", ""), data.ravel())]
        nodes = np.arange(len(values[0].values))
        lines = []
        for k, (axis, indices) in enumerate(zip(axes, np.unravel_index(nodes, shape_of(axes))[::-1], strict=True), 1):
            if axis.label == "Level" and keys.get("depths"):
                lines.append(Column("Depth", "m", level_values(keys, axis)[indices]))
            elif axis.n > 1 or axis.label or len(axes) == 1:
                lines.append(Column(axis.label or f"axis{k}", axis.unit, axis.values[indices]))
        lines.sort(key=lambda column: column.name != INLINE)
        places = map_positions(axes, keys, nodes) or ()
        unit = keys.get("length_unit", "")
        return lines, [Column(name, unit, along.round(3)) for name, along in zip("XY", places, strict=False)], values


main = ToTable.main
