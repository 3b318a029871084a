from dataclasses import replace

import numpy as np

from qscatter.attenuation.relative_spectrum import smooth_map
from qscatter.frame.inputs import filled, report_gaps, require_paired
from qscatter.frame.parameters import REQUIRED, choice, input_file, integer, number, output_file
from qscatter.frame.relative_spectrum import RelativeSpectrumProgram


class Relspec4d(RelativeSpectrumProgram):
    """Map the change of 1/Q between two surveys, monitor minus baseline.

    t1= and t2= are times on the baseline; the monitor's windows follow the same reflectors. method=match finds the
    filter that turns one survey into the other, so that the geology cancels; method=ratio is the published recipe.
    """

    reads = "the baseline: a line, a cube or gathers"
    writes = "the change of 1/Q at each trace"
    example = "sfrelspec4d < base.rsf monitor=monitor.rsf t1=0.22 t2=0.42 rect2=5 > dq.rsf"

    monitor: str = input_file("the monitor survey, on the baseline's grid", REQUIRED)
    method: str = choice("how the surveys are compared", ("match", "ratio"), "match")
    rect2: int = integer("radius of triangle smoothing along the first axis of the map", 1, "traces", 1, 10000)
    rect3: int = integer("radius of triangle smoothing along the second axis of the map", 1, "traces", 1, 10000)
    maxshift: float | None = number(
        "how far a monitor window may move; by default half its length", None, "axis 1", least=0
    )
    dispersion: str = choice(
        "whether match also reads t* from the phase; auto does so if phase and amplitude agree",
        ("auto", "y", "n"),
        "auto",
    )
    relative: str | None = output_file("the paper's relative uncertainty: the error over the baseline's 1/Q")

    def run(self) -> None:
        single = self.prepare()
        readers = [self.input, self.open(self.monitor)]
        require_paired(*readers)
        maxshift = None if self.maxshift is None else self.maxshift * self.seconds
        recipe = replace(single, method=self.method, maxshift=maxshift, dispersion=self.dispersion)
        estimator = self.estimator(recipe, readers)
        axes = self.traces.axes
        spatial = iter([self.rect2, self.rect3])
        radii = [1 if "offset" in axis.label.lower() else next(spatial, 1) for axis in axes]
        value, error = smooth_map(self.measure(estimator, readers), radii)
        self.write_curves(estimator, readers, ["baseline", "monitor"])
        self.save(self.error, filled(error, self.fill), axes, label="95% half-width of the change of 1/Q")
        if self.relative:
            baseline = smooth_map(self.measure(self.estimator(single, readers[:1]), readers[:1]), radii)[0]
            self.save(self.relative, filled(error / np.abs(baseline), self.fill), axes, label="Relative uncertainty")
        value = report_gaps(value, "traces are dead or have no pick", self.fill)
        fmin, fmax = estimator.band
        # sfviscosity reads these.
        keys = {
            name: "" if isinstance(t, str) else t * self.seconds
            for name, t in (("upper_time", self.t1), ("lower_time", self.t2))
        }
        keys |= {"published": self.published, "fmin": fmin, "fmax": fmax}
        self.create(None, axes, np.float32, label="Change of 1/Q", signed=True, **keys).write(value)


main = Relspec4d.main
