"""Oil sand under steam: a soft frame, a viscoelastic oil, and solid substitution."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.rocks import fluids
from qscatter.rocks.moduli import ciz_shapiro, hashin_shtrikman_lower, hill, reuss, soft_sand
from qscatter.signal.axes import Array

_BULK, _SHEAR, _DENSITY = (36.6e9, 21e9), (45e9, 7e9), (2650.0, 2580.0)  # of quartz and of clay


@dataclass(frozen=True)
class RockModel:
    """The reservoir and its calibration; the fields are the parameters of `sfsteamrock`, in the same units."""

    confining: float = 5.5  # MPa
    initialpressure: float = 1.0
    injection: float = 3.0
    initialtemperature: float = 10.0
    water: float = 0.15
    residual: float = 0.2
    oildensity: float = 1010.0
    frequency: float = 60.0
    critical: float = 0.4
    contacts: float = 14.0
    friction: float = 0.1
    glassy: float = 0.35  # GPa
    breadth: float = 0.5
    confinement: float = 3e5
    coating: float = 1.0
    patchiness: float = 1.5
    backgroundq: float = 100.0
    steamloss: float = 0.03


class RockState(NamedTuple):
    vp: Array
    vs: Array
    density: Array
    qp: Array
    qs: Array
    viscosity: Array  # of the oil, in mPa s


def _check(
    model: RockModel, temperature: Array, pressure: Array, porosity: Array, clay: Array, steam: Array, water: Array
) -> None:
    limits = {
        "temperature (C)": (temperature, 0, 350),
        "pore pressure (MPa), which must stay under confining=,": (pressure, 0.01, min(model.confining - 0.01, 16)),
        "porosity, which must stay under critical=,": (porosity, 1e-3, model.critical),
        "clay fraction": (clay, 0, 1),
        "steam saturation": (steam, 0, 1),
        "water saturation": (water, 0, 1),
        "steam and water saturation together": (steam + water, 0, 1),
    }
    for name, (values, low, high) in limits.items():
        if len(outside := values[(values < low - 1e-6) | (values > high + 1e-6)]):
            raise QscatterError(f"the {name} is {outside[0]:g}, outside the model's range of {low:g} to {high:g}")
    beyond = temperature - fluids.boiling_point(pressure * 1e6)
    if count := np.count_nonzero((beyond > 2) & (water > 0)):
        warn(f"{count} samples are hotter than water boils at their pressure; their water is taken to be liquid")
    if count := np.count_nonzero((beyond < -15) & (steam > 0.01)):
        warn(f"{count} samples hold steam over 15 C below its boiling point; it is taken to be saturated")
    if count := np.count_nonzero(temperature > 300):
        warn(f"{count} samples are over 300 C, far beyond the data behind the oil's formulas")


@np.errstate(invalid="ignore")
def steam_rock(
    temperature: ArrayLike,
    pressure: ArrayLike | None = None,
    porosity: ArrayLike = 0.33,
    clay: ArrayLike = 0.05,
    steam: ArrayLike = 0.0,
    water: ArrayLike | None = None,
    model: RockModel = RockModel(),
) -> RockState:
    """`(vp, vs, density, qp, qs, viscosity)` in m/s, kg/m3 and mPa s, at `temperature` (C) and pore `pressure` (MPa).

    `clay` is a fraction of the solid, and `steam` and `water` of the pores; oil fills the rest. Pressure and water are
    by default the model's initial ones. The arguments broadcast together, and NaN gives NaN.
    """
    given = temperature, model.initialpressure if pressure is None else pressure, porosity, clay, steam
    heat, pore, pores, shale, vapour = np.broadcast_arrays(*(np.asarray(values, float) for values in given))
    brine = np.minimum(model.water, 1 - vapour) if water is None else np.asarray(water, float) + 0 * heat
    _check(model, heat, pore, pores, shale, vapour, brine)
    oil, pascals = (1 - vapour - brine).clip(0), pore * 1e6
    mineral = hill(shale, *_BULK), hill(shale, *_SHEAR)
    dry = soft_sand(mineral, pores, model.confining * 1e6 - pascals, model.critical, model.contacts, model.friction)
    viscosity = fluids.bitumen_viscosity(heat, pascals)
    relaxation = model.confinement * viscosity * 1e-3 / (model.glassy * 1e9)
    oil_shear = fluids.cole_cole(model.glassy * 1e9, 2 * np.pi * model.frequency * relaxation, model.breadth)
    oil_density, oil_bulk = fluids.dead_oil(heat, pascals, model.oildensity)
    (water_density, water_bulk), (steam_density, steam_bulk) = fluids.water(heat, pascals), fluids.steam(pascals)
    # The oil's bulk modulus relaxes with its shear modulus. Steam mixes in by Brie's law.
    liquid = reuss(oil / (oil + brine + 1e-12), oil_bulk + 5 / 3 * oil_shear, water_bulk)
    fill = (liquid - steam_bulk) * (1 - vapour).clip(0) ** model.patchiness + steam_bulk, oil * oil_shear + 1e-3
    # Solid substitution alone falls under the lower bound. This term, nil for a fluid, lifts it to where it belongs.
    bounds = hashin_shtrikman_lower(pores, fill, mineral)
    bulk, shear = (
        ciz_shapiro(dry[k], mineral[k], fill[k], pores)
        + model.coating * (bounds[k] - reuss(pores, fill[k], mineral[k]))
        for k in (0, 1)
    )
    density = (1 - pores) * (_DENSITY[0] + shale * (_DENSITY[1] - _DENSITY[0]))
    density = density + pores * (oil * oil_density + brine * water_density + vapour * steam_density)
    moduli = bulk + 4 * shear / 3, shear
    vp, vs = (1 / np.sqrt(density / modulus).real for modulus in moduli)
    qp, qs = (modulus.imag / modulus.real + 1 / model.backgroundq for modulus in moduli)
    return RockState(vp, vs, density, 1 / (qp + 4 * model.steamloss * vapour * (1 - vapour)), 1 / qs, viscosity)
