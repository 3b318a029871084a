"""Interval Q set against logs: upscaling, regressions, drift and the ratio of Qp to Qs."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.signal.axes import Array
from qscatter.signal.fits import fit_line


def mavko_ratio(vpvs: ArrayLike) -> Array:
    """Qs over Qp for cracked rock (Mavko and others 2005, equation 5 of Zhang and Stewart)."""
    ratio = np.square(vpvs)
    return (ratio - 2) ** 2 * (3 * ratio - 2) / (4 * (ratio - 1) * ratio)


def _window_means(depths: Array, values: Array, tops: Array, bases: Array) -> Array:
    """NaN for a window in which under half of the samples are known."""
    known = np.isfinite(values)
    sums, counts = (np.r_[0, np.cumsum(part)] for part in (np.where(known, values, 0), known))
    first, last = np.searchsorted(depths, tops), np.searchsorted(depths, bases)
    count = counts[last] - counts[first]
    return (sums[last] - sums[first]) / np.where((count > 0) & (2 * count >= last - first), count, np.nan)


def upscale(depths: Array, curves: Mapping[str, Array], tops: Array, bases: Array) -> dict[str, Array]:
    """Means of logs over windows of depth. Velocities are Backus averages, and ratios and impedances follow them."""

    def mean(values: Array) -> Array:
        return _window_means(depths, values, tops, bases)

    upscaled = {name: mean(values) for name, values in curves.items()}
    density = np.where(
        np.isfinite(curves["RHO"]), curves["RHO"], np.nan_to_num(np.nanmedian(np.r_[curves["RHO"], 2300]))
    )
    for name, impedance in (("VP", "IP"), ("VS", "IS")):
        upscaled[name] = (mean(1 / (density * curves[name] ** 2)) * mean(density + 0 * curves[name])) ** -0.5
        upscaled[impedance] = upscaled[name] * upscaled["RHO"]
    upscaled["VPVS"] = upscaled["VP"] / upscaled["VS"]
    return upscaled


class Regression(NamedTuple):
    slope: float
    error: float  # half-width of the slope's 95% interval
    intercept: float
    correlation: float
    independent: float  # how many windows that do not overlap the points make up


def regress(x: Array, y: Array, tops: Array, bases: Array) -> Regression | None:
    """A line through values for windows of depth. Windows that overlap share their errors in proportion."""
    known = np.flatnonzero(np.isfinite(x + y))
    known = known[:: 1 + len(known) // 400]
    x, y, tops, bases = x[known], y[known], tops[known], bases[known]
    if len(np.unique(x)) < 3 or not np.ptp(y):
        return None
    overlap = (np.minimum.outer(bases, bases) - np.maximum.outer(tops, tops)).clip(0)
    shared = overlap / np.sqrt(np.outer(bases - tops, bases - tops))
    line = fit_line(x, y, shared)
    return Regression(
        float(line.slope), float(line.error), float(line.intercept), np.corrcoef(x, y)[0, 1], np.sum(1 / shared.sum(1))
    )


def drift(
    levels: Array, times: Array, q: Array, depths: Array, velocity: Array, sonic: float, seismic: float
) -> tuple[Array, Array]:
    """The VSP's vertical time less the sonic log's, and what Q predicts: about dt ln(sonic / seismic) / (pi Q).

    Levels run downwards and `sonic` and `seismic` are frequencies. Both drifts count from the first level that the
    log covers, and leave out intervals in which it has gaps.
    """
    known = np.isfinite(velocity)
    if not known.any():
        return np.full(len(levels), np.nan), np.full(len(levels), np.nan)
    middles = np.diff(depths) * (1 / velocity[1:] + 1 / velocity[:-1]) / 2
    logged, covered = (
        np.diff(np.interp(levels, depths, np.r_[0, np.nancumsum(part)]))
        for part in (middles, np.diff(depths) + 0 * middles)
    )
    share, steps = covered / np.diff(levels), np.diff(times)
    loss = (1 / q[1:] + 1 / q[:-1]) / 2
    usable = (share > 0.8) & np.isfinite(loss)
    parts = steps - logged / share.clip(0.8), steps * (1 - (seismic / sonic) ** (np.arctan(loss) / np.pi))
    inside = np.where(np.r_[usable, False] | np.r_[False, usable], 1, np.nan)
    observed, predicted = (np.r_[0, np.cumsum(np.where(usable, part, 0))] * inside for part in parts)
    return observed, predicted
