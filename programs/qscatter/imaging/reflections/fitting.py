"""The passes over a survey that find its reflections, statics and gains, and their use on blocks of traces.

Traces are stacked at coarse nodes, in classes of offset, along the traveltimes of locally plane reflectors. A trace's
reflections are predicted by undoing that moveout. Its lag and gain against the prediction give the stations' terms,
with which the stacks are made again. A node has one slope at each time, so around the places where reflections cross,
what is left is stacked, predicted and subtracted once more, along its own slopes.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.imaging.accumulation import Blocks
from qscatter.imaging.kirchhoff import Canvas
from qscatter.imaging.reflections.layout import Layout, flat_moveout, lay_out
from qscatter.imaging.reflections.prediction import Comparison, Predictor, usable
from qscatter.imaging.reflections.stations import Spread, Stations, Terms
from qscatter.imaging.settings import SAMPLE_BYTES, Medium, MigrationSettings
from qscatter.machine import require_memory
from qscatter.signal.axes import Array, Axis

_LARGE_STATICS = 0.4  # RMS radians at the dominant frequency, above which traces are first aligned coarsely
_COARSE_BLURS = (1.2, 0.6, 0.0)  # periods, for each round of that: the first halves the dominant frequency
_MOST_ROUNDS = 4  # of statics and gains
_SETTLED = 0.06  # the RMS change in a round, in radians of phase and nepers of gain, at which they are final
_LARGEST_LOG_GAIN = math.log(10)  # of a trace, either way: a nearly dead station's noise is not raised further
_FIELDS_AT_NODES = 11  # arrays (node, time) that are held beside the stacks
_CROSSING_STEPS = 3  # of the nodes: the distance from a crossing within which traces have a second round


class _SecondRound(NamedTuple):
    """The prediction of what the first leaves where reflections cross."""

    predictor: Predictor
    rows: Array  # (trace,): each trace's row in that predictor, or -1


class Reflections:
    """The smooth reflections of a survey, and its statics and gains. `rows` are the traces' numbers in the survey."""

    def __init__(self, predictor: Predictor, stations: Stations | None, second: _SecondRound | None) -> None:
        self.stations = stations  # None unless statics were asked for
        self.length = 2 * predictor.layout.step  # m, over which reflections are averaged
        self._predictor = predictor
        self._second = second

    def corrected(self, traces: Array, rows: slice | Array) -> Array:
        """The traces with their statics and gains taken out, if those were asked for."""
        if self.stations is None:
            return traces
        finite, spoiled = usable(traces)
        corrected = self._predictor.aligned(finite, rows)
        corrected[spoiled] = traces[spoiled]
        return corrected

    def residual(self, corrected: Array, rows: slice | Array) -> Array:
        """What `corrected` gave, less the reflections. Statics and gains are always taken out of this."""
        traces, spoiled = usable(corrected)
        if self.stations is None:
            traces = self._predictor.aligned(traces, rows)
        residuals = self._predictor.subtract(traces, rows)
        if self._second:
            second_rows = self._second.rows[rows]
            crossed = second_rows >= 0
            residuals[crossed] = self._second.predictor.subtract(residuals[crossed], second_rows[crossed])
        residuals[spoiled] = corrected[spoiled]
        return residuals


def _phase_change(predictor: Predictor, shifts: Array) -> float:
    """The RMS difference from the shifts in use, in radians at the dominant frequency."""
    return 2 * math.pi * float(np.std(shifts - predictor.shifts)) / predictor.period


def _align_coarsely(predictor: Predictor, blocks: Blocks, spread: Spread) -> None:
    """Bring large statics within reach. Low frequencies skip no cycle, and all offsets tie far stations together."""
    for blur in _COARSE_BLURS:
        found = predictor.measure(blocks, all_offsets=True, blur=blur)
        predictor.shifts = spread.of_traces(spread.decompose(predictor.shifts + found.lags, found.similarity))
        # Statics hide the slopes, so those are scanned again once most are gone, and at the end.
        if blur in (_COARSE_BLURS[0], _COARSE_BLURS[-1]):
            predictor.scan_slopes(blocks)
        predictor.stack(blocks)


def _fit_stations(predictor: Predictor, blocks: Blocks, spread: Spread) -> tuple[Terms, Terms, Terms]:
    """The statics, the logarithms of the gains, and which stations are reversed."""
    found = predictor.measure(blocks)
    if _phase_change(predictor, spread.of_traces(spread.decompose(found.lags, found.similarity))) > _LARGE_STATICS:
        _align_coarsely(predictor, blocks, spread)
        found = predictor.measure(blocks)

    # A reversed trace passes for one that is half a period late, so polarity comes before the statics are refined.
    reversals = spread.reversed(found.polarity, found.similarity)
    predictor.signs = spread.signs(reversals)
    if predictor.signs.min() < 0:
        predictor.stack(blocks)
        found = predictor.measure(blocks)
    return *_refine(predictor, blocks, spread, found), reversals


def _refine(predictor: Predictor, blocks: Blocks, spread: Spread, found: Comparison) -> tuple[Terms, Terms]:
    """Measure statics and the logarithms of gains, and stack with them, until they settle."""
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        measured_gains = np.log(np.where(found.similarity > 0, found.gains, 1))
        statics = spread.decompose(predictor.shifts + found.lags, found.similarity)
        # Where there is no reflection to predict, as beyond a reflector's end, a ratio of amplitudes is no gain.
        log_gains = spread.decompose(predictor.log_gains + measured_gains, found.similarity * found.trust)
        shifts = spread.of_traces(statics)
        trace_log_gains = spread.of_traces(log_gains).clip(-_LARGEST_LOG_GAIN, _LARGEST_LOG_GAIN)
        change = math.hypot(_phase_change(predictor, shifts), np.std(trace_log_gains - predictor.log_gains))
        predictor.shifts = shifts
        predictor.log_gains = trace_log_gains
        if change > 0:
            predictor.stack(blocks)
        if change < _SETTLED or not rounds_left:
            break
        found = predictor.measure(blocks)
    return statics, log_gains


def _report_reversals(reversals: Terms, statics: bool) -> None:
    sources, receivers = (np.count_nonzero(side) for side in reversals)
    if not sources + receivers:
        return
    remedy = "they are turned over for the scatter image, and with statics=y for the full image too"
    if statics:
        remedy = "they are turned over, and have negative gains in stations="
    warn(f"{sources} of the sources and {receivers} of the receivers have reversed polarity: {remedy}")


def _rows_held(layout: Layout) -> int:
    """The memory of a predictor, in traces."""
    return len(layout.keys) * (2 * layout.offsets.n + _FIELDS_AT_NODES) + 2 * len(layout.bin_positions)


def _residual_blocks(predictor: Predictor, blocks: Blocks, chosen: Array) -> Blocks:
    """What `predictor` leaves of the chosen traces, as a survey of their own."""

    def residuals() -> Iterator[tuple[slice, Array]]:
        done = 0
        for rows, block in blocks():
            numbers = np.flatnonzero(chosen[rows])
            traces, _ = usable(block[numbers])
            numbers += rows.start or 0
            yield slice(done, done + len(numbers)), predictor.subtract(predictor.aligned(traces, numbers), numbers)
            done += len(numbers)

    return residuals


def fit_reflections(
    blocks: Blocks,
    time: Axis,
    canvas: Canvas,
    surface: Array,
    medium: Medium,
    settings: MigrationSettings,
    period: float,
    *,
    statics: bool,
    subtract: bool = True,
    length: float | None = None,
    threads: int = 1,
) -> Reflections:
    """Find a survey's smooth reflections, statics and gains, in 2 to 23 passes over `blocks`.

    `period` is the dominant one, in s. `length`, in m, is that over which reflections are averaged; None means about
    the width of a Fresnel zone. `statics` says whether `corrected` applies the statics and gains. Without
    `subtract`, crossing reflections are not followed. The result does not depend on `threads`, nor on how the traces
    are cut into blocks.
    """
    if length is not None and not 0 < length < math.inf:
        raise QscatterError(f"length={length:g} must be positive")
    medium.check()

    def stacked(blocks: Blocks, surface: Array, held: int = 0) -> Predictor:
        """`held` counts the rows of samples that an earlier round keeps in memory."""
        layout = lay_out(time, surface, medium, settings, period, length)
        remedy = "migrate the survey in parts, or give a longer length="
        size = float(SAMPLE_BYTES) * (held + _rows_held(layout)) * time.n
        require_memory(size, "the prediction of reflections", remedy)
        moveout = flat_moveout(layout, time, canvas, medium, settings.replacement)
        predictor = Predictor(layout, moveout, period / time.d, threads)
        predictor.scan_slopes(blocks)
        predictor.stack(blocks)
        return predictor

    first = stacked(blocks, surface)
    spread = Spread(surface, wavelength=float(np.median(medium.velocity)) * period)
    station_statics = log_gains = reversals = spread.zeros()
    if spread.redundant:
        station_statics, log_gains, reversals = _fit_stations(first, blocks, spread)
    elif statics:
        warn("statics need several sources or receivers with four traces or more each; none are applied")
    _report_reversals(reversals, statics)
    stations = spread.table(station_statics, log_gains, reversals, time.d) if statics else None

    second = None
    if subtract and first.crossings.any():
        crossed = first.layout.near(first.crossings, _CROSSING_STEPS * first.layout.step)
        predictor = stacked(_residual_blocks(first, blocks, crossed), surface[crossed], _rows_held(first.layout))
        second = _SecondRound(predictor, rows=np.where(crossed, np.cumsum(crossed) - 1, -1))
    return Reflections(first, stations, second)
