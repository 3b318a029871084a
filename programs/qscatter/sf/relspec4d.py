from dataclasses import replace

import numpy as np

from qscatter.frame.inputs import filled, report_gaps, require_paired
from qscatter.frame.parameters import REQUIRED, choice, input_file, integer, number, output_file
from qscatter.frame.relative_spectrum import RelativeSpectrumProgram, is_offset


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
        settings = replace(self.prepare(), method=self.method, dispersion=self.dispersion)
        if self.maxshift is not None:
            settings = replace(settings, maxshift=self.maxshift * self.seconds)
        monitor = self.open(self.monitor)
        require_paired(self.input, monitor)
        estimator = self.estimator(settings, [self.input, monitor])
        axes = self.traces.axes
        output = self.create(None, axes, np.float32, label="Change of 1/Q", signed=True, **self._keys(estimator.band))

        radii = self._radii()
        change = estimator.measure(radii, self.threads, self.progress)

        self.write_curves(estimator, surveys=["baseline", "monitor"])
        self.save(self.error, filled(change.error, self.fill), axes, label="95% half-width of the change of 1/Q")
        if self.relative:
            relative = estimator.relative_error(change.error, radii, self.threads, self.progress)
            self.save(self.relative, filled(relative, self.fill), axes, label="Relative uncertainty")
        output.write(report_gaps(change.value, "traces are dead or have no pick", self.fill))

    def _radii(self) -> list[int]:
        """A radius for each axis of the map. Offsets are never smoothed over."""
        radii = [1] * len(self.traces.axes)
        positions = [k for k, axis in enumerate(self.traces.axes) if not is_offset(axis)]
        for k, radius in zip(positions, (self.rect2, self.rect3), strict=False):
            radii[k] = radius
        return radii

    def _keys(self, band: tuple[float, float]) -> dict[str, object]:
        """The header keys that sfviscosity reads. A window that follows a horizon has no one time."""
        keys: dict[str, object] = {"upper_time": "", "lower_time": ""}
        if not isinstance(self.t1, str):
            keys["upper_time"] = self.t1 * self.seconds
        if not isinstance(self.t2, str):
            keys["lower_time"] = self.t2 * self.seconds
        fmin, fmax = band
        return keys | {"published": self.published, "fmin": fmin, "fmax": fmax}


main = Relspec4d.main
