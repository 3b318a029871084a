"""Streaming traces into a SEG-Y file, with the headers that they came with or ones made from their axes."""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qscatter import __version__
from qscatter.errors import QscatterError, warn
from qscatter.files.in_memory import TraceSource
from qscatter.files.segy.keys import COLUMN, DEPTH_TRACE, LIVE_TRACE, SU_DEPTH_TRACE
from qscatter.files.segy.layout import CARD_WIDTH
from qscatter.files.segy.sampling import LARGEST_SIGNED, Sampling, sampling_of, start_needs_scalar, with_sampling
from qscatter.files.segy.text_header import axis_card, stated_bytes, vertical_clues
from qscatter.files.segy.trace_headers import file_length_unit, headers_from_axes
from qscatter.files.segy.words import STANDARD_BYTES
from qscatter.files.segy.writer import FREE_CARDS, file_header, trace_records
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, metres_or_feet, unit_factor

_BLOCK_TRACES = 8192
_BLOCK_SAMPLES = 1 << 21
_WORDS_CARD = "Inline at byte 189, crossline at 193, X at 181, Y at 185"
_SAME_UNIT = 1e-5  # relative; the US survey foot, 2e-6 longer than the foot, passes for it


class MatchedHeaders(NamedTuple):
    """A table of trace headers, its row for each trace, and what messages call it."""

    table: TraceSource
    rows: Array
    called: str

    def of(self, traces: Array) -> Array:
        """Read in the table's own order, so that headers that lie together are read at once."""
        rows = self.rows[traces]
        order = np.argsort(rows)
        return self.table.take(rows[order])[np.argsort(order)]


def export_traces(path: Path, source: TraceSource, matched: MatchedHeaders | None, text: str | None) -> None:
    """Write real traces, a block at a time. `text` is for the text header."""
    length_unit = _length_unit(source, matched)
    sampling = sampling_of(source.axes[0], length_unit)
    axis_unit = length_unit if measures(source.axes[0].unit, "m") else "ms"
    block_traces = max(1, min(_BLOCK_TRACES, _BLOCK_SAMPLES // source.samples))
    written = 0
    gaps = 0
    scaled_start = False
    with path.open("wb") as tape:
        tape.write(file_header(sampling, _text_lines(source, text, axis_unit), feet=length_unit == "ft"))
        for block in source.blocks(block_traces):
            traces = np.arange(written, written + len(block))
            if matched:
                headers = matched.of(traces)
            else:
                headers = headers_from_axes(source.axes[1:], source.keys, traces, length_unit)
            headers = with_sampling(headers, sampling)
            if axis_unit == "ms":
                marked_as_depth = np.isin(headers[:, COLUMN["trid"]], (DEPTH_TRACE, SU_DEPTH_TRACE))
                headers[marked_as_depth, COLUMN["trid"]] = LIVE_TRACE
            is_gap = np.isnan(block)
            tape.write(trace_records(headers, np.where(is_gap, 0, block)))
            written += len(block)
            gaps += int(is_gap.sum())
            scaled_start |= start_needs_scalar(headers)
    if gaps:
        warn(f"{gaps} samples were NaN and are written as zero")
    _warn_of_other_readers(source.axes[0], sampling, scaled_start)


def _length_unit(source: TraceSource, matched: MatchedHeaders | None) -> str:
    """Given headers are kept as they are, so their unit is the file's."""
    if not matched or not (stated := matched.table.keys.get("length_unit")):
        return file_length_unit(source.axes, source.keys)
    unit = metres_or_feet(stated)
    if not math.isclose(unit_factor(stated, unit, matched.called), 1, rel_tol=_SAME_UNIT):
        raise QscatterError(f"{matched.called} has length_unit={stated}, and SEG-Y holds only metres or feet")
    return unit


def _corrections(lines: list[str], axis_unit: str) -> list[str]:
    """The cards that keep a text from misleading a reader about the file that it goes into."""
    text = "".join(line[:CARD_WIDTH].ljust(CARD_WIDTH) for line in lines)
    cards = []
    clues = vertical_clues(text)
    has_depth_interval = any(unit != "ms" for _, unit in clues.intervals)
    speaks_of_depth = "depth" in clues.declared | clues.described or clues.hints_at_depth or has_depth_interval
    if clues.own_unit != axis_unit and (axis_unit != "ms" or clues.own_unit or speaks_of_depth):
        cards.append(axis_card(axis_unit))
    stated = stated_bytes(text)
    is_stale = any(stated[key] and STANDARD_BYTES[key] not in stated[key] for key in STANDARD_BYTES)
    if is_stale and "byte" in text.lower():
        cards.append(_WORDS_CARD)
    return cards


def _text_lines(source: TraceSource, text: str | None, axis_unit: str) -> list[str]:
    if text is None:
        lines = [f"Written by qscatter {__version__}", *map(str, source.axes), _WORDS_CARD]
        return lines if axis_unit == "ms" else [*lines, axis_card(axis_unit)]
    lines = [_without_card_number(line) for line in text.splitlines()][:FREE_CARDS]
    cards = _corrections(lines, axis_unit)
    # They follow the text, in the place of its last blank cards or, if it has none, of its last ones.
    while lines and not lines[-1].strip():
        lines.pop()
    while len(lines) + len(cards) > FREE_CARDS:
        blanks = [number for number, line in enumerate(lines) if not line.strip()]
        if not blanks:
            warn(
                f"the text header is full, and its line {lines[-1].strip()!r} gives way to one that describes the file"
            )
        lines.pop(blanks[-1] if blanks else -1)
    return lines + cards


def _without_card_number(line: str) -> str:
    """A line that was read from a text header starts as in "C12 ", and the writer numbers it afresh."""
    if line.startswith("C") and line[1:3].strip().isdigit():
        return line[4:]
    return line


def _warn_of_other_readers(time: Axis, sampling: Sampling, scaled_start: bool) -> None:
    unsigned_fields = (("sample interval", sampling.interval, "resample"), ("sample count", sampling.samples, "window"))
    for what, value, remedy in unsigned_fields:
        if value > LARGEST_SIGNED:
            warn(
                f"the {what} is stored as {value}, and other readers may take a value above "
                f"{LARGEST_SIGNED} as negative: {remedy} the data for them"
            )
    if scaled_start:
        start = f"{time.o:g} {time.unit}".strip()
        warn(f"the start time {start} needs the scalar at byte 215, and other readers that ignore it will misread it")
