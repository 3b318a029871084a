"""Rows that are neither split in the wrong place nor lost."""

import pytest

from qscatter import QscatterError
from qscatter.files.tables.reader import parse_table


@pytest.mark.parametrize("first", ["OB1", "OB 1"])
def test_a_numbered_name_between_tabs_is_one_cell(first):
    table = parse_table(f"Well\tX (m)\tDepth\n{first}\t250\t200\nOB 2\t1100.5\t260\n", "wells.txt")
    assert table.texts(0) == [first, "OB 2"]
    assert table.numbers(1).tolist() == [250, 1100.5]


def test_spaces_still_part_numbers_beside_tabs():
    assert parse_table("10 100\t0.22\n10 101\t0.23\n", "top.txt").numbers(1).tolist() == [100, 101]


def test_a_first_row_with_a_word_in_it_is_not_taken_for_a_heading():
    table = parse_table("Temperature,Viscosity\n20,about 250000\n50,6650\n200,9.5\n", "oil.csv")
    with pytest.raises(QscatterError, match="line 2"):
        table.numbers(1)
