import math
from pathlib import Path

import numpy as np

from qscatter import __version__
from qscatter.errors import QscatterError, warn
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.writer import (
    LARGEST_SIGNED,
    file_header,
    file_length_unit,
    headers_from_axes,
    sampling_fields,
    start_needs_scalar,
    trace_records,
    with_sampling,
)
from qscatter.files.text import decode
from qscatter.frame.inputs import open_trace_headers, require_real
from qscatter.frame.parameters import REQUIRED, input_file, output_file
from qscatter.frame.program import Program
from qscatter.signal.axes import Array
from qscatter.signal.units import metres_or_feet, unit_factor


def _take_headers(table: RsfReader, rows: Array) -> Array:
    """Read in the file's own order, so that headers that lie together are read at once."""
    order = np.argsort(rows)
    return table.take(rows[order])[np.argsort(order)]


class ToSegy(Program):
    """Write SEG-Y revision 1 with IEEE floats.

    Without tfile=, line numbers, offsets and coordinates come from the axes. NaN is written as zero.
    """

    reads = "traces"
    example = "sftosegy < shift.rsf tfile=headers.rsf tape=shift.sgy"

    tape: str = output_file("SEG-Y file", REQUIRED)
    tfile: str | None = input_file("trace headers from sffromsegy or sfsegyread")
    hfile: str | None = input_file("text for the text header")

    def run(self) -> None:
        source = self.input
        require_real(source)
        table, rows = open_trace_headers(self, self.tfile, source) if self.tfile else (None, np.arange(0))
        unit = self._length_unit(table)
        sampling = sampling_fields(source.axes[0], unit)
        lines = [f"Written by qscatter {__version__}", *map(str, source.axes)]
        lines += ["Inline at byte 189, crossline at 193, X at 181, Y at 185"]
        if self.hfile:
            cards = decode(Path(self.hfile).read_bytes()).splitlines()
            lines = [card[4:] if card[:1] == "C" and card[1:3].strip().isdigit() else card for card in cards]
        done = undefined = 0
        scaled_start = False
        with self.staging.stage(self.tape).open("wb") as tape:
            tape.write(file_header(sampling, lines, unit == "ft"))
            for block in source.blocks(max(1, min(8192, (1 << 21) // source.samples))):
                nodes = np.arange(done, done + len(block))
                done += len(block)
                if table:
                    headers = _take_headers(table, rows[nodes])
                else:
                    headers = headers_from_axes(source.axes[1:], source.keys, nodes, unit)
                scaled_start |= start_needs_scalar(with_sampling(headers, sampling))
                undefined += int(np.isnan(block).sum())
                tape.write(trace_records(headers, np.where(np.isnan(block), 0, block), sampling))
        if undefined:
            warn(f"{undefined} samples were NaN and are written as zero")
        self._warn_of_other_readers(sampling, scaled_start)

    def _length_unit(self, table: RsfReader | None) -> str:
        """Headers from tfile= are kept as they are, so their unit is the file's."""
        stated = table.keys.get("length_unit") if table else None
        if not stated:
            return file_length_unit(self.input.axes, self.input.keys)
        unit = metres_or_feet(stated)
        if not math.isclose(unit_factor(stated, unit, f"tfile={self.tfile}"), 1, rel_tol=1e-5):
            raise QscatterError(f"tfile={self.tfile} has length_unit={stated}, and SEG-Y holds only metres or feet")
        return unit

    def _warn_of_other_readers(self, sampling: dict[str, int], scaled_start: bool) -> None:
        for field, what, remedy in (("dt", "sample interval", "resample"), ("ns", "sample count", "window")):
            if sampling[field] > LARGEST_SIGNED:
                warn(
                    f"the {what} is stored as {sampling[field]}, and other readers may take a value above "
                    f"{LARGEST_SIGNED} as negative: {remedy} the data for them"
                )
        if scaled_start:
            time = self.input.axes[0]
            start = f"{time.o:g} {time.unit}".strip()
            warn(
                f"the start time {start} needs the scalar at byte 215, and other readers that ignore it will misread it"
            )


main = ToSegy.main
