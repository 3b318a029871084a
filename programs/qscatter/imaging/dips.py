"""The local slope of the reflectors in an image, from its structure tensor."""

from collections.abc import Sequence

import numpy as np

from qscatter.signal.axes import Array, Axis


def estimate_dips(image: Array, canvas: Sequence[Axis], period: float, velocity: float) -> tuple[Array, Array]:
    """Slopes of time along x and y, in s/m, of an image (y, x, time).

    They are averaged over several wavelengths, so that a diffractor takes the dip of the beds around it.
    """
    from scipy.ndimage import gaussian_filter

    vertical, across, along = canvas
    size = [3 * period * velocity / abs(axis.d) * (axis.n > 1) for axis in (along, across)]
    size.append(1.5 * period / vertical.d)
    image = image / (np.abs(image).max() or 1)

    def derivative(axis: int) -> Array:
        return gaussian_filter(image, [float(n > 1) for n in image.shape], np.eye(3, dtype=int)[axis], mode="nearest")

    by_time = derivative(2)
    energy = gaussian_filter(by_time * by_time, size)
    energy += 1e-4 * energy.mean() + 1e-30
    x, y = (
        -gaussian_filter(derivative(k) * by_time, size) / energy * (vertical.d / axis.d)
        if axis.n > 1
        else np.zeros((1, 1))
        for k, axis in ((1, across), (0, along))
    )
    return x, y
