import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.frame.gathers import AngleStacks
from qscatter.frame.inputs import TraceField, field_on, require_paired, time_axis, trace_blocks
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import flag, input_file, input_files, integer, number, number_or_file, output_file
from qscatter.frame.scratch import ScratchRows
from qscatter.frame.tiles import sheets
from qscatter.machine import thread_count
from qscatter.signal.axes import Axis
from qscatter.signal.gaps import count_gaps, filled
from qscatter.timelapse.warping import Warper, WarpSettings, maxshift_samples, resample, warn_of_unmoved, zone_samples


class Warp4d(PairingProgram):
    """Measure time shifts between two surveys by dynamic warping, or apply them.

    monitor(t + shift(t)) matches baseline(t), so slowing is positive. With shift= in place of monitor=, the input is
    any volume in monitor time, and the output is that volume in baseline time. Several monitors give every output one
    more axis, the last.
    """

    reads = "the baseline; with shift=, the volume to move"
    writes = "the time shift, in the unit of axis 1; with shift=, the moved volume"
    example = "sfwarp4d < base.rsf monitor=monitor.rsf aligned=aligned.rsf strain=strain.rsf > shift.rsf"

    monitor: tuple[str, ...] = input_files("the monitor survey, on the baseline's grid; or several, oldest first")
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
    quality: str | None = output_file("the local correlation of the baseline with the aligned monitor, from 0 to 1")
    shift: str | None = input_file("a shift to apply; one for each gather serves all of its angles or offsets")
    inverse: bool = flag("with shift=, move a volume from baseline time to monitor time")
    linear: bool = flag("with shift=, interpolate linearly, which suits blocky properties")
    fill: float | None = number("value for dead traces, in place of NaN")

    def run(self) -> None:
        self.time, self.seconds = time_axis(self.input)
        if bool(self.monitor) == bool(self.shift):
            raise QscatterError("give monitor= to measure a shift, or shift= to apply one")
        if self.monitor:
            self._measure()
        elif self.shift:
            self._apply(self.shift)

    def _measure(self) -> None:
        baseline = self.input
        monitors = [self.open(path) for path in self.monitor]
        for monitor in monitors:
            require_paired(self, baseline, monitor)
        time, *places = axes = list(baseline.axes)
        if len(monitors) > 1:
            axes.append(Axis(len(monitors), 1.0, 1.0, "Monitor"))
        shift = self.create(None, axes, label="Time shift", unit=time.unit or "s", signed=True)
        strain = self.create(self.strain, axes, label="Time strain", signed=True) if self.strain else None
        aligned = self.create(self.aligned, axes) if self.aligned else None
        quality = self.create(self.quality, axes, label="Correlation") if self.quality else None

        settings = WarpSettings(
            maxshift=maxshift_samples(self.maxshift, time),
            strains=(self.strainmin, self.strainmax),
            stiffness=self.stiffness,
            radii=(self.rect2, self.rect3),
        )
        top, base = (
            field_on(self, np.nan if edge is None else edge, places, "s", self.seconds)
            for edge in (self.top, self.base)
        )
        zones = zone_samples(top, base, self.time)
        warper = Warper(settings, self.time, baseline.take, sheets(places), zones, thread_count(self.threads))
        for monitor in monitors:
            self.follow(warper.measure(monitor.take, ScratchRows(warper.knots)), baseline.traces)
            for rows in warper.results(strain=bool(strain), aligned=bool(aligned), quality=bool(quality)):
                shift.write(filled(rows.shift * time.d, self.fill))
                for output, values in ((strain, rows.strain), (quality, rows.quality)):
                    if output and values is not None:
                        output.write(filled(values, self.fill))
                if aligned and rows.aligned is not None:
                    aligned.write(rows.aligned)

        traces = len(monitors) * baseline.traces
        count_gaps(warper.dead, traces, "traces are dead or hold NaN", self.fill)
        if warper.clipped:
            warn(f"{warper.clipped} of {traces * time.n} shifts reach maxshift={settings.maxshift * time.d:g}")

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
            output.write(resample(source.read(len(traces)), shifts, self.inverse, self.linear))
        warn_of_unmoved(unmoved, source.traces)


main = Warp4d.main
