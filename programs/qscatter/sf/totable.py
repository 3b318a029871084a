from qscatter.files.rsf.whole import Dataset
from qscatter.files.tables.export import export_table, table_ending
from qscatter.frame.parameters import REQUIRED, output_file
from qscatter.frame.program import Program


class ToTable(Program):
    """Write a map, a curve or logs as a table.

    The file's ending chooses the format. CSV has a column for each axis, then X and Y where they are known, then the
    values. XYZ has X and Y where they are known, else the axes. Gaps are empty in CSV and -999.25 in XYZ and LAS.
    ZMAP+ is a north-up grid in X and Y, to which the map of a rotated survey is interpolated.
    """

    reads = "a map, a curve or logs"
    example = "sftotable < dq.rsf table=dq.csv"

    table: str = output_file("file ending in .csv, .xyz, .zmap, .las or .npy", REQUIRED)

    def run(self) -> None:
        ending = table_ending(self.table, called=f"table={self.table}")
        dataset = Dataset(self.input.read_all(), self.input.axes, self.input.keys)
        export_table(self.staging.stage(self.table), ending, dataset, self.input.name)


main = ToTable.main
