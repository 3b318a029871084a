"""What sfrelspec and sfrelspec4d share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qscatter.attenuation.reflector_windows import ReflectorWindows
from qscatter.attenuation.relative_spectrum import BLOCK_TRACES, Recipe, RelativeSpectrum, sample_traces
from qscatter.files.rsf.curves import curve_keys
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.gathers import TraceChoice
from qscatter.frame.inputs import field_on, scaled, time_axis
from qscatter.frame.parameters import REQUIRED, flag, integer, number, number_or_file, output_file
from qscatter.frame.program import Program
from qscatter.machine import ordered_map, thread_count
from qscatter.signal.axes import Array, Axis


class RelativeSpectrumProgram(Program):
    t1: float | str = number_or_file("centre of the upper window, above the reservoir", REQUIRED, "axis 1")
    t2: float | str = number_or_file("centre of the lower window, below the reservoir", REQUIRED, "axis 1")
    window: float | None = number("length of both windows; by default 40 ms", unit="axis 1", above=0)
    taper: float = number("fraction of the window tapered at each end", Recipe.taper, least=0, most=0.5)
    smooth: int = integer("points of the padded spectra averaged for the ratio", Recipe.smooth, least=1, most=999)
    fmin: float | None = number("low end of the band; by default chosen from the data", unit="Hz", least=0)
    fmax: float | None = number("high end of the band; by default chosen from the data", unit="Hz", above=0)
    epsilon: float = number("fraction of its peak added to each spectrum before the ratio", Recipe.epsilon, least=0)
    offset: float | None = number("take from each gather the trace nearest to this offset", unit="offset axis")
    offsetaxis: int | None = integer("number of the offset axis; by default the one labelled so", least=2, most=9)
    published: bool = flag("use the paper's conventions: twice the physical 1/Q, and baseline minus monitor")
    error: str | None = output_file("half-width of the 95% interval")
    spectra: str | None = output_file("for QC: amplitude spectra of each window, as frequency by curve by trace")
    fit: str | None = output_file("for QC: log spectral ratios and their lines, as frequency by curve by trace")
    fill: float | None = number("value for traces that cannot be estimated, in place of NaN")

    def prepare(self) -> Recipe:
        """Read the grid and the window times, and return the recipe that the shared parameters give."""
        self.time, self.seconds = time_axis(self.input)
        self.traces = TraceChoice(self.input, self.offset, self.offsetaxis)
        self.times = np.array([self._pick(t).ravel() for t in (self.t1, self.t2)])
        window = scaled(self.window, self.seconds, Recipe.window)
        ReflectorWindows.of(self.time, window, self.taper).check(self.times)
        return Recipe(window, self.taper, self.smooth, self.fmin, self.fmax, self.epsilon, self.published)

    def _pick(self, value: float | str) -> Array:
        """A horizon has one time for each gather, whether or not one offset is chosen."""
        axes = self.traces.axes
        shared = [replace(axis, n=1, label="") if "offset" in axis.label.lower() else axis for axis in axes]
        return np.broadcast_to(field_on(self, value, shared, "s", self.seconds), [a.n for a in reversed(axes)])

    def estimator(self, recipe: Recipe, readers: Sequence[RsfReader]) -> RelativeSpectrum:
        sample = sample_traces(self.times)
        surveys = [self.traces.read(reader, sample) for reader in readers]
        return RelativeSpectrum(recipe, self.time, surveys, self.times[:, sample])

    def measure(self, estimator: RelativeSpectrum, readers: Sequence[RsfReader]) -> Array:
        """The estimate and its error, stacked, on the grid of the traces."""
        blocks = self.traces.blocks(self.time.n, BLOCK_TRACES)
        loaded = (([self.traces.read(reader, block) for reader in readers], self.times[:, block]) for block in blocks)
        results = ordered_map(lambda pair: estimator.measure(*pair), loaded, thread_count(self.threads))
        stacked = np.concatenate(list(self.progress(results, len(blocks))), axis=1)
        return stacked.reshape(2, *[axis.n for axis in reversed(self.traces.axes)])

    def write_curves(self, estimator: RelativeSpectrum, readers: Sequence[RsfReader], surveys: Sequence[str]) -> None:
        frequencies = estimator.ratio.frequencies
        frequency = replace(estimator.windows.frequency, n=len(frequencies), o=frequencies[0])
        writers = []
        for path, label, kinds in (
            (self.spectra, "Amplitude", ("upper", "lower")),
            (self.fit, "ln(lower / upper)", ("ratio", "fit")),
        ):
            names = [f"{survey} {kind}".strip() for survey in surveys for kind in kinds]
            axes = [frequency, Axis(len(names), label="Curve"), *self.traces.axes]
            writers.append(self.create(path, axes, label=label, **curve_keys(names, [])) if path else None)
        for block in self.traces.blocks(self.time.n, BLOCK_TRACES) if any(writers) else ():
            spectra, ratios, lines = estimator.spectra(
                [self.traces.read(r, block) for r in readers], self.times[:, block]
            )
            for writer, curves in zip(writers, (spectra, np.stack([ratios, lines], 1)), strict=True):
                if writer:
                    writer.write(curves.transpose(2, 0, 1, 3))
