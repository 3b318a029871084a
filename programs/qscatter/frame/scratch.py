"""Intermediate results that are too many for memory."""

import os
import tempfile
from collections.abc import Iterator

import numpy as np

from qscatter.signal.axes import Array


class ScratchRows:
    """A row of 32-bit floats for each trace, in a nameless file under TMPDATAPATH or the system's temporary folder."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._file = tempfile.TemporaryFile(dir=os.environ.get("TMPDATAPATH") or None)  # noqa: SIM115

    def _seek_runs(self, traces: Array) -> Iterator[slice]:
        """Go to each run of consecutive traces in turn, and yield its place among them."""
        starts = [0, *(np.flatnonzero(np.diff(traces) != 1) + 1)]
        for start, stop in zip(starts, [*starts[1:], len(traces)], strict=True):
            self._file.seek(int(traces[start]) * self._length * np.float32().itemsize)
            yield slice(start, stop)

    def __setitem__(self, traces: Array, rows: Array) -> None:
        for run in self._seek_runs(traces):
            self._file.write(np.ascontiguousarray(rows[run], np.float32).data)

    def __getitem__(self, traces: Array) -> Array:
        rows = np.empty((len(traces), self._length), np.float32)
        for run in self._seek_runs(traces):
            self._file.readinto(rows[run].data)
        return rows
