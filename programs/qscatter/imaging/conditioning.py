"""The few steps without which raw shots cannot be migrated: spreading gain, band-pass, first-break mute, balance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qscatter.errors import QscatterError
from qscatter.imaging.geometry import heights, offsets
from qscatter.signal.axes import Array, Axis
from qscatter.signal.spectra import fast_length
from qscatter.signal.traces import live_span
from qscatter.signal.windows import ramp

_MOST_TPOW = 4  # Spreading needs 1 or 2; much more overflows single precision.
_LOW_STOP = 0.5  # of the low corner: two corners get a flank of one octave below
_HIGH_STOP = 1.5  # of the high corner
_MUTE_TAPER = 10  # samples: about a period of data that are sampled as usual
_BALANCE_QUANTILE = 0.9  # of a trace's magnitudes: on its reflections, yet blind to spikes and short bursts
_LOUD_SHARE = 0.02  # of a trace's samples: the loudest, which may be spikes
_SILENCE = 1e-4  # of the next loudest: quieter samples, as between noise-free events, do not count in its level


@dataclass(frozen=True)
class Conditioning:
    """What is done to each trace before it is migrated, in this order. It is false if that is nothing."""

    tpow: float | None = 0.0  # the gain is (time in s) ** tpow
    band: Sequence[float] | None = None  # Hz: the two ends of the passband, or four corners
    mute: Sequence[float] | None = None  # a velocity in m/s and a delay in s
    balance: bool = False  # whether each trace is scaled to one level

    def __post_init__(self) -> None:
        if self.tpow and not abs(self.tpow) <= _MOST_TPOW:
            raise QscatterError(f"tpow={self.tpow:g} must lie between -{_MOST_TPOW} and {_MOST_TPOW}")
        object.__setattr__(self, "band", _checked_band(self.band))
        object.__setattr__(self, "mute", _checked_mute(self.mute))

    def __bool__(self) -> bool:
        return bool(self.tpow or self.band or self.mute or self.balance)

    def apply(self, traces: Array, time: Axis, surface: Array) -> Array:
        """Conditioned copies of traces (trace, time), with `time` in s and a row of `surface` for each.

        A trace that holds NaN or infinity is all NaN, and the zeros at either end of a trace stay zero.
        """
        if not self:
            return traces
        finite = np.isfinite(traces).all(1, keepdims=True)
        traces = np.where(finite, traces, 0).astype(np.float32, copy=False)
        if self.tpow:
            traces *= _spreading_gain(time, self.tpow)
        if self.band:
            traces = _band_pass(traces, time, self.band)
        if self.mute:
            velocity, delay = self.mute
            traces *= _mute_taper(time, surface, velocity, delay)
        if self.balance:
            traces /= _levels(traces)
        return np.where(finite, traces, np.float32(np.nan))


def _checked_band(band: Sequence[float] | None) -> tuple[float, ...] | None:
    if band is None or not np.size(band):
        return None
    corners = np.ravel(band).astype(float)
    if len(corners) in (2, 4) and np.isfinite(corners).all():
        low, high = corners[len(corners) // 2 - 1 :][:2]
        if corners[0] >= 0 and (np.diff(corners) >= 0).all() and corners[0] < high and low < corners[-1]:
            return tuple(corners.tolist())
    listed = ",".join(f"{corner:g}" for corner in corners)
    raise QscatterError(f"band={listed} must be two or four rising frequencies in Hz, as 15,90 or 10,20,80,120")


def _checked_mute(mute: Sequence[float] | None) -> tuple[float, ...] | None:
    if mute is None or not np.size(mute):
        return None
    values = np.ravel(mute).astype(float)
    if len(values) != 2 or not (0 < values[0] < math.inf and math.isfinite(values[1])):
        raise QscatterError("mute= must be the positive velocity of the first breaks and a delay, as 1800,0.03")
    return tuple(values.tolist())


def _spreading_gain(time: Axis, power: float) -> Array:
    """Samples at and before time zero take the gain of the first after it."""
    return (np.maximum(time.values, time.d) ** power).astype(np.float32)


def _band_response(frequencies: Array, band: Sequence[float]) -> Array:
    """One in the passband, with raised-cosine flanks."""
    if len(band) == 2:
        band = (_LOW_STOP * band[0], *band, _HIGH_STOP * band[1])
    low_stop, low_pass, high_pass, high_stop = band
    narrowest = frequencies[1]
    rise = ramp(1 + (frequencies - low_pass) / max(low_pass - low_stop, narrowest))
    fall = ramp(1 + (high_pass - frequencies) / max(high_stop - high_pass, narrowest))
    return (rise * fall).astype(np.float32)


def _band_pass(traces: Array, time: Axis, band: Sequence[float]) -> Array:
    """Filter with zero phase."""
    nyquist = 0.5 / time.d
    low_pass = band[len(band) // 2 - 1]
    if low_pass >= nyquist:
        raise QscatterError(f"band= passes nothing below the Nyquist frequency, {nyquist:g} Hz: lower its corners")
    # Ground roll that the record cuts off would ring in the passband. So each end is continued by its own image
    # through the end point, which keeps value and slope, and that fades out.
    margin = time.n // 2
    extended = np.pad(traces, ((0, 0), (margin, margin)), "reflect", reflect_type="odd")
    from_end = np.minimum(np.arange(extended.shape[1]), np.arange(extended.shape[1])[::-1])
    extended *= ramp((from_end + 1) / (margin + 1)).astype(np.float32)

    length = fast_length(extended.shape[1])
    response = _band_response(np.fft.rfftfreq(length, time.d), band)
    filtered = np.fft.irfft(np.fft.rfft(extended, length) * response, length)[:, margin : margin + time.n]

    first, last = live_span(traces)
    sample = np.arange(time.n)
    recorded = (sample >= first[:, None]) & (sample <= last[:, None])
    return np.where(recorded, filtered, 0).astype(np.float32, copy=False)


def _mute_taper(time: Axis, surface: Array, velocity: float, delay: float) -> Array:
    """Zero until `delay` after a wave at `velocity` has gone straight from source to receiver, and then rising."""
    source_height, receiver_height = heights(surface).T
    distance = np.hypot(offsets(surface), receiver_height - source_height)
    # A trace without a position is not migrated, so any mute will do for it.
    start = np.nan_to_num(distance) / velocity + delay
    samples_after = (time.values - start[:, None]) / time.d
    return ramp(samples_after.astype(np.float32) / _MUTE_TAPER)


def _levels(traces: Array) -> Array:
    """A high quantile of the magnitudes of each trace's live samples, as a column; one for a dead trace."""
    magnitudes = np.sort(np.abs(traces), axis=1)
    loud = magnitudes[:, -1 - int(_LOUD_SHARE * traces.shape[1]), None]
    live = np.count_nonzero(magnitudes > _SILENCE * loud, axis=1)
    above_quantile = ((1 - _BALANCE_QUANTILE) * live).astype(int)
    levels = magnitudes[np.arange(len(traces)), -1 - above_quantile]
    return np.where(levels > 0, levels, 1)[:, None]
