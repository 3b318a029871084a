"""The local slope of the reflectors in an image, from its structure tensor."""

from collections.abc import Sequence

import numpy as np

from qscatter.signal.axes import Array, Axis

# Standard deviations of the Gaussian that averages the tensor.
_LATERAL_WAVELENGTHS = 3
_VERTICAL_PERIODS = 1.5
_DAMPING = 1e-4  # of the mean energy: slopes fall to zero where the image is blank
_LEAST_ENERGY = 1e-30  # for an image that is blank everywhere

# The axes of an image.
_Y = 0
_X = 1
_TIME = 2


def estimate_dips(image: Array, canvas: Sequence[Axis], period: float, velocity: float) -> tuple[Array, Array]:
    """Slopes of time along x and y, in s/m, of an image (y, x, time). Along an axis of one sample, a single zero.

    They are averaged over several wavelengths, so that a diffractor takes the dip of the beds around it.
    """
    from scipy.ndimage import gaussian_filter

    vertical, across, along = canvas
    image = image / (np.abs(image).max() or 1)

    def lateral_width(axis: Axis) -> float:
        if axis.n == 1:
            return 0.0
        return _LATERAL_WAVELENGTHS * period * velocity / abs(axis.d)

    def average(values: Array) -> Array:
        widths = [lateral_width(along), lateral_width(across), _VERTICAL_PERIODS * period / vertical.d]  # samples
        return gaussian_filter(values, widths)

    def derivative(direction: int) -> Array:
        """That of a Gaussian one sample wide."""
        widths = [float(count > 1) for count in image.shape]
        orders = [int(axis == direction) for axis in (_Y, _X, _TIME)]
        return gaussian_filter(image, widths, orders, mode="nearest")

    by_time = derivative(_TIME)
    energy = average(by_time * by_time)
    energy += _DAMPING * energy.mean() + _LEAST_ENERGY

    def slope(direction: int, axis: Axis) -> Array:
        if axis.n == 1:
            return np.zeros((1, 1))
        # A plane event u(t - p x) has du/dx = -p du/dt. By least squares, p = -<du/dx du/dt> / <du/dt du/dt>.
        samples_per_trace = -average(derivative(direction) * by_time) / energy
        return samples_per_trace * (vertical.d / axis.d)

    return slope(_X, across), slope(_Y, along)
