"""Prestack Kirchhoff time migration as an operator on blocks of traces.

The weights leave a flat reflector with the amplitude that it has in the data, once for each offset.
"""

import copy
import math
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from qscatter.errors import QscatterError
from qscatter.imaging.geometry import (
    covers_area,
    heights,
    is_placed,
    midpoints,
    nearest_bins,
    offset_vectors,
    offsets,
    require_reach,
    trace_spacing,
)
from qscatter.imaging.settings import SAMPLE_BYTES, Medium, MigrationSettings
from qscatter.imaging.trace_bank import TraceBank
from qscatter.machine import run_all, slices, spread
from qscatter.signal.axes import Array, Axis

if TYPE_CHECKING:
    from qscatter.imaging.stages.tile import Constants

Canvas = tuple[Axis, Axis, Axis]  # two-way time in s, x and y in m
Images = dict[str, Array]  # full, scatter, tau, offset, tiles, scan: each (point, [bin,] time)

_ANGLE_TAPER = 0.2  # the share of the aperture angle that is tapered
_RINGING = 40  # samples after a trace's end that its filtered copies may fill
_MOST_LEVELS = 16  # of anti-alias filters: the last serves shifts of 180 samples a trace and more
_SHORTEST_TAU_TAPER = 1e-2  # samples: taumin = taumax is a step
_POSITION_DECIMALS = 4  # of a metre, so that one place reached by two sums is one number

# How the work is divided.
_BANK_BYTES = 8 << 20  # of one block of filtered traces
_LEAST_BLOCK = 32  # traces
_FILTER_TASK = 16  # traces
_MODELLING_TASK = 32  # traces
_SUM_TASKS_PER_THREAD = 16


class Kirchhoff:
    """From traces on `time` to a `canvas` of time, x and y.

    `surface` holds every trace's sx, sy, gx, gy and, over topography, the heights of its two ends above the datum.
    """

    def __init__(self, time: Axis, canvas: Canvas, surface: Array, medium: Medium, settings: MigrationSettings) -> None:
        medium.check()
        if settings.plane and medium.dip_x is not None:
            raise QscatterError("a dip field needs point sources, not a plane wave")
        vertical, across, along = canvas
        if vertical.d <= 0 or vertical.o > time.last or vertical.last <= 0:
            raise QscatterError(f"no trace reaches the canvas's times ({vertical}): the traces have ({time})")
        self.time = time
        self.canvas = canvas
        self.medium = medium
        self.settings = settings
        known_heights = np.nan_to_num(heights(surface), posinf=0, neginf=0)
        self._replacement = None  # m/s; None while every station lies on the datum
        if known_heights.any():
            if settings.replacement is None:
                raise QscatterError("stations above or below the datum need a replacement velocity")
            self._replacement = settings.replacement

        # Positions count from the canvas's corner, since single precision cannot hold map coordinates.
        self._origin = np.array([across.o, along.o, across.o, along.o])
        x, y = np.meshgrid(across.values - across.o, along.values - along.o)
        self._points = np.column_stack([x.ravel(), y.ravel()]).astype(np.float32)

        middle = midpoints(surface, settings.plane)
        self._reach = self._aperture_reach(highest=float(known_heights.max(initial=0)))
        require_reach(middle, (across, along), float(self._reach.max()))
        self.dimensions, spacing = self._sampling(middle)
        self._antialias_x = spacing[0] * settings.antialias
        self._antialias_y = spacing[1] * settings.antialias if self.dimensions == 3 else 0.0

        levels = self._antialias_levels()
        self._bank = TraceBank(time, levels, settings.oversample, self.dimensions, self._trace_weight(spacing))
        traces_that_fit = _BANK_BYTES // (SAMPLE_BYTES * levels * self._bank.length)
        self.block_traces = max(_LEAST_BLOCK, traces_that_fit) // _FILTER_TASK * _FILTER_TASK
        self._convert_medium()

    def _velocity_factors(self) -> Array:
        """Those of the scan, and 1 for the full image."""
        if self.settings.scan:
            return np.append(self.settings.scan.values, 1.0)
        return np.ones(1)

    def _aperture_reach(self, highest: float) -> Array:
        """For each image point, the distance in m beyond which no midpoint adds to it.

        `highest` is the greatest height of a station above the datum, in m.
        """
        # Horizontal rays travel at v sqrt(1 + 2 eta).
        horizontal = math.sqrt(1 + 2 * max(self.medium.eta.max(), 0))
        fastest = self.medium.velocity.max(1) * self._velocity_factors().max() * horizontal
        if self._replacement:
            fastest = np.maximum(fastest, self._replacement * horizontal)
        # That distance is bounded by the aperture's cone, and by the length of the traces.
        deepest = fastest * self.canvas[0].last / 2 + highest
        within_cone = deepest * math.tan(math.radians(self.settings.angle))
        within_trace = self.time.last + _RINGING * self.time.d
        if not self.settings.plane:
            within_trace /= 2  # there and back
        reach = np.minimum(within_cone, fastest * within_trace).clip(max=self.settings.radius)
        return np.broadcast_to(reach, self.points).astype(np.float32)

    def _sampling(self, middle: Array) -> tuple[int, tuple[float, float]]:
        """Whether the sum is 2-D or 3-D, and the spacing of its midpoints along x and y, in m."""
        _, across, along = self.canvas
        step_x, step_y = trace_spacing(middle, (across, along))
        if self.settings.dimensions:
            dimensions = int(self.settings.dimensions)
        elif along.n > 1 or covers_area(middle, step_x):
            dimensions = 3
        else:
            dimensions = 2
        # A canvas of one line has no step along y to stand in for that of irregular midpoints.
        if along.n == 1 and dimensions == 3 and step_y == abs(along.d):
            step_y = step_x
        return dimensions, (step_x, step_y)

    def _antialias_levels(self) -> int:
        """How many filters, half an octave apart, the steepest operator needs."""
        slowest = self.medium.velocity.min() * self._velocity_factors().min()
        if self._replacement:
            slowest = min(slowest, self._replacement)
        # The operator's slope is at most 2 / v. The shift from trace to trace counts samples.
        largest_shift = 2 * max(self._antialias_x, self._antialias_y) / (slowest * self.time.d)
        return min(int(2 * math.log2(max(largest_shift, 1))) + 1, _MOST_LEVELS)

    def _trace_weight(self, spacing: tuple[float, float]) -> float:
        """The constant part of the weight."""
        # The length (2-D) or area (3-D) that a trace stands for.
        element = math.prod(spacing[: self.dimensions - 1])
        # The kernel's 2 (cos_s + cos_g) is four times the mean cosine of the two rays.
        weight = element / 4
        if self.settings.plane:
            # With one leg vertical the operator curves half as much, so its Fresnel zone is sqrt(2) wider each way.
            weight /= 2 ** ((self.dimensions - 1) / 2)
        return weight

    def _convert_medium(self) -> None:
        """Put the medium in the kernel's units, in which time counts input samples."""

        def table(values: Array, factor: float = 1.0) -> Array:
            return np.ascontiguousarray(values * np.float32(factor), np.float32)

        medium = self.medium
        interval = self.time.d
        velocity_traces = np.broadcast_to(medium.velocity, (len(medium.velocity), self.canvas[0].n))
        self._velocity = table(velocity_traces, interval)
        self._anisotropy = None
        if not medium.isotropic:
            self._anisotropy = (table(medium.eta), table(medium.ellipse), table(medium.direction))
        self._dips = None
        if medium.dip_x is not None and medium.dip_y is not None:
            self._dips = (table(medium.dip_x, 1 / interval), table(medium.dip_y, 1 / interval))

    @property
    def points(self) -> int:
        """The number of image traces."""
        return len(self._points)

    def part(self, points: slice | Array) -> "Kirchhoff":
        """The operator for some of the image traces: a slice of them, or their indices."""
        part = copy.copy(self)
        part._points = self._points[points]
        part._reach = self._reach[points]
        varying = {name: values[points] for name, values in self.medium.arrays().items() if len(values) > 1}
        part.medium = replace(self.medium, **varying)
        part._convert_medium()
        return part

    def empty(self) -> Images:
        """The images of no traces."""
        samples = self.canvas[0].n
        bins = self.settings.bins()
        return {name: np.zeros((self.points, *shape, samples), np.float32) for name, shape in bins.items()}

    def add(
        self, images: Images, traces: Array, surface: Array, threads: int = 1, residuals: Array | None = None
    ) -> int:
        """Migrate traces into `images`, and return how many were skipped for holding NaN or infinity.

        The scatter image and the tau gather are summed from `residuals`, shaped like `traces`, if those are given.
        """
        from qscatter.imaging.stages.tile import GROUP

        finite = np.isfinite(traces).all(1)
        placed = is_placed(surface)
        inputs = [traces]
        if residuals is not None and "scatter" in images:
            inputs.append(residuals)
            finite &= np.isfinite(residuals).all(1)
        sounding = np.any([samples.any(1) for samples in inputs], axis=0)
        live = np.flatnonzero(finite & placed & sounding)
        # Traces are taken in order of offset bin and tile, so that each pair of them is one run of a block.
        bins = self._gather_bins(surface[live])
        order = np.lexsort(bins.T)
        live = live[order]
        bins = bins[order]

        banks = self._bank.workspace(len(inputs), self.block_traces)
        points_per_task = GROUP * max(1, self.points // (_SUM_TASKS_PER_THREAD * GROUP * threads))
        summing: list[partial[None]] = []
        # One block is summed while the next is filtered: those short tasks come last, and even out the threads.
        for turn, block in enumerate(slices(len(live), self.block_traces)):
            rows = live[block]
            bank = banks[turn % 2, :, : len(rows)]
            filtering = [
                partial(self._bank.fill, filtered[some], samples[rows[some]])
                for filtered, samples in zip(bank, inputs, strict=True)
                for some in slices(len(rows), _FILTER_TASK)
            ]
            run_all(summing + filtering, threads)
            add_bank = partial(self._add_bank, images, bank, self._local(surface[rows]), bins[block])
            summing = [partial(add_bank, points) for points in slices(self.points, points_per_task)]
        run_all(summing, threads)
        return int(np.count_nonzero(~finite))

    def model(self, image: Array, surface: Array, threads: int = 1) -> Array:
        """The adjoint of the full image: traces at `surface` from an image (point, time)."""
        traces = np.zeros((len(surface), self.time.n), np.float32)
        placed = np.flatnonzero(is_placed(surface))
        # The kernel is compiled for writable images, though modelling only reads them.
        image = np.require(image, np.float32, ["C_CONTIGUOUS", "WRITEABLE", "ENSUREARRAY"])

        def model_some(some: slice) -> None:
            rows = placed[some]
            bank = self._bank.empty(len(rows))
            self._sweep(bank, self._local(surface[rows]), slice(0, self.points), image, modelling=True)
            traces[rows] = self._bank.collapse(bank)

        spread(model_some, len(placed), _MODELLING_TASK, threads)
        return traces

    def _local(self, surface: Array) -> Array:
        """Six columns, whose positions count from the canvas's corner."""
        local = np.hstack([surface[:, :4] - self._origin, heights(surface)])
        return np.ascontiguousarray(local.round(_POSITION_DECIMALS), np.float32)

    def _gather_bins(self, surface: Array) -> Array:
        """Rows of each trace's offset bin and offset-vector tile. Tiles are numbered along x first."""
        settings = self.settings
        along_x, along_y = offset_vectors(surface).T
        tile = nearest_bins(along_x, settings.tiles_x)
        if settings.tiles_x:
            tile += nearest_bins(along_y, settings.tiles_y) * settings.tiles_x.n
        return np.column_stack([nearest_bins(offsets(surface), settings.offsets), tile])

    def _add_bank(self, images: Images, banks: Array, surface: Array, bins: Array, points: slice) -> None:
        """Add a block of filtered traces, sorted by their gather `bins`, to some points of every image.

        `banks` holds the bank of the traces and, if there are residuals, theirs.
        """
        part = {name: image[points] for name, image in images.items()}
        bank = banks[0]

        def sweep(rows: slice, image: Array) -> None:
            self._sweep(
                bank[rows],
                surface[rows],
                points,
                image,
                scatter=part.get("scatter"),
                gather=part.get("tau"),
                residual_bank=banks[1, rows] if len(banks) > 1 else None,
            )

        if "offset" in part or "tiles" in part:
            changes = np.flatnonzero(np.diff(bins, axis=0).any(1)) + 1
            for first, stop in pairwise([0, *changes, len(bins)]):
                image = np.zeros_like(part["full"])
                sweep(slice(first, stop), image)
                part["full"] += image
                for name, number in zip(("offset", "tiles"), bins[first], strict=True):
                    if name in part:
                        part[name][:, number] += image
        else:
            sweep(slice(None), part["full"])
        if self.settings.scan:
            for number, factor in enumerate(self.settings.scan.values):
                image = np.zeros_like(part["full"])
                self._sweep(bank, surface, points, image, velocity_factor=factor)
                part["scan"][:, number] += image

    def _sweep(
        self,
        bank: Array,
        surface: Array,
        points: slice,
        image: Array,
        *,
        scatter: Array | None = None,
        gather: Array | None = None,
        residual_bank: Array | None = None,
        velocity_factor: float = 1.0,
        modelling: bool | None = None,
    ) -> None:
        """Run the kernel. The images hold the rows of `points` alone."""
        from qscatter.imaging.summation import sweep

        sweep(
            bank=bank,
            surface=surface,
            points=self._points,
            first=points.start,
            last=points.stop,
            reach=self._reach,
            times=self._padded_times,
            velocity=self._velocity,
            constants=self._constants._replace(velocity_factor=np.float32(velocity_factor)),
            image=image,
            anisotropy=self._anisotropy,
            dips=None if scatter is None else self._dips,  # Dips bear on tau alone.
            topography=True if self._replacement else None,
            scatter=scatter,
            gather=gather,
            residual_bank=residual_bank,
            modelling=modelling,
        )

    @cached_property
    def _padded_times(self) -> Array:
        """The canvas's times in input samples, with a tile to spare."""
        from qscatter.imaging.stages.tile import TILE

        vertical = self.canvas[0]
        return (replace(vertical, n=vertical.n + TILE).values / self.time.d).astype(np.float32)

    @cached_property
    def _constants(self) -> "Constants":
        """The settings in the kernel's units and precision."""
        from qscatter.imaging.stages.tile import UNLIMITED, Constants

        settings = self.settings
        bank = self._bank
        interval = self.time.d
        along = self.canvas[2]

        bank_origin = 0.5 - bank.start * bank.rate
        angle = math.radians(settings.angle)
        # A 2-D migration of a cube gives each line the midpoints that are nearest to it.
        half_width = UNLIMITED
        if self.dimensions == 2 and along.n > 1:
            half_width = abs(along.d) / 2
        taumin, taumax = settings.taper or (0.0, 0.0)
        tau_taper = max((taumax - taumin) / interval, _SHORTEST_TAU_TAPER)
        tau_bin = settings.tau.d / interval if settings.tau else 1.0

        single = np.float32
        return Constants(
            bank_length=np.int32(bank.length),
            bank_rate=single(bank.rate),
            bank_origin=single(bank_origin),
            latest=single((bank.length - 1 - bank_origin) / bank.rate),
            coarsest=single(2.0 ** (bank.levels - 1)),
            step_x=single(self._antialias_x),
            step_y=single(self._antialias_y),
            outer_cotangent=single(1 / math.tan(angle)),
            inner_cotangent=single(1 / math.tan(angle * (1 - _ANGLE_TAPER))),
            radius=single(min(settings.radius, UNLIMITED)),
            half_width=single(half_width),
            point_source=single(not settings.plane),
            taumin=single(taumin / interval),
            per_tau_taper=single(1 / tau_taper),
            per_tau_bin=single(1 / tau_bin),
            velocity_factor=single(1),
            replacement=single((self._replacement or UNLIMITED) * interval),
            volume=self.dimensions == 3,
        )
