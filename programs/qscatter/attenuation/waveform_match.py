"""The change in t* between two surveys, found by matching their waveforms so that the geology cancels.

In each window the monitor is the baseline through the filter H = exp(source + gain - pi f t* + i phase), whose phase
is a delay plus constant-Q dispersion. Half of H is applied to the baseline and the inverse of the other half to the
monitor, so that the noise of both counts alike. Filters act on long segments, and the window is applied afterwards:
windowing first would cut the two wavelets differently and bias t*. Gauss-Newton steps minimise the difference.

What all traces share comes from a sample of them: the shape of the source difference, the spectrum and the spread of
the noise, and whether the phase shows the dispersion that belongs to the loss.
"""

from typing import NamedTuple

import numpy as np

from qscatter.attenuation.reflector_windows import ReflectorWindows
from qscatter.signal.axes import Array
from qscatter.signal.constant_q import loss_exponent
from qscatter.signal.fits import student95
from qscatter.signal.smoothing import smooth, triangle
from qscatter.signal.spectra import fourier_matrix
from qscatter.signal.windows import ramp, tapered_window

_LOSS, _DISPERSION, _TERMS = 1, 3, 4  # The terms are gain, loss, delay and dispersion.
_STEPS = 5
_NOISE_DRAWS = 400


class _Fit(NamedTuple):
    terms: Array  # trace, term
    jacobian: Array  # trace, term, sample
    residual: Array  # trace, sample
    signal: Array  # trace, frequency


def _pseudo_inverse(jacobian: Array) -> Array:
    normal = (jacobian @ jacobian.swapaxes(-1, -2)).astype(float)
    normal += (1e-7 * np.trace(normal, axis1=-2, axis2=-1) + 1e-30)[..., None, None] * np.eye(normal.shape[-1])
    return np.linalg.inv(normal).astype(np.float32) @ jacobian


def _apply(matrices: Array, vectors: Array) -> Array:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def _unexplained(jacobian: Array, vectors: Array) -> Array:
    return vectors - _apply(jacobian.swapaxes(-1, -2), _apply(_pseudo_inverse(jacobian), vectors))


class WaveformMatch:
    """Calibrated on sample segments of both surveys, each array shaped (window, trace, sample)."""

    def __init__(
        self, windows: ReflectorWindows, band: tuple[float, float], baseline: Array, monitor: Array, dispersion: str
    ) -> None:
        self._windows = windows
        length, interval = windows.segment_samples, windows.time.d
        every = np.fft.rfftfreq(length, interval)
        edge = 0.5 / windows.length
        passed = ramp((every - band[0]) / min(edge, band[0] + 1e-9) + 0.5) * ramp((band[1] - every) / edge + 0.5)
        inside = (passed > 0) & (every > 0)
        self._frequencies, self._passed = every[inside], passed[inside]
        self._forward = fourier_matrix(tapered_window(length, 0.15), interval, self._frequencies)
        self._backward = fourier_matrix(windows.shape, interval, self._frequencies).T.copy()
        centre, self._width = (band[0] + band[1]) / 2, (band[1] - band[0]) / 2
        x = (self._frequencies - centre) / self._width
        loss = loss_exponent(self._frequencies, centre) / (np.pi * self._width)
        delay = 1j * self._frequencies / band[1]
        self._basis = np.array([1 + 0 * x, -x, delay, 1j * loss.imag], np.complex64)
        curves = np.polynomial.legendre.legvander(x.clip(-1.1, 1.1), 4).T
        self._source_basis = np.array([*curves[2:], 1j * curves[0], 1j * curves[3]], np.complex64)
        self._source = np.zeros(len(x), np.complex64)
        self._weight = self._passed.astype(np.float32)
        self._calibrate(baseline, monitor, dispersion)

    def _spectra(self, baseline: Array, monitor: Array) -> tuple[Array, Array, Array]:
        """Both surveys' spectra at one level, and that level, by which the monitor is scaled to the baseline."""
        levels = [
            np.linalg.norm(self._windows.middle(s).astype(float) * self._windows.shape, axis=-1)
            for s in (baseline, monitor)
        ]
        scaled = [
            (s / level[..., None]).astype(np.float32) for s, level in zip((baseline, monitor), levels, strict=True)
        ]
        first, second = ((s @ self._forward).view(np.complex64) for s in scaled)
        return first, second, levels[0] * levels[1]

    def _in_window(self, spectra: Array) -> Array:
        flat = np.ascontiguousarray(spectra, np.complex64).view(np.float32).reshape(-1, len(self._backward))
        return (flat @ self._backward).reshape(*spectra.shape[:-1], -1)

    def _fit(self, baseline: Array, monitor: Array) -> _Fit:
        half = np.exp(self._source / 2)
        baseline, monitor = baseline * (self._weight * half), monitor * (self._weight / half)
        terms = np.zeros((*baseline.shape[:-1], _TERMS), np.float32)
        for _ in range(_STEPS):
            size, angle = np.exp(terms @ self._basis.real / 2), terms @ self._basis.imag / 2
            turn = np.empty(angle.shape, np.complex64)
            turn.real, turn.imag = np.cos(angle), np.sin(angle)
            first, second = baseline * turn * size, monitor * turn.conj() / size
            signal = (first + second) / 2
            residual = self._in_window(second - first)
            jacobian = self._in_window(signal[..., None, :] * self._basis)
            change = _apply(_pseudo_inverse(jacobian), residual)
            terms += change / np.maximum(1, np.abs(change).max(-1, keepdims=True) / 1.5)
        return _Fit(terms, jacobian, residual - _apply(jacobian.swapaxes(-1, -2), change), signal)

    def _fit_source(self, baseline: Array, monitor: Array) -> None:
        """Refine the part of the upper window's filter that is common to all traces and is no gain, loss or delay."""
        fit = self._fit(baseline, monitor)
        common = self._in_window(fit.signal[:, None, :] * self._source_basis)
        common = _unexplained(fit.jacobian[:, None], common).astype(float)
        misfit = (fit.residual.astype(float) ** 2).sum(-1)
        trust = 1 / (np.maximum(misfit, np.median(misfit)) + 1e-30)
        normal = np.einsum("t,tis,tjs->ij", trust, common, common)
        # A prior of 0.5 on each coefficient holds still what a few noisy traces cannot determine.
        normal += np.eye(len(normal)) * 4 / (len(self._frequencies) / 3)
        change = np.linalg.solve(normal, np.einsum("t,tis,ts->i", trust, common, fit.residual))
        self._source += (change.clip(-1, 1) @ self._source_basis).astype(np.complex64)

    def _power(self, samples: Array) -> Array:
        spectra = (samples.astype(np.float32) @ self._backward.T).view(np.complex64)
        return np.abs(spectra).astype(float) ** 2

    def _noise_spectrum(self, fit: _Fit) -> Array:
        """The spectrum of noise that, once windowed and fitted, would leave residuals like those of `fit`.

        Residuals alone understate the noise just where the signal is, since the fit absorbs it there.
        """
        residual = fit.residual.reshape(-1, self._windows.samples)
        energy = (residual**2).sum(-1, keepdims=True)
        observed = (self._power(residual) / (np.maximum(energy, np.median(energy)) + 1e-30)).mean(0) + 1e-30
        jacobian = fit.jacobian.reshape(len(residual), _TERMS, -1)
        jacobian = jacobian[np.linspace(0, len(jacobian) - 1, _NOISE_DRAWS).astype(int)]
        draws = np.random.default_rng(0).standard_normal((_NOISE_DRAWS, 2 * len(observed))).view(complex)
        shape = np.ones(len(observed))
        for _ in range(4):
            simulated = _unexplained(jacobian, self._in_window(draws * self._weight * np.sqrt(shape)))
            shape *= smooth(observed / self._power(simulated).mean(0), [triangle(2 if len(residual) > 20 else 6)])
        return shape / shape.max()

    def _set_noise(self, noise: Array) -> None:
        spread = self._backward.astype(float) * np.repeat(self._weight * np.sqrt(noise), 2)[:, None]
        covariance = spread.T @ spread
        self._covariance = (covariance / np.trace(covariance)).astype(np.float32)

    def _variances(self, fit: _Fit) -> tuple[Array, Array]:
        """The variance of each term for noise of unit energy, and the noise energy that each residual implies."""
        inverse = _pseudo_inverse(fit.jacobian)
        spread = (inverse.reshape(-1, inverse.shape[-1]) @ self._covariance).reshape(inverse.shape)
        left = np.maximum(1 - (spread * fit.jacobian).sum((-1, -2)), 0.02)
        return (spread * inverse).sum(-1).astype(float), (fit.residual.astype(float) ** 2).sum(-1) / left + 1e-30

    def _calibrate(self, baseline: Array, monitor: Array, dispersion: str) -> None:
        first, second, level = self._spectra(baseline, monitor)
        for _ in range(2):
            self._fit_source(first[0], second[0])
        fit = self._fit(first, second)
        noise = self._noise_spectrum(fit)
        self._set_noise(noise)
        # Weight each frequency by its share of signal over the noise. The floor keeps the filter short.
        unit = self._in_window(np.diag(self._weight * np.sqrt(noise)).astype(complex))
        absolute = noise * np.median(self._variances(fit)[1]) / (unit**2).sum()
        total = smooth(np.median(np.abs(fit.signal) ** 2, axis=(0, 1)) / self._weight**2, [triangle(3)])
        share = total / (total + 2 * absolute)
        weight = self._passed * np.sqrt(share / (noise + 0.03 * np.average(noise, weights=total * self._passed)))
        self._weight = (weight / weight.max()).astype(np.float32)
        self._fit_source(first[0], second[0])
        fit = self._fit(first, second)
        self._set_noise(self._noise_spectrum(fit))
        self._pool_noise(fit, level)
        self._dispersive = dispersion == "y"
        if dispersion == "auto":
            (loss, phase), (loss_variance, phase_variance) = self._differences(fit, level)
            agree = np.median((loss - phase) ** 2 / (loss_variance + phase_variance)) < 0.455 * 1.5
            self._dispersive = bool(agree and np.mean(loss * phase) > 0.6 * np.mean(loss**2 - loss_variance))

    def _pool_noise(self, fit: _Fit, level: Array) -> None:
        """Decide how far to trust the survey's noise level over a trace's own, from how much the traces differ.

        This is the moderated variance of Smyth (2004): a window alone has too few degrees of freedom.
        """
        from scipy.special import digamma, polygamma

        jacobian = fit.jacobian.reshape(-1, _TERMS, self._windows.samples)[:: 1 + fit.terms.size // 200]
        left = self._covariance - jacobian.swapaxes(-1, -2) @ (_pseudo_inverse(jacobian) @ self._covariance)
        self._own = float(np.median(np.trace(left, axis1=1, axis2=2) ** 2 / (left * left.swapaxes(1, 2)).sum((1, 2))))
        self._own = float(np.nan_to_num(self._own, nan=1.0).clip(1, None))
        logs = np.log(self._variances(fit)[1] * level)
        excess = np.maximum(logs.var(1) - polygamma(1, self._own / 2), 1e-3)
        # The inverse of the trigamma function, to its second term.
        self._pooled = np.minimum((1 + np.sqrt(1 + 2 * excess)) / excess, (logs.shape[1] - 1) * self._own + 1e-3)
        halves = np.maximum(self._pooled, 1) / 2
        bias = digamma(self._own / 2) - np.log(self._own / 2) - digamma(halves) + np.log(halves)
        self._pooled_energy = np.exp(logs.mean(1) - bias)
        self._coverage = float(student95(2 * (self._own + self._pooled.min())))

    def _differences(self, fit: _Fit, level: Array) -> tuple[Array, Array]:
        """Lower less upper t*, in seconds, from the loss and from the dispersion, and their variances."""
        variances, energy = self._variances(fit)
        pooled = self._pooled[:, None]
        energy = (self._own * energy + pooled * self._pooled_energy[:, None] / level) / (self._own + pooled)
        seconds = 1 / (np.pi * self._width)
        chosen = [_LOSS, _DISPERSION]
        change = (fit.terms[1] - fit.terms[0])[:, chosen].T * seconds
        return change, (variances * energy[..., None]).sum(0)[:, chosen].T * seconds**2

    def change(self, baseline: Array, monitor: Array) -> tuple[Array, Array]:
        """The change in t* between the windows, in seconds, and the half-width of its 95% interval."""
        first, second, level = self._spectra(baseline, monitor)
        changes, variances = self._differences(self._fit(first, second), level)
        weights = 1 / variances[: 2 if self._dispersive else 1]
        total = weights.sum(0)
        return (weights * changes[: len(weights)]).sum(0) / total, self._coverage / np.sqrt(total)
