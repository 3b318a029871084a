"""The fold of a survey on the canvas: how many traces are live at each image sample, after moveout."""

from dataclasses import dataclass

import numpy as np

from qscatter.imaging.accumulation import Blocks
from qscatter.imaging.geometry import covers_area, heights, is_placed, midpoints, offsets, trace_spacing
from qscatter.imaging.settings import Medium, MigrationSettings
from qscatter.signal.axes import Array, Axis
from qscatter.signal.traces import live_span


@dataclass(frozen=True)
class Fold:
    """Where a survey has data, and what the mask of the energy ratio needs to know of its migration."""

    volume: Array  # (point, time): live traces whose midpoint is nearest to the point
    live: Array  # (trace,): whether the trace has a position and finite samples that are not all zero
    midpoints: Array  # of the live traces, on the canvas or off it: rows of x, y in m
    spacing: tuple[float, float]  # of those along x and y, in m
    areal: bool  # whether the migration is 3-D
    record_end: float  # the traces' last time, in s
    canvas: tuple[Axis, Axis, Axis]
    velocity: Array  # (point or 1, time or 1), m/s
    settings: MigrationSettings


def measure_fold(
    blocks: Blocks,
    time: Axis,
    canvas: tuple[Axis, Axis, Axis],
    surface: Array,
    medium: Medium,
    settings: MigrationSettings,
) -> Fold:
    """Count the live samples of conditioned traces, in one pass. A trace is live between the zeros at its ends."""
    vertical, across, along = canvas
    middle = midpoints(surface, settings.plane)
    spacing = trace_spacing(middle, (across, along))
    areal = along.n > 1 or covers_area(middle, spacing[0])
    if settings.dimensions:
        areal = settings.dimensions == 3

    live = np.zeros(len(surface), bool)
    volume = np.zeros((along.n * across.n, vertical.n), np.float32)
    for rows, traces in blocks():
        live[rows] = np.isfinite(traces).all(1) & traces.any(1) & is_placed(surface[rows])
        ends = surface[rows][live[rows]]
        points = _nearest_points(midpoints(ends, settings.plane), canvas, spacing, areal)
        on_canvas = points >= 0
        points = points[on_canvas]
        first, last = live_span(traces[live[rows]][on_canvas])

        velocity = medium.velocity[points] if len(medium.velocity) > 1 else medium.velocity
        arrivals = _reflection_times(vertical, ends[on_canvas], velocity, settings)
        samples = (arrivals - np.float32(time.o)) / np.float32(time.d)
        _add_rows(volume, points, (samples > first[:, None] - 0.5) & (samples < last[:, None] + 0.5))
    return Fold(
        volume=volume,
        live=live,
        midpoints=midpoints(surface[live], settings.plane),
        spacing=spacing,
        areal=areal,
        record_end=time.last,
        canvas=canvas,
        velocity=medium.velocity,
        settings=settings,
    )


def _nearest_points(middle: Array, canvas: tuple[Axis, Axis, Axis], spacing: tuple[float, float], areal: bool) -> Array:
    """The number of the image point in whose bin each midpoint lies, or -1."""
    _, across, along = canvas

    def bins(positions: Array, axis: Axis, lone_width: float) -> Array:
        width = axis.d if axis.n > 1 else lone_width
        # The allowance sends all midpoints on the border of two bins the same way, however they were rounded.
        nearest = np.floor((positions - axis.o) / width + 0.5 + 1e-6).astype(int)
        return np.where((nearest >= 0) & (nearest < axis.n), nearest, -1)

    column = bins(middle[:, 0], across, spacing[0])
    # A 2-D line takes every midpoint, however crooked it is.
    row = bins(middle[:, 1], along, max(spacing) if areal else np.inf)
    return np.where((column >= 0) & (row >= 0), row * across.n + column, -1)


def _reflection_times(vertical: Axis, surface: Array, velocity: Array, settings: MigrationSettings) -> Array:
    """When each trace records a flat reflector at each time of the canvas: t^2 = t0^2 + (offset / v)^2, in s."""
    vertical_times = vertical.values.astype(np.float32)[None]
    if settings.replacement:
        # A plane wave passes the datum at time zero, so only its receivers' heights count.
        climbed = heights(surface)[:, int(settings.plane) :].sum(1, keepdims=True)
        vertical_times = vertical_times + (climbed / settings.replacement).astype(np.float32)
    distances = np.zeros(len(surface)) if settings.plane else offsets(surface)
    moveout = distances[:, None].astype(np.float32) / velocity.astype(np.float32)
    # Nothing is recorded from above the ground.
    return np.where(vertical_times >= 0, np.sqrt(vertical_times**2 + moveout**2), -np.inf)


def _add_rows(volume: Array, points: Array, counts: Array) -> None:
    """Add each row of `counts` to its point, of which many may be the same."""
    order = np.argsort(points, kind="stable")
    distinct, starts = np.unique(points[order], return_index=True)
    if len(distinct):
        volume[distinct] += np.add.reduceat(counts[order], starts, dtype=np.float32)
