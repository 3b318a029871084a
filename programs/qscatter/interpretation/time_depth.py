"""Two-way time against measured depth, from the sonic log, a deviation survey and checkshots."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.interpretation.elastic_logs import bridged
from qscatter.signal.axes import Array
from qscatter.signal.well_path import WellPath, rows_by_depth

DEPTH_KINDS = ("md", "tvd", "tvdss")
_SAME_LEVEL = 0.5  # m; checkshots closer than this are repeats
_PICK_ERROR = 0.002  # s; a time may fall by this much from one level to the next
_MOST_DISAGREEMENT = 1.3  # ratio of checkshot and sonic times; under the square root of 2, so one way is not two
_SHORTEST_CHECK = 0.02  # s of two-way sonic time, over which that ratio outweighs errors of picking
_LEAST_FOR_SPLINE = 5  # levels
_DRIFT_RATES = (-0.5, 1.0)  # the correction may halve or double the slowness, no more


class Checkshots(NamedTuple):
    depths: Array  # measured, m
    times: Array  # two-way, s


def sonic_times(vertical: Array, vp: Array) -> Array:
    """t = 2 * integral of dz / Vp, from the first sample."""
    slowness = bridged(1 / vp, np.arange(len(vp)))
    return np.r_[0, np.cumsum(np.diff(vertical) * (slowness[1:] + slowness[:-1]))]


def _ratio_to_sonic(shots: Checkshots, depths: Array, sonic: Array) -> float | None:
    """Checkshot time over two-way sonic time, across the depths that they share; None if those are too few."""
    inside = (shots.depths >= depths[0]) & (shots.depths <= depths[-1])
    shared = shots.depths[inside]
    if len(shared) < 2:
        return None
    sonic_interval = np.ptp(np.interp(shared, depths, sonic))
    if sonic_interval < _SHORTEST_CHECK:
        return None
    return float(np.ptp(shots.times[inside]) / sonic_interval)


def _require_forwards(shots: Checkshots) -> None:
    fall = np.maximum.accumulate(shots.times) - shots.times
    never_rises = len(fall) > 1 and shots.times[-1] <= shots.times[0]
    if fall.max() > _PICK_ERROR or never_rises:
        level = np.argmax(fall > min(_PICK_ERROR, fall.max() / 2))
        raise QscatterError(
            f"the checkshots run backwards: time does not increase at {shots.depths[level]:g} m; "
            "correct that level, and give depths and times that are positive downwards"
        )


def checked_checkshots(
    table: ArrayLike, kind: str, oneway: bool | None, kb: float | None, path: WellPath, depths: Array, sonic: Array
) -> Checkshots:
    """Rows of depth and time as measured depth and two-way time, once they are seen to agree with the sonic."""
    if kind not in DEPTH_KINDS:
        raise QscatterError(f"the checkshots' depth must be one of {', '.join(DEPTH_KINDS)}, not {kind!r}")
    levels, times = rows_by_depth(table, 2, "the checkshot table").T
    if kind == "tvdss":
        if kb is None:
            raise QscatterError("the checkshots' depths are subsea: give kb=, the height of the logs' zero above that")
        levels = levels + kb
    if kind != "md":
        levels = path.measured(levels)
    group = np.r_[0, np.cumsum(np.diff(levels) >= _SAME_LEVEL)]
    repeats = np.bincount(group)
    shots = Checkshots(depths=np.bincount(group, levels) / repeats, times=np.bincount(group, times) / repeats)
    _require_forwards(shots)

    ratio = _ratio_to_sonic(shots, depths, sonic)
    if oneway is None:
        if ratio is None:
            raise QscatterError("nothing tells whether the checkshots are one-way or two-way: give oneway=y or n")
        oneway = ratio < 0.5**0.5
        way = "one-way" if oneway else "two-way"
        warn(f"the checkshots are taken as {way}, since their times are {ratio:.2f} of the sonic's two-way time")
    factor = 2 if oneway else 1
    if ratio is not None and not 1 / _MOST_DISAGREEMENT < factor * ratio < _MOST_DISAGREEMENT:
        raise QscatterError(
            f"the checkshots' two-way interval time is {factor * ratio:.3g} times the sonic's: "
            "check oneway=, their units, and deviation="
        )
    return Checkshots(depths=shots.depths, times=factor * shots.times)


def levels_on_log(shots: Checkshots, depths: Array) -> Checkshots:
    """The checkshots within the log; failing those, the time of its middle between two; else the nearest."""
    inside = (shots.depths >= depths[0]) & (shots.depths <= depths[-1])
    if inside.any():
        return Checkshots(depths=shots.depths[inside], times=shots.times[inside])
    warn(f"no checkshot lies within the sonic log, {depths[0]:g} to {depths[-1]:g} m: they give only a rough anchor")
    level = np.clip([depths.mean()], shots.depths[0], shots.depths[-1])
    return Checkshots(depths=level, times=np.interp(level, shots.depths, shots.times))


def drift_corrected(depths: Array, sonic: Array, shots: Checkshots) -> Array:
    """Sonic time plus a smooth curve through the drift, which is checkshot time less sonic time, at two or more levels.

    Cross-validation sets the smoothness, so errors of picking do not become layers. Beyond the levels, the drift
    goes on at its mean rate.
    """
    from scipy.interpolate import make_smoothing_spline

    at_shots = np.interp(shots.depths, depths, sonic)
    drift = shots.times - at_shots
    within = np.clip(sonic, at_shots[0], at_shots[-1])
    if len(drift) >= _LEAST_FOR_SPLINE and (np.diff(at_shots) > 0).all():
        spacing = np.diff(at_shots).mean()  # The search for the smoothness expects steps near 1.
        curve = make_smoothing_spline(at_shots / spacing, drift)(within / spacing)
    else:
        curve = np.interp(within, at_shots, drift)
    if np.ptp(at_shots) >= _SHORTEST_CHECK:
        curve = curve + np.polyfit(at_shots, drift, 1)[0] * (sonic - within)

    steps = np.diff(sonic)
    rates = np.divide(np.diff(curve), steps, out=np.zeros_like(steps), where=steps != 0)
    times = np.r_[0, np.cumsum(steps * (1 + rates.clip(*_DRIFT_RATES)))]
    return times + np.mean(shots.times - np.interp(shots.depths, depths, times))


def continued(times: Array, depths: Array, shots: Checkshots) -> Array:
    """Times with the depths above and below the sonic filled from the checkshots, as far as those reach."""
    from_shots = np.interp(depths, shots.depths, shots.times, left=np.nan, right=np.nan)
    difference = times - from_shots
    if not np.isfinite(difference).any():
        return times
    return np.where(np.isfinite(times), times, from_shots + bridged(difference, np.arange(len(depths))))
