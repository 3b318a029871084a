"""Whether a reservoir at some two-way time can be the shallow rock of a template."""

import numpy as np
from numpy.typing import ArrayLike

from qscatter.rocks.fluids import MPA
from qscatter.rocks.heavy_oil import RockModel

# A light and slow overburden, so that its weight is not overstated.
_OVERBURDEN_VELOCITY = 1800.0  # m/s
_OVERBURDEN_DENSITY = 2000.0  # kg/m3
_GRAVITY = 9.81  # m/s2
_MOST_PRESSURE_RATIO = 2.0  # to the model's, which leaves room for water or a high datum


def burial_conflict(times: ArrayLike, model: RockModel) -> str:
    """Why rock below these two-way times, in seconds, is too deep for the model; nothing if it is not."""
    known = np.asarray(times, float)[np.isfinite(times)]
    if not known.size:
        return ""
    time = np.median(known)
    depth = _OVERBURDEN_VELOCITY * time / 2
    overburden = _OVERBURDEN_DENSITY * _GRAVITY * depth / MPA
    if overburden <= _MOST_PRESSURE_RATIO * model.confining:
        return ""
    return (
        f"rock below {time:g} s bears about {overburden:.0f} MPa, and the template is for {model.confining:g} MPa: "
        "if it is an oil sand, make its template with sfsteamrock confining="
    )
