"""The rows of a large table, held column by column."""

from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

Column = NDArray[Any]  # of floats, or of Python strings


def holds_numbers(column: Column) -> bool:
    return column.dtype.kind == "f"


class ColumnRows(Sequence[list[str]]):
    """Reads as a list of rows of cells, each of which is spelled out only when it is asked for."""

    def __init__(self, columns: Sequence[Column], decimal: str = ".") -> None:
        self.columns = list(columns)
        self.decimal = decimal

    def __len__(self) -> int:
        return len(self.columns[0])

    @overload
    def __getitem__(self, index: int) -> list[str]: ...
    @overload
    def __getitem__(self, index: slice) -> "ColumnRows": ...
    def __getitem__(self, index: int | slice) -> "list[str] | ColumnRows":
        if isinstance(index, slice):
            return self.take(index)
        return [self._spelled(column[index]) for column in self.columns]

    def take(self, rows: slice | NDArray[np.intp]) -> "ColumnRows":
        return ColumnRows([column[rows] for column in self.columns], self.decimal)

    def texts(self, column: int) -> list[str]:
        cells = self.columns[column]
        if not holds_numbers(cells):
            return list(cells)
        values, where = np.unique(cells, return_inverse=True)
        return list(np.array([self._spelled(value) for value in values], dtype=object)[where])

    def _spelled(self, cell: str | float) -> str:
        if isinstance(cell, str):
            return cell
        return repr(float(cell)).removesuffix(".0").replace(".", self.decimal)
