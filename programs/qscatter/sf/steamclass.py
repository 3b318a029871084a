import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.rsf.curves import curve_keys
from qscatter.frame.changes import ChangeReader, Changes
from qscatter.frame.inputs import field_on, require_real
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import REQUIRED, input_file, integer, number, number_or_file, numbers, output_file
from qscatter.frame.rocks import TEMPLATE_HELP, load_template
from qscatter.rocks.burial import burial_conflict
from qscatter.rocks.heavy_oil import RockModel
from qscatter.rocks.template import Template
from qscatter.signal.axes import Array, Axis
from qscatter.signal.gaps import count_gaps, filled
from qscatter.signal.units import measures
from qscatter.timelapse import classes
from qscatter.timelapse.change_noise import quiet_covariance, spreads_and_correlation, stated_covariance
from qscatter.timelapse.classes import NAMES, UNAFFECTED_CLASS, Classifier, horizon_slice, off_template

_NOISE_TRACES = 500  # from all over the survey, for the noise and the crossplot


class SteamClass(PairingProgram):
    """Classify changes of P impedance and density against the rock-physics template.

    The classes are 0 unaffected, 1 pressure only, 2 low, 3 moderate and 4 high temperature, and 5 steam. The noise of
    the two changes, and its correlation, are measured on the data, most of which must be of unchanged rock.
    A change that lies off the template, or in rock far softer than the template's, gets no class; see flag=.
    """

    reads = "the monitor's P impedance in baseline time or, without base=, its change; in kg/m2/s"
    writes = "the most probable class of each sample"
    example = "sfsteamclass < ip2.rsf base=ip.rsf rho=density2.rsf rhobase=density.rsf > classes.rsf"

    rho: str = input_file("the monitor's density or, without rhobase=, its change", REQUIRED)
    base: str | None = input_file("the baseline's P impedance")
    rhobase: str | None = input_file("the baseline's density")
    template: str | None = input_file(TEMPLATE_HELP)
    temperatures: tuple[float, ...] = numbers(
        "where the low, moderate and high classes start", classes.TEMPERATURES, "C", 3
    )
    noise: tuple[float, ...] = numbers("standard deviations of the two changes, and their correlation", (), count=3)
    quiet: tuple[float, ...] = numbers(
        "or the first and last time of unchanged rock to measure them on", (), "axis 1", 2
    )
    unaffected: float = number("prior probability of unaffected rock", classes.UNAFFECTED, above=0, most=0.9999)
    mismatch: float = number("relative error of the template's changes", classes.MISMATCH, least=0)
    rect2: int = integer("radius of smoothing of the changes along the first axis of position", 1, "traces", 1, 100)
    rect3: int = integer("and along the second", 1, "traces", 1, 100)
    probability: str | None = output_file("probability of each class, as time by class by position")
    flag: str | None = output_file("1 where a change lies off the template, and 0 elsewhere")
    horizon: float | str | None = number_or_file("time of slice=", unit="axis 1")
    below: float = number("how far below that horizon the slice lies", 0.0, "axis 1")
    slice: str | None = output_file("map of the classes along the horizon")
    crossplot: str | None = output_file("picture of the template over a sample of the data")
    fill: float | None = number("value for samples that are NaN, in place of NaN")

    def run(self) -> None:
        require_real(self.input)
        if bool(self.base) != bool(self.rhobase) or bool(self.slice) != (self.horizon is not None):
            raise QscatterError("base= and rhobase= go together, and so do slice= and horizon=")
        changes = ChangeReader(self, rho=self.rho, base=self.base, rhobase=self.rhobase, radii=(self.rect2, self.rect3))
        sample = changes.sample(_NOISE_TRACES)
        template, model = load_template(self, self.template)
        if self.noise:
            noise = stated_covariance(self.noise)
        else:
            noise = quiet_covariance(sample.impedance, sample.density, self.input.axes[0], self.quiet)
        classifier = Classifier(
            template, noise, limits=self.temperatures, unaffected=self.unaffected, mismatch=self.mismatch
        )
        self._write_classes(classifier, changes, noise)
        self._warn_of_burial(classifier, sample, model)
        if self.crossplot:
            self._draw_crossplot(self.crossplot, classifier, template, sample)

    def _write_classes(self, classifier: Classifier, changes: ChangeReader, noise: Array) -> None:
        time, *positions = self.input.axes
        impedance_spread, density_spread, correlation = spreads_and_correlation(noise)
        keys = {"classes": ",".join(NAMES), "noise": f"{impedance_spread:.6g},{density_spread:.6g},{correlation:.4f}"}
        output = self.create(None, self.input.axes, np.float32, label="Class", **keys)
        probability = None
        if self.probability:
            axes = [time, Axis(len(NAMES), label="Class"), *positions]
            probability = self.create(self.probability, axes, np.float32, label="Probability", **curve_keys(NAMES, []))
        flag = None
        if self.flag:
            flag = self.create(self.flag, self.input.axes, np.float32, label="Flag", classes="Classed,Off template")
        slice_times = np.full(self.input.traces, np.nan)
        if self.horizon is not None:
            slice_times = field_on(self, self.horizon, positions, time.unit).ravel() + self.below

        slice_classes = np.full(self.input.traces, np.nan)
        gaps = 0
        explained = 0
        unexplained = 0
        for traces, block in changes.blocks():
            found = classifier(block.impedance, block.density, changes.baseline_impedance(traces))
            output.write(filled(found.classes, self.fill))
            if probability:
                probability.write(filled(found.probabilities.swapaxes(0, 1), self.fill))
            slice_classes[traces] = horizon_slice(found.classes, time, slice_times[traces])
            flags = off_template(found)
            if flag:
                flag.write(filled(flags, self.fill))
            gaps += int(np.isnan(flags).sum())
            explained += int(np.sum(found.classes > UNAFFECTED_CLASS))
            unexplained += int(np.nansum(flags))
        if unexplained:
            warn(
                f"{unexplained} of {explained + unexplained} changed samples lie off the template, and get no class; "
                "see flag=. If they are many, look for gas or a wrong scale, or fit the template with sffitrock"
            )
        count_gaps(gaps, self.input.traces * time.n, "samples have no class", self.fill)
        self.save(self.slice, filled(slice_classes, self.fill), positions, label="Class", **keys)

    def _warn_of_burial(self, classifier: Classifier, sample: Changes, model: RockModel) -> None:
        time = self.input.axes[0]
        if not measures(time.unit, "s"):
            return
        _, changed = np.nonzero(classifier(sample.impedance, sample.density).classes > UNAFFECTED_CLASS)
        if conflict := burial_conflict(time.to("s").values[changed], model):
            warn(f"the classes are in doubt, since {conflict}")

    def _draw_crossplot(self, path: str, classifier: Classifier, template: Template, sample: Changes) -> None:
        from qscatter.figures.classes import draw_template

        unaffected = classifier(sample.impedance, sample.density).classes == UNAFFECTED_CLASS
        self.draw(path, draw_template(template, sample.impedance, sample.density, unaffected))


main = SteamClass.main
