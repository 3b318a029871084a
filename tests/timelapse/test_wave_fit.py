"""Delay and loss under lenses, against a diffraction integral. The experiment `pad` does the same against Devito."""

from functools import cache

import numpy as np
import pytest

import lenses
import qscatter as qs
import vintages
from qscatter import Axis, QscatterError, read_rsf, write_rsf
from qscatter.timelapse.waves import survey

TRACES = 80
TIME = Axis(lenses.SAMPLES, 0.0, lenses.INTERVAL, "Time", "s")
ACROSS = Axis(TRACES, 0.0, lenses.SPACING, "X", "m")
STRIPS = lenses.strips(TRACES, centres=[200, 320, 440], width=70)
DELAY = np.array([0.012, 0.009, 0.011]) @ STRIPS
PEAK_TSTAR = 0.003
TSTARS = {
    "lossy": 0.25 * DELAY,
    "lossless": 0 * DELAY,
    "mixed": PEAK_TSTAR * STRIPS[0],  # Only the first of three slow strips is lossy.
}
GIVEN = f"top={lenses.TOP} base={lenses.BASE} vel={lenses.VELOCITY:g} angle=0"


@cache
def pair(earth):
    return lenses.surveys(DELAY, TSTARS[earth])


def fit(baseline, monitor, velocity=lenses.VELOCITY, top=lenses.TOP, base=lenses.BASE, angle=0, **options):
    return qs.fit_waves(baseline, monitor, TIME, top, base, velocity, angle, **{"spacing": lenses.SPACING, **options})


@cache
def fitted(earth):
    return fit(*pair(earth), sections=True)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("earth", TSTARS)
def test_loss_is_told_from_focusing(earth):
    found = fitted(earth)
    assert np.abs(found.tstar - TSTARS[earth]).max() < 0.25 * PEAK_TSTAR
    assert rms(found.delay - DELAY) < 0.08 * DELAY.max()
    with pytest.warns(qs.QscatterWarning, match="sfwave4d"):
        control = qs.relative_spectrum_4d(*pair(earth), TIME, 0.15, 0.335, window=0.05, spacing=[lenses.SPACING])
    assert np.abs(control.value * (0.335 - 0.15) - TSTARS[earth]).max() > 0.8 * PEAK_TSTAR


def test_flags_mark_the_lenses_whose_loss_is_not_shown():
    centres = STRIPS.argmax(1)
    assert fitted("mixed").flag[centres].tolist() == [0, 1, 1]
    assert not fitted("mixed").flag[:8].any()


def test_bars_hold_the_truth_and_grow_with_doubt():
    chambers = 0.1 * DELAY.max() < DELAY
    found = fitted("lossy")
    assert np.mean((np.abs(found.tstar - TSTARS["lossy"]) <= found.error)[chambers]) >= 0.85
    assert np.median(found.error[chambers]) < 0.3 * PEAK_TSTAR
    doubtful = fit(*pair("lossy"), velocity_doubt=0.4)
    assert doubtful.error[chambers].mean() > 1.1 * found.error[chambers].mean()


def test_the_prediction_has_the_monitors_own_source():
    baseline, monitor = pair("lossy")
    found = fitted("lossy")
    window = (TIME.values > lenses.BASE + 0.045) & (TIME.values < lenses.BASE + 0.1)
    left = rms((monitor - found.predicted)[:, window])
    assert left < 0.35 * rms((monitor - 1.3 * baseline)[:, window])
    assert not np.abs(found.predicted[:, TIME.values < lenses.TOP]).max() > 0.02 * np.abs(monitor).max()


def test_the_unit_of_the_surveys_does_not_matter():
    found = fit(*(1e15 * traces for traces in pair("lossy")))
    np.testing.assert_allclose(found.tstar, fitted("lossy").tstar, atol=0.02 * PEAK_TSTAR)


def test_no_change_gives_none():
    found = fit(*lenses.surveys(0 * DELAY, 0 * DELAY))
    assert np.abs(found.tstar).max() < 0.1 * PEAK_TSTAR
    assert not found.flag.any()


def test_a_wide_chamber_with_relief_multiples_and_another_source():
    earth = vintages.earth(3, (120,))
    rng = np.random.default_rng(3)
    baseline = vintages.record(earth.baseline, rng)
    monitor = vintages.record(earth.monitor, rng, peak=52, phase=70, gain=0.6, delay=0.006, statics=0.001)
    time = Axis(vintages.SAMPLES, 0.0, vintages.INTERVAL)
    found = qs.fit_waves(baseline, monitor, time, earth.top, earth.base, 2400, 0, spacing=25)
    truth = earth.change * (earth.t2 - earth.t1)
    assert rms(found.delay - earth.delay) < 0.05 * earth.delay.max()
    assert rms(found.tstar - truth) < 0.15 * truth.max()
    np.testing.assert_allclose(found.change, found.tstar / (earth.base - earth.top), 1e-5)


def test_a_delay_of_more_than_a_cycle():
    delay = 0.028 * lenses.strips(TRACES, [320], 380)[0]
    assert rms(fit(*lenses.surveys(delay, 0.1 * delay)).delay - delay) < 0.05 * delay.max()


def test_dead_traces_and_missing_picks_do_not_spread():
    baseline, monitor = (traces.copy() for traces in pair("lossy"))
    baseline[10] = 0
    monitor[40, 100] = np.nan
    top = np.full(TRACES, lenses.TOP)
    top[70] = np.nan
    found = fit(baseline, monitor, top=top)
    assert np.flatnonzero(np.isnan(found.tstar)).tolist() == [10, 40, 70]
    assert np.nanmax(np.abs(found.tstar - fitted("lossy").tstar)) < 0.15 * PEAK_TSTAR


def test_tiles_agree_with_the_whole(monkeypatch):
    monkeypatch.setattr(survey, "_LONGEST_TILE", 56)
    tiled = fit(*pair("lossy"), sections=True)
    whole = fitted("lossy")
    assert 0 < np.abs(tiled.tstar - whole.tstar).max() < 0.2 * PEAK_TSTAR
    assert rms(tiled.predicted - whole.predicted) < 0.2 * rms(whole.predicted)


@pytest.mark.parametrize("along", ["lines", "traces"])
def test_a_cube_whose_strips_run_either_way(along):
    cubes = [np.repeat(traces[None, 12:68], 8, 0) for traces in pair("mixed")]
    spacing = (lenses.SPACING, 30.0)
    if along == "traces":
        cubes = [cube.swapaxes(0, 1) for cube in cubes]
        spacing = spacing[::-1]
    found = fit(*cubes, spacing=spacing).tstar
    profile = found.mean(0) if along == "lines" else found.mean(1)
    assert np.abs(profile - TSTARS["mixed"][12:68]).max() < 0.25 * PEAK_TSTAR


@pytest.fixture
def files(sh):
    """The lossy pair, with time in ms and distance in km."""
    axes = [TIME.to("ms"), ACROSS.to("km")]
    for name, traces in zip(("base", "monitor"), pair("lossy"), strict=True):
        write_rsf(f"{name}.rsf", traces, axes)


def test_the_program_equals_the_function_and_feeds_sfviscosity(sh, files):
    names = ("error", "delay", "delayerror", "change", "flag", "misfit", "predicted", "residual")
    outputs = " ".join(f"{name}={name}.rsf" for name in names)
    sh(f"cat base.rsf | sfwave4d monitor=monitor.rsf top=250 base=290 vel=2400 angle=0 threads=2 {outputs} > tstar.rsf")
    expected = fitted("lossy")._asdict() | {"delayerror": fitted("lossy").delay_error}
    for name in ("tstar", *names):
        np.testing.assert_allclose(read_rsf(f"{name}.rsf").data, expected[name], atol=1e-3 * expected[name].max())
    labelled = qs.fit_waves(read_rsf("base.rsf"), read_rsf("monitor.rsf"), lenses.TOP, lenses.BASE, 2400, 0)
    np.testing.assert_allclose(labelled.tstar.data, expected["tstar"], atol=1e-3 * PEAK_TSTAR)

    errors = "error=error.rsf shift=delay.rsf shifterror=delayerror.rsf"
    sh(f"sfviscosity < tstar.rsf {errors} thickness=48 temperature=temperature.rsf > viscosity.rsf")
    temperature = read_rsf("temperature.rsf").data
    assert temperature[STRIPS.argmax(1)].min() > temperature[:8].max() + 40


def test_without_bars_the_loss_is_the_same_and_no_flag_is_claimed(sh, files):
    said = sh("sfwave4d < base.rsf monitor=monitor.rsf top=250 base=290 vel=2400 angle=0 > tstar.rsf").stderr
    np.testing.assert_allclose(read_rsf("tstar.rsf").data, fitted("lossy").tstar, atol=1e-3 * PEAK_TSTAR)
    assert "flag= would show" in said and "focusing on" not in said


def test_stacks_come_as_files_or_along_an_axis(sh):
    """The far stack is given noise of its own, so that its place in the fit shows."""
    near = [traces[10:50] for traces in pair("lossy")]
    far = [traces[10:50] for traces in lenses.surveys(DELAY, TSTARS["lossy"], decibels=15)]
    across = Axis(40, 0.0, lenses.SPACING, "X", "m")
    for name, near_traces, far_traces in zip(("base", "monitor"), near, far, strict=True):
        write_rsf(f"{name}_near.rsf", near_traces, [TIME, across])
        write_rsf(f"{name}_far.rsf", far_traces, [TIME, across])
        write_rsf(f"{name}.rsf", [near_traces, far_traces], [TIME, across, Axis(2, 2, 4, "Angle", "degrees")])
    program = f"sfwave4d top={lenses.TOP} base={lenses.BASE} vel=2400"
    sh(f"{program} < base.rsf angle=8 monitor=monitor.rsf > axis.rsf")
    sh(f"{program} < base_near.rsf angle=4,8 stacks=base_far.rsf monitor=monitor_near.rsf,monitor_far.rsf > files.rsf")
    both = fit(*np.stack([near, far], 2), angle=[4, 8], stacks=True).tstar
    for name in ("axis", "files"):
        np.testing.assert_allclose(read_rsf(f"{name}.rsf").data, both, atol=1e-3 * PEAK_TSTAR)
    labelled = qs.fit_waves(read_rsf("base.rsf"), read_rsf("monitor.rsf"), lenses.TOP, lenses.BASE, 2400, 8)
    np.testing.assert_allclose(labelled.tstar.data, both, atol=1e-3 * PEAK_TSTAR)
    assert not np.allclose(fit(*near, angle=4).tstar, both, atol=1e-3 * PEAK_TSTAR)


def test_offset_classes_end_midway_between_their_centres():
    angles = survey.class_angles(45, Axis(3, 0.0, 100.0, "Offset", "m"))
    np.testing.assert_allclose(np.tan(np.radians(angles)), np.array([50, 150, 250]) / 250)


def test_unknown_spacing_is_refused(sh):
    for name, traces in zip(("base", "monitor"), pair("lossy"), strict=True):
        write_rsf(f"{name}.rsf", traces, [TIME, Axis(TRACES, 1, 1, "Crossline")])
    sh.refuses(f"sfwave4d < base.rsf monitor=monitor.rsf {GIVEN} > tstar.rsf", "spacing", "bin=")
    sh(f"sfwave4d < base.rsf monitor=monitor.rsf {GIVEN} bin={lenses.SPACING} > tstar.rsf")
    np.testing.assert_allclose(read_rsf("tstar.rsf").data, fitted("lossy").tstar, atol=1e-3 * PEAK_TSTAR)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"top": np.linspace(0.25, 0.3, TRACES)}, "horizons cross"),
        ({"top": 0.46, "base": 0.5}, "no reflections below"),
        ({"top": 0.6, "base": 0.7}, "off the traces"),
        ({"top": 0.03, "base": 0.07}, "too near"),
        ({"velocity": 2.4}, "unit"),
        ({"angle": 70}, "angle="),
        ({"window": 0.01}, "window="),
        ({"spacing": None}, "spacing"),
    ],
)
def test_bad_input_is_refused(options, cause):
    with pytest.raises(QscatterError, match=cause):
        fit(*pair("lossy"), **options)


@pytest.mark.parametrize("noise", [0.0, 0.5])
def test_nothing_but_noise_below_the_reservoir_is_refused(noise):
    rng = np.random.default_rng(0)
    below = TIME.values > lenses.BASE
    surveys = [
        np.where(below, noise * traces.std() * rng.standard_normal(traces.shape), traces) for traces in pair("lossy")
    ]
    with pytest.raises(QscatterError, match="no reflections below"):
        fit(*surveys)


@pytest.mark.parametrize(("top", "base", "window"), [(0.85, 1.15, None), (0.55, 0.7, 0.12)])
def test_sleipner_claims_no_loss_where_there_is_none_or_it_cannot_tell(data, top, base, window):
    """Across the plume's reservoir, and across the overburden. The vintages hardly correlate under the plume."""
    baseline, monitor = (qs.read_segy(data / "sleipner" / f"{year}.sgy") for year in (1994, 2001))
    found = qs.fit_waves(baseline, monitor, top, base, 2050, 25, spacing=12.5, window=window)
    tstar, error, flag = (values.data for values in (found.tstar, found.error, found.flag))
    plume = np.isin(np.arange(len(tstar)), range(100, 235))
    estimated = np.isfinite(tstar)
    print(f"estimated: {estimated[plume].mean():.2f} over the plume, {estimated[~plume].mean():.2f} beside it")
    print(f"median bar {np.nanmedian(error):.4f} s; beyond their bar: {np.mean(np.abs(tstar) > error):.3f}")
    assert estimated[~plume].mean() > 0.75
    assert np.mean((np.abs(tstar) <= error)[estimated & ~plume]) > 0.95
    if top > 0.8:
        assert flag[plume].mean() > 0.7
