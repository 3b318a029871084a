"""The first arrival's spectrum at each level, and the t* that separates one level from another.

ln |A_i(f)| = source(f) + gain_i - pi f t*_i. Levels run downwards and all have picks.
"""

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis
from qscatter.signal.fits import slope_weights
from qscatter.signal.smoothing import boxcar, smooth, triangle
from qscatter.signal.spectra import (
    amplitude_spectra,
    check_band,
    dominant_frequency,
    fourier_matrix,
    frequency_axis,
    settle_band,
    signal_band,
    summed_power,
)
from qscatter.signal.traces import unit_peak
from qscatter.signal.windows import cut, ramp, tapered_window, window_samples

METHODS = ("weighted", "ratio", "centroid")
_PERIODS = 4.0  # in the default window
_DELAY = 0.08  # of the window's centre after the pick, in windows: loss draws a pulse out behind its peak
_LEAKAGE = 0.003  # of a spectrum's peak: what the window's edges and stray arrivals add at every frequency


def pick_samples(picks: Array, time: Axis) -> Array:
    if (off := (picks < time.o - time.d) | (picks > time.last + time.d)).any():
        raise QscatterError(f"a pick at {picks[off][0]:g} s is off the traces ({time}): check the picks' unit")
    return np.rint((picks - time.o) / time.d).astype(np.int64)


def arrival_periods(traces: Array, centres: Array) -> Array:
    """The dominant period, in samples, of the arrivals in each of up to eight groups of levels."""
    periods = []
    for group in np.array_split(np.arange(len(traces)), min(8, len(traces))):
        group = group[:: 1 + len(group) // 30]
        samples = min(traces.shape[1], 401) | 1
        for _ in range(3):
            pieces = cut(traces[group], centres[group], samples) * tapered_window(samples, 0.3)
            pieces = unit_peak(pieces)
            period = 1 / dominant_frequency(summed_power(np.pad(pieces, [(0, 0), (0, 7 * samples)])), 1.0)
            samples = min(2 * round(2 * period), traces.shape[1]) | 1
        periods.append(period)
    return np.array(periods)


class LevelSpectra:
    """Fixes the window, band and weights on the data; `tstar` then serves for synthetics too."""

    _coefficients: Array  # level, frequency: those of each level's slope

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
        centres = pick_samples(picks, time)
        traces = traces / np.abs(traces).max(1, keepdims=True)
        periods = arrival_periods(traces, centres)
        self.dominant = float(1 / (np.median(periods) * time.d))
        window = window or min(_PERIODS * np.percentile(periods, 75) * time.d, (time.n - 3) * time.d)
        self.samples, self.interval, self._method = window_samples(window, time), time.d, method
        self._shape = tapered_window(self.samples, 0.2)
        every = frequency_axis(self.samples, time.d, 3).values
        amplitudes = amplitude_spectra(self.pieces(traces, centres), fourier_matrix(self._shape, time.d, every))
        noise = self._noise(traces, centres, every)
        self.band = self._settle_band(amplitudes**2, noise, every, fmin, fmax)
        inside = (every >= self.band[0]) & (every <= self.band[1]) & (every > 0)
        if inside.sum() < 3:
            raise QscatterError(f"the band from {self.band[0]:g} to {self.band[1]:g} Hz is all but empty: widen it")
        self.frequencies, self.amplitudes = every[inside], amplitudes[:, inside].astype(float) + 1e-12
        self.frequency = Axis(len(self.frequencies), self.frequencies[0], every[1], "Frequency", "Hz")
        self._noise_power = noise[:, inside] + (_LEAKAGE * amplitudes.max(1, keepdims=True)) ** 2 + 1e-24
        self._settle_weights()

    def pieces(self, traces: Array, centres: Array) -> Array:
        return cut(traces, centres + round(_DELAY * self.samples), self.samples)

    def spectra(self, traces: Array, centres: Array) -> Array:
        matrix = fourier_matrix(self._shape, self.interval, self.frequencies)
        return amplitude_spectra(self.pieces(traces, centres), matrix).astype(float) + 1e-30

    def _noise(self, traces: Array, centres: Array, frequencies: Array) -> Array:
        """Noise power in a window: from before the arrival or, where there is no room, from the end of the trace."""
        length = 3 * self.samples
        ends = centres - round((0.5 - _DELAY) * self.samples)
        ends = np.where(ends > self.samples // 3, ends, traces.shape[1])
        spans = np.where(ends < traces.shape[1], np.minimum(ends, length), self.samples // 2)[:, None]
        position = (length - 0.5 - np.arange(length)) / spans
        tapers = ramp(np.minimum(position, 1 - position) / 0.3).astype(np.float32)
        pieces = cut(traces, ends - length + length // 2, length) * tapers
        power = (
            amplitude_spectra(pieces, fourier_matrix(np.ones(length), self.interval, frequencies)).astype(float) ** 2
        )
        power *= np.sum(self._shape**2) / (tapers**2).sum(1, keepdims=True)
        power = smooth(power, [triangle(8)])
        level = power[:, : 1 + len(frequencies) // 2].mean(1, keepdims=True) + 1e-30
        return level * smooth(power / level, [np.ones(1), boxcar(9)])

    def _settle_band(
        self, power: Array, noise: Array, every: Array, fmin: float | None, fmax: float | None
    ) -> tuple[float, float]:
        """The weighted fit takes what is signal at any depth, and the others what is signal at every depth."""
        bands = []
        for group in np.array_split(np.arange(len(power)), min(4, len(power))):
            scale = power[group].max(1, keepdims=True) + 1e-30
            signal, floor = np.median(power[group] / scale, 0), np.median(noise[group] / scale, 0)
            clear = (signal > 10 * floor) | (signal > signal.max() / 4)
            bands.append(
                signal_band(signal * np.where(clear, 1, 1e-9), every, 30 if self._method == "weighted" else 22, 0)
            )
        lows, highs = zip(*bands, strict=True)
        found = (min(lows), max(highs)) if self._method == "weighted" else (max(lows), min(highs))
        length = self.samples * self.interval
        return settle_band(fmin, fmax, (max(found[0], 1 / length), found[1]), length)

    def _settle_weights(self) -> None:
        """Weights come from the fitted spectra: those from the measured ones would favour where the noise adds."""
        expected, logs = self.amplitudes**2, np.log(self.amplitudes)
        for _ in range(3):
            clarity = expected / self._noise_power
            clarity /= 1 + clarity / 3e4
            self._weights = clarity * ramp((clarity - 4) / 8) + 1e-6 * clarity
            self._eliminate()
            self.source = self._source(logs)
            rest = logs - self.source
            slopes = (self._coefficients * rest).sum(1, keepdims=True) * self.frequencies
            gains = np.average(rest - slopes, 1, self._weights, keepdims=True)
            expected = np.exp(2 * np.minimum(self.source + slopes + gains, logs.max(1, keepdims=True) + 1))
        if self._method != "weighted":
            self._coefficients = slope_weights(
                self.frequencies, np.ones_like(logs) if self._method == "ratio" else expected
            )
        shared = np.sum(self._shape**4) / np.sum(self._shape**2) ** 2 / (self.interval * self.frequency.d)
        self.variances = shared * (self._coefficients**2 / (2 * np.maximum(clarity, 1))).sum(1) / np.pi**2

    def _eliminate(self) -> None:
        """The normal equations of the source's spectrum, once each level's gain and slope are solved for."""
        weights = self._weights
        self._coefficients = slope_weights(self.frequencies, weights)
        self._means = weights / weights.sum(1, keepdims=True)
        self._moments = weights * (self.frequencies - (self._means @ self.frequencies)[:, None])
        normal = np.diag(weights.sum(0)) - weights.T @ self._means - self._moments.T @ self._coefficients
        self._inverse = np.linalg.pinv(normal, 1e-10, hermitian=True)

    def _source(self, logs: Array) -> Array:
        gains, slopes = (self._means * logs).sum(1), (self._coefficients * logs).sum(1)
        return self._inverse @ ((self._weights * logs).sum(0) - gains @ self._weights - slopes @ self._moments)

    def tstar(self, amplitudes: Array, reference: Array | int = 0) -> Array:
        """Each level's t*, in seconds, less that of a level or of a source spectrum."""
        logs = np.log(amplitudes)
        known = logs[reference] if isinstance(reference, int) else np.log(reference)
        if self._method == "centroid":
            return self._centroid_shift(amplitudes**2, np.exp(2 * (known - known.max())))
        common = self._source(logs) if self._method == "weighted" else known
        origin = self._coefficients[reference if isinstance(reference, int) else 0] @ (known - common)
        return (origin - (self._coefficients * (logs - common)).sum(1)) / np.pi

    def _centroid_shift(self, power: Array, reference: Array) -> Array:
        """The t* that moves the reference's centroid to each level's, whatever the spectrum's shape."""
        f, tstar = self.frequencies, np.zeros((len(power), 1))
        centroids = (power @ f / power.sum(1))[:, None]
        for _ in range(12):
            model = reference * np.exp(-2 * np.pi * (f - f.mean()) * tstar)
            model /= model.sum(1, keepdims=True)
            mean = (model @ f)[:, None]
            step = (mean - centroids) / (2 * np.pi * (model * (f - mean) ** 2).sum(1, keepdims=True) + 1e-9)
            tstar += step.clip(-1 / np.ptp(f), 1 / np.ptp(f))
        return tstar[:, 0]
