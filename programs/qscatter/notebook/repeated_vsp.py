"""The repeated VSP on labelled arrays. The monitor may have its own levels and times."""

from typing import Any

from qscatter.attenuation.vsp import repeat
from qscatter.files.rsf.labelled import Labelled
from qscatter.files.rsf.whole import as_labelled, is_labelled
from qscatter.notebook.calls import Call, labelled
from qscatter.notebook.grids import Grid, level_depths, time_axis
from qscatter.notebook.roles import header_key, on, quantity
from qscatter.notebook.vsp import _GEOMETRY, _PER_LEVEL, _levels, _one_component
from qscatter.signal.axes import Array, Axis


def _monitor(call: Call) -> Labelled | None:
    """The monitor as (level, time), if it has labels."""
    monitor = call.inputs.get("monitor", call.arguments.get("monitor"))
    if isinstance(monitor, Labelled):
        return _one_component(monitor)
    return _one_component(as_labelled(monitor, "monitor")) if is_labelled(monitor) else None


def _monitor_levels(call: Call) -> Grid:
    monitor = _monitor(call)
    return monitor.dimensions[:1] if monitor else _levels(call)


def _monitor_time(call: Call) -> Axis | None:
    monitor = _monitor(call)
    return time_axis(monitor) if monitor else None


def _monitor_depths(call: Call) -> Array | None:
    return next(map(level_depths, _monitor_levels(call)), None)


def _monitor_offset(call: Call) -> float | None:
    """The monitor's own, if both headers state one and the caller gives none."""
    monitor = _monitor(call)
    if not monitor or "offset" in call.arguments or not header_key("source_offset")(call):
        return None
    return float(monitor.keys.get("source_offset") or 0) or None


def _layer_keys(call: Call) -> dict[str, Any]:
    return {"layers": ",".join(f"{depth:.9g}" for depth in call.arguments.get("layers", ()))}


def _traces(records: Labelled, call: Call) -> Array:
    return _one_component(records).data


vsp_change = labelled(
    repeat.vsp_change,
    arrange=_one_component,
    takes={
        "baseline": _traces,
        "monitor": _traces,
        **_PER_LEVEL,
        "monitor_picks": on(_monitor_levels, "s", whole=True),
        "q": on(_levels),
    },
    implies={
        **_GEOMETRY,
        "monitor_time": _monitor_time,
        "monitor_depths": _monitor_depths,
        "monitor_offset": _monitor_offset,  # It must come first, to tell a given offset from an implied one.
        "offset": header_key("source_offset"),
    },
    gives={
        "loss": quantity("Change of 1/Q", grid=_levels, more=_layer_keys, signed="y"),
        "loss_error": quantity("95% half-width of the change of 1/Q", grid=_levels),
        "velocity": quantity("Change of velocity", "%", _levels),
        "velocity_error": quantity("95% half-width of the change of velocity", "%", _levels),
        "tstar": quantity("Change of t*", "s", _levels),
        "delay": quantity("Delay", "s", _levels),
    },
)
