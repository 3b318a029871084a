"""Shot records over an earth model."""

import math
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.machine import require_memory, thread_count
from qscatter.modelling.propagator import PADS, Propagator, stable_step
from qscatter.modelling.relaxation import Relaxation, fit_relaxation
from qscatter.modelling.timing import Timing
from qscatter.signal.axes import Array, Axis, describe_grid, in_seconds, shape_of

_TOP = 2.5  # the highest frequency that counts, in peak frequencies; a Ricker wavelet is 30 dB down there
_NODES_PER_WAVELENGTH = 3.3
_STENCIL = np.array([-3, -2, -1, 1, 2, 3]), np.array([-1, 9, -45, 45, -9, 1]) / 60
_ONE_AT_A_TIME = threading.Lock()  # Devito is not thread-safe, and a cluster's worker may have several threads.


@dataclass(frozen=True)
class Shot:
    """Positions are (z, x) or (z, x, y) in metres. A plane wave starts from the depth of `source`."""

    source: Array
    receivers: Array
    line: int = 0  # which of several models the shot is fired over


@dataclass(frozen=True)
class Settings:
    frequency: float
    reference: float | None = None
    plane: bool = False
    direct: bool = True
    point: bool = False  # correct 2-D records to those of a point source
    shear: bool = False  # the velocity is that of SH waves
    motion: bool = False  # record the pressure's gradient, turned into particle velocity
    mechanisms: int = 3
    vmax: float | None = None


class Survey:
    """Shots over one or more models on one grid, sharing one time step and one compiled operator.

    The property arrays are shaped (line, *grid).
    """

    def __init__(
        self, axes: Sequence[Axis], medium: Sequence[Array], time: Axis, shots: Sequence[Shot], settings: Settings
    ) -> None:
        self.axes, self.shots, self.settings = [axis.to("m") for axis in axes], shots, settings
        self.velocity, self.density, self.q = medium
        self._check(in_seconds(time))
        if settings.shear:  # SH waves obey the same equation, with the shear modulus in the place of buoyancy.
            self.density = 1e12 / (self.density * self.velocity**2)
        self._spacing = [axis.d for axis in reversed(self.axes)]
        relaxation = self._relaxation(np.array([self.q.min()]))
        self._fastest = max(float(self.velocity.max()), settings.vmax or 0)
        unrelaxed = max(float(self.velocity.max() * np.sqrt(relaxation.stiffening[0])), self._fastest)
        logs = np.log(self.density)
        contrast = math.exp(max(np.abs(np.diff(logs, axis=k)).max(initial=0) for k in range(1, logs.ndim)))
        step = min(stable_step(unrelaxed, self._spacing, contrast), 0.05 / settings.frequency)
        # Steps come from a coarse ladder, so that a baseline and its monitor usually get the same one.
        self.timing = Timing(in_seconds(time), settings.frequency, 2 ** (math.floor(8 * math.log2(step)) / 8))
        self.threads = thread_count()
        self._loaded: object = None
        self._direct: tuple[object, Array] = None, np.zeros(0)

    def _check(self, time: Axis) -> None:
        peak = self.settings.frequency
        if len(self.axes) not in (2, 3) or any(axis.d <= 0 for axis in self.axes):
            raise QscatterError(f"the model must have 2 or 3 axes with positive steps, not {describe_grid(self.axes)}")
        for name, values, least in (("velocity", self.velocity, 0), ("density", self.density, 0), ("Q", self.q, 2)):
            if not values.min() > least or (name != "Q" and np.isinf(values.max())):
                raise QscatterError(
                    f"{name} must be above {least} everywhere; it runs from {values.min():g} to {values.max():g}"
                )
        needed = float(self.velocity.min()) / (_TOP * peak * _NODES_PER_WAVELENGTH)
        if (coarsest := max(axis.d for axis in self.axes)) > needed:
            raise QscatterError(
                f"a spacing of {coarsest:g} m is too coarse for a {peak:g} Hz wavelet at {self.velocity.min():.4g} "
                f"m/s: use {needed:.3g} m or less, or a peak frequency up to {peak * needed / coarsest:.3g} Hz"
            )
        if _TOP * peak > 0.5 / time.d or time.o != 0:
            raise QscatterError(
                f"records of a {peak:g} Hz wavelet must start at 0 with dt={0.5 / (_TOP * peak):.3g} s or less"
            )
        if self.settings.motion and self.settings.shear:
            raise QscatterError("an SH wave has one component, across the model: leave out components=y")
        if self.settings.point and (self.settings.plane or len(self.axes) == 3):
            raise QscatterError("the 2.5-D correction is for point sources in a 2-D model")
        cells = math.prod(axis.n + 2 * PADS[len(self.axes)] for axis in self.axes)
        require_memory(cells * 4 * (22 + 3 * self.settings.mechanisms), "this model", "make it smaller or coarser")
        for shot in self.shots:
            for what, places in (
                ("source", shot.source[None, : 1 if self.settings.plane else 3]),
                ("receiver", shot.receivers),
            ):
                for axis, values, name in zip(self.axes, places.T, "zxy", strict=False):
                    outside = ~((values > axis.o - 0.01 * axis.d) & (values < axis.last + 0.01 * axis.d))
                    if outside.any():
                        raise QscatterError(
                            f"a {what} at {name}={values[outside][0]:g} m is outside the model, "
                            f"which runs from {axis.o:g} to {axis.last:g} m"
                        )

    def _relaxation(self, q: Array) -> Relaxation:
        peak = self.settings.frequency
        mechanisms = self.settings.mechanisms if np.isfinite(self.q.min()) else 0
        return fit_relaxation(q, peak, self.settings.reference or peak, mechanisms)

    def _local(self, places: Array) -> Array:
        return (places - [axis.o for axis in self.axes])[:, ::-1]

    def _sources(self, shot: Shot) -> Array:
        """The source, or for a plane wave one at every node of its depth, out through the absorbing edges."""
        place = self._local(shot.source[None])
        if not self.settings.plane:
            return place
        across = [
            np.arange(-PADS[len(self.axes)], axis.n + PADS[len(self.axes)]) * axis.d for axis in reversed(self.axes[1:])
        ]
        return np.stack(np.meshgrid(*across, place[0, -1:], indexing="ij"), -1).reshape(-1, len(self.axes))

    def _receivers(self, shot: Shot) -> Array:
        """The receivers or, for particle motion, the points of a difference stencil along each axis around them."""
        places = self._local(shot.receivers)
        if not self.settings.motion:
            return places
        steps = np.diag(self._spacing)[::-1]
        return (places + steps[:, None, None] * _STENCIL[0][:, None, None]).reshape(-1, len(steps))

    @cached_property
    def _propagator(self) -> Propagator:
        def on_nodes(groups: Iterator[Array]) -> bool:
            return all(np.allclose(np.rint(cells := g / self._spacing), cells, 0, 1e-4) for g in groups)

        exact = on_nodes(map(self._sources, self.shots)), on_nodes(map(self._receivers, self.shots))
        points = len(self._sources(self.shots[0])), len(self._receivers(self.shots[0]))
        timing, times = self.timing, self._relaxation(np.array([self.q.min()])).times
        require_memory(12 * timing.steps * sum(points), "recording these receivers", "use fewer, or a shorter record")
        propagator = Propagator(
            shape_of(self.axes), self._spacing, timing.step, timing.steps, times, points, exact, self.threads
        )
        propagator.set_edges(self._fastest, self.settings.frequency)
        return propagator

    def _at_sources(self, values: Array, sources: Array) -> Array:
        nodes = np.rint(sources / self._spacing).astype(int).clip(0, np.array(values.shape) - 1)
        return values[tuple(nodes.T)]

    def _run(self, shot: Shot, medium: Sequence[Array], key: object) -> Array:
        if key != self._loaded:
            self._propagator.set_medium(medium[0], medium[1], self._relaxation(medium[2]))
            self._loaded = key
        sources = self._sources(shot)
        # A sheet of sources radiates c / 2 times the integral of its signature.
        strength = 2 / (self._at_sources(medium[0], sources) * self.axes[0].d)
        strength = strength if self.settings.plane else np.array([1 / math.prod(self._spacing)])
        signatures = self.timing.signature(self.settings.plane)[:, None] * strength
        return self._propagator.run(sources, signatures, self._receivers(shot))

    def record(self, index: int) -> Array:
        """The traces (receiver, time) of one shot; for particle motion, those of z, then x, then y."""
        shot = self.shots[index]
        medium = [values[shot.line] for values in (self.velocity, self.density, self.q)]
        records = self._run(shot, medium, shot.line)
        local = [float(np.median(self._at_sources(values, self._sources(shot)))) for values in medium]
        if not self.settings.direct:
            # A spread that moves by whole cells sees the same direct wave at every shot.
            moved = np.r_[0, np.rint(shot.source / self._spacing[::-1])[1:]] * self._spacing[::-1]
            key = (tuple(local), (np.vstack([shot.source, shot.receivers]) - moved).round(6).tolist())
            if self._direct[0] != key:
                self._direct = key, self._run(shot, [np.full(medium[0].shape, value) for value in local], key[0])
            records -= self._direct[1]
        if self.settings.motion:
            stencils = records.reshape(len(records), len(self.axes), len(_STENCIL[1]), -1)
            mass = self._at_sources(medium[1], self._local(shot.receivers)) * [[axis.d] for axis in self.axes]
            records = (
                (np.einsum("tcsr,s->tcr", stencils, _STENCIL[1]) / -mass).reshape(len(records), -1).astype(np.float32)
            )
        traces = self.timing.resample(records, 0.5 * self.settings.point - self.settings.motion)
        if self.settings.point:
            times = np.maximum(self.timing.time.values, 0.5 / self.settings.frequency)
            traces /= (local[0] * np.sqrt(2 * np.pi * times)).astype(np.float32)
        if not np.isfinite(traces).all():
            raise QscatterError("the solver became unstable: smooth the sharpest density contrasts, or raise vmax=")
        return traces


def record_remotely(survey: Survey, index: int) -> Array:
    """A cluster's task. The worker keeps the survey, and with it the compiled operator, from shot to shot."""
    with _ONE_AT_A_TIME:
        survey.threads = thread_count()
        return survey.record(index)


def model_shots(
    velocity: ArrayLike,
    axes: Sequence[Axis],
    time: Axis,
    sources: ArrayLike,
    receivers: ArrayLike,
    frequency: float,
    *,
    density: ArrayLike = 2000.0,
    q: ArrayLike = math.inf,
    reference: float | None = None,
    plane: bool = False,
    direct: bool = True,
    point: bool = False,
) -> Array:
    """Model viscoacoustic pressure records, shaped (shot, receiver, time).

    `velocity` (m/s, at `reference` Hz, by default the Ricker wavelet's peak `frequency`), `density` (kg/m3) and `q`
    lie on `axes`, of which the first is depth. `sources` and `receivers` hold rows of (z, x) or (z, x, y) in metres;
    receivers are one list, or one for each shot. `plane` fires a vertical plane wave from each source's depth,
    `direct=False` removes the direct wave, and `point` corrects 2-D records to 2.5-D.
    """
    medium = [np.broadcast_to(np.asarray(v, np.float32), shape_of(axes))[None] for v in (velocity, density, q)]
    origins, spread = np.atleast_2d(np.asarray(sources, float)), np.atleast_2d(np.asarray(receivers, float))
    if origins.shape[-1] != len(axes) or spread.shape[-1] != len(axes):
        raise QscatterError(f"sources and receivers need {len(axes)} coordinates each, depth first")
    spreads = np.broadcast_to(spread, (len(origins), *spread.shape[-2:]))
    shots = list(map(Shot, origins, spreads))
    survey = Survey(axes, medium, time, shots, Settings(frequency, reference, plane, direct, point))
    return np.array([survey.record(index) for index in range(len(shots))])
