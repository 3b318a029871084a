"""Tying a well to the seismic trace beside it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.interpretation import time_depth
from qscatter.interpretation.elastic_logs import ElasticLogs, bridged, elastic_logs, gardner_density
from qscatter.interpretation.tie_search import Reflections, TieSearch
from qscatter.interpretation.time_depth import Checkshots
from qscatter.interpretation.well_position import lateral_axes, well_trace
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.well_path import WellPath
from qscatter.signal.windows import window_samples

_LENGTH = 0.12  # s, of the wavelet
_SHIFT_WITH_CHECKSHOTS = 0.04  # s, for differences of datum, statics and processing
_SHIFT_WITHOUT = 0.1  # s
_STRETCH = 0.08  # the most by which a sonic is taken to drift
_STRETCH_STEP = 0.002
_PASSES = 2  # the second takes the wavelet's spectrum from the window that the first found
_LEAST_CORRELATION = 0.6  # below which the logs explain about a third of the trace or less
_AT_THE_LIMIT = 0.98  # of a searched range
_LONGEST_BRIDGE = 0.01  # s; a longer gap in the sonic is left out of the window
_EDGE = 0.125  # of the wavelet, which has most of its energy this close to its middle
_END_SAMPLES = 50  # of the sonic, whose mean slowness reaches to an anchor beyond it


class WellTie(NamedTuple):
    """What `tie_well` finds."""

    time: Array
    synthetic: Array
    wavelet: Array
    shift: float
    stretch: float
    phase: float
    correlation: float
    chance: float
    poor: bool
    window: tuple[float, float]
    drift: Array


def _anchored(sonic: Array, vertical: Array, depth: float, time: float) -> Array:
    """Sonic times that pass through `time` at the vertical `depth`, which may lie beyond the log."""
    nearest = np.clip(depth, vertical[0], vertical[-1])
    end = slice(None, _END_SAMPLES) if depth < vertical[0] else slice(-_END_SAMPLES, None)
    beyond = 0.0
    if depth != nearest:
        beyond = (depth - nearest) * np.ptp(sonic[end]) / np.ptp(vertical[end])
    return sonic + time - np.interp(nearest, vertical, sonic) - beyond


def _reflections(well: ElasticLogs, times: Array, chosen: Array | None, length: float) -> Reflections:
    """r = d ln(impedance) / 2 between samples. Unless `chosen`, the window is where density is logged too."""
    vp = bridged(well.vp, times)
    trend = gardner_density(vp)
    has_density = np.isfinite(well.density)
    departure = np.ones(len(vp))
    if has_density.any():
        # Gardner's trend meets the log at the edges of its gaps, which therefore do not reflect.
        departure = bridged(well.density / trend, times)
    impedance = vp * trend * departure

    if chosen is None:
        chosen = np.ones(len(times), bool)
        with_density = times[has_density]
        if len(with_density) and np.ptp(with_density) >= min(2 * length, np.ptp(times) / 2):
            chosen = (times >= with_density[0]) & (times <= with_density[-1])
    if 2 * (has_density & chosen).sum() < chosen.sum():
        warn("most of the window has no density log, and follows Gardner's relation")
    read = times[np.isfinite(well.vp)]
    gap = np.diff(read)[np.searchsorted(read, times).clip(1, len(read) - 1) - 1]
    # Near the ends of the log, the trace also holds reflections from beyond it.
    edge = _EDGE * min(length, np.ptp(times))
    trusted = chosen & (gap <= _LONGEST_BRIDGE) & (times >= times[0] + edge) & (times <= times[-1] - edge)
    return Reflections((times[1:] + times[:-1]) / 2, np.diff(np.log(impedance)) / 2, trusted[1:])


def _doubts(correlation: float, chance: float, limits: Mapping[str, tuple[float, float]]) -> list[str]:
    """Why a tie is poor. `limits` has the value found and the largest tried, for each parameter that bounds one."""
    doubts = []
    if correlation < _LEAST_CORRELATION:
        doubts.append(f"its correlation, {correlation:.2f}, is under {_LEAST_CORRELATION}")
    elif correlation < chance:
        doubts.append(f"its correlation is {correlation:.2f}, and unrelated logs can reach {chance:.2f} in this window")
    for name, (value, most) in limits.items():
        if most and abs(value) >= _AT_THE_LIMIT * most:
            doubts.append(f"the search ended at the limit of {name}=")
    return doubts


def tie_well(
    traces: ArrayLike,
    time: Axis,
    logs: Mapping[str, ArrayLike],
    log_depths: ArrayLike,
    *,
    at: Sequence[float] = (),
    axes: Sequence[Axis] | None = None,
    checkshots: ArrayLike | None = None,
    depthkind: str = "md",
    oneway: bool | None = False,
    deviation: ArrayLike | None = None,
    kb: float | None = None,
    anchor: Sequence[float] | None = None,
    velocity: float | None = None,
    top: float | None = None,
    base: float | None = None,
    length: float | None = None,
    maxshift: float | None = None,
    maxstretch: float | None = None,
    phase: float | None = None,
) -> WellTie:
    """Tie a well to the seismic, as sftiewell does: time against depth, a wavelet and a synthetic.

    One of `checkshots`, `anchor` and `velocity` places the sonic log in time. A poor tie gives a warning.

    Parameters
    ----------
    traces : array (..., time), any unit
        The trace at the well, or a line or cube. A stack or a near-angle stack.
    time : Axis, s unless it states a unit
        Their time axis.
    logs : dict of arrays (depth,), m/s and kg/m3
        VP and, if it is logged, RHO, as `petrophysics` gives them, with NaN for gaps.
    log_depths : array (depth,), m
        Their measured depths.
    at : sequence of float, the units of `axes`, default ()
        The well's position in a line or cube, along axis 2 and then axis 3. Labelled traces that have coordinates
        also take its X and Y.
    axes : sequence of Axis, default None
        Axes 2 and 3, which are the array's from last to first. None counts traces from zero.
    checkshots : array (level, 2), m and s, default None
        Depth and vertical time from the seismic datum, of checkshots or VSP picks.
    depthkind : str, default 'md'
        Their depths are measured ("md"), vertical from the logs' zero ("tvd"), or from the datum ("tvdss").
    oneway : bool, default False
        Whether their times are one-way. None lets the sonic log decide.
    deviation : array (station, 3), m and degrees, default None
        Measured depth, inclination and azimuth. None is a vertical well.
    kb : float, m, default None
        The height of the logs' zero above the datum, for "tvdss" and `velocity`.
    anchor : pair of float, m and s, default None
        A measured depth and its rough two-way time.
    velocity : float, m/s, default None
        The average velocity from the datum to the top of the sonic log.
    top, base : float, m, default None
        The measured depths between which to compare. None takes those that have both sonic and density.
    length : float, s, default None
        The wavelet's length. None gives 0.12 s, or half of the trace if that is less.
    maxshift : float, s, default None
        The largest bulk shift. None gives 0.04 s with checkshots and 0.1 s without.
    maxstretch : float, a fraction, default None
        The largest uniform stretch of the logs. None gives 0 with checkshots and 0.08 without.
    phase : float, degrees, default None
        The wavelet's phase, if it is known.

    Returns
    -------
    WellTie
        `time` (depth,) is two-way, in s, and NaN beyond the sonic and the checkshots. `drift` (depth,) is that less
        the integrated sonic, from the top of the log. `synthetic` (time,) and `wavelet` (lag,) are in the unit of the
        traces; the wavelet has time zero in its middle, as `invert_angles` takes it. `shift`, in s, and `stretch` were
        added to the logs' times. `phase`, in degrees, was added to that of each positive frequency. `correlation` is
        that over the times `window`, `chance` is what unrelated logs reach once in a hundred, and `poor` the verdict.
    """
    time = in_seconds(time)
    traces = np.asarray(traces)
    if traces.shape[-1:] != (time.n,):
        raise QscatterError(f"the traces have the shape {traces.shape}, and their time axis is ({time})")
    trace = traces.reshape(-1, time.n)[well_trace(lateral_axes(traces.shape[:-1], axes), at)].astype(float)
    if not np.any(trace[np.isfinite(trace)]):
        raise QscatterError("the trace at the well is dead: choose a neighbour with at=")
    if sum(source is not None for source in (checkshots, anchor, velocity)) != 1:
        raise QscatterError("give one of checkshots=, anchor= and velocity=, to place the sonic log in time")
    if min(maxshift or 0, maxstretch or 0) < 0 or (velocity is not None and not velocity > 0):
        raise QscatterError("maxshift=, maxstretch= and velocity= must be positive")

    # The samples from the top of the sonic log to its base.
    all_depths = np.asarray(log_depths, float).ravel()
    whole = elastic_logs(logs, len(all_depths))
    order = np.argsort(all_depths)
    with_sonic = np.flatnonzero(np.isfinite(whole.vp[order]))
    span = order[with_sonic[0] : with_sonic[-1] + 1]
    path = WellPath(deviation)
    vertical = path.vertical(all_depths[span])
    # A hole that levels out or climbs meets no new layers.
    deeper = np.r_[True, np.diff(np.maximum.accumulate(vertical)) > 0]
    span = span[deeper]
    vertical = vertical[deeper]
    if np.isfinite(whole.vp[span]).sum() < 2:
        raise QscatterError("the well is horizontal wherever it has a sonic log: tie a vertical well")
    depths = all_depths[span]
    well = ElasticLogs(*(curve[span] for curve in whole))
    sonic = time_depth.sonic_times(vertical, well.vp)

    # The times before the seismic is consulted.
    shots = None
    if checkshots is not None:
        shots = time_depth.checked_checkshots(checkshots, depthkind, oneway, kb, path, depths, sonic)
        levels = time_depth.levels_on_log(shots, depths)
    elif anchor is not None:
        if len(anchor) != 2:
            raise QscatterError("anchor= must be a measured depth and its two-way time")
        levels = Checkshots(depths=np.array(anchor[:1], float), times=np.array(anchor[1:], float))
    else:
        levels = Checkshots(depths=depths[:1], times=2 * (vertical[:1] - (kb or 0)) / np.array(velocity))
    calibrated = len(levels.depths) > 1
    pivot = float(levels.times.mean())
    if calibrated:
        times = time_depth.drift_corrected(depths, sonic, levels)
    else:
        times = _anchored(sonic, vertical, float(path.vertical(levels.depths[0])), pivot)
    if maxshift is None:
        maxshift = _SHIFT_WITH_CHECKSHOTS if calibrated else _SHIFT_WITHOUT
    if maxstretch is None:
        maxstretch = 0.0 if calibrated else _STRETCH
    if length is None:
        length = min(_LENGTH, time.n * time.d / 2)

    chosen = None
    if top is not None or base is not None:
        chosen = (depths >= (-np.inf if top is None else top)) & (depths <= (np.inf if base is None else base))
        if chosen.sum() < 2:
            raise QscatterError(f"top= and base= miss the sonic log, which spans {depths[0]:g} to {depths[-1]:g} m")
    reflections = _reflections(well, times, chosen, length)
    if times[0] >= time.last or times[-1] <= time.o:
        raise QscatterError(
            f"the logs, at {times[0]:.3f} to {times[-1]:.3f} s, miss the trace's times, {time.o:g} to {time.last:g} s: "
            "check the checkshots or anchor, and the trace's start time"
        )

    margin = maxshift + maxstretch * np.abs(times - pivot).max() + length
    search = TieSearch(trace, time, times[0] - margin, times[-1] + margin, window_samples(length, time))
    stretches = np.linspace(-maxstretch, maxstretch, 2 * round(maxstretch / _STRETCH_STEP) + 1)
    known_phase = None if phase is None else np.radians(phase)
    tied = reflections
    for _ in range(_PASSES):
        amplitude = search.amplitude(tied)
        best = search.best(reflections, amplitude, maxshift, stretches, pivot, known_phase)
        tied = reflections.moved(best.shift, best.stretch, pivot)

    wavelet = search.wavelet(amplitude, best.phase)
    synthetic = np.convolve(search.reflectivity(tied), wavelet, "same")
    window = search.window(tied)
    scale = abs(synthetic[window] @ search.trace[window]) / (synthetic[window] @ synthetic[window])
    correlation = float(np.corrcoef(synthetic[window], search.trace[window])[0, 1])
    chance = search.chance(tied, 2 * maxshift, 2 * maxstretch)
    doubts = _doubts(
        correlation, chance, {"maxshift": (best.shift, maxshift), "maxstretch": (best.stretch, maxstretch)}
    )
    if doubts:
        warn(f"the tie is poor: {', and '.join(doubts)}; do not rely on its times or its wavelet")

    tied_times = np.full(len(all_depths), np.nan)
    tied_times[span] = times + best.stretch * (times - pivot) + best.shift
    drift = np.full(len(all_depths), np.nan)
    drift[span] = tied_times[span] - tied_times[span[0]] - sonic
    if shots is not None and deeper.all():
        tied_times[order] = time_depth.continued(tied_times[order], all_depths[order], shots)
    compared = search.time.values[window]
    return WellTie(
        time=tied_times,
        synthetic=scale * np.interp(time.values, search.time.values, synthetic, left=0, right=0),
        wavelet=scale * wavelet,
        shift=float(best.shift),
        stretch=float(best.stretch),
        phase=float(np.degrees(best.phase)),
        correlation=correlation,
        chance=chance,
        poor=bool(doubts),
        window=(float(compared[0]), float(compared[-1])),
        drift=drift,
    )
