"""What every step checks of a VSP's levels, and the geometry of a source at an offset."""

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.fits import fit_line, local_slopes

FEWEST_LEVELS = 5
_LEAST_DEPTH = 1e-3  # m; gives a level at the surface a direction
_SLOWNESS_LEVELS = 7  # over which the slowness that bends the ray is measured
_OVERBURDEN_LEVELS = 5  # at the top, whose velocity stands for the rock above them
_SLOWEST_OVERBURDEN = 0.5  # of the velocity at the top level
_TREND_LEVELS = 9
_BENDING_TURNS = 10

# Limits that keep noisy picks from turning the ray horizontal.
_LEAST_COSINE = 0.05
_MOST_BENT_SINE = 0.9
_LEAST_SLOWNESS = 0.2  # of the median


def depth_order(depths: ArrayLike, levels: int) -> Array:
    """The indices that sort the levels downwards."""
    values = np.asarray(depths, float)
    if values.shape != (levels,):
        raise QscatterError(f"there are {values.size} depths for {levels} levels")
    if levels < FEWEST_LEVELS:
        raise QscatterError(f"too few levels: there are {levels}, and {FEWEST_LEVELS} or more are needed")
    missing = np.flatnonzero(~np.isfinite(values))
    if len(missing):
        raise QscatterError(f"the depths of {len(missing)} levels are missing, the first being level {missing[0] + 1}")
    order = np.argsort(values, kind="stable")
    downwards = values[order]
    repeated = downwards[1:][np.diff(downwards) == 0]
    if len(repeated):
        raise QscatterError(f"the depth {repeated[0]:g} m is repeated: stack or drop the repeated levels")
    return order


def picked_levels(traces: Array, depths: ArrayLike, picks: ArrayLike) -> Array:
    """Indices, downwards, of the levels that have a pick and live, finite samples. Levels are the last axis but one."""
    order = depth_order(depths, traces.shape[-2])
    if np.shape(picks) != order.shape:
        raise QscatterError(f"there are {np.size(picks)} picks for {len(order)} levels")
    peak = np.abs(traces).max(-1).reshape(-1, len(order)).max(0)  # over time, then over components
    usable = np.isfinite(np.asarray(picks, float)) & np.isfinite(peak) & (peak > 0)
    good = order[usable[order]]
    if len(good) < FEWEST_LEVELS:
        raise QscatterError(f"too few levels: {len(good)} have data and a pick, and {FEWEST_LEVELS} or more are needed")
    return good


def earlier_with_depth(depths: Array, picks: Array) -> bool:
    """Whether the first arrivals come earlier at deeper levels, as they do when the depths are upside down."""
    known = np.isfinite(picks)
    return bool(known.sum() > 2 and fit_line(depths[known], picks[known]).slope < 0)


def slant_cosines(depths: Array, offset: float) -> Array:
    """The cosine of the angle between the vertical and the straight line from the source to each level."""
    below = np.maximum(depths, _LEAST_DEPTH)
    return below / np.hypot(below, offset)


def _between_levels(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2


def _mean_velocity_above(depths: Array, velocity: Array) -> Array:
    """From the surface to each level. Above the top one, velocity is taken to follow its trend along the well."""
    top = np.median(velocity[:_OVERBURDEN_LEVELS])
    # The median passes over the steps between layers, which say nothing of the rock above.
    gradient = max(float(np.median(local_slopes(depths, velocity, _TREND_LEVELS))), 0.0)
    overburden = max(top - gradient * max(depths[0], 0) / 2, _SLOWEST_OVERBURDEN * top)
    thickness = np.diff(depths, prepend=min(0, depths[0] - 1))
    return np.cumsum(np.r_[overburden, velocity[1:]] * thickness) / np.cumsum(thickness)


def ray_cosines(depths: Array, picks: Array, offset: float) -> Array:
    """The cosine of the ray's angle from the vertical at each of some picked levels, which run downwards.

    The straight ray's angle is bent by the ratio of the local velocity to the mean above, as Snell's law has it.
    """
    straight_sine = abs(offset) / np.hypot(offset, np.maximum(depths, _LEAST_DEPTH))
    straight_cosine = np.sqrt(1 - straight_sine**2).clip(_LEAST_COSINE)

    # Along a straight ray, dt = dr / v with dr = cos(angle) dz. A line fits time against r, where in z it curves.
    distance = np.r_[0, np.cumsum(np.diff(depths) * _between_levels(straight_cosine))]
    slowness = local_slopes(distance, picks, _SLOWNESS_LEVELS)
    least_slowness = _LEAST_SLOWNESS * np.median(np.abs(slowness)) + 1e-12
    straight_velocity = 1 / slowness.clip(least_slowness)
    straight_velocity[0] = np.median(straight_velocity[:_OVERBURDEN_LEVELS])

    # The bending changes the velocity that the same times imply, so the two are found in turn, by half steps.
    cosine = straight_cosine
    for _ in range(_BENDING_TURNS):
        velocity = straight_velocity * cosine / straight_cosine
        # Snell: sin(angle) / v is the same all along the ray.
        sine = straight_sine * velocity / _mean_velocity_above(depths, velocity)
        sine = np.minimum(sine, np.maximum(straight_sine, _MOST_BENT_SINE))
        cosine = (cosine + np.sqrt(1 - sine**2).clip(_LEAST_COSINE)) / 2
    return cosine


def vertical_times(depths: Array, picks: Array, offset: float) -> Array:
    """Vertical one-way time from the first level, for picked levels that run downwards. Time zero does not matter."""
    cosines = ray_cosines(depths, picks, offset)
    # Between two levels, dz / v = dt / cos(angle).
    return np.r_[0, np.cumsum(np.diff(picks) / _between_levels(cosines))]


def interval_velocity(picks: ArrayLike, depths: ArrayLike, offset: float = 0.0, smooth: int = 7) -> Array:
    """Velocity at each level of a VSP, from a line through the vertical times of the levels around it.

    Parameters
    ----------
    picks : array (level), s
        First-arrival times, with NaN at bad levels.
    depths : array (level), m
        The levels' depths, in any order.
    offset : float, m, default 0.0
        Distance from the source to the well.
    smooth : int, levels, default 7
        Length of the line.

    Returns
    -------
    array (level), m/s
        Interval velocity, with NaN at levels that have no pick.
    """
    picks = np.asarray(picks, float)
    depths = np.asarray(depths, float)
    good = picked_levels(np.ones((len(picks), 1)), depths, picks)
    times = vertical_times(depths[good], picks[good], offset)
    velocity = np.full(len(picks), np.nan)
    velocity[good] = 1 / local_slopes(depths[good], times, smooth)
    return velocity
