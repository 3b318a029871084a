"""Values between samples."""

from collections.abc import Sequence

import numpy as np

from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import fast_length

_GUARD_SAMPLES = 32  # zeros that keep a trace's end from wrapping round to its start


def sample_at(traces: Array, positions: Array) -> Array:
    """Each trace, linearly interpolated at its own fractional sample; NaN for a position that is NaN or off it."""
    count = traces.shape[-1]
    inside = (positions > -0.5) & (positions < count - 0.5)
    held = np.where(inside, positions, 0).clip(0, count - 1)[..., None]
    below = held.astype(int)
    before = np.take_along_axis(traces, below, -1)
    after = np.take_along_axis(traces, np.minimum(below + 1, count - 1), -1)
    interpolated = before + (after - before) * (held - below)
    return np.where(inside, interpolated[..., 0], np.nan)


def regrid(values: Array, source: Sequence[Axis], target: Sequence[Axis]) -> Array:
    """Interpolate linearly onto another grid, holding the edge values beyond. Axes of one sample stay so."""
    for k, (have, want) in enumerate(zip(source, target, strict=True)):
        if have.n > 1 and (have.n, have.o, have.d) != (want.n, want.o, want.d):
            position = ((want.values - have.o) / have.d).clip(0, have.n - 1)
            below = np.minimum(position.astype(int), have.n - 2)
            share = (position - below).astype(np.float32).reshape(-1, *[1] * k)
            values = values.take(below, -1 - k) * (1 - share) + values.take(below + 1, -1 - k) * share
    return values


def advance(traces: Array, samples: Array, length: int) -> Array:
    """Each trace moved earlier by its own fractional number of samples, on a circle of `length` samples."""
    # The shift theorem: X(f) exp(2 pi i f s). Whole turns go first, so that single precision holds the rest.
    turns = (np.fft.rfftfreq(length) * samples[:, None]) % 1
    phase_shift = np.exp(2j * np.pi * turns.astype(np.float32))
    return np.fft.irfft(np.fft.rfft(traces, length) * phase_shift, length)


def parabolic_peak(values: Array, index: Array) -> Array:
    """The fractional position of the extremum through sample `index` of each row and its neighbours."""
    middle = np.clip(index, 1, values.shape[-1] - 2)
    before, at, after = (np.take_along_axis(values, (middle + k)[..., None], -1)[..., 0] for k in (-1, 0, 1))
    curvature = before - 2 * at + after
    vertex = 0.5 * (before - after) / np.where(curvature == 0, np.inf, curvature)
    return middle + np.clip(vertex, -1, 1)


def upsample(traces: Array, factor: int, response: Array | None = None) -> Array:
    """Traces sampled `factor` times as finely by padding their spectra with zeros, which adds no new frequency.

    `response`, a gain on evenly spaced frequencies from zero to Nyquist, filters them as well.
    """
    count = traces.shape[-1]
    length = fast_length(count + _GUARD_SAMPLES)
    spectra = np.fft.rfft(traces, length)
    if response is not None:
        share_of_nyquist = np.linspace(0, 1, length // 2 + 1)
        gain = np.interp(share_of_nyquist, np.linspace(0, 1, len(response)), response)
        spectra *= gain.astype(np.float32)
    if factor > 1:
        spectra[..., -1] /= 2  # The old Nyquist term is shared between two frequencies.
    return np.fft.irfft(spectra * factor, length * factor)[..., : count * factor]
