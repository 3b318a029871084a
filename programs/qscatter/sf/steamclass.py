import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.curves import curve_keys
from qscatter.frame.inputs import (
    TraceField,
    count_gaps,
    field_on,
    filled,
    require_real,
    trace_blocks,
    values_in,
)
from qscatter.frame.parameters import REQUIRED, input_file, integer, number, number_or_file, numbers, output_file
from qscatter.frame.program import Program
from qscatter.frame.rocks import TEMPLATE_HELP, load_template
from qscatter.frame.tiles import Tiles
from qscatter.signal.axes import Array, Axis
from qscatter.signal.smoothing import smooth, triangle
from qscatter.signal.traces import spread_sample
from qscatter.timelapse import classes
from qscatter.timelapse.classes import NAMES, Classifier, noise_covariance


class SteamClass(Program):
    """Classify changes of P impedance and density against the rock-physics template.

    The classes are 0 unaffected, 1 pressure only, 2 low, 3 moderate and 4 high temperature, and 5 steam. The noise of
    the two changes, and its correlation, are measured on the data, most of which must be of unchanged rock.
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
    horizon: float | str | None = number_or_file("time of slice=", unit="axis 1")
    below: float = number("how far below that horizon the slice lies", 0.0, "axis 1")
    slice: str | None = output_file("map of the classes along the horizon")
    crossplot: str | None = output_file("picture of the template over a sample of the data")
    fill: float | None = number("value for samples that are NaN, in place of NaN")

    def run(self) -> None:
        source, axes = self.input, self.input.axes
        require_real(source)
        if bool(self.base) != bool(self.rhobase) or bool(self.slice) != (self.horizon is not None):
            raise QscatterError("base= and rhobase= go together, and so do slice= and horizon=")
        factor = values_in(source, "kg/m2/s")
        base, rho, rhobase = (
            TraceField(self, v or 0.0, axes, u)
            for v, u in ((self.base, "kg/m2/s"), (self.rho, "kg/m3"), (self.rhobase, "kg/m3"))
        )
        tiles = Tiles(axes[1:], 4 * axes[0].n, (self.rect2, self.rect3))
        kernels = [np.ones(1), np.ones(1), *map(triangle, tiles.radii)]

        def changes(traces: Array) -> Array:
            flat = traces.ravel()
            pair = np.stack([source.take(flat) * np.float32(factor) - base(flat), rho(flat) - rhobase(flat)], 1)
            return smooth(pair.reshape(*traces.shape, 2, -1), kernels)

        chosen = spread_sample(source.traces, 500)
        sample = np.concatenate([band[np.isin(traces, chosen)] for traces, band in tiles.map(changes)])
        self._check_units(sample, base(chosen), rhobase(chosen))
        template, noise = load_template(self, self.template)[0], self._noise(sample)
        classifier = Classifier(template, noise, self.temperatures, self.unaffected, self.mismatch)
        spreads = np.sqrt(np.diag(noise))
        keys = {
            "classes": ",".join(NAMES),
            "noise": f"{spreads[0]:.6g},{spreads[1]:.6g},{noise[0, 1] / spreads.prod():.4f}",
        }
        output = self.create(None, axes, np.float32, label="Class", **keys)
        by_class = [axes[0], Axis(len(NAMES), label="Class"), *axes[1:]]
        chances = (
            self.create(self.probability, by_class, np.float32, label="Probability", **curve_keys(NAMES, []))
            if self.probability
            else None
        )
        times = (
            np.full(source.traces, np.nan)
            if self.horizon is None
            else field_on(self, self.horizon, axes[1:], axes[0].unit).ravel()
        )
        places, along, gaps = np.rint((times + self.below - axes[0].o) / axes[0].d), np.full(source.traces, np.nan), 0
        for traces, band in self.progress(tiles.map(changes), tiles.count):
            for rows in trace_blocks(len(traces), axes[0].n):
                found = classifier(band[rows, 0], band[rows, 1])
                gaps += int(np.isnan(found.classes).sum())
                output.write(filled(found.classes, self.fill))
                if chances:
                    chances.write(filled(found.probabilities.swapaxes(0, 1), self.fill))
                on = np.flatnonzero((places[traces[rows]] >= 0) & (places[traces[rows]] < axes[0].n))
                along[traces[rows][on]] = found.classes[on, places[traces[rows][on]].astype(int)]
        count_gaps(gaps, source.traces * axes[0].n, "samples have no class", self.fill)
        self.save(self.slice, filled(along, self.fill), axes[1:], label="Class", **keys)
        if self.crossplot:
            from qscatter.figures.classes import draw_template

            quiet = classifier(sample[:, 0], sample[:, 1]).classes == 0
            self.draw(self.crossplot, draw_template(template, sample[:, 0], sample[:, 1], quiet))

    def _check_units(self, sample: Array, impedance: Array, density: Array) -> None:
        if self.base and (np.nanmedian(impedance) < 1e5 or np.nanmedian(density) < 100):
            raise QscatterError(
                "impedance and density are too small to be in kg/m2/s and kg/m3: add unit= to their headers"
            )
        if not self.base and np.nanmedian(sample[:, 0]) > 1e6:
            raise QscatterError("the input is an impedance, not a change of one: give base= and rhobase=")

    def _noise(self, sample: Array) -> Array:
        if self.noise:
            first, second, correlation = self.noise
            if min(first, second) <= 0 or abs(correlation) >= 1:
                raise QscatterError("noise= needs two positive standard deviations and a correlation between -1 and 1")
            return np.outer([first, second], [first, second]) * [[1, correlation], [correlation, 1]]
        times = self.input.axes[0].values
        kept = (times >= min(self.quiet)) & (times <= max(self.quiet)) if self.quiet else np.ones(len(times), bool)
        return noise_covariance(sample[:, 0, kept], sample[:, 1, kept])


main = SteamClass.main
