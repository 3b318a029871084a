"""Convolutional lines with a known t* in one interval, among thin beds that change along the line."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from closed_forms import wavelet_spectrum, with_noise

TOP, BASE = 0.40, 0.44  # s
RECORD = 0.8  # s


def shadowed_line(seed, change=0.1, decibels=None, tstar=0.003, traces=200, peak=50.0, dt=0.002, reach=4.0):
    """Traces and the true extra t*, which a quarter of them have in full. Q is 100 elsewhere.

    Each bed's strength wanders by `change` of itself over about `reach` traces. The lossy body delays what lies below
    it by 4 ms, and a lossless wedge with reflections three times as strong as any bed thins out at the line's far end.
    """
    rng = np.random.default_rng(seed)
    samples = round(RECORD / dt)
    f = np.fft.rfftfreq(2 * samples, dt)
    loss = -np.pi * f + 2j * f * np.log(np.maximum(f, 1e-9) / peak)
    beds = rng.uniform(0.02, RECORD, 200)
    wander = gaussian_filter1d(rng.standard_normal((traces, len(beds))), reach, axis=0, mode="wrap")
    strength = rng.uniform(-1, 1, len(beds)) * (1 + change * wander / wander.std())
    x = np.linspace(0, 1, traces)[:, None]
    body = np.clip((0.175 - np.abs(x - 0.3)) / 0.05, 0, 1)

    def reflections(times):
        return np.exp((-2j * np.pi * f + loss / 100) * times)

    deep = beds > BASE
    spectra = strength[:, ~deep] @ reflections(beds[~deep, None])
    shadow = np.exp(body * (tstar * loss - 2j * np.pi * f * 0.004))
    spectra += strength[:, deep] @ reflections(beds[deep, None]) * shadow
    spectra += 3 * (reflections(TOP + 0.005) - reflections(TOP + 0.005 + 0.03 * np.clip((x - 0.7) / 0.3, 0, 1)))
    line = np.fft.irfft(spectra * wavelet_spectrum(2 * samples, dt, peak))[:, :samples]
    if decibels is not None:
        line = with_noise(line, decibels, rng)
    return line.astype(np.float32), tstar * body[:, 0]
