"""Shadows: the t* of an interval against that at other traces, from the high frequencies that are missing below it.

Absorption dims every reflection under it, whereas tuning changes only the interval's own. So long windows that leave
the interval out tell the two apart.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.shadow_spectra import ShadowSettings, ShadowSpectra, Slopes
from qscatter.errors import QscatterError, warn
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.fits import correlation_length, student95
from qscatter.signal.radii import checked_radii
from qscatter.signal.smoothing import smooth, triangle

__all__ = ["Shadow", "q_shadow"]

DEFAULT_RADIUS = 3  # traces
_SIGMAS_PER_MEDIAN = 1.4826  # a normal distribution's standard deviation over its median absolute value
_ANOMALOUS = 2.0  # standard deviations from the background, beyond which a trace has no say in it
_BACKGROUND_EFFICIENCY = 0.3  # against a mean: 0.47 for that cut-off, with a third of the traces anomalous
_LEAST_SAY = 1e-3  # the floor of the biweight, before it is squared
_BACKGROUND_PASSES = 14
_NARROWING = 0.7  # of the cut-off, at each pass
_SMALLEST_TSTAR = 1e-12  # s, which stands in for a scatter of zero
_CORRELATION_TRACES = 4000  # along which the geology's correlation length is measured
_FULL_WEIGHT = 90  # percentile of the positive t* from which an attribute keeps its whole value


class Shadow(NamedTuple):
    """Maps with one value for each trace, and NaN at dead traces and missing picks.

    Parameters
    ----------
    tstar : array (...), s
        The interval's two-way t* less that of the reference. It is positive where more is absorbed.
    error : array (...), s
        Half-width of its 95% interval, from the noise and from beds that change along the survey.
    band : (float, float), Hz
        The frequencies that were used.
    """

    tstar: Array
    error: Array
    band: tuple[float, float]


def q_shadow(
    traces: ArrayLike,
    time: Axis,
    top: ArrayLike,
    base: ArrayLike,
    *,
    reference: ArrayLike | None = None,
    background: int = 0,
    rect: Sequence[int] = (DEFAULT_RADIUS, DEFAULT_RADIUS),
    above: float | None = None,
    below: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    threads: int | None = None,
) -> Shadow:
    """How much more an interval absorbs at each trace than elsewhere, as `sfqshadow` measures it.

    Parameters
    ----------
    traces : array (..., time), any unit
        A line or a cube.
    time : Axis, s or ms
        The time axis of the traces.
    top, base : float or array (...), s
        The interval. The upper window ends at `top`, and the lower one starts at `base`.
    reference : array (...), no unit, default None
        True or not zero at the traces whose mean t* counts as zero. None takes the survey's typical trace.
    background : int, traces, default 0
        If not zero, each trace is measured against the typical one within this radius.
    rect : sequence of int, traces, default (3, 3)
        Radii over which the spectra are smoothed along axes 2 and 3, which is from the array's last but one backwards.
    above, below : float, s, default None
        Lengths of the windows; None takes 0.4 s, or as much as the record holds.
    fmin, fmax : float, Hz, default None
        Ends of the band; None takes those of the signal in both windows.
    threads : int, no unit, default None
        Threads to use; None takes OMP_NUM_THREADS, else every core.

    Returns
    -------
    Shadow
        `(tstar, error, band)`.
    """
    time = in_seconds(time)
    data = np.asarray(traces, np.float32)
    if data.shape[-1:] != (time.n,):
        raise QscatterError(f"the traces, shaped {data.shape}, must end in the axis ({time})")
    grid = data.shape[:-1]
    shape = map_shape(grid)
    radii = [*checked_radii(rect, "rect"), 1, 1][:2]
    check_background(background, has_reference=reference is not None)
    horizons = [on_traces(values, grid, name).reshape(shape) for name, values in (("top", top), ("base", base))]
    if reference is not None:
        reference = on_traces(reference, grid, "reference").reshape(shape)

    settings = ShadowSettings(above=above, below=below, fmin=fmin, fmax=fmax)
    spectra = ShadowSpectra(settings, time, data.reshape(-1, time.n).__getitem__, *horizons)
    slopes = spectra.measure(np.arange(np.prod(shape)).reshape(shape), radii, threads)
    tstar, error = relative_tstar(slopes, reference, background)
    if gaps := int(np.isnan(tstar).sum()):
        warn(f"{gaps} of {tstar.size} traces are dead, muted or have no pick; they are NaN")
    return Shadow(tstar=tstar.reshape(grid), error=error.reshape(grid), band=spectra.band)


def map_shape(grid: Sequence[int]) -> tuple[int, int]:
    """The rows and columns of a line or cube whose traces are shaped `grid`."""
    sizes = [size for size in grid if size > 1]
    if len(sizes) > 2:
        raise QscatterError(f"the traces lie on {len(sizes)} axes: give a line or cube, by stacking or with one offset")
    rows, columns = [1, 1, *sizes][-2:]
    return rows, columns


def on_traces(values: ArrayLike, grid: Sequence[int], name: str) -> Array:
    try:
        return np.broadcast_to(np.asarray(values, float), grid)
    except ValueError:
        raise QscatterError(f"{name} must have one value for each trace, and they are shaped {tuple(grid)}") from None


def check_background(background: int, *, has_reference: bool) -> None:
    if not (isinstance(background, int | np.integer) and (background == 0 or background > 1)):
        raise QscatterError(f"background={background!r} must be a whole radius of 2 or more traces, or 0 for none")
    if background and has_reference:
        raise QscatterError("reference= and background= each set the zero of t*: give only one")


def relative_tstar(slopes: Slopes, reference: Array | None, background: int) -> tuple[Array, Array]:
    """t* against the reference area, the neighbours or the whole survey, and its 95% half-width, as (row, column)."""
    tstar = slopes.tstar.astype(float)
    live = np.isfinite(tstar)
    variance = _variance(slopes)
    lengths = _correlation_lengths(slopes)
    if reference is None:
        zero = _background(tstar, lengths, background)
        members = live
        efficiency = _BACKGROUND_EFFICIENCY
    else:
        members = live & (np.nan_to_num(reference) != 0)
        if not members.any():
            raise QscatterError("reference= holds no live trace with picks: choose another area")
        zero = tstar[members].mean()
        efficiency = 1.0

    # The zero is a mean of traces that share their geology with their neighbours, and has an error of its own.
    independent = max(1.0, efficiency * _independent_count(members, lengths, background))
    zero_variance = variance[members].mean() / independent
    # Each independent place gives two controls, from which the variance was found.
    freedom = 2 * _independent_count(live, lengths, 0)
    error = student95(freedom) * np.sqrt(variance + zero_variance)
    return (tstar - zero).astype(np.float32), error.astype(np.float32)


def shadow_weights(tstar: Array) -> Array:
    """For an attribute: zero where there is no shadow, and rising with t* to one under the strongest shadows."""
    tstar = np.where(np.isfinite(tstar), tstar, np.nan)
    positive = tstar[tstar > 0]
    full = np.percentile(positive, _FULL_WEIGHT) if positive.size else 1.0
    return np.clip(tstar / full, 0, 1).astype(np.float32)


def _variance(slopes: Slopes) -> Array:
    """The variance of t* at each trace, in s^2.

    Both halves of a window lie under the same shadow, so any t* between them is made by the beds and the noise. A half
    has twice the variance of the whole window, and the difference of two halves four times.
    """
    controls = [control - np.nanmedian(control) for control in (slopes.upper_control, slopes.lower_control)]
    from_controls = sum(float(np.nanmean(control**2)) for control in controls) / 4
    # The scatter about each trace's line says where the survey is worse than usual. It rests on few frequencies, and
    # so counts for half.
    local = slopes.misfit.astype(float) ** 2
    from_misfit = float(np.nanmean(local))
    relative = local / max(from_misfit, _SMALLEST_TSTAR**2)
    return max(from_controls, from_misfit) * (1 + relative) / 2


def _background(tstar: Array, lengths: Sequence[float], radius: int) -> Array:
    """The typical t* of the survey, or within `radius`. Anomalies are left out: they would draw even a median up."""

    def mean(weights: Array) -> Array:
        if not radius:
            return np.nansum(weights * tstar) / np.nansum(weights)
        kernels = [triangle(min(radius, 2 * size)) for size in reversed(tstar.shape)]
        return smooth(weights * tstar, kernels) / smooth(weights, kernels)

    # A broad anomaly stands out better once the geology's scatter is averaged down.
    steady = smooth(tstar, [triangle(round(length)) for length in reversed(lengths)])
    level = mean(np.where(np.isnan(tstar), np.nan, 1.0))
    # The cut-off starts wide and narrows, so that the level cannot settle on the flank of an anomaly.
    cutoff = float(np.nanmax(np.abs(steady - level)))
    for _ in range(_BACKGROUND_PASSES):
        deviation = steady - level
        spread = _SIGMAS_PER_MEDIAN * float(np.nanmedian(np.abs(deviation)))
        cutoff = max(_NARROWING * cutoff, _ANOMALOUS * spread, _SMALLEST_TSTAR)
        # Tukey's biweight. Its floor keeps a level where every neighbour is anomalous.
        level = mean(np.maximum(1 - (deviation / cutoff) ** 2, _LEAST_SAY) ** 2)
    return level


def _correlation_lengths(slopes: Slopes) -> list[float]:
    """How many neighbouring traces share their error, along each axis of the map."""
    control = slopes.upper_control + slopes.lower_control
    control = np.nan_to_num(control - np.nanmean(control)).astype(float)
    lengths = []
    for axis, size in enumerate(control.shape):
        along = np.moveaxis(control, axis, -1).ravel()
        along = along[along != 0][:_CORRELATION_TRACES]
        length = correlation_length(along) if len(along) > 2 else size
        lengths.append(float(np.clip(length, 1, size)))
    return lengths


def _independent_count(members: Array, lengths: Sequence[float], radius: int) -> float:
    """How many independent traces the `members` of a map are worth, or those of them within `radius`."""
    extents = [members.any(1).sum(), members.any(0).sum()]
    filled_share = members.sum() / np.prod(extents)
    if radius:
        extents = [min(extent, radius) for extent in extents]
    along_axes = [max(1.0, extent / length) for extent, length in zip(extents, lengths, strict=True)]
    return max(1.0, float(filled_share * np.prod(along_axes)))
