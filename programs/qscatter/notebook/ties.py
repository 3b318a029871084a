"""Well ties and initial models, on labelled arrays."""

from typing import Any

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.labelled import Dimension
from qscatter.files.rsf.whole import are_curves, as_dataset, as_labelled, is_labelled
from qscatter.files.well_place import along_axes
from qscatter.interpretation import initial_model, well_tie
from qscatter.interpretation.tie_report import stated_position, tie_keys, times_of_logs
from qscatter.notebook.calls import Call, labelled
from qscatter.notebook.grids import Grid, in_unit
from qscatter.notebook.logs import log_depths, rock_properties
from qscatter.notebook.roles import lead_time, like, on, places, quantity, survey
from qscatter.signal.axes import Array, Axis
from qscatter.signal.axis_kinds import is_angle_or_offset


def _lateral_axes(call: Call) -> list[Axis]:
    return [dimension.regular(call.lead.name) for dimension in reversed(places(call))]


def _axes_at_well(call: Call) -> list[Axis]:
    """The lead's lateral axes. A well that is given by X and Y gets its position along them here."""
    axes = _lateral_axes(call)
    at = np.asarray(call.arguments.get("at", ()))
    if at.shape == (2,) and np.issubdtype(at.dtype, np.number):
        call.arguments["at"] = along_axes(at.tolist(), axes, call.lead.keys)
    return axes


def _depths_of_logs(call: Call) -> Array | None:
    logs = call.arguments.get("logs")
    return log_depths(as_labelled(logs, "logs")) if is_labelled(logs) else None


def _depths(call: Call) -> Grid:
    if "logs" in call.inputs:
        return [each for each in call.inputs["logs"].dimensions if not each.holds_curves and each.axis.n > 1]
    depths = np.asarray(call.arguments["log_depths"], float)
    return [Dimension("depth", Axis(len(depths), label="Depth", unit="m"), depths)]


def _lags(call: Call) -> Grid:
    count = len(call.result.wavelet)
    step = lead_time(call).d
    return [Dimension.of(Axis(count, -(count // 2) * step, step, "Lag", "s"))]


def _tie_keys(call: Call) -> dict[str, str]:
    return tie_keys(call.result, call.arguments.get("at", ()))


tie_well = labelled(
    well_tie.tie_well,
    takes={"traces": survey, "logs": lambda logs, call: rock_properties(logs)},
    implies={"time": lead_time, "axes": _axes_at_well, "log_depths": _depths_of_logs},
    gives={
        "time": quantity("Two-way time", "s", _depths, _tie_keys),
        "drift": quantity("Tied less sonic time", "s", _depths),
        "synthetic": like("traces", grid=lambda call: call.lead.dimensions[-1:]),
        "wavelet": like("traces", grid=_lags),
    },
)


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) and not is_labelled(value) else [value]


def _axes_of_model(call: Call) -> list[Axis]:
    """The lead's axes. The lists of wells and horizons, whose entries may be labelled, become plain here."""
    if any(is_angle_or_offset(dimension.axis) and dimension.axis.n > 1 for dimension in places(call)):
        raise QscatterError("log_model takes its grid from one stack: select an angle or offset")
    arguments = call.arguments
    logs = _as_list(arguments.get("logs", []))
    ties = _as_list(arguments.get("ties", []))
    positions: list[list[float]] = [[] for _ in ties]
    for index, (well, tie) in enumerate(zip(logs, ties, strict=False)):
        depths = None
        if are_curves(well):
            well = as_dataset(well, "logs")
        if is_labelled(well):
            depths = log_depths(as_labelled(well, "logs"))
            logs[index] = rock_properties(as_labelled(well, "logs"))
        if is_labelled(tie):
            curve = in_unit(as_labelled(tie, f"tie {index + 1}"), "s")
            positions[index] = stated_position(curve.keys, curve.name)
            times = curve.data.ravel()
            ties[index] = times if depths is None else times_of_logs(depths, log_depths(curve), times)
    arguments["logs"] = logs
    arguments["ties"] = ties
    arguments.setdefault("at", positions)
    on_places = on(places, "s")
    arguments["horizons"] = [
        on_places(as_labelled(horizon, "a horizon"), call) if is_labelled(horizon) else horizon
        for horizon in _as_list(arguments.get("horizons", []))
    ]
    return _lateral_axes(call)


log_model = labelled(
    initial_model.log_model,
    takes={"traces": survey},
    implies={"time": lead_time, "axes": _axes_of_model},
    gives={"vp": quantity("Vp", "m/s"), "vs": quantity("Vs", "m/s"), "density": quantity("Density", "kg/m3")},
)
