"""Log formulas against examples worked by other means, and Q against logs."""

import csv
from pathlib import Path

import lasio
import numpy as np
import pytest

from qscatter import Axis, petrophysics, read_rsf, write_rsf
from qscatter.rocks.q_relations import mavko_ratio, q_against_logs, regress
from qscatter.rocks.upscaling import upscale


def curves(name):
    values, _, header = read_rsf(name)
    return dict(zip(header["curves"].split(","), values, strict=True))


def test_a_worked_example():
    logs = {"GR": [45], "RHOB": [2155], "NPHI": [0.36], "RT": [20], "DT": [400], "DTS": [1000]}
    found, assumed = petrophysics(logs, grclean=20, grshale=120, dphishale=0.12, nphishale=0.4, rw=0.3, rshale=4)
    # With n = 2, Simandoux's equation is a quadratic in Sw.
    sand = 0.265**2 / 0.3
    shale = 0.25 / 4
    saturation = (np.sqrt(shale**2 + 4 * sand / 20) - shale) / (2 * sand)
    expected = [0.25, 0.33, 0.265, saturation, 0.095 / 0.36, 2500, 1000, 2155, 2.5, 2500 * 2155, 1000 * 2155]
    np.testing.assert_allclose(np.ravel(list(found.values())), expected, 1e-6)
    assert assumed == {"rhomatrix": 2650, "rhofluid": 1000, "a": 1, "m": 2, "n": 2}


def test_saturation_is_recovered_for_constants_that_all_differ():
    """Resistivity is modelled from known saturations in rock of 25% effective porosity and 20% shale."""
    saturation = np.array([0.15, 0.4, 0.9])
    conductivity = 0.25**2.15 * saturation**1.7 / (0.62 * 0.3) + 0.2 * saturation / 5
    logs = {"GR": np.full(3, 40), "NPHI": np.full(3, 0.33), "RT": 1 / conductivity}
    found = petrophysics(logs, grclean=20, grshale=120, nphishale=0.4, rw=0.3, rshale=5, a=0.62, m=2.15, n=1.7)
    np.testing.assert_allclose(found.curves["SW"], saturation, 1e-9)


def test_water_resistivity_comes_from_wet_clean_sand():
    porosity = np.linspace(0.1, 0.35, 20)
    saturation = np.tile([1.0, 0.3], 10)
    archie = 0.62 * 0.3 / (porosity**2.15 * saturation**1.7)
    logs = {"GR": np.full(20, 20), "NPHI": porosity, "RT": archie}
    found = petrophysics(logs, grclean=20, grshale=120, a=0.62, m=2.15, n=1.7)
    assert found.assumed["rw"] == pytest.approx(0.3)
    np.testing.assert_allclose(found.curves["SW"], saturation, 1e-9)


def test_sfpetro_equals_its_function(sh):
    ranges = {"GRC": (20, 130), "RHOZ": (2.0, 2.5), "TNPH": (15, 40), "DTCO": (90, 130), "ILD": (1, 9), "LLD": (5, 60)}
    units = dict(zip(ranges, ["gAPI", "g/cm3", "%", "us/ft", "ohm.m", "ohm.m"], strict=True))
    rng = np.random.default_rng(0)
    logs = {name: rng.uniform(low, high, 200).astype(np.float32) for name, (low, high) in ranges.items()}
    keys = {"curves": ",".join(logs), "units": ",".join(units.values())}
    write_rsf("logs.rsf", list(logs.values()), [Axis(200, 100.0, 0.5, "Depth", "m"), Axis(len(logs))], keys)
    sh("sfpetro < logs.rsf use=RT:LLD rhomatrix=2680 a=0.8 m=1.9 n=2.2 > rocks.rsf")
    expected = petrophysics(logs, units=units, use={"RT": "LLD"}, rhomatrix=2680, a=0.8, m=1.9, n=2.2).curves
    found = curves("rocks.rsf")
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, 1e-6, err_msg=name)
    np.testing.assert_allclose(expected["VP"], 304800 / logs["DTCO"], 1e-6)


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


def test_backus_averages_moduli_where_density_varies():
    logs = {"VP": np.tile([2000.0, 4000.0], 50), "VS": np.full(100, np.nan), "RHO": np.tile([1500.0, 2500.0], 50)}
    mean = upscale(np.arange(100.0), logs, np.array([10]), np.array([50]))
    # The moduli are 6 and 40 GPa, and the mean density is 2000 kg/m3.
    assert mean["VP"] == pytest.approx(np.sqrt(2 / (1 / 6e9 + 1 / 40e9) / 2000))


def test_a_regression_counts_each_layer_once():
    """Ten levels that share a layer's Q tell no more than one, so the error is that of a line through the layers."""
    from scipy import stats

    x = np.array([1.0, 2, 4, 5, 7, 9])
    y = np.array([20.0, 35, 30, 55, 50, 80])
    tops = 100.0 * np.arange(6)
    line = regress(*(np.repeat(values, 10) for values in (x, y, tops, tops + 100)))
    expected = stats.linregress(x, y)
    assert line.error == pytest.approx(stats.t.ppf(0.975, 4) * expected.stderr)
    assert line.independent == pytest.approx(6)


@pytest.mark.parametrize(
    ("name", "sonic", "density", "widest"),
    [("Torosa1Decim.LAS", "BATC", "RHOZ", 12.25 + 2), ("Boreas1Decim.las", "DTCO", "RHOB", 9.1)],
)
def test_public_wells_with_no_hints(sh, data, name, sonic, density, widest):
    result = sh(f"sffromlas las=$D/wells/{name} | sfpetro > rocks.rsf; sftotable < rocks.rsf table=rocks.las")
    assert "assumed" in result.stderr and "in washouts" in result.stderr
    found = curves("rocks.rsf")
    original = lasio.read(data / "wells" / name)
    np.testing.assert_allclose(found["VP"], 304800 / original[sonic], 1e-5)
    # Density is lost only where the hole is wider than `widest`, in inches.
    lost = np.isnan(found["RHO"]) & np.isfinite(original[density])
    assert (original["HDAR"][lost] > widest).all() and lost.sum() < 25
    np.testing.assert_allclose(found["RHO"][~lost], 1000 * original[density][~lost], 1e-5)
    assert 1.5 < np.nanmedian(found["VPVS"]) < 2.2 and 0.05 < np.nanmedian(found["NPHI"]) < 0.4
    assert all(0 <= np.nanmin(found[key]) < np.nanmax(found[key]) <= 1 for key in ("VSH", "PHIT", "PHIE", "SW", "CBW"))
    np.testing.assert_allclose(lasio.read("rocks.las")["PHIE"], found["PHIE"], 1e-6)


def test_q_against_logs_finds_the_trend_and_the_drift(sh):
    logged = Axis(2400, 100.0, 0.5, "Depth", "m")
    levels = Axis(91, 1100.0, -10.0, "Depth", "m")
    sonic = 2000 + logged.values
    write_rsf("logs.rsf", [1e6 / sonic, 2e6 / sonic], [logged, Axis(2)], {"curves": "DTCO,DTSM", "units": "US/M,US/M"})
    q = 0.04 * (2000 + levels.values) - 50
    slowness = (10000 / 50) ** (1 / (np.pi * (0.04 * sonic - 50))) / sonic
    write_rsf("q.rsf", q, [levels], {"frequency": 50})
    write_rsf("picks.rsf", np.interp(levels.values, logged.values, np.cumsum(slowness) * 0.5), [levels])
    Path("tops.txt").write_text("Milk River 400\n$x$ 800\n")
    outputs = "regressions=r.csv tracks=t.svg crossplots=c.png"
    sh(f"sfqlogs < q.rsf logs=logs.rsf picks=picks.rsf qs=q.rsf tops=tops.txt {outputs} > table.rsf")
    found = curves("table.rsf")
    first = next(csv.DictReader(Path("r.csv").read_text().splitlines()))
    assert (first["x"], float(first["slope"])) == ("VP", pytest.approx(0.04, rel=0.01))
    assert found["DRIFTQ"][0] == pytest.approx(found["DRIFT"][0], rel=0.02) and found["DRIFT"][0] > 0.005
    np.testing.assert_allclose(found["MAVKO"], 1.2, 1e-3)
    assert "Milk River" in Path("t.svg").read_text()


@pytest.mark.parametrize(
    ("words", "keys", "options"),
    [
        ("", {"resolution": 21}, {}),
        ("", {"layers": "400,550"}, {"layers": [400, 550]}),
        ("length=70 wave=s sonic=5000", {"layers": "400"}, {"length": 70, "wave": "s", "sonic": 5000}),
    ],
)
def test_sfqlogs_equals_its_function(sh, words, keys, options):
    rng = np.random.default_rng(0)
    logged = Axis(800, 100.0, 1.0, "Depth", "m")
    levels = Axis(51, 200.0, 10.0, "Depth", "m")
    shear_levels = Axis(20, 250.0, 20.0, "Depth", "m")
    logs = {"VP": 2000 + logged.values + rng.integers(-99, 99, logged.n), "VS": 900 + logged.values / 2}
    q = rng.integers(-10, 90, levels.n) + 0.5
    flag = rng.integers(0, 2, levels.n)
    qs = rng.integers(10, 50, shear_levels.n).astype(float)
    qs_flag = rng.integers(0, 2, shear_levels.n)
    picks = np.float32(levels.values / 2400)
    write_rsf("logs.rsf", list(logs.values()), [logged, Axis(2)], {"curves": "VP,VS", "units": "m/s,m/s"})
    write_rsf("q.rsf", q, [levels], {"frequency": 45, **keys})
    write_rsf("flag.rsf", flag.astype(float), [levels])
    write_rsf("qs.rsf", qs, [shear_levels])
    write_rsf("qsflag.rsf", qs_flag.astype(float), [shear_levels])
    write_rsf("picks.rsf", picks, [levels], {"source_offset": 60})
    inputs = "logs=logs.rsf flag=flag.rsf picks=picks.rsf qs=qs.rsf qsflag=qsflag.rsf"
    sh(f"sfqlogs < q.rsf {inputs} {words} regressions=r.csv > table.rsf")
    shear = {"qs": qs, "qs_flag": qs_flag, "qs_depths": shear_levels.values}
    survey = {"flag": flag, "picks": picks, "offset": 60, "frequency": 45}
    result = q_against_logs(q, levels.values, petrophysics(logs).curves, logged.values, **survey, **shear, **options)
    found = curves("table.rsf")
    assert list(found) == list(result.curves)
    np.testing.assert_allclose(list(found.values()), list(result.curves.values()), 1e-5)
    slopes = {
        (row["y"], row["x"]): float(row["slope"]) for row in csv.DictReader(Path("r.csv").read_text().splitlines())
    }
    assert slopes == pytest.approx({names: line.slope for names, line in result.regressions.items() if line}, rel=1e-5)
    assert np.array_equal(np.isfinite(result.trusted["Q"]), (q > 0) & (flag == 0))
