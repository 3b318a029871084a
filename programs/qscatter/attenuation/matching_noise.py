"""The noise that a matching filter leaves: its spectrum, its level, and the variance that it gives to each term."""

import numpy as np

from qscatter.attenuation.matching_filter import TERMS, TINY, FilterFit, MatchingFilter, pseudo_inverse, unexplained
from qscatter.signal.axes import Array
from qscatter.signal.smoothing import smooth, triangle

_NOISE_DRAWS = 400  # simulated windows, whose mean power is then good to 5%
_SPECTRUM_ITERATIONS = 4
_FEW_WINDOWS = 20  # with no more residuals than this, their spectrum is smoothed more
_SMOOTHING_RADIUS = 2  # frequencies
_SMOOTHING_RADIUS_OF_FEW = 6  # frequencies
_LEAST_RESIDUAL_SHARE = 0.02  # of the noise's energy, however much of it the fit absorbs
_FREEDOM_WINDOWS = 50  # about as many windows are used to count the degrees of freedom
_LEAST_EXCESS_VARIANCE = 1e-3  # of log energy; it caps the pooled degrees of freedom at about 2000


class NoiseModel:
    """Stationary noise of unit energy which, once windowed and fitted, would leave residuals like those of `fit`."""

    def __init__(self, matching: MatchingFilter, fit: FilterFit) -> None:
        self.spectrum = _noise_spectrum(matching, fit)
        # C = B' B over the window's samples. Each row of B is what one real or imaginary part of the noise adds.
        amplitudes = np.repeat(matching.weight * np.sqrt(self.spectrum), 2)
        components = matching.to_window.astype(float) * amplitudes[:, None]
        covariance = components.T @ components
        self._covariance = (covariance / np.trace(covariance)).astype(np.float32)

    def propagate(self, fit: FilterFit) -> tuple[Array, Array]:
        """The variance of each term for noise of unit energy, and the noise energy that each residual implies."""
        # With G the pseudo-inverse, the terms have the covariance G C G', and the fit absorbs the share tr(G C J').
        inverse = pseudo_inverse(fit.jacobian)
        coloured = (inverse.reshape(-1, inverse.shape[-1]) @ self._covariance).reshape(inverse.shape)
        unit_variances = (coloured * inverse).sum(-1).astype(float)
        residual_share = np.maximum(1 - (coloured * fit.jacobian).sum((-1, -2)), _LEAST_RESIDUAL_SHARE)
        energy = (fit.residual.astype(float) ** 2).sum(-1) / residual_share + TINY
        return unit_variances, energy

    def degrees_of_freedom(self, fit: FilterFit) -> float:
        """Those of a typical window's residual energy."""
        jacobian = fit.jacobian.reshape(-1, TERMS, len(self._covariance))
        jacobian = jacobian[:: 1 + len(jacobian) // _FREEDOM_WINDOWS]
        # Satterthwaite's count is tr(R)^2 / tr(R R), where R = (I - J' G) C is what the fit leaves of the covariance.
        left = self._covariance - jacobian.swapaxes(-1, -2) @ (pseudo_inverse(jacobian) @ self._covariance)
        freedom = np.trace(left, axis1=1, axis2=2) ** 2 / (left * left.swapaxes(1, 2)).sum((1, 2))
        return max(float(np.nan_to_num(np.median(freedom), nan=1.0)), 1.0)


def _noise_spectrum(matching: MatchingFilter, fit: FilterFit) -> Array:
    """The noise's power spectrum, with a peak of one.

    Residuals alone understate the noise just where the signal is, since the fit absorbs it there. So noise is
    simulated and fitted, and its spectrum is corrected until it leaves the residuals that were observed.
    """
    residuals = fit.residual.reshape(-1, fit.residual.shape[-1])
    # Windows that fit worse than the median one are scaled down to it, so that they do not lead the mean.
    energy = (residuals**2).sum(-1, keepdims=True)
    observed = (matching.power(residuals) / (np.maximum(energy, np.median(energy)) + TINY)).mean(0) + TINY

    jacobian = fit.jacobian.reshape(len(residuals), TERMS, -1)
    jacobian = jacobian[np.linspace(0, len(jacobian) - 1, _NOISE_DRAWS).astype(int)]
    white = np.random.default_rng(0).standard_normal((_NOISE_DRAWS, 2 * len(observed))).view(complex)
    kernel = triangle(_SMOOTHING_RADIUS)
    if len(residuals) <= _FEW_WINDOWS:
        kernel = triangle(_SMOOTHING_RADIUS_OF_FEW)

    spectrum = np.ones(len(observed))
    for _ in range(_SPECTRUM_ITERATIONS):
        noise = matching.in_window(white * matching.weight * np.sqrt(spectrum))
        simulated = matching.power(unexplained(jacobian, noise)).mean(0)
        spectrum *= smooth(observed / simulated, [kernel])
    return spectrum / spectrum.max()


class PooledNoise:
    """How far to trust the survey's noise level over a trace's own, judged from how much the traces differ.

    This is the moderated variance of Smyth (2004): a window alone has too few degrees of freedom. `energy` is the
    noise energy of a sample, (window, trace), in the data's unit, and `freedom` the degrees of freedom of each.
    """

    def __init__(self, energy: Array, freedom: float) -> None:
        from scipy.special import digamma, polygamma

        # var(ln energy) = trigamma(d / 2) + trigamma(d0 / 2), for a window's own freedom d and the prior's d0.
        log_energy = np.log(energy)
        excess = np.maximum(log_energy.var(1) - polygamma(1, freedom / 2), _LEAST_EXCESS_VARIANCE)
        # Solved with trigamma(x) = 1 / x + 1 / (2 x^2). The prior cannot know more than the other traces do.
        prior_freedom = (1 + np.sqrt(1 + 2 * excess)) / excess
        others_freedom = (energy.shape[1] - 1) * freedom + 1e-3
        prior_freedom = np.minimum(prior_freedom, others_freedom)

        # The mean of ln(chi-squared / d) is digamma(d / 2) - ln(d / 2), for both the window and the prior.
        half_prior = np.maximum(prior_freedom, 1) / 2
        bias = digamma(freedom / 2) - np.log(freedom / 2) - digamma(half_prior) + np.log(half_prior)

        self._freedom = freedom
        self._prior_freedom = prior_freedom[:, None]
        self._prior_energy = np.exp(log_energy.mean(1) - bias)[:, None]
        self.freedom = float(len(energy) * (freedom + prior_freedom.min()))  # of a variance summed over the windows

    def moderate(self, energy: Array, scale: Array) -> Array:
        """(d energy + d0 prior) / (d + d0), for energies (window, trace) that `scale` takes to the data's unit."""
        prior = self._prior_freedom * self._prior_energy / scale
        return (self._freedom * energy + prior) / (self._freedom + self._prior_freedom)
