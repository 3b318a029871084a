"""Oil sand under steam: a soft frame, a viscoelastic oil, and solid substitution."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.rocks import fluids
from qscatter.rocks.fluids import MPA
from qscatter.rocks.moduli import Moduli, brie, ciz_shapiro, hashin_shtrikman_lower, hill, reuss, soft_sand
from qscatter.signal.axes import Array

_GPA = 1e9  # Pa
_MILLIPASCAL_SECOND = 1e-3  # Pa s


class _Mineral(NamedTuple):
    bulk: float  # Pa
    shear: float  # Pa
    density: float  # kg/m3


# The customary values of rock physics.
_QUARTZ = _Mineral(bulk=36.6e9, shear=45e9, density=2650.0)
_CLAY = _Mineral(bulk=21e9, shear=7e9, density=2580.0)

# These two keep divisions finite in pores that hold no oil, or no liquid.
_LEAST_FILL_SHEAR = 1e-3  # Pa
_LEAST_LIQUID = 1e-12  # of the pores

_HOTTEST = 350.0  # C, where the steam tables end
_HIGHEST_PRESSURE = 16.0  # MPa, just under the boiling pressure there
_LEAST_PRESSURE = 0.01  # MPa, of both the pore and the effective pressure
_LEAST_POROSITY = 1e-3
_RANGE_SLACK = 1e-6  # allows for inputs that were rounded to 32 bits

# Conditions beyond these get a warning.
_MOST_SUPERHEAT = 2.0  # C above boiling, for water
_MOST_SUBCOOL = 15.0  # C below boiling, for steam
_TRACE_OF_STEAM = 0.01  # of the pores
_HOTTEST_OIL = 300.0  # C
_HIGHEST_FREQUENCY = 1000.0  # Hz


@dataclass(frozen=True)
class RockModel:
    """The reservoir and its calibration; the fields are the parameters of `sfsteamrock`, in the same units.

    Those from `glassy` on are a calibration to the behaviour that the papers describe, and not published values.

    Parameters
    ----------
    confining : float, MPa, default 5.5
        The overburden pressure.
    initialpressure : float, MPa, default 1.0
        The pore pressure before steam.
    injection : float, MPa, default 3.0
        The injection pressure.
    initialtemperature : float, C, default 10.0
        The temperature before steam.
    water : float, no unit, default 0.15
        The water saturation before steam.
    residual : float, no unit, default 0.2
        The oil saturation that is left in the end.
    oildensity : float, kg/m3, default 1010.0
        The oil's density at the surface.
    frequency : float, Hz, default 60.0
        The seismic frequency.
    critical : float, no unit, default 0.4
        The critical porosity.
    contacts : float, no unit, default 14.0
        The number of contacts of a grain.
    friction : float, no unit, default 0.1
        The share of the contacts that do not slip.
    glassy : float, GPa, default 0.35
        The cold oil's shear modulus at high frequency.
    breadth : float, no unit, default 0.5
        The Cole-Cole exponent: 1 is a Maxwell oil, and less is broader.
    confinement : float, no unit, default 300000.0
        The factor on the oil's relaxation time in pores.
    coating : float, no unit, default 1.0
        The weight of the term that keeps the moduli above their lower bound.
    patchiness : float, no unit, default 1.5
        Brie's exponent for steam in liquid: 1 is patchy, and 40 uniform.
    backgroundq : float, no unit, default 100.0
        Q apart from the oil and the steam.
    steamloss : float, no unit, default 0.03
        The 1/Q of P waves that is added at a steam saturation of one half.
    shearcoating : float, no unit, default 0.5
        The share of `coating` that acts on the shear modulus. It sets the cold Vs.
    viscositylevel : float, no unit, default 22.8515
        A in the oil's ln ln(viscosity / mPa s) = A - B ln(T / K). `fit_rock` finds it from measurements.
    viscosityslope : float, no unit, default 3.5784
        B in the same.
    """

    confining: float = 5.5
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
    glassy: float = 0.35
    breadth: float = 0.5
    confinement: float = 3e5
    coating: float = 1.0
    patchiness: float = 1.5
    backgroundq: float = 100.0
    steamloss: float = 0.03
    shearcoating: float = 0.5
    viscositylevel: float = fluids.VISCOSITY_LEVEL
    viscosityslope: float = fluids.VISCOSITY_SLOPE


class RockState(NamedTuple):
    """The rock's seismic properties at the model's frequency.

    Parameters
    ----------
    vp : array, m/s
        The phase velocity of P waves.
    vs : array, m/s
        The phase velocity of S waves.
    density : array, kg/m3
        The bulk density.
    qp : array, no unit
        Q of P waves.
    qs : array, no unit
        Q of S waves.
    viscosity : array, mPa s
        The oil's viscosity.
    """

    vp: Array
    vs: Array
    density: Array
    qp: Array
    qs: Array
    viscosity: Array


class _Pores(NamedTuple):
    """The conditions in the pores. Oil fills what steam and water leave."""

    temperature: Array  # C
    pressure: Array  # MPa
    steam_saturation: Array
    water_saturation: Array


class _PoreFill(NamedTuple):
    """Oil, water and steam as one viscoelastic solid."""

    moduli: Moduli  # Pa, complex
    density: Array  # kg/m3
    oil_viscosity: Array  # mPa s


def _require_within(name: str, values: Array, low: float, high: float) -> None:
    outside = values[(values < low - _RANGE_SLACK) | (values > high + _RANGE_SLACK)]
    if len(outside):
        raise QscatterError(f"the {name} is {outside[0]:g}, outside the model's range of {low:g} to {high:g}")


def _check_ranges(model: RockModel, pores: _Pores, porosity: Array, clay: Array) -> None:
    most_pressure = min(model.confining - _LEAST_PRESSURE, _HIGHEST_PRESSURE)
    _require_within("temperature (C)", pores.temperature, 0, _HOTTEST)
    _require_within(
        "pore pressure (MPa), which must stay under confining=,", pores.pressure, _LEAST_PRESSURE, most_pressure
    )
    _require_within("porosity, which must stay under critical=,", porosity, _LEAST_POROSITY, model.critical)
    _require_within("clay fraction", clay, 0, 1)
    _require_within("steam saturation", pores.steam_saturation, 0, 1)
    _require_within("water saturation", pores.water_saturation, 0, 1)
    _require_within("steam and water saturation together", pores.steam_saturation + pores.water_saturation, 0, 1)


def _warn_of_unlikely_states(pores: _Pores) -> None:
    superheat = pores.temperature - fluids.boiling_point(pores.pressure * MPA)
    if count := np.count_nonzero((superheat > _MOST_SUPERHEAT) & (pores.water_saturation > 0)):
        warn(f"{count} samples are hotter than water boils at their pressure; their water is taken to be liquid")
    if count := np.count_nonzero((superheat < -_MOST_SUBCOOL) & (pores.steam_saturation > _TRACE_OF_STEAM)):
        warn(
            f"{count} samples hold steam over {_MOST_SUBCOOL:g} C below its boiling point; it is taken to be saturated"
        )
    if count := np.count_nonzero(pores.temperature > _HOTTEST_OIL):
        warn(f"{count} samples are over {_HOTTEST_OIL:g} C, far beyond the data behind the oil's formulas")


def _warn_of_frequency(model: RockModel) -> None:
    if model.frequency > _HIGHEST_FREQUENCY:
        warn(
            f"frequency={model.frequency:g} Hz is far above the seismic band: "
            "the oil's relaxation is not calibrated for sonic logs or ultrasonic cores"
        )


def oil_viscosity(temperature: ArrayLike, pressure: ArrayLike, model: RockModel) -> Array:
    """Of the model's oil, in mPa s, at a temperature in C and a pressure in MPa."""
    pascals = np.multiply(pressure, MPA)
    return fluids.bitumen_viscosity(temperature, pascals, level=model.viscositylevel, slope=model.viscosityslope)


def _oil_shear_modulus(viscosity: Array, model: RockModel) -> Array:
    """Complex, in Pa, for a viscosity in mPa s."""
    glassy = model.glassy * _GPA
    # Maxwell's relaxation time is viscosity / G_glassy. Narrow pores lengthen it by the factor `confinement`.
    relaxation_time = model.confinement * viscosity * _MILLIPASCAL_SECOND / glassy
    angular_frequency = 2 * np.pi * model.frequency
    return fluids.cole_cole(glassy, angular_frequency * relaxation_time, model.breadth)


def _pore_fill(pores: _Pores, model: RockModel) -> _PoreFill:
    pascals = pores.pressure * MPA
    oil = fluids.dead_oil(pores.temperature, pascals, model.oildensity)
    water = fluids.water(pores.temperature, pascals)
    steam = fluids.steam(pascals)
    oil_saturation = np.maximum(1 - pores.steam_saturation - pores.water_saturation, 0)

    # The oil's bulk modulus relaxes with its shear modulus: K = K_relaxed + 5/3 G.
    viscosity = oil_viscosity(pores.temperature, pores.pressure, model)
    oil_shear = _oil_shear_modulus(viscosity, model)
    oil_bulk = oil.bulk + 5 / 3 * oil_shear

    # Oil and water share one pressure, so they mix by Reuss's average. Steam lies in patches, and mixes by Brie's law.
    oil_in_liquid = oil_saturation / (oil_saturation + pores.water_saturation + _LEAST_LIQUID)
    liquid_bulk = reuss(oil_in_liquid, oil_bulk, water.bulk)
    bulk = brie(liquid_bulk, steam.bulk, pores.steam_saturation, exponent=model.patchiness)
    shear = oil_saturation * oil_shear + _LEAST_FILL_SHEAR

    liquid_mass = oil_saturation * oil.density + pores.water_saturation * water.density
    density = liquid_mass + pores.steam_saturation * steam.density
    return _PoreFill(moduli=Moduli(bulk, shear), density=density, oil_viscosity=viscosity)


def _filled_moduli(dry: Moduli, mineral: Moduli, fill: Moduli, porosity: Array, model: RockModel) -> Moduli:
    # Solid substitution alone falls under the Hashin-Shtrikman lower bound. The gap between that bound and Reuss's,
    # which is nil for a fluid, lifts it. The whole gap in shear would put the cold Vs 13% above oil-sand logs.
    bound = hashin_shtrikman_lower(porosity, soft=fill, stiff=mineral)
    bulk_gap = bound.bulk - reuss(porosity, fill.bulk, mineral.bulk)
    shear_gap = bound.shear - reuss(porosity, fill.shear, mineral.shear)
    return Moduli(
        bulk=ciz_shapiro(dry.bulk, mineral.bulk, fill.bulk, porosity) + model.coating * bulk_gap,
        shear=ciz_shapiro(dry.shear, mineral.shear, fill.shear, porosity)
        + model.coating * model.shearcoating * shear_gap,
    )


def _phase_velocity(modulus: Array, density: Array) -> Array:
    complex_slowness = np.sqrt(density / modulus)
    return 1 / complex_slowness.real


def _inverse_q(modulus: Array) -> Array:
    return modulus.imag / modulus.real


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
    """Velocities, density and Q of an oil sand. The arguments broadcast together, and NaN gives NaN.

    Parameters
    ----------
    temperature : array, C
        From 0 to 350.
    pressure : array, MPa, default None
        The pore pressure. None takes the model's initial one.
    porosity : array, no unit, default 0.33
        At most the model's critical porosity.
    clay : array, no unit, default 0.05
        Clay's fraction of the solid; the rest is quartz.
    steam : array, no unit, default 0.0
        Steam's fraction of the pores.
    water : array, no unit, default None
        Water's fraction of the pores; oil fills the rest. None takes the model's, or what steam leaves if that is less.
    model : RockModel, default RockModel()
        The reservoir and its calibration.

    Returns
    -------
    RockState
        `(vp, vs, density, qp, qs, viscosity)`, in m/s, kg/m3 and mPa s.
    """
    if pressure is None:
        pressure = model.initialpressure
    given = [np.asarray(values, float) for values in (temperature, pressure, porosity, clay, steam)]
    temperature, pressure, porosity, clay, steam = np.broadcast_arrays(*given)
    if water is None:
        water = np.minimum(model.water, 1 - steam)
    else:
        # Where there is no temperature, the saturation may be a placeholder, and is not checked.
        water = np.where(np.isnan(temperature), np.nan, np.asarray(water, float))
    pores = _Pores(temperature, pressure, steam_saturation=steam, water_saturation=water)
    _check_ranges(model, pores, porosity, clay)
    _warn_of_unlikely_states(pores)
    _warn_of_frequency(model)

    mineral = Moduli(bulk=hill(clay, _QUARTZ.bulk, _CLAY.bulk), shear=hill(clay, _QUARTZ.shear, _CLAY.shear))
    effective_pressure = (model.confining - pressure) * MPA
    dry = soft_sand(mineral, porosity, effective_pressure, model.critical, model.contacts, model.friction)
    fill = _pore_fill(pores, model)
    rock = _filled_moduli(dry, mineral, fill.moduli, porosity, model)
    p_modulus = rock.bulk + 4 * rock.shear / 3

    grain_density = (1 - clay) * _QUARTZ.density + clay * _CLAY.density
    density = (1 - porosity) * grain_density + porosity * fill.density

    # Losses add as 1/Q. Flow between patches of steam and liquid takes from P waves alone, and most at half steam.
    background_loss = 1 / model.backgroundq
    steam_loss = 4 * model.steamloss * steam * (1 - steam)
    return RockState(
        vp=_phase_velocity(p_modulus, density),
        vs=_phase_velocity(rock.shear, density),
        density=density,
        qp=1 / (_inverse_q(p_modulus) + background_loss + steam_loss),
        qs=1 / (_inverse_q(rock.shear) + background_loss),
        viscosity=fill.oil_viscosity,
    )
