"""The parts of an earth model: layers with thin beds, steam chambers, broken barriers, and the relief that folds them.

Each gives the rock at any point, with no grid of its own. Depths `z` are a row and positions `x` a column, in metres,
so that properties broadcast to (x, z). Under relief, `z` is the depth before folding, and has a row for each x.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.windows import ramp

# Each random quantity has its own stream, so that the beds at a depth do not depend on how deep the model goes.
_THICKNESS_STREAM = 0
_IMPEDANCE_STREAM = 1
_CONFORMANCE_STREAM = 2
_RELIEF_STREAM = 3
_BED_WAVENUMBER_STREAM = 4
_BED_PHASE_STREAM = 5

_ORIGIN = np.zeros((1, 1))  # a column of one x

_BED_THICKNESSES = (0.4, 1.6)  # the least and the greatest, over the mean
_UNIFORM_EARTH_REFLECTION = 0.1  # scales the thin beds where no top reflects
_BED_RMS = 3**-0.5  # of the beds' strengths, which are uniform from -1 to 1
_WAVES_IN_A_BED = 8  # cosines, whose sum is close to a Gaussian random field

# Relief is a main fold and a lesser one across it, so that it varies along x and y and does not repeat.
_FOLD_HEIGHTS = (0.75, 0.25)  # shares of the relief
_FOLD_WAVELENGTHS = (1.0, 0.43)  # over that of the main fold
_FOLD_DIRECTIONS = (25.0, -40.0)  # degrees from x towards y

# A chamber's shape is a sketch of a mature one, and is not fitted to data.
_MEAN_CONFORMANCE = 0.8  # the share of the full width and heat that a chamber reaches
_CONFORMANCE_SWING = 0.2  # how much that varies along the wells
_CONFORMANCE_WAVELENGTH = 3.0  # in widths of the chamber
_BASE_WIDTH = 0.35  # the width at the wells, over that at the top
_FLANK_WIDTH = 0.3  # the distance from steamed to cold rock, in widths of the chamber


class Rock(NamedTuple):
    velocity: Array  # m/s
    density: Array  # kg/m3
    loss: Array  # 1/Q


@dataclass(frozen=True)
class Relief:
    """Folds that move all the rock below a point up or down together, by up to half of `height` either way."""

    height: float = 0.0  # m, from the highest crest to the deepest trough
    wavelength: float = 600.0  # m, of the main fold
    seed: int = 0

    def __post_init__(self) -> None:
        if not (0 <= self.height < np.inf and self.wavelength > 0):
            raise QscatterError(
                f"folds need relief= of 0 or more and fold= above 0, not {self.height:g} and {self.wavelength:g}"
            )

    def deepening(self, x: Array, y: float | Array) -> Array:
        """How far the rock lies below its stated depth, in metres."""
        phases = np.random.default_rng([self.seed, _RELIEF_STREAM]).uniform(0, 2 * np.pi, len(_FOLD_HEIGHTS))
        folds = zip(_FOLD_HEIGHTS, _FOLD_WAVELENGTHS, np.radians(_FOLD_DIRECTIONS), phases, strict=True)
        total = np.zeros(np.broadcast_shapes(np.shape(x), np.shape(y)))
        for height, wavelength, direction, phase in folds:
            across_fold = x * np.cos(direction) + y * np.sin(direction)
            total += height * np.sin(2 * np.pi * across_fold / (wavelength * self.wavelength) + phase)
        return self.height / 2 * total


@dataclass(frozen=True)
class Layers:
    """Flat layers from each of `tops` down. Thin beds reflect up to `thin` times the strongest top.

    Each bed's strength wanders along x and y, on its own, by `variation` times the RMS strength of the beds.
    """

    tops: Sequence[float]
    velocity: Sequence[float]
    density: Sequence[float]
    q: Sequence[float]
    thin: float = 0.0
    bed: float = 4.0  # m, the thin beds' mean thickness
    seed: int = 0
    variation: float = 0.0
    length: float = 150.0  # m, over which the correlation of that wandering falls to 1/e

    def __post_init__(self) -> None:
        if np.any(np.diff(self.tops) <= 0):
            raise QscatterError(f"the tops must increase with depth, and are {list(self.tops)}")
        for name, values in (("velocities", self.velocity), ("densities", self.density), ("Q values", self.q)):
            if len(values) not in (1, len(self.tops)):
                raise QscatterError(f"there are {len(self.tops)} tops but {len(values)} {name}")
            if not all(value > 0 for value in values):
                raise QscatterError(f"the {name} must be positive, and are {list(values)}")
        if not self.bed > 0:
            raise QscatterError(f"the thin beds need a positive thickness, not bed={self.bed:g}")
        if not (0 <= self.variation < np.inf and self.length > 0):
            raise QscatterError(
                f"the thin beds need lateral= of 0 or more and bedlength= above 0, "
                f"not {self.variation:g} and {self.length:g}"
            )

    def _wandering(self, beds: int, x: Array, y: float) -> Array:
        """A random field (x, bed) of unit variance, whose correlation at a distance r is exp(-(r / length)^2)."""
        # Cosines have that correlation if each component of their wavenumber is normal, with variance 2 / length^2.
        normal = np.random.default_rng([self.seed, _BED_WAVENUMBER_STREAM]).standard_normal((beds, _WAVES_IN_A_BED, 2))
        along_x, along_y = np.moveaxis(normal * np.sqrt(2) / self.length, -1, 0)
        phases = np.random.default_rng([self.seed, _BED_PHASE_STREAM]).uniform(0, 2 * np.pi, along_x.shape)
        waves = np.cos(along_x * x[..., None] + along_y * y + phases)
        return waves.sum(-1) * np.sqrt(2 / _WAVES_IN_A_BED)

    def _thin_beds(self, z: Array, x: Array, y: float, strongest: float) -> Array:
        """The departure of ln(impedance) at each point. Neighbouring beds reflect half of their difference."""
        # This many beds reach the deepest point even if all are of the least thickness.
        count = int(3 * max(z.max() - self.tops[0], 0) / self.bed) + 9
        thicknesses = np.random.default_rng([self.seed, _THICKNESS_STREAM]).uniform(*_BED_THICKNESSES, count) * self.bed
        bases = self.tops[0] + np.cumsum(thicknesses)
        draws = np.random.default_rng([self.seed, _IMPEDANCE_STREAM]).uniform(-1, 1, count + 1)
        bed = np.searchsorted(bases, z)
        strength = draws[bed]
        if self.variation:
            wandering = np.take_along_axis(self._wandering(len(draws), x, y), np.atleast_2d(bed), axis=1)
            strength = strength + self.variation * _BED_RMS * wandering
        return strength * self.thin * strongest

    def draw(self, z: Array, x: Array = _ORIGIN, y: float = 0.0) -> Rock:
        velocity = np.broadcast_to(self.velocity, len(self.tops))
        density = np.broadcast_to(self.density, len(self.tops))
        q = np.broadcast_to(self.q, len(self.tops))
        layer = np.maximum(np.searchsorted(self.tops, z, "right") - 1, 0)

        # A top's reflection coefficient is half the step in ln(impedance).
        reflections = np.diff(np.log(velocity * density)) / 2
        strongest = np.abs(reflections).max(initial=0) or _UNIFORM_EARTH_REFLECTION
        # Velocity and density share a thin bed's impedance equally.
        factor = np.exp(self._thin_beds(z, x, y, strongest) / 2)
        return Rock(velocity=velocity[layer] * factor, density=density[layer] * factor, loss=1 / q[layer])


@dataclass(frozen=True)
class Chambers:
    """Steam chambers that widen upwards from well pairs running along y at the base of the reservoir."""

    wells: Sequence[float]
    heat: Sequence[float]
    reservoir: tuple[float, float]
    width: float
    velocity_change: float
    density_change: float
    q: float
    seed: int = 0

    def __post_init__(self) -> None:
        if len(self.heat) not in (1, len(self.wells)) or not all(0 <= heat <= 1 for heat in self.heat):
            raise QscatterError(f"heat= needs a value from 0 to 1 for each of the {len(self.wells)} wells")
        top, base = self.reservoir
        if top >= base:
            raise QscatterError(f"the reservoir's top, {top:g}, must lie above its base")
        if not (self.width > 0 and self.q > 0 and self.velocity_change > -1 and self.density_change > -1):
            raise QscatterError("a chamber needs width= and hotq= above 0, and hotvelocity= and hotdensity= above -1")

    def heated(self, z: Array, x: Array, y: float) -> Array:
        """How far each point has gone from cold (0) to steamed (1)."""
        top, base = self.reservoir
        height = np.clip((base - z) / (base - top), 0, 1)
        # The walls are parabolas: the width grows as the root of the height above the wells.
        widening = _BASE_WIDTH + (1 - _BASE_WIDTH) * np.sqrt(height)
        phases = np.random.default_rng([self.seed, _CONFORMANCE_STREAM]).uniform(0, 2 * np.pi, len(self.wells))
        along_wells = 2 * np.pi * y / (_CONFORMANCE_WAVELENGTH * self.width)

        hottest = np.zeros(np.broadcast_shapes(z.shape, x.shape))
        for well, heat, phase in zip(self.wells, np.broadcast_to(self.heat, len(self.wells)), phases, strict=True):
            conformance = _MEAN_CONFORMANCE + _CONFORMANCE_SWING * np.sin(along_wells + phase)
            inside_wall = self.width / 2 * conformance * widening - np.abs(x - well)
            flank = ramp(inside_wall / (_FLANK_WIDTH * self.width) + 0.5)
            hottest = np.maximum(hottest, heat * conformance * flank)
        return np.where((z >= top) & (z < base), hottest, 0)

    def apply(self, rock: Rock, z: Array, x: Array, y: float) -> Rock:
        heat = self.heated(z, x, y)
        return Rock(
            velocity=rock.velocity * (1 + self.velocity_change * heat),
            density=rock.density * (1 + self.density_change * heat),
            loss=rock.loss + (1 / self.q - rock.loss) * heat,
        )


@dataclass(frozen=True)
class Barrier:
    """A thin dipping bed between the ends of `span`, broken by a `gap` in every `period`. Depth is at its middle."""

    depth: float
    span: tuple[float, float]
    thickness: float
    dip: float  # degrees, deepening with x
    contrast: float  # the fractional excess of density
    period: float = 0.0
    gap: float = 0.0

    def __post_init__(self) -> None:
        if self.gap and self.gap >= self.period:
            raise QscatterError(f"a gap of {self.gap:g} needs a longer period than {self.period:g}")
        if not (self.thickness > 0 and self.contrast > -1):
            raise QscatterError("a barrier needs thickness= above 0 and contrast= above -1")

    def fraction(self, z: Array, x: Array) -> Array:
        """The share of each cell that the bed fills, for cells centred on `z`."""
        left, right = self.span
        present = (x >= left) & (x < right)
        if self.gap:
            present &= (x - left) % self.period < self.period - self.gap
        centre = self.depth + (x - (left + right) / 2) * np.tan(np.radians(self.dip))
        # A cell whose centre is on the bed's face is half filled.
        inside_face = self.thickness / 2 - np.abs(z - centre)
        cell_height = z.flat[1] - z.flat[0]
        return np.clip(inside_face / cell_height + 0.5, 0, 1) * present

    def apply(self, rock: Rock, z: Array, x: Array) -> Rock:
        return rock._replace(density=rock.density * (1 + self.contrast) ** self.fraction(z, x))
