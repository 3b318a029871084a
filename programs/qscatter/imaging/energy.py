"""Scattered over full energy."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qscatter.signal.axes import Array
from qscatter.signal.smoothing import convolve, triangle

_DAMPING = 0.01  # of the full image's mean energy
_LEAST_ENERGY = 1e-30  # for an image that is blank everywhere


def energy_ratio(scatter: ArrayLike, full: ArrayLike, rect: Sequence[int]) -> Array:
    """The scatter image's energy over the full image's, each smoothed with a triangle.

    The ratio is damped where the full image holds under a hundredth of its mean energy.

    Parameters
    ----------
    scatter : array (..., time), any unit
        The scattered-energy image.
    full : array (..., time), the unit of `scatter`
        The full image, on the same grid.
    rect : sequence of int, samples
        The triangle's radii along axes 1, 2 and 3: time, x and y. A radius of 1, or none, does not smooth.

    Returns
    -------
    array (..., time), no unit
    """
    return damped_ratio(*smoothed_energies(scatter, full, rect))


def smoothed_energies(scatter: ArrayLike, full: ArrayLike, rect: Sequence[int]) -> tuple[Array, Array]:
    """Those of the scatter and the full image, in units of the square of the full image's peak."""
    kernels = [triangle(radius) for radius in rect]
    scale = np.abs(full).max() or 1  # so that squares fit single precision

    def smoothed_energy(image: ArrayLike) -> Array:
        return convolve(np.square(np.asarray(image, np.float32) / scale), kernels)

    return smoothed_energy(scatter), smoothed_energy(full)


def damped_ratio(scattered: Array, total: Array) -> Array:
    return scattered / (total + _DAMPING * total.mean() + _LEAST_ENERGY)
