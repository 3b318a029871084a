"""A word at any place in a trace header, a sample of headers to judge it by, and the weighing of what they show."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.evidence import Reading, Value, best_supported, choose
from qscatter.files.segy.ibm import ibm_to_ieee
from qscatter.files.segy.keys import DEAD_TRACE, FIRST_BYTE, HEADER_BYTES, WIDTHS
from qscatter.files.segy.layout import IBM, IEEE, Layout
from qscatter.signal.axes import Array

# The types of word, and how NumPy holds each. A swapped one is an int32 in the other byte order than its file's.
TYPES = {"int16": "i2", "uint16": "u2", "int32": "i4", "swapped": "i4", "ieee": "f4", "ibm": "u4", "double": "f8"}
FLOAT_TYPES = {"ieee": IEEE, "ibm": IBM}  # with the sample format of the same kind
STANDARD_BYTES = {key: FIRST_BYTE[key] for key in ("iline", "xline", "offset", "cdpx", "cdpy")}
LAST_KEY_BYTE = HEADER_BYTES - 1

_SCALARS = (1, 10, 100, 1000, 10000)
_JUDGED_TRACES = 4096
_RUN = 64  # consecutive traces, which show how a word steps from one to the next


class Word(NamedTuple):
    byte: int  # the first, counted from 1
    type: str = "int32"

    @classmethod
    def standard(cls, key: str) -> "Word":
        return cls(FIRST_BYTE[key], f"int{8 * WIDTHS[key]}")

    @property
    def last_byte(self) -> int:
        return self.byte + int(TYPES[self.type][1]) - 1

    def overlaps(self, other: "Word") -> bool:
        return self.byte <= other.last_byte and other.byte <= self.last_byte

    def read(self, records: Array, order: str) -> Array:
        """Its value in each row of bytes. A float that is no number counts as an empty word."""
        stored = records[:, self.byte - 1 : self.last_byte].copy().view(order + TYPES[self.type])
        if self.type == "swapped":
            stored = stored.byteswap()
        if self.type == "ibm":
            stored = ibm_to_ieee(stored)
        values: Array = np.where(np.isfinite(stored), stored, 0).ravel().astype(float)
        return values

    def __str__(self) -> str:
        return f"{self.byte} ({self.type})"


@dataclass(frozen=True)
class StatedWords:
    """What the user says of the trace headers. The keys are those of STANDARD_BYTES."""

    bytes: Mapping[str, int] = field(default_factory=dict)
    types: Mapping[str, str] = field(default_factory=dict)
    scalco: int | None = None
    counit: int | None = None

    def __post_init__(self) -> None:
        if self.scalco is not None and abs(self.scalco) not in _SCALARS:
            raise QscatterError(f"scalco={self.scalco} must be 1, 10, 100, 1000 or 10000, and negative to divide")
        for key, kind in self.types.items():
            if key not in STANDARD_BYTES or kind not in TYPES:
                raise QscatterError(
                    f"types= cannot take {key}:{kind}; the words are {', '.join(STANDARD_BYTES)}, "
                    f"and the types {', '.join(TYPES)}"
                )
            if Word(self.byte(key), kind).last_byte > HEADER_BYTES:
                raise QscatterError(f"{key}={self.byte(key)} leaves no room in a trace header for types={key}:{kind}")

    def byte(self, key: str) -> int:
        return self.bytes.get(key, STANDARD_BYTES[key])

    def names(self, *keys: str) -> bool:
        return any(key in self.bytes or key in self.types for key in keys)


def spread_traces(count: int, most: int) -> Array:
    """Every trace, or `most` of them in runs from the first trace to the last."""
    if count <= most:
        return np.arange(count)
    firsts = np.linspace(0, count - _RUN, most // _RUN).astype(np.int64)
    return (firsts[:, None] + np.arange(_RUN)).ravel()


def read_headers(path: str, layout: Layout, traces: Array) -> Array:
    """The bytes of the given traces' headers, one a row."""
    places = (layout.start + traces * layout.trace_bytes).tolist()
    with Path(path).open("rb", buffering=0) as file:
        raw = b"".join(os.pread(file.fileno(), HEADER_BYTES, place) for place in places)
    if len(raw) < len(traces) * HEADER_BYTES:
        raise QscatterError(f"{path} was truncated while it was being read")
    return np.frombuffer(raw, np.uint8).reshape(-1, HEADER_BYTES)


class HeaderSample:
    """The headers of live traces from all along a file."""

    def __init__(self, path: str, layout: Layout) -> None:
        self.path = path
        self.layout = layout
        self.records = read_headers(path, layout, spread_traces(layout.traces, _JUDGED_TRACES))
        live = self.field("trid") != DEAD_TRACE
        if live.any():
            self.records = self.records[live]

    def values(self, word: Word) -> Array:
        return word.read(self.records, self.layout.order)

    def is_filled(self, word: Word) -> Array:
        """For each trace, whether any of the word's bytes is set."""
        return np.asarray(self.records[:, word.byte - 1 : word.last_byte].any(axis=1))

    def field(self, key: str) -> Array:
        return self.values(Word.standard(key))

    def halves(self, byte: int) -> tuple[Array, Array]:
        """The more and the less significant two bytes of a four-byte word, without sign."""
        whole = self.values(Word(byte)).astype(np.int64)
        return (whole >> 16) & 0xFFFF, whole & 0xFFFF


@dataclass(frozen=True)
class Candidate(Reading[Value]):
    """A reading of header words. They have no names or units, so it lists its own reasons, each with a weight."""

    reasons: Mapping[str, int] = field(default_factory=dict)

    @property
    def support(self) -> int:
        return sum(self.reasons.values())

    @property
    def grounds(self) -> str:
        weightiest = sorted(self.reasons, key=lambda reason: -self.reasons[reason])
        return " and ".join(weightiest[:2]) or "the values"


def settle(
    candidates: Sequence[Candidate[Value]],
    *,
    source: str,
    what: str,
    remedy: str,
    usual: Value,
    same: Callable[[Value, Value], bool],
    needed: bool,
) -> Value:
    """`choose`, with the `usual` reading where none is possible. A doubt is an error only if the word is `needed`."""
    if not best_supported(candidates):
        return usual
    try:
        return choose(candidates, source=source, what=what, remedy=remedy, same=same, usual=usual)
    except QscatterError as doubt:
        if needed:
            raise
        warn(str(doubt))
        return usual
