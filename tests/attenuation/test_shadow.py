"""Shadows, on convolutional lines whose t* is known."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import qscatter as qs
from qscatter import Axis, QscatterError, QscatterWarning, q_shadow, read_rsf, write_rsf
from qscatter.frame import tiles
from qscatter.sf.qshadow import Qshadow
from shadow_earths import BASE, TOP, shadowed_line

TIME = Axis(400, 0.0, 0.002, "Time", "s")
X = Axis(200, 1000.0, 10.0, "X", "m")
TSTAR = 0.003
WEDGE = slice(140, None)

line = cache(shadowed_line)


def recovered(tstar, truth):
    return np.nanmean(tstar[truth == truth.max()]) / truth.max()


@pytest.mark.parametrize("seed", range(3))
def test_absorption_casts_a_shadow_and_tuning_does_not(seed):
    traces, truth = line(seed, 0.1, 20)
    tstar = q_shadow(traces, TIME, TOP, BASE).tstar
    assert recovered(tstar, truth) == pytest.approx(1, abs=0.2)
    assert tstar[WEDGE].max() < 0.5 * TSTAR
    # The same body, with its delay and without its loss.
    lossless = q_shadow(line(seed, 0.1, 20, tstar=0.0)[0], TIME, TOP, BASE).tstar
    assert abs(recovered(lossless, truth)) < 0.2


@pytest.mark.parametrize("decibels", [None, 15])
@pytest.mark.parametrize("change", [0.1, 0.3])
def test_the_bar_covers_the_scatter_of_the_beds(change, decibels):
    misses = []
    for seed in range(100, 108):
        traces, truth = shadowed_line(seed, change, decibels)
        tstar, error, _ = q_shadow(traces, TIME, TOP, BASE)
        misses.append(np.abs(tstar - truth) / error)
    assert np.mean(np.array(misses) < 1) > 0.9
    assert np.mean(np.array(misses) < 0.5) < 0.8  # Half the bar does not.


def test_noise_does_not_fill_in_a_strong_shadow():
    traces, truth = line(0, 0.1, 15, tstar=0.008)
    assert recovered(q_shadow(traces, TIME, TOP, BASE).tstar, truth) == pytest.approx(1, abs=0.2)


def test_gain_and_loss_above_both_windows_cancel():
    traces, _ = line(0, 0.1)
    patch = (np.arange(X.n) >= 120)[:, None]
    loss = np.exp(-np.pi * np.fft.rfftfreq(800, TIME.d) * TSTAR * patch)
    changed = np.fft.irfft(np.fft.rfft(traces, 800) * loss)[:, : TIME.n] * np.geomspace(1e-9, 1e9, X.n)[:, None]
    before, after = (q_shadow(each, TIME, TOP, BASE).tstar for each in (traces, changed))
    assert np.abs(after - before).max() < 0.15 * TSTAR


def test_horizons_follow_structure_at_coarse_sampling_and_a_late_start():
    traces, truth = line(1, 0.1, 25, peak=30.0, dt=0.004, tstar=0.006)
    shifts = np.rint(20 + 20 * np.sin(np.arange(X.n) / 15)).astype(int)
    folded = np.array([np.pad(trace, (shift, 40 - shift)) for trace, shift in zip(traces, shifts, strict=True)])
    late = 1 + 0.004 * shifts
    tstar = q_shadow(folded, Axis(240, 1000.0, 4.0, "Time", "ms"), TOP + late, BASE + late).tstar
    assert recovered(tstar, truth) == pytest.approx(1, abs=0.2)


def test_a_reference_area_sets_the_zero_where_most_traces_are_anomalous():
    traces, truth = (each[10:100] for each in line(0, 0.1, 20))
    assert recovered(q_shadow(traces, TIME, TOP, BASE).tstar, truth) < 0.5
    assert recovered(q_shadow(traces, TIME, TOP, BASE, reference=truth == 0).tstar, truth) == pytest.approx(1, abs=0.2)


def test_a_background_takes_out_a_regional_trend():
    traces, _ = line(0, 0.1, tstar=0.0)
    truth = TSTAR * (np.abs(np.arange(X.n) - 100) < 8)
    loss = np.exp(-np.pi * np.fft.rfftfreq(800, TIME.d) * (truth + np.linspace(0, TSTAR, X.n))[:, None])
    traces = np.where(TIME.values > BASE, np.fft.irfft(np.fft.rfft(traces, 800) * loss)[:, : TIME.n], traces)
    local = q_shadow(traces, TIME, TOP, BASE, background=80).tstar
    assert local[96:105].mean() == pytest.approx(TSTAR, rel=0.2)
    assert abs(local[160:180].mean()) < 0.1 * TSTAR < q_shadow(traces, TIME, TOP, BASE).tstar[160:180].mean()


def test_gaps_are_counted_and_do_not_spread():
    traces, truth = line(0, 0.1, 20)
    traces = traces.copy()
    traces[[0, 50, 52]] = 0
    traces[70, 250] = np.nan
    traces[90, :150] = 0
    top = np.where(np.arange(X.n) == 110, np.nan, TOP)
    with pytest.warns(QscatterWarning, match="6 of 200"):
        tstar, error, _ = q_shadow(traces, TIME, top, BASE)
    assert np.flatnonzero(np.isnan(tstar)).tolist() == [0, 50, 52, 70, 90, 110]
    assert np.array_equal(np.isnan(error), np.isnan(tstar))
    assert recovered(tstar, truth) == pytest.approx(1, abs=0.2)


def test_identical_traces_cast_no_shadow():
    tstar, error, _ = q_shadow(np.tile(line(0, 0.1)[0][0], (20, 1)), TIME, TOP, BASE)
    assert np.abs(tstar).max() < 1e-7 and error.max() < 1e-7


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"traces": np.ones(400)}, "against other traces"),
        ({"traces": np.zeros((9, 400))}, "dead"),
        ({"traces": np.ones((3, 3, 3, 400))}, "line or cube"),
        ({"top": 400, "base": 440}, "check its unit"),
        ({"top": 0.5}, "above top="),
        ({"base": 0.77}, "move base="),
        ({"above": 0.7}, "shorten"),
        ({"below": -1}, "positive"),
        ({"top": np.ones(7)}, "one value for each trace"),
        ({"reference": np.zeros(200)}, "no live trace"),
        ({"reference": np.ones(200), "background": 9}, "only one"),
        ({"fmin": 40, "fmax": 45}, "widen the band"),
    ],
)
def test_refusals(changes, cause):
    with pytest.raises(QscatterError, match=cause):
        q_shadow(**{"traces": line(0, 0.1)[0], "time": TIME, "top": TOP, "base": BASE} | changes)


def test_the_program_equals_the_function_on_a_cube_in_many_tiles(sh):
    cube = np.stack([line(seed, 0.1, 20)[0][:60] for seed in [0, 1, 2] * 4])
    axes = [TIME.to("ms"), replace(X, n=60), Axis(12, 5.0, 1.0, "Inline")]
    write_rsf("cube.rsf", cube, axes)
    write_rsf("top.rsf", np.full((12, 60), 1000 * TOP), axes[1:])
    small_tiles = f"import {tiles.__name__} as t, {Qshadow.__module__} as p; t._TILE_SAMPLES = 1; exit(p.main())"
    options = "top=top.rsf base=440 above=300 rect3=2 reference=1000,1150,6,9 error=error.rsf"
    sh(f"python -c '{small_tiles}' {options} < cube.rsf > shadow.rsf")
    area = np.zeros((12, 60))
    area[1:5, :16] = 1
    expected = q_shadow(read_rsf("cube.rsf"), TOP, BASE, above=0.3, rect=(3, 2), reference=area)
    assert read_rsf("shadow.rsf").header["unit"] == "s"
    np.testing.assert_allclose(read_rsf("shadow.rsf").data, expected.tstar.data, atol=1e-7)
    np.testing.assert_allclose(read_rsf("error.rsf").data, expected.error.data, rtol=1e-3)


def test_the_shadow_weights_the_attribute_and_the_windows_are_drawn(sh):
    traces, truth = line(0, 0.1, 20)
    write_rsf("line.rsf", traces, [TIME, X])
    sh("cat line.rsf | sfqshadow top=0.4 base=0.44 > shadow.rsf")
    sh("sfeaa < line.rsf average=0.14 shadow=shadow.rsf fig=windows.svg times=0.38,0.42 at=1600 > eaa.rsf")
    plain = qs.energy_absorption(traces, TIME, average=0.14, sample=200).attribute
    weighted = qs.energy_absorption(read_rsf("line.rsf"), average=0.14, sample=200, shadow=read_rsf("shadow.rsf"))
    attribute = read_rsf("eaa.rsf").data
    np.testing.assert_allclose(attribute, np.nan_to_num(weighted.attribute.data), atol=1e-7)
    kept = np.abs(attribute).sum(1) / np.nansum(np.abs(plain), 1)
    assert kept[truth == TSTAR].mean() > 0.8 and kept[WEDGE].mean() < 0.15
    assert all(text in Path("windows.svg").read_text() for text in ("X 1600 m", "B: 0.42 s, alpha"))
    sh.refuses("sfqshadow < line.rsf top=0.4 base=0.44 reference=0,10 > bad.rsf", "reference=0,10", "off the axis")


def test_a_loss_put_into_a_field_line_is_found(data):
    traces, (time, *_), _ = qs.read_segy(data / "sleipner" / "1994.sgy")
    loss = np.exp(-np.pi * np.fft.rfftfreq(2 * time.n, time.d) * 0.01)
    dimmed = np.fft.irfft(np.fft.rfft(traces[100:200], 2 * time.n) * loss)[:, : time.n]
    changed = traces.copy()
    changed[100:200] = np.where(time.values > 0.9, dimmed, traces[100:200])
    before, after = (q_shadow(each, time, 0.85, 0.95) for each in (traces, changed))
    assert np.mean(np.abs(before.tstar) < before.error) > 0.85
    assert np.mean((after.tstar - before.tstar)[105:195]) == pytest.approx(0.01, rel=0.2)
    assert np.mean((after.tstar > after.error)[105:195]) > 0.8
