"""Which numbers of a column mark gaps, and which only happen to equal a null."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qscatter.files.tables.cells import NULLS, SMALLEST_HUGE_NULL, either_number
from qscatter.signal.axes import Array

# Nulls that may as well be coordinates: 9999900 is a northing just south of the equator.
_POSSIBLE_NULLS = (
    *(sign * size for sign in (1, -1) for size in (9999900.0, 99999.9, 99999.99, 999999.9, 999999.99, 99999999.0)),
    *(99999.0, 999999.0, 9999999.0, -999.9, -9999.9, -999.999, -99999.25, -32767.0, -32768.0, 1e20, -1e20),
)
_NEAR = 0.05  # share of a null by which the values beside it may differ, if it is one of them
_SAME_SIZE = 0.5  # share of a possible null within which another value shows it to be of the column's size


def _has_company(others: Array, null: float, share: float) -> bool:
    return bool(np.any(np.abs(others - null) <= share * abs(null)))


def _lies_in_sequence(values: Array, null: float) -> bool:
    """Whether the rows before and after it always lie close on either side, as in -998, -999, -1000."""
    steps = values[np.r_[True, values[1:] != values[:-1]]] - null
    places = np.flatnonzero(steps == 0)
    padded = np.r_[np.nan, steps, np.nan]
    before = padded[places]
    after = padded[places + 2]
    return bool(np.all((before * after < 0) & (np.abs(after - before) <= 2 * _NEAR * abs(null))))


def find_nulls(values: Array, declared: Sequence[float], *, is_position: bool) -> NDArray[np.bool_]:
    """Where a column holds a null: one that the file declares, or a usual one that does not fit the other values."""
    is_null = ~(np.abs(values) < SMALLEST_HUGE_NULL)
    is_suspect = np.isin(values, (*NULLS, *_POSSIBLE_NULLS, *declared))
    if not is_suspect.any():
        return is_null
    others = values[~is_suspect & ~is_null]
    for null in np.unique(values[is_suspect]):
        if is_position and _has_company(others, null, _NEAR):
            is_real = True
        elif null in declared:
            is_real = is_position and null == 0
        elif null in NULLS:
            is_real = _lies_in_sequence(values, null)
        else:
            is_real = _has_company(others, null, _SAME_SIZE) or (is_position and not len(others))
        if not is_real:
            is_null |= values == null
    return is_null


def is_usual_null(cell: str) -> bool:
    value = either_number(cell)
    return value in NULLS or value in _POSSIBLE_NULLS or abs(value) >= SMALLEST_HUGE_NULL
