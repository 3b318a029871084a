"""Traces and trace headers of a SEG-Y or SU file, read in blocks."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.segy import ibm
from qscatter.files.segy.header_words import HeaderWords, find_words
from qscatter.files.segy.keys import COLUMN, DEAD_TRACE, apply_scalar, header_table, time_scalars
from qscatter.files.segy.layout import FORMATS, IBM, IEEE, Layout
from qscatter.files.segy.su_words import F1, as_decimals, su_words
from qscatter.files.segy.vertical import vertical_of
from qscatter.files.segy.words import HeaderSample, StatedWords, Word
from qscatter.signal.axes import Array, Axis

SAMPLE_SLACK = 0.01  # of a sample interval; times that are closer than this coincide

_BLOCK_BYTES = 1 << 23
_LEAST_TRACE_COST = 1024  # bytes; the unpacked header of even the shortest trace takes some hundreds
_LATEST_START = 10  # trace lengths after the earliest start; a later one is taken for a fault in the headers

# The check of the kind of float: how many traces it reads, and how many distinct samples let it doubt each kind.
_CHECKED_TRACES = 50
_ENOUGH_TO_DOUBT_IBM = 100
_ENOUGH_TO_DOUBT_IEEE = 500
_IEEE_UNNORMALISED_SHARE = (0.02, 0.2)  # wide limits around one in sixteen


@dataclass(frozen=True)
class Overrides:
    """What the user knows better than the file's headers."""

    words: StatedWords = field(default_factory=StatedWords)
    interval: float | None = None  # s, or the unit of depth
    delay: float | None = None  # likewise
    domain: str | None = None
    depth_unit: str | None = None
    samples: int | None = None
    format: int | None = None
    endian: str | None = None
    partial: bool = False


@dataclass(frozen=True)
class Scan:
    """One value a trace of what places it: line numbers, ensemble, offset, start (s, or depth) and map position."""

    iline: Array
    xline: Array
    cdp: Array
    offset: Array
    delay: Array
    x: Array
    y: Array
    intervals: set[int]  # microseconds: every sample interval that a live trace states


def _map_position(headers: Array, direction: str) -> Array:
    """Each trace's "x" or "y": that of its bin, else the midpoint of source and receiver, else the source's."""

    def column(key: str) -> Array:
        return headers[:, COLUMN[key]]

    has_bin = (column("cdpx") != 0) | (column("cdpy") != 0)
    has_receiver = (column("gx") != 0) | (column("gy") != 0)
    source = column("s" + direction).astype(float)
    midpoint = np.where(has_receiver, (source + column("g" + direction)) / 2, source)
    return apply_scalar(np.where(has_bin, column("cdp" + direction), midpoint), column("scalco"))


class SegyReader:
    """`placing` says that the traces will be placed by their headers, so that a doubt about those is an error."""

    def __init__(self, path: str, layout: Layout, overrides: Overrides, *, placing: bool) -> None:
        self.path = path
        self.layout = layout
        self.placing = placing
        self.block_traces = max(1, _BLOCK_BYTES // max(layout.trace_bytes, _LEAST_TRACE_COST))
        self.sample = HeaderSample(path, layout)
        self._stated = overrides.words
        self._su = su_words(self.sample)
        self.vertical = vertical_of(self.sample, self._su, overrides.domain, overrides.depth_unit, overrides.interval)

    @cached_property
    def words(self) -> HeaderWords:
        return find_words(self.sample, self._stated, self._su, needed=self.placing)

    def records(self, traces: Array) -> Array:
        """The raw bytes of the given traces, one a row."""
        trace_bytes = self.layout.trace_bytes
        raw = np.empty((len(traces), trace_bytes), np.uint8)
        if not len(traces):
            return raw
        # Each run of consecutive traces takes one read.
        breaks = np.flatnonzero(np.diff(traces) != 1) + 1
        with Path(self.path).open("rb", buffering=0) as file:
            for run in np.split(np.arange(len(traces)), breaks):
                target = raw[run[0] : run[-1] + 1]
                place = self.layout.start + int(traces[run[0]]) * trace_bytes
                if os.preadv(file.fileno(), [target.data], place) < target.nbytes:
                    raise QscatterError(f"{self.path} was truncated while it was being read")
        return raw

    def headers(self, records: Array) -> Array:
        """Rows of the 91 header fields. A key read from other bytes goes into its standard field."""
        table = header_table(records, self.layout.order)
        self.words.standardize(table, records, self.layout.order)
        return table

    def _stored_samples(self, records: Array) -> Array:
        return records[:, self.layout.header_bytes :].view(self.layout.order + FORMATS[self.layout.format])

    def samples(self, records: Array) -> Array:
        """Samples as 32-bit floats. Traces marked dead come back as zeros."""
        stored = self._stored_samples(records)
        values = ibm.ibm_to_ieee(stored) if self.layout.format == IBM else stored.astype(np.float32)
        dead = Word.standard("trid").read(records, self.layout.order) == DEAD_TRACE
        values[dead] = 0
        return values

    def check_format(self) -> None:
        """Warn when the samples look like the other kind of float.

        An IBM float is normalised, so the first hexadecimal digit of its fraction is never zero. In IEEE floats
        those four bits are zero about one time in sixteen.
        """
        if self.layout.format not in (IBM, IEEE):
            return
        spread = np.linspace(0, self.layout.traces - 1, min(_CHECKED_TRACES, self.block_traces))
        records = self.records(np.unique(spread.astype(int)))
        words = self._stored_samples(records).view(self.layout.order + "u4")
        words = np.unique(words[(words & ibm.FRACTION_MASK) != 0])
        unnormalised = np.count_nonzero((words & ibm.LEADING_DIGIT_MASK) == 0)
        if self.layout.format == IBM and len(words) > _ENOUGH_TO_DOUBT_IBM:
            least, most = _IEEE_UNNORMALISED_SHARE
            if least < unnormalised / len(words) < most:
                warn(f"{self.path} says IBM floats but its samples look like IEEE ones: if so, give format=5")
        if self.layout.format == IEEE and len(words) > _ENOUGH_TO_DOUBT_IEEE:
            # IEEE values within a narrow range, such as velocities, may all avoid zero in those bits.
            exponents = words & ibm.EXPONENT_MASK
            if not unnormalised and np.ptp(exponents):
                warn(f"{self.path} says IEEE floats but its samples look like IBM ones: if so, give format=1")

    def _starts(self, records: Array, headers: Array) -> Array:
        """The time or depth of each trace's first sample."""
        delays = apply_scalar(headers[:, COLUMN["delrt"]].astype(float), time_scalars(headers))
        starts = delays / self.vertical.delay_units
        if self.vertical.su_interval:
            f1 = as_decimals(F1.read(records, self.layout.order))
            return np.where(f1 != 0, f1, starts)
        return starts

    def scan(self) -> Scan:
        """Read every trace header once. Coordinates that are angles give no map position."""
        count = self.layout.traces
        keys = {key: np.empty(count, np.int32) for key in ("iline", "xline", "cdp", "offset")}
        delay = np.empty(count)
        x = np.zeros(count)
        y = np.zeros(count)
        intervals: set[int] = set()
        for first in range(0, count, self.block_traces):
            rows = slice(first, min(first + self.block_traces, count))
            records = self.records(np.arange(rows.start, rows.stop))
            headers = self.headers(records)
            delay[rows] = self._starts(records, headers)
            del records  # before the next block is read
            for key, values in keys.items():
                values[rows] = headers[:, COLUMN[key]]
            if not self.words.angle_unit:
                x[rows] = _map_position(headers, "x")
                y[rows] = _map_position(headers, "y")
            live = headers[:, COLUMN["trid"]] != DEAD_TRACE
            intervals.update(np.unique(headers[live, COLUMN["dt"]]).tolist())
        return Scan(**keys, delay=delay, x=x, y=y, intervals=intervals - {0})

    def sampled_interval(self) -> float:
        """The sample interval by a sample of the headers, so that a file without one is refused at once."""
        stated = header_table(self.sample.records, self.layout.order)[:, COLUMN["dt"]]
        return self._agreed_interval(set(stated.tolist()) - {0})

    def _agreed_interval(self, intervals: set[int]) -> float:
        """The sample interval in the unit of axis 1, if the file header and these of the traces agree."""
        if self.vertical.su_interval:
            return self.vertical.su_interval
        stated = self.layout.interval
        # Revision 2 may state a fraction of a microsecond, which a trace header cannot.
        candidates: set[float] = {value for value in intervals if not abs(value - stated) < 1}
        if stated:
            candidates.add(stated)
        unit = "seconds" if self.vertical.unit == "s" else self.vertical.unit
        if len(candidates) != 1 or not min(candidates) > 0:
            raise QscatterError(
                f"{self.path} has no single sample interval: the file header says {stated:g} and "
                f"the trace headers {sorted(intervals)[:5] or 0}; give dt= in {unit}"
            )
        return candidates.pop() / self.vertical.interval_units

    def time_axis(self, scan: Scan, interval: float | None = None, delay: float | None = None) -> tuple[Axis, Array]:
        """An axis that spans every trace, and the sample of it at which each trace starts."""
        if interval is None:
            interval = self._agreed_interval(scan.intervals)
        unit = self.vertical.unit
        delays = scan.delay if delay is None else np.full(self.layout.traces, delay)
        lags = (delays - delays.min()) / interval  # samples
        starts = np.rint(lags).astype(np.int32)
        if np.abs(lags - starts).max() > SAMPLE_SLACK or starts.max() > _LATEST_START * self.layout.samples:
            raise QscatterError(
                f"the traces of {self.path} have starts from {delays.min():g} to {delays.max():g} {unit} that fit "
                f"no common axis of {interval:g} {unit}: give delay= to overrule their headers"
            )
        count = self.layout.samples + int(starts.max())
        return Axis(count, o=float(delays.min()), d=interval, label=self.vertical.label, unit=unit), starts
