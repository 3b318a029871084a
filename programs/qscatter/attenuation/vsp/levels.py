"""What every step checks of a VSP's levels, and the geometry of a source at an offset."""

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.fits import local_slopes

FEWEST_LEVELS = 5


def depth_order(depths: ArrayLike, levels: int) -> Array:
    """The indices that sort the levels downwards."""
    values = np.asarray(depths, float)
    if values.shape != (levels,):
        raise QscatterError(f"there are {values.size} depths for {levels} levels")
    if levels < FEWEST_LEVELS:
        raise QscatterError(f"too few levels: there are {levels}, and {FEWEST_LEVELS} or more are needed")
    if len(missing := np.flatnonzero(~np.isfinite(values))):
        raise QscatterError(f"the depths of {len(missing)} levels are missing, the first being level {missing[0] + 1}")
    order = np.argsort(values, kind="stable")
    if len(twice := np.flatnonzero(np.diff(values[order]) == 0)):
        raise QscatterError(f"the depth {values[order[twice[0]]]:g} m is repeated: stack or drop the repeated levels")
    return order


def picked_levels(traces: Array, depths: ArrayLike, picks: ArrayLike) -> Array:
    """Indices, downwards, of the levels that have a pick and live, finite samples. Levels are the last axis but one."""
    order = depth_order(depths, traces.shape[-2])
    if np.shape(picks) != order.shape:
        raise QscatterError(f"there are {np.size(picks)} picks for {len(order)} levels")
    peak = np.abs(traces).max(-1).reshape(-1, len(order)).max(0)
    good = order[(np.isfinite(np.asarray(picks, float)) & np.isfinite(peak) & (peak > 0))[order]]
    if len(good) < FEWEST_LEVELS:
        raise QscatterError(f"too few levels: {len(good)} have data and a pick, and {FEWEST_LEVELS} or more are needed")
    return good


def ray_cosines(depths: Array, slowness: Array, offset: float) -> Array:
    """The cosine of the ray's angle from the vertical at each level, downwards, for the slowness seen along the well.

    The straight ray's angle is bent by the ratio of the local velocity to the mean above, as Snell's law has it.
    """
    sine = abs(offset) / np.hypot(offset, np.maximum(depths, 1e-3))
    cosine = np.sqrt(1 - sine**2).clip(0.05)
    velocity = cosine / slowness.clip(0.2 * np.median(np.abs(slowness)) + 1e-12)
    thickness = np.diff(depths, prepend=min(0, depths[0] - 1))
    velocity[0] = np.median(velocity[:5])
    mean = np.cumsum(velocity * thickness) / np.cumsum(thickness)
    return np.sqrt(1 - np.minimum(sine * velocity / mean, np.maximum(sine, 0.9)) ** 2).clip(0.05)


def vertical_times(depths: Array, picks: Array, offset: float) -> Array:
    """Vertical one-way time from the first level, for picked levels that run downwards. Time zero does not matter."""
    cosines = ray_cosines(depths, local_slopes(depths, picks, 7), offset)
    return np.r_[0, np.cumsum(2 * np.diff(picks) / (cosines[1:] + cosines[:-1]))]


def interval_velocity(picks: ArrayLike, depths: ArrayLike, offset: float = 0.0, smooth: int = 7) -> Array:
    """Velocity (m/s) at each level, from a line through the picks (s) of `smooth` levels around it.

    `offset` is the source's distance from the well, in metres. Levels with no pick get NaN.
    """
    times, places = np.asarray(picks, float), np.asarray(depths, float)
    good = picked_levels(np.ones((len(times), 1)), places, times)
    velocity = np.full(len(times), np.nan)
    velocity[good] = 1 / local_slopes(places[good], vertical_times(places[good], times[good], offset), smooth)
    return velocity
