from itertools import zip_longest

import numpy as np

from qscatter.attenuation.vsp.first_arrivals import FirstArrivals, SurveySettings
from qscatter.attenuation.vsp.interval_q import corrected_by_phone, estimate_q
from qscatter.attenuation.vsp.reliability import CAUSES
from qscatter.attenuation.vsp.shots import Shot
from qscatter.attenuation.vsp.spectra import METHODS
from qscatter.attenuation.vsp.thin_layers import Logs
from qscatter.errors import QscatterError, warn
from qscatter.files.tables.depth_headings import STATED_KINDS
from qscatter.files.tables.well_depths import read_tops
from qscatter.frame.inputs import read_pulse
from qscatter.frame.logs import rock_properties
from qscatter.frame.parameters import choice, input_file, input_files, integer, number, numbers, output_file, text
from qscatter.frame.vsp import PICKS_HELP, TOP_COLUMN_HELP, TOP_KIND_HELP
from qscatter.frame.vsp_field import PHONE_HELP, DeviatedVspProgram, read_phone, read_shot, stated_separation
from qscatter.signal.axes import Array
from qscatter.signal.gaps import filled


def _report_unreliable(flag: Array) -> None:
    counts = {cause: np.count_nonzero(flag == code) for code, cause in CAUSES.items()}
    if any(counts.values()):
        causes = "; ".join(f"at {count}, {cause}" for cause, count in counts.items() if count)
        warn(f"Q is unreliable at {sum(counts.values())} of {np.isfinite(flag).sum()} levels ({causes}); see flag=")


class VspQ(DeviatedVspProgram):
    """Interval Q from the spectra of a VSP's downgoing wave.

    Without layers=, Q follows the paper's smoothing of the cumulative attenuation. Where that falls, Q is negative.
    That, and any Q that the signal cannot support, is flagged.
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
    phone: str | None = input_file(f"{PHONE_HELP}; for records that sfvspdown has not filtered")
    shots: tuple[str, ...] = input_files("downgoing waves of further shots, to fit together with the input")
    shotpicks: tuple[str, ...] = input_files("their first-arrival times; by default they are picked here")
    shotoffsets: tuple[float, ...] = numbers("their sources' offsets; by default from their headers", (), "m")
    shotbearings: tuple[float, ...] = numbers("their sources' bearings, for a deviated well", (), "degrees")
    error: str | None = output_file("half-width of the 95% interval of Q")
    loss: str | None = output_file("1/Q, whose interval stays meaningful where Q is high")
    losserror: str | None = output_file("half-width of its 95% interval")
    flag: str | None = output_file(
        "0 where Q is reliable, 1 where attenuation falls, 2 where 1/Q may be zero, "
        "3 where its bar is over half of it, 4 where too little signal stands above the noise, "
        "5 where the spectral ratio is no line"
    )
    cumulative: str | None = output_file("cumulative attenuation, pi t*, before smoothing")
    average: str | None = output_file("average Q from the reference")
    spectra: str | None = output_file("amplitude spectra, as frequency by level")

    def run(self) -> None:
        records = self.cleaned(self.one_component(self.load(self.picks)))
        separation = stated_separation(self.input)
        times = self.arrivals(records[None], self.picks)
        axis, keys = self.level_keys()
        layers = self._read_layers()
        logs = self._read_logs()
        sweep = self._read_pulse(self.sweep)
        wavelet = self._read_pulse(self.wavelet)

        # The first stage of interval_q settles the band, which the header states.
        settings = SurveySettings(
            method=self.method,
            window=self.in_seconds(self.window),
            fmin=self.fmin,
            fmax=self.fmax,
            zmin=self.in_metres(self.zmin),
            zmax=self.in_metres(self.zmax),
            deviation=self.read_stations(),
        )
        shot = Shot(records, self.time, self.levels, times, self.source_offset, self.bearing, separation)
        arrivals = FirstArrivals(corrected_by_phone(shot, read_phone(self, self.phone), self.dehum), settings)
        vertical_times = arrivals.at_all_levels(arrivals.vertical_times)
        q_keys = keys | {
            "fmin": arrivals.spectra.frequency.o,
            "fmax": arrivals.spectra.frequency.last,
            "frequency": arrivals.spectra.dominant,
            "layers": ",".join(f"{depth:.9g}" for depth in layers),
            "resolution": self.smooth2,
            "vertical_times": ",".join(f"{time:.5f}" for time in vertical_times),  # For sfinverseq.
        }
        output = self.create(None, [axis], np.float32, label="Q", **q_keys)

        result = estimate_q(
            arrivals,
            [FirstArrivals(other, settings) for other in self._read_shots()],
            layers=layers,
            smooth=(self.smooth1, self.smooth2),
            reference=self.in_metres(self.reference),
            wavelet=wavelet,
            sweep=sweep,
            logs=logs,
        )
        self.save_curve(self.error, result.error, "95% half-width of Q")
        self.save_curve(self.loss, result.loss, "1/Q")
        self.save_curve(self.losserror, result.loss_error, "95% half-width of 1/Q")
        self.save_curve(self.flag, result.flag, "Flag")
        self.save_curve(self.cumulative, result.cumulative, "Cumulative attenuation", "s")
        self.save_curve(self.average, result.average, "Average Q")
        self.save(self.spectra, filled(result.spectra, self.fill), [result.frequency, axis], label="Amplitude", **keys)
        self.report_bad(np.isnan(result.q), "have no Q")
        _report_unreliable(result.flag)
        output.write(filled(result.q, self.fill))

    def _read_layers(self) -> list[float]:
        if not self.tops:
            return [depth * self.metres for depth in self.layers]
        tops = read_tops(
            self.tops, well=self.well, topcolumn=self.topcolumn, topkind=self.topkind, kb=self.kb, levels=self.levels
        )
        return list(tops.values())

    def _read_shots(self) -> list[Shot]:
        for name in ("shotpicks", "shotoffsets", "shotbearings"):
            count = len(getattr(self, name))
            if count not in (0, len(self.shots)):
                raise QscatterError(f"{name}= lists {count} and shots= lists {len(self.shots)}: give one for each shot")
        described = zip_longest(self.shots, self.shotpicks, self.shotoffsets, self.shotbearings)
        return [read_shot(self, path, picks, offset, bearing) for path, picks, offset, bearing in described]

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


main = VspQ.main
