"""Choosing one offset from gathers while streaming."""

import math
from collections.abc import Iterator

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf_reader import BLOCK_SAMPLES, RsfReader
from qscatter.signal.axes import Array, nearest_index, shape_of


class TraceChoice:
    """The traces of a file at the offset nearest to `offset`, or all of them, and the axes that they lie on."""

    def __init__(self, reader: RsfReader, offset: float | None, number: int | None) -> None:
        self.axes = list(reader.axes[1:])
        self.indices = np.arange(reader.traces)
        if offset is None:
            return
        labelled = [k for k, axis in enumerate(self.axes) if "offset" in axis.label.lower()]
        position = number - 2 if number else labelled[0] if labelled else len(self.axes)
        if position >= len(self.axes):
            raise QscatterError(f"offset= needs an offset axis and {reader.name} has none: name it with offsetaxis=")
        index = nearest_index(self.axes[position], offset, "offset")
        self.indices = self.indices.reshape(shape_of(self.axes)).take(index, axis=-1 - position).ravel()
        del self.axes[position]

    @property
    def count(self) -> int:
        return math.prod(shape_of(self.axes))

    def blocks(self, samples: int, most: int) -> Iterator[slice]:
        step = max(1, min(most, BLOCK_SAMPLES // samples))
        return (slice(first, first + step) for first in range(0, self.count, step))

    def read(self, reader: RsfReader, which: slice | Array) -> Array:
        return reader.take(self.indices[which])
