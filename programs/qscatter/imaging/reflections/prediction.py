"""Stacks of a survey's reflections, and the traces that they predict. Times count input samples."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from qscatter.imaging.accumulation import Blocks
from qscatter.imaging.reflections.layout import Layout, Moveout, Placement
from qscatter.imaging.reflections.slopes import with_slopes
from qscatter.machine import run_all, slices, spread
from qscatter.signal.axes import Array
from qscatter.signal.smoothing import convolve, triangle

_STATIC_PERIODS = 1.5  # the largest lag that is looked for in one round of statics
_TRIM_PERIODS = 0.5  # and when a prediction is matched to its trace
_MATCH_PERIODS = 4  # the half-width of the windows in which it is then matched again
_TASK = 64  # traces
_BLOCK = 1024  # traces that are worked on at once


class Comparison(NamedTuple):
    """Traces against their predictions."""

    lags: Array  # samples
    gains: Array
    similarity: Array  # the squared correlation; zero where nothing was measured
    trust: Array  # from 0 to 1, as the prediction is strong enough to be matched to the trace
    polarity: Array  # (crest - trough) / (crest + trough) of the correlation: 0.24 for a Ricker, and -0.24 if reversed


class _Stacks(NamedTuple):
    """Each is shaped (node, offset class, zero-offset time)."""

    sums: Array
    weights: Array

    def of_all_offsets(self) -> "_Stacks":
        """Two classes, the fewest that the kernels take, each of which holds all traces."""
        return _Stacks(*(field.sum(1, keepdims=True).repeat(2, 1) for field in self))


def _compare(traces: Array, predicted: Array, reach: float) -> Comparison:
    from qscatter.imaging.reflections.matching import compare

    found = Comparison(*np.zeros((len(Comparison._fields), len(traces)), np.float32))
    compare(*found, traces, predicted, math.ceil(reach) + 1)
    return found


def _advanced(traces: Array, shifts: Array, factors: Array) -> Array:
    from qscatter.imaging.reflections.stacking import SINC, advance

    moved = np.zeros(traces.shape, np.float32)
    advance(moved, traces, shifts.astype(np.float32), factors.astype(np.float32), SINC)
    return moved


def usable(traces: Array) -> tuple[Array, Array]:
    """The traces as the kernels need them, with zeros for those that hold NaN or infinity; and which those are."""
    traces = np.require(traces, np.float32, ["C_CONTIGUOUS", "WRITEABLE", "ENSUREARRAY"])
    spoiled = np.asarray(~np.isfinite(traces).all(1))
    if spoiled.any():
        traces = np.where(spoiled[:, None], np.float32(0), traces)
    return traces, spoiled


class Predictor:
    """After a change to `shifts`, `log_gains`, `signs` or the slopes, the traces must be stacked again."""

    def __init__(self, layout: Layout, moveout: Moveout, period: float, threads: int) -> None:
        self.layout = layout
        self.moveout = moveout
        self.period = period
        self.shifts = np.zeros(len(layout.ends))  # how late each trace is
        self.log_gains = np.zeros(len(layout.ends))
        self.signs = np.ones(len(layout.ends), np.int8)  # -1 for a trace of reversed polarity
        self.crossings = np.zeros(len(layout.keys), bool)  # the nodes at which reflections cross
        self._threads = threads
        nodes, samples = moveout.sloth.shape
        self._stacks = _Stacks(*np.zeros((2, nodes, layout.offsets.n, samples), np.float32))

    def aligned(self, traces: Array, rows: slice | Array) -> Array:
        """Usable traces, with their shifts, gains and signs taken out."""
        return _advanced(traces, self.shifts[rows], self.signs[rows] * np.exp(-self.log_gains[rows]))

    def scan_slopes(self, blocks: Blocks) -> None:
        from qscatter.imaging.reflections.stacking import SINC, stack_bins

        layout = self.layout
        stack = np.zeros((len(layout.bin_positions), self.moveout.sloth.shape[1]), np.float32)
        fold = np.zeros_like(stack)
        for rows, traces, place in self._read(blocks):
            self._in_parts(partial(stack_bins, stack, fold, traces, layout.bins[rows], place, self.moveout, SINC))
        np.divide(stack, fold, out=stack, where=fold > 0)
        stack /= max(stack.max(), -stack.min()) or 1  # Its squares must fit single precision.
        self.moveout, self.crossings = with_slopes(self.moveout, layout, stack, fold, self.period, self._threads)

    def stack(self, blocks: Blocks) -> None:
        from qscatter.imaging.reflections.stacking import SINC, stack_nodes

        sums, weights = self._stacks
        sums[:] = 0
        weights[:] = 0
        for _, traces, place in self._read(blocks):
            self._in_parts(partial(stack_nodes, sums, weights, traces, place, self.moveout, SINC))

    def measure(self, blocks: Blocks, *, all_offsets: bool = False, blur: float = 0.0) -> Comparison:
        """Every trace against the stack of its own offset class, or of all. `blur` smooths it over so many periods."""
        measured = np.zeros((len(Comparison._fields), len(self.shifts)), np.float32)
        stacks = self._stacks.of_all_offsets() if all_offsets else self._stacks
        low_pass = triangle(max(round(blur * self.period), 1))

        def measure_some(columns: Array, traces: Array, place: Placement, some: slice) -> None:
            predicted = convolve(self._predicted(stacks, traces[some], place.of(some)), [low_pass])
            columns[:, some] = _compare(traces[some], predicted, _STATIC_PERIODS * self.period)

        for rows, traces, place in self._read(blocks):
            if all_offsets:
                place.classes[:] = 0
            spread(partial(measure_some, measured[:, rows], traces, place), len(traces), _TASK, self._threads)
        return Comparison(*measured)

    def subtract(self, traces: Array, rows: slice | Array) -> Array:
        """Aligned traces, less their predictions. Those are first matched to them in shift and gain."""
        from qscatter.imaging.reflections.matching import subtract_locally

        place = self.layout.place(rows)
        residuals = np.empty_like(traces)
        window = math.ceil(_MATCH_PERIODS * self.period)

        def subtract_some(some: slice) -> None:
            predicted = self._predicted(self._stacks, traces[some], place.of(some))
            found = _compare(traces[some], predicted, _TRIM_PERIODS * self.period)
            matched = _advanced(
                predicted, shifts=-found.trust * found.lags, factors=1 + found.trust * (found.gains - 1)
            )
            subtract_locally(residuals[some], traces[some], matched, window)

        spread(subtract_some, len(traces), _TASK, self._threads)
        return residuals

    def _predicted(self, stacks: _Stacks, traces: Array, place: Placement) -> Array:
        from qscatter.imaging.reflections.stacking import SINC, predict

        predicted = np.zeros_like(traces)
        predict(predicted, stacks.sums, stacks.weights, traces, place, self.moveout, SINC)
        return predicted

    def _read(self, blocks: Blocks) -> Iterator[tuple[slice, Array, Placement]]:
        """All traces, aligned."""
        for rows, block in blocks():
            first = rows.start or 0
            for some in slices(len(block), _BLOCK):
                part = slice(first + some.start, first + some.stop)
                traces, _ = usable(block[some])
                yield part, self.aligned(traces, part), self.layout.place(part)

    def _in_parts(self, add: Callable[[int, int], None]) -> None:
        """Each thread has stacks of its own to add to, in the traces' order, so their number changes no sum."""
        run_all([partial(add, part, self._threads) for part in range(self._threads)], self._threads)
