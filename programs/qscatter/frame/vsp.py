"""What the VSP programs share: the levels' depths, components and picks."""

from typing import NamedTuple

import numpy as np

from qscatter.attenuation.vsp.hum import remove_hum
from qscatter.attenuation.vsp.levels import DEPTH_TOLERANCE, depth_order, earlier_with_depth, level_order, wanted_levels
from qscatter.attenuation.vsp.picking import pick_first_arrivals
from qscatter.errors import QscatterError, note, warn
from qscatter.files.levels import axis_depths, level_axis, listed_depths
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.tables.depth_headings import STATED_KINDS
from qscatter.files.tables.well_table import DepthOptions
from qscatter.files.vsp_components import MOST_COMPONENTS, component_letters, gather_levels, level_of_each_trace
from qscatter.files.vsp_headers import VspHeaders, depth_word, header_depths, source_offset
from qscatter.frame.inputs import open_trace_headers, time_axis, values_in
from qscatter.frame.parameters import choice, flag, input_file, number, numbers, text
from qscatter.frame.program import Program
from qscatter.machine import require_memory
from qscatter.signal.axes import Array, Axis, describe_grid
from qscatter.signal.gaps import filled
from qscatter.signal.units import measures, unit_factor

PICKS_HELP = "first-arrival times from sfvsppick; by default they are picked here"
WELL_HELP = "the well to take from tables that hold several"
KB_HELP = "height of the well head above sea level, for subsea depths and elevations; by default from the file"
TOP_COLUMN_HELP = "name or number of the column of the tops' depths"
TOP_KIND_HELP = "what those are, overruling the heading; tvdss counts down from sea level, and elevation up"
_BYTES_PER_SAMPLE = 60.0  # of memory that the programs need
_MOST_LISTED = 12  # bad levels in a warning


class _Levels(NamedTuple):
    records: Array  # (component, level, time)
    traces: Array  # the number in the file of one trace of each level
    depths: Array | None


def level_curve(reader: RsfReader, depths: Array, unit: str = "", unstated: float = 1.0) -> Array:
    """A file's value at each of these levels, which it must share, in any order."""
    values = reader.read_all().astype(float).ravel()
    if unit:
        values *= values_in(reader, unit, unstated)
    longest_axis = int(np.argmax([axis.n for axis in reader.axes]))
    return values[level_order(reader.name, axis_depths(reader, longest_axis), len(values), depths)]


def _reverses(first: Array, second: Array) -> bool:
    return len(first) == len(second) and np.allclose(first[::-1], second, atol=DEPTH_TOLERANCE)


def stated_offset(reader: RsfReader) -> float:
    return float(reader.keys.get("source_offset") or 0)


def _adjoins_zero(places: Array) -> bool:
    """Whether a level at zero would carry on the others, and is no mere trace without a depth."""
    others = np.unique(places[places != 0])
    return len(others) < 2 or bool(np.abs(others).min() <= np.diff(others).max())


def level_layout(reader: RsfReader) -> tuple[Array, Array | None]:
    """The number in the file of each trace, as (component, level), and the levels' depths if an axis gives them."""
    trace_numbers: Array = np.arange(reader.traces)
    if len(reader.axes) == 1:
        return trace_numbers[None], np.zeros(1)
    # Of the axes after time that have a length, the longer counts levels and the other components.
    lengths = {index: axis.n for index, axis in enumerate(reader.axes) if index and axis.n > 1} or {1: 1}
    if len(lengths) > 2 or (len(lengths) == 2 and min(lengths.values()) > MOST_COMPONENTS):
        raise QscatterError(f"a VSP is time by level (by component), and the input is {describe_grid(reader.axes)}")
    depth_axis = max(lengths, key=lambda index: lengths[index])
    if depth_axis == min(lengths):
        trace_numbers = trace_numbers.reshape(-1, lengths[depth_axis])
    else:
        trace_numbers = trace_numbers.reshape(lengths[depth_axis], -1).T
    if any(axis.label == "Component" and axis.d < 0 for axis in reader.axes):
        trace_numbers = trace_numbers[::-1]  # Components keep their numbers when their axis is reversed.
    return trace_numbers, axis_depths(reader, depth_axis)


class VspProgram(Program):
    depths: str | None = input_file("table or RSF file of the levels' depths; by default they are on axis 2")
    column: str | None = text("name or number of that table's column of depths")
    reverse: bool | None = flag("the table runs in the reverse order of the traces; by default found out", None)
    tfile: str | None = input_file("trace headers that hold the depths and the source's position")
    key: str = text("their field of depth or elevation", "gelev")
    depthkind: str | None = choice(
        "what that column or field holds; tvdss counts down from sea level, and elevation up", STATED_KINDS
    )
    kb: float | None = number(KB_HELP, unit="m")
    well: str | None = text(WELL_HELP)
    components: str | None = text(
        "the traces of a level in order, as in zxyh: z vertical, x and y horizontal, h hydrophone, - unused; "
        "by default from their codes"
    )
    hydrophone: bool = flag("take the hydrophone in place of the geophones")
    offset: float | None = number(
        "distance from the well head to the source; by default from the headers, else 0", None, "m", least=0
    )
    dehum: bool = flag("remove mains hum, near 50 or 60 Hz and its harmonics, if there is any", True)
    zmin: float | None = number("leave out the levels above this depth", unit="axis 2")
    zmax: float | None = number("leave out the levels below this depth", unit="axis 2")
    kill: tuple[float, ...] = numbers("depths of further levels to leave out", (), "axis 2")
    fill: float | None = number("value for bad levels in curves, in place of NaN")

    def load(self, picks: str | None = None) -> Array:
        """The records, as (component, level, time). Sets `time`, `levels` (their depths) and `source_offset`."""
        reader = self.input
        self.time, self.seconds = time_axis(reader)
        needed = _BYTES_PER_SAMPLE * reader.samples * reader.traces
        require_memory(needed, "this VSP", "window it in time, or split its levels")
        traces = reader.read_all().astype(np.float32, copy=False).reshape(-1, self.time.n)
        traces = self.correlated_traces(traces)
        trace_numbers, depths = level_layout(reader)
        self.source_offset = stated_offset(reader)
        headers = self._trace_headers(self.tfile) if self.tfile else None
        if headers and not self.depths:
            records, level_traces, depths = self._by_headers(traces, trace_numbers, headers)
        else:
            if self.depths:
                depths = self._listed_depths(self.depths)
            records, level_traces, depths = self._by_list(traces, trace_numbers, depths, headers)
        if picks:
            with self.open(picks) as picked:
                self.source_offset = self.source_offset or stated_offset(picked)
                if depths is None:
                    depths = axis_depths(picked, 0)
        if depths is None:
            raise QscatterError("the depths are missing: give axis 2 a unit of length, or give depths= or tfile=")
        depth_order(depths, records.shape[1])
        if self.offset is not None:
            self.source_offset = self.offset
        elif headers:
            self.source_offset = source_offset(headers.of(level_traces), depths) or self.source_offset
        self.levels = depths
        self._arrivals: Array | None = None
        return records

    def correlated_traces(self, traces: Array) -> Array:
        """The traces as they are picked. A program that correlates them with a sweep does so here."""
        return traces

    def cleaned(self, records: Array) -> Array:
        """The records less their hum, unless the user keeps it."""
        if not self.dehum:
            return records
        return remove_hum(records, self.time)

    def _listed_depths(self, path: str) -> Array:
        source = self.open(path) if path.lower().endswith(".rsf") else path
        depths = listed_depths(source, DepthOptions(self.column, self.depthkind, self.kb), self.well)
        if self.reverse:
            return depths[::-1]
        return depths

    def _trace_headers(self, path: str) -> VspHeaders:
        table, rows = open_trace_headers(self, path, self.input)
        headers = table.read_all().reshape(table.traces, -1)[rows]
        return VspHeaders(table.name, headers, metres=unit_factor(table.keys.get("length_unit", ""), "m"))

    def _is_sorted(self, trace_numbers: Array) -> bool:
        """Whether an axis already holds the components that are wanted."""
        return 1 < len(trace_numbers) < MOST_COMPONENTS and not (self.components or self.hydrophone)

    def _by_headers(self, traces: Array, trace_numbers: Array, headers: VspHeaders) -> _Levels:
        key = depth_word(headers, self.key if "key" in self.given else None)
        if self._is_sorted(trace_numbers):
            records, level_traces = traces[trace_numbers], trace_numbers[0]
        else:
            places = headers.lengths(key)
            records, level_traces = gather_levels(
                traces,
                places,
                headers,
                letters=component_letters(self.components),
                hydrophone=self.hydrophone,
                is_zero_a_level=_adjoins_zero(places),
            )

        def pick(depths: Array) -> Array:
            return pick_first_arrivals(
                records[0] if len(records) == 1 else records, self.time, depths, dehum=self.dehum
            )

        depths = header_depths(
            headers.of(level_traces), key, pick, depthkind=self.depthkind, kb=self.kb, offset=self.offset
        )
        # Among true elevations, a lone zero is a trace with no position, such as a pilot, and no level at sea level.
        stated = headers.of(level_traces).lengths(key)
        is_level = (stated != 0) | (depths == 0) | _adjoins_zero(stated)
        if not is_level.all():
            note(f"a trace with no {key} is left out")
            records = records[:, is_level]
            level_traces = level_traces[is_level]
            depths = depths[is_level]
        if len(records) > len(trace_numbers):  # Components that were gathered here come out from the top down.
            order = np.argsort(depths)
            return _Levels(records[:, order], level_traces[order], depths[order])
        return _Levels(records, level_traces, depths)

    def _by_list(
        self, traces: Array, trace_numbers: Array, depths: Array | None, headers: VspHeaders | None
    ) -> _Levels:
        """For depths from an axis or a table, which has a row for each level or for each trace."""
        letters = component_letters(self.components)
        as_they_are = _Levels(traces[trace_numbers], trace_numbers[0], depths)
        if self._is_sorted(trace_numbers):
            return as_they_are
        row_of_trace = np.empty(len(traces), int)
        row_of_trace[trace_numbers] = np.arange(trace_numbers.shape[1])
        places = row_of_trace.astype(float)
        if len(trace_numbers) == 1:
            if depths is None or not np.isfinite(depths).all():
                return as_they_are
            to_a_level, left_over = divmod(len(traces), len(depths))
            if to_a_level == 1 and not left_over and (letters or 2 * len(set(depths)) <= len(depths)):
                places = depths
            elif to_a_level > 1 and not left_over:
                if not (letters or headers):
                    raise QscatterError(
                        f"there are {len(depths)} depths for {len(traces)} traces: "
                        f"if each level has {to_a_level}, say what they are with components=, as in zxy"
                    )
                row_of_trace = level_of_each_trace(traces, len(depths), to_a_level)
                places = row_of_trace.astype(float)
            else:
                return as_they_are
        records, level_traces = gather_levels(traces, places, headers, letters=letters, hydrophone=self.hydrophone)
        if depths is not None and len(depths) == row_of_trace.max() + 1:
            depths = depths[row_of_trace[level_traces]]
        return _Levels(records, level_traces, depths)

    def one_component(self, records: Array) -> Array:
        if len(records) > 1 and not self.input.keys.get("rotated"):
            raise QscatterError(f"the input has {len(records)} components: pass it through sfvsprotate first")
        return records[0]

    @property
    def _may_be_upside_down(self) -> bool:
        return bool(self.depths) and self.reverse is None

    def settle_order(self, records: Array, picks: str | None) -> None:
        """Make `levels` final, so that a header can be written. Only a table of depths needs the arrivals for that."""
        if self._may_be_upside_down:
            self.arrivals(records, picks)

    def arrivals(self, records: Array, picks: str | None) -> Array:
        """Times in seconds, from a file or picked here, once, with NaN at the levels that are left out.

        The records are those of `cleaned`. A table of depths that is upside down is turned.
        """
        if self._arrivals is not None:
            return self._arrivals
        if len(records) == 1:
            records = records[0]
        stated = self._read_picks(picks) if picks else None
        if self._may_be_upside_down:
            times = pick_first_arrivals(records, self.time, self.levels, dehum=False) if stated is None else stated
            if earlier_with_depth(self.levels, times):
                warn(f"{self.depths} runs in the reverse order of the traces, and was turned")
                self.levels = self.levels[::-1]
        wanted = self.wanted()
        times = np.full(len(wanted), np.nan)
        if stated is None:
            times[wanted] = pick_first_arrivals(records[..., wanted, :], self.time, self.levels[wanted], dehum=False)
        else:
            times[wanted] = stated[wanted]
        if earlier_with_depth(self.levels, times):
            raise QscatterError(
                "the first arrivals come earlier with depth: the depths run the wrong way; see reverse="
            )
        self._arrivals = times
        return times

    def in_metres(self, depth: float | None) -> float | None:
        """An optional parameter that is given in the unit of the levels' axis."""
        if depth is None:
            return None
        self.level_keys()
        return depth * self.metres

    def wanted(self) -> Array:
        """Whether zmin=, zmax= and kill= keep each level."""
        self.level_keys()
        killed = [depth * self.metres for depth in self.kill]
        return wanted_levels(self.levels, self.in_metres(self.zmin), self.in_metres(self.zmax), killed)

    def _read_picks(self, path: str) -> Array:
        with self.open(path) as reader:
            picked_depths = axis_depths(reader, 0)
            if self._may_be_upside_down and picked_depths is not None and _reverses(picked_depths, self.levels):
                self.levels = picked_depths  # sfvsppick has turned the same table.
            return level_curve(reader, self.levels, "s", self.seconds)

    def in_seconds(self, duration: float | None) -> float | None:
        """An optional parameter that is given in the unit of axis 1."""
        if duration is None:
            return None
        return duration * self.seconds

    def level_keys(self) -> tuple[Axis, dict[str, object]]:
        """The axis of the levels, in the input's unit of length where it has one, and the keys that go with it.

        Sets `metres`, the length of that unit.
        """
        axis, keys = level_axis(self.levels)
        self.metres = 1.0
        if axis.unit:
            unit = next((own.unit for own in self.input.axes[1:] if measures(own.unit, "m") and own.n == axis.n), "m")
            self.metres = unit_factor(unit, "m")
            axis = axis.to(unit)
        return axis, keys | {"source_offset": self.source_offset, "trace_order": ""}

    def save_curve(self, path: str | None, values: Array, label: str, unit: str = "") -> None:
        axis, keys = self.level_keys()
        self.save(path, filled(values, self.fill), [axis], label=label, unit=unit, **keys)

    def report_bad(self, bad: Array, fate: str) -> None:
        """Warn of the levels at which `bad` is true, other than those that the user left out."""
        depths = np.sort(self.levels[bad & self.wanted()])
        if not len(depths):
            return
        listed = ", ".join(f"{depth:g}" for depth in depths[:_MOST_LISTED])
        if len(depths) > _MOST_LISTED:
            listed += ", ..."
        warn(f"{len(depths)} of {len(bad)} levels are bad and {fate}: at {listed} m")
