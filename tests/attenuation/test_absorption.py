"""Energy absorption and inverse Q against closed forms, and on field lines."""

import warnings

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from closed_forms import arrivals, ricker
from qscatter import Axis, QscatterWarning, energy_absorption, inverse_q, read_rsf, write_rsf

TIME = Axis(500, 0.0, 0.002, "Time", "s")


def random_beds(q, traces=100, seed=0):
    rng = np.random.default_rng(seed)
    times = rng.uniform(0, 1.05, (traces, 150))
    return arrivals(TIME.n, TIME.d, 50, times, rng.standard_normal(times.shape), times / q)


@pytest.mark.parametrize(
    ("dt", "peak", "tstar"), [(0.001, 60, 0.004), (0.002, 50, 0.008), (0.002, 40, 0.004), (0.004, 35, 0.005)]
)
def test_alpha_steps_by_half_of_tstar(dt, peak, tstar):
    time = Axis(round(0.8 / dt), 0.0, dt)
    trace = arrivals(time.n, dt, peak, np.array([0.2, 0.52]), np.array([1, -0.5]), np.array([0.001, 0.001 + tstar]))
    attribute, alpha, _ = energy_absorption(trace, time, step=dt)
    step = alpha[round(0.52 / dt)] - alpha[round(0.2 / dt)]
    print("over the truth", 2 * step / tstar)
    assert step == pytest.approx(tstar / 2, rel=0.1)
    np.testing.assert_allclose(attribute[1:], np.diff(alpha), atol=1e-8)


def test_uniform_q_gives_no_trend():
    attribute, alpha, _ = energy_absorption(random_beds(80, 400), TIME)
    inside = slice(40, 460)
    slope, start = np.polyfit(TIME.values[inside], attribute.mean(0)[inside], 1)
    assert abs(slope) < 0.03 * np.nanstd(attribute) and abs(start) < 0.03 * np.nanstd(attribute)
    assert np.polyfit(TIME.values[inside], alpha.mean(0)[inside], 1)[0] > 0.25 / 80


def test_upsampling_keeps_the_samples_and_adds_nothing(sh):
    traces = np.random.default_rng(0).standard_normal((3, 301)) * np.hanning(301)
    write_rsf("a.rsf", traces, [Axis(301, 0.0, 0.004), Axis(3)])
    sh("sfeaa < a.rsf upsample=4 upsampled=u.rsf fmin=30 fmax=90 > e.rsf")
    fine = read_rsf("u.rsf").data
    assert np.abs(fine[:, ::4] - traces).max() < 1e-5
    power = np.abs(np.fft.rfft(fine * np.hanning(1204))) ** 2
    assert power[:, 160:].sum() < 1e-8 * power.sum()


def test_confidence_falls_at_a_notch_and_near_the_noise():
    t = TIME.values
    trace = ricker(t - 0.2, 40) + ricker(t - 0.496, 40) + ricker(t - 0.504, 40) + 0.005 * ricker(t - 0.8, 40)
    noise = 0.003 * np.random.default_rng(0).standard_normal((40, TIME.n))
    clean, notched, faint = energy_absorption(trace + noise, TIME, fmin=40, fmax=90).confidence.mean(0)[[100, 250, 400]]
    assert clean > 0.8 and notched < 0.5 and faint < 0.3


def test_processing_is_noticed():
    traces = random_beds(1e4)
    with warnings.catch_warnings(action="error"):
        energy_absorption(traces, TIME)
    with pytest.warns(QscatterWarning, match="gain-balanced"):
        energy_absorption(traces / np.sqrt(uniform_filter1d(traces**2, 100)), TIME)
    spectra = np.fft.rfft(traces)
    with pytest.warns(QscatterWarning, match="whitened"):
        energy_absorption(np.fft.irfft(spectra / np.abs(spectra) * (np.abs(np.arange(251) - 65) < 55)), TIME)


def test_mutes_and_dead_traces_in_a_cube_give_no_anomaly(sh):
    traces = random_beds(100, 24).reshape(4, 6, -1)
    traces[..., :150], traces[1, 2] = 0, 0
    write_rsf("a.rsf", traces, [Axis(500, 0.0, 2.0, "Time", "ms"), Axis(6), Axis(4)])
    assert (
        "1 of 24" in sh("sfeaa < a.rsf window=40 step=2 rect2=2 rect3=2 alpha=al.rsf confidence=c.rsf > e.rsf").stderr
    )
    attribute = read_rsf("e.rsf").data
    assert not attribute[..., :157].any() and not attribute[1, 2].any() and attribute[0, 2, 200:400].all()
    assert np.isnan(read_rsf("al.rsf").data[..., :157]).all()
    sh.refuses("sfeaa < a.rsf window=2000 > e.rsf", "longer than the trace")
    sh.refuses("sfeaa < a.rsf window=20 fmin=40 fmax=60 > e.rsf", "too short for the band")


@pytest.mark.parametrize("name", ["segy/penobscot_xl1155.sgy", "sleipner/2001.sgy"])
def test_field_lines_run_with_defaults(sh, data, name):
    print(sh(f"sffromsegy tape=$D/{name} > a.rsf; sfeaa < a.rsf > e.rsf").stderr)
    traces, attribute = read_rsf("a.rsf").data, read_rsf("e.rsf").data
    muted = np.cumsum(traces != 0, 1) == 0
    first = np.argmax(attribute != 0, 1)[:, None] + np.arange(5)
    assert np.isfinite(attribute).all() and not attribute[muted].any()
    assert np.take_along_axis(attribute, first, 1).std() < 2 * attribute[attribute != 0].std()


def correlation(first, second):
    """Short of the end, where the cut-off trace rings under a high gain."""
    return np.corrcoef(first[:, :430].ravel(), second[:, :430].ravel())[0, 1]


def test_inverse_q_restores_and_keeps_to_its_limit():
    lossless, lossy = random_beds(1e9, 5), random_beds(60, 5)
    assert correlation(inverse_q(lossy, TIME, 60, limit=60, reference=50), lossless) > 0.99
    assert correlation(inverse_q(lossy, TIME, 60, limit=40), lossless) > 0.95
    parts = inverse_q(inverse_q(lossy, TIME, 60, mode="phase", reference=50), TIME, 60, mode="amplitude", limit=60)
    assert correlation(parts, lossless) > 0.98
    tones = np.cos(2 * np.pi * np.arange(20, 200, 10)[:, None] * TIME.values)
    assert np.abs(inverse_q(tones, TIME, 30, mode="amplitude", limit=20)[:, 50:450]).max() == pytest.approx(
        10, rel=0.05
    )


def test_q_as_a_number_a_curve_a_vsp_result_and_a_volume(sh):
    traces, across = np.tile(random_beds(60, 4), (130, 1)), Axis(520)
    write_rsf("a.rsf", traces, [TIME, across])
    write_rsf("curve.rsf", np.full(11, 60.0), [Axis(11, 0.0, 100.0, "Time", "ms")])
    write_rsf("volume.rsf", np.full(traces.shape, 60.0), [TIME, across])
    levels = Axis(30, 200.0, 20.0, "Depth", "m")
    times = levels.values[:, None] / 2500
    write_rsf("vsp.rsf", arrivals(TIME.n, TIME.d, 50, times, 1.0, times / 60), [TIME, levels])
    sh("sfvspq < vsp.rsf > depth.rsf")
    expected = inverse_q(traces[:4], TIME, 60, reference=50)
    for q in ("60", "curve.rsf", "volume.rsf", "depth.rsf"):
        sh(f"sfinverseq < a.rsf q={q} reference=50 > b.rsf")
        assert np.abs(read_rsf("b.rsf").data[-4:] - expected).max() < 0.03 * np.abs(expected).max()
    sh.refuses("sfinverseq < a.rsf q=0 > b.rsf", "Q must be positive")
