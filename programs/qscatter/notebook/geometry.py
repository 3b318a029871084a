"""Sources, receivers and grids, for the methods that migrate or model traces."""

from collections.abc import Sequence

from qscatter.errors import QscatterError
from qscatter.files.rsf.labelled import Labelled, dimensions_of
from qscatter.files.rsf.whole import as_labelled, is_labelled
from qscatter.files.segy.survey_grid import file_order_cleared
from qscatter.notebook.calls import Call
from qscatter.notebook.grids import Grid, in_unit, lay_on
from qscatter.notebook.roles import places
from qscatter.signal.axes import Array, Axis
from qscatter.signal.axis_kinds import is_offset
from qscatter.signal.units import measures, unit_factor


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


def implied_canvas(call: Call) -> Sequence[Axis] | None:
    """The grid of a velocity field; else that of a stack, whose other axes are all distances."""
    velocity = call.arguments.get("velocity")
    if is_labelled(velocity):
        field = as_labelled(velocity, "velocity").with_time_last()
        if len(field.dimensions) > 1:
            return axes_of(field, "s")
    distances = [measures(each.axis.unit, "m") and not is_offset(each.axis) for each in places(call)]
    return axes_of(call.lead, "s") if distances and all(distances) else None


def canvas(call: Call) -> Grid:
    return dimensions_of(call.arguments["axes"])


def trace_rows(traces: Labelled, call: Call) -> Array:
    return traces.data.reshape(-1, traces.dimensions[-1].axis.n)


def trace_positions(array: Labelled, call: Call) -> Array:
    """An x on the traces' own grid, or a row for each trace."""
    names = {dimension.name for dimension in places(call)}
    if all(dimension.name in names for dimension in array.dimensions):
        return lay_on(in_unit(array, "m"), places(call), call.lead.name, whole=False).ravel()
    return positions(array, call)


def off_the_lead(call: Call) -> dict[str, str]:
    """The traces' order says nothing of a result on another grid."""
    return file_order_cleared(call.lead.keys)
