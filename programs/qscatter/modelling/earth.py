"""Earth models: layers with thin beds, steam chambers and broken barriers.

A model is drawn on a finer grid and low-passed onto the solver's, because an interface sampled as a staircase would
diffract, and would lie only at whole cells.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis
from qscatter.signal.windows import ramp


class Rock(NamedTuple):
    velocity: Array
    density: Array
    loss: Array  # 1/Q


def _finer(axis: Axis, factor: int) -> Axis:
    if factor == 1:
        return axis
    return replace(axis, n=(axis.n + 8) * factor, o=axis.o - (4.5 - 0.5 / factor) * axis.d, d=axis.d / factor)


def _low_pass(axis: Axis, fine: Axis, positive: bool) -> Array:
    cells = (axis.values[:, None] - fine.values) / axis.d
    if positive or fine == axis:
        kernel = np.clip(1 - np.abs(cells), 0, None)
    else:
        kernel = np.sinc(0.9 * cells) * np.sinc(cells / 4) * (np.abs(cells) < 4)
    return kernel / kernel.sum(1, keepdims=True)


def band_limited(draw: Callable[[Array, Array], Rock], depth: Axis, across: Axis, sharp_sides: bool = False) -> Rock:
    """Sample `draw(z, x)` as arrays (x, z). With `sharp_sides` it is low-passed along x as well as z."""
    z, x = _finer(depth, 16), _finer(across, 4 if sharp_sides else 1)
    fine = [np.broadcast_to(values, (x.n, z.n)) for values in draw(z.values, x.values[:, None])]

    def reduced(values: Array, positive: bool) -> Array:
        values = values @ _low_pass(depth, z, positive).T
        return _low_pass(across, x, positive) @ values if sharp_sides else values

    velocity, density = (np.exp(reduced(np.log(values), False)) for values in fine[:2])
    return Rock(velocity, density, reduced(fine[2], True))


@dataclass(frozen=True)
class Layers:
    """Flat layers from each of `tops` down. Thin beds reflect up to `thin` times the strongest top."""

    tops: Sequence[float]
    velocity: Sequence[float]
    density: Sequence[float]
    q: Sequence[float]
    thin: float = 0.0
    bed: float = 4.0
    seed: int = 0

    def __post_init__(self) -> None:
        if np.any(np.diff(self.tops) <= 0):
            raise QscatterError(f"the tops must increase with depth, and are {list(self.tops)}")
        for name, values in (("velocities", self.velocity), ("densities", self.density), ("Q values", self.q)):
            if len(values) not in (1, len(self.tops)):
                raise QscatterError(f"there are {len(self.tops)} tops but {len(values)} {name}")

    def draw(self, z: Array) -> Rock:
        velocity, density, q = (np.broadcast_to(v, len(self.tops)) for v in (self.velocity, self.density, self.q))
        layer = np.maximum(np.searchsorted(self.tops, z, "right") - 1, 0)
        strongest = np.abs(np.diff(np.log(velocity * density))).max(initial=0) / 2 or 0.1
        # Two streams, so that the beds at a depth do not depend on how deep the model goes.
        count = int(3 * max(z.max() - self.tops[0], 0) / self.bed) + 9
        bases = self.tops[0] + np.cumsum(np.random.default_rng([self.seed, 0]).uniform(0.4, 1.6, count) * self.bed)
        impedance = np.random.default_rng([self.seed, 1]).uniform(-1, 1, count + 1) * self.thin * strongest
        factor = np.exp(impedance[np.searchsorted(bases, z)] / 2)
        return Rock(velocity[layer] * factor, density[layer] * factor, 1 / q[layer])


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
        if self.reservoir[0] >= self.reservoir[1]:
            raise QscatterError(f"the reservoir's top, {self.reservoir[0]:g}, must lie above its base")

    def heated(self, z: Array, x: Array, y: float) -> Array:
        """How far each point has gone from cold (0) to steamed (1)."""
        top, base = self.reservoir
        height = np.clip((base - z) / (base - top), 0, 1)
        phases = np.random.default_rng([self.seed, 2]).uniform(0, 2 * np.pi, len(self.wells))
        total = np.zeros(np.broadcast_shapes(z.shape, x.shape))
        for well, heat, phase in zip(self.wells, np.broadcast_to(self.heat, len(self.wells)), phases, strict=True):
            conformance = 0.8 + 0.2 * np.sin(2 * np.pi * y / (3 * self.width) + phase)
            half = self.width / 2 * conformance * (0.35 + 0.65 * np.sqrt(height))
            total = np.maximum(total, heat * conformance * ramp((half - np.abs(x - well)) / (0.3 * self.width) + 0.5))
        return total * ((z >= top) & (z < base))

    def apply(self, rock: Rock, z: Array, x: Array, y: float) -> Rock:
        heat = self.heated(z, x, y)
        return Rock(
            rock.velocity * (1 + self.velocity_change * heat),
            rock.density * (1 + self.density_change * heat),
            rock.loss + (1 / self.q - rock.loss) * heat,
        )


@dataclass(frozen=True)
class Barrier:
    """A thin dipping bed from `span[0]` to `span[1]`, broken by a `gap` in every `period`. Depth is at its middle."""

    depth: float
    span: tuple[float, float]
    thickness: float
    dip: float
    contrast: float
    period: float = 0.0
    gap: float = 0.0

    def __post_init__(self) -> None:
        if self.gap and self.gap >= self.period:
            raise QscatterError(f"a gap of {self.gap:g} needs a longer period than {self.period:g}")

    def fraction(self, z: Array, x: Array) -> Array:
        """The share of each cell that the bed fills, for cells centred on `z`."""
        centre = self.depth + (x - sum(self.span) / 2) * np.tan(np.radians(self.dip))
        present = (x >= self.span[0]) & (x < self.span[1])
        if self.gap:
            present &= (x - self.span[0]) % self.period < self.period - self.gap
        return np.clip((self.thickness / 2 - np.abs(z - centre)) / (z[1] - z[0]) + 0.5, 0, 1) * present

    def apply(self, rock: Rock, z: Array, x: Array) -> Rock:
        return rock._replace(density=rock.density * (1 + self.contrast) ** self.fraction(z, x))
