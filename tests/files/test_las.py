"""LAS files as they come."""

import contextlib
import warnings
from pathlib import Path

import lasio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qscatter import QscatterError, read_rsf
from qscatter.files.las.reader import parse_las


def las(curves="DT.US/M RHOB.K/M3", rows="100 400 2100\n101 410 2200\n102 -999.25 2300", depth="M", wrap="NO"):
    listed = "\n".join(f"{curve} : log" for curve in curves.split())
    well = "~W\nNULL. -999.25 :\nWELL. Côté 1 : name"
    return f"~V\nVERS. 2.0 :\nWRAP. {wrap} :\n{well}\n~C\nDEPT.{depth} :\n{listed}\n~A\n{rows}\n"


def read(sh, text, options="", encoding="utf-8"):
    Path("a.las").write_bytes(text.encode(encoding))
    messages = sh(f"sffromlas las=a.las {options} > a.rsf").stderr
    values, axes, header = read_rsf("a.rsf")
    return dict(zip(header["curves"].split(","), values, strict=True)), axes[0], header, messages


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (las().replace("\n", "\r\n"), "cp1252"),
        (las(rows="102\t\t2300\n101\t410\t2200\n100\t400\t2100"), "utf-16"),
        (las(rows="100,0 400,0 2100,0\n101,0 410,0 2200,0\n102,0 -999,25 2300,0"), "utf-8-sig"),
        (las(rows="100\n400 2100\n101\n410 2200\n102\n-9999 2300", wrap="YES"), "utf-8"),
        (las(rows="100,400,2100\n101,410,2200\n102,1e30,2300"), "utf-8"),
        (las("AC. DEN.", "100 400 2.1\n101 410 2.2\n102.0-999.25 2.3"), "utf-8"),
        (las("dtco.us/ft RHOZ.G/C3", "100 121.92 2.1\n# note\n101 124.968 2.2\n102 NaN 2.3"), "utf-8"),
    ],
)
def test_one_well_in_many_forms(sh, text, encoding):
    curves, depth, header, _ = read(sh, text, encoding=encoding)
    np.testing.assert_allclose(
        [curves["DT"], curves["RHOB"], depth.values], [[400, 410, np.nan], [2100, 2200, 2300], [100, 101, 102]], 1e-6
    )
    assert header["well"] == "Côté 1" and header["units"] == "us/m,kg/m3"


def test_feet_uneven_steps_repeats_and_empty_curves(sh):
    rows = "\n".join(f"{z} {z} -999.25 {2 * z}" for z in (10, 11, 12, 13.5, 14, 15, 30))
    curves, depth, _, messages = read(sh, las("X.OHMM GR.GAPI X.OHMM", rows, "FT"))
    assert (depth.o, depth.d) == pytest.approx((3.048, 0.3048)) and "GR" in messages
    np.testing.assert_allclose(curves["X_2"], [20, 22, 24, 26, 28, 30, *[np.nan] * 14, 60])


def test_values_that_contradict_their_unit_are_not_converted(sh):
    text = las("DT.US/F RHOB.K/M3", "1 335 2100\n2 335 2100")
    curves, _, header, messages = read(sh, text)
    assert curves["DT"][0] == 335 and header["units"].startswith("US/F") and "units=DT:us/m" in messages
    assert "VP" in sh("sfpetro < a.rsf > b.rsf").stderr and np.isnan(read_rsf("b.rsf").data[5]).all()
    assert not read(sh, text, "units=DT:us/m")[3]
    sh("sfpetro < a.rsf > b.rsf")
    assert read_rsf("b.rsf").data[5, 0] == pytest.approx(1e6 / 335)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (las(rows="100 400 2100\n101 410\n102 400 2300"), "line 13"),
        (las(rows="100\n400 2100\n101\n410", wrap="YES"), "truncated"),
        (las().partition("~A")[0], "~A"),
        (las(depth=""), "depthunit="),
        (las().replace("2.0", "3.0").replace("~A", "~Tops_Data"), "3.0"),
    ],
)
def test_refusals(sh, text, cause):
    Path("a.las").write_text(text)
    sh.refuses("sffromlas las=a.las > a.rsf", cause)


def test_every_public_file_agrees_with_lasio(sh, data):
    for path in sorted((data / "las").iterdir()):
        sh(f"sffromlas las={path} > a.rsf")
        values, (depth, *_), header = read_rsf("a.rsf")
        theirs = lasio.read(path, encoding="latin-1" if "iso" in path.name else "utf-8-sig")
        order = np.argsort(theirs.index)
        np.testing.assert_allclose(depth.values[[0, -1]], theirs.depth_m[order[[0, -1]]], atol=1e-3)
        for ours, unit, curve in zip(np.atleast_2d(values), header["units"].split(","), theirs.curves[1:], strict=True):
            expected = np.where(np.isin(curve.data, (-9999, -999.25)), np.nan, curve.data)[order]
            factor = {"US/F": 1 / 0.3048, "US/FT": 1 / 0.3048, "G/C3": 1000, "GM/CC": 1000, "LPU": 0.01, "PERCNT": 0.01}
            expected *= factor.get(curve.unit, 1) if unit != curve.unit else 1
            np.testing.assert_allclose(ours, expected, 1e-5, err_msg=f"{path.name} {curve.mnemonic}")


@given(
    st.integers(0, 150),
    st.integers(0, 12),
    st.sampled_from([*"~.:\n\t,-#", "~A", "~C", "1e999", ""]) | st.text(max_size=4),
)
def test_any_damage_gives_logs_or_our_error(place, length, insert):
    with contextlib.suppress(QscatterError), warnings.catch_warnings(action="ignore"):
        well = parse_las(las()[:place] + insert + las()[place + length :], "text")
        assert well.values.shape == (len(well.names), well.depth.n) and well.depth.d > 0
