"""Where the traces of a SEG-Y or SU file lie, and how their samples are stored.

segyio needs the byte order told, refuses revision 2 trace extensions and misplaces the traces after an open-ended
run of text headers, so the layout is worked out here and checked against the size of the file.
"""

import re
import struct
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import BinaryIO

from qscatter.errors import QscatterError, warn
from qscatter.files.segy import file_fields as fields
from qscatter.files.segy.ending import Ending, find_ending
from qscatter.files.segy.keys import FIRST_BYTE, HEADER_BYTES

TEXT_BYTES = 3200
CARD_WIDTH = 80  # characters in a line of the text header
FILE_HEADER_BYTES = 3600

# Sample format codes, and the NumPy type of a stored sample.
IBM = 1
IEEE = 5
FORMATS = {1: "u4", 2: "i4", 3: "i2", 5: "f4", 6: "f8", 8: "i1", 9: "i8", 10: "u4", 11: "u2", 12: "u8", 16: "u1"}
_UNREAD = {4: "fixed point with gain", 7: "3-byte integers", 15: "3-byte unsigned integers"}
FORMAT_NAMES = {
    **{code: f"{kind[1]}-byte {'unsigned ' if kind[0] == 'u' else ''}integers" for code, kind in FORMATS.items()},
    IBM: "IBM floats",
    IEEE: "IEEE floats",
    6: "8-byte IEEE floats",
    **_UNREAD,
}
_BYTE_ORDERS = {"big": ">", "little": "<"}
_REVISION_2_1 = 0x0201


def _sample_bytes(format: int) -> int:
    return int(FORMATS[format][1])


@dataclass(frozen=True)
class Layout:
    order: str  # ">" or "<"
    format: int
    start: int  # bytes before the first trace
    header_bytes: int  # of each trace
    samples: int
    traces: int
    interval: float = 0.0  # microseconds, from the file header
    length_unit: str = "m"
    text: str = ""

    @property
    def trace_bytes(self) -> int:
        return self.header_bytes + self.samples * _sample_bytes(self.format)

    @property
    def is_su(self) -> bool:
        return self.start == 0

    @property
    def text_lines(self) -> str:
        return as_cards(self.text)


def as_cards(text: str) -> str:
    """A text header with a line end after each card."""
    cards = [text[first : first + CARD_WIDTH] for first in range(0, TEXT_BYTES, CARD_WIDTH)]
    return "".join(card.rstrip() + "\n" for card in cards)


def plain_text(text: str) -> str:
    """Text with spaces for its control codes."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def decode_text(raw: bytes) -> str:
    """Decode a text header as ASCII or EBCDIC, whichever gives more letters, digits and spaces."""
    readings = [raw.decode("latin-1"), raw.decode("cp037")]
    return plain_text(max(readings, key=lambda text: len(re.findall("[A-Za-z0-9 ]", text))))


def _is_readable(ending: Ending, partial: bool) -> bool:
    return ending.in_step and (ending.is_filler or partial)


def _warn_of_ending(name: str, ending: Ending) -> None:
    if ending.left_over:
        what = "of padding or a trailer" if ending.is_filler else "that make no whole trace"
        warn(f"{name} has {ending.traces} whole traces, and then {ending.left_over} bytes {what}, which are left out")


def _trace_samples(file: BinaryIO, start: int, order: str) -> int:
    """The sample count in the trace header at this place; zero beyond the end of the file."""
    file.seek(start + FIRST_BYTE["ns"] - 1)
    return int(struct.unpack(order + "H", file.read(2).ljust(2, b"\0"))[0])


def _su_layout(file: BinaryIO, size: int, orders: str) -> Layout | None:
    """SU has no file header. It fits if the traces fill the file, and the last has as many samples as the first."""
    fits = []
    for order in orders:
        samples = _trace_samples(file, 0, order)
        trace_bytes = HEADER_BYTES + samples * _sample_bytes(IEEE)
        traces, left_over = divmod(size, trace_bytes)
        if samples and not left_over and _trace_samples(file, size - trace_bytes, order) == samples:
            fits.append(Layout(order, IEEE, start=0, header_bytes=HEADER_BYTES, samples=samples, traces=traces))
    if len(fits) > 1:
        raise QscatterError("this SU file reads in either byte order: give endian=little or endian=big")
    return fits[0] if fits else None


def _unfilled_su_layout(file: BinaryIO, size: int, name: str, orders: str, partial: bool) -> Layout | None:
    """The whole traces of an SU file that ends in something else."""
    for order in orders:
        samples = _trace_samples(file, 0, order)
        layout = Layout(order, IEEE, start=0, header_bytes=HEADER_BYTES, samples=samples, traces=0)
        ending = find_ending(file, 0, size, layout.trace_bytes)
        # A single header confirms nothing, in either byte order.
        if samples and ending.traces > 1 and _is_readable(ending, partial):
            _warn_of_ending(name, ending)
            return replace(layout, traces=ending.traces)
    return None


class _SegyFile:
    """What a file header says in one byte order and sample format, and which of its readings fits the file."""

    def __init__(self, file: BinaryIO, size: int, name: str, head: bytes, order: str, format: int) -> None:
        self._file = file
        self._size = size
        self._name = name
        self._head = head
        self._order = order
        self._format = format
        self._interval = fields.INTERVAL.read(head, order)
        self._stated_samples = self._field(fields.SAMPLES)
        self._header_sizes = [HEADER_BYTES]  # the bytes of headers that each trace may have, the likeliest first
        self._header_bytes = HEADER_BYTES
        self._end = size  # of the last trace
        self._starts = [self._end_of_text()]  # where the first trace may be, the likeliest place first
        if self._revision() == 2:
            self._follow_revision_2()
        elif self._has_stray_text_count():
            self._starts.insert(0, FILE_HEADER_BYTES)

    def _field(self, field: fields.Field) -> int:
        return int(field.read(self._head, self._order))

    def _revision(self) -> int:
        """Some writers store the revision as one two-byte number, which may put it in the second byte."""
        if self._order == "<" and self._field(fields.REVISION) == _REVISION_2_1:
            return 2
        return self._field(fields.MAJOR_REVISION) or self._field(fields.MINOR_REVISION)

    def _end_of_text(self) -> int:
        extended = self._field(fields.EXTENDED_TEXT_HEADERS)
        if extended != fields.OPEN_ENDED:
            return FILE_HEADER_BYTES + TEXT_BYTES * max(extended, 0)
        self._file.seek(FILE_HEADER_BYTES)
        while len(block := self._file.read(TEXT_BYTES)) == TEXT_BYTES:
            if "((seg:endtext))" in decode_text(block).lower().replace(" ", ""):
                return self._file.tell()
        raise QscatterError(f"{self._name} announces extended text headers that end in ((SEG: EndText)), but none does")

    def _has_stray_text_count(self) -> bool:
        """Before revision 1 the bytes of that count were free for any use. Zeros show a trace header, not text."""
        if self._revision() == 1 or self._field(fields.EXTENDED_TEXT_HEADERS) <= 0:
            return False
        self._file.seek(FILE_HEADER_BYTES)
        return b"\0\0" in self._file.read(HEADER_BYTES)

    def _follow_revision_2(self) -> None:
        self._stated_samples = self._field(fields.EXTENDED_SAMPLES) or self._stated_samples
        self._interval = fields.EXTENDED_INTERVAL.read(self._head, self._order) or self._interval
        extensions = [self._field(fields.TRACE_EXTENSIONS_2_1)]
        is_2_1 = self._field(fields.MAJOR_REVISION) and self._field(fields.MINOR_REVISION)
        if not is_2_1 and not extensions[0]:
            extensions.insert(0, self._field(fields.TRACE_EXTENSIONS_2_0))
        self._header_sizes = [HEADER_BYTES * (1 + count) for count in dict.fromkeys(extensions)]
        if first_trace := self._field(fields.FIRST_TRACE):
            self._starts = [first_trace]
        # Trailers of unknown number, stated as -1, are found as any other text after the traces is.
        self._end -= TEXT_BYTES * max(self._field(fields.TRAILERS), 0)

    def _samples_at(self, start: int) -> int:
        return _trace_samples(self._file, min(start, self._size), self._order)

    def _trace_bytes(self, samples: int) -> int:
        return self._header_bytes + samples * _sample_bytes(self._format)

    def _fills(self, start: int, samples: int) -> bool:
        """Whether whole traces of this length reach exactly to the end."""
        return samples > 0 and self._end > start and (self._end - start) % self._trace_bytes(samples) == 0

    def _fitting_samples(self, start: int, ns: int | None) -> int | None:
        if ns:
            return ns if self._fills(start, ns) else None
        # The best count is one under which the last trace header repeats the first one's count.
        in_first_trace = self._samples_at(start)
        for samples in (self._stated_samples, in_first_trace):
            last_trace = self._end - self._trace_bytes(samples)
            if self._fills(start, samples) and self._samples_at(last_trace) == in_first_trace:
                return samples
        # Without that, only the file header is believed.
        return self._stated_samples if self._fills(start, self._stated_samples) else None

    def _traces(self, start: int, ns: int | None, partial: bool) -> tuple[int, Ending] | None:
        """The sample count that fits, and the ending of the file with traces of that length."""
        if self._end <= start:
            return None
        filling = self._fitting_samples(start, ns)
        counts = [ns] if ns else [filling, self._stated_samples, self._samples_at(start)]
        for samples in filter(None, counts):
            ending = find_ending(self._file, start, self._end, self._trace_bytes(samples))
            if _is_readable(ending, partial and not filling):
                return samples, ending
            if samples == filling:
                traces = (self._end - start) // self._trace_bytes(samples)
                return samples, Ending(traces, left_over=0, is_filler=True, in_step=False)
        return None

    def layout(self, ns: int | None, partial: bool) -> Layout:
        for header_bytes, start in product(self._header_sizes, self._starts):
            self._header_bytes = header_bytes
            fit = self._traces(start, ns, partial)
            if fit is None:
                continue
            samples, ending = fit
            _warn_of_ending(self._name, ending)
            if samples != self._stated_samples and not ns:
                warn(
                    f"{self._name}: the file header gives {self._stated_samples} samples a trace, "
                    f"but {samples} fit the file; using those"
                )
            return Layout(
                order=self._order,
                format=self._format,
                start=start,
                header_bytes=self._header_bytes,
                samples=samples,
                traces=ending.traces,
                interval=self._interval,
                length_unit="ft" if self._field(fields.MEASUREMENT_SYSTEM) == fields.FEET else "m",
                text=decode_text(self._head[:TEXT_BYTES]),
            )
        self._header_bytes = self._header_sizes[0]
        raise QscatterError(self._why_nothing_fits(ns))

    def _why_nothing_fits(self, ns: int | None) -> str:
        start = self._starts[-1]
        samples = ns or self._stated_samples or self._samples_at(start)
        if not samples:
            return f"{self._name} states no sample count: give ns="
        if self._end <= start:
            return f"{self._name} holds no traces"
        traces, left_over = divmod(self._end - start, self._trace_bytes(samples))
        message = (
            f"{self._name} is truncated, or its traces differ in length: after {traces} traces of {samples} samples, "
            f"{left_over} bytes are left over; copy it again or, if that sample count is wrong, give ns="
        )
        if find_ending(self._file, start, self._end, self._trace_bytes(samples)).in_step:
            message += "; partial=y reads the whole traces"
        if self._header_bytes > HEADER_BYTES:
            message += " (revision 2 files with a varying number of trace headers are not read)"
        return message


def _order_and_format(head: bytes, name: str, orders: str, format: int | None) -> tuple[str, int] | None:
    """The byte order is the one in which the format code is a known one. None if this is no SEG-Y file header."""
    if len(head) < FILE_HEADER_BYTES:
        return None
    for order in orders:
        code = fields.FORMAT.read(head, order)
        if code in _UNREAD and not format:
            raise QscatterError(f"{name} has sample format {code} ({_UNREAD[code]}), which is not read")
        if code in FORMATS or code in _UNREAD:
            return order, format or code
    return (orders[0], format) if format else None


def read_layout(
    path: str, endian: str | None = None, format: int | None = None, ns: int | None = None, partial: bool = False
) -> Layout:
    """Work out the layout of a SEG-Y or SU file. The other arguments overrule its headers, and accept a cut trace."""
    size = Path(path).stat().st_size
    orders = _BYTE_ORDERS[endian] if endian else "><"
    named_su = path.lower().endswith(".su")
    with Path(path).open("rb") as file:
        head = file.read(FILE_HEADER_BYTES)
        if named_su and (layout := _su_layout(file, size, orders)):
            return layout
        if named_su and (layout := _unfilled_su_layout(file, size, path, orders, partial)):
            return layout
        if storage := _order_and_format(head, path, orders, format):
            order, code = storage
            return _SegyFile(file, size, path, head, order, code).layout(ns, partial)
        if layout := _su_layout(file, size, orders):
            return layout
    if size < FILE_HEADER_BYTES or named_su:
        remedy = "; if only its last trace is cut short, give partial=y" if named_su and not partial else ""
        raise QscatterError(f"{path} is truncated or is not SEG-Y or SU: its {size} bytes make no whole traces{remedy}")
    raise QscatterError(f"{path} is neither SEG-Y nor SU, or its sample format code is missing: if so, give format=")
