import numpy as np

from qscatter.errors import QscatterError
from qscatter.frame.gathers import AngleStacks
from qscatter.frame.inputs import (
    TraceField,
    count_gaps,
    filled,
    read_pulse,
    require_paired,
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
from qscatter.timelapse.avo import CALIBRATION_TRACES, DENSITY, P_IMPEDANCE, REFLECTIVITY, logarithms, usable
from qscatter.timelapse.inversion import SPREADS, Inversion
from qscatter.timelapse.wavelet import centred, tied_wavelet

_LEAST_IN_SI = 100  # m/s or kg/m3: a rock's velocity or density below this is in km/s or g/cm3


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
        layout = AngleStacks(self.input, self.angleaxis)
        readers = [self.input, *map(self.open, self.stacks)]
        for reader in readers[1:]:
            require_paired(self.input, reader)
        angles = self._angles(layout, files=len(readers))
        own_time = self.input.axes[0]
        axes = [own_time, *layout.axes]
        vp = TraceField(self, self.vp, axes, "m/s")
        vs = TraceField(self, self.vs, axes, "m/s")
        rho = TraceField(self, self.rho, axes, "kg/m3")

        def read(positions: Array) -> tuple[Array, Array]:
            stacks = np.concatenate([layout.read(reader, positions) for reader in readers], 1).astype(float)
            return stacks, logarithms(vp(positions), vs(positions), rho(positions))

        outputs = {"p": self.create(None, axes, label="P impedance", unit="kg/m2/s")}
        if self.isout:
            outputs["s"] = self.create(self.isout, axes, label="S impedance", unit="kg/m2/s")
        if self.rhoout:
            outputs["density"] = self.create(self.rhoout, axes, label="Density", unit="kg/m3")

        stacks, initial = _checked_sample(*read(spread_sample(layout.count, CALIBRATION_TRACES)))
        if self.wavelet:
            wavelet = self._read_wavelet(self.wavelet, time)
        else:
            length = self.length and self.length * seconds
            wavelet = tied_wavelet(stacks, initial, time, angles, length, self.reflectivity)
        inversion = Inversion(stacks, initial, angles, wavelet, self.snr, self.spreads)
        lags = Axis(len(wavelet), -(len(wavelet) // 2) * own_time.d, own_time.d, "Time", own_time.unit)
        self.save(self.waveletout, wavelet, [lags], label="Amplitude")

        blocks = trace_blocks(layout.count, time.n * max(len(angles), 3))
        results = ordered_map(lambda block: inversion(*block), map(read, blocks), thread_count(self.threads))
        dead = 0
        for result in self.progress(results, len(blocks)):
            dead += int(np.isnan(result.p[:, 0]).sum())
            for name, output in outputs.items():
                output.write(filled(getattr(result, name), self.fill))
        count_gaps(dead, layout.count, "traces are dead or hold NaN", self.fill)

    def _angles(self, layout: AngleStacks, files: int) -> list[float]:
        angles = list(self.angles)
        if not angles and layout.angle and "offset" not in layout.angle.label.lower():
            angles = list(layout.angle.to("deg").values)
        fold = files * self.input.traces // layout.count
        if len(angles) != fold:
            raise QscatterError(
                f"there are {fold} stacks and {len(angles)} angles: give angles=, and angleaxis= if need be"
            )
        return angles

    def _read_wavelet(self, path: str, time: Axis) -> Array:
        """With time zero in the middle: that of its axis if it starts earlier, else its envelope's peak."""
        pulse = read_pulse(self, path, time)
        with self.open(path) as reader:
            zero = round(-reader.axes[0].o / reader.axes[0].d)
        if not 0 < zero < len(pulse):
            zero = int(envelope(pulse).argmax())
            self.say(f"{path} does not start before time zero, which is put at its peak, sample {zero + 1}")
        return centred(pulse, zero)


def _checked_sample(stacks: Array, initial: Array) -> tuple[Array, Array]:
    """The usable traces, once their model is seen to be in the units that the outputs will state."""
    good = usable(stacks, initial)
    if not good.any():
        raise QscatterError("every sampled trace is dead, or it or its model holds NaN")
    initial = initial[good]
    density = np.exp(np.median(initial[:, DENSITY]))
    velocity = np.exp(np.median(initial[:, P_IMPEDANCE] - initial[:, DENSITY]))
    if min(density, velocity) < _LEAST_IN_SI:
        raise QscatterError(
            f"a Vp of {velocity:.3g} and a density of {density:.3g} are not in m/s and kg/m3: "
            "add unit= to their headers"
        )
    return stacks[good], initial


main = AvoInv.main
