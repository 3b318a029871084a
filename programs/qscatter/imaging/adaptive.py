"""The adaptive Green's function: a short white filter for each tau bin, matched to a pilot image.

The filter is a delay and a phase rotation, designed in overlapping windows. It is applied only where the bin and the
pilot are more alike than noise would be by chance, so that noise is not turned into a copy of the pilot.
"""

import numpy as np

from qscatter.signal.axes import Array
from qscatter.signal.smoothing import convolve, triangle
from qscatter.signal.spectra import fast_length

_FALSE_ALARMS = 0.02  # the chance that noise passes for the pilot at one delay
_TIED_FREQUENCIES = 2.0  # the padding and the taper tie about this many neighbouring frequencies together
_PASSES = 3  # in which a gather's own stack is refined as its pilot
_LARGEST_DELAY = 1.5  # periods, either way
_DELAYS = 49  # tried over that range: a sixteenth of a period apart
_PADDING = 4  # periods around a window, into which its delayed samples can move
_NEIGHBOURS = 2  # radius of the triangle of image traces over which a filter is designed


def _over_neighbours(values: Array) -> Array:
    """Smooth (point, bin, any) along its points."""
    return convolve(values, [np.ones(1), np.ones(1), triangle(_NEIGHBOURS)])


def _white_filters(bins: Array, pilot: Array, cycles: Array, period: float) -> Array:
    """Filters (point, bin, frequency) from the spectra of windows of the bins and of the pilot (point, frequency)."""
    delays = np.linspace(-_LARGEST_DELAY, _LARGEST_DELAY, _DELAYS) * period
    advances = np.exp(2j * np.pi * cycles[:, None] * delays).astype(np.complex64)
    # The analytic correlation (point, bin, delay). At its largest, it gives the delay, and its angle the rotation.
    correlation = (pilot[:, None] * bins.conj()) @ advances
    correlation = _over_neighbours(correlation.real) + 1j * _over_neighbours(correlation.imag)
    best = np.abs(correlation).argmax(-1)
    peak = np.take_along_axis(correlation, best[..., None], -1)[..., 0]

    # For noise with the bin's spectrum the squared correlation is exponential, and `chance` is its mean.
    bin_power = _over_neighbours(np.abs(bins) ** 2)
    pilot_power = _over_neighbours(np.abs(pilot[:, None]) ** 2)
    chance = _TIED_FREQUENCIES * (bin_power * pilot_power).sum(-1)
    trusted = np.abs(peak) ** 2 > chance * np.log(1 / _FALSE_ALARMS)

    delay = advances.T[best].conj()
    rotation = np.exp(1j * np.angle(peak))[..., None].astype(np.complex64)
    return np.where(trusted[..., None], delay * rotation, np.complex64(1))


def _filters_to_own_stack(bins: Array, cycles: Array, period: float) -> Array:
    filters = np.ones(1, np.complex64)
    for _ in range(_PASSES):
        stack = (bins * filters).sum(1)
        filters = _white_filters(bins, stack, cycles, period)
    return filters


def _adapt_line(gather: Array, pilot: Array | None, window: int, period: float) -> Array:
    """The filtered gather (point, bin, time) of one line."""
    count = gather.shape[-1]
    hop = window // 2
    length = fast_length(2 * hop + round(_PADDING * period))
    lead = (length - 2 * hop) // 2
    cycles = np.fft.rfftfreq(length)  # per sample
    # Hann windows, half their length apart, add up to one. Filters are designed under the broader square root.
    taper = np.zeros(length, np.float32)
    taper[lead : lead + 2 * hop] = np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)) ** 2
    design_taper = np.sqrt(taper)

    def padded(values: Array) -> Array:
        return np.pad(values, [(0, 0)] * (values.ndim - 1) + [(hop + lead, length)])

    # Both are scaled to one, since their fourth powers must fit single precision.
    scale = np.abs(gather).max() or 1
    source = padded(gather / scale)
    if pilot is not None:
        pilot = padded(pilot / (np.abs(pilot).max() or 1))

    adapted = np.zeros_like(source)
    for start in range(0, count + hop, hop):
        part = slice(start, start + length)
        bins = np.fft.rfft(source[..., part] * design_taper)
        if pilot is None:
            filters = _filters_to_own_stack(bins, cycles, period)
        else:
            filters = _white_filters(bins, np.fft.rfft(pilot[..., part] * design_taper), cycles, period)
        adapted[..., part] += np.fft.irfft(np.fft.rfft(source[..., part] * taper) * filters, length)
    return adapted[..., hop + lead : hop + lead + count] * scale


def adapt(gather: Array, pilot: Array | None, window: int, period: float) -> None:
    """Filter a tau gather (line, point, bin, time) in place. `window` and `period` count samples.

    With no pilot (line, point, time), the gather's own stack serves, and is refined as the bins line up.
    """
    for line, panel in enumerate(gather):
        line_pilot = None if pilot is None else pilot[line].astype(np.float32)
        panel[:] = _adapt_line(panel, line_pilot, window, period)
