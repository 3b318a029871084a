"""Q against time and its compensation, on labelled arrays."""

from typing import Any

import numpy as np

from qscatter.attenuation import inverse_q as compensation
from qscatter.attenuation import q_profile
from qscatter.errors import QscatterError
from qscatter.files.rsf.labelled import Labelled
from qscatter.files.rsf.whole import as_labelled, is_labelled
from qscatter.notebook.calls import Call, labelled
from qscatter.notebook.grids import Grid, level_depths, same_samples, time_axis
from qscatter.notebook.roles import TIME, anywhere, lead_time, like, on, places, quantity, samples, survey
from qscatter.signal.axes import Array, Axis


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


def _time_with_horizons(call: Call) -> Axis:
    """The stack's time axis. Labelled horizons in the list `times` are laid on its grid on the way."""
    times = call.arguments.get("times")
    if isinstance(times, list | tuple) and not is_labelled(times):
        call.arguments["times"] = [
            on(places, "s")(as_labelled(each, "times"), call) if is_labelled(each) else each for each in times
        ]
    return lead_time(call)


def _vsp_curve(q: Labelled, call: Call) -> Array:
    """Q at each level, whose times `interval_q` has recorded."""
    if call.arguments.get("vsp_times") is None and q.keys.get("vertical_times"):
        call.arguments["vsp_times"] = 2 * np.array(q.keys["vertical_times"].split(","), float)
    return q.data.ravel()


def _curve_or_volume(call: Call) -> Grid:
    return samples(call) if call.result.q.ndim > 1 else samples(call)[-1:]


def _band_keys(call: Call) -> dict[str, Any]:
    fmin, fmax = call.result.band
    return {"fmin": fmin, "fmax": fmax}


q_against_time = labelled(
    q_profile.q_against_time,
    takes={"traces": survey, "vsp": _vsp_curve, "vsp_times": anywhere("s"), "vsp_error": anywhere("")},
    implies={"time": _time_with_horizons},
    gives={
        "q": quantity("Q", grid=_curve_or_volume, more=_band_keys),
        "error": quantity("95% half-width of Q", grid=_curve_or_volume),
        "loss": quantity("1/Q", grid=_curve_or_volume),
        "loss_error": quantity("95% half-width of 1/Q", grid=_curve_or_volume),
    },
)
inverse_q = labelled(
    compensation.inverse_q,
    takes={"traces": survey, "q": _q_field, "q_times": anywhere("s")},
    implies=TIME,
    gives=like("traces"),
)
