import numpy as np

from qscatter.errors import warn
from qscatter.files.las.reader import read_las
from qscatter.files.rsf.curves import curve_keys
from qscatter.frame.inputs import filled
from qscatter.frame.logs import UNITS_HELP, USE_HELP, pairs
from qscatter.frame.parameters import REQUIRED, choice, input_file, number, texts
from qscatter.frame.program import Program
from qscatter.rocks.log_curves import standardise
from qscatter.signal.axes import Axis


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
        well = read_las(self.las, self.depthunit, self.null)
        curves = standardise(well.names, well.units, well.values, pairs(self.use, "use"), pairs(self.units, "units"))
        if empty := [curve.name for curve in curves if not np.isfinite(curve.values).any()]:
            warn(f"these curves hold nothing but nulls: {', '.join(empty)}")
        if renamed := [f"{c.name} from {c.mnemonic}" for c in curves if c.settled and c.name != c.mnemonic]:
            self.say(f"took {', '.join(renamed)}")
        keys = curve_keys([curve.name for curve in curves], [curve.unit for curve in curves])
        keys |= {"mnemonics": curve_keys([curve.mnemonic for curve in curves], [])["curves"], "well": well.well}
        output = self.create(None, [well.depth, Axis(len(curves), label="Curve")], np.float32, **keys)
        output.write(filled(np.array([curve.values for curve in curves]), self.fill))


main = FromLas.main
