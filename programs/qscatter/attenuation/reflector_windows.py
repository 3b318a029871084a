"""The windows on the upper and lower reflectors, and how a monitor's windows follow the baseline's."""

from dataclasses import dataclass

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import (
    amplitude_spectra,
    fast_length,
    fourier_matrix,
    frequency_axis,
    settle_band,
    signal_band,
)
from qscatter.signal.windows import cut, tapered_window, window_samples

SEGMENT_TAPER = 0.15  # fraction of a segment tapered at each end, which leaves the window in its middle untouched
SEGMENT_WINDOWS = 3  # a segment is about this many windows long
_PADDING = 8  # a window is padded to at least this many times its length before its transform
_QUIET_ENERGY = 1e-6  # of the loudest lag's energy, added so that a silent lag cannot win the correlation
_LARGEST_FRACTION = 0.499  # of a sample, between a peak and the sample nearest to it
_LOWEST_CYCLES = 0.6  # cycles in a window, below which a spectrum shows the taper more than the signal
_NARROWEST_BAND = 0.5  # resolution cells of the window


@dataclass(frozen=True)
class ReflectorWindows:
    """Windows of one shape at two times, in seconds, on each trace. Arrays of both have the upper one first."""

    time: Axis
    shape: Array  # the taper's weight at each sample
    reach: int  # samples that a monitor's window may move

    @classmethod
    def of(cls, time: Axis, length: float, taper: float, maxshift: float | None = None) -> "ReflectorWindows":
        if not 0 <= taper <= 0.5:
            raise QscatterError(f"taper={taper:g} must lie between 0 and 0.5")
        samples = window_samples(length, time)
        reach = samples // 2
        if maxshift is not None:
            reach = min(round(maxshift / time.d), time.n)
        return cls(time=time, shape=tapered_window(samples, taper), reach=reach)

    @property
    def samples(self) -> int:
        return len(self.shape)

    @property
    def length(self) -> float:
        return (self.samples - 1) * self.time.d

    @property
    def segment_samples(self) -> int:
        """The length of a segment that is filtered before it is windowed."""
        return fast_length(SEGMENT_WINDOWS * self.samples)

    def middle(self, segments: Array) -> Array:
        """The window's samples, not yet tapered, in the middle of each segment."""
        first = segments.shape[-1] // 2 - self.samples // 2
        return segments[..., first : first + self.samples]

    @property
    def frequency(self) -> Axis:
        return frequency_axis(self.samples, self.time.d, padding=_PADDING)

    def check(self, times: Array) -> None:
        """Refuse windows that leave the trace or are out of order. NaN marks a trace with no pick."""
        for name, centres in zip(("t1", "t2"), times, strict=True):
            self.check_on_trace(name, centres)
        out_of_order = times[1] <= times[0]
        if out_of_order.any():
            upper, lower = times[:, out_of_order][:, 0]
            raise QscatterError(f"t2={lower:g} s must be later than t1={upper:g} s")

    def check_on_trace(self, name: str, centres: Array) -> None:
        half = self.length / 2
        earliest = self.time.o - self.time.d / 2
        latest = self.time.last + self.time.d / 2
        off = (centres - half < earliest) | (centres + half > latest)
        if off.any():
            centre = centres[off][0]
            raise QscatterError(
                f"the window at {name}={centre:g} s, from {centre - half:g} to {centre + half:g} s, "
                f"is off the trace, which runs from {self.time.o:g} to {self.time.last:g} s"
            )

    def centres(self, times: Array) -> Array:
        """The sample nearest to each time; the first sample where there is no pick."""
        return np.rint((np.nan_to_num(times, nan=self.time.o) - self.time.o) / self.time.d).astype(np.int64)

    def cut(self, traces: Array, centres: Array, samples: int) -> Array:
        """Segments (window, trace, sample) around the samples `centres`, (window, trace)."""
        return np.stack([cut(traces, row, samples) for row in centres])

    def follow(self, baseline: Array, monitor: Array, centres: Array) -> Array:
        """The monitor's centres, in fractional samples: where its correlation with each baseline window is greatest.

        The search for the lower window starts from the upper one's lag, which is the static shift.
        """
        if not self.reach:
            return centres
        upper, lower = centres
        monitor_upper = self._best_match(baseline, upper, monitor, start=upper)
        static_shift = np.rint(monitor_upper).astype(np.int64) - upper
        monitor_lower = self._best_match(baseline, lower, monitor, start=lower + static_shift)
        return np.stack([monitor_upper, monitor_lower])

    def _best_match(self, baseline: Array, centres: Array, monitor: Array, start: Array) -> Array:
        """The monitor's position, within reach of `start`, that maximises sum(w b m) / sqrt(sum(w m m))."""
        weight = (self.shape**2).astype(np.float32)  # Both windows are tapered.
        template = cut(baseline, centres, self.samples) * weight
        search = cut(monitor, start, self.samples + 2 * self.reach)
        lagged = np.lib.stride_tricks.sliding_window_view(search, self.samples, axis=1)
        correlation = np.einsum("tls,ts->tl", lagged, template)  # trace, lag

        # Each column holds the weights at one lag, so that one product gives the energy at all of them.
        lags = np.arange(2 * self.reach + 1)
        lagged_weights = np.zeros((search.shape[1], len(lags)), np.float32)
        lagged_weights[lags + np.arange(self.samples)[:, None], lags] = weight[:, None]
        energy = (search * search) @ lagged_weights
        energy += _QUIET_ENERGY * energy.max(1, keepdims=True) + 1e-37
        return start - self.reach + _peak_positions(correlation / np.sqrt(energy))

    def dominant_frequency(self, segments: Array) -> float:
        """The centroid, in Hz, of the part of the mean power spectrum of (trace, sample) that is above half power."""
        power = self._mean_power(segments)
        centroid = np.average(self.frequency.values, weights=np.maximum(power - power.max() / 2, 0))
        return float(np.fmax(centroid, _LOWEST_CYCLES / self.length))

    def _mean_power(self, segments: Array) -> Array:
        """(..., frequency) from (..., trace, sample). Every trace counts alike, whatever its amplitude."""
        transform = fourier_matrix(self.shape, self.time.d, self.frequency.values)
        power = amplitude_spectra(segments, transform).astype(float) ** 2
        return (power / power.sum(-1, keepdims=True)).mean(-2)

    def band(
        self, segments: Array, fmin: float | None, fmax: float | None, depth: float, margin: float
    ) -> tuple[float, float]:
        """The band given, completed by that in which every set of segments (set, trace, sample) holds signal.

        Signal lies within `depth` dB of the peak, and `margin` dB above the noise floor.
        """
        frequencies = self.frequency.values
        mean_power = self._mean_power(segments)
        lows, highs = zip(*(signal_band(row, frequencies, depth, margin) for row in mean_power), strict=True)
        common = (max(*lows, _LOWEST_CYCLES / self.length), min(highs))
        return settle_band(fmin, fmax, common, self.length, cycles=_NARROWEST_BAND)


def _peak_positions(rows: Array) -> Array:
    """The top of a parabola through each row's greatest value and its neighbours. It rounds to that value's index."""
    best = np.argmax(rows, 1)
    last = rows.shape[1] - 1
    before, peak, after = rows[np.arange(len(rows)), np.clip([best - 1, best, best + 1], 0, last)]
    bend = 2 * peak - before - after
    has_top = (best > 0) & (best < last) & (bend > 0) & np.isfinite(bend)
    fraction = np.divide(after - before, 2 * bend, out=np.zeros(len(rows)), where=has_top)
    return best + fraction.clip(-_LARGEST_FRACTION, _LARGEST_FRACTION)


def usable(segments: Array, times: Array) -> Array:
    """Which traces have both picks, and finite samples that are not all zero in every one of their windows."""
    peak = np.abs(segments).max(-1).reshape(-1, times.shape[1])
    picked = np.isfinite(times).all(0)
    live = (np.isfinite(peak) & (peak > 0)).all(0)
    return picked & live
