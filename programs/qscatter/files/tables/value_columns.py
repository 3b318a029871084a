"""The choice of the column that holds a table's values, and their conversion to the axis of the traces."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, note, warn
from qscatter.evidence import Reading, Support, choose
from qscatter.files.tables.picks import Scale, checked_against_traces, choose_scale, fitting_scales, without_nulls
from qscatter.files.tables.quantities import (
    DEPTHS,
    ONE_WAY,
    TIMES,
    TWO_WAY,
    Quantity,
    column_words,
    counts_rows,
    legible_numbers,
    quantity_of,
    words_of,
)
from qscatter.files.tables.statements import comment_unit
from qscatter.files.tables.table import Table
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, unit_factor

_REMEDY = "choose the column with value= or horizon=, and give unit= if its unit is not the one that it states"
_GRID_LABEL = re.compile(r"\s*Value: (.+)")  # a comment in ZMAP+, which has no headings
_DEPTH_COMMENT = re.compile(r"\b(?:depths?|tvd\w*|sub ?sea)\b")
_TIME_COMMENT = re.compile(r"\b(?:times?|ms|msec|twtt?|owt)\b")
_FEWEST_TO_JUDGE = 10  # rows, to tell a surface from noise
_ROUGH = 0.1  # share of its size by which a column that is no horizon usually changes from row to row
_LARGEST_FLAG = 9  # Whole numbers up to this are segments, symbols and the like.
_SAME_VALUES = 1e-4  # relative difference of two columns that hold one quantity
_TWO_WAYS = 2


@dataclass(frozen=True)
class ValueOptions:
    """Which column holds the values, in what unit, what marks a gap in it and what replaces one."""

    column: str | None = None  # a name, or a number from 1
    unit: str | None = None
    null: float | None = None
    fill: float | None = None
    horizon: str | None = None


class Values(NamedTuple):
    numbers: Array
    label: str
    unit: str


@dataclass(frozen=True, eq=False)
class _Column:
    """A column that may hold the values. `vertical` is the axis of the traces, if they have one."""

    table: Table
    index: int
    options: ValueOptions
    vertical: Axis | None

    @property
    def words(self) -> str:
        return column_words(self.table, self.index)

    @cached_property
    def name(self) -> str:
        if self.table.layout == "ZMAP+":
            for match in filter(None, map(_GRID_LABEL.fullmatch, self.table.comments)):
                return match.group(1)
        return self.table.names[self.index]

    @property
    def unit(self) -> str:
        return self.options.unit or self.table.units[self.index]

    @property
    def is_headed_with_unit(self) -> bool:
        """Whether its unit is the user's or its own, and not a comment's. A ZMAP+ grid has a label for a heading."""
        has_label = self.name != self.table.names[self.index]
        return bool(self.options.unit or (self.unit and (has_label or self.index not in self.table.commented)))

    @cached_property
    def quantity(self) -> Quantity:
        """By the name and the unit or, where those leave it open, by the comments."""
        quantity = quantity_of(self.name, self.unit)
        comments = words_of(" ".join(self.table.comments))
        is_open = quantity is Quantity.VERTICAL or not self.name
        if (is_open or quantity is Quantity.TIME) and ONE_WAY.search(comments) and not TWO_WAY.search(comments):
            return Quantity.ONE_WAY
        if is_open and not self.unit and _DEPTH_COMMENT.search(comments) and not _TIME_COMMENT.search(comments):
            return Quantity.DEPTH
        return quantity

    @cached_property
    def numbers(self) -> Array:
        values = legible_numbers(self.table, self.index)
        return np.where(values == self.options.null, np.nan, values) if self.options.null is not None else values

    @cached_property
    def picks(self) -> Array:
        """Two-way, and without nulls."""
        return without_nulls(self.numbers) * (_TWO_WAYS if self.quantity is Quantity.ONE_WAY else 1)

    @property
    def wants_times(self) -> bool:
        return self.vertical is None or measures(self.vertical.unit, "s")

    @property
    def is_vertical(self) -> bool:
        """Whether its name and its unit allow it to run along the traces."""
        if self.unit and self.vertical and not measures(self.unit, "s" if self.wants_times else "m"):
            return False
        return self.quantity in (*(TIMES if self.wants_times else DEPTHS), Quantity.VERTICAL, Quantity.UNKNOWN)

    @cached_property
    def scales(self) -> list[Scale]:
        return fitting_scales(self.picks, self.unit, self.vertical) if self.vertical and self.is_vertical else []

    @cached_property
    def is_flag(self) -> bool:
        return not np.any((np.abs(self.numbers) > _LARGEST_FLAG) | (self.numbers % 1 > 0))

    @property
    def labels_rows(self) -> bool:
        """Whether it is a row number with no name, or a horizon's number."""
        if not self.name:
            return counts_rows(self.numbers)
        return words_of(self.name) in ("horizon", "surface", "pick") and self.is_flag

    @cached_property
    def is_surface(self) -> bool:
        """Whether it lies on the traces, and varies as a horizon does and as flags and amplitudes do not."""
        known = self.picks[np.isfinite(self.picks)]
        if not self.scales or counts_rows(self.numbers):
            return False
        is_rough = len(known) >= _FEWEST_TO_JUDGE and np.median(np.abs(np.diff(known))) > _ROUGH * abs(np.median(known))
        return not (self.is_flag or is_rough)

    @property
    def support(self) -> Support:
        """How well its name fits the vertical of the traces."""
        words = words_of(self.name)
        if not self.is_vertical or self.quantity is Quantity.UNKNOWN:
            return Support.NONE
        if self.quantity is Quantity.VERTICAL or words in ("t", "md", "measured depth"):
            return Support.LOOSE
        return Support.EXACT


def _same(first: _Column, second: _Column) -> bool:
    """Whether two columns give one horizon, as do a Z and a TWT that repeats it, or times in s and in ms."""
    if not (first.scales and second.scales):
        return False
    one, other = (
        column.picks * column.scales[0].sign * unit_factor(column.scales[0].unit, first.scales[0].unit)
        for column in (first, second)
    )
    return bool(np.allclose(one, other, rtol=_SAME_VALUES, atol=0, equal_nan=True))


def _by_name(columns: list[_Column], source: str, what: str) -> _Column:
    """Among columns of which at least one is named as the vertical."""
    has_two_way = any(column.quantity is Quantity.TWO_WAY and column.is_vertical for column in columns)
    readings = []
    for column in columns:
        against = ""
        if not column.support:
            against = f"is {column.quantity.value}"
        elif has_two_way and (column.quantity is Quantity.ONE_WAY or words_of(column.name) == "time"):
            against = "may be one-way"
        if column.support or column.quantity in (*TIMES, *DEPTHS):
            readings.append(Reading(column, column.words, name=column.support, against=against))
    return choose(readings, source=source, what=what, remedy=_REMEDY, same=_same)


def _first_of(columns: list[_Column], source: str, what: str, say: Callable[[str], None] = note) -> _Column:
    """By convention, the values are the first after the positions."""
    first, *others = columns
    if others:
        rivals = column_words(first.table, *(column.index for column in others))
        say(f"{source}: {what} is taken to be {first.words}, the first that fits, and not {rivals}; see value=")
    return first


def _by_values(columns: list[_Column], possible: list[_Column], source: str, what: str) -> _Column:
    """Among columns whose names say nothing: `possible` are those that lie on the traces."""
    if len(possible) > 1 and not any(column.name for column in possible):
        first, *others = possible
        is_in_doubt = not all(_same(first, other) for other in others)
        return _first_of(possible, source, what, say=warn if is_in_doubt else note)
    readings = [
        Reading(column, column.words, against="" if column in possible else "does not fit") for column in columns
    ]
    return choose(readings, source=source, what=what, remedy=_REMEDY, same=_same, usual=columns[0])


def _another_quantity(columns: list[_Column], source: str, what: str) -> _Column:
    """Where nothing is the vertical of the traces. A depth for a time, or the reverse, must be headed with its unit."""
    if columns[0].vertical is None:
        return _first_of([column for column in columns if column.quantity in DEPTHS] or columns, source, "the value")
    mistakable = [column for column in columns if column.quantity in (*TIMES, *DEPTHS)]
    if not all(column.is_headed_with_unit for column in mistakable):
        readings = [Reading(column, column.words, against=f"is {column.quantity.value}") for column in columns]
        remedy = f"export {what}, or give value= to land a column as it is"
        return choose(readings, source=source, what=what, remedy=remedy)
    columns = mistakable or columns
    if columns[0].unit:
        column = _first_of(columns, source, "the value")
    else:
        readings = [Reading(column, column.words) for column in columns]
        column = choose(readings, source=source, what="the value", remedy="choose one with value=")
    if not column.unit:
        note(f"{source}: {column.words} is {column.quantity.value}, and lands as it is")
    if mistakable:
        warn(f"{source} lacks {what}: {column.words} is {column.quantity.value}, and lands as it is, in {column.unit}")
    return column


def _default_column(columns: list[_Column], source: str) -> _Column:
    what = "the time" if columns[0].wants_times else "the depth"
    if any(column.support for column in columns):
        return _by_name(columns, source, what)
    unknown = [column for column in columns if column.is_vertical]
    if columns[0].vertical is None or not unknown:
        return _another_quantity(columns, source, what)
    stating = [column for column in unknown if column.unit and column.scales]
    possible = stating or [column for column in unknown if column.is_surface]
    possible = possible or [column for column in unknown if column.scales][:1]
    if possible:
        return _by_values(unknown, possible, source, what)
    return _first_of(unknown, source, what)


def horizon_columns(table: Table, horizon: str | None) -> list[int]:
    """The numeric columns; for a horizon, those that bear its name. "Top" finds "Top TWT" and "Top depth"."""
    numeric = table.numeric_columns
    if not horizon:
        return numeric
    holding = [column for column in numeric if f" {words_of(horizon)} " in f" {words_of(table.names[column])} "]
    if table.named(horizon) is not None or not holding:
        return [table.column(horizon)]
    return holding


def _free_columns(table: Table, taken: Collection[int], options: ValueOptions, vertical: Axis | None) -> list[_Column]:
    """The numeric columns that are no positions or row numbers, unless there are no others."""
    indices = horizon_columns(table, options.horizon)
    free = [_Column(table, index, options, vertical) for index in indices if index not in taken]
    if not free:
        raise QscatterError(f"{table.source} has positions but no column of values")
    unplaced = [column for column in free if column.quantity not in (Quantity.POSITION, Quantity.COUNTER)] or free
    if len(unplaced) == 1:
        return unplaced
    unplaced = [column for column in unplaced if not column.labels_rows] or unplaced
    # Where a horizon follows the positions, whole and half numbers ahead of it are shotpoints and the like.
    last_place = max(taken, default=0)
    if any(column.is_surface for column in unplaced if column.index > last_place):
        return [
            column
            for column in unplaced
            if column.name or column.index > last_place or np.any(2 * column.numbers % 1 > 0)
        ]
    return unplaced


def _is_horizon(column: _Column, is_asked_for: bool) -> bool:
    """Whether a column is put on the axis of the traces. One that is asked for may be any attribute."""
    if column.vertical is None or not column.is_vertical:
        return False
    if column.quantity in (*TIMES, *DEPTHS):
        return True
    if column.unit or not column.wants_times:
        return bool(column.scales or (column.support and column.unit))
    return column.is_surface or not is_asked_for


def _as_horizon(column: _Column, vertical: Axis) -> Values:
    source = column.table.source
    label = column.name
    picks = column.picks
    if column.quantity is Quantity.ONE_WAY:
        note(f"{source}: {column.words} is a one-way time, and is doubled")
        label = "TWT"
    if column.quantity is Quantity.ELEVATION and fitting_scales(-picks, column.unit, vertical):
        note(f"{source}: {column.words} is an elevation, and is negated")
        label = "Depth"
        picks = -picks
    is_contradicted = column.unit and not column.scales and fitting_scales(picks, "", vertical)
    if is_contradicted and column.wants_times and not column.options.unit:
        raise QscatterError(
            f"{source}: {column.words} lies on the traces, but not in {column.unit}: give unit=s or unit=ms"
        )
    unit = column.unit or comment_unit(column.table, "time" if column.wants_times else "depth")
    scale = choose_scale(picks, unit, vertical, source)
    if scale.sign < 0:
        warn(f"the picks of {source} are negative; they are taken as elevations, and negated")
    picks = picks * scale.sign * unit_factor(scale.unit, vertical.unit)
    return Values(checked_against_traces(picks, vertical, source, may_have_nulls=column.numbers), label, vertical.unit)


def choose_values(table: Table, taken: Collection[int], options: ValueOptions, vertical: Axis | None) -> Values:
    """The column of values, among those not `taken` by positions. A horizon comes in the unit of `vertical`."""
    if options.column:
        column = _Column(table, table.column(options.column), options, vertical)
    else:
        column = _default_column(_free_columns(table, taken, options, vertical), table.source)
    table.numbers(column.index)  # refuses a damaged cell
    if vertical and _is_horizon(column, is_asked_for=bool(options.column)):
        return _as_horizon(column, vertical)
    if vertical and measures(vertical.unit, "s") and measures(column.unit, "s"):
        return Values(column.numbers * unit_factor(column.unit, vertical.unit), column.name, vertical.unit)
    return Values(column.numbers, column.name, column.unit)
