"""Tracking, against a reflector whose time is known, among thin beds that are not parallel to it."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import qscatter as qs
from closed_forms import ricker

pytestmark = pytest.mark.filterwarnings("ignore::qscatter.QscatterWarning")

TIME = qs.Axis(150, 0.2, 0.002, "Time", "s")
RELIEF = 2 * 25 / 2200  # s: 25 m at 2200 m/s
CORNERS = ((2, 3), (12, 30), (21, 8))


def earth(seed, shape=(24, 36), peak=50.0, time=TIME, throw=0.0, decibels=15):
    """A marker, and its time. Beds every 4 ms have up to 0.3 of its strength. Noise in the band is 15 dB down."""
    rng = np.random.default_rng(seed)
    y, x = np.meshgrid(*(np.linspace(0, 1, n) for n in shape), indexing="ij")
    surface = np.sin(5 * x + rng.uniform(0, 6)) + np.cos(4 * y + 2 * x + rng.uniform(0, 6))
    truth = 0.33 + RELIEF * (surface - surface.min()) / np.ptp(surface) + throw * (x > 0.5)
    delay = time.values - truth[..., None]
    traces = ricker(delay, peak)
    for offset in rng.uniform(-0.12, 0.12, 60):
        wedge = 0.003 * np.sin(rng.uniform(2, 6) * x + rng.uniform(2, 6) * y + rng.uniform(0, 6))
        traces += rng.uniform(-0.3, 0.3) * ricker(delay - offset - wedge[..., None], peak)
    band = np.abs(np.fft.rfft(ricker(time.values - 0.35, peak)))
    noise = np.fft.irfft(np.fft.rfft(rng.standard_normal(traces.shape)) * band, time.n)
    return traces + noise * traces.std() / noise.std() * 10 ** (-decibels / 20), truth


def seeds_of(truth, places=CORNERS):
    seeds = np.full(truth.shape, np.nan)
    for place, error in zip(places, (0.003, -0.003, 0.002), strict=False):
        seeds[place] = truth[place] + error
    return seeds


def rms(error):
    return np.sqrt(np.nanmean(error**2))


@pytest.mark.parametrize(("seed", "sign", "interval"), [(0, 1, 0.002), (1, -1, 0.001), (2, 1, 0.004)])
def test_three_seeds_give_the_horizon_within_a_millisecond(seed, sign, interval):
    time = qs.Axis(round(0.3 / interval), 0.2, interval)
    traces, truth = earth(seed, time=time)
    found = qs.track_horizon(sign * traces, time, seeds_of(truth))
    assert found.event == {1: "peak", -1: "trough"}[sign]
    assert np.isfinite(found.times).mean() > 0.99 and rms(found.times - truth) < 0.001
    # The control is the plane through the seeds.
    plane = np.linalg.solve([[1, *place] for place in CORNERS], [truth[place] for place in CORNERS])
    rows, columns = np.indices(truth.shape)
    assert rms(plane[0] + plane[1] * rows + plane[2] * columns - truth) > 0.003


def test_a_clean_peak_is_found_between_samples():
    time = qs.Axis(75, 0.2, 0.004)
    truth = np.linspace(0.33, 0.36, 50)
    found = qs.track_horizon(ricker(time.values - truth[:, None], 40), time, seeds_of(truth, [5]), shift=0.02)
    assert_allclose(found.times, truth + 0.02, atol=1e-4)


def test_a_fault_leaves_a_gap_until_it_has_a_seed_on_each_side():
    traces, truth = earth(3, throw=0.02)
    one_side = qs.track_horizon(traces, TIME, seeds_of(truth, CORNERS[:1])).times
    assert np.isfinite(one_side[:, :18]).all() and np.isnan(one_side[:, 18:]).all()
    assert np.abs(qs.track_horizon(traces, TIME, seeds_of(truth)).times - truth).max() < 0.003


def test_dead_and_noisy_traces_do_not_stop_a_line():
    traces, truth = (values[0] for values in earth(4, (1, 120)))
    traces[30:35] = 0
    traces[60, 70] = np.nan
    traces[90] = 5 * np.random.default_rng(0).standard_normal(TIME.n)
    found = qs.track_horizon(traces, TIME, seeds_of(truth, [5]))
    assert np.flatnonzero(np.isnan(found.times)).tolist() == [30, 31, 32, 33, 34, 60, 90]
    assert (np.isnan(found.quality) == np.isnan(found.times)).all() and rms(found.times - truth) < 0.001


def test_a_rough_horizon_that_strays_to_another_cycle_is_mended():
    traces, truth = earth(5)
    rough = truth + np.random.default_rng(0).uniform(-0.003, 0.003, truth.shape)
    rough[5:12, 5:15] += 0.02
    assert np.abs(qs.track_horizon(traces, TIME, rough).times - truth).max() < 0.003


def test_an_event_beyond_reach_is_reported():
    truth = np.linspace(0.3, 0.4, 100)
    with pytest.warns(qs.QscatterWarning, match="raise reach"):
        found = qs.track_horizon(ricker(TIME.values - truth[:, None], 50), TIME, seeds_of(truth, [0]), reach=0.04)
    assert np.isfinite(found.times[:40]).all() and np.isnan(found.times[45:]).all()


def test_the_program_equals_the_function_and_refuses_bad_seeds(sh):
    traces, truth = earth(0)
    axes = (TIME.to("ms"), qs.Axis(36, 100, 2, "Crossline"), qs.Axis(24, 10, 1, "Inline"))
    cube = qs.Dataset(traces.astype(np.float32), axes, {"map_transform": "500000,5,0,6200000,0,20"})
    qs.write_rsf("cube.rsf", cube)
    lines = "".join(f"{10 + i} {100 + 2 * j} {1000 * truth[i, j] + 2:.1f}\n" for i, j in CORNERS)
    Path("lines.txt").write_text(lines)
    rows = "".join(f"{500500 + 10 * j},{6200200 + 20 * i},{truth[i, j] - 0.002:.4f}\n" for i, j in CORNERS)
    Path("xy.csv").write_text("X,Y,TWT\n" + rows)
    expected = qs.track_horizon(cube, qs.read_table("lines.txt", like=cube), shift=0.01)
    for command in ("sftrackpick < cube.rsf seeds=lines.txt", "sfperturb < cube.rsf | sftrackpick seeds=xy.csv"):
        sh(f"{command} shift=10 quality=q.rsf > h.rsf")
        horizon = qs.read_rsf("h.rsf")
        assert horizon.header["unit"] == "ms" and horizon.axes == axes[1:]
        assert_allclose(horizon.data, 1000 * expected.times.data, atol=0.01)
        assert_allclose(qs.read_rsf("q.rsf").data, expected.quality.data, atol=0.01)

    Path("off.txt").write_text(lines + "50 100 340\n")
    sh.refuses("sftrackpick < cube.rsf seeds=off.txt > bad.rsf", "line 4", "outside the survey")
    Path("late.txt").write_text(lines + "11 100 900\n")
    sh.refuses("sftrackpick < cube.rsf seeds=late.txt unit=ms > bad.rsf", "0.9 s", "outside the traces")


@pytest.mark.parametrize(
    ("traces", "seeds", "cause"),
    [
        (np.zeros((4, 150)), 0.3, "dead"),
        (np.ones((4, 150)), np.nan, "no seeds"),
        (np.ones((4, 150)), [0.3, 0.3], "shape"),
        (np.ones((2, 2, 2, 150)), 0.3, "line or a cube"),
    ],
)
def test_refusals(traces, seeds, cause):
    with pytest.raises(qs.QscatterError, match=cause):
        qs.track_horizon(traces, TIME, seeds)
