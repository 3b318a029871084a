"""Passing between the solver's time steps and true time.

Second-order stepping at frequency w' behaves exactly as the true equation does at w = (2 / dt) sin(w' dt / 2). Mapping
the source one way and the records back removes its dispersion at any stable step (Koene and others 2018).
"""

import math

import numpy as np

from qscatter.machine import slices
from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import fast_length
from qscatter.signal.wavelets import ricker_spectrum
from qscatter.signal.windows import ramp

_LEAD = 1.6  # periods of the peak frequency from the first step to the wavelet's centre
_TAIL = 3.0  # periods modelled after the last sample, the later two of them tapered
_PADDING = 1.25  # the records' transform over their length, so that the lead does not wrap onto the last samples
_HIGHEST_IN_PEAKS = 4  # a Ricker wavelet is over 100 dB down at this many peak frequencies
_HIGHEST_PER_STEP = 0.3  # cycles; the mapping ends at 1 / pi
_ROLL_OFF = 0.1  # the share of the band, at its top, that is tapered
_FREQUENCIES_AT_ONCE = 256  # which bounds the memory of the transform


class Timing:
    """Records come back on `time`, with the centre of the zero-phase wavelet at time zero."""

    def __init__(self, time: Axis, peak: float, step: float) -> None:
        self.time = time
        self.peak = peak  # Hz
        self.step = step  # s
        self.steps = math.ceil((time.last + (_LEAD + _TAIL) / peak) / step)

    def signature(self, derivative: bool) -> Array:
        """The Ricker wavelet, or its time derivative, at every step."""
        # f = sin(pi f' dt) / (pi dt) is the true frequency that the solver's f' stands for.
        cycles_per_step = np.fft.rfftfreq(2 * self.steps)
        frequencies = np.sin(np.pi * cycles_per_step) / (np.pi * self.step)
        spectrum = ricker_spectrum(frequencies, self.peak) * np.exp(-2j * np.pi * frequencies * _LEAD / self.peak)
        if derivative:
            spectrum *= 2j * np.pi * frequencies
        return np.fft.irfft(spectrum)[: self.steps] / self.step

    def _transform(self, records: Array, frequencies: Array) -> Array:
        """Spectra (receiver, frequency) of the tapered records, where the solver holds these true frequencies."""
        steps = np.arange(self.steps)
        periods_left = (self.steps - steps) * self.step * self.peak
        taper = ramp(periods_left / (_TAIL - 1)).astype(np.float32)
        # w' dt = 2 asin(pi f dt). Whole turns are taken off before the phase is rounded to single precision.
        phase_per_step = 2 * np.arcsin(np.pi * frequencies * self.step)
        phase = ((phase_per_step * steps[:, None]) % (2 * np.pi)).astype(np.float32)
        # Real and imaginary parts lie side by side, so that one real product gives the complex spectra.
        kernel = np.stack([np.cos(phase), -np.sin(phase)], -1).reshape(self.steps, -1)
        return (records.T @ (kernel * taper[:, None])).view(np.complex64)

    def resample(self, records: Array, derivative: float = 0.0) -> Array:
        """Traces (receiver, time) from records (step, receiver), differentiated to the given order."""
        length = fast_length(math.ceil(_PADDING * self.steps * self.step / self.time.d))
        highest = min(_HIGHEST_IN_PEAKS * self.peak, 0.5 / self.time.d, _HIGHEST_PER_STEP / self.step)
        frequencies = np.fft.rfftfreq(length, self.time.d)
        frequencies = frequencies[frequencies < highest]
        spectra = np.zeros((records.shape[1], length // 2 + 1), np.complex64)
        for some in slices(len(frequencies), _FREQUENCIES_AT_ONCE):
            spectra[:, some] = self._transform(records, frequencies[some])

        # Advancing by the lead puts the wavelet's centre at time zero.
        response = np.exp(2j * np.pi * frequencies * _LEAD / self.peak)
        response *= ramp((highest - frequencies) / (_ROLL_OFF * highest))
        if derivative:
            response[0] = 0
            response[1:] *= (2j * np.pi * frequencies[1:]) ** derivative
        spectra[:, : len(frequencies)] *= response
        return np.fft.irfft(spectra, length)[:, : self.time.n] * np.float32(self.step / self.time.d)
