"""The band and the period of the signal, and traces made fit to compare within that band."""

from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array
from qscatter.signal.smoothing import boxcar
from qscatter.signal.spectra import dominant_frequency, fast_length, signal_band, summed_power
from qscatter.signal.windows import ramp

_SPECTRAL_BANDS = 25  # into which the smoothed spectrum is resolved
_BAND_DEPTH = 25.0  # dB below the peak
_NOISE_MARGIN = 4.0  # dB above the noise
_LEAST_HIGH_CUT = 1.6  # times the dominant frequency
_HIGH_CUT_WIDTH = 0.3  # of the high cut
_LOW_CUT = 0.2  # of the dominant frequency
_GUARD_SAMPLES = 32  # zeros that keep a trace's end from wrapping round to its start
_QUALITY_PERIODS = 3.0  # the radius of the triangle in which the correlation is measured


def live_traces(traces: Array) -> Array:
    return np.asarray(np.isfinite(traces).all(-1) & traces.any(-1))


class Band(NamedTuple):
    period: float  # samples
    response: Array  # the gain at each frequency of a padded trace

    @classmethod
    def of(cls, sample: Array) -> "Band":
        """From some of the baseline's traces."""
        power = summed_power(sample)
        dominant = dominant_frequency(power, 1.0)
        window = boxcar(max(1, len(power) // _SPECTRAL_BANDS))
        power = np.convolve(power, window, "same") / np.convolve(np.ones(len(power)), window, "same")
        _, highest = signal_band(power, np.linspace(0, 0.5, len(power)), _BAND_DEPTH, _NOISE_MARGIN)
        high_cut = max(highest, _LEAST_HIGH_CUT * dominant)
        frequencies = np.fft.rfftfreq(fast_length(sample.shape[1] + _GUARD_SAMPLES))
        below_high_cut = ramp(0.5 + (1 - frequencies / high_cut) / _HIGH_CUT_WIDTH)
        above_low_cut = ramp(frequencies / (_LOW_CUT * dominant))
        return cls(1 / dominant, (below_high_cut * above_low_cut).astype(np.float32))

    def balanced(self, traces: Array, factor: int = 1) -> Array:
        """Rows in the band, `factor` times as finely sampled, with an RMS of 1. One that is not finite becomes zero."""
        from qscatter.timelapse.warp_kernels import standardise

        # NumPy transforms several rows at once, but only if it need not pad them itself.
        count = traces.shape[1]
        length = 2 * (len(self.response) - 1)
        padded = standardise(np.require(traces, np.float32, ["C", "W"]), count, length)
        spectra = np.zeros((len(traces), factor * length // 2 + 1), np.complex64)
        spectra[:, : len(self.response)] = np.fft.rfft(padded, norm="forward") * self.response
        filtered = np.fft.irfft(spectra).astype(np.float32, copy=False)
        return np.asarray(standardise(filtered, factor * count, factor * count))

    def correlation(self, baseline: Array, aligned: Array) -> Array:
        """The local correlation of two sets of rows within the band, from 0 to 1."""
        from qscatter.timelapse.warp_kernels import correlate

        radius = round(_QUALITY_PERIODS * self.period)
        return np.asarray(correlate(self.balanced(baseline), self.balanced(aligned), radius))
