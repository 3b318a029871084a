"""The sonic logs beside a VSP's velocities, and beside the velocity of grains that do not touch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.levels import interval_velocity, vertical_times
from qscatter.attenuation.vsp.positions import level_positions
from qscatter.rocks.moduli import reuss
from qscatter.rocks.petrophysics import CONSTANTS
from qscatter.signal.axes import Array
from qscatter.signal.fits import local_slopes
from qscatter.signal.well_path import WellPath

COMPARISON_UNITS = {
    "VSUSP": "m/s",
    "VPVSP": "m/s",
    "VPSONIC": "m/s",
    "VPDIFF": "%",
    "VSVSP": "m/s",
    "VSSONIC": "m/s",
    "VSDIFF": "%",
    "VPVSVSP": "",
    "VPVSSONIC": "",
}
_QUARTZ_MODULUS = 36.6e9  # Pa, in bulk
_WATER_MODULUS = 2.25e9  # Pa, for 1500 m/s
_LINE_LEVELS = 7  # through which a line gives a velocity
_LEAST_COVER = 0.8  # share of those levels' depths that the log must cover
_PERCENT = 100.0


class Picks(NamedTuple):
    """One wave's first arrivals."""

    times: Array  # s, with NaN at bad levels
    depths: Array  # m, along the hole
    offset: float  # m, from the well head to the source
    deviation: ArrayLike | None = None
    bearing: float | None = None  # degrees

    @property
    def picked(self) -> Array:
        """The indices, downwards, of the levels that have a time."""
        downwards = np.argsort(self.depths)
        return downwards[np.isfinite(self.times[downwards])]

    def vertical_depths(self, along_hole: Array) -> Array:
        """For depths that run downwards. A stretch of the hole that climbs keeps the depth at which it began."""
        if self.deviation is None:
            return along_hole
        return np.maximum.accumulate(WellPath(self.deviation).vertical(along_hole))

    def vertical_times(self) -> Array:
        """Of the `picked` levels, from the first."""
        positions = level_positions(self.depths[self.picked], self.offset, self.deviation, self.bearing)
        return vertical_times(positions.vertical, self.times[self.picked], positions.offsets)

    def interval_velocity(self) -> Array:
        return interval_velocity(
            self.times, self.depths, self.offset, _LINE_LEVELS, deviation=self.deviation, bearing=self.bearing
        )


def suspension_velocity(porosity: ArrayLike) -> Array:
    """Vp, in m/s, of quartz grains afloat in water (Wood's equation). No wet rock of that porosity is slower."""
    water = np.asarray(porosity, float)
    modulus = reuss(water, np.asarray(_WATER_MODULUS), np.asarray(_QUARTZ_MODULUS))
    density = water * CONSTANTS["rhofluid"] + (1 - water) * CONSTANTS["rhomatrix"]
    return np.sqrt(modulus / density)


def _sonic_at_levels(picks: Picks, log_depths: Array, velocity: Array) -> Array:
    """The velocity that the VSP would show if the wave kept the log's times. The log runs downwards."""
    at_levels = np.full(len(picks.depths), np.nan)
    known = np.isfinite(velocity)
    if known.sum() < 2:
        return at_levels
    picked = picks.picked
    levels = picks.vertical_depths(picks.depths[picked])
    log_depths = picks.vertical_depths(log_depths)

    def mean_about_levels(values: Array) -> Array:
        """The slope of the values' integral, along the lines that give the VSP's velocity."""
        integral = np.r_[0, np.cumsum(np.diff(log_depths) * (values[1:] + values[:-1]) / 2)]
        return local_slopes(levels, np.interp(levels, log_depths, integral), _LINE_LEVELS)

    cover = mean_about_levels(known.astype(float))
    slowness = mean_about_levels(np.where(known, 1 / velocity, 0))
    covered = cover >= _LEAST_COVER
    at_levels[picked[covered]] = cover[covered] / slowness[covered]
    return at_levels


def compare_with_sonic(name: str, picks: Picks, log_depths: Array, velocity: Array) -> dict[str, Array]:
    """The VSP's and the log's velocity at each level, and 100 (log - VSP) / log. `name` is VP or VS."""
    vsp = picks.interval_velocity()
    sonic = _sonic_at_levels(picks, log_depths, velocity)
    return {f"{name}VSP": vsp, f"{name}SONIC": sonic, f"{name}DIFF": _PERCENT * (sonic - vsp) / sonic}
