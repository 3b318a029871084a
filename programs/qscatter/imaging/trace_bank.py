"""Filtered, finely sampled copies of each trace, from which the Kirchhoff sum takes one sample a contribution."""

import threading

import numpy as np

from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import fast_length
from qscatter.signal.windows import ramp

_KEPT = threading.local()
_MARGIN = 12  # samples kept before the trace, for the filters' ringing


class TraceBank:
    """Copy `l` is low-passed for an operator that shifts by 2^(l/2) to 2^((l+1)/2) samples from trace to trace.

    Every copy carries the part of the weight that depends on the input time alone, and the derivative that the sum
    undoes: a half derivative in 2-D and a whole one in 3-D. Times count input samples.
    """

    def __init__(self, time: Axis, levels: int, rate: int, dimensions: int, scale: float) -> None:
        self.levels, self.rate = levels, rate
        self.start = time.o / time.d - _MARGIN
        self._padded = fast_length(time.n + 2 * _MARGIN)
        self.length = self._padded * rate
        power = (dimensions - 1) / 2
        self._gain = ((2 / (np.pi * np.maximum(time.values / time.d, 1))) ** power * scale).astype(np.float32)
        cycles = np.arange(self._padded // 2) / self._padded
        common = rate * (-2j * np.pi * cycles) ** power * np.exp(-2j * np.pi * cycles * _MARGIN)
        passed = ramp(2 - 2 * cycles * 2 ** (np.arange(levels)[:, None] / 2 + 0.25) / 0.8)
        passed[0] = 1
        self._filters = (passed * common / np.sinc(cycles / rate)).astype(np.complex64)

    def empty(self, traces: int) -> Array:
        return np.zeros((traces, self.levels, self.length), np.float32)

    def workspace(self, traces: int) -> Array:
        """Two banks that the calling thread keeps, since fresh pages would cost as much as filling them."""
        shape = (2, traces, self.levels, self.length)
        if getattr(_KEPT, "banks", np.zeros(0)).shape != shape:
            _KEPT.banks = np.zeros(shape, np.float32)
        return _KEPT.banks

    def fill(self, bank: Array, traces: Array) -> None:
        """Overwrite `bank`. Its end samples are zero, and stand for all times beyond the trace."""
        padded = np.zeros((len(traces), self._padded), np.float32)
        padded[:, : traces.shape[1]] = traces * self._gain
        spectra = np.fft.rfft(padded)[:, :-1]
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
