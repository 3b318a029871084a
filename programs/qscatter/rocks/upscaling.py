"""Bringing logs to the scale of a VSP: the depths that each Q stands for, and averages over them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array

_TYPICAL_DENSITY = 2300.0  # kg/m3; where there is no density log it cancels from the Backus average
_TYPICAL_SPACING = 15.0  # m, of a string of geophones; stands in where there is one level
_HAIR = 1e-3  # m


class DepthWindows(NamedTuple):
    """A range of depths, in metres, for each level."""

    tops: Array
    bases: Array


def layer_windows(levels: Array, boundaries: Sequence[float]) -> DepthWindows:
    """The part of each level's layer that the VSP spans."""
    edges = np.r_[-np.inf, np.sort(boundaries), np.inf]
    # A boundary on the deepest level must not give that level a layer of no thickness.
    inside = np.minimum(levels, levels.max() - _HAIR)
    layer = np.searchsorted(edges, inside, "right") - 1
    return DepthWindows(tops=np.maximum(edges[layer], levels.min()), bases=np.minimum(edges[layer + 1], levels.max()))


def level_spacing(levels: Array) -> float:
    """The usual distance between neighbouring levels."""
    if len(levels) < 2:
        return _TYPICAL_SPACING
    return float(np.median(np.diff(np.sort(levels))))


def at_levels(values: Array, depths: Array, levels: Array) -> Array:
    """A curve from a survey at other `depths`: its value at the nearest, or NaN beyond one spacing from it."""
    order = np.argsort(depths)
    midpoints = (depths[order][1:] + depths[order][:-1]) / 2
    nearest = order[np.searchsorted(midpoints, levels)]
    spacing = np.ptp(depths) / max(len(depths) - 1, 1)
    return np.where(np.abs(depths[nearest] - levels) <= spacing, values[nearest], np.nan)


def _window_means(depths: Array, values: Array, tops: Array, bases: Array) -> Array:
    """NaN for a window in which under half of the samples are known."""
    known = np.isfinite(values)
    running_sum = np.r_[0, np.cumsum(np.where(known, values, 0))]
    running_count = np.r_[0, np.cumsum(known)]
    first = np.searchsorted(depths, tops)
    last = np.searchsorted(depths, bases)
    count = running_count[last] - running_count[first]
    enough = (count > 0) & (2 * count >= last - first)
    return (running_sum[last] - running_sum[first]) / np.where(enough, count, np.nan)


def upscale(depths: Array, curves: Mapping[str, Array], tops: Array, bases: Array) -> dict[str, Array]:
    """Means of logs over windows of depth. Velocities are Backus averages, and ratios and impedances follow them."""

    def mean(values: Array) -> Array:
        return _window_means(depths, values, tops, bases)

    upscaled = {name: mean(values) for name, values in curves.items()}
    usual_density = np.nanmedian(np.r_[curves["RHO"], _TYPICAL_DENSITY])
    density = np.where(np.isfinite(curves["RHO"]), curves["RHO"], usual_density)
    for velocity, impedance in (("VP", "IP"), ("VS", "IS")):
        # Backus: V = (<1 / (rho V^2)> <rho>)^(-1/2), with both means over the samples that have a velocity.
        compliance = mean(1 / (density * curves[velocity] ** 2))
        mean_density = mean(np.where(np.isfinite(curves[velocity]), density, np.nan))
        upscaled[velocity] = (compliance * mean_density) ** -0.5
        upscaled[impedance] = upscaled[velocity] * upscaled["RHO"]
    upscaled["VPVS"] = upscaled["VP"] / upscaled["VS"]
    return upscaled
