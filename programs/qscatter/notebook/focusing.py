"""Velocity analysis on labelled arrays, which are laid out as for `migrate`."""

from qscatter.files.rsf.labelled import Dimension
from qscatter.imaging.focusing import picking
from qscatter.notebook.calls import Call, labelled
from qscatter.notebook.geometry import canvas, implied_canvas, off_the_lead, trace_positions, trace_rows
from qscatter.notebook.grids import Grid
from qscatter.notebook.roles import lead_time, quantity


def _times(call: Call) -> Grid:
    return canvas(call)[-1:]


def _velocity_grid(call: Call) -> Grid:
    return canvas(call)[-call.result.velocity.ndim :]


def _panel(call: Call) -> Grid:
    return [Dimension.of(call.result.velocity_axis), *_times(call)]


pick_velocity = labelled(
    picking.pick_velocity,
    takes={"traces": trace_rows, **dict.fromkeys(("sources", "receivers", "selev", "gelev"), trace_positions)},
    implies={"time": lead_time, "axes": implied_canvas},
    gives={
        "velocity": quantity("RMS velocity", "m/s", _velocity_grid, off_the_lead),
        "error": quantity("Error of the velocity", "m/s", _velocity_grid, off_the_lead),
        "eta": quantity("Eta", "", _times, off_the_lead),
        "eta_error": quantity("Error of eta", "", _times, off_the_lead),
        "ellipse": quantity("Slowest over fastest velocity", "", _times, off_the_lead),
        "ellipse_error": quantity("Error of the ellipse", "", _times, off_the_lead),
        "azimuth": quantity("Fast azimuth", "deg", _times, off_the_lead),
        "semblance": quantity("Semblance", "", _panel, off_the_lead),
    },
)
