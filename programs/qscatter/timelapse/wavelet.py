"""The wavelet of an inversion: zero-phase with the data's spectrum, and scaled by a tie to the initial model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.smoothing import smooth, triangle
from qscatter.signal.spectra import noise_floor, summed_power
from qscatter.signal.traces import spread_sample
from qscatter.signal.windows import cut, tapered_window, window_samples
from qscatter.timelapse.avo import CALIBRATION_TRACES, REFLECTIVITY, Forward, as_traces, squared_ratio, usable

_LENGTH = 0.1  # s, unless the traces are shorter than twice that
_TAPER = 0.3  # of the wavelet's length, at each end
_HIGHEST_FLOOR = 0.01  # of the peak power: a flat top end above this is taken for signal
_FLOOR_MARGIN = 2  # noise floors subtracted, so that the noise's own scatter goes too
_LEAST_TIE = 0.7  # the correlation of synthetic and data at which the model explains half of their energy
# A smooth model is tied in the wavelet's lowest octave, which is all that the two have in common.
_BAND_EDGE = 0.1  # of the wavelet's peak amplitude, where that octave starts
_LEAST_OCTAVE_TIE = 0.9  # a narrow band correlates well by chance, so more is asked of it
_FEWEST_CYCLES = 3  # of the octave's lowest frequency, in a trace
_LARGEST_ROLL_OFF = 1.5  # by which the scale may differ between the octave's halves, if the model is whole there
_TRACE_TAPER = 0.1  # of the trace's length, at each end
_PADDING = 4  # trace lengths in a transform
# The power of reflectivity rises as frequency to this exponent. Well logs show at least as steep a rise.
_BLUENESS = 0.5
_TINY = 1e-300  # keeps the tie of a constant model, whose synthetic is zero, from being 0 / 0


def _zero_phase(stacks: Array, samples: int) -> Array:
    """A wavelet of arbitrary scale. For white reflectivity, its amplitude spectrum is that of the data."""
    power = summed_power(stacks.reshape(-1, stacks.shape[-1]))
    # Detail that a wavelet of this length cannot hold belongs to the geology.
    power = smooth(power, [triangle(max(2, len(power) // samples))])
    floor = min(noise_floor(power), _HIGHEST_FLOOR * power.max())
    amplitude = np.sqrt((power - _FLOOR_MARGIN * floor).clip(0))

    taper = tapered_window(samples, _TAPER)
    wavelet = np.roll(np.fft.irfft(amplitude), samples // 2)[:samples] * taper
    # Cutting it short brings in a mean, which a seismic wavelet lacks.
    return wavelet - taper * wavelet.sum() / taper.sum()


def _without_blueness(wavelet: Array) -> Array:
    """The wavelet with the rise of the reflectivity's spectrum taken out of it."""
    size = _PADDING * len(wavelet)
    # Frequencies count cycles in the wavelet's length. It cannot resolve less than one.
    cycles = np.fft.rfftfreq(size, 1 / len(wavelet)).clip(1)
    return np.fft.irfft(np.fft.rfft(wavelet, size) * cycles ** (-_BLUENESS / 2), size)[: len(wavelet)]


def _tied_in_lowest_octave(wavelet: Array, stacks: Array, initial: Array, angles: Sequence[float]) -> Array | None:
    """The wavelet scaled where its band and a smooth model's overlap. None if they overlap too little."""
    count = stacks.shape[-1]
    size = _PADDING * count
    wavelet = _without_blueness(wavelet)
    amplitude = np.abs(np.fft.rfft(wavelet, size))
    # A trace of a few periods resolves nothing, so the octave starts no lower than that.
    lowest = max(int(np.argmax(amplitude > _BAND_EDGE * amplitude.max())), _FEWEST_CYCLES * _PADDING)

    def octave(traces: Array) -> Array:
        return np.fft.rfft(traces * tapered_window(count, _TRACE_TAPER), size)[..., lowest : 2 * lowest]

    synthetic = octave(Forward(angles, wavelet, count)(initial, squared_ratio(initial)))
    data = octave(stacks)
    tie = np.vdot(synthetic, data).real / (np.linalg.norm(synthetic) * np.linalg.norm(data) + _TINY)
    if abs(tie) < _LEAST_OCTAVE_TIE:
        return None

    def scale(part: slice) -> float:
        model = synthetic[..., part]
        return float(np.vdot(model, data[..., part]).real / (np.vdot(model, model).real + _TINY))

    # A model that fades within the octave needs a larger scale in its upper half, and would inflate the wavelet.
    lower = scale(slice(lowest // 2))
    upper = scale(slice(lowest // 2, None))
    if not 1 / _LARGEST_ROLL_OFF < upper / (lower + _TINY) < _LARGEST_ROLL_OFF:
        return None
    return wavelet * scale(slice(None))


def tied_wavelet(
    stacks: Array, initial: Array, time: Axis, angles: Sequence[float], length: float | None, reflectivity: float
) -> Array:
    """The wavelet of usable traces, from their stacks and initial parameters. `time` is in seconds."""
    if length is None:
        length = min(_LENGTH, time.d * time.n / 2)
    wavelet = _zero_phase(stacks, window_samples(length, time))

    synthetic = Forward(angles, wavelet, time.n)(initial, squared_ratio(initial))
    product = np.vdot(synthetic, stacks)
    tie = product / (np.linalg.norm(synthetic) * np.linalg.norm(stacks) + _TINY)
    if abs(tie) > _LEAST_TIE:
        # The least-squares scale, which also finds the polarity.
        return wavelet * product / np.vdot(synthetic, synthetic)
    tied = _tied_in_lowest_octave(wavelet, stacks, initial, angles)
    if tied is not None:
        return tied
    warn(f"the initial model is too smooth to tie the wavelet, whose scale assumes reflectivity={reflectivity:g}")
    # For white reflectivity, RMS(data) = RMS(reflectivity) |wavelet|.
    return wavelet * stacks.std() / (reflectivity * np.linalg.norm(wavelet))


def centred(pulse: Array, zero: int) -> Array:
    """A wavelet padded with zeros until its sample `zero` is in the middle."""
    half_length = max(zero, len(pulse) - 1 - zero)
    return cut(pulse[None], np.array([zero]), 2 * half_length + 1)[0].astype(float)


def estimate_wavelet(
    stacks: ArrayLike,
    time: Axis,
    angles: Sequence[float],
    vp: ArrayLike,
    vs: ArrayLike,
    density: ArrayLike,
    *,
    length: float | None = None,
    reflectivity: float = REFLECTIVITY,
) -> Array:
    """Estimate a zero-phase wavelet from angle stacks, as sfavoinv does when it is given none.

    It has the spectrum of up to 300 traces from all over the survey. Its scale and polarity come from a tie to the
    initial model, or to its part in the wavelet's lowest octave. If the model is too smooth even for that, a warning
    says so, and the scale rests on `reflectivity`.

    Parameters
    ----------
    stacks : array (..., angle, time), any unit
        The angle stacks. Traces that are dead or hold NaN are left out.
    time : Axis, s unless it states a unit
        Their time axis.
    angles : sequence of float, degrees
        The angle of each stack.
    vp : float or array (..., time), m/s
        The initial model's P velocity.
    vs : float or array (..., time), m/s
        Its S velocity.
    density : float or array (..., time), kg/m3
        Its density.
    length : float, s, default None
        The wavelet's length. None gives 0.1 s, or half of a trace if that is less.
    reflectivity : float, no unit, default 0.02
        The RMS reflectivity of a sample, which scales a wavelet that cannot be tied.

    Returns
    -------
    array (lag,), the unit of the stacks
        The wavelet, of odd length with time zero in the middle, as `invert_angles` takes it.
    """
    time = in_seconds(time)
    data, initial = as_traces(np.asarray(stacks), angles, vp, vs, density)
    if data.shape[-1] != time.n:
        raise QscatterError(f"the stacks have {data.shape[-1]} samples, and their time axis is ({time})")
    if not reflectivity > 0:
        raise QscatterError(f"reflectivity={reflectivity:g} must be positive")
    sample = spread_sample(len(data), CALIBRATION_TRACES)
    sample = sample[usable(data[sample], initial[sample])]
    if not len(sample):
        raise QscatterError("every sampled trace is dead, or it or its model holds NaN")
    return tied_wavelet(data[sample].astype(float), initial[sample], time, angles, length, reflectivity)
