"""Bitumen, water and steam. Temperatures are in degrees Celsius and pressures in pascals."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import import_extra
from qscatter.signal.axes import Array

KELVIN = 273.15  # K at 0 C
MPA = 1e6  # Pa

_TABLE_TEMPERATURES = np.linspace(0.02, 350, 351)  # C, from just above water's triple point
_TABLE_OVERPRESSURE = 5 * MPA  # above the boiling pressure, at which the liquid is tabulated a second time

# Athabasca bitumen's viscosity, by the fit attributed to Mehrotra and Svrcek (1986):
# ln ln(viscosity / mPa s) = level - slope ln(T / K) + thickening P.
VISCOSITY_LEVEL = 22.8515
VISCOSITY_SLOPE = 3.5784
_THICKENING = 0.00511938  # per MPa

# Bitumen's density follows the measurements of Nourozieh and others (2015), from 23 to 190 C and up to 10 MPa.
_SURFACE_TEMPERATURE = 15.6  # C, at which an oil's density is quoted
_EXPANSION = 600.0  # (kg/m3)^2 per C: the thermal expansivity times the square of the surface density
_COMPRESSIBILITY = 6.5e-4  # per MPa


class Fluid(NamedTuple):
    density: Array  # kg/m3
    bulk: Array  # Pa, adiabatic


class _BoilingCurve(NamedTuple):
    """Water's properties at each of the table's temperatures."""

    pressure: Array  # Pa, at which it boils
    liquid: Fluid
    vapour: Fluid
    compressed_liquid: Fluid


def bitumen_viscosity(
    temperature: ArrayLike, pressure: ArrayLike, level: float = VISCOSITY_LEVEL, slope: float = VISCOSITY_SLOPE
) -> Array:
    """In mPa s. The default `level` and `slope` are those of Athabasca bitumen."""
    kelvin = np.add(temperature, KELVIN)
    megapascals = np.divide(pressure, MPA)
    log_log_viscosity = level - slope * np.log(kelvin) + _THICKENING * megapascals
    return np.exp(np.exp(log_log_viscosity))


def dead_oil(temperature: Array, pressure: Array, density: float) -> Fluid:
    """An oil of this surface density, in kg/m3, with its relaxed bulk modulus."""
    megapascals = pressure / MPA

    # Density falls linearly with temperature. Batzle and Wang's formula for it expands bitumen 45% too fast.
    expansivity = _EXPANSION / density**2
    warming = temperature - _SURFACE_TEMPERATURE
    in_situ_density = density * (1 - expansivity * warming) * (1 + _COMPRESSIBILITY * megapascals)

    # The velocity is Batzle and Wang's (1992), whose coefficients are for g/cm3, MPa, degrees Celsius and m/s.
    surface = density / 1000
    # V = V0 - 3.7 T + 4.64 P + c T P, where V0 and c depend on the surface density alone.
    reference_velocity = 2096 * np.sqrt(surface / (2.6 - surface))
    coupling = 0.0115 * (4.12 * np.sqrt(1.08 / surface - 1) - 1)
    velocity = reference_velocity - 3.7 * temperature + 4.64 * megapascals + coupling * temperature * megapascals
    return Fluid(density=in_situ_density, bulk=in_situ_density * velocity**2)


def cole_cole(glassy: float, product: Array, breadth: float) -> Array:
    """The complex shear modulus G = G_glassy / (1 + (i omega tau)^-breadth), where `product` is omega tau."""
    return glassy / (1 + (1j * product) ** -breadth)


@cache
def _boiling_curve() -> _BoilingCurve:
    coolprop: Any = import_extra("CoolProp.CoolProp", "steam")
    kelvin = _TABLE_TEMPERATURES + KELVIN

    def look_up(quantity: str, given: str, value: ArrayLike) -> Array:
        return coolprop.PropsSI(quantity, "T", kelvin, given, value, "Water")

    def fluid(given: str, value: ArrayLike) -> Fluid:
        density = look_up("Dmass", given, value)
        velocity = look_up("speed_of_sound", given, value)
        return Fluid(density=density, bulk=density * velocity**2)

    # CoolProp's Q is the vapour's share of the mass.
    pressure = look_up("P", "Q", 0)
    return _BoilingCurve(
        pressure=pressure,
        liquid=fluid("Q", 0),
        vapour=fluid("Q", 1),
        compressed_liquid=fluid("P", pressure + _TABLE_OVERPRESSURE),
    )


def boiling_point(pressure: ArrayLike) -> Array:
    """In C. It is interpolated in the logarithm of pressure, where it is nearly linear."""
    return np.asarray(np.interp(np.log(pressure), np.log(_boiling_curve().pressure), _TABLE_TEMPERATURES))


def water(temperature: Array, pressure: Array) -> Fluid:
    """The liquid, linear in the pressure above that at which it boils."""
    curve = _boiling_curve()
    boiling_pressure = np.interp(temperature, _TABLE_TEMPERATURES, curve.pressure)
    compression = np.maximum(pressure - boiling_pressure, 0) / _TABLE_OVERPRESSURE

    def between(boiling: Array, compressed: Array) -> Array:
        at_boiling = np.interp(temperature, _TABLE_TEMPERATURES, boiling)
        at_overpressure = np.interp(temperature, _TABLE_TEMPERATURES, compressed)
        return at_boiling * (1 - compression) + at_overpressure * compression

    return Fluid(
        density=between(curve.liquid.density, curve.compressed_liquid.density),
        bulk=between(curve.liquid.bulk, curve.compressed_liquid.bulk),
    )


def steam(pressure: Array) -> Fluid:
    """Saturated steam."""
    curve = _boiling_curve()
    return Fluid(
        density=np.asarray(np.interp(pressure, curve.pressure, curve.vapour.density)),
        bulk=np.asarray(np.interp(pressure, curve.pressure, curve.vapour.bulk)),
    )
