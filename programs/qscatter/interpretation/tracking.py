"""A horizon from a few seeds or a rough horizon, snapped to a peak or trough and tracked over a line or cube."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.interpretation.slab import ReadTraces, Slab, dominant_period, read_slab, samples_between
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.traces import spread_sample
from qscatter.signal.windows import tapered_window

EVENTS = ("auto", "peak", "trough")
MOST_SEEDS = 30  # More than these are a rough horizon, whose points are not trusted one by one.
REACH = 0.1  # s
MIN_QUALITY = 0.7
MIN_AMPLITUDE = 0.3

_SIGNS = {"peak": 1, "trough": -1}
_SEED_DOUBT = 0.004  # s: how far off a seed may well be
# These are in dominant periods.
_DOUBT_LIMITS = (1 / 6, 0.4)
_SNAP_REACH = 0.5
_WINDOW = 3.0  # the event, its side lobes and its nearest neighbours
_STEP = 0.3  # short of the trough at 0.5, and far short of the next cycle

_CLOSE_CALL = 0.85  # the ratio of the scores of peak and trough at which the choice is in doubt
_WEAK_SEED = 0.1  # the quantile of the seeds' amplitudes that `min_amplitude` is a share of
_SURE_LIKENESS = 0.9  # A point of a rough horizon that is so like their mean is on the event.
_FEWEST_SAMPLES = 5


class Horizon(NamedTuple):
    """The time and quality on each trace, and whether the event is a "peak" or a "trough"."""

    times: Array
    quality: Array
    event: str


@dataclass(frozen=True)
class TrackingSettings:
    """The keyword arguments of `track_horizon`."""

    event: str
    shift: float
    reach: float
    window: float | None
    max_step: float | None
    min_quality: float
    min_amplitude: float

    def __post_init__(self) -> None:
        if self.event not in EVENTS:
            raise QscatterError(f"event={self.event} must be one of {', '.join(EVENTS)}")
        if not math.isfinite(self.shift):
            raise QscatterError(f"shift={self.shift} must be a number")
        for name in ("reach", "window", "max_step"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise QscatterError(f"{name}={value} must be positive")
        for name in ("min_quality", "min_amplitude"):
            if not 0 <= getattr(self, name) <= 1:
                raise QscatterError(f"{name}={getattr(self, name)} must lie between 0 and 1")


class _Seeds(NamedTuple):
    nodes: Array
    picks: Array  # samples of the slab
    event: str


def _seeded_nodes(seeds: Array, time: Axis) -> Array:
    nodes = np.flatnonzero(~np.isnan(seeds))
    if not len(nodes):
        raise QscatterError("there are no seeds: give the time of the event on at least one trace")
    outside = (seeds[nodes] < time.o) | (seeds[nodes] > time.last)
    if outside.all() or (outside.any() and len(nodes) <= MOST_SEEDS):
        raise QscatterError(
            f"a seed at {seeds[nodes[outside][0]]:g} s lies outside the traces, which run from {time.o:g} to "
            f"{time.last:g} s: check its time and unit"
        )
    return nodes[~outside]


def _snap_seeds(slab: Slab, nodes: Array, guesses: Array, period: float, event: str) -> _Seeds:
    """Move each seed to its peak or trough. For "auto", the kind with the greater total score is taken."""
    from qscatter.interpretation.tracking_kernels import snap

    doubt = float(np.clip(_SEED_DOUBT / period, *_DOUBT_LIMITS)) * period / slab.time.d
    reach = _SNAP_REACH * period / slab.time.d
    picks = {}
    totals = {}
    for kind, sign in _SIGNS.items():
        picks[kind], scores = snap(slab.rows, nodes, guesses, sign, doubt, reach)
        totals[kind] = scores.sum()
    if event == "auto":
        event = max(totals, key=lambda kind: totals[kind])
        if min(totals.values()) > _CLOSE_CALL * totals[event]:
            warn(f"the seeds lie between a peak and a trough; the {event} is tracked: state event= to choose")

    found = np.isfinite(picks[event])
    if not found.any():
        raise QscatterError(f"no seed has a {event} within {_SNAP_REACH * period:.2g} s: put the seeds on a reflection")
    if not found.all() and len(nodes) <= MOST_SEEDS:
        warn(f"{np.count_nonzero(~found)} of {len(nodes)} seeds are on dead traces or near no {event}, and are unused")
    return _Seeds(nodes[found], picks[event][found], event)


def _starting_rounds(likeness: Array, min_quality: float) -> list[Array]:
    """Which seeds start the tracking, and which start it again where it has not reached.

    A few seeds are all taken at their word. Of a rough horizon, the points most like their mean go first.
    """
    if len(likeness) <= MOST_SEEDS:
        if unlike := np.count_nonzero(likeness < min_quality):
            warn(f"{unlike} of {len(likeness)} seeds look unlike the others: check that all are on one event")
        return [np.ones(len(likeness), bool)]
    sure = likeness >= min(np.median(likeness), _SURE_LIKENESS)
    plausible = likeness >= min_quality
    return [sure & plausible, likeness >= (1 + min_quality) / 2]


def _follow(slab: Slab, seeds: _Seeds, width: int, period: float, settings: TrackingSettings) -> tuple[Array, Array]:
    """The pick, in samples of the slab, and the quality on every trace. The event must be a peak."""
    from qscatter.interpretation.tracking_kernels import grow, likeness

    half_window = round((settings.window or _WINDOW * period) / slab.time.d / 2)
    if not _FEWEST_SAMPLES <= 2 * half_window + 1 <= slab.time.n and settings.window:
        raise QscatterError(f"window= must hold {_FEWEST_SAMPLES} samples, and fit within the traces and twice reach=")
    taper = np.sqrt(tapered_window(2 * half_window + 1, 0.5))
    step = (settings.max_step or _STEP * period) / slab.time.d
    amplitudes = slab.rows[seeds.nodes, np.rint(seeds.picks).astype(int)] * slab.scales[seeds.nodes]
    weakest = settings.min_amplitude * float(np.quantile(amplitudes, _WEAK_SEED))
    seed_quality = likeness(slab.rows, slab.scales, seeds.nodes, seeds.picks, taper)

    picks = np.full(len(slab.rows), np.nan)
    quality = np.full(len(slab.rows), np.nan)
    for chosen in _starting_rounds(seed_quality, settings.min_quality):
        chosen = chosen & np.isnan(picks[seeds.nodes])
        starts = seeds.nodes[chosen]
        picks[starts] = seeds.picks[chosen]
        quality[starts] = seed_quality[chosen]
        grow(slab.rows, slab.scales, width, starts, picks, quality, step, float(settings.min_quality), weakest, taper)
    if np.isnan(picks).all():
        raise QscatterError("the rough horizon follows no one event: give a few seeds on a clear reflection")
    return picks, quality


def track_survey(read: ReadTraces, time: Axis, seeds: Array, settings: TrackingSettings) -> Horizon:
    """`track_horizon` for traces that are read on demand. `seeds` has the shape of the survey; `time` is in s."""
    grid = [n for n in seeds.shape if n > 1] or [1]
    if len(grid) > 2:
        raise QscatterError(f"tracking needs a line or a cube, and the traces lie on {len(grid)} axes: stack them")
    if time.n < _FEWEST_SAMPLES:
        raise QscatterError(f"traces of {time.n} samples are too short to track on")
    nodes = _seeded_nodes(seeds.ravel(), time)
    seed_times = seeds.ravel()[nodes]
    earliest = seed_times.min() - settings.reach
    latest = seed_times.max() + settings.reach

    # The period comes from a span that does not depend on `reach`. The slab has room for the waveform at its ends.
    around_seeds = samples_between(time, seed_times.min() - REACH, seed_times.max() + REACH)
    scattered = np.union1d(nodes, spread_sample(seeds.size))
    period = dominant_period(read, scattered, time, around_seeds)
    margin = _WINDOW * period / 2
    slab = read_slab(read, seeds.size, time, samples_between(time, earliest - margin, latest + margin), period)

    snapped = _snap_seeds(slab, nodes, (seed_times - slab.time.o) / slab.time.d, period, settings.event)
    if snapped.event == "trough":
        np.negative(slab.rows, out=slab.rows)
    picks, quality = _follow(slab, snapped, grid[-1], period, settings)
    times = slab.time.o + picks * slab.time.d

    beyond = (times < earliest) | (times > latest)
    if beyond.any():
        warn(f"the event runs more than {settings.reach:g} s beyond the seeds' times: add a seed there or raise reach=")
    times[beyond] = np.nan
    quality[beyond] = np.nan
    return Horizon(times.reshape(seeds.shape) + settings.shift, quality.reshape(seeds.shape), snapped.event)


def track_horizon(
    traces: ArrayLike,
    time: Axis,
    seeds: ArrayLike,
    *,
    event: str = "auto",
    shift: float = 0.0,
    reach: float = REACH,
    window: float | None = None,
    max_step: float | None = None,
    min_quality: float = MIN_QUALITY,
    min_amplitude: float = MIN_AMPLITUDE,
) -> Horizon:
    """Track a peak or trough over a line or cube, to a fraction of a sample, as `sftrackpick` does.

    Parameters
    ----------
    traces : array (..., time), any unit
        A stacked line or cube.
    time : Axis
        Their last axis.
    seeds : array (...), s
        The time of the event on a few traces and NaN on the rest, as `read_table(path, like=traces)` gives it.
        Over 30 times, or one number for all traces, are taken as a rough horizon.
    event : "auto", "peak" or "trough", default "auto"
        What to follow. With "auto", it is the stronger and nearer of the two at the seeds.
    shift : float, s, default 0.0
        Added to the result, for a surface that lies a fixed time below the event.
    reach : float, s, default 0.1
        How far the event may run above the earliest seed, and below the latest.
    window : float, s, default None
        The length of the waveform that is compared; by default three dominant periods.
    max_step : float, s, default None
        How far a pick may lie from where its neighbours' dip puts it; by default 0.3 dominant periods.
    min_quality : float, no unit, default 0.7
        The event is lost where the quality falls below this.
    min_amplitude : float, no unit, default 0.3
        It is also lost where it fades below this share of its amplitude at the weaker seeds.

    Returns
    -------
    Horizon
        `times` in s and `quality`, both NaN where the event is lost, and the `event` that was followed. Quality is
        2 a.b / (a.a + b.b), for the waveforms a of the trace and b of its picked neighbours (at a seed, of all seeds).
    """
    settings = TrackingSettings(event, shift, reach, window, max_step, min_quality, min_amplitude)
    survey = np.asarray(traces)
    if survey.dtype.kind == "c" or survey.shape[-1:] != (time.n,):
        raise QscatterError(f"the traces must be real, with {time.n} samples along their last axis")
    try:
        seed_map = np.broadcast_to(np.asarray(seeds, float), survey.shape[:-1])
    except ValueError:
        raise QscatterError(
            f"seeds must have the survey's shape {survey.shape[:-1]}, with NaN on the traces that have no seed"
        ) from None
    rows = survey.reshape(-1, time.n)
    horizon = track_survey(lambda numbers: rows[numbers], in_seconds(time), seed_map, settings)
    if lost := np.count_nonzero(np.isnan(horizon.times)):
        warn(f"{lost} of {len(rows)} traces are dead or have lost the event; they are NaN")
    return horizon
