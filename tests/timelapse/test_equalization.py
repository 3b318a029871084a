"""Equalisation, on an earth with all its multiples and on the Sleipner pair."""

import warnings

import numpy as np
import pytest

import qscatter as qs
from qscatter import Axis, Dataset, QscatterError, QscatterWarning, equalize, read_rsf, write_rsf
from qscatter.signal.mismatch import warn_if_unequalized
from vintages import FREQUENCIES, earth, record

TIME = Axis(600, 0.0, 0.001, "Time", "s")
WINDOW = (0.06, 0.27)  # s; the reservoir's top is at 0.29 s or later
UNLIKE = {"peak": 48, "gain": -2, "delay": 0.012, "statics": 0.001}


@pytest.fixture(scope="module")
def line():
    return earth(11)


@pytest.fixture(scope="module")
def short():
    return earth(12, (40,))


def pair(model, decibels=20, **differences):
    rng = np.random.default_rng(0)
    return record(model.baseline, rng, decibels=decibels), record(model.monitor, rng, decibels=decibels, **differences)


def loss_error(model, baseline, monitor, time=TIME):
    """The RMS error of the change of 1/Q, over its peak."""
    change = qs.relative_spectrum_4d(baseline, monitor, time, model.t1, model.t2, rect=(5,), maxshift=0.025).value
    return np.sqrt(np.mean((change - model.change) ** 2)) / model.change.max()


def delay_error(model, baseline, monitor):
    """The RMS error of the delay at the lower marker, in s."""
    shift = qs.warp(baseline, monitor, TIME).shift
    found = [np.interp(at, TIME.values, trace) for at, trace in zip(model.t2, shift, strict=True)]
    return np.sqrt(np.mean((found - model.delay) ** 2))


@pytest.mark.filterwarnings("ignore::qscatter.QscatterWarning")
@pytest.mark.parametrize("phase", [0, 90, -130])
def test_loss_and_delay_survive(line, phase):
    baseline, monitor = pair(line, phase=phase, **UNLIKE)
    result = equalize(baseline, monitor, TIME, *WINDOW)
    assert loss_error(line, result.baseline, result.monitor) < 0.25
    assert delay_error(line, result.baseline, result.monitor) < 0.00025 < delay_error(line, baseline, monitor)


@pytest.mark.filterwarnings("ignore::qscatter.QscatterWarning")
def test_without_equalising_a_reversed_monitor_spoils_the_loss(line):
    assert loss_error(line, *pair(line, **UNLIKE)) > 0.25


def test_the_worst_of_twenty_earths():
    """It misses the target of 0.25. The filter leaves the surveys' noise unlike, which biases weak reflectors."""
    model = earth(28)
    result = equalize(*pair(model, phase=127, **UNLIKE), TIME, *WINDOW)
    assert loss_error(model, result.baseline, result.monitor) < 0.36


@pytest.mark.parametrize(("step", "decibels"), [(1, 200), (2, 200), (4, 200), (2, 20), (4, 20)])
def test_the_result_is_what_one_source_would_have_recorded(short, step, decibels):
    """Below the window too, where the steam has changed the monitor. The sources leave nothing above 125 Hz."""
    rng = np.random.default_rng(1)
    baseline = record(short.baseline, rng, peak=40, decibels=decibels)[:, ::step]
    monitor = record(short.monitor, rng, decibels=decibels, phase=70, **UNLIKE | {"peak": 32})[:, ::step]
    ideal = record(short.monitor, rng, peak=40, decibels=200)[:, ::step]
    time = Axis(600 // step, 0.0, 0.001 * step)
    matched = equalize(baseline, monitor, time, *WINDOW, band="base").monitor

    def nrms(survey):
        return np.median(qs.repeatability(ideal, survey, time=time, t1=0.3, t2=0.5).nrms[15:25])

    assert nrms(matched) < (3 if decibels == 200 else 35)
    assert nrms(baseline) > 70


@pytest.mark.parametrize("phase", range(-180, 180, 30))
def test_phase_and_delay_are_told_apart_round_the_circle(short, phase):
    found = equalize(*pair(short, phase=phase, peak=48, delay=0.012, statics=0.001), TIME, *WINDOW).found
    assert abs((found.phase - phase + 180) % 360 - 180) < 4
    assert found.delay == pytest.approx(0.012, abs=0.0006)
    assert found.nrms_after < 15 < 80 < found.nrms_before


def test_a_source_with_another_phase_spectrum_and_a_sharp_cut(short):
    source = np.exp(1j * ((FREQUENCIES - 50) / 35) ** 2) / np.sqrt(1 + (FREQUENCIES / 70) ** 16)
    found = equalize(*pair(short._replace(monitor=short.monitor * source)), TIME, *WINDOW).found
    assert found.nrms_after < 15 < 30 < found.nrms_before


def test_statics_and_gains_are_found_for_each_trace_or_smoothed(short):
    rng = np.random.default_rng(2)
    statics = rng.uniform(-0.004, 0.004, 40)
    gains = np.exp(rng.uniform(-0.5, 0.5, 40))
    baseline, monitor = pair(short, delay=statics, phase=40)
    monitor *= gains[:, None]
    each = equalize(baseline, monitor, TIME, *WINDOW)
    assert each.statics + each.found.delay == pytest.approx(statics, abs=0.0002)
    assert each.gains * each.found.gain == pytest.approx(gains, rel=0.05)
    smooth = equalize(baseline, monitor, TIME, *WINDOW, rect=(8,))
    assert np.diff(smooth.statics).std() < np.diff(each.statics).std() / 5
    assert np.diff(smooth.gains).std() < np.diff(each.gains).std() / 5
    neither = equalize(baseline, monitor, TIME, *WINDOW, maxstatic=0, balance=False)
    assert not neither.statics.any() and (neither.gains == 1).all()
    assert neither.found.nrms_after > 3 * each.found.nrms_after


def test_equal_surveys_are_left_alone(short):
    baseline, _ = pair(short)
    result = equalize(baseline, baseline, TIME, *WINDOW)
    for survey in (result.baseline, result.monitor):
        assert survey == pytest.approx(baseline, abs=1e-3 * float(np.ptp(baseline)))


def test_several_monitors_share_one_band(short):
    baseline, wide = pair(short, peak=70, phase=-60)
    _, narrow = pair(short, **UNLIKE)
    result = equalize(baseline, wide, TIME, *WINDOW, others=[narrow])
    alone = equalize(baseline, wide, TIME, *WINDOW)

    def nrms(survey):
        return np.median(qs.repeatability(survey, result.others[0].monitor, time=TIME, t1=0.06, t2=0.27).nrms)

    assert max(nrms(result.baseline), nrms(result.monitor)) < 15 < nrms(alone.monitor)


def test_bad_traces_are_counted_and_do_not_spread(short):
    baseline, monitor = pair(short, **UNLIKE)
    baseline[3] = 0
    monitor[7, 100] = np.nan
    t2 = np.where(np.arange(40) == 20, np.nan, short.top - 0.03)
    with pytest.warns(QscatterWarning, match="3 of 40 traces"):
        result = equalize(baseline, monitor, TIME, 0.06, t2, rect=(3,))
    assert np.flatnonzero(np.isnan(result.statics)).tolist() == [3, 7, 20]
    assert np.flatnonzero(~result.difference.any(1)).tolist() == [3, 7]
    assert np.isfinite(result.monitor).all()


def test_unusable_windows_are_refused(short):
    baseline, monitor = pair(short)
    muted = monitor * (TIME.values > 0.28)
    noise = record(short.monitor, np.random.default_rng(3), decibels=-40)
    for survey, window, cause in [
        (muted, WINDOW, "dead in the monitor"),
        (monitor, (0.5, 0.7), "off the trace"),
        (monitor, (0.27, 0.06), "empty"),
        (monitor, (0.2, 0.205), "lengthen"),
        (monitor, (np.nan, 0.2), "NaN everywhere"),
        (noise, WINDOW, "do not correlate"),
        (monitor, (0.0, 0.03), "do not correlate"),
        (monitor[:30], WINDOW, "one grid"),
    ]:
        with pytest.raises(QscatterError, match=cause):
            equalize(baseline, survey, TIME, *window)


def test_a_poor_match_is_reported(short):
    with pytest.warns(QscatterWarning, match="still differs"):
        equalize(*pair(short, statics=0.004), TIME, *WINDOW, maxstatic=0)


def test_the_program_equals_its_function(sh):
    cube = earth(13, (5, 8))
    baseline, monitor = pair(cube, phase=50, **UNLIKE)
    _, later = pair(cube, peak=55, phase=-20)
    axes = [Axis(560, 40.0, 1.0, "Time", "ms"), Axis(8, 1, 1, "Crossline"), Axis(5, 1, 1, "Inline")]
    surveys = [Dataset(survey[..., 40:], axes, {}) for survey in (baseline, monitor, later)]
    for name, survey in zip("abc", surveys, strict=True):
        write_rsf(f"{name}.rsf", survey.data, axes)
    write_rsf("top.rsf", 1000 * (cube.top - 0.03), axes[1:])
    said = sh(
        "cat b.rsf | sfequalize4d base=a.rsf t1=60 t2=top.rsf rect2=2 maxstatic=5 baseout=a2.rsf difference=d.rsf "
        "statics=s.rsf gains=g.rsf others=c.rsf othersout=c2.rsf > b2.rsf"
    ).stderr
    result = equalize(*surveys[:2], 0.06, cube.top - 0.03, rect=(2,), maxstatic=0.005, others=surveys[2:])
    expected = {"a2": result.baseline, "b2": result.monitor, "c2": result.others[0].monitor}
    for name, field in (expected | {"d": result.difference, "g": result.gains}).items():
        assert read_rsf(f"{name}.rsf").data == pytest.approx(field.data, abs=1e-3 * float(np.ptp(field.data)))
    assert read_rsf("s.rsf").data == pytest.approx(1000 * result.statics.data, abs=1e-3)
    assert float(read_rsf("b2.rsf").header["equalize_phase"]) == pytest.approx(-130, abs=4)
    assert said.count("NRMS") == 2

    sh("sfequalize4d < b.rsf base=a.rsf t1=60 t2=270 > alone.rsf")
    alone = equalize(*surveys[:2], *WINDOW, band="base").monitor.data
    assert read_rsf("alone.rsf").data == pytest.approx(alone, abs=1e-3 * float(np.ptp(alone)))
    sh.refuses("sfequalize4d < b.rsf base=a.rsf t1=60 t2=270 others=c.rsf > x.rsf", "othersout=")
    sh.refuses("sfequalize4d < b.rsf base=a.rsf t1=0.06 t2=0.27 > x.rsf", "off the trace")


def test_further_monitors_may_have_their_dimensions_in_any_order(short):
    xarray = pytest.importorskip("xarray")
    coordinates = {"x": np.arange(40.0), "time": TIME.values}
    baseline, monitor = (xarray.DataArray(survey, coordinates, ("x", "time")) for survey in pair(short, **UNLIKE))
    result = equalize(baseline, monitor, *WINDOW, others=[monitor.T])
    xarray.testing.assert_equal(result.others[0].monitor, result.monitor)
    assert result.statics.dims == ("x",)


@pytest.mark.filterwarnings("ignore:.*no static or gain")
def test_sleipner(data):
    baseline, monitor = (qs.read_segy(data / "sleipner" / f"{year}.sgy") for year in (1994, 2001))
    time = baseline.axes[0].to("s")
    result = equalize(baseline.data, monitor.data, time, 0.4, 0.8)
    assert result.found.nrms_after < result.found.nrms_before
    with warnings.catch_warnings(action="error"):
        warn_if_unequalized(result.baseline, result.monitor, time, 0.4, 0.8)

    reversed_and_late = -3 * np.roll(monitor.data, 5, axis=-1)
    found = equalize(baseline.data, reversed_and_late, time, 0.4, 0.8).found
    assert (found.phase - result.found.phase) % 360 == pytest.approx(180, abs=2)
    assert found.delay - result.found.delay == pytest.approx(5 * time.d, abs=0.0002)
    assert found.nrms_after == pytest.approx(result.found.nrms_after, abs=1)
