"""Logs at any depths, put on one regular axis."""

from dataclasses import replace

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.signal.axes import Array, Axis

_ORIGIN_DECIMALS = 9  # of a metre; rounding to these removes the error of converting feet
_STEP_DECIMALS = 12
_MOST_SAMPLES_PER_ROW = 1000
# In steps of the axis:
_EVEN_SLACK = 0.1  # Rows this near their samples are evenly spaced, but for the rounding of their depths.
_ON_ROW_SLACK = 0.02  # A sample this near a row takes its value, even beside a gap.
_WIDEST_BRIDGE = 5  # Rows this far apart have a gap between them.


def on_even_depths(depths: Array, values: Array, source: str) -> tuple[Axis, Array]:
    """Evenly spaced rows as they are, and others interpolated. Depths are in m, and values are (curve, row)."""
    order = np.argsort(depths, kind="stable")
    depths = depths[order]
    repeated = np.r_[False, np.diff(depths) == 0]
    if repeated.any():
        warn(
            f"{np.count_nonzero(repeated)} rows of {source} repeat a depth, as at {depths[repeated][0]:g} m; "
            "the first is kept"
        )
    depths = depths[~repeated]
    values = values[:, order[~repeated]]

    span = float(np.ptp(depths))
    top = round(float(depths[0]), _ORIGIN_DECIMALS)
    mean_step = round(span / max(len(depths) - 1, 1), _STEP_DECIMALS)
    axis = Axis(len(depths), o=top, d=mean_step or 1.0, label="Depth", unit="m")
    if np.abs(depths - axis.values).max() <= _EVEN_SLACK * axis.d:
        return axis, values

    steps = round(span / float(np.median(np.diff(depths))))
    if steps > _MOST_SAMPLES_PER_ROW * len(depths):
        raise QscatterError(
            f"the depths of {source}, from {depths[0]:g} to {depths[-1]:g} m, are too scattered for one axis"
        )
    axis = replace(axis, n=steps + 1, d=span / steps)
    warn(f"the rows of {source} are unevenly spaced, and are interpolated to every {axis.d:.4g} m")
    return axis, _interpolated(depths, values, axis, axis.d)


def resampled(depth: Axis, values: Array, axis: Axis) -> Array:
    """Evenly spaced curves on an axis that is as fine or finer, with NaN beyond their ends."""
    outside = (axis.values < depth.o - axis.d / 2) | (axis.values > depth.values[-1] + axis.d / 2)
    if depth.n > 1:
        values = _interpolated(depth.values, values, axis, depth.d)
    return np.where(outside, np.nan, values)


def _interpolated(depths: Array, values: Array, axis: Axis, row_step: float) -> Array:
    """v(z) = (1 - w) v_above + w v_below, with w = (z - z_above) / (z_below - z_above); NaN across gaps."""
    above = (np.searchsorted(depths, axis.values, "right") - 1).clip(0, len(depths) - 2)
    below = above + 1
    spacing = depths[below] - depths[above]
    weight = ((axis.values - depths[above]) / spacing).clip(0, 1)
    linear = values[:, above] * (1 - weight) + values[:, below] * weight
    between_rows = np.where(spacing < _WIDEST_BRIDGE * row_step, linear, np.nan)

    nearest = np.where(weight > 0.5, below, above)
    on_row = np.minimum(weight, 1 - weight) * spacing < _ON_ROW_SLACK * axis.d
    return np.where(on_row, values[:, nearest], between_rows)
