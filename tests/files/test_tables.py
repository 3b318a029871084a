"""Text tables, as packages and spreadsheets save them."""

import contextlib
import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qscatter import Axis, QscatterError, read_rsf, write_rsf
from qscatter.files.tables.reader import parse_table

HORIZON = [[0.4105, 0.4115], [0.4205, np.nan]]
FORMS = {
    "plain": "10 5 410.5\n10 7 411.5\n11 5 420.5\n11 7 1e30\n",
    "seconds": "# top of sand\nINLINE,XLINE,TWT\n10,5,0.4105\n10,7,0.4115\n11,5,0.4205\n11,7,\n",
    "european": "Horizon 2019\r\n\r\nCrossline;Inline;Time (ms)\r\n"
    "5;10;410,5\r\n7;10;411,5\r\n5;11;420,5\r\n7;11;-999,25\r\n;;\r\n",
    "map": "x\ty\tz\n500050\t6200200\t410.5\n500070\t6200200\t411.5\n500050\t6200220\t420.5\n",
    "bare map": "500050.0 6200200.0 410.5\n500070.0 6200200.0 411.5\n500050.0 6200220.0 420.5\n",
    "charisma": "".join(
        f"INLINE : {i} XLINE : {x} {5e5 + 10 * x} {62e5 + 20 * i} {t}\n"
        for i, x, t in [(10, 5, 410.5), (10, 7, 411.5), (11, 5, 420.5)]
    ),
}


@pytest.fixture
def cube(sh):
    axes = [Axis(300, 0.0, 0.002, "Time", "s"), Axis(2, 5.0, 2.0, "Crossline"), Axis(2, 10.0, 1.0, "Inline")]
    write_rsf("cube.rsf", np.zeros((2, 2, 300)), axes, {"map_transform": "5e5,10,0,62e5,0,20"})


@pytest.mark.parametrize(
    ("form", "encoding"), list(zip(FORMS, ["utf-8", "utf-8-sig", "cp1252", "utf-16", "ascii", "ascii"], strict=True))
)
def test_one_horizon_in_many_forms(sh, cube, form, encoding):
    Path("h.txt").write_bytes(FORMS[form].encode(encoding))
    assert "1 of 4" in sh("sffromtable table=h.txt like=cube.rsf > h.rsf").stderr
    np.testing.assert_allclose(read_rsf("h.rsf").data, HORIZON, 1e-6)


@pytest.mark.parametrize("ending", ["csv", "xyz"])
def test_a_map_goes_out_and_comes_back(sh, cube, ending):
    Path("h.txt").write_text(FORMS["plain"])
    sh(f"sffromtable table=h.txt like=cube.rsf | sftotable table=h.{ending}")
    sh(f"sffromtable table=h.{ending} like=cube.rsf > h.rsf")
    np.testing.assert_allclose(read_rsf("h.rsf").data, HORIZON, 1e-6)


def test_the_five_public_exports_give_one_horizon(sh, data):
    rows = np.loadtxt(data / "horizons/Segment_XY-and-ILXL_Multi-line-header.dat", comments=("#", '"'))
    xy = rows[:, :2]
    lines = rows[:, 2:4]  # inline, crossline
    times = rows[:, 4]  # ms
    # (x, y) = (1, crossline, inline) @ transform
    transform, *_ = np.linalg.lstsq(np.c_[np.ones(len(rows)), lines[:, ::-1]], xy)
    steps = [np.diff(np.unique(numbers)).min() for numbers in lines.T]
    inline, crossline = (
        Axis(int(np.ptp(numbers) / step) + 1, numbers.min(), step, label)
        for numbers, step, label in zip(lines.T, steps, ("Inline", "Crossline"), strict=True)
    )
    axes = [Axis(40, 0.0, 0.05, "Time", "s"), crossline, inline]
    header = {"map_transform": ",".join(map(str, transform.T.ravel()))}
    write_rsf("cube.rsf", np.zeros((inline.n, crossline.n, 40)), axes, header)
    inline_index, crossline_index = ((lines - lines.min(axis=0)) / steps).astype(int).T
    expected = np.full((inline.n, crossline.n), np.nan)
    expected[inline_index, crossline_index] = np.where(times < 1e29, times / 1000, np.nan)
    for path in (data / "horizons").glob("*.dat"):
        sh(f"sffromtable table={path} like=cube.rsf > h.rsf")
        landed = read_rsf("h.rsf").data
        assert np.isfinite(landed).sum() > 0.9 * np.isfinite(expected).sum()
        assert np.nanmax(np.abs(landed - expected)) < 2e-5, path.name


def test_a_checkshot_whose_rows_are_comments(sh, data):
    sh("sffromtable table=$D/wells/Boreas1_vel.txt > v.rsf")
    table = read_rsf("v.rsf")
    np.testing.assert_allclose(table.data[:, 0], [507.1, 486.0, 0.3201, 522.3, 501.2, 0.3277], 1e-6)
    assert table.header["curves"].startswith("Depth,TVD SS,OWT")


def test_ambiguity_and_damage_are_named(sh):
    Path("a.txt").write_text("depth;time\n1,234;5\n2,345;6\n")
    sh.refuses("sffromtable table=a.txt > a.rsf", "decimal=")
    Path("b.txt").write_text("1 2.5\n2 3.5\n3 4.5\n4 5.5 6\n")
    sh.refuses("sffromtable table=b.txt > a.rsf", "line 4")


@pytest.mark.parametrize("row", ["Top,#DIV/0!", "Top,about 617.5", "#REF!,617.5,"])
def test_a_damaged_first_row_is_not_taken_for_a_heading(row):
    text = f"Name,Depth\n{row}\nBase,781.5\nEnd,900.5\n"
    if row.startswith("#"):
        assert parse_table(text, "text").numbers(1).tolist() == [617.5, 781.5, 900.5]
    else:
        with pytest.raises(QscatterError, match="line 2"):
            parse_table(text, "text").numbers(1)


def test_a_label_is_no_formula(sh):
    write_rsf("a.rsf", [1.0], [Axis(1, label="@x")], {"label": '=HYPERLINK("x"),1'})
    sh("sftotable < a.rsf table=a.csv")
    assert next(csv.reader(Path("a.csv").read_text().splitlines())) == ["'@x", '\'=HYPERLINK("x"),1']


PIECES = st.sampled_from(
    [*'\n\n\n,,;;\t  #"|', "1", "2.5", "3,5", "-999.25", "1e30", "x", "Depth (m)", "NaN", "PROFILE"]
)


@given(st.lists(PIECES | st.text(max_size=3), max_size=40).map("".join))
def test_any_text_gives_a_table_or_our_error(text):
    with contextlib.suppress(QscatterError):
        table = parse_table(text, "text")
        assert table.rows and all(len(table.numbers(column)) == len(table.rows) for column in table.numeric_columns)


@given(
    st.lists(st.lists(st.integers(-9000, 90000), min_size=3, max_size=3), min_size=2, max_size=6),
    st.sampled_from([(" ", "."), (",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", ","), ("|", ".")]),
    st.sampled_from(["", "Picks of 2019\n", "# a comment\n\n"]),
)
def test_numbers_survive_any_dialect(rows, dialect, title):
    separator, mark = dialect
    body = "\n".join(separator.join(f"{value / 100:.2f}".replace(".", mark) for value in row) for row in rows)
    table = parse_table(title + separator.join("abc") + "\n" + body, "text")
    assert table.names == ["a", "b", "c"]
    np.testing.assert_allclose(np.transpose([table.numbers(k) for k in range(3)]), np.array(rows) / 100)
