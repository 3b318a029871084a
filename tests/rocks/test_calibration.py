"""The calibration, on a true rock that is a table of another shape than the equations."""

from pathlib import Path

import numpy as np
import pytest

from qscatter import (
    Axis,
    QscatterError,
    QscatterWarning,
    classify,
    estimate_temperature,
    estimate_viscosity,
    fit_rock,
    read_rsf,
    steam_template,
    write_rsf,
)

# The true rock softens late and less than the equations' does, and has its peak of loss in hotter rock.
TEMPERATURE = [10, 40, 80, 120, 160, 200, 234]
VP = [2330, 2300, 2210, 2080, 1990, 1940, 1915]
INVERSE_Q = [0.02, 0.024, 0.04, 0.06, 0.05, 0.035, 0.028]
COLD_VP = 2350
X = Axis(200, 0.0, 5.0, "X", "m")
DEPTH = np.linspace(200, 250, 26)
RESERVOIR = {"top": 200, "base": 250}


def field(seed):
    """Temperatures (trace, depth), noisy maps of t* and delay, and three wells: warm, hot and hotter."""
    rng = np.random.default_rng(seed)
    peak = rng.uniform(30, 225, (X.n, 1))
    reach = rng.uniform(0.4, 3, (X.n, 1))
    heat = 10 + (peak - 10) * np.exp(-((np.linspace(0, 1, len(DEPTH)) / reach) ** 2))
    vp = np.interp(heat, TEMPERATURE, VP)
    loss = np.interp(heat, TEMPERATURE, INVERSE_Q)
    delay = 100 * (1 / vp - 1 / COLD_VP).mean(1) + rng.normal(0, 2.5e-4, X.n)
    tstar = 100 * (loss / vp - INVERSE_Q[0] / COLD_VP).mean(1) + rng.normal(0, 2.5e-4, X.n)
    traces = np.argsort(heat.mean(1))[[40, 110, 180]]
    wells = {
        "well": np.repeat(["A", "B", "C"], len(DEPTH)),
        "position": np.repeat(X.values[traces], len(DEPTH)),
        "depth": np.tile(DEPTH, 3),
        "temperature": heat[traces].ravel(),
    }
    return heat, tstar, delay, wells


def cold_logs():
    depth = np.arange(180, 270, 0.5)
    beds = np.sin(depth)
    return {"DEPTH": depth, "VP": COLD_VP + 40 * beds, "VS": 880 + 20 * beds, "RHO": 2100 + 25 * beds}


def accuracy(seed, thickness=50):
    """The share within 25 C and the coverage, away from the wells: calibrated, then not; and the fit."""
    heat, tstar, delay, wells = field(seed)
    fitted = fit_rock(tstar, delay, axes=[X], tstar=True, wells=wells, logs=cold_logs(), **RESERVOIR)
    away = ~np.isin(X.values, wells["position"])
    truth = heat.mean(1)[away]
    scores = []
    for template in (fitted.template, None):
        found = estimate_viscosity(tstar[away], delay[away], thickness, tstar=True, template=template)
        estimate, low, high = found.temperature
        scores.append((np.mean(np.abs(estimate - truth) < 25), np.mean((low <= truth) & (truth <= high))))
    return *scores, fitted


@pytest.mark.parametrize(("seed", "thickness"), [(0, 50), (1, 45), (2, 55)])
def test_three_wells_calibrate_a_rock_of_another_shape(seed, thickness):
    (within, covered), (control_within, control_covered), fitted = accuracy(seed, thickness)
    assert within >= 0.8 > control_within
    assert covered >= 0.85 > control_covered
    assert fitted.score < fitted.uncalibrated


def test_a_well_left_out_has_no_say_in_its_own_estimate():
    _, tstar, delay, wells = field(0)
    warmer = wells | {"temperature": wells["temperature"] + 20 * (wells["well"] == "A")}
    first, second = (fit_rock(tstar, delay, axes=[X], tstar=True, wells=w, **RESERVOIR) for w in (wells, warmer))
    assert second.wells[0].estimate == first.wells[0].estimate
    assert second.wells[1].estimate != first.wells[1].estimate


def test_logs_set_the_cold_rock():
    sand = {name: curves[1, 0] for name, curves in fit_rock(logs=cold_logs(), **RESERVOIR).template.items()}
    np.testing.assert_allclose([sand["VP"], sand["VS"], sand["RHO"]], [COLD_VP, 880, 2100], 0.01)
    assert steam_template()["VS"][1, 0] > 1.05 * 880


def test_measured_viscosities_reach_the_estimate():
    # Cold Lake bitumen, as Environment Canada measured it.
    template = fit_rock(viscosities=[[0, 3e6], [15, 2.35e5]]).template
    assert template["VISCOSITY"][0, 0] == pytest.approx(5.5e5, rel=0.1)
    found = estimate_viscosity(0.0, 0.0, 50, tstar=True, template=template)
    assert found.viscosity[2] == pytest.approx(template["VISCOSITY"][0, 4], rel=0.01)
    with pytest.raises(QscatterError, match="does not fall"):
        fit_rock(viscosities=[[20, 100], [80, 5000]])


def write_files(tstar, delay, wells):
    write_rsf("tstar.rsf", 1000 * tstar, [X], {"unit": "ms"})
    write_rsf("delay.rsf", delay, [X], {"unit": "s"})
    rows = [
        f"{name},{x},{depth},{celsius + 273.15:.5f}" for name, x, depth, celsius in zip(*wells.values(), strict=True)
    ]
    Path("wells.csv").write_text("\n".join(["Well,X (m),Depth (m),Temperature (K)", *rows]))
    Path("oil.csv").write_text("Temperature (C),Viscosity (Pa s)\n20,400\n100,0.25\n")
    depth, *curves = cold_logs().values()
    keys = {"curves": "VP,VS,RHOB", "units": "m/s,m/s,kg/m3"}
    write_rsf("logs.rsf", curves, [Axis(len(depth), 180.0, 0.5, "Depth", "m"), Axis(3, label="Curve")], keys)


def test_the_program_equals_the_function_and_feeds_the_others(sh):
    _, tstar, delay, wells = field(0)
    write_files(tstar, delay, wells)
    result = sh(
        "sffitrock logs=logs.rsf top=200 base=250 wells=wells.csv change=tstar.rsf shift=delay.rsf "
        "viscosities=oil.csv > fitted.rsf"
    )
    assert "well B averages" in result.stderr
    options = {"wells": wells, "logs": cold_logs(), "viscosities": [[20, 4e5], [100, 250]], **RESERVOIR}
    fitted = fit_rock(read_rsf("tstar.rsf"), read_rsf("delay.rsf"), **options)
    written = read_rsf("fitted.rsf")
    assert float(written.header["score"]) == pytest.approx(fitted.score, abs=0.05)
    for curve, expected in zip(written.data.swapaxes(0, 1), fitted.template.values(), strict=True):
        np.testing.assert_allclose(curve, expected, atol=1e-3 * np.abs(expected).max())

    sh(
        "sfviscosity < tstar.rsf shift=delay.rsf thickness=50 thicknesserror=3 template=fitted.rsf "
        "temperature=t.rsf > v.rsf"
    )
    expected = estimate_viscosity(tstar, delay, 50, tstar=True, thicknesserror=3, template=fitted.template)
    np.testing.assert_allclose(read_rsf("t.rsf").data, expected.temperature[0], atol=0.1)
    steamed = [fitted.template[name][1, -1] for name in ("DIP", "DRHO")]
    assert classify(*steamed, fitted.template, noise=[3e4, 5, 0]).classes == 5


def test_what_misses_the_maps_or_the_reservoir_is_refused(sh):
    _, tstar, delay, wells = field(0)
    write_files(tstar, delay, wells | {"position": wells["position"] + 2000 * (wells["well"] == "B")})
    maps = "wells=wells.csv change=tstar.rsf shift=delay.rsf"
    sh.refuses(f"sffitrock {maps} top=200 base=250 > t.rsf", "well B", "outside the maps")
    sh.refuses("sffitrock logs=logs.rsf top=300 base=350 > t.rsf", "misses the reservoir", "180")
    for reservoir, cause in (({"top": 300, "base": 350}, "well A misses the reservoir"), ({}, "give top= and base=")):
        with pytest.raises(QscatterError, match=cause):
            fit_rock(tstar, delay, axes=[X], tstar=True, wells=wells, **reservoir)
    with pytest.raises(QscatterError, match="tight rock"):
        fit_rock(logs=cold_logs() | {"RHO": np.full(180, 2600)}, **RESERVOIR)


def test_doubt_about_the_thickness_widens_the_interval():
    widths = [np.ptp(estimate_temperature(1.5e-3, 7e-3, 40, thickness_error=e).temperature) for e in (0, None, 20)]
    assert widths[0] < widths[1] < widths[2]
    with pytest.raises(QscatterError, match="not negative"):
        estimate_temperature(1.5e-3, 7e-3, 40, thickness_error=-1)


def test_a_reservoir_far_below_the_template_is_not_decided():
    assert estimate_viscosity(0.007, 0.004, 40, t1=0.2, t2=0.4).flag == 0
    with pytest.warns(QscatterWarning, match="confining="):
        assert estimate_viscosity(0.007, 0.004, 40, t1=0.8, t2=1.0).flag == 2


def test_changes_off_the_template_get_no_class(sh):
    template = steam_template()
    impedance, density = (template[name][1, -1] for name in ("DIP", "DRHO"))
    noise = [3e4, 5, 0]
    found = classify([0, impedance, -impedance, impedance], [0, density, -density, -density], template, noise=noise)
    np.testing.assert_array_equal(found.classes, [0, 5, np.nan, np.nan])
    # The same change in an oil sand, and in a brine sand as soft as the Utsira.
    base = np.array([5.1e6, 4.2e6])
    found = classify(base + impedance, 2050 + density, template, base=base, rhobase=2050, noise=noise)
    np.testing.assert_array_equal(found.classes, [5, np.nan])
    volumes = {"ip": base + impedance, "base": base, "rho": np.full(2, 2050 + density), "cold": np.full(2, 2050.0)}
    for name, values in volumes.items():
        write_rsf(f"{name}.rsf", values, [Axis(2)])
    result = sh("sfsteamclass < ip.rsf base=base.rsf rho=rho.rsf rhobase=cold.rsf noise=3e4,5,0 flag=flag.rsf > c.rsf")
    assert "1 of 2 changed samples lie off the template" in result.stderr
    assert read_rsf("flag.rsf").data.tolist() == [0, 1]
