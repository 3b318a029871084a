"""The wave fit, on labelled arrays."""

from numbers import Real

import numpy as np

from qscatter.files.rsf.labelled import Dimension, Labelled
from qscatter.files.trace_spacing import stated_spacing
from qscatter.notebook.calls import Call, labelled
from qscatter.notebook.grids import Grid
from qscatter.notebook.roles import anywhere, lead_time, like, on, quantity, survey
from qscatter.signal.axes import Axis
from qscatter.signal.axis_kinds import is_angle_or_offset
from qscatter.timelapse import wave_fit
from qscatter.timelapse.waves.survey import class_angles


def _holds_stacks(dimension: Dimension) -> bool:
    return is_angle_or_offset(dimension.axis) or is_angle_or_offset(Axis(1, label=dimension.name))


def _stacks_before_time(traces: Labelled) -> Labelled:
    *others, time = traces.with_time_last().dimensions
    return traces.with_last(*filter(_holds_stacks, others), time)


def _positions(call: Call) -> Grid:
    return [dimension for dimension in call.lead.dimensions[:-1] if not _holds_stacks(dimension)]


def _spacing(call: Call) -> list[float] | None:
    """Between traces, and then between lines."""
    spacing = stated_spacing([dimension.axis for dimension in reversed(_positions(call))], call.lead.keys)
    return spacing if np.isfinite(spacing).all() else None


def _has_stacks(call: Call) -> bool:
    """Whether there is an axis of classes. One angle is then that of the last, and the axis gives the others."""
    classes = next(filter(_holds_stacks, call.lead.dimensions[:-1]), None)
    angle = call.arguments.get("angle")
    if classes and classes.listed is None and isinstance(angle, Real):
        call.arguments["angle"] = class_angles(float(angle), classes.axis)
    return classes is not None


fit_waves = labelled(
    wave_fit.fit_waves,
    arrange=_stacks_before_time,
    takes={
        "baseline": survey,
        "monitor": survey,
        "top": on(_positions, "s"),
        "base": on(_positions, "s"),
        "velocity": anywhere("m/s"),
    },
    implies={
        "time": lead_time,
        "spacing": _spacing,
        "stacks": _has_stacks,
    },
    gives={
        "tstar": quantity("Change of t*", "s", _positions, signed="y"),
        "error": quantity("95% half-width of the change of t*", "s", _positions),
        "delay": quantity("Delay", "s", _positions),
        "delay_error": quantity("95% half-width of the delay", "s", _positions),
        "change": quantity("Change of 1/Q", "", _positions, signed="y"),
        "change_error": quantity("95% half-width of the change of 1/Q", "", _positions),
        "flag": quantity("Flag", "", _positions, classes="Told apart,Loss or focusing"),
        "misfit": quantity("Misfit", "%", _positions),
        "predicted": like("monitor"),
        "residual": like("monitor"),
    },
)
