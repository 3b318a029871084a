import numpy as np

from qscatter.files.segy.layout import FORMATS
from qscatter.files.segy.reader import Overrides
from qscatter.files.segy.survey import Selection, Survey
from qscatter.files.segy.vertical import DEPTH_UNITS, DOMAINS
from qscatter.files.segy.words import LAST_KEY_BYTE, STANDARD_BYTES, TYPES, StatedWords
from qscatter.frame.parameters import REQUIRED, choice, flag, input_file, integer, number, numbers, output_file, texts
from qscatter.frame.program import Program


def _byte(what: str, key: str) -> int:
    byte: int = integer(f"first trace header byte of {what}", STANDARD_BYTES[key], least=1, most=LAST_KEY_BYTE)
    return byte


class FromSegy(Program):
    """Read a SEG-Y or SU file.

    Byte order, sample format and text encoding are detected. Traces that are marked dead, and the nodes of a cube
    that have no trace, are zeros. Header words that are not named are looked for if the standard ones are empty or
    impossible; sfscansegy shows what is found. For a file in depth, times=, dt= and delay= are in its unit of depth.
    """

    writes = "traces in file order or, with grid=y, time by offset (if any) by crossline by inline"
    example = "sffromsegy tape=base.sgy grid=y tfile=headers.rsf > base.rsf"

    tape: str = input_file("SEG-Y or SU file", REQUIRED)
    tfile: str | None = output_file("trace headers, in the layout of sfsegyread")
    hfile: str | None = output_file("the text header, as UTF-8")
    grid: bool = flag("sort the traces into a cube by line numbers (by CDP where there are none)")
    common: str | None = input_file("another vintage: keep the lines and times that both have; implies grid=y")
    checkxy: bool = flag("stop if the traces that common= pairs lie over half a bin apart", True)
    inlines: tuple[float, float] | None = numbers("first and last inline to keep", count=2)
    crosslines: tuple[float, float] | None = numbers("first and last crossline (or CDP) to keep", count=2)
    times: tuple[float, float] | None = numbers("first and last time to keep", unit="s", count=2)
    offsetstep: int | None = integer("width of the offset bins of a cube, for irregular offsets", least=1)
    iline: int = _byte("the inline number", "iline")
    xline: int = _byte("the crossline number", "xline")
    offset: int = _byte("the offset", "offset")
    cdpx: int = _byte("the X coordinate", "cdpx")
    cdpy: int = _byte("the Y coordinate", "cdpy")
    types: tuple[str, ...] = texts(f"types of those words, as in iline:int16,cdpx:ibm; any of {', '.join(TYPES)}")
    scalco: int | None = integer("scalar of the coordinates, overruling byte 71")
    counit: int | None = integer("code of their unit, overruling byte 89: 1 for lengths", least=1, most=4)
    domain: str | None = choice("what axis 1 measures, overruling the headers", DOMAINS)
    depthunit: str | None = choice("unit of depth, overruling the headers; implies domain=depth", DEPTH_UNITS)
    dt: float | None = number("sample interval, overruling the headers", unit="s", above=0)
    delay: float | None = number("time of the first sample, overruling the headers", unit="s")
    ns: int | None = integer("samples in a trace, overruling the headers", least=1)
    format: str | None = choice("sample format code, overruling the header", [str(code) for code in FORMATS])
    endian: str | None = choice("byte order, overruling detection", ("big", "little"))
    partial: bool = flag("read the whole traces of a file whose last one is cut short")

    def run(self) -> None:
        selection = Selection(
            grid=self.grid,
            common=self.common,
            inlines=self.inlines,
            crosslines=self.crosslines,
            times=self.times,
            offset_step=self.offsetstep,
            check_positions=self.checkxy,
        )
        words = StatedWords(
            bytes={key: getattr(self, key) for key in STANDARD_BYTES if key in self.given},
            types=dict(item.lower().partition(":")[::2] for item in self.types),
            scalco=self.scalco,
            counit=self.counit,
        )
        overrides = Overrides(
            words=words,
            domain=self.domain,
            depth_unit=self.depthunit,
            partial=self.partial,
            interval=self.dt,
            delay=self.delay,
            samples=self.ns,
            format=int(self.format) if self.format else None,
            endian=self.endian,
        )
        survey = Survey(self.tape, selection, overrides)
        traces = self.create(None, survey.trace_axes, np.float32, **survey.keys)
        headers = None
        if self.tfile:
            headers = self.create(self.tfile, survey.header_axes, np.int32, **survey.keys)
        if self.hfile:
            self.staging.stage(self.hfile).write_text(survey.text, "utf-8")
        for block in self.progress(survey.blocks(), survey.block_count):
            traces.write(survey.samples(block))
            if headers:
                headers.write(survey.headers(block))


main = FromSegy.main
