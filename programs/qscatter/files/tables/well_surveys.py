"""Checkshot tables and deviation surveys, whose columns are known by their names."""

import re
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.tables.reader import load_table
from qscatter.signal.axes import Array
from qscatter.signal.units import unit_factor

# Patterns for a whole name in lower case, without spaces or punctuation; the preferred come first.
_MEASURED = "md(kb|rt|rkb)?|(measured|alonghole)depth|depthmd"
_PLAIN_DEPTH = "depth?|z"
_DEPTHS = (
    (_MEASURED, "md"),
    (_PLAIN_DEPTH, "md"),
    ("(depth)?tvd(kb|rt|rkb)?|(true)?verticaldepth", "tvd"),
    ("(depth|tvd|z)(ss|msl|srd|sd|subsea)|sstvd|subsea(depth)?", "tvdss"),
)
_TIMES = (("twt+(ime)?|twoway.*", False), ("owt+(ime)?|oneway.*", True), ("t|(vertical|travel)?time|pick", None))
_INCLINATION = "inc(l|lination)?|dev(i|iation)?|angle"
_AZIMUTH = "h?az.*"
_SLOWEST = 50  # m of depth in a unit of time; below this the unit is ms, since no rock is so slow


class CheckshotTable(NamedTuple):
    rows: Array  # depth in m, time in s
    depthkind: str
    oneway: bool | None  # None where the heading does not tell
    reading: str  # which columns were taken


class _Records(NamedTuple):
    source: str
    names: list[str]
    units: list[str]
    columns: list[Array]

    def find(self, pattern: str) -> int | None:
        plain = [re.sub(r"[\W_]", "", name.lower()) for name in self.names]
        return next((column for column, name in enumerate(plain) if re.fullmatch(pattern, name)), None)

    def values(self, column: int, unit: str) -> Array:
        return self.columns[column] * unit_factor(self.units[column], unit, f"{self.names[column]} in {self.source}")

    def unknown(self, wanted: str) -> QscatterError:
        have = ", ".join(self.names) if any(self.names) else f"{len(self.names)} unnamed columns"
        return QscatterError(f"{self.source} has {have}: head its columns {wanted}")


def _records(path: str, unnamed: list[str]) -> _Records:
    """The numeric columns. Where the first name comes round again, a line holds several records."""
    table = load_table(path)
    numeric = table.numeric_columns
    names = [table.names[column] for column in numeric]
    units = [table.units[column] for column in numeric]
    values = np.column_stack([table.numbers(column) for column in numeric])
    if not any(names) and len(names) == len(unnamed):
        names = unnamed
    if names[0] and names[0] in names[1:]:
        width = names.index(names[0], 1)
        if len(names) % width == 0 and units[::width] == units[:1] * (len(names) // width):
            return _Records(path, names[:width], units[:width], list(values.reshape(-1, width).T))
        raise QscatterError(f"{path} has two columns named {names[0]}: rename one")
    return _Records(path, names, units, list(values.T))


def read_checkshots(path: str) -> CheckshotTable:
    """Measured depth is preferred, since the logs are in it. Two unnamed columns are depth and time."""
    records = _records(path, unnamed=["depth", "time"])
    depths = [(column, kind) for pattern, kind in _DEPTHS if (column := records.find(pattern)) is not None]
    times = [(column, oneway) for pattern, oneway in _TIMES if (column := records.find(pattern)) is not None]
    if not (depths and times):
        raise records.unknown("MD, TVD or TVDSS, and TWT or OWT")
    depth_column, kind = depths[0]
    time_column, oneway = times[0]
    depth = records.values(depth_column, "m")
    time = records.values(time_column, "s")
    unit = records.units[time_column] or "s"
    if not records.units[time_column] and np.nanmax(np.abs(depth)) < _SLOWEST * np.nanmax(np.abs(time)):
        unit = "ms"
        time = time * unit_factor("ms", "s")
    reading = (
        f"{len(depth)} checkshots, with depth from {records.names[depth_column]} "
        f"in {records.units[depth_column] or 'm'} and time from {records.names[time_column]} in {unit}"
    )
    return CheckshotTable(np.column_stack([depth, time]), kind, oneway, reading)


def read_deviation(path: str) -> Array:
    """Rows of measured depth (m), inclination and azimuth (degrees), which is also the order of unnamed columns."""
    records = _records(path, unnamed=["md", "inclination", "azimuth"])
    depth = records.find(f"{_MEASURED}|{_PLAIN_DEPTH}")
    inclination = records.find(_INCLINATION)
    azimuth = records.find(_AZIMUTH)
    if depth is None or inclination is None or azimuth is None:
        raise records.unknown("MD, Inclination and Azimuth")
    return np.column_stack(
        [records.values(depth, "m"), records.values(inclination, "deg"), records.values(azimuth, "deg")]
    )
