"""Horizons and maps, on labelled arrays."""

from typing import Any

from qscatter.files.rsf.labelled import Labelled
from qscatter.interpretation import maps, tracking
from qscatter.notebook.calls import Call, labelled
from qscatter.notebook.roles import TIME, header_key, lead_time, like, on, places, quantity, survey
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures


def _time_or_depth(call: Call) -> Axis:
    dimensions = call.lead.dimensions
    if dimensions and measures(dimensions[-1].axis.unit, "m"):
        return dimensions[-1].regular(call.lead.name).to("m")
    return lead_time(call)


def _vertical_last(array: Labelled) -> Labelled:
    depths = [dimension for dimension in array.dimensions if dimension.is_depth]
    return array.with_last(*depths[-1:]).with_time_last()


def _horizon(array: Labelled, call: Call) -> Array:
    return on(places, maps.si_unit(call.arguments["time"]) or "s")(array, call)


def _map(values: Array, call: Call) -> Any:
    given = call.arguments
    windowed = given.get("base") is not None or bool(given.get("above") or given.get("below"))
    statistic = maps.chosen_statistic(given.get("statistic"), windowed, given.get("threshold"))
    if statistic == "value":
        return like("volume", grid=places)(values, call)
    keys = maps.map_keys(statistic, str(call.lead.keys.get("label", "")), call.lead.unit, maps.si_unit(given["time"]))
    return quantity(keys["label"], keys["unit"], places)(values, call)


track_horizon = labelled(
    tracking.track_horizon,
    takes={"traces": survey, "seeds": on(places, "s")},
    implies=TIME,
    gives={"times": quantity("Time", "s", places), "quality": quantity("Tracking quality", "", places)},
)

extract_map = labelled(
    maps.extract_map,
    takes={"volume": survey, "top": _horizon, "base": _horizon},
    implies={"time": _time_or_depth, "classes": header_key("classes", bool)},
    gives=_map,
    arrange=_vertical_last,
)
