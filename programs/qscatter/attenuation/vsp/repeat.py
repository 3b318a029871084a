"""The change of 1/Q and of velocity with depth, from a VSP that was shot twice."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.hum import remove_hum
from qscatter.attenuation.vsp.interval_q import interval_q
from qscatter.attenuation.vsp.levels import FEWEST_LEVELS, picked_levels, slant_cosines, wanted_levels
from qscatter.attenuation.vsp.picking import pick_first_arrivals
from qscatter.attenuation.vsp.positions import level_positions
from qscatter.attenuation.vsp.repeat_arrivals import Survey, arrival_windows, pair_arrivals
from qscatter.attenuation.vsp.repeat_flux import flux_loss
from qscatter.attenuation.vsp.repeat_layers import Reflectors, find_boundaries
from qscatter.attenuation.vsp.repeat_match import LevelChanges, LevelMatch, level_scatter
from qscatter.attenuation.vsp.repeat_rates import Differencing, Estimate, rock_changes
from qscatter.attenuation.vsp.repeat_reflections import DirectWave, NewReflectors
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.spectra import check_band

_SAME_LEVEL = 0.25  # of the levels' spacing, within which the two surveys' geophones are at one place
_REFERENCE_SHARE = 0.25  # of the levels, from the top, on which the sources are compared by default
_ROUGHEST_FLUX = 2.0  # times the scatter of the first arrivals' t*; beyond it, later events have spoilt the flux
_PERCENT = 100.0


class VspChange(NamedTuple):
    """Monitor less baseline at each of the baseline's levels, with NaN where either survey has no good one.

    Parameters
    ----------
    loss : array (level), no unit
        The change of the rock's 1/Q. A rock that only slows has none.
    loss_error : array (level), no unit
        Half-width of its 95% interval.
    velocity : array (level), percent
        The change of velocity, as a share of the baseline's.
    velocity_error : array (level), percent
        Half-width of its 95% interval.
    tstar : array (level), s
        The change of one-way t* since the reference levels, before smoothing.
    delay : array (level), s
        The delay of the monitor's arrival since the reference levels, before smoothing.
    """

    loss: Array
    loss_error: Array
    velocity: Array
    velocity_error: Array
    tstar: Array
    delay: Array


def _recorded(
    name: str, traces: ArrayLike, time: Axis, depths: ArrayLike, picks: ArrayLike | None, wanted: Array, dehum: bool
) -> Survey:
    """A survey less its hum, with picks at the `wanted` levels."""
    records = np.asarray(traces, np.float32)
    time = in_seconds(time)
    depths = np.asarray(depths, float)
    if records.shape != (depths.size, time.n):
        raise QscatterError(f"the {name} has the shape {records.shape}, for {depths.size} depths and {time.n} times")
    if picks is not None and np.shape(picks) != depths.shape:
        raise QscatterError(f"the {name} has {np.size(picks)} picks for {depths.size} levels")
    if dehum:
        records = remove_hum(records, time)
    times = np.full(depths.size, np.nan)
    if picks is None:
        times[wanted] = pick_first_arrivals(records[wanted], time, depths[wanted], dehum=False)
    else:
        times[wanted] = np.asarray(picks, float)[wanted]
    return Survey(records, time, depths, times)


def _shared_levels(baseline: Survey, monitor: Survey) -> tuple[Array, Array]:
    """The indices in each survey, downwards, of the good levels that both have."""
    first = picked_levels(baseline.traces, baseline.depths, baseline.picks)
    second = picked_levels(monitor.traces, monitor.depths, monitor.picks)
    before = baseline.depths[first]
    after = monitor.depths[second]
    nearest = np.searchsorted((after[1:] + after[:-1]) / 2, before)
    tolerance = _SAME_LEVEL * min(np.median(np.diff(before)), np.median(np.diff(after)))
    shared = np.abs(after[nearest] - before) <= tolerance
    if shared.sum() < FEWEST_LEVELS:
        raise QscatterError(
            f"the surveys share {shared.sum()} good levels, to within {tolerance:.2g} m, which is too few: "
            f"the baseline's run from {before[0]:g} to {before[-1]:g} m, and the monitor's from {after[0]:g} to "
            f"{after[-1]:g} m; check that both count depth from one datum"
        )
    return first[shared], second[nearest[shared]]


def _reference_levels(depths: Array, reference: float | None, layers: Sequence[float]) -> Array:
    """Which levels lie above the change."""
    if reference is None:
        chosen: Array = np.arange(len(depths)) < max(_REFERENCE_SHARE * len(depths), FEWEST_LEVELS)
        uppermost = min((depth for depth in layers if depth > depths[0]), default=np.inf)
        return chosen & (depths <= uppermost)
    if reference < depths[0]:
        raise QscatterError(f"reference={reference:g} m is above the top level that both surveys have, {depths[0]:g} m")
    return depths <= reference


def _at_each_level(q: ArrayLike | None, depths: Array) -> Array:
    values = np.asarray(np.nan if q is None else q, float)
    if values.size not in (1, depths.size):
        raise QscatterError(f"q must be one number, or one for each of the {depths.size} levels, and has {values.size}")
    return np.broadcast_to(values.ravel(), depths.shape)


def _baseline_loss(baseline: Survey, q: Array) -> Estimate:
    """The baseline's 1/Q at each level: that of `q` or, where it is NaN, the average over the well."""
    if (q <= 0).any():
        raise QscatterError("q must be above zero: where a measured Q is not, fit it over thicker layers")
    unknown = np.isnan(q)
    average = 0.0
    if unknown.any():
        depths = baseline.depths
        one_layer = [depths[0], depths[-1]]
        whole_well = interval_q(baseline.traces, baseline.time, depths, baseline.picks, layers=one_layer, dehum=False)
        average = np.nanmax(np.r_[whole_well.loss, 0])
    # One layer's 1/Q may differ from the well's average by as much as that average.
    return Estimate(value=np.where(unknown, average, 1 / q), error=np.where(unknown, average, 0))


def _without_reflections(
    match: LevelMatch, changes: LevelChanges, differencing: Differencing, baseline_loss: Array
) -> tuple[LevelChanges, NewReflectors]:
    """Better `changes`. These give the times and losses by which the change's own reflections are placed."""
    depths = differencing.depths
    times = np.maximum.accumulate(differencing.times)
    baseline = DirectWave(times, tstar=np.cumsum(baseline_loss * np.gradient(times)))
    boundaries = np.interp([depth for depth in differencing.layers if depths[0] < depth < depths[-1]], depths, times)
    delay = differencing.rate(changes.delay, changes.delay_variance).tstar
    added_tstar = differencing.rate(changes.tstar, changes.tstar_variance).tstar
    monitor = DirectWave(np.maximum.accumulate(times + delay), tstar=baseline.tstar + added_tstar)
    return match.without_reflections(baseline, monitor, boundaries)


def _with_layers(
    differencing: Differencing, changes: LevelChanges, reflectors: Reflectors, dominant: float
) -> Differencing:
    """With the layers that the changes show, unless the user chose layers or smoothing."""
    if not differencing.finds_layers:
        return differencing
    kept = changes.matched()
    depths = differencing.depths[kept]
    found = find_boundaries(depths, changes.at(kept), reflectors, 1 / dominant, wavelength=differencing.length)
    return differencing._replace(layers=found)


def _direct_wave_changes(
    match: LevelMatch, differencing: Differencing, baseline_loss: Array
) -> tuple[LevelChanges, Reflectors]:
    """Reflections are removed twice: the second time, they are placed by the first result and its layers.

    The reflectors are those of the first time, which no boundary that was found here has drawn to itself.
    """
    rough, new = _without_reflections(match, match.plain(), differencing, baseline_loss)
    times = np.maximum.accumulate(differencing.times)
    reflectors = Reflectors(np.interp(new.times, times, differencing.depths), new.coefficients)
    layered = _with_layers(differencing, rough, reflectors, match.dominant)
    changes, _ = _without_reflections(match, rough, layered, baseline_loss)
    return changes, reflectors


def _less_longer_rays(changes: LevelChanges, longer_by: Array, baseline_loss: Array) -> LevelChanges:
    """Without the time, in seconds, that a moved source adds to each ray, and the loss in that time."""
    return changes._replace(delay=changes.delay - longer_by, tstar=changes.tstar - longer_by * baseline_loss.mean())


def vsp_change(
    baseline: ArrayLike,
    monitor: ArrayLike,
    time: Axis,
    depths: ArrayLike,
    *,
    monitor_time: Axis | None = None,
    monitor_depths: ArrayLike | None = None,
    picks: ArrayLike | None = None,
    monitor_picks: ArrayLike | None = None,
    layers: Sequence[float] = (),
    smooth: float | None = None,
    reference: float | None = None,
    q: ArrayLike | None = None,
    window: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    offset: float = 0.0,
    dehum: bool = True,
    zmin: float | None = None,
    zmax: float | None = None,
    kill: Sequence[float] = (),
    monitor_offset: float | None = None,
    deviation: ArrayLike | None = None,
    bearing: float | None = None,
) -> VspChange:
    """The change of 1/Q and of velocity with depth between two VSPs in one well, as `sfvsp4d` finds it.

    Parameters
    ----------
    baseline : array (level, time), any unit
        The earlier survey, with its upgoing waves left in.
    monitor : array (monitor level, monitor time), any unit
        The later one. Its source, time zero and coupling may differ.
    time : Axis, s or the unit that it states
        The baseline's time axis.
    depths : array (level), m
        The baseline's depths, in any order.
    monitor_time : Axis, s or the unit that it states, default None
        The monitor's time axis, where it is not `time`. It must have the same sample interval.
    monitor_depths : array (monitor level), m, default None
        The monitor's depths, where they are not `depths`. The levels that both surveys have are used.
    picks : array (level), s, default None
        The baseline's first-arrival times, with NaN at bad levels. None picks them.
    monitor_picks : array (monitor level), s, default None
        The monitor's.
    layers : sequence of float, m, default ()
        Depths of boundaries, between which one change is fitted. Without them, or `smooth`, they are found.
    smooth : float, m, default None
        The whole length of a triangle that smooths the change, in place of layers.
    reference : float, m, default None
        The sources are compared on the levels above this depth. None takes the top quarter, above the first boundary.
    q : float or array (level), no unit, default None
        The baseline's Q, for the loss that slowing alone adds. None, or NaN, takes its average over the well.
    window : float, s, default None
        Length of the window on the arrival. None takes four periods.
    fmin : float, Hz, default None
        Low end of the band. None chooses it from the data.
    fmax : float, Hz, default None
        High end of the band. None chooses it from the data.
    offset : float, m, default 0.0
        Distance from the well head to the source.
    dehum : bool, default True
        Whether to remove mains hum, near 50 or 60 Hz and its harmonics, if there is any.
    zmin : float, m, default None
        The levels above this depth are left out.
    zmax : float, m, default None
        The levels below this depth are left out.
    kill : sequence of float, m, default ()
        Depths of further levels to leave out.
    monitor_offset : float, m, default None
        Distance from the well head to the monitor's source, on the same bearing. None takes `offset`.
    deviation : array (station, 3), m and degrees, default None
        Measured depth, inclination and azimuth of a deviated well. All depths are then measured along the hole.
    bearing : float, degrees, default None
        Direction from the well head to the source, which a deviated well needs unless the offset is zero.

    Returns
    -------
    VspChange
        The changes of 1/Q and velocity, their errors, and the t* and delay behind them.
    """
    wanted = wanted_levels(np.asarray(depths, float), zmin, zmax, kill)
    before = _recorded("baseline", baseline, time, depths, picks, wanted, dehum)
    if monitor_depths is None:
        monitor_depths = depths
    all_levels = np.ones(np.size(monitor_depths), bool)
    after = _recorded("monitor", monitor, monitor_time or time, monitor_depths, monitor_picks, all_levels, dehum)
    check_band(fmin, fmax, before.time.d)
    levels, monitor_levels = _shared_levels(before, after)
    shared_depths = before.depths[levels]
    baseline_loss = _baseline_loss(before.at(levels), _at_each_level(q, before.depths)[levels])

    # Match the arrivals, level by level.
    unchanged = _reference_levels(shared_depths, reference, layers)
    windows = arrival_windows(before.at(levels), window)
    pairs = pair_arrivals(before.at(levels), after.at(monitor_levels), windows, unchanged)
    match = LevelMatch(pairs, windows, unchanged, fmin, fmax)
    times = before.picks[levels]
    wavelength = np.ptp(shared_depths) / np.ptp(times) / match.dominant
    finds_layers = not (len(layers) or smooth)
    differencing = Differencing(shared_depths, times, layers, smooth or float(wavelength), finds_layers)
    changes, reflectors = _direct_wave_changes(match, differencing, baseline_loss.value)
    kept = changes.matched()
    matching_times = times + changes.delay + pairs.deeper
    changes = changes.since(unchanged).at(kept)

    # Take t* from the flux of energy, if the levels that matched can measure it.
    flux = flux_loss(
        before.at(levels[kept]),
        after.at(monitor_levels[kept])._replace(picks=matching_times[kept]),
        unchanged[kept],
        band=match.band,
        dominant=match.dominant,
        window=windows.length,
    )
    enhancement = None
    if flux and level_scatter(flux.tstar) < _ROUGHEST_FLUX * level_scatter(changes.tstar):
        changes = changes._replace(tstar=flux.tstar).since(unchanged[kept])
        enhancement = flux.enhancement

    # The time along a straight ray is the vertical time over the cosine of its angle.
    if monitor_offset is None:
        monitor_offset = offset
    cosines = slant_cosines(*level_positions(shared_depths[kept], offset, deviation, bearing))
    monitor_cosines = slant_cosines(*level_positions(shared_depths[kept], monitor_offset, deviation, bearing))
    longer_by = times[kept] * (cosines / monitor_cosines - 1)
    changes = _less_longer_rays(changes, longer_by, baseline_loss.value).since(unchanged[kept])

    # Difference them along a vertical ray.
    differencing = differencing._replace(depths=shared_depths[kept], times=times[kept] * cosines)
    vertical = changes._replace(tstar=changes.tstar * monitor_cosines, delay=changes.delay * monitor_cosines)
    loss, velocity = rock_changes(
        vertical,
        _with_layers(differencing, vertical, reflectors, match.dominant),
        Estimate(*(values[kept] for values in baseline_loss)),
        match.band,
        enhancement,
    )

    def at_all_levels(values: Array) -> Array:
        whole = np.full(len(before.depths), np.nan)
        whole[levels[kept]] = values
        return whole

    return VspChange(
        loss=at_all_levels(loss.value),
        loss_error=at_all_levels(loss.error),
        velocity=at_all_levels(_PERCENT * velocity.value),
        velocity_error=at_all_levels(_PERCENT * velocity.error),
        tstar=at_all_levels(changes.tstar),
        delay=at_all_levels(changes.delay),
    )
