import numpy as np

from qscatter.frame.inputs import time_axis, trace_blocks
from qscatter.frame.parameters import number, output_file
from qscatter.frame.prestack import PrestackProgram
from qscatter.machine import ordered_map, thread_count
from qscatter.signal.axes import Array
from qscatter.signal.gaps import count_gaps, filled
from qscatter.signal.traces import spread_sample
from qscatter.timelapse.avo import CALIBRATION_TRACES, checked_sample, logarithms
from qscatter.timelapse.inversion import Inversion
from qscatter.timelapse.wavelet import tied_wavelet


class AvoInv(PrestackProgram):
    """Invert angle stacks for P impedance, S impedance and density.

    The initial model supplies the frequencies that the wavelet lacks. For a monitor, give the baseline's wavelet and
    the model from sfmodelupdate. Needs the inversion extra.
    """

    reads = "angle stacks with an axis labelled Angle, or the first stack with stacks="
    writes = "P impedance in kg/m2/s"
    example = "sfavoinv < stacks.rsf vp=vp.rsf vs=vs.rsf rho=rho.rsf wavelet=w.rsf rhoout=density.rsf > ip.rsf"

    isout: str | None = output_file("S impedance")
    rhoout: str | None = output_file("density")
    waveletout: str | None = output_file("the wavelet that was used")
    fill: float | None = number("value for dead traces, in place of NaN")

    def run(self) -> None:
        time, seconds = time_axis(self.input)
        survey = self.open_stacks()
        angles = self.angles_of(survey)
        axes = survey.axes
        vp, vs, rho = self.open_model(axes)

        def read(positions: Array) -> tuple[Array, Array]:
            return survey(positions), logarithms(vp(positions), vs(positions), rho(positions))

        outputs = {"p": self.create(None, axes, label="P impedance", unit="kg/m2/s")}
        if self.isout:
            outputs["s"] = self.create(self.isout, axes, label="S impedance", unit="kg/m2/s")
        if self.rhoout:
            outputs["density"] = self.create(self.rhoout, axes, label="Density", unit="kg/m3")

        stacks, initial = checked_sample(*read(spread_sample(survey.count, CALIBRATION_TRACES)))
        wavelet = self.given_wavelet()
        if wavelet is None:
            length = self.length and self.length * seconds
            wavelet = tied_wavelet(stacks, initial, time, angles, length, self.reflectivity)
        inversion = Inversion(stacks, initial, angles, wavelet, self.snr, self.spreads)
        inversion.check_scale(stacks, initial)
        self.save_wavelet(self.waveletout, wavelet)

        blocks = trace_blocks(survey.count, time.n * max(len(angles), 3))
        results = ordered_map(lambda block: inversion(*block), map(read, blocks), thread_count(self.threads))
        dead = 0
        for result in self.progress(results, len(blocks)):
            dead += int(np.isnan(result.p[:, 0]).sum())
            for name, output in outputs.items():
                output.write(filled(getattr(result, name), self.fill))
        count_gaps(dead, survey.count, "traces are dead or hold NaN", self.fill)


main = AvoInv.main
