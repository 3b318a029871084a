import numpy as np

from qscatter.attenuation.vsp.rotation import rotate_components, vertical_first
from qscatter.errors import QscatterError, warn
from qscatter.frame.parameters import choice, input_file, integer, number, output_file
from qscatter.frame.vsp import PICKS_HELP, VspProgram
from qscatter.signal.axes import Axis

_MOST_P_INCLINATION = 60  # degrees from the vertical; more suggests that the components are mixed up


class VspRotate(VspProgram):
    """Rotate three components by their hodograms, so that the first arrival lies on the first.

    For P the components become along the ray, across it in the vertical plane, and transverse. For S they become
    the horizontal along the motion, the other horizontal, and the vertical. The other VSP programs take the first.
    """

    reads = "time by level by component, or time by component by level, or the traces of each depth with tfile="
    writes = "time by level by rotated component"
    example = "sfvsprotate < raw.rsf wave=p azimuth=azimuth.rsf > rotated.rsf"

    wave: str = choice("the wave to bring onto the first component", ("p", "s"), "p")
    vertical: int = integer("which component is the vertical", 1, least=1, most=3)
    picks: str | None = input_file(PICKS_HELP)
    window: float | None = number("length of the hodogram; by default two periods", unit="axis 1", above=0)
    azimuth: str | None = output_file("direction of the motion, from the first horizontal towards the second")
    inclination: str | None = output_file("its angle from the vertical")

    def run(self) -> None:
        records = self.load(self.picks)
        if len(records) != 3:
            raise QscatterError(f"rotation needs three components at each level, and the input has {len(records)}")
        records = vertical_first(self.cleaned(records), self.vertical)
        to_pick = records
        if self.wave == "s":
            to_pick = records[1:]  # The horizontals.
        self.settle_order(to_pick, self.picks)
        axis, keys = self.level_keys()
        axes = [self.input.axes[0], axis, Axis(3, 1.0, 1.0, "Component")]
        output = self.create(None, axes, np.float32, rotated=self.wave, **keys)

        times = self.arrivals(to_pick, self.picks)
        window = self.in_seconds(self.window)
        turned = rotate_components(records, self.time, self.levels, times, wave=self.wave, window=window, dehum=False)
        if self.wave == "p" and np.nanmedian(turned.inclination) > _MOST_P_INCLINATION:
            warn(f"the motion is mostly across component {self.vertical}: check vertical= and wave=")
        self.save_curve(self.azimuth, turned.azimuth, "Azimuth", "degrees")
        self.save_curve(self.inclination, turned.inclination, "Inclination", "degrees")
        self.report_bad(np.isnan(turned.azimuth), "are zeros")
        output.write(turned.components)


main = VspRotate.main
