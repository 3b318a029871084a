import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.levels import axis_depths
from qscatter.files.rsf.curves import curve_keys
from qscatter.files.rsf.header import header_number
from qscatter.files.tables.depth_headings import STATED_KINDS
from qscatter.files.tables.well_depths import read_tops
from qscatter.files.tables.writer import Column, write_csv
from qscatter.frame.inputs import filled
from qscatter.frame.logs import rock_properties
from qscatter.frame.parameters import REQUIRED, choice, input_file, number, output_file, text
from qscatter.frame.program import Program
from qscatter.frame.vsp import KB_HELP, TOP_COLUMN_HELP, TOP_KIND_HELP, WELL_HELP, level_curve
from qscatter.rocks.q_relations import CURVE_UNITS, QAgainstLogs, Regression, q_against_logs
from qscatter.rocks.upscaling import at_levels
from qscatter.signal.axes import Array, Axis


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
    topcolumn: str | None = text(TOP_COLUMN_HELP)
    topkind: str | None = choice(TOP_KIND_HELP, STATED_KINDS)
    kb: float | None = number(KB_HELP, unit="m")
    well: str | None = text(WELL_HELP)
    tracks: str | None = output_file("picture of the log tracks, drift and Qp/Qs")
    crossplots: str | None = output_file("picture of Q against each property")
    regressions: str | None = output_file("CSV table of those regressions")
    fill: float | None = number("value for gaps, in place of NaN")

    def run(self) -> None:
        levels = axis_depths(self.input, 0)
        if levels is None or self.input.traces > 1:
            raise QscatterError("the input must be one curve of Q against depth, as sfvspq gives")
        stated = self.input.keys
        wave = (self.wave or stated.get("rotated") or "p").lower()
        log_depths, logs = rock_properties(self, self.logs)
        picks = None
        offset = 0.0
        if self.picks:
            reader = self.open(self.picks)
            picks = level_curve(reader, levels, "s")
            offset = header_number(reader.keys, "source_offset", 0, reader.name)
        result = q_against_logs(
            self.input.read_all().ravel(),
            levels,
            logs,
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
        )
        names = list(result.curves)
        keys = curve_keys(names, [CURVE_UNITS.get(name, "") for name in names])
        output = self.create(None, [self.input.axes[0], Axis(len(names), label="Curve")], np.float32, label="", **keys)
        if self.regressions:
            self._write_regressions(self.regressions, result)
        if self.tracks:
            from qscatter.figures.wells import draw_q_tracks

            error = level_curve(self.open(self.error), levels) if self.error else None
            tops = self._read_tops(levels)
            self.draw(self.tracks, draw_q_tracks(result, levels, logs, log_depths, wave=wave, error=error, tops=tops))
        if self.crossplots:
            from qscatter.figures.wells import draw_crossplots

            self.draw(self.crossplots, draw_crossplots(result, levels, wave=wave))
        output.write(filled(np.array(list(result.curves.values())), self.fill))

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
