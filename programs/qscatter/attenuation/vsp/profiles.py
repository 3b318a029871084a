"""From t* at each level to 1/Q against depth: by the paper's smoothing, or by a fit to given layers.

An interval's 1/Q is the step in t* over the step in time. Errors come from the noise and from the scatter about the
profile, which also holds what upgoing waves and thin beds add; neighbouring levels share part of it: at least
`mixed` levels count as one, where a filter has mixed them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qscatter.attenuation.vsp.spectra import excess_over_peers
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.constant_q import time_in_layers
from qscatter.signal.fits import correlation_length, student95

_STRAY = 12  # squared residual over variance (3.5 standard deviations) beyond which a level is a stray
_VARIANCE_PASSES = 20
_REWEIGHTINGS = 3  # of the fit to layers
_FEWEST_IN_INNER_LAYER = 2  # levels; its neighbours hold both of its ends
_FEWEST_IN_END_LAYER = 3
_BOUNDARY_TOLERANCE = 1.0  # m


class Profile(NamedTuple):
    loss: Array  # 1/Q at each level
    error: Array  # half-width of its 95% interval
    tstar: Array  # smoothed, or fitted
    time: Array  # smoothed alike


class ShotCurve(NamedTuple):
    """One shot's t* at its levels, downwards, for a vertical ray."""

    depths: Array  # m
    times: Array  # s
    tstar: Array  # s
    variances: Array  # of t*
    mixed: float  # levels that count as one


def _running_mean(weights: Array, points: int) -> Any:
    """The sparse matrix of a weighted running mean, whose window shortens at the ends."""
    from scipy.sparse import diags_array

    count = len(weights)
    reach = min(points // 2, count - 1)
    lags = np.arange(-reach, reach + 1)
    ones = diags_array([np.ones(count - abs(lag)) for lag in lags], offsets=lags, format="csr")
    return diags_array(1 / (ones @ weights)) @ ones @ diags_array(weights)


def _differences(count: int) -> Any:
    """The sparse matrix of the level below less the level above; at an end, the level itself stands in."""
    from scipy.sparse import csr_array

    rows = np.arange(count)
    below = np.minimum(rows + 1, count - 1)
    above = np.maximum(rows - 1, 0)
    return csr_array((np.repeat([1.0, -1.0], count), (np.tile(rows, 2), np.concatenate([below, above]))))


def _total_variances(residuals: Array, variances: Array, share: float) -> Array:
    """Variances that account for the residuals, which keep `share` of the noise. A stray level gets its own."""
    squares = residuals**2 / share
    # Find the variance that all levels have beyond their noise, as a weighted mean of the squares' excess.
    extra = 0.0
    for _ in range(_VARIANCE_PASSES):
        total = variances + extra
        excess = np.minimum(squares, _STRAY * total) - variances
        extra = max(0.0, float(np.average(excess, weights=1 / total**2)))
    return np.maximum(variances + extra, squares / _STRAY)


def _coverage(residuals: Array, variances: Array, freedom: float, mixed: float) -> float:
    """What turns standard errors, found for independent levels with these variances, into 95% half-widths."""
    scaled = residuals / np.sqrt(variances)
    # Where `correlated` levels count as one, each fitted parameter absorbs that many, and variances grow as much.
    correlated = max(correlation_length(scaled), mixed)
    parameters = len(scaled) - freedom
    levels_left = max(len(scaled) - parameters * correlated, freedom / 4, 1.0)
    variance_factor = correlated * (scaled @ scaled) / levels_left
    return float(student95(levels_left / correlated) * np.sqrt(variance_factor))


def smoothed_profile(
    times: Array, tstar: Array, variances: Array, first: int, second: int, mixed: float = 1.0
) -> Profile:
    """Running means over `first`, then `second` levels. Times are smoothed too, so a constant Q holds to the ends.

    A level that is much poorer than its neighbours counts for less in the first mean.
    """
    count = len(times)
    smooth_once = _running_mean(1 / excess_over_peers(variances), min(first, count - 2))
    smooth_twice = _running_mean(np.ones(count), min(second, count - 2)) @ smooth_once

    # 1/Q = dt* / dt, where both steps are the same linear map of the levels' values.
    step = _differences(count) @ smooth_twice
    time_steps = step @ times
    time_steps = np.where(time_steps > 0, time_steps, np.nan)
    loss = step @ tstar / time_steps

    # The residuals are what the local line through the smoothed values leaves.
    residuals = tstar - smooth_twice @ tstar - np.nan_to_num(loss) * (times - smooth_twice @ times)
    # Real changes of Q leave slow swings in the residuals, which are not noise.
    for _ in range(2):
        residuals -= smooth_twice @ residuals
    freedom = max(count - 2 - 2 * smooth_twice.trace(), 1.0)
    variances = _total_variances(residuals, variances, freedom / count)

    # var(dt*) = sum over levels of coefficient^2 var(t*).
    standard_error = np.sqrt(step.power(2) @ variances) / time_steps
    error = _coverage(residuals, variances, freedom, mixed) * standard_error

    # Where the levels scatter more than they do along the well as a whole, the bar grows with them.
    scatter = residuals**2 / variances
    error *= np.sqrt(np.maximum(smooth_twice @ scatter / (scatter.mean() + 1e-300), 1))
    return Profile(loss=loss, error=error, tstar=smooth_once @ tstar, time=smooth_once @ times)


def jointly_smoothed_profile(curves: Sequence[ShotCurve], first: int, second: int) -> Profile:
    """At the first shot's levels, the mean of the shots' 1/Q, each weighted by one over the square of its error."""
    profiles = [smoothed_profile(each.times, each.tstar, each.variances, first, second, each.mixed) for each in curves]
    if len(curves) == 1:
        return profiles[0]
    depths = curves[0].depths
    total = np.zeros(len(depths))
    precision = np.zeros(len(depths))
    for curve, profile in zip(curves, profiles, strict=True):
        loss = np.interp(depths, curve.depths, profile.loss, left=np.nan, right=np.nan)
        weights = np.interp(depths, curve.depths, profile.error) ** -2
        known = np.isfinite(loss * weights)
        total[known] += (weights * loss)[known]
        precision[known] += weights[known]
    precision[precision == 0] = np.nan
    return profiles[0]._replace(loss=total / precision, error=precision**-0.5)


def _inner_boundaries(depths: Array, boundaries: Array) -> Array:
    """The boundaries among the levels, downwards. There may be none if they enclose the levels, or are just one."""
    top = depths.min()
    bottom = depths.max()
    inner = np.unique(boundaries[(boundaries > top) & (boundaries < bottom)])
    enclosing = boundaries.min() <= top + _BOUNDARY_TOLERANCE and boundaries.max() >= bottom - _BOUNDARY_TOLERANCE
    if not len(inner) and not enclosing and len(boundaries) > 1:
        raise QscatterError(f"no layer boundary lies among the levels, which run from {top:g} to {bottom:g} m")
    return inner


def _resolved_layers(counts: Array, inner: Array) -> Array:
    """Which layers have enough levels for a Q. Only the two at the ends may lack them."""
    thin = np.flatnonzero(counts[1:-1] < _FEWEST_IN_INNER_LAYER)
    if len(thin):
        where = f"the layer from {inner[thin[0]]:g} to {inner[thin[0] + 1]:g} m"
        raise QscatterError(f"there are too few levels for {where}: merge layers")
    if counts.sum() < len(counts) + 3:
        raise QscatterError("there are too few levels for so many layers: merge layers")
    resolved = counts >= _FEWEST_IN_END_LAYER
    resolved[1:-1] = True
    return resolved


def _time_in_layers(curve: ShotCurve, inner: Array) -> Array:
    """The time spent in each layer between the shot's top level and each level, as (level, layer)."""
    boundary_times = np.interp(inner, curve.depths, np.maximum.accumulate(curve.times))
    return time_in_layers(curve.times, boundary_times, start=curve.times[0]).T


def jointly_layered_profile(curves: Sequence[ShotCurve], boundaries: Array) -> Profile:
    """One Q between each pair of boundaries, with t* continuous, at the first shot's levels.

    An end layer of under three levels gets NaN.
    """
    depths = np.concatenate([curve.depths for curve in curves])
    tstar = np.concatenate([curve.tstar for curve in curves])
    variances = np.concatenate([curve.variances for curve in curves])
    shot = np.repeat(np.arange(len(curves)), [len(curve.depths) for curve in curves])
    inner = _inner_boundaries(depths, boundaries)
    layer = np.searchsorted(inner, depths, "right")
    resolved = _resolved_layers(np.bincount(layer, minlength=len(inner) + 1), inner)

    # t*_i = sum over layers k of (time spent in k on the way to level i) / Q_k, plus a constant for each shot.
    design = np.c_[np.vstack([_time_in_layers(curve, inner) for curve in curves]), np.eye(len(curves))[shot]]
    freedom = len(tstar) - design.shape[1]

    # Weighted least squares, with each shot's weights renewed from its own residuals.
    total_variances = variances.copy()
    for fit in range(_REWEIGHTINGS + 1):
        deviations = np.sqrt(total_variances)
        inverse = np.linalg.pinv(design / deviations[:, None])
        solution = inverse @ (tstar / deviations)
        residuals = tstar - design @ solution
        if fit < _REWEIGHTINGS:
            for number in range(len(curves)):
                own = shot == number
                total_variances[own] = _total_variances(residuals[own], variances[own], freedom / len(tstar))
    mixed = max(curve.mixed for curve in curves)
    errors = _coverage(residuals, total_variances, freedom, mixed) * np.linalg.norm(inverse, axis=1)

    layer_loss = np.where(resolved, solution[: len(resolved)], np.nan)
    layer_error = np.where(resolved, errors[: len(resolved)], np.nan)
    first = shot == 0
    return Profile(
        loss=layer_loss[layer[first]],
        error=layer_error[layer[first]],
        tstar=design[first] @ solution,
        time=curves[0].times,
    )
