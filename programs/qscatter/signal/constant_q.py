"""The constant-Q filter."""

import numpy as np

from qscatter.signal.axes import Array


def loss_exponent(frequencies: Array, reference: float) -> Array:
    """The exponent E of the filter exp(E t*), where t* is the integral of dt/Q along the path.

    The real part, -pi f, is the loss. The imaginary part is the dispersion that causality demands, to first order in
    1/Q, with no delay at the `reference` frequency. The sign follows NumPy's forward transform.
    """
    safe = np.where(frequencies > 0, frequencies, reference)
    return -np.pi * frequencies + 2j * frequencies * np.log(safe / reference)


def time_in_layers(times: Array, boundaries: Array, start: float) -> Array:
    """The time spent in each layer between `start` and each of `times`, as (layer, time).

    Their sum over the layers, each divided by its Q, is t*.
    """
    tops = np.r_[-np.inf, boundaries][:, None]
    bases = np.r_[boundaries, np.inf][:, None]
    return np.asarray(np.clip(times, tops, bases) - np.clip(start, tops, bases))
