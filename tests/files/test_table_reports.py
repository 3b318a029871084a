"""Tables as reports print them: with subtotals, remarks, records side by side and wells that have no heading."""

from pathlib import Path

import numpy as np
import pytest

from qscatter import Axis, Dataset, QscatterError, QscatterWarning
from qscatter.files.tables.reader import load_table, parse_table
from qscatter.files.tables.well_depths import read_tops
from qscatter.files.tables.whole import read_table

AXES = (Axis(250, 0.0, 0.002, "Time", "s"), Axis(2, 201.0, 1.0, "Crossline"), Axis(2, 101.0, 1.0, "Inline"))
CUBE = Dataset(np.zeros((2, 2, 250)), AXES, {})
NODES = ("101 201", "101 202", "102 201", "102 202")

pytestmark = pytest.mark.usefixtures("sh")


def write(text):
    Path("t.txt").write_text(text)
    return "t.txt"


@pytest.mark.parametrize("count", [4, 9000], ids=["small", "large"])
@pytest.mark.parametrize("subtotal", ["Subtotal,1,900", "A1 Total,,900", "Total,,900", ",Sub-total,900"])
def test_subtotals_are_left_out(subtotal, count):
    rows = [f"A1,{number},{200.5 + number}" for number in range(count)]
    rows.insert(count // 2, subtotal)
    table = parse_table("\n".join(["Line,Trace,Time", *rows]), "t.csv")
    np.testing.assert_array_equal(table.numbers(2), 200.5 + np.arange(count))


def test_a_whole_row_may_be_named_total():
    assert parse_table("Operator,Depth\nA,100\nElf Total,200\nB,300", "t.csv").numbers(1).tolist() == [100, 200, 300]


@pytest.mark.parametrize("unit", ["ms", "ft"])
def test_a_remark_may_follow_the_units_of_iesx(unit):
    title = f"PROFILE Top   TYPE 1  5 By test   2d_ci7m_gf.ifdf  m  {unit}  exported 2019\n"
    record = "  4.80000000E+05  6.20000000E+06  1 14   220.00    100.00    201.00    1               2 A\n"
    assert parse_table(title + record, "t.txt").units[:3] == ["m", "m", unit]


def test_a_z_that_a_comment_puts_in_metres_is_no_horizon_of_time_traces():
    path = write("# Unit in depth: m\nInline Crossline Z\n" + "".join(f"{node} 242\n" for node in NODES))
    with pytest.raises(QscatterError, match=r"is a depth.*value="):
        read_table(path, like=CUBE)
    assert read_table(path, like=CUBE, value="Z").header["unit"] == "m"


def test_two_unnamed_columns_that_may_be_the_time_give_a_warning():
    with pytest.warns(QscatterWarning, match="not column 4; see value="):
        read_table(write("".join(f"{node} 242.5 220.5\n" for node in NODES)), like=CUBE)


@pytest.mark.parametrize("rows", ["100 50 200 95\n300 135 400 170", "100 50 300 135\n200 95 400 170"])
def test_records_side_by_side_become_rows(rows):
    path = write(f"MD OWT MD OWT\n{rows}")
    assert read_table(path).data.tolist() == [[100, 200, 300, 400], [50, 95, 135, 170]]
    assert read_table(path, value=4).data.size == 2


def test_two_wells_side_by_side_stay_apart():
    assert read_table(write("MD OWT MD OWT\n100 50 100 55\n200 95 200 99")).data.shape == (4, 2)


def test_wells_are_told_apart_with_no_headings():
    path = write("A1 Grand Rapids 210\nA1 McMurray 330\nB2 Grand Rapids 250\nB2 McMurray 370")
    with pytest.raises(QscatterError, match="'A1' or 'B2'"):
        read_tops(path)
    assert read_tops(path, well="B2") == {"Grand Rapids": 250, "McMurray": 370}


@pytest.mark.parametrize(("separator", "decimal"), [(";", ","), ("\t", ","), ("|", ","), (", ", "."), ("; ", ",")])
def test_names_that_outnumber_the_numbers_do_not_hide_the_separator(separator, decimal):
    text = "Well/Formation/MD\nA1/Grand Rapids/210.5\nA1/McMurray/330.25"
    path = write(text.replace(".", decimal).replace("/", separator))
    assert read_tops(path) == {"Grand Rapids": 210.5, "McMurray": 330.25}


@pytest.mark.parametrize("above", ["Survey report,\n,\nTVD (ft),OWT (ms)\n", "TVD (ft),OWT (ms)\nft,ms\n"])
def test_headings_that_end_in_units_are_not_a_row_of_units(tmp_path, above):
    path = tmp_path / "checkshots.csv"
    path.write_text(above + "330,55\n1300,200\n2600,370\n")
    table = load_table(str(path))
    assert (table.names, table.units) == (["TVD", "OWT"], ["ft", "ms"])
