"""Where a VSP's levels lie from its source, in a vertical or a deviated well."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.interpretation.time_depth import WellPath
from qscatter.signal.axes import Array


class Positions(NamedTuple):
    vertical: Array  # m below the well head
    offsets: Array  # m from the source, on the map


def _displacements(deviation: ArrayLike, measured: Array) -> Array:
    """North + i east of the well head, in metres, at measured depths. The hole runs straight on past its survey."""
    stations = np.asarray(deviation, float)
    stations = stations[np.isfinite(stations).all(1)]
    stations = stations[np.argsort(stations[:, 0], kind="stable")]
    along_hole = np.r_[0, stations[:, 0].clip(0), max(stations[-1, 0], measured.max())]
    inclination, azimuth = np.radians(stations[:, 1:].T)
    drift = np.sin(inclination) * np.exp(1j * azimuth)  # for each metre of hole
    drift = np.r_[0, drift, drift[-1]]
    steps = np.diff(along_hole) * (drift[1:] + drift[:-1]) / 2
    return np.interp(measured, along_hole, np.r_[0, np.cumsum(steps)])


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
    vertical = WellPath(deviation).vertical(depths)
    if (np.diff(vertical[np.argsort(depths)]) <= 0).any():
        raise QscatterError("the hole runs level or climbs among the levels: window the records to those above that")
    source = offset * np.exp(1j * np.radians(bearing or 0))
    return Positions(vertical=vertical, offsets=np.abs(_displacements(deviation, depths) - source))
