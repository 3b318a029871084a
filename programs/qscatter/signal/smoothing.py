"""Smoothing that leaves gaps where they are and does not let them spread."""

from collections.abc import Sequence

import numpy as np

from qscatter.signal.axes import Array


def triangle(radius: int) -> Array:
    """The weights of Madagascar's `rect=radius`: 2 radius - 1 points, so a radius of 1 does nothing."""
    return (radius - np.abs(np.arange(1 - radius, radius))) / radius**2


def boxcar(points: int) -> Array:
    """A centred mean over `points`; an even count gives its two end points half weight."""
    weights = np.ones(points // 2 * 2 + 1)
    if points % 2 == 0:
        weights[[0, -1]] = 0.5
    return weights / points


def convolve(values: Array, kernels: Sequence[Array]) -> Array:
    """Convolve the last axis with `kernels[0]`, the one before with `kernels[1]`, and so on; zeros lie beyond."""
    for k, kernel in enumerate(kernels[: values.ndim]):
        if len(kernel) > 1:
            from scipy.ndimage import convolve1d

            values = convolve1d(values, kernel, axis=-1 - k, mode="constant")
    return values


def smooth(values: Array, kernels: Sequence[Array]) -> Array:
    """The weighted mean of the finite values around each finite value."""
    known = np.isfinite(values)
    total = convolve(known.astype(values.dtype), kernels)
    return convolve(np.where(known, values, 0), kernels) / np.where(known, total, np.nan)


def smoothed_error(errors: Array, kernels: Sequence[Array]) -> Array:
    """The error of `smooth` applied to values with these independent errors."""
    known = np.isfinite(errors)
    variance = convolve(np.where(known, errors, 0) ** 2, [kernel**2 for kernel in kernels])
    return np.sqrt(variance) / np.where(known, convolve(known.astype(errors.dtype), kernels), np.nan)
