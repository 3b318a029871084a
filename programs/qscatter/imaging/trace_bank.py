"""Filtered, finely sampled copies of each trace, from which the Kirchhoff sum takes one sample a contribution."""

import threading

import numpy as np

from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import fast_length
from qscatter.signal.windows import ramp

_KEPT = threading.local()
_MARGIN = 12  # samples kept before the trace, for the filters' ringing
_PASSBAND = 0.8  # of the frequency at which aliasing starts; the low-pass falls to zero at twice that


class TraceBank:
    """Copy `l` is low-passed for an operator that shifts by 2^(l/2) to 2^((l+1)/2) samples from trace to trace.

    Every copy carries the part of the weight that depends on the input time alone, and the derivative that the sum
    undoes: a half derivative in 2-D and a whole one in 3-D. Times count input samples.
    """

    def __init__(self, time: Axis, levels: int, rate: int, dimensions: int, scale: float) -> None:
        self.levels = levels
        self.rate = rate  # bank samples in one input sample
        self.start = time.o / time.d - _MARGIN
        self._padded = fast_length(time.n + 2 * _MARGIN)
        self.length = self._padded * rate

        # By stationary phase, each direction that is summed needs sqrt(2 / (pi t)) and sqrt(-i omega).
        power = (dimensions - 1) / 2
        times = np.maximum(time.values / time.d, 1)
        self._gain = ((2 / (np.pi * times)) ** power * scale).astype(np.float32)
        cycles = np.arange(self._padded // 2) / self._padded  # per sample
        derivative = (-2j * np.pi * cycles) ** power
        margin_delay = np.exp(-2j * np.pi * cycles * _MARGIN)

        # A shift of s samples from trace to trace aliases from 1 / (2 s) cycles per sample on. Shaped (level, cycles).
        middle_shifts = 2 ** (np.arange(levels)[:, None] / 2 + 0.25)
        over_aliasing = 2 * cycles * middle_shifts
        low_pass = ramp(2 - over_aliasing / _PASSBAND)
        low_pass[0] = 1

        # Taking the nearest bank sample is a boxcar, whose sinc is divided out. The longer transform divides by `rate`.
        interpolation = rate / np.sinc(cycles / rate)
        self._filters = (low_pass * derivative * margin_delay * interpolation).astype(np.complex64)

    def empty(self, traces: int) -> Array:
        return np.zeros((traces, self.levels, self.length), np.float32)

    def workspace(self, inputs: int, traces: int) -> Array:
        """Two banks for each input. The calling thread keeps them, since fresh pages cost as much as filling them."""
        shape = (2, inputs, traces, self.levels, self.length)
        if getattr(_KEPT, "banks", np.zeros(0)).shape != shape:
            _KEPT.banks = np.zeros(shape, np.float32)
        return _KEPT.banks

    def fill(self, bank: Array, traces: Array) -> None:
        """Overwrite `bank`. Its end samples are zero, and stand for all times beyond the trace."""
        padded = np.zeros((len(traces), self._padded), np.float32)
        padded[:, : traces.shape[1]] = traces * self._gain
        spectra = np.fft.rfft(padded)[:, :-1]
        # Zeros above the input's Nyquist frequency interpolate the trace.
        wide = np.zeros((len(traces), self.length // 2 + 1), np.complex64)
        for level, response in enumerate(self._filters):
            np.multiply(spectra, response, out=wide[:, : len(response)])
            np.fft.irfft(wide, self.length, out=bank[:, level])
        bank[..., 0] = bank[..., -1] = 0

    def collapse(self, bank: Array) -> Array:
        """The adjoint of `fill`."""
        bank[..., 0] = bank[..., -1] = 0
        spectra = (np.fft.rfft(bank)[..., : self._padded // 2] * self._filters.conj()).sum(1)
        return np.fft.irfft(spectra, self._padded)[:, : len(self._gain)] * (self._gain / self.rate)
