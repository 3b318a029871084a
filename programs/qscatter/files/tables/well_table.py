"""The rows of one well from a table, with its depths told apart and referred to the well head."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, permutations
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, note
from qscatter.evidence import Reading, Support, choose
from qscatter.files.tables import depth_headings as kinds
from qscatter.files.tables.cells import is_number
from qscatter.files.tables.depth_headings import DepthHeading, commented_elevations, depth_heading
from qscatter.files.tables.groups import group_names, one_group
from qscatter.files.tables.layouts.side_by_side import one_record_to_a_line, record_width
from qscatter.files.tables.reader import Table, load_table
from qscatter.files.tables.statements import comment_unit
from qscatter.signal.axes import Array
from qscatter.signal.units import unit_factor

SAME_DEPTH = 0.2  # m; covers the rounding of a column in feet against one in metres
_STEM = 2  # letters of a heading that show it to be a repeat
FROM_SEA = (kinds.SUBSEA, kinds.ELEVATION)


class DepthOptions(NamedTuple):
    """What the user said of a table's depths, and the names of the parameters that say it."""

    column: str | None = None
    kind: str | None = None
    kb: float | None = None  # m above sea level
    column_parameter: str = "column"
    kind_parameter: str = "depthkind"


def downwards(values: Array) -> Array:
    """Elevations from the well head, all below it, become depths."""
    return values if (values > 0).any() else -values


def trend(values: Array, against: Array | None = None) -> float:
    """1 where values mostly rise down the rows, or with another column; -1 where they fall; else 0."""
    if against is None:
        against = np.arange(len(values))
    known = np.isfinite(values) & np.isfinite(against)
    steps = np.sign(np.diff(values[known][np.argsort(against[known], kind="stable")]))
    if 2 * abs(steps.sum()) <= np.count_nonzero(steps):
        return 0.0
    return float(np.sign(steps.sum()))


@dataclass(frozen=True)
class WellTable:
    """Columns of numbers and of text, each under its index among `names`."""

    source: str
    names: list[str]
    units: list[str]
    numbers: dict[int, Array]
    texts: dict[int, list[str]] = field(default_factory=dict)
    comments: Sequence[str] = ()
    layout: str = ""
    depth_unit: str = ""  # that comments give, for columns with no heading
    time_unit: str = ""
    faults: dict[int, QscatterError] = field(default_factory=dict)  # of columns with a cell that is no number

    def require_numbers(self, *columns: int) -> None:
        """A damaged cell matters only in a column that is used."""
        for column in columns:
            if column in self.faults:
                raise self.faults[column]

    def column(self, name: str) -> int:
        """The column of numbers that the user chose, by name or by number from 1."""
        whole = [f"{own} ({unit})".lower() for own, unit in zip(self.names, self.units, strict=True)]
        if name.lower() in whole:
            column = whole.index(name.lower())
        else:
            column = Table.of_headings(self.source, list(zip(self.names, self.units, strict=True))).column(name)
        if column not in self.numbers:
            raise QscatterError(f"{self.source}: {self.words(column)} holds text, where numbers belong")
        return column

    def words(self, column: int) -> str:
        """What a message calls a column."""
        heading = f"{self.names[column]} {self.units[column]}".strip()
        return f"column {column + 1} ({heading})" if heading else f"column {column + 1}"

    @cached_property
    def headings(self) -> dict[int, DepthHeading]:
        """Each column's heading, as far as its values bear it out."""
        return {column: self._heading(column) for column in self.numbers}

    def _heading(self, column: int) -> DepthHeading:
        heading = depth_heading(self.names[column], self.units[column])
        values = self.numbers[column][np.isfinite(self.numbers[column])]
        if heading.kind == kinds.ELEVATION and len(values) > 1 and not np.ptp(values):
            return heading._replace(kind=kinds.WELL_HEAD)
        if heading.kind == kinds.WELL_HEAD and len(values) and np.ptp(values):
            return heading._replace(kind=kinds.UNKNOWN)
        passes_zero = (values > 0).any() and (values < 0).any()
        if heading.kind == kinds.Z and (passes_zero or "petrel" in self.layout.lower()):
            return heading._replace(kind=kinds.ELEVATION)
        return heading

    def of_kind(self, *wanted: str) -> list[int]:
        """The columns of these kinds that hold a value, bases apart."""
        return [
            column
            for column, heading in self.headings.items()
            if heading.kind in wanted and not heading.is_base and np.isfinite(self.numbers[column]).any()
        ]

    def length_unit(self, column: int) -> str:
        """A column's own unit, else the one that the other depths share or a comment gives, else metres."""
        heading = self.headings[column]
        if heading.unit:
            return heading.unit
        depths = self.of_kind(*kinds.STATED_KINDS, kinds.PLAIN)
        factors = {unit_factor(unit, "m"): unit for other in depths if (unit := self.headings[other].unit)}
        return factors.popitem()[1] if len(factors) == 1 else self.depth_unit or "m"

    def metres(self, column: int) -> Array:
        return self.numbers[column] * unit_factor(self.length_unit(column), "m", self.source)

    def same_depths(self, first: int, second: int) -> bool:
        return np.allclose(np.abs(self.metres(first)), np.abs(self.metres(second)), atol=SAME_DEPTH, equal_nan=True)

    def elevation(self, datum: str, depth_column: int) -> float | None:
        """The height of "kb" or "ground" above sea level, in metres, if a column or a comment gives it."""
        readings = []
        for column in self.of_kind(kinds.WELL_HEAD):
            stated = self.headings[column].datum
            if (stated or "kb") == datum:
                height = float(np.nanmax(self.metres(column)))
                readings.append(Reading(height, self.words(column), name=Support.EXACT if stated else Support.LOOSE))
        for height in commented_elevations(self.comments, datum, self.length_unit(depth_column)):
            readings.append(Reading(height, f"{height:g} m", comment=Support.EXACT))
        if not readings:
            return None
        return choose(
            readings,
            source=self.source,
            what="the well's elevation",
            remedy="give kb=",
            same=lambda first, second: math.isclose(first, second, abs_tol=SAME_DEPTH),
        )

    def well_head(self, depth_column: int, kb: float | None) -> float | None:
        """The height of the zero of depth above the datum of this column: `kb`, else what the file says."""
        if kb is not None or self.headings[depth_column].datum == "seismic datum":
            return kb
        stated = self.elevation("kb", depth_column)
        return self.elevation("ground", depth_column) if stated is None else stated

    def below_well_head(self, column: int, options: DepthOptions, span: Array | None = None) -> Array:
        """A column as depths in metres. `span` holds depths that these should reach among."""
        self.require_numbers(column)
        values = self.metres(column)
        kind = options.kind or self.headings[column].kind
        if kind not in FROM_SEA:
            return downwards(values)
        head = self.well_head(column, options.kb)
        if head is None:
            raise QscatterError(
                f"{self.source}: {self.words(column)} counts from sea level or a datum, and not from the well head: "
                f"give kb=, the well head's height above that, or {options.kind_parameter}=tvd if it does not"
            )
        if options.kb is None:
            note(f"{self.source}: depths are counted from the elevation that it gives, {head:g} m")
        if kind == kinds.ELEVATION:
            return head - values
        if options.kind:
            return head + values
        return head + values * self._subsea_sign(column, head, options, span)

    def _subsea_sign(self, column: int, head: float, options: DepthOptions, span: Array | None) -> int:
        """1 where a subsea column counts downwards, and -1 where it counts upwards."""
        values = self.metres(column)
        ways = {1: "downwards", -1: "upwards"}
        against = dict.fromkeys(ways, "")
        for sign in ways:
            if np.nanmin(head + sign * values) < -SAME_DEPTH:
                against[sign] = "lies above the well head"
            for other in self.of_kind(kinds.MEASURED, kinds.VERTICAL):
                if trend(values, downwards(self.metres(other))) == -sign:
                    against[sign] = f"runs against {self.words(other)}"
        if span is not None and not any(against.values()):
            reaches = {sign: np.nanmin(head + sign * values) <= span.max() for sign in ways}
            if any(reaches.values()):
                against |= {sign: "lies below every level" for sign in ways if not reaches[sign]}
        # Rows that run downwards bear out the name: "TVDSS" is a depth, and "Subsea" an elevation. Tops, which come
        # with a span, are nearly always listed so; levels are as often listed from the bottom up.
        by_name = 1 if re.search("^tvd|depth", self.names[column].lower()) else -1
        listed = trend(values)
        if not any(against.values()) and (listed == by_name or (listed > 0 and span is not None)):
            against[-int(listed)] = "would list the rows from the bottom up"
        return choose(
            [Reading(sign, way, against=against[sign]) for sign, way in ways.items()],
            source=self.source,
            what=f"the sense of {self.words(column)}",
            remedy=f"give {options.kind_parameter}=tvdss for downwards, or {options.kind_parameter}=elevation",
        )


def _with_even_headings(table: Table) -> Table:
    """Where the first heading comes round again, those after it may differ in how they end, as "Azi" and "Azi#" do."""
    stems = [name.lower()[:_STEM] for name in table.names]
    width = record_width(stems, [""] * len(stems))
    records = len(stems) // width
    starts = set(zip(table.names[::width], table.units[::width], strict=True))
    if len(starts) > 1:
        return table
    units = [unit or first for unit, first in zip(table.units, table.units[:width] * records, strict=True)]
    return replace(table, names=table.names[:width] * records, units=units)


def tells_wells_apart(labels: Sequence[str], tops: Sequence[str]) -> bool:
    """Whether labels run in blocks, within which the same tops come round again."""
    blocks = [label for label, _ in groupby(labels)]
    in_blocks = 1 < len(blocks) == len(set(blocks)) < len(labels)
    return in_blocks and len(set(tops)) < len(tops) == len(set(zip(labels, tops, strict=True)))


def _with_wells_parted(table: Table, column: int) -> Table:
    """Between spaces, a well and its top run into one name: "A1 McMurray". Unlike "Upper", a well has a digit."""
    parts = [name.partition(" ") for name in table.texts(column)]
    wells = [well for well, _, _ in parts]
    tops = [top for _, _, top in parts]
    if not (all(tops) and all(re.search(r"\d", well) for well in wells) and tells_wells_apart(wells, tops)):
        return table
    # The wells come last, so that the other columns keep their numbers.
    rows = [
        [*row[:column], top, *row[column + 1 :], well] for row, top, well in zip(table.rows, tops, wells, strict=True)
    ]
    return replace(table, names=[*table.names, "Well"], units=[*table.units, ""], rows=rows)


def _with_wells_headed(table: Table) -> Table:
    """A column of wells may have no heading, or just "Name"."""
    worded = [column for column in range(len(table.names)) if not table.is_numeric(column)]
    if len(worded) == 1:
        return _with_wells_parted(table, worded[0])
    for wells, tops in permutations(worded, 2):
        if table.names[wells].lower() in ("", "name") and tells_wells_apart(table.texts(wells), table.texts(tops)):
            return replace(table, names=[*table.names[:wells], "Well", *table.names[wells + 1 :]])
    return table


def load_well_table(path: str, well: str | None = None) -> WellTable:
    """The table of the well named, or of the only one, with one record to a row."""
    table = one_record_to_a_line(_with_even_headings(load_table(path)))
    if not group_names(table, "well"):
        table = _with_wells_headed(table)
    if group_names(table, "well"):
        table = one_group(table, "well", well, "well=")
    elif well:  # One well= serves all of a program's tables, and some may name none.
        note(f"{path} has no column of wells, and is taken to be all of {well}")
    numbers = {}
    faults = {}
    for column in table.numeric_columns:
        try:
            numbers[column] = table.numbers(column)
        except QscatterError as fault:
            faults[column] = fault
            is_sound = np.array([is_number(cell) for cell in table.texts(column)])
            numbers[column] = np.full(len(is_sound), np.nan)
            numbers[column][is_sound] = table.subset(is_sound).numbers(column)
    return WellTable(
        source=path,
        names=table.names,
        units=table.units,
        numbers=numbers,
        texts={column: table.texts(column) for column in range(len(table.names)) if column not in numbers},
        comments=table.comments,
        layout=table.layout,
        faults=faults,
        depth_unit=comment_unit(table, "depth"),
        time_unit=comment_unit(table, "time"),
    )
