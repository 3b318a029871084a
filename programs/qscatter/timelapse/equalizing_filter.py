"""The one filter that turns a monitor into the baseline, designed on sample traces where the earth has not changed.

A window mixes neighbouring frequencies, so one ratio of windowed spectra is biased. Each pass therefore filters whole
traces, windows them afresh, and corrects the filter by what is left. At the end the windowed traces agree, whatever the
window has cut through. The filter is a smooth curve of frequency, and so is short in time: ripples in it would be
echoes, which carry the reservoir's changes to other reflectors.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis
from qscatter.signal.mismatch import aligned_correlation, centre_frequency, envelopes, peak_lag, unit_spectra
from qscatter.signal.smoothing import triangle
from qscatter.signal.spectra import fast_length

_PASSES = 5
_GUARD_SAMPLES = 128  # zeros that keep the filter's tails from wrapping round
_WATER_LEVEL = 1e-4  # of the peak of a power spectrum; the filter is not designed on what is weaker
_SMOOTHING = 0.2  # of the centre frequency: the radius over which spectra are averaged, and the spacing of knots
_STIFFNESS = 0.1  # weight of the splines' third differences, against that of the most coherent knot
_STRAIGHTNESS = 1e-4  # that of their second differences, which tames them beyond the band
_HEADROOM = 1.5  # by which a filtered spectrum may exceed the one that it is matched to
_LARGEST_COLOUR = math.log(100)  # 40 dB
_LARGEST_BOOST = 10.0  # of any frequency of a monitor, where the baseline keeps its own band
_BEST_COHERENCE = 0.98  # beyond which a frequency gains no more weight
_LAGS_PER_PERIOD = 24  # at which a correlation is sampled before its peak is interpolated
_CHANCE_DEVIATIONS = 3.0  # standard deviations of a chance correlation that a real one must exceed
LEAST_CORRELATION = 0.4


class Lags(NamedTuple):
    """For each trace, how late the monitor is, in s, and the correlation coefficient at that lag."""

    lag: Array
    correlation: Array


@dataclass(frozen=True)
class Transform:
    """Padded Fourier transforms of traces on one time axis, in seconds."""

    time: Axis
    length: int

    @classmethod
    def of(cls, time: Axis, largest_shift: float) -> "Transform":
        return cls(time, fast_length(time.n + _GUARD_SAMPLES + math.ceil(largest_shift / time.d)))

    @property
    def frequencies(self) -> Array:
        return np.fft.rfftfreq(self.length, self.time.d)

    def spectra(self, traces: Array) -> Array:
        return np.fft.rfft(traces, self.length)

    def traces(self, spectra: Array) -> Array:
        return np.fft.irfft(spectra.astype(np.complex64, copy=False), self.length)[..., : self.time.n]

    def advance(self, seconds: Array) -> Array:
        """The factors exp(2 pi i f s) that move each trace earlier by its own time s."""
        angles = (2 * np.pi * self.frequencies * seconds[:, None]).astype(np.float32)
        return np.cos(angles) + 1j * np.sin(angles)

    def lags(self, cross: Array, reach: float, period: float) -> Lags:
        """The peak, within `reach` s, of the correlation whose spectrum is each row of `cross`."""
        steps = max(2, math.ceil(_LAGS_PER_PERIOD * reach / period))
        trials = np.linspace(-reach, reach, 2 * steps + 1)
        correlations = (cross @ self.advance(trials).T).real
        lag = np.clip(peak_lag(correlations) * reach / steps, -reach, reach)
        return Lags(lag, correlations.max(-1))


@dataclass(frozen=True)
class MatchingFilter:
    """monitor(f) = gain exp(i phase - 2 pi i f delay) exp(colour(f) + i dispersion(f)) baseline(f), apart from gain."""

    delay: float  # s
    phase: float  # radians
    colour: Array  # the log ratio of the signals' amplitude spectra, each of unit energy
    recorded: Array  # that of the spectra as they were recorded, noise and all
    dispersion: Array  # radians: what a delay and a constant phase leave
    centres: tuple[float, float]  # Hz, of the baseline's band and the monitor's

    @property
    def period(self) -> float:
        """The dominant period of the band that the surveys share, in s."""
        return 2 / sum(self.centres)

    @property
    def common_band(self) -> Array:
        """The gain that brings the baseline down to the weaker of the two spectra.

        Where one survey holds only noise, `colour` is a guess, and both are cut until neither stands above the other.
        """
        weaker_signal = np.exp(np.minimum(self.colour, 0))
        ceiling = _HEADROOM * np.exp(np.minimum(self.recorded, self.colour - self.recorded))
        return np.minimum(weaker_signal, ceiling)

    @property
    def safe_band(self) -> Array:
        """The gain that keeps `inverse` from raising the monitor's noise above the baseline's spectrum."""
        largest = np.minimum(_HEADROOM * np.exp(-self.recorded), _LARGEST_BOOST)
        return np.minimum(1, largest * np.exp(self.colour))

    def inverse(self, frequencies: Array) -> Array:
        """The response that takes the monitor to the baseline."""
        turn = self.phase - 2 * np.pi * frequencies * self.delay + self.dispersion
        return np.exp(-self.colour - 1j * turn)


class _SmoothCurves:
    """Cubic B-splines of frequency with a penalty on their differences (Eilers and Marx 1996)."""

    def __init__(self, frequencies: Array, spacing: float) -> None:
        knots = np.arange(-1, math.ceil(frequencies[-1] / spacing) + 2)
        distance = np.abs(frequencies[:, None] / spacing - knots)
        self._basis = (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6
        second = np.diff(np.eye(len(knots)), 2, axis=0)
        third = np.diff(second, axis=0)
        self._penalty = _STIFFNESS * third.T @ third + _STRAIGHTNESS * second.T @ second

    def fit(self, values: Array, weights: Array) -> Array:
        weighted = self._basis.T * weights
        weighted /= weighted.sum(1).max()
        coefficients = np.linalg.lstsq(weighted @ self._basis + self._penalty, weighted @ values)[0]
        return self._basis @ coefficients


class FilterDesign:
    """Live sample traces (trace, time) of both surveys, and the weights of their design windows."""

    def __init__(self, transform: Transform, baseline: Array, monitor: Array, weights: Array, name: str) -> None:
        self._transform = transform
        self._baseline = transform.spectra(baseline)
        self._monitor = transform.spectra(monitor)
        self._weights = weights
        self._name = name
        self._duration = float(np.median(weights.sum(-1))) * transform.time.d
        self._statics = np.zeros(len(baseline))
        centre = centre_frequency(self._windowed(self._baseline), transform.time.d)
        radius = max(1 / self._duration, _SMOOTHING * centre)  # Hz
        self._curves = _SmoothCurves(transform.frequencies, radius)
        self._kernel = triangle(max(2, round(radius / transform.frequencies[1])))

    def solve(self, maxshift: float, maxstatic: float | None) -> MatchingFilter:
        """Envelopes give the delay and then the phase, with no cycle to skip; the waveforms refine both."""
        interval = self._transform.time.d
        flat = np.zeros(len(self._transform.frequencies))
        found = MatchingFilter(delay=0.0, phase=0.0, colour=flat, recorded=flat, dispersion=flat, centres=(1.0, 1.0))

        baseline, monitor = self._matched(found)
        reach = math.ceil(maxshift / interval) + 1
        delay = float(peak_lag(envelopes(monitor * baseline.conj(), reach).mean(0))) * interval
        found = replace(found, delay=float(np.clip(delay, -maxshift, maxshift)))

        baseline, monitor = self._matched(found)
        recorded = self._colour(baseline, monitor)
        found = replace(
            found,
            colour=recorded,
            recorded=recorded,
            centres=(centre_frequency(baseline, interval), centre_frequency(monitor, interval)),
        )

        baseline, monitor = self._matched(found)
        static_reach = max(maxstatic or 0, found.period / 2)
        reach = math.ceil(min(static_reach, self._duration) / interval) + 1
        found = replace(found, phase=float(np.angle(aligned_correlation(monitor * baseline.conj(), reach))))

        for _ in range(_PASSES):
            baseline, monitor = self._matched(found)
            lags = self._transform.lags(monitor * baseline.conj(), static_reach, found.period)
            self._require_correlation(lags.correlation, baseline, maxshift)
            self._statics += lags.lag
            found = self._corrected(found, trusted=lags.correlation > LEAST_CORRELATION)
        return found

    def _windowed(self, spectra: Array) -> Array:
        return unit_spectra(self._transform.traces(spectra) * self._weights, self._transform.length)

    def _matched(self, found: MatchingFilter) -> tuple[Array, Array]:
        """The spectra of both surveys' windows, after the filter and the statics, in their common band."""
        response = found.common_band * found.inverse(self._transform.frequencies)
        monitor = self._monitor * response.astype(np.complex64) * self._transform.advance(self._statics)
        return self._windowed(self._baseline * found.common_band.astype(np.float32)), self._windowed(monitor)

    def _mean(self, spectra: Array) -> Array:
        """The mean over traces and neighbouring frequencies."""
        padded = np.pad(spectra.mean(0), len(self._kernel) // 2, mode="reflect")
        return np.convolve(padded, self._kernel, "valid")

    def _power(self, spectra: Array) -> Array:
        power = self._mean(np.abs(spectra) ** 2)
        return power + _WATER_LEVEL * power.max()

    def _colour(self, baseline: Array, monitor: Array) -> Array:
        return np.log(self._power(monitor) / self._power(baseline)) / 2

    def _corrected(self, found: MatchingFilter, trusted: Array) -> MatchingFilter:
        """The filter, with the differences that it still leaves between the trusted traces added to it."""
        frequencies = self._transform.frequencies
        baseline, monitor = (spectra[trusted] for spectra in self._matched(found))
        cross = self._mean(monitor * baseline.conj())
        coherence = np.abs(cross) ** 2 / (self._power(baseline) * self._power(monitor))

        # The variance of a phase or a log ratio goes as (1 - coherence) / coherence. Noise alone has no say.
        weights = np.maximum(coherence - coherence.max() / 2, 0) / (1 - np.minimum(coherence, _BEST_COHERENCE))
        colour = self._curves.fit(found.colour + self._colour(baseline, monitor), weights)
        turn = self._curves.fit(found.dispersion + np.angle(cross), weights)
        # The line through the phase, phase - 2 pi f delay, is kept apart from the rest.
        slope, intercept = np.polyfit(frequencies, turn, 1, w=np.sqrt(np.abs(cross) * coherence))

        bulk_static = float(np.median(self._statics[trusted]))
        self._statics -= bulk_static
        return replace(
            found,
            delay=found.delay + bulk_static - slope / (2 * np.pi),
            phase=found.phase + intercept,
            colour=np.clip(colour, -_LARGEST_COLOUR, _LARGEST_COLOUR),
            dispersion=np.clip(turn - intercept - slope * frequencies, -np.pi, np.pi),
        )

    def _require_correlation(self, correlations: Array, baseline: Array, maxshift: float) -> None:
        # Fisher's z of unrelated traces has a variance of 1 / (2 B T), for a band B and a duration T.
        power = self._power(baseline)
        bandwidth = power.sum() ** 2 / np.sum(power**2) * self._transform.frequencies[1]
        chance = math.tanh(_CHANCE_DEVIATIONS / math.sqrt(2 * bandwidth * self._duration))
        needed = max(LEAST_CORRELATION, chance)
        if (typical := np.median(correlations)) < needed:
            raise QscatterError(
                f"{self._name} and the baseline do not correlate in the design window ({typical:.2f}, where "
                f"{needed:.2f} is needed): choose a longer window on strong reflectors above the reservoir, check that "
                f"the traces are at the same places, or raise maxshift from {maxshift:.3g} s"
            )
