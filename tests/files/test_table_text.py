"""Headings, names, units, footers and nulls, as people and spreadsheets write them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qscatter import QscatterError, QscatterWarning
from qscatter.files.tables.groups import one_group
from qscatter.files.tables.reader import load_table, parse_table

NAN = np.nan


def parse(text, **options):
    return parse_table(text, "text", **options)


def headings(table):
    return [f"{name} [{unit}]" if unit else name for name, unit in zip(table.names, table.units, strict=True)]


@pytest.mark.parametrize(
    ("top", "expected"),
    [
        ("Well Name    MD     TVD    One Way Time", "Well Name|MD|TVD|One Way Time"),
        ("Well Name MD TVD One Way Time", "Well Name|MD|TVD|One Way Time"),
        ('"Well Name" MD "TVD SS" "One Way Time" (ms)', "Well Name|MD|TVD SS|One Way Time [ms]"),
        ("# Well Top MD (m) TVD SS (m) Two-Way Time (ms)", "Well|Top MD [m]|TVD SS [m]|Two-Way Time [ms]"),
        ("Well Measured Depth True Vertical Depth TWT ms", "Well|Measured Depth|True Vertical Depth|TWT [ms]"),
        ("Well  Driller's mark  Depth in ft  Odd thing", "Well|Driller's mark|Depth [ft]|Odd thing"),
        ("Well MD TVD OWT\n(ft) (ft) (ms)", "Well|MD [ft]|TVD [ft]|OWT [ms]"),
        (
            "Well Name   MD   TVD   One Way Time\n-  ft  ft  s\n---- -- --- ---",
            "Well Name|MD [ft]|TVD [ft]|One Way Time [s]",
        ),
        ("Well   MD   TVD   OWT\n                  ms", "Well|MD|TVD|OWT [ms]"),
        ("Well Measured Vertical Travel\nName Depth Depth Time", "Well Name|Measured Depth|Vertical Depth|Travel Time"),
        ("# Columns: Well MD TVD OWT\n# picked again last week", "Well|MD|TVD|OWT"),
        ("# Depths in feet, times in ms\nWell MD TVD OWT", "Well|MD [ft]|TVD [ft]|OWT [ms]"),
        ("Well MD (m) TVD OWT\n# All depths are in feet", "Well|MD [m]|TVD [ft]|OWT"),
        ("Survey of the north pad", "|||"),
    ],
)
def test_headings_between_spaces(top, expected):
    table = parse(f"{top}\nA1 105.0 100.0 50.0\nA1 205.0 200.0 100.0\n")
    assert "|".join(headings(table)).replace("[feet]", "[ft]") == expected
    assert table.numbers(3).tolist() == [50, 100]


HEADINGS = ["Measured Depth", "One Way Time", "TVD SS", "X", "Interval Velocity", "Two Way Time", "Azimuth"]


@settings(max_examples=40)
@given(st.permutations(HEADINGS), st.lists(st.sampled_from(["", "m", "ms"]), min_size=4, max_size=4), st.booleans())
def test_headings_survive_any_order(names, units, aligned):
    cells = [f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=False)]
    table = parse(("   " if aligned else " ").join(cells) + "\n1 2 3 4\n5 6 7 8\n")
    assert (table.names, table.units) == (names[:4], units)


@pytest.mark.parametrize("heading", ["", "Formation Depth\n", "Top Name Top MD (m)\n", "Tops picked in 2019\n"])
@pytest.mark.parametrize(
    "names",
    [
        ["Colony", "Sand 2", "Sparky"],
        ["Sand 1", "Colony", "Milk River"],
        ["Colony", "Sand 1", "Sand 2", "Sand 3"],
        ["Well A 1", "Sand 2 Upper", "2nd White Specks", "Rex"],
    ],
)
def test_names_with_spaces_and_digits(heading, names):
    table = parse(heading + "".join(f"{name} {120 + 70 * row}\n" for row, name in enumerate(names)))
    assert table.texts(0) == names
    assert table.numbers(1).tolist() == [120 + 70 * row for row in range(len(names))]


@pytest.mark.parametrize(
    ("text", "row"),
    [
        ("Name Depth\nSand 1 100\nSand 2 200\n", ["Sand 2", "200"]),
        ("Well Name MD\nOB 101 100\nOB 102 200\n", ["OB 102", "200"]),
        ("Well Formation MD\nA1 Colony 100\nB2 Rex 200\n", ["B2", "Rex", "200"]),
        ("Well    Formation    MD\nOB 1    Milk River   100\nOB 2    Sand 2    200\n", ["OB 2", "Sand 2", "200"]),
        ("Well Formation MD\nA1 Milk River 100\nA1 Rex 150\nB2 Sand 2 200\n", ["B2", "Sand 2", "200"]),
        ("Formation Top Base\nMilk River 20 50\nRex 50 90\n", ["Rex", "50", "90"]),
        ("Sand 2    260\nSand 3    300\n", ["Sand 3", "300"]),
        ("Colony 120\nUnit - A 260\n", ["Unit - A", "260"]),
        ("Name,Depth\nRex,100\nSand\u00a02,1\u00a0200\n", ["Sand 2", "1\u00a0200"]),
        ("Depth Name\n100 Colony\n200 Sand 2\n", ["200", "Sand 2"]),
        ('Name,Depth\n"Upper\nsand",100\n"Lower\nsand",200\n', ["Lower sand", "200"]),
        ("Name,Depth\nColony,100\nRex,\uff12\uff10\uff10\uff0e\uff15\n", ["Rex", "200.5"]),
    ],
)
def test_the_last_row(text, row):
    assert parse(text).rows[-1] == row


@pytest.mark.parametrize(
    "text",
    [
        "Colony 120 150\nMcLaren 210\nSparky 260 300\n",
        "Top 10 5 410.5\nTop 10 7\nTop 11 5 420.5\n",
        "Name Top Base\nColony 20 50\nMcLaren 60\nSparky 80 95\n",
    ],
)
def test_a_missing_number_does_not_move_another_into_the_name(text):
    with pytest.raises(QscatterError, match="columns where the others have"):
        parse(text)


@pytest.mark.parametrize(
    ("comment", "units"),
    [
        ("Z unit: ms", ",,ms"),
        ("Units: ms", ",,ms"),
        ("Two-way time (s)", ",,s"),
        ("XY in feet; depths in metres", "feet,feet,metres"),
        ("Coordinates in US survey feet", "ftUS,ftUS,"),
        ("Sample interval (ms): 2", ",,"),
        ("Time shift in ms", ",,"),
        ("Well head X: 686352.08 (ft)", ",,"),
    ],
)
def test_units_in_comments(comment, units):
    table = parse(f"# {comment}\nX Y Z\n1 2 3\n4 5 6\n")
    assert ",".join(table.units) == units
    assert table.comments == [comment]


def test_a_comment_is_no_heading_and_reaches_columns_that_the_user_names():
    assert parse("# Z unit: ms\n1 2 3\n4 5 6\n").names == ["", "", ""]
    assert parse("# Z unit: ms\n1 2 3\n4 5 6\n", columns=["x", "y", "z"]).units == ["", "", "ms"]


def test_comments_that_disagree_give_no_unit():
    with pytest.warns(QscatterWarning, match="ft and m"):
        assert parse("# depths in ft\n# depths in m\nName,MD\nA,1\n").units == ["", ""]


@pytest.mark.parametrize("row", ["{},{} ft", "{} {} ft", "{} {}ft", '"{}";"{},0 ft"', "{}\t{} ft"])
def test_units_in_cells(row):
    text = "\n".join(row.format(*top) for top in [("Colony", 410), ("Rex", 520), ("Sparky", 600)])
    table = parse(text)
    assert (table.units, table.numbers(1).tolist()) == (["", "ft"], [410, 520, 600])
    with pytest.raises(QscatterError, match=r"line 2 has '520(,0)? m'"):
        parse(text.replace("520 ft", "520 m").replace("520ft", "520m").replace("520,0 ft", "520,0 m"))


@pytest.mark.parametrize("separator", [",", " "])
def test_a_column_of_units(separator):
    assert parse("Name,Depth,Unit\nColony,410,ft\nRex,520,ft\n".replace(",", separator)).units[1] == "ft"


def test_a_row_of_units_need_not_all_be_known():
    table = parse("Name,MD,TVD,DLS\n,ft,ft,deg/30m\nA,1,2,3\n")
    assert headings(table) == ["Name", "MD [ft]", "TVD [ft]", "DLS [deg/30m]"]


@pytest.mark.parametrize(
    "footer", ["Total,940", "Sum:,940", "Average,313.3", "Count,3", "TOTAL,", "Total,17", "Min,210\nMax,400"]
)
@pytest.mark.parametrize("separator", [",", " "])
def test_a_footer_is_left_out(footer, separator, caplog):
    table = parse(f"Name,MD\nA,210\nB,330\nC,400\n{footer}\n".replace(",", separator))
    assert table.numbers(1).tolist() == [210, 330, 400]
    assert "line 5" in caplog.text


def test_a_footer_among_columns_of_numbers_is_left_out():
    assert len(parse("IL,XL,T\n1,2,220\n1,3,222\nAverage,,221\n").rows) == 2
    assert len(parse("1 2 220\n1 3 222\nTotal 2 rows\n").rows) == 2


def test_a_row_that_is_only_named_like_a_footer_is_data():
    assert parse("Name,MD\nA,210\nB,330\nTotal Depth,540\n").texts(0)[-1] == "Total Depth"
    assert parse("Well,MD\nA,210\nTotal,330\nTotal,540\n").texts(0) == ["A", "Total", "Total"]
    with pytest.warns(QscatterWarning, match="kept as data"):
        assert parse("Name,MD\nA,210\nB,330\nTotal,415\n").numbers(1).tolist() == [210, 330, 415]


@pytest.mark.parametrize(
    ("top", "values", "expected"),
    [
        ("Z", [220, 9999900, -99999, 1e30, 999999], [220, NAN, NAN, NAN, NAN]),
        ("Y", [9999890, 9999900, 9999910], [9999890, 9999900, 9999910]),
        ("X", [-999, -998, 0], [-999, -998, 0]),
        ("Z", [-998, -999, -1000], [-998, -999, -1000]),
        ("Z", [-990, -999, -991], [-990, NAN, -991]),
        ("Z", [999.25, 9999, 500], [999.25, 9999, 500]),
        ("# Null value: -1\nZ", [220, -1, 0], [220, NAN, 0]),
        ("# undefined = 0\nZ", [220, -1, 0], [220, -1, NAN]),
        ("# missing: 3\nZ", [3, 4], [3, 4]),
    ],
)
def test_nulls(top, values, expected):
    np.testing.assert_array_equal(parse("\n".join([top, *map(str, values)])).numbers(0), expected)


@pytest.mark.parametrize(("name", "encoding"), [("\u041a\u0440\u043e\u0432\u043b\u044f", "cp1251"), ("\u9876", "gbk")])
def test_a_code_page_is_asked_for(tmp_path, name, encoding):
    path = tmp_path / "tops.csv"
    path.write_bytes(f"Name,MD\n{name},210\n".encode(encoding))
    with pytest.warns(QscatterWarning, match="encoding="):
        load_table(str(path))
    assert load_table(str(path), encoding=encoding).texts(0) == [name]
    with pytest.raises(QscatterError, match="not known"):
        load_table(str(path), encoding="russian")


def test_one_well_of_several():
    table = parse("Well,Top,MD\nA 1,Colony,210\n,Rex,330\nB2,Colony,250\n")
    assert one_group(table, "well", "a 1", "well=").numbers(2).tolist() == [210, 330]
    assert one_group(table, "well", "B2", "well=").lines == [4]
    for wanted in (None, "C3"):
        with pytest.raises(QscatterError, match=r"'A 1'.*'B2'") as refusal:
            one_group(table, "well", wanted, "well=")
        assert "well=" in str(refusal.value)


@pytest.mark.parametrize(
    ("row", "name", "blank"),
    [
        ("{} {} {}", "Top", "1e30"),
        ("{} {} {}", "Top Sand", "nan"),
        ("{} {} {}", "Sand 2", "-999.25"),
        ('"{}",{},{}', "Top, east", ""),
        (' "{}", {}, {}', "Top", ""),
        ("{};{};{}", "007", ""),
        ("{}\t{}\t{}", "Sand 2", "NULL"),
    ],
)
def test_a_large_table_is_read_as_a_small_one_is(row, name, blank):
    count = 6000
    times = np.arange(count) / 4
    cells = [f"{time:.2f}".replace(".", "," if ";" in row else ".") for time in times]
    cells[3001] = blank
    times[3001] = NAN
    lines = [row.format("Name", "CDP", "Time"), *(row.format(name, cdp, cell) for cdp, cell in enumerate(cells, 1))]
    lines.insert(2900, "# a remark\n")
    table = parse("\n".join([*lines, row.format("Count", count, count)]))
    assert not isinstance(table.rows, list)
    assert table.names == ["Name", "CDP", "Time"]
    assert set(table.texts(0)) == {name}
    np.testing.assert_array_equal(table.numbers(2), times)
    assert (table.lines[0], table.lines[-1], table.rows[-1][1]) == (2, count + 3, str(count))


@pytest.mark.parametrize("damage", ["3000 7 about", "3000 7", "3000 7 1.5 2"])
def test_damage_in_the_middle_of_a_large_table_is_named(damage):
    lines = [f"{row} 7 220.5000" for row in range(1, 6000)]
    lines[2999] = damage
    with pytest.raises(QscatterError, match="line 3000 "):
        parse("\n".join(lines)).numbers(2)


@pytest.mark.parametrize("separator", [",", " "])
def test_a_title_with_a_number_is_no_row(separator):
    table = parse("Well 12\nKB 512.3\nFormation MD\nColony 120\nRex 200\nSparky 300\n".replace(" ", separator))
    assert (table.names, table.texts(0)) == (["Formation", "MD"], ["Colony", "Rex", "Sparky"])
    assert len(table.comments) == 2


def test_headings_that_cannot_be_matched_are_reported():
    with pytest.warns(QscatterWarning, match="do not match its 2 columns"):
        parse("Well Formation MD\nLong Lake Colony 120\nLong Lake Rex 200\n")


def test_a_first_row_that_is_unlike_the_others_is_no_heading():
    table = parse("Well,Top,MD\nA1,Colony,\nA1,Rex,200\nA1,Sparky,300\n")
    assert (table.names, table.texts(1)) == (["Well", "Top", "MD"], ["Colony", "Rex", "Sparky"])
    assert parse("# Name,MD\nA,NaN\nB,330\nC,400\n").texts(0) == ["A", "B", "C"]
    with pytest.raises(QscatterError, match="line 2"):
        parse("Name,MD\nA,210 ft\nB,330\nC,400\n").numbers(1)


def test_the_words_after_the_positions_name_the_horizon():
    assert headings(parse("X Y Upper Grand Rapids (ms)\n1 2 3\n4 5 6\n")) == ["X", "Y", "Upper Grand Rapids [ms]"]


def test_a_dated_title_does_not_choose_the_separator():
    assert parse("Picks of 2019\nCDP, Time\n1, 220\n2, 221\n").rows == [["1", "220"], ["2", "221"]]


def test_western_accents_pass_but_a_stray_byte_is_reported(tmp_path, recwarn):
    path = tmp_path / "tops.csv"
    text = "Name,MD\nForma\u00e7\u00e3o,210\nGr\u00f6\u00dfe,300\n"
    path.write_bytes(text.encode("cp1252"))
    assert load_table(str(path)).texts(0)[0] == "Forma\u00e7\u00e3o"
    assert not recwarn
    path.write_bytes(text.encode() + b"R\xe9x,400\n")
    with pytest.warns(QscatterWarning, match="line 4"):
        load_table(str(path))
