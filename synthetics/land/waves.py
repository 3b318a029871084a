"""Primary reflections in a velocity that rises linearly with depth, from Kirchhoff's integral over each bed.

    u(omega) = (i omega / 2 pi) R  integral of  W exp(-i omega T) dA,    W = (cos a + cos b) / (2 v r s)

T is the time from the source to a point of the bed and on to the receiver, r and s are the lengths of those legs, a
and b their angles to the vertical at the bed, and v the velocity there. Over a whole plane the integral has its
stationary-phase value. Over a hole it is summed, and taken away. Times are exact, on circular rays. R does not vary
with angle, and nothing is lost in transmission.
"""

from typing import NamedTuple

import numba
import numpy as np
from land_earth import GRADIENT, velocity
from scipy import fft

PEAK_FREQUENCY = 70.0  # Hz, of the Ricker wavelet
INTERVAL = 0.002  # s
SAMPLES = 240
OVERSAMPLE = 4  # Arrivals are placed on a grid that is so much finer.
PADDED = 320  # samples, so that nothing wraps around
FREQUENCIES = fft.rfftfreq(PADDED, INTERVAL)

NODE_SPACING = 3.5  # m in a hole: under half of the shortest wavelength, 11 m at 190 Hz
NEWTON_STEPS = 3
PROBE = 1.0  # m, the step of the finite differences of T


class Leg(NamedTuple):
    """A ray from a station to a point of a bed."""

    time: np.ndarray
    cosine: np.ndarray
    length: np.ndarray


def traveltime(start, end):
    """cosh(k t) = 1 + (k r)^2 / (2 v1 v2), for a gradient k and a straight distance r."""
    squared_distance = np.square(end - start).sum(-1)
    speeds = velocity(start[..., 2]) * velocity(end[..., 2])
    return np.arccosh(1 + GRADIENT**2 * squared_distance / (2 * speeds)) / GRADIENT


def leg(station, point):
    """The cosine is v times the vertical slowness. It is zero where the ray has turned, and comes from below."""
    half_step = np.array([0, 0, PROBE / 2])
    slowness = (traveltime(station, point + half_step) - traveltime(station, point - half_step)) / PROBE
    return Leg(
        time=traveltime(station, point),
        cosine=np.maximum(velocity(point[..., 2]) * slowness, 0),
        length=np.linalg.norm(point - station, axis=-1),
    )


def _derivatives(function, places):
    """The gradient (trace, 2) and the Hessian (trace, 2, 2) of a function of places (trace, 2)."""
    east, north = PROBE * np.eye(2)
    centre = function(places)
    ahead = np.array([function(places + step) for step in (east, north, east + north)])
    behind = np.array([function(places - step) for step in (east, north, east + north)])
    along_x, along_y, diagonal = (ahead - 2 * centre + behind) / PROBE**2
    mixed = (diagonal - along_x - along_y) / 2
    return (ahead - behind)[:2].T / (2 * PROBE), np.array([[along_x, mixed], [mixed, along_y]]).T


def plane_reflection(bed, sources, receivers):
    """Each trace's time, and its amplitude W / sqrt(det T''), for R = 1. `bed` gives the points below places."""

    def total_time(places):
        points = bed(places)
        return traveltime(sources, points) + traveltime(receivers, points)

    # Fermat's principle, by Newton's method from the midpoint.
    places = (sources + receivers)[:, :2] / 2
    for _ in range(NEWTON_STEPS):
        gradient, hessian = _derivatives(total_time, places)
        places = places - np.linalg.solve(hessian, gradient[..., None])[..., 0]

    points = bed(places)
    down = leg(sources, points)
    up = leg(receivers, points)
    weight = (down.cosine + up.cosine) / (2 * velocity(points[:, 2]) * down.length * up.length)
    return down.time + up.time, weight / np.sqrt(np.linalg.det(hessian))


def disc_nodes(centre, diameter):
    """Places (node, 2) and their areas: Gauss-Legendre along the radius, and even steps around each ring."""
    radius = diameter / 2
    abscissae, weights = np.polynomial.legendre.leggauss(int(np.ceil(radius / NODE_SPACING)) + 2)
    places = []
    areas = []
    for ring, width in zip(radius * (abscissae + 1) / 2, radius * weights / 2, strict=True):
        count = int(np.ceil(2 * np.pi * ring / NODE_SPACING)) + 3
        angles = 2 * np.pi * np.arange(count) / count
        places.append(centre + ring * np.column_stack([np.cos(angles), np.sin(angles)]))
        areas.append(np.full(count, 2 * np.pi * ring * width / count))
    return np.concatenate(places), np.concatenate(areas)


@numba.njit
def _spikes(times, amplitudes):
    """Arrivals (trace, arrival), each shared between its two nearest samples of the fine grid."""
    spikes = np.zeros((len(times), PADDED * OVERSAMPLE), np.float32)
    for trace in range(len(times)):
        for arrival in range(times.shape[1]):
            position = times[trace, arrival] * (OVERSAMPLE / INTERVAL)
            sample = int(position)
            if sample < spikes.shape[1] - 1:
                share = position - sample
                spikes[trace, sample] += (1 - share) * amplitudes[trace, arrival]
                spikes[trace, sample + 1] += share * amplitudes[trace, arrival]
    return spikes


def arrival_spectra(times, amplitudes):
    """The sum of amplitude * exp(-i omega time) over each trace's arrivals, as (trace, frequency)."""
    spectra = fft.rfft(_spikes(np.ascontiguousarray(times), np.ascontiguousarray(amplitudes)))
    # Sharing between two samples is a triangular filter, which is undone.
    return spectra[:, : len(FREQUENCIES)] / np.sinc(FREQUENCIES * INTERVAL / OVERSAMPLE) ** 2


def patch_spectra(down, up, points, areas):
    """Kirchhoff's integral over nodes of a bed for R = 1, from legs that are (trace or 1, node)."""
    weights = (down.cosine + up.cosine) / up.length * (areas / (2 * velocity(points[:, 2]) * down.length))
    return 1j * FREQUENCIES * arrival_spectra(down.time + up.time, weights)


def records(spectra):
    """The traces that these spectra give with a Ricker wavelet whose peak is one."""
    ricker = FREQUENCIES**2 * np.exp(-((FREQUENCIES / PEAK_FREQUENCY) ** 2))
    ricker /= fft.irfft(ricker)[0]
    return fft.irfft(spectra * ricker)[:, :SAMPLES]
