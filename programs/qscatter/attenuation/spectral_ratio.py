"""The spectral ratio of a lower window to an upper one (Shabelansky, Malcolm and Fehler).

ln(|A2| / |A1|) = -pi f t* + constant, where t* = (t2 - t1) / Q for two-way times t1 and t2.
"""

import numpy as np

from qscatter.attenuation.lateral_noise import NULL_DEGREES, Readings
from qscatter.attenuation.reflector_windows import SEGMENT_TAPER, ReflectorWindows
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.constant_q import loss_exponent
from qscatter.signal.fits import Line, fit_line, slope_weights, student95
from qscatter.signal.smoothing import boxcar
from qscatter.signal.spectra import amplitude_spectra, fourier_matrix
from qscatter.signal.windows import tapered_window

_DEBIAS_STEPS = 3
_ROUNDING = 1e-9  # Hz; a frequency this near to an end of the band lies within it


class SpectralRatio:
    """Spectra within a band, smoothed over `smooth` points; `epsilon` of each one's peak keeps the ratio finite."""

    def __init__(self, windows: ReflectorWindows, band: tuple[float, float], smooth: int, epsilon: float) -> None:
        fmin, fmax = band
        frequencies = windows.frequency.values
        inside = np.flatnonzero((frequencies >= fmin - _ROUNDING) & (frequencies <= fmax + _ROUNDING))
        if len(inside) < 3:
            raise QscatterError(f"the band from {fmin:g} to {fmax:g} Hz holds under three frequencies")
        self.frequencies = frequencies[inside]
        self._windows = windows
        self._epsilon = epsilon

        # The transform reaches half a kernel beyond each end of the band, and the smoother brings it back to the band.
        kernel = boxcar(smooth)
        reach = len(kernel) // 2
        extended = np.arange(inside[0] - reach, inside[-1] + reach + 1) * windows.frequency.d
        self._transform = fourier_matrix(windows.shape, windows.time.d, extended)
        columns = np.arange(len(inside))
        self._smoother = np.zeros((len(extended), len(inside)), np.float32)
        self._smoother[columns + np.arange(len(kernel))[:, None], columns] = kernel[:, None]

        # How far noise in the amplitude at one frequency is shared by another, through the taper and the smoothing.
        real = self._transform[:, 0::2].astype(float)
        imaginary = self._transform[:, 1::2].astype(float)
        shared = real.T @ real + imaginary.T @ imaginary
        self._correlation = self._smoother.T @ shared @ self._smoother

        # Satterthwaite's degrees of freedom, tr(R)^2 / tr(R R), for what a line leaves of that correlation.
        centred = self.frequencies - self.frequencies.mean()
        left = self._correlation - self._correlation.mean(0)
        left -= np.outer(centred, slope_weights(self.frequencies) @ self._correlation)
        self._freedom = max(float(np.trace(left) ** 2 / np.sum(left * left.T)), 1.0)
        legendre = np.polynomial.legendre.legvander(centred / centred.max(), max(NULL_DEGREES))
        self._null_basis = legendre[:, NULL_DEGREES].astype(np.float32)

    def spectra(self, segments: Array) -> Array:
        """Smoothed amplitude spectra (..., frequency) of windows (..., sample)."""
        return amplitude_spectra(segments, self._transform) @ self._smoother

    def log_ratio(self, spectra: Array) -> Array:
        """The log of lower over upper, for spectra whose first axis is the window."""
        upper, lower = spectra + np.float32(self._epsilon) * spectra.max(-1, keepdims=True)
        return np.log(lower / upper)

    def fit(self, log_ratio: Array) -> Line:
        """The line through a log ratio. Its slope is -pi t*."""
        return fit_line(self.frequencies, log_ratio, self._correlation)

    def readings(self, line: Line, log_ratio: Array | None = None) -> Readings:
        """t* in seconds, from lines (trace); with the null readings of the log ratio that they fit, if it is given."""
        nulls = np.empty((0, len(line.slope)))
        if log_ratio is not None:
            misfit = log_ratio - line.intercept[:, None] - line.slope[:, None] * self.frequencies.astype(np.float32)
            nulls = (misfit @ self._null_basis).T
        # ln(lower / upper) = -pi f t* + constant
        deviation = line.error / np.pi / student95(self._freedom)
        return Readings(
            value=-line.slope / np.pi,
            deviation=deviation,
            shared=np.zeros_like(deviation),
            freedom=self._freedom,
            nulls=nulls,
        )

    def debiased_fit(self, segments: Array) -> Line:
        """The fit for long segments (window, trace, sample), without the bias of the window and the smoothing.

        A short window cuts more from the broader of two wavelets, and flattens the ratio. So the brighter segment
        is attenuated by the t* found so far before it is windowed, and the slope that remains is added.
        """
        length = segments.shape[-1]
        frequencies = np.fft.rfftfreq(length, self._windows.time.d)
        exponent = loss_exponent(frequencies, float(np.median(self.frequencies))).astype(np.complex64)
        spectra = np.fft.rfft(segments * tapered_window(length, SEGMENT_TAPER).astype(np.float32))
        line = self._fit_middles(segments)
        for _ in range(_DEBIAS_STEPS):
            tstar = np.nan_to_num(-line.slope / np.float32(np.pi))
            # A positive t* attenuates the upper segment and a negative one the lower, so noise is never raised.
            applied = np.stack([tstar, -tstar]).clip(0, None)
            remaining = self._fit_middles(np.fft.irfft(spectra * np.exp(applied[..., None] * exponent)))
            line = remaining._replace(slope=line.slope + remaining.slope)
        return line

    def _fit_middles(self, segments: Array) -> Line:
        return self.fit(self.log_ratio(self.spectra(self._windows.middle(segments))))
