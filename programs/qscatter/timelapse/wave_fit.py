"""Delay and loss under steam chambers that are narrow enough to be lenses."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.timelapse.waves.survey import (
    ANGLE_DOUBT,
    VELOCITY_DOUBT,
    WaveSurvey,
    angle_ranges,
    typical_velocity,
)
from qscatter.timelapse.waves.tile import WaveSettings
from qscatter.timelapse.waves.window import Pair, Reservoir


class WaveFit(NamedTuple):
    """Changes across the reservoir, monitor minus baseline. Errors are half-widths of 95% intervals.

    Parameters
    ----------
    tstar, error : array (...), s
        The change of two-way t*, and its error.
    delay, delay_error : array (...), s
        The two-way delay, and its error.
    change, change_error : array (...), no unit
        The change of t* over the reservoir's baseline time, which is that of 1/Q, and its error.
    flag : array (...), no unit
        1 where loss cannot be told from focusing, and 0 elsewhere.
    misfit : array (...), percent
        The RMS of what the fit leaves, over that of the monitor.
    predicted, residual : array (..., time), the monitor's unit
        The predicted monitor, and the monitor less it. Both are zero outside the window and the band that were fitted,
        and None unless they were asked for.
    angle : float, degrees
        The largest angle in the stack, as fitted.
    """

    tstar: Array
    error: Array
    delay: Array
    delay_error: Array
    change: Array
    change_error: Array
    flag: Array
    misfit: Array
    predicted: Array | None
    residual: Array | None
    angle: float


def wave_maps(survey: WaveSurvey, reservoir: Reservoir, shape: tuple[int, ...]) -> WaveFit:
    """The maps of a survey that has been fitted, in the given shape."""
    found = survey.estimates
    thickness = (reservoir.base - reservoir.top).astype(np.float32)
    return WaveFit(
        tstar=found.tstar.reshape(shape),
        error=found.tstar_error.reshape(shape),
        delay=found.delay.reshape(shape),
        delay_error=found.delay_error.reshape(shape),
        change=(found.tstar / thickness).reshape(shape),
        change_error=(found.tstar_error / thickness).reshape(shape),
        flag=found.flag.reshape(shape),
        misfit=found.misfit.reshape(shape),
        predicted=None,
        residual=None,
        angle=survey.fitted_angle,
    )


def line_and_trace_spacing(spacing: Sequence[float]) -> tuple[float, float]:
    """From the metres between traces and, if they differ, between lines."""
    steps = np.abs(np.asarray(spacing, float)).ravel()
    if not 1 <= len(steps) <= 2 or not (np.isfinite(steps) & (steps > 0)).all():
        raise QscatterError("the trace spacing must be one or two positive lengths: along the lines, and across them")
    return float(steps[-1]), float(steps[0])


def _on_map(values: ArrayLike, name: str, shape: tuple[int, ...]) -> Array:
    try:
        return np.atleast_2d(np.broadcast_to(np.asarray(values, float), shape))
    except ValueError:
        raise QscatterError(
            f"{name}, shaped {np.shape(values)}, must be a number or have the map's shape {shape}"
        ) from None


def fit_waves(
    baseline: ArrayLike,
    monitor: ArrayLike,
    time: Axis,
    top: ArrayLike,
    base: ArrayLike,
    velocity: ArrayLike,
    angle: float | Sequence[float],
    *,
    spacing: float | Sequence[float] | None = None,
    stacks: bool = False,
    dimensions: int = 3,
    window: float | None = None,
    angle_doubt: float = ANGLE_DOUBT,
    velocity_doubt: float = VELOCITY_DOUBT,
    sections: bool = False,
    threads: int | None = None,
    scheduler: str | None = None,
) -> WaveFit:
    """Find the delay and the change of t* by carrying the deeper reflections through the chambers, as `sfwave4d` does.

    Parameters
    ----------
    baseline : array (trace, time) or (line, trace, time), any unit
        The earlier survey, migrated.
    monitor : array of the same shape, any unit
        The later survey, migrated with the same velocity. Its source may differ.
    time : Axis, s or ms
        The time axis of the traces.
    top, base : float or array (...), s
        The reservoir's two-way times on the baseline; NaN marks a trace with no pick.
    velocity : float or array (...), m/s
        The reservoir's interval velocity on the baseline. The median of an array is used.
    angle : float or sequence of float, degrees
        The largest reflection angle in the stack, or in each of several; 0 for a plane wave.
    spacing : float or pair of float, m, default None
        The distance between traces, and then between lines. It must be given, unless labelled arrays state it.
    stacks : bool, default False
        Whether the surveys have an axis of angle stacks or offset classes, from near to far, just before time.
    dimensions : int, no unit, default 3
        2 for a cube whose lines were shot and migrated one by one.
    window : float, s, default None
        How far below the base to fit; None takes about six periods.
    angle_doubt : float, no unit, default 0.1
        The 95% half-width of the fitted angles, as a share of them, for the error bars.
    velocity_doubt : float, no unit, default 0.1
        That of the velocity.
    sections : bool, default False
        Whether to return the predicted monitor and the residual.
    threads : int, no unit, default None
        How many threads to use; None follows OMP_NUM_THREADS, else takes every core.
    scheduler : str, no unit, default None
        The address of a Dask scheduler over whose workers to spread the tiles.

    Returns
    -------
    WaveFit
        The maps, with NaN at dead traces, at missing picks, and where the fit explains nothing.
    """
    time = in_seconds(time)
    shape = np.shape(baseline)
    map_shape = shape[: -2 if stacks else -1]
    if np.shape(monitor) != shape or shape[-1:] != (time.n,) or len(map_shape) not in (1, 2):
        raise QscatterError(
            f"the baseline, shaped {shape}, and the monitor, shaped {np.shape(monitor)}, must be lines or cubes on one "
            f"grid that ends in their time axis ({time})"
        )
    if spacing is None:
        raise QscatterError("the trace spacing is not known: give spacing=, in metres")
    if dimensions not in (2, 3):
        raise QscatterError(f"dimensions={dimensions} must be 2 or 3")
    stack_count = shape[-2] if stacks else 1
    surveys = [np.reshape(survey, (-1, stack_count, time.n)) for survey in (baseline, monitor)]

    def read(positions: Array) -> list[Pair]:
        return [Pair(*(survey[positions, stack] for survey in surveys)) for stack in range(stack_count)]

    settings = WaveSettings(
        time=time,
        spacing=line_and_trace_spacing(np.atleast_1d(spacing).tolist()),
        velocity=typical_velocity(np.asarray(velocity, float)),
        angles=angle_ranges(np.atleast_1d(angle).tolist(), stack_count),
        dimensions=dimensions,
        window=window,
        angle_doubt=angle_doubt,
        velocity_doubt=velocity_doubt,
        sections=sections,
        threads=threads,
    )
    reservoir = Reservoir(_on_map(top, "top", map_shape), _on_map(base, "base", map_shape))
    survey = WaveSurvey(settings, read, reservoir)
    deque(survey.fit(scheduler), 0)
    result = wave_maps(survey, reservoir, map_shape)
    if sections:
        predicted, residual = np.stack([survey.sections(line) for line in range(len(reservoir.base))], 1)
        result = result._replace(predicted=predicted.reshape(shape), residual=residual.reshape(shape))
    return result
