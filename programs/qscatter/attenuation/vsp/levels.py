"""What every step checks of a VSP's levels, and the geometry of a source at an offset."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.positions import level_positions
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.fits import fit_line, local_slopes

FEWEST_LEVELS = 5
DEPTH_TOLERANCE = 0.02  # m, within which two depths are those of one level
_NAMED_WITHIN = 1.0  # m, by which a depth that names a level may be rounded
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


def level_order(name: str, own: Array | None, count: int, depths: Array) -> Array:
    """Which of a file's `count` levels lies at each of these depths. Without its `own`, it has their order."""
    if own is None:
        own = depths
    if not count == len(own) == len(depths) or np.abs(np.sort(own) - np.sort(depths)).max() > DEPTH_TOLERANCE:
        raise QscatterError(
            f"the levels differ: {name} has {count} from {own.min():g} to {own.max():g} m, "
            f"and the input {len(depths)} from {depths.min():g} to {depths.max():g} m"
        )
    rank_in_depth = np.argsort(np.argsort(depths))
    return np.argsort(own)[rank_in_depth]


def wanted_levels(depths: Array, zmin: float | None, zmax: float | None, kill: Sequence[float] = ()) -> Array:
    """Whether each level lies in the range of depth, and is not among those to kill."""
    wanted = np.ones(len(depths), bool)
    if zmin is not None:
        wanted &= depths >= zmin - DEPTH_TOLERANCE
    if zmax is not None:
        wanted &= depths <= zmax + DEPTH_TOLERANCE
    for depth in kill:
        nearest = np.abs(depths - depth).argmin()
        if not abs(depths[nearest] - depth) <= _NAMED_WITHIN:
            raise QscatterError(
                f"kill= lists depths, and no level is at {depth:g} m: the nearest is at {depths[nearest]:g} m"
            )
        wanted[nearest] = False
    if wanted.sum() < FEWEST_LEVELS and not wanted.all():
        raise QscatterError(
            f"zmin=, zmax= and kill= leave {wanted.sum()} of the levels from {depths.min():g} to {depths.max():g} m, "
            f"and {FEWEST_LEVELS} or more are needed"
        )
    return wanted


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


def slant_cosines(depths: Array, offset: float | Array) -> Array:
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


def _path_per_depth(cosines: Array, depths: Array, offset: float | Array) -> Array:
    """The path that a wavefront travels for each metre of depth along the well: dr = cos(angle) dz + sin(angle) dx."""
    if not np.ptp(offset):
        return cosines
    return (cosines + np.sqrt(1 - cosines**2) * np.gradient(offset, depths)).clip(_LEAST_COSINE)


def ray_cosines(depths: Array, picks: Array, offset: float | Array) -> Array:
    """The cosine of the ray's angle from the vertical at each of some picked levels, which run downwards.

    The straight ray's angle is bent by the ratio of the local velocity to the mean above, as Snell's law has it.
    """
    straight_sine = np.abs(offset) / np.hypot(offset, np.maximum(depths, _LEAST_DEPTH))
    straight_cosine = np.sqrt(1 - straight_sine**2).clip(_LEAST_COSINE)

    # Along a straight ray, dt = dr / v. A line fits time against r, where in z it curves.
    straight_path = _path_per_depth(straight_cosine, depths, offset)
    distance = np.r_[0, np.cumsum(np.diff(depths) * _between_levels(straight_path))]
    slowness = local_slopes(distance, picks, _SLOWNESS_LEVELS)
    least_slowness = _LEAST_SLOWNESS * np.median(np.abs(slowness)) + 1e-12
    straight_velocity = 1 / slowness.clip(least_slowness)
    straight_velocity[0] = np.median(straight_velocity[:_OVERBURDEN_LEVELS])

    # The bending changes the velocity that the same times imply, so the two are found in turn, by half steps.
    cosine = straight_cosine
    for _ in range(_BENDING_TURNS):
        velocity = straight_velocity * _path_per_depth(cosine, depths, offset) / straight_path
        # Snell: sin(angle) / v is the same all along the ray.
        sine = straight_sine * velocity / _mean_velocity_above(depths, velocity)
        sine = np.minimum(sine, np.maximum(straight_sine, _MOST_BENT_SINE))
        cosine = (cosine + np.sqrt(1 - sine**2).clip(_LEAST_COSINE)) / 2
    return cosine


def vertical_times(depths: Array, picks: Array, offset: float | Array) -> Array:
    """Vertical one-way time from the first level, for picked levels that run downwards. Time zero does not matter."""
    path = _path_per_depth(ray_cosines(depths, picks, offset), depths, offset)
    # Between two levels, dz / v = dt dz / dr.
    return np.r_[0, np.cumsum(np.diff(picks) / _between_levels(path))]


def interval_velocity(
    picks: ArrayLike,
    depths: ArrayLike,
    offset: float = 0.0,
    smooth: int = 7,
    *,
    deviation: ArrayLike | None = None,
    bearing: float | None = None,
) -> Array:
    """Velocity at each level of a VSP, from a line through the vertical times of the levels around it.

    Parameters
    ----------
    picks : array (level), s
        First-arrival times, with NaN at bad levels.
    depths : array (level), m
        The levels' depths, in any order.
    offset : float, m, default 0.0
        Distance from the well head to the source.
    smooth : int, levels, default 7
        Length of the line.
    deviation : array (station, 3), m and degrees, default None
        Measured depth, inclination and azimuth of a deviated well. All depths are then measured along the hole.
    bearing : float, degrees, default None
        Direction from the well head to the source, which a deviated well needs unless the offset is zero.

    Returns
    -------
    array (level), m/s
        Interval velocity, with NaN at levels that have no pick.
    """
    picks = np.asarray(picks, float)
    depths = np.asarray(depths, float)
    good = picked_levels(np.ones((len(picks), 1)), depths, picks)
    positions = level_positions(depths[good], offset, deviation, bearing)
    times = vertical_times(positions.vertical, picks[good], positions.offsets)
    velocity = np.full(len(picks), np.nan)
    velocity[good] = 1 / local_slopes(positions.vertical, times, smooth)
    return velocity
