from qscatter.frame.inputs import time_axis
from qscatter.frame.parameters import choice, integer, number, numbers
from qscatter.frame.program import Program
from qscatter.modelling.perturbation import perturb


class Perturb(Program):
    """Add seeded noise, statics and a source change to modelled traces."""

    reads = "traces"
    writes = "the same traces, perturbed"
    example = "sfperturb < clean.rsf snr=20 statics=0.0005 peaks=60,65 gain=1.3 seed=2 > monitor.rsf"

    snr: float | None = number("how far white noise lies below each trace's level", unit="dB")
    level: str = choice("the level of a trace that snr= refers to", ("rms", "peak"), "rms")
    statics: float = number("standard deviation of each trace's time shift", 0.0, "axis 1", least=0)
    coupling: float = number("standard deviation of the log of each trace's gain", 0.0, least=0)
    gain: float = number("factor on every trace", 1.0)
    peaks: tuple[float, float] | None = numbers("old and new peak frequency of the Ricker source", None, "Hz", 2, 0)
    seed: int = integer("seed of the random draws", 0, least=0)

    def run(self) -> None:
        time, seconds = time_axis(self.input)
        output = self.create(None, self.input.axes)
        done = 0
        for block in self.input.blocks():
            output.write(
                perturb(
                    block,
                    time,
                    snr=self.snr,
                    level=self.level,
                    statics=self.statics * seconds,
                    coupling=self.coupling,
                    gain=self.gain,
                    peaks=self.peaks,
                    seed=self.seed,
                    first_trace=done,
                )
            )
            done += len(block)


main = Perturb.main
