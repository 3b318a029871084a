"""Streaming work that needs each trace's neighbours: tiles with a halo, gathered into bands that come in order."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from qscatter.signal.axes import Array, Axis

_TILE_SAMPLES = 10_000_000


def is_angle(axis: Axis) -> bool:
    return any(word in axis.label.lower() for word in ("angle", "offset", "theta")) or axis.unit.lower().startswith(
        "deg"
    )


class Tiles:
    """Splits traces on `axes` (those after time). `radii` are for the first two axes of position."""

    def __init__(self, axes: Sequence[Axis], samples: int, radii: Sequence[int], reach: int = 1) -> None:
        long = [axis for axis in axes if axis.n > 1]
        spatial = [k for k, axis in enumerate(long) if not is_angle(axis)][:2]
        self.radii = (*radii[: len(spatial)], 1, 1)[:2]
        self._halos = [reach * (radius - 1) for radius in self.radii]
        # Traces are numbered (outer, row, between, column, inner), of which rows and columns are smoothed over.
        sizes, cuts = [axis.n for axis in long], [*spatial, len(long), len(long)][:2]
        parts = (
            sizes[: cuts[0]],
            sizes[cuts[0] : cuts[0] + 1],
            sizes[cuts[0] + 1 : cuts[1]],
            sizes[cuts[1] : cuts[1] + 1],
            sizes[cuts[1] + 1 :],
        )
        self._shape = outer, rows, between, columns, inner = tuple(math.prod(part) for part in reversed(parts))
        traces = max(_TILE_SAMPLES // samples, 64)
        self._height = min(
            rows, max(math.isqrt(traces) - 2 * self._halos[1], traces // columns - 2 * self._halos[1], 4)
        )
        self._height = max(1, min(self._height, 4 * traces // (between * columns * inner)))
        self._width = max(traces // min(rows, self._height + 2 * self._halos[1]) - 2 * self._halos[0], 16)
        self._whole_rows = rows > 1 or between > 1
        self.count = outer * (-(-rows // self._height) if self._whole_rows else -(-columns // self._width))

    def _bands(self) -> Iterator[tuple[int, range, range]]:
        outer, rows, _, columns, _ = self._shape
        width = columns if self._whole_rows else self._width
        for k, top, left in (
            (k, t, c) for k in range(outer) for t in range(0, rows, self._height) for c in range(0, columns, width)
        ):
            yield k, range(top, min(top + self._height, rows)), range(left, min(left + width, columns))

    def map(self, work: Callable[[Array], Array]) -> Iterator[tuple[Array, Array]]:
        """`work` takes trace numbers (row, column) and gives (row, column, ...). Yields runs of numbers and results."""
        _, rows, between, columns, inner = self._shape
        for k, down, across in self._bands():
            band = None
            ys = np.arange(max(down.start - self._halos[1], 0), min(down.stop + self._halos[1], rows))
            for left, i, j in ((c, i, j) for c in across[:: self._width] for i, j in np.ndindex(between, inner)):
                right = min(left + self._width, across.stop)
                xs = np.arange(max(left - self._halos[0], 0), min(right + self._halos[0], columns))
                result = work(np.ravel_multi_index((k, ys[:, None], i, xs, j), self._shape))
                if band is None:
                    band = np.empty((len(down), between, len(across), inner, *result.shape[2:]), np.float32)
                kept = result[down.start - ys[0] : down.stop - ys[0], left - xs[0] : right - xs[0]]
                band[:, i, left - across.start : right - across.start, j] = kept
            assert band is not None
            flat = band.reshape(-1, *band.shape[4:])
            yield np.ravel_multi_index((k, down.start, 0, across.start, 0), self._shape) + np.arange(len(flat)), flat
