"""The rock-physics template: every rock taken through pressure, then temperature, then saturation."""

from collections.abc import Sequence

import numpy as np

from qscatter.errors import QscatterError
from qscatter.rocks.fluids import boiling_point
from qscatter.rocks.heavy_oil import RockModel, steam_rock
from qscatter.signal.axes import Array

Template = dict[str, Array]  # each curve is (rock, step)
UNITS = {"T": "C", "P": "MPa", "STEAM": "v/v", "WATER": "v/v", "PHI": "v/v", "CLAY": "v/v", "VP": "m/s", "VS": "m/s"}
UNITS |= {"RHO": "kg/m3", "QP": "", "QS": "", "VISCOSITY": "mPa s", "DIP": "kg/m2/s", "DRHO": "kg/m3", "A": ""}
SAND, IHS = (0.30, 0.33, 0.36), (0.24, 0.27, 0.30)
CLAYS = (0.05, 0.3)


def steam_template(
    model: RockModel = RockModel(),  # noqa: B008
    sand: Sequence[float] = SAND,
    ihs: Sequence[float] = IHS,
    clays: Sequence[float] = CLAYS,
    displacing: str = "steam",
    hottest: float | None = None,
) -> Template:
    """Curves shaped (rock, step), for clean sand and IHS of these porosities and clay fractions.

    The oil is at last replaced by `displacing`, steam or water, at `hottest` C: by default the boiling point. DIP and
    DRHO are changes from the first step, and A is Vp/Vs over its first value.
    """
    if displacing not in ("steam", "water") or model.water + model.residual >= 1:
        raise QscatterError(
            "steam or water must displace the oil, and water= and residual= must leave some to displace"
        )
    hottest = float(boiling_point(model.injection * 1e6)) if hottest is None else hottest
    progress = np.arange(55.0)
    pressure = np.interp(progress, [0, 4], [model.initialpressure, model.injection])
    temperature = np.interp(progress, [4, 44], [model.initialtemperature, hottest])
    swept = np.interp(progress, [44, 54], [0, 1 - model.water - model.residual])
    steam, water = swept * (displacing == "steam"), model.water + swept * (displacing == "water")
    porosity, clay = np.r_[sand, ihs][:, None], np.repeat(clays, [len(sand), len(ihs)])[:, None]
    rock = steam_rock(temperature, pressure, porosity, clay, steam, water, model)
    impedance, ratio = rock.vp * rock.density, rock.vp / rock.vs
    changes = impedance - impedance[:, :1], rock.density - rock.density[:, :1], ratio / ratio[:, :1]
    return dict(
        zip(
            UNITS,
            np.broadcast_arrays(temperature, pressure, steam, water, porosity, clay, *rock, *changes),
            strict=True,
        )
    )


def extremes(template: Template) -> tuple[float, float]:
    """The paper's largest density change and A: their means over the rocks at the last step."""
    return float(template["DRHO"][:, -1].mean()), float(template["A"][:, -1].mean())
