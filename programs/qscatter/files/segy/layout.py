"""Where the traces of a SEG-Y or SU file lie, and how their samples are stored.

segyio needs the byte order told, refuses revision 2 trace extensions and misplaces the traces after an open-ended
run of text headers, so the layout is worked out here and checked against the size of the file.
"""

import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from qscatter.errors import QscatterError, warn
from qscatter.files.segy.keys import HEADER_BYTES

TEXT_BYTES, FILE_HEADER_BYTES = 3200, 3600
IBM, IEEE = 1, 5
FORMATS = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_UNREAD = {4: "fixed point with gain", 7: "3-byte integers", 15: "3-byte unsigned integers"}


@dataclass(frozen=True)
class Layout:
    order: str
    format: int
    start: int
    header_bytes: int
    samples: int
    traces: int
    interval: float = 0.0  # microseconds, from the file header
    feet: bool = False
    text: str = ""

    @property
    def trace_bytes(self) -> int:
        return self.header_bytes + self.samples * int(FORMATS[self.format][1])


def decode_text(raw: bytes) -> str:
    """Decode a text header as ASCII or EBCDIC, whichever gives more letters, digits and spaces."""
    readings = raw.decode("latin-1"), raw.decode("cp037")
    best = max(readings, key=lambda text: len(re.findall("[A-Za-z0-9 ]", text)))
    return "".join(letter if letter.isprintable() else " " for letter in best)


def _trace_samples(file: BinaryIO, start: int, order: str) -> int:
    file.seek(start + 114)
    return int(struct.unpack(order + "H", file.read(2).ljust(2, b"\0"))[0])


def _end_of_text(file: BinaryIO, name: str) -> int:
    file.seek(FILE_HEADER_BYTES)
    while len(block := file.read(TEXT_BYTES)) == TEXT_BYTES:
        if "((seg:endtext))" in decode_text(block).lower().replace(" ", ""):
            return file.tell()
    raise QscatterError(f"{name} announces extended text headers that end in ((SEG: EndText)), but none does")


def _su_layout(file: BinaryIO, size: int, order: str | None) -> Layout | None:
    fits = []
    for candidate in order or "<>":
        samples = _trace_samples(file, 0, candidate)
        length = HEADER_BYTES + 4 * samples
        if samples and size % length == 0 and _trace_samples(file, size - length, candidate) == samples:
            fits.append(Layout(candidate, IEEE, 0, HEADER_BYTES, samples, size // length))
    if len(fits) > 1:
        raise QscatterError("this SU file reads in either byte order: give endian=little or endian=big")
    return fits[0] if fits else None


def _segy_layout(file: BinaryIO, size: int, name: str, head: bytes, order: str, code: int, ns: int | None) -> Layout:
    def field(byte: int, kind: str) -> int:
        return int(struct.unpack_from(order + kind, head, byte - 1)[0])

    revision = max(head[3500:3502]) if 0 in head[3500:3502] else head[3500]
    second = revision == 2
    interval: float = field(3217, "H")
    stated, extended, header_bytes, end = field(3221, "H"), field(3505, "h"), HEADER_BYTES, size
    starts = [_end_of_text(file, name) if extended == -1 else FILE_HEADER_BYTES + TEXT_BYTES * max(extended, 0)]
    if second:
        stated = field(3269, "I") or stated
        interval = struct.unpack_from(order + "d", head, 3272)[0] or interval
        # The count of trace header extensions takes four bytes in revision 2.0 and two in 2.1.
        header_bytes *= 1 + (field(3507, "H") or field(3507, "I"))
        starts = [field(3521, "Q") or starts[0]]
        if field(3529, "i") < 0:
            raise QscatterError(f"{name} is SEG-Y revision 2 with an unknown number of trailers, which is not read")
        end -= TEXT_BYTES * field(3529, "i")
    elif extended > 0:
        file.seek(FILE_HEADER_BYTES)
        if b"\0\0" in file.read(HEADER_BYTES) and revision != 1:
            starts.insert(0, FILE_HEADER_BYTES)  # Before revision 1 these bytes were free for any use.
    width = int(FORMATS[code][1])
    for start in starts:
        fits = []
        for samples in [ns] if ns else dict.fromkeys([stated, _trace_samples(file, min(start, size), order)]):
            length = header_bytes + width * samples
            if samples and end > start and (end - start) % length == 0:
                steady = _trace_samples(file, end - length, order) == _trace_samples(file, start, order)
                fits.append((not steady, samples != stated, samples, (end - start) // length))
        # A count from the trace headers is believed only if the last trace repeats it.
        fits = [fit for fit in fits if ns or not (fit[0] and fit[1])]
        if fits:
            *_, samples, traces = min(fits)
            if samples != stated and not ns:
                warn(f"{name}: the file header gives {stated} samples a trace, but {samples} fit the file; using those")
            feet, text = field(3255, "h") == 2, decode_text(head[:TEXT_BYTES])
            return Layout(order, code, start, header_bytes, samples, traces, interval, feet, text)
    samples = ns or stated or _trace_samples(file, min(starts[-1], size), order)
    if not samples or end <= starts[-1]:
        raise QscatterError(f"{name} holds no traces" if samples else f"{name} states no sample count: give ns=")
    whole, left = divmod(end - starts[-1], header_bytes + width * samples)
    raise QscatterError(
        f"{name} is truncated, or its traces differ in length: after {whole} traces of {samples} samples, "
        f"{left} bytes are left over; copy it again or, if that sample count is wrong, give ns="
        + (" (revision 2 files with a varying number of trace headers are not read)" if header_bytes > 240 else "")
    )


def read_layout(path: str, endian: str | None = None, format: int | None = None, ns: int | None = None) -> Layout:
    """Work out the layout of a SEG-Y or SU file. The other arguments overrule its headers."""
    size = Path(path).stat().st_size
    order = {"big": ">", "little": "<"}.get(endian or "")
    with Path(path).open("rb") as file:
        head = file.read(FILE_HEADER_BYTES)
        if path.lower().endswith(".su") and (layout := _su_layout(file, size, order)):
            return layout
        for candidate in (order or "><") if len(head) == FILE_HEADER_BYTES else "":
            code = struct.unpack_from(candidate + "h", head, 3224)[0]
            if code in _UNREAD and not format:
                raise QscatterError(f"{path} has sample format {code} ({_UNREAD[code]}), which is not read")
            if code in FORMATS or code in _UNREAD:
                return _segy_layout(file, size, path, head, candidate, format or code, ns)
        if format and len(head) == FILE_HEADER_BYTES:
            return _segy_layout(file, size, path, head, order or ">", format, ns)
        if layout := _su_layout(file, size, order):
            return layout
    if size < FILE_HEADER_BYTES or path.lower().endswith(".su"):
        raise QscatterError(f"{path} is truncated or is not SEG-Y or SU: its {size} bytes make no whole traces")
    raise QscatterError(f"{path} is neither SEG-Y nor SU, or its sample format code is missing: if so, give format=")
