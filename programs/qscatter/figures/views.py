"""The part of a file or array that a figure shows. Of a file, the rest is not read."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qscatter.files.rsf.curves import curve_names, curve_position
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.rsf.whole import Dataset, as_dataset
from qscatter.signal.axes import Array, Axis, nearest_index
from qscatter.signal.units import measures

_MOST_MAPS = 4
_MOST_TRACES = 4000  # along one axis: more than a page has pixels


class InMemory:
    """An array, a Dataset or a DataArray, offering its traces as a reader does."""

    def __init__(self, value: Any, name: str) -> None:
        self._data, self.axes, self.keys = as_dataset(value, name)
        self.name = name

    def take(self, traces: Array) -> Array:
        places = self._data.shape[:-1]
        return self._data[np.unravel_index(traces, places)] if places else self._data[None]


Source = RsfReader | InMemory


def _drawn_axes(axes: Sequence[Axis], curves: int | None, count: int) -> list[int]:
    """The first axes with several samples; with named curves, the axis that they run along, and their own."""
    long = [k for k, axis in enumerate(axes) if axis.n > 1] or [0]
    if curves is None:
        return long[:count]
    along = next((k for k in long if k != curves), 1 if curves == 0 else 0)
    return [k for k in (along, curves)[:count] if k < len(axes)]


def _slice(source: Source, drawn: Sequence[int], at: Sequence[float]) -> tuple[Array, list[Axis], str]:
    """The samples along the drawn axes, those axes, and words for where the others were cut."""
    axes = [source.axes[0]] if 0 in drawn else []
    cuts = []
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
            cuts.append(f"{axis.label or f'axis {k + 1}'} {axis.values[index]:g} {axis.unit}".strip())
        else:
            continue
        traces = (chosen[:, None] * stride + traces).ravel()
        stride *= axis.n
    return source.take(traces).reshape([axis.n for axis in reversed(axes)]), axes, ", ".join(cuts)


def view_of(source: Source, at: Sequence[float] = (), drawn: int = 2) -> Dataset:
    """The first `drawn` axes with several samples, at the given values (by default the middles) of the later ones.

    The key `slice` of the result says where that is. Complex samples become magnitudes, and those of a file
    with the key `logarithmic` their logarithms.
    """
    names = curve_names(source.keys, source.axes, source.name)
    curves = curve_position(source.axes, len(names)) if len(names) > 1 else None
    data, axes, cuts = _slice(source, _drawn_axes(source.axes, curves, drawn), at)
    if curves == 0 and len(axes) == 2:  # Curves are drawn from axis 2.
        data = data.T
        axes.reverse()
    data = np.abs(data) if data.dtype.kind == "c" else data.astype(float)
    keys = {**source.keys, "slice": cuts}
    if len(names) == 1 and len(axes) > 1:  # One curve at many places is a section.
        label, unit = names[0]
        keys |= {"label": label, "unit": unit, "curves": "", "units": ""}
    if keys.get("logarithmic") == "y":
        data = np.log10(np.where(data > 0, data, np.nan))
        keys["label"] = f"log10 {keys.get('label', '')}"
    return Dataset(data, tuple(axes), keys)


def named_maps(source: Source) -> dict[str, Dataset]:
    """Each curve of a file that holds a few named maps, as the controls of a cube are. Empty for any other file."""
    names = curve_names(source.keys, source.axes, source.name)
    long = [k for k, axis in enumerate(source.axes) if axis.n > 1]
    if not 1 < len(names) <= _MOST_MAPS or len(long) != 3 or curve_position(source.axes, len(names)) != long[2]:
        return {}
    if measures(source.axes[long[0]].unit, "s"):
        return {}
    maps = {}
    for (name, _), place in zip(names, source.axes[long[2]].values, strict=True):
        data, axes, _ = _slice(source, long[:2], [place])
        maps[name] = Dataset(data.astype(float), tuple(axes), {**source.keys, "slice": "", "curves": "", "units": ""})
    return maps
