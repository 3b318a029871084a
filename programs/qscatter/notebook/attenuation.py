"""Attenuation from surface surveys, on labelled arrays."""

from dataclasses import replace
from typing import Any

import numpy as np

from qscatter.attenuation import absorption
from qscatter.attenuation import relative_spectrum as spectrum
from qscatter.attenuation.controls import CONTROL_NAMES
from qscatter.files.rsf.labelled import Dimension, Labelled
from qscatter.files.rsf.whole import as_labelled, is_labelled
from qscatter.files.trace_spacing import stated_spacing
from qscatter.notebook.calls import Call, labelled
from qscatter.notebook.grids import Grid
from qscatter.notebook.roles import TIME, lead_time, on, places, quantity, survey
from qscatter.signal.axes import Array, Axis

_HORIZONS = {"t1": on(places, "s"), "t2": on(places, "s")}


def _window_keys(call: Call) -> dict[str, Any]:
    """The band, and what sfviscosity needs to turn 1/Q into t*."""
    fmin, fmax = call.result.band
    keys = {"fmin": fmin, "fmax": fmax, "published": "y" if call.arguments.get("published") else "n"}
    for key, name in (("upper_time", "t1"), ("lower_time", "t2")):
        keys[key] = "" if np.ndim(call.arguments[name]) else float(call.arguments[name])
    return keys


def _error_keys(call: Call) -> dict[str, str]:
    return {"label": "Relative uncertainty"} if call.arguments.get("relative") else {}


def _monitor_dimensions(monitor: Labelled, call: Call) -> Grid:
    """The dimension along which a monitor holds several surveys: the one that the baseline lacks."""
    if monitor.data.size <= call.lead.data.size:
        return []
    shared = {dimension.name for dimension in call.lead.dimensions}
    extra = [dimension for dimension in monitor.dimensions if dimension.name not in shared and dimension.axis.n > 1]
    return extra if len(extra) == 1 else []


def _monitors(monitor: Labelled, call: Call) -> Array:
    """One survey on the baseline's grid, or several along a further dimension."""
    extra = _monitor_dimensions(monitor, call)
    if not extra:
        return survey(monitor, call)
    monitor = monitor.with_last(*extra)
    surveys = [
        Labelled(values, monitor.dimensions[:-1], monitor.keys, monitor.name)
        for values in np.moveaxis(monitor.data, -1, 0)
    ]
    laid = np.array([survey(each, call) for each in surveys])
    call.inputs["monitor"] = monitor
    return laid


def _time_of_all(call: Call) -> Axis:
    """The baseline's time axis. A list of labelled monitors is laid on its grid on the way."""
    monitors = call.arguments.get("monitor")
    if isinstance(monitors, list | tuple) and not is_labelled(monitors) and any(map(is_labelled, monitors)):
        call.arguments["monitor"] = [survey(as_labelled(each, "monitor"), call) for each in monitors]
        del call.inputs["monitor"]
    return lead_time(call)


def _spacing(call: Call) -> list[float]:
    """Along axes 2, 3 and so on. A coordinate that is uneven has none."""
    axes = []
    for dimension in reversed(places(call)):
        if dimension.listed is None:
            axes.append(dimension.axis)
        else:
            axes.append(replace(dimension.axis, d=np.nan))
    return stated_spacing(axes, call.lead.keys)


def _by_monitor(call: Call) -> Grid:
    """The dimension of monitors in a result, if there are several."""
    if np.ndim(call.result.value) == len(places(call)):
        return []
    own = _monitor_dimensions(call.inputs["monitor"], call) if "monitor" in call.inputs else []
    return own or [Dimension.of(Axis(len(call.result.value), 1.0, 1.0, "Monitor"))]


def _maps(call: Call) -> Grid:
    return [*_by_monitor(call), *places(call)]


def _control_maps(call: Call) -> Grid:
    return [*_by_monitor(call), Dimension.of_curves(CONTROL_NAMES), *places(call)]


def _frequency(call: Call) -> Dimension:
    frequencies = call.result.frequencies
    step = frequencies[1] - frequencies[0]
    return Dimension.of(Axis(len(frequencies), float(frequencies[0]), float(step), "Frequency", "Hz"))


def _by_survey(call: Call) -> Grid:
    surveys = ["baseline"] if call.arguments.get("monitor") is None else ["baseline", "monitor"]
    return [*places(call), Dimension.of_curves(surveys, label="Survey"), _frequency(call)]


def _by_window(call: Call) -> Grid:
    centres = [f"{time:g} s" for time in np.atleast_1d(call.arguments["times"])]
    return [Dimension.of_curves(centres, label="Window"), _frequency(call)]


relative_spectrum = labelled(
    spectrum.relative_spectrum,
    takes={"traces": survey, **_HORIZONS},
    implies=TIME,
    gives={
        "value": quantity("1/Q", grid=places, more=_window_keys),
        "error": quantity("95% half-width of 1/Q", grid=places),
    },
)
relative_spectrum_4d = labelled(
    spectrum.relative_spectrum_4d,
    takes={"baseline": survey, "monitor": _monitors, **_HORIZONS, "t3": on(places, "s")},
    implies={"time": _time_of_all, "spacing": _spacing},
    gives={
        "value": quantity("Change of 1/Q", grid=_maps, more=_window_keys, signed="y"),
        "error": quantity("95% half-width of the change of 1/Q", grid=_maps, more=_error_keys),
        "significant": quantity("Significant change", grid=_maps, classes="No,Yes"),
        "control": quantity("Change of 1/Q", grid=_control_maps, signed="y"),
        "t3": quantity("Time", "s", grid=places),
    },
)
energy_absorption = labelled(
    absorption.energy_absorption,
    takes={"traces": survey, "shadow": on(places, "s")},
    implies=TIME,
    gives={
        "attribute": quantity("Rise of alpha", "s", signed="y"),
        "alpha": quantity("Alpha", "s"),
        "confidence": quantity("Confidence"),
    },
)
reflector_spectra = labelled(
    spectrum.reflector_spectra,
    takes={"traces": survey, "monitor": survey, **_HORIZONS},
    implies=TIME,
    gives={
        **dict.fromkeys(("upper", "lower"), quantity("Amplitude", grid=_by_survey)),
        **dict.fromkeys(("log_ratio", "line"), quantity("ln(lower / upper)", grid=_by_survey)),
    },
)
absorption_spectra = labelled(
    absorption.absorption_spectra,
    takes={"traces": survey},
    implies=TIME,
    gives=dict.fromkeys(("spectra", "fits"), quantity("Amplitude", grid=_by_window)),
)
