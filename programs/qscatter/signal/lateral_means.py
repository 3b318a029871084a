"""The uncertainty of the mean of a map whose neighbouring values are correlated."""

import numpy as np

from qscatter.signal.axes import Array

_CONFIDENCE = 0.95
_LENGTHS_IN_HALF_WAVE = 4  # correlation lengths; at longer waves the spectrum is within about 10% of its limit
_FEWEST_WAVES = 3
_MOST_WAVES = 30  # More would narrow the interval by under 5%.
_FEWEST_VALUES = 8


def mean_error(values: Array) -> float:
    """The half-width of the 95% interval of the mean of a line's or a map's finite values; NaN if they are too few.

    The mean is the map's cosine component of wavenumber zero. The next longest waves vary as much as it does, so
    their mean square is its variance, with a degree of freedom for each.
    """
    from scipy.fft import dctn
    from scipy.special import stdtrit

    known = np.isfinite(values)
    count = np.count_nonzero(known)
    if count < _FEWEST_VALUES:
        return np.nan
    box = tuple(slice(index.min(), index.max() + 1) for index in np.nonzero(known))
    deviations = np.where(known, values - values[known].mean(), 0)[box].squeeze()
    if not deviations.any():
        return 0.0

    # Wavenumbers count half waves in a correlation length.
    per_axis = [np.arange(n) * _correlation_length(deviations, axis) / n for axis, n in enumerate(deviations.shape)]
    wavenumbers = np.sqrt(sum(np.square(along) for along in np.ix_(*per_axis))).ravel()
    long_enough = np.count_nonzero(wavenumbers[1:] <= 1 / _LENGTHS_IN_HALF_WAVE) * count / deviations.size
    waves = int(np.clip(long_enough, _FEWEST_WAVES, _MOST_WAVES))
    longest = np.argsort(wavenumbers, kind="stable")[1 : waves + 1]
    variance_of_sum = deviations.size * np.mean(dctn(deviations, norm="ortho").ravel()[longest] ** 2)
    return float(stdtrit(waves, (1 + _CONFIDENCE) / 2) * np.sqrt(variance_of_sum) / count)


def _correlation_length(deviations: Array, axis: int) -> float:
    """The integral of the autocorrelation along an axis, between its first zeros, in samples."""
    samples = deviations.shape[axis]
    rows = np.moveaxis(deviations, axis, -1).reshape(-1, samples)
    power = np.sum(np.abs(np.fft.rfft(rows, 2 * samples)) ** 2, axis=0)
    covariance = np.fft.irfft(power)[:samples]
    before_zero = np.logical_and.accumulate(covariance > 0)
    return float(2 * covariance[before_zero].sum() / covariance[0] - 1)
