"""The estimator of 1/Q between two reflectors: calibrated on a sample of traces, then applied block by block."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qscatter.attenuation.lateral_noise import Readings, smoothed_readings
from qscatter.attenuation.matching_noise import PooledNoise
from qscatter.attenuation.reflector_windows import ReflectorWindows, usable
from qscatter.attenuation.spectral_ratio import SpectralRatio
from qscatter.attenuation.waveform_match import WaveformMatch
from qscatter.errors import QscatterError
from qscatter.machine import ordered_map, slices, thread_count
from qscatter.signal.axes import Array, Axis
from qscatter.signal.smoothing import smooth, triangle
from qscatter.signal.spectra import check_band
from qscatter.signal.traces import spread_sample

TraceReader = Callable[[slice | Array], Array]  # gives the traces of these numbers, as (trace, time)
Progress = Callable[[Iterable[Any], int], Iterator[Any]]  # passes on the results of so many blocks

_BLOCK_TRACES = 1024
_BLOCK_SAMPLES = 1 << 21  # fewer traces make a block where they are long
_CALIBRATION_TRACES = 400
_CANDIDATE_TRACES = 4 * _CALIBRATION_TRACES  # read for the calibration, since many may be dead
_PUBLISHED_FACTOR = 2  # the paper's equation 6 halves times that are two-way already


class _BandRule(NamedTuple):
    depth: float  # dB below the peak at which the band ends
    margin: float  # dB above the noise floor at which it ends


# The match weights each frequency by its noise, so it can use a wider band.
_BAND_RULES = {"ratio": _BandRule(depth=20.0, margin=10.0), "match": _BandRule(depth=30.0, margin=3.0)}


@dataclass(frozen=True, kw_only=True)
class IntervalSettings:
    """The options of `relative_spectrum` and `relative_spectrum_4d`, in seconds and Hz."""

    window: float = 0.04
    taper: float = 0.3
    smooth: int = 5
    fmin: float | None = None
    fmax: float | None = None
    epsilon: float = 1e-4
    published: bool = False
    method: str = "ratio"
    maxshift: float | None = None
    dispersion: str = "auto"
    debias: bool = False


class InverseQ(NamedTuple):
    """1/Q between two reflectors, or its change.

    Parameters
    ----------
    value : array (...), no unit
        1/Q or its change at each trace; NaN where the trace is dead or has no pick.
    error : array (...), no unit
        The half-width of its 95% interval.
    band : (float, float), Hz
        The band that was used.
    """

    value: Array
    error: Array
    band: tuple[float, float]


class ReflectorSpectra(NamedTuple):
    """The curves behind a spectral ratio, with NaN where a trace cannot be used. The baseline is the first survey.

    Parameters
    ----------
    frequencies : array (frequency), Hz
        The frequencies of the band.
    upper : array (..., survey, frequency), the traces' unit
        The smoothed amplitude spectrum of the upper window.
    lower : array (..., survey, frequency), the traces' unit
        That of the lower window.
    log_ratio : array (..., survey, frequency), no unit
        ln(lower / upper).
    line : array (..., survey, frequency), no unit
        The straight line fitted to it.
    """

    frequencies: Array
    upper: Array
    lower: Array
    log_ratio: Array
    line: Array


class _Segments(NamedTuple):
    """What is cut from a block of traces."""

    samples: Array  # (survey, window, usable trace, sample)
    live: Array  # (trace): which are usable
    delay: Array  # (trace), s: how much further the monitor's lower window moved than its upper one


class IntervalLoss:
    """1/Q of one survey, or its change between a baseline and a monitor.

    `times` holds t1 and t2, in seconds, each on the grid of the traces: (2, ...).
    """

    def __init__(self, settings: IntervalSettings, time: Axis, surveys: Sequence[TraceReader], times: Array) -> None:
        if settings.method not in _BAND_RULES or settings.dispersion not in ("auto", "y", "n"):
            raise QscatterError("method must be match or ratio, and dispersion auto, y or n")
        if not settings.epsilon >= 0:
            raise QscatterError(f"epsilon={settings.epsilon:g} must be zero or more")
        self._settings = settings
        self._surveys = surveys
        self._grid = times.shape[1:]
        self._times = times.reshape(2, -1)
        self.windows = ReflectorWindows.of(time, settings.window, settings.taper, settings.maxshift)
        self.windows.check(self._times)
        check_band(settings.fmin, settings.fmax, time.d)
        self.blocks = slices(self._times.shape[1], max(1, min(_BLOCK_TRACES, _BLOCK_SAMPLES // time.n)))

        # Methods that filter before they window need segments longer than the window.
        self._segment_samples = self.windows.samples
        if settings.method == "match" or settings.debias:
            self._segment_samples = self.windows.segment_samples

        self.sample_numbers, sample = self._calibration_sample()
        window_sets = self.windows.middle(sample).reshape(-1, sample.shape[2], self.windows.samples)
        rule = _BAND_RULES[settings.method]
        self.band = self.windows.band(window_sets, settings.fmin, settings.fmax, depth=rule.depth, margin=rule.margin)
        self._lower_windows = window_sets[1]  # the baseline's
        self.ratio = SpectralRatio(self.windows, self.band, settings.smooth, settings.epsilon)
        self._match = None
        if settings.method == "match":
            baseline, monitor = sample
            self._match = WaveformMatch(self.windows, self.band, baseline, monitor, settings.dispersion)
        self._pooled: PooledNoise | None = None
        if settings.method == "ratio" and len(surveys) > 1:
            # One ratio has two or three degrees of freedom, so its variance is moderated by the other traces'.
            lines = self._tstar(sample)
            variances = lines.deviation[lines.deviation > 0].astype(float) ** 2
            if len(variances):
                self._pooled = PooledNoise(variances[None], lines.freedom)
        self._blank = self._tstar(sample[:, :, :1])  # shows the form of the readings, for blocks with no live trace

    def measure(self, threads: int | None = None, progress: Progress | None = None) -> InverseQ:
        """The estimate at every trace, with its 95% interval."""
        readings = self.readings((), threads, progress)
        return InverseQ(value=readings.value, error=readings.half_width, band=self.band)

    def readings(self, rect: Sequence[int], threads: int | None = None, progress: Progress | None = None) -> Readings:
        """The estimate at every trace, smoothed by triangles of the radii `rect` along axes 2, 3 and so on."""
        readings, _ = self.readings_and_delay(rect, threads, progress)
        return readings

    def dominant_frequency(self) -> float:
        """That of the baseline's lower reflector, in Hz."""
        return self.windows.dominant_frequency(self._lower_windows)

    def readings_and_delay(
        self, rect: Sequence[int], threads: int | None = None, progress: Progress | None = None
    ) -> tuple[Readings, Array]:
        """The readings, and the monitor's delay between the windows: in seconds, and never smoothed."""
        # Blocks are read in order on this thread, and measured on the others.
        loaded = ((self._read(block), self._times[:, block]) for block in self.blocks)
        results = ordered_map(lambda block: self._measure_block(*block), loaded, thread_count(threads))
        if progress:
            results = progress(results, len(self.blocks))
        rows = np.concatenate(list(results), axis=1).reshape(-1, *self._grid)
        delay = rows[-1]
        readings = Readings(
            value=rows[0].copy(), deviation=rows[1], shared=rows[2], freedom=self._blank.freedom, nulls=rows[3:-1]
        )
        if max(rect, default=1) > 1:
            readings = smoothed_readings(readings, [triangle(radius) for radius in rect])
        return readings, delay

    def relative_error(
        self, error: Array, rect: Sequence[int] = (), threads: int | None = None, progress: Progress | None = None
    ) -> Array:
        """The paper's relative uncertainty: the error of a change over the baseline's 1/Q by its own recipe."""
        settings = replace(self._settings, method="ratio", debias=False)
        baseline = IntervalLoss(settings, self.windows.time, self._surveys[:1], self._times.reshape(2, *self._grid))
        inverse_q = baseline.measure(threads, progress).value
        return error / np.abs(smooth(inverse_q, [triangle(radius) for radius in rect]))

    def spectra(self, block: slice) -> ReflectorSpectra:
        """For quality control, the curves of a block of traces, as (trace, survey, frequency)."""
        frequencies = self.ratio.frequencies
        segments, live, _ = self._segments(self._read(block), self._times[:, block])
        spectra = np.full((len(self._surveys), 2, len(live), len(frequencies)), np.nan, np.float32)
        spectra[:, :, live] = self.ratio.spectra(self.windows.middle(segments))
        spectra = spectra.transpose(1, 2, 0, 3)  # window, trace, survey, frequency
        upper, lower = spectra
        log_ratio = self.ratio.log_ratio(spectra)
        fit = self.ratio.fit(log_ratio)
        line = fit.intercept[..., None] + fit.slope[..., None] * frequencies
        return ReflectorSpectra(frequencies=frequencies, upper=upper, lower=lower, log_ratio=log_ratio, line=line)

    def _read(self, numbers: slice | Array) -> list[Array]:
        return [read(numbers) for read in self._surveys]

    def _calibration_sample(self) -> tuple[Array, Array]:
        """The numbers and the segments of usable traces that are spread over all those with picks."""
        picked = np.flatnonzero(np.isfinite(self._times).all(0))
        if not len(picked):
            raise QscatterError("no trace has both picks: t1 or t2 is NaN everywhere")
        candidates = picked[spread_sample(len(picked), _CANDIDATE_TRACES)]
        segments, live, _ = self._segments(self._read(candidates), self._times[:, candidates])
        if not live.any():
            raise QscatterError("no sampled trace has data in both windows: they are dead, muted or without picks")
        chosen = np.unique(np.linspace(0, live.sum() - 1, _CALIBRATION_TRACES).astype(int))
        return candidates[live][chosen], segments[:, :, chosen]

    def _segments(self, surveys: Sequence[Array], times: Array) -> _Segments:
        baseline, *monitors = surveys
        centres = self.windows.centres(times)
        pieces = [self.windows.cut(baseline, centres, self._segment_samples)]
        delay = np.zeros(times.shape[1])
        for monitor in monitors:
            with np.errstate(invalid="ignore", over="ignore"):
                followed = self.windows.follow(baseline, monitor, centres)
            pieces.append(self.windows.cut(monitor, np.rint(followed).astype(np.int64), self._segment_samples))
            upper_lag, lower_lag = followed - centres
            delay = (lower_lag - upper_lag) * self.windows.time.d
        segments = np.stack(pieces)
        live = usable(self.windows.middle(segments), times)
        if not live.all():
            segments = segments[:, :, live]
        segments[~np.isfinite(segments)] = 0  # These can only lie in the margins.
        return _Segments(samples=segments, live=live, delay=delay)

    def _tstar(self, segments: Array) -> Readings:
        """t* between the windows, or its change, in seconds."""
        if self._match:
            baseline, monitor = segments
            return self._match.change(baseline, monitor)
        if self._settings.debias:
            return self.ratio.readings(self.ratio.debiased_fit(segments[0]))
        log_ratio, *monitor_ratios = self.ratio.log_ratio(self.ratio.spectra(segments).swapaxes(0, 1))
        if monitor_ratios:
            # Fitting the difference gives the same slope as two fits, and an error that the geology stays out of.
            log_ratio = monitor_ratios[0] - log_ratio
        tstar = self.ratio.readings(self.ratio.fit(log_ratio), log_ratio)
        if not self._pooled:
            return tstar
        (variance,) = self._pooled.moderate(tstar.deviation[None] ** 2, np.ones(1))
        return tstar._replace(deviation=np.sqrt(variance), freedom=self._pooled.freedom)

    def _measure_block(self, surveys: Sequence[Array], times: Array) -> Array:
        """Rows of 1/Q (or its change), its two standard errors, the null readings and the delay; NaN if unusable."""
        segments, live, delay = self._segments(surveys, times)
        result = np.full((4 + len(self._blank.nulls), len(live)), np.nan, np.float32)
        if not live.any():
            return result
        # 1/Q = t* / (t2 - t1), for the baseline's two-way times.
        tstar = self._tstar(segments)
        t1, t2 = times[:, live]
        value = tstar.value / (t2 - t1)
        errors = np.array([tstar.deviation, tstar.shared]) / (t2 - t1)
        if self._settings.published:
            value *= _PUBLISHED_FACTOR
            errors *= _PUBLISHED_FACTOR
            if len(surveys) > 1:
                value = -value  # The paper subtracts the monitor from the baseline.
        result[:, live] = value, *errors, *tstar.nulls, delay[live]
        result[:, ~np.isfinite(result).all(0)] = np.nan
        return result
