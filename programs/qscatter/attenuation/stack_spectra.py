"""The mean spectra of a stack in sliding windows, divided into signal and noise.

Signal is what a trace shares with its neighbour, once the local dip is taken out. Where neighbours share little, or
there are none, noise is the flat floor at the top of the spectrum.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import dominant_frequency, summed_power
from qscatter.signal.traces import finite_traces, spread_sample, unit_peak
from qscatter.signal.windows import tapered_window, window_samples

Read = Callable[[Array], Array]  # from trace numbers to rows, (trace, time)

STEPS_IN_WINDOW = 3  # At this overlap, squared Hann windows add up to a constant.
SHORTEST_TRACE = 42  # samples: two of the shortest windows
NEAR_LAG = 2  # traces between neighbours; migration and interpolation make the noise of the very next one alike

_RUN = 16  # neighbouring traces that are taken to share a dip
_MOST_RUNS = 400  # A larger survey is sampled all over.
_WINDOW_TRACES = 100  # from which the window's length is chosen
_PERIODS = 5  # of the dominant frequency, in a window
_FEWEST_SAMPLES = 21  # in a window
_FEWEST_WINDOWS = 4  # end to end, in a trace
_FEWEST_PAIRS = 4  # from which coherence is measured
_DELAY_STEPS = 8  # to a sample, in the search for the dip
_STEEPEST_DIP = 1 / 8  # of a window, between the traces of a pair
_MUTED_SHARE = 1 / 3  # of a window's samples that are exactly zero, if a mute lies inside the trace
_LIVE_SHARE = 0.2  # of the traces of the fullest window, that a window needs
_COHERENT = 0.5  # the coherence that the best part of a stack must reach, for neighbours to be a guide
_FLAT = 2.0  # the largest ratio of power between the top two fifths of a spectrum that ends in a floor


@dataclass(frozen=True)
class StackSpectra:
    """Power is (window, frequency). Windows that are muted on most traces are left out."""

    times: Array  # s, of the windows' centres
    frequencies: Array  # Hz
    length: float  # s, of a window
    power: Array
    signal: Array  # an unbiased estimate, which may be negative where there is only noise
    traces: Array  # how many are live in each window
    coherence: float | None  # the share of signal where the stack is best; None if neighbours are no guide


class _Sums(NamedTuple):
    """Over the traces of a run, or over its pairs of neighbours."""

    traces: Array  # (window)
    pairs: Array
    power: Array  # (window, frequency)
    pair_power: Array
    cross_power: Array


def neighbour_runs(shape: Sequence[int]) -> list[Array]:
    """Trace numbers in short runs along the lines of a survey, whose traces lie in an array of this shape."""
    line = next((count for count in reversed(shape) if count > 1), 1)
    lines = int(np.prod(shape)) // line
    edges = np.linspace(0, line, max(1, round(line / _RUN)) + 1).astype(int)
    along = [np.arange(first, end) for first, end in pairwise(edges)]
    chosen = spread_sample(lines * len(along), _MOST_RUNS)
    return [number // len(along) * line + along[number % len(along)] for number in chosen]


def stack_window(read: Read, runs: Sequence[Array], time: Axis, length: float | None = None) -> int:
    """The samples in a window of `length` seconds, or by default of a few dominant periods."""
    if time.n < SHORTEST_TRACE:
        raise QscatterError(f"traces of {time.n} samples are too short to follow their spectrum through time")
    if length is None:
        numbers = np.concatenate(runs)
        sample = finite_traces(read(numbers[spread_sample(len(numbers), _WINDOW_TRACES)]))
        length = _PERIODS / dominant_frequency(summed_power(unit_peak(sample)), time.d)
        length = max(min(length, time.n * time.d / _FEWEST_WINDOWS), _FEWEST_SAMPLES * time.d)
    return window_samples(length, time)


def window_centres(time: Axis, samples: int) -> Array:
    """The sample numbers of the centres of overlapping windows that lie inside the trace."""
    return np.arange(samples // 2, time.n - samples // 2, samples // STEPS_IN_WINDOW)


def unmuted(traces: Array) -> Array:
    """Which samples lie between the first and the last that are not zero."""
    nonzero = traces != 0
    started = np.logical_or.accumulate(nonzero, axis=-1)
    unfinished = np.logical_or.accumulate(nonzero[..., ::-1], axis=-1)[..., ::-1]
    return np.asarray(started & unfinished)


def windowed(traces: Array, centres: Array, samples: int) -> Array:
    """Segments (trace, window, sample) around the same `centres` of every trace, with zeros beyond its ends."""
    index = centres[:, None] + np.arange(samples) - samples // 2
    inside = (index >= 0) & (index < traces.shape[1])
    return np.asarray(traces[:, index.clip(0, traces.shape[1] - 1)] * inside)


def measure_stack(
    read: Read,
    runs: Sequence[Array],
    time: Axis,
    samples: int,
    *,
    balance: bool,
    lag: int = NEAR_LAG,
    follow: Callable[[Array, Array], Array] | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
) -> StackSpectra:
    """Average the spectra of windows `samples` long, one run at a time.

    With `balance`, every trace counts alike whatever its strength. Neighbours are `lag` traces apart.
    `follow` takes a run's trace numbers and the windows' mean times, and gives the times of the same beds in that run.
    Windows lie between `tmin` and `tmax`.
    """
    times = time.values[window_centres(time, samples)]
    half = samples // 2 * time.d
    if tmin is not None:
        times = times[times - half >= tmin]
    if tmax is not None:
        times = times[times + half <= tmax]
    if not len(times):
        raise QscatterError(f"no window of {samples * time.d:.3g} s fits in the trace between tmin= and tmax=")
    total = None
    for run in runs:
        local_times = follow(run, times) if follow else times
        centres = np.rint((local_times - time.o) / time.d).astype(int)
        sums = _run_sums(_equalized(read(run), balance), centres, samples, lag)
        total = sums if total is None else _Sums(*map(np.add, total, sums))
    if total is None or not total.traces.any():
        raise QscatterError(f"no trace is live for a whole window of {samples * time.d:.3g} s")

    live = total.traces >= _LIVE_SHARE * total.traces.max()
    total = _Sums(*(values[live] for values in total))
    power = total.power / total.traces[:, None]
    coherence = total.cross_power / np.maximum(total.pair_power, np.finfo(float).tiny)
    # The coherence of the best quarter of the windows, at the frequencies that hold most of their power.
    best = float(np.quantile((coherence * power**2).sum(1) / (power**2).sum(1), 0.75))
    guided = best >= _COHERENT and np.median(total.pairs) >= _FEWEST_PAIRS
    shared = coherence * power if guided else power
    return StackSpectra(
        times=times[live],
        frequencies=np.fft.rfftfreq(samples, time.d),
        length=samples * time.d,
        power=power,
        signal=shared - _flat_floor(shared)[:, None],
        traces=total.traces,
        coherence=best if guided else None,
    )


def local_mean(values: Array, radius: int, axis: int) -> Array:
    """The mean under a triangle that reaches `radius` neighbours each way along an axis."""
    index = np.arange(values.shape[axis])
    weights = np.maximum(radius + 1 - np.abs(index[:, None] - index), 0)
    weights = weights / weights.sum(0)
    return np.moveaxis(np.moveaxis(values, axis, -1) @ weights, -1, axis)


def _equalized(traces: Array, balance: bool) -> Array:
    """The traces of a run at one RMS level, lest a difference of gain pass for noise: one, or else their own."""
    traces = finite_traces(traces).astype(float)
    lengths = unmuted(traces).sum(1)
    energy = (traces**2).sum(1)
    if not energy.any():
        return traces
    wanted_power = 1.0 if balance else energy.sum() / lengths.sum()
    gain = np.sqrt(wanted_power * lengths / np.where(energy > 0, energy, 1))
    return np.asarray(traces * gain[:, None])


def _run_sums(traces: Array, centres: Array, samples: int, lag: int) -> _Sums:
    segments = windowed(traces, centres, samples)
    ends = windowed(unmuted(traces), centres, samples)[..., [1, -2]]
    live = ends.all(-1) & ((segments == 0).mean(-1) < _MUTED_SHARE)
    spectra = np.fft.rfft(segments * tapered_window(samples, 0.5)) * live[..., None]
    power = np.abs(spectra) ** 2

    paired = live[lag:] & live[:-lag]
    pair_power = ((power[lag:] + power[:-lag]) / 2 * paired[..., None]).sum(0)
    cross_spectrum = (spectra[lag:] * spectra[:-lag].conj()).sum(0)
    return _Sums(
        traces=live.sum(0),
        pairs=paired.sum(0),
        power=power.sum(0),
        pair_power=pair_power,
        cross_power=_along_dip(cross_spectrum, pair_power, samples),
    )


def _along_dip(cross_spectrum: Array, power: Array, samples: int) -> Array:
    """The real part of each window's cross-spectrum, without the delay at which its correlation peaks."""
    fine = samples * _DELAY_STEPS
    reach = int(fine * _STEEPEST_DIP)
    delays = np.arange(-reach, reach + 1)
    # An error in the delay would pass for a loss of high frequencies. All coherent ones therefore count alike, however
    # weak they are, and so do the windows nearby.
    coherence = cross_spectrum / (power + np.finfo(float).tiny)
    correlation = local_mean(np.fft.irfft(coherence * np.abs(coherence) ** 2, fine)[:, delays], STEPS_IN_WINDOW, 0)
    delay = delays[correlation.argmax(1)]
    phase = 2 * np.pi * np.arange(cross_spectrum.shape[1]) * delay[:, None] / fine
    return np.asarray((cross_spectrum * np.exp(1j * phase)).real)


def _flat_floor(power: Array) -> Array:
    """For each window, the level of the spectrum's top end if that is flat, and zero if it still falls."""
    fifth = max(1, power.shape[1] // 5)
    top = power[:, -fifth:].mean(1)
    below = power[:, -2 * fifth : -fifth].mean(1)
    flat = local_mean(below, STEPS_IN_WINDOW, 0) < _FLAT * local_mean(top, STEPS_IN_WINDOW, 0)
    flat |= below.sum() < _FLAT * top.sum()  # With few traces, single windows scatter too much to tell.
    return np.where(flat, np.maximum((top + below) / 2, 0), 0)
