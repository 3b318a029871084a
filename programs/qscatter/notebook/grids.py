"""Laying one labelled array on the dimensions of another, in the unit that a method expects."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.labelled import Dimension, Labelled
from qscatter.files.segy.pairing import Located, require_same_places
from qscatter.signal.axes import Array, Axis, in_seconds, same_axis
from qscatter.signal.units import measures, unit_factor

Grid = Sequence[Dimension]
_CELSIUS = ("c", "degc", "deg_c", "\N{DEGREE SIGN}c", "celsius", "degree_celsius")
_LONGEST_STEP = 0.25  # s: a time axis with no unit and a longer step is more likely in ms, as the programs assume
_SAME_PLACE = 0.01  # of the mean step between listed positions


def in_unit(array: Labelled, unit: str) -> Labelled:
    """An array that states no unit is taken to be in `unit` already."""
    if not unit or (unit == "C" and array.unit.lower() in _CELSIUS):
        return array
    factor = unit_factor(array.unit, unit, array.name)
    data = array.data if factor == 1 else array.data * factor
    return replace(array, data=data, keys={**array.keys, "unit": unit})


def time_axis(array: Labelled) -> Axis:
    """The last dimension, in seconds."""
    if not array.dimensions or not array.dimensions[-1].placed:
        raise QscatterError(f"{array.name} has no time coordinate: give it one, with its unit")
    time = array.dimensions[-1]
    axis = time.regular(array.name)
    if axis.unit and not time.is_time:
        raise QscatterError(f"{array.name} must have a time axis, and lies on {describe_grid(array.dimensions)}")
    if not axis.unit and axis.d >= _LONGEST_STEP:
        raise QscatterError(
            f"the coordinate {time.name} of {array.name} has a step of {axis.d:g} and no unit: "
            'state "ms" or "s" in its Axis, or in its attribute units'
        )
    return in_seconds(axis)


def level_depths(level: Dimension) -> Array | None:
    """Depths in metres, if the dimension gives them. Elevations, all below the datum, become depths."""
    if not level.placed or level.holds_curves or not (level.is_depth or measures(level.axis.unit, "m")):
        return None
    if not level.axis.unit and level.listed is None and (level.axis.o, level.axis.d) == (0, 1):
        return None
    depths = level.values * unit_factor(level.axis.unit, "m", f"the coordinate {level.name}")
    return depths if (depths > 0).any() else -depths


def describe_grid(grid: Grid) -> str:
    return "[" + "; ".join(map(str, reversed(grid))) + "]"


def same_samples(first: Dimension, second: Dimension) -> bool:
    if first.axis.n != second.axis.n:
        return False
    if not (first.placed and second.placed):
        return True
    if first.listed is None and second.listed is None:
        return same_axis(first.axis, second.axis)
    if first.values.dtype.kind not in "iuf" or second.values.dtype.kind not in "iuf":
        return np.array_equal(first.values, second.values)
    converted = second.values * unit_factor(second.axis.unit, first.axis.unit, f"the coordinate {second.name}")
    slack = _SAME_PLACE * np.ptp(first.values) / first.axis.n
    return bool(np.abs(first.values - converted).max() <= slack)


def _partners(array: Labelled, grid: Grid) -> dict[Dimension, Dimension] | None:
    """The grid's dimension for each long one of the array: that of its name, else the last free one that fits."""
    by_name = {dimension.name.lower(): dimension for dimension in grid if dimension.axis.label}
    partners = {}
    for own in array.dimensions:
        if own.name.lower() in by_name:
            partners[own] = by_name.pop(own.name.lower())
            if not same_samples(own, partners[own]):
                return None
    for own in reversed(array.dimensions):
        if own.axis.n > 1 and own not in partners:
            free = [other for other in grid if other not in partners.values() and same_samples(own, other)]
            if not free:
                return None
            partners[own] = free[-1]
    return {own: partner for own, partner in partners.items() if own.axis.n > 1}


def lay_on(array: Labelled, grid: Grid, owner: str, whole: bool) -> Array:
    """The samples in the shape of the grid. Unless `whole`, they are repeated along dimensions that they lack."""
    partners = _partners(array, grid)
    long = [dimension for dimension in grid if dimension.axis.n > 1]
    if partners is None or (whole and len(partners) < len(long)):
        raise QscatterError(
            f"the grids differ: {array.name} is {describe_grid(array.dimensions)}, and {owner} calls for "
            f"{describe_grid(grid)}; put both on one grid"
        )
    ordered = array.with_last(*sorted(partners, key=lambda own: grid.index(partners[own]))).data
    covered = list(partners.values())
    if not whole and not covered:
        return ordered.reshape(())
    if not whole and covered == [grid[-1]] and grid[-1].is_time:  # One function of time serves every trace.
        return ordered.reshape(-1)
    spaced = ordered.reshape([dimension.axis.n if dimension in covered else 1 for dimension in grid])
    if len(covered) == len(long):
        return spaced
    return np.broadcast_to(spaced, [dimension.axis.n for dimension in grid])


def require_in_place(array: Labelled, other: Labelled) -> None:
    """Refuse two arrays whose coordinates differ, once their dimensions are paired by name."""
    names = [dimension.name.lower() for dimension in other.dimensions]
    shared = [dimension for dimension in array.dimensions if dimension.name.lower() in names]
    in_order = iter(sorted(shared, key=lambda dimension: names.index(dimension.name.lower())))
    dimensions = [next(in_order) if dimension in shared else dimension for dimension in array.dimensions]
    require_same_places(_located(other, other.dimensions), _located(array, dimensions))


def _located(array: Labelled, dimensions: Grid) -> Located:
    """A selection of uneven line numbers has no axis to compare on."""
    axes = [each.axis for each in reversed(dimensions) if each.listed is None and each.placed]
    return Located(array.name, axes, array.keys)
