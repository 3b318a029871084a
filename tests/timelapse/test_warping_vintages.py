"""Time shifts between realistic vintages: multiples, gaps, poor correlation, mismatch and several monitors."""

import warnings

import numpy as np
import pytest

import vintages
from qscatter import Axis, Dataset, QscatterError, QscatterWarning, apply_shift, read_rsf, read_segy, warp, write_rsf
from qscatter.timelapse import warp_sweep

TIME = Axis(vintages.SAMPLES, 0.0, vintages.INTERVAL, "Time", "s")
X = Axis(100, 0.0, 10.0, "X", "m")
BELOW = 450  # a sample under the reservoir


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.fixture(scope="module")
def earth():
    return vintages.earth(11, (X.n,))


@pytest.fixture
def pair(earth):
    rng = np.random.default_rng(11)
    return vintages.record(earth.baseline, rng), vintages.record(earth.monitor, rng)


def test_the_delay_across_a_chamber_with_all_multiples(earth, pair):
    with warnings.catch_warnings(action="error"):
        confined = warp(*pair, TIME, top=earth.top, base=earth.base)
        free = warp(*pair, TIME)
    assert rms(earth.delay) > 5e-3
    assert np.abs(confined.shift[:, BELOW] - earth.delay).max() < 0.25e-3
    assert rms(free.shift[:, BELOW] - earth.delay) < 0.25e-3


def test_the_shift_is_carried_through_traces_that_do_not_correlate(earth, pair):
    baseline, monitor = pair
    spoiled = slice(26, 32)
    monitor[spoiled] = vintages.record(vintages.earth(12, (6,)).baseline, np.random.default_rng(0))
    found = warp(baseline, monitor, TIME, top=earth.top, base=earth.base)
    assert np.abs(found.shift[spoiled, BELOW] - earth.delay[spoiled]).max() < 2e-3  # an eighth of a period
    assert found.quality[spoiled, 100:].mean() < 0.4 and found.quality[:20, 100:450].mean() > 0.9
    alone = warp(baseline, monitor, TIME, top=earth.top, base=earth.base, rect=[1])
    assert np.abs(alone.shift[spoiled, BELOW] - earth.delay[spoiled]).max() > 8e-3


@pytest.mark.parametrize(("top", "base", "maxshift"), [(0.85, 1.15, None), (0.86, 1.1, 0.05), (0.92, 1.2, 0.06)])
def test_sleipners_pushdown_holds_together(data, monkeypatch, top, base, maxshift):
    baseline, monitor = (read_segy(data / "sleipner" / f"{year}.sgy") for year in (1994, 2001))

    def pushdown():
        return warp(baseline, monitor, top=top, base=base, maxshift=maxshift).shift.data[:, 600]

    found = pushdown()
    assert found.max() >= 0.025 and found.min() >= -0.004
    assert np.abs(found[4:] - found[:-4]).max() <= 0.012
    monkeypatch.setattr(warp_sweep, "_COHESION", 0.0)
    monkeypatch.setattr(warp_sweep, "_JUMP_PRICE", 0.0)
    control = pushdown()
    assert np.abs(control[4:] - control[:-4]).max() > 0.012


def test_several_monitors_agree_from_vintage_to_vintage(earth):
    """The shift between the monitors, measured directly, is compared with the difference of their own shifts."""
    rng = np.random.default_rng(1)
    baseline = vintages.record(earth.baseline, rng, decibels=10)
    early = vintages.record(vintages.earth(11, (X.n,), steam=0.8).monitor, rng, decibels=10)
    late = vintages.record(earth.monitor, rng, decibels=10)
    between = warp(early, late, TIME).shift

    def misclosure(first, second):
        return rms((second - first - apply_shift(between, first, TIME, linear=True))[:, 50:500])

    together = warp(baseline, [early, late], TIME).shift
    apart = [warp(baseline, monitor, TIME).shift for monitor in (early, late)]
    print(misclosure(*together), misclosure(*apart))
    np.testing.assert_array_equal(together[0], apart[0])
    assert misclosure(*together) < 0.8 * misclosure(*apart)
    assert rms(together[1][:, BELOW] - earth.delay) < 0.25e-3


def test_the_program_equals_the_function_with_dead_traces_and_two_monitors(sh, pair):
    rng = np.random.default_rng(2)
    baseline, first, second = (
        (survey[:, 200:440] + 0.05 * survey.std() * rng.standard_normal((11, X.n, 240))).astype(np.float32)
        for survey in (pair[0], pair[1], pair[1])
    )
    baseline[0, 0] = 0
    first[4, 50, 7] = np.nan
    axes = [Axis(240, 200.0, 1.0, "Time", "ms"), X, Axis(11, label="Y")]
    for name, survey in zip("abc", (baseline, first, second), strict=True):
        write_rsf(f"{name}.rsf", survey, axes)
    outputs = "strain=strain.rsf aligned=aligned.rsf quality=quality.rsf"
    run = sh(f"cat a.rsf | sfwarp4d monitor=b.rsf,c.rsf top=300 threads=2 {outputs} > shift.rsf")
    assert "3 of 2200 traces are dead" in run.stderr
    with pytest.warns(QscatterWarning, match="3 of 2200 traces are dead"):
        found = warp(read_rsf("a.rsf"), [read_rsf("b.rsf"), read_rsf("c.rsf")], top=0.3)
    assert np.isnan(found.shift.data).any(-1).sum() == 3
    for name, unit in {"shift": 1000, "strain": 1, "aligned": 1, "quality": 1}.items():
        written = read_rsf(f"{name}.rsf")
        expected = getattr(found, name)
        assert written.axes == expected.axes == (*axes, Axis(2, 1.0, 1.0, "Monitor"))
        np.testing.assert_allclose(written.data, unit * expected.data, rtol=1e-4, atol=1e-6)


def test_monitors_along_a_dimension_of_a_data_array(pair):
    xarray = pytest.importorskip("xarray")
    baseline, monitor = (Dataset(survey, (TIME, X), {}).to_xarray() for survey in pair)
    monitors = xarray.concat([monitor, baseline], "year").assign_coords(year=[2021, 2024]).transpose("x", "year", ...)
    shift = warp(baseline, monitors).shift
    np.testing.assert_array_equal(shift.sel(year=2021), warp(baseline, monitor).shift)
    assert np.abs(shift.sel(year=2024)).mean() < 0.1 * np.abs(shift.sel(year=2021)).mean()
    with pytest.raises(QscatterError, match="grids differ"):
        warp(baseline, [monitor, monitor.assign_coords(x=monitor.x + 5)])


def test_each_angle_is_warped_on_its_own(sh, pair):
    axes = [TIME, Axis(2, label="Angle"), X]
    write_rsf("a.rsf", np.stack([pair[0], pair[0]], 1), axes)
    write_rsf("b.rsf", np.stack([pair[1], pair[0]], 1), axes)
    sh("sfwarp4d < a.rsf monitor=b.rsf > shift.rsf")
    shift = read_rsf("shift.rsf").data
    assert rms(shift[:, 0] - warp(*pair, TIME).shift) < 2e-5 and np.abs(shift[:, 1]).max() < 1e-5


def test_a_reversed_monitor_is_sent_to_be_equalized(pair):
    with pytest.warns(QscatterWarning, match="polarity is reversed.*sfequalize4d"):
        warp(pair[0], -pair[1], TIME, top=0.28, maxshift=0.04)
