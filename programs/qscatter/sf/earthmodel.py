from qscatter.frame.parameters import integer, number, numbers, output_file
from qscatter.frame.program import Program
from qscatter.modelling.earth import DENSITIES, TOPS, VELOCITIES, Earth, layer_densities, whole_span
from qscatter.modelling.geology import Barrier, Chambers, Layers, Relief
from qscatter.signal.axes import Axis

Values = tuple[float, ...]


class EarthModel(Program):
    """Build a layered earth with relief, thin beds, steam chambers and a broken barrier.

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
    tops: Values = numbers("depth of the top of each layer", TOPS, "m")
    velocity: Values = numbers("velocity of each layer", VELOCITIES, "m/s", above=0)
    density: Values = numbers("density of each layer, or of all", DENSITIES, "kg/m3", above=0)
    quality: Values = numbers("Q of each layer, or of all", (90,), above=0)
    thinbeds: float = number("strongest thin-bed reflection, over that of the strongest top", 0.0, least=0)
    bed: float = number("mean thickness of the thin beds", 4.0, "m", least=0.01)
    lateral: float = number("RMS variation of each thin bed along x and y, over the beds' RMS strength", 0.0, least=0)
    bedlength: float = number("distance over which the correlation of that variation falls to 1/e", 150.0, "m", above=0)
    relief: float = number("height, crest to trough, of folds about the stated depths", 0.0, "m", least=0)
    fold: float = number("wavelength of the main fold", 600.0, "m", above=0)
    seed: int = integer("seed of the thin beds, of the folds and of the chambers' unevenness", 0, least=0)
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

    def _layers(self) -> Layers:
        density = None
        if "density" in self.given:
            density = self.density
        return Layers(
            tops=self.tops,
            velocity=self.velocity,
            density=layer_densities(density, default_tops="tops" not in self.given),
            q=self.quality,
            thin=self.thinbeds,
            bed=self.bed,
            seed=self.seed,
            variation=self.lateral,
            length=self.bedlength,
        )

    def _chambers(self) -> Chambers:
        return Chambers(
            wells=self.wells,
            heat=self.heat,
            reservoir=self.reservoir,
            width=self.width,
            velocity_change=self.hotvelocity,
            density_change=self.hotdensity,
            q=self.hotq,
            seed=self.seed,
        )

    def _barrier(self, across: Axis) -> Barrier | None:
        if self.barrier is None:
            return None
        span = self.span or whole_span(across)
        return Barrier(self.barrier, span, self.thickness, self.dip, self.contrast, self.period, self.gap)

    def run(self) -> None:
        depth = Axis(self.n1, self.o1, self.d1, "Depth", "m")
        across = Axis(self.n2, self.o2, self.d2 or depth.d, "X", "m")
        along = Axis(self.n3, self.o3, self.d3 or across.d, "Y", "m")
        folds = Relief(height=self.relief, wavelength=self.fold, seed=self.seed)
        earth = Earth([depth, across, along], self._layers(), self._chambers(), self._barrier(across), folds)

        axes = [depth, across]
        if along.n > 1:
            axes.append(along)
        outputs = {"velocity": self.create(None, axes, label="Velocity", unit="m/s")}
        if self.rho:
            outputs["density"] = self.create(self.rho, axes, label="Density", unit="kg/m3")
        if self.q:
            outputs["q"] = self.create(self.q, axes, label="Q")
        for section in self.progress(earth.sections(), along.n):
            for name, output in outputs.items():
                output.write(getattr(section, name))


main = EarthModel.main
