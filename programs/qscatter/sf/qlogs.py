from collections.abc import Mapping

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.levels import axis_depths
from qscatter.files.rsf.curves import curve_keys
from qscatter.files.rsf.header import header_number
from qscatter.files.rsf.writer import RsfWriter
from qscatter.files.tables.depth_headings import STATED_KINDS
from qscatter.files.tables.well_depths import read_tops
from qscatter.files.tables.well_surveys import read_deviation
from qscatter.files.tables.writer import Column, write_csv
from qscatter.frame.logs import rock_properties
from qscatter.frame.parameters import REQUIRED, choice, input_file, number, output_file, text, texts
from qscatter.frame.program import Program
from qscatter.frame.vsp import KB_HELP, TOP_COLUMN_HELP, TOP_KIND_HELP, WELL_HELP, level_curve
from qscatter.frame.vsp_field import BEARING_HELP, DEVIATION_COLUMNS_HELP, DEVIATION_HELP, require_deviation
from qscatter.rocks.q_relations import CURVE_UNITS, QAgainstLogs, Regression, q_against_logs
from qscatter.rocks.upscaling import at_levels
from qscatter.rocks.velocity_comparison import COMPARISON_UNITS, Picks
from qscatter.signal.axes import Array, Axis
from qscatter.signal.gaps import filled

_ONLY_DRAWN = ("GR", "RT")  # logs that the pictures show, and the table does not hold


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
    spicks: str | None = input_file(
        "first arrivals of a shear-wave VSP: compare them with the shear log, and find Vp/Vs"
    )
    deviation: str | None = input_file(DEVIATION_HELP)
    devcolumns: tuple[str, ...] = texts(DEVIATION_COLUMNS_HELP)
    bearing: float | None = number(BEARING_HELP, unit="degrees")
    sbearing: float | None = number("that of the shear-wave source; by default bearing=", unit="degrees")
    tops: str | None = input_file("table of formation tops for the tracks")
    topcolumn: str | None = text(TOP_COLUMN_HELP)
    topkind: str | None = choice(TOP_KIND_HELP, STATED_KINDS)
    kb: float | None = number(KB_HELP, unit="m")
    well: str | None = text(WELL_HELP)
    tracks: str | None = output_file("picture of the log tracks, drift and Qp/Qs")
    crossplots: str | None = output_file("picture of Q against each property")
    velocities: str | None = output_file("picture of the sonic logs against the VSP's velocities, and of Vp/Vs")
    comparison: str | None = output_file("the curves of that picture, and VSUSP, the Vp of grains afloat in water")
    logplots: str | None = output_file("picture of Vp against porosity, and of Vp/Vs against gamma ray and shale")
    regressions: str | None = output_file("CSV table of those regressions")
    fill: float | None = number("value for gaps, in place of NaN")

    def run(self) -> None:
        levels = axis_depths(self.input, 0)
        if levels is None or self.input.traces > 1:
            raise QscatterError("the input must be one curve of Q against depth, as sfvspq gives")
        stated = self.input.keys
        wave = (self.wave or stated.get("rotated") or "p").lower()
        log_depths, logs = rock_properties(self, self.logs, also=_ONLY_DRAWN)
        picks = None
        offset = 0.0
        if self.picks:
            reader = self.open(self.picks)
            require_deviation(reader, self.deviation)
            picks = level_curve(reader, levels, "s")
            offset = header_number(reader.keys, "source_offset", 0, reader.name)
        shear = self._read_shear_picks()
        result = q_against_logs(
            self.input.read_all().ravel(),
            levels,
            {name: values for name, values in logs.items() if name not in _ONLY_DRAWN},
            log_depths,
            length=self.length,
            layers=[float(depth) for depth in stated.get("layers", "").split(",") if depth],
            resolution=header_number(stated, "resolution", 1, "the input"),
            flag=self._read_curve(self.flag, levels),
            picks=picks,
            offset=offset,
            wave=wave,
            sonic=self.sonic,
            frequency=self.frequency or header_number(stated, "frequency", 0, "the input"),
            qs=self._read_curve(self.qs, levels),
            qs_flag=self._read_curve(self.qsflag, levels),
            shear_picks=shear.times if shear else None,
            shear_depths=shear.depths if shear else None,
            shear_offset=shear.offset if shear else None,
            deviation=self._read_stations(),
            bearing=self.bearing,
            shear_bearing=self.sbearing,
        )
        output = self._create_curves(None, result.curves, CURVE_UNITS)
        if self.comparison:
            self._create_curves(self.comparison, result.comparison, COMPARISON_UNITS).write(
                self._rows(result.comparison)
            )
        if self.regressions:
            self._write_regressions(self.regressions, result)
        if self.tracks or self.velocities or self.crossplots or self.logplots:
            self._draw_pictures(result, levels, logs, log_depths, wave)
        output.write(self._rows(result.curves))

    def _create_curves(self, path: str | None, curves: Mapping[str, Array], units: Mapping[str, str]) -> RsfWriter:
        keys = curve_keys(list(curves), [units.get(name, "") for name in curves])
        return self.create(path, [self.input.axes[0], Axis(len(curves), label="Curve")], np.float32, label="", **keys)

    def _rows(self, curves: Mapping[str, Array]) -> Array:
        return filled(np.array(list(curves.values())), self.fill)

    def _draw_pictures(
        self, result: QAgainstLogs, levels: Array, logs: Mapping[str, Array], log_depths: Array, wave: str
    ) -> None:
        from qscatter.figures.crossplots import draw_crossplots, draw_log_crossplots
        from qscatter.figures.q_logs import WellCurves, draw_q_tracks, draw_velocities

        well = WellCurves(result, levels, logs, log_depths)
        tops = self._read_tops(levels)
        if self.tracks:
            error = level_curve(self.open(self.error), levels) if self.error else None
            self.draw(self.tracks, draw_q_tracks(well, wave=wave, error=error, tops=tops))
        if self.velocities:
            self.draw(self.velocities, draw_velocities(well, tops))
        if self.crossplots:
            self.draw(self.crossplots, draw_crossplots(result, levels, wave=wave))
        if self.logplots:
            self.draw(self.logplots, draw_log_crossplots(logs, log_depths))

    def _read_stations(self) -> Array | None:
        """Only velocities depend on the path of the hole."""
        if self.picks or self.spicks:
            require_deviation(self.input, self.deviation)
        if not self.deviation:
            return None
        return read_deviation(self.deviation, well=self.well, devcolumns=self.devcolumns)

    def _read_shear_picks(self) -> Picks | None:
        if not self.spicks:
            return None
        reader = self.open(self.spicks)
        require_deviation(reader, self.deviation)
        depths = axis_depths(reader, 0)
        if depths is None or reader.traces > 1:
            raise QscatterError(f"{reader.name} must be first arrivals against depth, as sfvsppick gives")
        return Picks(
            level_curve(reader, depths, "s"), depths, header_number(reader.keys, "source_offset", 0, reader.name)
        )

    def _read_tops(self, levels: Array) -> dict[str, float]:
        if not self.tops:
            return {}
        return read_tops(
            self.tops, well=self.well, topcolumn=self.topcolumn, topkind=self.topkind, kb=self.kb, levels=levels
        )

    def _read_curve(self, path: str | None, levels: Array) -> Array | None:
        """An optional curve, from a survey that may have other levels."""
        if not path:
            return None
        reader = self.open(path)
        depths = axis_depths(reader, 0)
        if depths is None or reader.traces > 1:
            raise QscatterError(f"{reader.name} must be one curve against depth")
        return at_levels(reader.read_all().ravel(), depths, levels)

    def _write_regressions(self, path: str, result: QAgainstLogs) -> None:
        lines = {names: line for names, line in result.regressions.items() if line}
        columns = [
            Column("y", "", np.array([q_name for q_name, _ in lines], str)),
            Column("x", "", np.array([rock_property for _, rock_property in lines], str)),
        ]
        for field in Regression._fields:
            columns.append(Column(field, "", np.array([getattr(line, field) for line in lines.values()], np.float32)))
        write_csv(self.staging.stage(path), columns)


main = QLogs.main
