"""Amplitude spectra of windows, and the band in which they hold signal."""

import numpy as np

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis


def fast_length(samples: int) -> int:
    """The smallest even length of the form 2^a 3^b that holds `samples`."""
    lengths = []
    for power_of_three in (1, 3, 9, 27):
        blocks = -(-samples // power_of_three)
        doublings = max(1, (blocks - 1).bit_length())
        lengths.append(power_of_three << doublings)
    return min(lengths)


def frequency_axis(samples: int, interval: float, padding: int = 1) -> Axis:
    """The frequencies of a window that is padded to at least `padding` times its length, up to a power of two."""
    length = 1 << (samples * padding - 1).bit_length()
    return Axis(length // 2 + 1, 0.0, 1 / (length * interval), "Frequency", "Hz")


def fourier_matrix(window: Array, interval: float, frequencies: Array) -> Array:
    """Samples times this matrix give their tapered transform at `frequencies`, as real and imaginary pairs."""
    times = (np.arange(len(window)) - len(window) // 2) * interval
    kernel = window[:, None] * np.exp(-2j * np.pi * times[:, None] * frequencies)
    return np.ascontiguousarray(kernel, np.complex64).view(np.float32)


def amplitude_spectra(segments: Array, matrix: Array) -> Array:
    """The amplitude spectrum of each row, for a matrix from `fourier_matrix`."""
    return np.abs((segments @ matrix).view(np.complex64))


def noise_floor(power: Array) -> float:
    """The level of a mean power spectrum's flat top end, taken from its upper two fifths."""
    return float(np.median(power[-max(1, 2 * len(power) // 5) :]))


def signal_band(power: Array, frequencies: Array, depth: float, margin: float) -> tuple[float, float]:
    """The frequencies around the peak where power is within `depth` dB of it and `margin` dB above the noise floor.

    Where the spectrum hardly rises above its floor, the band is that within 6 dB of the peak.
    """
    peak = 1 + int(np.argmax(power[1:]))
    half_amplitude = power[peak] / 4
    above_noise = min(noise_floor(power) * 10 ** (margin / 10), half_amplitude)
    near_peak = power[peak] * 10 ** (-depth / 10)
    weak = np.flatnonzero(power < max(near_peak, above_noise))
    low = weak[weak < peak].max(initial=0) + 1
    high = weak[weak > peak].min(initial=len(power)) - 1
    return float(frequencies[low]), float(frequencies[high])


def check_band(fmin: float | None, fmax: float | None, interval: float) -> None:
    """Refuse the limits of a band, either of which may be left open, if no spectrum can hold them."""
    nyquist = 0.5 / interval
    for name, value in (("fmin", fmin), ("fmax", fmax)):
        if value is not None and not 0 <= value <= nyquist * (1 + 1e-6):
            side = "above the Nyquist frequency" if value > 0 else "not between 0 and the Nyquist frequency"
            raise QscatterError(f"{name}={value:g} Hz is {side}, {nyquist:g} Hz at a sample interval of {interval:g} s")
    if fmin is not None and fmax is not None and fmin >= fmax:
        raise QscatterError(f"the band from fmin={fmin:g} to fmax={fmax:g} Hz is empty")


def settle_band(
    fmin: float | None, fmax: float | None, found: tuple[float, float], length: float, cycles: float = 1.0
) -> tuple[float, float]:
    """Complete a band with the limits found in the data; it must span `cycles` resolution cells of the window."""
    low = found[0] if fmin is None else fmin
    high = found[1] if fmax is None else fmax
    if high <= low:
        raise QscatterError(
            f"the band from {low:.4g} to {high:.4g} Hz is empty; the signal lies between {found[0]:.4g} and "
            f"{found[1]:.4g} Hz: give fmin= and fmax="
        )
    if (high - low) * length < cycles:
        raise QscatterError(
            f"a window of {length:g} s is too short for the band from {low:.4g} to {high:.4g} Hz: "
            f"lengthen it to {cycles / (high - low):.3g} s or widen the band"
        )
    return low, high


def summed_power(traces: Array) -> Array:
    """The sum of the power spectra of the finite traces, without their means."""
    traces = traces[np.isfinite(traces).all(1)].astype(float)
    power = (np.abs(np.fft.rfft(traces, fast_length(traces.shape[1]))) ** 2).sum(0)
    power[:2] = 0
    return power


def dominant_frequency(power: Array, interval: float) -> float:
    """The centroid of the square of a power spectrum, on which a noise floor has little pull; to three digits."""
    if not power.any():
        raise QscatterError("every trace is dead or holds NaN")
    weights = (power / power.max()) ** 2
    frequencies = np.linspace(0, 0.5 / interval, len(power))
    centroid = frequencies @ weights / weights.sum()
    return float(f"{centroid:.3g}")


def envelope(traces: Array) -> Array:
    """The magnitude of the analytic signal."""
    length = fast_length(traces.shape[-1] * 5 // 4)
    hilbert_transform = np.fft.irfft(-1j * np.fft.rfft(traces, length), length)
    return np.hypot(traces, hilbert_transform[..., : traces.shape[-1]])
