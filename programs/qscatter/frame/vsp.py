"""What the VSP programs share: the levels' depths, components and picks."""

import numpy as np

from qscatter.attenuation.vsp.levels import depth_order
from qscatter.attenuation.vsp.picking import pick_first_arrivals
from qscatter.errors import QscatterError, warn
from qscatter.files.levels import axis_depths, header_levels, level_axis, listed_depths
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.inputs import filled, open_trace_headers, time_axis, values_in
from qscatter.frame.parameters import flag, input_file, number, text
from qscatter.frame.program import Program
from qscatter.machine import require_memory
from qscatter.signal.axes import Array, Axis, describe_grid
from qscatter.signal.fits import fit_line
from qscatter.signal.units import measures, unit_factor

PICKS_HELP = "first-arrival times from sfvsppick; by default they are picked here"


def level_curve(reader: RsfReader, depths: Array, unit: str = "", unstated: float = 1.0) -> Array:
    """A file's value at each of these levels, which it must share, in any order."""
    values = reader.read_all().astype(float).ravel() * (values_in(reader, unit, unstated) if unit else 1)
    own = axis_depths(reader, max(range(len(reader.axes)), key=lambda k: reader.axes[k].n))
    own = depths if own is None else own
    if not len(values) == len(own) == len(depths) or np.abs(np.sort(own) - np.sort(depths)).max() > 0.02:
        raise QscatterError(
            f"the levels differ: {reader.name} has {len(values)} from {own.min():g} to {own.max():g} m, "
            f"and the input {len(depths)} from {depths.min():g} to {depths.max():g} m"
        )
    return values[np.argsort(own)][np.argsort(np.argsort(depths))]


class VspProgram(Program):
    depths: str | None = input_file("table or RSF file of the levels' depths; by default they are on axis 2")
    column: str | None = text("name or number of that table's column of depths")
    reverse: bool | None = flag("the table runs in the reverse order of the traces; by default found out", None)
    tfile: str | None = input_file("trace headers that hold the depths and the source's position")
    key: str = text("their field of depth or elevation", "gelev")
    offset: float | None = number(
        "distance from source to well; by default from the headers, else 0", None, "m", least=0
    )
    fill: float | None = number("value for bad levels in curves, in place of NaN")

    def load(self, picks: str | None = None) -> Array:
        """The records, as (component, level, time). Sets `time`, `levels` (their depths) and `source_offset`."""
        reader = self.input
        self.time, self.seconds = time_axis(reader)
        require_memory(60.0 * reader.samples * reader.traces, "this VSP", "window it in time, or split its levels")
        records = reader.read_all().astype(np.float32, copy=False)
        long = [k for k, axis in enumerate(reader.axes) if k and axis.n > 1] or [min(1, len(reader.axes) - 1)]
        if len(long) > 2 or (len(long) == 2 and min(reader.axes[k].n for k in long) > 3):
            raise QscatterError(f"a VSP is time by level (by component), and the input is {describe_grid(reader.axes)}")
        number = max(long, key=lambda k: reader.axes[k].n)
        count = reader.axes[number].n if number else 1
        index: Array = np.arange(reader.traces)
        index = index.reshape(-1, count) if number == long[0] else index.reshape(count, -1).T
        if any(axis.label == "Component" and axis.d < 0 for axis in reader.axes):
            index = index[::-1]  # Components keep their numbers when their axis is reversed.
        depths = axis_depths(reader, number) if number else np.zeros(1)
        self.source_offset = float(reader.keys.get("source_offset") or 0)
        if self.depths:
            depths = listed_depths(
                self.open(self.depths) if self.depths.lower().endswith(".rsf") else self.depths, self.column
            )
            depths = depths[::-1] if self.reverse else depths
        elif self.tfile:
            table, rows = open_trace_headers(self, self.tfile, reader)
            every, codes, self.source_offset = header_levels(table, self.key, rows)
            if len(index) == 1 and (np.unique(every, return_counts=True)[1] == 3).all():
                index = np.lexsort((rows, codes, every)).reshape(-1, 3).T
            depths = every[index[0]]
        if picks:
            with self.open(picks) as known:
                self.source_offset = self.source_offset or float(known.keys.get("source_offset") or 0)
                depths = axis_depths(known, 0) if depths is None else depths
        if depths is None:
            raise QscatterError("the depths are missing: give axis 2 a unit of length, or give depths= or tfile=")
        self.source_offset = self.source_offset if self.offset is None else self.offset
        records, self.levels = records.reshape(-1, self.time.n)[index], depths
        depth_order(depths, records.shape[1])
        return records

    def one_component(self, records: Array) -> Array:
        if len(records) > 1 and not self.input.keys.get("rotated"):
            raise QscatterError(f"the input has {len(records)} components: pass it through sfvsprotate first")
        return records[0]

    def arrivals(self, records: Array, picks: str | None) -> Array:
        """Times in seconds, from a file or picked here. A table of depths that is upside down is turned."""

        def falling(times: Array) -> bool:
            known = np.isfinite(times)
            return bool(known.sum() > 2 and fit_line(self.levels[known], times[known]).slope < 0)

        def pick() -> Array:
            return pick_first_arrivals(records[0] if len(records) == 1 else records, self.time, self.levels)

        if picks:
            with self.open(picks) as reader:
                own = axis_depths(reader, 0)
                if (
                    self.depths
                    and self.reverse is None
                    and own is not None
                    and len(own) == len(self.levels)
                    and np.allclose(own[::-1], self.levels, atol=0.02)
                ):
                    self.levels = own
                times = level_curve(reader, self.levels, "s", self.seconds)
        else:
            times = pick()
        if falling(times) and self.depths and self.reverse is None:
            warn(f"{self.depths} runs in the reverse order of the traces, and was turned")
            self.levels = self.levels[::-1]
            times = times if picks else pick()
        if falling(times):
            raise QscatterError(
                "the first arrivals come earlier with depth: the depths run the wrong way; see reverse="
            )
        return times

    def level_keys(self) -> tuple[Axis, dict[str, object]]:
        """The axis of the levels, in the input's unit of length where it has one, and the keys that go with it."""
        axis, keys = level_axis(self.levels)
        unit = next((own.unit for own in self.input.axes[1:] if measures(own.unit, "m") and own.n == axis.n), "m")
        self.metres = unit_factor(unit, "m") if axis.unit else 1.0
        return axis.to(unit) if axis.unit else axis, keys | {"source_offset": self.source_offset, "trace_order": ""}

    def save_curve(self, path: str | None, values: Array, label: str, unit: str = "") -> None:
        axis, keys = self.level_keys()
        self.save(path, filled(values, self.fill), [axis], label=label, unit=unit, **keys)

    def report_bad(self, values: Array, fate: str) -> None:
        if len(bad := np.flatnonzero(np.isnan(values))):
            some = ", ".join(f"{depth:g}" for depth in np.sort(self.levels[bad])[:12]) + ", ..." * (len(bad) > 12)
            warn(f"{len(bad)} of {len(values)} levels are bad and {fate}: at {some} m")
