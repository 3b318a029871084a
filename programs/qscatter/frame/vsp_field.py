"""What a field VSP may bring beside its records: a deviation survey, a monitor phone and further shots."""

from qscatter.attenuation.vsp.levels import level_order
from qscatter.attenuation.vsp.positions import level_positions
from qscatter.attenuation.vsp.separation import SHORTEST_FILTER, Separation
from qscatter.attenuation.vsp.shots import Shot, vsp_shot
from qscatter.errors import QscatterError, note
from qscatter.files.rsf.header import header_number
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.tables.well_depths import MEASURED_FIRST, depth_column
from qscatter.files.tables.well_surveys import read_deviation
from qscatter.files.tables.well_table import DepthOptions, load_well_table
from qscatter.frame.inputs import time_axis
from qscatter.frame.parameters import input_file, number, texts
from qscatter.frame.vsp import VspProgram, level_curve, level_layout, stated_offset
from qscatter.signal.axes import Array, Axis

PHONE_HELP = "a monitor phone's trace for each level, by which the source's changes are removed"
DEVIATION_HELP = "table of measured depth, inclination and azimuth; all depths are then measured along the hole"
DEVIATION_COLUMNS_HELP = "names or numbers of those three columns"
BEARING_HELP = "direction from the well head to the source, for a deviated well"
_SAME_INTERVAL = 1e-4  # relative difference of two sample intervals


def require_deviation(reader: RsfReader, deviation: str | None) -> None:
    """Refuse to take as vertical the depths that an earlier step took along a deviated hole."""
    if reader.keys.get("deviated") == "y" and not deviation:
        raise QscatterError(f"the depths of {reader.name} run along a deviated well: give deviation= here too")


class DeviatedVspProgram(VspProgram):
    deviation: str | None = input_file(DEVIATION_HELP)
    devcolumns: tuple[str, ...] = texts(DEVIATION_COLUMNS_HELP)
    bearing: float | None = number(BEARING_HELP, unit="degrees")

    def load(self, picks: str | None = None) -> Array:
        require_deviation(self.input, self.deviation)
        if picks:
            with self.open(picks) as picked:
                require_deviation(picked, self.deviation)
        return super().load(picks)

    def level_keys(self) -> tuple[Axis, dict[str, object]]:
        axis, keys = super().level_keys()
        if self.deviation:
            keys["deviated"] = "y"
        return axis, keys

    def _listed_depths(self, path: str) -> Array:
        """With a deviation survey, a table's measured depths come before its vertical ones."""
        if not self.deviation or path.lower().endswith(".rsf"):
            return super()._listed_depths(path)
        table = load_well_table(path, self.well)
        options = DepthOptions(self.column, self.depthkind, self.kb)
        depths = table.below_well_head(depth_column(table, options, MEASURED_FIRST), options)
        if self.reverse:
            return depths[::-1]
        return depths

    def read_stations(self) -> Array | None:
        """The deviation survey, with a note of where it puts the deepest level."""
        if not self.deviation:
            return None
        stations = read_deviation(self.deviation, well=self.well, devcolumns=self.devcolumns)
        deepest = self.levels[self.wanted()].max(keepdims=True)
        position = level_positions(deepest, self.source_offset, stations, self.bearing)
        note(
            f"the levels' depths are taken as measured along the hole: {deepest[0]:g} m is "
            f"{position.vertical[0]:.0f} m down and {position.offsets[0]:.0f} m from the source"
        )
        return stations


def stated_separation(reader: RsfReader) -> Separation | None:
    """The filter that sfvspdown recorded in the header."""
    if reader.keys.get("flattened") == "y":
        raise QscatterError(f"{reader.name} is flattened, and has lost its times: run sfvspdown without flatten=y")
    if not reader.keys.get("separation"):
        return None
    length = header_number(reader.keys, "separation_length", SHORTEST_FILTER, reader.name)
    return Separation(method=reader.keys["separation"], length=int(length))


def read_phone(program: VspProgram, path: str | None) -> Array | None:
    """A trace for each of the program's levels: by depth if the file gives depths, and else in the levels' order."""
    if not path:
        return None
    with program.open(path) as reader:
        time, _ = time_axis(reader)
        if reader.traces != len(program.levels) or abs(time.d / program.time.d - 1) > _SAME_INTERVAL:
            raise QscatterError(
                f"{path} must have a trace for each of {len(program.levels)} levels, sampled at {program.time.d:g} s; "
                f"it has {reader.traces} at {time.d:g} s"
            )
        traces = reader.read_all().reshape(-1, time.n)
        _, depths = level_layout(reader)
        return traces[level_order(reader.name, depths, len(traces), program.levels)]


def read_shot(program: VspProgram, path: str, picks: str | None, offset: float | None, bearing: float | None) -> Shot:
    """A further shot, whose header gives its depths and, unless `offset` does, its offset."""
    with program.open(path) as reader:
        time, seconds = time_axis(reader)
        trace_numbers, depths = level_layout(reader)
        if depths is None or (len(trace_numbers) > 1 and not reader.keys.get("rotated")):
            raise QscatterError(f"{path} must be one component with its depths in the header, as sfvspdown writes it")
        traces = reader.read_all().reshape(-1, time.n)[trace_numbers[0]]
        separation = stated_separation(reader)
        if offset is None:
            offset = stated_offset(reader)
    times = None
    if picks:
        with program.open(picks) as picked:
            times = level_curve(picked, depths, "s", seconds)
    return vsp_shot(
        traces, time, depths, times, offset=offset, bearing=bearing, separation=separation, dehum=program.dehum
    )
