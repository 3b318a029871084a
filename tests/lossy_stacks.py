"""Stacks of thin beds under a known Q. They share no code with the package."""

import numpy as np


def thin_beds(rng, traces, samples, reach):
    """A heavy-tailed reflection at every sample, which changes over `reach` traces; never, if that is None."""
    if reach is None:
        return np.tile(rng.laplace(size=samples), (traces, 1))
    anchors = np.arange(-2 * reach, traces + 2 * reach, reach)
    blend = np.exp(-2 * ((np.arange(traces)[:, None] - anchors) / reach) ** 2)
    return blend / np.linalg.norm(blend, axis=1, keepdims=True) @ rng.laplace(size=(len(anchors), samples))


def reflection_responses(q, interval, peak):
    """Row k is the Ricker wavelet reflected at sample k, after Kjartansson's (1979) exact constant-Q propagation."""
    samples = len(q)
    frequencies = np.fft.rfftfreq(2 * samples, interval)[1:]
    gamma = np.arctan(1 / np.asarray(q, float))[:, None] / np.pi
    slowness = (frequencies / peak) ** -gamma * (1 - 1j * np.tan(np.pi * gamma / 2))
    delay = interval * (np.cumsum(slowness, axis=0) - slowness)
    ricker = (frequencies / peak) ** 2 * np.exp(-((frequencies / peak) ** 2))
    spectra = np.pad(ricker * np.exp(-2j * np.pi * frequencies * delay), ((0, 0), (1, 0)))
    return np.fft.irfft(spectra)[:, :samples]


def noisy(rng, clean, decibels=20.0):
    """White noise, this far below the RMS of the whole section."""
    return clean + rng.normal(size=clean.shape) * clean.std() * 10 ** (-decibels / 20)
