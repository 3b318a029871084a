from dataclasses import replace

import numpy as np

from qscatter.attenuation.absorption import analyse_grid, calibrate, lateral_radius
from qscatter.attenuation.shadow import shadow_weights
from qscatter.attenuation.spectral_decay import AbsorptionSettings, AbsorptionSpectra, SpectralDecay
from qscatter.errors import QscatterError
from qscatter.files.rsf.curves import curve_keys
from qscatter.files.rsf.writer import RsfWriter
from qscatter.frame.gathers import TraceChoice
from qscatter.frame.inputs import field_on, scaled, time_axis, trace_blocks
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import input_file, integer, number, numbers, output_file
from qscatter.frame.tiles import Tiles
from qscatter.signal.axes import Array, Axis, nearest_index, shape_of
from qscatter.signal.gaps import count_gaps, filled
from qscatter.signal.resampling import upsample
from qscatter.signal.traces import spread_sample

_CALIBRATION_SAMPLES = 100_000  # in all the traces on which the band is chosen
_FEWEST_CALIBRATION_TRACES = 10
_STEPS_IN_WINDOW = 5  # at least, by default
_DEFAULT_FILL = {"attribute": 0.0, "alpha": np.nan, "confidence": 0.0}


class Eaa(PairingProgram):
    """Energy absorption analysis: where high frequencies suddenly vanish.

    Alpha is the decay, exp(-alpha w), of each short window's spectrum above its peak, and the attribute is its rise
    from the window before. The attribute is qualitative: thin beds and tuning give anomalies too. With
    shadow=, it is kept only at traces where the reflections below have lost high frequencies as well.
    """

    reads = "a line, a cube, a common-offset panel, or gathers with offset="
    writes = "the rise of alpha, in seconds, on the input's time axis; zero in mutes and at the ends"
    example = "sfeaa < stack.rsf window=0.05 average=0.14 rect2=5 > eaa.rsf"

    window: float | None = number("length of the windows; by default 50 ms", unit="axis 1", above=0)
    step: float | None = number(
        "from one window to the next; by default 4 ms, and at least a sample", unit="axis 1", above=0
    )
    taper: float = number("fraction of the window tapered at each end", AbsorptionSettings.taper, least=0, most=0.5)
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
    shadow: str | None = input_file("t* from sfqshadow, which weights the attribute from 0 (no shadow) to 1")
    offset: float | None = number("take from each gather the trace nearest to this offset", unit="offset axis")
    offsetaxis: int | None = integer("number of the offset axis; by default the one labelled so", least=2, most=9)
    alpha: str | None = output_file("alpha, with NaN in mutes and at the ends")
    confidence: str | None = output_file("from 0 to 1; low at spectral notches and near the noise floor")
    upsampled: str | None = output_file("the resampled traces")
    spectra: str | None = output_file("for QC: the spectra and fits of chosen windows, as frequency by curve")
    fig: str | None = output_file("picture of those windows on their trace, beside their spectra and fits")
    times: tuple[float, ...] = numbers("centres of those windows", (), "axis 1")
    at: tuple[float, ...] = numbers("position of their trace; by default the middle", (), "the other axes")
    fill: float | None = number("value in mutes and at the ends, for every output")

    def run(self) -> None:
        time, seconds = time_axis(self.input)
        choice = TraceChoice(self.input, self.offset, self.offsetaxis)
        sample = spread_sample(choice.count, max(_FEWEST_CALIBRATION_TRACES, _CALIBRATION_SAMPLES // time.n))
        decay = calibrate(self._settings(seconds), time, choice.read(self.input, sample))
        weights = shadow_weights(field_on(self, self.shadow, choice.axes, "s")).ravel() if self.shadow else None
        if self.spectra or self.fig:
            self._inspect_windows(decay, choice, seconds)
        outputs = self._create_outputs(choice, decay.band)
        if self.upsampled:
            self._write_upsampled(choice, decay.factor)

        def analyse_tile(numbers: Array) -> Array:
            """From trace numbers (row, column) to (row, column, output, time)."""
            results = analyse_grid(
                decay,
                lambda block: choice.read(self.input, numbers.ravel()[block]),
                (*numbers.shape, time.n),
                list(outputs),
                rect=(self.rect2, self.rect3),
                background=[max(self.background, 1)] * 2,
                threads=self.threads,
            )
            return np.stack(list(results.values()), axis=2)

        radii = [lateral_radius(rect, self.background) for rect in (self.rect2, self.rect3)]
        tiles = Tiles(choice.axes, 2 * len(outputs) * time.n, radii)
        dead = 0
        for traces, band in self.progress(tiles.map(analyse_tile), tiles.count):
            results = dict(zip(outputs, band.swapaxes(0, 1), strict=True))
            if weights is not None:
                results["attribute"] *= weights[traces, None]
            dead += int(np.isnan(results["attribute"]).all(1).sum())
            for field, output in outputs.items():
                fill = _DEFAULT_FILL[field] if self.fill is None else self.fill
                output.write(filled(results[field], fill))
        gaps = "traces are dead or hold NaN" + (", here or in shadow=" if self.shadow else "")
        count_gaps(dead, choice.count, gaps, self.fill or 0)

    def _settings(self, seconds: float) -> AbsorptionSettings:
        window = scaled(self.window, seconds, AbsorptionSettings.window)
        return AbsorptionSettings(
            window=window,
            step=scaled(self.step, seconds, min(AbsorptionSettings.step, window / _STEPS_IN_WINDOW)),
            taper=self.taper,
            upsample=self.upsample,
            fmin=self.fmin,
            fmax=self.fmax,
            average=self.average * seconds,
        )

    def _create_outputs(self, choice: TraceChoice, band: tuple[float, float]) -> dict[str, RsfWriter]:
        """A writer for each field of the result that was asked for."""
        fmin, fmax = band
        axes = [self.input.axes[0], *choice.axes]
        outputs = {
            "attribute": self.create(None, axes, label="Rise of alpha", unit="s", signed=True, fmin=fmin, fmax=fmax)
        }
        if self.alpha:
            outputs["alpha"] = self.create(self.alpha, axes, label="Alpha", unit="s", fmin=fmin, fmax=fmax)
        if self.confidence:
            outputs["confidence"] = self.create(
                self.confidence, axes, label="Confidence", unit="", fmin=fmin, fmax=fmax
            )
        return outputs

    def _write_upsampled(self, choice: TraceChoice, factor: int) -> None:
        time = self.input.axes[0]
        fine = replace(time, n=time.n * factor, d=time.d / factor)
        output = self.create(self.upsampled, [fine, *choice.axes])
        for rows in trace_blocks(choice.count, fine.n):
            output.write(upsample(choice.read(self.input, rows), factor))

    def _inspect_windows(self, decay: SpectralDecay, choice: TraceChoice, seconds: float) -> None:
        if not self.times:
            raise QscatterError(
                f"{'spectra' if self.spectra else 'fig'}= needs the centres of its windows: give times="
            )
        inspected = self._inspected_trace(choice)
        trace = choice.read(self.input, np.array([inspected]))[0]
        curves = decay.spectra(trace, np.array(self.times) * seconds)
        if self.spectra:
            self._write_spectra(curves)
        if self.fig:
            from qscatter.figures.absorption import draw_windows

            window = self._settings(seconds).window / seconds
            title = _trace_title(choice.axes, inspected)
            self.draw(self.fig, draw_windows(trace, self.input.axes[0], np.array(self.times), window, curves, title))

    def _write_spectra(self, curves: AbsorptionSpectra) -> None:
        names = [f"{time:g} {self.input.axes[0].unit}{kind}" for kind in ("", " fit") for time in self.times]
        frequency = Axis(len(curves.frequencies), 0.0, curves.frequencies[1], "Frequency", "Hz")
        axes = [frequency, Axis(len(names), label="Curve")]
        values = np.concatenate([curves.spectra, curves.fits])
        self.save(self.spectra, values, axes, label="Amplitude", **curve_keys(names, []))

    def _inspected_trace(self, choice: TraceChoice) -> int:
        """The number of the trace at at=, whose values go to the axes of more than one trace, in order."""
        if not choice.axes:
            return 0
        indices = [axis.n // 2 for axis in choice.axes]
        long_axes = [k for k, axis in enumerate(choice.axes) if axis.n > 1]
        for k, position in zip(long_axes, self.at, strict=False):
            indices[k] = nearest_index(choice.axes[k], position, "at")
        return int(np.ravel_multi_index(indices[::-1], shape_of(choice.axes)))


def _trace_title(axes: list[Axis], trace: int) -> str:
    indices = np.unravel_index(trace, shape_of(axes))[::-1]
    places = [
        f"{axis.label} {axis.values[k]:g} {axis.unit}".strip()
        for axis, k in zip(axes, indices, strict=True)
        if axis.n > 1
    ]
    return f"The trace at {', '.join(places)}" if places else "The trace"


main = Eaa.main
