"""Ranges of axes that survive outliers, and marks for the values that such a range leaves out."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from qscatter.signal.axes import Array

OUTSIDE = "outside"  # the gid of the marks

_BULK = (10, 90)  # percentiles between which the bulk of the values lies
_REACH = 3.0  # widths of the bulk; a value further than this from it is an outlier
_FEWEST = 8  # values; fewer have no bulk
_MARGIN = 0.05  # of the range, at each end
_USUAL = 75  # percentile of the distances from the median that is called usual
_SPIKE = 10.0  # times the usual distance, and times the neighbours'
_ABSURD = 200.0  # times the usual distance
_MARK_AREA = 36  # square points


def with_margin(low: float, high: float) -> tuple[float, float]:
    margin = _MARGIN * (high - low or abs(high) or 1.0)
    return float(low - margin), float(high + margin)


def is_within(values: Array, limits: tuple[float, float]) -> Array:
    return (values >= min(limits)) & (values <= max(limits))


def without_outliers(values: ArrayLike) -> Array:
    """The finite values that lie near the bulk of them."""
    finite = np.asarray(values, float).ravel()
    finite = finite[np.isfinite(finite)]
    if len(finite) < _FEWEST:
        return finite
    low = np.percentile(finite, _BULK[0], method="higher")
    high = np.percentile(finite, _BULK[1], method="lower")
    reach = _REACH * (high - low)
    if not reach:
        return finite
    return finite[(finite >= low - reach) & (finite <= high + reach)]


def robust_range(values: ArrayLike) -> tuple[float, float]:
    """The ends of an axis that holds all the values but the outliers, with a margin. NaN and infinity are ignored."""
    kept = without_outliers(values)
    if not len(kept):
        return -1.0, 1.0
    return with_margin(kept.min(), kept.max())


def without_spikes(values: Array, *, traces: bool = False) -> Array:
    """A curve or 2-D grid with NaN for samples that are far from the median, when fewer than two neighbours are too.

    An anomaly is as far from the bulk as an outlier is, and differs in having neighbours. Where rows are `traces`,
    only the neighbours in other traces count, so that a wild trace is a spike.
    """
    finite = np.isfinite(values)
    if np.count_nonzero(finite) < _FEWEST:
        return values
    median = np.median(values[finite])
    distance = np.where(finite, np.abs(values - median), 0)
    usual = np.percentile(distance[finite], _USUAL)
    if not usual:
        return values
    suspects = np.argwhere(distance > _SPIKE * usual)  # (suspect, dimension)
    steps: list[tuple[int, ...]] = [(-2,), (-1,), (1,), (2,)]
    if values.ndim == 2:
        steps = [(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1) if row or (column and not traces)]
    border = 2  # samples, the longest step
    padded = np.pad(distance, border)
    neighbours = np.array([padded[tuple((suspects + border + step).T)] for step in steps])
    neighbours.sort(axis=0)
    own = distance[tuple(suspects.T)]
    support = neighbours[-2]
    if values.ndim == 1:  # A thin bed may span only two levels, so a pair is a spike only if it is absurd.
        is_absurd = own > max(_ABSURD * usual, _SPIKE * abs(median))
        support = np.where(is_absurd, support, neighbours[-1])
    else:  # Picks on every other line have no neighbours to be judged by.
        known = np.pad(finite, border)
        known_neighbours = sum(known[tuple((suspects + border + step).T)] for step in steps)
        support = np.where(known_neighbours < 2, own, support)
    spikes = suspects[own > _SPIKE * support]
    cleaned = values.astype(float)
    cleaned[tuple(spikes.T)] = np.nan
    return cleaned


def mark_outside(
    panel: Axes, along: Array, values: Array, limits: tuple[float, float], *, down: bool = False, colour: Any = "k"
) -> None:
    """A triangle at the panel's edge for each value beyond `limits`. With `down`, values run across the page."""
    low, high = sorted(limits)
    for edge, beyond, marker in zip((low, high), (values < low, values > high), "<>" if down else "v^", strict=True):
        if beyond.any():
            at_edge = np.full(np.count_nonzero(beyond), edge)
            x, y = (at_edge, along[beyond]) if down else (along[beyond], at_edge)
            marks = panel.scatter(x, y, s=_MARK_AREA, marker=marker, facecolor=colour, edgecolor="k", linewidths=0.5)
            marks.set(zorder=3, gid=OUTSIDE, clip_on=False, in_layout=False)
