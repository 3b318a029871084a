from dataclasses import replace

import numpy as np

from qscatter.attenuation.absorption import Analyser, Recipe, warn_of_processing
from qscatter.errors import QscatterError
from qscatter.files.rsf.curves import curve_keys
from qscatter.frame.gathers import TraceChoice
from qscatter.frame.inputs import count_gaps, scaled, time_axis, trace_blocks
from qscatter.frame.parameters import integer, number, numbers, output_file
from qscatter.frame.program import Program
from qscatter.frame.tiles import Tiles
from qscatter.machine import ordered_map, thread_count
from qscatter.signal.axes import Array, Axis, nearest_index, shape_of
from qscatter.signal.resampling import upsample
from qscatter.signal.smoothing import smooth, triangle
from qscatter.signal.traces import spread_sample


class Eaa(Program):
    """Energy absorption analysis: where high frequencies suddenly vanish.

    Alpha is the decay, exp(-alpha w), of each short window's spectrum above its peak, and the attribute is its rise
    from the window before. The attribute is qualitative: thin beds and tuning give anomalies too.
    """

    reads = "a line, a cube, a common-offset panel, or gathers with offset="
    writes = "the rise of alpha, in seconds, on the input's time axis; zero in mutes and at the ends"
    example = "sfeaa < stack.rsf window=0.05 average=0.14 rect2=5 > eaa.rsf"

    window: float | None = number("length of the windows; by default 50 ms", unit="axis 1", above=0)
    step: float | None = number(
        "from one window to the next; by default 4 ms, and at least a sample", unit="axis 1", above=0
    )
    taper: float = number("fraction of the window tapered at each end", Recipe.taper, least=0, most=0.5)
    upsample: int | None = integer(
        "how finely traces are resampled first; by default to 32 samples a window", least=1, most=64
    )
    fmin: float | None = number("low end of the fit; by default the spectrum's peak", unit="Hz", least=0)
    fmax: float | None = number("high end of the fit; by default where the signal ends", unit="Hz", above=0)
    average: float = number(
        "compare the mean alpha over this length below and above; try 140 ms", 0.0, "axis 1", least=0
    )
    rect2: int = integer("radius of smoothing along the first axis of position", 1, "traces", 1, 100)
    rect3: int = integer("and along the second", 1, "traces", 1, 100)
    background: int = integer(
        "subtract the attribute's mean within this radius, which flat beds share", 0, "traces", 0, 2000
    )
    offset: float | None = number("take from each gather the trace nearest to this offset", unit="offset axis")
    offsetaxis: int | None = integer("number of the offset axis; by default the one labelled so", least=2, most=9)
    alpha: str | None = output_file("alpha, with NaN in mutes and at the ends")
    confidence: str | None = output_file("from 0 to 1; low at spectral notches and near the noise floor")
    upsampled: str | None = output_file("the resampled traces")
    spectra: str | None = output_file("for QC: the spectra and fits of chosen windows, as frequency by curve")
    times: tuple[float, ...] = numbers("centres of those windows", (), "axis 1")
    at: tuple[float, ...] = numbers("position of their trace; by default the middle", (), "the other axes")
    fill: float | None = number("value in mutes and at the ends, for every output")

    def run(self) -> None:
        source = self.input
        time, seconds = time_axis(source)
        choice = TraceChoice(source, self.offset, self.offsetaxis)
        window = scaled(self.window, seconds, Recipe.window)
        recipe = Recipe(
            window,
            scaled(self.step, seconds, min(Recipe.step, window / 5)),
            self.taper,
            self.upsample,
            self.fmin,
            self.fmax,
            self.average * seconds,
        )
        sample = choice.read(source, spread_sample(choice.count, max(10, 100_000 // time.n)))
        analyser = Analyser(recipe, time, sample)
        warn_of_processing(sample, time)
        axes, keys = [source.axes[0], *choice.axes], {"fmin": analyser.band[0], "fmax": analyser.band[1]}
        if self.spectra:
            self._inspect(analyser, choice, seconds)
        if self.upsampled:
            fine = self.create(
                self.upsampled, [replace(axes[0], n=time.n * analyser.factor, d=axes[0].d / analyser.factor), *axes[1:]]
            )
            for rows in trace_blocks(choice.count, time.n * analyser.factor):
                fine.write(upsample(choice.read(source, rows), analyser.factor))
        outputs = {0: self.create(None, axes, np.float32, label="Rise of alpha", unit="s", signed=True, **keys)}
        for k, (path, label, unit) in enumerate([(self.alpha, "Alpha", "s"), (self.confidence, "Confidence", "")], 1):
            outputs |= {k: self.create(path, axes, np.float32, label=label, unit=unit, **keys)} if path else {}
        tiles = Tiles(
            choice.axes, 2 * len(outputs) * time.n, [max(r, self.background) for r in (self.rect2, self.rect3)]
        )
        near, wide = (
            [np.ones(1), *map(triangle, radii)] for radii in ((self.rect2, self.rect3), [max(self.background, 1)] * 2)
        )

        def analyse(traces: Array) -> Array:
            result = analyser(traces, bool(self.confidence))
            return np.stack([result[k] for k in outputs], 1)

        def tile(numbers: Array) -> Array:
            blocks = (
                choice.read(source, numbers.ravel()[rows]) for rows in trace_blocks(numbers.size, time.n, 1 << 17)
            )
            result = np.concatenate(list(ordered_map(analyse, blocks, thread_count(self.threads))))
            result = result.reshape(*numbers.shape, len(outputs), -1)
            if self.background > 1:
                result[:, :, 0] -= smooth(result[:, :, 0], wide)
            return smooth(result, [np.ones(1), *near]) if max(self.rect2, self.rect3) > 1 else result

        dead = 0
        for _, band in self.progress(tiles.map(tile), tiles.count):
            dead += int(np.isnan(band[:, 0]).all(1).sum())
            for values, (k, output) in zip(band.swapaxes(0, 1), outputs.items(), strict=True):
                output.write(np.where(np.isnan(values), (0, np.nan, 0)[k] if self.fill is None else self.fill, values))
        count_gaps(dead, choice.count, "traces are dead or hold NaN", self.fill or 0)

    def _inspect(self, analyser: Analyser, choice: TraceChoice, seconds: float) -> None:
        if not self.times:
            raise QscatterError("spectra= needs the centres of its windows: give times=")
        wanted = iter(self.at)
        places = [
            axis.n // 2 if axis.n == 1 or (value := next(wanted, None)) is None else nearest_index(axis, value, "at")
            for axis in choice.axes
        ]
        number = np.ravel_multi_index(places[::-1], shape_of(choice.axes)) if places else 0
        spectra, fits = analyser.inspect(choice.read(self.input, np.array([number]))[0], np.array(self.times) * seconds)
        names = [f"{time:g} {self.input.axes[0].unit}{kind}" for kind in ("", " fit") for time in self.times]
        axes = [Axis(len(analyser.every), 0.0, analyser.every[1], "Frequency", "Hz"), Axis(len(names), label="Curve")]
        self.save(self.spectra, np.r_[spectra, fits], axes, label="Amplitude", **curve_keys(names, []))


main = Eaa.main
