"""The relative spectrum against closed forms, and on the Sleipner pair."""

import numpy as np
import pytest

from closed_forms import arrivals, steam_pair
from qscatter import Axis, read_rsf, relative_spectrum, relative_spectrum_4d, write_rsf
from qscatter.attenuation.relative_spectrum import reflector_spectra

TIME = Axis(600, 0.0, 0.001, "Time", "s")


def two_arrivals(q, peak=60, delay=0.0):
    return arrivals(600, 0.001, peak, np.array([0.22, 0.42 + delay]), np.array([1, -0.6]), np.array([0, 0.2 / q]))


@pytest.mark.parametrize("q", [30, 60, 150])
@pytest.mark.parametrize("peak", [60, 90])
def test_q_between_two_clean_arrivals(q, peak):
    found = relative_spectrum(two_arrivals(q, peak), TIME, 0.22, 0.42).value
    print("over the truth", found * q)
    assert found == pytest.approx(1 / q, rel=0.08)


@pytest.mark.parametrize("method", ["match", "ratio"])
def test_signs_and_the_published_factor(method):
    pair = two_arrivals(100), two_arrivals(50, delay=0.006), TIME, 0.22, 0.42
    change = relative_spectrum_4d(*pair, method=method).value
    assert change == pytest.approx(0.01, rel=0.15)
    assert relative_spectrum_4d(*pair, method=method, published=True).value == pytest.approx(-2 * change)


def test_the_lower_window_follows_a_static_shift_and_a_delay():
    # Each of the two is within reach of half a window, and their sum is not.
    monitor = np.roll(two_arrivals(50, delay=0.015), 15)
    change = relative_spectrum_4d(two_arrivals(100), monitor, TIME, 0.22, 0.42).value
    assert change == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize(("causal", "choice"), [(True, "y"), (False, "n")])
def test_the_phase_is_read_only_where_it_shows_dispersion(causal, choice):
    baseline, monitor, _ = steam_pair(0, causal=causal)
    values = {
        dispersion: relative_spectrum_4d(baseline, monitor, TIME, 0.22, 0.42, dispersion=dispersion).value
        for dispersion in ("auto", "y", "n")
    }
    assert not np.allclose(values["y"], values["n"], atol=1e-4)
    np.testing.assert_array_equal(values["auto"], values[choice])


def test_change_in_noise_and_thin_beds_and_its_error_bars():
    covered = []
    for seed in range(8):
        baseline, monitor, truth = steam_pair(seed)
        value, error, _ = relative_spectrum_4d(baseline, monitor, TIME, 0.22, 0.42)
        smoothed = relative_spectrum_4d(baseline, monitor, TIME, 0.22, 0.42, rect=[5]).value
        print(
            np.sqrt(np.mean((value - truth) ** 2)) / truth.max(),
            np.sqrt(np.mean((smoothed - truth) ** 2)) / truth.max(),
        )
        assert np.sqrt(np.mean((value - truth) ** 2)) <= 0.30 * truth.max()
        assert np.sqrt(np.mean((smoothed - truth) ** 2)) <= 0.15 * truth.max()
        covered.append(np.abs(value - truth) <= error)
    print(np.mean(covered))
    assert 0.90 <= np.mean(covered) <= 0.98


def test_horizons_offsets_and_dead_traces_in_a_cube(sh):
    tops = 0.15 + 0.01 * np.arange(6).reshape(2, 3)
    times = np.stack([tops, tops + 0.2], -1)
    axes = [
        Axis(600, 0.0, 1.0, "Time", "ms"),
        Axis(2, 50.0, 50.0, "Offset", "m"),
        Axis(3, 1.0, 1.0, "Crossline"),
        Axis(2, 1.0, 1.0, "Inline"),
    ]
    for name, q in (("base", 100), ("monitor", 50)):
        gathers = np.stack([arrivals(600, 0.001, 60, times, 1.0, np.array([0, 0.2 / k])) for k in (100, q)], 2)
        gathers[1, 1] *= name == "base"
        write_rsf(f"{name}.rsf", gathers, axes)
    write_rsf("t1.rsf", tops, axes[2:], {"unit": "s"})
    write_rsf("t2.rsf", 1000 * tops + 200, axes[2:])
    outputs = "error=e.rsf relative=r.rsf spectra=s.rsf fit=f.rsf"
    result = sh(
        f"cat base.rsf | sfrelspec4d monitor=monitor.rsf t1=t1.rsf t2=t2.rsf offset=100 rect2=2 {outputs} > q.rsf"
    )
    change = read_rsf("q.rsf")
    assert "1 of 6" in result.stderr and change.axes == tuple(axes[2:])
    np.testing.assert_allclose(change.data, [[0.01] * 3, [0.01, np.nan, 0.01]], 0.08)
    assert read_rsf("s.rsf").data.shape[:3] == read_rsf("f.rsf").data.shape[:3] == (2, 3, 4)


def as_words(options):
    spelling = {"True": "y", "False": "n"}
    return " ".join(f"{name}={spelling.get(str(value), value)}" for name, value in options.items())


SPECTRAL_OPTIONS = {"window": 0.05, "taper": 0.2, "smooth": 3, "fmin": 25, "fmax": 100, "epsilon": 0.01}


@pytest.fixture
def cubes(sh):
    """A small baseline and monitor, which are also in base.rsf and monitor.rsf."""
    surveys = [survey.astype(np.float32).reshape(4, 6, -1) for survey in steam_pair(0, 24)[:2]]
    for name, survey in zip(("base", "monitor"), surveys, strict=True):
        write_rsf(f"{name}.rsf", survey, [TIME, Axis(6), Axis(4)])
    return surveys


def assert_holds(name, expected):
    np.testing.assert_allclose(read_rsf(name).data, expected, rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("options", [{}, SPECTRAL_OPTIONS | {"debias": False, "published": True}])
def test_sfrelspec_equals_its_function(sh, cubes, options):
    sh(f"sfrelspec < base.rsf t1=0.22 t2=0.42 {as_words(options)} error=e.rsf > q.rsf")
    expected = relative_spectrum(cubes[0], TIME, 0.22, 0.42, **options)
    assert_holds("q.rsf", expected.value)
    assert_holds("e.rsf", expected.error)


@pytest.mark.parametrize(
    "options",
    [{}, {"dispersion": "n", "maxshift": 0.002}, SPECTRAL_OPTIONS | {"method": "ratio", "published": True}],
)
def test_sfrelspec4d_equals_its_function(sh, cubes, options):
    words = f"t1=0.22 t2=0.42 rect2=3 rect3=2 {as_words(options)} error=e.rsf relative=r.rsf"
    sh(f"sfrelspec4d < base.rsf monitor=monitor.rsf {words} > q.rsf")
    expected = relative_spectrum_4d(*cubes, TIME, 0.22, 0.42, rect=(3, 2), **options)
    assert_holds("q.rsf", expected.value)
    assert_holds("e.rsf", expected.error)
    assert_holds("r.rsf", relative_spectrum_4d(*cubes, TIME, 0.22, 0.42, rect=(3, 2), relative=True, **options).error)


def test_the_curves_of_sfrelspec4d_equal_their_function(sh, cubes):
    words = f"t1=0.22 t2=0.42 {as_words(SPECTRAL_OPTIONS)} spectra=s.rsf fit=f.rsf"
    sh(f"sfrelspec4d < base.rsf monitor=monitor.rsf {words} > q.rsf")
    baseline, monitor = cubes
    curves = reflector_spectra(baseline, TIME, 0.22, 0.42, monitor=monitor, **SPECTRAL_OPTIONS)
    assert_holds("s.rsf", np.stack([curves.upper, curves.lower], axis=3).reshape(4, 6, 4, -1))
    assert_holds("f.rsf", np.stack([curves.log_ratio, curves.line], axis=3).reshape(4, 6, 4, -1))


def test_the_log_ratio_is_that_of_the_earth():
    curves = reflector_spectra(two_arrivals(100), TIME, 0.22, 0.42, window=0.1, fmin=30, fmax=100)
    expected = np.log(0.6) - np.pi * curves.frequencies * 0.2 / 100
    np.testing.assert_allclose(curves.log_ratio[0], expected, atol=0.02)
    np.testing.assert_allclose(curves.line[0], expected, atol=0.02)


def test_error_bars_of_one_survey_cover_its_noise():
    clean = two_arrivals(60)
    noisy = clean + 0.01 * np.random.default_rng(0).standard_normal((1000, TIME.n))
    value, error, _ = relative_spectrum(noisy, TIME, 0.22, 0.42, window=0.08)
    assert 0.88 <= np.mean(np.abs(value - 1 / 60) <= error) <= 0.99


def test_refusals(sh):
    write_rsf("a.rsf", np.tile(two_arrivals(50), (4, 1)), [TIME, Axis(4, 0.0, 10.0, "X", "m")])
    write_rsf("b.rsf", np.tile(two_arrivals(50), (4, 1)), [TIME, Axis(4, 5.0, 10.0, "X", "m")])
    sh.refuses("sfrelspec4d < a.rsf monitor=b.rsf t1=0.22 t2=0.42 > q.rsf", "4 from 0 by 10", "4 from 5 by 10")
    sh.refuses("sfrelspec < a.rsf t1=0.22 t2=0.59 > q.rsf", "t2=0.59", "0.599")
    sh.refuses("sfrelspec < a.rsf t1=0.22 t2=0.42 fmax=600 > q.rsf", "600", "Nyquist", "500")
    sh.refuses("sfrelspec < a.rsf t1=0.42 t2=0.22 > q.rsf", "later")


@pytest.mark.parametrize("tstar", [0.005, 0.01])
def test_sleipner(sh, data, tstar):
    sh("sffromsegy tape=$D/sleipner/1994.sgy > base.rsf; sffromsegy tape=$D/sleipner/2001.sgy > monitor.rsf")
    monitor, axes, _ = read_rsf("monitor.rsf")
    frequencies = np.fft.rfftfreq(2 * axes[0].n, axes[0].d)
    lossy = np.fft.irfft(np.fft.rfft(monitor, 2 * axes[0].n) * np.exp(-np.pi * frequencies * tstar))[:, : axes[0].n]
    share = np.clip((axes[0].values - 0.9) / 0.1, 0, 1)
    monitor[300:400] += ((lossy - monitor) * share)[300:400]
    write_rsf("lossy.rsf", monitor, axes)
    for name in ("monitor", "lossy"):
        sh(f"sfrelspec4d < base.rsf monitor={name}.rsf t1=0.7 t2=1.2 window=0.2 > {name}_q.rsf")
    plain, changed = read_rsf("monitor_q.rsf").data, read_rsf("lossy_q.rsf").data
    away = np.nanmedian(np.r_[plain[:80], plain[260:]])
    found = np.nanmedian((changed - plain)[300:400]) * 0.5
    print("away from the plume", away, "t* over the truth", found / tstar)
    assert abs(away) < 0.004 and found == pytest.approx(tstar, rel=0.25)
