"""Time shifts and repeatability."""

import numpy as np
import pytest
from scipy.special import erf

from closed_forms import shifted_pair
from qscatter import Axis, QscatterError, apply_shift, read_rsf, repeatability, warp, write_rsf
from qscatter.frame import tiles
from qscatter.timelapse import warp_sweep

SAMPLES = np.arange(500.0)
TIME, X = Axis(500, 0.0, 0.002, "Time", "s"), Axis(40, 0.0, 10.0, "X", "m")
BUMP = 3.5 * (1 + erf((SAMPLES - 250) / 60)) * np.exp(-(((np.arange(40)[:, None] - 20) / 15) ** 2))


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize(
    ("shift", "dt", "peak", "stretch"),
    [(BUMP, 0.002, 30, True), (BUMP, 0.001, 60, False), (7 * np.sin(SAMPLES / 90) + 0 * BUMP, 0.004, 30, True)],
)
def test_shifts_and_strain_at_20_db_with_a_change_of_gain(shift, dt, peak, stretch):
    baseline, monitor = shifted_pair(shift, dt, peak, seed=5, stretch=stretch)
    found, strain = warp(baseline, monitor * np.linspace(1.5, 0.8, 500), Axis(500, 0.0, dt)), np.gradient(shift, axis=1)
    print(rms(found.shift / dt - shift), rms(found.strain - strain) / np.abs(strain).max())
    assert rms(found.shift / dt - shift) <= 0.08
    assert rms(found.strain - strain) <= 0.05 * np.abs(strain).max()


def test_one_trace_and_the_inverse_shift():
    baseline, monitor = shifted_pair(BUMP[20], 0.002, 30, decibels=60)
    found = warp(baseline, monitor, TIME)
    assert rms((found.aligned - baseline)[:480]) < 0.03 * rms(baseline)
    assert rms((apply_shift(baseline, BUMP[20] * TIME.d, TIME, inverse=True) - monitor)[10:]) < 0.01 * rms(monitor)


def test_horizons_confine_the_strain():
    shift = 9 * np.clip((SAMPLES - 240) / 30, 0, 1) + 0 * BUMP[:12]
    strain = warp(*shifted_pair(shift, 0.002, 30, stretch=False), TIME, top=0.48, base=0.54).strain
    assert np.abs(strain[:, np.r_[:239, 272:500]]).max() < 0.005 and strain[:, 242:268].mean() == pytest.approx(
        0.3, rel=0.05
    )


@pytest.mark.parametrize(("limit", "value"), [("_BLOCK_SAMPLES", 1), ("_SWEEP_BYTES", 1)])
def test_blocks_and_strips_leave_no_seams(monkeypatch, limit, value):
    shift = np.tile(BUMP[:, 130:370], (2, 1))
    pair = shifted_pair(shift, 0.002, 30, decibels=100)
    rng = np.random.default_rng(0)
    baseline, monitor = (survey + 0.1 * survey.std() * rng.standard_normal((13, 80, 240)) for survey in pair)
    whole = warp(baseline, monitor, Axis(240, 0.0, 0.002), rect=(3, 4)).shift
    monkeypatch.setattr(warp_sweep, limit, value)
    parts = warp(baseline, monitor, Axis(240, 0.0, 0.002), rect=(3, 4)).shift
    assert 0 < np.abs(parts - whole).max() < 0.1 * 0.002
    assert rms(parts - whole) < 0.005 * 0.002


@pytest.mark.parametrize("labels", ["x", "xy", "ax", "xa", "axy", "xay", "xya", "xyz"])
def test_tiles_give_every_trace_once_and_in_order(monkeypatch, labels):
    monkeypatch.setattr(tiles, "_TILE_SAMPLES", 100)
    axes = [Axis(3, label="Angle") if label == "a" else Axis(37) for label in labels]
    runs = list(tiles.Tiles(axes, 1, (2, 3)).map(lambda traces: traces[..., None]))
    every = np.arange(np.prod([axis.n for axis in axes]))
    np.testing.assert_array_equal(np.concatenate([numbers for numbers, _ in runs]), every)
    np.testing.assert_array_equal(np.concatenate([values for _, values in runs]).ravel(), every)


def test_program_outputs_warnings_and_refusals(sh):
    baseline, monitor = shifted_pair(BUMP, 0.002, 30)
    time = Axis(500, 0.0, 2.0, "Time", "ms")
    write_rsf("a.rsf", baseline, [time, X])
    write_rsf("b.rsf", monitor, [time, X])
    write_rsf("c.rsf", monitor[1:], [time, Axis(39, 10.0, 10.0, "X", "m")])
    write_rsf("g.rsf", np.stack([monitor, 2 * monitor], 1), [time, Axis(2, label="Angle"), X])
    sh("cat a.rsf | sfwarp4d monitor=b.rsf aligned=m.rsf > s.rsf; sfwarp4d < g.rsf shift=s.rsf > moved.rsf")
    assert read_rsf("s.rsf").data.max() == pytest.approx(14, abs=0.3)
    np.testing.assert_allclose(read_rsf("moved.rsf").data[:, 1], 2 * read_rsf("m.rsf").data, atol=0.02)
    assert "shifts reach maxshift=10" in sh("sfwarp4d < a.rsf monitor=b.rsf maxshift=10 > s.rsf").stderr
    sh.refuses("sfwarp4d < a.rsf monitor=c.rsf > s.rsf", "40 from 0", "39 from 10")


def test_nrms_and_predictability():
    first, second = np.random.default_rng(0).standard_normal((2, 20000))
    nrms, predictability = repeatability([first] * 5, [first, -first, 0.5 * first, second, 0 * first])
    np.testing.assert_allclose(nrms, [0, 200, 200 / 3, 141.4, np.nan], atol=1)
    np.testing.assert_allclose(predictability, [100, 100, 100, 0, np.nan], atol=0.5)


def test_sleipner(sh, data):
    sh("sffromsegy tape=$D/sleipner/1994.sgy > a.rsf; sffromsegy tape=$D/sleipner/2001.sgy > b.rsf")
    sh("sfwarp4d < a.rsf monitor=b.rsf aligned=m.rsf > s.rsf")
    sh(
        "sfnrms < a.rsf monitor=b.rsf t1=1.15 t2=1.3 > before.rsf; sfnrms < a.rsf monitor=m.rsf "
        "t1=1.15 t2=1.3 > after.rsf"
    )
    shift = read_rsf("s.rsf").data[130:220]
    assert np.median(shift[:, 600]) > 0.006 and np.abs(shift[:, 150:380]).mean() < 0.001
    assert read_rsf("after.rsf").data[100:235].mean() < 0.96 * read_rsf("before.rsf").data[100:235].mean()


def test_the_warping_program_equals_its_functions(sh):
    baseline, monitor = shifted_pair(BUMP, 0.002, 30)
    write_rsf("a.rsf", baseline, [TIME, X])
    write_rsf("b.rsf", monitor, [TIME, X])
    words = "maxshift=0.03 strainmin=-0.2 strainmax=0.4 stiffness=2 rect2=3 top=0.2 base=0.8"
    sh(f"sfwarp4d < a.rsf monitor=b.rsf {words} strain=strain.rsf aligned=aligned.rsf > shift.rsf")
    found = warp(baseline, monitor, TIME, maxshift=0.03, strains=(-0.2, 0.4), stiffness=2, rect=[3], top=0.2, base=0.8)
    for name, values in found._asdict().items():
        np.testing.assert_allclose(read_rsf(f"{name}.rsf").data, values, atol=1e-3 * np.abs(values).max())

    sh("sfwarp4d < a.rsf shift=shift.rsf inverse=y linear=y > moved.rsf")
    moved = apply_shift(baseline, read_rsf("shift.rsf").data, TIME, inverse=True, linear=True)
    np.testing.assert_allclose(read_rsf("moved.rsf").data, moved, atol=1e-3 * np.abs(moved).max())


def test_nrms_in_windows():
    baseline = np.ones((2, 500))
    monitor = np.where(SAMPLES < 250, baseline, 3)
    # Ones against threes give 200 * 2 / (1 + 3) = 100.
    fixed = repeatability(baseline, monitor, time=TIME, t1=[0, 0.5], t2=[0.498, 0.9])
    np.testing.assert_allclose(fixed.nrms, [0, 100])
    running = repeatability(baseline, monitor, time=TIME, window=0.02).nrms
    np.testing.assert_allclose(running[0, [244, 245, 255]], [0, 200 * 2 / (11**0.5 + 19**0.5), 100])
    with pytest.raises(QscatterError, match="time="):
        repeatability(baseline, monitor, t1=0.1)


def test_the_nrms_program_equals_its_function(sh):
    baseline, monitor = shifted_pair(BUMP, 0.002, 30)
    write_rsf("a.rsf", baseline, [TIME, X])
    write_rsf("b.rsf", monitor, [TIME, X])
    for words, window in (("", None), ("window=0.05", 0.05)):
        sh(f"sfnrms < a.rsf monitor=b.rsf t1=0.3 t2=0.7 maxlag=0.01 predictability=p.rsf {words} > n.rsf")
        found = repeatability(baseline, monitor, 5, time=TIME, t1=0.3, t2=0.7, window=window)
        np.testing.assert_allclose(read_rsf("n.rsf").data, found.nrms, rtol=1e-4)
        np.testing.assert_allclose(read_rsf("p.rsf").data, found.predictability, rtol=1e-4)
