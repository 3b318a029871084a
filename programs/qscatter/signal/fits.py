"""Straight-line fits and their confidence intervals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.signal.axes import Array

_LAGS_PER_ROOT = 1.2  # lags of an autocorrelation that are summed, over the root of the number of points


def student95(freedom: ArrayLike) -> Array:
    """Standard errors in the half-width of a 95% interval, for a variance with these degrees of freedom."""
    from scipy.special import stdtrit

    return np.asarray(stdtrit(np.maximum(freedom, 1.0), 0.975))


def slope_weights(x: Array, weights: Array | None = None) -> Array:
    """The coefficients whose dot product with y is the weighted least-squares slope."""
    weights = np.ones_like(x) if weights is None else weights
    centred = x - (weights * x).sum(-1, keepdims=True) / weights.sum(-1, keepdims=True)
    return weights * centred / (weights * centred**2).sum(-1, keepdims=True)


class Line(NamedTuple):
    slope: Array
    intercept: Array
    error: Array  # half-width of the slope's 95% interval


def fit_line(x: Array, y: Array, correlation: Array | None = None) -> Line:
    """Fit a line to the last axis of `y`.

    `correlation` is the correlation matrix of the points' errors. Neighbouring points of a padded or smoothed
    spectrum share their errors, and the interval then rests on the few degrees of freedom that are really there.
    """
    coefficients = slope_weights(x)
    slope = y @ coefficients.astype(y.dtype)
    intercept = y.mean(-1) - slope * float(x.mean())
    residual = y - intercept[..., None] - slope[..., None] * x.astype(y.dtype)
    # For errors of unit variance: the slope's variance, and the sum of squared residuals to be expected.
    if correlation is None:
        slope_variance = coefficients @ coefficients
        expected_misfit = freedom = len(x) - 2.0
    else:
        # With H the fit's hat matrix and C the correlation, the residuals' covariance has the trace of (I - H) C.
        unexplained = correlation - correlation.mean(0) - np.outer(x - x.mean(), coefficients @ correlation)
        slope_variance = coefficients @ correlation @ coefficients
        expected_misfit = np.trace(unexplained)
        freedom = expected_misfit**2 / np.sum(unexplained * unexplained.T)  # Satterthwaite (1946)
    misfit = np.einsum("...f,...f", residual, residual)
    variance_per_misfit = slope_variance / expected_misfit if expected_misfit > 0 else np.nan
    return Line(slope, intercept, error=student95(freedom) * np.sqrt(misfit * variance_per_misfit))


def local_slopes(x: Array, y: Array, points: int) -> Array:
    """The slope of a line through the `points` samples around each one; the window stays whole at the ends."""
    points = min(max(points, 2), len(x))
    starts = (np.arange(len(x)) - points // 2).clip(0, len(x) - points)
    index = starts[:, None] + np.arange(points)
    return (slope_weights(x[index]) * y[index]).sum(1)


def correlation_length(residuals: Array) -> float:
    """How many neighbouring residuals count as one: their autocorrelation, summed under a triangle."""
    lags = np.arange(1, max(2, round(np.sqrt(len(residuals)) * _LAGS_PER_ROOT)))
    products = np.array([residuals[lag:] @ residuals[:-lag] for lag in lags])
    autocorrelation = products / (residuals @ residuals + 1e-300)
    # Bartlett's triangle keeps the sum from going negative.
    weights = 1 - lags / (len(lags) + 1)
    return float(1 + 2 * weights @ autocorrelation)
