"""Steady hum from the mains, removed by fitting and subtracting sinusoids.

hum(t) = sum over harmonics k of a_k cos(2 pi k f t) + b_k sin(2 pi k f t), with a, b and f fitted to each trace. Each
sample is weighted by one over the power that the fit leaves around it, so the arrivals have next to no say. Unlike a
notch, this leaves their spectra whole.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import note
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.smoothing import smooth, triangle
from qscatter.signal.spectra import fast_length

_MAINS = (50.0, 60.0)  # Hz
_OFF_NOMINAL = 0.03  # share by which a generator may run fast or slow
_SEARCH_STEPS = 121  # across that range
_DRIFT = 0.1  # Hz, by which the frequency may be expected to differ between traces
_MOST_HARMONICS = 16
_HIGHEST = 0.98  # of the Nyquist frequency, at which a sinusoid has no phase
_SHORTEST_RECORD = 0.15  # s; in a shorter one, a line cannot be told from an arrival

# The weights.
_POWER_SPAN = 0.025  # s, half of the triangle over which power is averaged
_QUIET_PERCENTILE = 10  # of that power, below which samples count alike
_LEAST_POWER = 1e-10  # of the trace's peak power: about the precision of its samples
_PASSES = 5

# Detection, by a line's power over the median power of the spectrum around it.
_SURVEYED_TRACES = 48
_TELLING_HARMONICS = 7  # any line at all lies close to one of the higher ones
_PADDING = 6  # record lengths in the transform
_BACKGROUND_REACH = 20.0  # Hz on each side of a line
_FAINT_LINE = 6  # at which a fitted line is as likely the coda as hum, and is left in
_SUSPECT_LINE = 10  # noise alone reaches this on about one trace in 300
_CERTAIN_LINE = 40  # and this on about one in a million
_FEWEST_HUMMING = 3  # of the surveyed traces


class _Fit(NamedTuple):
    hum: Array
    frequency: float  # Hz
    strength: Array  # of each harmonic: its power over that which the fit leaves around it


def _harmonics(frequency: float, time: Axis) -> Array:
    count = int(_HIGHEST * 0.5 / time.d / frequency)
    return np.arange(1, min(count, _MOST_HARMONICS) + 1)


def _quiet_weights(residuals: Array, traces: Array, time: Axis) -> Array:
    """One over the local power of `residuals`. Samples that are zero in `traces` were muted, and hold no hum."""
    power = smooth(residuals**2, [triangle(max(2, round(_POWER_SPAN / time.d)))])
    floor = np.percentile(power, _QUIET_PERCENTILE, axis=-1, keepdims=True) + _LEAST_POWER
    return (traces != 0) / (np.maximum(power, floor) + _LEAST_POWER)


def _power_spectra(traces: Array, time: Axis) -> tuple[Array, float]:
    """Finely sampled power, as (trace, frequency), and its step in Hz."""
    length = fast_length(_PADDING * time.n)
    return np.abs(np.fft.rfft(traces.astype(np.float32), length)) ** 2, 1 / (length * time.d)


def _background(power: Array, step: float, lines: Array) -> Array:
    """The median power around each of these frequencies, as (trace, line)."""
    reach = round(_BACKGROUND_REACH / step)
    around = np.rint(lines / step).astype(int)[:, None] + np.arange(-reach, reach + 1, _PADDING // 2)
    return np.median(power[:, around.clip(0, power.shape[1] - 1)], -1) + 1e-30


def _suspected_frequency(traces: Array, time: Axis) -> float | None:
    """The fundamental whose harmonics stand highest above the spectra, if one stands out on enough traces."""
    centred = traces - np.median(traces, 1, keepdims=True)
    weights = _quiet_weights(centred, traces, time)
    power, step = _power_spectra(centred * weights / weights.max(1, keepdims=True), time)
    best = None
    best_score = 0.0
    for nominal in _MAINS:
        trials = nominal * np.linspace(1 - _OFF_NOMINAL, 1 + _OFF_NOMINAL, _SEARCH_STEPS)
        harmonics = _harmonics(trials[-1], time)[:_TELLING_HARMONICS]
        if not len(harmonics):
            continue
        # The strength of the lines is (trace, trial, harmonic).
        lines = np.rint(trials[:, None] * harmonics / step).astype(int)
        strength = power[:, lines] / _background(power, step, nominal * harmonics)[:, None]
        scores = np.log(np.maximum(strength / _SUSPECT_LINE, 1)).sum((0, 2))
        trial = scores.argmax()
        humming = (strength[:, trial] > _SUSPECT_LINE).sum(0).max()
        if humming >= _FEWEST_HUMMING and scores[trial] > best_score:
            best = float(trials[trial])
            best_score = scores[trial]
    return best


def _fit_hum(trace: Array, time: Axis, mains: float) -> _Fit:
    """Reweighted least squares for the amplitudes, with a Gauss-Newton step in frequency at each pass."""
    t = (np.arange(time.n) - time.n / 2) * time.d
    harmonics = _harmonics(mains, time)
    frequency = mains
    residuals = trace - np.median(trace)
    amplitudes = np.zeros(len(harmonics), complex)  # a - i b
    for _ in range(_PASSES):
        weights = _quiet_weights(residuals, trace, time)
        waves = np.vander(np.exp(2j * np.pi * frequency * t), len(harmonics) + 1, increasing=True)[:, 1:]
        by_frequency = (waves @ (2j * np.pi * harmonics * amplitudes)).real * t  # d hum / d f
        design = np.column_stack([waves.real, -waves.imag, np.ones(time.n), by_frequency])
        weighted = design.T * weights
        normal = weighted @ design
        right_side = weighted @ trace
        # Where the hum is too weak to tell its own frequency, that of the survey holds.
        normal[-1, -1] += 1 / _DRIFT**2
        right_side[-1] += (mains - frequency) / _DRIFT**2
        solution = np.linalg.solve(normal + 1e-9 * np.diag(normal.diagonal() + 1), right_side)
        amplitudes = solution[: len(harmonics)] + 1j * solution[len(harmonics) : -2]
        frequency += solution[-1]
        residuals = trace - design @ solution

    # A sinusoid of amplitude A has the weighted transform A sum(w) / 2 at its own frequency.
    weights /= weights.max()
    power, step = _power_spectra((residuals * weights)[None], time)
    strength = np.abs(amplitudes * weights.sum() / 2) ** 2 / _background(power, step, mains * harmonics)[0]
    trust = 1 - (_FAINT_LINE / np.maximum(strength, _FAINT_LINE)) ** 2
    hum = (waves @ (trust * amplitudes)).real
    return _Fit(hum=hum * (trace != 0), frequency=frequency, strength=strength)


def _mains_frequency(traces: Array, time: Axis) -> float | None:
    """The frequency of the hum in traces of unit peak, or None if fitting it shows that there is none."""
    suspected = _suspected_frequency(traces, time)
    if suspected is None:
        return None
    fits = [_fit_hum(trace, time, suspected) for trace in traces]
    is_line = np.array([fit.strength[:_TELLING_HARMONICS] > _CERTAIN_LINE for fit in fits])
    if is_line.sum(0).max() < _FEWEST_HUMMING:
        return None
    frequencies = np.array([fit.frequency for fit in fits])
    return float(np.median(frequencies[is_line.any(1)]))


def remove_hum(traces: ArrayLike, time: Axis) -> Array:
    """Records (..., time) less any hum near 50 or 60 Hz and its harmonics, with a note if there was some.

    Records with no hum come back unchanged, as do dead traces and those that hold NaN. The input is not written to.
    """
    time = in_seconds(time)
    records = np.asarray(traces, np.float32)
    if records.shape[-1:] != (time.n,) or time.n * time.d < _SHORTEST_RECORD:
        return records
    rows = records.reshape(-1, time.n)
    peaks = np.abs(rows).max(1).astype(float)
    live = np.flatnonzero(np.isfinite(peaks) & (peaks > 0))
    if len(live) < _FEWEST_HUMMING:
        return records
    surveyed = live[np.unique(np.linspace(0, len(live) - 1, _SURVEYED_TRACES).astype(int))]
    mains = _mains_frequency(rows[surveyed] / peaks[surveyed, None], time)
    if mains is None:
        return records
    cleaned = rows.copy()
    for row in live:
        cleaned[row] -= peaks[row] * _fit_hum(rows[row] / peaks[row], time, mains).hum
    note(f"hum at {mains:.1f} Hz and its harmonics was removed; dehum=n keeps it")
    return cleaned.reshape(records.shape)
