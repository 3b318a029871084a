"""Shadows of absorption, on labelled arrays."""

from qscatter.attenuation import shadow
from qscatter.notebook.calls import Call, labelled
from qscatter.notebook.roles import TIME, on, places, quantity, survey


def _band_keys(call: Call) -> dict[str, float]:
    fmin, fmax = call.result.band
    return {"fmin": fmin, "fmax": fmax}


q_shadow = labelled(
    shadow.q_shadow,
    takes={"traces": survey, "top": on(places, "s"), "base": on(places, "s"), "reference": on(places)},
    implies=TIME,
    gives={
        "tstar": quantity("Relative t*", "s", grid=places, more=_band_keys, signed="y"),
        "error": quantity("95% half-width of relative t*", "s", grid=places, more=_band_keys),
    },
)
