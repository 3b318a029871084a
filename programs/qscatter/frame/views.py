"""The part of a file that a figure shows, read without loading the rest."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qscatter.files.rsf.curves import curve_names, curve_position
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.rsf.whole import Dataset
from qscatter.signal.axes import nearest_index

_MOST_TRACES = 4000


def view_of(reader: RsfReader, at: Sequence[float] = (), drawn: int = 2) -> Dataset:
    """The first `drawn` axes with several samples, at the given values (by default the middles) of the later ones.

    The key `slice` of the result says where that is. Complex samples become magnitudes, and those of a file
    with the key `logarithmic` their logarithms.
    """
    long = [k for k, axis in enumerate(reader.axes) if axis.n > 1] or [0]
    kept, wanted = long[:drawn], iter(at)
    names = curve_names(reader.keys, reader.axes, reader.name)
    across = curve_position(reader.axes, len(names)) if len(names) > 1 else None
    if across is not None:
        along = next((k for k in long if k != across), int(across == 0))
        kept = [k for k in (along, across)[:drawn] if k < len(reader.axes)]
    traces, stride, axes, where = np.zeros(1, np.int64), 1, [reader.axes[0]] * (0 in kept), []
    for k, axis in enumerate(reader.axes[1:], 1):
        if k in kept:
            step = -(-axis.n // _MOST_TRACES)
            chosen = np.arange(0, axis.n, step)
            axes.append(replace(axis, n=len(chosen), d=axis.d * step))
        else:
            value = next(wanted, None) if axis.n > 1 else None
            chosen = np.array([axis.n // 2 if value is None else nearest_index(axis, value, "at")])
            where += [f"{axis.label or f'axis {k + 1}'} {axis.values[chosen[0]]:g} {axis.unit}".strip()] * (axis.n > 1)
        traces = (chosen[:, None] * stride + traces).ravel()
        stride *= axis.n
    data = reader.take(traces).reshape([axis.n for axis in reversed(axes)])
    if across == 0 and len(axes) == 2:  # Curves are drawn from axis 2.
        data = data.T
        axes.reverse()
    data = np.abs(data) if data.dtype.kind == "c" else data.astype(float)
    keys = reader.keys | {"slice": ", ".join(where)}
    if len(names) == 1 and len(axes) > 1:  # One curve at many places is a section.
        keys |= {"label": names[0][0], "unit": names[0][1], "curves": "", "units": ""}
    if keys.get("logarithmic") == "y":
        data, keys = np.log10(np.where(data > 0, data, np.nan)), keys | {"label": f"log10 {keys.get('label', '')}"}
    return Dataset(data, tuple(axes), keys)
