"""The layouts of interpretation packages."""

import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qscatter import QscatterError
from qscatter.files.tables.groups import group_names, one_group
from qscatter.files.tables.layouts.side_by_side import one_record_to_a_line
from qscatter.files.tables.reader import parse_table


def parse(text):
    return parse_table(text, "text")


def column(table, name):
    return table.numbers(table.column(name)).tolist()


def iesx(name, picks, kind="3d", units="m ms"):
    lines = [f"PROFILE {name:<17}TYPE 1  4 {'':44}{kind}_ci7m.ifdf     {units}", "SNAPPING PARAMETERS 5     0 1"]
    for z, trace, rest in picks:
        lines.append(
            f"{5e5 + trace:16.8E}{6e6:16.8E}{1:3d}{14:3d}{z:9.2f}{trace / 2:10.2f}{trace:10.2f}{trace:5d}{rest}"
        )
    return "\n".join([*lines, "EOD", ""])


def test_iesx_horizons_whose_fields_touch():
    picks = [(220.5, 914, f"{-5395.6:14.7E} I{376:7d} Survey"), (3.4028235e38, 10914, f"{'':14} I{378:7d} Survey")]
    table = parse(iesx("Top Sand", picks) + iesx("Base", [(0.4, 914, f"{1.0:14.7E} I{376:7d}")], units="m s"))
    assert (table.layout, table.units[:3]) == ("IESX", ["m", "m", "ms"])
    assert (column(table, "crossline"), column(table, "inline")) == ([914, 10914, 914], [376, 378, 376])
    np.testing.assert_array_equal(column(table, "z"), [220.5, np.nan, 400])
    assert group_names(table, "horizon") == ["Top Sand", "Base"]
    assert list(one_group(table, "horizon", "base", "horizon=").lines) == [8]


def test_iesx_lines():
    picks = [(720, 201, f"{'':14} 2 EW 01      Survey"), (721, 202, f"{2.5:14.7E} 2 NS-2")]
    table = parse(iesx("Top", picks, "2d", "ft ft"))
    assert table.texts(table.column("line")) == ["EW 01", "NS-2"]
    assert (column(table, "shotpoint"), column(table, "cdp")) == ([100.5, 101], [201, 202])
    assert table.units[:3] == ["ft"] * 3


def test_a_damaged_iesx_record_is_not_passed_over():
    text = iesx("Top", [(220, 1, " 0.0 I 7"), (221, 2, " 0.0 I 7")])
    with pytest.raises(QscatterError, match="line 4"):
        parse(text.replace("221.00", "******"))


@pytest.mark.parametrize("row", ["INLINE : {} XLINE : {}", "Top INLINE: {} XLINE:{}", "INLINE - {}  XLINE - {}"])
def test_charisma(row):
    table = parse("".join(f"{row.format(10, trace)} 500000.5 6200000.5 {trace}.5\n" for trace in (5, 7)))
    assert table.names[-5:] == ["Inline", "Crossline", "X", "Y", "Z"]
    assert (column(table, "inline"), column(table, "z")) == ([10, 10], [5.5, 7.5])


def zmap(form, body):
    return f"! Z units: ms\n@Top, GRID, 2\n{form}\n3, 2, 100.0, 110.0, 500.0, 540.0\n0.0, 0.0, 0.0\n@\n{body}\n"


@pytest.mark.parametrize(
    ("form", "body"),
    [
        (
            "10, -1.0, , 2, 1",
            "+ Grid data starts after this line\n  -201.25 -202.25\n -1.0\n -211.25 -212.25\n -213.25",
        ),
        ("7, -999.00, , 2, 1", "-201.25-202.25\n-999.00\n-211.25-212.25\n-213.25"),
        ("6, -77777, , 2, 1", "-20125-20225\n-77777\n-21125-21225\n-21325"),
        ("9, , MISSING, 2, 3", "xx  -201.25  -202.25\nxx  MISSING\nxx  -211.25  -212.25\nxx  -213.25"),
        ("15, 0.1E+31, , 7, 1", "-0.20125E+03 -202.25 0.1000000E+31 -211.25\n-212.25 -213.25"),
    ],
)
def test_zmap_runs_down_the_columns_from_the_north_west(form, body):
    table = parse(zmap(form, body))
    assert (table.layout, table.units[2]) == ("ZMAP+", "ms")
    assert (column(table, "x"), column(table, "y")) == ([100] * 3 + [110] * 3, [540, 520, 500] * 2)
    np.testing.assert_array_equal(column(table, "z"), [-201.25, -202.25, np.nan, -211.25, -212.25, -213.25])


def test_zmap_values_that_only_lack_a_point_are_not_scaled():
    assert column(parse(zmap("15, 1e30, , 4, 1", "220 220.5 221\n221.5 222 222.5")), "z")[:3] == [220, 220.5, 221]


def test_a_zmap_grid_that_was_cut_short_is_refused():
    with pytest.raises(QscatterError, match="holds 4 values"):
        parse(zmap("15, 1e30, , 4, 1", "1.0 2.0 3.0\n4.0"))


PETREL = (
    "# Petrel well tops\n# Unit in X and Y direction: m\n# Unit in depth: ft\nVERSION 2\nBEGIN HEADER\n"
    "X\nY\nZ\nTWT picked\nMD\nType\nSurface\nWell\nFLOAT,Dip angle\nEND HEADER\n"
    '5.5 6.5 -300.0 -999 410.0 Horizon "Sand 2" "OB 1" 3\n5.5 6.5 -400.0 -220.0 510.0 Other "Rex, lower" "12" 4\n'
)


def test_petrel_tops():
    table = parse(PETREL)
    assert table.names == ["X", "Y", "Z", "TWT picked", "MD", "Type", "Surface", "Well", "Dip angle"]
    assert table.units[:5] == ["m", "m", "ft", "", "ft"]
    assert (table.layout, table.texts(6), table.lines) == ("Petrel", ["Sand 2", "Rex, lower"], [16, 17])
    np.testing.assert_array_equal(table.numbers(3), [np.nan, -220])
    with pytest.raises(QscatterError, match="lists 8 columns"):
        parse(PETREL.replace("Type\n", ""))


def test_a_petrel_well_trace():
    table = parse(
        "# WELL TRACE FROM PETREL\n# WELL HEAD X-COORDINATE: 686352.08 (ft)\n# ANGLES ARE GIVEN IN DEGREES\n"
        "# DX DY ARE GIVEN IN GRID NORTH IN m-UNITS\n# DEPTH (Z, tvd_z) GIVEN IN ft-UNITS\n#=====\n"
        "   MD    X    Z    TVD    DX   INCL\n#=====\n 0.0 1.0 23.0 0.0 0.0 0.0\n 9.0 1.0 14.0 9.0 0.0 0.0\n"
    )
    assert (table.layout, table.units) == ("Petrel", ["ft", "", "ft", "ft", "m", "DEGREES"])


def test_opendtect_leaves_the_column_of_horizons_unnamed():
    rows = "".join(f'"{name}"\t101\t{trace}\t220.0\n' for name in ("Top", "Base") for trace in (1, 2))
    table = parse('# "Inline"\t"Crossline"\t"Z (ms)"\n# - - - - - - - - - -\n' + rows)
    assert (table.layout, table.names, table.units[3]) == ("OpendTect", ["", "Inline", "Crossline", "Z"], "ms")
    assert group_names(table, "horizon") == ["Top", "Base"]


@pytest.mark.parametrize("body", ["100 1 200 2\n300 3 400 4\n500 5", "100 1 400 4\n200 2 500 5\n300 3"])
@pytest.mark.parametrize("separator", [" ", ","])
def test_records_side_by_side(body, separator):
    table = one_record_to_a_line(parse(f"MD OWT MD OWT\n{body}".replace(" ", separator)))
    assert (column(table, "MD"), column(table, "OWT")) == ([100, 200, 300, 400, 500], [1, 2, 3, 4, 5])


SAMPLES = [PETREL, zmap("7, -999.00, , 2, 1", "1.0 2.0 3.0\n4 5 6"), iesx("Top", [(220, 1, " 0.0 I 7")])]


@settings(max_examples=60)
@given(st.sampled_from(SAMPLES), st.integers(0, 260), st.integers(0, 30), st.text('0-., \n"@x', max_size=3))
def test_a_damaged_layout_gives_a_table_or_our_error(text, start, length, patch):
    with contextlib.suppress(QscatterError):
        table = parse(text[:start] + patch + text[start + length :])
        assert len(table.rows) == len(table.lines) > 0
