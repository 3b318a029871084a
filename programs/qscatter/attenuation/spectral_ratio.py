"""The spectral ratio of a lower window to an upper one (Shabelansky, Malcolm and Fehler).

ln(|A2| / |A1|) = -pi f t* + constant, where t* = (t2 - t1) / Q for two-way times t1 and t2.
"""

import numpy as np

from qscatter.attenuation.reflector_windows import ReflectorWindows
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.constant_q import loss_exponent
from qscatter.signal.fits import Line, fit_line
from qscatter.signal.smoothing import boxcar
from qscatter.signal.spectra import amplitude_spectra, fourier_matrix
from qscatter.signal.windows import tapered_window


class SpectralRatio:
    """Spectra within a band, smoothed over `smooth` points; `epsilon` of each one's peak keeps the ratio finite."""

    def __init__(self, windows: ReflectorWindows, band: tuple[float, float], smooth: int, epsilon: float) -> None:
        every = windows.frequency.values
        inside = np.flatnonzero((every >= band[0] - 1e-9) & (every <= band[1] + 1e-9))
        if len(inside) < 3:
            raise QscatterError(f"the band from {band[0]:g} to {band[1]:g} Hz holds under three frequencies")
        self.frequencies = every[inside]
        self._windows, self._epsilon = windows, epsilon
        kernel = boxcar(smooth)
        half = len(kernel) // 2
        needed = np.arange(inside[0] - half, inside[-1] + half + 1) * windows.frequency.d
        self._transform = fourier_matrix(windows.shape, windows.time.d, needed)
        columns = np.arange(len(inside))
        self._smoother = np.zeros((len(needed), len(inside)), np.float32)
        self._smoother[columns + np.arange(len(kernel))[:, None], columns] = kernel[:, None]
        # How far noise in the amplitude at one frequency is shared by another, through the taper and the smoothing.
        pairs = self._transform.astype(float)
        shared = pairs[:, 0::2].T @ pairs[:, 0::2] + pairs[:, 1::2].T @ pairs[:, 1::2]
        self._correlation = self._smoother.T @ shared @ self._smoother

    def spectra(self, segments: Array) -> Array:
        return amplitude_spectra(segments, self._transform) @ self._smoother

    def log_ratio(self, spectra: Array) -> Array:
        """The log of lower over upper, for spectra whose first axis is the window."""
        upper, lower = spectra + np.float32(self._epsilon) * spectra.max(-1, keepdims=True)
        return np.log(lower / upper)

    def fit(self, log_ratio: Array) -> Line:
        return fit_line(self.frequencies, log_ratio, self._correlation)

    def debiased_fit(self, segments: Array) -> Line:
        """The fit for long segments (window, trace, sample), without the bias of the window and the smoothing.

        A short window cuts more from the broader of two wavelets, and flattens the ratio. So the brighter segment
        is attenuated by the t* found so far before it is windowed, and the slope that remains is added.
        """
        windows, length = self._windows, segments.shape[-1]
        every = np.fft.rfftfreq(length, windows.time.d)
        exponent = loss_exponent(every, float(np.median(self.frequencies))).astype(np.complex64)
        spectra = np.fft.rfft(segments * tapered_window(length, 0.15).astype(np.float32))
        line = self.fit(self.log_ratio(self.spectra(windows.middle(segments))))
        for _ in range(3):
            tstar = np.nan_to_num(-line.slope / np.float32(np.pi))
            filtered = np.fft.irfft(spectra * np.exp(np.stack([tstar, -tstar]).clip(0, None)[..., None] * exponent))
            rest = self.fit(self.log_ratio(self.spectra(windows.middle(filtered))))
            line = rest._replace(slope=line.slope + rest.slope)
        return line
