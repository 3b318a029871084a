"""From t* at each level to 1/Q against depth: by the paper's smoothing, or by a fit to given layers.

An interval's 1/Q is the step in t* over the step in time. Errors come from the noise and from the scatter about the
profile, which also holds what upgoing waves and thin beds add; neighbouring levels share part of it: at least
`mixed` levels count as one, where a filter has mixed them.
"""

from typing import Any, NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.fits import correlation_length, student95


class Profile(NamedTuple):
    loss: Array  # 1/Q at each level
    error: Array  # half-width of its 95% interval
    tstar: Array  # smoothed, or fitted
    time: Array  # smoothed alike


def _running_mean(count: int, points: int) -> Any:
    from scipy.sparse import diags_array

    lags = np.arange(-min(points // 2, count - 1), min(points // 2, count - 1) + 1)
    ones = diags_array([np.ones(count - abs(lag)) for lag in lags], offsets=lags, format="csr")
    return diags_array(1 / ones.sum(1)) @ ones


def _spreads(residuals: Array, variances: Array, share: float) -> Array:
    """Variances that account for the residuals, which keep `share` of the noise. A stray level gets its own."""
    squares, extra = residuals**2 / share, 0.0
    for _ in range(20):
        weights = 1 / (variances + extra) ** 2
        extra = max(0.0, float(np.average(np.minimum(squares, 12 * (variances + extra)) - variances, weights=weights)))
    return np.maximum(variances + extra, squares / 12)


def _coverage(residuals: Array, variances: Array, freedom: float, mixed: float) -> float:
    """What turns standard errors, found for independent levels with these variances, into 95% half-widths."""
    scaled = residuals / np.sqrt(variances)
    length = max(correlation_length(scaled), mixed)
    used = len(scaled) - freedom
    left = max(len(scaled) - used * length, freedom / 4, 1.0)
    return float(student95(left / length) * np.sqrt(length * (scaled @ scaled) / left))


def smoothed_profile(
    times: Array, tstar: Array, variances: Array, first: int, second: int, mixed: float = 1.0
) -> Profile:
    """Running means over `first`, then `second` levels. Times are smoothed too, so a constant Q holds to the ends."""
    from scipy.sparse import csr_array

    count = len(times)
    near = _running_mean(count, min(first, count - 2))
    wide = _running_mean(count, min(second, count - 2)) @ near
    rows = np.arange(count)
    ends = np.minimum(rows + 1, count - 1), np.maximum(rows - 1, 0)
    steps = csr_array((np.repeat([1.0, -1.0], count), (np.tile(rows, 2), np.concatenate(ends)))) @ wide
    intervals = steps @ times
    intervals = np.where(intervals > 0, intervals, np.nan)
    loss = steps @ tstar / intervals
    residuals = tstar - wide @ tstar - np.nan_to_num(loss) * (times - wide @ times)
    # Real changes of Q leave slow swings in the residuals, which are not noise.
    for _ in range(2):
        residuals -= wide @ residuals
    freedom = max(count - 2 - 2 * wide.trace(), 1.0)
    variances = _spreads(residuals, variances, freedom / count)
    error = _coverage(residuals, variances, freedom, mixed) * np.sqrt(steps.power(2) @ variances) / intervals
    return Profile(loss, error, near @ tstar, near @ times)


def layered_profile(
    depths: Array, times: Array, tstar: Array, variances: Array, boundaries: Array, mixed: float = 1.0
) -> Profile:
    """One Q between each pair of boundaries, with t* continuous. An end layer of under three levels gets NaN."""
    inner = np.unique(boundaries[(boundaries > depths[0]) & (boundaries < depths[-1])])
    if (
        not len(inner)
        and not (boundaries.min() <= depths[0] + 1 and boundaries.max() >= depths[-1] - 1)
        and len(boundaries) > 1
    ):
        raise QscatterError(
            f"no layer boundary lies among the levels, which run from {depths[0]:g} to {depths[-1]:g} m"
        )
    layer = np.searchsorted(inner, depths, "right")
    counts = np.bincount(layer, minlength=len(inner) + 1)
    if (thin := np.flatnonzero(counts[1:-1] < 2)).size or len(depths) < len(counts) + 3:
        where = f"the layer from {inner[thin[0]]:g} to {inner[thin[0] + 1]:g} m" if thin.size else "so many layers"
        raise QscatterError(f"there are too few levels for {where}: merge layers")
    knots = np.r_[-np.inf, np.interp(inner, depths, np.maximum.accumulate(times)), np.inf]
    design = np.c_[times[:, None].clip(knots[:-1], knots[1:]), np.ones(len(times))]
    design[:, :-1] -= design[0, :-1].copy()
    freedom, spreads = len(times) - design.shape[1], variances
    for step in range(4):
        inverse = np.linalg.pinv(design / np.sqrt(spreads)[:, None])
        solution = inverse @ (tstar / np.sqrt(spreads))
        residuals = tstar - design @ solution
        if step < 3:
            spreads = _spreads(residuals, variances, freedom / len(times))
    error = _coverage(residuals, spreads, freedom, mixed) * np.linalg.norm(inverse, axis=1)
    known = np.where((counts >= 3) | ((np.arange(len(counts)) > 0) & (np.arange(len(counts)) < len(inner))), 1, np.nan)
    return Profile((solution[:-1] * known)[layer], (error[:-1] * known)[layer], design @ solution, times)
