"""First arrivals, followed from level to level by their waveform."""

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.levels import FEWEST_LEVELS, depth_order
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.resampling import parabolic_peak
from qscatter.signal.smoothing import boxcar, convolve
from qscatter.signal.spectra import dominant_frequency, envelope, fast_length, summed_power
from qscatter.signal.traces import finite_traces, unit_peak
from qscatter.signal.windows import cut, ramp, tapered_window

_LEAST_LIKENESS = 0.7  # correlation with the neighbours' waveform
_LEAST_CONTRAST = 1.8  # RMS of the arrival over that of the noise
_NEIGHBOURS = 7


def correlate_sweep(traces: ArrayLike, sweep: ArrayLike) -> Array:
    """Vibrator records correlated with their sweep, at one sample interval. Only the listening time is returned."""
    records, pilot = np.asarray(traces, np.float32), np.ravel(sweep).astype(np.float32)
    if not (np.isfinite(pilot).all() and pilot.any()):
        raise QscatterError("the sweep is all zero, or holds NaN")
    pilot = np.trim_zeros(pilot, "b")
    if (listening := records.shape[-1] - len(pilot) + 1) < 16:
        raise QscatterError(
            f"the records, of {records.shape[-1]} samples, must be longer than the sweep, of {len(pilot)}"
        )
    length = fast_length(records.shape[-1])
    matched = np.fft.rfft(pilot, length).conj() / (pilot @ pilot)
    rows = [
        np.fft.irfft(np.fft.rfft(row, length) * matched)[:listening] for row in records.reshape(-1, records.shape[-1])
    ]
    return np.reshape(rows, (*records.shape[:-1], listening))


def _cleaned(traces: Array) -> Array:
    """Traces at one level, with bad samples and any constant offset removed."""
    traces = finite_traces(traces)
    return unit_peak(traces - np.median(traces, -1, keepdims=True))


def _rough_picks(strength: Array) -> tuple[Array, Array]:
    """The first peak of each envelope to reach 0.4 of its highest, and how far that stands above the noise."""
    risen = np.arange(strength.shape[1] - 1) >= np.argmax(strength > 0.4 * strength.max(1, keepdims=True), 1)[:, None]
    peaks = np.argmax(risen & (np.diff(strength) < 0), 1)
    return peaks, strength[np.arange(len(peaks)), peaks] / (np.median(strength, 1) + 1e-3)


def _robust_line(x: Array, y: Array) -> tuple[float, float]:
    first, second = np.triu_indices(len(x), 1)
    slope = float(np.median((y[second] - y[first]) / (x[second] - x[first])))
    return slope, float(np.median(y - slope * x))


class _Tracker:
    """Works in samples, on levels that run downwards."""

    def __init__(self, traces: Array, depths: Array) -> None:
        self.depths, traces = depths, _cleaned(traces)
        rough, clarity = _rough_picks(envelope(traces))
        clear = np.argsort(-clarity)[: max(FEWEST_LEVELS, len(traces) // 2)][:: 1 + len(traces) // 500]
        self.period = 1 / dominant_frequency(summed_power(traces[clear]), 1.0)
        # The spectrum of the whole trace may be that of later waves: measure again around the arrivals.
        samples = 2 * round(1.5 * self.period) + 1
        arrivals = cut(traces[clear], rough[clear], samples) * tapered_window(samples, 0.3)
        self.period = 1 / dominant_frequency(summed_power(np.pad(arrivals, [(0, 0), (0, 3 * samples)])), 1.0)
        length = fast_length(traces.shape[1] + round(2 * self.period))
        passed = ramp(2.5 - 0.5 * np.fft.rfftfreq(length) * self.period).astype(np.float32)
        self.traces = np.fft.irfft(np.fft.rfft(traces, length) * passed)[:, : traces.shape[1]]
        self.rough, self.clarity = _rough_picks(envelope(self.traces))
        self.half = max(3, round(0.8 * self.period))
        self.shape = tapered_window(2 * self.half + 1, 0.25).astype(np.float32)
        self.picks, self.signs = np.full(len(traces), np.nan), np.ones(len(traces), np.float32)

    def _piece(self, level: int, centre: int, half: int) -> Array:
        return cut(self.traces[level : level + 1], np.array([centre]), 2 * half + 1)[0]

    def _stands_out(self, level: int, centre: int) -> bool:
        trace, quiet = self.traces[level], max(0, centre - round(1.5 * self.period))
        noise = np.mean(trace[:quiet] ** 2) if quiet > self.period else np.median(trace**2) * 2.2
        return bool(np.mean(self._piece(level, centre, max(1, self.half // 2)) ** 2) > _LEAST_CONTRAST**2 * noise)

    def _seed(self) -> tuple[int, float]:
        """A clear level whose rough pick lies on its neighbours' line, and that line's slope."""
        stride = max(1, len(self.depths) // 100)
        for level in np.argsort(
            -np.minimum(self.clarity, 30) + 1e-3 * np.abs(np.linspace(-0.5, 1.5, len(self.depths)))
        )[:200]:
            first = min(max(level - 4 * stride, 0), max(len(self.depths) - 9 * stride, 0))
            near = np.arange(first, min(first + 9 * stride, len(self.depths)), stride)
            slope, intercept = _robust_line(self.depths[near], self.rough[near])
            close = np.abs(self.rough - slope * self.depths - intercept) < 0.5 * self.period
            if close[level] and close[near].mean() > 0.55 and self._stands_out(level, self.rough[level]):
                return int(level), slope
        raise QscatterError("no first arrival can be followed from level to level: are the records correlated?")

    def track(self) -> None:
        seed, slope = self._seed()
        reach = round(self.period / 3)
        lobes = self._piece(seed, self.rough[seed], reach)
        self.picks[seed] = self.rough[seed] - reach + np.abs(lobes).argmax()
        self.signs[:] = np.sign(lobes[np.abs(lobes).argmax()])
        spacing = abs(slope) * np.median(np.diff(self.depths))
        memory = int(np.clip(self.period / (spacing + 1e-9), 4, 60))
        for levels in (range(seed + 1, len(self.depths)), range(seed - 1, -1, -1)):
            self._follow(seed, slope, levels, memory)

    def _follow(self, seed: int, slope: float, levels: range, memory: int) -> None:
        recent = [seed]
        template = self._piece(seed, round(self.picks[seed]), self.half) * self.signs[seed]
        weight = self.shape**2
        for level in levels:
            x, y = self.depths[recent], self.picks[recent]
            if len(recent) == memory:
                slope = (x - x.mean()) @ y / np.sum((x - x.mean()) ** 2)
            expected = round(y.mean() + slope * (self.depths[level] - x.mean()))
            reach = max(2, round(max(0.4 * self.period, 0.4 * abs(expected - y[-1]))))
            search = self._piece(level, expected, self.half + reach)
            likeness = np.correlate(search, template * weight) / np.sqrt(
                np.correlate(search**2, weight) * (template**2 @ weight) + 1e-30
            )
            nearness = 1 - 0.15 * np.linspace(-1, 1, len(likeness)) ** 2
            sign = self.signs[level]
            sign *= (
                -1 if (-sign * likeness * nearness).max() > max((sign * likeness * nearness).max() + 0.15, 0.85) else 1
            )
            best = np.argmax(sign * likeness * nearness)
            centre = expected - reach + int(best)
            if (
                sign * likeness[best] > _LEAST_LIKENESS
                and 0 <= centre < self.traces.shape[1]
                and self._stands_out(level, centre)
            ):
                found = sign * search[best : best + len(template)]
                template = 0.7 * template + 0.3 * found / np.abs(found).max()
                # Staying on the template's peak keeps small errors from adding up along the well.
                drift = int(np.argmax(template[self.half - 1 : self.half + 2])) - 1
                template = np.roll(template, -drift)
                self.picks[level], self.signs[level] = centre + drift, sign
                recent = [*recent[1 - memory :], level]

    def refine(self) -> None:
        """Move each pick to the peak of its neighbours' stack, after matching its trace to that stack."""
        good = np.flatnonzero(np.isfinite(self.picks))
        reach, rows = max(2, round(self.period / 4)), np.arange(len(good))
        for _ in range(3):
            centres = np.rint(self.picks[good]).astype(int)
            wide = cut(self.traces[good], centres, 2 * (self.half + reach + 2) + 1) * self.signs[good, None]
            wide /= np.abs(wide).max(1, keepdims=True)
            part = (self.picks[good] - centres)[:, None]
            centred = wide[:, 1:-1] + part * (wide[:, 2:] - wide[:, :-2]) / 2 + part**2 * np.diff(wide, 2) / 2
            stack = convolve(centred, [np.ones(1), boxcar(_NEIGHBOURS)])[:, reach + 1 : -reach - 1]
            views = np.lib.stride_tricks.sliding_window_view(wide, stack.shape[1], 1)
            energy = np.einsum("lks,lks,s->lk", views, views, self.shape**2)
            likeness = np.einsum("lks,ls->lk", views, stack * self.shape**2) / np.sqrt(energy + 1e-30)
            lag = parabolic_peak(likeness, likeness.argmax(1)) - reach - 2
            top = stack[rows, self.half - reach : self.half + reach + 1]
            self.picks[good] = centres + lag + parabolic_peak(top, top.argmax(1)) - reach


def pick_first_arrivals(traces: ArrayLike, time: Axis, depths: ArrayLike) -> Array:
    """The time, in seconds, of the first arrival's main peak at each level; NaN where there is none to be trusted.

    `traces` is (level, time), or (component, level, time), when the peak of the components' joint envelope is picked.
    `depths` may run in any order.
    """
    time, records = in_seconds(time), np.asarray(traces, np.float32)
    order = depth_order(depths, records.shape[-2])
    if records.ndim == 3:
        records = np.linalg.norm(
            [envelope(component - np.median(component, -1, keepdims=True)) for component in records], axis=0
        )
    tracker = _Tracker(records[order], np.asarray(depths, float)[order])
    tracker.track()
    tracker.refine()
    picks = np.empty(len(order))
    picks[order] = time.o + time.d * tracker.picks
    return picks
