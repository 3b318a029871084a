"""How well a map along the barrier tells its holes from whole barrier."""

import land_earth as earth
import numpy as np

from scoring import load

CLEARANCE = 30.0  # m from the nearest hole's rim, one wavelength, beyond which the barrier counts as whole
FALSE_ALARMS = 0.01  # the share of the whole barrier's nodes that lie above the threshold


class Detection:
    """The holes that lie on a map, or on the part of it that the map `within` covers.

    `sign` is -1 if holes are to be dim. A gap in the map counts against a hole, and is left out of whole barrier.
    """

    def __init__(self, name, holes, within=None, sign=1):
        values, (east, north), _ = load(name)
        _, bounds = load(within or name).axes
        rows = (north.values >= bounds.o) & (north.values <= bounds.last)
        values = np.where(values == 0, np.nan, values)  # A volume of the ratio is zero where it is masked.
        values = np.nan_to_num(sign * values[rows].ravel(), nan=-np.inf)
        nodes = earth.lattice(east.values, north.values[rows]) - earth.CORNER

        beyond_rim = np.linalg.norm(nodes - holes.centre[:, None], axis=-1) - holes.diameter[:, None] / 2
        on_map = beyond_rim.min(1) <= 0
        self.diameters = holes.diameter[on_map]
        self.in_holes = [values[distance <= 0] for distance in beyond_rim[on_map]]
        self.whole = values[(beyond_rim.min(0) > CLEARANCE) & np.isfinite(values)]

    def auc(self):
        """For each hole, the chance that a node in it is brighter than a node of whole barrier. A tie counts half."""
        wins = [(inside[:, None] > self.whole).mean() for inside in self.in_holes]
        ties = [(inside[:, None] == self.whole).mean() for inside in self.in_holes]
        return np.add(wins, np.divide(ties, 2))

    def threshold(self):
        return np.quantile(self.whole, 1 - FALSE_ALARMS, method="higher")

    def found(self):
        """For each hole, whether any node in it lies above the threshold."""
        return np.array([inside.max() for inside in self.in_holes]) > self.threshold()
