"""Seeds as users give them: a table of positions and times, or a rough horizon."""

import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.segy.survey_grid import MapTransform, node_indices
from qscatter.files.tables.landing import locate_rows
from qscatter.files.tables.table import Table
from qscatter.files.tables.values import ValueOptions, table_on_grid
from qscatter.interpretation.tracking import MOST_SEEDS
from qscatter.signal.axes import Array, Axis, describe_grid, shape_of
from qscatter.signal.units import unit_factor


def _require_on_survey(table: Table, grid: Sequence[Axis], header: Mapping[str, str]) -> None:
    """Each of a few seeds must lie on the survey. A rough horizon may well be larger than it."""
    try:
        places, _ = locate_rows(table, grid, MapTransform.from_header(header), header.get("length_unit", "m"))
    except QscatterError as error:
        if "lies on the grid" not in str(error):
            raise
        raise QscatterError(f"the seeds lie outside the survey, or their columns are misread: {error}") from None
    outside = np.flatnonzero(node_indices(places, grid, slack=0.5) < 0)
    if len(outside) == len(table.rows) or (len(outside) and len(table.rows) <= MOST_SEEDS):
        row = outside[0]
        raise QscatterError(
            f"the seed on line {table.lines[row]} of {table.source} ({' '.join(table.rows[row])}) lies outside the "
            f"survey {describe_grid(grid)}: move or remove it"
        )


def seed_map(
    table: Table, axes: Sequence[Axis], header: Mapping[str, str], options: ValueOptions, say: Callable[[str], None]
) -> Array:
    """The seeds' times in s on the traces of a survey, and NaN on the others. `axes` starts with time, in s."""
    grid = list(axes[1:]) or [Axis(1)]
    _require_on_survey(table, grid, header)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* nodes have no value")  # Most traces have no seed.
        landed = table_on_grid(table, [axes[0], *grid], header, options, interpolate=False, say=say)
    if not landed.header["unit"]:
        raise QscatterError(f"{table.source} states no unit for the column {options.column}: give unit=s or unit=ms")
    if landed.data.size != np.prod(shape_of(grid)):
        raise QscatterError(f"tracking needs a line or a cube, and the traces lie on {describe_grid(grid)}: stack them")
    seconds = unit_factor(landed.header["unit"], "s", table.source)
    return landed.data.astype(float).reshape(shape_of(axes[1:])) * seconds
