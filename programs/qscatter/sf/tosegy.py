from pathlib import Path

from qscatter.files.segy.export import MatchedHeaders, export_traces
from qscatter.files.text import decode
from qscatter.frame.inputs import open_trace_headers, require_real
from qscatter.frame.parameters import REQUIRED, input_file, output_file
from qscatter.frame.program import Program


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
        require_real(self.input)
        headers = None
        if self.tfile:
            table, rows = open_trace_headers(self, self.tfile, self.input)
            headers = MatchedHeaders(table, rows, called=f"tfile={self.tfile}")
        text = None
        if self.hfile:
            text = decode(Path(self.hfile).read_bytes())
        export_traces(self.staging.stage(self.tape), self.input, headers, text)


main = ToSegy.main
