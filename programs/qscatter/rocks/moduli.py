"""Elastic moduli of granular rock and of mixtures, in pascals. Moduli may be complex."""

import numpy as np
from numpy.typing import ArrayLike

from qscatter.signal.axes import Array


def hill(share: Array, first: float, second: float) -> Array:
    """The mean of the Voigt and Reuss averages, with `share` of the second."""
    return ((1 - share) * first + share * second + 1 / ((1 - share) / first + share / second)) / 2


def reuss(share: Array, soft: Array, stiff: Array) -> Array:
    return soft * stiff / (share * stiff + (1 - share) * soft)


def hashin_shtrikman_lower(share: Array, soft: tuple[Array, Array], stiff: tuple[Array, Array]) -> tuple[Array, Array]:
    """The lower bounds on bulk and shear modulus, for `share` of the soft phase. Each phase is (bulk, shear)."""
    bulk, shear = soft
    first, second = 4 * shear / 3, shear / 6 * (9 * bulk + 8 * shear) / (bulk + 2 * shear)
    return reuss(share, bulk + first, stiff[0] + first) - first, reuss(
        share, shear + second, stiff[1] + second
    ) - second


def soft_sand(
    mineral: tuple[Array, Array],
    porosity: Array,
    pressure: ArrayLike,
    critical: float,
    contacts: float,
    friction: float,
) -> tuple[Array, Array]:
    """Dry bulk and shear modulus (Dvorkin and Nur 1996). `friction` is the share of grain contacts that do not slip."""
    bulk, shear = mineral
    poisson = (3 * bulk - 2 * shear) / (6 * bulk + 2 * shear)
    pack = (contacts**2 * (1 - critical) ** 2 * shear**2 * pressure / (18 * np.pi**2 * (1 - poisson) ** 2)) ** (1 / 3)
    rigidity = 3 * pack * (2 + 3 * friction - poisson * (1 + 3 * friction)) / (5 * (2 - poisson))
    return hashin_shtrikman_lower(porosity / critical, (pack, rigidity), mineral)


def ciz_shapiro(dry: Array, mineral: Array, fill: Array, porosity: Array) -> Array:
    """A bulk or shear modulus with a solid in the pores (Ciz and Shapiro 2007); for a fluid it is Gassmann's."""
    softness = 1 / dry - 1 / mineral
    return 1 / (1 / dry - softness**2 * fill / (porosity * (1 - fill / mineral) + softness * fill))
