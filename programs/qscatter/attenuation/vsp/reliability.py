"""Whether the signal supports an interval's Q, and the flags that say so. No rule looks at the value of Q itself."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qscatter.attenuation.vsp.spectra import LevelSpectra
from qscatter.signal.axes import Array

RELIABLE = 0
FALLING = 1
UNRESOLVED = 2
WIDE_BAR = 3
LITTLE_SIGNAL = 4
NO_LINE = 5
CAUSES = {
    FALLING: "it is negative",
    UNRESOLVED: "1/Q may be zero",
    WIDE_BAR: "the bar is over half of 1/Q",
    LITTLE_SIGNAL: "too few levels have an octave above the noise",
    NO_LINE: "the spectral ratio is no line",
}

_WIDEST_BAR = 0.5  # of 1/Q, which holds Q between two thirds and twice its value
_FEWEST_CLEAR = 5  # levels in an interval
_LEAST_CLEAR_SHARE = 0.5
_MOST_DEPARTURE = 0.5  # of the line's own RMS: the line then explains 80% of the spectral ratio's variance


class Support(NamedTuple):
    """For the interval that each level's Q stands for."""

    has_signal: Array  # whether enough of its levels have a band above the noise
    departure: Array  # RMS of its log spectral ratio about a line, as the 1/Q whose line has that RMS


def _departure(spectra: LevelSpectra, residuals: Array, times: Array, levels: slice) -> float:
    # At each frequency, the trend with time of what the levels' lines leave. Constant Q alone leaves none.
    weights = spectra.weights[levels]
    elapsed = times[levels, None] - times[levels] @ weights / weights.sum(0)
    precision = (weights * elapsed**2).sum(0) + 1e-300
    trend = (weights * elapsed * residuals[levels]).sum(0) / precision

    # The line itself has the trend -pi f / Q.
    centred = spectra.frequencies - np.average(spectra.frequencies, weights=precision)
    return float(np.sqrt((precision @ trend**2) / (precision @ centred**2)) / np.pi)


def interval_support(spectra: LevelSpectra, residuals: Array, times: Array, intervals: Array) -> Support:
    """`intervals` is (level, 2): the first level of each level's interval, and the one after its last."""
    distinct, which = np.unique(intervals, axis=0, return_inverse=True)
    has_signal = []
    departure = []
    for first, end in distinct:
        clear = spectra.has_band[first:end]
        has_signal.append(clear.sum() >= _FEWEST_CLEAR and clear.mean() >= _LEAST_CLEAR_SHARE)
        departure.append(_departure(spectra, residuals, times, slice(first, end)))
    return Support(has_signal=np.array(has_signal)[which.ravel()], departure=np.array(departure)[which.ravel()])


def best_support(shots: Sequence[Support]) -> Support:
    """At each level, that of the shot with the straightest spectral ratio among those that have signal."""
    departures = [np.where(shot.has_signal, shot.departure, np.inf) for shot in shots]
    return Support(has_signal=np.any([shot.has_signal for shot in shots], 0), departure=np.min(departures, 0))


def flags(loss: Array, error: Array, support: Support) -> Array:
    """The first fault of each 1/Q and its 95% half-width, or RELIABLE; NaN where there is no Q."""
    faults = {
        FALLING: loss < 0,
        UNRESOLVED: ~(loss > error),
        WIDE_BAR: error > _WIDEST_BAR * loss,
        LITTLE_SIGNAL: ~support.has_signal,
        NO_LINE: support.departure > _MOST_DEPARTURE * loss,
    }
    return np.where(np.isnan(loss), np.nan, np.select(list(faults.values()), list(faults), RELIABLE))
