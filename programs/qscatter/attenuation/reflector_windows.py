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


@dataclass(frozen=True)
class ReflectorWindows:
    """Windows of one shape at two times, in seconds, on each trace. Arrays of both have the upper one first."""

    time: Axis
    shape: Array
    reach: int  # samples that a monitor's window may move

    @classmethod
    def of(cls, time: Axis, length: float, taper: float, maxshift: float | None = None) -> "ReflectorWindows":
        if not 0 <= taper <= 0.5:
            raise QscatterError(f"taper={taper:g} must lie between 0 and 0.5")
        samples = window_samples(length, time)
        reach = samples // 2 if maxshift is None else min(round(maxshift / time.d), time.n)
        return cls(time, tapered_window(samples, taper), reach)

    @property
    def samples(self) -> int:
        return len(self.shape)

    @property
    def length(self) -> float:
        return (self.samples - 1) * self.time.d

    @property
    def segment_samples(self) -> int:
        """The length of a segment that is filtered before it is windowed: about three windows."""
        return fast_length(3 * self.samples)

    def middle(self, segments: Array) -> Array:
        first = segments.shape[-1] // 2 - self.samples // 2
        return segments[..., first : first + self.samples]

    @property
    def frequency(self) -> Axis:
        return frequency_axis(self.samples, self.time.d, padding=8)

    def check(self, times: Array) -> None:
        """Refuse windows that leave the trace or are out of order. NaN marks a trace with no pick."""
        half = self.length / 2
        for name, centres in zip(("t1", "t2"), times, strict=True):
            off = (centres - half < self.time.o - self.time.d / 2) | (centres + half > self.time.last + self.time.d / 2)
            if off.any():
                centre = centres[off][0]
                raise QscatterError(
                    f"the window at {name}={centre:g} s, from {centre - half:g} to {centre + half:g} s, "
                    f"is off the trace, which runs from {self.time.o:g} to {self.time.last:g} s"
                )
        if (times[1] <= times[0]).any():
            upper, lower = times[:, times[1] <= times[0]][:, 0]
            raise QscatterError(f"t2={lower:g} s must be later than t1={upper:g} s")

    def centres(self, times: Array) -> Array:
        return np.rint((np.nan_to_num(times, nan=self.time.o) - self.time.o) / self.time.d).astype(np.int64)

    def cut(self, traces: Array, centres: Array, samples: int | None = None) -> Array:
        return np.stack([cut(traces, row, samples or self.samples) for row in centres])

    def follow(self, baseline: Array, monitor: Array, centres: Array) -> Array:
        """The monitor's centres: where its normalised correlation with each baseline window is greatest.

        The search for the lower window starts from the upper one's lag, which is the static shift.
        """
        if not self.reach:
            return centres
        weight = (self.shape**2).astype(np.float32)
        lags = np.arange(2 * self.reach + 1)
        sliding = np.zeros((self.samples + 2 * self.reach, len(lags)), np.float32)
        sliding[lags + np.arange(self.samples)[:, None], lags] = weight[:, None]
        followed = centres.copy()
        for k in (0, 1):
            start = centres[k] + followed[0] - centres[0]
            template = cut(baseline, centres[k], self.samples) * weight
            search = cut(monitor, start, len(sliding))
            views = np.lib.stride_tricks.sliding_window_view(search, self.samples, axis=1)
            energy = (search * search) @ sliding
            energy += 1e-6 * energy.max(1, keepdims=True) + 1e-37
            followed[k] = start - self.reach + np.argmax(np.einsum("tls,ts->tl", views, template) / np.sqrt(energy), 1)
        return followed

    def band(
        self, segments: Array, fmin: float | None, fmax: float | None, depth: float, margin: float
    ) -> tuple[float, float]:
        """The band given, completed by that in which every set of segments (set, trace, sample) holds signal."""
        frequencies = self.frequency.values
        power = amplitude_spectra(segments, fourier_matrix(self.shape, self.time.d, frequencies)).astype(float) ** 2
        mean = (power / power.sum(-1, keepdims=True)).mean(1)
        lows, highs = zip(*(signal_band(row, frequencies, depth, margin) for row in mean), strict=True)
        # Below about one cycle a window, a spectrum shows the taper more than the signal.
        return settle_band(fmin, fmax, (max(*lows, 0.6 / self.length), min(highs)), self.length, cycles=0.5)


def usable(segments: Array, times: Array) -> Array:
    """Which traces have both picks, and finite samples that are not all zero in every one of their windows."""
    peak = np.abs(segments).max(-1).reshape(-1, times.shape[1])
    return np.isfinite(times).all(0) & (np.isfinite(peak) & (peak > 0)).all(0)
