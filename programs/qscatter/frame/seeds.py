"""Seeds as users give them: a table of positions and times, or a rough horizon."""

from collections.abc import Mapping, Sequence

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.tables.landing import land
from qscatter.files.tables.placing import Located, OffGridError, PlaceOptions
from qscatter.files.tables.table import Table
from qscatter.files.tables.target import Target
from qscatter.files.tables.value_columns import ValueOptions, choose_values
from qscatter.files.tables.values import locate_horizon, split_axes
from qscatter.interpretation.tracking import MOST_SEEDS
from qscatter.signal.axes import Array, Axis, describe_grid, shape_of


def _require_on_survey(located: Located, target: Target) -> None:
    """Each of a few seeds must lie on the survey. A rough horizon may well be larger than it."""
    table = located.table
    outside = np.flatnonzero(located.placement.places.nodes < 0)
    if len(outside) and len(table.rows) <= MOST_SEEDS and table.layout != "ZMAP+":
        row = int(outside[0])
        raise QscatterError(
            f"the seed on line {table.lines[row]} of {table.source} ({' '.join(table.rows[row])}) lies outside the "
            f"survey {describe_grid(target.axes)}: move or remove it"
        )


def seed_map(
    table: Table, axes: Sequence[Axis], header: Mapping[str, str], options: ValueOptions, placing: PlaceOptions
) -> Array:
    """The seeds' times in s on the traces of a survey, and NaN on the others. `axes` starts with time, in s."""
    grid = list(axes[1:]) or [Axis(1)]
    time, placed_by = split_axes([axes[0], *grid])
    target = Target(placed_by, header)
    if target.size != np.prod(shape_of(grid)):
        raise QscatterError(f"tracking needs a line or a cube, and the traces lie on {describe_grid(grid)}: stack them")
    try:
        located, options = locate_horizon(table, target, options, placing)
    except OffGridError as error:
        raise QscatterError(f"the seeds lie outside the survey, or their columns are misread: {error}") from None
    _require_on_survey(located, target)
    table, placement, taken = located
    times = choose_values(table, taken, options, time)
    if times.unit != "s":
        raise QscatterError(
            f"the column {times.label or options.column} of {table.source} is not known to hold times: "
            "choose another with value=, or give unit=s or unit=ms"
        )
    is_rough_horizon = len(table.rows) > MOST_SEEDS or table.layout == "ZMAP+"
    if is_rough_horizon and placement.lattice and target.positions:
        landed = placement.lattice.sample(times.numbers, *target.positions)
    else:
        landed = land(placement.places, times.numbers, target, table.source)
    # As 32-bit numbers, they equal those of a horizon that was landed first.
    return landed.astype(np.float32).astype(float).reshape(shape_of(axes[1:]))
