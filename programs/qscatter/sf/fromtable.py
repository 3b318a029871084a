import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.rsf.curves import curve_keys
from qscatter.files.segy.survey_grid import MAP_KEY, MapTransform
from qscatter.files.tables.landing import fill_between, land, locate_rows, value_column
from qscatter.files.tables.reader import Table, read_table
from qscatter.frame.inputs import report_gaps
from qscatter.frame.parameters import REQUIRED, choice, flag, input_file, number, text, texts
from qscatter.frame.program import Program
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, unit_factor


class FromTable(Program):
    """Read a horizon, picks or geometry from a text table.

    Separators, decimal commas, titles, comments and nulls are detected. With like=, rows are placed by line numbers
    or by X and Y, and times come out in the unit of that file's time axis.
    """

    writes = "with like=, one value for each of its traces; otherwise the numeric columns, rows along axis 1"
    example = "sffromtable table=top.dat like=base.rsf > top.rsf"

    table: str = input_file("text table", REQUIRED)
    like: str | None = input_file("traces or a map whose grid the rows land on")
    columns: tuple[str, ...] = texts("names for the columns in order, such as inline,crossline,z or x,y,z")
    value: str | None = text("name or number of the column to land; by default the first after the positions")
    unit: str | None = text("unit of the values in the table, such as ms, where it does not say")
    decimal: str | None = choice("decimal mark, where the table leaves it in doubt", ("point", "comma"))
    null: float | None = number("a value that marks gaps, besides the usual ones")
    interpolate: bool = flag("fill the nodes between rows by linear interpolation")
    fill: float | None = number("value for nodes with no row, in place of NaN")

    def run(self) -> None:
        table = read_table(self.table, self.decimal, self.columns)
        if self.like:
            self._land(table, self.like)
            return
        columns = [table.column(self.value)] if self.value else table.numeric_columns
        names = [table.names[column] or f"column{column + 1}" for column in columns]
        keys = curve_keys(names, [self.unit or table.units[column] for column in columns])
        values = np.stack([self._numbers(table, column) for column in columns])
        # Map coordinates need more digits than a 32-bit float has.
        dtype = np.float64 if np.nanmax(np.abs(values), initial=0) > 1e5 else np.float32
        axes = [Axis(len(table.rows), 0.0, 1.0, "Row"), Axis(len(columns), 0.0, 1.0, "Column")]
        self.create(None, axes, dtype, **keys).write(report_gaps(values, "cells are empty or null", self.fill))

    def _numbers(self, table: Table, column: int) -> Array:
        values = table.numbers(column)
        return np.where(values == self.null, np.nan, values)

    def _land(self, table: Table, like: str) -> None:
        with self.open(like) as model:
            first, keys = model.axes[0], model.keys
            vertical = measures(first.unit, "s") or first.label.lower() in ("time", "depth")
            axes = [a for a in model.axes[vertical and len(model.axes) > 1 :] if "offset" not in a.label.lower()]
        places, placing = locate_rows(table, axes, MapTransform.from_header(keys), keys.get("length_unit", "m"))
        column = table.column(self.value) if self.value else value_column(table, placing)
        values, unit = self._numbers(table, column), self.unit or table.units[column]
        if measures(first.unit, "s") and (measures(unit, "s") or not (unit or self.value)):
            values, unit = self._times(values, unit, first), first.unit
        landed = land(places, values, axes, self.table)
        landed = report_gaps(
            fill_between(landed, axes) if self.interpolate else landed, "nodes have no value", self.fill
        )
        carried = {key: keys[key] for key in (MAP_KEY, "length_unit") if key in keys}
        self.create(None, axes, np.float32, label=table.names[column], unit=unit, **carried).write(landed)

    def _times(self, values: Array, unit: str, time: Axis) -> Array:
        """Times in the unit of the axis. An unstated unit is the one of s and ms that puts them on the traces."""
        known = values[np.isfinite(values)]
        if not len(known):
            raise QscatterError(f"{self.table} holds nothing but nulls")
        if known.max() < 0 <= time.o:
            warn(f"the times of {self.table} are all negative; they are taken as elevations, and negated")
            values, known = -values, -known
        if not unit:
            middle = float(np.median(known))
            start = max(time.o, time.o + 2 * time.d)
            fitting = [name for name in ("s", "ms") if start <= middle * unit_factor(name, time.unit) <= time.last]
            if len(fitting) != 1:
                raise QscatterError(
                    f"{self.table} states no unit, and its median {middle:g} does not settle one for ({time}): "
                    "give unit=s or unit=ms"
                )
            unit = fitting[0]
            self.say(f"{self.table} states no unit; its times lie on the traces as {unit}")
        return values * unit_factor(unit, time.unit)


main = FromTable.main
