"""A shallow oil sand with a holed shale barrier, and an orthogonal survey on the hills above it.

Positions are x (east), y (north) and depth below the datum, in metres from the survey's south-west corner.
"""

from typing import NamedTuple

import numpy as np

CORNER = np.array([480_000.0, 6_250_000.0])  # m, easting and northing
DATUM = 450.0  # m above sea level

# v = DATUM_VELOCITY + GRADIENT * depth, in the hills too.
DATUM_VELOCITY = 1800.0  # m/s
GRADIENT = 2.0  # 1/s

# Depth at the well and reflection coefficient. The reservoir lies between the third and the fourth, a carbonate.
REFLECTORS = ((80, 0.10), (125, -0.08), (165, 0.12), (240, 0.25), (310, 0.10))
DIP = 1.5  # degrees, of every bed, in a direction that the seed draws
# The barrier is that of the experiment field: 3 m of shale with 14% more impedance than the sand.
BARRIER_DEPTH = 200.0  # m
BARRIER_THICKNESS = 3.0  # m
BARRIER_COEFFICIENT = 0.07

DIAMETERS = (15, 20, 30, 40, 50, 60)  # m. There are as many holes of each size as there are sizes.
HOLE_SPACING = 100.0  # m
HOLE_SCATTER = 8.0  # m, the most that a hole lies from its node along x and along y

WIDTH = 780.0  # m, of the square survey
WELL = np.array([WIDTH / 2, WIDTH / 2])  # between four holes
STATION_INTERVAL = 20.0  # m, which makes 10 m bins
LINE_INTERVAL = 60.0  # m
LONGEST_OFFSET = 280.0  # m, 35 degrees at the barrier
SKID = 2.0  # m, RMS distance of a station from its peg along x and along y
LOST_SOURCES = 0.2
LOST_RECEIVERS = 0.05
HILL_HEIGHT = 12.0  # m, the furthest that the ground lies above or below the datum
HILL_LENGTHS = (200.0, 600.0)  # m, the range of wavelengths
HILL_WAVES = 8
STATIC = 0.002  # s, RMS at each source and at each receiver
COUPLING = 0.2  # RMS of the logarithm of each station's gain


class Stations(NamedTuple):
    position: np.ndarray  # (station, 3)
    static: np.ndarray  # s, a delay
    gain: np.ndarray


class Holes(NamedTuple):
    centre: np.ndarray  # (hole, 2)
    diameter: np.ndarray


def velocity(depth):
    return DATUM_VELOCITY + GRADIENT * depth


def vertical_time(depth):
    """Two-way, from the datum."""
    return 2 / GRADIENT * np.log(velocity(depth) / DATUM_VELOCITY)


def rms_velocity(time):
    """At a two-way time from the datum: v = v0 exp(k t / 2), so the mean of its square is v0^2 (exp(k t) - 1) / k t."""
    return DATUM_VELOCITY * np.sqrt(np.expm1(GRADIENT * time) / (GRADIENT * time))


def lattice(xs, ys):
    """Rows of (x, y), with x varying fastest."""
    return np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)


class Land:
    """All that a seed draws: the dip, the holes, the hills and the stations."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        azimuth = rng.uniform(0, 2 * np.pi)
        self.slope = np.tan(np.radians(DIP)) * np.array([np.sin(azimuth), np.cos(azimuth)])
        self.holes = _draw_holes(rng)

        directions = rng.uniform(0, 2 * np.pi, HILL_WAVES)
        wavenumbers = 2 * np.pi / rng.uniform(*HILL_LENGTHS, HILL_WAVES)
        self._hill_vectors = wavenumbers * np.array([np.sin(directions), np.cos(directions)])
        self._hill_phases = rng.uniform(0, 2 * np.pi, HILL_WAVES)

        # Receiver lines run east and source lines north. Each kind of station lies between the other kind's lines.
        lines = np.arange(0, WIDTH + 1, LINE_INTERVAL)
        pegs = np.arange(STATION_INTERVAL / 2, WIDTH, STATION_INTERVAL)
        self.receivers = self._draw_stations(lattice(pegs, lines), LOST_RECEIVERS, rng)
        self.sources = self._draw_stations(np.fliplr(lattice(pegs, lines)), LOST_SOURCES, rng)

    def on_bed(self, depth_at_well, places):
        """The points of a bed below places (..., 2), as (..., 3)."""
        depth = depth_at_well + (places - WELL) @ self.slope
        return np.concatenate([places, depth[..., None]], axis=-1)

    def height(self, places):
        """Of the ground above the datum."""
        across = np.arange(0, WIDTH + 1, STATION_INTERVAL)
        highest = np.abs(self._hills(lattice(across, across))).max()
        return HILL_HEIGHT * self._hills(places) / highest

    def _hills(self, places):
        return np.cos(places @ self._hill_vectors + self._hill_phases).sum(-1)

    def _draw_stations(self, pegs, lost, rng):
        kept = pegs[rng.random(len(pegs)) >= lost]
        places = np.round(rng.normal(kept, SKID), 1)
        depth = -np.round(self.height(places), 1)
        return Stations(
            position=np.column_stack([places, depth]),
            static=rng.normal(0, STATIC, len(kept)),
            gain=rng.lognormal(0, COUPLING, len(kept)),
        )


def _draw_holes(rng):
    """A shuffled Latin square, so that every row and every column has one hole of each size."""
    count = len(DIAMETERS)
    nodes = HOLE_SPACING * (np.arange(count) - (count - 1) / 2)
    centres = WELL + lattice(nodes, nodes) + rng.uniform(-HOLE_SCATTER, HOLE_SCATTER, (count**2, 2))
    square = (rng.permutation(count)[:, None] + rng.permutation(count)) % count
    return Holes(centre=centres, diameter=np.array(DIAMETERS, float)[square.ravel()])
