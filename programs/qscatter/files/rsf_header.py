"""What an RSF header says, and where the samples of a header live."""

import math
import os
import socket
import stat
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import IO

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.text import decode
from qscatter.files.words import parse_pairs
from qscatter.signal.axes import Axis

END_OF_HEADER = b"\x0c\x0c\x04"
MOST_AXES = 9
CHECKSUM_KEY = "qscatter_checksum"
SAMPLE_TYPES = {
    "float": "f4",
    "int": "i4",
    "short": "i2",
    "long": "i8",
    "double": "f8",
    "complex": "c8",
    "uchar": "u1",
    "byte": "u1",
    "char": "i1",
}


def header_number(keys: Mapping[str, str], key: str, default: float, name: str) -> float:
    text = keys.get(key, "")
    try:
        value = float(text) if text else default
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise QscatterError(f"{name} has {key}={text!r}, which is not a number")
    return value


def header_axes(keys: Mapping[str, str], name: str) -> tuple[Axis, ...]:
    """The axes of a header, less any trailing ones that have one sample and no label."""
    if not keys.get("n1"):
        raise QscatterError(f"{name} has no n1=, so it is not an RSF header; SEG-Y goes through sffromsegy first")
    axes = []
    for k in range(1, MOST_AXES + 1):
        count = header_number(keys, f"n{k}", 1, name)
        if count < 1 or count != int(count):
            raise QscatterError(f"{name} has n{k}={keys[f'n{k}']}, which is not a positive whole number")
        origin, step = header_number(keys, f"o{k}", 0.0, name), header_number(keys, f"d{k}", 1.0, name)
        axes.append(Axis(int(count), origin, step, keys.get(f"label{k}", ""), keys.get(f"unit{k}", "")))
    while len(axes) > 1 and axes[-1].n == 1 and not (axes[-1].label and keys.get(f"n{len(axes)}")):
        axes.pop()
    return tuple(axes)


def header_format(keys: Mapping[str, str], name: str) -> tuple[str, np.dtype]:
    """The form (native, xdr or ascii) and the type in which samples are stored."""
    stated = keys.get("data_format") or "native_float"
    form, _, kind = stated.lower().partition("_")
    if form not in ("native", "xdr", "ascii") or kind not in SAMPLE_TYPES:
        raise QscatterError(f"{name} has data_format={stated!r}; expected native, xdr or ascii, as in native_float")
    dtype = np.dtype((">" if form == "xdr" else "=") + SAMPLE_TYPES[kind])
    if "data_format" not in keys and header_number(keys, "esize", 4, name) != dtype.itemsize:
        raise QscatterError(f"{name} has esize={keys['esize']} and no data_format=: add one, such as native_short")
    return form, dtype


def stream_path(stream: IO[bytes]) -> Path | None:
    """The regular file behind a redirected stream, if it has a name."""
    status = os.fstat(stream.fileno())
    if not stat.S_ISREG(status.st_mode):
        return None
    linked = Path(f"/proc/self/fd/{stream.fileno()}")
    for path in [linked.resolve()] if linked.exists() else Path.cwd().iterdir():
        if path.is_file() and os.path.samestat(path.stat(), status):
            return path
    return None


def _checksum(path: Path) -> str:
    total = 0
    with path.open("rb") as file:
        while block := file.read(1 << 22):
            total = zlib.crc32(block, total)
    return f"{total:08x}"


def find_binary(keys: Mapping[str, str], header: Path | None, name: str) -> Path:
    """Locate `in=`: as seen from the header, then from here, then beside a header that has been moved.

    A header that was copied with its samples takes the copy, if that has the checksum which the header records.
    """
    stated, folder = keys["in"], header.parent if header else Path()
    beside = folder / stated.replace("\\", "/").rsplit("/", 1)[-1]
    for path in (folder / stated, Path(stated), beside):
        if os.path.isfile(path):
            rival = CHECKSUM_KEY in keys and os.path.isfile(beside) and not beside.samefile(path)
            return beside if rival and _checksum(beside) == keys[CHECKSUM_KEY] else path
    raise QscatterError(f"the samples of {name} are missing: there is no file {stated}; restore it or correct in=")


def _datapath_in(file: Path) -> str:
    """The entry for this host, else the general one, of a .datapath file."""
    entries = {}
    if file.is_file():
        for line in decode(file.read_bytes()).splitlines():
            if path := dict(parse_pairs(line)).get("datapath"):
                first = line.split()[0]
                entries["" if first.startswith("datapath") else first] = path
    return entries.get(socket.gethostname(), entries.get("", ""))


def binary_for(header: Path, datapath: str | None = None) -> Path:
    """Where to put the samples of a new header."""
    prefix = (
        datapath
        or _datapath_in(Path(".datapath"))
        or os.environ.get("DATAPATH")
        or _datapath_in(Path(os.path.expanduser("~/.datapath")))
    )
    header = header.resolve()
    if not prefix or Path(prefix) == Path():
        return header.with_name(header.name + "@")
    prefix = os.path.expanduser(prefix)
    prefix = os.path.join(prefix, "") if os.path.isdir(prefix) else prefix
    binary = Path(f"{prefix}{header.name}@").resolve()
    if header.parent != Path.cwd() and binary.exists():
        # Headers of one name in different folders must not share their samples.
        return binary.with_name(f"{binary.name[:-1]}.{zlib.crc32(os.fsencode(header)):08x}@")
    return binary
