"""A folded SAGD pad with ten well pairs: five under a whole IHS barrier, and five under a broken one.

Its rock follows a table against temperature, which owes nothing to the equations that the estimators use.
"""

from dataclasses import dataclass

import numpy as np

from qscatter.modelling.geology import Barrier, Chambers, Layers, Relief, Rock
from qscatter.signal.windows import ramp

# Depths in metres, as at the logged well. Elsewhere the folds move them all together.
TOP = 200.0
BARRIER = 226.0
BASE = 260.0
RELIEF = 15.0  # m
WEATHERING = 20.0  # m of uniform rock, in which the sources and receivers lie
LOGGED_X = 600.0  # m
LOGGED_Y = 50.0  # m

# Top, Vp, Vs, density and Q of the cold layers. The reservoir is 12 m of IHS over clean sand.
TOPS, VP, VS, DENSITY, Q = np.transpose(
    [
        [0, 1950, 750, 1950, 90],
        [70, 2200, 950, 2170, 90],
        [135, 2000, 800, 1950, 90],
        [175, 2150, 870, 2080, 90],
        [TOP, 2500, 1060, 2180, 70],
        [TOP + 12, 2400, 990, 2090, 70],
        [BASE, 2500, 1150, 2230, 90],
        [320, 3100, 1600, 2430, 90],
        [390, 2800, 1400, 2300, 90],
    ]
)
WHOLE_BARRIER = Barrier(BARRIER, (100, 550), thickness=3, dip=0, contrast=0.14)
BROKEN_BARRIER = Barrier(BARRIER, (650, 1100), thickness=3, dip=0, contrast=0.14, period=36, gap=16)

# Temperature in C, Vp and density over their cold values, and the rise of 1/Q. The last row holds steam.
# Against the equations, Vp falls later, by less and in two steps, and the loss peaks 40 C hotter.
TEMPERATURE, VP_FACTOR, DENSITY_FACTOR, ADDED_LOSS = np.transpose(
    [
        [10, 1.000, 1.000, 0.000],
        [30, 0.985, 0.999, 0.006],
        [60, 0.950, 0.997, 0.026],
        [90, 0.885, 0.994, 0.050],
        [115, 0.850, 0.992, 0.060],
        [160, 0.830, 0.988, 0.044],
        [200, 0.815, 0.984, 0.028],
        [225, 0.805, 0.981, 0.024],
        [233.5, 0.760, 0.920, 0.045],
    ]
)
COLD = TEMPERATURE[0]
STEAM = TEMPERATURE[-1]
PRESSURE_SLOWING = 0.015  # the fall of Vp from the injection pressure alone, which reaches the whole pad
PRESSURE_FRONT = 60.0  # m, the width over which it dies away beyond the outer pairs

# The spacing, width and heats are those of the experiment pad.
PAIRS = 150.0 + 100.0 * np.arange(10)  # m
HEATS = (1, 0.6, 0, 1, 0.8)
CHAMBER_WIDTH = 70.0  # m
STEAMED = 0.8  # the heat of a chamber of mean conformance, which is at the temperature of steam


def in_reservoir(depth):
    return (depth >= TOP) & (depth < BASE)


@dataclass(frozen=True)
class Pad:
    """Depths `z` are a row and positions `x` a column, so that results are (x, z)."""

    seed: int

    def deepening(self, x, y):
        folds = Relief(RELIEF, seed=self.seed)
        return folds.deepening(x, y) - folds.deepening(LOGGED_X, LOGGED_Y)

    def temperature(self, z, x, y):
        """Steam has stopped at the whole barrier, and has risen through the gaps of the broken one."""
        depth = z - self.deepening(x, y)
        heat = np.zeros(depth.shape)
        for side, (pairs, ceiling) in enumerate(zip(np.split(PAIRS, 2), (BARRIER, TOP), strict=True)):
            # Only the chambers' shape is used, so their own changes of rock are left at nothing.
            chambers = Chambers(pairs, HEATS, (ceiling, BASE), CHAMBER_WIDTH, 0, 0, np.inf, 2 * self.seed + side)
            heat = np.maximum(heat, chambers.heated(depth, x, y))
        return COLD + (STEAM - COLD) * np.minimum(heat / STEAMED, 1)

    def cold(self, z, x, y):
        depth = z - self.deepening(x, y)
        rock = Layers(TOPS, VP, DENSITY, Q, thin=0.35, bed=5.5, seed=self.seed, variation=0.3).draw(depth, x, y)
        for barrier in (WHOLE_BARRIER, BROKEN_BARRIER):
            rock = barrier.apply(rock, depth, x)
        weathered = z < WEATHERING
        return rock._replace(
            velocity=np.where(weathered, VP[0], rock.velocity), density=np.where(weathered, DENSITY[0], rock.density)
        )

    def steamed(self, z, x, y):
        cold = self.cold(z, x, y)
        temperature = self.temperature(z, x, y)
        beyond_pairs = np.maximum(PAIRS[0] - x, x - PAIRS[-1])
        pressed = ramp(2 - beyond_pairs / PRESSURE_FRONT) * in_reservoir(z - self.deepening(x, y))
        return Rock(
            velocity=cold.velocity * np.interp(temperature, TEMPERATURE, VP_FACTOR) * (1 - PRESSURE_SLOWING * pressed),
            density=cold.density * np.interp(temperature, TEMPERATURE, DENSITY_FACTOR),
            loss=cold.loss + np.interp(temperature, TEMPERATURE, ADDED_LOSS),
        )
