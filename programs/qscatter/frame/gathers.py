"""Choosing one offset from gathers while streaming."""

import math

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.reader import BLOCK_SAMPLES, RsfReader
from qscatter.machine import slices
from qscatter.signal.axes import Array, nearest_index, shape_of
from qscatter.signal.axis_kinds import is_angle_or_offset, is_offset


def _axis_position(number: int | None, labelled: list[bool]) -> int | None:
    """The place, among the axes after time, of the axis that the user numbered, else of the first that is labelled."""
    if number:
        return number - 2
    return labelled.index(True) if any(labelled) else None


class TraceChoice:
    """The traces of a file at the offset nearest to `offset`, or all of them, and the axes that they lie on."""

    def __init__(self, reader: RsfReader, offset: float | None, number: int | None) -> None:
        self.axes = list(reader.axes[1:])
        self.indices = np.arange(reader.traces)
        if offset is None:
            return
        position = _axis_position(number, [is_offset(axis) for axis in self.axes])
        if position is None or position >= len(self.axes):
            raise QscatterError(f"offset= needs an offset axis and {reader.name} has none: name it with offsetaxis=")
        index = nearest_index(self.axes[position], offset, "offset")
        self.indices = self.indices.reshape(shape_of(self.axes)).take(index, axis=-1 - position).ravel()
        del self.axes[position]

    @property
    def count(self) -> int:
        return math.prod(shape_of(self.axes))

    def blocks(self, samples: int, most: int) -> list[slice]:
        return slices(self.count, max(1, min(most, BLOCK_SAMPLES // samples)))

    def read(self, reader: RsfReader, which: slice | Array) -> Array:
        return reader.take(self.indices[which])


class AngleStacks:
    """Where the traces of each position lie, in a file that may have an axis of angle or offset anywhere."""

    def __init__(self, reader: RsfReader, number: int | None) -> None:
        self.axes = list(reader.axes[1:])
        position = _axis_position(number, [is_angle_or_offset(axis) for axis in self.axes])
        if position is not None and position >= len(self.axes):
            raise QscatterError(f"{reader.name} has no axis {number}")
        self._inner = math.prod(shape_of(self.axes[:position]))
        self.angle = None if position is None else self.axes.pop(position)
        self._fold = self.angle.n if self.angle else 1
        self.count = reader.traces // self._fold

    def traces(self, positions: Array) -> Array:
        """Trace numbers, as (position, angle)."""
        outer, inner = np.divmod(positions[:, None], self._inner)
        return (outer * self._fold + np.arange(self._fold)) * self._inner + inner

    def positions(self, traces: Array) -> Array:
        return traces // (self._inner * self._fold) * self._inner + traces % self._inner

    def read(self, reader: RsfReader, positions: Array) -> Array:
        """Samples, as (position, angle, time)."""
        traces = self.traces(positions)
        order = np.argsort(traces.ravel())
        return reader.take(traces.ravel()[order])[np.argsort(order)].reshape(*traces.shape, -1)
