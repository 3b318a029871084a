"""What the programs that invert angle stacks share: their parameters, and the reading of stacks, model and wavelet."""

from collections.abc import Sequence

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.gathers import AngleStacks
from qscatter.frame.inputs import TraceField, read_pulse, require_paired, time_axis
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import REQUIRED, input_file, input_files, integer, number, number_or_file, numbers
from qscatter.signal.axes import Array, Axis
from qscatter.signal.axis_kinds import is_offset
from qscatter.signal.spectra import envelope
from qscatter.timelapse.avo import REFLECTIVITY
from qscatter.timelapse.inversion import SPREADS
from qscatter.timelapse.wavelet import centred


class StackFiles:
    """One survey's angle stacks, along an axis of a file or in several files, all on the grid of `like`."""

    def __init__(
        self, program: PairingProgram, readers: Sequence[RsfReader], like: RsfReader, angleaxis: int | None
    ) -> None:
        for reader in readers:
            if reader is not like:
                require_paired(program, like, reader)
        self._readers = readers
        self._layout = AngleStacks(like, angleaxis)
        self.angle = self._layout.angle
        self.axes = [like.axes[0], *self._layout.axes]  # of one stack
        self.count = self._layout.count  # of positions
        self.fold = len(readers) * like.traces // self.count

    def __call__(self, positions: Array) -> Array:
        """Samples, as (position, angle, time)."""
        return np.concatenate([self._layout.read(reader, positions) for reader in self._readers], 1).astype(float)

    def mean(self, positions: Array) -> Array:
        """The full stack, as (position, time)."""
        return np.asarray(self(positions).mean(1), np.float32)


class PrestackProgram(PairingProgram):
    """A program whose input is angle stacks, to be inverted from an initial model."""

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

    def open_stacks(self) -> StackFiles:
        return StackFiles(self, [self.input, *map(self.open, self.stacks)], self.input, self.angleaxis)

    def open_model(self, axes: Sequence[Axis]) -> tuple[TraceField, TraceField, TraceField]:
        """Vp, Vs and density, in SI units."""
        vp = TraceField(self, self.vp, axes, "m/s")
        vs = TraceField(self, self.vs, axes, "m/s")
        density = TraceField(self, self.rho, axes, "kg/m3")
        return vp, vs, density

    def angles_of(self, stacks: StackFiles) -> list[float]:
        angles = list(self.angles)
        if not angles and stacks.angle and not is_offset(stacks.angle):
            angles = list(stacks.angle.to("deg").values)
        if len(angles) != stacks.fold:
            raise QscatterError(
                f"there are {stacks.fold} stacks and {len(angles)} angles: give angles=, and angleaxis= if need be"
            )
        return angles

    def given_wavelet(self) -> Array | None:
        """With time zero in the middle: that of its axis if it starts earlier, else its envelope's peak."""
        if not self.wavelet:
            return None
        time, _ = time_axis(self.input)
        pulse = read_pulse(self, self.wavelet, time)
        with self.open(self.wavelet) as reader:
            zero = round(-reader.axes[0].o / reader.axes[0].d)
        if not 0 < zero < len(pulse):
            zero = int(envelope(pulse).argmax())
            self.say(f"{self.wavelet} does not start before time zero, which is put at its peak, sample {zero + 1}")
        return centred(pulse, zero)

    def save_wavelet(self, path: str | None, wavelet: Array) -> None:
        time = self.input.axes[0]
        lags = Axis(len(wavelet), -(len(wavelet) // 2) * time.d, time.d, "Time", time.unit)
        self.save(path, wavelet, [lags], label="Amplitude")
