from collections.abc import Callable

import numpy as np

from qscatter.attenuation.inverse_q import GAIN_LIMIT, MODES, InverseFilter, cumulative_tstar, source_frequency
from qscatter.errors import QscatterError, warn
from qscatter.files.levels import axis_depths
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.inputs import TraceField, stated_axes, time_axis, trace_blocks
from qscatter.frame.parameters import REQUIRED, choice, input_file, number, number_or_file
from qscatter.frame.program import Program
from qscatter.frame.vsp import level_curve
from qscatter.machine import ordered_map, thread_count
from qscatter.signal.axes import Array, Axis
from qscatter.signal.traces import spread_sample

_LONGEST_MATRIX = 4096


class InverseQ(Program):
    """Undo the loss and the dispersion of a known Q.

    The gain follows the loss up to a limit, and falls back to one where the signal is too far gone.
    """

    reads = "traces against two-way time"
    writes = "the compensated traces"
    example = "sfinverseq < stack.rsf q=50 limit=30 > sharp.rsf"

    q: float | str = number_or_file(
        "interval Q: a number, a curve against time, a curve from sfvspq, or a volume", REQUIRED
    )
    picks: str | None = input_file("one-way times of a curve against depth; by default those that sfvspq recorded")
    mode: str = choice("what to correct", MODES, "both")
    limit: float = number("largest gain", GAIN_LIMIT, "dB", above=0, most=120)
    reference: float | None = number("frequency that is not moved in time; by default the dominant one", None, "Hz", 0)

    def run(self) -> None:
        source = self.input
        time, _ = time_axis(source)
        tstar, shared = self._tstar(time)
        sample = spread_sample(source.traces, 100)
        reference = self.reference or source_frequency(source.take(sample), tstar(sample), time)
        undo = InverseFilter(time, self.mode, self.limit, reference)
        # With one Q for every trace, the filter is a matrix: its rows are what it makes of spikes.
        matrix = (
            undo(np.eye(time.n), tstar(sample)) if shared and time.n < min(_LONGEST_MATRIX, source.traces) else None
        )

        def work(block: tuple[Array, Array]) -> tuple[Array, int]:
            traces, bad = block[0].astype(np.float32), ~np.isfinite(block[0]).all(1)
            result = undo(traces, block[1]) if matrix is None else traces @ matrix
            result[bad] = traces[bad]
            return result, int(bad.sum())

        output, blocks, skipped = (
            self.create(None, source.axes, reference=reference),
            trace_blocks(source.traces, time.n),
            0,
        )
        loaded = ((source.take(rows), tstar(rows)) for rows in blocks)
        for result, bad in self.progress(ordered_map(work, loaded, thread_count(self.threads)), len(blocks)):
            output.write(result)
            skipped += bad
        if skipped:
            warn(f"{skipped} of {source.traces} traces hold NaN or infinity, and are left as they were")

    def _tstar(self, time: Axis) -> tuple[Callable[[Array], Array], bool]:
        """t* for given trace numbers, and whether it is the same for all."""
        reader = self.open(self.q) if isinstance(self.q, str) else None
        if reader and reader.traces > 1:
            volume = TraceField(self, self.q, self.input.axes, "")
            return lambda traces: cumulative_tstar(volume(traces), time), False
        curve = cumulative_tstar((self._curve(reader, time) if reader else np.full(time.n, self.q))[None], time)
        return lambda traces: curve, True

    def _curve(self, reader: RsfReader, time: Axis) -> Array:
        """Q at each sample. Gaps are bridged, and the end values hold beyond the curve."""
        q, axis = reader.read_all().ravel().astype(float), stated_axes(reader, self.input.axes)[0]
        depths = axis_depths(reader, 0) if axis.unit or axis.label else None
        if depths is None:
            times = axis.to("s").values if axis.unit else axis.values * time.d / self.input.axes[0].d
        elif self.picks:
            times = 2 * level_curve(self.open(self.picks), depths, "s")
        elif (listed := reader.keys.get("vertical_times")) and listed.count(",") + 1 == len(q):
            times = 2 * np.array(listed.split(","), float)
        else:
            raise QscatterError(f"{reader.name} gives Q against depth: give its one-way times with picks=")
        known = np.flatnonzero(~np.isnan(q + times))
        if not len(known) or (q[known] <= 0).any():
            raise QscatterError(
                f"Q must be positive everywhere, and {reader.name} has {np.count_nonzero(q <= 0)} values that are not "
                f"and {len(q) - len(known)} gaps: fit it in layers, or smooth it more"
            )
        known = known[np.argsort(times[known])]
        return 1 / np.interp(time.values, times[known], 1 / q[known])


main = InverseQ.main
