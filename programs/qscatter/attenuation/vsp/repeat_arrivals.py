"""The first arrivals of two VSPs, cut out in pairs that share a wavelet, a polarity and a place in their window."""

from typing import NamedTuple

import numpy as np

from qscatter.attenuation.reflector_windows import SEGMENT_TAPER, ReflectorWindows
from qscatter.attenuation.vsp.arrivals import ARRIVAL_TAPER, arrival_periods, pick_samples
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis
from qscatter.signal.fits import local_slopes
from qscatter.signal.resampling import advance
from qscatter.signal.traces import unit_peak
from qscatter.signal.windows import cut, tapered_window

_SAME_INTERVAL = 1e-4  # relative difference of two sample intervals
_SLOWNESS_LEVELS = 7
_PERIODS = 4.0  # in the default window, as for a single VSP
_SEARCH = 0.25  # windows, by which the monitor's arrival may lie from its pick
_WAVELET_WINDOWS = 1.5  # the length of the wavelet that stands for a survey's source


class Survey(NamedTuple):
    """One survey's levels."""

    traces: Array  # level, time
    time: Axis  # s
    depths: Array  # m
    picks: Array  # s

    def at(self, levels: Array) -> "Survey":
        return Survey(self.traces[levels], self.time, self.depths[levels], self.picks[levels])


class ArrivalPairs(NamedTuple):
    """Segments (level, sample) that have the arrival in their middle."""

    baseline: Array
    monitor: Array
    lag: Array  # s: the time of the middle of the monitor's segment, less the baseline's, at the baseline's depth
    deeper: Array  # s: the time from that depth down to the monitor's geophone


def arrival_windows(baseline: Survey, length: float | None) -> ReflectorWindows:
    """The window on an arrival, which by default is four periods long."""
    time = baseline.time
    if not length:
        period = np.median(arrival_periods(baseline.traces, pick_samples(baseline.picks, time)))
        length = min(_PERIODS * float(period), time.n - 3) * time.d
    return ReflectorWindows.of(time, length, ARRIVAL_TAPER, maxshift=_SEARCH * length)


def _segments(survey: Survey, samples: int) -> Array:
    """Each level's trace around its pick, which is brought exactly to the middle sample."""
    centres = pick_samples(survey.picks, survey.time)
    fractions = (survey.picks - survey.time.o) / survey.time.d - centres
    segments = unit_peak(cut(survey.traces, centres, samples))
    return advance(segments * tapered_window(samples, SEGMENT_TAPER), fractions, samples)


def _wavelet_spectrum(segments: Array, samples: int) -> Array:
    """That of the waveform which the segments share, whatever their polarity, with time zero in their middle."""
    middles = np.full(len(segments), segments.shape[1] // 2)
    arrivals = cut(segments, middles, samples) * tapered_window(samples, ARRIVAL_TAPER)
    arrivals /= np.linalg.norm(arrivals, axis=1, keepdims=True) + 1e-30
    _, _, waveforms = np.linalg.svd(arrivals, full_matrices=False)
    padded = np.zeros(segments.shape[1])
    padded[:samples] = waveforms[0]
    return np.fft.rfft(np.roll(padded, -(samples // 2)))


def _with_common_wavelet(baseline: Array, monitor: Array, reference: Array, samples: int) -> list[Array]:
    """Both surveys with one zero-phase wavelet on the `reference` levels: at each frequency, the weaker of the two."""
    wavelets = [_wavelet_spectrum(segments[reference], samples) for segments in (baseline, monitor)]
    common = np.abs(wavelets).min(0)
    shaped = []
    for segments, wavelet in zip((baseline, monitor), wavelets, strict=True):
        shaping = common * wavelet.conj() / (np.abs(wavelet) ** 2 + 1e-30)
        shaped.append(np.fft.irfft(np.fft.rfft(segments) * shaping, segments.shape[1]).astype(np.float32))
    return shaped


def _aligned(baseline: Array, monitor: Array, windows: ReflectorWindows) -> tuple[Array, Array]:
    """The monitor's segments, moved and turned to correlate best with the baseline's, and the move in samples."""
    samples = baseline.shape[1]
    middles = np.full(len(baseline), samples // 2)
    template = windows.middle(baseline) * windows.shape**2
    moves = []
    candidates = []
    # A geophone may be wired the other way in one survey, so both polarities are tried.
    for turned in (monitor, -monitor):
        positions, _ = windows.follow(baseline, turned, np.stack([middles, middles]))
        moves.append(positions - middles)
        candidates.append(advance(turned, positions - middles, samples))
    correlations = [(windows.middle(candidate) * template).sum(1) for candidate in candidates]
    best = np.argmax(correlations, axis=0)
    levels = np.arange(len(baseline))
    return np.array(candidates)[best, levels], np.array(moves)[best, levels]


def pair_arrivals(baseline: Survey, monitor: Survey, windows: ReflectorWindows, reference: Array) -> ArrivalPairs:
    """Bring the arrivals at the same levels, downwards, close enough for a matching filter.

    The sources are compared on the `reference` levels.
    """
    if abs(monitor.time.d / baseline.time.d - 1) > _SAME_INTERVAL:
        raise QscatterError(
            f"the baseline is sampled at {baseline.time.d:g} s and the monitor at {monitor.time.d:g} s: resample one"
        )
    samples = windows.segment_samples
    wavelet_samples = round(_WAVELET_WINDOWS * windows.samples) | 1
    before, after = _with_common_wavelet(
        _segments(baseline, samples), _segments(monitor, samples), reference, wavelet_samples
    )
    after, moves = _aligned(before, after, windows)
    lag = monitor.picks - baseline.picks + moves * windows.time.d
    # A geophone that sits a little deeper in the monitor is reached later, with no change in the rock.
    slowness = local_slopes(monitor.depths, monitor.picks, _SLOWNESS_LEVELS)
    deeper = slowness * (monitor.depths - baseline.depths)
    return ArrivalPairs(baseline=before, monitor=after, lag=lag - deeper, deeper=deeper)
