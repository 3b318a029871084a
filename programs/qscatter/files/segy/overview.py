"""What a SEG-Y or SU file holds, seen without loading it."""

import math
import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.segy import file_fields as fields
from qscatter.files.segy.header_words import BIN, SOURCE
from qscatter.files.segy.keys import COLUMN, FIRST_BYTE, WIDTHS, header_table
from qscatter.files.segy.layout import (
    FILE_HEADER_BYTES,
    FORMAT_NAMES,
    TEXT_BYTES,
    Layout,
    as_cards,
    decode_text,
    plain_text,
    read_layout,
)
from qscatter.files.segy.reader import Overrides, SegyReader
from qscatter.files.segy.survey_grid import axis_through
from qscatter.files.segy.words import STANDARD_BYTES, Word, read_headers, spread_traces
from qscatter.signal.axes import Array

_MOST_READ = 1 << 15  # trace headers, unless every one is asked for
_MOST_NODES_PER_TRACE = 10  # of a grid that is worth proposing
_BLOCK_TRACES = 8192
_BINARY_FACTS = {
    "sample interval (3217)": fields.INTERVAL,
    "samples in a trace (3221)": fields.SAMPLES,
    "sample format (3225)": fields.FORMAT,
    "fold (3227)": fields.FOLD,
    "sorting code (3229)": fields.SORTING,
    "unit of length (3255)": fields.MEASUREMENT_SYSTEM,
    "revision (3501)": fields.MAJOR_REVISION,
    "minor revision (3502)": fields.MINOR_REVISION,
    "extended text headers (3505)": fields.EXTENDED_TEXT_HEADERS,
}
_MEANINGS = {fields.FORMAT: FORMAT_NAMES, fields.MEASUREMENT_SYSTEM: {fields.METRES: "metres", fields.FEET: "feet"}}
_ROLES = {"iline": "inline", "xline": "crossline", "cdp": "CDP", "offset": "offset", "cdpx": "X", "cdpy": "Y"}


@dataclass(frozen=True, repr=False)
class Overview:
    """What `scan_segy` finds. As text, it is the report of `sfscansegy`."""

    text: str
    facts: dict[str, str]
    ranges: dict[str, tuple[int, int]]
    words: dict[str, tuple[int, str, float, float]]
    problems: list[str]
    command: str

    def __repr__(self) -> str:
        ranges = []
        for key, (least, greatest) in self.ranges.items():
            last_byte = FIRST_BYTE[key] + WIDTHS[key] - 1
            ranges.append(f"{FIRST_BYTE[key]:3}-{last_byte:<3} {key:8}{least} to {greatest}")
        words = [
            f"{_ROLES[key]:10}byte {byte:3} {kind:7}{least:.10g} to {greatest:.10g}"
            for key, (byte, kind, least, greatest) in self.words.items()
        ]
        sections = {
            "Text header": self.text.rstrip().splitlines(),
            "File": [f"{name}: {value}" for name, value in self.facts.items()],
            "Trace header words that vary, as stored": ranges,
            "Line numbers and coordinates": words,
            "Problems": self.problems,
            "To read it": [self.command] if self.command else [],
        }
        shown = [[title, *(f"  {line}" for line in lines)] for title, lines in sections.items() if lines]
        return "\n\n".join("\n".join(plain_text(line).rstrip() for line in lines) for lines in shown)


def _binary_facts(head: bytes, order: str | None) -> dict[str, str]:
    if len(head) < FILE_HEADER_BYTES:
        return {}
    order = order or ("<" if fields.FORMAT.read(head, "<") in FORMAT_NAMES else ">")
    facts = {}
    for name, field in _BINARY_FACTS.items():
        value = field.read(head, order)
        meaning = _MEANINGS.get(field, {}).get(value)
        facts[name] = f"{value}, {meaning}" if meaning else str(value)
    return facts


class _Extremes:
    """The least and the greatest value of each column of the blocks added."""

    def __init__(self, columns: int) -> None:
        self.least = np.full(columns, np.inf)
        self.greatest = np.full(columns, -np.inf)

    def add(self, rows: Array) -> None:
        self.least = np.minimum(self.least, rows.min(axis=0))
        self.greatest = np.maximum(self.greatest, rows.max(axis=0))


class _Look:
    """Gathers the findings, and the parameters that the file needs, going on past whatever would stop its reading."""

    def __init__(self, path: str, overrides: Overrides) -> None:
        self._path = path
        self._overrides = overrides
        self.problems: list[str] = []
        stated = {"ns": overrides.samples, "format": overrides.format, "endian": overrides.endian}
        self.options = {key: str(value) for key, value in stated.items() if value}

    def layout(self) -> Layout | None:
        stated = self._overrides
        try:
            return read_layout(self._path, stated.endian, stated.format, stated.samples)
        except QscatterError as refusal:
            self.problems.append(str(refusal))
        try:
            layout = read_layout(self._path, stated.endian, stated.format, stated.samples, partial=True)
        except QscatterError:
            return None
        self.options["partial"] = "y"
        return layout

    def reader(self, layout: Layout) -> SegyReader | None:
        """One that places traces if the headers allow it, and else one that keeps them in file order."""
        for placing in (True, False):
            try:
                reader = SegyReader(self._path, layout, self._overrides, placing=placing)
                reader.headers(reader.sample.records[:1])  # This settles its words.
                return reader
            except QscatterError as refusal:
                if str(refusal) not in self.problems:
                    self.problems.append(str(refusal))
        return None

    def axis(self, reader: SegyReader) -> str:
        try:
            interval = reader.sampled_interval()
        except QscatterError as refusal:
            self.problems.append(str(refusal))
            self.options["dt"] = "INTERVAL"
            return f"{reader.vertical.label}, at an unknown interval"
        return f"{reader.vertical.label}, every {interval:g} {reader.vertical.unit}"

    def command(self) -> str:
        options = [f"{key}={value}" for key, value in self.options.items()]
        if "grid" not in self.options:
            options.append("tfile=" + shlex.quote(Path(self._path).stem + "_headers.rsf"))
        output = shlex.quote(Path(self._path).stem + ".rsf")
        return " ".join(["sffromsegy", f"tape={shlex.quote(self._path)}", *options, ">", output])


def _placing_words(reader: SegyReader) -> dict[str, Word]:
    words = {key: reader.words.numbers[key] for key in ("iline", "xline") if key in reader.words.numbers}
    words["cdp"] = Word.standard("cdp")
    words["offset"] = reader.words.numbers["offset"]
    if pair := reader.words.pairs.get(BIN) or reader.words.pairs.get(SOURCE):
        words |= {"cdpx": pair.x, "cdpy": pair.y}
    return words


def _placing_values(reader: SegyReader, records: Array, keys: list[str]) -> Array:
    """A column for each of the keys, with the coordinates scaled."""
    headers = reader.headers(records)
    columns = {key: headers[:, COLUMN[key]].astype(float) for key in keys}
    if pair := reader.words.pairs.get(BIN) or reader.words.pairs.get(SOURCE):
        scalars = Word.standard("scalco").read(records, reader.layout.order)
        columns["cdpx"], columns["cdpy"] = pair.read(records, reader.layout.order, scalars).T
    return np.column_stack(list(columns.values()))


def _grid_options(words: dict[str, Word], headers: Array, traces: int) -> dict[str, str]:
    """grid=y and the places of its words, if line numbers or CDPs give each trace a node on a well filled grid."""
    lines = ["iline", "xline"]
    if not np.ptp(headers[:, [COLUMN[key] for key in lines]], axis=0).any():
        lines = ["cdp"]
    places = headers[:, [COLUMN[key] for key in lines]]
    nodes = np.column_stack([places, headers[:, COLUMN["offset"]]])
    if not np.ptp(places, axis=0).any() or len(np.unique(nodes, axis=0)) < len(nodes):
        return {}
    is_stack = len(np.unique(places, axis=0)) == len(places)
    node_count = math.prod(axis_through(values, "").n for values in (places if is_stack else nodes).T)
    if node_count > _MOST_NODES_PER_TRACE * traces:
        return {}
    options = {"grid": "y"}
    if lines != ["cdp"] and any(words[key].byte != STANDARD_BYTES[key] for key in lines):
        options |= {key: str(words[key].byte) for key in lines}
    return options


class _Ranges(NamedTuple):
    stored: dict[str, tuple[int, int]]
    placing: dict[str, tuple[int, str, float, float]]


def _ranges(path: str, layout: Layout, traces: Array, reader: SegyReader | None) -> _Ranges:
    """Those of the fields that vary, and of the words that place traces and are not empty."""
    words = _placing_words(reader) if reader else {}
    stored = _Extremes(len(COLUMN))
    placing = _Extremes(len(words))
    for first in range(0, len(traces), _BLOCK_TRACES):
        records = read_headers(path, layout, traces[first : first + _BLOCK_TRACES])
        stored.add(header_table(records, layout.order))
        if reader:
            placing.add(_placing_values(reader, records, list(words)))
    ranges = _Ranges(stored={}, placing={})
    for key, least, greatest in zip(COLUMN, stored.least, stored.greatest, strict=True):
        if least < greatest:
            ranges.stored[key] = (int(least), int(greatest))
    for (key, word), least, greatest in zip(words.items(), placing.least, placing.greatest, strict=True):
        if least or greatest:
            ranges.placing[key] = (word.byte, word.type, float(least), float(greatest))
    return ranges


def overview_of(path: str, overrides: Overrides, every: bool) -> Overview:
    """Only a file that cannot be opened is an error."""
    look = _Look(path, overrides)
    layout = look.layout()
    with Path(path).open("rb") as file:
        head = file.read(FILE_HEADER_BYTES)
    if layout.is_su if layout else path.lower().endswith(".su"):
        head = b""
    facts = {"bytes": str(Path(path).stat().st_size), **_binary_facts(head, layout.order if layout else None)}
    text = as_cards(decode_text(head[:TEXT_BYTES]))
    if not layout:
        return Overview(text=text, facts=facts, ranges={}, words={}, problems=look.problems, command="")

    traces = spread_traces(layout.traces, layout.traces if every else _MOST_READ)
    facts["kind"] = f"{'SU' if layout.is_su else 'SEG-Y'}, {'big' if layout.order == '>' else 'little'}-endian"
    facts["traces"] = f"{layout.traces}, of {layout.samples} samples ({FORMAT_NAMES[layout.format]})"
    if len(traces) < layout.traces:
        facts["headers read"] = f"{len(traces)}, from all along the file; every=y reads them all"
    reader = look.reader(layout)
    ranges = _ranges(path, layout, traces, reader)
    if reader:
        if not overrides.format:
            reader.check_format()
        facts["axis 1"] = look.axis(reader)
        if "cdpx" in ranges.placing:
            facts["coordinates in"] = reader.words.angle_unit or layout.length_unit
        if reader.placing:
            headers = reader.headers(reader.sample.records)
            look.options |= _grid_options(_placing_words(reader), headers, layout.traces)
    return Overview(text, facts, ranges.stored, ranges.placing, problems=look.problems, command=look.command())
