"""Named curves side by side along one axis of an RSF file, as the keys curves= and units= list them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, sample_indices, shape_of

CURVE_LABELS = ("Curve", "Column", "Class", "Score")


def curve_position(axes: Sequence[Axis], count: int) -> int | None:
    """The index of the axis that holds `count` curves: one labelled so, else axis 2, else the only one so long."""
    labelled = [k for k, axis in enumerate(axes) if axis.label in CURVE_LABELS and axis.n == count]
    if labelled:
        return labelled[0]
    if (axes[1].n if len(axes) > 1 else 1) == count:
        return 1
    fitting = [k for k, axis in enumerate(axes) if axis.n == count > 1]
    return fitting[0] if len(fitting) == 1 else None


def curve_names(keys: Mapping[str, str], axes: Sequence[Axis], name: str) -> list[tuple[str, str]]:
    """The name and unit of each curve; nothing for a file that does not list curves."""
    if not keys.get("curves"):
        return []
    names = keys["curves"].split(",")
    if curve_position(axes, len(names)) is None:
        count = axes[1].n if len(axes) > 1 else 1
        raise QscatterError(f"{name} holds {count} curves but curves= names {len(names)}: correct its header")
    return list(zip(names, [*keys.get("units", "").split(","), *[""] * len(names)], strict=False))


def split_curves(data: Array, axes: Sequence[Axis], count: int) -> tuple[Array, list[Axis]]:
    """The samples of `count` curves, one curve to a row, and the other axes, which each row runs over."""
    position = curve_position(axes, count)
    if position is None or position >= len(axes):
        return data.reshape(count, -1), list(axes)
    rows = np.moveaxis(data.reshape(shape_of(axes)), -1 - position, 0).reshape(count, -1)
    return rows, [*axes[:position], *axes[position + 1 :]] or [Axis(1)]


def curve_keys(names: Sequence[str], units: Sequence[str]) -> dict[str, str]:
    return {
        "curves": ",".join(name.replace(",", ";") for name in names),
        "units": ",".join(unit.replace(",", ";") for unit in units),
    }


def level_values(keys: Mapping[str, str], axis: Axis) -> Array:
    """Positions along an axis: those of the key depths=, where levels are unevenly spaced, else the axis's own."""
    listed = keys.get("depths", "").split(",")
    if axis.label != "Level" or listed == [""]:
        return axis.values
    indices = sample_indices(replace(axis, unit=""), Axis(len(listed), o=1.0))
    problem = QscatterError(f"depths= does not give a number for each of the levels ({axis})")
    if indices is None:
        raise problem
    try:
        return np.array(listed, float)[indices]
    except ValueError:
        raise problem from None
