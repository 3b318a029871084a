"""The error of a smoothed map whose noise is correlated from trace to trace.

The map cannot show that correlation, since a real anomaly is smooth too. So each trace also gives null readings: the
curvature of its spectral ratio and of its phase, which noise disturbs just as it does the slope, and which loss leaves
at zero. They are smoothed as the map is, and what survives in them shows how much noise survives in the map, whatever
its correlation along and across the lines.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array
from qscatter.signal.fits import student95
from qscatter.signal.smoothing import smooth, smoothed_error, triangle

NULL_DEGREES = [2, 3]  # of the Legendre polynomials, over the band, on which a misfit is read
_OUTLIER = 5.0  # median sizes, or 3.4 standard deviations, at which a null reading is clipped
_NEIGHBOURHOOD_RADII = 3  # radii of the smoothing, within which the null readings are pooled
_LEAST_NEIGHBOURHOOD = 20  # traces
_TINY = 1e-30  # keeps a ratio finite where noise-free surveys match exactly


class Readings(NamedTuple):
    """An estimate at each trace, with what is known of its noise."""

    value: Array
    deviation: Array  # the standard error from the trace's own noise
    shared: Array  # that from the calibration, which all traces share
    freedom: float  # the degrees of freedom of the first
    nulls: Array  # (reading, ...), in any unit

    @property
    def standard_error(self) -> Array:
        return np.hypot(self.deviation, self.shared)

    @property
    def half_width(self) -> Array:
        """That of the 95% interval."""
        return self.standard_error * float(student95(self.freedom))


def smoothed_readings(readings: Readings, kernels: Sequence[Array]) -> Readings:
    """The map smoothed along axes 2, 3 and so on, with the standard error that its correlated noise leaves."""
    known = np.isfinite(readings.value)
    if not known.any():
        return readings
    # Smoothing leaves this share of the standard deviation of independent noise.
    independent = smoothed_error(np.where(known, np.float32(1), np.float32(np.nan)), kernels)
    averaged = 1 / float(np.mean(independent[known] ** 2))  # traces that the kernel averages
    if np.isclose(averaged, 1):
        return readings

    inflation = _inflation(readings.nulls, kernels, independent).clip(1, averaged)
    typical = float(np.median(inflation[known]))
    # A neighbourhood holds few readings, so it may raise the inflation of the whole map but not lower it.
    inflation = np.maximum(inflation, typical)
    inflation = np.minimum(inflation, 1 / independent**2)  # At worst, smoothing gains nothing.

    # The level of the noise is known from all the traces under the kernel, and its inflation from the whole map.
    level_freedom = readings.freedom * averaged / typical
    inflation_freedom = len(readings.nulls) * int(known.sum()) / averaged
    return readings._replace(
        value=smooth(readings.value, kernels),
        deviation=smoothed_error(readings.deviation, kernels) * np.sqrt(inflation),
        shared=smooth(readings.shared, kernels),
        freedom=1 / (1 / level_freedom + 1 / inflation_freedom),
    )


def _inflation(nulls: Array, kernels: Sequence[Array], independent: Array) -> Array:
    """Around each trace, the variance that smoothing leaves in the null readings over that of independent noise.

    It is local, so that the misfit under a chamber does not speak for the rest of the map.
    """
    before = np.zeros_like(independent)
    after = np.zeros_like(independent)
    for null in nulls:
        scale = np.nanmedian(np.abs(null)) + _TINY
        clipped = np.clip(null / scale, -_OUTLIER, _OUTLIER)
        before += clipped**2
        after += (smooth(clipped, kernels) / independent) ** 2
    neighbourhood = []
    for kernel, traces in zip(kernels, reversed(independent.shape), strict=False):
        radius = (len(kernel) + 1) // 2
        if radius > 1:
            radius = min(max(_NEIGHBOURHOOD_RADII * radius, _LEAST_NEIGHBOURHOOD), traces)
        neighbourhood.append(triangle(radius))
    return smooth(after, neighbourhood) / (smooth(before, neighbourhood) + _TINY)
