"""The amplitude part of an inverse Q filter that keeps the level and follows the noise.

At each time the natural logarithm of the gain is

    pi f t* - pivot,

held within half of the limit each way. Where it is positive it is scaled by the trust in that frequency, which falls
from one to zero with the signal-to-noise ratio. The pivot is such that the survey's power at that time does not change.
Frequencies below the pivot are thus lowered, those above it are raised, and those lost in noise stay as they are: power
only ever moves upwards in frequency.
"""

import numpy as np

from qscatter.attenuation.stack_spectra import STEPS_IN_WINDOW, StackSpectra, local_mean, windowed
from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import fast_length
from qscatter.signal.windows import ramp

_TRUSTED_RATIO = 12.0  # dB of signal over noise, for the full gain; at 0 dB there is none
_DYNAMIC_RANGE = 1e-5  # of a window's peak power, which counts as noise: the leakage of the taper
_FILTER_WINDOWS = 3  # the length of the segments that are filtered, which leaves room for the filter's tails
_BISECTIONS = 30


class AdaptiveGain:
    """Zero-phase filters at evenly spaced times, between which the output is interpolated."""

    def __init__(self, spectra: StackSpectra, time: Axis, typical_tstar: Array, limit: float) -> None:
        """`typical_tstar` is the survey's mean at each sample, in s, and `limit` the range of the gain, in dB."""
        samples = round(spectra.length / time.d)
        self._step = samples // STEPS_IN_WINDOW
        self._length = fast_length(_FILTER_WINDOWS * samples)
        self._nodes = np.arange(0, time.n + self._step, self._step)
        self._frequencies = np.fft.rfftfreq(self._length, time.d)
        self._half_range = np.log(10) * limit / 20 / 2  # nepers

        times = time.o + time.d * self._nodes
        shape = spectra.power / spectra.power.sum(1, keepdims=True)
        self._trust = self._on_nodes(_trust(spectra), spectra, times)
        power = np.exp(self._on_nodes(np.log(shape + np.finfo(float).tiny), spectra, times))
        self._pivots = self._level_pivots(power, typical_tstar.take(self._nodes, mode="clip"))

    def __call__(self, traces: Array, tstar: Array) -> Array:
        """Filter traces, (trace, time), for `tstar`, (trace or 1, time)."""
        step = self._step
        middle = self._length // 2
        triangle = 1 - np.abs(np.arange(-step, step, dtype=np.float32)) / step
        result = np.zeros((len(traces), self._nodes[-1] + 2 * step), np.float32)  # It starts a step early.
        for k, node in enumerate(self._nodes):
            segments = windowed(traces, self._nodes[k : k + 1], self._length)[:, 0]
            gain = self._gain(tstar.take(node, axis=1, mode="clip"), self._pivots[k], self._trust[k])
            filtered = np.fft.irfft(np.fft.rfft(segments) * gain.astype(np.float32))
            result[:, node : node + 2 * step] += triangle * filtered[:, middle - step : middle + step]
        return result[:, step : step + traces.shape[1]]

    def _gain(self, tstar: Array, pivot: Array, trust: Array) -> Array:
        """A row of gains against frequency for each t*."""
        wanted = np.pi * self._frequencies * tstar[:, None] - pivot[..., None]
        limited = np.clip(wanted, -self._half_range, self._half_range)
        return np.asarray(np.exp(np.where(limited > 0, trust * limited, limited)))

    def _level_pivots(self, power: Array, tstar: Array) -> Array:
        """The pivot that keeps the power at each node, by bisection: a higher pivot leaves less."""
        low = np.zeros(len(tstar))
        high = np.pi * self._frequencies[-1] * tstar
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            louder = (power * (self._gain(tstar, middle, self._trust) ** 2 - 1)).sum(1) > 0
            low = np.where(louder, middle, low)
            high = np.where(louder, high, middle)
        return low

    def _on_nodes(self, values: Array, spectra: StackSpectra, times: Array) -> Array:
        """From the measured windows and frequencies to those of the filters. The end windows hold beyond them."""
        at_times = np.array([np.interp(times, spectra.times, column) for column in values.T]).T
        return np.array([np.interp(self._frequencies, spectra.frequencies, row) for row in at_times])


def _trust(spectra: StackSpectra) -> Array:
    """From 0 to 1, as (window, frequency). Above the signal's peak it never rises again, as it would on hum."""
    level = spectra.power.sum(1, keepdims=True)
    signal = local_mean(local_mean(spectra.signal / level, STEPS_IN_WINDOW, 0), 1, 1)
    power = local_mean(local_mean(spectra.power / level, STEPS_IN_WINDOW, 0), 1, 1)
    noise = np.maximum(power - signal, 0) + _DYNAMIC_RANGE * power.max(1, keepdims=True)
    ratio = 10 * np.log10(np.maximum(signal / noise, 1))
    trust = ramp(ratio / _TRUSTED_RATIO)
    above_peak = np.arange(signal.shape[1]) >= signal.argmax(1)[:, None]
    falling = np.minimum.accumulate(np.where(above_peak, trust, 1), axis=1)
    return np.where(above_peak, falling, trust)
