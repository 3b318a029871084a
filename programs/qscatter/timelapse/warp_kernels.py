"""The loops of dynamic warping. Arrays are (row, column, time), and shifts count samples."""

from typing import Any

import numpy as np
from numpy import float32 as f4

from qscatter.compiled import inline, kernel
from qscatter.signal.axes import Array

CELL = 4  # samples that share one lag in the search


@kernel(finite=True)
def search(
    baseline: Array,
    fine: Array,
    first: int,
    last: int,
    reach: int,
    near: tuple[int, int],
    steps: tuple[int, int],
    cost: float,
    shifts: Array,
) -> None:
    """For traces `first` to `last`, the path of least misfit through lags of half a sample (Hale 2013).

    `fine` is the monitor at half samples. Misfits are summed over neighbours within `near`; from cell to cell the lag
    changes within `steps`, at `cost` for each.
    """
    rows, columns, count = baseline.shape
    lags, cells = 2 * reach + 1, -(-count // CELL)
    padded, total = np.zeros(2 * count + lags, f4), np.empty((cells, lags), f4)
    best = np.empty(lags, f4)
    for trace in range(first, last):
        row, column = trace // columns, trace % columns
        total[:], used = 0, 0
        for i in range(max(row - near[0], 0), min(row + near[0] + 1, rows)):
            for j in range(max(column - near[1], 0), min(column + near[1] + 1, columns)):
                padded[reach : reach + 2 * count], used = fine[i, j], used + 1
                for t in range(count):
                    value, errors, moved = baseline[i, j, t], total[t // CELL], padded[2 * t :]
                    for lag in range(lags):
                        errors[lag] += (value - moved[lag]) * (value - moved[lag])
        price = f4(cost * used)
        for cell in range(cells):
            # Lags that leave the trace are neither rewarded nor punished.
            low, high = max(reach - 2 * cell * CELL, 0), min(reach + 2 * (count - (cell + 1) * CELL), lags - 1)
            if low <= high and (low > 0 or high < lags - 1):
                least = total[cell, low : high + 1].min()
                total[cell, :low] = total[cell, high + 1 :] = least + price
            for lag in range(lags):
                total[cell, lag] += price * abs(lag - reach) * f4(0.002 if cell else 0.5)
            if cell:
                best[:] = 1e30
                for step in range(steps[0], steps[1] + 1):
                    for lag in range(max(step, 0), min(lags + step, lags)):
                        best[lag] = min(best[lag], total[cell - 1, lag - step] + price * abs(step))
                total[cell] += best
        lag = total[-1].argmin()
        for cell in range(cells - 1, -1, -1):
            shifts[row, column, cell * CELL : (cell + 1) * CELL] = (lag - reach) / 2
            if cell:
                least, chosen = f4(1e30), lag
                for before in range(max(lag - steps[1], 0), min(lag - steps[0] + 1, lags)):
                    if total[cell - 1, before] + price * abs(lag - before) < least:
                        least, chosen = total[cell - 1, before] + price * abs(lag - before), before
                lag = chosen


@inline
def _running_mean(values: Any, half: int, sums: Any) -> None:
    """In place; applied twice, it is a triangle."""
    count = len(values)
    sums[0] = 0
    for t in range(count):
        sums[t + 1] = sums[t] + values[t]
    for t in range(count):
        low, high = max(t - half, 0), min(t + half + 1, count)
        values[t] = (sums[high] - sums[low]) / (high - low)


@kernel(finite=True)
def linearise(
    baseline: Array, fine: Array, shifts: Array, period: float, floor: float, weights: Array, pulls: Array
) -> None:
    """For traces as rows: how firmly each sample fixes the shift, and that times the change which it asks for.

    A sample is weighted by the misfit around it, so that where the rock itself has changed the shift is bridged.
    """
    count = baseline.shape[1]
    moved, ours, theirs, trust = np.empty(count, f4), np.empty(count, f4), np.empty(count, f4), np.empty(count, f4)
    slopes, sums = np.empty(count, f4), np.empty(count + 1)
    short, long = max(1, int(0.5 * period)), int(3 * period)
    for trace in range(len(baseline)):
        base, monitor = baseline[trace], fine[trace]
        for t in range(count):
            position = f4(2) * (t + shifts[trace, t])
            k = min(max(int(position), 1), 2 * count - 4)
            x = min(max(position - k, f4(-1)), f4(2))
            a, b, c, d = monitor[k - 1], monitor[k], monitor[k + 1], monitor[k + 2]
            cubic, square = (d - a) / 6 + (b - c) / 2, (a + c) / 2 - b
            linear = c - b - square - cubic
            moved[t] = b + x * (linear + x * (square + x * cubic))
            slopes[t] = 2 * (linear + x * (2 * square + 3 * x * cubic)) * (0 <= position <= 2 * count - 2)
            trust[t] = 1
        for _ in range(2):
            for t in range(count):
                ours[t], theirs[t] = trust[t] * base[t] ** 2, trust[t] * moved[t] ** 2
            for _ in range(2):
                _running_mean(ours, long, sums)
                _running_mean(theirs, long, sums)
            for t in range(count):
                ours[t] = np.sqrt((ours[t] + 1e-12) / (theirs[t] + 1e-12))
                trust[t] = (base[t] - ours[t] * moved[t]) ** 2 if slopes[t] else floor
            for _ in range(2):
                _running_mean(trust, short, sums)
            for t in range(count):
                trust[t] = 1 / (trust[t] + floor)
        for t in range(count):
            slope = slopes[t] * ours[t]
            weights[trace, t] = slope * slope * trust[t]
            pulls[trace, t] = slope * (base[t] - ours[t] * moved[t]) * trust[t]


@kernel(finite=True)
def solve(
    weights: Array,
    targets: Array,
    zone: Array,
    stiffness: float,
    knee: float,
    limits: tuple[float, float, float],
    shifts: Array,
) -> None:
    """Minimise the misfit to targets / weights plus a penalty on each change of strain, for traces as rows.

    The penalty is quadratic below `knee` and grows slowly above it, so that the strain can step at a reservoir's top.
    `zone` holds each trace's first and last sample of strain, at which it may step freely.
    `limits` are the least and greatest strain and the largest shift.
    """
    count = shifts.shape[1]
    diagonal, first, second, right = np.empty(count), np.empty(count), np.empty(count), np.empty(count)
    for trace in range(len(shifts)):
        u, top, base = shifts[trace], zone[trace, 0], zone[trace, 1]
        for t in range(count):
            diagonal[t], first[t], second[t] = weights[trace, t] + 1e-7, 0, 0
            right[t] = targets[trace, t] + 1e-7 * u[t]
        for t in range(1, count):
            # A weak pull towards no strain holds the shift steady across quiet zones and beyond the data.
            penalty = 0.004 * stiffness * knee / (abs(u[t] - u[t - 1]) + 0.005)
            if not top < t <= base:
                penalty *= 5000
            diagonal[t - 1] += penalty
            diagonal[t] += penalty
            first[t - 1] -= penalty
            if t < count - 1 and t != top and t != base:
                penalty = stiffness / np.sqrt(1 + ((u[t - 1] - 2 * u[t] + u[t + 1]) / knee) ** 2)
                diagonal[t - 1] += penalty
                diagonal[t] += 4 * penalty
                diagonal[t + 1] += penalty
                first[t - 1] -= 2 * penalty
                first[t] -= 2 * penalty
                second[t - 1] += penalty
        for t in range(count - 1):
            one, two = first[t] / diagonal[t], second[t] / diagonal[t]
            diagonal[t + 1] -= one * first[t]
            first[t + 1] -= one * second[t]
            right[t + 1] -= one * right[t]
            if t + 2 < count:
                diagonal[t + 2] -= two * second[t]
                right[t + 2] -= two * right[t]
        after = later = 0.0
        for t in range(count - 1, -1, -1):
            after, later = (right[t] - first[t] * after - second[t] * later) / diagonal[t], after
            u[t] = min(max(after, -limits[2]), limits[2])
        for t in range(1, count):
            u[t] = min(max(u[t], u[t - 1] + limits[0]), u[t - 1] + limits[1])


@kernel(finite=True)
def smooth_across(values: Array, first: int, last: int, radius: int, across_rows: bool, smoothed: Array) -> None:
    """A triangle mean over neighbouring traces, in one direction, for traces `first` to `last`."""
    rows, columns, count = values.shape
    for trace in range(first, last):
        row, column = trace // columns, trace % columns
        place, size = (row, rows) if across_rows else (column, columns)
        target, total = smoothed[row, column], 0
        target[:] = 0
        for other in range(max(place - radius + 1, 0), min(place + radius, size)):
            source, share = (
                values[other, column] if across_rows else values[row, other],
                f4(radius - abs(other - place)),
            )
            total += radius - abs(other - place)
            for t in range(count):
                target[t] += share * source[t]
        for t in range(count):
            target[t] *= f4(1 / total)


@kernel()
def interpolate(traces: Array, shifts: Array, table: Array, moved: Array) -> None:
    """Each row at its samples plus `shifts`, with the filter of `table` (fraction, tap); the ends are held."""
    count, (fractions, taps) = traces.shape[1], table.shape
    for trace in range(len(traces)):
        for t in range(count):
            position = t + float(shifts[trace, t])
            if not np.isfinite(position):
                moved[trace, t] = np.nan
                continue
            position = min(max(position, 0), count - 1)
            k = int(position)
            weights, total = table[int((position - k) * (fractions - 1) + 0.5)], f4(0)
            for tap in range(taps):
                total += weights[tap] * traces[trace, min(max(k + tap - taps // 2 + 1, 0), count - 1)]
            moved[trace, t] = total
