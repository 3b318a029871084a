"""Alpha, the decay exp(-alpha w) of the amplitude spectrum above its peak, in windows that slide down each trace."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.machine import slices
from qscatter.signal.axes import Array, Axis
from qscatter.signal.fits import fit_line, slope_weights
from qscatter.signal.resampling import upsample
from qscatter.signal.smoothing import convolve
from qscatter.signal.spectra import (
    amplitude_spectra,
    check_band,
    fourier_matrix,
    frequency_axis,
    noise_floor,
    settle_band,
    signal_band,
)
from qscatter.signal.traces import finite_traces, unit_peak
from qscatter.signal.windows import cut, tapered_window, window_samples

# Windows.
_FINE_SAMPLES = 32  # in a window, after the default upsampling
_PADDING = 8  # a window is padded to at least this many times its length for a whole spectrum
_CACHED_SAMPLES = 1 << 18  # windowed samples that are transformed at once, to stay in the processor's cache
_QUIET = 1e-4  # of a trace's peak: a window that stays below this is muted
_LIVE_MIDDLE = 0.7  # share of a window, about its centre, that must be clear of the mutes
_LEAST_COVERAGE = 0.7  # share of an averaging length in which alpha must be known

# The band.
_BAND_DEPTH = 17.0  # dB below the peak at which the band ends: further down, the window's leakage takes over
_BAND_MARGIN = 8.0  # dB above the noise floor at which it ends
_NARROWEST_BAND = 0.75  # resolution cells of the window
_NARROWEST_FOUND = 0.751  # the same, and a little more so that a band from the data is never refused for rounding
_SIGNAL_OVER_NOISE = 100  # power ratio, 20 dB, that a third of the record needs to have a say in the band
_SIGNAL_OF_LOUDEST = 1e-4  # and its power ratio, -40 dB, to the loudest third
_MEAN_DECAY_POINTS = 9  # frequencies through which the survey's mean decay is fitted
_RESPONSE_POINTS = 513  # frequencies, up to Nyquist, at which the flattening filter is tabulated

# The fit.
_FEWEST_FREQUENCIES = 6
_POWER_FLOOR = 1e-6  # of a window's peak power, -60 dB, so that a notch has a finite logarithm
_HALVING_NOISE = 0.25  # noise over signal power, at the worst frequency, at which confidence is halved
_HALVING_NOTCH = 1.5  # natural log of power, 6.5 dB below the line, at which a notch halves it


@dataclass(frozen=True, kw_only=True)
class AbsorptionSettings:
    """The options of `energy_absorption` that act on single traces, in seconds and Hz."""

    window: float = 0.05
    step: float = 0.004
    taper: float = 0.2
    upsample: int | None = None
    fmin: float | None = None
    fmax: float | None = None
    average: float = 0.0


class Absorption(NamedTuple):
    """Results on the traces' time axis, with NaN where a window is muted or off the trace.

    Parameters
    ----------
    attribute : array (..., time), s
        The rise of alpha from the window before, or from the mean above to the mean below.
    alpha : array (..., time), s
        The decay of the amplitude spectrum, exp(-alpha w), with w in rad/s.
    confidence : array (..., time), no unit
        From 0 to 1; low at spectral notches and near the noise floor.
    """

    attribute: Array
    alpha: Array
    confidence: Array


class AbsorptionSpectra(NamedTuple):
    """The spectra of chosen windows of one trace, and the exponentials that were fitted to them.

    Parameters
    ----------
    frequencies : array (frequency), Hz
        From zero to the traces' Nyquist frequency.
    spectra : array (window, frequency), the traces' unit
        Amplitude spectra; NaN from a little above the band.
    fits : array (window, frequency), the traces' unit
        The fitted exp(-alpha w); NaN outside the band.
    """

    frequencies: Array
    spectra: Array
    fits: Array


class SpectralDecay:
    """Set up on a sample of traces, (trace, time), for the band and the noise, and then applied block by block."""

    def __init__(self, settings: AbsorptionSettings, time: Axis, sample: Array) -> None:
        _check(settings, time)
        self._time = time
        self._settings = settings
        self._place_windows()
        frequencies = frequency_axis(len(self._taper), self._fine.d, _PADDING).values
        self._all_frequencies = frequencies[frequencies <= 0.5 / time.d]

        # The sample's spectra are taken as they are, before any mean decay is known.
        self._mean_alpha = 0.0
        mean_spectra, noise_power = self._mean_spectra(unit_peak(finite_traces(sample)))
        self.band = self._choose_band(mean_spectra)
        self._mean_alpha = self._mean_decay(mean_spectra)

        # Two frequencies to a resolution cell carry all that the window knows of the band.
        fmin, fmax = self.band
        count = max(_FEWEST_FREQUENCIES, round(2 * settings.window * (fmax - fmin)) + 1)
        self._frequencies = np.linspace(fmin, fmax, count)
        # The rows give all the real parts, and then all the imaginary parts.
        pairs = fourier_matrix(self._taper, self._fine.d, self._frequencies).T
        self._transform = np.ascontiguousarray(np.concatenate([pairs[0::2], pairs[1::2]]))
        self._slope_weights = slope_weights(2 * np.pi * self._frequencies).astype(np.float32)
        self._noise_power = (noise_power * self._flattening(self._frequencies)[:, None] ** 2).astype(np.float32)

    def __call__(self, traces: Array, with_confidence: bool = True) -> Absorption:
        """Analyse traces, (trace, time). Without `with_confidence`, the confidence is left at zero."""
        traces = unit_peak(finite_traces(traces))
        alpha, confidence = self._fit(traces, with_confidence)
        muted = ~self._usable(traces)
        alpha[muted] = np.nan
        confidence[muted] = np.nan
        return Absorption(
            attribute=self._on_samples(self._rise(alpha)),
            alpha=self._on_samples(alpha),
            confidence=self._on_samples(confidence),
        )

    def spectra(self, trace: Array, times: Array) -> AbsorptionSpectra:
        """For quality control, one trace's windows at these times, in seconds."""
        off_trace = ~((times >= self._time.o) & (times <= self._time.last))
        if off_trace.any():
            raise QscatterError(f"the window at {times[off_trace][0]:g} s is off the trace ({self._time})")
        copies = np.tile(self._resampled(np.nan_to_num(trace[None])), (len(times), 1))
        centres = np.rint((times - self._time.o) / self._fine.d).astype(int)
        windows = cut(copies, centres, len(self._taper))

        # The flattening is undone, so that the spectra show the data's own decay.
        frequencies = self._all_frequencies
        spectra = self._amplitudes(windows, frequencies) / self._flattening(frequencies)
        spectra[:, frequencies > self._flattening_end] = np.nan
        in_band = self._amplitudes(windows, self._frequencies) / self._flattening(self._frequencies)
        line = fit_line(self._frequencies, np.log(in_band + 1e-37))
        fmin, fmax = self.band
        fits = np.exp(line.intercept[:, None] + line.slope[:, None] * frequencies.clip(fmin, fmax))
        fits[:, (frequencies < fmin) | (frequencies > fmax)] = np.nan
        return AbsorptionSpectra(frequencies=frequencies, spectra=spectra, fits=fits)

    def _place_windows(self) -> None:
        """Windows are cut from upsampled traces; their centres, step and half-length count the input's samples."""
        settings = self._settings
        time = self._time
        self.factor = settings.upsample or max(1, math.ceil(_FINE_SAMPLES * time.d / settings.window - 1e-6))
        self._fine = Axis(n=(time.n - 1) * self.factor + 1, o=time.o, d=time.d / self.factor)
        self._taper = tapered_window(window_samples(settings.window, self._fine), settings.taper)
        self._step = max(1, round(settings.step / time.d))
        self._half_window = math.ceil(len(self._taper) // 2 / self.factor)
        self._centres = np.arange(self._half_window, time.n - self._half_window, self._step)
        if len(self._centres) < 2:
            raise QscatterError(f"a window of {settings.window:g} s and its step are longer than the trace ({time})")

    def _amplitudes(self, windows: Array, frequencies: Array) -> Array:
        return amplitude_spectra(windows, fourier_matrix(self._taper, self._fine.d, frequencies))

    def _mean_spectra(self, traces: Array) -> tuple[list[Array], float]:
        """The mean power spectrum of each third of the record that holds signal, and the power of the noise."""
        stride = max(1, self._half_window // self._step)  # Windows that overlap by half are enough.
        usable = self._usable(traces)[:, ::stride]
        if not usable.any():
            raise QscatterError("no sampled trace has a live window: they are dead, muted or hold NaN")
        windows = self._windows(traces)[:, ::stride][usable]
        power = self._amplitudes(windows, self._all_frequencies).astype(float) ** 2
        # The power of Gaussian noise is exponentially distributed: its median is ln 2 of its mean.
        noise_power = noise_floor(np.median(power, 0)) / np.log(2)

        _, window_numbers = np.nonzero(usable)
        thirds = [power[part].mean(0) for part in np.array_split(np.argsort(window_numbers), 3) if len(part)]
        threshold = max(_SIGNAL_OVER_NOISE * noise_power, _SIGNAL_OF_LOUDEST * np.max(thirds))
        spectra = [third / third.max() for third in thirds if third.max() > threshold]
        if not spectra:
            spectra = [power.mean(0)]
        return spectra, noise_power

    def _choose_band(self, mean_spectra: list[Array]) -> tuple[float, float]:
        """From the spectral peak to where the signal ends, in whichever third of the record that is lowest."""
        settings = self._settings
        frequencies = self._all_frequencies
        peak = float(frequencies[1 + np.sum(mean_spectra, 0)[1:].argmax()])
        end = min(signal_band(power, frequencies, _BAND_DEPTH, _BAND_MARGIN)[1] for power in mean_spectra)
        end = max(end, peak + _NARROWEST_FOUND / settings.window)
        end = min(end, 0.5 / self._time.d)
        return settle_band(settings.fmin, settings.fmax, (peak, end), settings.window, cycles=_NARROWEST_BAND)

    def _mean_decay(self, mean_spectra: list[Array]) -> float:
        """The alpha, in seconds, of the survey's mean spectrum; zero if that rises through the band."""
        frequencies = np.linspace(*self.band, _MEAN_DECAY_POINTS)
        log_amplitude = np.interp(frequencies, self._all_frequencies, np.log(np.sum(mean_spectra, 0) + 1e-30)) / 2
        return max(0.0, -float(fit_line(2 * np.pi * frequencies, log_amplitude).slope))

    @property
    def _flattening_end(self) -> float:
        """One resolution cell above the band, in Hz."""
        return self.band[1] + 1 / self._settings.window

    def _flattening(self, frequencies: Array) -> Array:
        """Takes the mean decay out of the band before windowing, which would otherwise smear the peak over it."""
        # The gain is exp(alpha (w - wmin)) up to the end, and falls again as fast, so as not to raise the noise.
        folded = self._flattening_end - np.abs(frequencies - self._flattening_end)
        return np.exp(2 * np.pi * self._mean_alpha * (folded - self.band[0]))

    def _resampled(self, traces: Array) -> Array:
        """Traces upsampled and flattened."""
        if self._mean_alpha:
            response = self._flattening(np.linspace(0, 0.5 / self._time.d, _RESPONSE_POINTS))
            return upsample(traces, self.factor, response)
        if self.factor > 1:
            return upsample(traces, self.factor)
        return traces

    def _windows(self, traces: Array) -> Array:
        """(trace, window, sample), as a view."""
        first = self._centres[0] * self.factor - len(self._taper) // 2
        views = np.lib.stride_tricks.sliding_window_view(self._resampled(traces)[:, first:], len(self._taper), 1)
        return views[:, :: self._step * self.factor][:, : len(self._centres)]

    def _usable(self, traces: Array) -> Array:
        """Windows, (trace, window), with signal, whose middles reach into no mute at either end of the trace."""
        reach = round(_LIVE_MIDDLE * self._half_window)
        starts = self._centres - reach
        ends = self._centres + reach
        # A running count of the samples that are not quiet tells whether any lies between a start and an end.
        loud_count = np.pad(np.cumsum(np.abs(traces) > _QUIET, 1, np.int32), [(0, 0), (1, 0)])
        has_signal = loud_count[:, ends + 1] > loud_count[:, starts]
        live = traces != 0
        first_live = live.argmax(1)[:, None]
        last_live = traces.shape[1] - 1 - live[:, ::-1].argmax(1)[:, None]
        return has_signal & (starts >= first_live) & (ends <= last_live)

    def _fit(self, traces: Array, with_confidence: bool) -> tuple[Array, Array]:
        """Alpha and its confidence, as (trace, window)."""
        count = len(self._frequencies)
        alpha = np.zeros((len(traces), len(self._centres)), np.float32)
        confidence = np.zeros_like(alpha)
        windows = self._windows(traces)
        for rows in slices(len(traces), max(1, _CACHED_SAMPLES // windows[0].size)):
            parts = self._transform @ windows[rows].reshape(-1, windows.shape[-1]).T
            np.square(parts, out=parts)
            power = parts[:count] + parts[count:]  # frequency, window
            power += np.float32(_POWER_FLOOR) * power.max(0) + np.float32(1e-30)

            # ln power = constant - 2 (alpha - mean alpha) w, since the mean decay was taken out.
            log_power = np.log(power)
            slope = self._slope_weights @ log_power
            alpha[rows] = (np.float32(self._mean_alpha) - slope / 2).reshape(-1, len(self._centres))
            if with_confidence:
                confidence[rows] = self._confidence(power, log_power, slope).reshape(-1, len(self._centres))
        return alpha, confidence

    def _confidence(self, power: Array, log_power: Array, slope: Array) -> Array:
        """One for a clean exponential, falling with the noise at the worst frequency and with the deepest notch."""
        centred = (2 * np.pi * (self._frequencies - self._frequencies.mean())).astype(np.float32)  # rad/s
        notch = (log_power - log_power.mean(0) - centred[:, None] * slope).min(0)
        noise_share = (self._noise_power / power).max(0)
        return 1 / ((1 + noise_share / _HALVING_NOISE) * (1 + (notch / _HALVING_NOTCH) ** 4))

    def _rise(self, alpha: Array) -> Array:
        """Alpha less that of the window before or, with an average, its mean from here down less its mean above."""
        if not self._settings.average:
            return np.diff(alpha, prepend=np.float32(np.nan))
        count = max(1, round(self._settings.average / (self._step * self._time.d)))
        # A convolution reverses its kernel: weights at positive lags gather the windows above.
        lags = np.arange(-count, count + 1)
        above = _running_mean(alpha, (lags > 0).astype(float))
        below = _running_mean(alpha, ((lags <= 0) & (lags > -count)).astype(float))
        return np.where(np.isnan(alpha), np.nan, below - above)

    def _on_samples(self, values: Array) -> Array:
        """From (trace, window) to (trace, time), linearly between the windows' centres."""
        first = self._centres[0]
        last = self._centres[-1]
        samples = np.full((len(values), self._time.n), np.nan, np.float32)
        samples[:, first : last + 1 : self._step] = values
        for k in range(1, self._step):
            fraction = np.float32(k / self._step)
            samples[:, first + k : last : self._step] = values[:, :-1] + np.diff(values) * fraction
        return samples


def _check(settings: AbsorptionSettings, time: Axis) -> None:
    check_band(settings.fmin, settings.fmax, time.d)
    if settings.window < 2 * time.d:
        raise QscatterError(f"a window of {settings.window:g} s is too short for samples of {time.d:g} s")
    if not 0 <= settings.taper <= 0.5:
        raise QscatterError(f"taper={settings.taper:g} must lie between 0 and 0.5")
    factor = settings.upsample
    if factor is not None and not (isinstance(factor, int | np.integer) and factor >= 1):
        raise QscatterError(f"upsample={factor!r} must be a whole number of 1 or more")


def _running_mean(alpha: Array, kernel: Array) -> Array:
    """The mean of the known values under a kernel of ones and zeros; NaN where too few are known."""
    known = convolve(np.isfinite(alpha).astype(np.float32), [kernel])
    enough = known >= _LEAST_COVERAGE * float(kernel.sum())
    return convolve(np.nan_to_num(alpha), [kernel]) / np.where(enough, known, np.nan)
