"""The viscoacoustic wave equation as one compiled Devito operator.

Pressure obeys p_tt = K * (div(b grad p) + b s), with buoyancy b and a bulk modulus K that relaxes. In terms of
u = sqrt(b) p this is u_tt = c^2 * (laplace(u) - V u + sqrt(b) s), where V = laplace(sqrt(b)) / sqrt(b): variable
density then costs one multiplication. Each mechanism has one memory variable, stepped by the trapezoid rule. The edges
are convolutional perfectly matched layers (Pasalic and McGarry 2010), which leave a plane wave along them intact.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from qscatter.errors import import_extra
from qscatter.modelling.relaxation import Relaxation
from qscatter.modelling.toolchain import brief_waits, compiler_faults, load_operator
from qscatter.signal.axes import Array

ORDER = 8
# Cells added to every side, by the number of dimensions: the absorbing layer, and the reach of its stencil.
PADS = {2: 20, 3: 16}
_HALO = ORDER // 2
_SECOND_DERIVATIVE = np.array([-1 / 560, 8 / 315, -1 / 5, 8 / 5, -205 / 72, 8 / 5, -1 / 5, 8 / 315, -1 / 560])


def stable_step(velocity: float, spacing: Sequence[float], density_contrast: float) -> float:
    """A stable time step for the fastest (unrelaxed) velocity and the largest ratio of neighbouring densities."""
    largest = np.abs(_SECOND_DERIVATIVE).sum() * sum(step**-2 for step in spacing)
    return 0.9 * 2 / (velocity * math.sqrt(largest * (1 + math.sqrt(density_contrast)) / 2))


class Propagator:
    """Arrays and coordinates run in NumPy's order, depth last; coordinates count metres from the model's first node."""

    def __init__(
        self,
        shape: Sequence[int],
        spacing: Sequence[float],
        step: float,
        steps: int,
        relaxation_times: Array,
        points: tuple[int, int],
        on_nodes: tuple[bool, bool],
        threads: int,
    ) -> None:
        """`points` counts the sources and receivers; `on_nodes` says of each whether all lie on grid nodes."""
        with compiler_faults():
            devito: Any = import_extra("devito", "modelling")
        devito.configuration["log-level"] = "ERROR"
        self._spacing, self._step, self._steps, self._threads = tuple(spacing), step, steps, threads
        self._decay = (2 * relaxation_times - step) / (2 * relaxation_times + step)
        self._gain = 2 * step / (2 * relaxation_times + step)
        self._pad = PADS[len(shape)]
        padded = tuple(n + 2 * self._pad for n in shape)
        grid = devito.Grid(padded, tuple((n - 1) * h for n, h in zip(padded, spacing, strict=True)))

        def field(name: str) -> Any:
            return devito.Function(name=name, grid=grid, space_order=_HALO)

        def state(name: str, order: int = _HALO, levels: int = 1) -> Any:
            save = devito.Buffer(levels)
            return devito.TimeFunction(name=name, grid=grid, space_order=order, time_order=2 * levels - 2, save=save)

        def sparse(name: str, count: int, exact: bool) -> Any:
            method = {"interpolation": "linear"} if exact else {"interpolation": "sinc", "r": _HALO}
            return devito.SparseTimeFunction(name=name, grid=grid, npoint=count, nt=steps, **method)

        u = state("u", ORDER, 2)
        memory = [state(f"m{k}") for k in range(len(relaxation_times))]
        self._instant, self._potential = field("instant"), field("potential")
        self._delayed = [field(f"delayed{k}") for k in range(len(memory))]
        self._states, self._profiles = [u, *memory], []

        # The absorbing layers add their terms to `edge`, which the main update then takes and clears.
        edge, equations = state("edge"), []
        self._states.append(edge)
        for k, dimension in enumerate(grid.dimensions):
            keep, feed = (devito.Function(name=f"{n}{k}", shape=(padded[k],), dimensions=(dimension,)) for n in "kf")
            first, second = state(f"psi{k}", ORDER), state(f"zeta{k}")
            self._states += [first, second]
            self._profiles.append((keep, feed))
            for side in ("left", "right"):
                strip = {dimension: getattr(devito.SubDimension, side)(f"{side}{k}", dimension, self._pad)}
                slope = devito.types.Symbol(name=f"slope{side}{k}", dtype=np.float32)
                update = [
                    devito.Eq(first, keep * first + feed * devito.Derivative(u, dimension, fd_order=ORDER)),
                    devito.Eq(slope, devito.Derivative(first, dimension, fd_order=ORDER)),
                    devito.Eq(
                        second, keep * second + feed * (devito.Derivative(u, (dimension, 2), fd_order=ORDER) + slope)
                    ),
                    devito.Eq(edge, edge + slope + second),
                ]
                equations += [equation.evaluate.xreplace(strip) for equation in update]
        force = devito.types.Symbol(name="force", dtype=np.float32)
        relaxed = sum(weight * m for weight, m in zip(self._delayed, memory, strict=True))
        equations += [
            devito.Eq(force, u.laplace - self._potential * u + edge),
            devito.Eq(u.forward, 2 * u - u.backward + self._instant * force - relaxed),
            devito.Eq(edge, 0),
        ]
        # Factors that depend on the time step are arguments, so that one compiled kernel serves every step.
        decays = [devito.Constant(name=f"decay{k}", value=value) for k, value in enumerate(self._decay)]
        equations += [devito.Eq(m, decay * m + force) for decay, m in zip(decays, memory, strict=True)]
        self._source, self._receivers = map(sparse, ("source", "receivers"), points, on_nodes)
        self._root_buoyancy = devito.Function(name="rootb", grid=grid, space_order=_HALO)
        push = self._source * self._root_buoyancy
        equations += self._source.inject((u.forward, *memory), (push * self._instant, *[push] * len(memory)))
        equations += self._receivers.interpolate(u / self._root_buoyancy)
        optimisations = "advanced", {"par-collapse-ncores": 1000, "par-dynamic-work": 1000}
        with compiler_faults():
            self._operator = devito.Operator(equations, language="openmp", opt=optimisations)
        load_operator(self._operator)

    def set_medium(self, velocity: Array, density: Array, relaxation: Relaxation) -> None:
        from scipy.ndimage import convolve1d

        def extended(values: Array) -> Array:
            return np.pad(values.astype(np.float32), self._pad, mode="edge")

        root = np.pad(density.astype(float) ** -0.5, self._pad, mode="edge")
        curvature = sum(
            convolve1d(root, _SECOND_DERIVATIVE / h**2, k, mode="nearest") for k, h in enumerate(self._spacing)
        )
        self._potential.data[:] = curvature / root
        self._root_buoyancy.data_with_halo[:] = np.pad(root, _HALO, mode="edge")
        stiffness = extended(velocity**2 * relaxation.stiffening * self._step**2)
        self._instant.data[:] = stiffness * extended(1 - np.tensordot(self._gain / 2, relaxation.weights, 1))
        for target, weight, gain, decay in zip(self._delayed, relaxation.weights, self._gain, self._decay, strict=True):
            target.data[:] = stiffness * extended(weight * gain * (1 + decay) / 2)

    def set_edges(self, fastest: float, peak: float) -> None:
        thickness = self._pad - _HALO
        for (keep, feed), spacing in zip(self._profiles, self._spacing, strict=True):
            cells = np.arange(keep.shape[0])
            depth = np.maximum(thickness - np.minimum(cells, cells[::-1]), 0) / thickness
            damping = 2 * fastest * math.log(1e8) / (thickness * spacing) * depth**3
            shift = 0.3 * np.pi * peak * (1 - depth) + 1e-9
            keep.data[:] = np.exp(-(damping + shift) * self._step)
            feed.data[:] = damping / (damping + shift) * (keep.data - 1)

    def run(self, sources: Array, signatures: Array, receivers: Array) -> Array:
        """Pressure at every step (step, receiver), for source terms (step, source) per unit volume."""
        for state in self._states:
            state.data_with_halo[:] = 0
        for points, places in ((self._source, sources), (self._receivers, receivers)):
            points.coordinates.data[:] = places + self._pad * np.array(self._spacing)
        self._source.data[:] = signatures
        threads = dict.fromkeys(("nthreads", "nthreads_nonaffine"), self._threads)
        with brief_waits():  # GCC's runtime reads its settings when it is loaded, and LLVM's when it is first used.
            self._operator.apply(time_m=0, time_M=self._steps - 1, **threads)
        return np.array(self._receivers.data)
