"""Temperature and viscosity from maps made with another rock than the estimator assumes."""

import numpy as np
import pytest

import qscatter
from qscatter import (
    Axis,
    QscatterError,
    RockModel,
    estimate_temperature,
    read_rsf,
    steam_rock,
    steam_template,
    write_rsf,
)
from qscatter.rocks.fluids import bitumen_viscosity
from qscatter.rocks.thermometry import estimate_viscosity

OTHER = RockModel(contacts=15, glassy=0.32, breadth=0.47, confinement=4e5)
X = Axis(60, 0.0, 10.0, "X", "m")
TIME = Axis(200, 0.0, 2.0, "Time", "ms")


def changes(temperature, thickness=40):
    """Two-way t* and delay, for temperatures (trace, slice of the reservoir)."""
    cold = steam_rock(10, model=OTHER)
    hot = steam_rock(temperature, 3, model=OTHER)
    tstar = 2 * thickness * (1 / (hot.vp * hot.qp) - 1 / (cold.vp * cold.qp))
    delay = 2 * thickness * (1 / hot.vp - 1 / cold.vp)
    return tstar.mean(1), delay.mean(1)


def shift_volume(delay):
    """In seconds: a static of 1.5 ms, and the delay, which builds up from 180 to 220 ms."""
    return 0.0015 + delay[:, None] * np.clip((TIME.values - 180) / 40, 0, 1)


def test_temperature_within_25_degrees_and_covered():
    rng = np.random.default_rng(0)
    peak = rng.uniform(40, 230, (300, 1))
    reach = rng.uniform(0.4, 3, (300, 1))
    profiles = 10 + (peak - 10) * np.exp(-((np.linspace(0, 1, 30) / reach) ** 2))
    truth = profiles.mean(1)
    tstar, delay = changes(profiles) + 2.5e-4 * rng.standard_normal((2, 300))
    found = estimate_temperature(tstar, delay, 40, porosity=0.33, clay=0.05)
    temperature, low, high = found.temperature
    decades_off = np.abs(np.log10(found.viscosity[0] / bitumen_viscosity(truth, 3e6)))
    assert np.mean((np.abs(temperature - truth) < 25) & (decades_off < 1)) >= 0.8
    assert np.mean((low <= truth) & (truth <= high)) >= 0.85
    assert np.median(high - low) < 70


def test_the_delay_decides_between_two_temperatures_of_equal_loss():
    tstar, delay = changes(np.array([[45.0], [200.0]]))
    assert tstar[0] == pytest.approx(tstar[1], rel=0.3)
    decided = estimate_temperature(tstar, delay, 40, uniform=True)
    assert np.abs(decided.temperature[0] - [45, 200]).max() < 25
    assert decided.flag.tolist() == [0, 0]
    assert estimate_temperature(tstar, delay, 40, delay_error=1.0, uniform=True).flag.tolist() == [1, 1]
    assert estimate_temperature(0.0, -0.01, 40).flag == 2


def test_viscosity_is_that_at_the_injection_pressure():
    found = estimate_temperature(1e-3, 4e-3, 40, model=RockModel(injection=5, confining=8))
    estimate, coolest, hottest = found.temperature + 273.15
    log_log_viscosity = 22.8515 - 3.5784 * np.log([estimate, hottest, coolest]) + 0.00511938 * 5
    np.testing.assert_allclose(np.log(np.log(found.viscosity)), log_log_viscosity)


def test_the_published_change_is_twice_the_physical_one_and_of_the_other_sign():
    tstar, delay = changes(np.array([[45.0], [80.0], [200.0]]))
    physical = estimate_temperature(tstar, delay, 40, tstar_error=2e-4, porosity=0.33, clay=0.05)
    published = estimate_viscosity(-2 * tstar / 0.2, delay, 40, t1=0.1, t2=0.3, error=2 * 2e-4 / 0.2, published=True)
    assert 2 not in published.flag
    np.testing.assert_allclose(published.temperature, physical.temperature, atol=0.01)


def test_windows_and_shifts_that_do_not_fit_are_refused():
    shifts = shift_volume(np.zeros(2))
    with pytest.raises(QscatterError, match="both in seconds"):
        estimate_viscosity([0, 0], shifts, 40, t1=100, t2=300, time=TIME)
    with pytest.raises(QscatterError, match="are off the shifts"):
        estimate_viscosity([0, 0], shifts, 40, t1=0.1, t2=0.5, time=TIME)
    with pytest.raises(QscatterError, match="200 times"):
        estimate_viscosity([0, 0], shifts.T, 40, t1=0.1, t2=0.3, time=TIME)


def test_program_with_a_shift_volume_and_a_gap(sh):
    truth = np.linspace(30, 220, X.n)
    tstar, delay = changes(truth[:, None])
    tstar[7] = np.nan
    write_rsf("dq.rsf", tstar / 0.2, [X], {"upper_time": 0.1, "lower_time": 0.3})
    write_rsf("shift.rsf", 1000 * shift_volume(delay), [TIME, X])
    write_rsf("other.rsf", delay, [Axis(60, 5.0, 10.0, "X", "m")])
    result = sh(
        "sfviscosity < dq.rsf shift=shift.rsf thickness=40 uniform=y temperature=t.rsf low=a.rsf high=b.rsf > m.rsf"
    )
    assert "1 of 60" in result.stderr
    assert np.nanmax(np.abs(read_rsf("t.rsf").data - truth)) < 25
    low, viscosity, high = (read_rsf(name).data for name in ("a.rsf", "m.rsf", "b.rsf"))
    assert np.count_nonzero((low < viscosity) & (viscosity < high)) == 59
    expected = estimate_viscosity(tstar / 0.2, shift_volume(delay), 40, t1=0.1, t2=0.3, time=TIME, uniform=True)
    np.testing.assert_allclose([viscosity, low, high], expected.viscosity, 1e-3)
    sh.refuses("sfviscosity < dq.rsf shift=other.rsf thickness=40 > m.rsf", "60 from 0 by 10", "60 from 5 by 10")


def test_the_program_equals_the_function_on_a_published_change(sh):
    tstar, delay = changes(np.linspace(30, 200, X.n)[:, None], thickness=30)
    change = -2 * tstar / 0.25
    write_rsf("dq.rsf", change, [X], {"published": "y"})
    write_rsf("delay.rsf", delay, [X])
    sh(
        "sfsteamrock injection=2.5 sand=0.3,0.32 > template.rsf; "
        "sfviscosity < dq.rsf shift=delay.rsf thickness=30 t1=0.1 t2=0.35 error=0.002 shifterror=0.001 clay=0.1 "
        "template=template.rsf temperature=t.rsf tlow=a.rsf thigh=b.rsf flag=flag.rsf > m.rsf"
    )
    model = RockModel(injection=2.5)
    template = steam_template(model, sand=[0.3, 0.32])
    options = {"t1": 0.1, "t2": 0.35, "error": 0.002, "shifterror": 0.001, "clay": 0.1}
    expected = estimate_viscosity(change, delay, 30, published=True, template=template, model=model, **options)
    written = [read_rsf(name).data for name in ("t.rsf", "a.rsf", "b.rsf")]
    np.testing.assert_allclose(written, expected.temperature, atol=0.01)
    np.testing.assert_array_equal(read_rsf("flag.rsf").data, expected.flag)


def test_a_dry_run_ends_before_the_estimate(sh):
    write_rsf("dq.rsf", np.zeros(X.n), [X])
    result = sh("sfviscosity < dq.rsf shift=0.005 thickness=40 t1=0.1 t2=0.3 flag=flag.rsf --dryrun=y")
    assert "n1=60" in result.stdout
    assert "template" not in result.stderr


@pytest.fixture
def wave_maps(sh):
    """Maps as sfwave4d writes them, for a reservoir 40 ms thick, and the temperatures that they stand for."""
    tstar, delay = changes(np.linspace(30, 200, X.n)[:, None])
    error = np.linspace(1e-4, 4e-4, X.n)
    write_rsf("tstar.rsf", tstar, [X], {"label": "Change of t*", "unit": "s"})
    write_rsf("ms.rsf", 1000 * tstar, [X], {"label": "Change of t*", "unit": "ms"})
    write_rsf("error.rsf", error, [X], {"unit": "s"})
    write_rsf("change.rsf", tstar / 0.04, [X], {"label": "Change of 1/Q", "upper_time": 0.18, "lower_time": 0.22})
    write_rsf("changeerror.rsf", error / 0.04, [X], {"label": "95% half-width of the change of 1/Q"})
    write_rsf("delay.rsf", delay, [X], {"unit": "s"})
    write_rsf("shift.rsf", 1000 * shift_volume(delay), [TIME, X])
    return lambda error=error: estimate_temperature(tstar, delay, 40, tstar_error=error, porosity=0.33, clay=0.05)


@pytest.mark.parametrize(
    ("words", "error"),
    [
        ("< tstar.rsf error=error.rsf shift=delay.rsf", ()),
        ("< change.rsf error=changeerror.rsf shift=delay.rsf", ()),
        ("< ms.rsf error=0.2 shift=shift.rsf t1=0.1 t2=0.3", (2e-4,)),
        ("< ms.rsf shift=delay.rsf", (5e-4,)),
    ],
)
def test_tstar_and_its_change_of_inverse_q_give_one_temperature(sh, wave_maps, words, error):
    sh(f"sfviscosity {words} thickness=40 temperature=t.rsf tlow=a.rsf thigh=b.rsf > m.rsf")
    written = [read_rsf(name).data for name in ("t.rsf", "a.rsf", "b.rsf")]
    np.testing.assert_allclose(written, wave_maps(*error).temperature, atol=0.01)


def test_the_program_refuses_what_does_not_suit_the_kind_of_change(sh, wave_maps):
    rest = "thickness=40 > m.rsf"
    sh.refuses(f"sfviscosity < tstar.rsf error=changeerror.rsf shift=delay.rsf {rest}", "give the error of t")
    sh.refuses(f"sfviscosity < change.rsf error=error.rsf shift=delay.rsf {rest}", "changeerror=")
    sh.refuses(f"sfviscosity < tstar.rsf shift=shift.rsf {rest}", "give t1= and t2=")


def test_labelled_maps_tell_their_kind(wave_maps):
    def estimate(change, error, shift="delay", **options):
        change, error, shift = (read_rsf(f"{name}.rsf") for name in (change, error, shift))
        return qscatter.estimate_viscosity(change, shift, 40, error=error, **options)

    for change, error in (("tstar", "error"), ("ms", "error"), ("change", "changeerror")):
        np.testing.assert_allclose(estimate(change, error).temperature.data, wave_maps().temperature, atol=0.01)
    with pytest.raises(QscatterError, match="give the error of t"):
        estimate("tstar", "changeerror")
    with pytest.raises(QscatterError, match="give the error of 1/Q"):
        estimate("change", "error")
    with pytest.raises(QscatterError, match="needs t1= and t2= to read the delay"):
        estimate("tstar", "error", "shift")
    with pytest.raises(QscatterError, match="leave out tstar="):
        estimate("tstar", "error", tstar=False)
