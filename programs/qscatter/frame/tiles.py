"""Streaming work that needs each trace's neighbours: tiles with a halo, gathered into bands that come in order."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array, Axis
from qscatter.signal.axis_kinds import is_angle_or_offset

_TILE_SAMPLES = 10_000_000
_FEWEST_TRACES = 64
_FEWEST_ROWS = 4
_FEWEST_COLUMNS = 16
_TILES_PER_BAND = 4  # bounds the memory of the results that wait to be written


class _Numbering(NamedTuple):
    """Trace numbers as five indices, slowest first. Only rows and columns are positions that are smoothed over."""

    outer: int
    rows: int
    between: int
    columns: int
    inner: int

    @classmethod
    def of(cls, sizes: Sequence[int], spatial: Sequence[int]) -> "_Numbering":
        """From the sizes of the axes, fastest first, and the places among them of up to two axes of position."""
        column_axis, row_axis, *_ = *spatial, len(sizes), len(sizes)
        return cls(
            outer=math.prod(sizes[row_axis + 1 :]),
            rows=math.prod(sizes[row_axis : row_axis + 1]),
            between=math.prod(sizes[column_axis + 1 : row_axis]),
            columns=math.prod(sizes[column_axis : column_axis + 1]),
            inner=math.prod(sizes[:column_axis]),
        )


def _position_axes(axes: Sequence[Axis]) -> list[int]:
    """The places among `axes` of the first two that are positions."""
    return [place for place, axis in enumerate(axes) if not is_angle_or_offset(axis)][:2]


def sheets(axes: Sequence[Axis]) -> list[Array]:
    """The trace numbers on `axes` (those after time) as (row, column) of position, for each angle or other index."""
    long = [axis for axis in axes if axis.n > 1]
    shape = _Numbering.of([axis.n for axis in long], _position_axes(long))
    numbers = np.arange(math.prod(shape)).reshape(shape)
    return [
        numbers[outer, :, between, :, inner]
        for outer, between, inner in np.ndindex(shape.outer, shape.between, shape.inner)
    ]


class _Band(NamedTuple):
    """Traces that follow one another in the file."""

    outer: int
    rows: range
    columns: range


def _with_halo(span: range, halo: int, count: int) -> Array:
    return np.arange(max(span.start - halo, 0), min(span.stop + halo, count))


def _within(span: range, origin: int) -> slice:
    return slice(span.start - origin, span.stop - origin)


class Tiles:
    """Splits traces on `axes` (those after time). `radii` are for the first two axes of position."""

    def __init__(self, axes: Sequence[Axis], samples: int, radii: Sequence[int]) -> None:
        long = [axis for axis in axes if axis.n > 1]
        spatial = _position_axes(long)
        self.radii = (*radii[: len(spatial)], 1, 1)[:2]
        self._column_halo, self._row_halo = (radius - 1 for radius in self.radii)
        self._shape = shape = _Numbering.of([axis.n for axis in long], spatial)

        # A tile is square, or spans whole rows where that gives it more of them.
        traces = max(_TILE_SAMPLES // samples, _FEWEST_TRACES)
        rows_with_halo = max(math.isqrt(traces), traces // shape.columns)
        height = max(rows_with_halo - 2 * self._row_halo, _FEWEST_ROWS)
        rows_in_memory = _TILES_PER_BAND * traces // (shape.between * shape.columns * shape.inner)
        self._height = max(1, min(height, shape.rows, rows_in_memory))
        columns_with_halo = traces // min(shape.rows, self._height + 2 * self._row_halo)
        self._width = max(columns_with_halo - 2 * self._column_halo, _FEWEST_COLUMNS)

        # Only on a single line do the traces of one tile follow one another.
        single_line = shape.rows == 1 and shape.between == 1
        band_width = self._width if single_line else shape.columns
        corners = itertools.product(
            range(shape.outer), range(0, shape.rows, self._height), range(0, shape.columns, band_width)
        )
        self._bands = [
            _Band(outer, range(shape.rows)[top : top + self._height], range(shape.columns)[left : left + band_width])
            for outer, top, left in corners
        ]
        self.count = len(self._bands)

    def map(self, work: Callable[[Array], Array]) -> Iterator[tuple[Array, Array]]:
        """`work` takes trace numbers (row, column) and gives (row, column, ...). Yields runs of numbers and results."""
        for band in self._bands:
            results = self._work_on(band, work)
            first = np.ravel_multi_index((band.outer, band.rows.start, 0, band.columns.start, 0), self._shape)
            yield first + np.arange(len(results)), results

    def _work_on(self, band: _Band, work: Callable[[Array], Array]) -> Array:
        """The results of a band's tiles, without their halos, one trace a row."""
        shape = self._shape
        rows = _with_halo(band.rows, self._row_halo, shape.rows)
        results = None
        lefts = band.columns[:: self._width]
        for left, between, inner in itertools.product(lefts, range(shape.between), range(shape.inner)):
            kept_columns = range(left, min(left + self._width, band.columns.stop))
            columns = _with_halo(kept_columns, self._column_halo, shape.columns)
            tile = work(np.ravel_multi_index((band.outer, rows[:, None], between, columns, inner), shape))
            if results is None:
                band_shape = (len(band.rows), shape.between, len(band.columns), shape.inner)
                results = np.empty((*band_shape, *tile.shape[2:]), np.float32)
            kept = tile[_within(band.rows, rows[0]), _within(kept_columns, columns[0])]
            results[:, between, _within(kept_columns, band.columns.start), inner] = kept
        assert results is not None
        return results.reshape(-1, *results.shape[4:])
