"""Streaming reader of RSF files and pipes."""

import io
import math
import os
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Self, cast

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.rsf.axis_history import read_records
from qscatter.files.rsf.binary import find_binary, stream_path
from qscatter.files.rsf.header import END_OF_HEADER, header_format, stated_header_axes, trimmed_axes
from qscatter.files.rsf.placing_keys import restate_placing
from qscatter.files.rsf.sample_keys import relist_keys
from qscatter.files.rsf.words import parse_pairs
from qscatter.files.staging import PathLike
from qscatter.files.text import decode
from qscatter.machine import require_memory
from qscatter.signal.axes import Array, Axis, shape_of

BLOCK_SAMPLES = 1 << 21
_LONGEST_HEADER = 1 << 24


def _read_header(stream: io.BufferedReader, name: str) -> bytes:
    """Consume a header and the mark that ends it, and nothing more."""
    header = bytearray()
    while chunk := stream.peek(1):
        before = len(header)
        header += chunk
        end = header.find(END_OF_HEADER, max(before - 2, 0))
        if end >= 0:
            stream.read(end + len(END_OF_HEADER) - before)
            return bytes(header[:end])
        stream.read(len(chunk))
        if len(header) > _LONGEST_HEADER:
            raise QscatterError(f"{name} is not an RSF header; SEG-Y goes through sffromsegy first")
    if not header.strip():
        raise QscatterError(f"{name} is empty: the program that should have written it failed, or none was run")
    return bytes(header)


class RsfReader:
    """The header of an RSF file, and its traces in order."""

    def __init__(self, source: PathLike | io.BufferedReader, name: str | None = None) -> None:
        self.name = name or str(source)
        if isinstance(source, io.BufferedReader):
            self._stream, self.path = source, stream_path(source)
        else:
            self._stream, self.path = Path(source).open("rb"), Path(source)  # noqa: SIM115
        self.binary: Path | None = None
        try:
            self._open_samples()
        except BaseException:
            self.close()
            raise

    def _open_samples(self) -> None:
        self.text = decode(_read_header(self._stream, self.name))
        self.keys = dict(parse_pairs(self.text))
        self._read_axes()
        form, self._stored = header_format(self.keys, self.name)
        self.dtype = self._stored.newbyteorder("=")
        self.samples = self.axes[0].n
        self.traces = math.prod(axis.n for axis in self.axes[1:])
        self._next = 0
        if not self.keys.get("in"):
            raise QscatterError(f"{self.name} has no in= to say where its samples are: the header is incomplete")
        if self.keys["in"] != "stdin":
            self.binary = find_binary(self.text, self.path, self.name)
            self._stream.close()
            self._stream = self.binary.open("rb")
        if form == "ascii":
            self._replace_stream(self._ascii_blocks())
        status = os.fstat(self._stream.fileno())
        self._start = self._stream.tell() if stat.S_ISREG(status.st_mode) else None
        if self._start is not None:
            held = status.st_size - self._start
            if held < self._size:
                raise self._truncated(held)
            if held > self._size:
                warn(f"{self.name} holds {held} bytes but its axes cover only {self._size}: check n1=, n2=, ...")

    def _read_axes(self) -> None:
        """Set the axes, of which left-over ones are blank, and bring the keys that list samples into step with them."""
        axes = stated_header_axes(self.keys, self.name)
        self.records = read_records(self.text)
        for position in self.records[-1].left_over:
            axes[position] = Axis(1)
        relist_keys(self.keys, axes, self.records, self.name)
        restate_placing(self.keys, self.records)
        self.axes = trimmed_axes(axes, self.keys)

    @property
    def _size(self) -> int:
        return self.samples * self.traces * self._stored.itemsize

    def _truncated(self, held: int) -> QscatterError:
        return QscatterError(
            f"{self.name} is truncated: its header promises {self._size} bytes and only {held} are there; "
            "copy it again, or rerun the program that wrote it"
        )

    def _ascii_blocks(self) -> Iterator[Array]:
        while lines := self._stream.readlines(1 << 20):
            words = b" ".join(lines).removeprefix(b"\xef\xbb\xbf").split()
            try:
                if self.dtype.kind == "c":
                    yield np.array([float(word.removesuffix(b"i")) for word in words], np.float32)
                else:
                    yield np.array([(float if self.dtype.kind == "f" else int)(word) for word in words], self.dtype)
            except (ValueError, OverflowError) as error:
                raise QscatterError(f"{self.name} has a sample that is not {self.dtype.name}: {error}") from error

    def _replace_stream(self, blocks: Iterator[Array]) -> None:
        spool = tempfile.TemporaryFile(dir=os.environ.get("TMPDATAPATH") or None)  # noqa: SIM115
        try:
            for block in blocks:
                spool.write(block.tobytes())
        except BaseException:
            spool.close()
            raise
        spool.seek(0)
        self._stream.close()
        self._stream, self._stored = cast(io.BufferedReader, spool), self.dtype

    def read(self, count: int) -> Array:
        """Return the next `count` traces, one a row."""
        require_memory(count * self.samples * self._stored.itemsize, f"reading {self.name}", "window it first")
        block = np.empty((count, self.samples), self._stored)
        got = self._stream.readinto(block.reshape(-1).view(np.uint8).data)
        if got < block.nbytes:
            raise self._truncated(self._next * self.samples * self._stored.itemsize + got)
        self._next += count
        return block.astype(self.dtype, copy=False)

    def blocks(self, count: int | None = None) -> Iterator[Array]:
        """Yield the remaining traces, `count` at a time."""
        count = count or max(1, BLOCK_SAMPLES // self.samples)
        while self._next < self.traces:
            yield self.read(min(count, self.traces - self._next))

    def read_all(self) -> Array:
        """Return every sample, with axis 1 last."""
        if self._next:
            self.seek(0)
        return self.read(self.traces).reshape(shape_of(self.axes))

    def seek(self, trace: int) -> None:
        """Go to a trace. A pipe is copied to a temporary file first, so seek before its first read."""
        if self._start is None:
            if self._next:
                raise QscatterError(f"{self.name} is a pipe and cannot be read twice")
            self._replace_stream(self.blocks())
            self._start = 0
        self._stream.seek(self._start + trace * self.samples * self._stored.itemsize)
        self._next = trace

    def go_to(self, trace: int) -> None:
        """Seek, unless the trace is the next one anyway: a pipe that is read once is then never copied."""
        if trace != self._next:
            self.seek(trace)

    def take(self, traces: Array) -> Array:
        """Return the traces with the given indices."""
        block = np.empty((len(traces), self.samples), self.dtype)
        for run in np.split(np.arange(len(traces)), np.flatnonzero(np.diff(traces) != 1) + 1):
            if len(run):
                self.seek(int(traces[run[0]]))
                block[run[0] : run[-1] + 1] = self.read(len(run))
        return block

    def close(self) -> None:
        self._stream.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *details: object) -> None:
        self.close()
