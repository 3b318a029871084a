"""Energy absorption analysis (Mitchell, Derzhi, Lichman and Lanning).

In each short window the amplitude spectrum above its peak is fitted by exp(-alpha w), with w in rad/s. Alpha grows by
half of t*, and the attribute is its rise from one window to the next. It is qualitative: thin beds move it too.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.machine import slices
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.fits import fit_line, slope_weights
from qscatter.signal.resampling import upsample
from qscatter.signal.smoothing import boxcar, convolve, smooth
from qscatter.signal.spectra import (
    amplitude_spectra,
    check_band,
    fourier_matrix,
    frequency_axis,
    noise_floor,
    settle_band,
    signal_band,
    summed_power,
)
from qscatter.signal.traces import finite_traces, unit_peak
from qscatter.signal.windows import cut, tapered_window, window_samples

_DEPTH = 17.0  # dB below the peak at which the band ends: further down, the window's leakage takes over
_FINE_SAMPLES = 32  # in a window, after the default upsampling
_CACHED_SAMPLES = 1 << 18
_QUIET = 1e-4  # of a trace's peak: a window that stays below this is muted


@dataclass(frozen=True)
class Recipe:
    window: float = 0.05
    step: float = 0.004
    taper: float = 0.2
    upsample: int | None = None
    fmin: float | None = None
    fmax: float | None = None
    average: float = 0.0


class Absorption(NamedTuple):
    """On the traces' time axis, with NaN where a window is muted or off the trace."""

    attribute: Array
    alpha: Array
    confidence: Array


def warn_of_processing(traces: Array, time: Axis) -> None:
    """Say if the traces look gain-balanced or whitened, either of which hides absorption."""
    traces = unit_peak(finite_traces(traces))
    power = summed_power(traces)
    smoothed = smooth(power, [boxcar(max(1, len(power) // 40))])
    low, high = signal_band(smoothed, np.linspace(0, 0.5 / time.d, len(power)), 3, -np.inf)
    if high > 4.5 * low and len(traces) >= 10:
        warn(f"the spectrum is flat from {low:.3g} to {high:.3g} Hz: if the data were whitened, absorption is hidden")
    # From one run of 20 independent samples to the next, the log energy of untouched noise changes by about 0.21.
    samples = round(20 * 2 * len(power) * (smoothed @ smoothed) / max(smoothed.sum() ** 2, 1e-300))
    if 3 < samples <= time.n // 2:
        energy = np.square(traces[:, : time.n // samples * samples]).reshape(len(traces), -1, samples).mean(-1)
        steps = np.diff(np.log(np.where(energy > 0, energy, np.nan)))
        if np.isfinite(steps).sum() >= 40 and np.nanmedian(np.abs(steps)) < 0.13:
            warn("the amplitude hardly changes with time: if the data were gain-balanced, the spectra are distorted")


class Analyser:
    """Set up on a sample of traces, for the band and the noise, and then applied block by block."""

    def __init__(self, recipe: Recipe, time: Axis, sample: Array) -> None:
        check_band(recipe.fmin, recipe.fmax, time.d)
        self._time, self._recipe = time, recipe
        self.factor = recipe.upsample or max(1, math.ceil(_FINE_SAMPLES * time.d / recipe.window - 1e-6))
        if recipe.window < 2 * time.d:
            raise QscatterError(f"a window of {recipe.window:g} s is too short for samples of {time.d:g} s")
        self._fine = Axis((time.n - 1) * self.factor + 1, time.o, time.d / self.factor)
        self._shape = tapered_window(window_samples(recipe.window, self._fine), recipe.taper)
        self._step, self._half = max(1, round(recipe.step / time.d)), math.ceil(len(self._shape) // 2 / self.factor)
        self._centres = np.arange(self._half, time.n - self._half, self._step)
        if len(self._centres) < 2:
            raise QscatterError(f"a window of {recipe.window:g} s and its step are longer than the trace ({time})")
        every = frequency_axis(len(self._shape), self._fine.d, 8).values
        self.every = every[every <= 0.5 / time.d]
        self._tilt = 0.0
        self._settle_band(unit_peak(finite_traces(sample)))
        count = max(6, round(2 * recipe.window * (self.band[1] - self.band[0])) + 1)
        self._frequencies = np.linspace(*self.band, count)
        pairs = fourier_matrix(self._shape, self._fine.d, self._frequencies)
        self._transform = np.ascontiguousarray(np.r_[pairs.T[0::2], pairs.T[1::2]])
        self._slopes = slope_weights(2 * np.pi * self._frequencies).astype(np.float32)
        self._noise = (self._floor * self._flattening(self._frequencies)[:, None] ** 2).astype(np.float32)

    def _settle_band(self, traces: Array) -> None:
        """From the spectral peak to where the signal ends, in whichever third of the signal's times that is lowest."""
        recipe, stride = self._recipe, max(1, self._half // self._step)
        usable = self._usable(traces)[:, ::stride]
        if not usable.any():
            raise QscatterError("no sampled trace has a live window: they are dead, muted or hold NaN")
        windows, times = self._windows(traces)[:, ::stride][usable], np.nonzero(usable)[1]
        power = amplitude_spectra(windows, fourier_matrix(self._shape, self._fine.d, self.every)).astype(float) ** 2
        self._floor = noise_floor(np.median(power, 0)) / np.log(2)
        thirds = [power[part].mean(0) for part in np.array_split(np.argsort(times), 3) if len(part)]
        means = [mean / mean.max() for mean in thirds if mean.max() > max(100 * self._floor, 1e-4 * np.max(thirds))]
        means = means or [power.mean(0)]
        low = float(self.every[1 + np.sum(means, 0)[1:].argmax()])
        high = min(signal_band(mean, self.every, _DEPTH, 8)[1] for mean in means)
        found = low, min(max(high, low + 0.751 / recipe.window), 0.5 / self._time.d)
        self.band = settle_band(recipe.fmin, recipe.fmax, found, recipe.window, 0.75)
        frequencies = np.linspace(*self.band, 9)
        logs = np.interp(frequencies, self.every, np.log(np.sum(means, 0) + 1e-30)) / 2
        self._tilt = max(0.0, -float(fit_line(2 * np.pi * frequencies, logs).slope))

    def _flattening(self, frequencies: Array) -> Array:
        """Takes the mean decay out of the band before windowing, which would otherwise smear the peak over it."""
        beyond = self.band[1] + 1 / self._recipe.window
        return np.exp(2 * np.pi * self._tilt * (beyond - np.abs(frequencies - beyond) - self.band[0]))

    def _resampled(self, traces: Array) -> Array:
        response = self._flattening(np.linspace(0, 0.5 / self._time.d, 513)) if self._tilt else None
        return upsample(traces, self.factor, response) if self._tilt or self.factor > 1 else traces

    def _windows(self, traces: Array) -> Array:
        """(trace, window, sample), as a view."""
        first = self._centres[0] * self.factor - len(self._shape) // 2
        views = np.lib.stride_tricks.sliding_window_view(self._resampled(traces)[:, first:], len(self._shape), 1)
        return views[:, :: self._step * self.factor][:, : len(self._centres)]

    def _usable(self, traces: Array) -> Array:
        """Windows with signal, whose middles reach into no mute at either end of the trace."""
        loud = np.pad(np.cumsum(np.abs(traces) > _QUIET, 1, np.int32), [(0, 0), (1, 0)])
        live, reach = traces != 0, round(0.7 * self._half)
        first, last = live.argmax(1)[:, None], traces.shape[1] - 1 - live[:, ::-1].argmax(1)[:, None]
        heard = loud[:, self._centres + reach + 1] > loud[:, self._centres - reach]
        return heard & (self._centres - reach >= first) & (self._centres + reach <= last)

    def _fit(self, traces: Array, judge: bool) -> tuple[Array, Array]:
        count = len(self._frequencies)
        alpha, confidence = np.zeros((2, len(traces), len(self._centres)), np.float32)
        windows = self._windows(traces)
        rows = max(1, _CACHED_SAMPLES // windows[0].size)
        for some in slices(len(traces), rows):
            parts = self._transform @ windows[some].reshape(-1, windows.shape[-1]).T
            np.square(parts, out=parts)
            power = parts[:count] + parts[count:]
            power += np.float32(1e-6) * power.max(0) + np.float32(1e-30)
            logs = np.log(power)
            slope = self._slopes @ logs
            alpha[some] = (np.float32(self._tilt) - slope / 2).reshape(-1, len(self._centres))
            if judge:
                centred = (2 * np.pi * (self._frequencies - self._frequencies.mean())).astype(np.float32)
                notch = (logs - logs.mean(0) - centred[:, None] * slope).min(0)
                quality = 1 / ((1 + 4 * (self._noise / power).max(0)) * (1 + (notch / 1.5) ** 4))
                confidence[some] = quality.reshape(-1, len(self._centres))
        return alpha, confidence

    def _rise(self, alpha: Array) -> Array:
        if not self._recipe.average:
            return np.diff(alpha, prepend=np.float32(np.nan))
        count = max(1, round(self._recipe.average / (self._step * self._time.d)))
        above, known = np.r_[np.zeros(count + 1), np.ones(count)], np.isfinite(alpha).astype(np.float32)
        means = []
        for kernel in (np.roll(above[::-1], 1), above):
            filled = convolve(known, [kernel])
            means.append(convolve(np.nan_to_num(alpha), [kernel]) / np.where(filled >= 0.7 * count, filled, np.nan))
        return means[0] - means[1] + 0 * alpha

    def _on_samples(self, values: Array) -> Array:
        """Linear between the windows' centres."""
        whole = np.full((len(values), self._time.n), np.nan, np.float32)
        whole[:, self._centres[0] : self._centres[-1] + 1 : self._step] = values
        for k in range(1, self._step):
            whole[:, self._centres[0] + k : self._centres[-1] : self._step] = values[:, :-1] + np.diff(
                values
            ) * np.float32(k / self._step)
        return whole

    def __call__(self, traces: Array, judge: bool = True) -> Absorption:
        """Without `judge` the confidence is not worked out."""
        traces = unit_peak(finite_traces(traces))
        alpha, confidence = self._fit(traces, judge)
        alpha[~self._usable(traces)] = np.nan
        return Absorption(*map(self._on_samples, (self._rise(alpha), alpha, confidence + 0 * alpha)))

    def inspect(self, trace: Array, times: Array) -> tuple[Array, Array]:
        """Spectra at `every` frequency of one trace's windows at these times, and their fits within the band."""
        if (off := (times < self._time.o) | (times > self._time.last)).any():
            raise QscatterError(f"the window at {times[off][0]:g} s is off the trace ({self._time})")
        fine = np.tile(self._resampled(np.nan_to_num(trace[None])), (len(times), 1))
        windows = cut(fine, np.rint((times - self._time.o) / self._fine.d).astype(int), len(self._shape))
        spectra, fitted = (
            amplitude_spectra(windows, fourier_matrix(self._shape, self._fine.d, f)) / self._flattening(f)
            for f in (self.every, self._frequencies)
        )
        spectra[:, self.every > self.band[1] + 1 / self._recipe.window] = np.nan
        line = fit_line(self._frequencies, np.log(fitted + 1e-37))
        inside = np.where((self.every >= self.band[0]) & (self.every <= self.band[1]), self.every, np.nan)
        return spectra, np.exp(line.intercept[:, None] + line.slope[:, None] * inside)


def energy_absorption(
    traces: ArrayLike,
    time: Axis,
    *,
    window: float = Recipe.window,
    step: float = Recipe.step,
    fmin: float | None = None,
    fmax: float | None = None,
    average: float = Recipe.average,
) -> Absorption:
    """`(attribute, alpha, confidence)` of traces with time last. Alpha and its rise are in seconds.

    `window`, `step` and `average` are in seconds. With `average`, the attribute is the mean alpha over that length
    below each time less the mean above it.
    """
    time, data = in_seconds(time), np.asarray(traces, np.float32)
    if data.shape[-1:] != (time.n,):
        raise QscatterError(f"the traces, shaped {data.shape}, must end in the axis ({time})")
    rows = data.reshape(-1, time.n)
    sample = rows[:: 1 + len(rows) // 200]
    analyser = Analyser(Recipe(window, step, fmin=fmin, fmax=fmax, average=average), time, sample)
    warn_of_processing(sample, time)
    return Absorption(*(values.reshape(data.shape) for values in analyser(rows)))
