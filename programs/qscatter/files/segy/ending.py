"""What follows the last trace of a file: nothing, padding or a trailer, or a part of one more trace."""

import re
from bisect import bisect_left
from typing import BinaryIO, NamedTuple

from qscatter.files.segy.keys import FIRST_BYTE, HEADER_BYTES

_SAMPLING = slice(FIRST_BYTE["ns"] - 1, FIRST_BYTE["gain"] - 1)  # the sample count and interval of a trace header
_INTERVAL = slice(FIRST_BYTE["dt"] - 1, _SAMPLING.stop)
_TEXT_RUN = re.compile(r"[ -~]{8}")  # Round floats may be printable too, but have zeros between them.
_TEXT_SHARE = 0.95


class Ending(NamedTuple):
    traces: int  # whole ones
    left_over: int  # bytes after them
    is_filler: bool  # These bytes are padding or a trailer.
    in_step: bool  # The last whole trace starts with a header like the first, so the trace length is right.


def _is_filler(raw: bytes) -> bool:
    """Whether bytes are one value over and over, or text in ASCII or EBCDIC with any zeros."""
    if len(set(raw)) <= 1:
        return True
    written = raw.replace(b"\0", b"")
    for encoding in ("latin-1", "cp037"):
        letters = sum(" " <= letter <= "~" or letter.isspace() for letter in written.decode(encoding))
        if letters == len(raw):
            return True
        if letters >= _TEXT_SHARE * len(written) and _TEXT_RUN.search(raw.decode(encoding)):
            return True
    return False


def _has_other_interval(raw: bytes, header: bytes) -> bool:
    """Whether bytes that are long enough to tell are no trace header, of this or of any other sample count."""
    return len(raw) >= _INTERVAL.stop and any(header[_INTERVAL]) and raw[_INTERVAL] != header[_INTERVAL]


def find_ending(file: BinaryIO, start: int, end: int, trace_bytes: int) -> Ending:
    """The ending of the bytes from `start` to `end`, if traces have this length."""

    def record(trace: int) -> bytes:
        place = start + trace * trace_bytes
        file.seek(place)
        return file.read(min(trace_bytes, end - place))

    first = record(0)[:HEADER_BYTES]

    def is_no_trace(trace: int) -> bool:
        raw = record(trace)
        repeats_sampling = any(first[_SAMPLING]) and raw[_SAMPLING] == first[_SAMPLING]
        return not repeats_sampling and _is_filler(raw)

    traces, left_over = divmod(end - start, trace_bytes)
    # Padding may be longer than a trace. If it ends where a trace would, only the sampling words tell the two apart.
    can_be_told = any(first[_SAMPLING]) or (left_over and any(first))
    if traces > 1 and can_be_told and is_no_trace(traces - 1):
        traces = bisect_left(range(traces), True, lo=1, key=is_no_trace)
    left_over = end - start - traces * trace_bytes
    if not traces:
        return Ending(traces, left_over, is_filler=False, in_step=False)
    last = record(traces - 1)[:HEADER_BYTES]
    starts_alike = record(traces)[:HEADER_BYTES] == last[:left_over]
    is_filler = (is_no_trace(traces) and not starts_alike) or _has_other_interval(record(traces), first)
    in_step = last[_SAMPLING] == first[_SAMPLING] and any(last) == any(first)
    return Ending(traces, left_over, is_filler=is_filler, in_step=in_step)
