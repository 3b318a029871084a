"""The slopes of the reflections at each node, from a scan of semblance over a finely binned stack.

A diffraction's flank has a slope too, and to follow it would be to subtract it. It is told from a reflection by its
curvature: over three Fresnel radii each way it stacks poorly along any straight line, and better along a diffraction's
curve. Times count input samples.
"""

import math
from typing import NamedTuple

import numpy as np

from qscatter.imaging.reflections.layout import Layout, Moveout, fresnel_radius
from qscatter.machine import spread
from qscatter.signal.axes import Array
from qscatter.signal.resampling import parabolic_peak
from qscatter.signal.windows import ramp

_STEEPEST = math.radians(40)  # the largest dip along each of the frame's axes
_FRESNEL_RADII = 3  # the half-width of the scan's triangular window
_SLOPES_PER_PERIOD = 3  # steps of the scan that move the window's end by a period
_MOST_SLOPES = 60  # each side of zero
_MOST_STRIPS = 4  # rows of bins that are scanned at a node
_LEAST_BINS = 5  # in a strip: fewer line up by chance
_SEMBLANCE = (0.3, 0.5)  # from no belief in a slope to full belief; a diffraction has about 0.2
_STRAIGHTNESS = (0.85, 1.0)  # likewise, for the power along a line over that along a diffraction
_FLANK_COSINE_SQUARED = 0.8  # of the angle on a typical flank, 27 degrees
_FAR_PERIODS = 8  # over which a reflection's say in the slope at other times falls by e
_FAR_SHARE = 0.01  # of that say, against its say at its own time
_FLAT_SHARE = 0.02  # the say of zero slope, against that which all the energy would have from afar
_CROSSING_BELIEF = 0.5  # the least in each of two reflections that are said to cross
_CROSSING_POWER = 0.01  # and their least power, as a share of the node's strongest
_CROSSING_PERIODS = 0.25  # the least by which they converge from one node to the next
_TINY = 1e-30


class _Picks(NamedTuple):
    """The best stack in each window of a node's scan."""

    slope: Array  # samples / m
    power: Array
    energy: Array  # the power that it would have if its traces were all alike
    belief: Array  # from 0 to 1, that it is a reflection


def _strips(layout: Layout, position: Array, axis: int, reach: float) -> list[Array]:
    """The bins of the fullest rows that pass a node along an axis."""
    distances = np.abs(layout.bin_positions - position)
    near = np.flatnonzero((distances[:, axis] < reach) & (distances[:, 1 - axis] <= layout.step))
    row_of = layout.bin_positions[near, 1 - axis] // layout.bin_size
    rows, counts = np.unique(row_of, return_counts=True)
    closeness = 1 - np.abs((rows + 0.5) * layout.bin_size - position[1 - axis]) / (2 * layout.step + layout.bin_size)
    chosen = np.argsort(-counts * closeness, kind="stable")[:_MOST_STRIPS]
    return [near[row_of == rows[index]] for index in chosen if counts[index] >= _LEAST_BINS]


def _in_windows(values: Array, size: int) -> Array:
    """Sums along the last axis over three blocks of `size` samples, about each block."""
    blocks = np.add.reduceat(values, np.arange(0, values.shape[-1], size), axis=-1)
    padded = np.pad(blocks, [(0, 0), (1, 1)])
    return padded[:, :-2] + blocks + padded[:, 2:]


def _belief(values: Array, doubtful: float, sure: float) -> Array:
    return ramp((values - doubtful) / (sure - doubtful))


def _straightened(traces: Array, weights: Array, distances: Array, curvature: Array) -> Array:
    """A strip's traces with a curvature (time,), in samples / m^2, taken out about the strip's centre of weight."""
    shares = weights / (weights.sum(0) + _TINY)
    squares = (distances[:, None] - distances @ shares) ** 2
    delays = curvature / 2 * (squares - (shares * squares).sum(0))
    samples = np.arange(traces.shape[1])
    rows = [np.interp(samples + delay, samples, trace, 0, 0) for trace, delay in zip(traces, delays, strict=True)]
    return np.array(rows, np.float32)


def _pick(coherent: Array, total: Array, curved: Array, slopes: Array, size: int) -> _Picks:
    """In windows that are `size` samples apart.

    Semblance is `coherent` over `total`, and `curved` is `coherent` along diffractions. Each is shaped (slope, time).
    """
    coherent = _in_windows(coherent, size).T.astype(float)
    total = _in_windows(total, size).T.astype(float)
    windows = np.arange(len(coherent))
    best = coherent.argmax(1)
    picks = np.interp(parabolic_peak(coherent, best), np.arange(len(slopes)), slopes)
    power = coherent[windows, best]
    energy = total[windows, best]
    curved_power = _in_windows(curved, size).max(0).astype(float)
    belief = _belief(power / (energy + _TINY), *_SEMBLANCE) * _belief(power / (curved_power + _TINY), *_STRAIGHTNESS)
    belief[(best == 0) | (best == len(slopes) - 1)] = 0
    return _Picks(slope=picks, power=power, energy=energy, belief=belief)


def _believed_slopes(picks: _Picks, size: int, period: float, count: int) -> Array:
    """The slope at each time: that of the best stack where it is a reflection's, and elsewhere that of those nearby."""
    windows = np.arange(len(picks.slope))
    believed_power = picks.belief * picks.power
    periods_apart = np.abs(np.arange(1 - len(windows), len(windows))) * size / period
    from_afar = _FAR_SHARE * np.exp(-periods_apart / _FAR_PERIODS)
    influence = np.maximum(1 - periods_apart, 0) + from_afar
    say = np.convolve(believed_power, influence, "valid") + _FLAT_SHARE * np.convolve(picks.energy, from_afar, "valid")
    smooth = np.convolve(believed_power * picks.slope, influence, "valid") / (say + _TINY)
    return np.asarray(np.interp(np.arange(count), (windows + 0.5) * size - 0.5, smooth))


def _any_cross(picks: _Picks, size: int, period: float, step: float) -> bool:
    """Whether two reflections of unlike slope come within a period of each other between this node and the next."""
    # A window on the flank of a reflection stacks best along a false slope, so only the peaks of power count.
    padded = np.pad(picks.power, 1)
    peak = (picks.power >= padded[:-2]) & (picks.power >= padded[2:])
    strong = picks.power > _CROSSING_POWER * picks.power.max()
    sure = np.flatnonzero(peak & strong & (picks.belief >= _CROSSING_BELIEF))
    apart = np.abs(sure[:, None] - sure) * size
    convergence = np.abs(picks.slope[sure, None] - picks.slope[sure]) * step
    return bool(np.any((convergence > _CROSSING_PERIODS * period) & (apart < period + convergence)))


def with_slopes(
    moveout: Moveout, layout: Layout, stack: Array, fold: Array, period: float, threads: int
) -> tuple[Moveout, Array]:
    """`moveout` with the slopes of the reflections in `stack`, and whether reflections cross at each node.

    `stack` is shaped (bin, time), and its samples have the weights `fold`.
    """
    from qscatter.imaging.reflections.slant import add_slant_stacks

    times = moveout.start + np.arange(stack.shape[1])
    found = np.zeros((2, *moveout.sloth.shape), np.float32)
    crossings = np.zeros(len(moveout.positions), bool)
    size = max(round(period / 2), 1)

    def scan(nodes: slice) -> None:
        node = nodes.start
        position = moveout.positions[node]
        velocity = 1 / np.sqrt(moveout.sloth[node])
        reach = np.maximum(_FRESNEL_RADII * fresnel_radius(velocity, times, period), 2 * layout.step).astype(np.float32)
        steepest = 2 * math.sin(_STEEPEST) / float(np.median(velocity))
        each_side = min(math.ceil(steepest * reach.max() * _SLOPES_PER_PERIOD / period), _MOST_SLOPES)
        slopes = np.linspace(-steepest, steepest, 2 * each_side + 1)
        # A diffraction at zero offset has the curvature 4 cos^2(angle) / (v^2 t).
        curvature = 4 * _FLANK_COSINE_SQUARED * moveout.sloth[node] / np.maximum(times, period).astype(np.float32)
        for axis in range(1 if layout.line else 2):
            coherent = np.zeros((len(slopes), len(times)), np.float32)
            total = np.zeros_like(coherent)
            curved = np.zeros_like(coherent)
            for bins in _strips(layout, position, axis, float(reach.max())):
                distances = (layout.bin_positions[bins, axis] - position[axis]).astype(np.float32)
                window = np.maximum(1 - np.abs(distances[:, None]) / reach, 0)
                weights = window * np.sqrt(fold[bins])
                add_slant_stacks(coherent, total, stack[bins], weights, distances, slopes)
                straightened = _straightened(stack[bins], weights, distances, curvature)
                add_slant_stacks(curved, np.zeros_like(curved), straightened, weights, distances, slopes)
            picks = _pick(coherent, total, curved, slopes, size)
            found[axis, node] = _believed_slopes(picks, size, period, len(times))
            crossings[node] |= _any_cross(picks, size, period, layout.step)

    spread(scan, len(moveout.positions), 1, threads)
    return moveout._replace(slope_x=found[0], slope_y=found[1]), crossings
