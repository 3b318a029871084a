import numpy as np

from qscatter.files.tables.depth_headings import STATED_KINDS
from qscatter.files.tables.well_surveys import CheckshotTable, read_checkshots, read_deviation
from qscatter.files.well_place import along_axes
from qscatter.frame.inputs import time_axis
from qscatter.frame.logs import rock_properties
from qscatter.frame.parameters import REQUIRED, choice, flag, input_file, number, numbers, output_file, text, texts
from qscatter.frame.program import Program
from qscatter.interpretation.tie_report import tie_keys, tie_summary
from qscatter.interpretation.well_position import well_trace
from qscatter.interpretation.well_tie import tie_well
from qscatter.signal.axes import Axis


class TieWell(Program):
    """Tie a well to the seismic: time against depth, a wavelet and a synthetic.

    One of checkshots=, anchor= and velocity= places the sonic log in time. The bulk shift and the wavelet's phase and
    scale come from the trace, as does a uniform stretch where there are no checkshots. They are printed with the
    correlation, and kept in the header as tie_shift= and so on. A poor tie gives a warning.
    """

    reads = "the trace at the well, or a stacked line or cube with at="
    writes = "two-way time, in the unit of axis 1, against measured depth"
    example = "sftiewell < stack.rsf at=1250 logs=well.las checkshots=shots.txt wavelet=w.rsf fig=tie.png > tie.rsf"

    logs: str = input_file("sonic and density logs, as LAS or RSF", REQUIRED)
    at: tuple[float, ...] = numbers("the well's position along axis 2 and axis 3, or its X and Y", (), "those axes")
    checkshots: str | None = input_file("table of depth (MD, TVD or TVDSS) and vertical time (TWT or OWT)")
    column: str | None = text("name or number of its column of depths")
    timecolumn: str | None = text("and of times")
    depthkind: str | None = choice("what its depths are, overruling the heading", STATED_KINDS)
    oneway: bool | None = flag("its times are one-way; by default the table tells, else the sonic", None)
    deviation: str | None = input_file("table of measured depth, inclination and azimuth")
    devcolumns: tuple[str, ...] = texts("names or numbers of those three columns")
    well: str | None = text("the well to take from tables that hold several")
    kb: float | None = number("height of the logs' zero above the datum, for TVDSS and velocity=", unit="m")
    anchor: tuple[float, float] | None = numbers("a measured depth and its rough time", None, "m, axis 1", count=2)
    velocity: float | None = number("average velocity from the datum to the top of the sonic", None, "m/s", above=0)
    top: float | None = number("measured depth from which to compare; by default where density starts", unit="m")
    base: float | None = number("measured depth to which to compare", unit="m")
    length: float | None = number("length of the wavelet; by default 120 ms", unit="axis 1", above=0)
    maxshift: float | None = number(
        "largest bulk shift; by default 40 ms with checkshots, else 100 ms", unit="axis 1", least=0
    )
    maxstretch: float | None = number("largest stretch; by default 0 with checkshots, else 0.08", least=0, most=0.5)
    phase: float | None = number("the wavelet's phase, if it is known", unit="degrees")
    synthetic: str | None = output_file("the synthetic, on the input's time axis")
    wavelet: str | None = output_file("the wavelet, scaled to the data, for sfavoinv")
    fig: str | None = output_file("picture of the tie")

    def run(self) -> None:
        time, seconds = time_axis(self.input)
        at = along_axes(self.at, self.input.axes[1:], self.input.keys)
        trace = self.input.take(np.array([well_trace(self.input.axes[1:], at)]))[0]
        depths, logs = rock_properties(self, self.logs)
        shots = self._read_checkshots(self.checkshots) if self.checkshots else None
        deviation = None
        if self.deviation:
            deviation = read_deviation(self.deviation, well=self.well, devcolumns=self.devcolumns)
        tie = tie_well(
            trace,
            time,
            logs,
            depths,
            checkshots=shots.rows if shots else None,
            depthkind=shots.depthkind if shots else "md",
            oneway=shots.oneway if shots else None,
            deviation=deviation,
            kb=self.kb,
            anchor=self.anchor and (self.anchor[0], self.anchor[1] * seconds),
            velocity=self.velocity,
            top=self.top,
            base=self.base,
            length=self.length and self.length * seconds,
            maxshift=self.maxshift and self.maxshift * seconds,
            maxstretch=self.maxstretch,
            phase=self.phase,
        )
        if shots:
            self.say(shots.reading)
        self.say(tie_summary(tie))

        own_time = self.input.axes[0]
        keys = tie_keys(tie, at, seconds)
        depth = Axis(len(depths), depths[0], np.ptp(depths) / (len(depths) - 1), "Depth", "m")
        output = self.create(None, [depth], np.float32, label="Two-way time", unit=own_time.unit or "s", **keys)
        output.write(np.interp(depth.values, depths, tie.time) / seconds)
        self.save(self.synthetic, tie.synthetic, [own_time], label="Synthetic", **keys)
        lags = Axis(len(tie.wavelet), -(len(tie.wavelet) // 2) * own_time.d, own_time.d, "Time", own_time.unit)
        self.save(self.wavelet, tie.wavelet, [lags], label="Amplitude", **keys)
        if self.fig:
            from qscatter.figures.well_tie import draw_tie

            self.draw(self.fig, draw_tie(tie, trace, time, logs, depths, tie_summary(tie)))

    def _read_checkshots(self, path: str) -> CheckshotTable:
        return read_checkshots(
            path,
            well=self.well,
            column=self.column,
            timecolumn=self.timecolumn,
            depthkind=self.depthkind,
            oneway=self.oneway,
            kb=self.kb,
        )


main = TieWell.main
