"""Migrated surveys under slow, lossy strips, from Kirchhoff's diffraction integral and no code of the package.

One thin screen lies above flat reflectors. A vertical plane wave crosses it going down and coming up,
and the result is focused back onto each reflector with no screen. The integrals are sums over points, in space.
"""

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import hankel2

VELOCITY = 2400.0  # m/s
INTERVAL = 0.002  # s
SAMPLES = 256
SPACING = 8.0  # m
TOP, BASE = 0.25, 0.29  # s
SCREEN_TIME = (TOP + BASE) / 2
PEAK = 50.0  # Hz
FREQUENCIES = np.fft.rfftfreq(2 * SAMPLES, INTERVAL)
_MARGIN = 60  # traces beyond each end


def strips(traces, centres, width):
    """How far each trace is steamed, from 0 to 1, by one strip at each centre (m): shaped (strip, trace)."""
    distance = np.abs(SPACING * np.arange(traces) - np.array(centres)[:, None])
    return np.cos(np.pi / 2 * np.clip(distance / (0.7 * width), 0, 1)) ** 2


def _huygens(count, frequency, depth):
    """The matrix that carries a field `depth` metres along, over that of a plane wave (Rayleigh's second integral)."""
    k = 2 * np.pi * frequency / VELOCITY
    offset = SPACING * np.arange(count)
    distance = np.hypot(offset, depth)
    taper = np.exp(-((offset / (0.8 * _MARGIN * SPACING)) ** 4))
    kernel = -0.5j * k * SPACING * depth / distance * hankel2(1, k * distance) * np.exp(1j * k * depth) * taper
    return toeplitz(kernel, kernel)


def surveys(delay, tstar, seed=0, decibels=26.0, monitor_peak=54.0):
    """A baseline and a monitor (trace, time), for a two-way delay and t* at each trace. Their sources differ."""
    rng = np.random.default_rng(seed)
    above = rng.uniform(0.04, TOP - 0.02, 30)
    below = BASE + np.array([0.04, 0.065, 0.09]) + rng.uniform(-0.005, 0.005, 3)
    spectrum_above = np.exp(-2j * np.pi * FREQUENCIES[:, None] * above) @ rng.uniform(-0.5, 0.5, len(above))
    spectra_below = np.exp(-2j * np.pi * FREQUENCIES[:, None] * below) * [1.0, -0.6, 0.7]

    baseline = np.tile(spectrum_above + spectra_below.sum(1), (len(delay), 1))
    monitor = baseline.copy()
    delay, tstar = (np.pad(values, _MARGIN) for values in (delay, tstar))
    for k in np.flatnonzero((FREQUENCIES > 3) & (FREQUENCIES < 2.7 * PEAK)):
        f = FREQUENCIES[k]
        screen = np.exp((-2j * np.pi * f * delay + (-np.pi * f + 2j * f * np.log(f / PEAK)) * tstar) / 2)
        for time, spectrum in zip(below, spectra_below[k], strict=True):
            way = _huygens(len(delay), f, VELOCITY * (time - SCREEN_TIME) / 2)
            # Only the change is carried, so that the ends of the line do not diffract.
            back_at_screen = 1 + way @ (way @ (screen - 1))
            monitor[:, k] += spectrum * (way.conj() @ (back_at_screen * screen - 1))[_MARGIN:-_MARGIN]

    def record(spectra, peak, gain):
        ricker = (FREQUENCIES / peak) ** 2 * np.exp(-((FREQUENCIES / peak) ** 2))
        traces = gain * np.fft.irfft(spectra * ricker)[:, :SAMPLES]
        return (traces + rng.standard_normal(traces.shape) * traces.std() * 10 ** (-decibels / 20)).astype(np.float32)

    return record(baseline, PEAK, 1.0), record(monitor, monitor_peak, 1.3)
