"""The spectra of long windows above and below an interval, and the t* that the slope of their log ratio gives.

With P the power spectrum, ln(P below / P above) = geology(f) + constant - 2 pi f t*. The part of the geology that all
traces share is the survey's mean log ratio, which is subtracted. What the beds add at one trace is an error.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qscatter.attenuation.processing_signs import warn_of_processing
from qscatter.errors import QscatterError
from qscatter.machine import ordered_map, slices, thread_count
from qscatter.signal.axes import Array, Axis
from qscatter.signal.fits import slope_weights
from qscatter.signal.smoothing import smooth, triangle
from qscatter.signal.spectra import (
    check_band,
    dominant_frequency,
    fourier_matrix,
    settle_band,
    signal_band,
    summed_power,
)
from qscatter.signal.traces import finite_traces, live_span, spread_sample, unit_peak
from qscatter.signal.windows import cut, tapered_window

# Windows. Each is split into Hann-tapered segments that overlap by half or more (Welch, 1967).
_LONGEST_WINDOW = 0.4  # s, by default
_ROOM_PERCENTILE = 10  # by default, a window fits into the live part of all but this percentage of the traces
_SEGMENT_PERIODS = 6.0  # dominant periods in a segment
_FEWEST_SEGMENTS = 4
_FEWEST_PERIODS = 5.0  # in a window
_LEAST_LIVE = 0.7  # share of a window that must lie in the live part of its trace

# The band.
_BAND_DEPTH = 25.0  # dB below the peak at which the band ends
_BAND_MARGIN = 6.0  # dB above the noise floor at which it ends
_FEWEST_FREQUENCIES = 5
_FEWEST_CELLS = 2.0  # resolution cells of a segment in the band
_SEARCH_STEPS = 4  # frequencies to a resolution cell, where the band is sought
_COHERENCE_POWER = 4  # a frequency's weight is its coherence, in both windows, to this power
_HANN_POWER_CORRELATION = 0.444  # between frequencies one resolution cell apart: (2/3) squared

_SAMPLE = 200  # pairs of neighbouring traces, on which the windows and the band are chosen
FEWEST_TRACES = 5
_BLOCK_SAMPLES = 1 << 19  # read and transformed at once by one thread
_TINY = 1e-30

Read = Callable[[Array], Array]


@dataclass(frozen=True, kw_only=True)
class ShadowSettings:
    """In seconds and Hz. What is None is chosen from the data."""

    above: float | None = None
    below: float | None = None
    fmin: float | None = None
    fmax: float | None = None


class Slopes(NamedTuple):
    """Maps in seconds, with NaN where a trace cannot be used."""

    tstar: Array  # against the survey's mean log ratio
    misfit: Array  # its standard error, from the scatter about the line
    upper_control: Array  # the false t* between the halves of the upper window, which share any shadow
    lower_control: Array


class _Power(NamedTuple):
    """Spectra of the two halves of a window, as (row, column, half, frequency)."""

    total: Array
    coherent: Array  # shared with the neighbouring traces, and so nearly free of random noise
    whole: Array  # the coherent power of both halves together, with one entry on that axis


class _Window:
    """A window that starts at the sample `first` of each trace, and its segments."""

    def __init__(self, first: Array, samples: int, segment: int) -> None:
        self.first = first
        self.samples = samples
        self._segment = segment
        count = max(_FEWEST_SEGMENTS, 2 * int(np.ceil(samples / segment - 0.5)))
        self._starts = np.rint(np.linspace(0, samples - segment, count)).astype(int)
        self._gains = np.ones((count, 1), np.float32)

    def cut(self, traces: Array, numbers: Array) -> Array:
        """The window of each trace, scaled to a peak of one; zero where too little of it is live."""
        first = self.first[numbers]
        windows = finite_traces(cut(traces, first + self.samples // 2, self.samples))
        start, last = live_span(windows)
        windows[last + 1 - start < _LEAST_LIVE * self.samples] = 0
        return unit_peak(windows)

    def transform(self, windows: Array, matrix: Array) -> Array:
        """Complex spectra, (trace, segment, frequency), with the same power at every trace; NaN at a dead one."""
        segments = np.lib.stride_tricks.sliding_window_view(windows, self._segment, 1)[:, self._starts]
        parts = (segments.reshape(-1, self._segment) @ matrix).reshape(*segments.shape[:2], -1) * self._gains
        norm = np.sqrt(np.einsum("tsf,tsf->t", parts, parts))
        parts /= np.where(norm > 0, norm, np.nan)[:, None, None]
        return parts.view(np.complex64)

    def balance(self, windows: Array, matrix: Array) -> None:
        """Hold down the segments that are loud all over the survey, so that one reflector does not rule the window."""
        power = np.nanmean(np.abs(self.transform(windows, matrix)) ** 2, axis=(0, 2))
        self._gains = (1 / np.sqrt(power + np.median(power) + _TINY))[:, None].astype(np.float32)


class ShadowSpectra:
    """Set up on a sample of a line or cube, and then applied tile by tile.

    `read` gives traces by their numbers. `top` and `base` are in seconds, shaped as the survey: (row, column).
    """

    def __init__(self, settings: ShadowSettings, time: Axis, read: Read, top: Array, base: Array) -> None:
        check_band(settings.fmin, settings.fmax, time.d)
        _check_horizons(top, base, time)
        self._time = time
        self._read = read
        self._picked = (np.isfinite(top) & np.isfinite(base)).ravel()
        pairs = _sample_pairs(self._picked.reshape(top.shape))
        numbers, order = np.unique(pairs, return_inverse=True)
        traces = read(numbers)
        self._place_windows(settings, traces, numbers, top.ravel(), base.ravel())
        sample = [window.cut(traces, numbers) for window in self._windows]
        live = sample[0].any(1) & sample[1].any(1)
        if live.sum() < FEWEST_TRACES:
            raise QscatterError(
                f"under {FEWEST_TRACES} sampled traces are live through both windows: shorten above= or below="
            )
        warn_of_processing(traces, time)
        self._choose_band(settings, [windows[live] for windows in sample])
        for window, windows in zip(self._windows, sample, strict=True):
            window.balance(windows[live], self._matrix)

        # The survey's mean log spectra. A shadow among these traces only tilts them, which moves the zero of t*.
        spectra = self._spectra(traces, numbers)
        powers = [_power(each[order.reshape(pairs.shape)]) for each in spectra]
        self._mean_halves = [np.nanmean(_log(power.coherent), axis=(0, 1)) for power in powers]
        self._mean_whole = [np.nanmean(_log(power.whole), axis=(0, 1, 2)) for power in powers]

    @property
    def lengths(self) -> tuple[float, float]:
        """Of the windows above and below, in seconds."""
        upper, lower = self._windows
        return upper.samples * self._time.d, lower.samples * self._time.d

    @property
    def values_per_trace(self) -> int:
        """About how many numbers `measure` holds for each trace."""
        return 8 * sum(window.samples for window in self._windows) * len(self._frequencies) // len(self._taper)

    def measure(self, numbers: Array, rect: Sequence[int], threads: int | None = None) -> Slopes:
        """The slopes at the traces `numbers`, (row, column), from spectra smoothed over the radii `rect`."""
        flat = numbers.ravel()
        blocks = (flat[block] for block in slices(len(flat), max(1, _BLOCK_SAMPLES // self._time.n)))
        loaded = ((self._read(block), block) for block in blocks)
        parts = list(ordered_map(lambda item: self._spectra(*item), loaded, thread_count(threads)))
        kernels = [triangle(1), triangle(1), *map(triangle, rect)]
        powers = []
        for side in zip(*parts, strict=True):
            spectra = np.concatenate(side)
            power = _power(spectra.reshape(*numbers.shape, *spectra.shape[1:]))
            powers.append(_Power(*(smooth(each, kernels) for each in power)))
        return self._fit(*powers)

    def _place_windows(self, settings: ShadowSettings, traces: Array, numbers: Array, top: Array, base: Array) -> None:
        time = self._time
        top_sample, base_sample = (np.rint(np.nan_to_num((t - time.o) / time.d)).astype(int) for t in (top, base))
        traces = finite_traces(traces)
        live = traces.any(1)
        if live.sum() < FEWEST_TRACES:
            raise QscatterError(f"under {FEWEST_TRACES} sampled traces are live: the rest are dead or hold NaN")
        start, last = live_span(traces)
        above = _window_samples(settings.above, (top_sample[numbers] - start)[live], time, "above")
        below = _window_samples(settings.below, (last + 1 - base_sample[numbers])[live], time, "below")

        # The dominant period is that around the interval, which may be far longer than at the top of the record.
        nearby = cut(traces, (top_sample[numbers] + base_sample[numbers]) // 2, round(2 * _LONGEST_WINDOW / time.d))
        period = 1 / dominant_frequency(summed_power(unit_peak(nearby)), time.d)
        for samples, name, horizon in ((above, "above", "top"), (below, "below", "base")):
            if samples * time.d < _FEWEST_PERIODS * period:
                raise QscatterError(
                    f"the window {name} the interval holds {samples * time.d:.3g} s of data and needs "
                    f"{_FEWEST_PERIODS * period:.3g} s ({_FEWEST_PERIODS:g} periods): move {horizon}= or lengthen it"
                )
        segment = min(round(_SEGMENT_PERIODS * period / time.d), min(above, below) // 2)
        self._taper = tapered_window(segment, 0.5)
        self._windows = (_Window(top_sample - above, above, segment), _Window(base_sample, below, segment))

    def _choose_band(self, settings: ShadowSettings, sample: Sequence[Array]) -> None:
        """Where both windows hold signal, with one frequency to each resolution cell of a segment."""
        interval = self._time.d
        length = len(self._taper) * interval
        search = np.arange(0, 0.5 / interval, 1 / (_SEARCH_STEPS * length))
        matrix = fourier_matrix(self._taper, interval, search)
        bands = []
        for window, windows in zip(self._windows, sample, strict=True):
            power = np.mean(np.abs(window.transform(windows, matrix)) ** 2, axis=(0, 1))
            bands.append(signal_band(power, search, _BAND_DEPTH, _BAND_MARGIN))
        # Below one and a half cells, the taper mixes positive frequencies with negative ones.
        lows, highs = zip(*bands, strict=True)
        found = (max(*lows, 1.5 / length), min(highs))
        self.band = settle_band(settings.fmin, settings.fmax, found, length, cycles=_FEWEST_CELLS)
        cells = (self.band[1] - self.band[0]) * length
        self._frequencies = np.linspace(*self.band, max(_FEWEST_FREQUENCIES, round(cells) + 1))
        self._matrix = fourier_matrix(self._taper, interval, self._frequencies)
        cells_apart = (self._frequencies[:, None] - self._frequencies) * length
        self._correlation = _HANN_POWER_CORRELATION ** (cells_apart**2)
        self._blur = 1 / (3 * length**2)  # Hz^2: the variance of a Hann taper's power spectrum

    def _spectra(self, traces: Array, numbers: Array) -> list[Array]:
        """For each window, (trace, segment, frequency). A trace that lacks a pick or either window is NaN in both."""
        windows = [window.cut(traces, numbers) for window in self._windows]
        unusable = ~(self._picked[numbers] & windows[0].any(1) & windows[1].any(1))
        for each in windows:
            each[unusable] = 0
        return [window.transform(each, self._matrix) for window, each in zip(self._windows, windows, strict=True)]

    def _fit(self, upper: _Power, lower: _Power) -> Slopes:
        # Where the traces share little, as at the high end under a strong shadow, the spectrum is that of the noise.
        coherence = [power.whole[..., 0, :] / (power.total.sum(-2) + _TINY) for power in (upper, lower)]
        weights = (coherence[0] * coherence[1]) ** _COHERENCE_POWER + _TINY

        # A taper gathers more from the stronger side of each frequency, which would flatten the slope. The centroid
        # of what it gathers is f + blur d(ln P)/df.
        centroids = self._frequencies + self._blur * np.gradient(self._mean_whole[1], self._frequencies)
        loss_per_tstar = -2 * np.pi * centroids
        coefficients = slope_weights(loss_per_tstar, weights)

        upper_anomaly = _log(upper.whole[..., 0, :]) - self._mean_whole[0]
        lower_anomaly = _log(lower.whole[..., 0, :]) - self._mean_whole[1]
        log_ratio = lower_anomaly - upper_anomaly
        tstar = (coefficients * log_ratio).sum(-1)
        residual = log_ratio - tstar[..., None] * loss_per_tstar
        misfit = _slope_error(loss_per_tstar, residual, weights, self._correlation)

        controls = []
        for power, mean in zip((upper, lower), self._mean_halves, strict=True):
            halves = _log(power.coherent) - mean
            controls.append((coefficients * (halves[..., 1, :] - halves[..., 0, :])).sum(-1))
        return Slopes(tstar, misfit, *controls)


def _slope_error(x: Array, residual: Array, weights: Array, correlation: Array) -> Array:
    """The standard error of a weighted slope, from residuals whose errors have this correlation matrix."""
    shares = weights / weights.sum(-1, keepdims=True)
    coefficients = slope_weights(x, shares)
    centred = residual - (shares * residual).sum(-1, keepdims=True)
    # For errors of unit variance: the variances of the slope and the mean, and what the line leaves of the misfit.
    slope_variance = (coefficients @ correlation * coefficients).sum(-1)
    mean_variance = (shares @ correlation * shares).sum(-1)
    spread = (shares * x**2).sum(-1) - (shares * x).sum(-1) ** 2
    expected = np.maximum(1 - mean_variance - slope_variance * spread, _TINY)
    return np.sqrt(slope_variance * (shares * centred**2).sum(-1) / expected)


def _power(spectra: Array) -> _Power:
    """From spectra (row, column, segment, frequency). Noise drops out of the cross-spectrum of neighbouring traces.

    Its magnitude is taken, so that a dip or a static between them does not matter.
    """
    rows, columns, segments, frequencies = spectra.shape
    halves = spectra.reshape(rows, columns, 2, segments // 2, frequencies)
    total = (halves.real**2 + halves.imag**2).sum(-2)
    cross = (halves[:, 1:] * halves[:, :-1].conj()).sum(-2)
    return _Power(
        total=total,
        coherent=_on_traces(np.abs(cross), total),
        whole=_on_traces(np.abs(cross.sum(-2, keepdims=True)), total.sum(-2, keepdims=True)),
    )


def _on_traces(between: Array, own: Array) -> Array:
    """The mean of the values between a trace and its live neighbours along the row; `own` if it has none."""
    padded = np.pad(between, [(0, 0), (1, 1), (0, 0), (0, 0)], constant_values=np.nan)
    left = padded[:, :-1]
    right = padded[:, 1:]
    mean = (np.fmin(left, right) + np.fmax(left, right)) / 2  # These pass over a NaN.
    return np.where(np.isnan(mean), own, mean)


def _log(power: Array) -> Array:
    return np.log(power + _TINY)


def _window_samples(length: float | None, room: Array, time: Axis, name: str) -> int:
    """The samples in a window of `length` s, or by default in the longest for which most traces have `room`."""
    if length is None:
        return int(np.clip(np.percentile(room, _ROOM_PERCENTILE), 0, round(_LONGEST_WINDOW / time.d)))
    if not 0 < length <= time.n * time.d:
        raise QscatterError(f"{name}={length:g} s must be positive and no longer than the trace ({time})")
    return round(length / time.d)


def _sample_pairs(picked: Array) -> Array:
    """The numbers of picked traces from all over the survey, each with the next along its row, as (pair, 2)."""
    candidates = np.flatnonzero(picked)
    first = candidates[spread_sample(len(candidates), _SAMPLE)]
    columns = picked.shape[1]
    step = np.where(first % columns < columns - 1, 1, -min(1, columns - 1))
    second = np.where(picked.ravel()[first + step], first + step, first)
    return np.stack([first, second], 1)


def _check_horizons(top: Array, base: Array, time: Axis) -> None:
    picked = np.isfinite(top) & np.isfinite(base)
    if picked.sum() < FEWEST_TRACES:
        raise QscatterError(
            f"a shadow is measured against other traces, and only {picked.sum()} have both top= and base=: "
            f"give a line or cube with {FEWEST_TRACES} or more"
        )
    for name, horizon in (("top", top), ("base", base)):
        typical = float(np.median(horizon[picked]))
        if not time.o <= typical <= time.last:
            raise QscatterError(f"{name}= lies at {typical:g} s, off the trace ({time}): check its unit")
    if crossed := int((base < top - time.d).sum()):
        raise QscatterError(f"base= lies above top= at {crossed} of {top.size} traces: swap or mend the horizons")
