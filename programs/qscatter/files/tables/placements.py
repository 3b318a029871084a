"""The ways in which the columns of a table may place its rows: by line numbers, or by X and Y."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from functools import cached_property

import numpy as np

from qscatter.files.segy.survey_grid import CDP, CROSSLINE, INLINE
from qscatter.files.tables.lattice import Lattice
from qscatter.files.tables.quantities import Quantity, column_words, counts_rows, legible_numbers, quantity_of
from qscatter.files.tables.table import Table, plain_name
from qscatter.files.tables.target import Places, Target
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, unit_factor

_LINE_ROLES = {INLINE: "inline", CROSSLINE: "crossline", CDP: "crossline"}
# Names of numbers along a 2-D line that need not be the survey's own.
_OTHER_NUMBERINGS = ("trace", "traceno", "tracenumber")
_MAP_UNITS = ("m", "ft", "ftUS")
_ON_NODE = 0.05  # steps within which a row is on its node, and needs no interpolation
_DISPLACED = 0.25  # steps
_FEWEST_GRID_LINES = 3  # each way, for rows to be taken for a grid where the format does not say so
_FEWEST_AGAINST_NAMES = 3  # nodes; fewer rows may lie on the grid by chance, with their line numbers swapped
_FITTED_ROWS = 1000
_SKEW = 0.1  # by which a map's axes may miss a right angle, in radians, and its nodes their places, in bins
_PAIR = 2  # columns: X and Y, or inline and crossline


class Standing(IntEnum):
    """What speaks for a placement, before its values are seen."""

    NONE = 0
    ADJACENT = 1  # columns side by side and in the usual order, or named ones read in another way
    USUAL = 2  # the leading columns, or a name that may mean something else
    NAMED = 3


@dataclass(frozen=True, eq=False)
class Placement:
    """One way to place a table's rows."""

    columns: tuple[int, ...]
    words: str
    standing: Standing
    places: Places
    by_position: bool = False
    lattice: Lattice | None = None  # the rows' own grid, where they must be interpolated
    covered: int = 0  # nodes within that grid

    @cached_property
    def hits(self) -> int:
        """How many rows lie on the grid."""
        return int(np.count_nonzero(self.places.nodes >= 0))

    @cached_property
    def reached(self) -> int:
        """How many nodes get a value."""
        return self.covered or int(np.count_nonzero(np.bincount(self.places.nodes + 1)[1:]))

    @property
    def is_complete(self) -> bool:
        return self.hits == len(self.places.nodes)

    @property
    def is_one_to_one(self) -> bool:
        """Whether every row has a node to itself."""
        return self.is_complete and self.reached >= self.hits

    @property
    def miss(self) -> float:
        """The usual distance of a row from its node, in steps."""
        return float(np.median(self.places.distances[self.places.nodes >= 0])) if self.hits else np.inf


@dataclass
class Placements:
    """Finds the placements of a table on a target. `chosen` are the user's columns, and `map_unit` that of X and Y."""

    table: Table
    target: Target
    chosen: Sequence[int] = ()
    map_unit: str | None = None
    valued: bool = True  # A column of values must be left.
    _numbers: dict[int, Array] = field(default_factory=dict)

    def numbers(self, column: int) -> Array:
        if column not in self._numbers:
            self._numbers[column] = legible_numbers(self.table, column)
        return self._numbers[column]

    @cached_property
    def numeric(self) -> list[int]:
        return self.table.numeric_columns

    def named(self, *roles: str) -> int | None:
        return self.table.find_first(roles, among=self.chosen or self.numeric)

    @cached_property
    def named_xy(self) -> tuple[int, int] | None:
        x = self.named("x")
        y = self.named("y")
        return None if x is None or y is None else (x, y)

    @cached_property
    def named_axes(self) -> list[int | None]:
        """For each axis, the column that bears its label or its role."""
        directions = dict(zip(self.target.length_axes, "xy", strict=False))
        return [
            self.named(axis.label.lower(), _LINE_ROLES.get(axis.label, ""), directions.get(axis, ""))
            for axis in self.target.axes
        ]

    @cached_property
    def _unclaimed(self) -> list[int]:
        """The columns whose names do not rule out that they place the rows."""
        if self.chosen:
            return [column for column in self.chosen if column not in (self.named_xy or ())]
        open_names = (Quantity.UNKNOWN, Quantity.POSITION, Quantity.COUNTER)
        return [
            column
            for column in self.numeric
            if quantity_of(self.table.names[column]) in open_names and column not in (self.named_xy or ())
        ]

    def _standing(self, columns: tuple[int, ...], firsts: Sequence[int]) -> Standing:
        """Of unnamed columns, which usually start at one of `firsts` among the numeric ones."""
        if columns == tuple(self.chosen):
            return Standing.NAMED
        first = self.numeric.index(columns[0])
        if columns != tuple(self.numeric[first : first + len(columns)]):
            return Standing.NONE
        leaves_values = not self.valued or first + len(columns) < len(self.numeric)
        return Standing.USUAL if first in firsts and leaves_values else Standing.ADJACENT

    def _overlaps(self, column: int, factor: float, least: float, greatest: float) -> bool:
        values = self.numbers(column)
        return bool(np.fmin.reduce(values) * factor <= greatest and np.fmax.reduce(values) * factor >= least)

    def _factor(self, column: int, axis: Axis) -> float:
        unit = self.table.units[column]
        if self.map_unit and axis in self.target.length_axes:
            unit = self.map_unit
        return unit_factor(unit, axis.unit, f"column {column + 1}")

    def _along(self, axes: Sequence[Axis], columns: tuple[int, ...], standing: Standing) -> Placement:
        """Along an axis with no column, every row is at the origin."""
        along = [np.full(len(self.table.rows), axis.o) for axis in self.target.axes]
        for axis, column in zip(axes, columns, strict=True):
            along[self.target.axes.index(axis)] = self.numbers(column) * self._factor(column, axis)
        labels = " and ".join(axis.label.lower() or "position" for axis in axes)
        words = f"{column_words(self.table, *columns)} as {labels}"
        places = self.target.by_axes(along)
        lengths = self.target.length_axes
        if len(lengths) == _PAIR and not self.target.mapping:
            x, y = (along[self.target.axes.index(axis)] * unit_factor(axis.unit, lengths[0].unit) for axis in lengths)
            return self._with_lattice(Placement(columns, words, standing, places), x, y)
        return Placement(columns, words, standing, places)

    def _named_lines(self) -> Iterator[Placement]:
        pairs = zip(self.target.axes, self.named_axes, strict=True)
        found = {axis: column for axis, column in pairs if column is not None}
        if found and all(axis in found for axis in self.target.spanned):
            columns = tuple(found.values())
            is_doubtful = not self.chosen and any(
                plain_name(self.table.names[column]) in _OTHER_NUMBERINGS for column in columns
            )
            yield self._along(list(found), columns, Standing.USUAL if is_doubtful else Standing.NAMED)
            if len(columns) == _PAIR and self.table.units[columns[0]] == self.table.units[columns[1]]:
                swapped = self._along(list(found), columns[::-1], Standing.NONE)
                if swapped.reached >= _FEWEST_AGAINST_NAMES:
                    yield swapped

    def _may_run_along(self, column: int, axis: Axis, standing: Standing) -> bool:
        if standing < Standing.USUAL:
            values = self.numbers(column)
            is_fractional = not axis.unit and bool(np.any(values % 1 > 0))
            is_counter = counts_rows(values) and len(self.target.spanned) > 1
            if self.table.units[column] not in ("", axis.unit) or is_fractional or is_counter:
                return False
        least, greatest = sorted((axis.o - axis.d, axis.last + axis.d))
        return self._overlaps(column, self._factor(column, axis), least, greatest)

    def by_lines(self) -> list[Placement]:
        """Columns as values along the axes, the inline first. A line of one sample may have a column or not."""
        if named := list(self._named_lines()):
            return named
        with_single_lines = [axis for axis in self.target.axes if axis.n > 1 or axis.label in _LINE_ROLES]
        found: list[Placement] = []
        for listed in dict.fromkeys([tuple(with_single_lines), tuple(self.target.spanned)]):
            axes = sorted(listed, key=lambda axis: axis.label != INLINE)
            if not axes:
                places = self.target.by_axes([np.full(len(self.table.rows), axis.o) for axis in self.target.axes])
                return found or [Placement((), "the only trace", Standing.USUAL, places)]
            if self.valued and len(axes) >= len(self.numeric):
                continue
            # Line numbers come first, or after the X and Y of a cube.
            firsts = (0, _PAIR) if len(axes) == _PAIR else (0,)
            for columns in itertools.permutations(self._unclaimed, len(axes)):
                standing = self._standing(columns, firsts)
                if all(self._may_run_along(*pair, standing) for pair in zip(columns, axes, strict=True)):
                    found.append(self._along(axes, columns, standing))
            if any(placement.hits and placement.standing >= Standing.USUAL for placement in found):
                break
        return found

    def _with_lattice(self, placement: Placement, x: Array, y: Array) -> Placement:
        is_grid = self.table.layout == "ZMAP+"
        if not self.valued or self.target.positions is None or (placement.miss < _ON_NODE and not is_grid):
            return placement
        lattice = Lattice.fit(x, y, _PAIR if is_grid else _FEWEST_GRID_LINES)
        if lattice is None:
            return placement
        covered = int(np.isfinite(lattice.sample(np.zeros(len(x)), *self.target.positions)).sum())
        # The survey's own bins, all a little displaced, are not another grid.
        misses = placement.places.distances[placement.places.nodes >= 0]
        is_displaced = placement.hits >= covered > 0 and np.ptp(misses) < _ON_NODE and placement.miss < _DISPLACED
        if not covered or (is_displaced and not is_grid):
            return placement
        return replace(placement, lattice=lattice, covered=covered)

    def _on_map(self, columns: tuple[int, ...], standing: Standing) -> Iterator[Placement]:
        """In the unit that is stated, else in the survey's and in the others."""
        own = self.target.map_unit
        stated = self.map_unit or self.table.units[columns[0]] or self.table.units[columns[1]]
        others = [unit for unit in _MAP_UNITS if (unit == "m") != (unit_factor(own, "m") == 1)]
        for unit in [stated] if stated else [own, *others]:
            factors = [
                unit_factor(self.map_unit or self.table.units[column] or unit, own, f"column {column + 1}")
                for column in columns
            ]
            is_expected = bool(stated) or unit == own
            is_plain = is_expected and standing == Standing.NAMED
            if not is_plain and not all(map(self._near_survey, columns, factors, range(_PAIR))):
                continue
            x, y = (self.numbers(column) * factor for column, factor in zip(columns, factors, strict=True))
            words = f"{column_words(self.table, *columns)} as X and Y in {unit}"
            places = self.target.by_position(x, y)
            placement = Placement(columns, words, standing if is_expected else Standing.NONE, places, by_position=True)
            placement = self._with_lattice(placement, x, y)
            yield placement
            if is_expected and placement.is_complete:
                return

    def _near_survey(self, column: int, factor: float, direction: int) -> bool:
        """Whether a column comes within the survey's own width of it, in X (0) or Y (1)."""
        if self.target.positions is None:
            return True
        width = max(np.nanmax(coordinate) - np.nanmin(coordinate) for coordinate in self.target.positions) or np.inf
        coordinate = self.target.positions[direction]
        return self._overlaps(column, factor, np.nanmin(coordinate) - width, np.nanmax(coordinate) + width)

    def by_position(self) -> list[Placement]:
        """X and Y, usually in the first two columns or in the two after the line numbers."""
        if not self.target.mapping:
            return []
        if self.named_xy:
            return [*self._on_map(self.named_xy, Standing.NAMED), *self._on_map(self.named_xy[::-1], Standing.NONE)]
        free = [column for column in self._unclaimed if column not in self.named_axes and not self._is_other(column)]
        if self.valued and len(self.numeric) <= _PAIR:
            return []
        pairs = itertools.permutations(free, _PAIR)
        return [found for pair in pairs for found in self._on_map(pair, self._standing(pair, (0, _PAIR)))]

    def coordinates_beside(self, placement: Placement) -> tuple[int, ...]:
        """Two unnamed columns that repeat the places on another rectangular grid, as X and Y or as line numbers."""
        free = [column for column in self.numeric if column not in placement.columns and not self.table.names[column]]
        if len(self.target.spanned) != _PAIR or len(free) <= _PAIR:
            return ()
        rows = np.unique(np.linspace(0, len(self.table.rows) - 1, _FITTED_ROWS).astype(int))
        along = [
            values[rows] for values, axis in zip(placement.places.along, self.target.axes, strict=True) if axis.n > 1
        ]
        design = np.column_stack([np.ones(len(rows)), *along])
        for pair in itertools.pairwise(free):
            points = np.column_stack([self.numbers(column)[rows] for column in pair])
            if not np.isfinite(design).all() or not np.isfinite(points).all():
                continue
            fit, _, rank, _ = np.linalg.lstsq(design, points, rcond=None)
            bins = np.hypot(*fit[1:].T)
            is_planar = len(rows) > rank == len(fit) and np.abs(design @ fit - points).max() < _SKEW * bins.min()
            if is_planar and abs(fit[1] @ fit[2]) < _SKEW * bins.prod():
                return pair
        return ()

    def _is_other(self, column: int) -> bool:
        """Whether a column states a unit that no X or Y has."""
        return bool(self.table.units[column]) and not measures(self.table.units[column], "m")
