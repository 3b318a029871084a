from dataclasses import replace

from qscatter.frame.parameters import flag
from qscatter.frame.relative_spectrum import RelativeSpectrumProgram
from qscatter.signal.gaps import filled, report_gaps


class Relspec(RelativeSpectrumProgram):
    """Estimate 1/Q between two reflectors by their spectral ratio.

    Thin beds inside either window bias a single survey's estimate. The band that was used is in the header.
    """

    reads = "one survey: a line, a cube or gathers"
    writes = "1/Q of each trace"
    example = "sfrelspec < base.rsf t1=0.22 t2=0.42 error=error.rsf > q.rsf"

    debias: bool = flag("remove the flattening of the ratio that a short window and the smoothing cause", True)

    def run(self) -> None:
        estimator = self.estimator(replace(self.prepare(), debias=self.debias), [self.input])
        fmin, fmax = estimator.band
        output = self.create(None, self.traces.axes, label="1/Q", fmin=fmin, fmax=fmax)

        estimate = estimator.measure(threads=self.threads, progress=self.progress)

        self.write_curves(estimator, surveys=[""])
        self.save(self.error, filled(estimate.error, self.fill), self.traces.axes, label="95% half-width of 1/Q")
        output.write(report_gaps(estimate.value, "traces are dead or have no pick", self.fill))


main = Relspec.main
