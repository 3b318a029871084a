"""Elastic moduli of granular rock and of mixtures, in pascals. Moduli may be complex."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.signal.axes import Array


class Moduli(NamedTuple):
    bulk: Array
    shear: Array


def hill(share: Array, first: float, second: float) -> Array:
    """The mean of the Voigt and Reuss averages, with `share` of the second."""
    voigt_average = (1 - share) * first + share * second
    reuss_average = 1 / ((1 - share) / first + share / second)
    return (voigt_average + reuss_average) / 2


def reuss(share: Array, soft: Array, stiff: Array) -> Array:
    """1 / M = share / soft + (1 - share) / stiff, in a form that allows a soft modulus of zero."""
    return soft * stiff / (share * stiff + (1 - share) * soft)


def brie(liquid: Array, gas: Array, gas_saturation: Array, exponent: float) -> Array:
    """Brie's law for gas in liquid: K = (K_liquid - K_gas) (1 - S_gas)^e + K_gas. An exponent of 1 is Voigt's mean."""
    liquid_saturation = np.maximum(1 - gas_saturation, 0)
    return (liquid - gas) * liquid_saturation**exponent + gas


def hashin_shtrikman_lower(share: Array, soft: tuple[Array, Array], stiff: tuple[Array, Array]) -> Moduli:
    """The lower bounds on bulk and shear modulus, for `share` of the soft phase. Each phase is (bulk, shear)."""
    soft_bulk, soft_shear = soft
    stiff_bulk, stiff_shear = stiff
    # Each bound is Reuss(M + z) - z, where the soft phase sets z.
    bulk_z = 4 * soft_shear / 3
    shear_z = soft_shear / 6 * (9 * soft_bulk + 8 * soft_shear) / (soft_bulk + 2 * soft_shear)
    return Moduli(
        bulk=reuss(share, soft_bulk + bulk_z, stiff_bulk + bulk_z) - bulk_z,
        shear=reuss(share, soft_shear + shear_z, stiff_shear + shear_z) - shear_z,
    )


def soft_sand(
    mineral: tuple[Array, Array],
    porosity: Array,
    pressure: ArrayLike,
    critical: float,
    contacts: float,
    friction: float,
) -> Moduli:
    """The dry frame under an effective `pressure` (Dvorkin and Nur 1996).

    `friction` is the share of grain contacts that do not slip.
    """
    bulk, shear = mineral
    poisson = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)
    # Hertz-Mindlin moduli of a pack of spheres at the critical porosity.
    bulk_cubed = contacts**2 * (1 - critical) ** 2 * shear**2 * pressure / (18 * np.pi**2 * (1 - poisson) ** 2)
    pack_bulk = bulk_cubed ** (1 / 3)
    shear_to_bulk = 3 * (2 + 3 * friction - poisson * (1 + 3 * friction)) / (5 * (2 - poisson))
    pack = Moduli(bulk=pack_bulk, shear=shear_to_bulk * pack_bulk)
    # Smaller grains fill the pack's pores: the softest way from the pack to the mineral.
    return hashin_shtrikman_lower(porosity / critical, soft=pack, stiff=mineral)


def ciz_shapiro(dry: Array, mineral: Array, fill: Array, porosity: Array) -> Array:
    """A bulk or shear modulus with a solid in the pores (Ciz and Shapiro 2007); for a fluid it is Gassmann's."""
    # 1/M = 1/M_dry - c^2 / (porosity (1/M_fill - 1/M_mineral) + c), where c = 1/M_dry - 1/M_mineral.
    # The fraction is multiplied through by M_fill, which may be zero.
    pore_compliance = 1 / dry - 1 / mineral
    stiffening = pore_compliance**2 * fill / (porosity * (1 - fill / mineral) + pore_compliance * fill)
    return 1 / (1 / dry - stiffening)
