"""An initial model for inversion: tied logs, carried along horizons and low-passed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.interpretation.elastic_logs import (
    LOWEST_VP_VS,
    ElasticLogs,
    bridged,
    elastic_logs,
    gardner_density,
    mudrock_vs,
    trend_factor,
)
from qscatter.interpretation.well_position import lateral_axes, well_trace
from qscatter.signal.axes import Array, Axis, in_seconds, shape_of

CUTOFF = 10.0  # Hz, about where surface seismic begins
_FILTER_POWER = 8  # of the low-pass 1 / (1 + (f / cutoff)^8): a fourth-order Butterworth filter, run both ways
_PADDING = 2  # periods of the cutoff, beyond each end of the traces
_END_PERIODS = 0.5  # of the cutoff: so much of each end of a log gives the value beyond it
_UNLOGGED_WEIGHT = 1e-20  # a well counts beyond its logs only where no other is logged
_AT_THE_WELL = 1e-3  # of a trace spacing; keeps the weight of a well finite at its own trace
_THINNEST = 1e-6  # s, of a layer that pinches out
_BLOCK_SAMPLES = 1 << 18


class LogModel(NamedTuple):
    """Vp and Vs in m/s, and density in kg/m3."""

    vp: Array
    vs: Array
    density: Array


class _Well(NamedTuple):
    times: Array  # s
    logarithms: Array  # (property, time), with the values that hold beyond the logs at both ends
    horizons: Array  # s
    trace: int


def _completed(wells: Sequence[ElasticLogs]) -> list[ElasticLogs]:
    """Gaps in Vs and density follow the mudrock line and Gardner's relation, scaled to all the wells' readings."""
    vs_factor = trend_factor([well.vs for well in wells], [mudrock_vs(well.vp) for well in wells])
    density_factor = trend_factor([well.density for well in wells], [gardner_density(well.vp) for well in wells])
    if not any(np.isfinite(well.vs).any() for well in wells):
        warn("no well has a shear log: Vs follows the mudrock line, which is for water-bearing clastic rock")
    if not any(np.isfinite(well.density).any() for well in wells):
        warn("no well has a density log: density follows Gardner's relation")
    completed = []
    for well in wells:
        vs = np.where(np.isfinite(well.vs), well.vs, vs_factor * mudrock_vs(well.vp))
        density = np.where(np.isfinite(well.density), well.density, density_factor * gardner_density(well.vp))
        completed.append(ElasticLogs(vp=well.vp, vs=np.minimum(vs, well.vp / LOWEST_VP_VS), density=density))
    return completed


def _in_time(well: ElasticLogs, times: Array, step: float, cutoff: float) -> tuple[Array, Array]:
    """Times `step` apart, and the mean logarithm of each property around them, with one more sample at each end."""
    known = np.isfinite(times) & np.isfinite(well.vp)
    first = times[known].min()
    sample = np.rint((times[known] - first) / step).astype(int)
    counts = np.bincount(sample)
    end = max(1, round(_END_PERIODS / cutoff / step))
    rows = []
    for curve in well:
        means = np.bincount(sample, np.log(curve[known])) / np.where(counts, counts, np.nan)
        means = bridged(means, np.arange(len(means)))
        rows.append(np.r_[means[:end].mean(), means, means[-end:].mean()])
    return first + step * np.arange(-1, len(counts) + 1), np.array(rows)


def _require_overlap(number: int, times: Array, time: Axis, horizons: Array) -> None:
    logs = f"the logs of well {number}, at {times[0]:.3f} to {times[-1]:.3f} s,"
    if times[0] >= time.last or times[-1] <= time.o:
        raise QscatterError(f"{logs} miss the traces' times, {time.o:g} to {time.last:g} s: check its tie")
    if not len(horizons):
        return
    if not np.isfinite(horizons).all():
        raise QscatterError(f"a horizon has no pick at well {number}: fill it there")
    picks = f"the horizons, at {horizons[0]:.3f} to {horizons[-1]:.3f} s there"
    if times[0] > horizons[-1] or times[-1] < horizons[0]:
        raise QscatterError(f"{logs} miss {picks}: check its tie and the horizons' unit")
    if times[0] > horizons[0] or times[-1] < horizons[-1]:
        warn(f"{logs} do not span {picks}")


def _ordered(horizons: Sequence[ArrayLike], shape: tuple[int, ...]) -> Array:
    """As (horizon, trace), from the top down. One that rises through another pinches out against it."""
    try:
        picks = np.array([np.broadcast_to(np.asarray(each, float), shape).ravel() for each in horizons])
    except ValueError:
        raise QscatterError(f"each horizon must be a number, or have the traces' shape {shape}") from None
    picks = picks.reshape(len(horizons), int(np.prod(shape)))
    picked = np.isfinite(picks).all(axis=0)
    if not picked.any():
        raise QscatterError("no trace has a pick on every horizon")
    picks = np.where(picked, picks[np.argsort(picks[:, picked].mean(axis=1))], np.nan)
    if crossing := np.count_nonzero((np.diff(picks, axis=0) < 0).any(axis=0)):
        warn(f"horizons cross at {crossing} traces, where the layer between them is left out")
    return np.maximum.accumulate(picks, axis=0)


class ModelBuilder:
    """The model at any traces of a survey. The arguments are those of `log_model`, with `time` in seconds."""

    def __init__(
        self,
        time: Axis,
        axes: Sequence[Axis],
        logs: Sequence[Mapping[str, ArrayLike]],
        ties: Sequence[ArrayLike],
        at: Sequence[Sequence[float]],
        horizons: Sequence[ArrayLike],
        cutoff: float,
    ) -> None:
        if not len(logs) or len(ties) != len(logs) or len(at) not in (0, len(logs)):
            raise QscatterError(f"there are {len(logs)} logs and {len(ties)} ties: give both, and at=, for each well")
        if not 0 < cutoff < 0.5 / time.d:
            raise QscatterError(f"cutoff={cutoff:g} must lie between 0 and the Nyquist frequency, {0.5 / time.d:g} Hz")
        self._axes = [axis for axis in axes if axis.n > 1] or [Axis(1)]
        self._horizons = _ordered(horizons, shape_of(axes))
        self.unpicked = int(np.isnan(self._horizons).any(axis=0).sum())
        padding = min(round(_PADDING / cutoff / time.d), 10 * time.n)
        self._times = time.o + time.d * np.arange(-padding, time.n + padding)
        self._kept = slice(padding, padding + time.n)
        frequencies = np.arange(len(self._times)) / (2 * len(self._times) * time.d)  # of the cosine transform
        self._response = 1 / (1 + (frequencies / cutoff) ** _FILTER_POWER)

        tied = [np.asarray(tie, float).ravel() for tie in ties]
        wells = _completed([elastic_logs(curves, len(times)) for curves, times in zip(logs, tied, strict=True)])
        self._wells = []
        for index, (well, times) in enumerate(zip(wells, tied, strict=True)):
            if not np.isfinite(times + well.vp).any():
                raise QscatterError(f"the tie of well {index + 1} has no time where the sonic is logged")
            # A single well and no horizons give the same trace everywhere.
            anywhere = len(wells) == 1 and not len(horizons) and not (len(at) and len(at[0]))
            trace = 0 if anywhere else well_trace(axes, at[index] if len(at) else ())
            sampled, logarithms = _in_time(well, times, time.d, cutoff)
            _require_overlap(index + 1, sampled, time, self._horizons[:, trace])
            self._wells.append(_Well(sampled, logarithms, self._horizons[:, trace], trace))

    def blocks(self) -> list[Array]:
        """Trace numbers, in runs that need little memory."""
        count = self._horizons.shape[1]
        step = max(1, _BLOCK_SAMPLES // len(self._times))
        return [np.arange(first, min(first + step, count)) for first in range(0, count, step)]

    def _times_at_well(self, well: _Well, horizons: Array) -> Array:
        """Where the well meets each sample's layer: in proportion between horizons, and parallel beyond them."""
        times = np.tile(self._times, (horizons.shape[1], 1))
        if not len(horizons):
            return times
        tops = horizons[:, :, None]
        at_well = times + well.horizons[0] - tops[0]
        for top, thickness, well_thickness in zip(tops, np.diff(tops, axis=0), np.diff(well.horizons), strict=False):
            share = ((times - top) / np.maximum(thickness, _THINNEST)).clip(0, 1)
            at_well += share * (well_thickness - thickness)
        return at_well

    def _squared_distance(self, well: _Well, traces: Array) -> Array:
        shape = shape_of(self._axes)
        steps = np.abs([axis.d for axis in reversed(self._axes)])
        apart = np.transpose(np.unravel_index(traces, shape)) - np.array(np.unravel_index(well.trace, shape))
        return ((apart * steps / steps.min()) ** 2).sum(axis=1) + _AT_THE_WELL**2

    def __call__(self, traces: Array) -> LogModel:
        """The model as (trace, time)."""
        from scipy.fft import dct, idct

        horizons = self._horizons[:, traces]
        total = np.zeros((len(LogModel._fields), len(traces), len(self._times)))
        weights = np.zeros(total.shape[1:])
        for well in self._wells:
            times = self._times_at_well(well, horizons)
            logged = (times >= well.times[0]) & (times <= well.times[-1])
            weight = np.where(logged, 1, _UNLOGGED_WEIGHT) / self._squared_distance(well, traces)[:, None]
            total += weight * np.array([np.interp(times, well.times, curve) for curve in well.logarithms])
            weights += weight
        smooth = idct(dct(total / weights) * self._response)
        return LogModel(*np.exp(smooth[..., self._kept]).astype(np.float32))


def log_model(
    traces: ArrayLike,
    time: Axis,
    logs: Sequence[Mapping[str, ArrayLike]],
    ties: Sequence[ArrayLike],
    *,
    at: Sequence[Sequence[float]] = (),
    axes: Sequence[Axis] | None = None,
    horizons: Sequence[ArrayLike] = (),
    cutoff: float = CUTOFF,
) -> LogModel:
    """Build the initial model of an inversion from tied wells, as sflogmodel does.

    Each well's logs are stretched between the horizons, the wells are weighted by their inverse squared distance, and
    the logarithms are low-passed. Vs and density are predicted from Vp where they are not logged.

    Parameters
    ----------
    traces : array (..., time), any unit
        A stack, of which only the grid is used.
    time : Axis, s unless it states a unit
        Its time axis.
    logs : list of dicts of arrays (depth,), m/s and kg/m3
        For each well, VP and whichever of VS and RHO are logged, as `petrophysics` gives them.
    ties : list of arrays (depth,), s
        For each well, the two-way time of those samples: the `time` of `tie_well`.
    at : list of sequences of float, the units of `axes`, default ()
        Each well's position along axis 2 and then axis 3. Labelled ties bring their own.
    axes : sequence of Axis, default None
        Axes 2 and 3, which are the array's from last to first. None counts traces from zero.
    horizons : list of floats or arrays (...), s, default ()
        The horizons that the layers follow, in any order. With none, the layers are flat.
    cutoff : float, Hz, default 10.0
        The frequency at which the low-pass halves the amplitude.

    Returns
    -------
    LogModel
        `vp`, `vs` and `density`, each (..., time), in m/s and kg/m3. Traces that lack a pick are NaN.
    """
    time = in_seconds(time)
    shape = np.shape(traces)
    if shape[-1:] != (time.n,):
        raise QscatterError(f"the traces have the shape {shape}, and their time axis is ({time})")
    if isinstance(logs, Mapping):
        raise QscatterError("logs and ties must be lists, with an entry for each well")
    builder = ModelBuilder(time, lateral_axes(shape[:-1], axes), logs, ties, at, horizons, cutoff)
    model = np.concatenate([builder(block) for block in builder.blocks()], axis=1)
    if builder.unpicked:
        warn(f"{builder.unpicked} of {model.shape[1]} traces lack a pick; they are NaN")
    return LogModel(*model.reshape(-1, *shape))
