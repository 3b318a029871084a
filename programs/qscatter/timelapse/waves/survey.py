"""The wave fit of a whole survey, in overlapping tiles, so that memory does not grow with its area."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qscatter.cluster import connect
from qscatter.errors import QscatterError, warn
from qscatter.signal.axes import Array, Axis
from qscatter.signal.axis_kinds import is_angle
from qscatter.signal.resampling import advance
from qscatter.signal.spectra import fast_length
from qscatter.signal.traces import spread_sample
from qscatter.timelapse.waves.doubt import Estimates
from qscatter.timelapse.waves.illumination import AngleRange, Illumination
from qscatter.timelapse.waves.preparation import SHORTEST_WINDOW, dominant_period
from qscatter.timelapse.waves.tile import Sections, TileFit, WaveSettings, fit_tile
from qscatter.timelapse.waves.window import Pair, Reservoir

# Given the numbers of positions, shaped (line, trace), every stack's traces there.
ReadPairs = Callable[[Array], list[Pair]]
ANGLE_DOUBT = 0.1  # default 95% half-widths, as shares of the fitted angles and of the velocity given
VELOCITY_DOUBT = 0.1
STEEPEST_ANGLE = 50.0  # degrees
_VELOCITIES = (300.0, 8000.0)  # m/s; outside these, a velocity is in the wrong unit
_HALO = 2.0  # wavelengths, about as far as a chamber throws the waves
_TILE_TRACES = 96 * 96  # with the halo
_TILE_WAVES = 20  # incident waves, with which such a tile takes about 1 GB
_LONGEST_TILE = 1024  # traces of a single line
_FEWEST_TRACES = 8
_SAMPLE_TRACES = 300


def class_angles(largest: float, classes: Axis) -> list[float]:
    """The largest angle of each offset class, in degrees, from that of the last. The axis gives their centres."""
    if classes.o < 0 or classes.d <= 0:
        raise QscatterError(f"the classes ({classes}) must run from near to far: fold them, or give angle= for each")
    outer_edges = classes.values + classes.d / 2
    shares = outer_edges / outer_edges[-1]
    if is_angle(classes):
        return (largest * shares).tolist()
    return np.degrees(np.arctan(np.tan(np.radians(largest)) * shares)).clip(None, largest).tolist()


def angle_ranges(angles: Sequence[float], stacks: int) -> list[AngleRange]:
    """Each stack holds the angles from the largest of the stack before it to its own, given in degrees."""
    if len(angles) != stacks:
        raise QscatterError(f"angle= has {len(angles)} values for {stacks} stacks: give the largest angle of each")
    if not all(0 <= angle <= STEEPEST_ANGLE for angle in angles):
        raise QscatterError(f"angle= must lie between 0 and {STEEPEST_ANGLE:g} degrees from the vertical")
    edges = np.radians([0, *angles])
    if stacks > 1 and not (np.diff(edges) > 0).all():
        raise QscatterError("angle= must rise from each stack to the next: put the stacks in order from near to far")
    return [AngleRange(float(least), float(most)) for least, most in itertools.pairwise(edges)]


def check_reservoir(reservoir: Reservoir, time: Axis) -> None:
    top, base = reservoir
    picked = np.isfinite(top + base)
    if not picked.any():
        raise QscatterError("no trace has both horizons: top= or base= is NaN everywhere")
    crossed = picked & (base <= top)
    if crossed.any():
        raise QscatterError(
            f"the horizons cross on {crossed.sum()} traces, as where top= is {top[crossed][0]:g} s and base= is "
            f"{base[crossed][0]:g} s: the base must lie below the top"
        )
    if top[picked].min() < time.o or base[picked].max() > time.last:
        raise QscatterError(
            f"the reservoir, from {top[picked].min():g} to {base[picked].max():g} s, is off the traces, "
            f"which run from {time.o:g} to {time.last:g} s"
        )


def typical_velocity(velocity: Array) -> float:
    """The one velocity of the phase shifts: the median of those given, in m/s."""
    known = velocity[np.isfinite(velocity)]
    typical = float(np.median(known)) if known.size else math.nan
    if not _VELOCITIES[0] <= typical <= _VELOCITIES[1]:
        raise QscatterError(f"vel= is {typical:g} m/s, which no reservoir has: check its unit")
    return typical


class _Span(NamedTuple):
    """A tile's extent along one axis."""

    read: slice
    own: slice  # the traces that no other tile is nearer to
    weights: Array  # over `read`, fading across the overlaps

    @property
    def own_in_tile(self) -> slice:
        return slice(self.own.start - self.read.start, self.own.stop - self.read.start)


def _spans(count: int, longest: int, halo: int) -> list[_Span]:
    """The fewest tiles of at most `longest` traces that each reach `halo` traces into their neighbours."""
    halo = min(halo, longest // 4)
    tiles = max(1, math.ceil((count - 2 * halo) / (longest - 2 * halo)))
    cuts = np.linspace(halo, count - halo, tiles + 1).round().astype(int)
    cuts[[0, -1]] = 0, count
    spans = []
    for start, stop in itertools.pairwise(cuts.tolist()):
        read = slice(max(start - halo, 0), min(stop + halo, count))
        centres = np.arange(read.start, read.stop) + 0.5
        weights = np.ones(len(centres))
        # Tiles are blended over the inner half of their halos, and the outer half is thrown away.
        if start > 0:
            weights *= np.clip((centres - start) / halo + 0.5, 0, 1)
        if stop < count:
            weights *= np.clip((stop - centres) / halo + 0.5, 0, 1)
        spans.append(_Span(read, slice(start, stop), weights))
    return spans


def _fit_or_refuse(task: tuple[WaveSettings, list[Pair], Reservoir]) -> TileFit | QscatterError:
    """A tile outside the live part of a survey must not stop the others."""
    settings, pairs, reservoir = task
    try:
        check_reservoir(reservoir, settings.time)
        return fit_tile(settings, pairs, reservoir)
    except QscatterError as refusal:
        return refusal


class WaveSurvey:
    """Call `fit` to the end, and then take `estimates` and `sections`. Maps are shaped (line, trace)."""

    def __init__(self, settings: WaveSettings, read: ReadPairs, reservoir: Reservoir) -> None:
        check_reservoir(reservoir, settings.time)
        lines, traces = reservoir.base.shape
        if traces < _FEWEST_TRACES:
            raise QscatterError(
                f"a line of {traces} traces is too short to carry waves: {_FEWEST_TRACES} are needed; "
                "sfrelspec4d works trace by trace"
            )
        self._read = read
        self._reservoir = reservoir
        self._positions = np.arange(lines * traces).reshape(lines, traces)
        picked = np.flatnonzero(np.isfinite(reservoir.top + reservoir.base))
        sample = read(picked[spread_sample(len(picked), _SAMPLE_TRACES)][None])[0].baseline
        self.settings = replace(settings, period=dominant_period(sample, settings.time, reservoir))
        shortest = SHORTEST_WINDOW * self.settings.period
        if settings.window is not None and not settings.window >= shortest:
            raise QscatterError(f"window= is {settings.window:g} s, and must hold at least {shortest:.2g} s")

        reach = _HALO * settings.velocity * self.settings.period
        line_halo, trace_halo = (math.ceil(reach / step) for step in settings.spacing)
        lateral_dimensions = settings.dimensions - 1 if lines > 1 else 1
        waves = sum(Illumination(angles, lateral_dimensions).sines.shape[1] for angles in settings.angles)
        most = _TILE_TRACES * _TILE_WAVES // max(waves, _TILE_WAVES)
        line_spans = _spans(lines, math.isqrt(most), line_halo)
        tallest = max(len(span.weights) for span in line_spans)
        trace_spans = _spans(traces, min(most // tallest, _LONGEST_TILE), trace_halo)
        self._tiles = list(itertools.product(line_spans, trace_spans))
        self.tile_count = len(self._tiles)

        self._sums = np.zeros((len(Estimates._fields), lines, traces))
        self._weights = np.zeros(self._sums.shape)
        self._sections: list[tuple[_Span, _Span, Sections]] = []
        self._angle_factors: list[float] = []

    def _tasks(self) -> Iterator[tuple[WaveSettings, list[Pair], Reservoir]]:
        for lines, traces in self._tiles:
            area = lines.read, traces.read
            reservoir = Reservoir(self._reservoir.top[area], self._reservoir.base[area])
            yield self.settings, self._read(self._positions[area]), reservoir

    def fit(self, scheduler: str | None) -> Iterator[int]:
        """Fit every tile, here or on a Dask cluster. Yields how many are done."""
        refusals = []
        with connect(scheduler) as cluster:
            if cluster:
                fits = cluster.map(_fit_or_refuse, ((cluster.share(task),) for task in self._tasks()))
            else:
                fits = map(_fit_or_refuse, self._tasks())
            for done, (tile, fit) in enumerate(zip(self._tiles, fits, strict=True), 1):
                if isinstance(fit, QscatterError):
                    refusals.append(fit)
                else:
                    self._add(*tile, fit)
                yield done
        if len(refusals) == self.tile_count:
            raise refusals[len(refusals) // 2]
        if refusals:
            warn(f"{len(refusals)} of {self.tile_count} tiles could not be fitted; in the first, {refusals[0]}")

    def _add(self, lines: _Span, traces: _Span, fit: TileFit) -> None:
        weights = np.outer(lines.weights, traces.weights) * np.isfinite(fit.estimates)
        self._sums[:, lines.read, traces.read] += weights * np.nan_to_num(fit.estimates)
        self._weights[:, lines.read, traces.read] += weights
        self._angle_factors.append(fit.angle_factor)
        if fit.sections:
            own = lines.own_in_tile, traces.own_in_tile
            kept = Sections(fit.sections.times, fit.sections.predicted[own].copy(), fit.sections.residual[own].copy())
            self._sections.append((lines, traces, kept))

    @property
    def estimates(self) -> Estimates:
        blended = Estimates(*(self._sums / np.where(self._weights > 0, self._weights, np.nan)).astype(np.float32))
        return blended._replace(flag=np.round(blended.flag))

    @property
    def fitted_angle(self) -> float:
        """The largest angle, in degrees, as the data would have it."""
        return math.degrees(self.settings.angles[-1].most) * float(np.median(self._angle_factors))

    def sections(self, line: int) -> Array:
        """The predicted monitor and the residual of a line on the traces' own times, as (2, trace, stack, time)."""
        time = self.settings.time
        placed = np.zeros((2, self._positions.shape[1], len(self.settings.angles), time.n), np.float32)
        for lines, traces, sections in self._sections:
            if lines.own.start <= line < lines.own.stop:
                hung = np.array([values[line - lines.own.start] for values in (sections.predicted, sections.residual)])
                start = np.nan_to_num(self._reservoir.base[line, traces.own], nan=time.o) + sections.times.o
                earlier = np.broadcast_to((time.o - start)[:, None] / time.d, hung.shape[:-1])
                length = fast_length(time.n + 2 * sections.times.n)
                moved = advance(hung.reshape(-1, sections.times.n), earlier.ravel(), length)
                placed[:, traces.own] = moved[:, : time.n].reshape(*hung.shape[:-1], time.n)
        return placed
