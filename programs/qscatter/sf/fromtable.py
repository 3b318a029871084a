from qscatter.files.tables.placing import PlaceOptions
from qscatter.files.tables.reader import load_table
from qscatter.files.tables.value_columns import ValueOptions
from qscatter.files.tables.values import table_columns, table_on_grid
from qscatter.frame.parameters import REQUIRED, choice, flag, input_file, number, text, texts
from qscatter.frame.program import Program


class FromTable(Program):
    """Read a horizon, picks or geometry from a text table.

    Separators, decimal commas, titles, comments and nulls are detected. With like=, rows are placed by line numbers
    or by X and Y, and a horizon comes out in the unit of that file's axis 1. A regular grid, such as ZMAP+, is
    interpolated.
    """

    writes = "with like=, one value for each of its traces; otherwise the numeric columns, rows along axis 1"
    example = "sffromtable table=top.dat like=base.rsf > top.rsf"

    table: str = input_file("text table", REQUIRED)
    like: str | None = input_file("traces or a map whose grid the rows land on")
    columns: tuple[str, ...] = texts("names for the columns in order, such as inline,crossline,z or x,y,z")
    value: str | None = text("name or number of the column to land; by default the time, or the only one")
    unit: str | None = text("unit of the values in the table, such as ms, where it does not say")
    horizon: str | None = text("name of the horizon, where the table holds several")
    line: str | None = text("name of the 2-D line, where the table holds several")
    place: tuple[str, ...] = texts("names or numbers of the columns that place the rows, such as x,y or 2,1")
    xyunit: str | None = text("unit of the table's X and Y, such as m, ft or ftUS, where it is in doubt")
    decimal: str | None = choice("decimal mark, where the table leaves it in doubt", ("point", "comma"))
    encoding: str | None = text("code page of the table, such as cp1251, if it is not Unicode or Western")
    null: float | None = number("a value that marks gaps, besides the usual ones")
    interpolate: bool = flag("fill the nodes between rows by linear interpolation")
    fill: float | None = number("value for nodes with no row, in place of NaN")

    def run(self) -> None:
        table = load_table(self.table, self.decimal, self.columns, self.encoding)
        options = ValueOptions(column=self.value, unit=self.unit, null=self.null, fill=self.fill, horizon=self.horizon)
        placing = PlaceOptions(columns=self.place or (), map_unit=self.xyunit, line=self.line)
        if self.like:
            with self.open(self.like) as like:
                result = table_on_grid(table, like.axes, like.keys, options, placing, interpolate=self.interpolate)
        else:
            result = table_columns(table, options, self.line)
        self.create(None, result.axes, result.data.dtype, **result.header).write(result.data)


main = FromTable.main
