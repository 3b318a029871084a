from dataclasses import replace

import numpy as np

from qscatter.attenuation.vsp.levels import interval_velocity
from qscatter.attenuation.vsp.picking import correlate_sweep
from qscatter.frame.inputs import read_pulse
from qscatter.frame.parameters import input_file, integer, output_file
from qscatter.frame.vsp_field import DeviatedVspProgram
from qscatter.signal.axes import Array, Axis
from qscatter.signal.gaps import filled


class VspPick(DeviatedVspProgram):
    """Pick the first arrivals of a VSP, and give interval velocity.

    The pick is the arrival's main peak or trough, followed from level to level and read to a fraction of a sample.
    A level whose arrival does not resemble its neighbours', or stand out of the noise, is NaN.
    """

    reads = "time by level; of three components that are not yet rotated, the joint envelope is picked"
    writes = "the first-arrival time of each level"
    example = "sfvsppick < vsp.rsf offset=54 velocity=velocity.rsf > picks.rsf"

    velocity: str | None = output_file("interval velocity in m/s, corrected for the source's offset")
    smooth: int = integer("levels over which that velocity is measured", 7, least=2)
    sweep: str | None = input_file("vibrator sweep with which to correlate the records first")
    correlated: str | None = output_file("the correlated records")

    def correlated_traces(self, traces: Array) -> Array:
        if self.sweep:
            traces = correlate_sweep(traces, read_pulse(self, self.sweep, self.time))
            self.time = replace(self.time, n=traces.shape[-1])
        return traces

    def run(self) -> None:
        records = self.load()
        to_pick = records
        if self.input.keys.get("rotated"):
            to_pick = records[:1]
        to_pick = self.cleaned(to_pick)
        self.settle_order(to_pick, picks=None)
        axis, keys = self.level_keys()
        input_time = self.input.axes[0]
        output = self.create(None, [axis], np.float32, label="First arrival", unit=input_time.unit or "s", **keys)

        times = self.arrivals(to_pick, picks=None)
        record_axes = [replace(input_time, n=self.time.n), axis]
        if len(records) > 1:
            record_axes.append(Axis(len(records), label="Component"))
        self.save(self.correlated, records, record_axes, **keys)
        if self.velocity:
            velocity = interval_velocity(
                times,
                self.levels,
                offset=self.source_offset,
                smooth=self.smooth,
                deviation=self.read_stations(),
                bearing=self.bearing,
            )
            self.save_curve(self.velocity, velocity, "Interval velocity", "m/s")
        self.report_bad(np.isnan(times), "have no pick")
        output.write(filled(times / self.seconds, self.fill))


main = VspPick.main
