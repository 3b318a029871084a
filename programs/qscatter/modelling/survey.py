"""Firing shots over an earth model: checks, the time step, sources and receivers on the grid, and the records."""

import math
import threading
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qscatter.cluster import connect
from qscatter.errors import QscatterError
from qscatter.machine import require_memory, thread_count
from qscatter.modelling.acquisition import Shot, X, Z
from qscatter.modelling.propagator import PADS, Points, Propagator, stable_step
from qscatter.modelling.relaxation import Relaxation, fit_relaxation
from qscatter.modelling.timing import Timing
from qscatter.signal.axes import Array, Axis, describe_grid, in_seconds, shape_of

_HIGHEST_FREQUENCY = 2.5  # the highest that counts, in peak frequencies; a Ricker wavelet is 30 dB down there
_NODES_PER_WAVELENGTH = 3.3  # at that frequency, for the eighth-order stencil
_LONGEST_STEP = 0.05  # periods of the peak frequency
_STEPS_PER_OCTAVE = 8  # on the ladder from which time steps are taken
_LEAST_Q = 2
_EDGE_SLACK = 0.01  # cells by which a source or receiver may lie outside the model
_NODE_SLACK = 1e-4  # cells from a node within which a point needs no interpolation
_MODULUS_SCALE = 1e12  # Pa kg/m3; it cancels, and only keeps the SH "density" near that of rock
# The sixth-order central first derivative: offsets in cells, and their weights.
_GRADIENT_OFFSETS = np.array([-3, -2, -1, 1, 2, 3])
_GRADIENT_WEIGHTS = np.array([-1, 9, -45, 45, -9, 1]) / 60
_ONE_AT_A_TIME = threading.Lock()  # Devito is not thread-safe, and a cluster's worker may have several threads.


class Medium(NamedTuple):
    velocity: Array  # m/s
    density: Array  # kg/m3
    q: Array


@dataclass(frozen=True)
class ModellingSettings:
    frequency: float  # Hz, the Ricker wavelet's peak
    reference: float | None = None  # Hz, at which the velocity holds
    plane: bool = False  # the source is a vertical plane wave
    direct: bool = True  # keep the direct wave
    point: bool = False  # correct 2-D records to those of a point source
    shear: bool = False  # the velocity is that of SH waves
    components: bool = False  # record the pressure's gradient, turned into particle velocity
    mechanisms: int = 3
    vmax: float | None = None  # m/s, for which the time step is chosen


def _check_medium(medium: Medium) -> None:
    for name, values, least in (
        ("velocity", medium.velocity, 0),
        ("density", medium.density, 0),
        ("Q", medium.q, _LEAST_Q),
    ):
        if not values.min() > least or (name != "Q" and np.isinf(values.max())):
            raise QscatterError(
                f"{name} must be above {least} everywhere; it runs from {values.min():g} to {values.max():g}"
            )


def _check_sampling(axes: Sequence[Axis], time: Axis, slowest: float, peak: float) -> None:
    highest = _HIGHEST_FREQUENCY * peak
    needed = slowest / (highest * _NODES_PER_WAVELENGTH)
    coarsest = max(axis.d for axis in axes)
    if coarsest > needed:
        raise QscatterError(
            f"a spacing of {coarsest:g} m is too coarse for a {peak:g} Hz wavelet at {slowest:.4g} "
            f"m/s: use {needed:.3g} m or less, or a peak frequency up to {peak * needed / coarsest:.3g} Hz"
        )
    if highest > 0.5 / time.d or time.o != 0:
        raise QscatterError(f"records of a {peak:g} Hz wavelet must start at 0 with dt={0.5 / highest:.3g} s or less")


def _check_settings(settings: ModellingSettings, dimensions: int) -> None:
    if settings.components and settings.shear:
        raise QscatterError("an SH wave has one component, across the model: leave out components=y")
    if settings.point and (settings.plane or dimensions == 3):
        raise QscatterError("the 2.5-D correction is for point sources in a 2-D model")


def _check_inside(what: str, positions: Array, axes: Sequence[Axis]) -> None:
    for axis, values, name in zip(axes, positions.T, "zxy", strict=False):
        slack = _EDGE_SLACK * axis.d
        inside = (values > axis.o - slack) & (values < axis.last + slack)
        if not inside.all():
            raise QscatterError(
                f"a {what} at {name}={values[~inside][0]:g} m is outside the model, "
                f"which runs from {axis.o:g} to {axis.last:g} m"
            )


class Survey:
    """Shots over one or more models on one grid, sharing one time step and one compiled operator.

    The medium's arrays are shaped (line, *grid). Points on the grid are in the propagator's coordinates: metres from
    the first node, with depth last.
    """

    def __init__(
        self,
        axes: Sequence[Axis],
        medium: Medium,
        time: Axis,
        shots: Sequence[Shot],
        settings: ModellingSettings,
        threads: int | None = None,
    ) -> None:
        self.axes = [axis.to("m") for axis in axes]
        self.medium = medium
        self.shots = shots
        self.settings = settings
        self.threads = thread_count(threads)
        time = in_seconds(time)
        self._check(time)
        if settings.shear:  # SH waves obey the same equation, with the shear modulus in the place of buoyancy.
            self.medium = medium._replace(density=_MODULUS_SCALE / (medium.density * medium.velocity**2))
        self._spacing = [axis.d for axis in reversed(self.axes)]
        self._fastest = max(float(medium.velocity.max()), settings.vmax or 0)
        self._lossiest = self._relaxation(np.array([medium.q.min()]))
        self.timing = Timing(time, settings.frequency, self._time_step())
        # What the propagator holds, and the last direct wave: the next shot can often use both.
        self._medium_key: object = None
        self._direct_key: object = None
        self._direct_records: Array = np.zeros(0)

    def _check(self, time: Axis) -> None:
        if len(self.axes) not in (2, 3) or any(axis.d <= 0 for axis in self.axes):
            raise QscatterError(f"the model must have 2 or 3 axes with positive steps, not {describe_grid(self.axes)}")
        _check_medium(self.medium)
        _check_sampling(self.axes, time, float(self.medium.velocity.min()), self.settings.frequency)
        _check_settings(self.settings, len(self.axes))
        cells = math.prod(axis.n + 2 * PADS[len(self.axes)] for axis in self.axes)
        arrays = 22 + 3 * self.settings.mechanisms  # of 4-byte floats, with those that the setting up needs
        require_memory(4 * cells * arrays, "this model", "make it smaller or coarser")
        for shot in self.shots:
            source = shot.source
            if self.settings.plane:  # Only its depth counts.
                source = source[:X]
            _check_inside("source", source[None], self.axes)
            _check_inside("receiver", shot.receivers, self.axes)

    def _time_step(self) -> float:
        # Stability is set by the highest frequencies, which travel at the unrelaxed velocity.
        unrelaxed = float(self.medium.velocity.max() * np.sqrt(self._lossiest.stiffening[0]))
        log_density = np.log(self.medium.density)
        largest_jump = max(np.abs(np.diff(log_density, axis=k)).max(initial=0) for k in range(1, log_density.ndim))
        stable = stable_step(max(unrelaxed, self._fastest), self._spacing, density_contrast=math.exp(largest_jump))
        step = min(stable, _LONGEST_STEP / self.settings.frequency)
        # Steps come from a coarse ladder, so that a baseline and its monitor usually get the same one.
        return 2 ** (math.floor(_STEPS_PER_OCTAVE * math.log2(step)) / _STEPS_PER_OCTAVE)

    def _relaxation(self, q: Array) -> Relaxation:
        peak = self.settings.frequency
        mechanisms = self.settings.mechanisms
        if np.isinf(self.medium.q.min()):
            mechanisms = 0
        return fit_relaxation(q, peak, self.settings.reference or peak, mechanisms)

    def _on_grid(self, positions: Array) -> Array:
        return (positions - [axis.o for axis in self.axes])[:, ::-1]

    def _sources(self, shot: Shot) -> Array:
        """The source, or for a plane wave one at every node of its depth, out through the absorbing edges."""
        point = self._on_grid(shot.source[None])
        if not self.settings.plane:
            return point
        pad = PADS[len(self.axes)]
        across = [np.arange(-pad, axis.n + pad) * axis.d for axis in reversed(self.axes[X:])]
        depth = point[0, -1:]
        return np.stack(np.meshgrid(*across, depth, indexing="ij"), -1).reshape(-1, len(self.axes))

    def _receivers(self, shot: Shot) -> Array:
        """The receivers or, for particle motion, points (component, offset, receiver) of a stencil around them."""
        points = self._on_grid(shot.receivers)
        if not self.settings.components:
            return points
        cell_steps = np.diag(self._spacing)[::-1]  # one cell along z, x and y in turn
        stencils = cell_steps[:, None, None] * _GRADIENT_OFFSETS[:, None, None]
        return (points + stencils).reshape(-1, len(self.axes))

    def _described(self, groups: Iterable[Array]) -> Points:
        """How many points each shot has, and whether those of every shot lie on nodes."""
        number = 0
        for points in groups:
            number = len(points)
            cells = points / self._spacing
            if not np.allclose(np.rint(cells), cells, rtol=0, atol=_NODE_SLACK):
                return Points(number, on_nodes=False)
        return Points(number, on_nodes=True)

    @cached_property
    def _propagator(self) -> Propagator:
        sources = self._described(map(self._sources, self.shots))
        receivers = self._described(map(self._receivers, self.shots))
        samples = self.timing.steps * (sources.number + receivers.number)
        require_memory(12 * samples, "recording these receivers", "use fewer, or a shorter record")
        propagator = Propagator(
            shape=shape_of(self.axes),
            spacing=self._spacing,
            step=self.timing.step,
            steps=self.timing.steps,
            relaxation_times=self._lossiest.times,
            sources=sources,
            receivers=receivers,
            threads=self.threads,
        )
        propagator.set_edges(self._fastest, self.settings.frequency)
        return propagator

    def _nearest(self, values: Array, points: Array) -> Array:
        """A property at the node nearest to each point."""
        nodes = np.rint(points / self._spacing).astype(int).clip(0, np.array(values.shape) - 1)
        return values[tuple(nodes.T)]

    def _at_source(self, values: Array, shot: Shot) -> float:
        return float(np.median(self._nearest(values, self._sources(shot))))

    def _run(self, shot: Shot, medium: Medium, key: object) -> Array:
        """Records (step, point). Equal keys stand for equal media."""
        if key != self._medium_key:
            self._propagator.set_medium(medium.velocity, medium.density, self._relaxation(medium.q))
            self._medium_key = key
        sources = self._sources(shot)
        if self.settings.plane:
            # A sheet of sources radiates c / 2 times the integral of its signature.
            strength = 2 / (self._nearest(medium.velocity, sources) * self.axes[Z].d)
        else:
            # A delta function is one over the volume of a cell.
            strength = np.array([1 / math.prod(self._spacing)])
        signatures = self.timing.signature(derivative=self.settings.plane)[:, None] * strength
        return self._propagator.run(sources, signatures, self._receivers(shot))

    def _direct_wave(self, shot: Shot, medium: Medium) -> Array:
        """The records in an earth made wholly of the rock at the source."""
        rock = tuple(self._at_source(values, shot) for values in medium)
        # A spread that moves sideways by whole cells sees the same direct wave at every shot.
        spacing = np.array([axis.d for axis in self.axes])
        moved = np.rint(shot.source / spacing) * spacing
        moved[Z] = 0
        layout = (np.vstack([shot.source, shot.receivers]) - moved).round(6).tolist()
        if self._direct_key != (rock, layout):
            uniform = Medium(*(np.full(medium.velocity.shape, value) for value in rock))
            self._direct_records = self._run(shot, uniform, key=rock)
            self._direct_key = (rock, layout)
        return self._direct_records

    def _acceleration(self, records: Array, shot: Shot, density: Array) -> Array:
        """dv/dt = -grad(p) / density, as (step, component and receiver), from the pressure on the stencils."""
        stencils = records.reshape(len(records), len(self.axes), len(_GRADIENT_WEIGHTS), -1)
        spacing = np.array([axis.d for axis in self.axes])
        gradient = np.einsum("tcsr,s->tcr", stencils, _GRADIENT_WEIGHTS) / spacing[:, None]
        acceleration = -gradient / self._nearest(density, self._on_grid(shot.receivers))
        return acceleration.reshape(len(records), -1).astype(np.float32)

    def record(self, index: int) -> Array:
        """The traces (receiver, time) of one shot; for particle motion, those of z, then x, then y."""
        shot = self.shots[index]
        medium = Medium(*(values[shot.line] for values in self.medium))
        records = self._run(shot, medium, key=shot.line)
        if not self.settings.direct:
            records -= self._direct_wave(shot, medium)

        derivative = 0.0  # the order of the time derivative to take
        if self.settings.components:
            records = self._acceleration(records, shot, medium.density)
            derivative -= 1
        if self.settings.point:
            # Far from the source, p_3D = sqrt(i w) p_2D / (c sqrt(2 pi t)).
            derivative += 0.5
        traces = self.timing.resample(records, derivative)
        if self.settings.point:
            times = np.maximum(self.timing.time.values, 0.5 / self.settings.frequency)
            traces /= (self._at_source(medium.velocity, shot) * np.sqrt(2 * np.pi * times)).astype(np.float32)

        if not np.isfinite(traces).all():
            raise QscatterError("the solver became unstable: smooth the sharpest density contrasts, or raise vmax=")
        return traces

    def records(self, scheduler: str | None = None) -> Generator[Array, None, None]:
        """The traces of every shot in order, modelled here or by the workers of a Dask scheduler."""
        indices = range(len(self.shots))
        with connect(scheduler) as cluster:
            if cluster is None:
                yield from map(self.record, indices)
            else:
                shared = cluster.share(self)
                yield from cluster.map(_record_remotely, ((shared, index) for index in indices))


def _record_remotely(survey: Survey, index: int) -> Array:
    """A cluster's task. The worker keeps the survey, and with it the compiled operator, from shot to shot."""
    with _ONE_AT_A_TIME:
        survey.threads = thread_count()
        return survey.record(index)
