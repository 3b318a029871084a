"""Land surveys over plane reflectors and point diffractors, by straight rays. They share no code with the package."""

from types import SimpleNamespace

import numpy as np
from scipy.signal import hilbert

from closed_forms import scattered

VELOCITY = 2000.0  # m/s
WEAKNESS = 0.03  # of a diffraction, against a reflection


def line_stations(rng, length=1000.0, shot_step=40.0, receiver_step=10.0, lost=0.2, bend=0.0):
    """Rows of x, y of the shots that were not lost, and of the receivers. `bend` is the line's sideways swing in m."""
    shots = np.arange(0, length + 1, shot_step)
    shots = np.sort(rng.choice(shots, round(len(shots) * (1 - lost)), replace=False))
    return [np.c_[x, bend * np.sin(x / 130)] for x in (shots, np.arange(0, length + 1, receiver_step))]


def orthogonal_stations(rng, size=500.0, line_step=100.0, step=25.0, lost=0.2):
    """Shot lines along y and receiver lines along x."""
    lines, along = (v.ravel() for v in np.meshgrid(np.arange(0, size + 1, line_step), np.arange(step / 2, size, step)))
    return np.c_[lines, along][rng.random(len(lines)) > lost], np.c_[along, lines]


def land_survey(
    rng,
    stations,
    diffractors,
    *,
    peak=60.0,
    dt=0.002,
    nt=300,
    spread=400.0,
    depths=(150.0, 250.0, 350.0, 450.0),
    dips=0.0,
    strike=0.0,
    sag=0.0,
    hills=0.0,
    statics=0.0,
    coupling=0.2,
    noise=None,
):
    """Traces of reflections and of diffractions, and the truth.

    `diffractors` are rows of x, y, depth. The reflectors have `depths` under the survey's middle, and `dips` in degrees
    towards the direction `strike` degrees from x. `sag` is the amplitude in m of a gentle fold, 1200 m from crest to
    crest. `hills` is the amplitude in m of the ground about the datum, and `noise` is in dB below the traces.
    """
    middle = (stations[1].min(0) + stations[1].max(0)) / 2
    phases = rng.uniform(0, 2 * np.pi, 3)

    def with_depth(places):
        x, y = places.T
        ground = 0.7 * np.sin(x / 60 + phases[0]) * np.cos(y / 90) + 0.3 * np.sin((x + y) / 23 + phases[1])
        return np.c_[places, -hills * ground]

    shots, receivers = map(with_depth, stations)
    shot, receiver = np.nonzero(np.linalg.norm(stations[0][:, None] - stations[1], axis=2) <= spread)
    source, geophone = shots[shot], receivers[receiver]
    delays = [statics * rng.standard_normal(len(places)) for places in stations]
    gains = [np.maximum(1 + coupling * rng.standard_normal(len(places)), 0.2) for places in stations]
    delay = (delays[0][shot] + delays[1][receiver])[:, None]
    gain = (gains[0][shot] * gains[1][receiver])[:, None]

    mirrored = []
    fold = sag * np.sin((source[:, 0] + geophone[:, 0]) / 2 * 2 * np.pi / 1200 + phases[2])
    for depth, dip in zip(depths, np.radians(np.broadcast_to(dips, len(depths))), strict=True):
        towards = np.radians(strike)
        normal = np.array([-np.sin(dip) * np.cos(towards), -np.sin(dip) * np.sin(towards), np.cos(dip)])
        image = source + 2 * ((np.r_[middle, depth] - source) @ normal + fold)[:, None] * normal
        mirrored.append(np.linalg.norm(image - geophone, axis=1))
    paths = sum(np.linalg.norm(end[:, None] - diffractors, axis=2) for end in (source, geophone))
    signs = np.resize([1, -0.8, 0.9, -1], len(depths))
    reflections = scattered(nt, dt, peak, np.transpose(mirrored) / VELOCITY + delay, gain * signs, 0)
    diffractions = scattered(nt, dt, peak, paths / VELOCITY + delay, gain * WEAKNESS * np.ones(paths.shape), 0)
    traces = reflections + diffractions
    if noise is not None:
        traces += rng.standard_normal(traces.shape) * traces.std() * 10 ** (-noise / 20)
    return SimpleNamespace(
        traces=traces.astype(np.float32),
        diffractions=scattered(nt, dt, peak, paths / VELOCITY, WEAKNESS * np.ones(paths.shape), 0).astype(np.float32),
        surface=np.c_[source[:, :2], geophone[:, :2], -source[:, 2], -geophone[:, 2]],
        diffractors=np.asarray(diffractors),
        peak=peak,
        dt=dt,
        stations=stations,
        delays=delays,
        gains=gains,
    )


def peaks_and_artefact(image, t, x, y, survey):
    """The envelope's peak at each diffractor, and its largest value over two wavelengths or periods from them all."""
    strength = np.abs(hilbert(image.reshape(len(y), len(x), len(t))))
    elsewhere = np.broadcast_to(t > 0.05, strength.shape).copy()
    peaks = []
    for at_x, at_y, depth in survey.diffractors:
        wavelengths = np.hypot(x - at_x, y[:, None] - at_y)[..., None] * survey.peak / VELOCITY
        periods = np.abs(t - 2 * depth / VELOCITY) * survey.peak
        peaks.append(strength[(wavelengths < 0.5) & (periods < 0.5)].max())
        elsewhere &= (wavelengths > 2) | (periods > 2)
    return np.array(peaks), strength[elsewhere].max()
