"""What differs between repeated surveys besides the earth: noise, statics and the source."""

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.spectra import fast_length
from qscatter.signal.wavelets import ricker_spectrum

_LARGEST_RISE = 1.25  # the new peak frequency over the old; a higher one needs frequencies that the record lacks
_RICKER_BAND = (1e-3, 3.2)  # peak frequencies, beyond which a Ricker wavelet is 60 dB down or more


def _source_change(frequencies: Array, old_peak: float, new_peak: float) -> Array:
    """The filter that turns one Ricker wavelet into another."""
    if not 0 < new_peak <= _LARGEST_RISE * old_peak:
        raise QscatterError(f"a {old_peak:g} Hz record lacks the high frequencies of a {new_peak:g} Hz source")
    # The ratio is held still beyond the band of the old wavelet, where it would only raise rounding errors.
    low, high = _RICKER_BAND
    held = frequencies.clip(low * old_peak, high * old_peak)
    return ricker_spectrum(held, new_peak) / ricker_spectrum(held, old_peak)


def _filtered(rows: Array, time: Axis, delays: Array, peaks: tuple[float, float] | None) -> Array:
    """Each row delayed by its own time, in seconds, and given the new source."""
    length = fast_length(2 * time.n)
    frequencies = np.fft.rfftfreq(length, time.d)
    response = np.exp(-2j * np.pi * frequencies * delays[:, None])
    if peaks:
        response *= _source_change(frequencies, *peaks)
    return np.fft.irfft(np.fft.rfft(rows, length) * response)[:, : time.n]


def _levels(rows: Array, level: str) -> Array:
    if level == "peak":
        return np.abs(rows).max(1)
    return np.sqrt(np.mean(rows**2, 1))


def perturb(
    traces: ArrayLike,
    time: Axis,
    *,
    snr: float | None = None,
    level: str = "rms",
    statics: float = 0.0,
    coupling: float = 0.0,
    gain: float = 1.0,
    peaks: tuple[float, float] | None = None,
    seed: int = 0,
    first_trace: int = 0,
) -> Array:
    """Give traces a changed source, random statics and gains, and white noise, in that order, as sfperturb does.

    Parameters
    ----------
    traces : array (..., time), any unit
        The modelled traces.
    time : Axis, s unless it states a unit
        Their time axis.
    snr : float, dB, default None
        How far the noise lies below each trace's own level. None adds no noise.
    level : "rms" or "peak", default "rms"
        The measure of a trace that `snr` refers to.
    statics : float, s, default 0.0
        The standard deviation of each trace's time shift.
    coupling : float, no unit, default 0.0
        The standard deviation of the natural logarithm of each trace's gain.
    gain : float, no unit, default 1.0
        A factor on every trace.
    peaks : pair of float, Hz, default None
        The old and the new peak frequency of the Ricker source. None keeps the source.
    seed : int, no unit, default 0
        The seed. Each trace's draws depend only on it and on the trace's number.
    first_trace : int, no unit, default 0
        The number of the first trace, for a survey that is perturbed in parts.

    Returns
    -------
    array (..., time), the unit of the traces
        The perturbed traces.
    """
    time = in_seconds(time)
    rows: Array = np.asarray(traces, np.float32).reshape(-1, time.n)
    streams = [np.random.default_rng([seed, first_trace + k]) for k in range(len(rows))]
    # Both are always drawn, so that a trace's noise does not depend on what else is asked for.
    static_draws, gain_draws = np.array([stream.standard_normal(2) for stream in streams]).T
    if statics or peaks:
        rows = _filtered(rows, time, statics * static_draws, peaks)
    gains = gain * np.exp(coupling * gain_draws)
    rows = rows * gains[:, None]
    if snr is not None:
        noise_rms = _levels(rows, level) * 10 ** (-snr / 20)
        rows += noise_rms[:, None] * [stream.standard_normal(time.n) for stream in streams]
    return rows.astype(np.float32).reshape(np.shape(traces))
