"""The traces that a velocity analysis reads, again and again, and the operator that it reads them through."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.imaging.accumulation import Blocks
from qscatter.imaging.geometry import is_placed, midpoints, offset_vectors, offsets
from qscatter.imaging.kirchhoff import Canvas
from qscatter.imaging.settings import MigrationSettings
from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import dominant_frequency, summed_power

_IMAGE_SAMPLES = 8  # in a period: enough for frequencies up to four times the dominant one
EARLIEST_EVENT = 2.0  # periods: before this, direct waves pass for reflections
_BLOCK_SAMPLES = 1 << 21


class NothingToPick(QscatterError):
    """The traces hold nothing from which this method can tell a velocity."""


@dataclass(frozen=True)
class Survey:
    """Times are in s and lengths in m."""

    blocks: Blocks
    time: Axis
    canvas: Canvas
    surface: Array  # sx, sy, gx, gy and, over topography, the two heights above the datum
    settings: MigrationSettings  # with no replacement velocity, unless the user gave one
    threads: int
    live: Array  # the rows of the traces that have a position and a signal, in an order that the file's does not set
    period: float

    @property
    def midpoints(self) -> Array:
        """Rows of x, y for the live traces. Under a plane wave a trace lies at its receiver."""
        return midpoints(self.surface[self.live], self.settings.plane)

    @property
    def offset_vectors(self) -> Array:
        """From source to receiver, for the live traces."""
        return offset_vectors(self.surface[self.live])

    @property
    def offsets(self) -> Array:
        """The lengths of those."""
        return offsets(self.surface[self.live])

    @property
    def image_time(self) -> Axis:
        """The vertical times that are analysed."""
        step = max(self.time.d, self.period / _IMAGE_SAMPLES)
        return Axis(int(self.time.last / step) + 1, 0.0, step, "Time", "s")

    def long_blocks(self) -> Iterator[tuple[slice, Array]]:
        """The blocks, joined so that each holds a run of traces for every bin of a gather."""
        start = 0
        held = []
        for rows, traces in self.blocks():
            held.append(traces)
            if (rows.stop - start) * self.time.n >= _BLOCK_SAMPLES or rows.stop == len(self.surface):
                yield slice(start, rows.stop), np.concatenate(held)
                start = rows.stop
                held = []

    def read(self, rows: Array) -> Array:
        """The traces of these rows, which may repeat."""
        traces = np.zeros((len(rows), self.time.n), np.float32)
        for block, samples in self.blocks():
            inside = (rows >= block.start) & (rows < block.stop)
            traces[inside] = samples[rows[inside] - block.start]
        return traces


def open_survey(
    blocks: Blocks, time: Axis, canvas: Canvas, surface: Array, settings: MigrationSettings, threads: int
) -> Survey:
    """Read the traces once, to find the live ones and their dominant period."""
    alive = is_placed(surface)
    power = summed_power(np.zeros((1, time.n), np.float32))
    damaged = 0
    for rows, traces in blocks():
        finite = np.isfinite(traces).all(1)
        damaged += int(np.count_nonzero(~finite))
        alive[rows] &= finite & (traces != traces[:, :1]).any(1)
        if alive[rows].any():
            usable = traces[alive[rows]]
            power += summed_power(usable - usable.mean(1, keepdims=True))
    period = 1 / dominant_frequency(power, time.d)
    if damaged:
        warn(f"{damaged} of {len(surface)} traces hold NaN or infinity, and are skipped")
    if time.last < 2 * EARLIEST_EVENT * period:
        raise QscatterError(
            f"the traces end at {time.last:g} s, too soon for a period of {period:.3g} s: give more time"
        )
    live = np.flatnonzero(alive)
    live = live[np.lexsort(surface[live].T)]
    return Survey(blocks, time, canvas, surface, settings, threads, live, period)
