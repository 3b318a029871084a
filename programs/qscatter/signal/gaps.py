"""Values that could not be estimated: NaN, counted in one warning, and replaced if the user asks."""

import numpy as np

from qscatter.errors import warn
from qscatter.signal.axes import Array


def count_gaps(bad: int, total: int, what: str, fill: float | None) -> None:
    if bad:
        warn(f"{bad} of {total} {what}; they are {'NaN' if fill is None else f'set to {fill:g}'}")


def filled(values: Array, fill: float | None) -> Array:
    return values if fill is None else np.where(np.isnan(values), fill, values)


def report_gaps(values: Array, what: str, fill: float | None) -> Array:
    """Count the NaN of a result in one warning, and replace them on request."""
    count_gaps(int(np.isnan(values).sum()), values.size, what, fill)
    return filled(values, fill)
