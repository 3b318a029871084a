"""What differs between repeated surveys besides the earth: noise, statics and the source."""

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.spectra import fast_length
from qscatter.signal.wavelets import ricker_spectrum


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
    """Return traces with a changed source, random statics and gains, and white noise, in that order.

    `peaks` gives the old and new peak frequency of the Ricker source, in Hz. `statics` (seconds) and `coupling` (log
    gain) are standard deviations. The noise lies `snr` dB below each trace's own `level`, "rms" or "peak". Each
    trace's draws depend only on `seed` and its number, counted from `first_trace`.
    """
    time = in_seconds(time)
    rows: Array = np.asarray(traces, np.float32).reshape(-1, time.n)
    streams = [np.random.default_rng([seed, first_trace + k]) for k in range(len(rows))]
    shifts, gains = np.array([stream.standard_normal(2) for stream in streams]).T
    if statics or peaks:
        length = fast_length(2 * time.n)
        frequencies = np.fft.rfftfreq(length, time.d)
        response = np.exp(-2j * np.pi * frequencies * statics * shifts[:, None])
        if peaks:
            if not 0 < peaks[1] <= 1.25 * peaks[0]:
                raise QscatterError(f"a {peaks[0]:g} Hz record lacks the high frequencies of a {peaks[1]:g} Hz source")
            # The ratio is held still beyond the band of the old wavelet, where it would only raise rounding errors.
            held = frequencies.clip(1e-3 * peaks[0], 3.2 * peaks[0])
            response *= ricker_spectrum(held, peaks[1]) / ricker_spectrum(held, peaks[0])
        rows = np.fft.irfft(np.fft.rfft(rows, length) * response)[:, : time.n]
    rows = rows * (gain * np.exp(coupling * gains))[:, None]
    if snr is not None:
        strength = np.abs(rows).max(1) if level == "peak" else np.sqrt(np.mean(rows**2, 1))
        rows += (strength * 10 ** (-snr / 20))[:, None] * [stream.standard_normal(time.n) for stream in streams]
    return rows.astype(np.float32).reshape(np.shape(traces))
