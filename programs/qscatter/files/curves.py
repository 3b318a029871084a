"""Named curves side by side along axis 2 of an RSF file, as the keys curves= and units= list them."""

from collections.abc import Mapping, Sequence

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis


def curve_names(keys: Mapping[str, str], axes: Sequence[Axis], name: str) -> list[tuple[str, str]]:
    """The name and unit of each curve; nothing for a file that does not list curves."""
    if not keys.get("curves"):
        return []
    names = keys["curves"].split(",")
    count = axes[1].n if len(axes) > 1 else 1
    if len(names) != count:
        raise QscatterError(f"{name} holds {count} curves but curves= names {len(names)}: correct its header")
    return list(zip(names, [*keys.get("units", "").split(","), *[""] * count], strict=False))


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
    index = np.rint(axis.values).astype(int) - 1
    try:
        return np.array(listed, float)[index]
    except (ValueError, IndexError):
        raise QscatterError(f"depths= does not give a number for each of the levels ({axis})") from None
