"""The numbers that stand for gaps in a LAS file, declared or not."""

from collections.abc import Sequence

import numpy as np

from qscatter.files.tables.cells import NULLS, SMALLEST_HUGE_NULL
from qscatter.signal.axes import Array

# Other programs' nulls, which a log could also read: these count only where the curve never comes near them.
_NINES = (999.0, 999.25, 999.9, 999.99, 999.999, 9999.0, 9999.25, 9999.9, 9999.99, 9999.999, 99999.0, 999999.0)
_SUSPECTS = (*_NINES, *(-nines for nines in _NINES), -999.2, -999.3, -99.0, -99.9, -99.99, -32767.0, -32768.0)
_NEAR = 0.2  # as a fraction of the null
_FURTHEST_DEPTH = 3  # largest steps beyond the other rows


def _passed_through(values: Array) -> Array:
    """Whether each sample lies on a steady course between its neighbours, as a TVD does at 999.25 m."""
    steps = np.diff(values)
    small = np.abs(steps) < _NEAR * np.abs(values[1:])
    steady = (steps[:-1] * steps[1:] > 0) & small[:-1] & small[1:]
    if not len(steady):
        return np.zeros(len(values), bool)
    return np.pad(steady, 1, "edge")


def without_nulls(values: Array, declared: Sequence[float], *, raw: bool) -> tuple[Array, Array]:
    """A curve with NaN for its nulls, and those of them that were not declared. `raw` keeps the doubtful ones."""
    values = np.where(np.isfinite(values), values, np.nan)
    huge = np.abs(values) >= SMALLEST_HUGE_NULL
    null = huge | (np.isin(values, [*declared, *NULLS]) & ~_passed_through(np.where(huge, np.nan, values)))
    suspect = np.isin(values, () if raw else _SUSPECTS) & ~null
    readings = values[~null & ~suspect]
    for value in np.unique(values[suspect]):
        if not (np.abs(readings - value) < _NEAR * abs(value)).any():
            null |= values == value
    return np.where(null, np.nan, values), values[null & ~np.isin(values, declared)]


def lacks_depth(depths: Array, declared: Sequence[float]) -> Array:
    """Which rows have no depth. A depth that looks like a null is a depth, if it lies among the others."""
    unreadable = ~(np.abs(depths) < SMALLEST_HUGE_NULL)
    # Even where zero is the null, a depth of zero is the surface.
    suspect = np.isin(depths, [*declared, *NULLS]) & (depths != 0)
    others = depths[~suspect & ~unreadable]
    if not len(others):
        return unreadable | suspect
    reach = _FURTHEST_DEPTH * np.abs(np.diff(others)).max(initial=1)
    astray = (depths < others.min() - reach) | (depths > others.max() + reach)
    return unreadable | (suspect & astray)
