"""The adaptive Green's function: a short white filter for each tau bin, matched to a pilot image.

The filter is a delay and a phase rotation, designed in overlapping windows. It is applied only where the bin and the
pilot are more alike than noise would be by chance, so that noise is not turned into a copy of the pilot.
"""

import numpy as np

from qscatter.signal.axes import Array
from qscatter.signal.smoothing import convolve, triangle
from qscatter.signal.spectra import fast_length

_FALSE_ALARMS = 0.02
_PASSES = 3


def _white_filters(bins: Array, pilot: Array, cycles: Array, period: float) -> Array:
    """Filters (point, bin, frequency) from the spectra of windows of the bins and of the pilot (point, frequency)."""
    lags = np.linspace(-1.5, 1.5, 49) * period
    shifts = np.exp(2j * np.pi * cycles[:, None] * lags).astype(np.complex64)
    lateral = [np.ones(1), np.ones(1), triangle(2)]
    cross = (pilot[:, None] * bins.conj()) @ shifts
    cross = convolve(cross.real, lateral) + 1j * convolve(cross.imag, lateral)
    own, theirs = convolve(np.abs(bins) ** 2, lateral), convolve(np.abs(pilot[:, None]) ** 2, lateral)
    best = np.abs(cross).argmax(-1)
    peak = np.take_along_axis(cross, best[..., None], -1)[..., 0]
    # For noise with the bin's spectrum the squared correlation is exponential, and this is its mean. The factor
    # allows for the padding and the taper, which tie neighbouring frequencies together.
    chance = 2.0 * (own * theirs).sum(-1)
    trusted = np.abs(peak) ** 2 > chance * np.log(1 / _FALSE_ALARMS)
    filters = shifts.T[best].conj() * np.exp(1j * np.angle(peak))[..., None].astype(np.complex64)
    return np.where(trusted[..., None], filters, np.complex64(1))


def _adapt_line(gather: Array, pilot: Array | None, window: int, period: float) -> Array:
    half, count = window // 2, gather.shape[-1]
    length = fast_length(2 * half + round(4 * period))
    cycles, lead = np.fft.rfftfreq(length), (length - 2 * half) // 2
    taper = np.zeros(length, np.float32)
    taper[lead : lead + 2 * half] = np.sin(np.pi * (np.arange(2 * half) + 0.5) / (2 * half)) ** 2

    def padded(values: Array) -> Array:
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(half + lead, length)])

    scale = np.abs(gather).max() or 1
    source = padded(gather / scale)
    target = None if pilot is None else padded(pilot / (np.abs(pilot).max() or 1))
    adapted = np.zeros_like(source)
    for start in range(0, count + half, half):
        part = slice(start, start + length)
        bins = np.fft.rfft(source[..., part] * np.sqrt(taper))
        filters = np.ones(1, np.complex64)
        for _ in range(_PASSES if target is None else 1):
            model = (bins * filters).sum(1) if target is None else np.fft.rfft(target[..., part] * np.sqrt(taper))
            filters = _white_filters(bins, model, cycles, period)
        adapted[..., part] += np.fft.irfft(np.fft.rfft(source[..., part] * taper) * filters, length)
    return adapted[..., half + lead : half + lead + count] * scale


def adapt(gather: Array, pilot: Array | None, window: int, period: float) -> None:
    """Filter a tau gather (line, point, bin, time) in place. `window` and `period` count samples.

    With no pilot (line, point, time), the gather's own stack serves, and is refined as the bins line up.
    """
    for line, panel in enumerate(gather):
        panel[:] = _adapt_line(panel, None if pilot is None else pilot[line].astype(np.float32), window, period)
