"""Time shifts, model update, inversion and classes, on labelled arrays."""

from dataclasses import replace
from typing import Any

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.labelled import Dimension, Labelled
from qscatter.files.rsf.whole import as_labelled, is_labelled
from qscatter.notebook.calls import Call, labelled
from qscatter.notebook.grids import Grid, describe_grid
from qscatter.notebook.rocks import template_curves
from qscatter.notebook.roles import (
    TIME,
    like,
    named_first,
    on,
    places,
    pulse,
    quantity,
    samples,
    survey,
    time_for,
)
from qscatter.signal.axes import Array, Axis
from qscatter.signal.axis_kinds import is_angle
from qscatter.signal.units import unit_factor
from qscatter.timelapse import classes, inversion, inversion_4d, model_update, warping, wavelet
from qscatter.timelapse import repeatability as nrms


def _density(density: Labelled, call: Call) -> Array:
    """A density keeps its unit, which is that of drhomax, unless a template calls for kg/m3."""
    return on(samples, "" if call.arguments.get("template") is None else "kg/m3")(density, call)


def _runs_over_angles(dimension: Dimension) -> bool:
    return is_angle(dimension.axis) or is_angle(replace(dimension.axis, label=dimension.name))


def _by_angle_and_time(stacks: Labelled) -> Labelled:
    if len(stacks.dimensions) < 2:
        raise QscatterError(f"{stacks.name} must be time by angle, and is {describe_grid(stacks.dimensions)}")
    *others, time = stacks.with_time_last().dimensions
    named = [dimension for dimension in others if _runs_over_angles(dimension)]
    return stacks.with_last((named or others)[-1], time)


def _angles(call: Call) -> list[float] | None:
    angle = call.lead.dimensions[-2]
    counts_only = not angle.axis.unit and angle.listed is None and (angle.axis.o, angle.axis.d) == (0, 1)
    if not _runs_over_angles(angle) or angle.holds_curves or counts_only:
        return None
    return (angle.values * unit_factor(angle.axis.unit, "deg", f"the coordinate {angle.name}")).tolist()


def _without_angle(call: Call) -> Grid:
    return [*call.lead.dimensions[:-2], *call.lead.dimensions[-1:]]


def _ps_samples(call: Call) -> Grid:
    ps_time = call.arguments.get("ps_time")
    return [*places(call), Dimension.of(ps_time)] if isinstance(ps_time, Axis) else samples(call)


def _nrms_grid(call: Call) -> Grid:
    return places(call) if call.arguments.get("window") is None else samples(call)


def _positions(call: Call) -> Grid:
    return call.lead.dimensions[:-2]


def _lags(call: Call) -> Grid:
    """A wavelet's times, which are centred on zero. The wavelet is the result, or a field of it."""
    time = call.lead.dimensions[-1].axis
    length = len(getattr(call.result, "wavelet", call.result))
    return [Dimension.of(Axis(length, -(length // 2) * time.d, time.d, "Time", time.unit))]


def _vintages(monitor: Labelled, call: Call) -> Dimension | None:
    """The dimension along which several monitors lie: the one that the baseline lacks."""
    if len(monitor.dimensions) != len(call.lead.dimensions) + 1:
        return None
    shared = {dimension.name for dimension in call.lead.dimensions}
    return next(dimension for dimension in monitor.dimensions if dimension.name not in shared)


def _monitors(monitor: Labelled, call: Call) -> Array:
    vintages = _vintages(monitor, call)
    if vintages is None or vintages.axis.n == 1:
        return survey(monitor, call)
    others = [dimension for dimension in monitor.dimensions if dimension is not vintages]
    stack = monitor.with_last(*others).data
    laid = np.stack([survey(replace(monitor, data=data, dimensions=others), call) for data in stack])
    call.inputs[monitor.name] = monitor
    return laid


def _baseline(baseline: Labelled, call: Call) -> Array:
    """A list of labelled monitors is laid on the baseline's grid here, since a list has no labels of its own."""
    monitors = call.arguments["monitor"]
    if isinstance(monitors, list | tuple) and not is_labelled(monitors) and any(map(is_labelled, monitors)):
        call.arguments["monitor"] = np.stack([survey(as_labelled(each, "the monitor"), call) for each in monitors])
    return survey(baseline, call)


def _by_monitor(call: Call) -> Grid:
    shape = call.result.shift.shape
    if len(shape) == len(call.lead.dimensions):
        return samples(call)
    vintages = _vintages(call.inputs["monitor"], call) if "monitor" in call.inputs else None
    return [vintages or Dimension.of(Axis(shape[0], 1.0, 1.0, "Monitor")), *samples(call)]


_ANGLE_STACKS: dict[str, Any] = {
    "stacks": survey,
    "angles": lambda angles, call: on(lambda call: call.lead.dimensions[-2:-1], "deg")(angles, call).tolist(),
    "vp": on(_without_angle, "m/s"),
    "vs": on(_without_angle, "m/s"),
    "density": on(_without_angle, "kg/m3"),
}

warp = labelled(
    warping.warp,
    takes={"baseline": _baseline, "monitor": _monitors, "top": on(places, "s"), "base": on(places, "s")},
    implies=TIME,
    gives={
        "shift": quantity("Time shift", "s", _by_monitor, signed="y"),
        "strain": quantity("Time strain", grid=_by_monitor, signed="y"),
        "aligned": like("monitor", grid=_by_monitor),
        "quality": quantity("Correlation", grid=_by_monitor),
    },
)
apply_shift = labelled(
    warping.apply_shift, takes={"volume": survey, "shift": on(samples, "s")}, implies=TIME, gives=like("volume")
)
repeatability = labelled(
    nrms.repeatability,
    takes={"baseline": survey, "monitor": survey, "t1": on(places, "s"), "t2": on(places, "s")},
    implies=time_for("t1", "t2", "window"),
    gives={"nrms": quantity("NRMS", "%", _nrms_grid), "predictability": quantity("Predictability", "%", places)},
)
update_model = labelled(
    model_update.update_model,
    takes={
        "shift": on(samples, "s"),
        "ps_shift": on(_ps_samples, "s"),
        "vp": on(samples, "m/s"),
        "vs": on(samples, "m/s"),
        "density": _density,
        "template": template_curves,
    },
    implies=TIME,
    gives={"vp": like("vp", "Vp"), "vs": like("vs", "Vs"), "density": like("density", "Density")},
)
invert_angles = labelled(
    inversion.invert_angles,
    arrange=_by_angle_and_time,
    takes={**_ANGLE_STACKS, "wavelet": pulse},
    implies={"angles": _angles},
    gives={
        "p": quantity("P impedance", "kg/m2/s", _without_angle),
        "s": quantity("S impedance", "kg/m2/s", _without_angle),
        "density": quantity("Density", "kg/m3", _without_angle),
    },
)
estimate_wavelet = labelled(
    wavelet.estimate_wavelet,
    arrange=_by_angle_and_time,
    takes=_ANGLE_STACKS,
    implies={**TIME, "angles": _angles},
    gives=like("stacks", "Amplitude", _lags),
)
invert_4d = labelled(
    inversion_4d.invert_4d,
    arrange=_by_angle_and_time,
    takes={
        **_ANGLE_STACKS,
        "monitor": survey,
        "top": on(_positions, "s"),
        "base": on(_positions, "s"),
        "template": template_curves,
        "wavelet": pulse,
    },
    implies={**TIME, "angles": _angles},
    gives={
        "p_change": quantity("Change of P impedance", "kg/m2/s", _without_angle, signed="y"),
        "s_change": quantity("Change of S impedance", "kg/m2/s", _without_angle, signed="y"),
        "density_change": quantity("Change of density", "kg/m3", _without_angle, signed="y"),
        "base_p": quantity("P impedance", "kg/m2/s", _without_angle),
        "base_s": quantity("S impedance", "kg/m2/s", _without_angle),
        "base_density": quantity("Density", "kg/m3", _without_angle),
        "shift": quantity("Time shift", "s", _without_angle, signed="y"),
        "wavelet": like("stacks", "Amplitude", _lags),
    },
)
classify = labelled(
    classes.classify,
    takes={
        "impedance": on(samples, "kg/m2/s"),
        "base": on(samples, "kg/m2/s"),
        "density": on(samples, "kg/m3", whole=True),
        "rhobase": on(samples, "kg/m3"),
        "template": template_curves,
    },
    implies=time_for("quiet"),
    gives={
        "classes": quantity("Class", classes=",".join(classes.NAMES)),
        "probabilities": quantity("Probability", grid=named_first("Class", classes.NAMES)),
    },
)
horizon_slice = labelled(
    classes.horizon_slice,
    takes={"classes": survey, "horizon": on(places, "s")},
    implies=TIME,
    gives=like("classes", grid=places),
)
