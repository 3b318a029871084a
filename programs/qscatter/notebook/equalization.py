"""Equalisation, on labelled arrays."""

from typing import Any

from qscatter.files.rsf.whole import as_labelled, is_labelled
from qscatter.notebook.calls import Call, Give, labelled
from qscatter.notebook.roles import lead_time, like, on, places, quantity, survey
from qscatter.signal.axes import Axis
from qscatter.timelapse import equalization

_FIELDS: dict[str, Give] = {
    "baseline": like("baseline"),
    "monitor": like("baseline"),
    "difference": like("baseline"),
    "statics": quantity("Static", "s", places, signed="y"),
    "gains": quantity("Gain", "", places),
}


def _lay_others_on_lead(call: Call) -> None:
    """Each of the further monitors is read as the first is. They come in a list, which `takes` does not look into."""
    others = call.arguments.get("others")
    if isinstance(others, list | tuple):
        call.arguments["others"] = [
            survey(as_labelled(other, f"monitor {k}"), call) if is_labelled(other) else other
            for k, other in enumerate(others, 2)
        ]


def _time(call: Call) -> Axis:
    _lay_others_on_lead(call)
    return lead_time(call)


def _others(results: Any, call: Call) -> tuple[Any, ...]:
    return tuple(
        result._replace(**{name: give(getattr(result, name), call) for name, give in _FIELDS.items()})
        for result in results
    )


equalize = labelled(
    equalization.equalize,
    takes={"baseline": survey, "monitor": survey, "t1": on(places, "s"), "t2": on(places, "s")},
    implies={"time": _time},
    gives={**_FIELDS, "others": _others},
)
