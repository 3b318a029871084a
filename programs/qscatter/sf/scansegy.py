from qscatter.files.segy.layout import FORMATS
from qscatter.files.segy.overview import overview_of
from qscatter.files.segy.reader import Overrides
from qscatter.frame.parameters import REQUIRED, choice, flag, input_file, integer
from qscatter.frame.program import Program


class ScanSegy(Program):
    """Show what a SEG-Y or SU file holds, without loading it.

    It prints the text header, the facts of the binary header, the range of each trace header word that varies, the
    bytes that look like line numbers and coordinates, and the sffromsegy command to use. For a file that sffromsegy
    refuses, it prints the reason and whatever can be seen.
    """

    example = "sfscansegy tape=base.sgy"

    tape: str = input_file("SEG-Y or SU file", REQUIRED)
    every: bool = flag("read every trace header of a large file, and not a sample of them")
    ns: int | None = integer("samples in a trace, overruling the headers", least=1)
    format: str | None = choice("sample format code, overruling the header", [str(code) for code in FORMATS])
    endian: str | None = choice("byte order, overruling detection", ("big", "little"))

    def run(self) -> None:
        overrides = Overrides(samples=self.ns, format=int(self.format) if self.format else None, endian=self.endian)
        print(overview_of(self.tape, overrides, self.every))


main = ScanSegy.main
