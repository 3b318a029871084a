import numpy as np

from qscatter.errors import QscatterError
from qscatter.frame.gathers import AngleStacks
from qscatter.frame.inputs import (
    TraceField,
    count_gaps,
    filled,
    read_pulse,
    require_paired,
    scaled,
    time_axis,
    trace_blocks,
)
from qscatter.frame.parameters import (
    REQUIRED,
    input_file,
    input_files,
    integer,
    number,
    number_or_file,
    numbers,
    output_file,
)
from qscatter.frame.program import Program
from qscatter.machine import ordered_map, thread_count
from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import envelope
from qscatter.signal.traces import spread_sample
from qscatter.signal.windows import cut, window_samples
from qscatter.timelapse.inversion import REFLECTIVITY, SPREADS, Inversion, estimate_wavelet, logarithms, usable


class AvoInv(Program):
    """Invert angle stacks for P impedance, S impedance and density.

    The initial model supplies the frequencies that the wavelet lacks. For a monitor, give the baseline's wavelet and
    the model from sfmodelupdate. Needs the inversion extra.
    """

    reads = "angle stacks with an axis labelled Angle, or the first stack with stacks="
    writes = "P impedance in kg/m2/s"
    example = "sfavoinv < stacks.rsf vp=vp.rsf vs=vs.rsf rho=rho.rsf wavelet=w.rsf rhoout=density.rsf > ip.rsf"

    vp: float | str = number_or_file("initial Vp: a volume, one trace for all, or a number", REQUIRED, "m/s")
    vs: float | str = number_or_file("initial Vs", REQUIRED, "m/s")
    rho: float | str = number_or_file("initial density", REQUIRED, "kg/m3")
    stacks: tuple[str, ...] = input_files("the other stacks, where each angle has its own file")
    angles: tuple[float, ...] = numbers("angle of each stack; by default the values of the angle axis", (), "degrees")
    angleaxis: int | None = integer("number of the angle axis; by default the one labelled so", least=2, most=9)
    wavelet: str | None = input_file("wavelet, scaled to the data; by default a zero-phase one is estimated")
    length: float | None = number("length of an estimated wavelet; by default 100 ms", unit="axis 1", above=0)
    reflectivity: float = number(
        "RMS reflectivity, which scales it if the model is too smooth to", REFLECTIVITY, above=0
    )
    snr: float = number("how far the noise lies below reflections of RMS 0.02", 20.0, "dB", least=-20, most=60)
    spreads: tuple[float, ...] = numbers(
        "expected relative departures of the three from the model", SPREADS, count=3, above=0
    )
    isout: str | None = output_file("S impedance")
    rhoout: str | None = output_file("density")
    waveletout: str | None = output_file("the wavelet that was used")
    fill: float | None = number("value for dead traces, in place of NaN")

    def run(self) -> None:
        time, seconds = time_axis(self.input)
        layout, readers = AngleStacks(self.input, self.angleaxis), [self.input, *map(self.open, self.stacks)]
        for reader in readers[1:]:
            require_paired(self.input, reader)
        stated = layout.angle and "offset" not in layout.angle.label.lower()
        angles = list(self.angles or (layout.angle.to("deg").values if layout.angle and stated else ()))
        if len(angles) != (fold := len(readers) * self.input.traces // layout.count):
            raise QscatterError(
                f"there are {fold} stacks and {len(angles)} angles: give angles=, and angleaxis= if need be"
            )
        axes = [self.input.axes[0], *layout.axes]
        fields = [
            TraceField(self, v, axes, unit) for v, unit in ((self.vp, "m/s"), (self.vs, "m/s"), (self.rho, "kg/m3"))
        ]

        def read(positions: Array) -> tuple[Array, Array]:
            data = np.concatenate([layout.read(reader, positions) for reader in readers], 1).astype(float)
            return data, logarithms(*(field(positions) for field in fields))

        data, initial = read(spread_sample(layout.count, 300))
        if not (good := usable(data, initial)).any():
            raise QscatterError("every sampled trace is dead, or it or its model holds NaN")
        data, initial = data[good], initial[good]
        density, velocity = np.exp(np.median(initial[:, 2])), np.exp(np.median(initial[:, 0] - initial[:, 2]))
        if density < 100 or velocity < 100:
            raise QscatterError(
                f"a Vp of {velocity:.3g} and a density of {density:.3g} are not in m/s and kg/m3: "
                "add unit= to their headers"
            )
        if self.wavelet:
            wavelet = self._centred(self.wavelet, time)
        else:
            samples = window_samples(scaled(self.length, seconds, min(0.1, time.d * time.n / 2)), time)
            wavelet = estimate_wavelet(data, initial, angles, samples, self.reflectivity)
        inversion = Inversion(data, initial, angles, wavelet, self.snr, self.spreads)
        lags = Axis(len(wavelet), -(len(wavelet) // 2) * axes[0].d, axes[0].d, "Time", axes[0].unit)
        self.save(self.waveletout, wavelet, [lags], label="Amplitude")
        outputs = [
            self.create(path, axes, label=label, unit=unit) if path or not k else None
            for k, (path, label, unit) in enumerate(
                [
                    (None, "P impedance", "kg/m2/s"),
                    (self.isout, "S impedance", "kg/m2/s"),
                    (self.rhoout, "Density", "kg/m3"),
                ]
            )
        ]
        blocks, dead = trace_blocks(layout.count, time.n * max(fold, 3)), 0
        for result in self.progress(
            ordered_map(lambda pair: inversion(*pair), map(read, blocks), thread_count(self.threads)), len(blocks)
        ):
            dead += int(np.isnan(result[:, 0, 0]).sum())
            for k, output in enumerate(outputs):
                if output:
                    output.write(filled(result[:, k], self.fill))
        count_gaps(dead, layout.count, "traces are dead or hold NaN", self.fill)

    def _centred(self, path: str, time: Axis) -> Array:
        """With time zero in the middle: that of its axis if it starts earlier, else its envelope's peak."""
        pulse = read_pulse(self, path, time)
        with self.open(path) as reader:
            zero = round(-reader.axes[0].o / reader.axes[0].d)
        if not 0 < zero < len(pulse):
            zero = int(envelope(pulse).argmax())
            self.say(f"{path} does not start before time zero, which is put at its peak, sample {zero + 1}")
        return cut(pulse[None], np.array([zero]), 2 * max(zero, len(pulse) - 1 - zero) + 1)[0].astype(float)


main = AvoInv.main
