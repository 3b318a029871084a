import numpy as np

from qscatter.attenuation.vsp.interval_q import FALLING, interval_q
from qscatter.attenuation.vsp.spectra import METHODS
from qscatter.errors import QscatterError, warn
from qscatter.files.levels import read_tops
from qscatter.files.rsf.header import header_number
from qscatter.frame.inputs import filled, read_pulse
from qscatter.frame.logs import rock_properties
from qscatter.frame.parameters import choice, input_file, integer, number, numbers, output_file
from qscatter.frame.vsp import PICKS_HELP, VspProgram
from qscatter.signal.axes import Array


class VspQ(VspProgram):
    """Interval Q from the spectra of a VSP's downgoing wave.

    Without layers=, Q follows the paper's smoothing of the cumulative attenuation. Where that falls, Q is negative,
    and is flagged.
    """

    reads = "the downgoing wave, as time by level"
    writes = "interval Q at each level"
    example = "sfvspq < down.rsf picks=picks.rsf layers=400,600,800 error=error.rsf > q.rsf"

    picks: str | None = input_file(PICKS_HELP)
    method: str = choice(
        "spectral ratio weighted by the noise, the paper's plain one, or centroid shift", METHODS, "weighted"
    )
    window: float | None = number(
        "length of the window on the arrival; by default four periods", unit="axis 1", above=0
    )
    fmin: float | None = number("low end of the band; by default chosen from the data", unit="Hz", least=0)
    fmax: float | None = number("high end of the band; by default chosen from the data", unit="Hz", above=0)
    reference: float | None = number(
        "depth of the level that attenuation counts from; by default the top", unit="axis 2"
    )
    sweep: str | None = input_file("or count it from this sweep, with which the records were correlated")
    wavelet: str | None = input_file("or from this source wavelet")
    smooth1: int = integer("levels over which cumulative attenuation is smoothed for the average Q", 7, least=1)
    smooth2: int = integer("levels over which it is smoothed again for the interval Q", 21, least=1)
    layers: tuple[float, ...] = numbers("depths of layer boundaries: fit one Q to each layer", (), "axis 2")
    tops: str | None = input_file("or a table of formation tops that gives them")
    logs: str | None = input_file("logs, as RSF or LAS: remove the attenuation that their thin layering mimics")
    wave: str | None = choice("which sonic log to use; by default that of sfvsprotate's wave, else p", ("p", "s"))
    error: str | None = output_file("half-width of the 95% interval of Q")
    loss: str | None = output_file("1/Q, whose interval stays meaningful where Q is high")
    losserror: str | None = output_file("half-width of its 95% interval")
    flag: str | None = output_file("0 where Q is reliable, 1 where attenuation falls, 2 where 1/Q may be zero")
    cumulative: str | None = output_file("cumulative attenuation, pi t*, before smoothing")
    average: str | None = output_file("average Q from the reference")
    spectra: str | None = output_file("amplitude spectra, as frequency by level")

    def run(self) -> None:
        records, stated = self.one_component(self.load(self.picks)), self.input.keys
        if stated.get("flattened") == "y":
            raise QscatterError("the input is flattened, and has lost its times: run sfvspdown without flatten=y")
        times = self.arrivals(records[None], self.picks)
        axis, keys = self.level_keys()
        layers = list(read_tops(self.tops).values()) if self.tops else [depth * self.metres for depth in self.layers]
        logs = None
        if self.logs:
            depths, curves = rock_properties(self, self.logs)
            logs = depths, curves["VS" if (self.wave or stated.get("rotated")) == "s" else "VP"], curves["RHO"]
        filtered = stated.get("separation", ""), int(header_number(stated, "separation_length", 9, "the input"))
        result = interval_q(
            records,
            self.time,
            self.levels,
            times,
            layers=layers,
            method=self.method,
            window=self.window and self.window * self.seconds,
            fmin=self.fmin,
            fmax=self.fmax,
            smooth=(self.smooth1, self.smooth2),
            reference=self.reference and self.reference * self.metres,
            wavelet=self._source(),
            offset=self.source_offset,
            logs=logs,
            separation=filtered if filtered[0] else None,
        )
        self.save_curve(self.error, result.error, "95% half-width of Q")
        self.save_curve(self.loss, result.loss, "1/Q")
        self.save_curve(self.losserror, result.loss_error, "95% half-width of 1/Q")
        self.save_curve(self.flag, result.flag, "Flag")
        self.save_curve(self.cumulative, result.cumulative, "Cumulative attenuation", "s")
        self.save_curve(self.average, result.average, "Average Q")
        self.save(self.spectra, filled(result.spectra, self.fill), [result.frequency, axis], label="Amplitude", **keys)
        self.report_bad(result.q, "have no Q")
        if falling := np.count_nonzero(result.flag == FALLING):
            warn(f"cumulative attenuation falls at {falling} levels, where Q is negative and unreliable; see flag=")
        keys |= {"fmin": result.frequency.o, "fmax": result.frequency.last, "frequency": result.dominant}
        keys |= {"layers": ",".join(f"{depth:.9g}" for depth in layers), "resolution": self.smooth2}
        slant = self.levels.clip(1e-3) / np.hypot(self.levels.clip(1e-3), self.source_offset)
        keys["vertical_times"] = ",".join(f"{time:.5f}" for time in times * slant)  # For sfinverseq.
        self.create(None, [axis], np.float32, label="Q", **keys).write(filled(result.q, self.fill))

    def _source(self) -> Array | None:
        if self.sweep:
            sweep = read_pulse(self, self.sweep, self.time)
            return np.fft.fftshift(np.fft.irfft(np.abs(np.fft.rfft(sweep, 2 * len(sweep))) ** 2))
        return read_pulse(self, self.wavelet, self.time) if self.wavelet else None


main = VspQ.main
