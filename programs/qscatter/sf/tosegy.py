from pathlib import Path

import numpy as np

from qscatter import __version__
from qscatter.errors import QscatterError, warn
from qscatter.files.segy_writer import file_header, headers_from_axes, sampling_fields, trace_records
from qscatter.files.text import decode
from qscatter.sf._inputs import open_trace_headers, require_real
from qscatter.sf._parameters import REQUIRED, input_file, output_file
from qscatter.sf._program import Program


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
        sampling = sampling_fields(source.axes[0])
        table = open_trace_headers(self, self.tfile, source) if self.tfile else None
        units = {axis.unit for axis in source.axes} | {(table or source).keys.get("length_unit")}
        if {"ft", "km"} <= units:
            raise QscatterError("the axes mix feet and kilometres: put them in one unit")
        lines = [f"Written by qscatter {__version__}", *map(str, source.axes)]
        lines += ["Inline at byte 189, crossline at 193, X at 181, Y at 185"]
        if self.hfile:
            cards = decode(Path(self.hfile).read_bytes()).splitlines()
            lines = [card[4:] if card[:1] == "C" and card[1:3].strip().isdigit() else card for card in cards]
        done = undefined = 0
        with self.staging.stage(self.tape).open("wb") as tape:
            tape.write(file_header(sampling, lines, "ft" in units))
            for block in source.blocks(max(1, min(8192, (1 << 21) // source.samples))):
                nodes = np.arange(done, done + len(block))
                done += len(block)
                headers = table.read(len(block)) if table else headers_from_axes(source.axes[1:], source.keys, nodes)
                undefined += int(np.isnan(block).sum())
                tape.write(trace_records(headers, np.where(np.isnan(block), 0, block), sampling))
        if undefined:
            warn(f"{undefined} samples were NaN and are written as zero")


main = ToSegy.main
