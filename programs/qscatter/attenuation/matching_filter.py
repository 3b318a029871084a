"""The filter that turns the baseline's window into the monitor's, found by Gauss-Newton steps.

In each window the monitor is the baseline through H = exp(source + gain - pi f t* + i phase), whose phase is a delay
plus constant-Q dispersion. Half of H is applied to the baseline and the inverse of the other half to the monitor, so
that the noise of both counts alike. Filters act on long segments, and the window is applied afterwards: windowing
first would cut the two wavelets differently and bias t*.
"""

from typing import NamedTuple

import numpy as np

from qscatter.attenuation.lateral_noise import NULL_DEGREES
from qscatter.attenuation.reflector_windows import SEGMENT_TAPER, SEGMENT_WINDOWS, ReflectorWindows
from qscatter.signal.axes import Array
from qscatter.signal.constant_q import loss_exponent
from qscatter.signal.spectra import fourier_matrix
from qscatter.signal.windows import ramp, tapered_window

# The terms of ln H that each window has to itself, scaled so that a unit changes ln H by about one over the band.
GAIN, LOSS, DELAY, DISPERSION = range(4)
TERMS = 4
TINY = 1e-30  # keeps a ratio finite where noise-free surveys match exactly

_GAUSS_NEWTON_STEPS = 5
_LONGEST_STEP = 1.5  # in any term; a quarter of a cycle of phase, beyond which the linearisation fails
_DAMPING = 1e-7  # of the normal matrix's trace; the precision of 32-bit samples
_SOURCE_DEGREE = 4  # of the Legendre polynomials that describe the source difference
_SOURCE_REACH = 1.1  # half-widths of the band from its centre, beyond which those polynomials are held
_SOURCE_PRIOR = 0.5  # standard deviation of a step in each of their coefficients
_SOURCE_GROUPS = 8  # runs of neighbouring traces, long enough for their noise to be independent


class SpectrumPair(NamedTuple):
    """The segments' spectra as (window, trace, frequency), each over the norm of its own window."""

    baseline: Array
    monitor: Array
    energy: Array  # (window, trace): the product of the two norms, which restores an energy to the data's unit


class FilterFit(NamedTuple):
    """The fitted filters. Every field starts with the axes (window, trace), or (trace) for one window."""

    terms: Array  # ..., term
    jacobian: Array  # ..., term, sample
    residual: Array  # ..., sample
    signal: Array  # ..., frequency: the mean of the two matched spectra


def pseudo_inverse(jacobian: Array) -> Array:
    """(J J' + damping)^-1 J, which takes a window's samples to the least-squares terms."""
    normal = (jacobian @ jacobian.swapaxes(-1, -2)).astype(float)
    damping = _DAMPING * np.trace(normal, axis1=-2, axis2=-1) + TINY
    normal += damping[..., None, None] * np.eye(normal.shape[-1])
    return np.linalg.inv(normal).astype(np.float32) @ jacobian


def _multiply(matrices: Array, vectors: Array) -> Array:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def unexplained(jacobian: Array, samples: Array) -> Array:
    """What is left of windows once the terms are fitted to them."""
    terms = _multiply(pseudo_inverse(jacobian), samples)
    return samples - _multiply(jacobian.swapaxes(-1, -2), terms)


def _passband(frequencies: Array, band: tuple[float, float], window_length: float) -> Array:
    """One within the band, with edges half a resolution cell wide. The low edge stays clear of 0 Hz."""
    fmin, fmax = band
    high_edge = 0.5 / window_length
    low_edge = min(high_edge, fmin + 1e-9)
    return ramp((frequencies - fmin) / low_edge + 0.5) * ramp((fmax - frequencies) / high_edge + 0.5)


class MatchingFilter:
    """Fits H within a band, in Hz. All traces share the source difference and the `weight` of each frequency."""

    def __init__(self, windows: ReflectorWindows, band: tuple[float, float]) -> None:
        self._windows = windows
        interval = windows.time.d
        frequencies = np.fft.rfftfreq(windows.segment_samples, interval)
        passband = _passband(frequencies, band, windows.length)
        passed = (passband > 0) & (frequencies > 0)
        frequencies = frequencies[passed]
        self.frequencies = frequencies
        self.passband = passband[passed]
        self.weight = self.passband.astype(np.float32)

        # Spectra are multiplied as real and imaginary pairs: (segment sample, pair) and (pair, window sample).
        segment_taper = tapered_window(windows.segment_samples, SEGMENT_TAPER)
        self._to_spectrum = fourier_matrix(segment_taper, interval, frequencies)
        self.to_window = fourier_matrix(windows.shape, interval, frequencies).T.copy()

        # ln H = source + terms . basis. Over the band, x runs from -1 to 1, so -pi f t* = -(pi half_width t*) x + gain.
        fmin, fmax = band
        centre = (fmin + fmax) / 2
        half_width = (fmax - fmin) / 2
        x = (frequencies - centre) / half_width
        self.tstar_per_term = 1 / (np.pi * half_width)  # s
        self._basis = np.empty((TERMS, len(x)), np.complex64)
        self._basis[GAIN] = 1
        self._basis[LOSS] = -x
        self._basis[DELAY] = 1j * frequencies / fmax
        self._basis[DISPERSION] = 1j * loss_exponent(frequencies, centre).imag * self.tstar_per_term

        # The source has the shapes that the terms lack: curvature of the amplitude, and constant and cubic phase.
        legendre = np.polynomial.legendre.legvander(x.clip(-_SOURCE_REACH, _SOURCE_REACH), _SOURCE_DEGREE).T
        self._source_basis = np.array([*legendre[2:], 1j * legendre[0], 1j * legendre[3]], np.complex64)
        self._source = np.zeros(len(x), np.complex64)
        self._null_basis = legendre[NULL_DEGREES].T.astype(np.complex64)

    def spectra(self, baseline: Array, monitor: Array) -> SpectrumPair:
        """The spectra of both surveys' segments (window, trace, sample), at one level."""
        baseline_spectra, baseline_norm = self._normalised_spectra(baseline)
        monitor_spectra, monitor_norm = self._normalised_spectra(monitor)
        return SpectrumPair(baseline=baseline_spectra, monitor=monitor_spectra, energy=baseline_norm * monitor_norm)

    def _normalised_spectra(self, segments: Array) -> tuple[Array, Array]:
        windowed = self._windows.middle(segments).astype(float) * self._windows.shape
        norm = np.linalg.norm(windowed, axis=-1)
        normalised = (segments / norm[..., None]).astype(np.float32)
        return (normalised @ self._to_spectrum).view(np.complex64), norm

    def in_window(self, spectra: Array) -> Array:
        """The tapered window's samples, (..., sample), from segments' spectra, (..., frequency)."""
        pairs = np.ascontiguousarray(spectra, np.complex64).view(np.float32).reshape(-1, len(self.to_window))
        return (pairs @ self.to_window).reshape(*spectra.shape[:-1], -1)

    def power(self, samples: Array) -> Array:
        """The power spectra of windows, at the frequencies of the fit."""
        spectra = (samples.astype(np.float32) @ self.to_window.T).view(np.complex64)
        return np.abs(spectra).astype(float) ** 2

    def fit(self, baseline: Array, monitor: Array) -> FilterFit:
        """Minimise the energy in the window of monitor / sqrt(H) - baseline sqrt(H), for spectra (..., frequency)."""
        half_source = np.exp(self._source / 2)
        baseline = baseline * (self.weight * half_source)
        monitor = monitor * (self.weight / half_source)
        terms = np.zeros((*baseline.shape[:-1], TERMS), np.float32)
        for _ in range(_GAUSS_NEWTON_STEPS):
            # sqrt(H) = amplitude exp(i phase). A real cosine and sine are much faster than a complex exponential.
            amplitude = np.exp(terms @ self._basis.real / 2)
            phase = terms @ self._basis.imag / 2
            rotation = np.empty(phase.shape, np.complex64)
            rotation.real = np.cos(phase)
            rotation.imag = np.sin(phase)
            matched_baseline = baseline * rotation * amplitude
            matched_monitor = monitor * rotation.conj() / amplitude

            # A step in a term lowers the difference by its basis function times the mean of the two spectra.
            signal = (matched_baseline + matched_monitor) / 2
            difference = self.in_window(matched_monitor - matched_baseline)
            jacobian = self.in_window(signal[..., None, :] * self._basis)
            step = _multiply(pseudo_inverse(jacobian), difference)
            terms += step / np.maximum(1, np.abs(step).max(-1, keepdims=True) / _LONGEST_STEP)
        residual = difference - _multiply(jacobian.swapaxes(-1, -2), step)
        return FilterFit(terms=terms, jacobian=jacobian, residual=residual, signal=signal)

    def null_readings(self, fit: FilterFit) -> Array:
        """The curvature of amplitude and phase left in the residual, (..., reading), for a signal of unit energy."""
        residual = (fit.residual.astype(np.float32) @ self.to_window.T).view(np.complex64)
        curvature = (residual * fit.signal.conj()).astype(np.complex64) @ self._null_basis
        return curvature.view(np.float32) / (np.linalg.norm(fit.jacobian[..., GAIN, :], axis=-1, keepdims=True) + TINY)

    def refine_source(self, spectra: SpectrumPair) -> Array:
        """Take one step in the part of the upper window's filter that all traces share and no term can explain.

        Returns errors (group, coefficient) whose outer products sum to the covariance of that part.
        """
        fit = self.fit(spectra.baseline[0], spectra.monitor[0])
        # (trace, coefficient, sample), less what each trace's own terms would absorb.
        jacobian = self.in_window(fit.signal[:, None, :] * self._source_basis)
        jacobian = unexplained(fit.jacobian[:, None], jacobian).astype(float)

        # A trace counts inversely to its misfit, but none more than the median one.
        misfit = (fit.residual.astype(float) ** 2).sum(-1)
        trace_weights = 1 / (np.maximum(misfit, np.median(misfit)) + TINY)
        normal = np.einsum("t,tis,tjs->ij", trace_weights, jacobian, jacobian)
        gradients = np.einsum("t,tis,ts->ti", trace_weights, jacobian, fit.residual)

        # The prior holds still what a few noisy traces cannot determine.
        independent_frequencies = len(self.passband) / SEGMENT_WINDOWS
        normal += np.eye(len(normal)) / _SOURCE_PRIOR**2 / independent_frequencies
        step = np.linalg.solve(normal, gradients.sum(0)).clip(-1, 1)
        self._source += (step @ self._source_basis).astype(np.complex64)

        # The sandwich estimate for clustered data (Liang and Zeger, 1986): how far the groups of traces disagree.
        groups = np.array_split(gradients - gradients.mean(0), min(_SOURCE_GROUPS, len(gradients)))
        sums = np.array([group.sum(0) for group in groups])
        return np.linalg.solve(normal, sums.T).T * np.sqrt(len(groups) / max(len(groups) - 1, 1))

    def source_leverage(self, fit: FilterFit) -> Array:
        """How far each term moves with each coefficient of the source, as (..., term, coefficient)."""
        jacobian = self.in_window(fit.signal[..., None, :] * self._source_basis)
        return -pseudo_inverse(fit.jacobian) @ jacobian.swapaxes(-1, -2)
