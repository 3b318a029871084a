from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.segy import survey_grid as grid
from qscatter.files.segy.keys import COLUMN, DEAD_TRACE
from qscatter.files.segy.layout import FORMATS, read_layout
from qscatter.files.segy.reader import STANDARD_BYTES, Scan, SegyReader
from qscatter.files.segy.writer import headers_from_axes
from qscatter.frame.parameters import REQUIRED, choice, flag, input_file, integer, number, numbers, output_file
from qscatter.frame.program import Program
from qscatter.signal.axes import Array, Axis


def _byte(what: str, key: str) -> int:
    byte: int = integer(f"first trace header byte of {what}", STANDARD_BYTES[key], least=1, most=237)
    return byte


class FromSegy(Program):
    """Read a SEG-Y or SU file.

    Byte order, sample format and text encoding are detected. Traces that are marked dead, and the nodes of a cube
    that have no trace, are zeros.
    """

    writes = "traces in file order or, with grid=y, time by offset (if any) by crossline by inline"
    example = "sffromsegy tape=base.sgy grid=y tfile=headers.rsf > base.rsf"

    tape: str = input_file("SEG-Y or SU file", REQUIRED)
    tfile: str | None = output_file("trace headers, in the layout of sfsegyread")
    hfile: str | None = output_file("the text header, as UTF-8")
    grid: bool = flag("sort the traces into a cube by line numbers (by CDP where there are none)")
    common: str | None = input_file("another vintage: keep the lines and times that both have; implies grid=y")
    inlines: tuple[float, float] | None = numbers("first and last inline to keep", count=2)
    crosslines: tuple[float, float] | None = numbers("first and last crossline (or CDP) to keep", count=2)
    times: tuple[float, float] | None = numbers("first and last time to keep", unit="s", count=2)
    offsetstep: int | None = integer("width of the offset bins of a cube, for irregular offsets", least=1)
    iline: int = _byte("the inline number", "iline")
    xline: int = _byte("the crossline number", "xline")
    offset: int = _byte("the offset", "offset")
    cdpx: int = _byte("the X coordinate", "cdpx")
    cdpy: int = _byte("the Y coordinate", "cdpy")
    dt: float | None = number("sample interval, overruling the headers", unit="s", above=0)
    delay: float | None = number("time of the first sample, overruling the headers", unit="s")
    ns: int | None = integer("samples in a trace, overruling the headers", least=1)
    format: str | None = choice("sample format code, overruling the header", [str(code) for code in FORMATS])
    endian: str | None = choice("byte order, overruling detection", ("big", "little"))

    def run(self) -> None:
        tape = self._open(self.tape)
        if not self.format:
            tape.check_format()
        scan = tape.scan()
        recorded, starts = tape.time_axis(scan, self.dt, self.delay)
        other = self._open(self.common) if self.common else None
        other_scan = other.scan() if other else None
        time = self._kept_times(recorded, other.time_axis(other_scan, self.dt)[0] if other and other_scan else None)
        chosen = self._kept_traces(scan)
        keys: dict[str, object] = {"length_unit": "ft" if tape.layout.feet else "m"}
        if self.grid or other:
            axes, sources = self._cube(scan, chosen, other_scan, str(keys["length_unit"]))
            if transform := grid.MapTransform.fit(scan):
                keys[grid.MAP_KEY] = str(transform)
        else:
            axes, sources = [Axis(len(chosen), 0.0, 1.0, "Trace")], chosen
            keys["trace_order"] = grid.trace_order(scan, chosen)
        traces = self.create(None, [time, *axes], np.float32, **keys)
        table = self.create(self.tfile, [Axis(len(COLUMN)), *axes], np.int32, **keys) if self.tfile else None
        if self.hfile:
            cards = [tape.layout.text[first : first + 80].rstrip() + "\n" for first in range(0, 3200, 80)]
            self.staging.stage(self.hfile).write_text("".join(cards), "utf-8")
        starts -= round((time.o - recorded.o) / time.d)
        step = max(1, tape.block_traces * tape.layout.samples // recorded.n)
        for first in self.progress(range(0, len(sources), step), -(-len(sources) // step)):
            nodes = np.arange(first, min(first + step, len(sources)))
            present = sources[nodes] >= 0
            records = tape.records(sources[nodes][present])
            block = np.zeros((len(nodes), time.n), np.float32)
            for rows, source, target in _alignments(starts[sources[nodes][present]], tape.layout.samples, time.n):
                block[np.flatnonzero(present)[rows], target] = tape.samples(records[rows])[:, source]
            traces.write(block)
            if table:
                headers = np.zeros((len(nodes), len(COLUMN)), np.int32)
                if not present.all():
                    headers = headers_from_axes(axes, {key: str(value) for key, value in keys.items()}, nodes)
                    headers[:, COLUMN["trid"]] = DEAD_TRACE
                headers[present] = tape.headers(records)
                table.write(headers)

    def _open(self, path: str) -> SegyReader:
        overruled = (self.endian, int(self.format or 0), self.ns) if path == self.tape else (None, None, None)
        return SegyReader(path, read_layout(path, *overruled), {key: getattr(self, key) for key in STANDARD_BYTES})

    def _kept_times(self, time: Axis, other: Axis | None) -> Axis:
        low, high = self.times or (time.o, time.last)
        if other:
            lag = (other.o - time.o) / time.d
            if abs(other.d - time.d) > 1e-6 * time.d or abs(lag - round(lag)) > 0.01:
                raise QscatterError(f"the samples of the two vintages, ({time}) and ({other}), do not coincide")
            low, high = max(low, other.o), min(high, other.last)
        kept = np.flatnonzero((time.values > low - 0.01 * time.d) & (time.values < high + 0.01 * time.d))
        if not len(kept):
            raise QscatterError(f"no sample of ({time}) lies between {low:g} and {high:g} s")
        return replace(time, n=len(kept), o=round(float(time.values[kept[0]]), 12))

    def _kept_traces(self, scan: Scan) -> Array:
        kept = np.ones(len(scan.cdp), bool)
        for label, values in grid.line_keys(scan).items():
            if limits := self.inlines if label == grid.INLINE else self.crosslines:
                kept &= (values >= min(limits)) & (values <= max(limits))
                if not kept.any():
                    raise QscatterError(
                        f"no trace lies in {label.lower()}s {min(limits):g} to {max(limits):g}: "
                        f"{self.tape} has {values.min()} to {values.max()}"
                    )
        return np.flatnonzero(kept)

    def _cube(self, scan: Scan, chosen: Array, other: Scan | None, unit: str) -> tuple[list[Axis], Array]:
        keys = grid.line_keys(scan)
        axes = []
        for label, values in keys.items():
            lines = values[chosen]
            if other:
                theirs = grid.line_keys(other).get(label, np.zeros(0))
                if not len(lines := np.intersect1d(lines, theirs)):
                    raise QscatterError(f"{self.tape} and {self.common} have no {label.lower()} in common")
            axes.append(grid.axis_through(lines, label))
        places = np.unique(np.stack([values[chosen] for values in keys.values()]), axis=1).shape[1]
        if places < len(chosen) and np.ptp(scan.offset[chosen]):
            step = self.offsetstep or 1
            keys = {grid.OFFSET: np.floor(scan.offset / step + 0.5) * step, **keys}
            axes.insert(0, grid.axis_through(keys[grid.OFFSET][chosen], grid.OFFSET, unit))
            if axes[0].n * places > 20 * len(chosen):
                raise QscatterError(f"the offsets of {self.tape} are irregular: give offsetstep= to bin them")
        sources = grid.place_traces(list(keys.values()), axes, chosen, self.tape)
        if missing := np.count_nonzero(sources < 0):
            warn(f"{missing} of the {len(sources)} nodes of the grid have no trace and are zeros")
        return axes, sources


def _alignments(starts: Array, recorded: int, kept: int) -> Iterator[tuple[Array | slice, slice, slice]]:
    """For each start time: the rows that have it, their samples that are kept, and where those go."""
    distinct = np.unique(starts).tolist()
    for start in distinct:
        first, last = max(start, 0), min(start + recorded, kept)
        if first < last:
            rows = starts == start if len(distinct) > 1 else slice(None)
            yield rows, slice(first - start, last - start), slice(first, last)


main = FromSegy.main
