"""Passing between the solver's time steps and true time.

Second-order stepping at frequency w' behaves exactly as the true equation does at w = (2 / dt) sin(w' dt / 2). Mapping
the source one way and the records back removes its dispersion at any stable step (Koene and others 2018).
"""

import math

import numpy as np

from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import fast_length
from qscatter.signal.wavelets import ricker_spectrum
from qscatter.signal.windows import ramp

_LEAD = 1.6  # periods of the peak frequency from the first step to the wavelet's centre
_TAIL = 3.0  # periods modelled after the last sample, the later two of them tapered


class Timing:
    """Records come back on `time`, with the centre of the zero-phase wavelet at time zero."""

    def __init__(self, time: Axis, peak: float, step: float) -> None:
        self.time, self.peak, self.step = time, peak, step
        self.steps = math.ceil((time.last + (_LEAD + _TAIL) / peak) / step)

    def signature(self, derivative: bool) -> Array:
        """The Ricker wavelet, or its time derivative, at every step."""
        length = 2 * self.steps
        true = np.sin(np.pi * np.fft.rfftfreq(length)) / (np.pi * self.step)
        spectrum = ricker_spectrum(true, self.peak) * np.exp(-2j * np.pi * true * _LEAD / self.peak)
        return np.fft.irfft(spectrum * (2j * np.pi * true if derivative else 1))[: self.steps] / self.step

    def resample(self, records: Array, derivative: float = 0.0) -> Array:
        """Traces (receiver, time) from records (step, receiver), differentiated to the given order."""
        length = fast_length(math.ceil(1.25 * self.steps * self.step / self.time.d))
        top = min(4 * self.peak, 0.5 / self.time.d, 0.3 / self.step)
        frequencies = np.fft.rfftfreq(length, self.time.d)
        frequencies = frequencies[frequencies < top]
        steps = np.arange(self.steps)
        taper = ramp((self.steps - steps) * self.step * self.peak / (_TAIL - 1))
        spectra = np.zeros((records.shape[1], length // 2 + 1), np.complex64)
        for first in range(0, len(frequencies), 256):
            some = frequencies[first : first + 256]
            angle = (2 * np.arcsin(np.pi * some * self.step) * steps[:, None]) % (2 * np.pi)
            kernel = np.stack([np.cos(angle.astype(np.float32)), -np.sin(angle.astype(np.float32))], -1)
            kernel = kernel.reshape(self.steps, -1) * taper[:, None].astype(np.float32)
            spectra[:, first : first + len(some)] = (records.T @ kernel).view(np.complex64)
        factor = np.exp(2j * np.pi * frequencies * _LEAD / self.peak) * ramp((top - frequencies) / (0.1 * top))
        spectra[:, : len(frequencies)] *= factor * np.r_[not derivative, (2j * np.pi * frequencies[1:]) ** derivative]
        return np.fft.irfft(spectra, length)[:, : self.time.n] * np.float32(self.step / self.time.d)
