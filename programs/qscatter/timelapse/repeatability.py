"""How alike two surveys are (Kragh and Christie 2002)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.smoothing import boxcar, convolve
from qscatter.signal.spectra import fast_length


class Repeatability(NamedTuple):
    nrms: Array
    predictability: Array


def _nrms(first: Array, second: Array, difference: Array) -> Array:
    return 200 * np.sqrt(difference) / np.where((first > 0) & (second > 0), np.sqrt(first) + np.sqrt(second), np.nan)


def repeatability(baseline: ArrayLike, monitor: ArrayLike, lags: int = 20) -> Repeatability:
    """The `(nrms, predictability)` of each pair of traces, in percent; NaN where either is dead.

    Predictability is the summed square of the cross-correlation over the summed product of the autocorrelations, for
    `lags` samples either way. Unlike NRMS, it is blind to gain and to small delays.
    """
    first, second = np.asarray(baseline, float), np.asarray(monitor, float)
    if first.shape != second.shape:
        raise QscatterError(f"the surveys are shaped {first.shape} and {second.shape}")
    length = fast_length(first.shape[-1] + lags)
    one, other = np.fft.rfft(first, length), np.fft.rfft(second, length)
    near = np.arange(-min(lags, first.shape[-1] - 1), min(lags, first.shape[-1] - 1) + 1)
    cross, own, theirs = (np.fft.irfft(a * b.conj())[..., near] for a, b in ((one, other), (one, one), (other, other)))
    nrms = _nrms(*(np.sum(values**2, -1) for values in (first, second, first - second)))
    return Repeatability(nrms, 100 * np.sum(cross**2, -1) / (np.sum(own * theirs, -1) + 0 * nrms))


def running_nrms(baseline: Array, monitor: Array, samples: int) -> Array:
    return _nrms(
        *(convolve(values.astype(float) ** 2, [boxcar(samples)]) for values in (baseline, monitor, baseline - monitor))
    )
