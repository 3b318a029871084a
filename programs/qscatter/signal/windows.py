"""Tapered windows, and cutting them from traces."""

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis


def ramp(x: Array) -> Array:
    """A raised cosine from 0 at x <= 0 to 1 at x >= 1."""
    return 0.5 - 0.5 * np.cos(np.pi * np.clip(x, 0.0, 1.0))


def tapered_window(samples: int, taper: float) -> Array:
    """A window with a raised cosine over the fraction `taper` of each end (0.5 gives a Hann window)."""
    if taper <= 0:
        return np.ones(samples)
    position = (np.arange(samples) + 0.5) / samples
    return ramp(np.minimum(position, 1 - position) / taper)


def window_samples(length: float, time: Axis) -> int:
    """The odd number of samples in a window `length` seconds long."""
    samples = 2 * round(length / time.d / 2) + 1
    if samples < 5:
        raise QscatterError(f"a window of {length:g} s holds under 5 samples of {time.d:g} s: lengthen it")
    if samples > time.n:
        raise QscatterError(f"a window of {length:g} s is longer than the trace, which is {time.last - time.o:g} s")
    return samples


def cut(traces: Array, centres: Array, samples: int) -> Array:
    """Cut `samples` samples around the sample `centres` of each row, with zeros beyond the trace."""
    first = centres - samples // 2
    length = traces.shape[1]
    if len(first) and first.min() >= 0 and first.max() + samples <= length:
        views = np.lib.stride_tricks.sliding_window_view(traces, samples, axis=1)
        return views[np.arange(len(traces)), first].astype(np.float32, copy=False)
    index = first[:, None] + np.arange(samples)
    inside = (index >= 0) & (index < length)
    return np.where(inside, np.take_along_axis(traces, index.clip(0, length - 1), 1), 0).astype(np.float32)
