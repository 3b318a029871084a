"""The weighted least-squares fit of ln |A_i(f)| = source(f) + gain_i + slope_i f to the spectra of all levels."""

import numpy as np

from qscatter.signal.axes import Array
from qscatter.signal.fits import slope_weights

_RANK_TOLERANCE = 1e-10  # of the largest eigenvalue


class SpectralFit:
    """The fit for one set of weights (level, frequency). Log spectra have that shape too."""

    def __init__(self, frequencies: Array, weights: Array) -> None:
        self._frequencies = frequencies
        self._weights = weights
        # A level's weighted mean and slope are the dot products of its log spectrum with these.
        self._mean_weights = weights / weights.sum(1, keepdims=True)
        self.slope_weights = slope_weights(frequencies, weights)
        centroids = self._mean_weights @ frequencies
        self._moments = weights * (frequencies - centroids[:, None])

        # Eliminating every level's gain and slope leaves normal equations (frequency, frequency) for the source.
        # They are singular, since a line added to the source can be taken off every level.
        normal = np.diag(weights.sum(0)) - weights.T @ self._mean_weights - self._moments.T @ self.slope_weights
        self._inverse = np.linalg.pinv(normal, _RANK_TOLERANCE, hermitian=True)

    def source(self, log_spectra: Array) -> Array:
        """The log spectrum that the levels share, to within a straight line."""
        means = (self._mean_weights * log_spectra).sum(1)
        slopes = (self.slope_weights * log_spectra).sum(1)
        right_side = (self._weights * log_spectra).sum(0) - means @ self._weights - slopes @ self._moments
        return self._inverse @ right_side

    def fitted(self, log_spectra: Array) -> Array:
        """The model's log spectrum at each level."""
        source = self.source(log_spectra)
        log_ratios = log_spectra - source
        tilts = (self.slope_weights * log_ratios).sum(1, keepdims=True) * self._frequencies
        gains = np.average(log_ratios - tilts, axis=1, weights=self._weights, keepdims=True)
        return source + tilts + gains
