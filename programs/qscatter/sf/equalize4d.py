from dataclasses import replace

import numpy as np

from qscatter.errors import QscatterError
from qscatter.frame.inputs import field_on, require_paired, time_axis
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import (
    REQUIRED,
    choice,
    flag,
    input_file,
    input_files,
    integer,
    number,
    number_or_file,
    output_file,
)
from qscatter.signal.axes import shape_of
from qscatter.signal.axis_kinds import is_angle_or_offset
from qscatter.signal.gaps import filled
from qscatter.timelapse.equalizer import BANDS, DesignWindow, Equalizer, EqualizerSettings, Mismatch, difference


class Equalize4d(PairingProgram):
    """Match a monitor to the baseline in gain, phase, polarity, delay, band and statics.

    One filter for the survey, then a static and a gain for each trace, are designed between t1= and t2=. Put that
    window above the reservoir: nothing varies with time, so the loss and the delay below it are kept.
    """

    reads = "the monitor: a line, a cube or gathers"
    writes = "the matched monitor"
    example = "sfequalize4d < monitor.rsf base=base.rsf t1=0.08 t2=0.27 baseout=base_eq.rsf > monitor_eq.rsf"

    base: str = input_file("the baseline survey, on the monitor's grid", REQUIRED)
    t1: float | str = number_or_file("start of the design window, in baseline time", REQUIRED, "axis 1")
    t2: float | str = number_or_file("its end, above the reservoir", REQUIRED, "axis 1")
    baseout: str | None = output_file("the baseline in the common band, to be used with the matched monitor")
    band: str | None = choice(
        "shape all surveys down to the weakest spectrum, or boost monitors to the baseline's; "
        "by default common if baseout= is given",
        BANDS,
    )
    maxshift: float | None = number(
        "how far to search for the survey's delay; by default a third of the window", unit="axis 1", least=0
    )
    maxstatic: float | None = number(
        "largest static of a trace; by default half the dominant period, and 0 for none", unit="axis 1", least=0
    )
    balance: bool = flag("give each trace a gain of its own", True)
    rect2: int = integer("radius of smoothing of statics and gains along the first axis", 1, "traces", 1, 10000)
    rect3: int = integer("and along the second", 1, "traces", 1, 10000)
    difference: str | None = output_file("the matched monitor minus the baseline")
    statics: str | None = output_file("how late each trace was, beyond the survey's delay")
    gains: str | None = output_file("how strong each trace was, beyond the survey's gain")
    others: tuple[str, ...] = input_files("further monitors, which are brought to the same band")
    othersout: tuple[str, ...] = replace(
        input_files("the matched form of each of those"), kind="output files", role="output"
    )
    fill: float | None = number("value in statics= and gains= for traces that gave none, in place of NaN")

    def run(self) -> None:
        if len(self.others) != len(self.othersout):
            raise QscatterError(
                f"others= names {len(self.others)} files and othersout= {len(self.othersout)}: give an output for each"
            )
        time, self.seconds = time_axis(self.input)
        axes = self.input.axes
        baseline = self.open(self.base)
        others = [self.open(path) for path in self.others]
        for survey in (baseline, *others):
            require_paired(self, self.input, survey)
        t1, t2 = (field_on(self, edge, axes[1:], "s", self.seconds) for edge in (self.t1, self.t2))
        window = DesignWindow(time, t1, t2, shape_of(axes[1:]))

        monitors = [("the monitor", self.input.take), *((survey.name, survey.take) for survey in others)]
        equalizer = Equalizer(self._settings(), window, baseline.take, monitors)
        equalizer.measure_traces(self.progress)

        outputs = []
        for vintage, path in zip(equalizer.vintages, (None, *self.othersout), strict=True):
            found = equalizer.mismatch(vintage)
            self.say(f"{vintage.name} had {found.describe()}")
            outputs.append(self.create(path, axes, np.float32, **self._keys(found)))
        first = equalizer.vintages[0]
        statics = filled(equalizer.statics(first) / self.seconds, self.fill)
        self.save(self.statics, statics, axes[1:], label="Static", unit=axes[0].unit or "s", signed=True)
        self.save(self.gains, filled(equalizer.gains(first), self.fill), axes[1:], label="Gain")

        baseout = self.create(self.baseout, axes) if self.baseout else None
        change = self.create(self.difference, axes) if self.difference else None
        for rows in self.progress(equalizer.blocks, len(equalizer.blocks)):
            matched = [equalizer.monitor(vintage, rows) for vintage in equalizer.vintages]
            for output, traces in zip(outputs, matched, strict=True):
                output.write(traces)
            if baseout or change:
                shaped = equalizer.baseline(rows)
            if baseout:
                baseout.write(shaped)
            if change:
                change.write(difference(shaped, matched[0]))

    def _settings(self) -> EqualizerSettings:
        """Without baseout=, the monitor will be compared with the baseline as it is, and so must take its band."""
        map_axes = self.input.axes[1:]
        positions = [k for k, axis in enumerate(map_axes) if axis.n > 1 and not is_angle_or_offset(axis)]
        radii = dict(zip(positions, (self.rect2, self.rect3), strict=False))
        return EqualizerSettings(
            band=self.band or ("common" if self.baseout else "base"),
            maxshift=self.maxshift and self.maxshift * self.seconds,
            maxstatic=self.maxstatic and self.maxstatic * self.seconds,
            balance=self.balance,
            radii=[radii.get(k, 1) for k in range(len(map_axes))],
        )

    @staticmethod
    def _keys(found: Mismatch) -> dict[str, float]:
        return {f"equalize_{name}": value for name, value in found._asdict().items()}


main = Equalize4d.main
