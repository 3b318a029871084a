"""Two surveys of a thin-bedded earth with all its multiples, sharing no code with the package.

Each trace is the response of its own stack of layers to a vertical plane wave. The overburden thickens and thins to
give the reservoir 20 m of relief, and steam makes the reservoir up to 25% slower and lowers its Q from 80 to 15.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter

SAMPLES = 600
INTERVAL = 0.001  # s
REFERENCE = 60.0  # Hz, at which the velocities hold
RELIEF = 20.0  # m, from the highest point to the lowest
# Top (m), velocity (m/s) and density (kg/m3) of each formation.
FORMATIONS = np.array(
    [[0, 1950, 1950], [110, 2200, 2200], [220, 2050, 1950], [310, 2400, 2080], [360, 2450, 2150], [410, 3000, 2400]]
)
UPPER_MARKER, RESERVOIR_TOP, RESERVOIR_BASE, LOWER_MARKER = FORMATIONS[2:, 0]
BOTTOM = 650.0  # m
THIN_BED_CONTRAST = 0.06  # largest change of log impedance
COLD_Q = 80.0
HOT_Q = 15.0
SLOWING = 0.25
_LENGTH = 1024  # samples of the transforms
_HIGHEST = 220.0  # Hz
FREQUENCIES = np.fft.rfftfreq(_LENGTH, INTERVAL)


class Earth(NamedTuple):
    """Impulse responses as (..., frequency), and the truth at each trace. Times are the baseline's, in s."""

    baseline: np.ndarray
    monitor: np.ndarray
    t1: np.ndarray
    top: np.ndarray
    base: np.ndarray
    t2: np.ndarray
    delay: np.ndarray  # s, across the reservoir
    change: np.ndarray  # of 1/Q between t1 and t2


def _response(times, impedance, q):
    """The reflection response of layers (..., layer) with these two-way times, by recursion from the bottom up."""
    f = np.maximum(FREQUENCIES[FREQUENCIES < _HIGHEST], 1e-3)
    per_second = -2j * np.pi * f
    per_tstar = -np.pi * f + 2j * f * np.log(f / REFERENCE)
    coefficients = np.diff(impedance) / (impedance[..., 1:] + impedance[..., :-1])
    response = np.zeros((*times.shape[:-1], len(f)), complex)
    for layer in reversed(range(coefficients.shape[-1])):
        r = coefficients[..., layer, None]
        crossing = np.exp(times[..., layer, None] * (per_second + per_tstar / q[..., layer, None]))
        response = crossing * (r + response) / (1 + r * response)
    padding = [(0, 0)] * (response.ndim - 1) + [(0, len(FREQUENCIES) - len(f))]
    return np.pad(response, padding)


def earth(seed, shape=(240,), steam=1.0):
    """A line or a cube of this shape, with one chamber in its middle. `steam=0` leaves the reservoir cold."""
    rng = np.random.default_rng(seed)
    tops = np.union1d(FORMATIONS[:, 0], np.cumsum(rng.uniform(2, 9, 200)))
    tops = tops[(tops < BOTTOM) & ((tops == 0) | (tops > 50))]
    _, velocity, density = FORMATIONS[np.searchsorted(FORMATIONS[:, 0], tops, "right") - 1].T
    # Beds keep their sign along the line, and their strength wanders by a tenth.
    wander = gaussian_filter(rng.standard_normal((*shape, len(tops))), [10] * len(shape) + [0])
    beds = np.exp(THIN_BED_CONTRAST / 2 * rng.uniform(-1, 1, len(tops)) * (1 + 0.1 * wander / wander.std()))
    velocity = velocity * beds
    density = density * beds

    position = np.meshgrid(*(np.linspace(-0.5, 0.5, n) for n in shape), indexing="ij")
    thickness = np.tile(np.diff(tops, append=BOTTOM), (*shape, 1))
    thickness[..., 0] += RELIEF / 2 * np.sin(2 * np.pi * (1.3 * position[-1] + 0.3 * position[0] + rng.uniform()))
    in_reservoir = (tops >= RESERVOIR_TOP) & (tops < RESERVOIR_BASE)
    heat = steam * np.exp(-sum((x / 0.18) ** 2 for x in position))[..., None] * in_reservoir

    cold_times = 2 * thickness / velocity
    cold_q = np.full(cold_times.shape, COLD_Q)
    hot_velocity = velocity * (1 - SLOWING * heat)
    hot_times = 2 * thickness / hot_velocity
    hot_q = 1 / (1 / COLD_Q + heat * (1 / HOT_Q - 1 / COLD_Q))
    t1, top, base, t2 = (cold_times[..., tops < depth].sum(-1) for depth in FORMATIONS[2:, 0])
    return Earth(
        baseline=_response(cold_times, velocity * density, cold_q),
        monitor=_response(hot_times, hot_velocity * density, hot_q),
        t1=t1,
        top=top,
        base=base,
        t2=t2,
        delay=(hot_times - cold_times).sum(-1),
        change=(hot_times / hot_q - cold_times / cold_q).sum(-1) / (t2 - t1),
    )


def record(response, rng, peak=60.0, phase=0.0, gain=1.0, delay=0.0, statics=0.0, decibels=20.0, correlation=0.0):
    """Traces from a Ricker source turned by `phase` degrees, with a `delay` and random `statics` in s, and noise.

    The noise is white in time, and smoothed from trace to trace by a Gaussian of `correlation` traces.
    """
    places = response.shape[:-1]
    shifts = delay + statics * rng.standard_normal(places)
    ricker = (FREQUENCIES / peak) ** 2 * np.exp(-((FREQUENCIES / peak) ** 2)) / peak
    source = gain * ricker * np.exp(1j * np.radians(phase) - 2j * np.pi * FREQUENCIES * shifts[..., None])
    traces = np.fft.irfft(response * source / INTERVAL)[..., :SAMPLES]
    noise = gaussian_filter(rng.standard_normal(traces.shape), [correlation] * len(places) + [0], mode="wrap")
    return (traces + noise / noise.std() * traces.std() * 10 ** (-decibels / 20)).astype(np.float32)
