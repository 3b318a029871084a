"""Where the first arrivals lie on their traces, and how long they are."""

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import dominant_frequency, summed_power
from qscatter.signal.traces import unit_peak
from qscatter.signal.windows import cut, tapered_window

ARRIVAL_TAPER = 0.3  # of a window that isolates an arrival's waveform
_GROUPS = 8  # of neighbouring levels, since the period grows with depth
_LEVELS_IN_A_GROUP = 30  # at most; the rest are skipped
_FIRST_WINDOW = 401  # samples
_PASSES = 3
_PADDING = 7  # window lengths of zeros, to sample the spectrum finely


def pick_samples(picks: Array, time: Axis) -> Array:
    """The sample nearest to each pick."""
    outside = (picks < time.o - time.d) | (picks > time.last + time.d)
    if outside.any():
        raise QscatterError(f"a pick at {picks[outside][0]:g} s is off the traces ({time}): check the picks' unit")
    return np.rint((picks - time.o) / time.d).astype(np.int64)


def window_period(pieces: Array, padding: int) -> float:
    """The dominant period, in samples, of windows (level, time) that are padded by so many of their lengths."""
    padded = np.pad(pieces, [(0, 0), (0, padding * pieces.shape[1])])
    return float(1 / dominant_frequency(summed_power(padded), 1.0))


def arrival_periods(traces: Array, centres: Array) -> Array:
    """The dominant period, in samples, of the arrivals in each of up to eight groups of levels."""
    periods = []
    for group in np.array_split(np.arange(len(traces)), min(_GROUPS, len(traces))):
        group = group[:: 1 + len(group) // _LEVELS_IN_A_GROUP]
        samples = min(traces.shape[1], _FIRST_WINDOW) | 1
        # Each pass closes the window in to four periods (an odd number of samples), which shuts out later waves.
        for _ in range(_PASSES):
            pieces = cut(traces[group], centres[group], samples) * tapered_window(samples, ARRIVAL_TAPER)
            period = window_period(unit_peak(pieces), _PADDING)
            samples = min(2 * round(2 * period), traces.shape[1]) | 1
        periods.append(period)
    return np.array(periods)
