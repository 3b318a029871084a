"""Finding the samples of an RSF header, and making sure that they are the ones it was written with."""

import os
import stat
import time
import zlib
from contextlib import suppress
from pathlib import Path
from typing import IO

from qscatter.errors import QscatterError
from qscatter.files.rsf.words import format_pair, parse_pairs

CHECKSUM_KEY = "qscatter_checksum"
HEADER_PATH_KEY = "qscatter_header"
_NANOSECONDS = 10**9  # in a second
_BLOCK_BYTES = 1 << 22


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


def closing_lines(header: Path | None, binary: Path, checksum: int) -> str:
    """The end of a header: where it was written, then the checksum, then `in=`.

    SCons watches headers alone, and the checksum makes a header change whenever its samples do.
    """
    lines = format_pair(HEADER_PATH_KEY, str(header.resolve()) if header else "")
    return lines + format_pair(CHECKSUM_KEY, f"{checksum:08x}") + format_pair("in", str(binary))


def own_closing(text: str) -> dict[str, str]:
    """The keys of `closing_lines`, if they close this header.

    Madagascar's programs repeat the header of their input, so those keys are inherited by files that they do not
    describe. They hold only if the last checksum stands directly before the last `in=`.
    """
    pairs = parse_pairs(text)
    last_place = {key: place for place, (key, _) in enumerate(pairs)}
    checksum_place = last_place.get(CHECKSUM_KEY)
    if checksum_place is None or last_place.get("in") != checksum_place + 1:
        return {}
    return dict(pairs[max(checksum_place - 1, 0) : checksum_place + 2])


def seal(binary: Path, checksum: int) -> None:
    """Put the checksum in the nanoseconds of a finished file's modification time.

    Any later write sets a new time. So while the seal stands, a reader need not pass over a large file to check it.
    """
    whole_seconds = time.time_ns() // _NANOSECONDS - 1
    sealed = whole_seconds * _NANOSECONDS + checksum % _NANOSECONDS
    with suppress(OSError):  # Without a seal, the reader sums the file.
        os.utime(binary, ns=(sealed, sealed))


def _has_checksum(binary: Path, stated: str) -> bool:
    try:
        expected = int(stated, 16)
    except ValueError:
        return False
    nanoseconds = binary.stat().st_mtime_ns % _NANOSECONDS
    if nanoseconds and nanoseconds == expected % _NANOSECONDS:
        return True
    checksum = 0
    with binary.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            checksum = zlib.crc32(block, checksum)
    return checksum == expected


def beside_header(stated: str, folder: Path) -> Path:
    """Where the samples are if they were moved or copied with their header, perhaps from Windows."""
    return folder / stated.replace("\\", "/").rsplit("/", 1)[-1]


def find_binary(text: str, header: Path | None, name: str) -> Path:
    """Locate `in=`: as seen from the header, then from here, then beside a header that has been moved.

    If qscatter wrote the header's last record, the samples must have its checksum, and a copy beside it comes first.
    """
    stated = dict(parse_pairs(text))["in"]
    folder = header.parent if header else Path()
    beside = beside_header(stated, folder)
    found = [path for path in (folder / stated, Path(stated), beside) if os.path.isfile(path)]
    if not found:
        raise QscatterError(f"the samples of {name} are missing: there is no file {stated}; restore it or correct in=")
    checksum = own_closing(text).get(CHECKSUM_KEY)
    if not checksum:
        return found[0]
    for path in sorted(dict.fromkeys(found), key=lambda path: path != beside):
        if _has_checksum(path, checksum):
            return path
    raise QscatterError(
        f"the samples of {name} were replaced, edited or truncated: {found[0]} does not have the checksum in the "
        f"header; make the file again or, if you changed the samples on purpose, delete the last {CHECKSUM_KEY} line"
    )
