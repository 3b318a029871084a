"""What follows the last trace of a file: nothing, padding or a trailer, or a part of one more trace."""

from bisect import bisect_left
from typing import BinaryIO, NamedTuple

from qscatter.files.segy.keys import FIRST_BYTE, HEADER_BYTES

_SAMPLING = slice(FIRST_BYTE["ns"] - 1, FIRST_BYTE["gain"] - 1)  # the sample count and interval of a trace header
_SHORTEST_TEXT = 8  # characters
_TEXT_SHARE = 0.95


class Ending(NamedTuple):
    traces: int  # whole ones
    left_over: int  # bytes after them
    is_filler: bool  # These bytes are padding or text.
    in_step: bool  # The last whole trace starts with a header like the first, so the trace length is right.


def _is_filler(raw: bytes) -> bool:
    """Whether bytes are one value over and over, or text in ASCII or EBCDIC with any zeros."""
    if len(set(raw)) <= 1:
        return True
    written = raw.replace(b"\0", b"")
    for encoding in ("latin-1", "cp037"):
        letters = sum(" " <= letter <= "~" or letter.isspace() for letter in written.decode(encoding))
        if letters >= max(_SHORTEST_TEXT, _TEXT_SHARE * len(written)):
            return True
    return False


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

    traces = (end - start) // trace_bytes
    # Padding may be longer than a trace. Where headers are blank, it cannot be told from dead traces.
    if traces > 1 and any(first) and is_no_trace(traces - 1):
        traces = bisect_left(range(traces), True, lo=1, key=is_no_trace)
    left_over = end - start - traces * trace_bytes
    if not traces:
        return Ending(traces, left_over, is_filler=False, in_step=False)
    last = record(traces - 1)[:HEADER_BYTES]
    starts_alike = record(traces)[:HEADER_BYTES] == last[:left_over]
    in_step = last[_SAMPLING] == first[_SAMPLING] and any(last) == any(first)
    return Ending(traces, left_over, is_filler=is_no_trace(traces) and not starts_alike, in_step=in_step)
