"""Time shifts between surveys: monitor(t + shift(t)) matches baseline(t), so slowing is positive.

Dynamic warping on a coarse grid finds the right cycle, and Gauss-Newton steps on splines then refine the shift.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.machine import ordered_map, slices, spread, thread_count
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.mismatch import warn_if_unequalized
from qscatter.signal.radii import checked_radii
from qscatter.signal.traces import spread_sample
from qscatter.timelapse.warp_band import Band, live_traces

_FEWEST_SAMPLES = 16
_SHALLOW_SHARE = 1 / 3  # of the trace, which is taken to lie above the reservoir if no top is given
_SHARE = 64  # traces in a thread's share of work
_BLOCK_SAMPLES = 1 << 18  # of results at a time
_AT_LIMIT = 0.999  # of maxshift
_SINC_HALF_WIDTH = 6  # samples
_KAISER_SHAPE = 6.0
_FRACTIONS = 1024  # of a sample, for which the interpolator is tabulated

Survey = Callable[[Array], Array]  # trace numbers, to those traces as rows


class Rows(Protocol):
    """A row of numbers for each trace, in memory or in a file."""

    def __getitem__(self, traces: Array, /) -> Array: ...
    def __setitem__(self, traces: Array, rows: Array, /) -> None: ...


@dataclass(frozen=True)
class WarpSettings:
    maxshift: float = 20.0  # samples
    strains: tuple[float, float] = (-0.5, 1.0)
    stiffness: float = 1.0
    radii: tuple[int, int] = (5, 5)  # along axes 2 and 3


class _Unpacked(NamedTuple):
    shift: Array
    strain: Array
    aligned: Array


class Warped(_Unpacked):
    """The result of warping, in baseline time. It unpacks as `(shift, strain, aligned)`.

    Parameters
    ----------
    shift : array (..., time), s
        The monitor's delay; NaN for a trace that is dead or holds NaN in either survey.
    strain : array (..., time), no unit
        The shift's derivative by time, which is positive in rock that has slowed.
    aligned : array (..., time), the monitor's unit
        The monitor with the shift taken out. A trace that has no shift is left as it was.

    Attributes
    ----------
    quality : array (..., time), no unit
        The local correlation of the baseline with `aligned`, from 0 to 1. Where it is low, the shift is carried in
        from the samples and traces around.
    """

    quality: Array


class WarpedRows(NamedTuple):
    """The results for a run of traces. What was not asked for is None."""

    shift: Array  # samples
    strain: Array | None
    aligned: Array | None
    quality: Array | None


def maxshift_samples(maxshift: float | None, time: Axis) -> float:
    """The largest shift, which is given in the unit of `time` or left to its default."""
    if maxshift is None:
        return min(WarpSettings.maxshift, time.n / 4)
    return maxshift / time.d


def zone_samples(top: Array, base: Array, time: Axis) -> Array:
    """The samples of each trace's top and base, from their times. One that is NaN is put off the trace."""
    zones = np.stack([top.ravel(), base.ravel()], 1)
    tops, bases = zones.T
    unusable = (bases <= tops) | (tops >= time.last) | (bases <= time.o)
    if unusable.any():
        raise QscatterError(
            f"the reservoir from {tops[unusable][0]:g} to {bases[unusable][0]:g} s is empty or off the trace ({time})"
        )
    samples = np.rint((zones - time.o) / time.d)
    samples[:, 1] = np.where(samples[:, 1] == samples[:, 0], samples[:, 1] + 1, samples[:, 1])
    open_ends = (-1, 2 * time.n)
    return np.asarray(np.where(np.isnan(samples), open_ends, samples).clip(*open_ends), np.int32)


class _Vintage(NamedTuple):
    survey: Survey
    splines: Rows


class Warper:
    """Measures one monitor after another against a baseline, holding only a few rows of traces at a time.

    `sheets` hold the trace numbers of each line or cube as (row, column), and `zones` comes from `zone_samples`.
    """

    def __init__(
        self, settings: WarpSettings, time: Axis, baseline: Survey, sheets: Sequence[Array], zones: Array, threads: int
    ) -> None:
        from qscatter.timelapse.warp_sweep import Scales

        if not -1 < settings.strains[0] <= 0 <= settings.strains[1]:
            raise QscatterError(f"the strain limits, {settings.strains}, must lie above -1 and on either side of zero")
        if not settings.stiffness > 0:
            raise QscatterError(f"stiffness={settings.stiffness:g} must be positive")
        if time.n < _FEWEST_SAMPLES or not 0 < settings.maxshift < time.n:
            raise QscatterError(f"traces of {time.n} samples are too short for shifts of {settings.maxshift:g}")
        self._settings = settings
        self._time = time
        self._baseline = baseline
        self._sheets = sheets
        self._zones = zones
        self._threads = threads
        self._sample = spread_sample(len(zones))
        self._baseline_sample = baseline(self._sample)
        self._band = Band.of(self._baseline_sample)
        self._scales = Scales(time.n, self._band.period, float(settings.maxshift))
        self._measured: list[_Vintage] = []
        self.knots = self._scales.knots
        self.dead = 0  # traces, among the results so far
        self.clipped = 0  # shifts that reach maxshift

    def measure(self, monitor: Survey, splines: Rows) -> Iterator[int]:
        """Fill `splines`, which has `knots` numbers for each trace. Yields the count of traces that are done."""
        from qscatter.timelapse.warp_sweep import Pairs, Sweep

        def read(traces: Array) -> Pairs:
            return Pairs(*self._balanced(monitor, traces), zones=self._zones[traces])

        self._check_equalized(monitor)
        settings = self._settings
        done = 0
        for sheet in self._sheets:
            sweep = Sweep(
                self._scales, sheet, settings.radii[::-1], settings.strains, settings.stiffness, self._threads
            )
            for traces, values in sweep.run(read):
                splines[traces] = values
                done += len(traces)
                yield done
        self._measured.append(_Vintage(monitor, splines))

    def results(self, *, strain: bool, aligned: bool, quality: bool) -> Iterator[WarpedRows]:
        """The results for the monitor that was measured last, in the order of the traces."""
        monitor, splines = self._measured[-1]

        def read(some: slice) -> tuple[Array, Array | None, Array | None]:
            traces = np.arange(some.start, some.stop)
            return (
                self._shifts(splines[traces], traces),
                self._baseline(traces) if quality else None,
                monitor(traces) if aligned or quality else None,
            )

        def derive(inputs: tuple[Array, Array | None, Array | None]) -> WarpedRows:
            shifts, baseline, late = inputs
            moved = None if late is None else resample(late, shifts)
            correlation = None
            if baseline is not None and moved is not None:
                correlation = np.where(np.isnan(shifts), np.nan, self._band.correlation(baseline, moved))
            return WarpedRows(shifts, np.gradient(shifts, axis=1) if strain else None, moved, correlation)

        runs = slices(len(self._zones), max(1, _BLOCK_SAMPLES // self._time.n))
        for rows in ordered_map(derive, map(read, runs), self._threads):
            self.dead += int(np.isnan(rows.shift[:, 0]).sum())
            self.clipped += int(np.count_nonzero(np.abs(rows.shift) >= _AT_LIMIT * self._settings.maxshift))
            yield rows

    def _check_equalized(self, monitor: Survey) -> None:
        """Compare the surveys above the reservoir, where they should be alike."""
        time = self._time
        tops = self._zones[self._sample, 0]
        ends = time.o + time.d * np.where(tops < 0, _SHALLOW_SHARE * time.n, tops)
        warn_if_unequalized(self._baseline_sample, monitor(self._sample), time, time.o, ends)

    def _shifts(self, splines: Array, traces: Array) -> Array:
        from qscatter.timelapse.warp_splines import evaluate

        shifts = np.empty((len(traces), self._time.n), np.float32)
        evaluate(splines, self._zones[traces], self._scales.knot_spacing, shifts)
        return shifts

    def _balanced(self, monitor: Survey, traces: Array) -> tuple[Array, Array, Array]:
        """The reference, the monitor at half samples, and which traces are live in the baseline and the monitor.

        The reference is the stack of the baseline and the earlier monitors, aligned. Matching it minimises the misfit
        to all of them together, which makes the shifts agree from vintage to vintage.
        """
        baseline = self._baseline(traces)
        latest = monitor(traces)
        earlier = [(survey(traces), self._shifts(splines[traces], traces)) for survey, splines in self._measured]
        reference = np.empty(baseline.shape, np.float32)
        fine = np.empty((len(traces), 2 * self._time.n), np.float32)
        live = np.empty(len(traces), bool)

        def balance(some: slice) -> None:
            live[some] = live_traces(baseline[some]) & live_traces(latest[some])
            fine[some] = self._band.balanced(latest[some], 2)
            stack = self._band.balanced(baseline[some])
            for survey, shifts in earlier:
                stack += self._band.balanced(resample(survey[some], shifts[some]))
            reference[some] = self._band.balanced(stack) if earlier else stack

        spread(balance, len(traces), _SHARE, self._threads)
        return reference, fine, live


@cache
def _interpolator(linear: bool) -> Array:
    """Weights as (fraction of a sample, tap): a triangle, or a sinc under a Kaiser window."""
    half_width = 1 if linear else _SINC_HALF_WIDTH
    lags = np.arange(1 - half_width, half_width + 1) - np.linspace(0, 1, _FRACTIONS + 1)[:, None]
    if linear:
        weights = 1 - np.abs(lags)
    else:
        weights = np.sinc(lags) * np.i0(_KAISER_SHAPE * np.sqrt(1 - (lags / half_width) ** 2))
    return np.asarray(weights / weights.sum(1, keepdims=True), np.float32)


def resample(traces: Array, shifts: Array, inverse: bool = False, linear: bool = False) -> Array:
    """Rows of traces at their samples plus `shifts`, of which NaN counts as zero.

    `inverse` undoes that, taking baseline time to monitor time.
    """
    from qscatter.timelapse.warp_kernels import interpolate

    shifts = np.where(np.isnan(shifts), 0, shifts)
    if inverse:
        samples = np.arange(traces.shape[1])
        shifts = np.array([-np.interp(samples, np.maximum.accumulate(samples + row), row) for row in shifts])
    moved = np.empty(traces.shape, np.float32)
    rows = (np.require(values, np.float32, ["C", "W"]) for values in (traces, shifts))
    interpolate(*rows, _interpolator(linear), moved)
    return moved


def warn_of_unmoved(unmoved: int, total: int) -> None:
    if unmoved:
        warn(f"{unmoved} of {total} traces have NaN in their shift, and are not moved there")


def apply_shift(
    volume: ArrayLike, shift: ArrayLike, time: Axis, *, inverse: bool = False, linear: bool = False
) -> Array:
    """Bring a volume from monitor time to baseline time, or back, as sfwarp4d does with shift=.

    Parameters
    ----------
    volume : array (..., time), any unit
        Traces or a property.
    shift : array that broadcasts to the volume, s
        The time shift against baseline time, from `warp`. Where it is NaN, the volume is not moved.
    time : Axis, s unless it states a unit
        The time axis of both.
    inverse : bool, default False
        Move the volume from baseline time to monitor time instead.
    linear : bool, default False
        Interpolate linearly. That suits blocky properties, at whose edges a windowed sinc would ring.

    Returns
    -------
    array (..., time), the volume's unit
        The moved volume.
    """
    values = np.asarray(volume)
    samples = np.broadcast_to(np.asarray(shift) / in_seconds(time).d, values.shape).reshape(-1, time.n)
    warn_of_unmoved(int(np.isnan(samples).any(1).sum()), len(samples))
    return resample(values.reshape(-1, time.n), samples, inverse, linear).reshape(values.shape)


def warp(
    baseline: ArrayLike,
    monitor: ArrayLike,
    time: Axis,
    *,
    maxshift: float | None = None,
    strains: tuple[float, float] = WarpSettings.strains,
    stiffness: float = WarpSettings.stiffness,
    rect: Sequence[int] = WarpSettings.radii,
    top: ArrayLike = np.nan,
    base: ArrayLike = np.nan,
) -> Warped:
    """Measure the time shifts between two surveys, as sfwarp4d does.

    monitor(t + shift(t)) matches baseline(t), so slowing is positive.

    Parameters
    ----------
    baseline : array (time,), (x, time) or (y, x, time), any unit
        The first survey.
    monitor : array like `baseline`, any unit
        The second, on the same grid. Several monitors, oldest first, go along an extra first axis. Each is matched to
        the baseline and the aligned monitors before it, so that the shifts agree from vintage to vintage.
    time : Axis, s unless it states a unit
        Their time axis.
    maxshift : float, s, default None
        The largest shift. None gives 20 samples, or a quarter of the trace if that is less.
    strains : pair of float, no unit, default (-0.5, 1.0)
        The least and the greatest time strain.
    stiffness : float, no unit, default 1.0
        A factor on the penalty on changes of strain: more is smoother.
    rect : sequence of int, traces, default (5, 5)
        The radii of smoothing along x and y. A radius of 1 does nothing.
    top : float or array with one value for each trace, s, default nan
        The baseline time below which the strain is confined. NaN leaves that side open.
    base : float or array with one value for each trace, s, default nan
        The baseline time above which it is confined.

    Returns
    -------
    Warped
        `(shift, strain, aligned)`, each shaped as `monitor`, with the attribute `quality`.
    """
    time = in_seconds(time)
    first = np.asarray(baseline, np.float32)
    monitors = np.asarray(monitor, np.float32)
    if first.shape not in (monitors.shape, monitors.shape[1:]) or first.shape[-1:] != (time.n,) or first.ndim > 3:
        raise QscatterError(
            f"the surveys, shaped {first.shape} and {monitors.shape}, must be alike and end in ({time})"
        )
    places = first.shape[:-1]
    rows = first.reshape(-1, time.n)
    along_x, along_y, *_ = *checked_radii(rect, "rect"), 1, 1
    settings = WarpSettings(maxshift_samples(maxshift, time), strains, stiffness, (along_x, along_y))
    zones = zone_samples(np.broadcast_to(top, places), np.broadcast_to(base, places), time)
    sheet = np.atleast_2d(np.arange(len(rows)).reshape(places))
    warper = Warper(settings, time, rows.__getitem__, [sheet], zones, thread_count())

    outputs = np.empty((len(WarpedRows._fields), monitors.size // time.n, time.n), np.float32)
    filled = 0
    for survey in monitors.reshape(-1, *rows.shape):
        for _ in warper.measure(survey.__getitem__, np.empty((len(rows), warper.knots), np.float32)):
            pass
        for run in warper.results(strain=True, aligned=True, quality=True):
            outputs[:, filled : filled + len(run.shift)] = run
            filled += len(run.shift)
    if warper.dead:
        warn(f"{warper.dead} of {filled} traces are dead or hold NaN; they are NaN")
    if warper.clipped:
        warn(f"{warper.clipped} of {monitors.size} shifts reach maxshift={settings.maxshift * time.d:g} s")
    shifts, strain, aligned, quality = outputs.reshape(-1, *monitors.shape)
    shifts *= time.d
    warped = Warped(shifts, strain, aligned)
    warped.quality = quality
    return warped
