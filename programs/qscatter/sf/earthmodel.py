from functools import partial

import numpy as np

from qscatter.frame.parameters import integer, number, numbers, output_file
from qscatter.frame.program import Program
from qscatter.machine import require_memory
from qscatter.modelling.earth import Barrier, Chambers, Layers, Rock, band_limited
from qscatter.signal.axes import Array, Axis

Values = tuple[float, ...]


class EarthModel(Program):
    """Build a layered earth with thin beds, steam chambers and a broken barrier.

    Interfaces are band-limited, so that they do not diffract. The defaults describe a shallow oil-sands reservoir.
    """

    writes = "velocity, as depth by x (by y)"
    example = "sfearthmodel thinbeds=0.4 wells=250,500,750 heat=1,0,0.8 rho=rho.rsf q=q.rsf > vp.rsf"

    n1: int = integer("nodes in depth", 190, least=2)
    n2: int = integer("nodes along x", 401, least=2)
    n3: int = integer("nodes along y", 1, least=1)
    d1: float = number("spacing in depth", 2.5, "m", above=0)
    d2: float | None = number("spacing along x; by default d1", unit="m", above=0)
    d3: float | None = number("spacing along y; by default d2", unit="m", above=0)
    o1: float = number("first depth", 0.0, "m")
    o2: float = number("first x", 0.0, "m")
    o3: float = number("first y", 0.0, "m")
    tops: Values = numbers("depth of the top of each layer", (0, 110, 220, 310, 360, 410), "m")
    velocity: Values = numbers("velocity of each layer", (1950, 2200, 2050, 2400, 2450, 3000), "m/s", above=0)
    density: Values = numbers(
        "density of each layer, or of all", (1950, 2200, 1950, 2080, 2150, 2400), "kg/m3", above=0
    )
    quality: Values = numbers("Q of each layer, or of all", (90,), above=0)
    thinbeds: float = number("strongest thin-bed reflection, over that of the strongest top", 0.0, least=0)
    bed: float = number("mean thickness of the thin beds", 4.0, "m", least=0.01)
    seed: int = integer("seed of the thin beds and of the chambers' unevenness", 0, least=0)
    wells: Values = numbers("x of each well pair; the pairs run along y", (), "m")
    heat: Values = numbers("state of each well pair, from 0 (cold) to 1 (steamed)", (1,))
    reservoir: tuple[float, float] = numbers("top and base of the reservoir", (310, 360), "m", count=2)
    width: float = number("width of a chamber at the top of the reservoir", 160.0, "m", above=0)
    hotvelocity: float = number("fractional change of velocity in steamed rock", -0.12, above=-1)
    hotdensity: float = number("fractional change of density in steamed rock", -0.04, above=-1)
    hotq: float = number("Q of steamed rock", 15.0, above=0)
    barrier: float | None = number("depth of the middle of a thin barrier", unit="m")
    span: tuple[float, float] | None = numbers("x of the barrier's ends; by default the model's", unit="m", count=2)
    thickness: float = number("thickness of the barrier", 2.0, "m", above=0)
    dip: float = number("dip of the barrier, deepening with x", 0.0, "degrees", least=-80, most=80)
    contrast: float = number("fractional excess of the barrier's density", 0.15, above=-1)
    period: float = number("distance from one gap in the barrier to the next", 0.0, "m", least=0)
    gap: float = number("width of each gap", 0.0, "m", least=0)
    rho: str | None = output_file("density")
    q: str | None = output_file("Q")

    def run(self) -> None:
        depth, across = (
            Axis(self.n1, self.o1, self.d1, "Depth", "m"),
            Axis(self.n2, self.o2, self.d2 or self.d1, "X", "m"),
        )
        along = Axis(self.n3, self.o3, self.d3 or across.d, "Y", "m")
        require_memory(5000 * self.n1 * self.n2 + 400 * max(self.n1, self.n2) ** 2, "this model", "make it smaller")
        density = self.density if "density" in self.given or "tops" not in self.given else (2000.0,)
        layers = Layers(self.tops, self.velocity, density, self.quality, self.thinbeds, self.bed, self.seed)
        chambers = Chambers(
            self.wells, self.heat, self.reservoir, self.width, self.hotvelocity, self.hotdensity, self.hotq, self.seed
        )
        barrier = None
        if self.barrier is not None:
            span = self.span or (across.o - 5 * across.d, across.last + 5 * across.d)
            barrier = Barrier(self.barrier, span, self.thickness, self.dip, self.contrast, self.period, self.gap)

        def draw(y: float, z: Array, x: Array) -> Rock:
            rock = chambers.apply(layers.draw(z), z, x, y) if self.wells else layers.draw(z)
            return barrier.apply(rock, z, x) if barrier else rock

        axes = [depth, across, along][: 3 if self.n3 > 1 else 2]
        velocity = self.create(None, axes, label="Velocity", unit="m/s")
        rho = self.create(self.rho, axes, label="Density", unit="kg/m3") if self.rho else None
        q = self.create(self.q, axes, label="Q") if self.q else None
        for y in self.progress(along.values, along.n):
            rock = band_limited(partial(draw, y), depth, across, sharp_sides=barrier is not None)
            for writer, values in ((velocity, rock.velocity), (rho, rock.density), (q, np.reciprocal(rock.loss))):
                if writer:
                    writer.write(values)


main = EarthModel.main
