"""A gas channel and a brine channel that differ only in Q, and a lossless wedge, among thin beds that vary along x."""

import sys

import numpy as np
from scipy.ndimage import gaussian_filter1d

from qscatter import Axis
from qscatter.modelling.earth import Rock, band_limited
from scoring import store

DEPTH, ACROSS = Axis(210, 0.0, 3.5, "Depth", "m"), Axis(1031, 0.0, 3.5, "X", "m")
VELOCITY = 2300.0  # m/s
SAND_VELOCITY_RATIO = 0.95
TOP = 400.0  # m
THICKNESS = 33.0  # m
GAS, BRINE, WEDGE = (250, 1250), (1450, 2450), (2650, 3350)
GAS_Q = 10
BACKGROUND_Q = 150
FLANK = 200  # m over which a channel thins out
SPREAD = 64  # nodes in the strip under one shot


def channel_thickness(x, channel):
    left, right = channel
    return THICKNESS * np.clip(np.minimum(x - left, right - x) / FLANK, 0, 1)


def true_tstar(x):
    """The two-way t* that the gas adds, in s."""
    return 2 * channel_thickness(x, GAS) / VELOCITY * (1 / (SAND_VELOCITY_RATIO * GAS_Q) - 1 / BACKGROUND_Q)


def draw(z, x):
    rng = np.random.default_rng(int(sys.argv[2]))
    bed = np.searchsorted(np.cumsum(rng.uniform(2, 9, 250)), z)
    wander = gaussian_filter1d(rng.standard_normal((len(x), 251)), 20, axis=0)
    beds = (rng.uniform(-1, 1, 251) * (1 + 0.1 * wander / wander.std()))[:, bed] * (z > 120)
    thickness = [channel_thickness(x, channel) for channel in (GAS, BRINE)]
    thickness.append(np.where(x < WEDGE[1], 30 * (x - WEDGE[0]) / np.ptp(WEDGE), 0))
    gas, brine, wedge = ((z >= TOP) & (z < TOP + h) for h in thickness)
    sand = gas | brine | wedge
    return Rock(
        VELOCITY * np.where(sand, SAND_VELOCITY_RATIO, 1),
        2200 * np.exp(np.where(sand, -0.1, 0.05 * beds)),
        np.where(gas, 1 / GAS_Q, 1 / BACKGROUND_Q),
    )


if __name__ == "__main__":
    rock = band_limited(draw, DEPTH, ACROSS)
    # Each shot of the common-offset panel needs only the strip of earth around its midpoint.
    starts = np.arange(0, ACROSS.n - SPREAD, 8)
    strips = [
        DEPTH,
        Axis(SPREAD + 1, -SPREAD / 2 * ACROSS.d, ACROSS.d, "Distance", "m"),
        Axis(len(starts), SPREAD / 2 * ACROSS.d, 8 * ACROSS.d, "X", "m"),
    ]
    for name, values, label, unit in (
        ("vp", rock.velocity, "Velocity", "m/s"),
        ("rho", rock.density, "Density", "kg/m3"),
        ("q", 1 / rock.loss, "Q", ""),
    ):
        store(name, values, [DEPTH, ACROSS], label=label, unit=unit)
        store(f"strip_{name}", values[starts[:, None] + np.arange(SPREAD + 1)], strips)
