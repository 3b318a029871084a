"""Streaming writer of RSF files and pipes."""

import math
import os
import re
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from qscatter import __version__
from qscatter.errors import QscatterError
from qscatter.files.rsf.binary import closing_lines, seal, stream_path
from qscatter.files.rsf.datapath import binary_for
from qscatter.files.rsf.header import END_OF_HEADER, MOST_AXES, SAMPLE_TYPES
from qscatter.files.rsf.words import format_pair, parse_pairs
from qscatter.files.staging import PathLike, Staging
from qscatter.signal.axes import Axis

COMMAND_KEY = "qscatter_command"
LAYOUT_KEY = re.compile(r"(n|o|d|label|unit)[1-9]|in|data_format|esize|qscatter_\w+")


class ReaderLeft(Exception):
    """The program downstream closed the pipe, and nothing else remains to be written."""


def header_text(
    axes: Sequence[Axis], dtype: DTypeLike, keys: Mapping[str, object], history: str = "", command: str = "python"
) -> str:
    """Return `history` followed by the record of a new file, complete but for `in=`."""
    kinds = [kind for kind, code in SAMPLE_TYPES.items() if np.dtype(code) == np.dtype(dtype)]
    if not kinds or not 0 < len(axes) <= MOST_AXES or any(axis.n < 1 for axis in axes):
        raise QscatterError(f"RSF cannot hold {np.dtype(dtype)} samples on axes of {[axis.n for axis in axes]}")
    if unfit := [key for key in keys if not re.fullmatch(r"[\w.-]+", key) or LAYOUT_KEY.fullmatch(key)]:
        raise QscatterError(f"{unfit[0]!r} cannot be set as a header key")
    record: dict[str, object] = {COMMAND_KEY: command, "qscatter_version": __version__}
    earlier = [int(key[-1]) for key, _ in parse_pairs(history) if re.fullmatch("(n|label)[1-9]", key)]
    for k, axis in enumerate([*axes, *[Axis(1)] * (max(earlier, default=0) - len(axes))], 1):
        record |= {f"n{k}": int(axis.n), f"o{k}": float(axis.o), f"d{k}": float(axis.d)}
        record |= {f"label{k}": axis.label, f"unit{k}": axis.unit}
    record |= {**keys, "data_format": f"native_{kinds[0]}", "esize": np.dtype(dtype).itemsize}
    title = f"qscatter-{__version__}\t{command.split()[0]}\n\n"
    body = "".join(format_pair(key, value) for key, value in record.items())
    return (history.rstrip() + "\n\n" if history else "") + title + body


def header_alone(header: str) -> bytes:
    """A packed file with no samples, from which Madagascar's parallel drivers learn the shape of a result."""
    return (header + format_pair("in", "stdin") + "\n").encode("utf-8", "replace") + END_OF_HEADER


class RsfWriter:
    """Writes traces to a path or an open stream. A header file is written only once its samples are whole."""

    def __init__(
        self,
        target: PathLike | IO[bytes],
        header: str,
        axes: Sequence[Axis],
        dtype: DTypeLike,
        staging: Staging,
        out: str | None = None,
        datapath: str | None = None,
    ) -> None:
        self._header, self._dtype, self._staging = header, np.dtype(dtype), staging
        self._missing = math.prod(axis.n for axis in axes)
        self._checksum = 0
        self._reader_left = False
        named = isinstance(target, str | os.PathLike)
        if isinstance(target, str | os.PathLike):
            path = Path(target) if os.path.isfile(target) or not os.path.exists(target) else None
        else:
            path = stream_path(target)
        self._path = path
        self._binary = None
        if out != "stdout" and (out or path):
            self._binary = Path(out).resolve() if out else binary_for(path or Path(), datapath)
        if isinstance(target, str | os.PathLike):
            staging.refuse_input(target)
            if not Path(target).parent.is_dir():
                raise QscatterError(f"cannot write {target}: there is no folder {Path(target).parent}")
        self._staged_binary = staging.stage(self._binary) if self._binary else None
        self._header_stream = staging.stage(target).open("wb") if isinstance(target, str | os.PathLike) else target
        self._samples = self._staged_binary.open("wb") if self._staged_binary else self._header_stream
        if not self._binary:
            self._send(header_alone(header))
        staging.before_commit.append(self._finish_samples)
        (staging.before_commit if named else staging.after_commit).append(self._finish_header)

    def _send(self, data: bytes | memoryview) -> None:
        if self._reader_left:
            return
        try:
            self._samples.write(data)
            self._samples.flush()
        except BrokenPipeError:
            self._reader_left = True
            if not self._staging.file_count:
                raise ReaderLeft from None

    def write(self, samples: ArrayLike) -> None:
        block = np.ascontiguousarray(samples, self._dtype).reshape(-1)
        self._missing -= block.size
        data = block.view(np.uint8).data
        if self._binary:
            self._checksum = zlib.crc32(data, self._checksum)
        self._send(data)

    def _finish_samples(self) -> None:
        if self._missing:
            raise QscatterError(f"an output is {self._missing} samples short of what its axes need")
        if self._staged_binary:
            self._samples.close()
            if self._staged_binary.is_file():
                seal(self._staged_binary, self._checksum)

    def _finish_header(self) -> None:
        if self._binary:
            lines = closing_lines(self._path, self._binary, self._checksum)
            self._header_stream.write((self._header + lines + "\n").encode("utf-8", "replace"))
        if not self._reader_left:
            self._header_stream.close()
