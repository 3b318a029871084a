"""The section of a VSP: its traces at their depths, and balanced."""

import math
from dataclasses import replace

import numpy as np

from qscatter.files.rsf.curves import level_values
from qscatter.files.rsf.whole import Dataset
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures

_COLUMNS_PER_SPACING = 8  # of the image, to the usual distance between levels
_MOST_COLUMNS = 2000
_WIDEST_TRACE = 1.0  # usual distances to either side of its level; beyond that is a gap


def is_vsp(view: Dataset) -> bool:
    """Whether it holds amplitudes against time and level. A file made from bare samples has no label for its time."""
    if len(view.axes) != 2 or view.header.get("label", "") not in ("", "Amplitude"):
        return False
    time, levels = view.axes
    is_time = measures(time.unit, "s") or time.label in ("", "Time")
    return is_time and (levels.label == "Level" or "depth" in levels.label.lower())


def balanced(view: Dataset) -> Dataset:
    """Each trace over its largest absolute value."""
    peaks = np.abs(np.nan_to_num(view.data, posinf=0, neginf=0)).max(axis=-1, keepdims=True)
    traces = view.data / np.where(peaks > 0, peaks, np.nan)
    label = view.header.get("label") or "Amplitude"
    return Dataset(traces, view.axes, {**view.header, "label": f"{label} over each trace's peak", "unit": ""})


def with_time_named(view: Dataset) -> Dataset:
    time, levels = view.axes
    return view._replace(axes=(replace(time, label=time.label or "Time"), levels))


def listed_depths(view: Dataset) -> Array | None:
    """The depths of a section's traces in m, if its header lists several."""
    if len(view.axes) != 2 or view.axes[1].label != "Level" or not view.header.get("depths"):
        return None
    depths = level_values(view.header, view.axes[1])
    return depths if np.ptp(depths) > 0 else None


def against_depth(view: Dataset, depths: Array) -> Dataset:
    """The section on a fine, even axis of depth. Each column is the nearest trace, or NaN far from any."""
    spacing = float(np.median(np.diff(np.unique(depths))))
    span = np.ptp(depths) + spacing
    count = min(math.ceil(_COLUMNS_PER_SPACING * span / spacing), _MOST_COLUMNS)
    step = span / count
    axis = Axis(count, o=float(depths.min() - spacing / 2 + step / 2), d=float(step), label="Depth", unit="m")
    distances = np.abs(axis.values[:, None] - depths)  # (column, level)
    columns = view.data[distances.argmin(axis=1)]
    columns[distances.min(axis=1) > max(_WIDEST_TRACE * spacing, step)] = np.nan
    return Dataset(columns, (view.axes[0], axis), view.header)
