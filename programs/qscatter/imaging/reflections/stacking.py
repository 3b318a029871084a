"""Kernels that stack traces along the traveltimes of locally plane reflectors, and that predict traces from the stacks.

Times count input samples. Traces must be finite. Their leading zeros are a mute, so a dead trace adds nothing.
"""

from typing import Any

import numpy as np

from qscatter.compiled import address, inline, kernel
from qscatter.imaging.reflections.layout import Moveout, Placement
from qscatter.signal.axes import Array

f4 = np.float32

_TAPS = 16  # of the interpolator
_LEAD = _TAPS // 2 - 1  # taps before the sample at or below the position
_PHASES = 128  # positions between two samples
_KAISER_SHAPE = 5.0  # errors stay under 1% up to 0.8 of the Nyquist frequency
_LEAST_OTHERS = 0.25  # the weight of other traces, over a trace's own, below which nothing is predicted
_TINY = 1e-12


def _interpolator() -> Array:
    """A windowed sinc, shaped (phase, tap)."""
    distance = np.arange(_TAPS) - _LEAD - np.arange(_PHASES + 1)[:, None] / _PHASES
    taps = np.sinc(distance) * np.i0(_KAISER_SHAPE * np.sqrt(1 - (2 * distance / _TAPS) ** 2))
    return (taps / taps.sum(1, keepdims=True)).astype(f4)


SINC = _interpolator()


@inline
def _between(padded: Any, sinc: Any, position: Any) -> Any:
    """The value at a position that is not negative, in a trace padded with `_LEAD` zeros."""
    below = np.int32(position)
    phase = np.int32((position - f4(below)) * f4(_PHASES) + f4(0.5)) * _TAPS
    value = f4(0)
    for tap in range(_TAPS):
        value += padded[below + tap] * sinc[phase + tap]
    return value


@inline
def _mute_end(trace: Array) -> int:
    first = 0
    while first < len(trace) and trace[first] == 0:
        first += 1
    return first


@kernel(finite=True)
def _traveltimes(times: Array, ends: Array, x: float, y: float, moveout: Moveout, node: int) -> None:
    """The fractional sample of a trace that holds each plane reflection, by its zero-offset time at (x, y)."""
    source_x = ends[0] - x
    source_y = ends[1] - y
    offset_x = ends[2] - ends[0]
    offset_y = ends[3] - ends[1]
    source_height = ends[4]
    receiver_height = ends[5]
    climb = (receiver_height - source_height) * f4(0.5)
    mean_height = (receiver_height + source_height) * f4(0.5)
    replacement_squared = f4(moveout.replacement * moveout.replacement)
    start = f4(moveout.start)
    trace_start = f4(moveout.trace_start)
    slope_x = moveout.slope_x[node]
    slope_y = moveout.slope_y[node]
    sloth = moveout.sloth[node]
    sloth_xx = moveout.sloth_xx[node]
    sloth_xy = moveout.sloth_xy[node]
    sloth_yy = moveout.sloth_yy[node]
    eta = moveout.eta[node]
    for k in range(len(times)):
        # Over a plane, t^2 = (normal-incidence time at the source) (that at the receiver) + (distance / v)^2.
        dip_sine_squared = (slope_x[k] * slope_x[k] + slope_y[k] * slope_y[k]) / (f4(4) * sloth[k])
        dip_cosine = np.sqrt(max(f4(1) - dip_sine_squared, f4(0)))
        under_source = start + f4(k) + slope_x[k] * source_x + slope_y[k] * source_y
        under_receiver = under_source + slope_x[k] * offset_x + slope_y[k] * offset_y
        at_source = max(under_source + source_height * dip_cosine, f4(0))
        at_receiver = max(under_receiver + receiver_height * dip_cosine, f4(0))
        vertical = at_source * at_receiver + climb * climb
        horizontal = (sloth_xx[k] * offset_x + sloth_xy[k] * offset_y) * offset_x + sloth_yy[k] * offset_y * offset_y
        # The RMS velocity from the stations takes in the replacement layer: u^2 = (v^2 t0 + vr^2 h) / (t0 + h).
        below_datum = max(start + f4(k), f4(0))
        from_stations = max(below_datum + mean_height, f4(1))
        horizontal *= from_stations / max(below_datum + replacement_squared * sloth[k] * mean_height, f4(1))
        # Fomel (2004), as in the migration.
        hyperbola = vertical + horizontal
        cross_term = f4(16) * eta[k] * (f4(1) + eta[k]) * vertical * horizontal
        root = np.sqrt(max(hyperbola * hyperbola + cross_term, f4(0)))
        times[k] = np.sqrt(hyperbola + (root - hyperbola) * f4(0.25) / (f4(1) + eta[k])) - trace_start


@kernel(finite=True)
def _correct_moveout(values: Array, live: Array, trace: Array, times: Array, padded: Array, sinc: Array) -> None:
    """A trace at `times`. `live` is 1 where those lie between its mute and its end, and both are 0 elsewhere."""
    for k in range(len(trace)):
        padded[_LEAD + k] = trace[k]
    first = f4(_mute_end(trace))
    last = f4(len(trace) - 1)
    samples = address(padded)
    taps = address(sinc)
    for k in range(len(times)):
        live[k] = f4(times[k] >= first) * f4(times[k] <= last)
    for k in range(len(times)):
        values[k] = live[k] * _between(samples, taps, min(max(times[k], f4(0)), last))


@kernel(finite=True)
def _add(total: Array, values: Array, weight: float) -> None:
    for k in range(len(total)):
        total[k] += weight * values[k]


@kernel(finite=True)
def stack_bins(
    sums: Array,
    weights: Array,
    traces: Array,
    bins: Array,
    place: Placement,
    moveout: Moveout,
    sinc: Array,
    part: int,
    parts: int,
) -> None:
    """Add traces, at zero offset, to the bins (bin, time) whose number is `part` modulo `parts`."""
    count = sums.shape[1]
    times = np.zeros(count, f4)
    values = np.zeros(count, f4)
    live = np.zeros(count, f4)
    padded = np.zeros(traces.shape[1] + _TAPS, f4)
    for row in range(len(traces)):
        nearest = 0
        for corner in range(4):
            if place.shares[row, corner] > place.shares[row, nearest]:
                nearest = corner
        if place.shares[row, nearest] == 0 or bins[row] % parts != part:
            continue
        ends = place.ends[row]
        x = (ends[0] + ends[2]) * f4(0.5)
        y = (ends[1] + ends[3]) * f4(0.5)
        _traveltimes(times, ends, x, y, moveout, place.nodes[row, nearest])
        _correct_moveout(values, live, traces[row], times, padded, sinc)
        # Wide angles are stretched, and suffer most from a wrong dip or velocity: they are weighted by cos^4.
        total = sums[bins[row]]
        weight = weights[bins[row]]
        for k in range(count):
            zero_offset = max(f4(moveout.start) + f4(k), f4(1))
            cosine = zero_offset / max(times[k] + f4(moveout.trace_start), zero_offset)
            squared = cosine * cosine
            total[k] += squared * squared * values[k]
            weight[k] += squared * squared * live[k]


@kernel(finite=True)
def stack_nodes(
    sums: Array, weights: Array, traces: Array, place: Placement, moveout: Moveout, sinc: Array, part: int, parts: int
) -> None:
    """Add traces to the stacks (node, class, time) of the nodes whose number is `part` modulo `parts`."""
    count = sums.shape[2]
    times = np.zeros(count, f4)
    values = np.zeros(count, f4)
    live = np.zeros(count, f4)
    padded = np.zeros(traces.shape[1] + _TAPS, f4)
    for row in range(len(traces)):
        near = min(int(place.classes[row]), sums.shape[1] - 2)
        far_share = place.classes[row] - f4(near)
        for corner in range(4):
            node = place.nodes[row, corner]
            share = place.shares[row, corner]
            if share == 0 or node % parts != part:
                continue
            _traveltimes(times, place.ends[row], moveout.positions[node, 0], moveout.positions[node, 1], moveout, node)
            _correct_moveout(values, live, traces[row], times, padded, sinc)
            _add(sums[node, near], values, share * (f4(1) - far_share))
            _add(weights[node, near], live, share * (f4(1) - far_share))
            _add(sums[node, near + 1], values, share * far_share)
            _add(weights[node, near + 1], live, share * far_share)


@kernel(finite=True)
def _invert(positions: Array, times: Array) -> None:
    """The fractional index at which `times` reaches each whole sample, or -1. Where they fold, the latest is taken."""
    below = len(times) - 2
    for k in range(len(positions) - 1, -1, -1):
        while below >= 0 and times[below] > f4(k):
            below -= 1
        positions[k] = -1
        if below >= 0 and times[below + 1] >= f4(k):
            positions[k] = f4(below) + (f4(k) - times[below]) / max(times[below + 1] - times[below], f4(_TINY))


@kernel(finite=True)
def predict(
    predicted: Array, sums: Array, weights: Array, traces: Array, place: Placement, moveout: Moveout, sinc: Array
) -> None:
    """The reflections in each of the stacked `traces`, as the other traces have them. `predicted` starts as zeros."""
    count = sums.shape[2]
    length = traces.shape[1]
    times = np.zeros(count, f4)
    fold = np.zeros(count, f4)
    padded = np.zeros(count + _TAPS, f4)
    positions = np.zeros(length, f4)
    total_weight = np.zeros(length, f4)
    own_weight = np.zeros(length, f4)
    mean = padded[_LEAD:]
    samples = address(padded)
    taps = address(sinc)
    for row in range(len(traces)):
        near = min(int(place.classes[row]), sums.shape[1] - 2)
        far_share = place.classes[row] - f4(near)
        near_share = f4(1) - far_share
        total = predicted[row]
        total_weight[:] = 0
        own_weight[:] = 0
        for corner in range(4):
            node = place.nodes[row, corner]
            share = place.shares[row, corner]
            if share == 0:
                continue
            for k in range(count):
                fold[k] = near_share * weights[node, near, k] + far_share * weights[node, near + 1, k]
                stacked = near_share * sums[node, near, k] + far_share * sums[node, near + 1, k]
                mean[k] = stacked / (fold[k] + f4(_TINY))
            _traveltimes(times, place.ends[row], moveout.positions[node, 0], moveout.positions[node, 1], moveout, node)
            _invert(positions, times)
            own = share * share * (near_share * near_share + far_share * far_share)
            for k in range(length):
                if positions[k] >= 0:
                    weight = share * fold[np.uint32(positions[k])]
                    total[k] += weight * _between(samples, taps, positions[k])
                    total_weight[k] += weight
                    own_weight[k] += own

        # The trace's own part is taken out again, or it would predict its own noise and diffractions.
        trace = traces[row]
        first = _mute_end(trace)
        for k in range(length):
            others = total_weight[k] - own_weight[k]
            known = f4(others > f4(_LEAST_OTHERS) * own_weight[k]) * f4(k >= first)
            total[k] = known * (total[k] - own_weight[k] * trace[k]) / max(others, f4(_TINY))


@kernel(finite=True)
def advance(moved: Array, traces: Array, shifts: Array, factors: Array, sinc: Array) -> None:
    """Each trace moved earlier by its shift and multiplied by its factor, with its mute. `moved` starts as zeros."""
    length = traces.shape[1]
    for row in range(len(traces)):
        if shifts[row] == 0:
            _add(moved[row], traces[row], factors[row])
            continue
        whole = int(np.floor(shifts[row]))
        phase = int((shifts[row] - whole) * _PHASES + 0.5)
        first = max(_mute_end(traces[row]) - whole - 1, 0)
        for tap in range(_TAPS):
            lag = whole + tap - _LEAD
            begin = max(first, -lag)
            stop = min(length, length - lag)
            if begin < stop:
                _add(moved[row, begin:stop], traces[row, begin + lag : stop + lag], factors[row] * sinc[phase, tap])
