from qscatter.files.tables.placing import PlaceOptions
from qscatter.files.tables.reader import load_table
from qscatter.files.tables.value_columns import ValueOptions
from qscatter.frame.inputs import field_on, scaled, time_axis
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import REQUIRED, choice, number, number_or_file, output_file, text, texts
from qscatter.frame.seeds import seed_map
from qscatter.interpretation.tracking import EVENTS, MIN_AMPLITUDE, MIN_QUALITY, REACH, TrackingSettings, track_survey
from qscatter.signal.axes import Array, Axis
from qscatter.signal.gaps import filled, report_gaps


class TrackPick(PairingProgram):
    """Track a horizon from a few seeds, or snap a rough one to its peak or trough.

    The pick is good to a fraction of a sample. Where the event is lost, as beyond a fault with no seed, the horizon
    has a gap.
    """

    reads = "a stacked line or cube"
    writes = "the time of the horizon on each trace, in the unit of axis 1"
    example = "sftrackpick < base.rsf seeds=seeds.txt quality=quality.rsf > top.rsf"

    seeds: float | str = number_or_file(
        "a table of positions and times, or a rough horizon as a table, an .rsf file or one time", REQUIRED, "axis 1"
    )
    event: str = choice("what to follow; auto takes the stronger and nearer at the seeds", EVENTS, "auto")
    shift: float = number("added to the result, for a surface a fixed time below the event", 0.0, "axis 1")
    quality: str | None = output_file("similarity of each pick's waveform to its neighbours', up to 1")
    minquality: float = number("the event is lost below this quality", MIN_QUALITY, least=0, most=1)
    minamplitude: float = number("and below this share of the weaker seeds' amplitude", MIN_AMPLITUDE, least=0, most=1)
    reach: float | None = number(
        "how far it may run beyond the seeds' times; by default 100 ms", unit="axis 1", above=0
    )
    window: float | None = number("length of the waveform; by default 3 dominant periods", unit="axis 1", above=0)
    maxstep: float | None = number(
        "largest departure from the neighbours' dip; by default 0.3 periods", unit="axis 1", above=0
    )
    columns: tuple[str, ...] = texts("names for the table's columns in order, such as inline,crossline,z or x,y,z")
    value: str | None = text("name or number of its column of times, where that is in doubt")
    unit: str | None = text("unit of its times, where it does not say and both s and ms lie on the traces")
    horizon: str | None = text("name of the horizon, where the table holds several")
    line: str | None = text("name of the 2-D line, where the table holds several")
    place: tuple[str, ...] = texts("names or numbers of the columns that place the rows, such as x,y or 2,1")
    xyunit: str | None = text("unit of the table's X and Y, such as m, ft or ftUS, where it is in doubt")
    decimal: str | None = choice("its decimal mark, where that is in doubt", ("point", "comma"))
    fill: float | None = number("value for gaps, in place of NaN")

    def _seed_times(self, time: Axis, seconds: float) -> Array:
        grid = self.input.axes[1:]
        if not isinstance(self.seeds, str) or self.seeds.lower().endswith(".rsf"):
            return field_on(self, self.seeds, grid, "s", seconds).astype(float)
        table = load_table(self.seeds, self.decimal, self.columns)
        options = ValueOptions(column=self.value, unit=self.unit, horizon=self.horizon)
        placing = PlaceOptions(columns=self.place or (), map_unit=self.xyunit, line=self.line)
        return seed_map(table, [time, *grid], self.input.keys, options, placing)

    def run(self) -> None:
        survey = self.input
        time, seconds = time_axis(survey)
        settings = TrackingSettings(
            event=self.event,
            shift=self.shift * seconds,
            reach=scaled(self.reach, seconds, REACH),
            window=self.window and self.window * seconds,
            max_step=self.maxstep and self.maxstep * seconds,
            min_quality=self.minquality,
            min_amplitude=self.minamplitude,
        )
        seeds = self._seed_times(time, seconds)
        grid = survey.axes[1:]
        output = self.create(None, grid, label="Time", unit=survey.axes[0].unit or "s")

        horizon = track_survey(survey.take, time, seeds, settings)
        if self.event == "auto":
            self.say(f"the seeds are on a {horizon.event}")
        output.write(report_gaps(horizon.times / seconds, "traces are dead or have lost the event", self.fill))
        self.save(self.quality, filled(horizon.quality, self.fill), grid, label="Tracking quality", unit="")


main = TrackPick.main
