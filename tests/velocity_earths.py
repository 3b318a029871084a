"""Surveys over earths of known RMS velocity, from closed forms and rays. Nothing here comes from the package."""

from dataclasses import dataclass

import numpy as np

INTERVAL = 0.004  # s
FREQUENCY = 30.0  # Hz


@dataclass
class Shots:
    traces: np.ndarray
    sources: np.ndarray  # rows of x, y and height
    receivers: np.ndarray
    times: np.ndarray  # vertical times of the events
    velocities: np.ndarray  # their true RMS velocities
    interval: float = INTERVAL


def record(arrivals, length, rng, *, noise=0.1, amplitudes=None, frequency=FREQUENCY, interval=INTERVAL):
    """Ricker wavelets at `arrivals` (event, trace), and noise in their band of RMS `noise` times a unit peak."""
    times = np.arange(round(length / interval), dtype=np.float32) * np.float32(interval)
    traces = np.zeros((np.shape(arrivals)[1], len(times)), np.float32)
    if amplitudes is None:
        amplitudes = rng.choice([-1, 1], len(arrivals)) * rng.uniform(0.6, 1.4, len(arrivals))
    for arrival, amplitude in zip(arrivals, amplitudes, strict=True):
        phase = np.minimum((np.pi * frequency * (times - np.float32(arrival)[:, None])) ** 2, 40)
        traces += np.reshape(amplitude, (-1, 1)).astype(np.float32) * (1 - 2 * phase) * np.exp(-phase)
    harmonics = np.fft.rfftfreq(len(times), interval) / frequency
    band = (harmonics * np.exp(-(harmonics**2) / 2)).astype(np.float32)
    hiss = np.fft.irfft(np.fft.rfft(rng.standard_normal(traces.shape, np.float32)) * band, len(times))
    return traces + noise * hiss / hiss.std()


def line(rng, *, length=1600.0, longest=900.0, shot_step=40.0, step=20.0, lost=0.0):
    """A split spread, in random order."""
    shots = np.arange(step / 2, length, shot_step)
    stations = np.arange(0, length + 1, step)
    s, g = np.meshgrid(shots[rng.random(len(shots)) >= lost], stations[rng.random(len(stations)) >= lost / 4])
    kept = rng.permutation(np.flatnonzero(np.abs(s - g) <= longest))
    return tuple(np.column_stack([x.ravel()[kept], np.zeros((len(kept), 2))]) for x in (s, g))


def orthogonal(rng, *, size=960.0, longest=700.0, step=40.0, lines=160.0, lost=0.1):
    """Shot lines along y and receiver lines along x."""
    along = np.arange(step / 2, size, step)
    across = np.arange(0, size + 1, lines)
    shots = np.array([(x, y, 0) for x in across for y in along])
    stations = np.array([(x, y, 0) for y in across for x in along])
    shots = shots[rng.random(len(shots)) >= lost]
    s, g = np.nonzero(np.linalg.norm(shots[:, None] - stations, axis=2) <= longest)
    return shots[s], stations[g]


def turned(places, degrees):
    """Clockwise about the origin."""
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    return places @ np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])


def gradient_time(surface, x, depth, v0, gradient):
    """One way, where v = v0 + gradient * depth and rays are circles."""
    squared = (surface[:, 0] - x) ** 2 + (surface[:, 2] + depth) ** 2
    if not gradient:
        return np.sqrt(squared) / v0
    speeds = (v0 - gradient * surface[:, 2]) * (v0 + gradient * depth)
    return np.arccosh(1 + gradient**2 * squared / (2 * speeds)) / gradient


def gradient_truth(depths, v0, gradient):
    """Vertical two-way times, and RMS velocities."""
    depths = np.asarray(depths, float)
    if not gradient:
        return 2 * depths / v0, np.full(len(depths), v0)
    times = 2 * np.log(1 + gradient * depths / v0) / gradient
    return times, v0 * np.sqrt(np.expm1(gradient * times) / (gradient * times))


def reflection(sources, receivers, depth, dip, v0, gradient):
    """By Fermat's principle, from a plane at `depth` under the middle of a line."""
    middle = (sources[:, 0] + receivers[:, 0]) / 2

    def through(x):
        z = np.maximum(depth + (x - middle.mean()) * np.tan(np.radians(dip)), 1)
        return gradient_time(sources, x, z, v0, gradient) + gradient_time(receivers, x, z, v0, gradient)

    x = middle.copy()
    for _ in range(8):
        before, at, after = through(x - 1), through(x), through(x + 1)
        x -= np.clip((after - before) / 2 / np.maximum(before - 2 * at + after, 1e-8), -80, 80)
    return through(x)


def gradient_line(seed, *, v0=1800.0, gradient=0.8, dip=0.0, hills=0.0, statics=0.0, noise=0.1, **layout):
    """With `statics`, every station has a delay of that RMS and a coupling that varies by 20%."""
    rng = np.random.default_rng(seed)
    sources, receivers = line(rng, **layout)
    phase = rng.uniform(0, 2 * np.pi)
    delays = np.zeros(len(sources))
    coupling = np.ones(len(sources))
    for ends in (sources, receivers):
        ends[:, 2] = hills * np.sin(ends[:, 0] / 70 + phase)
        station = np.unique(ends[:, 0], return_inverse=True)[1]
        delays += statics * rng.standard_normal(station.max() + 1)[station]
        coupling *= np.exp(0.2 * bool(statics) * rng.standard_normal(station.max() + 1))[station]
    depths = np.array([330, 520, 730, 950]) + rng.uniform(-40, 40, 4)
    arrivals = [reflection(sources, receivers, depth, dip, v0, gradient) + delays for depth in depths]
    times, velocities = gradient_truth(depths, v0, gradient)
    traces = record(arrivals, times[-1] + 0.3, rng, noise=noise) * coupling[:, None].astype(np.float32)
    return Shots(traces, sources, receivers, times, velocities)


def layered_line(seed, intervals=(1600, 2100, 1900, 2700, 3100), *, eta=0.0, multiple=False, **layout):
    """Rays through flat layers, which are acoustic VTI with this `eta`. A multiple is of the first layer."""
    rng = np.random.default_rng(seed)
    sources, receivers = line(rng, **layout)
    offsets = np.abs(sources - receivers)[:, 0]
    speeds = np.array(intervals, float)
    spans = np.r_[0.32, rng.uniform(0.12, 0.2, len(speeds) - 1)]
    arrivals = []
    for count in range(1, len(speeds) + 1):
        v = speeds[:count, None]
        p = np.linspace(0, 0.9995, 3000) / (v.max() * np.sqrt(1 + 2 * eta))
        # Alkhalifah's dispersion relation gives the intercept time, whose slope in p is minus the offset.
        intercept = spans[:count] @ np.sqrt(1 - (p * v) ** 2 / (1 - 2 * eta * (p * v) ** 2))
        x = -np.gradient(intercept, p, edge_order=2)
        arrivals.append(np.interp(offsets, x, intercept + p * x))
    amplitudes = list(rng.choice([-1, 1], len(speeds)) * rng.uniform(0.6, 1.4, len(speeds)))
    if multiple:
        arrivals += [np.hypot(bounces * spans[0], offsets / speeds[0]) for bounces in (2, 3)]
        amplitudes += [-0.8, 0.6]
    times = np.cumsum(spans)
    traces = record(arrivals, np.max(arrivals[len(speeds) - 1]) + 0.1, rng, amplitudes=amplitudes)
    return Shots(traces, sources, receivers, times, np.sqrt(np.cumsum(speeds**2 * spans) / times))


def elliptic_survey(seed, *, ratio=0.96, azimuth=0.0, rotation=0.0, dip=0.0, fast=2200.0, statics=0.001, **layout):
    """A uniform earth that is slower by `ratio` across the `azimuth`: stretched that way, it is isotropic."""
    rng = np.random.default_rng(seed)
    sources, receivers = (turned(ends, rotation) for ends in orthogonal(rng, **layout))
    centre = sources.mean(0)
    s, g = (turned(ends - centre, -azimuth) / [ratio, 1, 1] for ends in (sources, receivers))
    downhill = turned(np.array([0, 1.0, 0]), rng.uniform(0, 360))
    depths = np.array([330, 480]) + rng.uniform(-30, 30, 2)
    delays = 0
    for ends in (sources, receivers):
        station = np.unique(ends, axis=0, return_inverse=True)[1].ravel()
        delays += statics * rng.standard_normal(station.max() + 1)[station]
    arrivals = []
    for depth in depths:
        # By the image source: path^2 = offset^2 + 4 (distance of the source to the plane) (that of the receiver).
        normals = [depth * np.cos(np.radians(dip)) + ends @ downhill * np.sin(np.radians(dip)) for ends in (s, g)]
        arrivals.append(np.sqrt(np.sum((s - g) ** 2, 1) + 4 * normals[0] * normals[1]) / fast + delays)
    traces = record(arrivals, 0.72, rng, noise=0.2)
    return Shots(traces, sources, receivers, 2 * depths / fast, np.full(2, fast))


def zero_offset_line(seed, *, v0=1800.0, gradient=0.8, diffractors=6, strength=0.15, noise=0.02, count=200, step=8.0):
    """Point diffractors among flat and dipping reflectors of about unit amplitude."""
    rng = np.random.default_rng(seed)
    places = np.column_stack([np.arange(count) * step, np.zeros((count, 2))])
    arrivals = [reflection(places, places, depth, dip, v0, gradient) for depth, dip in ((250, 0), (520, 10), (800, -4))]
    amplitudes = [1.0, -0.8, 1.2]
    depths = np.linspace(200, 750, diffractors) + rng.uniform(-30, 30, diffractors)
    for depth in depths:
        arrival = 2 * gradient_time(places, rng.uniform(0.2, 0.8) * count * step, depth, v0, gradient)
        arrivals.append(arrival)
        amplitudes.append(strength * rng.choice([-1, 1]) * (arrival.min() / arrival) ** 1.5)
    traces = record(arrivals, 1.1, rng, noise=noise, amplitudes=amplitudes)
    return Shots(traces, places, places, *gradient_truth(depths, v0, gradient))
