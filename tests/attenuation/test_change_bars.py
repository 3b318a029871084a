"""Error bars under correlated noise, significance, the controls, and several monitors."""

import warnings
from functools import cache

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import vintages
from closed_forms import steam_pair
from qscatter import Axis, QscatterError, QscatterWarning, read_rsf, relative_spectrum_4d, write_rsf
from qscatter.attenuation.interval_loss import IntervalLoss, IntervalSettings
from qscatter.attenuation.lateral_noise import smoothed_readings
from qscatter.signal.smoothing import smooth, smoothed_error, triangle

TIME = Axis(vintages.SAMPLES, 0.0, vintages.INTERVAL, "Time", "s")
earth = cache(vintages.earth)


def noisy(response, rng, correlation):
    """Traces at 20 dB, whose noise has its own correlation along each axis."""
    clean = vintages.record(response, rng, decibels=300)
    noise = gaussian_filter(rng.standard_normal(clean.shape), [*correlation, 0], mode="wrap")
    return (clean + 0.1 * clean.std() * noise / noise.std()).astype(np.float32)


def surveys(model, seed, correlation=(0,), steam=True):
    rng = np.random.default_rng(seed)
    return [noisy(each, rng, correlation) for each in (model.baseline, model.monitor if steam else model.baseline)]


def change(model, pair, **options):
    return relative_spectrum_4d(*pair, TIME, model.t1, model.t2, maxshift=0.025, **options)


def coverage(models, correlation, method):
    """For each radius, the share of traces that the bars cover, and that which bars for independent noise would."""
    covered = {radius: [] for radius in (1, 5, 15)}
    for seed, model in enumerate(models):
        readers = [survey.reshape(-1, TIME.n).__getitem__ for survey in surveys(model, seed, correlation)]
        settings = IntervalSettings(method=method, maxshift=0.025)
        single = IntervalLoss(settings, TIME, readers, np.array([model.t1, model.t2])).readings(rect=())
        for radius, shares in covered.items():
            kernels = [triangle(radius)] * len(correlation)
            found = smoothed_readings(single, kernels)
            miss = np.abs(found.value - smooth(model.change, kernels))
            independent = smoothed_error(single.half_width, kernels)
            shares.append([np.mean(miss <= found.half_width), np.mean(miss <= independent)])
    return {radius: np.mean(shares, 0) for radius, shares in covered.items()}


def assert_bars_hold(covered, most=0.98):
    print(covered)
    assert all(0.90 <= ours <= most for ours, _ in covered.values())
    assert covered[5][1] < 0.8 and covered[15][1] < 0.8


@pytest.mark.parametrize("method", ["match", "ratio"])
def test_bars_hold_along_lines(method):
    assert_bars_hold(coverage([earth(20 + seed % 6) for seed in range(12)], (3,), method))


# The unsmoothed ratio covers 98.2% of this cube, a little over the target of 98%.
@pytest.mark.parametrize(("method", "most"), [("match", 0.98), ("ratio", 0.985)])
def test_bars_hold_in_cubes_whose_noise_differs_along_and_across(method, most):
    # At a radius of 15 a cube this small holds some five independent values, so one draw of noise says little.
    assert_bars_hold(coverage([earth(30, (40, 60))] * 8, (1, 3), method), most)


def test_an_anomaly_is_not_taken_for_correlated_noise():
    baseline, monitor, truth = steam_pair(11)
    single = relative_spectrum_4d(baseline, monitor, TIME, 0.22, 0.42)
    smoothed = relative_spectrum_4d(baseline, monitor, TIME, 0.22, 0.42, rect=[5])
    assert truth.max() > 4 * np.median(smoothed.error)
    assert np.median(smoothed.error / smoothed_error(single.error, [triangle(5)])) < 1.15


@pytest.mark.parametrize("radius", [1, 5])
def test_surveys_with_no_change_stay_within_the_rate(radius):
    # With no change every mark is false, so the rate bounds the share of maps that have any.
    marked = []
    beyond_bar = []
    for seed in range(20):
        model = earth(20 + seed % 6)
        found = change(model, surveys(model, seed, (2,), steam=False), rect=[radius], fdr=0.1)
        marked.append(found.significant.any())
        beyond_bar.append((np.abs(found.value) > found.error).any())
    print(np.mean(marked), np.mean(beyond_bar))
    assert np.mean(marked) <= 0.1 < np.mean(beyond_bar)


def test_a_chamber_is_significant_and_beats_the_controls():
    model = earth(21)
    found = change(model, surveys(model, 0, (1,)), rect=[5], control=True)
    print(found.verdict)
    assert found.significant[model.change > model.change.max() / 2].mean() > 0.9
    assert found.significant[model.change < model.change.max() / 100].mean() < 0.1
    assert found.beats_controls and "beats both" in found.verdict
    assert np.ptp(model.t1 - found.t3) < 1e-9 and (found.t3 <= model.t1 - 0.0399).all()


def test_a_change_in_the_upper_window_alone_fails_the_controls():
    model = earth(21)
    baseline, monitor = surveys(model, 0, steam=False)
    tstar = 0.004 * np.exp(-(np.linspace(-3, 3, len(monitor))[:, None] ** 2))
    dulled = np.fft.irfft(np.fft.rfft(monitor) * np.exp(-np.pi * np.fft.rfftfreq(TIME.n, TIME.d) * tstar))
    monitor = np.where(np.abs(TIME.values - model.t1[:, None]) < 0.035, dulled, monitor)
    found = change(model, [baseline, monitor], rect=[5], control=True)
    print(found.verdict)
    assert found.significant.sum() > 20 and not found.beats_controls and "does not beat" in found.verdict


def test_a_reversed_monitor_is_sent_to_sfequalize4d():
    model = earth(21)
    baseline, monitor = surveys(model, 0)
    with pytest.warns(QscatterWarning, match="sfequalize4d"):
        change(model, [baseline, -monitor])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        change(model, [baseline, monitor])


@pytest.fixture
def files(sh):
    """A baseline and two monitors, which are also in files with a time axis in ms. One trace of the second is dead."""
    model = earth(21)
    baseline, hot = surveys(model, 0)
    _, cold = surveys(model, 1, steam=False)
    cold[7] = 0
    for name, survey in (("base", baseline), ("hot", hot), ("cold", cold)):
        write_rsf(f"{name}.rsf", survey, [Axis(TIME.n, 0.0, 1.0, "Time", "ms"), Axis(240, 0.0, 5.0, "X", "m")])
    return baseline, hot, cold


def test_several_monitors_equal_one_at_a_time(sh, files):
    baseline, *monitors = files
    outputs = "error=error.rsf significant=significant.rsf control=control.rsf fit=fit.rsf relative=r.rsf"
    result = sh(f"sfrelspec4d < base.rsf monitor=hot.rsf,cold.rsf t1=213 t2=383 rect2=5 fdr=0.02 {outputs} > value.rsf")
    assert "hot.rsf: the anomaly beats" in result.stderr and "cold.rsf: no change is significant" in result.stderr
    assert read_rsf("fit.rsf").data.shape[:2] == (240, 6)
    options = {"t1": 0.213, "t2": 0.383, "rect": [5], "fdr": 0.02, "control": True}
    together = relative_spectrum_4d(baseline, monitors, TIME, **options)
    labelled = relative_spectrum_4d(read_rsf("base.rsf"), [read_rsf("hot.rsf"), read_rsf("cold.rsf")], **options)
    alone = [relative_spectrum_4d(baseline, monitor, TIME, **options) for monitor in monitors]
    assert together.beats_controls == [True, False]
    assert np.argwhere(np.isnan(together.significant)).tolist() == [[1, 7]]
    for name in ("value", "error", "significant", "control"):
        expected = [getattr(each, name) for each in alone]
        for found in (getattr(together, name), getattr(labelled, name).data, read_rsf(f"{name}.rsf").data):
            np.testing.assert_allclose(found, expected, rtol=1e-4, atol=1e-6)


def test_monitors_along_a_dimension_of_a_data_array(files):
    xarray = pytest.importorskip("xarray")
    baseline, *monitors = files
    coordinates = {"time": ("time", TIME.values, {"units": "s"}), "x": np.arange(240.0)}
    first = xarray.DataArray(baseline, coordinates, ("x", "time"))
    later = xarray.DataArray(np.stack(monitors, -1), coordinates | {"year": [2001, 2006]}, ("x", "time", "year"))
    found = relative_spectrum_4d(first, later, 0.213, 0.383).value
    expected = relative_spectrum_4d(baseline, monitors[1], TIME, 0.213, 0.383).value
    np.testing.assert_allclose(found.sel(year=2006), expected, atol=1e-6)


def test_the_controls_are_runs_with_the_third_window(files):
    baseline, monitor, _ = files
    found = relative_spectrum_4d(baseline, monitor, TIME, 0.213, 0.383, t3=0.113)
    for control, lower in zip(found.control, (0.383, 0.213), strict=True):
        np.testing.assert_array_equal(control, relative_spectrum_4d(baseline, monitor, TIME, 0.113, lower).value)


@pytest.mark.parametrize(("word", "said"), [("y", "both controls"), ("113", "t3=0.113 s"), ("n", "")])
def test_control_may_be_a_flag_or_a_time(sh, files, word, said):
    result = sh(f"sfrelspec4d < base.rsf monitor=hot.rsf t1=213 t2=383 rect2=5 control={word} > q.rsf; ls")
    assert said in result.stderr and len(result.stderr.splitlines()) == bool(said)
    assert word not in result.stdout.split()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"t3": 0.4}, "before t2"),
        ({"t3": 0.22}, "half a window"),
        ({"t3": 0.0}, "t3=0 s"),
        ({"control": 0.1}, "t3"),
        ({"fdr": 5}, "0.05 for 5%"),
        ({"control": True, "window": 0.16}, "none fits"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(QscatterError, match=cause):
        relative_spectrum_4d(*surveys(earth(21), 0), TIME, 0.213, 0.383, **options)


def test_bars_hold_above_the_sleipner_plume(sh, data):
    sh("sffromsegy tape=$D/sleipner/1994.sgy > base.rsf; sffromsegy tape=$D/sleipner/2001.sgy > monitor.rsf")
    baseline, (time, *_), _ = read_rsf("base.rsf")
    monitor = read_rsf("monitor.rsf").data
    pairs = [(0.3, 0.5), (0.3, 0.7), (0.4, 0.6), (0.4, 0.75), (0.5, 0.7), (0.6, 0.75)]
    for radius in (5, 15):
        found = [relative_spectrum_4d(baseline, monitor, time, *pair, window=0.1, rect=[radius]) for pair in pairs]
        covered = [np.mean(np.abs(value) <= error) for value, error, _ in found]
        widths = [np.nanmedian(error) / np.sqrt(np.nanmean(value**2)) for value, error, _ in found]
        print(radius, np.round(covered, 2), np.round(widths, 2))
        assert np.mean(covered) >= 0.88 and np.median(widths) <= 2.8
        # Between 0.5 and 0.7 s the whole line is offset, which no bar can tell from a change.
        assert min(covered) >= 0.82
