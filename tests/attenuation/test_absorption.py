"""Energy absorption and inverse Q against closed forms, and on field lines."""

import warnings

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from closed_forms import arrivals, ricker
from qscatter import Axis, QscatterError, QscatterWarning, energy_absorption, inverse_q, read_rsf, write_rsf
from qscatter.attenuation.absorption import absorption_spectra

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


def test_the_averaged_attribute_is_the_mean_below_less_the_mean_above():
    attribute, alpha, _ = energy_absorption(random_beds(80, 1)[0], TIME, step=TIME.d, average=20 * TIME.d)
    for sample in (100, 251, 400):
        rise = alpha[sample : sample + 20].mean() - alpha[sample - 20 : sample].mean()
        assert attribute[sample] == pytest.approx(rise, abs=1e-8)


def test_uniform_q_gives_no_trend():
    attribute, alpha, _ = energy_absorption(random_beds(80, 400), TIME)
    inside = slice(40, 460)
    slope, start = np.polyfit(TIME.values[inside], attribute.mean(0)[inside], 1)
    assert abs(slope) < 0.03 * np.nanstd(attribute) and abs(start) < 0.03 * np.nanstd(attribute)
    assert np.polyfit(TIME.values[inside], alpha.mean(0)[inside], 1)[0] > 0.25 / 80


def test_background_and_smoothing_are_triangle_means_across_the_traces():
    traces = random_beds(80, 5)
    plain = energy_absorption(traces, TIME)

    def mean_of_middle(values):
        return (values[1] + 2 * values[2] + values[3]) / 4

    without_background = energy_absorption(traces, TIME, background=2)
    expected = plain.attribute[2] - mean_of_middle(plain.attribute)
    np.testing.assert_allclose(without_background.attribute[2], expected, atol=1e-8)
    np.testing.assert_array_equal(without_background.alpha, plain.alpha)
    for smoothed, values in zip(energy_absorption(traces, TIME, rect=[2]), plain, strict=True):
        np.testing.assert_allclose(smoothed[2], mean_of_middle(values), rtol=1e-5, atol=1e-8)


def test_background_removes_what_flat_beds_share(sh):
    traces = np.tile(random_beds(80, 1), (9, 1))
    write_rsf("a.rsf", traces, [TIME, Axis(9)])
    sh("sfeaa < a.rsf background=4 > e.rsf")
    shared = np.nanmax(np.abs(energy_absorption(traces, TIME).attribute))
    assert np.abs(read_rsf("e.rsf").data).max() < 1e-4 * shared


@pytest.mark.parametrize(
    ("words", "options"),
    [
        ("", {}),
        (
            "window=0.06 step=0.006 taper=0.35 upsample=3 fmin=45 fmax=90 average=0.05 rect2=3 rect3=2 background=4",
            {"window": 0.06, "step": 0.006, "taper": 0.35, "upsample": 3, "fmin": 45, "fmax": 90, "average": 0.05}
            | {"rect": (3, 2), "background": 4},
        ),
    ],
)
def test_sfeaa_equals_its_functions(sh, words, options):
    traces = random_beds(80, 24).reshape(4, 6, -1)
    traces[1, 2] = 0
    write_rsf("a.rsf", traces, [TIME, Axis(6), Axis(4)])
    sh(f"sfeaa < a.rsf {words} fill=-1 alpha=al.rsf confidence=c.rsf spectra=s.rsf times=0.3,0.5 at=5,1 > e.rsf")
    for name, values in zip(("e", "al", "c"), energy_absorption(traces, TIME, **options), strict=True):
        np.testing.assert_allclose(read_rsf(f"{name}.rsf").data, np.nan_to_num(values, nan=-1), rtol=1e-3, atol=1e-7)
    per_window = {name: value for name, value in options.items() if name not in ("average", "rect", "background")}
    curves = absorption_spectra(traces, TIME, [0.3, 0.5], at=(1, 5), **per_window)
    np.testing.assert_allclose(read_rsf("s.rsf").data, np.concatenate([curves.spectra, curves.fits]), rtol=1e-4)


def test_a_line_of_several_tiles_has_no_seams(sh):
    traces = random_beds(80, 50)[np.random.default_rng(0).integers(50, size=3600)]
    write_rsf("a.rsf", traces, [TIME, Axis(len(traces))])
    sh("sfeaa < a.rsf step=0.02 rect2=6 background=6 alpha=al.rsf confidence=c.rsf > e.rsf")
    whole = energy_absorption(traces, TIME, step=0.02, rect=[6], background=6, sample=200).attribute
    np.testing.assert_allclose(read_rsf("e.rsf").data, np.nan_to_num(whole), atol=1e-7)


@pytest.mark.parametrize("option", [{"rect": 3}, {"rect": [0]}, {"background": -1}, {"taper": 0.7}, {"upsample": 1.5}])
def test_bad_options_are_refused_by_name(option):
    with pytest.raises(QscatterError, match=next(iter(option))):
        energy_absorption(random_beds(80, 2), TIME, **option)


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
    traces[..., :150] = 0
    traces[1, 2] = 0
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
    lossless = random_beds(1e9, 5)
    lossy = random_beds(60, 5)
    assert correlation(inverse_q(lossy, TIME, 60, limit=60, reference=50), lossless) > 0.99
    assert correlation(inverse_q(lossy, TIME, 60, limit=40), lossless) > 0.95
    parts = inverse_q(inverse_q(lossy, TIME, 60, mode="phase", reference=50), TIME, 60, mode="amplitude", limit=60)
    assert correlation(parts, lossless) > 0.98
    tones = np.cos(2 * np.pi * np.arange(20, 200, 10)[:, None] * TIME.values)
    assert np.abs(inverse_q(tones, TIME, 30, mode="amplitude", limit=20)[:, 50:450]).max() == pytest.approx(
        10, rel=0.05
    )


def test_inverse_q_counts_the_loss_above_a_trace_that_starts_late():
    late = Axis(500, 0.5, 0.002)
    tone = np.cos(2 * np.pi * 25 * late.values)
    restored = inverse_q(tone, late, 100, mode="amplitude", limit=60)
    expected = tone * np.exp(np.pi * 25 * late.values / 100)
    np.testing.assert_allclose(restored[100:300], expected[100:300], atol=0.05)


@pytest.mark.parametrize(
    ("words", "options"),
    [("", {}), ("mode=phase reference=35", {"mode": "phase", "reference": 35}), ("limit=12", {"limit": 12})],
)
def test_sfinverseq_equals_its_function(sh, words, options):
    traces = random_beds(60, 4)
    traces[1, 7] = np.nan
    curve = np.array([40, np.nan, 90, 60])
    write_rsf("a.rsf", traces, [TIME, Axis(4)])
    write_rsf("q.rsf", curve, [Axis(4, 100.0, 200.0, "Time", "ms")])
    assert "1 of 4" in sh(f"sfinverseq < a.rsf q=q.rsf {words} > b.rsf").stderr
    with pytest.warns(QscatterWarning, match="1 of 4"):
        expected = inverse_q(traces, TIME, curve, q_times=[0.1, 0.3, 0.5, 0.7], **options)
    np.testing.assert_allclose(read_rsf("b.rsf").data, expected, atol=1e-5)
    np.testing.assert_array_equal(expected[1], traces[1].astype(np.float32))


def test_q_as_a_number_a_curve_a_vsp_result_and_a_volume(sh):
    traces = np.tile(random_beds(60, 4), (130, 1))
    across = Axis(520)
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
