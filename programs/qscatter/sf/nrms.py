import numpy as np

from qscatter.frame.inputs import field_on, require_paired, scaled, time_axis, trace_blocks
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import REQUIRED, input_file, number, number_or_file, output_file
from qscatter.signal.axes import Array
from qscatter.signal.gaps import count_gaps, filled
from qscatter.timelapse.repeatability import repeatability, window_edges

_MAXLAG = 0.04  # s
_MOST_LAGS = 100  # samples, which bounds that default for finely sampled data


class Nrms(PairingProgram):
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

    def _times(self, value: float | str | None, seconds: float) -> Array | None:
        if value is None:
            return None
        return field_on(self, value, self.input.axes[1:], "s", seconds).ravel()

    def run(self) -> None:
        baseline = self.input
        monitor = self.open(self.monitor)
        time, seconds = time_axis(baseline)
        require_paired(self, baseline, monitor)
        start, end = window_edges(
            self._times(self.t1, seconds), self._times(self.t2, seconds), time, (baseline.traces,)
        )
        lags = round(scaled(self.maxlag, seconds, min(_MAXLAG, _MOST_LAGS * time.d)) / time.d)
        window = self.window and self.window * seconds

        map_axes = baseline.axes[1:]
        output = self.create(None, baseline.axes if window else map_axes, label="NRMS", unit="%")
        predictability = np.empty(baseline.traces)
        gaps = 0
        blocks = trace_blocks(baseline.traces, time.n)
        for rows in self.progress(blocks, len(blocks)):
            first = baseline.read(len(rows))
            second = monitor.read(len(rows))
            result = repeatability(first, second, lags, time=time, t1=start[rows], t2=end[rows], window=window)
            gaps += int(np.isnan(result.nrms).sum())
            output.write(filled(result.nrms, self.fill))
            predictability[rows] = result.predictability
        self.save(self.predictability, filled(predictability, self.fill), map_axes, label="Predictability", unit="%")
        if window:
            count_gaps(gaps, baseline.traces * time.n, "windows are dead", self.fill)
        else:
            count_gaps(gaps, baseline.traces, "traces are dead", self.fill)


main = Nrms.main
