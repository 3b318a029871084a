import numpy as np

from qscatter.errors import QscatterError
from qscatter.frame.inputs import (
    count_gaps,
    field_on,
    filled,
    report_gaps,
    require_paired,
    scaled,
    time_axis,
    trace_blocks,
)
from qscatter.frame.parameters import REQUIRED, input_file, number, number_or_file, output_file
from qscatter.frame.program import Program
from qscatter.signal.windows import window_samples
from qscatter.timelapse.repeatability import repeatability, running_nrms


class Nrms(Program):
    """Measure how well two surveys repeat.

    NRMS is 0 for equal traces, 141 for unrelated ones and 200 for opposite ones.
    """

    reads = "the baseline"
    writes = "NRMS in percent, for each trace or, with window=, for each sample"
    example = "sfnrms < base.rsf monitor=aligned.rsf t1=0.45 t2=0.55 predictability=pred.rsf > nrms.rsf"

    monitor: str = input_file("the monitor survey, on the baseline's grid", REQUIRED)
    t1: float | str | None = number_or_file("start of the window; by default the trace's", unit="axis 1")
    t2: float | str | None = number_or_file("its end; by default the trace's", unit="axis 1")
    window: float | None = number("in place of those, the length of a running window", unit="axis 1", above=0)
    predictability: str | None = output_file("predictability of each trace between t1= and t2=, in percent")
    maxlag: float | None = number("largest lag of its correlations; by default 40 ms", unit="axis 1", least=0)
    fill: float | None = number("value for dead traces, in place of NaN")

    def run(self) -> None:
        baseline, monitor, axes = self.input, self.open(self.monitor), self.input.axes
        time, seconds = time_axis(baseline)
        require_paired(baseline, monitor)
        start, end = (
            np.full(baseline.traces, edge) if value is None else field_on(self, value, axes[1:], "s", seconds).ravel()
            for value, edge in ((self.t1, time.o), (self.t2, time.last))
        )
        if (bad := (start < time.o - time.d / 2) | (end > time.last + time.d / 2) | (end <= start)).any():
            raise QscatterError(
                f"the window from {start[bad][0]:g} to {end[bad][0]:g} s is empty or off the trace ({time})"
            )
        samples = window_samples(self.window * seconds, time) if self.window else 0
        volume = self.create(None, axes, label="NRMS", unit="%") if samples else None
        maps, gaps = np.empty((2, baseline.traces)), 0
        blocks = trace_blocks(baseline.traces, time.n)
        for rows in self.progress(blocks, len(blocks)):
            first, second = baseline.read(len(rows)), monitor.read(len(rows))
            inside = (time.values > start[rows, None] - time.d / 100) & (time.values < end[rows, None] + time.d / 100)
            lags = round(scaled(self.maxlag, seconds, min(0.04, 100 * time.d)) / time.d)
            maps[:, rows] = repeatability(np.where(inside, first, 0), np.where(inside, second, 0), lags)
            if volume:
                gaps += int(np.isnan(running := running_nrms(first, second, samples)).sum())
                volume.write(filled(running, self.fill))
        self.save(self.predictability, filled(maps[1], self.fill), axes[1:], label="Predictability", unit="%")
        if volume:
            count_gaps(gaps, baseline.traces * time.n, "windows are dead", self.fill)
        else:
            self.create(None, axes[1:], label="NRMS", unit="%").write(
                report_gaps(maps[0], "traces are dead", self.fill)
            )


main = Nrms.main
