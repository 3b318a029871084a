"""Fast parsing of the long, regular middle of a large table, block by block."""

from array import array
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qscatter.files.tables.cells import bare_text, is_blank, to_number
from qscatter.files.tables.columns import Column, ColumnRows

_BLOCK_LETTERS = 1 << 18  # A block that is not regular is parsed line by line, so blocks are small.


class Block(NamedTuple):
    first_line: int  # in the file, from 1
    text: str


class Piece(NamedTuple):
    """The rows of one block."""

    lines: Sequence[int]
    columns: list[Column]


def blocks(text: str, start: int, stop: int) -> Iterator[Block]:
    """The whole lines between two places in a text."""
    line = text.count("\n", 0, start) + 1
    while start < stop:
        end = text.find("\n", min(start + _BLOCK_LETTERS, stop - 1), stop)
        if end < 0:
            end = stop
        block = text[start:end]
        yield Block(line, block)
        line += block.count("\n") + 1
        start = end + 1


def shared_texts(cells: Sequence[str]) -> Column:
    """A column of texts in which equal cells are one object."""
    distinct = {cell: bare_text(cell) for cell in set(cells)}
    return np.array([distinct[cell] for cell in cells], dtype=object)


def _floats(cells: Sequence[str], decimal: str) -> NDArray[np.float64]:
    """Raises ValueError for a cell that is not a number or a blank, or that has the other mark in it."""
    joined = "\n".join(cells)
    if ("," if decimal == "." else ".") in joined or "_" in joined:
        raise ValueError(decimal)
    blanks = {cell for cell in set(cells) if not cell[-1:].isdigit() and is_blank(cell.strip())}
    if blanks:
        joined = "\n".join(["nan" if cell in blanks else cell for cell in cells])
    return np.array(joined.replace(",", ".").split("\n"), dtype=float)


def to_columns(cells: Sequence[Sequence[str]], numeric: Sequence[bool], decimal: str) -> list[Column]:
    """Columns of cells as arrays, however their numbers are spelled. Raises ValueError for words among numbers."""
    return [
        np.array([to_number(cell, decimal) for cell in column], dtype=float) if is_numeric else shared_texts(column)
        for column, is_numeric in zip(cells, numeric, strict=True)
    ]


def _load(lines: Sequence[str], separator: str, as_floats: Sequence[bool]) -> list[Column]:
    fields = [(f"column{column}", float if is_float else object) for column, is_float in enumerate(as_floats)]
    delimiter = None if separator == " " else separator
    records = np.loadtxt(lines, dtype=fields, delimiter=delimiter, comments=None, quotechar='"', ndmin=1)
    if len(records) != len(lines):
        raise ValueError(len(records))
    return [records[name] for name, _ in fields]


def regular_columns(lines: Sequence[str], separator: str, numeric: Sequence[bool], decimal: str) -> list[Column] | None:
    """The columns of lines that all have the same cells, with plain numbers or blanks; None for any others."""
    attempts = [[False] * len(numeric)]
    if decimal == ".":
        attempts.insert(0, list(numeric))
    for as_floats in attempts:
        try:
            loaded = _load(lines, separator, as_floats)
            columns = []
            for cells, is_numeric, is_float in zip(loaded, numeric, as_floats, strict=True):
                if is_float:
                    columns.append(cells.copy())
                elif is_numeric:
                    columns.append(_floats(cells.tolist(), decimal))
                else:
                    columns.append(shared_texts(cells.tolist()))
        except ValueError:
            continue
        if not any(np.isinf(column).any() for column, is_numeric in zip(columns, numeric, strict=True) if is_numeric):
            return columns
    return None


def joined(pieces: Sequence[Piece], decimal: str = ".") -> tuple[ColumnRows, Sequence[int]]:
    """The rows of all the pieces, and their line numbers."""
    lines = array("i")
    for piece in pieces:
        lines.frombytes(np.asarray(piece.lines, dtype=np.intc).tobytes())
    columns = [np.concatenate(parts) for parts in zip(*(piece.columns for piece in pieces), strict=True)]
    return ColumnRows(columns, decimal), lines
