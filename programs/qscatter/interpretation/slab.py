"""The stretch of every trace that a horizon may lie in, held compactly enough for a whole survey."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.machine import require_memory, slices
from qscatter.signal.axes import Array, Axis
from qscatter.signal.resampling import upsample
from qscatter.signal.traces import finite_traces, spread_sample, unit_peak
from qscatter.signal.windows import ramp, tapered_window

ReadTraces = Callable[[Array], Array]  # trace numbers, to those traces as rows

_SPECTRUM_TRACES = 200
_SAMPLES_PER_PERIOD = 8  # With so many, a parabola finds the peak of a cosine to a fiftieth of a sample.
# In dominant frequencies. A Ricker wavelet is 24 dB down where this high cut starts, and 80 dB down where it ends.
_HIGH_CUT_START = 2.5
_HIGH_CUT_WIDTH = 1.0
_RESPONSE_POINTS = 257
_FULL_SCALE = np.iinfo(np.int16).max
_BLOCK_SAMPLES = 1 << 19


class Slab(NamedTuple):
    """Amplitudes are `rows` (trace, time) times `scales` (trace), which are zero for dead traces."""

    rows: Array
    scales: Array
    time: Axis


def samples_between(time: Axis, start: float, end: float) -> slice:
    """The samples that cover a span of time, as far as the traces go."""
    first = math.floor((start - time.o) / time.d)
    last = math.ceil((end - time.o) / time.d)
    return slice(max(first, 0), min(last + 1, time.n))


def dominant_period(read: ReadTraces, nodes: Array, time: Axis, span: slice) -> float:
    """The inverse of the mean frequency of some of these traces, weighted by squared power to discount noise."""
    traces = finite_traces(read(nodes[spread_sample(len(nodes), _SPECTRUM_TRACES)])[:, span])
    traces = unit_peak(traces - traces.mean(axis=1, keepdims=True))
    length = traces.shape[1]
    power = np.mean(np.abs(np.fft.rfft(traces * tapered_window(length, 0.2))) ** 2, axis=0)
    if not power[1:].any():
        raise QscatterError("the traces are dead at the seeds: put the seeds on a reflection")
    return float(1 / np.average(np.fft.rfftfreq(length, time.d)[1:], weights=power[1:] ** 2))


def read_slab(read: ReadTraces, count: int, time: Axis, span: slice, period: float) -> Slab:
    """The samples `span` of all traces, finely sampled, and rid of the noise above the signal's band."""
    factor = math.ceil(_SAMPLES_PER_PERIOD * time.d / period)
    fine = Axis((span.stop - span.start - 1) * factor + 1, time.o + span.start * time.d, time.d / factor)
    require_memory(2 * count * fine.n, "tracking", "lower reach=, or track a part of the survey")
    frequencies = np.linspace(0, 0.5 / time.d, _RESPONSE_POINTS)
    response = 1 - ramp((frequencies * period - _HIGH_CUT_START) / _HIGH_CUT_WIDTH)

    rows = np.empty((count, fine.n), np.int16)
    scales = np.empty(count)
    for block in slices(count, max(1, _BLOCK_SAMPLES // time.n)):
        traces = finite_traces(read(np.arange(block.start, min(block.stop, count)))[:, span])
        traces = upsample(traces, factor, response)[:, : fine.n]
        rows[block] = np.rint(unit_peak(traces) * _FULL_SCALE)
        scales[block] = np.abs(traces).max(axis=1).astype(float) / _FULL_SCALE
    return Slab(rows, scales, fine)
