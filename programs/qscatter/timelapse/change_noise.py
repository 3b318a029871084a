"""The noise of the changes of P impedance and density, as a 2 by 2 covariance with impedance first."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis

# Standard deviations that keep the covariance of noise-free data invertible.
_LEAST_IMPEDANCE_NOISE = 1e3  # kg/m2/s
_LEAST_DENSITY_NOISE = 0.3  # kg/m3

_MEDIAN_MAGNITUDE = 0.6745  # of a standard Gaussian
# Of a Gaussian in two dimensions, the 97.5% that lie inside this chi-square have this share of its variance.
_INLIER_CHI_SQUARE = 7.38
_INLIER_VARIANCE = 0.905
_TRIMMING_PASSES = 6


def noise_covariance(impedance: Array, density: Array) -> Array:
    """The covariance about zero of the points that lie nearest to it, for data that are mostly of unchanged rock."""
    points = np.stack([impedance.ravel(), density.ravel()], axis=1).astype(float)
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        raise QscatterError("there is no finite sample from which to measure the noise")
    floor = np.diag([_LEAST_IMPEDANCE_NOISE, _LEAST_DENSITY_NOISE]) ** 2

    # Medians give a start that changed rock cannot move far. Each pass then measures the points inside the ellipse.
    spreads = np.median(np.abs(points), axis=0) / _MEDIAN_MAGNITUDE
    covariance = np.diag(spreads**2) + floor
    for _ in range(_TRIMMING_PASSES):
        chi_square = np.sum(points @ np.linalg.inv(covariance) * points, axis=1)
        inliers = points[chi_square < _INLIER_CHI_SQUARE]
        covariance = inliers.T @ inliers / (_INLIER_VARIANCE * max(len(inliers), 1)) + floor
    return covariance


def quiet_covariance(impedance: Array, density: Array, time: Axis | None, quiet: Sequence[float] | None) -> Array:
    """The noise of traces shaped (..., time) between the two `quiet` times or, without them, throughout."""
    if quiet is None or not len(quiet):
        return noise_covariance(impedance, density)
    if time is None or impedance.shape[-1:] != (time.n,):
        raise QscatterError("quiet= needs time=, the last axis of the changes")
    kept = (time.values >= min(quiet)) & (time.values <= max(quiet))
    return noise_covariance(impedance[..., kept], density[..., kept])


def stated_covariance(noise: ArrayLike) -> Array:
    """The covariance, given as itself or as two standard deviations and their correlation."""
    values = np.asarray(noise, float)
    if values.shape == (2, 2):
        return values
    if values.shape != (3,) or min(values[:2]) <= 0 or abs(values[2]) >= 1:
        raise QscatterError("noise= needs two positive standard deviations and a correlation between -1 and 1")
    impedance_spread, density_spread, correlation = values
    shared = correlation * impedance_spread * density_spread
    return np.array([[impedance_spread**2, shared], [shared, density_spread**2]])


def spreads_and_correlation(covariance: Array) -> tuple[float, float, float]:
    """The two standard deviations and their correlation, as `stated_covariance` takes them."""
    impedance_spread, density_spread = np.sqrt(np.diag(covariance))
    return impedance_spread, density_spread, covariance[0, 1] / (impedance_spread * density_spread)
