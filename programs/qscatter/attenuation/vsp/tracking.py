"""First arrivals, followed from level to level by their waveform. Times count samples, and levels run downwards."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qscatter.attenuation.vsp.arrivals import ARRIVAL_TAPER, window_period
from qscatter.attenuation.vsp.levels import FEWEST_LEVELS
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.resampling import parabolic_peak
from qscatter.signal.smoothing import boxcar, convolve
from qscatter.signal.spectra import envelope, fast_length
from qscatter.signal.traces import finite_traces, unit_peak
from qscatter.signal.windows import cut, ramp, tapered_window

# What counts as an arrival.
_ONSET = 0.4  # of the envelope's highest value
_LEAST_CORRELATION = 0.7  # with the neighbours' waveform
_LEAST_CONTRAST = 1.8  # RMS of the arrival over that of the noise
_MEAN_OVER_MEDIAN = 2.2  # of the squares of Gaussian noise
_ARRIVAL_REACH = 1.5  # periods from its peak within which an arrival lies

# The level to start from.
_CLEAR_ENOUGH = 30  # envelope's peak over its median, beyond which position decides
_SEED_TRIES = 200
_SEED_LINE = 9  # levels in the line that it must lie on
_SEED_AGREEMENT = 0.55  # share of them that must lie within half a period of it

# Following the waveform.
_TEMPLATE_REACH = 0.8  # periods on each side of its peak
_TEMPLATE_TAPER = 0.25
_RENEWAL = 0.3  # share of the template that each level replaces
_SEARCH_REACH = 0.4  # of the period, or of the moveout from the last pick if that is longer
_DISTANCE_PENALTY = 0.15  # share of its correlation that a match at the end of the search loses
_REVERSAL_CORRELATION = 0.85  # that a level needs to count as reversed
_REVERSAL_MARGIN = 0.15  # by which that must beat the usual polarity
_SHORTEST_MEMORY = 4  # levels in the line that predicts the next pick
_LONGEST_MEMORY = 60

# Refining the picks.
_NEIGHBOURS = 7
_REFINEMENTS = 3


class _RoughPicks(NamedTuple):
    samples: Array
    clarity: Array  # the envelope there over its median


class _Line(NamedTuple):
    slope: float
    intercept: float


class _Match(NamedTuple):
    sample: int
    polarity: float
    correlation: float


def _rough_picks(traces: Array) -> _RoughPicks:
    """The first peak of each envelope after its onset, and how far that stands above the noise."""
    strength = envelope(traces)
    onsets = np.argmax(strength > _ONSET * strength.max(1, keepdims=True), 1)
    after_onset = np.arange(strength.shape[1] - 1) >= onsets[:, None]
    peaks = np.argmax(after_onset & (np.diff(strength) < 0), 1)
    heights = strength[np.arange(len(peaks)), peaks]
    return _RoughPicks(samples=peaks, clarity=heights / (np.median(strength, 1) + 1e-3))


def _dominant_period(traces: Array) -> float:
    """That of the arrivals on the clearer half of the levels, of which a few hundred are enough."""
    rough = _rough_picks(traces)
    clear = np.argsort(-rough.clarity)[: max(FEWEST_LEVELS, len(traces) // 2)]
    clear = clear[:: 1 + len(traces) // 500]
    period = window_period(traces[clear], padding=0)
    # The spectrum of the whole trace may be that of later waves: measure again around the arrivals.
    samples = 2 * round(_ARRIVAL_REACH * period) + 1
    arrivals = cut(traces[clear], rough.samples[clear], samples) * tapered_window(samples, ARRIVAL_TAPER)
    return window_period(arrivals, padding=3)


def _low_passed(traces: Array, period: float) -> Array:
    """All is passed up to three times the dominant frequency, and nothing from five times."""
    length = fast_length(traces.shape[1] + round(2 * period))
    response = ramp((5 - np.fft.rfftfreq(length) * period) / 2).astype(np.float32)
    return np.fft.irfft(np.fft.rfft(traces, length) * response)[:, : traces.shape[1]]


def _robust_line(x: Array, y: Array) -> _Line:
    """Theil and Sen's line: the median slope over all pairs of points."""
    first, second = np.triu_indices(len(x), 1)
    slope = float(np.median((y[second] - y[first]) / (x[second] - x[first])))
    return _Line(slope=slope, intercept=float(np.median(y - slope * x)))


class _Tracker:
    def __init__(self, traces: Array, depths: Array) -> None:
        traces = finite_traces(traces)
        traces = unit_peak(traces - np.median(traces, -1, keepdims=True))
        self.depths = depths
        self.period = _dominant_period(traces)
        self.traces = _low_passed(traces, self.period)
        self.rough = _rough_picks(self.traces)
        self.half_width = max(3, round(_TEMPLATE_REACH * self.period))
        self.weights = tapered_window(2 * self.half_width + 1, _TEMPLATE_TAPER).astype(np.float32) ** 2
        self.picks = np.full(len(traces), np.nan)
        self.polarities = np.ones(len(traces), np.float32)

    def _piece(self, level: int, centre: int, half_width: int) -> Array:
        return cut(self.traces[level : level + 1], np.array([centre]), 2 * half_width + 1)[0]

    def _stands_out(self, level: int, centre: int) -> bool:
        """Against the trace before the arrival or, where that is too short, against the whole trace's median."""
        trace = self.traces[level]
        quiet_samples = max(0, centre - round(_ARRIVAL_REACH * self.period))
        if quiet_samples > self.period:
            noise_power = np.mean(trace[:quiet_samples] ** 2)
        else:
            noise_power = np.median(trace**2) * _MEAN_OVER_MEDIAN
        power = np.mean(self._piece(level, centre, max(1, self.half_width // 2)) ** 2)
        return bool(power > _LEAST_CONTRAST**2 * noise_power)

    def _seed(self) -> tuple[int, float]:
        """A clear level whose rough pick lies on its neighbours' line, and that line's slope."""
        count = len(self.depths)
        stride = max(1, count // 100)
        span = _SEED_LINE * stride
        # Among equally clear levels, prefer those a quarter of the way down.
        tie_break = 1e-3 * np.abs(np.linspace(-0.5, 1.5, count))
        candidates = np.argsort(tie_break - np.minimum(self.rough.clarity, _CLEAR_ENOUGH))
        rough = self.rough.samples
        for level in candidates[:_SEED_TRIES]:
            first = np.clip(level - _SEED_LINE // 2 * stride, 0, max(count - span, 0))
            neighbours = np.arange(first, min(first + span, count), stride)
            line = _robust_line(self.depths[neighbours], rough[neighbours])
            on_line = np.abs(rough - line.slope * self.depths - line.intercept) < self.period / 2
            agreed = on_line[level] and on_line[neighbours].mean() > _SEED_AGREEMENT
            if agreed and self._stands_out(level, rough[level]):
                return int(level), line.slope
        raise QscatterError("no first arrival can be followed from level to level: are the records correlated?")

    def track(self) -> None:
        """Pick the strongest lobe at the seed, and follow it down the well and up."""
        seed, slope = self._seed()
        reach = round(self.period / 3)
        lobes = self._piece(seed, self.rough.samples[seed], reach)
        strongest = np.abs(lobes).argmax()
        self.picks[seed] = self.rough.samples[seed] - reach + strongest
        self.polarities[:] = np.sign(lobes[strongest])
        # Each pick is predicted from the levels that the wave crosses in a period.
        moveout = abs(slope) * np.median(np.diff(self.depths))
        memory = int(np.clip(self.period / (moveout + 1e-9), _SHORTEST_MEMORY, _LONGEST_MEMORY))
        self._follow(seed, slope, range(seed + 1, len(self.depths)), memory)
        self._follow(seed, slope, range(seed - 1, -1, -1), memory)

    def _match(self, level: int, template: Array, expected: int, reach: int) -> _Match:
        """Where, within `reach` of the expected sample, a trace is most like the template."""
        search = self._piece(level, expected, self.half_width + reach)
        # The weighted correlation coefficient at each lag.
        energies = np.correlate(search**2, self.weights) * (template**2 @ self.weights)
        correlation = np.correlate(search, template * self.weights) / np.sqrt(energies + 1e-30)
        nearness = 1 - _DISTANCE_PENALTY * np.linspace(-1, 1, len(correlation)) ** 2
        polarity = self.polarities[level]
        score = polarity * correlation * nearness
        if (-score).max() > max(score.max() + _REVERSAL_MARGIN, _REVERSAL_CORRELATION):
            polarity = -polarity
            score = -score
        best = int(np.argmax(score))
        return _Match(sample=expected - reach + best, polarity=polarity, correlation=polarity * correlation[best])

    def _follow(self, seed: int, slope: float, levels: range, memory: int) -> None:
        recent = [seed]
        middle = self.half_width
        template = self._piece(seed, round(self.picks[seed]), self.half_width) * self.polarities[seed]
        for level in levels:
            # Extend the least-squares line through the recent picks; the seed's slope serves until there are enough.
            depths = self.depths[recent]
            picks = self.picks[recent]
            if len(recent) == memory:
                centred = depths - depths.mean()
                slope = centred @ picks / np.sum(centred**2)
            expected = round(picks.mean() + slope * (self.depths[level] - depths.mean()))
            reach = max(2, round(_SEARCH_REACH * max(self.period, abs(expected - picks[-1]))))

            match = self._match(level, template, expected, reach)
            on_trace = 0 <= match.sample < self.traces.shape[1]
            if not (match.correlation > _LEAST_CORRELATION and on_trace and self._stands_out(level, match.sample)):
                continue
            arrival = match.polarity * self._piece(level, match.sample, self.half_width)
            template = (1 - _RENEWAL) * template + _RENEWAL * arrival / np.abs(arrival).max()
            # Staying on the template's peak keeps small errors from adding up along the well.
            drift = int(np.argmax(template[middle - 1 : middle + 2])) - 1
            template = np.roll(template, -drift)
            self.picks[level] = match.sample + drift
            self.polarities[level] = match.polarity
            recent = [*recent[1 - memory :], level]

    def refine(self) -> None:
        """Move each pick to the peak of its neighbours' stack, after matching its trace to that stack."""
        good = np.flatnonzero(np.isfinite(self.picks))
        reach = max(2, round(self.period / 4))
        margin = reach + 2
        centres = np.rint(self.picks[good]).astype(int)
        arrivals = cut(self.traces[good], centres, 2 * (self.half_width + margin) + 1) * self.polarities[good, None]
        arrivals /= np.abs(arrivals).max(1, keepdims=True)

        # Shift by the pick's fraction e of a sample before stacking: u(t + e) = u + e u' + e^2 u'' / 2.
        fraction = (self.picks[good] - centres)[:, None]
        gradient = (arrivals[:, 2:] - arrivals[:, :-2]) / 2
        aligned = arrivals[:, 1:-1] + fraction * gradient + fraction**2 * np.diff(arrivals, 2) / 2
        stack = convolve(aligned, [np.ones(1), boxcar(_NEIGHBOURS)])[:, reach + 1 : -reach - 1]

        # Correlate each level with its stack; `lagged` is (level, lag, sample).
        lagged = sliding_window_view(arrivals, stack.shape[1], 1)
        energy = np.einsum("lks,lks,s->lk", lagged, lagged, self.weights)
        correlation = np.einsum("lks,ls->lk", lagged, stack * self.weights) / np.sqrt(energy + 1e-30)
        lag = parabolic_peak(correlation, correlation.argmax(1)) - margin
        crest = stack[:, self.half_width - reach : self.half_width + reach + 1]
        stack_peak = parabolic_peak(crest, crest.argmax(1)) - reach
        self.picks[good] = centres + lag + stack_peak


def track_arrivals(traces: Array, depths: Array) -> Array:
    """The first arrival's main peak on each of `traces` (level, time), in samples; NaN where there is none."""
    tracker = _Tracker(traces, depths)
    tracker.track()
    for _ in range(_REFINEMENTS):
        tracker.refine()
    return tracker.picks
