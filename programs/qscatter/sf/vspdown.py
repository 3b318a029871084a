import numpy as np

from qscatter.attenuation.vsp.separation import downgoing_wave, filter_length
from qscatter.attenuation.vsp.source_changes import with_steady_source
from qscatter.frame.parameters import choice, flag, input_file, integer
from qscatter.frame.vsp import PICKS_HELP, VspProgram
from qscatter.frame.vsp_field import PHONE_HELP, read_phone


class VspDown(VspProgram):
    """Extract the downgoing wave of a VSP.

    The levels are flattened on their first arrivals and brought to one amplitude before filtering, so that uneven
    spacing and coupling do no harm. The header records the filter, for the error bars of sfvspq.
    """

    reads = "time by level, or the output of sfvsprotate"
    writes = "the downgoing wave, as time by level"
    example = "sfvspdown < rotated.rsf picks=picks.rsf > down.rsf"

    picks: str | None = input_file(PICKS_HELP)
    method: str = choice("an F-K filter, or a running median", ("fk", "median"), "fk")
    length: int | None = integer("levels that the filter spans; by default a wavelength, and at least 9", least=3)
    phone: str | None = input_file(PHONE_HELP)
    flatten: bool = flag("for display, leave every arrival at the time of the earliest")

    def run(self) -> None:
        records = self.cleaned(self.one_component(self.load(self.picks)))
        times = self.arrivals(records[None], self.picks)
        length = self.length or filter_length(records, self.time, self.levels, times)
        axis, keys = self.level_keys()
        keys |= {"separation": self.method, "separation_length": length, "flattened": self.flatten}
        output = self.create(None, [self.input.axes[0], axis], np.float32, **keys)

        phone = read_phone(self, self.phone)
        if phone is not None:
            records = with_steady_source(records, self.time, phone, self.dehum)
        down = downgoing_wave(
            records, self.time, self.levels, times, method=self.method, length=length, flatten=self.flatten, dehum=False
        )
        self.report_bad(np.asarray(~down.any(1)), "are zeros")
        output.write(down)


main = VspDown.main
