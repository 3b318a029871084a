"""A map from a volume: at a time or depth, along a horizon, or between two."""

import math

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.machine import slices
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures

STATISTICS = ("value", "mean", "rms", "min", "max", "extreme", "sum", "integral", "thickness")
GAPS = "traces are dead, lack a pick or a sample, or have a window that is upside down or off the trace"

_ROUNDING = 1e-3  # samples; a horizon in single precision that is this near to a sample is on it
_BLOCK_SAMPLES = 1 << 18


def si_unit(axis: Axis) -> str:
    """The unit in which the library takes places along an axis."""
    return next((unit for unit in ("s", "m") if measures(axis.unit, unit)), axis.unit)


def chosen_statistic(statistic: str | None, windowed: bool, threshold: float | None) -> str:
    """The statistic that is asked for or implied, refusing one that does not suit the other arguments."""
    if statistic is None and threshold is not None:
        statistic = "thickness"
    if statistic is None:
        statistic = "mean" if windowed else "value"
    if statistic not in STATISTICS:
        raise QscatterError(f"statistic={statistic} must be one of {', '.join(STATISTICS)}")
    if statistic == "value" and windowed:
        raise QscatterError("statistic=value is taken at top= alone: leave out base=, above= and below=")
    if statistic != "value" and not windowed:
        raise QscatterError(f"statistic={statistic} needs a window: give base=, or above= and below=")
    if (statistic == "thickness") != (threshold is not None):
        raise QscatterError("statistic=thickness and threshold= go together: give both, or neither")
    return statistic


def map_keys(statistic: str, label: str, unit: str, axis_unit: str) -> dict[str, str]:
    """The label and unit of a map, from those of the volume."""
    if statistic == "value":
        return {"label": label, "unit": unit}
    if statistic == "thickness":
        return {"label": "Thickness", "unit": axis_unit}
    if statistic == "integral":
        unit = "*".join(part for part in (unit, axis_unit) if part)
    name = "RMS" if statistic == "rms" else statistic.capitalize()
    return {"label": f"{name} of {label}" if label else name, "unit": unit}


def _value_at(traces: Array, positions: Array) -> Array:
    """By a parabola where the trace bends one way, which keeps peaks; else by a line, so that steps do not ring."""
    below = np.floor(positions).astype(int)
    share = positions - below
    around = (below[:, None] + np.arange(-1, 3)).clip(0, traces.shape[1] - 1)
    previous, before, after, following = np.take_along_axis(traces, around, 1).astype(float).T
    bend_before = previous - 2 * before + after
    bend_after = before - 2 * after + following
    bend = np.where(bend_before * bend_after > 0, (bend_before + bend_after) / 2, 0)
    between = before + share * (after - before) - share * (1 - share) * bend / 2
    return np.where(share == 0, before, between)


def _thickness(traces: Array, start: Array, end: Array, threshold: float) -> Array:
    """How many sample intervals of the window lie above the threshold, with straight lines between samples."""
    upper = traces[:, :-1] - threshold
    lower = traces[:, 1:] - threshold
    index = np.arange(upper.shape[1])
    crossing = np.divide(upper, upper - lower, out=np.zeros_like(upper), where=(upper > 0) != (lower > 0))
    enters = index + np.where(upper > 0, 0, crossing)
    leaves = index + np.where(lower > 0, 1, crossing)
    lengths = np.minimum(leaves, end[:, None]) - np.maximum(enters, start[:, None])
    return lengths.clip(min=0).sum(axis=1)


def _over_window(traces: Array, start: Array, end: Array, statistic: str, threshold: float | None) -> Array:
    """A statistic between fractional samples. Each sample counts by the share of its interval that is inside."""
    first = math.floor(start.min())
    traces = traces[:, first : math.ceil(end.max()) + 1].astype(float)
    start = start - first
    end = np.maximum(end - first, start)
    index = np.arange(traces.shape[1])
    weights = (np.minimum(index + 0.5, end[:, None]) - np.maximum(index - 0.5, start[:, None])).clip(min=0)
    # A window of no length has the mean and extremes of the sample that it is on.
    shares = np.where((start == end)[:, None], index == np.rint(start)[:, None], weights)
    known = np.isfinite(traces)
    complete = (known | (shares == 0)).all(axis=1)

    if threshold is not None:
        result = _thickness(np.where(known, traces, threshold), start, end, threshold)
        return np.where(complete, result, np.nan)
    traces = np.where(known, traces, 0)
    if statistic in ("sum", "integral"):
        result = (weights * traces).sum(axis=1)
    elif statistic == "mean":
        result = np.average(traces, axis=1, weights=shares)
    elif statistic == "rms":
        result = np.sqrt(np.average(traces**2, axis=1, weights=shares))
    else:
        least = traces.min(axis=1, where=shares > 0, initial=np.inf)
        greatest = traces.max(axis=1, where=shares > 0, initial=-np.inf)
        extreme = np.where(greatest >= -least, greatest, least)
        result = {"min": least, "max": greatest, "extreme": extreme}[statistic]
    return np.where(complete, result, np.nan)


def _positions(places: Array, axis: Axis) -> Array:
    """Fractional samples; NaN for places off the axis."""
    positions = (places - axis.o) / axis.d
    nearest = np.rint(positions)
    positions = np.where(np.abs(positions - nearest) < _ROUNDING, nearest, positions)
    return np.where((positions >= 0) & (positions <= axis.n - 1), positions, np.nan)


def window_positions(axis: Axis, top: Array, base: Array) -> tuple[Array, Array]:
    """The ends of each trace's window in samples, NaN where it is unusable. There must be one that is usable."""
    if not axis.d > 0:
        raise QscatterError(f"the step of the axis ({axis}) must be positive")
    start = _positions(top, axis)
    end = _positions(base, axis)
    if np.isnan(start + end).all():
        raise QscatterError(f"the horizon or window lies outside the axis ({axis}) on every trace: check its unit")
    usable = end >= start
    if not usable.any():
        raise QscatterError("the base lies above the top on every trace: swap them")
    return np.where(usable, start, np.nan), np.where(usable, end, np.nan)


def extract_block(
    traces: Array,
    start: Array,
    end: Array,
    *,
    interval: float,
    statistic: str,
    threshold: float | None,
    zeros: bool | None,
    classes: bool,
) -> Array:
    """The map's values for rows of traces, between their `window_positions`. `interval` is that of the samples."""
    if zeros is None:
        zeros = classes or statistic == "thickness"
    usable = np.isfinite(start)
    if not zeros:
        usable &= traces.any(axis=1)
    values = np.full(len(traces), np.nan)
    if not usable.any():
        return values
    if statistic != "value":
        values[usable] = _over_window(traces[usable], start[usable], end[usable], statistic, threshold)
    elif classes:
        values[usable] = _value_at(traces[usable], np.rint(start[usable]))
    else:
        values[usable] = _value_at(traces[usable], start[usable])
    if statistic in ("integral", "thickness"):
        values *= interval
    return np.where(np.isfinite(values), values, np.nan)


def extract_map(
    volume: ArrayLike,
    time: Axis,
    top: ArrayLike,
    base: ArrayLike | None = None,
    *,
    above: float = 0.0,
    below: float = 0.0,
    statistic: str | None = None,
    threshold: float | None = None,
    zeros: bool | None = None,
    classes: bool = False,
) -> Array:
    """One value for each trace of a volume, at a horizon or over a window, as `sfextractmap` gives it.

    Parameters
    ----------
    volume : array (..., time), any unit
        Any quantity.
    time : Axis
        Its last axis, which may also be depth.
    top : float or array (...), s or m
        The horizon, or the top of the window.
    base : float or array (...), s or m, default None
        The base of the window; by default `top`.
    above, below : float, s or m, default 0.0
        How far the window extends above `top`, and below `base`.
    statistic : str, default None
        "value" at the horizon, or over the window its "mean", "rms", "min", "max", "extreme" (the sample of greatest
        magnitude, with its sign), "sum" of samples, "integral", or "thickness" above `threshold`. By default it is
        "thickness" with a threshold, else "mean" with a window, else "value".
    threshold : float, the volume's unit, default None
        The value to exceed, for "thickness".
    zeros : bool, default None
        Whether a trace of zeros is data, and not dead. By default it is so for classes and for "thickness".
    classes : bool, default False
        Whether the samples are class numbers, which "value" does not interpolate.

    Returns
    -------
    array (...)
        In the volume's unit; a thickness is in s or m. NaN for a dead trace, a missing pick, and a window that is
        upside down, leaves the trace or holds NaN.
    """
    statistic = chosen_statistic(statistic, base is not None or bool(above or below), threshold)
    samples = np.asarray(volume)
    if samples.dtype.kind == "c" or samples.shape[-1:] != (time.n,):
        raise QscatterError(f"the volume must be real, with {time.n} samples along its last axis")
    shape = samples.shape[:-1]
    try:
        upper = np.broadcast_to(np.asarray(top, float), shape).ravel()
        lower = upper if base is None else np.broadcast_to(np.asarray(base, float), shape).ravel()
    except ValueError:
        raise QscatterError(f"top and base must each be a number, or have the survey's shape {shape}") from None
    axis = time.to(si_unit(time))
    start, end = window_positions(axis, upper - above, lower + below)

    traces = samples.reshape(-1, axis.n)
    values = np.empty(len(traces))
    for rows in slices(len(traces), max(1, _BLOCK_SAMPLES // axis.n)):
        values[rows] = extract_block(
            traces[rows],
            start[rows],
            end[rows],
            interval=axis.d,
            statistic=statistic,
            threshold=threshold,
            zeros=zeros,
            classes=classes,
        )
    if gaps := np.count_nonzero(np.isnan(values)):
        warn(f"{gaps} of {len(values)} {GAPS}; they are NaN")
    return values.reshape(shape)
