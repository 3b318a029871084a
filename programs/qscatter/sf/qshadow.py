from functools import partial
from typing import Any

import numpy as np

from qscatter.attenuation.shadow import DEFAULT_RADIUS, check_background, map_shape, relative_tstar
from qscatter.attenuation.shadow_spectra import ShadowSettings, ShadowSpectra, Slopes
from qscatter.errors import QscatterError
from qscatter.frame.gathers import TraceChoice
from qscatter.frame.inputs import field_on, time_axis
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import REQUIRED, integer, number, number_or_file, numbers_or_files, output_file
from qscatter.frame.tiles import Tiles
from qscatter.signal.axes import Array, Axis, shape_of
from qscatter.signal.axis_kinds import is_angle_or_offset
from qscatter.signal.gaps import filled, report_gaps


class Qshadow(PairingProgram):
    """Shadows: how much more an interval absorbs at each trace than elsewhere.

    Absorption takes high frequencies from every reflection below it, and tuning does not. The spectra of long windows
    above and below the interval are compared with those of the other traces. The band and the windows that were used
    are in the header.
    """

    reads = "a line, a cube, or gathers with offset="
    writes = "the interval's two-way t* at each trace less that of the reference, in seconds"
    example = "sfqshadow < stack.rsf top=0.34 base=0.39 error=error.rsf > shadow.rsf"

    top: float | str = number_or_file("top of the interval, where the upper window ends", REQUIRED, "axis 1")
    base: float | str = number_or_file("its base, where the lower window starts", REQUIRED, "axis 1")
    above: float | None = number("length of the upper window; by default 400 ms, or what fits", unit="axis 1", above=0)
    below: float | None = number("and of the lower one", unit="axis 1", above=0)
    reference: tuple[float | str, ...] = numbers_or_files(
        "the area whose mean t* is zero: first,last along axis 2 (then axis 3), or a map that is not zero there; "
        "by default the survey's typical trace",
        (),
        "those axes",
    )
    background: int = integer("measure against the typical trace within this radius instead", 0, "traces", 0, 2000)
    rect2: int = integer("radius of smoothing along the first axis of position", DEFAULT_RADIUS, "traces", 1, 100)
    rect3: int = integer("and along the second", DEFAULT_RADIUS, "traces", 1, 100)
    fmin: float | None = number("low end of the band; by default chosen from the data", unit="Hz", least=0)
    fmax: float | None = number("high end of the band; by default chosen from the data", unit="Hz", above=0)
    offset: float | None = number("take from each gather the trace nearest to this offset", unit="offset axis")
    offsetaxis: int | None = integer("number of the offset axis; by default the one labelled so", least=2, most=9)
    error: str | None = output_file("half-width of the 95% interval, from noise and from beds that change sideways")
    fill: float | None = number("value for traces that cannot be estimated, in place of NaN")

    def run(self) -> None:
        time, seconds = time_axis(self.input)
        choice = TraceChoice(self.input, self.offset, self.offsetaxis)
        positions = [axis for axis in choice.axes if axis.n > 1]
        if any(map(is_angle_or_offset, positions)):
            raise QscatterError("the input holds gathers: stack them, or choose one trace of each with offset=")
        shape = map_shape(shape_of(positions))
        check_background(self.background, has_reference=bool(self.reference))
        reference = self._reference_area(choice.axes).reshape(shape) if self.reference else None
        top, base = (field_on(self, each, choice.axes, "s", seconds).reshape(shape) for each in (self.top, self.base))
        settings = ShadowSettings(
            above=self.above and self.above * seconds,
            below=self.below and self.below * seconds,
            fmin=self.fmin,
            fmax=self.fmax,
        )
        spectra = ShadowSpectra(settings, time, partial(choice.read, self.input), top, base)
        fmin, fmax = spectra.band
        above, below = spectra.lengths
        keys: dict[str, Any] = {"unit": "s", "fmin": fmin, "fmax": fmax, "window_above": above, "window_below": below}
        output = self.create(None, choice.axes, label="Relative t*", signed=True, **keys)

        tstar, error = relative_tstar(self._measure(spectra, positions, shape), reference, self.background)

        self.save(self.error, filled(error, self.fill), choice.axes, label="95% half-width of relative t*", **keys)
        output.write(report_gaps(tstar, "traces are dead, muted or have no pick", self.fill))

    def _measure(self, spectra: ShadowSpectra, positions: list[Axis], shape: tuple[int, int]) -> Slopes:
        rect = (self.rect2, self.rect3)
        # Before smoothing, each trace is paired with its neighbours along the row.
        tiles = Tiles(positions, spectra.values_per_trace, (self.rect2 + 1, self.rect3))
        results = tiles.map(lambda numbers: np.stack(spectra.measure(numbers, rect, self.threads), axis=-1))
        maps = np.concatenate([band for _, band in self.progress(results, tiles.count)])
        return Slopes(*(values.reshape(shape) for values in maps.T))

    def _reference_area(self, axes: list[Axis]) -> Array:
        first, *others = self.reference
        if isinstance(first, str) and not others:
            return field_on(self, first, axes, "")
        positions = [axis for axis in axes if axis.n > 1]
        limits = [limit for limit in self.reference if not isinstance(limit, str)]
        if len(limits) < len(self.reference) or len(limits) % 2 or len(limits) > 2 * len(positions):
            raise QscatterError("reference= takes one map, or first,last along axis 2 and, in a cube, along axis 3")
        area = np.ones(shape_of(positions), bool)
        for k, (axis, ends) in enumerate(zip(positions, np.reshape(limits, (-1, 2)), strict=False)):
            slack = abs(axis.d) / 2
            inside = (axis.values > ends.min() - slack) & (axis.values < ends.max() + slack)
            if not inside.any():
                raise QscatterError(f"reference={ends[0]:g},{ends[1]:g} lies off the axis ({axis})")
            area &= inside.reshape(-1, *[1] * k)
        return area


main = Qshadow.main
