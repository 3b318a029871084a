"""Time shifts of a line or cube, in one sweep over its rows. Times and shifts count samples.

Blocks of rows pass along a chain of stages: the search, Gauss-Newton steps on a coarse grid of traces, and a few more
on all of them. A stage works on a block once the next has arrived, and borrows the rows that it needs from both sides.
So no row is computed twice, and only one block for each stage is in memory.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from qscatter.machine import require_memory, slices, spread
from qscatter.signal.axes import Array
from qscatter.signal.smoothing import triangle
from qscatter.timelapse import warp_search, warp_splines

_COARSE_STEPS = 4  # of Gauss-Newton, on every other trace where the radius allows
_FINE_STEPS = 3  # and then on them all
_STAGES = _COARSE_STEPS + _FINE_STEPS + 2  # with the search, and the return to all traces
_KNOTS_PER_PERIOD = 4.5  # at most
_CELLS_PER_PERIOD = 2.5
_LAGS_PER_PERIOD = 10.0
_STEP_PENALTY = 28.0  # the cost of a unit change of strain, per sample of the period
_AVERAGING_POWER = 0.4  # a little under the root that holds for independent noise
# In these two, data whose misfit equals their energy have a weight of 1.
_COHESION = 4.0  # the weight of the neighbours' shift where the surveys do not correlate
_WEAK_WEIGHT = 3.5  # that of data which correlate at about 0.85
_JUMP_PRICE = 2.0  # of a sample's difference in shift between nodes, in the unit of the alignment errors
_SEARCH_RADII = 10  # how far along a line the search listens to other nodes
_STRIP_RADII = 5  # the overlap of the strips of a wide cube; a trace has no noticeable influence beyond it

_SHARE = 256  # traces in a thread's share of work
_BLOCK_SAMPLES = 600_000  # in a block, unless the radius calls for more
_SWEEP_BYTES = 260e6  # in all the stages, unless the radii call for more


@dataclass(frozen=True)
class Scales:
    """The grids of the search and of the splines, which follow the data's dominant period."""

    samples: int
    period: float
    maxshift: float

    @property
    def knot_spacing(self) -> int:
        return math.ceil(self.period / _KNOTS_PER_PERIOD)

    @property
    def knots(self) -> int:
        """Three lie beyond the trace, to leave room for those that move to the top and the base."""
        return (self.samples - 1) // self.knot_spacing + 4

    @property
    def cell_size(self) -> int:
        return max(2, round(self.period / _CELLS_PER_PERIOD))

    @property
    def cells(self) -> int:
        return math.ceil(self.samples / self.cell_size)

    @property
    def lag_step(self) -> int:
        """In half samples."""
        return max(1, round(2 * self.period / _LAGS_PER_PERIOD))

    @property
    def lags(self) -> int:
        return 2 * math.ceil(2 * self.maxshift / self.lag_step) + 1


class Pairs(NamedTuple):
    """Traces that are ready to be matched, one to a row."""

    reference: Array
    monitor: Array  # at half samples
    live: Array
    zones: Array  # the samples of the top and the base


class _Block(NamedTuple):
    traces: Array  # their numbers, as (row, column)
    pairs: Pairs
    splines: Array  # the shift at each (trace, knot)
    trends: Array  # the lateral mean of the step before's
    whole: "_Block | None" = None  # the block of which this is the coarse grid


def _with_neighbours(
    blocks: Iterable[_Block], compute: Callable[[_Block], Array], halo: int
) -> Iterator[tuple[_Block, Array, slice]]:
    """Each block, with what was computed for its rows and up to `halo` more on each side, and its place among them."""
    waiting = None
    rows: list[Array] = []
    own = slice(0)
    for block in blocks:
        computed = compute(block)
        before = computed[:0]
        if waiting:
            before = rows[-1][max(len(rows[-1]) - halo, 0) :]
            yield waiting, np.concatenate([*rows, computed[:halo]]), own
        waiting = block
        rows = [before, computed]
        own = slice(len(before), len(before) + len(computed))
    if waiting:
        yield waiting, np.concatenate(rows), own


def _bin_width(radius: int) -> int:
    """The traces that share a node of the search: about half of the radius, and either one or an even number."""
    return max(1, 2 * (radius // 4))


def _between(values: Array, stride: int, axis: int) -> Array:
    """Values `stride` times as dense along an axis, by linear interpolation. The last is held."""
    if stride == 1:
        return values
    values = np.moveaxis(values, axis, 0)
    dense = np.repeat(values, 2, 0)
    dense[1:-1:2] = (values[:-1] + values[1:]) / 2
    return np.moveaxis(dense, 0, axis)


class Sweep:
    """Measures the shifts of a sheet of traces. `radii` are across its rows and along them."""

    def __init__(
        self,
        scales: Scales,
        sheet: Array,
        radii: tuple[int, int],
        strains: tuple[float, float],
        stiffness: float,
        threads: int,
    ) -> None:
        if len(sheet) == 1:  # A line is swept along its length.
            sheet = sheet.T
            radii = radii[::-1]
        self._sheet = sheet
        self._scales = scales
        self._strains = float(strains[0]), float(strains[1])
        self._threads = threads
        self._radii = min(radii[0], sheet.shape[0]), min(radii[1], sheet.shape[1])
        self._bin = _bin_width(self._radii[0]), _bin_width(self._radii[1])
        self._strides = min(self._bin[0], 2), min(self._bin[1], 2)  # of the coarse grid
        self._coarse_radii = [math.ceil(r / stride) for r, stride in zip(self._radii, self._strides, strict=True)]

        self._lag_size = scales.lag_step / 2
        least, greatest = (strain * scales.cell_size / self._lag_size for strain in strains)
        self._lag_changes = math.floor(least), math.ceil(greatest)

        # Averaging traces lowers the noise, and lets the data speak more finely.
        averaged = math.prod(min(1.5 * radius - 0.5, size) for radius, size in zip(radii, sheet.shape, strict=True))
        self._step_penalty = _STEP_PENALTY * stiffness * scales.period / averaged**_AVERAGING_POWER
        squared_slope = (2 * math.pi / scales.period) ** 2  # of a trace whose RMS is 1
        self._unit_weight = squared_slope * scales.knot_spacing
        self._cohesion = _COHESION * self._unit_weight if max(self._radii) > 1 else 0.0

    def run(self, read: Callable[[Array], Pairs]) -> Iterator[tuple[Array, Array]]:
        """Yield trace numbers and their splines, which are NaN for a dead trace. `read` takes trace numbers."""
        for columns, kept in self._strips():
            strip = self._sheet[:, columns]
            blocks = self._searched(self._read(strip[rows], read) for rows in self._runs_of_rows(strip))
            blocks = map(self._coarsened, blocks)
            for _ in range(_COARSE_STEPS):
                blocks = self._refined(blocks, self._coarse_radii)
            blocks = self._restored(blocks)
            for _ in range(_FINE_STEPS):
                blocks = self._refined(blocks, self._radii)
            for block in blocks:
                block.splines[~block.pairs.live] = np.nan
                splines = block.splines.reshape(*block.traces.shape, -1)[:, kept]
                yield block.traces[:, kept].ravel(), splines.reshape(-1, self._scales.knots)

    def _least_rows(self) -> int:
        """A block holds whole bins, and all the rows that the next one borrows."""
        return self._bin[0] * math.ceil(max(self._radii[0] - 1, 1) / self._bin[0])

    def _bytes_per_trace(self) -> float:
        scales = self._scales
        in_a_step = 3 * scales.samples + (2 + 2 * warp_splines.TERMS) * scales.knots
        in_the_search = 7 * scales.lags * scales.cells / math.prod(self._bin)
        return 4 * ((_STAGES + 1) * in_a_step + in_the_search)

    def _strips(self) -> Iterator[tuple[slice, slice]]:
        """The columns of each sweep, and those of them to keep. Only a cube too wide for memory needs several."""
        width = self._sheet.shape[1]
        bin_width = self._bin[1]
        overlap = bin_width * math.ceil(_STRIP_RADII * (self._radii[1] - 1) / bin_width)
        column_bytes = self._bytes_per_trace() * min(self._least_rows(), len(self._sheet) / _STAGES)
        widest = max(int(_SWEEP_BYTES / column_bytes), 6 * overlap, 1)
        require_memory(min(widest, width) * column_bytes, "the warping", "lower the radii, or window the traces")
        count = 1 if width <= widest else math.ceil(width / (widest - 2 * overlap))
        for kept in slices(width, bin_width * math.ceil(width / count / bin_width)):
            start = max(kept.start - overlap, 0)
            yield slice(start, kept.stop + overlap), slice(kept.start - start, kept.stop - start)

    def _runs_of_rows(self, strip: Array) -> list[slice]:
        traces = min(_BLOCK_SAMPLES / self._scales.samples, _SWEEP_BYTES / self._bytes_per_trace())
        least = self._least_rows()
        return slices(len(strip), least * max(1, int(traces / (least * strip.shape[1]))))

    def _read(self, traces: Array, read: Callable[[Array], Pairs]) -> _Block:
        splines, trends = np.empty((2, traces.size, self._scales.knots), np.float32)
        return _Block(traces, read(traces.ravel()), splines, trends)

    def _share_out(self, work: Callable[[slice], None], count: int, step: int = _SHARE) -> None:
        """Do the work in equal shares of at most `step`, as many for each thread."""
        shares = self._threads * math.ceil(count / (step * self._threads))
        spread(work, count, math.ceil(count / shares), self._threads)

    def _node_zones(self, block: _Block) -> Array:
        """The first and last cell of strain at each node, which take in those of all the traces in its bin."""
        tops, bases = block.pairs.zones.T.reshape(2, *block.traces.shape)
        for axis, size in enumerate(self._bin):
            starts = np.arange(0, tops.shape[axis], size)
            tops = np.minimum.reduceat(tops, starts, axis)
            bases = np.maximum.reduceat(bases, starts, axis)
        cell_size = self._scales.cell_size
        return np.stack([tops.ravel() // cell_size, bases.ravel() // cell_size + 1], 1)

    def _alignment_errors(self, block: _Block) -> Array:
        """The error of the best path through each (row, column, lag, cell) of a block's nodes."""
        scales = self._scales
        shape = block.traces.shape
        nodes = [math.ceil(size / width) for size, width in zip(shape, self._bin, strict=True)]
        errors = np.empty((*nodes, scales.lags, scales.cells), np.float32)
        tables = errors.reshape(-1, scales.lags, scales.cells)
        zones = self._node_zones(block)

        def fill(some: slice) -> None:
            warp_search.alignment_errors(
                reference=block.pairs.reference.reshape(*shape, -1),
                monitor=block.pairs.monitor.reshape(*shape, -1),
                live=block.pairs.live.reshape(shape),
                bin_shape=self._bin,
                cell_size=scales.cell_size,
                lag_step=scales.lag_step,
                period=scales.period,
                first=some.start,
                last=some.stop,
                errors=errors,
            )
            warp_search.smooth_in_time(tables[some], zones[some], self._lag_changes, self._lag_size, scales.cell_size)

        self._share_out(fill, len(tables), _SHARE // 4)
        return errors

    def _best_paths(self, block: _Block, errors: Array, own: slice) -> Array:
        """The shift at each (row, column, cell) of a block's nodes, once they have heard their neighbours."""
        totals = errors[own].copy()

        def add_neighbours(across_rows: bool, price: float, lines: slice) -> None:
            for line in range(lines.start, lines.stop):
                warp_search.add_neighbours(errors, price, own.start, line, across_rows, totals)

        for axis, radius in enumerate(self._radii):
            if radius > 1:
                price = _JUMP_PRICE * self._lag_size * (radius - 1) / self._bin[axis]
                lines = totals.shape[1 - axis]
                self._share_out(partial(add_neighbours, axis == 0, price), lines)

        tables = totals.reshape(-1, *totals.shape[2:])
        zones = self._node_zones(block)
        paths = np.empty((len(tables), self._scales.cells), np.float32)

        def trace_back(some: slice) -> None:
            warp_search.best_paths(tables[some], zones[some], self._lag_changes, self._lag_size, paths[some])

        self._share_out(trace_back, len(tables), _SHARE // 4)
        return paths.reshape(*totals.shape[:2], -1)

    def _at_knots(self, paths: Array) -> Array:
        """Paths through the cells, with their stairs smoothed away, at the knots."""
        scales = self._scales
        padded = np.pad(paths, [(0, 0), (0, 0), (1, 1)], "edge")
        before, at, after = triangle(2).astype(np.float32)
        smooth = before * padded[..., :-2] + at * paths + after * padded[..., 2:]
        times = scales.knot_spacing * np.arange(scales.knots)
        cells = ((times + 0.5) / scales.cell_size - 0.5).clip(0, scales.cells - 1)
        lower = cells.astype(int)
        upper = np.minimum(lower + 1, scales.cells - 1)
        return smooth[..., lower] + (smooth[..., upper] - smooth[..., lower]) * (cells - lower).astype(np.float32)

    def _searched(self, blocks: Iterable[_Block]) -> Iterator[_Block]:
        """The first stage: every trace starts from its node's path."""
        halo = math.ceil(_SEARCH_RADII * (self._radii[0] - 1) / self._bin[0])
        for block, errors, own in _with_neighbours(blocks, self._alignment_errors, halo):
            splines = self._at_knots(self._best_paths(block, errors, own))
            del errors
            rows, columns = np.indices(block.traces.shape).reshape(2, -1)
            block.splines[:] = block.trends[:] = splines[rows // self._bin[0], columns // self._bin[1]]
            yield block

    def _coarsened(self, block: _Block) -> _Block:
        def thinned(values: Array) -> Array:
            grid = values.reshape(*block.traces.shape, *values.shape[1:])[:: self._strides[0], :: self._strides[1]]
            return np.ascontiguousarray(grid).reshape(-1, *values.shape[1:])

        return _Block(
            traces=block.traces[:: self._strides[0], :: self._strides[1]],
            pairs=Pairs(*map(thinned, block.pairs)),
            splines=thinned(block.splines),
            trends=thinned(block.trends),
            whole=block,
        )

    def _restored(self, blocks: Iterable[_Block]) -> Iterator[_Block]:
        """The stage that interpolates the shifts and their trends from the coarse grid to every trace."""

        def state(block: _Block) -> Array:
            return np.stack([block.splines, block.trends], 1).reshape(*block.traces.shape, 2, -1)

        for coarse, states, own in _with_neighbours(blocks, state, halo=1):
            block = coarse.whole
            assert block is not None
            rows, columns = block.traces.shape
            states = _between(states[own.start :], self._strides[0], axis=0)[:rows]
            states = _between(states, self._strides[1], axis=1)[:, :columns]
            block.splines.reshape(rows, columns, -1)[:] = states[:, :, 0]
            block.trends.reshape(rows, columns, -1)[:] = states[:, :, 1]
            yield block

    def _linearised(self, block: _Block) -> Array:
        """The terms of a block's normal equations, as (row, column, term, knot)."""
        scales = self._scales
        pairs = block.pairs
        terms = np.empty((block.traces.size, warp_splines.TERMS, scales.knots + 1), np.float32)

        def fill(some: slice) -> None:
            warp_splines.linearise(
                reference=pairs.reference[some],
                monitor=pairs.monitor[some],
                live=pairs.live[some],
                zones=pairs.zones[some],
                splines=block.splines[some],
                trends=block.trends[some],
                spacing=scales.knot_spacing,
                period=scales.period,
                terms=terms[some],
            )

        self._share_out(fill, len(terms))
        return terms.reshape(*block.traces.shape, *terms.shape[1:])

    def _summed(self, terms: Array, own: slice, radius: int, across_rows: bool) -> Array:
        """The rows `own` of the terms, summed over neighbours in one direction."""
        if radius == 1:
            return terms[own]
        sums = np.empty_like(terms[own])

        def fill(some: slice) -> None:
            warp_splines.sum_across(terms, own.start, radius, across_rows, some.start, some.stop, sums)

        self._share_out(fill, math.prod(sums.shape[:2]))
        return sums

    def _update(self, block: _Block, terms: Array, own: slice, radii: Sequence[int]) -> None:
        scales = self._scales
        sums = self._summed(terms, own, radii[0], across_rows=True)
        sums = self._summed(sums, slice(0, None), radii[1], across_rows=False).reshape(-1, *terms.shape[2:])

        def solve(some: slice) -> None:
            warp_splines.update(
                sums=sums[some],
                zones=block.pairs.zones[some],
                spacing=scales.knot_spacing,
                count=scales.samples,
                step_penalty=self._step_penalty,
                period=scales.period,
                cohesion=self._cohesion,
                weak_weight=_WEAK_WEIGHT * self._unit_weight,
                strains=self._strains,
                maxshift=scales.maxshift,
                splines=block.splines[some],
                trends=block.trends[some],
            )

        self._share_out(solve, len(sums))

    def _refined(self, blocks: Iterable[_Block], radii: Sequence[int]) -> Iterator[_Block]:
        """A stage that takes one Gauss-Newton step."""
        for block, terms, own in _with_neighbours(blocks, self._linearised, radii[0] - 1):
            self._update(block, terms, own, radii)
            del terms  # It would otherwise be held while the later stages work.
            yield block
