"""Migration on labelled arrays. A labelled velocity gives the canvas."""

from dataclasses import replace

from qscatter.files.rsf.labelled import Dimension, dimensions_of
from qscatter.imaging import energy, migration
from qscatter.notebook.calls import Call, Give, labelled
from qscatter.notebook.geometry import (
    axes_of,
    canvas,
    implied_canvas,
    off_the_lead,
    positions,
    trace_positions,
    trace_rows,
)
from qscatter.notebook.grids import Grid
from qscatter.notebook.roles import lead_time, like, on, quantity, survey
from qscatter.signal.axes import Axis


def _tile_grid(call: Call) -> Grid:
    *lateral, time = canvas(call)
    return [*lateral, *dimensions_of(call.result.tile_axes), time]


def _gather(bins: str, label: str) -> Give:
    """(..., bin, time), where `bins` names the attribute of the result that holds their axis."""

    def grid(call: Call) -> Grid:
        *lateral, time = canvas(call)
        return [*lateral, Dimension.of(replace(getattr(call.result, bins), label=label)), time]

    return quantity("Amplitude", grid=grid, more=off_the_lead, signed="y")


def _surface(call: Call) -> Grid:
    return canvas(call)[:-1]


def _ratio_grid(call: Call) -> Grid:
    return canvas(call) if call.arguments.get("horizon") is None else _surface(call)


def _traces(call: Call) -> Grid:
    return dimensions_of([call.arguments["time"], Axis(len(call.result), label="Trace")])


_MEDIUM = {"velocity": on(canvas, "m/s"), "eta": on(canvas), "ellipse": on(canvas), "azimuth": on(canvas, "deg")}

migrate = labelled(
    migration.migrate,
    takes={
        "traces": trace_rows,
        "sources": trace_positions,
        "receivers": trace_positions,
        "selev": trace_positions,
        "gelev": trace_positions,
        "pilot": on(canvas),
        "dipx": on(canvas, "s/m"),
        "dipy": on(canvas, "s/m"),
        "horizon": on(_surface, "s"),
        **_MEDIUM,
    },
    implies={"time": lead_time, "axes": implied_canvas},
    gives={
        "full": quantity("Amplitude", grid=canvas, more=off_the_lead, signed="y"),
        "scatter": quantity("Amplitude", grid=canvas, more=off_the_lead, signed="y"),
        "gather": _gather("tau_axis", "Tau"),
        "offset_gather": _gather("offset_axis", "Offset"),
        "tile_gather": quantity("Amplitude", grid=_tile_grid, more=off_the_lead, signed="y"),
        "fold": quantity("Fold", grid=canvas, more=off_the_lead),
        "scan_gather": _gather("scan_axis", "Velocity factor"),
        "dipx": quantity("Dip along x", "s/m", canvas, off_the_lead, signed="y"),
        "dipy": quantity("Dip along y", "s/m", canvas, off_the_lead, signed="y"),
        "ratio": quantity("Scattered over full energy", grid=_ratio_grid, more=off_the_lead),
    },
)
demigrate = labelled(
    migration.demigrate,
    takes={
        "image": on(canvas, whole=True),
        "sources": positions,
        "receivers": positions,
        "selev": positions,
        "gelev": positions,
        **_MEDIUM,
    },
    implies={"axes": lambda call: axes_of(call.lead, "s")},
    gives=like("image", "Amplitude", _traces, off_the_lead),
)
energy_ratio = labelled(
    energy.energy_ratio, takes={"scatter": survey, "full": survey}, gives=quantity("Scattered over full energy")
)
