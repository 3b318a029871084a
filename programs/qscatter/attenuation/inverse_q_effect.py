"""What a filter does to a sample of traces: their spectra, centroid and level against time, before and after."""

from typing import NamedTuple

import numpy as np

from qscatter.attenuation.stack_spectra import local_mean, unmuted, window_centres, windowed
from qscatter.errors import warn
from qscatter.signal.axes import Array, Axis
from qscatter.signal.traces import finite_traces
from qscatter.signal.windows import tapered_window

_QUIET = 1e-8  # of the loudest window's power: below this a window is empty
_HARMFUL_FALL = 0.05  # of the centroid
_HARMFUL_RISE = 6.0  # dB above the loudest part of the input
_FADED = -10.0  # dB below it, where a large gain is what the filter is for


class Effect(NamedTuple):
    """Pairs are before and after. Empty windows are left out."""

    times: Array  # s
    frequencies: Array  # Hz
    power: Array  # (2, window, frequency)

    @property
    def centroid(self) -> Array:
        """Of the power spectrum, in Hz, as (2, window)."""
        return np.asarray(self.power @ self.frequencies / self.power.sum(-1))

    @property
    def level(self) -> Array:
        """In dB from the input's loudest window, as (2, window)."""
        total = self.power.sum(-1)
        return np.asarray(10 * np.log10(total / total[0].max(initial=0)))


def measure_effect(before: Array, after: Array, time: Axis, samples: int) -> Effect:
    """In windows of this many samples."""
    centres = window_centres(time, samples)
    taper = tapered_window(samples, 0.5)
    spectra = (np.fft.rfft(windowed(finite_traces(traces), centres, samples) * taper) for traces in (before, after))
    power = np.array([(np.abs(each) ** 2).mean(0) for each in spectra])
    total = power.sum(-1)
    live = (total > _QUIET * total[0].max()).all(0)
    return Effect(time.values[centres[live]], np.fft.rfftfreq(samples, time.d), power[:, live])


def warn_of_harm(effect: Effect) -> None:
    """Where the plain filter works against its purpose."""
    if not len(effect.times):
        return
    harms = []
    before, after = local_mean(effect.centroid, 1, 1)
    worst = np.argmin(after / before)
    if after[worst] < (1 - _HARMFUL_FALL) * before[worst]:
        harms.append(
            f"lowers the spectral centroid at {effect.times[worst]:.3g} s from {before[worst]:.3g} to "
            f"{after[worst]:.3g} Hz"
        )
    before, after = effect.level
    worst = np.argmax(after)
    if after[worst] > _HARMFUL_RISE and before[worst] > _FADED:
        factor = 10 ** ((after[worst] - before[worst]) / 20)
        harms.append(f"multiplies amplitudes at {effect.times[worst]:.3g} s by {factor:.2g}, though they had not faded")
    if harms:
        warn(f"this filter {' and '.join(harms)}; adaptive=y (True in Python) keeps the level and follows the noise")


def level_gain(before: Array, after: Array, samples: int) -> Array:
    """One gain against time that returns the traces to their RMS level, in a Hann window of this many samples."""
    taper = tapered_window(samples, 0.5)
    live = unmuted(before)
    wanted, found = (
        np.convolve((traces.astype(float) ** 2 * live).sum(0), taper, "same") for traces in (before, after)
    )
    quiet = _QUIET * wanted.max()
    log_gain = np.log((wanted + quiet) / (found + quiet)) / 2
    smooth = np.convolve(log_gain, taper, "same") / np.convolve(np.ones(len(log_gain)), taper, "same")
    return np.exp(smooth).astype(np.float32)
