"""The first arrival's spectrum at each level, and the t* that separates one level from another.

ln |A_i(f)| = source(f) + gain_i - pi f t*_i. Levels run downwards and all have picks.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.arrivals import ARRIVAL_TAPER, arrival_periods, pick_samples
from qscatter.attenuation.vsp.spectral_fit import SpectralFit
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis
from qscatter.signal.fits import slope_weights
from qscatter.signal.smoothing import boxcar, smooth, triangle
from qscatter.signal.spectra import (
    amplitude_spectra,
    check_band,
    envelope,
    fourier_matrix,
    frequency_axis,
    settle_band,
    signal_band,
)
from qscatter.signal.windows import cut, ramp, tapered_window, window_samples

METHODS = ("weighted", "ratio", "centroid")

# The window.
_PERIODS = 4.0  # in the default window
_PERIOD_PERCENTILE = 75  # over depth, so that the window holds the longer, deep arrivals
_TAPER = 0.2
_DELAY = 0.08  # of the window's centre after the pick, in windows: loss draws a pulse out behind its peak
_OVERSAMPLING = 3  # of the spectra

# The noise.
_LEAKAGE = 0.003  # of a spectrum's peak: what the window's edges and stray arrivals add at every frequency
_NOISE_WINDOWS = 3  # the longest stretch that it is measured on
_NOISE_TAPER = 0.3
_NOISE_FREQUENCIES = 8  # over which its power is smoothed
_NOISE_LEVELS = 9  # over which its spectrum's shape is averaged

# The band.
_BAND_GROUPS = 4  # ranges of depth that each propose one
_BAND_SNR = 10  # in power; a frequency within a quarter of the peak power counts as signal even below it
_WEIGHTED_RANGE = 30  # dB below the peak
_PLAIN_RANGE = 22  # dB below the peak, for the methods that cannot discount a weak frequency

# The weights, by the ratio of signal to noise power.
_HIGHEST_SNR = 3e4  # beyond which the model's own error outweighs the noise
_LOWEST_SNR = 4  # below which noise biases a log spectrum
_SNR_RAMP = 8  # the rise above that at which a frequency has its full weight
_WEIGHT_PASSES = 3

# A level's quality.
_LEAST_OCTAVES = 1.0  # over which its signal stands above the noise, if it is to support a Q
_PEERS = 15  # levels around it, with which it is compared
_USUAL_SPREAD = 4  # times their median, up to which a misfit or a variance is chance

_CENTROID_STEPS = 12


def excess_over_peers(values: Array) -> Array:
    """How many times each level's value is beyond the usual spread among its neighbours, and 1 if it is within it."""
    around = sliding_window_view(np.pad(values, _PEERS // 2, "reflect"), _PEERS)
    return np.maximum(values / (_USUAL_SPREAD * np.median(around, 1)), 1)


class LevelSpectra:
    """Fixes the window, band and weights on the data; `tstar` then serves for synthetics too.

    `weights` and `residuals`, as (level, frequency), are those of the log spectra's fit. `has_band` says which levels
    have an octave above the noise, and `variances` are those of their t*.
    """

    def __init__(
        self,
        traces: Array,
        time: Axis,
        picks: Array,
        method: str,
        window: float | None,
        fmin: float | None,
        fmax: float | None,
    ) -> None:
        check_band(fmin, fmax, time.d)
        self._method = method
        self.interval = time.d
        centres = pick_samples(picks, time)
        traces = traces / np.abs(traces).max(1, keepdims=True)
        periods = arrival_periods(traces, centres)
        self.dominant = float(1 / (np.median(periods) * time.d))
        if not window:
            window = min(_PERIODS * np.percentile(periods, _PERIOD_PERCENTILE), time.n - 3) * time.d
        self.samples = window_samples(window, time)
        self._taper = tapered_window(self.samples, _TAPER)
        top_arrival = cut(traces[:1], centres[:1], self.samples)[0] * tapered_window(self.samples, ARRIVAL_TAPER)
        self.top_arrival = top_arrival / np.abs(top_arrival).max()

        # Spectra (level, frequency) over all frequencies choose the band, and are then cut to it.
        frequencies = frequency_axis(self.samples, time.d, _OVERSAMPLING).values
        amplitudes = self._amplitudes(traces, centres, frequencies)
        noise = self._noise(traces, centres, frequencies)
        low, high = self._settle_band(amplitudes**2, noise, frequencies, fmin, fmax)
        inside = (frequencies >= low) & (frequencies <= high) & (frequencies > 0)
        if inside.sum() < 3:
            raise QscatterError(f"the band from {low:g} to {high:g} Hz is all but empty: widen it")
        self.fmax = high
        self.frequencies = frequencies[inside]
        self.frequency = Axis(len(self.frequencies), self.frequencies[0], frequencies[1], "Frequency", "Hz")
        self.amplitudes = amplitudes[:, inside].astype(float) + 1e-12
        leakage = (_LEAKAGE * amplitudes.max(1, keepdims=True)) ** 2
        self._settle_weights(noise[:, inside] + leakage + 1e-24)

    def _amplitudes(self, traces: Array, centres: Array, frequencies: Array) -> Array:
        pieces = cut(traces, centres + round(_DELAY * self.samples), self.samples)
        return amplitude_spectra(pieces, fourier_matrix(self._taper, self.interval, frequencies))

    def spectra(self, traces: Array, centres: Array) -> Array:
        """Amplitude spectra of other traces, with the data's window and band."""
        return self._amplitudes(traces, centres, self.frequencies).astype(float) + 1e-30

    def wavelet_spectrum(self, wavelet: ArrayLike) -> Array:
        """The amplitude spectrum of a source wavelet, windowed as an arrival is."""
        pulse = np.ravel(wavelet).astype(np.float32)[None]
        if not (np.isfinite(pulse).all() and pulse.any()):
            raise QscatterError("the source wavelet is all zero, or holds NaN")
        return self.spectra(pulse / np.abs(pulse).max(), envelope(pulse).argmax(1))[0]

    def _noise(self, traces: Array, centres: Array, frequencies: Array) -> Array:
        """Noise power in a window: from before the arrival or, where there is no room, from the end of the trace."""
        length = _NOISE_WINDOWS * self.samples
        window_starts = centres - round((0.5 - _DELAY) * self.samples)
        ends = np.where(window_starts > self.samples // 3, window_starts, traces.shape[1])
        spans = np.where(ends < traces.shape[1], np.minimum(ends, length), self.samples // 2)

        # Every piece has one length; its taper is open only over the `span` samples before its end.
        position = (length - 0.5 - np.arange(length)) / spans[:, None]
        tapers = ramp(np.minimum(position, 1 - position) / _NOISE_TAPER).astype(np.float32)
        pieces = cut(traces, ends - length + length // 2, length) * tapers
        transform = fourier_matrix(np.ones(length), self.interval, frequencies)
        power = amplitude_spectra(pieces, transform).astype(float) ** 2

        # Noise power grows as the energy of the taper: bring it to that of the arrival's window.
        power *= np.sum(self._taper**2) / (tapers**2).sum(1, keepdims=True)
        power = smooth(power, [triangle(_NOISE_FREQUENCIES)])

        # Each level keeps its own strength of noise, and shares the spectrum's shape with its neighbours.
        strength = power[:, : 1 + len(frequencies) // 2].mean(1, keepdims=True) + 1e-30
        return strength * smooth(power / strength, [np.ones(1), boxcar(_NOISE_LEVELS)])

    def _settle_band(
        self, power: Array, noise: Array, frequencies: Array, fmin: float | None, fmax: float | None
    ) -> tuple[float, float]:
        """The weighted fit takes what is signal at any depth, and the others what is signal at every depth."""
        weighted = self._method == "weighted"
        decibels = _WEIGHTED_RANGE if weighted else _PLAIN_RANGE
        bands = []
        for group in np.array_split(np.arange(len(power)), min(_BAND_GROUPS, len(power))):
            peaks = power[group].max(1, keepdims=True) + 1e-30
            signal = np.median(power[group] / peaks, 0)
            floor = np.median(noise[group] / peaks, 0)
            clear = (signal > _BAND_SNR * floor) | (signal > signal.max() / 4)
            bands.append(signal_band(signal * np.where(clear, 1, 1e-9), frequencies, decibels, 0))
        lows, highs = zip(*bands, strict=True)
        if weighted:
            low = min(lows)
            high = max(highs)
        else:
            low = max(lows)
            high = min(highs)
        duration = self.samples * self.interval
        return settle_band(fmin, fmax, (max(low, 1 / duration), high), duration)

    def _settle_weights(self, noise_power: Array) -> None:
        """Weights come from the fitted spectra: those from the measured ones would favour where the noise adds."""
        log_spectra = np.log(self.amplitudes)
        ceiling = log_spectra.max(1, keepdims=True) + 1
        signal_power = self.amplitudes**2
        for _ in range(_WEIGHT_PASSES):
            # The variance of ln |A| is 1 / (2 SNR), so the weights go as SNR. A trace of each keeps the fit solvable.
            snr = signal_power / noise_power
            snr /= 1 + snr / _HIGHEST_SNR
            weights = snr * ramp((snr - _LOWEST_SNR) / _SNR_RAMP) + 1e-6 * snr
            self._fit = SpectralFit(self.frequencies, weights)
            signal_power = np.exp(2 * np.minimum(self._fit.fitted(log_spectra), ceiling))
        self.weights = weights
        self.residuals = self.line_residuals(self.amplitudes)
        octaves = (snr > _BAND_SNR) @ (self.frequency.d / self.frequencies) / np.log(2)
        self.has_band = octaves >= _LEAST_OCTAVES

        if self._method == "weighted":
            self._slope_weights = self._fit.slope_weights
        elif self._method == "ratio":
            self._slope_weights = slope_weights(self.frequencies, np.ones_like(log_spectra))
        else:
            # To first order, the centroid's shift is a slope weighted by power.
            self._slope_weights = slope_weights(self.frequencies, signal_power)

        # The variance of t* = -slope / pi, in s^2. The taper makes `correlated` neighbouring frequencies count as one.
        correlated = np.sum(self._taper**4) / np.sum(self._taper**2) ** 2 / (self.interval * self.frequency.d)
        slope_variances = (self._slope_weights**2 / (2 * np.maximum(snr, 1))).sum(1)
        # A level that rings, or is badly coupled, misfits its line by more than its noise explains.
        misfit = (2 * weights * self.residuals**2).mean(1)
        self.variances = correlated * slope_variances / np.pi**2 * excess_over_peers(np.maximum(misfit, 1))

    def line_residuals(self, amplitudes: Array) -> Array:
        """What one source spectrum, and a gain and a t* for each level, leave of the log spectra."""
        log_spectra = np.log(amplitudes)
        return log_spectra - self._fit.fitted(log_spectra)

    def tstar(self, amplitudes: Array, reference: Array | int = 0) -> Array:
        """Each level's t*, in seconds, less that of a level or of a source spectrum."""
        log_spectra = np.log(amplitudes)
        if isinstance(reference, int):
            log_reference = log_spectra[reference]
            reference_weights = self._slope_weights[reference]
        else:
            log_reference = np.log(reference)
            reference_weights = self._slope_weights[0]
        if self._method == "centroid":
            return self._centroid_shift(amplitudes**2, np.exp(2 * (log_reference - log_reference.max())))

        # Levels with different weights can be compared only through a spectrum that they all share.
        common = log_reference
        if self._method == "weighted":
            common = self._fit.source(log_spectra)
        slopes = (self._slope_weights * (log_spectra - common)).sum(1)
        reference_slope = reference_weights @ (log_reference - common)
        return (reference_slope - slopes) / np.pi

    def _centroid_shift(self, power: Array, reference: Array) -> Array:
        """The t* that moves the reference's centroid to each level's, whatever the spectrum's shape."""
        f = self.frequencies
        centroids = (power @ f / power.sum(1))[:, None]
        largest_step = 1 / np.ptp(f)
        tstar = np.zeros((len(power), 1))
        # Newton's method: for power that decays as exp(-2 pi f t*), d(centroid)/dt* = -2 pi variance.
        for _ in range(_CENTROID_STEPS):
            model = reference * np.exp(-2 * np.pi * (f - f.mean()) * tstar)
            model /= model.sum(1, keepdims=True)
            model_centroids = (model @ f)[:, None]
            variance = (model * (f - model_centroids) ** 2).sum(1, keepdims=True)
            step = (model_centroids - centroids) / (2 * np.pi * variance + 1e-9)
            tstar += step.clip(-largest_step, largest_step)
        return tstar[:, 0]
