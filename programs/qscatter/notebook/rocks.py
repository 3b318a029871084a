"""Logs and rock physics, on labelled arrays."""

from qscatter.errors import QscatterError
from qscatter.files.rsf.labelled import Labelled
from qscatter.notebook.calls import Call, labelled
from qscatter.notebook.grids import Grid, describe_grid
from qscatter.notebook.logs import usual_logs
from qscatter.notebook.roles import as_given, named_curves, named_first, on, quantity, samples
from qscatter.rocks import heavy_oil, template, thermometry
from qscatter.rocks import petrophysics as properties
from qscatter.signal.axes import Array

_BOUNDS = named_first("Bound", ("estimate", "low", "high"))


def _usual_logs(logs: Labelled, call: Call) -> dict[str, Array]:
    return usual_logs(logs, call.arguments.pop("use", None) or {}, call.arguments.pop("units", None) or {})


def _along_logs(call: Call) -> Grid:
    return [dimension for dimension in call.lead.dimensions if not dimension.holds_curves]


def _as_map(values: Labelled) -> Labelled:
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
    arrange=_as_map,
    pointwise=True,
    takes={
        **dict.fromkeys(("tstar", "tstar_error"), _tstar),
        **dict.fromkeys(("delay", "delay_error"), on(samples, "s")),
        "thickness": on(samples, "m"),
    },
    gives={
        "temperature": quantity("Temperature", "C", _BOUNDS),
        "viscosity": quantity("Viscosity", "mPa s", _BOUNDS, logarithmic="y"),
        "flag": quantity("Flag", classes="Decided,Ambiguous,Unexplained"),
    },
)
