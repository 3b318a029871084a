"""What the modelled waves must do if they are right, as relative errors for the scores."""

from functools import partial

import land_earth as earth
import numpy as np
import waves
from scipy.integrate import quad
from scipy.optimize import brentq

from scoring import rms

SOURCE = np.array([[330.0, 370.0, -9.0]])  # m, on a hill
RECEIVER = np.array([[470.0, 420.0, 6.0]])  # m, in a valley
WIDE_HOLE = 400.0  # m, five Fresnel zones across, so that its rim's diffraction comes long after the reflection
HALF_WINDOW = 0.02  # s, which holds the wavelet


def left_by_hole(land, diameter):
    """The RMS of the barrier's reflection over a hole beneath the midpoint, as a share of the whole barrier's."""
    bed = partial(land.on_bed, earth.BARRIER_DEPTH)
    time, amplitude = waves.plane_reflection(bed, SOURCE, RECEIVER)
    whole = waves.arrival_spectra(time[:, None], amplitude[:, None])

    places, areas = waves.disc_nodes((SOURCE + RECEIVER)[0, :2] / 2, diameter)
    points = bed(places)
    hole = waves.patch_spectra(waves.leg(SOURCE[:, None], points), waves.leg(RECEIVER[:, None], points), points, areas)
    window = np.abs(waves.INTERVAL * np.arange(waves.SAMPLES) - time) < HALF_WINDOW
    return rms(waves.records(whole - hole)[0, window]) / rms(waves.records(whole)[0, window])


def ray_time_error():
    """In s, of the reflection from a level bed, against a ray that is traced by Snell's law."""
    depth = earth.BARRIER_DEPTH

    def along_ray(integrand, slowness):
        def at_depth(z):
            speed = earth.velocity(z)
            return integrand(speed, slowness) / np.sqrt(1 - (slowness * speed) ** 2)

        return sum(quad(at_depth, station[0, 2], depth)[0] for station in (SOURCE, RECEIVER))

    def level_bed(places):
        return np.column_stack([places, np.full(len(places), depth)])

    # dx = p v dz / cos(angle) and dt = dz / (v cos(angle)), for a horizontal slowness p.
    offset = np.linalg.norm((SOURCE - RECEIVER)[0, :2])
    grazing = 1 / earth.velocity(depth)
    slowness = brentq(lambda p: along_ray(lambda v, p: p * v, p) - offset, 0, 0.9 * grazing)
    traced = along_ray(lambda v, _: 1 / v, slowness)
    (modelled,), _ = waves.plane_reflection(level_bed, SOURCE, RECEIVER)
    return abs(modelled - traced)
