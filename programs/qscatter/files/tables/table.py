"""The cells of a table, and its columns by name or by role."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.files.tables.cells import is_blank, is_number, to_number
from qscatter.files.tables.columns import ColumnRows, holds_numbers
from qscatter.files.tables.nulls import find_nulls
from qscatter.signal.axes import Array

# The usual names of a column in each role, in order of preference.
ROLES = {
    "inline": "inline il iline inlineno inlinenumber inl line",
    "crossline": "crossline xl xline crosslineno crosslinenumber crl cdp cmp trace",
    "x": "x easting east cdpx xcoord xcoordinate utmx distance",
    "y": "y northing north cdpy ycoord ycoordinate utmy",
    "depth": "tvd recdep depth dept md measureddepth welldep z",
    "name": "name well wellname top formation surface marker label",
    "sx": "sx sourcex srcx shotx",
    "sy": "sy sourcey srcy shoty",
    "gx": "gx rx receiverx recx groupx",
    "gy": "gy ry receivery recy groupy",
}
_POSITIONS = ("x", "y", "sx", "sy", "gx", "gy", "inline", "crossline")
_PAIR = 2


def plain_name(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


@dataclass(frozen=True)
class Table:
    """Cells by row, with the file's line number of each row. Names and units are blank where none is given."""

    source: str
    names: list[str]
    units: list[str]
    rows: Sequence[list[str]]
    lines: Sequence[int]
    decimal: str
    comments: list[str] = field(default_factory=list)  # and titles, without their marks
    layout: str = ""  # the format, if it is one with a name: "IESX", "Charisma", "ZMAP+", "Petrel", "OpendTect"
    nulls: tuple[float, ...] = ()  # that the file declares
    commented: tuple[int, ...] = ()  # the columns whose unit comes from a comment or a title

    @classmethod
    def of_headings(cls, source: str, headings: Sequence[tuple[str, str]]) -> "Table":
        """A table with no rows, to look up columns that are held elsewhere by their (name, unit)."""
        names = [name for name, _ in headings]
        units = [unit for _, unit in headings]
        return cls(source, names, units, rows=[], lines=[], decimal=".")

    def _parsed(self, column: int) -> Array | None:
        """The column, if it is held as numbers."""
        if isinstance(self.rows, ColumnRows) and holds_numbers(self.rows.columns[column]):
            return self.rows.columns[column]
        return None

    def is_numeric(self, column: int) -> bool:
        """Whether at least half of the cells that are not blank are numbers."""
        if self._parsed(column) is not None:
            return True
        counts = {cell: count for cell, count in Counter(self.texts(column)).items() if not is_blank(cell)}
        return 2 * sum(count for cell, count in counts.items() if is_number(cell)) >= sum(counts.values())

    @property
    def numeric_columns(self) -> list[int]:
        return [column for column in range(len(self.names)) if self.is_numeric(column)]

    def texts(self, column: int) -> list[str]:
        if isinstance(self.rows, ColumnRows):
            return self.rows.texts(column)
        return [row[column] for row in self.rows]

    def _converted(self, column: int) -> Array:
        cells = self.texts(column)
        values = {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = to_number(cell, self.decimal)
            except ValueError:
                raise QscatterError(
                    f"{self.source} line {self.lines[cells.index(cell)]} has {cell!r} in column {column + 1}, "
                    "where a number belongs"
                ) from None
        return np.array([values[cell] for cell in cells], dtype=float)

    def numbers(self, column: int) -> Array:
        """A new array of the column's values, with NaN for blanks and nulls."""
        values = self._parsed(column)
        if values is None:
            values = self._converted(column)
        is_position = any(self.find(role) == column for role in _POSITIONS)
        if not any(self.names):  # Two columns with no names place the values of the others.
            is_position = column < _PAIR < len(self.names)
        return np.where(find_nulls(values, self.nulls, is_position=is_position), np.nan, values)

    def subset(self, rows: ArrayLike) -> "Table":
        """The table of some rows, given by their indices or by a mask."""
        chosen = np.asarray(rows)
        indices = np.flatnonzero(chosen) if chosen.dtype == bool else chosen.astype(np.intp)
        lines = np.asarray(self.lines)[indices].tolist()
        if isinstance(self.rows, ColumnRows):
            return replace(self, rows=self.rows.take(indices), lines=lines)
        return replace(self, rows=[self.rows[index] for index in indices], lines=lines)

    def where(self, column: int, text: str) -> "Table":
        """The table of the rows that have this text in a column."""
        return self.subset([cell == text for cell in self.texts(column)])

    def named(self, name: str) -> int | None:
        """The column with this very name, whatever its case, spaces and punctuation."""
        names = [plain_name(name) for name in self.names]
        return names.index(plain_name(name)) if plain_name(name) in names else None

    def find(self, role: str) -> int | None:
        """The column with this name or, for one of ROLES, with one of its usual names."""
        names = [plain_name(name) for name in self.names]
        wanted = [plain_name(role), *ROLES.get(role, "").split()]
        return next((names.index(name) for name in wanted if name and name in names), None)

    def find_first(self, roles: Sequence[str], among: Collection[int] | None = None) -> int | None:
        """The column of the first of these roles that has one, if need be `among` some columns."""
        for role in roles:
            column = self.find(role)
            if column is not None and (among is None or column in among):
                return column
        return None

    def column(self, name: str) -> int:
        """The column that the user chose, by name or by number from 1."""
        if name.isdecimal() and 0 < int(name) <= len(self.names):
            return int(name) - 1
        found = self.find(name)
        if found is None:
            have = ", ".join(self.names) if any(self.names) else f"{len(self.names)} unnamed columns"
            raise QscatterError(f"{self.source} has no column {name!r}; it has {have}")
        return found
