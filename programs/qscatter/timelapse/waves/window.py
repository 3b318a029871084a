"""The stretch of a baseline and monitor that is fitted: hung from the reservoir's base, and whitened.

Times here count from the reservoir's base on the baseline, trace by trace, which takes out the relief. Lengths of time
are mostly in periods of the dominant frequency, so that nothing depends on the survey's band.
"""

from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array, Axis
from qscatter.signal.resampling import advance
from qscatter.signal.smoothing import smooth, triangle
from qscatter.signal.spectra import fast_length
from qscatter.signal.windows import ramp
from qscatter.timelapse.waves.grid import Grid

# In periods:
FITTED_PERIODS = 5.5  # fitted below the deepest delay
_LEAD_IN = 1.8  # of the baseline above the base, whose reflections a delay brings into the window
_LEAD_OUT = 1.5
_GUARD = 0.9  # of zeros, into which delayed energy can wrap
_TAPER = 1.0
_GAP = 0.75  # left out below the delayed base: steam changes that reflection, and the screens do not reflect
_MASK_TAPER = 0.6
_DEPTH_STEP = 1.6  # between the depths that reflect
_SAMPLE_STEP = 0.16
# In dominant frequencies:
_HIGHEST = 2.4
_HIGH_TAPER = 0.5
_LOW_TAPER = 0.67  # Without this cut, the long tail of the chamber's own base reflection reaches the window.
_WHITENING_FLOOR = 0.03  # of the peak power
_RESTORING_FLOOR = 0.1  # of the whitening's least gain within the band
# The sine of the dip at which the image of a plane wave is half muted. Steeper than that lie the tails that a limited
# aperture leaves of the chambers' own reflections. A stack cancels those, and keeps its steep dips, which tell what was
# scattered from what was lost.
_STEEPEST_DIP = 0.33


class Pair(NamedTuple):
    """One stack of each survey, as (line, trace, time)."""

    baseline: Array
    monitor: Array


class Reservoir(NamedTuple):
    """Baseline times in s, as (line, trace). NaN marks a trace with no pick."""

    top: Array
    base: Array

    @property
    def thickness(self) -> float:
        return float(np.nanmedian(self.base - self.top))


def hang(traces: Array, time: Axis, base: Array, relative: Axis) -> Array:
    """Traces resampled at the times `relative` to the base, as (time, line, trace); zero off the record."""
    first = (np.nan_to_num(base, nan=time.o) + relative.o - time.o) / time.d
    length = fast_length(time.n + 2 * relative.n)
    moved = advance(traces.reshape(-1, time.n), first.ravel(), length)[:, : relative.n]
    return moved.T.reshape(relative.n, *base.shape).astype(np.float32)


def _along_time(values: Array) -> Array:
    return values[:, None, None]


def usual_length(period: float, largest_delay: float) -> float:
    """How far below the base the fit reaches, in s."""
    return FITTED_PERIODS * period + max(largest_delay, period / 2)


class Window:
    """What all the stacks of a tile share: the grid, the times and frequencies, and the transforms between them."""

    def __init__(self, grid: Grid, time: Axis, reservoir: Reservoir, period: float, length: float) -> None:
        length = min(length, float(np.nanmax(time.last - reservoir.base)))
        self.grid = grid
        self.period = period
        self.length = length
        self.times = np.arange(0, length, _SAMPLE_STEP * period)
        depth_count = max(2, round(length / (_DEPTH_STEP * period)))
        self.depths = (np.arange(depth_count) + 0.5) * length / (depth_count + 0.3)
        self.recorded = grid.pad(np.nan_to_num(time.last - reservoir.base))  # s of record below the base

        # The segment that is transformed has the sample interval of the data.
        duration = length + (_LEAD_IN + _LEAD_OUT) * period
        self.segment = Axis(round(duration / time.d), -_LEAD_IN * period, time.d)
        self.cycle = duration + _GUARD * period
        self.highest = min(_HIGHEST / period, 0.5 / time.d)
        self.frequencies = np.arange(1, int(self.highest * self.cycle) + 1) / self.cycle

        # Hanging the traces flattens their dips, which waves must still feel. These phases put the relief back.
        base = grid.pad(np.nan_to_num(reservoir.base - np.nanmedian(reservoir.base)))
        base = _fill_dead(base[None], grid.pad(np.isfinite(reservoir.base)), grid)[0]
        relief = np.where(grid.real_traces, base, grid.smooth(base, grid.padding / 6))
        self.relief = np.exp(-2j * np.pi * _along_time(self.frequencies) * relief).astype(np.complex64)

    def shares(self, times: Array) -> Array:
        """How each time is shared among the depths, as (depth, time). The shares sum to one."""
        return np.array([np.interp(times, self.depths, peak) for peak in np.eye(len(self.depths))], np.float32)

    def spectra(self, segments: Array, weights: Array | float = 1.0) -> Array:
        """(frequency, line, trace) from segments (time, line, trace), under their end tapers and these weights."""
        times = self.segment.values
        edge = _TAPER * self.period
        taper = weights * ramp((times - times[0]) / edge) * ramp((times[-1] - times) / edge)
        kernel = np.exp(-2j * np.pi * self.frequencies[:, None] * times) * taper * self.segment.d
        return np.tensordot(kernel.astype(np.complex64), segments, 1)

    def synthesis(self, response: Array, times: Array | None = None) -> Array:
        """The matrix (time, frequency) whose product with spectra has the filtered samples as its real part."""
        times = self.times if times is None else times
        return (np.exp(2j * np.pi * times[:, None] * self.frequencies) * response * 2 / self.cycle).astype(np.complex64)

    def mask(self, delay: Array, times: Array | None = None) -> Array:
        """Weights (time, line, trace) that open below the delayed base and close at the window's or record's end."""
        times = _along_time(self.times if times is None else times)
        edge = _MASK_TAPER * self.period
        end = np.minimum(self.length, self.recorded - edge)
        return (ramp((times - delay - _GAP * self.period) / edge) * ramp((end - times) / edge)).astype(np.float32)


class Stack:
    """The spectra of one matched pair in a window, whitened and scaled to a baseline of unit RMS."""

    def __init__(
        self, window: Window, pair: Pair, time: Axis, reservoir: Reservoir, velocity: float, plane_wave: bool
    ) -> None:
        grid = window.grid
        live = pair.baseline.any(-1) & pair.monitor.any(-1) & np.isfinite(reservoir.top + reservoir.base)
        self.live = grid.pad(live) & grid.real_traces
        baseline, monitor = (grid.pad(hang(traces, time, reservoir.base, window.segment)) for traces in pair)
        baseline = _fill_dead(baseline, grid.pad(live), grid)
        monitor = _fill_dead(monitor, grid.pad(live), grid)

        self.whitening = self._whitening(window, window.spectra(baseline)[:, self.live])
        fitted = np.tensordot(window.synthesis(self.whitening), window.spectra(baseline), 1).real
        self.whitening /= np.sqrt(np.mean(fitted[:, self.live] ** 2))
        whitening = _along_time(self.whitening).astype(np.float32)

        self._dip_filter = None
        if plane_wave:
            # An image dips by the angle whose sine is kx / (2 k).
            dip_sine = np.hypot(*grid.wavenumbers) * velocity / (4 * np.pi * _along_time(window.frequencies))
            self._dip_filter = ramp((1 - dip_sine / _STEEPEST_DIP) * 2 + 0.5).astype(np.float32)
        self.baseline = self.without_steep_dips(window.spectra(baseline) * whitening, grid)
        self.monitor = self.without_steep_dips(window.spectra(monitor) * whitening, grid)
        # The baseline is whitened before it is shared among the depths, so that the parts sum to it exactly.
        times = window.segment.values
        whitened = np.tensordot(window.synthesis(self.whitening, times), window.spectra(baseline), 1).real
        self.reflections = np.array([window.spectra(whitened, share) for share in window.shares(times)])

    def without_steep_dips(self, spectra: Array, grid: Grid) -> Array:
        if self._dip_filter is None:
            return spectra
        return grid.inverse(grid.transform(spectra) * self._dip_filter)

    @staticmethod
    def _whitening(window: Window, spectra: Array) -> Array:
        """What the screens cannot explain grows with the signal, so each frequency gets about the same weight."""
        power = smooth(np.mean(np.abs(spectra).astype(float) ** 2, 1), [triangle(3)])
        frequencies = window.frequencies * window.period
        highest = window.highest * window.period
        passed = ramp(frequencies / _LOW_TAPER) * ramp((highest - frequencies) / _HIGH_TAPER)
        return passed / np.sqrt(power / power.max() + _WHITENING_FLOOR)

    @property
    def restoring(self) -> Array:
        """The gain that gives whitened spectra the data's own colour and level again, within the band."""
        floor = _RESTORING_FLOOR * np.median(self.whitening)
        return self.whitening / (self.whitening**2 + floor**2)


def _fill_dead(segments: Array, live: Array, grid: Grid) -> Array:
    """Dead traces take their nearest live neighbour's samples: a gap in a reflector would diffract."""
    if live.all():
        return segments
    from scipy.ndimage import distance_transform_edt

    lines, traces = distance_transform_edt(~live, grid.spacing, return_distances=False, return_indices=True)
    return segments[:, lines, traces]
