from collections.abc import Callable

import numpy as np

from qscatter.attenuation.inverse_q import (
    GAIN_LIMIT,
    MODES,
    AdaptiveFilter,
    InverseFilter,
    check_plain_filter,
    cumulative_tstar,
    damaged_traces,
    effect_of,
    q_on_samples,
    source_frequency,
    warn_of_damage,
)
from qscatter.errors import QscatterError
from qscatter.files.levels import axis_depths
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.inputs import TraceField, stated_axes, time_axis, trace_blocks
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import REQUIRED, choice, flag, input_file, number, number_or_file, output_file
from qscatter.frame.vsp import level_curve
from qscatter.machine import ordered_map, thread_count
from qscatter.signal.axes import Array, Axis, shape_of
from qscatter.signal.traces import spread_sample

_SOURCE_TRACES = 100  # from which the dominant frequency is taken, and the filter's effect judged


class InverseQ(PairingProgram):
    """Undo the loss and the dispersion of a known Q.

    The gain follows the loss up to a limit, and falls back to one where the signal is too far gone. On a
    stack that has been gained, use adaptive=y.
    """

    reads = "traces against two-way time"
    writes = "the compensated traces"
    example = "sfinverseq < stack.rsf q=50 limit=30 > sharp.rsf"

    q: float | str = number_or_file(
        "interval Q: a number, a curve against time, the result of sfqtime or sfvspq, or a volume", REQUIRED
    )
    picks: str | None = input_file("one-way times of a curve against depth; by default those that sfvspq recorded")
    mode: str = choice("what to correct", MODES, "both")
    limit: float = number(
        "largest gain; with adaptive=y, of one frequency over another", GAIN_LIMIT, "dB", above=0, most=120
    )
    reference: float | None = number("frequency that is not moved in time; by default the dominant one", None, "Hz", 0)
    adaptive: bool = flag("raise only what stands above the measured noise, and keep the RMS level against time")
    fig: str | None = output_file("picture of the spectra, centroid and level, before and after: .png, .pdf or .svg")

    def run(self) -> None:
        if self.fig:
            from qscatter.figures.canvas import figure_format

            figure_format(self.fig)
        source = self.input
        time, _ = time_axis(source)
        tstar, shared = self._tstar(time)
        sample = spread_sample(source.traces, _SOURCE_TRACES)
        reference = self.reference or source_frequency(source.take(sample), tstar(sample), time)
        output = self.create(None, source.axes, reference=reference)

        compensate: AdaptiveFilter | InverseFilter
        if self.adaptive:
            shape = shape_of(source.axes[1:])
            compensate = AdaptiveFilter(
                source.take, tstar, shape, time, mode=self.mode, limit=self.limit, reference=reference
            )
        else:
            compensate = InverseFilter(time, self.mode, self.limit, reference)
            check_plain_filter(compensate, source.take(sample), tstar(sample), time)
        if self.fig:
            from qscatter.figures.spectra import draw_effect

            effect = effect_of(compensate, source.take(sample), tstar(sample), time)
            self.draw(self.fig, draw_effect(effect, source.axes[0]))
        if shared:
            compensate.share(tstar(sample), source.traces)
        blocks = trace_blocks(source.traces, time.n)
        loaded = ((source.take(rows), tstar(rows)) for rows in blocks)
        results = ordered_map(lambda block: compensate(*block), loaded, thread_count(self.threads))

        damaged = 0
        for traces in self.progress(results, len(blocks)):
            output.write(traces)
            damaged += int(damaged_traces(traces).sum())
        warn_of_damage(damaged, source.traces)

    def _tstar(self, time: Axis) -> tuple[Callable[[Array], Array], bool]:
        """t* for given trace numbers, and whether it is the same for all."""
        if isinstance(self.q, str):
            reader = self.open(self.q)
            if reader.traces > 1:
                volume = TraceField(self, self.q, self.input.axes, "")
                return lambda traces: cumulative_tstar(volume(traces), time), False
            curve = reader.read_all().ravel().astype(float)
            q = q_on_samples(curve, self._two_way_times(reader, time), time, reader.name)
        else:
            q = np.full(time.n, self.q)
        tstar = cumulative_tstar(q[None], time)
        return lambda traces: tstar, True

    def _two_way_times(self, reader: RsfReader, time: Axis) -> Array:
        """The time, in seconds, of each point of a curve against time or depth."""
        axis = stated_axes(reader, self.input.axes)[0]
        depths = None
        if axis.unit or axis.label:
            depths = axis_depths(reader, 0)
        if depths is None:
            if axis.unit:
                return axis.to("s").values
            return axis.values * time.d / self.input.axes[0].d  # An axis with no unit is in the input's.
        if self.picks:
            return 2 * level_curve(self.open(self.picks), depths, "s")
        recorded = reader.keys.get("vertical_times")
        if recorded and recorded.count(",") + 1 == axis.n:
            return 2 * np.array(recorded.split(","), float)
        raise QscatterError(f"{reader.name} gives Q against depth: give its one-way times with picks=")


main = InverseQ.main
