"""Equalising surveys that are read in blocks: a filter for each monitor, then a static and a gain for each trace."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.signal.axes import Array, Axis
from qscatter.signal.mismatch import REVERSED, has_signal, unit_spectra, window_weights
from qscatter.signal.smoothing import convolve, triangle
from qscatter.signal.traces import finite_traces, spread_sample
from qscatter.timelapse.equalizing_filter import LEAST_CORRELATION, FilterDesign, MatchingFilter, Transform
from qscatter.timelapse.repeatability import repeatability, window_edges

Reader = Callable[[Array], Array]  # from trace numbers to traces (trace, time)
Progress = Callable[[Iterable[Array], int], Iterable[Array]]

BANDS = ("common", "base")
_BLOCK_SAMPLES = 1 << 18
_DESIGN_TRACES = 500
_FEWEST_SAMPLES = 12  # in a design window
_POOR_NRMS = 80.0  # percent, at which half of a survey's energy cannot be predicted from the other
_SEARCHED_SHARE = 1 / 3  # of the design window: the default limit of the delay


@dataclass(frozen=True)
class EqualizerSettings:
    """As the arguments of `equalize`, with times in s."""

    band: str = "common"
    maxshift: float | None = None
    maxstatic: float | None = None
    balance: bool = True
    radii: Sequence[int] = ()


class Mismatch(NamedTuple):
    """How a monitor differed from the baseline in the design window."""

    gain: float  # the monitor's amplitude over the baseline's
    phase: float  # degrees, from -180 to 180
    delay: float  # s, positive for a late monitor
    statics: float  # s, RMS
    baseline_frequency: float  # Hz, the centre of its band
    monitor_frequency: float  # Hz
    nrms_before: float  # percent, the median of sample traces
    nrms_after: float  # percent

    def describe(self) -> str:
        polarity = " (reversed polarity)" if abs(self.phase) > REVERSED else ""
        return (
            f"gain {self.gain:.3g}, phase {round(self.phase)} degrees{polarity}, delay {1000 * self.delay:.3g} ms, "
            f"statics {1000 * self.statics:.2g} ms RMS, band centred on {self.monitor_frequency:.3g} Hz against "
            f"{self.baseline_frequency:.3g}; NRMS {self.nrms_before:.1f}% before and {self.nrms_after:.1f}% after"
        )


class DesignWindow:
    """Each trace's window, in s. Traces are numbered in the order of `grid`, and NaN marks one with no pick."""

    def __init__(self, time: Axis, t1: Array, t2: Array, grid: tuple[int, ...]) -> None:
        self.time = time
        self.grid = grid
        start, end = window_edges(t1, t2, time, grid)
        self.start = start.ravel()
        self.end = end.ravel()
        self.picked = np.flatnonzero(np.isfinite(self.end - self.start))
        if not len(self.picked):
            raise QscatterError("no trace has a design window: t1 or t2 is NaN everywhere")
        self.duration = float(np.median((self.end - self.start)[self.picked]))
        if self.duration < _FEWEST_SAMPLES * time.d:
            raise QscatterError(
                f"the design window of {self.duration:g} s holds under {_FEWEST_SAMPLES} samples: lengthen it"
            )

    def weights(self, rows: Array) -> Array:
        return window_weights(self.time, self.start[rows], self.end[rows])

    def nrms(self, baseline: Array, monitor: Array, rows: Array) -> float:
        result = repeatability(baseline, monitor, 0, time=self.time, t1=self.start[rows], t2=self.end[rows])
        return float(np.nanmedian(result.nrms))


@dataclass
class Vintage:
    """One monitor and its corrections. Statics and gains are what each trace has beyond the survey's own."""

    name: str
    read: Reader
    sample: Array  # the numbers of the live traces that the filter was designed on
    filter: MatchingFilter
    statics: Array  # s
    gains: Array
    measured: Array  # whether a trace's own window gave its static and gain
    gain: float = 1.0


class Equalizer:
    """Designs the filters when it is made. Call `measure_traces`, and then ask for any traces in any order."""

    def __init__(
        self,
        settings: EqualizerSettings,
        window: DesignWindow,
        baseline: Reader,
        monitors: Sequence[tuple[str, Reader]],
    ) -> None:
        _check(settings, window)
        self._settings = settings
        self._window = window
        self._read_baseline = baseline
        self._maxshift = _SEARCHED_SHARE * window.duration if settings.maxshift is None else settings.maxshift
        self._transform = Transform.of(window.time, self._maxshift + (settings.maxstatic or 0))
        self.vintages = [self._design(name, read) for name, read in monitors]
        self._common_band = np.min([vintage.filter.common_band for vintage in self.vintages], axis=0)
        traces = len(window.start)
        step = max(1, _BLOCK_SAMPLES // window.time.n)
        self.blocks = [np.arange(first, min(first + step, traces)) for first in range(0, traces, step)]

    def _design(self, name: str, read: Reader) -> Vintage:
        window = self._window
        traces = len(window.start)
        candidates = window.picked[spread_sample(len(window.picked), 4 * _DESIGN_TRACES)]
        weights = window.weights(candidates)
        baseline = finite_traces(self._read_baseline(candidates))
        monitor = finite_traces(read(candidates))
        live = np.ones(len(candidates), bool)
        for survey_name, survey in (("the baseline", baseline), (name, monitor)):
            live &= has_signal(survey, weights)
            if not live.any():
                raise QscatterError(
                    f"the design window is dead in {survey_name}: put t1 and t2 below the mute, on live traces"
                )
        chosen = np.flatnonzero(live)[spread_sample(int(live.sum()), _DESIGN_TRACES)]
        design = FilterDesign(self._transform, baseline[chosen], monitor[chosen], weights[chosen], name)
        return Vintage(
            name=name,
            read=read,
            sample=candidates[chosen],
            filter=design.solve(self._maxshift, self._settings.maxstatic),
            statics=np.zeros(traces),
            gains=np.ones(traces),
            measured=np.zeros(traces, bool),
        )

    def measure_traces(self, progress: Progress = lambda blocks, count: blocks) -> None:
        """Find the static and the gain of every trace of every monitor."""
        for vintage in self.vintages:
            for rows in progress(self.blocks, len(self.blocks)):
                self._measure_block(vintage, rows)
            self._settle(vintage)

    def _measure_block(self, vintage: Vintage, rows: Array) -> None:
        transform = self._transform
        weights = self._window.weights(rows)
        baseline = finite_traces(self._read_baseline(rows))
        monitor = finite_traces(vintage.read(rows))
        live = has_signal(baseline, weights) & has_signal(monitor, weights)

        # The pair is compared in its own common band, so that no other monitor sways its statics.
        band = vintage.filter.common_band
        reference = transform.traces(transform.spectra(baseline) * band.astype(np.float32)) * weights
        conjugate = unit_spectra(reference, transform.length).conj()
        response = band * vintage.filter.inverse(transform.frequencies)
        filtered = transform.spectra(monitor) * response.astype(np.complex64)

        # A window that stays put shrinks the lag a little, so a second, short search follows the first.
        period = vintage.filter.period
        reach = self._settings.maxstatic or period / 2
        statics = np.zeros(len(rows))
        moved = transform.traces(filtered) * weights
        for limit in (reach, period / 8):
            lags = transform.lags(unit_spectra(moved, transform.length) * conjugate, limit, period)
            statics = np.clip(statics + lags.lag, -reach, reach)
            moved = transform.traces(filtered * transform.advance(statics)) * weights

        measured = live & (lags.correlation > LEAST_CORRELATION)
        vintage.measured[rows] = measured
        vintage.statics[rows] = statics
        vintage.gains[rows[measured]] = _norm(moved[measured]) / _norm(reference[measured])

    def _settle(self, vintage: Vintage) -> None:
        """Part the survey's gain from the traces', smooth, and give unmeasured traces their neighbours' values."""
        measured = vintage.measured
        if not measured.any():
            raise QscatterError(f"no trace of {vintage.name} correlates with the baseline: raise maxstatic")
        vintage.gain = float(np.median(vintage.gains[measured]))
        vintage.gains = np.exp(self._smoothed(np.log(vintage.gains / vintage.gain), measured))
        vintage.statics = self._smoothed(vintage.statics, measured)
        if not self._settings.balance:
            vintage.gains[:] = 1
        if self._settings.maxstatic == 0:
            vintage.statics[:] = 0
        if not measured.all():
            warn(
                f"{np.sum(~measured)} of {len(measured)} traces of {vintage.name} are dead, have no pick or do not "
                "correlate in the design window; they are filtered, but get no static or gain of their own"
            )

    def _smoothed(self, values: Array, measured: Array) -> Array:
        """The mean of the measured values within the radii; zero where there are none."""
        kernels = [triangle(radius) for radius in self._settings.radii]
        total = convolve(np.where(measured, values, 0).reshape(self._window.grid), kernels).ravel()
        weight = convolve(measured.astype(float).reshape(self._window.grid), kernels).ravel()
        return total / np.where(weight > 0, weight, np.inf)

    def baseline(self, rows: Array) -> Array:
        """Traces of the baseline in the band of the results."""
        traces = finite_traces(self._read_baseline(rows))
        if self._settings.band == "base":
            return traces
        return self._transform.traces(self._transform.spectra(traces) * self._common_band)

    def monitor(self, vintage: Vintage, rows: Array) -> Array:
        """Traces of a monitor, matched to those of `baseline`."""
        transform = self._transform
        response = vintage.filter.inverse(transform.frequencies)
        if self._settings.band == "base":
            response *= vintage.filter.safe_band
        else:
            response *= self._common_band
        spectra = transform.spectra(finite_traces(vintage.read(rows))) * response.astype(np.complex64)
        traces = transform.traces(spectra * transform.advance(vintage.statics[rows]))
        return (traces / (vintage.gain * vintage.gains[rows, None])).astype(np.float32)

    def statics(self, vintage: Vintage) -> Array:
        """The map of the statics that are removed, in s; NaN where a trace gave none."""
        return np.where(vintage.measured, vintage.statics, np.nan).reshape(self._window.grid)

    def gains(self, vintage: Vintage) -> Array:
        """The map of the gains that are removed, beyond the survey's; NaN where a trace gave none."""
        return np.where(vintage.measured, vintage.gains, np.nan).reshape(self._window.grid)

    def mismatch(self, vintage: Vintage) -> Mismatch:
        rows = vintage.sample
        found = vintage.filter
        nrms_after = self._window.nrms(self.baseline(rows), self.monitor(vintage, rows), rows)
        if nrms_after > _POOR_NRMS:
            warn(
                f"{vintage.name} still differs from the baseline by an NRMS of {nrms_after:.0f}% in the design window: "
                "check that the traces are at the same places, and that the window lies above every change"
            )
        return Mismatch(
            gain=vintage.gain,
            phase=float(np.angle(np.exp(1j * found.phase), deg=True)),
            delay=float(found.delay),
            statics=float(np.sqrt(np.mean(vintage.statics[vintage.measured] ** 2))),
            baseline_frequency=found.centres[0],
            monitor_frequency=found.centres[1],
            nrms_before=self._window.nrms(self._read_baseline(rows), vintage.read(rows), rows),
            nrms_after=nrms_after,
        )


def difference(baseline: Array, monitor: Array) -> Array:
    """Monitor minus baseline. It is dead where either is, so that a missing trace cannot pass for a change."""
    live = baseline.any(-1, keepdims=True) & monitor.any(-1, keepdims=True)
    return np.where(live, monitor - baseline, 0)


def _norm(traces: Array) -> Array:
    return np.linalg.norm(traces.astype(float), axis=-1)


def _check(settings: EqualizerSettings, window: DesignWindow) -> None:
    if settings.band not in BANDS:
        raise QscatterError(f"band={settings.band!r} must be one of {', '.join(BANDS)}")
    for name, limit in (("maxshift", settings.maxshift), ("maxstatic", settings.maxstatic)):
        if limit is not None and not 0 <= limit <= window.duration:
            raise QscatterError(
                f"{name} is {limit:g} s, and must lie between 0 and the design window's length, {window.duration:g} s"
            )
