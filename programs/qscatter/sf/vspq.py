import numpy as np

from qscatter.attenuation.vsp.interval_q import FALLING, FirstArrivals
from qscatter.attenuation.vsp.levels import slant_cosines
from qscatter.attenuation.vsp.separation import SHORTEST_FILTER, Separation
from qscatter.attenuation.vsp.spectra import METHODS
from qscatter.attenuation.vsp.thin_layers import Logs
from qscatter.errors import QscatterError, warn
from qscatter.files.rsf.header import header_number
from qscatter.files.tables.depth_headings import STATED_KINDS
from qscatter.files.tables.well_depths import read_tops
from qscatter.frame.inputs import filled, read_pulse
from qscatter.frame.logs import rock_properties
from qscatter.frame.parameters import choice, input_file, integer, number, numbers, output_file, text
from qscatter.frame.vsp import PICKS_HELP, TOP_COLUMN_HELP, TOP_KIND_HELP, VspProgram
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
    topcolumn: str | None = text(TOP_COLUMN_HELP)
    topkind: str | None = choice(TOP_KIND_HELP, STATED_KINDS)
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
        records = self.one_component(self.load(self.picks))
        if self.input.keys.get("flattened") == "y":
            raise QscatterError("the input is flattened, and has lost its times: run sfvspdown without flatten=y")
        times = self.arrivals(records[None], self.picks)
        axis, keys = self.level_keys()
        layers = [depth * self.metres for depth in self.layers]
        if self.tops:
            tops = read_tops(
                self.tops,
                well=self.well,
                topcolumn=self.topcolumn,
                topkind=self.topkind,
                kb=self.kb,
                levels=self.levels,
            )
            layers = list(tops.values())
        reference = self.reference
        if reference is not None:
            reference *= self.metres
        logs = self._read_logs()
        sweep = self._read_pulse(self.sweep)
        wavelet = self._read_pulse(self.wavelet)

        # The first stage of interval_q settles the band, which the header states.
        window = self.in_seconds(self.window)
        arrivals = FirstArrivals(
            records, self.time, self.levels, times, method=self.method, window=window, fmin=self.fmin, fmax=self.fmax
        )
        vertical_times = times * slant_cosines(self.levels, self.source_offset)
        q_keys = keys | {
            "fmin": arrivals.spectra.frequency.o,
            "fmax": arrivals.spectra.frequency.last,
            "frequency": arrivals.spectra.dominant,
            "layers": ",".join(f"{depth:.9g}" for depth in layers),
            "resolution": self.smooth2,
            "vertical_times": ",".join(f"{time:.5f}" for time in vertical_times),  # For sfinverseq.
        }
        output = self.create(None, [axis], np.float32, label="Q", **q_keys)

        result = arrivals.estimate(
            layers=layers,
            smooth=(self.smooth1, self.smooth2),
            reference=reference,
            wavelet=wavelet,
            sweep=sweep,
            offset=self.source_offset,
            logs=logs,
            separation=self._stated_separation(),
        )
        self.save_curve(self.error, result.error, "95% half-width of Q")
        self.save_curve(self.loss, result.loss, "1/Q")
        self.save_curve(self.losserror, result.loss_error, "95% half-width of 1/Q")
        self.save_curve(self.flag, result.flag, "Flag")
        self.save_curve(self.cumulative, result.cumulative, "Cumulative attenuation", "s")
        self.save_curve(self.average, result.average, "Average Q")
        self.save(self.spectra, filled(result.spectra, self.fill), [result.frequency, axis], label="Amplitude", **keys)
        self.report_bad(np.isnan(result.q), "have no Q")
        if falling := np.count_nonzero(result.flag == FALLING):
            warn(f"cumulative attenuation falls at {falling} levels, where Q is negative and unreliable; see flag=")
        output.write(filled(result.q, self.fill))

    def _read_logs(self) -> Logs | None:
        if not self.logs:
            return None
        depths, curves = rock_properties(self, self.logs)
        wave = self.wave or self.input.keys.get("rotated")
        if wave == "s":
            return Logs(depths, velocity=curves["VS"], density=curves["RHO"])
        return Logs(depths, velocity=curves["VP"], density=curves["RHO"])

    def _read_pulse(self, path: str | None) -> Array | None:
        if not path:
            return None
        return read_pulse(self, path, self.time)

    def _stated_separation(self) -> Separation | None:
        """The filter that sfvspdown recorded in the header."""
        stated = self.input.keys
        if not stated.get("separation"):
            return None
        length = header_number(stated, "separation_length", SHORTEST_FILTER, "the input")
        return Separation(method=stated["separation"], length=int(length))


main = VspQ.main
