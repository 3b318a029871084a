"""The viscoacoustic wave equation as one compiled Devito operator.

Pressure obeys p_tt = K * (div(b grad p) + b s), with buoyancy b and a bulk modulus K that relaxes. In terms of
u = sqrt(b) p this is u_tt = c^2 * (laplace(u) - V u + sqrt(b) s), where V = laplace(sqrt(b)) / sqrt(b): variable
density then costs one multiplication. Each mechanism has one memory variable, stepped by the trapezoid rule. The edges
are convolutional perfectly matched layers (Pasalic and McGarry 2010), which leave a plane wave along them intact.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from qscatter.errors import import_extra
from qscatter.modelling.relaxation import Relaxation
from qscatter.modelling.toolchain import arithmetic_restored, brief_waits, compiler_faults, load_operator
from qscatter.signal.axes import Array

ORDER = 8
# Cells added to every side, by the number of dimensions: the absorbing layer, and the reach of its stencil.
PADS = {2: 20, 3: 16}
_HALO = ORDER // 2
_SECOND_DERIVATIVE = np.array([-1 / 560, 8 / 315, -1 / 5, 8 / 5, -205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560])
_COURANT_MARGIN = 0.9  # the share of the stability limit that a time step may take
# The absorbing layer.
_DAMPING_POWER = 3  # damping grows as this power of the depth into it
_ROUND_TRIP_LOSS = 1e8  # the factor by which a wave would fall on its way through and back, on a perfect grid
_FREQUENCY_SHIFT = 0.3 * np.pi  # at its inner face, in peak frequencies; this absorbs grazing waves
_LEAST_SHIFT = 1e-9  # 1/s, which keeps a cell with neither damping nor shift from giving 0 / 0
# Thresholds beyond reach, so that Devito shares out the outermost loop alone, in equal parts.
_LOOP_OPTIONS = {"par-collapse-ncores": 1000, "par-dynamic-work": 1000}


class Points(NamedTuple):
    """The sources, or the receivers, of one shot."""

    number: int
    on_nodes: bool  # all lie on grid nodes, and so need no sinc interpolation


class _Absorber(NamedTuple):
    """The recursion psi <- keep psi + feed f that convolves f with the layer's response, along one axis."""

    keep: Any
    feed: Any


def stable_step(velocity: float, spacing: Sequence[float], density_contrast: float) -> float:
    """A stable time step for the fastest (unrelaxed) velocity and the largest ratio of neighbouring densities."""
    # Leapfrog is stable for dt < 2 / (c sqrt(L)), where L bounds the eigenvalues of the operator in space.
    laplacian_bound = np.abs(_SECOND_DERIVATIVE).sum() * sum(step**-2 for step in spacing)
    bound = laplacian_bound * (1 + math.sqrt(density_contrast)) / 2
    return _COURANT_MARGIN * 2 / (velocity * math.sqrt(bound))


class Propagator:
    """Arrays and coordinates run in NumPy's order, depth last; coordinates count metres from the model's first node."""

    def __init__(
        self,
        shape: Sequence[int],
        spacing: Sequence[float],
        step: float,
        steps: int,
        relaxation_times: Array,
        sources: Points,
        receivers: Points,
        threads: int,
    ) -> None:
        with compiler_faults():
            self._devito: Any = import_extra("devito", "modelling")
        self._devito.configuration["log-level"] = "ERROR"
        self._spacing = tuple(spacing)
        self._step = step
        self._steps = steps
        self._threads = threads
        # The trapezoid rule for tau dr/dt + r = f is r' = decay r + gain (f + f') / 2.
        self._decay = (2 * relaxation_times - step) / (2 * relaxation_times + step)
        self._gain = 2 * step / (2 * relaxation_times + step)

        self._pad = PADS[len(shape)]
        padded = tuple(n + 2 * self._pad for n in shape)
        extent = tuple((n - 1) * h for n, h in zip(padded, spacing, strict=True))
        self._grid = self._devito.Grid(padded, extent)
        self._states: list[Any] = []  # all that a run must start from zero
        self._absorbers: list[_Absorber] = []

        u = self._state("u", order=ORDER, levels=2)
        memory = [self._state(f"m{k}") for k in range(len(relaxation_times))]
        # The absorbing layers add their terms to `edge`, which the main update then takes and clears.
        edge = self._state("edge")
        self._instant = self._field("instant")
        self._potential = self._field("potential")
        self._delayed = [self._field(f"delayed{k}") for k in range(len(memory))]
        self._root_buoyancy = self._field("rootb")
        self._source = self._sparse("source", sources)
        self._receivers = self._sparse("receivers", receivers)

        # The receivers come first because they read one changing field alone. Devito numbers its time indices in the
        # order in which it meets the fields, and within one equation that order follows their addresses in memory.
        # The C code would then differ from run to run, and miss the cache of compiled libraries.
        equations = [
            self._receivers.interpolate(u / self._root_buoyancy),
            *self._absorbing_layers(u, edge),
            *self._wave_equation(u, memory, edge),
            self._injection(u, memory),
        ]
        with compiler_faults():
            self._operator = self._devito.Operator(equations, language="openmp", opt=("advanced", dict(_LOOP_OPTIONS)))
        load_operator(self._operator)

    def _field(self, name: str) -> Any:
        return self._devito.Function(name=name, grid=self._grid, space_order=_HALO)

    def _state(self, name: str, order: int = _HALO, levels: int = 1) -> Any:
        """A field that changes in time, of which `levels` steps are held and overwritten in turn."""
        state = self._devito.TimeFunction(
            name=name, grid=self._grid, space_order=order, time_order=2 * levels - 2, save=self._devito.Buffer(levels)
        )
        self._states.append(state)
        return state

    def _sparse(self, name: str, points: Points) -> Any:
        method: dict[str, object] = {"interpolation": "sinc", "r": _HALO}
        if points.on_nodes:
            method = {"interpolation": "linear"}
        return self._devito.SparseTimeFunction(
            name=name, grid=self._grid, npoint=points.number, nt=self._steps, **method
        )

    def _absorbing_layers(self, u: Any, edge: Any) -> list[Any]:
        """In a layer across x, u_xx becomes u_xx + psi_x + zeta; psi is u_x filtered, and zeta is u_xx + psi_x."""
        devito = self._devito
        equations = []
        for k, dimension in enumerate(self._grid.dimensions):
            keep = devito.Function(name=f"k{k}", shape=(self._grid.shape[k],), dimensions=(dimension,))
            feed = devito.Function(name=f"f{k}", shape=(self._grid.shape[k],), dimensions=(dimension,))
            self._absorbers.append(_Absorber(keep, feed))
            psi = self._state(f"psi{k}", order=ORDER)
            zeta = self._state(f"zeta{k}")
            u_x = devito.Derivative(u, dimension, fd_order=ORDER)
            u_xx = devito.Derivative(u, (dimension, 2), fd_order=ORDER)
            for side in ("left", "right"):
                strip = getattr(devito.SubDimension, side)(f"{side}{k}", dimension, self._pad)
                psi_x = devito.types.Symbol(name=f"slope{side}{k}", dtype=np.float32)
                update = [
                    devito.Eq(psi, keep * psi + feed * u_x),
                    devito.Eq(psi_x, devito.Derivative(psi, dimension, fd_order=ORDER)),
                    devito.Eq(zeta, keep * zeta + feed * (u_xx + psi_x)),
                    devito.Eq(edge, edge + psi_x + zeta),
                ]
                equations += [equation.evaluate.xreplace({dimension: strip}) for equation in update]
        return equations

    def _wave_equation(self, u: Any, memory: list[Any], edge: Any) -> list[Any]:
        devito = self._devito
        force = devito.types.Symbol(name="force", dtype=np.float32)
        relaxed = sum(weight * m for weight, m in zip(self._delayed, memory, strict=True))
        equations = [
            devito.Eq(force, u.laplace - self._potential * u + edge),
            devito.Eq(u.forward, 2 * u - u.backward + self._instant * force - relaxed),
            devito.Eq(edge, 0),
        ]
        for k, m in enumerate(memory):
            # Factors that depend on the time step are arguments, so that one compiled kernel serves every step.
            decay = devito.Constant(name=f"decay{k}", value=self._decay[k])
            equations.append(devito.Eq(m, decay * m + force))
        return equations

    def _injection(self, u: Any, memory: list[Any]) -> Any:
        # The source is part of the force, so it goes wherever that does: to the wavefield and to every memory.
        force = self._source * self._root_buoyancy
        targets = (u.forward, *memory)
        terms = (force * self._instant, *(force for _ in memory))
        return self._source.inject(targets, terms)

    def set_medium(self, velocity: Array, density: Array, relaxation: Relaxation) -> None:
        from scipy.ndimage import convolve1d

        def extended(values: Array) -> Array:
            return np.pad(values.astype(np.float32), self._pad, mode="edge")

        # V = laplace(sqrt(b)) / sqrt(b), with the solver's own stencil, so that a constant pressure feels no force.
        root_buoyancy = np.pad(density.astype(float) ** -0.5, self._pad, mode="edge")
        laplacian = sum(
            convolve1d(root_buoyancy, _SECOND_DERIVATIVE / h**2, k, mode="nearest") for k, h in enumerate(self._spacing)
        )
        self._potential.data[:] = laplacian / root_buoyancy
        self._root_buoyancy.data_with_halo[:] = np.pad(root_buoyancy, _HALO, mode="edge")

        # (c dt)^2 for the unrelaxed modulus. Each mechanism takes part of it back within the step, and the rest later.
        stiffness = extended(velocity**2 * relaxation.stiffening * self._step**2)
        self._instant.data[:] = stiffness * extended(1 - np.tensordot(self._gain / 2, relaxation.weights, 1))
        for target, weight, gain, decay in zip(self._delayed, relaxation.weights, self._gain, self._decay, strict=True):
            target.data[:] = stiffness * extended(weight * gain * (1 + decay) / 2)

    def set_edges(self, fastest: float, peak: float) -> None:
        thickness = self._pad - _HALO  # cells
        for absorber, spacing in zip(self._absorbers, self._spacing, strict=True):
            cells = np.arange(absorber.keep.shape[0])
            from_outside = np.minimum(cells, cells[::-1])
            depth = np.maximum(thickness - from_outside, 0) / thickness
            # d = (n + 1) c ln(loss) / (2 L) (x / L)^n, in 1/s, at the depth x in a layer L thick.
            greatest = (_DAMPING_POWER + 1) / 2 * fastest * math.log(_ROUND_TRIP_LOSS) / (thickness * spacing)
            damping = greatest * depth**_DAMPING_POWER
            shift = _FREQUENCY_SHIFT * peak * (1 - depth) + _LEAST_SHIFT
            absorber.keep.data[:] = np.exp(-(damping + shift) * self._step)
            absorber.feed.data[:] = damping / (damping + shift) * (absorber.keep.data - 1)

    def run(self, sources: Array, signatures: Array, receivers: Array) -> Array:
        """Pressure at every step (step, receiver), for source terms (step, source) per unit volume."""
        for state in self._states:
            state.data_with_halo[:] = 0
        for points, places in ((self._source, sources), (self._receivers, receivers)):
            points.coordinates.data[:] = places + self._pad * np.array(self._spacing)
        self._source.data[:] = signatures
        threads = dict.fromkeys(("nthreads", "nthreads_nonaffine"), self._threads)
        # GCC's runtime reads its settings when it is loaded, and LLVM's when it is first used.
        with brief_waits(), arithmetic_restored():
            self._operator.apply(time_m=0, time_M=self._steps - 1, **threads)
        return np.array(self._receivers.data)
