"""Sources, receivers and grids, for the methods that migrate or model traces."""

from collections.abc import Sequence

from qscatter.errors import QscatterError
from qscatter.files.rsf.labelled import Labelled
from qscatter.notebook.calls import Call
from qscatter.notebook.grids import in_unit
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import unit_factor


def axes_of(array: Labelled, vertical_unit: str) -> Sequence[Axis]:
    """An array's grid, from axis 1 on, with its lateral axes in metres."""
    if not array.dimensions or not all(dimension.placed for dimension in array.dimensions if dimension.axis.n > 1):
        raise QscatterError(f"{array.name} has a dimension with no coordinate: give it one, with its unit")
    vertical, *lateral = (dimension.regular(array.name) for dimension in reversed(array.dimensions))
    return [vertical.to(vertical_unit), *(axis.to("m") for axis in lateral)]


def positions(array: Labelled, call: Call) -> Array:
    """Rows of coordinates, in metres. Named columns, as a table has them, come last whatever their place."""
    columns = [dimension for dimension in array.dimensions if dimension.holds_curves]
    values = in_unit(array, "m").with_last(*columns).data
    if columns and columns[0].curve_units and not array.unit:
        values = values * [unit_factor(unit, "m", array.name) for unit in columns[0].curve_units]
    return values
