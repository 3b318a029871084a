"""The rock-physics template: every rock taken through pressure, then temperature, then saturation."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.rocks.fluids import MPA, boiling_point
from qscatter.rocks.heavy_oil import RockModel, steam_rock
from qscatter.signal.axes import Array

Template = dict[str, Array]  # each curve is (rock, step)
UNITS = {
    "T": "C",
    "P": "MPa",
    "STEAM": "v/v",
    "WATER": "v/v",
    "PHI": "v/v",
    "CLAY": "v/v",
    "VP": "m/s",
    "VS": "m/s",
    "RHO": "kg/m3",
    "QP": "",
    "QS": "",
    "VISCOSITY": "mPa s",
    "DIP": "kg/m2/s",
    "DRHO": "kg/m3",
    "A": "",
}
SAND = (0.30, 0.33, 0.36)  # porosities of clean sand
IHS = (0.24, 0.27, 0.30)  # porosities of inclined heterolithic strata
CLAYS = (0.05, 0.3)  # clay fractions of sand and of IHS

# The step at which each stage ends and the next starts.
_PRESSURED_STEP = 4
_HEATED_STEP = 44
_SWEPT_STEP = 54


class Extremes(NamedTuple):
    """The paper's largest changes."""

    drhomax: float  # kg/m3
    amax: float  # Vp/Vs over its first value


class Lithology(NamedTuple):
    porosity: float
    clay: float


def steam_template(
    model: RockModel = RockModel(),  # noqa: B008
    sand: Sequence[float] = SAND,
    ihs: Sequence[float] = IHS,
    clays: Sequence[float] = CLAYS,
    displacing: str = "steam",
    hottest: float | None = None,
) -> Template:
    """Take each rock to the injection pressure, heat it, and then replace its oil.

    Parameters
    ----------
    model : RockModel, default RockModel()
        The reservoir and its calibration.
    sand : sequence of floats, no unit, default (0.3, 0.33, 0.36)
        The porosities of the clean sands.
    ihs : sequence of floats, no unit, default (0.24, 0.27, 0.3)
        The porosities of the inclined heterolithic strata (IHS).
    clays : pair of floats, no unit, default (0.05, 0.3)
        Clay's fraction of the solid in sand, and in IHS.
    displacing : "steam" or "water", default "steam"
        What replaces the oil.
    hottest : float, C, default None
        The temperature at which it does so. None takes the boiling point at the injection pressure.

    Returns
    -------
    dict of arrays (rock, step)
        The conditions T (C), P (MPa), STEAM, WATER, PHI and CLAY; the properties VP, VS (m/s), RHO (kg/m3), QP, QS and
        VISCOSITY (mPa s); the changes since the first step of P impedance, DIP (kg/m2/s), and of density, DRHO (kg/m3);
        and A, which is Vp/Vs over its first value. The sands come first.
    """
    if displacing not in ("steam", "water") or model.water + model.residual >= 1:
        raise QscatterError(
            "steam or water must displace the oil, and water= and residual= must leave some to displace"
        )
    if hottest is None:
        hottest = float(boiling_point(model.injection * MPA))

    # The conditions are shaped (step,). Each changes linearly through its own stage, and is constant outside it.
    steps = np.arange(_SWEPT_STEP + 1)
    movable_oil = 1 - model.water - model.residual
    pressure = np.interp(steps, [0, _PRESSURED_STEP], [model.initialpressure, model.injection])
    temperature = np.interp(steps, [_PRESSURED_STEP, _HEATED_STEP], [model.initialtemperature, hottest])
    displaced_oil = np.interp(steps, [_HEATED_STEP, _SWEPT_STEP], [0, movable_oil])
    steam = np.zeros(len(steps))
    water = np.full(len(steps), float(model.water))
    if displacing == "steam":
        steam += displaced_oil
    else:
        water += displaced_oil

    # The rocks are shaped (rock, 1).
    porosity = np.r_[sand, ihs][:, None]
    clay = np.repeat(clays, [len(sand), len(ihs)])[:, None]

    rock = steam_rock(temperature, pressure, porosity=porosity, clay=clay, steam=steam, water=water, model=model)
    curves = {
        "T": temperature,
        "P": pressure,
        "STEAM": steam,
        "WATER": water,
        "PHI": porosity,
        "CLAY": clay,
        "VP": rock.vp,
        "VS": rock.vs,
        "RHO": rock.density,
        "QP": rock.qp,
        "QS": rock.qs,
        "VISCOSITY": rock.viscosity,
    }
    return with_changes(dict(zip(curves, np.broadcast_arrays(*curves.values()), strict=True)))


def with_changes(template: Template) -> Template:
    """The template with DIP, DRHO and A worked out from its velocities and density."""
    density = template["RHO"]
    impedance = template["VP"] * density
    velocity_ratio = template["VP"] / template["VS"]
    return template | {
        "DIP": impedance - impedance[:, :1],
        "DRHO": density - density[:, :1],
        "A": velocity_ratio / velocity_ratio[:, :1],
    }


def cleanest_curves(template: Template) -> Template:
    """Each curve's mean over the rocks with the least clay, shaped (step,)."""
    clay = template["CLAY"][:, 0]
    return {name: curves[clay == clay.min()].mean(axis=0) for name, curves in template.items()}


def extremes(template: Template) -> Extremes:
    """The paper's largest density change and A: their means over the rocks at the last step."""
    return Extremes(drhomax=float(template["DRHO"][:, -1].mean()), amax=float(template["A"][:, -1].mean()))


def cleanest_rock(template: Template) -> Lithology:
    """The least clay fraction in the template, and the mean porosity of the rocks that have it."""
    clay = template["CLAY"].min()
    porosity = template["PHI"][template["CLAY"] == clay].mean()
    return Lithology(porosity=float(porosity), clay=float(clay))
