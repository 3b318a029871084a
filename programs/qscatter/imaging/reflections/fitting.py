"""The passes over a survey that find its reflections, statics and gains, and their use on blocks of traces.

Traces are stacked at coarse nodes, in classes of offset, along the traveltimes of locally plane reflectors. A trace's
reflections are predicted by undoing that moveout. Its lag and gain against the prediction give the stations' terms,
with which the stacks are made again. Inside this module times count input samples.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.imaging.kirchhoff import Canvas
from qscatter.imaging.reflections.layout import Layout, Moveout, Placement, flat_moveout, lay_out
from qscatter.imaging.reflections.slopes import with_slopes
from qscatter.imaging.reflections.stations import Spread, Stations
from qscatter.imaging.settings import SAMPLE_BYTES, Medium, MigrationSettings
from qscatter.machine import require_memory, run_all, slices, spread
from qscatter.signal.axes import Array, Axis

Blocks = Callable[[], Iterable[tuple[slice, Array]]]

_STATIC_PERIODS = 1.5  # the largest lag that is looked for in one round
_TRIM_PERIODS = 0.5  # and when a prediction is matched to its trace
_MATCH_PERIODS = 4  # the half-width of the windows in which it is then matched again
_MOST_ROUNDS = 6  # of statics and gains
_SETTLED = 0.06  # the RMS change in a round, in radians of phase and nepers of gain, at which they are final
_SLOPES_OUTDATED = 0.5  # the change in the same units after which slopes are scanned again
_LARGEST_GAIN = 10.0  # of a trace, or its reciprocal: a nearly dead station's noise is not raised further
_TASK = 64  # traces
_BLOCK = 1024  # traces that are worked on at once
_MOVEOUT_FIELDS = 9  # arrays (node, time) that are held beside the stacks


class _Comparison(NamedTuple):
    """Traces against their predictions."""

    lags: Array  # samples
    gains: Array
    similarity: Array  # the squared correlation; zero where nothing was measured
    trust: Array  # from 0 to 1, as the prediction is strong enough to be matched to the trace


def _compare(traces: Array, predicted: Array, reach: float) -> _Comparison:
    from qscatter.imaging.reflections.matching import compare

    lags, gains, similarity, trust = np.zeros((4, len(traces)), np.float32)
    compare(lags, gains, similarity, trust, traces, predicted, math.ceil(reach) + 1)
    return _Comparison(lags=lags, gains=gains, similarity=similarity, trust=trust)


def _advanced(traces: Array, shifts: Array, factors: Array) -> Array:
    from qscatter.imaging.reflections.stacking import SINC, advance

    moved = np.zeros(traces.shape, np.float32)
    advance(moved, traces, shifts.astype(np.float32), factors.astype(np.float32), SINC)
    return moved


def _usable(traces: Array) -> tuple[Array, Array]:
    """The traces as the kernels need them, with zeros for those that hold NaN or infinity; and which those are."""
    traces = np.require(traces, np.float32, ["C_CONTIGUOUS", "WRITEABLE", "ENSUREARRAY"])
    spoiled = ~np.isfinite(traces).all(1)
    if spoiled.any():
        traces = np.where(spoiled[:, None], np.float32(0), traces)
    return traces, spoiled


def _some(place: Placement, rows: slice) -> Placement:
    return Placement(*(field[rows] for field in place))


class Reflections:
    """The smooth reflections of a survey, and its statics and gains. `rows` are the traces' numbers in the survey."""

    def __init__(self, layout: Layout, moveout: Moveout, period: float, *, statics: bool, threads: int) -> None:
        self.stations: Stations | None = None  # there if statics were asked for
        self.length = 2 * layout.step  # m, over which reflections are averaged
        self._layout = layout
        self._moveout = moveout
        self._period = period
        self._statics = statics
        self._threads = threads
        self._shifts = np.zeros(len(layout.ends))
        self._log_gains = np.zeros(len(layout.ends))
        nodes, samples = moveout.sloth.shape
        self._sums = np.zeros((nodes, layout.offsets.n, samples), np.float32)
        self._weights = np.zeros_like(self._sums)

    def corrected(self, traces: Array, rows: slice | Array) -> Array:
        """The traces with their statics and gains taken out, if those were asked for."""
        if not self._statics:
            return traces
        usable, spoiled = _usable(traces)
        corrected = self._aligned(usable, rows)
        corrected[spoiled] = traces[spoiled]
        return corrected

    def residual(self, corrected: Array, rows: slice | Array) -> Array:
        """What `corrected` gave, less the reflections. Statics and gains are always taken out of this."""
        from qscatter.imaging.reflections.matching import subtract_locally

        traces, spoiled = _usable(corrected)
        if not self._statics:
            traces = self._aligned(traces, rows)
        place = self._layout.place(rows)
        residuals = np.empty_like(traces)
        window = math.ceil(_MATCH_PERIODS * self._period)

        def subtract(some: slice) -> None:
            predicted = self._predicted(traces[some], _some(place, some))
            found = _compare(traces[some], predicted, _TRIM_PERIODS * self._period)
            matched = _advanced(predicted, -found.trust * found.lags, 1 + found.trust * (found.gains - 1))
            subtract_locally(residuals[some], traces[some], matched, window)

        spread(subtract, len(traces), _TASK, self._threads)
        residuals[spoiled] = corrected[spoiled]
        return residuals

    def _aligned(self, traces: Array, rows: slice | Array) -> Array:
        return _advanced(traces, self._shifts[rows], np.exp(-self._log_gains[rows]))

    def _predicted(self, traces: Array, place: Placement) -> Array:
        from qscatter.imaging.reflections.stacking import SINC, predict

        predicted = np.zeros_like(traces)
        predict(predicted, self._sums, self._weights, traces, place, self._moveout, SINC)
        return predicted

    def _read(self, blocks: Blocks) -> Iterator[tuple[slice, Array, Placement]]:
        """All traces, with the statics and gains found so far taken out."""
        for rows, block in blocks():
            first = rows.start or 0
            for some in slices(len(block), _BLOCK):
                part = slice(first + some.start, first + some.stop)
                traces, _ = _usable(block[some])
                yield part, self._aligned(traces, part), self._layout.place(part)

    def _in_parts(self, add: Callable[[int, int], None]) -> None:
        """Each thread has stacks of its own to add to, in the traces' order, so their number changes no sum."""
        run_all([partial(add, part, self._threads) for part in range(self._threads)], self._threads)

    def _scan_slopes(self, blocks: Blocks) -> None:
        from qscatter.imaging.reflections.stacking import SINC, stack_bins

        layout = self._layout
        stack = np.zeros((len(layout.bin_positions), self._sums.shape[2]), np.float32)
        fold = np.zeros_like(stack)
        for rows, traces, place in self._read(blocks):
            self._in_parts(partial(stack_bins, stack, fold, traces, layout.bins[rows], place, self._moveout, SINC))
        np.divide(stack, fold, out=stack, where=fold > 0)
        stack /= max(stack.max(), -stack.min()) or 1  # Its squares must fit single precision.
        self._moveout = with_slopes(self._moveout, layout, stack, fold, self._period, self._threads)

    def _stack(self, blocks: Blocks) -> None:
        from qscatter.imaging.reflections.stacking import SINC, stack_nodes

        self._sums[:] = 0
        self._weights[:] = 0
        for _, traces, place in self._read(blocks):
            self._in_parts(partial(stack_nodes, self._sums, self._weights, traces, place, self._moveout, SINC))

    def _measure(self, blocks: Blocks) -> _Comparison:
        """Every trace against its prediction."""
        measured = np.zeros((len(_Comparison._fields), len(self._shifts)), np.float32)

        def measure(columns: Array, traces: Array, place: Placement, some: slice) -> None:
            predicted = self._predicted(traces[some], _some(place, some))
            columns[:, some] = _compare(traces[some], predicted, _STATIC_PERIODS * self._period)

        for rows, traces, place in self._read(blocks):
            spread(partial(measure, measured[:, rows], traces, place), len(traces), _TASK, self._threads)
        return _Comparison(*measured)

    def _fit(self, blocks: Blocks, stations: Spread, interval: float) -> None:
        """Find slopes, stacks, and the stations' terms in turn, until those settle."""
        statics = stations.zeros()
        log_gains = stations.zeros()
        self._scan_slopes(blocks)
        self._stack(blocks)
        largest = math.log(_LARGEST_GAIN)
        for _ in range(_MOST_ROUNDS if stations.redundant else 0):
            found = self._measure(blocks)
            measured_gains = np.log(np.where(found.similarity > 0, found.gains, 1))
            statics = stations.decompose(self._shifts + found.lags, found.similarity)
            log_gains = stations.decompose(self._log_gains + measured_gains, found.similarity)
            trace_shifts = stations.of_traces(statics)
            trace_gains = stations.of_traces(log_gains).clip(-largest, largest)
            phase_change = 2 * math.pi * np.std(trace_shifts - self._shifts) / self._period
            change = math.hypot(phase_change, np.std(trace_gains - self._log_gains))
            self._shifts = trace_shifts
            self._log_gains = trace_gains
            if change > _SLOPES_OUTDATED:
                self._scan_slopes(blocks)
            if change > 0:
                self._stack(blocks)
            if change < _SETTLED:
                break
        if self._statics:
            self.stations = stations.table(statics, log_gains, interval)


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
    length: float | None = None,
    threads: int = 1,
) -> Reflections:
    """Find a survey's smooth reflections, statics and gains, in a few passes over `blocks`.

    `period` is the dominant one, in s. `length`, in m, is that over which reflections are averaged; None means about
    the width of a Fresnel zone. `statics` says whether `corrected` applies the statics and gains. The result does not
    depend on `threads`, nor on how the traces are cut into blocks.
    """
    if length is not None and not 0 < length < math.inf:
        raise QscatterError(f"length={length:g} must be positive")
    medium.check()
    layout = lay_out(time, surface, medium, settings, period, length)
    rows = len(layout.keys) * (2 * layout.offsets.n + _MOVEOUT_FIELDS) + 2 * len(layout.bin_positions)
    remedy = "migrate the survey in parts, or give a longer length="
    require_memory(float(SAMPLE_BYTES) * rows * time.n, "the prediction of reflections", remedy)

    stations = Spread(surface, wavelength=float(np.median(medium.velocity)) * period)
    if statics and not stations.redundant:
        warn("statics need several traces from each source or receiver, which a stack has not; none are applied")
    moveout = flat_moveout(layout, time, canvas, medium, settings.replacement)
    reflections = Reflections(layout, moveout, period / time.d, statics=statics, threads=threads)
    reflections._fit(blocks, stations, time.d)
    return reflections
