"""What is done to traces on their way to the sum: conditioning, statics and gains, subtraction and sampling weights.

Each step treats a trace alone, given what was measured on all of them. So the images do not depend on how the traces
are divided among threads, workers or interrupted runs.
"""

import zlib
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qscatter.imaging.accumulation import Prepared, Read
from qscatter.imaging.conditioning import Conditioning
from qscatter.imaging.kirchhoff import Kirchhoff
from qscatter.imaging.plan import Plan
from qscatter.imaging.reflections import Reflections, fit_reflections
from qscatter.imaging.settings import Medium
from qscatter.imaging.weights import sampling_weights
from qscatter.machine import ordered_map, slices, spread
from qscatter.signal.axes import Array, Axis
from qscatter.signal.resampling import regrid

_BLOCK = 512  # traces that are read at a time in a pass that measures
_TASK = 128  # traces that one thread corrects at a time


@dataclass(frozen=True)
class Traces:
    """The input, from wherever the caller keeps it."""

    read: Callable[[slice], Array]  # gives those traces as they are stored, in single precision
    time: Axis
    surface: Array
    conditioning: Conditioning = field(default_factory=Conditioning)
    threads: int = 1
    keep: Callable[[], None] = lambda: None  # is called before a pass that is not the last, so that a pipe is stored

    def conditioned(self, raw: Array, rows: slice) -> Array:
        if not self.conditioning:
            return raw
        return self.conditioning.apply(raw, self.time, self.surface[rows])

    def blocks(self) -> Iterator[tuple[slice, Array]]:
        """All the conditioned traces in order, each block with its rows."""

        def condition(block: tuple[slice, Array]) -> tuple[slice, Array]:
            rows, raw = block
            return rows, self.conditioned(raw, rows)

        self.keep()
        stored = ((rows, self.read(rows)) for rows in slices(len(self.surface), _BLOCK))
        return ordered_map(condition, stored, self.threads if self.conditioning else 1)

    def samples(self) -> Iterator[Array]:
        """Those blocks without their rows."""
        return (block for _, block in self.blocks())


class Feed(NamedTuple):
    """The traces of one pass, and the steps that they have been through, by name."""

    read: Read
    steps: dict[str, Any]


def _record_medium(operator: Kirchhoff, velocity: Array | None) -> Medium | None:
    """The medium at the traces' times, if `velocity` tells more of them than the canvas's first and last values do."""
    if velocity is None:
        return None

    def held(values: Array) -> Array:
        return regrid(values, [operator.canvas[0]], [operator.time]) if values.shape[1] > 1 else values

    medium = operator.medium
    if np.allclose(velocity, held(medium.velocity)):
        return None
    return Medium(
        velocity=velocity, eta=held(medium.eta), ellipse=held(medium.ellipse), direction=held(medium.direction)
    )


class Preparation:
    """The steps of a plan. What they need is measured when the first traces are asked for."""

    def __init__(self, traces: Traces, operator: Kirchhoff, plan: Plan, record_velocity: Array | None) -> None:
        self._traces = traces
        self._operator = operator
        self._plan = plan
        self._record_medium = _record_medium(operator, record_velocity)

    @cached_property
    def reflections(self) -> Reflections:
        traces = self._traces
        operator = self._operator
        canvas = operator.canvas
        if self._record_medium:
            canvas = (traces.time, *canvas[1:])
        assert self._plan.period
        return fit_reflections(
            traces.blocks,
            traces.time,
            canvas,
            traces.surface,
            self._record_medium or operator.medium,
            operator.settings,
            self._plan.period,
            statics=self._plan.request.statics,
            subtract=self._plan.request.subtract,
            length=self._plan.request.length,
            threads=traces.threads,
        )

    @cached_property
    def weights(self) -> Array:
        traces = self._traces
        live = np.concatenate([np.isfinite(block).all(1) & block.any(1) for block in traces.samples()])
        weights = sampling_weights(traces.surface, live, self._operator.canvas, self._operator.settings.plane)
        return weights.astype(np.float32)

    def feed(self, *, subtract: bool) -> Feed:
        """The traces for a pass, which has residuals too if it is to `subtract`."""
        return Feed(read=lambda rows: self._read(rows, subtract), steps=self._steps(subtract))

    def _steps(self, subtract: bool) -> dict[str, Any]:
        request = self._plan.request
        steps = asdict(self._traces.conditioning) | {
            "statics": request.statics,
            "subtract": subtract,
            "weights": request.weights,
        }
        if request.statics or subtract:
            steps |= {"length": request.length, "period": self._plan.period}
            if self._record_medium:
                steps["velocity beyond the canvas"] = zlib.crc32(self._record_medium.velocity.astype("<f4").tobytes())
        return {name: value for name, value in steps.items() if value}

    def _read(self, rows: slice, subtract: bool) -> Prepared:
        traces = self._traces
        request = self._plan.request
        # These read every trace, so they come before the rows are read.
        reflections = self.reflections if request.statics or subtract else None
        weights = self.weights if request.weights else None
        raw = traces.read(rows)
        samples = raw
        if traces.conditioning or request.statics:
            samples = np.empty_like(raw)

            def correct(some: slice) -> None:
                own_rows = slice(rows.start + some.start, rows.start + some.stop)
                conditioned = traces.conditioned(raw[some], own_rows)
                samples[some] = reflections.corrected(conditioned, own_rows) if reflections else conditioned

            spread(correct, len(raw), _TASK, traces.threads)
        residuals = reflections.residual(samples, rows) if reflections and subtract else None
        if weights is not None:
            samples = samples * weights[rows, None]
            if residuals is not None:
                residuals *= weights[rows, None]
        return Prepared(traces=samples, residuals=residuals)
