"""Source wavelets."""

import numpy as np

from qscatter.signal.axes import Array


def ricker_spectrum(frequencies: Array, peak: float) -> Array:
    """The Fourier transform of a zero-phase Ricker wavelet whose largest value is 1."""
    ratio = (frequencies / peak) ** 2
    return 2 / (np.sqrt(np.pi) * peak) * ratio * np.exp(-ratio)
