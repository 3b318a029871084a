"""The well that each row of a table belongs to."""

import numpy as np

from qscatter.files.tables.groups import group_columns
from qscatter.files.tables.table import Table
from qscatter.signal.axes import Array


def well_names(table: Table) -> tuple[int | None, Array]:
    """The column that names the wells, if there is one, and each row's name. A blank repeats the name above it."""
    # A well may have a name and an identifier, which tell the same rows apart.
    named = [*group_columns(table, "well"), table.named("name"), table.named("label")]
    column = next((column for column in named if column is not None), None)
    if column is None:
        worded = [column for column in range(len(table.names)) if not table.is_numeric(column)]
        # Of a name, a status and an operator, the name tells most rows apart.
        column = max(worded, key=lambda column: len(set(table.texts(column))), default=None)
    if column is None:
        return None, np.full(len(table.rows), "")
    names = np.array(table.texts(column))
    last_named = np.maximum.accumulate(np.where(names != "", np.arange(len(names)), 0))
    return column, names[last_named]
