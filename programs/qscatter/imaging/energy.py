"""Scattered over full energy."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qscatter.signal.axes import Array
from qscatter.signal.smoothing import convolve, triangle


def energy_ratio(scatter: ArrayLike, full: ArrayLike, rect: Sequence[int]) -> Array:
    """The scatter image's energy over the full image's, each triangle-smoothed with radii `rect` along axes 1, 2, 3.

    The ratio is damped where the full image holds under a hundredth of its mean energy.
    """
    kernels = [triangle(radius) for radius in rect]
    scale = np.abs(full).max() or 1
    scattered, total = (
        convolve(np.square(np.asarray(image, np.float32) / scale), kernels) for image in (scatter, full)
    )
    return scattered / (total + 0.01 * total.mean() + 1e-30)
