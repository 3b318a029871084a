"""Logs and rock physics, on labelled arrays."""

from dataclasses import replace

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.labelled import Labelled
from qscatter.notebook.calls import Call, Imply, Take, labelled
from qscatter.notebook.grids import Grid, describe_grid, time_axis
from qscatter.notebook.logs import usual_logs
from qscatter.notebook.roles import as_given, curves_of, header_key, named_curves, named_first, on, quantity, samples
from qscatter.rocks import heavy_oil, template, thermometry
from qscatter.rocks import petrophysics as properties
from qscatter.signal.axes import Array

_BOUNDS = named_first("Bound", ("estimate", "low", "high"))
_THERMAL = {
    "temperature": quantity("Temperature", "C", _BOUNDS),
    "viscosity": quantity("Viscosity", "mPa s", _BOUNDS, logarithmic="y"),
    "flag": quantity("Flag", classes="Decided,Ambiguous,Unexplained"),
}


def _usual_logs(logs: Labelled, call: Call) -> dict[str, Array]:
    """The logs are screened here, where the header and the caliper are at hand."""
    if call.arguments.get("raw"):
        logs = replace(logs, keys={**logs.keys, "raw": "y"})
        call.lead = logs  # whose keys the results take
    call.arguments["raw"] = True
    use = call.arguments.pop("use", None) or {}
    units = call.arguments.pop("units", None) or {}
    return usual_logs(logs, use, units, call.arguments.get("bitsize"))


def _along_logs(call: Call) -> Grid:
    return [dimension for dimension in call.lead.dimensions if not dimension.holds_curves]


def template_curves(template: Labelled, call: Call) -> dict[str, Array]:
    """The file of sfsteamrock, as curves shaped (rock, step) with both in the order that they were written in."""
    curves = {}
    for name, curve in curves_of(template).items():
        curve = curve.with_last(*(dimension for dimension in curve.dimensions if dimension.name == "step"))
        reversed_axes = tuple(k for k, dimension in enumerate(curve.dimensions) if dimension.axis.d < 0)
        curves[name] = np.atleast_2d(np.flip(curve.data, reversed_axes)).astype(float)
    return curves


def as_map(values: Labelled) -> Labelled:
    if any(dimension.is_time for dimension in values.dimensions):
        raise QscatterError(
            f"{values.name} must have one value for each place, and lies on {describe_grid(values.dimensions)}"
        )
    return values


def _tstar(tstar: Labelled, call: Call) -> Array:
    if "1/Q" in str(tstar.keys.get("label")) and tstar.unit == "":
        raise QscatterError(
            f"{tstar.name} is labelled {tstar.keys['label']!r}, and t* is needed: "
            'multiply it by the two-way time between the windows, and give it the unit "s"'
        )
    return on(samples, "s")(tstar, call)


def _change(change: Labelled, call: Call) -> Array:
    """A change of 1/Q, or one of t* in seconds."""
    if call.arguments.get("tstar"):
        return _tstar(change, call)
    if thermometry.is_tstar(change.unit):
        raise QscatterError(f"{change.name} is in {change.unit}, so it is a change of t*: leave out tstar=")
    return on(samples)(change, call)


def _change_error(error: Labelled, call: Call) -> Array:
    tstar = bool(call.arguments.get("tstar"))
    thermometry.check_error_kind(error.name, label=str(error.keys.get("label", "")), unit=error.unit, tstar=tstar)
    return on(samples, "s" if tstar else "")(error, call)


def _shift(shift: Labelled, call: Call) -> Array:
    """A map of the delay, or a volume of shifts, which brings its own time axis."""
    times = [dimension for dimension in shift.dimensions if dimension.is_time]
    if times:
        call.arguments["time"] = time_axis(shift.with_time_last())
    return on(lambda call: [*samples(call), *times], "s")(shift, call)


petrophysics = labelled(
    properties.petrophysics, takes={"logs": _usual_logs}, gives={"curves": named_curves(properties.UNITS, _along_logs)}
)
steam_template = labelled(template.steam_template, takes={}, gives={})
steam_rock = labelled(
    heavy_oil.steam_rock,
    arrange=as_given,
    pointwise=True,
    takes={
        "temperature": on(samples, "C"),
        "pressure": on(samples, "MPa"),
        **dict.fromkeys(("porosity", "clay", "steam", "water"), on(samples, "fraction")),
    },
    gives={
        "vp": quantity("Vp", "m/s"),
        "vs": quantity("Vs", "m/s"),
        "density": quantity("Density", "kg/m3"),
        "qp": quantity("Qp"),
        "qs": quantity("Qs"),
        "viscosity": quantity("Viscosity", "mPa s", logarithmic="y"),
    },
)
estimate_temperature = labelled(
    thermometry.estimate_temperature,
    arrange=as_map,
    pointwise=True,
    takes={
        **dict.fromkeys(("tstar", "tstar_error"), _tstar),
        **dict.fromkeys(("delay", "delay_error"), on(samples, "s")),
        **dict.fromkeys(("thickness", "thickness_error"), on(samples, "m")),
    },
    gives=_THERMAL,
)
# How the maps of change across a reservoir are read, and what their labels tell.
CHANGE_MAPS: dict[str, Take] = {
    "change": _change,
    "shift": _shift,
    **dict.fromkeys(("t1", "t2", "shifterror"), on(samples, "s")),
    "error": _change_error,
    "template": template_curves,
}
CHANGE_KEYS: dict[str, Imply] = {
    "tstar": lambda call: thermometry.is_tstar(call.lead.unit),
    "t1": header_key("upper_time"),
    "t2": header_key("lower_time"),
    "published": header_key("published", lambda text: text == "y"),
}
estimate_viscosity = labelled(
    thermometry.estimate_viscosity,
    arrange=as_map,
    takes={**CHANGE_MAPS, **dict.fromkeys(("thickness", "thicknesserror"), on(samples, "m"))},
    implies=CHANGE_KEYS,
    gives=_THERMAL,
)
