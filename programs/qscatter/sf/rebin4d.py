from qscatter.files.rebinned import Rebinned
from qscatter.files.segy.pairing import Located
from qscatter.frame.inputs import require_real
from qscatter.frame.parameters import REQUIRED, choice, flag, input_file, number
from qscatter.frame.program import Program
from qscatter.timelapse.rebinning import METHODS


class Rebin4d(Program):
    """Put a survey or a map on the grid of another, by X and Y.

    The grids may be shifted, turned, numbered or binned differently, and may be crooked lines. Nodes outside the
    input, or nearest to a dead trace of it, are dead: zero in traces and NaN in a map.
    """

    reads = "a cube, a line or a map, with coordinates"
    writes = "the same on the grid of like="
    example = "sfrebin4d < monitor.rsf like=base.rsf > monitor_on_base.rsf"

    like: str = input_file("survey or map whose grid is wanted", REQUIRED)
    method: str | None = choice("by default sinc for traces, linear for a map and nearest for classes", METHODS)
    time: bool = flag("take the time samples of like= as well", True)
    reach: float | None = number(
        "how far beside an input line a node may lie; by default half a bin", unit="m", above=0
    )

    def run(self) -> None:
        require_real(self.input)
        with self.open(self.like) as like:
            wanted = Located(like.name, like.axes, like.keys)
        rebinned = Rebinned(self.input, wanted, method=self.method, time=self.time, reach=self.reach)
        output = self.create(None, rebinned.axes, **rebinned.keys)
        for band in self.progress(rebinned.bands(), rebinned.band_count):
            output.write(band)


main = Rebin4d.main
