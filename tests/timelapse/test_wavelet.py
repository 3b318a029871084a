"""The scale of a wavelet that is tied to a smooth model, against the wavelet that made the data."""

import numpy as np
import pytest
from scipy.ndimage import convolve1d

from closed_forms import ricker
from qscatter import Axis, QscatterWarning, estimate_wavelet

TIME = Axis(250, 0.0, 0.002, "Time", "s")
WAVELET = ricker(np.arange(-25, 26) * TIME.d, 45)


def low_passed(values, corner):
    frequencies = np.fft.rfftfreq(2 * TIME.n, TIME.d)
    mirrored = np.r_[values, values[::-1]]
    return np.fft.irfft(np.fft.rfft(mirrored) / (1 + (frequencies / corner) ** 8))[: TIME.n]


def scale_error(seed, corner):
    """|ln| of the estimated over the true size, for blocky rock of unknown contrast at normal incidence."""
    rng = np.random.default_rng(seed)
    beds = rng.standard_normal(TIME.n)[np.cumsum(rng.random(TIME.n) < 0.25)]
    vp = 2400 * np.exp(0.05 * rng.uniform(0.5, 2) * beds)
    trace = convolve1d(np.gradient(np.log(vp)) / 2, WAVELET, mode="constant")
    stacks = trace + 0.1 * trace.std() * rng.standard_normal((10, 1, TIME.n))
    wavelet = estimate_wavelet(stacks, TIME, [0], low_passed(vp, corner), 1000, 2100)
    return abs(np.log(np.linalg.norm(wavelet) / np.linalg.norm(WAVELET)))


@pytest.mark.filterwarnings("ignore::qscatter.QscatterWarning")
def test_a_model_that_reaches_the_lowest_octave_gives_the_scale():
    """The control's model ends below the wavelet's band, so its scale is an assumption."""
    tied = np.mean([scale_error(seed, corner=25) for seed in range(20, 36)])
    assumed = np.mean([scale_error(seed, corner=5) for seed in range(20, 36)])
    assert tied < 0.3 < assumed


def test_a_model_that_fades_within_the_octave_is_not_tied():
    with pytest.warns(QscatterWarning, match="too smooth"):
        scale_error(20, corner=12)
