"""How two surveys differ in phase and band where the earth has not changed, and a warning when that is plain."""

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import warn
from qscatter.signal.axes import Array, Axis
from qscatter.signal.resampling import advance, parabolic_peak
from qscatter.signal.spectra import fast_length
from qscatter.signal.traces import finite_traces, spread_sample, unit_peak
from qscatter.signal.windows import ramp

_TAPER = 0.2  # of a window, at each end
_FEWEST_SAMPLES = 8  # in a stretch that can be judged
_SAMPLE_TRACES = 200
_SILENT = 1e-8  # of a trace's energy; a window with less holds only rounding
_SPECTRAL_FLOOR = 0.1  # of the peak of a power spectrum; what lies under it may be noise
# The limits lie between what the methods absorb (8% in frequency, noise at 10 dB) and what spoils their results.
_LEAST_CORRELATION = 0.4
_LARGEST_TURN = 30.0  # degrees
_LARGEST_TILT = 3.0  # dB per octave; Ricker wavelets 8% apart in frequency give about 2, and 20% apart about 5
_STRAINS = np.linspace(-0.08, 0.08, 17)  # of the monitor, which are tried before a poor match is believed
REVERSED = 135.0  # degrees, beyond which a turn is called a reversal


def window_weights(time: Axis, start: Array, end: Array) -> Array:
    """A tapered window (trace, time) between each trace's own times, in s; zero where either is NaN."""
    position = (time.values - start[:, None]) / (end - start)[:, None]
    return ramp(np.nan_to_num(np.minimum(position, 1 - position)) / _TAPER).astype(np.float32)


def has_signal(traces: Array, weights: Array) -> Array:
    """Whether each trace is live within its window."""
    scaled = unit_peak(traces)
    return np.sum((scaled * weights) ** 2, -1) > _SILENT * np.sum(scaled**2, -1)


def unit_spectra(windowed: Array, length: int) -> Array:
    """Spectra of unit energy, so that the sum of one times another's conjugate is a correlation coefficient."""
    spectra = np.fft.rfft(unit_peak(windowed), length)
    return spectra / (np.linalg.norm(spectra, axis=-1, keepdims=True) + 1e-30)


def envelopes(cross: Array, reach: int) -> Array:
    """The envelope of each cross-spectrum's correlation, at lags from -reach to reach samples.

    A turn of phase moves the peaks of a correlation, but leaves its envelope where it is.
    """
    length = 2 * (cross.shape[-1] - 1)
    return np.abs(np.fft.ifft(cross, length)[..., np.arange(-reach, reach + 1)]) * length


def peak_lag(curves: Array) -> Array:
    """The fractional lag, in steps from the middle, at which each curve is highest."""
    return parabolic_peak(curves, curves.argmax(-1)) - curves.shape[-1] // 2


def aligned_correlation(cross: Array, reach: int) -> complex:
    """The mean complex correlation of traces, each at the peak of its envelope. Its angle is the turn of phase."""
    lags = peak_lag(envelopes(cross, reach))
    cycles_per_sample = np.linspace(0, 0.5, cross.shape[-1])
    return complex(np.sum(cross * np.exp(2j * np.pi * cycles_per_sample * lags[:, None]), -1).mean())


def _clear_power(power: Array) -> Array:
    """The part of a power spectrum that stands clear of the noise."""
    return np.maximum(power - _SPECTRAL_FLOOR * power.max(), 0)


def centre_frequency(spectra: Array, interval: float) -> float:
    """The centroid of the mean power spectrum, in Hz."""
    power = np.mean(np.abs(spectra) ** 2, 0)
    return float(np.average(np.linspace(0, 0.5 / interval, len(power)), weights=_clear_power(power)))


def spectral_tilt(baseline: Array, monitor: Array) -> float:
    """The slope of the ratio of two mean spectra, in dB per octave. The colour of the geology cancels in it."""
    baseline_power = np.mean(np.abs(baseline[:, 1:]) ** 2, 0) + 1e-30
    monitor_power = np.mean(np.abs(monitor[:, 1:]) ** 2, 0) + 1e-30
    octaves = np.log2(np.arange(1, len(baseline_power) + 1))
    decibels = 10 * np.log10(monitor_power / baseline_power)
    weights = _clear_power(np.sqrt(baseline_power * monitor_power))
    if np.count_nonzero(weights) < 2:
        return 0.0
    return float(np.polyfit(octaves, decibels, 1, w=np.sqrt(weights))[0])


def warn_if_unequalized(baseline: Array, monitor: Array, time: Axis, start: ArrayLike, end: ArrayLike) -> None:
    """Warn if sample traces (trace, time) plainly differ in polarity, phase or band, or do not correlate.

    `start` and `end`, in s, bound a stretch that should not have changed: numbers, or a time for each trace. Gains and
    delays pass in silence, as does a stretch that is dead or too short to judge.
    """
    chosen = spread_sample(len(baseline), _SAMPLE_TRACES)
    first = np.maximum(np.broadcast_to(np.asarray(start, float), len(baseline))[chosen], time.o)
    last = np.minimum(np.broadcast_to(np.asarray(end, float), len(baseline))[chosen], time.last)
    last = np.where(last - first >= _FEWEST_SAMPLES * time.d, last, np.nan)
    weights = window_weights(time, first, last)
    baseline = finite_traces(baseline[chosen])
    monitor = finite_traces(monitor[chosen])
    live = has_signal(baseline, weights) & has_signal(monitor, weights)
    if not live.any():
        return
    reach = round(np.median((last - first)[live]) / time.d / 2)
    if faults := _faults(baseline[live], monitor[live], weights[live], reach):
        warn(
            f"between {np.median(first[live]):.4g} and {np.median(last[live]):.4g} s, {' and '.join(faults)}: "
            "match the surveys with sfequalize4d (in Python, equalize) first, or the result may be wrong"
        )


def _stretched(traces: Array, weights: Array, strain: float) -> Array:
    """Each trace read at t + strain (t - c), where c is the centre of its window."""
    samples = np.arange(traces.shape[-1])
    centres = weights @ samples / weights.sum(-1)
    places = samples + strain * (samples - centres[:, None])
    return np.array([np.interp(place, samples, trace) for place, trace in zip(places, traces, strict=True)])


def _faults(baseline: Array, monitor: Array, weights: Array, reach: int) -> list[str]:
    samples = baseline.shape[-1]
    length = 2 * fast_length((samples + reach) // 2 + 1)
    baseline_spectra = unit_spectra(baseline * weights, length)
    # The monitor is moved by its bulk delay, so that both windows hold the same reflectors.
    cross = unit_spectra(monitor * weights, length) * baseline_spectra.conj()
    delay = peak_lag(envelopes(cross, reach).mean(0))
    moved = advance(monitor, np.full(len(monitor), delay), length)[:, :samples]
    monitor_spectra = unit_spectra(moved * weights, length)

    correlation = aligned_correlation(monitor_spectra * baseline_spectra.conj(), reach)
    if abs(correlation) < _LEAST_CORRELATION or abs(np.angle(correlation, deg=True)) > _LARGEST_TURN:
        # A delay that grows through the window can mimic either fault, so judge at the strain that fits best.
        trials = (unit_spectra(_stretched(moved, weights, strain) * weights, length) for strain in _STRAINS)
        correlation = max((aligned_correlation(trial * baseline_spectra.conj(), reach) for trial in trials), key=abs)
    if abs(correlation) < _LEAST_CORRELATION:
        return [f"the surveys correlate at only {abs(correlation):.2f}"]
    faults = []
    turn = np.degrees(np.angle(correlation))
    if abs(turn) > REVERSED:
        faults.append("the monitor's polarity is reversed")
    elif abs(turn) > _LARGEST_TURN:
        faults.append(f"the monitor's phase is turned by {turn:.0f} degrees")
    tilt = spectral_tilt(baseline_spectra, monitor_spectra)
    if abs(tilt) > _LARGEST_TILT:
        faults.append(f"the monitor's band is tilted by {tilt:.1f} dB per octave")
    return faults
