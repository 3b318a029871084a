"""The loops of the Gauss-Newton refinement, in which a trace's shift is a linear spline. Shifts count samples.

Knots lie `spacing` samples apart, but those nearest to a trace's top and base are moved onto them, so that the strain
can start and stop exactly there. A `zone` holds those two samples; one that lies off the trace leaves its side open.
Indices are cast to unsigned types where that spares Numba's test for negative ones, which would stop vectorisation.
"""

from typing import Any

import numpy as np
from numpy import float32 as f4

from qscatter.compiled import address, inline, kernel, stack_array
from qscatter.signal.axes import Array

# What each trace shares with its neighbours, at every knot: the weight w of its data, w times the shift that they ask
# for, less the lateral trend, and its present shift. Each is followed by a number that is 1 for a live trace,
# whose sum over neighbours turns the other sums into means.
WEIGHT, DEMAND, SHIFT = range(3)
TERMS = 3

_LEAST_MISFIT = 5e-3  # of a trace's mean energy: no sample is trusted beyond 23 dB
_GAIN_WINDOW = 2.0  # periods: the decay length over which gains are matched
_WEIGHT_WINDOW = 5.0  # and that over which the data are judged weak; a thin changed reservoir is not
_KNEE = 0.01  # the change of strain in one period above which it counts as a step
_STRAIN_PENALTY = 0.004  # of that on a step in strain; it holds the shift steady across quiet zones
_SMALL_STRAIN = 0.005  # below which that penalty is quadratic
_CONFINEMENT = 5000.0  # the factor on it above the top and below the base
_DAMPING = 1e-7  # keeps the equations solvable where there are no data
_TINY = 1e-12
_RUN = 256  # intervals that are worked on at a time
_MOST_POINTS = 3  # in an interval; one that is longer holds more samples than the band needs


@inline
def _place_knots(zone: Any, spacing: int, count: int, knots: Any) -> None:
    """The samples of one trace's knots."""
    for k in range(len(knots)):
        knots[k] = k * spacing
    moved = 0
    for edge in zone:
        if knots[moved] < edge < count - 1:
            moved = max((edge + spacing // 2) // spacing, moved + 1)
            knots[moved] = edge


@kernel()
def evaluate(splines: Array, zones: Array, spacing: int, shifts: Array) -> None:
    """The shift at every (trace, sample), from its values at (trace, knot)."""
    count = shifts.shape[1]
    knots = np.empty(splines.shape[1], np.int32)
    for trace in range(len(splines)):
        _place_knots(zones[trace], spacing, count, knots)
        for k in range(len(knots) - 1):
            shift = splines[trace, k]
            strain = (splines[trace, k + 1] - shift) / f4(knots[k + 1] - knots[k])
            t = knots[k]
            while t < min(knots[k + 1], count):
                shifts[trace, np.uint32(t)] = shift
                shift += strain
                t += 1


@inline
def _cubic(before: Any, at: Any, after: Any, beyond: Any, x: Any) -> tuple[Any, Any]:
    """The value and the slope of the cubic through four values at -1, 0, 1 and 2."""
    cubic = (beyond - before) * f4(1 / 6) + (at - after) * f4(0.5)
    square = (before + after) * f4(0.5) - at
    linear = after - at - square - cubic
    return at + x * (linear + x * (square + x * cubic)), linear + x * (f4(2) * square + f4(3) * x * cubic)


@inline
def _sum_products(reference: Any, monitor: Any, spline: Any, knots: Any, points: int, sums: Any) -> None:
    """Between each two knots, the sums rr, rm, mm, sr, sm and ss, from a few of the samples there.

    r is the reference at t, m the monitor at t + shift, and s its slope. What falls off either trace counts as zero.
    """
    last = f4(len(reference) - 1)
    coarse = address(reference)
    fine = address(monitor)
    r, m, s = stack_array(_RUN, f4), stack_array(_RUN, f4), stack_array(_RUN, f4)
    sums[:] = 0
    for start in range(0, len(knots) - 1, _RUN):
        intervals = min(_RUN, len(knots) - 1 - start)
        for point in range(points):
            fraction = f4((point + 0.5) / points)
            for i in range(intervals):
                k = np.uint64(start + i)
                following = np.uint64(start + i + 1)
                length = f4(knots[following]) - f4(knots[k])
                offset = np.floor(fraction * length)
                t = f4(knots[k]) + offset
                late = t + spline[k] + (spline[following] - spline[k]) * offset / length
                on_traces = (t <= last) & (late >= f4(0)) & (late <= last)
                share = f4(on_traces) * np.sqrt(length / f4(points))
                half_sample = np.int32(min(max(f4(2) * late, f4(1)), f4(2) * last - f4(2)))
                value, slope = _cubic(
                    fine[half_sample - 1],
                    fine[half_sample],
                    fine[half_sample + 1],
                    fine[half_sample + 2],
                    f4(2) * late - f4(half_sample),
                )
                r[i] = share * coarse[np.int32(min(t, last))]
                m[i] = share * value
                s[i] = share * f4(2) * slope
            for row, (first, second) in enumerate(((r, r), (r, m), (m, m), (s, r), (s, m), (s, s))):
                for i in range(intervals):
                    sums[row, np.uint64(start + i)] += first[i] * second[i]


@inline
def _running_mean(values: Any, decay: Any, means: Any) -> None:
    """A mean in a window that falls by `decay` with each knot, to both sides. Zeros lie beyond the ends."""
    count = len(means)
    total = f4(0)
    for k in range(count):
        total = decay * total + values[k]
        means[k] = total
    total = f4(0)
    for step in range(count):
        back = np.uint32(count - 1 - step)
        total = decay * total + means[back]
        means[back] = total * (f4(1) - decay) ** 2


@inline
def _match_gain(rr: Any, mm: Any, trust: Any, decay: Any, wanted: Any, present: Any, gain: Any) -> None:
    """The root of the ratio of the trusted energies, in a long window."""
    for k in range(len(gain)):
        wanted[k] = trust[k] * rr[k] + f4(_TINY)
    for k in range(len(gain)):
        present[k] = trust[k] * mm[k] + f4(_TINY)
    _running_mean(wanted, decay, wanted)
    _running_mean(present, decay, present)
    for k in range(len(gain)):
        gain[k] = np.sqrt(wanted[k] / present[k])


@inline
def _weigh(rr: Any, rm: Any, mm: Any, gain: Any, window: Any, misfit: Any, trust: Any) -> None:
    """One over the mean of (r - gain m)^2 in a window. `misfit` has room for the window's overhang, which is zero."""
    count = len(trust)
    overhang = len(window) // 2
    for k in range(count):
        misfit[np.uint64(overhang + k)] = rr[k] - gain[k] * (f4(2) * rm[k] - gain[k] * mm[k])
        trust[k] = _LEAST_MISFIT
    for tap in range(len(window)):
        share = window[tap]
        for k in range(count):
            trust[k] += share * misfit[np.uint64(tap + k)]
    for k in range(count):
        trust[k] = f4(1) / trust[k]


@kernel(finite=True)
def linearise(
    reference: Array,
    monitor: Array,
    live: Array,
    zones: Array,
    splines: Array,
    trends: Array,
    spacing: int,
    period: float,
    terms: Array,
) -> None:
    """The terms of each trace (a row) in the normal equations of r(t) = gain(t) [m(t + u) + s(t + u) du].

    Samples are weighted by the misfit around them, so that where the rock itself has changed the shift is bridged.
    """
    count = reference.shape[1]
    size = splines.shape[1]
    knots = np.empty(size, np.int32)
    points = spacing if spacing <= _MOST_POINTS else min(spacing // 2, _MOST_POINTS)
    sums = np.zeros((6, size), f4)
    rr, rm, mm, sr, sm, ss = sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]
    gain, trust, wanted, present = np.empty(size, f4), np.empty(size, f4), np.empty(size, f4), np.empty(size, f4)
    weights, residuals = np.zeros(size + 1, f4), np.zeros(size + 1, f4)
    decay = f4(np.exp(-spacing / (_GAIN_WINDOW * period)))
    radius = max(2, round(period / spacing))
    window = np.empty(2 * radius - 1, f4)
    for tap in range(len(window)):
        window[tap] = (radius - abs(tap + 1 - radius)) / (radius**2 * spacing)
    misfit = np.zeros(size + len(window), f4)
    for trace in range(len(reference)):
        shared = terms[trace]
        if not live[trace]:
            shared[:] = 0
            continue
        spline, trend = splines[trace], trends[trace]
        _place_knots(zones[trace], spacing, count, knots)
        _sum_products(reference[trace], monitor[trace], spline, knots, points, sums)
        trust[:] = 1
        for _ in range(2):
            _match_gain(rr, mm, trust, decay, wanted, present, gain)
            _weigh(rr, rm, mm, gain, window, misfit, trust)
        # Each interval gives half of its weight, and half of its residual, to the knot at either end.
        for k in range(size):
            half = f4(0.5) * trust[k] * gain[k]
            weights[k + 1] = half * gain[k] * ss[k]
            residuals[k + 1] = half * (sr[k] - gain[k] * sm[k])
        for k in range(size):
            weight = weights[k] + weights[k + 1]
            shared[WEIGHT, k] = weight
            shared[DEMAND, k] = residuals[k] + residuals[k + 1] + weight * (spline[k] - trend[k])
        for k in range(size):
            shared[SHIFT, k] = spline[k]
        shared[:, -1] = 1


@kernel(finite=True)
def sum_across(terms: Array, start: int, radius: int, across_rows: bool, first: int, last: int, sums: Array) -> None:
    """A sum with triangle weights over neighbouring traces (row, column, term, knot), in one direction.

    `sums` holds the rows from `start` on, and its traces `first` to `last` are filled. Near the survey's edge the
    triangle for the shift narrows, since a one-sided mean of a slope would bias the trend.
    """
    rows, columns, _, count = terms.shape
    length = rows if across_rows else columns
    for trace in range(first, last):
        row, column = divmod(trace, columns)
        place = start + row if across_rows else column
        sums[row, column] = 0
        for term in range(TERMS):
            reach = min(radius, place + 2, length - place + 1) if term == SHIFT else radius
            for other in range(max(place - reach + 1, 0), min(place + reach, length)):
                from_row = np.uint64(other if across_rows else start + row)
                from_column = np.uint64(column if across_rows else other)
                share = f4(reach - abs(other - place))
                for k in range(count):
                    sums[row, column, term, k] += share * terms[from_row, from_column, term, k]


@inline
def _solve_banded(diagonal: Any, first: Any, second: Any, right: Any) -> None:
    """Solve a symmetric system of five diagonals by L D L', leaving the answer in `right`.

    `first` and `second` are the diagonals beside the main one. All four arrays end in two spare values.
    """
    size = len(diagonal) - 2
    pivot, near, known = diagonal[0], first[0], right[0]
    next_pivot, next_known = diagonal[1], right[1]
    for k in range(size):
        far = second[k]
        inverse = 1 / pivot
        first[k], second[k], right[k] = near * inverse, far * inverse, known * inverse
        # Eliminate unknown k from the next two equations.
        pivot, next_pivot = next_pivot - near * near * inverse, diagonal[k + 2] - far * far * inverse
        known, next_known = next_known - near * known * inverse, right[k + 2] - far * known * inverse
        near = first[k + 1] - near * far * inverse
    following = later = 0.0
    for step in range(size):
        back = np.uint32(size - 1 - step)
        value = right[back] - second[back] * later - first[back] * following
        right[back] = value
        later = following
        following = value


@kernel(finite=True)
def update(
    sums: Array,
    zones: Array,
    spacing: int,
    count: int,
    period: float,
    step_penalty: float,
    cohesion: float,
    weak_weight: float,
    strains: tuple[float, float],
    maxshift: float,
    splines: Array,
    trends: Array,
) -> None:
    """One reweighted Gauss-Newton step for each trace (a row), from the `sums` of its neighbours' terms.

    With e the strain, the new shift u minimises

        sum of  w (u - demanded)^2 + pull (u - neighbours' mean)^2 + step_penalty (|change of e| + a little |e|)

    The penalty is quadratic for small changes of strain, and nothing at the top and the base. Neighbours
    share only what departs from the trend, so that a lateral slope or bend is kept. The pull is `cohesion` where the
    surveys do not correlate, and fades as the mean of w rises above `weak_weight`.
    """
    size = splines.shape[1]
    knots = np.empty(size, np.int32)
    diagonal, first, second, right = np.zeros(size + 2), np.zeros(size + 2), np.zeros(size + 2), np.zeros(size + 2)
    # Index k + 1 is for the interval below knot k, or for the knot itself; the ends stay zero.
    per_length, strain = np.zeros(size + 2, f4), np.zeros(size + 2, f4)
    stretching, bending = np.zeros(size + 2, f4), np.zeros(size + 2, f4)
    weight_around = np.empty(size, f4)
    decay = f4(np.exp(-spacing / (_WEIGHT_WINDOW * period)))
    share_on_trace = np.empty(size, f4)
    _running_mean(np.ones(size, f4), decay, share_on_trace)
    bend_scale = f4(_KNEE * spacing / period)
    for trace in range(len(splines)):
        shared, spline, trend = sums[trace], splines[trace], trends[trace]
        if not shared[SHIFT, -1]:
            continue
        top, base = zones[trace]
        _place_knots(zones[trace], spacing, count, knots)
        for k in range(size - 1):
            per_length[k + 1] = f4(1) / f4(knots[k + 1] - knots[k])
            strain[k + 1] = (spline[k + 1] - spline[k]) * per_length[k + 1]
            inside = (knots[k] >= top) & (knots[k] < base)
            penalty = f4(step_penalty * _STRAIN_PENALTY) * (f4(1) if inside else f4(_CONFINEMENT))
            stretching[k + 1] = penalty * per_length[k + 1] / (abs(strain[k + 1]) + f4(_SMALL_STRAIN))
        for k in range(size - 2):
            change = strain[k + 2] - strain[k + 1]
            tied = (knots[k + 1] != top) & (knots[k + 1] != base)
            bending[k + 2] = f4(tied) * f4(step_penalty) / np.sqrt(bend_scale * bend_scale + change * change)
        for k in range(size):
            # The change of strain at knot k is above u[k - 1] - (above + below) u[k] + below u[k + 1].
            above, below, next_below = np.float64(per_length[k]), np.float64(per_length[k + 1]), per_length[k + 2]
            at_previous, at_this, at_next = bending[k] * above, bending[k + 1] * (above + below), bending[k + 2] * below
            diagonal[k] = at_previous * above + at_this * (above + below) + at_next * below
            diagonal[k] += np.float64(stretching[k]) + np.float64(stretching[k + 1])
            first[k] = -at_this * below - at_next * (below + next_below) - stretching[k + 1]
            second[k] = at_next * next_below
        share = f4(1) / shared[WEIGHT, -1]
        mean_share = f4(1) / shared[SHIFT, -1]
        _running_mean(shared[WEIGHT], decay, weight_around)
        for k in range(size):
            weight = share * shared[WEIGHT, k]
            demand = share * shared[DEMAND, k] + weight * trend[k]
            strength = share * weight_around[k] / (share_on_trace[k] * f4(weak_weight))
            pull = f4(cohesion) / (f4(1) + (strength * strength) ** 2)
            diagonal[k] += weight + pull + _DAMPING
            right[k] = demand + pull * mean_share * shared[SHIFT, k] + _DAMPING * spline[k]
        for k in range(size):
            trend[k] = mean_share * shared[SHIFT, k]
        _solve_banded(diagonal, first, second, right)
        shift = min(max(right[0], -maxshift), maxshift)
        spline[0] = shift
        for k in range(size - 1):
            length = knots[k + 1] - knots[k]
            wanted = min(max(right[k + 1], -maxshift), maxshift)
            shift = min(max(wanted, shift + strains[0] * length), shift + strains[1] * length)
            spline[k + 1] = shift
