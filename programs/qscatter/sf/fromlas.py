from qscatter.files.las.reader import load_las
from qscatter.files.las.whole import standard_logs
from qscatter.frame.logs import UNITS_HELP, USE_HELP, pairs
from qscatter.frame.parameters import REQUIRED, choice, input_file, number, texts
from qscatter.frame.program import Program


class FromLas(Program):
    """Read a LAS 1.2 or 2.0 file.

    The usual logs are found by their mnemonics and become GR, RHOB (kg/m3), NPHI and DPHI (fractions), DT and DTS
    (us/m), RT, VP and VS. Other curves keep their names and units, as does one whose values contradict its unit.
    """

    writes = "logs, as depth (m, downwards) by curve, with NaN for gaps"
    example = "sffromlas las=well.las > logs.rsf"

    las: str = input_file("LAS file", REQUIRED)
    use: tuple[str, ...] = texts(USE_HELP)
    units: tuple[str, ...] = texts(UNITS_HELP)
    depthunit: str | None = choice("unit of depth, overruling the file", ("m", "ft"))
    null: float | None = number("a value that marks gaps, besides the declared and the usual ones")
    fill: float | None = number("value for gaps, in place of NaN")

    def run(self) -> None:
        well = load_las(self.las, self.depthunit, self.null)
        use = pairs(self.use, "use")
        units = pairs(self.units, "units")
        logs = standard_logs(well, use=use, units=units, fill=self.fill, say=self.say)
        self.create(None, logs.axes, logs.data.dtype, **logs.header).write(logs.data)


main = FromLas.main
