"""Attenuation from surface surveys, on labelled arrays."""

from typing import Any

import numpy as np

from qscatter.attenuation import absorption
from qscatter.attenuation import inverse_q as compensation
from qscatter.attenuation import relative_spectrum as spectrum
from qscatter.errors import QscatterError
from qscatter.files.rsf.labelled import Dimension, Labelled
from qscatter.notebook.calls import Call, labelled
from qscatter.notebook.grids import Grid, level_depths, same_samples, time_axis
from qscatter.notebook.roles import TIME, anywhere, like, on, places, quantity, samples, survey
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


def _q_field(q: Labelled, call: Call) -> Array:
    """A volume on the traces' grid; or one curve, against its own times or the levels of a VSP."""
    long = [dimension for dimension in q.dimensions if dimension.axis.n > 1]
    if len(long) == 1 and call.arguments.get("q_times") is not None:
        return q.data.ravel()
    if len(long) == 1 and long[0].is_time and not same_samples(long[0], call.lead.dimensions[-1]):
        call.arguments["q_times"] = time_axis(q.with_last(*long)).values
        return q.data.ravel()
    if len(long) == 1 and (long[0].is_depth or q.keys.get("vertical_times")) and level_depths(long[0]) is not None:
        if not q.keys.get("vertical_times"):
            raise QscatterError("q is a curve against depth: give the two-way time of each level as q_times=")
        call.arguments["q_times"] = 2 * np.array(q.keys["vertical_times"].split(","), float)
        return q.data.ravel()
    return on(samples)(q, call)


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
    takes={"baseline": survey, "monitor": survey, **_HORIZONS},
    implies=TIME,
    gives={
        "value": quantity("Change of 1/Q", grid=places, more=_window_keys, signed="y"),
        "error": quantity("95% half-width of the change of 1/Q", grid=places, more=_error_keys),
    },
)
energy_absorption = labelled(
    absorption.energy_absorption,
    takes={"traces": survey},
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
inverse_q = labelled(
    compensation.inverse_q,
    takes={"traces": survey, "q": _q_field, "q_times": anywhere("s")},
    implies=TIME,
    gives=like("traces"),
)
