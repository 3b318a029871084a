"""Prestack Kirchhoff time migration as an operator on blocks of traces.

The weights leave a flat reflector with the amplitude that it has in the data, once for each offset.
"""

import copy
import math
from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np

from qscatter.errors import QscatterError
from qscatter.imaging.geometry import covers_area, midpoints, require_reach, trace_spacing
from qscatter.imaging.trace_bank import TraceBank
from qscatter.machine import require_memory, run_all, slices, spread
from qscatter.signal.axes import Array, Axis

Images = dict[str, Array]  # full, scatter, tau, offset, scan: each (point, [bin,] time)
_BANK_BYTES = 8 << 20
_TAPER = 0.2  # the share of the aperture angle that is tapered


@dataclass(frozen=True)
class Medium:
    """Fields shaped (point or 1, time or 1), in metres and seconds."""

    velocity: Array
    eta: Array
    ellipse: Array  # the slow over the fast velocity
    direction: Array  # of the fast velocity, in radians from x towards y
    dip_x: Array | None = None
    dip_y: Array | None = None

    def arrays(self) -> dict[str, Array]:
        return {field.name: values for field in fields(self) if (values := getattr(self, field.name)) is not None}

    def check(self) -> None:
        ranges = {"velocity": (0, np.inf), "eta": (-0.3, 1), "ellipse": (0.2, 1 + 1e-6)}
        for name, values in self.arrays().items():
            low, high = ranges.get(name, (-np.inf, np.inf))
            if not (values.min() > low and values.max() < high):
                rule = (
                    "positive"
                    if name == "velocity"
                    else f"between {low:g} and {high:.3g}"
                    if name in ranges
                    else "finite"
                )
                raise QscatterError(
                    f"{name} must be {rule} everywhere; it runs from {values.min():g} to {values.max():g}"
                )


@dataclass(frozen=True)
class Recipe:
    """In metres, seconds and degrees. The scatter image is made if `taper` (taumin, taumax) is given."""

    angle: float = 60.0
    radius: float = math.inf
    antialias: float = 1.0
    oversample: int = 4
    dimensions: int | None = None
    plane: bool = False
    taper: tuple[float, float] | None = None
    tau: Axis | None = None
    offsets: Axis | None = None
    scan: Axis | None = None

    def bins(self) -> dict[str, tuple[int, ...]]:
        """The images that this recipe makes, and the length of each one's gather axis."""
        gathers = {"tau": self.tau, "offset": self.offsets, "scan": self.scan}
        plain: dict[str, tuple[int, ...]] = dict.fromkeys(["full", "scatter"][: 2 if self.taper else 1], ())
        return plain | {name: (axis.n,) for name, axis in gathers.items() if axis}

    def require_room(self, samples: int, fields: int = 1) -> None:
        copies = sum(math.prod(shape) for shape in self.bins().values()) + 2 * fields
        remedy = "migrate it in parts, each with its own n2= o2= n3= o3=, or ask for fewer gathers"
        require_memory(4.0 * samples * copies, f"a canvas of {samples} samples", remedy)


class Kirchhoff:
    """From traces on `time` to a `canvas` of time, x and y. `surface` holds every trace's sx, sy, gx, gy."""

    def __init__(
        self, time: Axis, canvas: tuple[Axis, Axis, Axis], surface: Array, medium: Medium, recipe: Recipe
    ) -> None:
        medium.check()
        if not 0 < recipe.angle <= 90:
            raise QscatterError(f"angle={recipe.angle:g} must lie between 0 and 90 degrees")
        if recipe.plane and medium.dip_x is not None:
            raise QscatterError("a dip field needs point sources, not a plane wave")
        self.time, self.canvas, self.medium, self.recipe = time, canvas, medium, recipe
        vertical, across, along = canvas
        if vertical.d <= 0 or vertical.o > time.last or vertical.last <= 0:
            raise QscatterError(f"no trace reaches the canvas's times ({vertical}): the traces have ({time})")
        self._points = (
            np.stack(np.meshgrid(across.values - across.o, along.values - along.o), -1)
            .reshape(-1, 2)
            .astype(np.float32)
        )
        self._origin = np.array([across.o, along.o] * 2)
        scales = recipe.scan.values if recipe.scan else np.ones(1)
        fastest = medium.velocity.max(1) * max(scales.max(), 1) * math.sqrt(1 + 2 * max(medium.eta.max(), 0))
        longest = min(
            vertical.last * math.tan(math.radians(recipe.angle)) / 2,
            (time.last + 40 * time.d) / (1 if recipe.plane else 2),
        )
        self._reach = np.broadcast_to(np.minimum(fastest * longest, recipe.radius), len(self._points)).astype(
            np.float32
        )
        middle = midpoints(surface, recipe.plane)
        require_reach(middle, (across, along), float(self._reach.max()))
        steps = trace_spacing(middle, (across, along))
        self.dimensions = recipe.dimensions or (3 if along.n > 1 or covers_area(middle, steps[0]) else 2)
        if along.n == 1 and self.dimensions == 3 and steps[1] == abs(along.d):
            steps = (steps[0], steps[0])
        self._steps = (steps[0] * recipe.antialias, steps[1] * recipe.antialias * (self.dimensions == 3))
        shift = 2 * max(self._steps) / (medium.velocity.min() * min(scales.min(), 1) * time.d)
        levels = min(int(2 * math.log2(max(shift, 1))) + 1, 16)
        scale = math.prod(steps[: self.dimensions - 1]) / 4 / (2 if recipe.plane else 1) ** ((self.dimensions - 1) / 2)
        self._bank = TraceBank(time, levels, recipe.oversample, self.dimensions, scale)
        self.block_traces = max(32, _BANK_BYTES // (4 * levels * self._bank.length)) // 16 * 16
        self._prepare()

    def _prepare(self) -> None:
        """Put the medium in the kernel's units."""

        def table(values: Array, factor: float = 1.0) -> Array:
            return np.ascontiguousarray(values * np.float32(factor), np.float32)

        medium, interval = self.medium, self.time.d
        self._velocity = table(np.broadcast_to(medium.velocity, (len(medium.velocity), self.canvas[0].n)), interval)
        isotropic = not medium.eta.any() and (medium.ellipse == 1).all()
        self._anisotropy = None if isotropic else (table(medium.eta), table(medium.ellipse), table(medium.direction))
        self._dips = None
        if medium.dip_x is not None and medium.dip_y is not None:
            self._dips = table(medium.dip_x, 1 / interval), table(medium.dip_y, 1 / interval)

    @property
    def points(self) -> int:
        return len(self._points)

    def part(self, points: slice) -> "Kirchhoff":
        """The operator for some of the image traces."""
        part = copy.copy(self)
        part._points, part._reach = self._points[points], self._reach[points]
        part.medium = replace(self.medium, **{k: v[points] for k, v in self.medium.arrays().items() if len(v) > 1})
        part._prepare()
        return part

    def empty(self) -> Images:
        return {
            name: np.zeros((self.points, *bins, self.canvas[0].n), np.float32)
            for name, bins in self.recipe.bins().items()
        }

    def _sweep(
        self,
        bank: Array,
        surface: Array,
        points: slice,
        image: Array,
        scatter: Array | None = None,
        gather: Array | None = None,
        scale: float = 1.0,
        modelling: bool | None = None,
    ) -> None:
        """The images hold the rows of `points` alone. `scale` multiplies the velocity."""
        from qscatter.imaging.summation import TILE, Constants, sweep

        recipe, vertical, interval = self.recipe, self.canvas[0], self.time.d
        outer, inner = (1 / math.tan(math.radians(recipe.angle * share)) for share in (1, 1 - _TAPER))
        taumin, taumax = (tau / interval for tau in recipe.taper or (0, 0))
        width = abs(self.canvas[2].d) / 2 if self.dimensions == 2 and self.canvas[2].n > 1 else 1e9
        aperture = outer, 1 / (inner - outer), min(recipe.radius, 1e9), width, not recipe.plane
        taus = taumin, max(taumax, taumin + 1e-2), recipe.tau.d / interval if recipe.tau else 1
        constants = Constants(
            *map(float, (self._bank.start, self._bank.rate, *self._steps, *aperture, *taus, self.dimensions, scale))
        )
        times = ((vertical.o + vertical.d * np.arange(vertical.n + TILE)) / interval).astype(np.float32)
        where = surface, self._points, points.start, points.stop, self._reach, times
        dips = None if scatter is None else self._dips
        sweep(bank, *where, self._velocity, constants, image, self._anisotropy, dips, scatter, gather, modelling)

    def _offset_bins(self, surface: Array) -> Array:
        """The end bins take the offsets beyond them, so that the gather sums to the full image."""
        if not (axis := self.recipe.offsets):
            return np.zeros(len(surface), int)
        return (
            np.rint((np.hypot(*(surface[:, 2:] - surface[:, :2]).T) - axis.o) / axis.d).clip(0, axis.n - 1).astype(int)
        )

    def add(self, images: Images, traces: Array, surface: Array, threads: int = 1) -> int:
        """Migrate traces into `images`, and return how many were skipped for holding NaN or infinity."""
        from qscatter.imaging.summation import GROUP

        finite = np.isfinite(traces).all(1)
        live = np.flatnonzero(finite & np.isfinite(surface).all(1) & traces.any(1))
        bins = self._offset_bins(surface[live])
        live = live[np.argsort(bins, kind="stable")]
        bins.sort()
        banks = self._bank.workspace(self.block_traces)
        step = GROUP * max(1, self.points // (16 * GROUP * threads))
        summing: list[partial[None]] = []
        # One block is summed while the next is filtered: those short tasks come last, and even out the threads.
        for turn, first in enumerate(range(0, len(live) + self.block_traces, self.block_traces)):
            block = slice(first, first + self.block_traces)
            rows = live[block]
            bank = banks[turn % 2][: len(rows)]
            filtering = [partial(self._bank.fill, bank[some], traces[rows[some]]) for some in slices(len(rows), 16)]
            run_all(summing + filtering, threads)
            add_bank = partial(self._add_bank, images, bank, self._local(surface[rows]), bins[block])
            summing = [partial(add_bank, points) for points in slices(self.points, step)]
        return int(np.count_nonzero(~finite))

    def _local(self, surface: Array) -> Array:
        return (surface - self._origin).round(4).astype(np.float32)

    def _add_bank(self, images: Images, bank: Array, surface: Array, bins: Array, points: slice) -> None:
        scatter, gather = (images[name][points] if name in images else None for name in ("scatter", "tau"))
        if "offset" not in images:
            self._sweep(bank, surface, points, images["full"][points], scatter, gather)
        for number in np.unique(bins) if "offset" in images else ():
            rows = slice(*np.searchsorted(bins, [number, number + 1]))
            image = np.zeros_like(images["full"][points])
            self._sweep(bank[rows], surface[rows], points, image, scatter, gather)
            images["offset"][points, number] += image
            images["full"][points] += image
        for number, scale in enumerate(self.recipe.scan.values if self.recipe.scan else ()):
            image = np.zeros_like(images["full"][points])
            self._sweep(bank, surface, points, image, scale=scale)
            images["scan"][points, number] += image

    def model(self, image: Array, surface: Array, threads: int = 1) -> Array:
        """The adjoint of the full image: traces at `surface` from an image (point, time)."""
        traces = np.zeros((len(surface), self.time.n), np.float32)
        placed = np.flatnonzero(np.isfinite(surface).all(1))
        image = np.array(image, np.float32, order="C", copy=None if image.flags.writeable else True)

        def model_some(some: slice) -> None:
            rows = placed[some]
            bank, local = self._bank.empty(len(rows)), self._local(surface[rows])
            self._sweep(bank, local, slice(0, self.points), image, modelling=True)
            traces[rows] = self._bank.collapse(bank)

        spread(model_some, len(placed), 32, threads)
        return traces
