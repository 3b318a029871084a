import numpy as np

from qscatter.attenuation.q_profile import Horizons, QLayers, measure_layers
from qscatter.attenuation.q_profile_tie import VspLoss
from qscatter.errors import QscatterError, note, warn
from qscatter.frame.inputs import field_on, time_axis, trace_blocks
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import input_file, number, numbers_or_files, output_file
from qscatter.signal.axes import Axis, shape_of

_LABELS = {"q": "Q", "error": "95% half-width of Q", "loss": "1/Q", "loss_error": "95% half-width of 1/Q"}


class QTime(PairingProgram):
    """Interval Q against time, from the way in which a stack loses its high frequencies.

    The wavelet and the gain need not be known, but the stack must not have been whitened. Thin beds add to the loss
    that is measured, and vsp= takes that out. Q is always positive and at most 1000, so that sfinverseq can use it.
    """

    reads = "a stacked trace, line or cube"
    writes = "Q against time; or Q on the input's grid, if a boundary is a horizon"
    example = "sfqtime < stack.rsf error=error.rsf fig=q.png > q.rsf"

    times: tuple[float | str, ...] = numbers_or_files(
        "boundaries of layers, from the top down; by default Q varies as far as the data show a change", (), "axis 1"
    )
    tmin: float | None = number("earliest time that is measured", unit="axis 1")
    tmax: float | None = number("latest time that is measured", unit="axis 1")
    window: float | None = number("length of the sliding window; by default five periods", unit="axis 1", above=0)
    fmin: float | None = number("low end of the band; by default where the signal begins", unit="Hz", least=0)
    fmax: float | None = number("high end of the band; by default where it sinks into noise", unit="Hz", above=0)
    vsp: str | None = input_file("Q from sfvspq, to which the result is tied")
    vsperror: str | None = input_file("the error= of that run; without it 20% is assumed")
    vspshift: float = number("two-way time on the stack of the VSP's time zero", 0.0, "axis 1")
    error: str | None = output_file("the longer side of the 95% interval of Q")
    loss: str | None = output_file("1/Q as measured, which may be negative")
    losserror: str | None = output_file("half-width of its 95% interval")
    fig: str | None = output_file("picture of the fit and of Q: .png, .pdf or .svg")

    def run(self) -> None:
        if self.fig:
            from qscatter.figures.canvas import figure_format

            figure_format(self.fig)
        source = self.input
        time, seconds = time_axis(source)
        places = source.axes[1:]
        shape = shape_of(places)
        boundaries = [
            field_on(self, boundary, places, "s", seconds) if isinstance(boundary, str) else boundary * seconds
            for boundary in self.times
        ]
        horizons = Horizons(boundaries, shape)
        vsp = self._read_vsp(seconds)
        if "sfinverseq" in source.text:
            warn("the input has been through sfinverseq: this measures the loss that is left, not the Q of the rocks")
        tmin, tmax, window = (
            None if value is None else value * seconds for value in (self.tmin, self.tmax, self.window)
        )
        layers = measure_layers(
            source.take,
            shape,
            time,
            horizons,
            tmin=tmin,
            tmax=tmax,
            window=window,
            fmin=self.fmin,
            fmax=self.fmax,
            vsp=vsp,
        )
        if vsp:
            note(f"where they overlap, the stack's 1/Q minus the VSP's is {layers.bias:.4f}")
        self._write(layers, horizons, time)
        if self.fig:
            from qscatter.figures.spectra import draw_q_layers

            self.draw(self.fig, draw_q_layers(layers, source.axes[0]))

    def _read_vsp(self, seconds: float) -> VspLoss | None:
        if not self.vsp:
            if self.given & {"vsperror", "vspshift"}:
                raise QscatterError("vsperror= and vspshift= describe a VSP's Q: give that as vsp=")
            return None
        reader = self.open(self.vsp)
        q = reader.read_all().ravel()
        recorded = reader.keys.get("vertical_times", "")
        if not recorded or recorded.count(",") + 1 != len(q):
            raise QscatterError(f"{reader.name} does not record a time for each level: give sfvspq's output whole")
        if reader.keys.get("label", "Q") != "Q":
            raise QscatterError(f"{reader.name} holds {reader.keys['label']}: vsp= takes sfvspq's standard output, Q")
        times = 2 * np.array(recorded.split(","), float) + self.vspshift * seconds
        error = self.open(self.vsperror).read_all().ravel() if self.vsperror else None
        return VspLoss.of(q, times, error)

    def _write(self, layers: QLayers, horizons: Horizons, time: Axis) -> None:
        axes = self.input.axes if horizons.vary else self.input.axes[:1]
        fmin, fmax = layers.fit.band
        paths = {"q": None, "error": self.error, "loss": self.loss, "loss_error": self.losserror}
        outputs = {
            field: self.create(path, axes, label=_LABELS[field], fmin=fmin, fmax=fmax, vsp_bias=layers.bias)
            for field, path in paths.items()
            if path or field == "q"
        }
        for traces in trace_blocks(self.input.traces if horizons.vary else 1, time.n):
            profile = layers.sampled(time, horizons.at(traces) if horizons.vary else None)
            for field, output in outputs.items():
                output.write(getattr(profile, field))


main = QTime.main
