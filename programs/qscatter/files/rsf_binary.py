"""Where the samples of an RSF header live."""

import os
import socket
import stat
import zlib
from pathlib import Path
from typing import IO

from qscatter.errors import QscatterError
from qscatter.files.text import decode
from qscatter.files.words import parse_pairs

CHECKSUM_KEY = "qscatter_checksum"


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


def find_binary(text: str, header: Path | None, name: str) -> Path:
    """Locate `in=`: as seen from the header, then from here, then beside a header that has been moved.

    A header that was copied with its samples takes the copy, if that has the checksum which the header records.
    """
    keys = dict(parse_pairs(text))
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
