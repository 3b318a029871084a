"""Bitumen, water and steam. Temperatures are in degrees Celsius and pressures in pascals."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import import_extra
from qscatter.signal.axes import Array

_KELVIN = 273.15


def bitumen_viscosity(temperature: ArrayLike, pressure: ArrayLike) -> Array:
    """In mPa s, for Athabasca bitumen, by the fit attributed to Mehrotra and Svrcek (1986)."""
    return np.exp(
        np.exp(22.8515 - 3.5784 * np.log(np.add(temperature, _KELVIN)) + 0.00511938e-6 * np.asarray(pressure))
    )


def dead_oil(temperature: Array, pressure: Array, density: float) -> tuple[Array, Array]:
    """Density and relaxed bulk modulus of an oil of this surface density, in kg/m3 (Batzle and Wang 1992)."""
    surface, mpa = density / 1000, pressure / 1e6
    pressed = surface + (0.00277 * mpa - 1.71e-7 * mpa**3) * (surface - 1.15) ** 2 + 3.49e-4 * mpa
    heated = 1000 * pressed / (0.972 + 3.81e-4 * (temperature + 17.78) ** 1.175)
    speed = 2096 * np.sqrt(surface / (2.6 - surface)) - 3.7 * temperature + 4.64 * mpa
    speed = speed + 0.0115 * (4.12 * np.sqrt(1.08 / surface - 1) - 1) * temperature * mpa
    return heated, heated * speed**2


def cole_cole(glassy: float, product: Array, breadth: float) -> Array:
    """The complex shear modulus at `product`, the angular frequency times the relaxation time."""
    return glassy / (1 + (1j * product) ** -breadth)


@cache
def _saturation_tables() -> dict[str, Array]:
    """Along the boiling curve: pressure, and density and bulk modulus of the liquid and of the vapour."""
    library: Any = import_extra("CoolProp.CoolProp", "steam")
    celsius = np.linspace(0.02, 350, 351)
    tables = {"T": celsius, "P": library.PropsSI("P", "T", celsius + _KELVIN, "Q", 0, "Water")}
    for name, quality in (("water", 0), ("steam", 1)):
        density, speed = (library.PropsSI(key, "T", celsius + _KELVIN, "Q", quality, "Water") for key in "DA")
        tables |= {f"{name} density": density, f"{name} modulus": density * speed**2}
    density, speed = (library.PropsSI(key, "T", celsius + _KELVIN, "P", tables["P"] + 5e6, "Water") for key in "DA")
    return tables | {"pressed density": density, "pressed modulus": density * speed**2}


def boiling_point(pressure: ArrayLike) -> Array:
    tables = _saturation_tables()
    return np.asarray(np.interp(np.log(pressure), np.log(tables["P"]), tables["T"]))


def water(temperature: Array, pressure: Array) -> tuple[Array, Array]:
    """Density and bulk modulus of the liquid, linear in the pressure above that at which it boils."""
    tables = _saturation_tables()
    excess = np.maximum(pressure - np.interp(temperature, tables["T"], tables["P"]), 0) / 5e6
    density, modulus = (
        np.interp(temperature, tables["T"], tables[f"water {key}"]) * (1 - excess)
        + np.interp(temperature, tables["T"], tables[f"pressed {key}"]) * excess
        for key in ("density", "modulus")
    )
    return density, modulus


def steam(pressure: Array) -> tuple[Array, Array]:
    """Density and bulk modulus of saturated steam."""
    tables = _saturation_tables()
    density, modulus = (np.interp(pressure, tables["P"], tables[f"steam {key}"]) for key in ("density", "modulus"))
    return np.asarray(density), np.asarray(modulus)
