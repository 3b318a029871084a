"""What is done to traces on their way to the sum: conditioning, statics and gains, subtraction and sampling weights.

Each step treats a trace alone, given what was measured on all of them. So the images do not depend on how the traces
are divided among threads, workers or interrupted runs.
"""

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
from qscatter.imaging.weights import sampling_weights
from qscatter.machine import ordered_map, slices, spread
from qscatter.signal.axes import Array, Axis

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


class Preparation:
    """The steps of a plan. What they need is measured when the first traces are asked for."""

    def __init__(self, traces: Traces, operator: Kirchhoff, plan: Plan) -> None:
        self._traces = traces
        self._operator = operator
        self._plan = plan

    @cached_property
    def reflections(self) -> Reflections:
        traces = self._traces
        operator = self._operator
        assert self._plan.period
        return fit_reflections(
            traces.blocks,
            traces.time,
            operator.canvas,
            traces.surface,
            operator.medium,
            operator.settings,
            self._plan.period,
            statics=self._plan.request.statics,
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
