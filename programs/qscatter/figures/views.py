"""The part of a file or array that a figure shows. Of a file, the rest is not read."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.in_memory import TraceSource
from qscatter.files.rsf.curves import CURVE_LABELS, curve_names, curve_position
from qscatter.files.rsf.whole import Dataset
from qscatter.files.segy.survey_grid import INLINE, MAP_KEY, MapTransform
from qscatter.signal.axes import Array, Axis, nearest_index, shape_of
from qscatter.signal.units import measures

_MOST_MAPS = 4
_MOST_TRACES = 4000  # along one axis: more than a page has pixels
_BLOCK_SAMPLES = 1 << 21  # read at a time for a time slice


def _drawn_axes(axes: Sequence[Axis], curves: int | None, count: int) -> list[int]:
    """The first axes with several samples; with named curves, the axis that they run along, and their own."""
    long = [k for k, axis in enumerate(axes) if axis.n > 1] or [0]
    if curves is None:
        return long[:count]
    along = next((k for k in long if k != curves), 1 if curves == 0 else 0)
    return [k for k in (along, curves)[:count] if k < len(axes)]


class _Selection(NamedTuple):
    """The traces that a panel shows."""

    traces: Array
    axes: list[Axis]  # that they run over
    cuts: list[str]  # words for where the other axes were cut
    keys: dict[str, str]


def _cut_words(axis: Axis, index: int, number: int) -> str:
    return f"{axis.label or f'axis {number}'} {axis.values[index]:g} {axis.unit}".strip()


def _keys_at(keys: Mapping[str, str], axis: Axis, index: int) -> dict[str, str]:
    """The keys of one line of a cube, whose map transform takes in that line's number."""
    transform = MapTransform.from_header(keys) if axis.label in MapTransform.labels else None
    if transform is None:
        return dict(keys)
    matrix = transform.matrix.copy()
    column = 2 if axis.label == INLINE else 1
    matrix[:, 0] += axis.values[index] * matrix[:, column]
    matrix[:, column] = 0
    return {**keys, MAP_KEY: str(MapTransform(matrix))}


def _select(source: TraceSource, drawn: Sequence[int], at: Sequence[float]) -> _Selection:
    axes = []
    cuts = []
    keys = dict(source.keys)
    wanted = iter(at)
    traces = np.zeros(1, np.int64)
    stride = 1
    for k, axis in enumerate(source.axes[1:], 1):
        if k in drawn:
            step = math.ceil(axis.n / _MOST_TRACES)
            chosen = np.arange(0, axis.n, step)
            axes.append(replace(axis, n=len(chosen), d=axis.d * step))
        elif axis.n > 1:
            value = next(wanted, None)
            index = axis.n // 2 if value is None else nearest_index(axis, value, "at")
            chosen = np.array([index])
            cuts.append(_cut_words(axis, index, k + 1))
            keys = _keys_at(keys, axis, index)
        else:
            keys = _keys_at(keys, axis, 0)
            continue
        traces = (chosen[:, None] * stride + traces).ravel()
        stride *= axis.n
    return _Selection(traces, axes, cuts, keys)


def _slice(source: TraceSource, drawn: Sequence[int], at: Sequence[float]) -> Dataset:
    """The samples along the drawn axes. The key `slice` says where the others were cut."""
    traces, axes, cuts, keys = _select(source, drawn, at)
    if 0 in drawn:
        axes.insert(0, source.axes[0])
    else:
        keys = _keys_at(keys, source.axes[0], 0)
    return Dataset(source.take(traces).reshape(shape_of(axes)), tuple(axes), keys | {"slice": ", ".join(cuts)})


def _drawable(data: Array, axes: Sequence[Axis], keys: Mapping[str, str]) -> Dataset:
    """Complex samples become magnitudes, and those of a file with the key `logarithmic` their logarithms."""
    data = np.abs(data) if data.dtype.kind == "c" else data.astype(float)
    if keys.get("logarithmic") == "y":
        data = np.log10(np.where(data > 0, data, np.nan))
        keys = {**keys, "label": f"log10 {keys.get('label', '')}"}
    return Dataset(data, tuple(axes), dict(keys))


def view_of(source: TraceSource, at: Sequence[float] = (), drawn: int = 2) -> Dataset:
    """The first `drawn` axes with several samples, at the given values (by default the middles) of the later ones.

    The key `slice` of the result says where that is.
    """
    names = curve_names(source.keys, source.axes, source.name)
    curves = curve_position(source.axes, len(names)) if len(names) > 1 else None
    data, axes, keys = _slice(source, _drawn_axes(source.axes, curves, drawn), at)
    if curves == 0 and len(axes) == 2:  # Curves are drawn from axis 2.
        data = data.T
        axes = axes[::-1]
    if len(names) == 1 and len(axes) > 1:  # One curve at many places is a section.
        label, unit = names[0]
        keys |= {"label": label, "unit": unit, "curves": "", "units": ""}
    return _drawable(data, axes, keys)


def time_slices(source: TraceSource, times: Sequence[float], at: Sequence[float] = ()) -> list[Dataset]:
    """The samples nearest to each time (or depth) on axis 1: maps of a cube, or curves along a line.

    `at` cuts any further axes, such as offset. Traces of amplitude that are all zeros are missing, and become NaN.
    """
    vertical = source.axes[0]
    indices = [nearest_index(vertical, time, "time") for time in times]
    long = [k for k, axis in enumerate(source.axes) if k and axis.n > 1 and axis.label not in CURVE_LABELS]
    if not long:
        raise QscatterError(f"time= slices a cube or a line, and {source.name} has one place: leave it out")
    lateral = [k for k in long if source.axes[k].label in MapTransform.labels]
    traces, axes, cuts, keys = _select(source, (lateral or long)[:2], at)
    keys |= {"curves": "", "units": ""}
    holds_amplitudes = keys.get("label", "") in ("", "Amplitude") and not keys.get("classes")
    pieces = []
    count = max(_BLOCK_SAMPLES // vertical.n, 1)
    for first in range(0, len(traces), count):
        block = source.take(traces[first : first + count])
        is_missing = holds_amplitudes & ~block.any(axis=1, keepdims=True)
        pieces.append(np.where(is_missing, np.nan, block[:, indices]))
    samples = np.concatenate(pieces).T.reshape(len(indices), *shape_of(axes))
    return [
        _drawable(data, axes, keys | {"slice": ", ".join([_cut_words(vertical, index, 1), *cuts])})
        for data, index in zip(samples, indices, strict=True)
    ]


def named_maps(source: TraceSource) -> dict[str, Dataset]:
    """Each curve of a file that holds a few named maps, as the controls of a cube are. Empty for any other file."""
    names = curve_names(source.keys, source.axes, source.name)
    long = [k for k, axis in enumerate(source.axes) if axis.n > 1]
    if not 1 < len(names) <= _MOST_MAPS or len(long) != 3 or curve_position(source.axes, len(names)) != long[2]:
        return {}
    if measures(source.axes[long[0]].unit, "s"):
        return {}
    maps = {}
    for (name, _), place in zip(names, source.axes[long[2]].values, strict=True):
        data, axes, keys = _slice(source, long[:2], [place])
        maps[name] = Dataset(data.astype(float), axes, {**keys, "slice": "", "curves": "", "units": ""})
    return maps
