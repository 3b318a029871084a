"""Where a hole runs, from its deviation survey."""

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array


def rows_by_depth(table: ArrayLike, columns: int, name: str) -> Array:
    """The complete rows, by increasing depth."""
    rows = np.asarray(table, float)
    if rows.ndim != 2 or rows.shape[1] != columns:
        raise QscatterError(f"{name} must be rows of {columns} numbers, and has the shape {rows.shape}")
    rows = rows[np.isfinite(rows).all(axis=1)]
    if not len(rows):
        raise QscatterError(f"{name} has no complete row")
    return rows[np.argsort(rows[:, 0], kind="stable")]


class WellPath:
    """Position from the logs' zero, by the minimum-curvature method. With no survey the well is vertical."""

    def __init__(self, deviation: ArrayLike | None) -> None:
        stations = rows_by_depth([[0, 0, 0]] if deviation is None else deviation, 3, "the deviation survey")
        if not ((stations[:, 1] >= 0) & (stations[:, 1] <= 180)).all():
            raise QscatterError("the deviation survey must be measured depth, inclination (0-180 degrees), azimuth")
        # The hole starts vertical, and runs straight on beyond the last station.
        far = 1e5  # m
        above = [[min(stations[0, 0], 0) - far, 0, 0], [min(stations[0, 0], 0), 0, 0]]
        stations = np.vstack([above, stations, stations[-1] + [far, 0, 0]])
        self._measured = stations[:, 0]
        inclination, azimuth = np.radians(stations[:, 1:].T)
        down = np.cos(inclination)
        across = np.sin(inclination)
        dogleg = np.arccos(np.clip(down[1:] * down[:-1] + across[1:] * across[:-1] * np.cos(np.diff(azimuth)), -1, 1))
        # dz = dMD (cos i1 + cos i2) / 2 * tan(dogleg / 2) / (dogleg / 2)
        arc_factor = np.sinc(dogleg / (2 * np.pi)) / np.cos(dogleg / 2)
        lengths = np.diff(self._measured) * arc_factor
        self._vertical = self._measured[0] + np.r_[0, np.cumsum(lengths * (down[1:] + down[:-1]) / 2)]
        sideways = across * np.exp(1j * azimuth)
        self._displacement = np.r_[0, np.cumsum(lengths * (sideways[1:] + sideways[:-1]) / 2)]

    def vertical(self, measured: ArrayLike) -> Array:
        return np.asarray(np.interp(np.asarray(measured, float), self._measured, self._vertical))

    def displacement(self, measured: Array) -> Array:
        """North + i east of the well head."""
        return np.interp(measured, self._measured, self._displacement)

    def measured(self, vertical: Array) -> Array:
        """Where the hole first reaches each vertical depth."""
        return np.interp(vertical, np.maximum.accumulate(self._vertical), self._measured)
