import numpy as np

from qscatter.attenuation.vsp.levels import interval_velocity, vertical_times
from qscatter.errors import QscatterError
from qscatter.files.levels import axis_depths, read_tops
from qscatter.files.rsf.curves import curve_keys
from qscatter.files.rsf.header import header_number
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.tables.writer import Column, write_csv
from qscatter.frame.inputs import filled
from qscatter.frame.logs import rock_properties
from qscatter.frame.parameters import REQUIRED, choice, input_file, number, output_file
from qscatter.frame.program import Program
from qscatter.frame.vsp import level_curve
from qscatter.rocks.petrophysics import UNITS
from qscatter.rocks.q_relations import Regression, drift, mavko_ratio, regress, upscale
from qscatter.signal.axes import Array, Axis

_AGAINST = {
    "VP": "Vp (m/s)",
    "VS": "Vs (m/s)",
    "VPVS": "Vp/Vs",
    "PHIT": "Total porosity",
    "PHIE": "Effective porosity",
    "VSH": "Shale volume",
    "CBW": "Clay-bound water",
    "IP": "P impedance (kg/m2/s)",
}
_UNITS = UNITS | {"VVSP": "m/s", "DRIFT": "s", "DRIFTQ": "s"}


class QLogs(Program):
    """Set interval Q against rock properties from logs.

    Logs are averaged over the depths that each value of Q stands for. Regressions leave out negative and flagged Q,
    and their error bars allow for the overlap of neighbouring levels.
    """

    reads = "interval Q from sfvspq"
    writes = (
        "at each level, Q and the curves of sfpetro; VVSP, DRIFT and DRIFTQ with picks=; QS, QPQS and MAVKO with qs="
    )
    example = "sfqlogs < q.rsf logs=rocks.rsf picks=picks.rsf tracks=tracks.png crossplots=plots.png > table.rsf"

    logs: str = input_file("rock properties from sfpetro, or logs as RSF or LAS", REQUIRED)
    length: float | None = number("length of the averaging; by default the layers or the smoothing of Q", None, "m", 0)
    flag: str | None = input_file("flags from sfvspq")
    error: str | None = input_file("error bars of Q, to shade in the tracks")
    picks: str | None = input_file("first arrivals: compare the sonic log's drift with what Q predicts")
    wave: str | None = choice("the wave of the input; by default that of sfvsprotate, else p", ("p", "s"))
    sonic: float = number("frequency of the sonic log", 10000.0, "Hz", above=0)
    frequency: float | None = number("frequency of the VSP; by default the one that sfvspq found", None, "Hz", above=0)
    qs: str | None = input_file("shear-wave interval Q: compare Qp/Qs with Mavko's relation")
    qsflag: str | None = input_file("its flags")
    tops: str | None = input_file("table of formation tops for the tracks")
    tracks: str | None = output_file("picture of the log tracks, drift and Qp/Qs")
    crossplots: str | None = output_file("picture of Q against each property")
    regressions: str | None = output_file("CSV table of those regressions")
    fill: float | None = number("value for gaps, in place of NaN")

    def run(self) -> None:
        levels = axis_depths(self.input, 0)
        if levels is None or self.input.traces > 1:
            raise QscatterError("the input must be one curve of Q against depth, as sfvspq gives")
        depths, logs = rock_properties(self, self.logs)
        logged = depths[np.isfinite(np.array(list(logs.values()))).any(0)]
        if not ((logged >= levels.min()) & (logged <= levels.max())).any():
            span = f"{logged.min():g} to {logged.max():g} m" if len(logged) else "no depths"
            raise QscatterError(f"the logs ({span}) do not overlap the VSP ({levels.min():g} to {levels.max():g} m)")
        windows = self._windows(levels)
        curves = {"Q": self.input.read_all().astype(float).ravel(), **upscale(depths, logs, *windows)}
        self._wave = (self.wave or self.input.keys.get("rotated") or "p").upper()
        if self.picks:
            curves |= self._drift(self.open(self.picks), levels, curves["Q"], depths, logs[f"V{self._wave}"])
        if self.qs:
            curves["QS"] = self._at_levels(self.open(self.qs), levels)
            curves |= {"QPQS": curves["Q"] / curves["QS"], "MAVKO": 1 / mavko_ratio(curves["VPVS"])}
        flags = {"Q": self.flag, "QS": self.qsflag}
        trusted = {y: self._at_levels(self.open(path), levels) == 0 if path else True for y, path in flags.items()}
        pairs = {
            (y, x): (curves[x], np.where((curves[y] > 0) & trusted[y], curves[y], np.nan))
            for y in ("Q", "QS")
            for x in _AGAINST
            if y in curves and np.isfinite(curves[x] + curves[y]).any()
        }
        lines = {key: regress(*pair, *windows) for key, pair in pairs.items()}
        if self.regressions:
            self._write_regressions(self.regressions, {key: line for key, line in lines.items() if line})
        if self.tracks:
            self._draw_tracks(self.tracks, levels, curves, depths, logs)
        if self.crossplots:
            from qscatter.figures.wells import draw_crossplots

            names = {"Q": f"Q{self._wave.lower()}", "QS": "Qs"}
            plots = [(_AGAINST[x], names[y], *pairs[y, x], line) for (y, x), line in lines.items()]
            if not plots:
                raise QscatterError("there is nothing to crossplot: no level has both Q and a rock property")
            self.draw(self.crossplots, draw_crossplots(plots, levels))
        keys = curve_keys(list(curves), [_UNITS.get(name, "") for name in curves])
        output = self.create(None, [self.input.axes[0], Axis(len(curves), label="Curve")], np.float32, label="", **keys)
        output.write(filled(np.array(list(curves.values())), self.fill))

    def _windows(self, levels: Array) -> tuple[Array, Array]:
        keys = self.input.keys
        if keys.get("layers") and not self.length:
            edges = np.r_[-np.inf, np.sort(np.array(keys["layers"].split(","), float)), np.inf]
            layer = np.searchsorted(edges, levels.clip(None, levels.max() - 1e-3), "right") - 1
            return edges[layer].clip(levels.min()), edges[layer + 1].clip(None, levels.max())
        spacing = np.median(np.diff(np.sort(levels))) if len(levels) > 1 else 15.0
        half = (self.length or header_number(keys, "resolution", 1, "the input") * spacing) / 2
        return levels - half, levels + half

    @staticmethod
    def _at_levels(reader: RsfReader, levels: Array) -> Array:
        """A curve from a survey that may have other levels: the value at the nearest, within a level's spacing."""
        if (own := axis_depths(reader, 0)) is None or reader.traces > 1:
            raise QscatterError(f"{reader.name} must be one curve against depth")
        order = np.argsort(own)
        nearest = order[np.searchsorted((own[order][1:] + own[order][:-1]) / 2, levels)]
        close = np.abs(own[nearest] - levels) <= np.ptp(own) / max(len(own) - 1, 1)
        return np.where(close, reader.read_all().ravel()[nearest], np.nan)

    def _drift(self, picks: RsfReader, levels: Array, q: Array, depths: Array, velocity: Array) -> dict[str, Array]:
        times, offset = level_curve(picks, levels, "s"), header_number(picks.keys, "source_offset", 0, picks.name)
        if not (seismic := self.frequency or header_number(self.input.keys, "frequency", 0, "the input")):
            raise QscatterError("the drift needs the VSP's frequency: give frequency=")
        found = {
            "VVSP": interval_velocity(times, levels, offset),
            "DRIFT": np.full(len(q), np.nan),
            "DRIFTQ": np.full(len(q), np.nan),
        }
        good = np.argsort(levels)[np.isfinite(times[np.argsort(levels)])]
        vertical = vertical_times(levels[good], times[good], offset)
        found["DRIFT"][good], found["DRIFTQ"][good] = drift(
            levels[good], vertical, q[good], depths, velocity, self.sonic, seismic
        )
        return found

    def _write_regressions(self, path: str, lines: dict[tuple[str, str], Regression]) -> None:
        names = [Column(title, "", np.array([key[k] for key in lines], str)) for k, title in enumerate(("y", "x"))]
        values = np.array(list(lines.values())).reshape(-1, len(Regression._fields)).astype(np.float32)
        write_csv(
            self.staging.stage(path),
            [*names, *(Column(name, "", column) for name, column in zip(Regression._fields, values.T, strict=True))],
        )

    def _draw_tracks(
        self, path: str, levels: Array, curves: dict[str, Array], depths: Array, logs: dict[str, Array]
    ) -> None:
        from qscatter.figures.panels import Curve
        from qscatter.figures.wells import draw_tracks

        order, near = np.argsort(levels), (depths >= levels.min()) & (depths <= levels.max())

        def upscaled(name: str, legend: str = "", factor: float = 1.0) -> list[Curve]:
            return [Curve(levels[order], factor * curves[name][order], legend)] if name in curves else []

        def both(name: str) -> list[Curve]:
            return [Curve(depths[near], logs[name][near], "log"), *upscaled(name, "mean")]

        error = level_curve(self.open(self.error), levels)[order] if self.error else None
        tracks = {
            "Q": [Curve(levels[order], curves["Q"][order], f"Q{self._wave.lower()}", error), *upscaled("QS", "Qs")]
        }
        tracks |= {_AGAINST[name]: both(name) for name in ("VP", "VS", "VPVS", "VSH", "PHIE", "CBW")}
        tracks[_AGAINST[f"V{self._wave}"]] += upscaled("VVSP", "VSP")
        tracks["Drift (ms)"] = upscaled("DRIFT", "measured", 1e3) + upscaled("DRIFTQ", "from Q", 1e3)
        tracks["Qp/Qs"] = upscaled("QPQS", "VSP") + upscaled("MAVKO", "Mavko")
        self.draw(path, draw_tracks(tracks, read_tops(self.tops) if self.tops else {}))


main = QLogs.main
