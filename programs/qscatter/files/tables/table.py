"""The cells of a table, and its columns by name or by role."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.tables.cells import is_blank, is_number, to_number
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


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


@dataclass(frozen=True)
class Table:
    """Cells by row, with the file's line number of each row. Names and units are blank where none is given."""

    source: str
    names: list[str]
    units: list[str]
    rows: list[list[str]]
    lines: list[int]
    decimal: str

    @classmethod
    def of_headings(cls, source: str, headings: Sequence[tuple[str, str]]) -> "Table":
        """A table with no rows, to look up columns that are held elsewhere by their (name, unit)."""
        names = [name for name, _ in headings]
        units = [unit for _, unit in headings]
        return cls(source, names, units, rows=[], lines=[], decimal=".")

    def is_numeric(self, column: int) -> bool:
        """Whether at least half of the cells that are not blank are numbers."""
        cells = [row[column] for row in self.rows if not is_blank(row[column])]
        return 2 * sum(map(is_number, cells)) >= len(cells)

    @property
    def numeric_columns(self) -> list[int]:
        return [column for column in range(len(self.names)) if self.is_numeric(column)]

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def numbers(self, column: int) -> Array:
        values = np.empty(len(self.rows))
        for index, row in enumerate(self.rows):
            try:
                values[index] = to_number(row[column], self.decimal)
            except ValueError:
                raise QscatterError(
                    f"{self.source} line {self.lines[index]} has {row[column]!r} in column {column + 1}, "
                    "where a number belongs"
                ) from None
        return values

    def find(self, role: str) -> int | None:
        """The column with this name or, for one of ROLES, with one of its usual names."""
        names = [_plain(name) for name in self.names]
        wanted = [_plain(role), *ROLES.get(role, "").split()]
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
