"""Loops over rows of traces: scaling them, moving them in time, and comparing them."""

import numpy as np
from numpy import float32 as f4

from qscatter.compiled import kernel
from qscatter.signal.axes import Array

_SILENCE = 1e-6  # of a trace's mean energy, below which nothing correlates


@kernel()
def standardise(traces: Array, count: int, length: int) -> Array:
    """The first `count` samples of each row, with a mean of 0 and an RMS of 1, and then zeros up to `length`.

    A row that is constant or not finite becomes zero.
    """
    scaled = np.zeros((len(traces), length), f4)
    for trace in range(len(traces)):
        total = 0.0
        for t in range(count):
            total += traces[trace, t]
        mean = total / count
        energy = 0.0
        for t in range(count):
            energy += (traces[trace, t] - mean) ** 2
        if 0 < energy < np.inf:
            gain = np.sqrt(count / energy)
            for t in range(count):
                scaled[trace, t] = gain * (traces[trace, t] - mean)
    return scaled


@kernel()
def interpolate(traces: Array, shifts: Array, table: Array, moved: Array) -> None:
    """Each row at its samples plus `shifts`, with the filter of `table` (fraction, tap). The ends are held."""
    count = traces.shape[1]
    fractions, taps = table.shape
    lead = taps // 2 - 1  # taps before the sample
    padded = np.empty(count + taps, f4)
    for trace in range(len(traces)):
        for t in range(len(padded)):
            padded[t] = traces[trace, min(max(t - lead, 0), count - 1)]
        for t in range(count):
            position = t + float(shifts[trace, t])
            if not np.isfinite(position):
                moved[trace, t] = np.nan
                continue
            position = min(max(position, 0), count - 1)
            sample = int(position)
            fraction = np.uint64((position - sample) * (fractions - 1) + 0.5)
            total = f4(0)
            for tap in range(taps):
                total += table[fraction, tap] * padded[np.uint64(sample + tap)]
            moved[trace, t] = total


@kernel(finite=True)
def correlate(first: Array, second: Array, radius: int) -> Array:
    """<ab> / sqrt(<aa> <bb>) of rows with an RMS of 1, in a triangle of `radius` samples, held between 0 and 1."""
    count = first.shape[1]
    correlation = np.empty_like(first)
    products = np.zeros((3, count + 2 * radius), f4)
    means = np.empty((3, count), f4)
    for trace in range(len(first)):
        for t in range(count):
            a, b = first[trace, t], second[trace, t]
            products[0, radius + t], products[1, radius + t], products[2, radius + t] = a * b, a * a, b * b
        means[:] = 0
        for kind in range(3):
            for tap in range(1, 2 * radius):
                share = f4((radius - abs(tap - radius)) / radius**2)
                for t in range(count):
                    means[kind, t] += share * products[kind, np.uint64(tap + t)]
        for t in range(count):
            scale = np.sqrt((means[1, t] + f4(_SILENCE)) * (means[2, t] + f4(_SILENCE)))
            correlation[trace, t] = min(max(means[0, t] / scale, f4(0)), f4(1))
    return correlation
