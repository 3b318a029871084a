"""The loops of dynamic warping (Hale 2013), which finds the right cycle on a coarse grid.

A node stands for a small bin of traces, a cell for a few samples, and a lag for one trial shift. Tables of alignment
errors are (lag, cell), and the middle lag is no shift.
"""

from typing import Any

import numpy as np
from numpy import float32 as f4

from qscatter.compiled import inline, kernel
from qscatter.signal.axes import Array

# Prices are in the unit of the errors, where each sample of two unrelated traces costs 2.
_STRAIN_PRICE = 0.3  # for each sample by which the shift changes with time
_CONFINED_PRICE = 10.0  # the same, above the top and below the base
_START_PRICE = 0.15  # for each sample of shift at the start of the trace
_SHIFT_PRICE = 1.5e-4  # for each sample of shift, at each later sample: it settles ties
_QUIET_ENERGY = 0.02  # of the trace's mean; gain control does not lift what is weaker
_BARRED = 1e30


@inline
def _place_of_least(values: Any) -> int:
    """Numba's own min and argmin would have every run load SciPy's linear algebra."""
    place = 0
    for k in range(1, len(values)):
        if values[k] < values[place]:
            place = k
    return place


@inline
def _level(trace: Any, half_width: int, margin: int, energy: Any, levelled: Any) -> None:
    """Put a trace under gain control, so that a new bright event does not lead the search.

    `levelled` is (sample within the cell, cell), with `margin` cells of zeros at each end.
    """
    size = len(levelled)
    cells = len(energy)
    for cell in range(cells):
        total = f4(0)
        for t in range(cell * size, min((cell + 1) * size, len(trace))):
            total += trace[np.uint32(t)] ** 2
        energy[cell] = total / size
    for cell in range(cells):
        total = f4(0)
        shares = f4(0)
        for other in range(max(cell - half_width + 1, 0), min(cell + half_width, cells)):
            share = f4(half_width - abs(other - cell))
            total += share * energy[np.uint32(other)]
            shares += share
        gain = f4(1) / np.sqrt(total / shares + f4(_QUIET_ENERGY))
        for within in range(min(size, len(trace) - cell * size)):
            levelled[within, np.uint32(margin + cell)] = gain * trace[np.uint32(cell * size + within)]


@kernel(finite=True)
def alignment_errors(
    reference: Array,
    monitor: Array,
    live: Array,
    bin_shape: tuple[int, int],
    cell_size: int,
    lag_step: int,
    period: float,
    first: int,
    last: int,
    errors: Array,
) -> None:
    """e(lag, cell) = sum of (reference(t) - monitor(t + lag))^2, as a mean over the live traces of each node's bin.

    Traces are (row, column, time) and `errors` is (row, column, lag, cell), of which nodes `first` to `last` are
    filled. The monitor is sampled twice as finely as the reference, and `lag_step` counts its half samples.
    """
    rows, columns, count = reference.shape
    _, node_columns, lags, cells = errors.shape
    margin = lags // 2 * lag_step // (2 * cell_size) + 2
    half_width = max(2, round(2 * period / cell_size))
    energy = np.empty(cells, f4)
    fixed = np.zeros((cell_size, cells), f4)
    moving = np.zeros((2 * cell_size, cells + 2 * margin), f4)
    for node in range(first, last):
        node_row, node_column = divmod(node, node_columns)
        table = errors[node_row, node_column]
        table[:] = 0
        used = 0
        for row in range(node_row * bin_shape[0], min((node_row + 1) * bin_shape[0], rows)):
            for column in range(node_column * bin_shape[1], min((node_column + 1) * bin_shape[1], columns)):
                if not live[row, column]:
                    continue
                used += 1
                _level(reference[row, column], half_width, 0, energy, fixed)
                _level(monitor[row, column], half_width, margin, energy, moving)
                for lag in range(lags):
                    ahead, phase = divmod((lag - lags // 2) * lag_step + 2 * cell_size * margin, 2 * cell_size)
                    for within in range(cell_size):
                        for cell in range(cells):
                            table[lag, cell] += (fixed[within, cell] - moving[phase, np.uint64(ahead + cell)]) ** 2
                        phase += 2
                        if phase >= 2 * cell_size:
                            phase -= 2 * cell_size
                            ahead += 1
        share = f4(1 / max(used, 1))
        for lag in range(lags):
            for cell in range(cells):
                table[lag, cell] *= share
        # Lags that leave the trace are neither rewarded nor punished.
        for cell in range(cells):
            low = max(lags // 2 - 2 * cell * cell_size // lag_step, 0)
            high = min(lags // 2 + 2 * max(count - (cell + 1) * cell_size, 0) // lag_step, lags - 1)
            if low > 0 or high < lags - 1:
                best = low + _place_of_least(table[low : high + 1, cell])
                neutral = table[best, cell] + f4(_STRAIN_PRICE / 2)
                table[:low, cell] = neutral
                table[high + 1 :, cell] = neutral


@inline
def _allowed_changes(cell: int, zone: Any, changes: tuple[int, int], lag_size: float) -> tuple[int, int, Any]:
    """The least and greatest change of lag from the cell before to this one, and the price of each lag of it."""
    if zone[0] <= cell <= zone[1]:
        return changes[0], changes[1], f4(_STRAIN_PRICE * lag_size)
    return max(changes[0], -1), min(changes[1], 1), f4(_CONFINED_PRICE * lag_size)


@inline
def _accumulate(errors: Any, zone: Any, changes: tuple[int, int], lag_size: float, direction: int, totals: Any) -> None:
    """The least error of any path that reaches each (cell, lag), from above if `direction` is 1 or from below if -1.

    d(cell, lag) = e(cell, lag) + min over changes of [d(cell - 1, lag - change) + price |change|]

    `totals` has barred lags on both sides, so that no change needs a test.
    """
    cells, lags = errors.shape
    margin = (totals.shape[1] - lags) // 2
    best = np.zeros(lags, f4)
    for step in range(cells):
        cell = step if direction > 0 else cells - 1 - step
        if step:
            before = np.uint64(cell - direction)
            least, greatest, price = _allowed_changes(max(cell, cell - direction), zone, changes, lag_size)
            best[:] = _BARRED
            for change in range(least, greatest + 1):
                start = margin - direction * change
                cost = price * f4(abs(change))
                for lag in range(lags):
                    best[lag] = min(best[lag], totals[before, np.uint64(start + lag)] + cost)
        for lag in range(lags):
            totals[np.uint64(cell), np.uint64(margin + lag)] = best[lag] + errors[np.uint64(cell), lag]


@kernel(finite=True)
def smooth_in_time(errors: Array, zones: Array, changes: tuple[int, int], lag_size: float, cell_size: int) -> None:
    """Replace each error of (node, lag, cell) by that of the best whole path through it, less the best of all.

    `zones` holds each node's first and last cell of strain. A lag is `lag_size` samples.
    """
    nodes, lags, cells = errors.shape
    margin = max(-changes[0], changes[1])
    table = np.empty((cells, lags), f4)
    from_above = np.full((cells, lags + 2 * margin), _BARRED, f4)
    from_below = from_above.copy()
    distance = np.empty(lags, f4)
    for lag in range(lags):
        distance[lag] = lag_size * abs(lag - lags // 2)
    for node in range(nodes):
        for cell in range(cells):
            price = f4(_SHIFT_PRICE * cell_size if cell else _START_PRICE)
            for lag in range(lags):
                table[cell, lag] = errors[node, lag, cell] + price * distance[lag]
        _accumulate(table, zones[node], changes, lag_size, 1, from_above)
        _accumulate(table, zones[node], changes, lag_size, -1, from_below)
        best = from_above[-1, _place_of_least(from_above[-1])]
        for cell in range(cells):
            for lag in range(lags):
                padded = np.uint64(margin + lag)
                errors[node, lag, cell] = from_above[cell, padded] + from_below[cell, padded] - table[cell, lag] - best


@inline
def _pass_on(errors: Any, price: Any, message: Any, least: Any) -> None:
    """What a node tells the next: m(lag) = min over l of [e(l) + m(l) + price |lag - l|], less its least value."""
    lags, cells = errors.shape
    for cell in range(cells):
        message[0, cell] += errors[0, cell]
        least[cell] = message[0, cell]
    for lag in range(1, lags):
        below = np.uint64(lag - 1)
        for cell in range(cells):
            value = min(message[np.uint64(lag), cell] + errors[np.uint64(lag), cell], message[below, cell] + price)
            message[np.uint64(lag), cell] = value
            least[cell] = min(least[cell], value)
    for cell in range(cells):
        message[lags - 1, cell] -= least[cell]
    for lag in range(lags - 2, -1, -1):
        this, above = message[lag], message[lag + 1]
        for cell in range(cells):
            this[cell] = min(this[cell] - least[cell], above[cell] + price)


@kernel(finite=True)
def add_neighbours(errors: Array, price: float, start: int, line: int, across_rows: bool, totals: Array) -> None:
    """Add what the nodes on both sides, along one line of nodes, say of each lag (Hirschmueller 2008).

    A lag that differs from the next node's costs `price` for each lag of the difference, so a node follows its
    neighbours unless its own traces speak clearly. `totals` holds the rows of `errors` from `start` on.
    """
    rows, columns, lags, cells = errors.shape
    length = rows if across_rows else columns
    first = start if across_rows else 0
    last = start + len(totals) - 1 if across_rows else columns - 1
    message = np.empty((lags, cells), f4)
    least = np.empty(cells, f4)
    for origin, end, direction in ((0, last, 1), (length - 1, first, -1)):
        message[:] = 0
        for place in range(origin, end, direction):
            _pass_on(errors[place, line] if across_rows else errors[start + line, place], f4(price), message, least)
            following = place + direction
            if first <= following <= last:
                total = totals[following - start, line] if across_rows else totals[line, following]
                for lag in range(lags):
                    for cell in range(cells):
                        total[lag, cell] += message[lag, cell]


@kernel(finite=True)
def best_paths(errors: Array, zones: Array, changes: tuple[int, int], lag_size: float, paths: Array) -> None:
    """The shift in samples at each (node, cell), along the path of least error through (node, lag, cell)."""
    nodes, lags, cells = errors.shape
    margin = max(-changes[0], changes[1])
    table = np.empty((cells, lags), f4)
    totals = np.full((cells, lags + 2 * margin), _BARRED, f4)
    for node in range(nodes):
        for cell in range(cells):
            for lag in range(lags):
                table[cell, lag] = errors[node, lag, cell]
        _accumulate(table, zones[node], changes, lag_size, 1, totals)
        place = _place_of_least(totals[-1])
        for cell in range(cells - 1, 0, -1):
            paths[node, cell] = (place - margin - lags // 2) * lag_size
            least, greatest, price = _allowed_changes(cell, zones[node], changes, lag_size)
            chosen = 0
            lowest = totals[cell - 1, place]
            for change in range(least, greatest + 1):
                total = totals[cell - 1, place - change] + price * f4(abs(change))
                if total < lowest:
                    lowest = total
                    chosen = change
            place -= chosen
        paths[node, 0] = (place - margin - lags // 2) * lag_size
