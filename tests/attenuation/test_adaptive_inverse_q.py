"""The inverse Q filter that keeps the level and follows the noise."""

import warnings

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

import qscatter as qs
from lossy_stacks import noisy, reflection_responses, thin_beds
from qscatter import Axis, QscatterError, QscatterWarning, inverse_q

TIME = Axis(750, 0.0, 0.002, "Time", "s")


def window_power(traces, samples, live):
    """The mean power spectra of overlapping windows in which `live` is mostly true, as (window, frequency)."""
    segments, inside = (sliding_window_view(each, samples, 1)[:, :: samples // 2] for each in (traces, live))
    power = (np.abs(np.fft.rfft(segments * np.hanning(samples))) ** 2).mean(0)
    return power[inside.mean((0, 2)) > 0.5]


def changes(before, after, samples):
    """Of the centroid, as a ratio, and of the level in dB."""
    old, new = (window_power(traces, samples, before != 0) for traces in (before, after))
    bins = np.arange(old.shape[1])
    gain = new.sum(1) / old.sum(1)
    return (new @ bins) / (old @ bins) / gain, 10 * np.log10(gain)


@pytest.fixture(scope="module")
def line():
    """A gained stack at 20 dB under a Q of 60, and its twin without loss or noise."""
    rng = np.random.default_rng(0)
    beds = thin_beds(rng, 64, TIME.n, 10)
    lossy, lossless = (beds @ reflection_responses(np.full(TIME.n, q), TIME.d, 40) for q in (60, 1e9))
    return noisy(rng, lossy) * (1 + TIME.values) ** 2, lossless


def test_the_wavelet_is_restored_and_the_noise_is_left(line):
    traces, lossless = line
    adaptive = inverse_q(traces, TIME, 60, reference=40, adaptive=True)
    with pytest.warns(QscatterWarning, match="adaptive=y"):
        plain = inverse_q(traces, TIME, 60, reference=40)

    def likeness(section):
        return np.corrcoef(section[:, 400:600].ravel(), lossless[:, 400:600].ravel())[0, 1]

    def noise_gain(section):
        above_signal = slice(28, None)  # from 140 Hz
        old, new = (window_power(each, 100, traces != 0)[:, above_signal].sum(1) for each in (traces, section))
        return new / old

    assert likeness(traces) < 0.8 < 0.9 < likeness(adaptive)
    assert noise_gain(adaptive).max() < 1.26  # 1 dB
    assert noise_gain(plain).max() > 100
    centroid, level = changes(traces, adaptive, 100)
    assert centroid.min() > 1
    assert np.abs(level).max() < 1


def test_lateral_amplitudes_mutes_and_damaged_traces_are_kept(line):
    traces = line[0].copy()
    traces[:, :60] = 0
    traces[11] = 3 * traces[50]
    traces[20, 100] = np.nan
    with pytest.warns(QscatterWarning, match="1 of 64"):
        result = inverse_q(traces, TIME, 60, adaptive=True)
    np.testing.assert_allclose(result[11], 3 * result[50], atol=1e-4 * result[11].std())
    np.testing.assert_array_equal(result[20], traces[20].astype(np.float32))
    assert not result[:, :60].any()


def test_the_plain_filter_is_quiet_where_it_does_good(line):
    faded = line[1][:8] @ reflection_responses(np.full(TIME.n, 60), TIME.d, 40)
    with warnings.catch_warnings():
        warnings.simplefilter("error", QscatterWarning)
        inverse_q(faded, TIME, 60, limit=40)


def test_phase_alone_cannot_adapt(line):
    with pytest.raises(QscatterError, match="no gain"):
        inverse_q(line[0], TIME, 60, mode="phase", adaptive=True)


def test_on_penobscot_the_centroid_falls_nowhere_and_the_level_stays(sh, data):
    survey = qs.read_segy(data / "segy" / "penobscot_xl1155.sgy")
    qs.write_rsf("line.rsf", survey)
    sh("sfinverseq < line.rsf q=80 limit=20 adaptive=y fig=spectra.png > sharp.rsf")
    before = survey.data[::4]
    after = qs.read_rsf("sharp.rsf").data[::4]
    for samples in (26, 64, 250):
        centroid, level = changes(before, after, samples)
        assert centroid.min() > 1
        assert np.abs(level).max() < 3
    with pytest.warns(QscatterWarning, match="lowers the spectral centroid.*adaptive=y"):
        centroid, level = changes(before, inverse_q(before, survey.axes[0], 80, limit=20), 64)
    assert centroid.min() < 0.85
    assert level.max() > 12


def test_on_penobscot_the_centroid_falls_only_in_windows_that_barely_reach_past_the_mute(data):
    survey = qs.read_segy(data / "segy" / "penobscot_xl1155.sgy")
    time = survey.axes[0]
    before = survey.data[::4]
    after = inverse_q(survey.data, time, 80, limit=20, adaptive=True)[::4]
    samples = 26
    segments = (sliding_window_view(each[:, :250], samples, 1) for each in (before, after))
    old, new = ((np.abs(np.fft.rfft(each * np.hanning(samples))) ** 2).mean(0) for each in segments)
    live = old.any(1)
    old, new = old[live], new[live]
    frequencies = np.fft.rfftfreq(samples, time.d)
    fall = old @ frequencies / old.sum(1) - new @ frequencies / new.sum(1)
    level = 10 * np.log10(old.sum(1) / old.sum(1).max())
    print(f"MISS: the centroid falls by up to {fall.max():.1f} Hz, in windows at {level[fall > 0].round()} dB")
    assert fall.max() < 5
    assert (level[fall > 0] < -50).all()
