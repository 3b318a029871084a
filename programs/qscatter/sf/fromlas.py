from qscatter.files.las.options import DEPTH_UNITS, DIRECTIONS, LasOptions
from qscatter.files.las.reader import load_las
from qscatter.files.las.whole import standard_logs
from qscatter.frame.logs import UNITS_HELP, USE_HELP, pairs
from qscatter.frame.parameters import REQUIRED, choice, flag, input_file, integer, number, text, texts
from qscatter.frame.program import Program


class FromLas(Program):
    """Read a LAS 1.2, 2.0 or 3.0 file.

    The usual logs are found by their mnemonics and become GR, RHOB (kg/m3), NPHI and DPHI (fractions), DT and DTS
    (us/m), RT, VP and VS. Other curves keep their names and units, as does one whose values contradict its unit.
    Padding and impossible values in the usual logs become gaps, and are counted in a warning.
    """

    writes = "logs, as depth (m, downwards) by curve, with NaN for gaps"
    example = "sffromlas las=well.las > logs.rsf"

    las: str = input_file("LAS file", REQUIRED)
    use: tuple[str, ...] = texts(USE_HELP)
    units: tuple[str, ...] = texts(UNITS_HELP)
    depthunit: str | None = choice("unit of depth, overruling the file", DEPTH_UNITS)
    null: float | None = number("a value that marks gaps, besides the declared and the usual ones")
    fill: float | None = number("value for gaps, in place of NaN")
    index: str | None = text("the curve that holds depth, in place of the first")
    positive: str | None = choice("direction in which the index grows, overruling the evidence", DIRECTIONS)
    kb: float | None = number("elevation of the rig's floor, for an index from sea level", unit="m")
    logrun: int | None = integer("which run of a LAS 3.0 file to read; by default all, spliced", least=1)
    raw: bool = flag("keep impossible values, here and in the programs that take these logs")

    def run(self) -> None:
        options = LasOptions(
            index=self.index,
            depthunit=self.depthunit,
            positive=self.positive,
            kb=self.kb,
            logrun=self.logrun,
            null=self.null,
            raw=self.raw,
        )
        well = load_las(self.las, options)
        use = pairs(self.use, "use")
        units = pairs(self.units, "units")
        logs = standard_logs(well, use=use, units=units, fill=self.fill, raw=self.raw, say=self.say)
        self.create(None, logs.axes, logs.data.dtype, **logs.header).write(logs.data)


main = FromLas.main
