"""Where a VSP's levels lie from its source, in a vertical or a deviated well."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.well_path import WellPath


class Positions(NamedTuple):
    vertical: Array  # m below the well head
    offsets: Array  # m from the source, on the map


def level_positions(
    depths: Array, offset: float, deviation: ArrayLike | None = None, bearing: float | None = None
) -> Positions:
    """For levels at these depths along the hole, and a source at `offset` from the well head towards `bearing`."""
    if deviation is None:
        return Positions(vertical=depths, offsets=np.full(len(depths), abs(offset)))
    if offset and bearing is None:
        raise QscatterError(
            f"the well is deviated and the source is {offset:g} m off: give its bearing from the well head, "
            "in degrees from the deviation survey's north"
        )
    path = WellPath(deviation)
    vertical = path.vertical(depths)
    if (np.diff(vertical[np.argsort(depths)]) <= 0).any():
        raise QscatterError("the hole runs level or climbs among the levels: window the records to those above that")
    source = offset * np.exp(1j * np.radians(bearing or 0))
    return Positions(vertical=vertical, offsets=np.abs(path.displacement(depths) - source))
