"""Ranges of axes that survive outliers, and marks for the values that such a range leaves out."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from qscatter.signal.axes import Array

_BULK = (10, 90)  # percentiles between which the bulk of the values lies
_REACH = 3.0  # widths of the bulk; a value further than this from it is an outlier
_FEWEST = 8  # values; fewer have no bulk
_LEAST_FEATURE = 5  # neighbouring samples that are beyond the same end are a feature of a curve, and not outliers
_MARGIN = 0.05  # of the range, at each end


def _with_margin(low: float, high: float) -> tuple[float, float]:
    margin = _MARGIN * (high - low or abs(high) or 1.0)
    return float(low - margin), float(high + margin)


def _in_long_runs(chosen: Array) -> Array:
    """Those of a mask's samples that lie in an unbroken run of at least `_LEAST_FEATURE`."""
    runs = np.cumsum(~chosen)
    lengths = np.bincount(runs, weights=chosen)
    return chosen & (lengths[runs] >= _LEAST_FEATURE)


def _without_outliers(values: Array, ordered: bool) -> Array:
    values = values[np.isfinite(values)]
    if len(values) < _FEWEST:
        return values
    low = np.percentile(values, _BULK[0], method="higher")
    high = np.percentile(values, _BULK[1], method="lower")
    reach = _REACH * (high - low)
    if not reach:
        return values
    below = values < low - reach
    above = values > high + reach
    kept = ~(below | above)
    if ordered:
        kept |= _in_long_runs(below) | _in_long_runs(above)
    return values[kept]


def robust_range(values: ArrayLike) -> tuple[float, float]:
    """The ends of an axis that holds all the values but the outliers, with a margin. NaN and infinity are ignored."""
    kept = _without_outliers(np.asarray(values, float).ravel(), ordered=False)
    if not len(kept):
        return -1.0, 1.0
    return _with_margin(kept.min(), kept.max())


def mark_outside(
    panel: Axes, along: Array, values: Array, limits: tuple[float, float], *, down: bool = False, colour: Any = "k"
) -> None:
    """A triangle at the panel's edge for each value beyond `limits`. With `down`, values run across the page."""
    low, high = limits
    for edge, beyond, marker in zip(limits, (values < low, values > high), "<>" if down else "v^", strict=True):
        if beyond.any():
            at_edge = np.full(np.count_nonzero(beyond), edge)
            x, y = (at_edge, along[beyond]) if down else (along[beyond], at_edge)
            panel.scatter(x, y, s=22, marker=marker, color=colour, linewidths=0, zorder=3, gid="outside", clip_on=False)
