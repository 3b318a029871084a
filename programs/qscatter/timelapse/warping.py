"""Time shifts between two surveys: monitor(t + shift(t)) matches baseline(t), so slowing is positive.

Dynamic warping finds the shift to half a sample without skipping cycles, and Gauss-Newton steps then refine it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.machine import run_all, slices, spread, thread_count
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.resampling import upsample
from qscatter.signal.smoothing import boxcar, smooth
from qscatter.signal.spectra import dominant_frequency, signal_band, summed_power
from qscatter.signal.traces import unit_peak
from qscatter.signal.windows import ramp

_STEPS = 12
_TRACES = 64  # in a thread's share of work
_STIFFNESS = 25.0  # the cost of a unit change of strain, per sample of the period
_KNEE = 0.01  # the change of strain in one period above which it counts as a step
_LEAST_MISFIT = 5e-3  # of the traces' energy
_LAG_COST = 0.15


@dataclass(frozen=True)
class WarpSettings:
    maxshift: float = 20.0  # samples
    strains: tuple[float, float] = (-0.5, 1.0)
    stiffness: float = 1.0
    radii: tuple[int, int] = (5, 5)  # along axes 2 and 3


class Warped(NamedTuple):
    """The result of warping, in baseline time.

    Parameters
    ----------
    shift : array (..., time), s
        The monitor's delay; NaN for a trace that is dead or holds NaN in either survey.
    strain : array (..., time), no unit
        The shift's derivative by time, which is positive in rock that has slowed.
    aligned : array (..., time), the monitor's unit
        The monitor with the shift taken out.
    """

    shift: Array
    strain: Array
    aligned: Array


def zone_samples(top: Array, base: Array, time: Axis) -> Array:
    zone = np.stack([top.ravel(), base.ravel()], 1)
    if (bad := (zone[:, 1] <= zone[:, 0]) | (zone[:, 0] >= time.last) | (zone[:, 1] <= time.o)).any():
        raise QscatterError(
            f"the reservoir from {zone[bad][0, 0]:g} to {zone[bad][0, 1]:g} s is empty or off the trace ({time})"
        )
    return (zone - time.o) / time.d


def _live(traces: Array) -> Array:
    return np.asarray(np.isfinite(traces).all(-1) & traces.any(-1))


class Warper:
    """Set up on some baseline traces, for the band and the period, and then applied tile by tile."""

    def __init__(self, settings: WarpSettings, sample: Array) -> None:
        if not -1 < settings.strains[0] <= 0 <= settings.strains[1]:
            raise QscatterError(f"the strain limits, {settings.strains}, must lie above -1 and on either side of zero")
        if sample.shape[1] < 16 or not 0 < settings.maxshift < sample.shape[1]:
            raise QscatterError(
                f"traces of {sample.shape[1]} samples are too short for shifts of {settings.maxshift:g}"
            )
        self.settings = settings
        power = summed_power(sample)
        self._period = 1 / dominant_frequency(power, 1.0)
        cycles = np.linspace(0, 0.5, len(power))
        power = smooth(power, [boxcar(max(1, len(power) // 25))])
        top = max(signal_band(power, cycles, 25, 4)[1], 1.6 / self._period)
        self._response = ramp((1.15 * top - cycles) / (0.3 * top)) * ramp(cycles * self._period * 5)

    def _balanced(self, traces: Array, live: Array) -> Array:
        """At half samples, in the signal's band, and with an RMS of 1."""
        traces = unit_peak(np.where(live[:, None], traces, 0).astype(np.float32))
        fine = upsample(traces - traces.mean(1, keepdims=True), 2, self._response)
        return fine / (fine.std(1, keepdims=True) + np.float32(1e-20))

    def _levelled(self, traces: Array, factor: int) -> Array:
        """Under a gain control, so that a new bright event does not lead the search."""
        from scipy.ndimage import uniform_filter1d

        width = round(2 * factor * self._period) | 1
        energy = uniform_filter1d(uniform_filter1d(traces**2, width), width)
        return traces / np.sqrt(np.abs(energy) + 0.02)

    def _smoothed(self, values: Array, threads: int) -> Array:
        from qscatter.timelapse.warp_kernels import smooth_across

        for across_rows, radius in enumerate(self.settings.radii):
            if radius > 1 and values.shape[1 - across_rows] > 1:
                source, values = values, np.empty_like(values)
                runs = slices(source.shape[0] * source.shape[1], 4 * _TRACES)
                options = radius, bool(across_rows), values
                run_all([partial(smooth_across, source, some.start, some.stop, *options) for some in runs], threads)
        return values

    def shifts(self, baseline: Array, monitor: Array, zone: Array, threads: int = 1) -> Array:
        """Shifts in samples for tiles (row, column, time); NaN for a trace that is dead or not finite in either.

        `zone` (trace, 2) holds the samples between which the strain is confined; NaN leaves that side open.
        """
        from qscatter.timelapse import warp_kernels as kernels

        settings, shape, count = self.settings, baseline.shape, baseline.shape[-1]
        live = (_live(baseline) & _live(monitor)).ravel()
        each = partial(spread, count=len(live), step=_TRACES, threads=threads)
        base, shifts, weights, pulls = (np.empty((len(live), count), np.float32) for _ in range(4))
        fine = np.empty((len(live), 2 * count), np.float32)

        def prepare(some: slice) -> None:
            base[some] = self._balanced(baseline.reshape(-1, count)[some], live[some])[:, ::2]
            fine[some] = self._balanced(monitor.reshape(-1, count)[some], live[some])

        def across(values: Array) -> Array:
            return self._smoothed(values.reshape(shape), threads).reshape(-1, count)

        each(prepare)
        radii = [radius if size > 1 else 1 for radius, size in zip(settings.radii[::-1], shape, strict=False)]
        near = tuple(min(radius - 1, 1 if min(radii) > 1 else 3) for radius in radii)
        steps = math.floor(2 * kernels.CELL * settings.strains[0]), math.ceil(2 * kernels.CELL * settings.strains[1])
        grids = self._levelled(base, 1).reshape(shape), self._levelled(fine, 2).reshape(*shape[:2], -1)
        options = math.ceil(2 * settings.maxshift), near, steps, _LAG_COST, shifts.reshape(shape)
        each(lambda some: kernels.search(*grids, some.start, some.stop, *options))
        shifts = smooth(shifts, [boxcar(2 * kernels.CELL + 1)]) * live[:, None]
        # Averaging traces lowers the noise, and lets the data speak more finely; within a period it is not independent.
        averaged = math.prod(min(1.5 * radius - 0.5, size) for radius, size in zip(radii, shape, strict=False))
        knee = _KNEE / self._period
        stiffness = _STIFFNESS * settings.stiffness * self._period / knee / math.sqrt(averaged)
        limits = (*map(float, settings.strains), float(settings.maxshift))
        coverage = (
            across(np.repeat(live[:, None], count, 1).astype(np.float32))[:, :1].clip(1e-6)
            if not live.all()
            else np.float32(1)
        )

        ends = np.rint(np.where(np.isnan(zone), [-1, count], zone)).astype(np.int64)

        def linearise(some: slice) -> None:
            kernels.linearise(
                base[some], fine[some], shifts[some], self._period, _LEAST_MISFIT, weights[some], pulls[some]
            )

        def solve(firmness: Array, targets: Array, some: slice) -> None:
            kernels.solve(firmness[some], targets[some], ends[some], stiffness, knee, limits, shifts[some])

        for _ in range(_STEPS):
            each(linearise)
            # Neighbours share only what departs from the smooth trend, so that a lateral slope or bend is kept.
            trend, firmness = across(shifts) / coverage, across(weights)
            each(partial(solve, firmness, across(pulls + weights * (shifts - trend)) + firmness * trend))
            shifts[~live] = 0
        shifts[~live] = np.nan
        return shifts.reshape(shape)

    def clipped(self, shifts: Array) -> int:
        return int(np.count_nonzero(np.abs(shifts) >= 0.999 * self.settings.maxshift))


def resample(traces: Array, shifts: Array, inverse: bool = False, linear: bool = False) -> Array:
    """Rows of traces at their samples plus `shifts`. `inverse` undoes that, taking baseline time to monitor time."""
    from qscatter.timelapse.warp_kernels import interpolate

    if inverse:
        samples = np.arange(traces.shape[1])
        shifts = np.array([-np.interp(samples, np.maximum.accumulate(samples + row), row) for row in shifts])
    lags = np.arange(1 - (half := 1 if linear else 6), half + 1) - np.linspace(0, 1, 1025)[:, None]
    table = 1 - np.abs(lags) if linear else np.sinc(lags) * np.i0(6 * np.sqrt(1 - (lags / half) ** 2))
    moved = np.empty(traces.shape, np.float32)
    rows = (np.require(values, np.float32, ["C", "W"]) for values in (traces, shifts))
    interpolate(*rows, (table / table.sum(1, keepdims=True)).astype(np.float32), moved)
    return moved


def apply_shift(
    volume: ArrayLike, shift: ArrayLike, time: Axis, *, inverse: bool = False, linear: bool = False
) -> Array:
    """Bring a volume from monitor time to baseline time, or back, as sfwarp4d does with shift=.

    Parameters
    ----------
    volume : array (..., time), any unit
        Traces or a property.
    shift : array that broadcasts to the volume, s
        The time shift against baseline time, from `warp`.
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
        The second, on the same grid.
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
        `(shift, strain, aligned)`, each shaped as the baseline.
    """
    time, surveys = in_seconds(time), [np.asarray(survey, np.float32) for survey in (baseline, monitor)]
    shape = surveys[0].shape
    if shape != surveys[1].shape or shape[-1:] != (time.n,) or len(shape) > 3:
        raise QscatterError(f"the surveys, shaped {shape} and {surveys[1].shape}, must be alike and end in ({time})")
    rows = surveys[0].reshape(-1, time.n)
    samples = min(WarpSettings.maxshift, time.n / 4) if maxshift is None else maxshift / time.d
    warper = Warper(
        WarpSettings(samples, strains, stiffness, ([*rect, 1][0], [*rect, 1, 1][1])), rows[:: 1 + len(rows) // 1000]
    )
    first, second = (survey.reshape((1, 1, *shape)[-3:]) for survey in surveys)
    zone = zone_samples(np.broadcast_to(top, shape[:-1]), np.broadcast_to(base, shape[:-1]), time)
    shifts = warper.shifts(first, second, zone, thread_count()).reshape(shape)
    if clipped := warper.clipped(shifts):
        warn(f"{clipped} of {shifts.size} shifts reach maxshift={samples * time.d:g} s")
    return Warped(shifts * time.d, np.gradient(shifts, axis=-1), apply_shift(surveys[1], shifts * time.d, time))
