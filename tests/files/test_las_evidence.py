"""Curves, units, datums and nulls of LAS files are chosen by evidence; and LAS 3.0."""

import warnings

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from qscatter import QscatterError, read_las
from qscatter.signal.units import datum_of, parse_unit, unit_factor

SONIC = np.array([400.0, 410, 420])
DEPTHS = np.array([100.0, 101, 102])


def las(curves, index="DEPT.M :", depths=DEPTHS, well=""):
    rows = "\n".join(" ".join(map(str, row)) for row in zip(depths, *curves.values(), strict=True))
    listed = "\n".join([index, *curves])
    return f"~V\nVERS. 2.0 :\n~W\nNULL. -999.25 :\n{well}\n~C\n{listed}\n~A\n{rows}\n"


@pytest.fixture
def read(tmp_path, caplog):
    def read_text(text, **options):
        (tmp_path / "a.las").write_text(text)
        caplog.clear()
        with warnings.catch_warnings(record=True, action="always") as caught:
            values, axes, header = read_las(tmp_path / "a.las", **options)
        said = " ".join([*caplog.messages, *(str(warning.message) for warning in caught)])
        return dict(zip(header["curves"].split(","), np.atleast_2d(values), strict=True)), axes[0].values, said

    return read_text


@pytest.mark.parametrize(
    ("unit", "target", "factor", "datum"),
    [
        ("mKB", "m", 1, "kb"),
        ("ftKB", "m", 0.3048, "kb"),
        ("m MD", "m", 1, ""),
        ("m TVDSS", "m", 1, "sea"),
        ("ft SS", "m", 0.3048, "sea"),
        ("m below ground", "m", 1, "ground"),
        ("0.1 in", "m", 0.00254, ""),
        ("ms TWT", "s", 1e-3, ""),
        ("mmho/m", "mS/m", 1, ""),
        ("uS/ft", "us/m", 1 / 0.3048, ""),
    ],
)
def test_units_and_their_datums(unit, target, factor, datum):
    assert (unit_factor(unit, target), datum_of(unit)) == (pytest.approx(factor), datum)


@pytest.mark.parametrize("word", ["MD", "TVDSS", "in", "Thickness", "Start", "Class"])
def test_other_words_are_no_units(word):
    assert parse_unit(word) is None and datum_of(word) == ("sea" if word == "TVDSS" else "")


@pytest.mark.parametrize(
    ("curves", "kind", "expected", "said"),
    [
        ({"Son.usec/m :": SONIC}, "DT", SONIC, ""),
        ({"GAMN.API :": SONIC / 10}, "GR", SONIC / 10, ""),
        ({"GAMM.cps :": SONIC * 10}, "GR", SONIC * 10, ""),
        ({"X1.US/M : Compressional slowness": SONIC}, "DT", SONIC, ""),
        ({"DT. : Sonic (us/ft)": SONIC / 3}, "DT", SONIC / 3 / 0.3048, "us/ft"),
        ({"# DT in us/m, GR in API\nDT. :": SONIC / 3}, "DT", SONIC / 3, "us/m"),
        ({"DT. US/F :": SONIC / 3}, "DT", SONIC / 3 / 0.3048, "US/F"),
        ({"DT.US/M : Shear": SONIC * 1.7, "AC.US/M :": SONIC}, "DT", SONIC, "AC"),
        ({"DT.US/M : Shear": SONIC * 1.7, "AC.US/M :": SONIC}, "DTS", SONIC * 1.7, "AC"),
        ({"DT.S :": SONIC, "DTCO.US/M :": SONIC + 1}, "DT", SONIC + 1, "DTCO"),
        ({"DT.US/M :": [0, 0, 400], "DTCO.US/M :": SONIC}, "DT", SONIC, "DTCO"),
        ({"NEUT.CPS :": SONIC, "SNP.% :": SONIC / 20}, "NPHI", SONIC / 2000, "SNP"),
        ({"RES.OHMM : Shallow": SONIC, "RES.OHMM : Deep": SONIC / 2}, "RT", SONIC / 2, "RES_2"),
        ({"ILD.MMHO/M :": SONIC}, "RT", 1000 / SONIC, "conductivity"),
        ({"CILD.MS/M :": SONIC}, "RT", 1000 / SONIC, "conductivity"),
        ({"ILD. : Deep induction, mS/m": SONIC}, "RT", 1000 / SONIC, "conductivity"),
        ({"COND.MMHO :": SONIC, "RESD.OHMM :": SONIC}, "RT", SONIC, "RESD"),
        ({"NPHI.% :": [0, 0, 30]}, "NPHI", [0, 0, 0.3], ""),
    ],
)
def test_the_curve_and_its_unit(read, curves, kind, expected, said):
    found, _, messages = read(las(curves))
    np.testing.assert_allclose(found[kind], expected, 1e-6)
    assert said in messages and bool(said) == bool(messages)


def test_of_two_curves_known_only_by_description_neither_is_guessed(read):
    text = las({"X1.US/M : Sonic": SONIC, "X2.US/M : Sonic": SONIC + 50})
    curves, _, said = read(text)
    assert "DT" not in curves and "use=DT:" in said
    assert read(text, use={"DT": "X2"})[0]["DT"][0] == 450


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(order=st.permutations(range(5)), feet=st.booleans())
def test_the_order_of_the_curves_is_no_evidence(read, order, feet):
    sonic = ("DTCO.US/F :", SONIC * 0.3048) if feet else ("DTCO.US/M :", SONIC)
    curves = [
        sonic,
        ("DT.US/M :", SONIC * 0),
        ("SON.US/M :", SONIC + 9),
        ("CILD.MMHO/M :", SONIC),
        ("ILD.OHMM :", DEPTHS),
    ]
    found, _, _ = read(las(dict(curves[k] for k in order)))
    np.testing.assert_allclose([found["DT"], found["RT"]], [SONIC, DEPTHS], 1e-6)


@pytest.mark.parametrize(
    ("index", "depths", "well", "options", "top"),
    [
        ("DEPT.mKB :", DEPTHS, "", {}, 100),
        ("DEPT.ft KB :", DEPTHS, "", {}, 30.48),
        ("TDEP.0.1 in :", DEPTHS, "STRT.0.1 in 100 :", {}, 0.254),
        ("TDEP..1IN :", DEPTHS, "", {}, 0.254),
        ("DEPT. : Depth (ft)", DEPTHS, "", {}, 30.48),
        ("DEPT. :", DEPTHS, "# All depths in feet", {}, 30.48),
        ("DEPT.M : Depth", DEPTHS, "# Depths in feet were converted\nEKB.M 600 :", {}, 100),
        ("DEPT.M :", -DEPTHS, "", {}, 100),
        ("TVDSS.M :", -DEPTHS, "", {}, 100),
        ("TVDSS.M :", DEPTHS, "", {}, 100),
        ("TVDSS.M :", -DEPTHS, "EKB.FT 100 :", {}, 130.48),
        ("TVDSS.M :", DEPTHS, "KB. 30.0 M :", {}, 130),
        ("TVDSS.M :", DEPTHS, "EKB.M 30 :", {"kb": 0}, 100),
        ("TVDSS.M :", 1 - DEPTHS + 100, "EKB.M 600 :", {}, 599),
        ("ELEV.M :", 400 - DEPTHS, "EKB.M 600 :", {}, 300),
        ("TVDSS.M :", 400 - DEPTHS, "EKB.M 600 :", {"positive": "up"}, 300),
        ("TVDSS.M :", DEPTHS - 400, "", {"positive": "down", "kb": 600}, 300),
    ],
)
def test_the_index_becomes_depth(read, index, depths, well, options, top):
    curves, found, _ = read(las({"DT.US/M :": SONIC}, index, depths, well), **options)
    assert found[0] == pytest.approx(top) and curves["DT"].tolist() == SONIC.tolist()


@pytest.mark.parametrize(
    ("index", "depths", "well", "parameter"),
    [
        ("TVDSS.M :", 400 - DEPTHS, "EKB.M 600 :", "positive="),
        ("TIME.MS :", DEPTHS, "", "is a time"),
        ("TWT. :", DEPTHS, "STRT.M 100 :", "is a time"),
        ("DEPT.FT :", DEPTHS, "STRT.M 100 :", "depthunit="),
        ("DEPT.M :", [100, -999.25, 102], "", "no depth"),
    ],
)
def test_an_index_in_doubt_is_refused(read, index, depths, well, parameter):
    with pytest.raises(QscatterError, match=parameter):
        read(las({"DT.US/M :": SONIC}, index, depths, well))


def test_a_time_index_gives_way_to_a_depth(read):
    text = las({"TVD.M :": DEPTHS - 5, "MD.M :": DEPTHS, "DT.US/M :": SONIC}, "TIME.S :", [1, 2, 3])
    _, depths, said = read(text)
    assert depths.tolist() == DEPTHS.tolist() and "MD" in said
    assert read(text, index="tvd")[1][0] == 95


@pytest.mark.parametrize("null", [999.25, 9999, -9999, -999.9, -32767, 1e30])
def test_undeclared_nulls_are_counted(read, null):
    curves, _, said = read(las({"SP.MV :": [5, null, 7], "RT.OHMM :": [null, 20, 30]}))
    assert np.isnan([curves["SP"][1], curves["RT"][0]]).all() and "1 in SP" in said and "1 in RT" in said


@pytest.mark.parametrize("null", [999.25, 9999])
def test_a_depth_is_never_a_null(read, null):
    depths = null + np.array([-0.25, 0, 0.25])
    curves, found, said = read(las({"TVD.M :": depths, "TVDSS.M :": -depths}, depths=depths), null=null)
    np.testing.assert_allclose([found, curves["TVD"], -curves["TVDSS"]], [depths] * 3)
    assert not said


def las3(*sections, delimiter="COMMA"):
    tops = "~Tops_Definition\nTOPN. : {S}\nTOPT.M : {F}\n~Tops_Data | Tops_Definition\nMcMurray,101"
    core = "~Core_Definition\nCORT.M : {F}\nPOR.% : {F}\n~Core_Data[1] | Core_Definition\n100,33"
    head = f"~Version\nVERS. 3.0 :\nWRAP. NO :\nDLM. {delimiter} :\n~Well\nNULL. -999.25 :"
    return "\n".join([head, core, *sections, tops])


@pytest.mark.parametrize(("delimiter", "mark"), [("COMMA", ","), ("TAB", "\t"), ("SPACE", " ")])
@pytest.mark.parametrize("titles", [("~Log_Definition", "~Log_Data | Log_Definition"), ("~Curve", "~ASCII")])
def test_version_3(read, delimiter, mark, titles):
    curves = "DEPT.M : {F}\nLITH. : Rock {S}\nDT.US/M : Sonic {F10.4} | Run[1]\nE[1].ms : {A:0}\nE[2].ms : {A:5}"
    gap = "-999.25" if mark == " " else ""
    rows = [["100", '"sand, oily"', "400", "1", "2"], ["101", "shale", gap, "3", "4"]]
    text = las3(titles[0], curves, titles[1], *map(mark.join, rows), delimiter=delimiter)
    found, depths, _ = read(text)
    assert list(found) == ["DT", "E[1]", "E[2]"] and depths.tolist() == [100, 101]
    np.testing.assert_array_equal(list(found.values()), [[400, np.nan], [1, 3], [2, 4]])


def test_runs_are_spliced_unless_they_disagree(read):
    def runs(top):
        first = "~Log_Definition[1]\nDEPT.M :\nDT.US/M :\n~Log_Data[1] | Log_Definition[1]\n100,400\n101,410"
        second = "~Log_Definition[2]\nDEPT.M :\nGR.API :\nDT.US/F :\n~Log_Data[2] | Log_Definition[2]"
        return las3(first, second, f"{top},50,152.4\n{top + 1},60,152.4")

    curves, depths, said = read(runs(103))
    np.testing.assert_allclose(curves["DT"], [400, 410, np.nan, 500, 500], 1e-6)
    assert depths.tolist() == [100, 101, 102, 103, 104] and curves["GR"][3] == 50 and "spliced" in said
    with pytest.raises(QscatterError, match="logrun="):
        read(runs(100))
    assert read(runs(100), logrun=2)[0]["DT"][0] == pytest.approx(500)
