"""Traces and trace headers of a SEG-Y or SU file, read in blocks."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from qscatter.errors import QscatterError, warn
from qscatter.files.segy.keys import (
    COLUMN,
    DEAD_TRACE,
    HEADER_BYTES,
    apply_scalar,
    field_at,
    header_dtype,
    time_scalars,
)
from qscatter.files.segy.layout import FORMATS, IBM, IEEE, Layout
from qscatter.signal.axes import Array, Axis

_BLOCK_BYTES = 1 << 23
STANDARD_BYTES = {"iline": 189, "xline": 193, "offset": 37, "cdpx": 181, "cdpy": 185}


@dataclass(frozen=True)
class Scan:
    """One value a trace of what places it: line numbers, ensemble, offset, start time (s) and map position."""

    iline: Array
    xline: Array
    cdp: Array
    offset: Array
    delay: Array
    x: Array
    y: Array
    intervals: set[int]


class SegyReader:
    """`key_bytes` names the first byte, counted from 1, of any of STANDARD_BYTES that the file keeps elsewhere."""

    def __init__(self, path: str, layout: Layout, key_bytes: dict[str, int] | None = None) -> None:
        self.path, self.layout = path, layout
        self._moved = {key: byte for key, byte in (key_bytes or {}).items() if byte != STANDARD_BYTES[key]}
        self.block_traces = max(1, _BLOCK_BYTES // max(layout.trace_bytes, 1024))

    def records(self, traces: Array) -> Array:
        """The raw bytes of the given traces, one a row."""
        length = self.layout.trace_bytes
        raw = np.empty((len(traces), length), np.uint8)
        with Path(self.path).open("rb", buffering=0) as file:
            for run in np.split(np.arange(len(traces)), np.flatnonzero(np.diff(traces) != 1) + 1):
                if len(run):
                    target = raw[run[0] : run[-1] + 1]
                    at = self.layout.start + int(traces[run[0]]) * length
                    if os.preadv(file.fileno(), [target.data], at) < target.nbytes:
                        raise QscatterError(f"{self.path} was truncated while it was being read")
        return raw

    def _blocks(self) -> Iterator[Array]:
        for first in range(0, self.layout.traces, self.block_traces):
            yield self.records(np.arange(first, min(first + self.block_traces, self.layout.traces)))

    def headers(self, records: Array) -> Array:
        """Rows of the 91 header fields. A key read from other bytes goes into its standard field."""
        order = self.layout.order
        fields = np.ascontiguousarray(records[:, :HEADER_BYTES]).view(header_dtype(order))[:, 0]
        table: Array = structured_to_unstructured(fields, np.int32)
        for key, byte in self._moved.items():
            name = field_at(byte)
            moved = fields[name] if name else records[:, byte - 1 : byte + 3].copy().view(order + "i4")[:, 0]
            table[:, COLUMN[key]] = moved
        return table

    def _words(self, records: Array) -> Array:
        return records[:, self.layout.header_bytes :].view(self.layout.order + FORMATS[self.layout.format])

    def samples(self, records: Array) -> Array:
        """Samples as 32-bit floats. Traces marked dead come back as zeros."""
        words = self._words(records)
        if self.layout.format == IBM and len(words):
            import segyio._segyio  # segyio.tools.native needs this module and does not import it.

            values: Array = segyio.tools.native(words.astype(">u4").view(np.float32), IBM, copy=False)
        else:
            values = words.astype(np.float32)
        values[records[:, 28:30].copy().view(self.layout.order + "i2")[:, 0] == DEAD_TRACE] = 0
        return values

    def check_format(self) -> None:
        """Warn when the samples look like the other kind of float.

        An IBM float is normalised, so the first hexadecimal digit of its fraction is never zero. In IEEE floats
        those four bits are zero about one time in sixteen.
        """
        if self.layout.format not in (IBM, IEEE):
            return
        some = np.unique(np.linspace(0, self.layout.traces - 1, min(50, self.block_traces)).astype(int))
        words = self._words(self.records(some)).view(self.layout.order + "u4")
        words = np.unique(words[words & 0x00FFFFFF != 0])
        unnormalised = np.count_nonzero(words & 0x00F00000 == 0)
        exponents = words >> 24 & 0x7F
        if self.layout.format == IBM and len(words) > 100 and 0.02 < unnormalised / len(words) < 0.2:
            warn(f"{self.path} says IBM floats but its samples look like IEEE ones: if so, give format=5")
        elif self.layout.format == IEEE and len(words) > 500 and not unnormalised and np.ptp(exponents):
            warn(f"{self.path} says IEEE floats but its samples look like IBM ones: if so, give format=1")

    def scan(self) -> Scan:
        """Read every trace header once."""
        count = self.layout.traces
        keys = {key: np.empty(count, np.int32) for key in ("iline", "xline", "cdp", "offset")}
        delay, x, y = np.empty((3, count))
        intervals: set[int] = set()
        first = 0
        for records in self._blocks():
            table = self.headers(records)
            column = {key: table[:, index] for key, index in COLUMN.items()}
            rows = slice(first, first + len(table))
            first = rows.stop
            for key, values in keys.items():
                values[rows] = column[key]
            delay[rows] = apply_scalar(column["delrt"].astype(float), time_scalars(table)) / 1000
            binned = (column["cdpx"] != 0) | (column["cdpy"] != 0)
            paired = (column["gx"] != 0) | (column["gy"] != 0)
            for places, name in ((x, "x"), (y, "y")):
                source = column["s" + name].astype(float)
                midpoint = np.where(paired, (source + column["g" + name]) / 2, source)
                places[rows] = apply_scalar(np.where(binned, column["cdp" + name], midpoint), column["scalco"])
            intervals.update(np.unique(column["dt"][column["trid"] != DEAD_TRACE]).tolist())
        return Scan(**keys, delay=delay, x=x, y=y, intervals=intervals - {0})

    def time_axis(self, scan: Scan, interval: float | None = None, delay: float | None = None) -> tuple[Axis, Array]:
        """An axis that spans every trace, and the sample of it at which each trace starts."""
        if interval is None:
            stated = self.layout.interval
            found = {value for value in scan.intervals if not abs(value - stated) < 1} | ({stated} if stated else set())
            if len(found) != 1 or not min(found) > 0:
                raise QscatterError(
                    f"{self.path} has no single sample interval: the file header says {stated:g} microseconds and "
                    f"the trace headers {sorted(scan.intervals)[:5] or 0}; give dt= in seconds"
                )
            interval = found.pop() / 1e6
        delays = scan.delay if delay is None else np.full(self.layout.traces, delay)
        offsets = (delays - delays.min()) / interval
        starts = np.rint(offsets).astype(np.int32)
        if np.abs(offsets - starts).max() > 0.01 or starts.max() > 10 * self.layout.samples:
            raise QscatterError(
                f"the traces of {self.path} start at times from {delays.min():g} to {delays.max():g} s that fit "
                f"no common axis of {interval:g} s: give delay= to overrule their headers"
            )
        return Axis(self.layout.samples + int(starts.max()), float(delays.min()), interval, "Time", "s"), starts
