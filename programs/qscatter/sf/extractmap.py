import numpy as np

from qscatter.frame.inputs import field_on, require_real, trace_blocks
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import REQUIRED, choice, flag, number, number_or_file
from qscatter.interpretation.maps import GAPS, STATISTICS, chosen_statistic, extract_block, map_keys, window_positions
from qscatter.signal.axes import Array
from qscatter.signal.gaps import count_gaps, filled


class ExtractMap(PairingProgram):
    """Make a map from a volume: at a time or depth, along a horizon, or between two.

    The extreme is the sample of greatest magnitude, with its sign. A thickness is in the unit of axis 1.
    """

    reads = "a line or volume of any quantity"
    writes = "one value for each trace"
    example = "sfextractmap < base.rsf top=top.rsf base=bottom.rsf statistic=rms > map.rsf"

    top: float | str = number_or_file("the horizon, or the top of the window", REQUIRED, "axis 1")
    base: float | str | None = number_or_file("the base of the window; by default top=", unit="axis 1")
    above: float = number("how far the window extends above top=", 0.0, "axis 1")
    below: float = number("how far it extends below base=", 0.0, "axis 1")
    statistic: str | None = choice("by default value at a horizon, and mean over a window", STATISTICS)
    threshold: float | None = number("the value to exceed, for a thickness", unit="the input's")
    zeros: bool | None = flag("a trace of zeros is data, not dead; by default so for classes and thickness", None)
    fill: float | None = number("value for gaps, in place of NaN")

    def _horizon(self, value: float | str) -> Array:
        axis, *grid = self.input.axes
        return field_on(self, value, grid, axis.unit or "s").ravel().astype(float)

    def run(self) -> None:
        volume = self.input
        require_real(volume)
        axis, *grid = volume.axes
        windowed = self.base is not None or bool(self.above or self.below)
        statistic = chosen_statistic(self.statistic, windowed, self.threshold)
        top = self._horizon(self.top)
        base = top if self.base is None else self._horizon(self.base)
        start, end = window_positions(axis, top - self.above, base + self.below)

        # A value is the volume's own quantity, and keeps all the keys that describe it.
        keys = {}
        if statistic != "value":
            keys = map_keys(statistic, volume.keys.get("label", ""), volume.keys.get("unit", ""), axis.unit)
        output = self.create(None, grid, np.float32, **keys)
        gaps = 0
        blocks = trace_blocks(volume.traces, axis.n)
        for rows in self.progress(blocks, len(blocks)):
            values = extract_block(
                volume.read(len(rows)),
                start[rows],
                end[rows],
                interval=axis.d,
                statistic=statistic,
                threshold=self.threshold,
                zeros=self.zeros,
                classes=bool(volume.keys.get("classes")),
            )
            gaps += int(np.isnan(values).sum())
            output.write(filled(values, self.fill))
        count_gaps(gaps, volume.traces, GAPS, self.fill)


main = ExtractMap.main
