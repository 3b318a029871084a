import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.frame.gathers import AngleStacks
from qscatter.frame.inputs import (
    TraceField,
    count_gaps,
    field_on,
    filled,
    require_paired,
    time_axis,
    trace_blocks,
)
from qscatter.frame.parameters import flag, input_file, integer, number, number_or_file, output_file
from qscatter.frame.program import Program
from qscatter.frame.tiles import Tiles
from qscatter.machine import thread_count
from qscatter.signal.axes import Array
from qscatter.signal.traces import spread_sample
from qscatter.timelapse.warping import Warper, WarpSettings, resample, zone_samples


class Warp4d(Program):
    """Measure time shifts between two surveys by dynamic warping, or apply them.

    monitor(t + shift(t)) matches baseline(t), so slowing is positive. With shift= in place of monitor=, the input is
    any volume in monitor time, and the output is that volume in baseline time.
    """

    reads = "the baseline; with shift=, the volume to move"
    writes = "the time shift, in the unit of axis 1; with shift=, the moved volume"
    example = "sfwarp4d < base.rsf monitor=monitor.rsf aligned=aligned.rsf strain=strain.rsf > shift.rsf"

    monitor: str | None = input_file("the monitor survey, on the baseline's grid")
    maxshift: float | None = number("largest shift; by default 20 samples", unit="axis 1", above=0)
    strainmin: float = number("least time strain", WarpSettings.strains[0], above=-1, most=0)
    strainmax: float = number("greatest time strain", WarpSettings.strains[1], least=0, most=10)
    stiffness: float = number("factor on the penalty on changes of strain: more is smoother", 1.0, above=0)
    top: float | str | None = number_or_file("confine the strain below this baseline time", unit="axis 1")
    base: float | str | None = number_or_file("and above this one", unit="axis 1")
    rect2: int = integer(
        "radius of smoothing along the first axis of position", WarpSettings.radii[0], "traces", 1, 100
    )
    rect3: int = integer("and along the second", WarpSettings.radii[1], "traces", 1, 100)
    strain: str | None = output_file("the time strain, the shift's derivative")
    aligned: str | None = output_file("the monitor in baseline time")
    shift: str | None = input_file("a shift to apply; one for each gather serves all of its angles or offsets")
    inverse: bool = flag("with shift=, move a volume from baseline time to monitor time")
    linear: bool = flag("with shift=, interpolate linearly, which suits blocky properties")
    fill: float | None = number("value for dead traces, in place of NaN")

    def run(self) -> None:
        self.time, self.seconds = time_axis(self.input)
        if bool(self.monitor) == bool(self.shift):
            raise QscatterError("give monitor= to measure a shift, or shift= to apply one")
        if self.monitor:
            self._measure(self.monitor)
        elif self.shift:
            self._apply(self.shift)

    def _measure(self, path: str) -> None:
        baseline, monitor, axes = self.input, self.open(path), self.input.axes
        require_paired(baseline, monitor)
        samples = min(WarpSettings.maxshift, self.time.n / 4) if self.maxshift is None else self.maxshift / axes[0].d
        tiles = Tiles(axes[1:], self.time.n, (self.rect2, self.rect3), reach=5)
        settings = WarpSettings(
            samples, (self.strainmin, self.strainmax), self.stiffness, (tiles.radii[0], tiles.radii[1])
        )
        warper = Warper(settings, baseline.take(spread_sample(baseline.traces)))
        edges = (
            field_on(self, np.nan if edge is None else edge, axes[1:], "s", self.seconds)
            for edge in (self.top, self.base)
        )
        zone = zone_samples(next(edges), next(edges), self.time)

        def measure(traces: Array) -> Array:
            first, second = (reader.take(traces.ravel()).reshape(*traces.shape, -1) for reader in (baseline, monitor))
            return warper.shifts(first, second, zone[traces.ravel()], thread_count(self.threads))

        output = self.create(None, axes, label="Time shift", unit=axes[0].unit or "s", signed=True)
        strain = self.create(self.strain, axes, label="Time strain", signed=True) if self.strain else None
        aligned = self.create(self.aligned, axes) if self.aligned else None
        clipped = dead = 0
        for traces, band in self.progress(tiles.map(measure), tiles.count):
            for rows in trace_blocks(len(traces), self.time.n):
                shifts = band[rows]
                clipped, dead = clipped + warper.clipped(shifts), dead + int(np.isnan(shifts[:, 0]).sum())
                output.write(filled(shifts * axes[0].d, self.fill))
                if strain:
                    strain.write(filled(np.gradient(shifts, axis=1), self.fill))
                if aligned:
                    aligned.write(resample(monitor.take(traces[rows]), np.nan_to_num(shifts)))
        count_gaps(dead, baseline.traces, "traces are dead or hold NaN", self.fill)
        if clipped:
            warn(f"{clipped} of {baseline.traces * self.time.n} shifts reach maxshift={samples * axes[0].d:g}")

    def _apply(self, path: str) -> None:
        source = self.input
        with self.open(path) as reader:
            gathers = AngleStacks(source, None) if 1 < reader.traces < source.traces else None
        shift = TraceField(self, path, [source.axes[0], *gathers.axes] if gathers else source.axes, "s", self.seconds)
        output, unmoved = self.create(None, source.axes), 0
        blocks = trace_blocks(source.traces, self.time.n)
        for traces in self.progress(blocks, len(blocks)):
            shifts = shift(gathers.positions(traces) if gathers else traces) / self.time.d
            unmoved += int(np.isnan(shifts).any(1).sum())
            output.write(resample(source.read(len(traces)), np.nan_to_num(shifts), self.inverse, self.linear))
        if unmoved:
            warn(f"{unmoved} of {source.traces} traces have NaN in their shift, and are not moved there")


main = Warp4d.main
