"""The chosen traces and times of a SEG-Y file, in file order or as a cube, block by block."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.segy import survey_grid as grid
from qscatter.files.segy.keys import COLUMN, DEAD_TRACE
from qscatter.files.segy.layout import read_layout
from qscatter.files.segy.pairing import check_common
from qscatter.files.segy.reader import SAMPLE_SLACK, Overrides, Scan, SegyReader
from qscatter.files.segy.trace_headers import headers_from_axes
from qscatter.signal.axes import Array, Axis

_INTERVAL_SLACK = 1e-6  # relative difference within which two vintages have one sample interval
_TIME_DECIMALS = 12  # of a second; rounding to these removes the error of adding up intervals
_MOST_OFFSET_BINS = 20  # for each trace; more than this means that the offsets lie on no regular axis


@dataclass(frozen=True)
class Selection:
    """What to keep and how to arrange it. Limits are inclusive, and `times` are in s, or the unit of depth."""

    grid: bool = False
    common: str | None = None  # another vintage
    inlines: tuple[float, float] | None = None
    crosslines: tuple[float, float] | None = None
    times: tuple[float, float] | None = None
    offset_step: int | None = None
    check_positions: bool = True  # against those of the other vintage


class Block(NamedTuple):
    """Consecutive nodes of the result, which of them have a trace, and the raw bytes of those traces."""

    nodes: Array
    present: Array
    records: Array


class Survey:
    """Scans the trace headers once, to settle the axes and keys of the result and the trace at each of its nodes."""

    def __init__(self, path: str, selection: Selection, overrides: Overrides) -> None:
        self.path = path
        self._selection = selection
        self._overrides = overrides
        self._tape = self._open(path)
        if overrides.interval is None:
            self._tape.sampled_interval()
        if not overrides.format:
            self._tape.check_format()
        scan = self._tape.scan()
        recorded, starts = self._tape.time_axis(scan, overrides.interval, overrides.delay)

        other_scan = None
        other_time = None
        if selection.common:
            other = self._open(selection.common)
            other_scan = other.scan()
            other_time, _ = other.time_axis(other_scan, overrides.interval)
            if selection.check_positions:
                units = (self._tape.layout.length_unit, other.layout.length_unit)
                check_common(scan, other_scan, (path, selection.common), units)

        self._time = _kept_times(recorded, selection.times, other_time)
        # The sample of the kept axis at which each trace starts; negative where its top is cut off.
        self._starts = starts - round((self._time.o - recorded.o) / self._time.d)
        self._block_nodes = max(1, self._tape.block_traces * self._tape.layout.samples // recorded.n)

        self.text = self._tape.layout.text_lines
        self.keys = {"length_unit": self._tape.layout.length_unit}
        chosen = self._kept_traces(scan)
        if selection.grid or selection.common:
            self._axes, self._trace_at_node = self._cube(scan, chosen, other_scan)
        else:
            self._axes = [Axis(len(chosen), label="Trace")]
            self._trace_at_node = chosen
        self.keys |= grid.position_keys(scan, chosen, gridded=bool(selection.grid or selection.common), name=path)

    @property
    def trace_axes(self) -> list[Axis]:
        return [self._time, *self._axes]

    @property
    def header_axes(self) -> list[Axis]:
        return [Axis(len(COLUMN)), *self._axes]

    @property
    def block_count(self) -> int:
        return math.ceil(len(self._trace_at_node) / self._block_nodes)

    def blocks(self) -> Iterator[Block]:
        count = len(self._trace_at_node)
        for first in range(0, count, self._block_nodes):
            nodes = np.arange(first, min(first + self._block_nodes, count))
            traces = self._trace_at_node[nodes]
            present = traces >= 0
            yield Block(nodes, present, self._tape.records(traces[present]))

    def samples(self, block: Block) -> Array:
        """A block's traces as (node, time), each moved to its own start time."""
        samples = np.zeros((len(block.nodes), self._time.n), np.float32)
        rows = np.flatnonzero(block.present)
        starts = self._starts[self._trace_at_node[block.nodes[rows]]]
        distinct = np.unique(starts).tolist()
        for start in distinct:
            first = max(start, 0)
            stop = min(start + self._tape.layout.samples, self._time.n)
            if first >= stop:
                continue
            # Where all traces start together, a slice spares a copy of their bytes.
            alike = starts == start if len(distinct) > 1 else slice(None)
            recorded = self._tape.samples(block.records[alike])
            samples[rows[alike], first:stop] = recorded[:, first - start : stop - start]
        return samples

    def headers(self, block: Block) -> Array:
        """A block's trace headers as (node, field). A node with no trace gets that of a dead trace at its place."""
        if block.present.all():
            return self._tape.headers(block.records)
        headers = headers_from_axes(self._axes, self.keys, block.nodes)
        headers[:, COLUMN["trid"]] = DEAD_TRACE
        headers[block.present] = self._tape.headers(block.records)
        return headers

    def _open(self, path: str) -> SegyReader:
        """Another vintage shares what the user says of the words and of axis 1, but has a layout of its own."""
        overrides = self._overrides
        if path == self.path:
            layout = read_layout(path, overrides.endian, overrides.format, overrides.samples, overrides.partial)
        else:
            layout = read_layout(path, partial=overrides.partial)
        kept = self._selection
        placing = any([kept.grid, kept.common, kept.inlines, kept.crosslines])
        return SegyReader(path, layout, overrides, placing=placing)

    def _kept_traces(self, scan: Scan) -> Array:
        kept = np.ones(len(scan.cdp), bool)
        for label, lines in grid.line_keys(scan).items():
            limits = self._selection.inlines if label == grid.INLINE else self._selection.crosslines
            if not limits:
                continue
            first, last = sorted(limits)
            kept &= (lines >= first) & (lines <= last)
            if not kept.any():
                raise QscatterError(
                    f"no trace lies in {label.lower()}s {first:g} to {last:g}: "
                    f"{self.path} has {lines.min()} to {lines.max()}"
                )
        return np.flatnonzero(kept)

    def _line_axis(self, label: str, lines: Array, other: Scan | None) -> Axis:
        if other:
            theirs = grid.line_keys(other).get(label, np.zeros(0))
            lines = np.intersect1d(lines, theirs)
            if not len(lines):
                raise QscatterError(f"{self.path} and {self._selection.common} have no {label.lower()} in common")
        return grid.axis_through(lines, label)

    def _cube(self, scan: Scan, chosen: Array, other: Scan | None) -> tuple[list[Axis], Array]:
        """The axes after time, and the trace at each of their nodes, or -1."""
        line_keys = grid.line_keys(scan)
        axes = [self._line_axis(label, lines[chosen], other) for label, lines in line_keys.items()]
        keys = list(line_keys.values())

        # Traces that share a place and differ in offset are gathers.
        places = np.unique(np.stack([lines[chosen] for lines in keys]), axis=1).shape[1]
        if places < len(chosen) and np.ptp(scan.offset[chosen]):
            step = self._selection.offset_step or 1
            binned_offsets = np.floor(scan.offset / step + 0.5) * step
            offset_axis = grid.axis_through(binned_offsets[chosen], grid.OFFSET, self._tape.layout.length_unit)
            if offset_axis.n * places > _MOST_OFFSET_BINS * len(chosen):
                raise QscatterError(f"the offsets of {self.path} are irregular: give offsetstep= to bin them")
            keys.insert(0, binned_offsets)
            axes.insert(0, offset_axis)

        trace_at_node = grid.place_traces(keys, axes, chosen, self.path)
        if missing := np.count_nonzero(trace_at_node < 0):
            warn(f"{missing} of the {len(trace_at_node)} nodes of the grid have no trace and are zeros")
        return axes, trace_at_node


def _kept_times(time: Axis, limits: tuple[float, float] | None, other: Axis | None) -> Axis:
    """The part of a time axis that lies within the limits and within another vintage's axis."""
    earliest, latest = limits or (time.o, time.last)
    if other:
        lag = (other.o - time.o) / time.d  # samples
        same_interval = other.unit == time.unit and abs(other.d - time.d) <= _INTERVAL_SLACK * time.d
        if not same_interval or abs(lag - round(lag)) > SAMPLE_SLACK:
            raise QscatterError(f"the samples of the two vintages, ({time}) and ({other}), do not coincide")
        earliest = max(earliest, other.o)
        latest = min(latest, other.last)
    slack = SAMPLE_SLACK * time.d
    kept = time.values[(time.values > earliest - slack) & (time.values < latest + slack)]
    if not len(kept):
        raise QscatterError(f"no sample of ({time}) lies between {earliest:g} and {latest:g} {time.unit}")
    return replace(time, n=len(kept), o=round(float(kept[0]), _TIME_DECIMALS))
