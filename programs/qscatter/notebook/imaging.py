"""Migration on labelled arrays. A labelled velocity gives the canvas."""

from collections.abc import Sequence
from dataclasses import replace

from qscatter.files.rsf.labelled import Dimension, Labelled, dimensions_of
from qscatter.files.rsf.whole import as_labelled, is_labelled
from qscatter.imaging import energy, migration
from qscatter.notebook.calls import Call, Give, labelled
from qscatter.notebook.geometry import axes_of, positions
from qscatter.notebook.grids import Grid, in_unit, lay_on
from qscatter.notebook.roles import lead_time, like, on, places, quantity, survey
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures


def _implied_canvas(call: Call) -> Sequence[Axis] | None:
    """The grid of a velocity field; else that of a stack, whose other axes are all distances."""
    velocity = call.arguments.get("velocity")
    if is_labelled(velocity):
        field = as_labelled(velocity, "velocity").with_time_last()
        if len(field.dimensions) > 1:
            return axes_of(field, "s")
    distances = [measures(each.axis.unit, "m") and "offset" not in each.name.lower() for each in places(call)]
    return axes_of(call.lead, "s") if distances and all(distances) else None


def _canvas(call: Call) -> Grid:
    return dimensions_of(call.arguments["axes"])


def _rows(traces: Labelled, call: Call) -> Array:
    return traces.data.reshape(-1, traces.dimensions[-1].axis.n)


def _trace_positions(array: Labelled, call: Call) -> Array:
    """An x on the traces' own grid, or a row for each trace."""
    names = {dimension.name for dimension in places(call)}
    if all(dimension.name in names for dimension in array.dimensions):
        return lay_on(in_unit(array, "m"), places(call), call.lead.name, whole=False).ravel()
    return positions(array, call)


def _tile_grid(call: Call) -> Grid:
    *lateral, time = _canvas(call)
    return [*lateral, *dimensions_of(call.result.tile_axes), time]


def _gather(bins: str, label: str) -> Give:
    """(..., bin, time), where `bins` names the attribute of the result that holds their axis."""

    def grid(call: Call) -> Grid:
        *lateral, time = _canvas(call)
        return [*lateral, Dimension.of(replace(getattr(call.result, bins), label=label)), time]

    return quantity("Amplitude", grid=grid, more=_off_the_lead, signed="y")


def _surface(call: Call) -> Grid:
    return _canvas(call)[:-1]


def _ratio_grid(call: Call) -> Grid:
    return _canvas(call) if call.arguments.get("horizon") is None else _surface(call)


def _traces(call: Call) -> Grid:
    return dimensions_of([call.arguments["time"], Axis(len(call.result), label="Trace")])


def _off_the_lead(call: Call) -> dict[str, str]:
    """The traces' order says nothing of a result on another grid."""
    return {"trace_order": ""}


_MEDIUM = {"velocity": on(_canvas, "m/s"), "eta": on(_canvas), "ellipse": on(_canvas), "azimuth": on(_canvas, "deg")}

migrate = labelled(
    migration.migrate,
    takes={
        "traces": _rows,
        "sources": _trace_positions,
        "receivers": _trace_positions,
        "selev": _trace_positions,
        "gelev": _trace_positions,
        "pilot": on(_canvas),
        "dipx": on(_canvas, "s/m"),
        "dipy": on(_canvas, "s/m"),
        "horizon": on(_surface, "s"),
        **_MEDIUM,
    },
    implies={"time": lead_time, "axes": _implied_canvas},
    gives={
        "full": quantity("Amplitude", grid=_canvas, more=_off_the_lead, signed="y"),
        "scatter": quantity("Amplitude", grid=_canvas, more=_off_the_lead, signed="y"),
        "gather": _gather("tau_axis", "Tau"),
        "offset_gather": _gather("offset_axis", "Offset"),
        "tile_gather": quantity("Amplitude", grid=_tile_grid, more=_off_the_lead, signed="y"),
        "fold": quantity("Fold", grid=_canvas, more=_off_the_lead),
        "scan_gather": _gather("scan_axis", "Velocity factor"),
        "dipx": quantity("Dip along x", "s/m", _canvas, _off_the_lead, signed="y"),
        "dipy": quantity("Dip along y", "s/m", _canvas, _off_the_lead, signed="y"),
        "ratio": quantity("Scattered over full energy", grid=_ratio_grid, more=_off_the_lead),
    },
)
demigrate = labelled(
    migration.demigrate,
    takes={
        "image": on(_canvas, whole=True),
        "sources": positions,
        "receivers": positions,
        "selev": positions,
        "gelev": positions,
        **_MEDIUM,
    },
    implies={"axes": lambda call: axes_of(call.lead, "s")},
    gives=like("image", "Amplitude", _traces, _off_the_lead),
)
energy_ratio = labelled(
    energy.energy_ratio, takes={"scatter": survey, "full": survey}, gives=quantity("Scattered over full energy")
)
