"""Log formulas against examples worked by other means, and Q against logs."""

import csv
from pathlib import Path

import lasio
import numpy as np
import pytest

from qscatter import Axis, petrophysics, read_rsf, write_rsf
from qscatter.rocks.q_relations import mavko_ratio, upscale


def curves(name):
    values, _, header = read_rsf(name)
    return dict(zip(header["curves"].split(","), values, strict=True))


def test_a_worked_example():
    logs = {"GR": [45], "RHOB": [2155], "NPHI": [0.36], "RT": [20], "DT": [400], "DTS": [1000]}
    found, assumed = petrophysics(logs, grclean=20, grshale=120, dphishale=0.12, nphishale=0.4, rw=0.3, rshale=4)
    sand, shale = 0.265**2 / 0.3, 0.25 / 4
    saturation = (np.sqrt(shale**2 + 4 * sand / 20) - shale) / (2 * sand)
    expected = [0.25, 0.33, 0.265, saturation, 0.095 / 0.36, 2500, 1000, 2155, 2.5, 2500 * 2155, 1000 * 2155]
    np.testing.assert_allclose(np.ravel(list(found.values())), expected, 1e-6)
    assert assumed == {"rhomatrix": 2650, "rhofluid": 1000, "a": 1, "m": 2, "n": 2}


def test_a_porosity_log_stands_in_for_density_and_the_rest_is_nan():
    found = petrophysics({"DPHI": [0.3, 0.2]}).curves
    np.testing.assert_allclose([found["RHO"], found["PHIT"]], [[2155, 2320], [0.3, 0.2]])
    assert np.isnan([found[name] for name in ("VSH", "SW", "VP")]).all()


def test_mavko_and_backus():
    np.testing.assert_allclose(mavko_ratio(np.sqrt([3, 4, 9])), [0.2917, 0.8333, 4.2535], atol=1e-4)
    velocity = np.tile([2000.0, 3000.0], 50)
    mean = upscale(
        np.arange(100.0),
        {"VP": velocity, "VS": velocity / 2, "RHO": np.full(100, 2000.0)},
        np.array([10]),
        np.array([50]),
    )
    assert mean["VP"] == pytest.approx((0.5 / 2000**2 + 0.5 / 3000**2) ** -0.5) and mean["VPVS"] == pytest.approx(2)


@pytest.mark.parametrize(
    ("name", "sonic", "density"), [("Torosa1Decim.LAS", "BATC", "RHOZ"), ("Boreas1Decim.las", "DTCO", "RHOB")]
)
def test_public_wells_with_no_hints(sh, data, name, sonic, density):
    result = sh(f"sffromlas las=$D/wells/{name} | sfpetro > rocks.rsf; sftotable < rocks.rsf table=rocks.las")
    assert "assumed" in result.stderr and "warning" not in result.stderr
    found, original = curves("rocks.rsf"), lasio.read(data / "wells" / name)
    np.testing.assert_allclose(found["VP"], 304800 / original[sonic], 1e-5)
    np.testing.assert_allclose(found["RHO"], 1000 * original[density], 1e-5)
    assert 1.5 < np.nanmedian(found["VPVS"]) < 2.2 and 0.05 < np.nanmedian(found["NPHI"]) < 0.4
    assert all(0 <= np.nanmin(found[key]) < np.nanmax(found[key]) <= 1 for key in ("VSH", "PHIT", "PHIE", "SW", "CBW"))
    np.testing.assert_allclose(lasio.read("rocks.las")["PHIE"], found["PHIE"], 1e-6)


def test_q_against_logs_finds_the_trend_and_the_drift(sh):
    logged, levels = Axis(2400, 100.0, 0.5, "Depth", "m"), Axis(91, 1100.0, -10.0, "Depth", "m")
    sonic = 2000 + logged.values
    write_rsf("logs.rsf", [1e6 / sonic, 2e6 / sonic], [logged, Axis(2)], {"curves": "DTCO,DTSM", "units": "US/M,US/M"})
    q = 0.04 * (2000 + levels.values) - 50
    slowness = (10000 / 50) ** (1 / (np.pi * (0.04 * sonic - 50))) / sonic
    write_rsf("q.rsf", q, [levels], {"frequency": 50})
    write_rsf("picks.rsf", np.interp(levels.values, logged.values, np.cumsum(slowness) * 0.5), [levels])
    Path("tops.txt").write_text("Milk River 400\n$x$ 800\n")
    outputs = "regressions=r.csv tracks=t.svg crossplots=c.png"
    sh(f"sfqlogs < q.rsf logs=logs.rsf picks=picks.rsf qs=q.rsf tops=tops.txt {outputs} > table.rsf")
    found, first = curves("table.rsf"), next(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert (first["x"], float(first["slope"])) == ("VP", pytest.approx(0.04, rel=0.01))
    assert found["DRIFTQ"][0] == pytest.approx(found["DRIFT"][0], rel=0.02) and found["DRIFT"][0] > 0.005
    np.testing.assert_allclose(found["MAVKO"], 1.2, 1e-3)
    assert "Milk River" in Path("t.svg").read_text()
