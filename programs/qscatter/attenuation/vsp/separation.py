"""The downgoing wave, as what neighbouring levels share once they are flattened on their first arrivals."""

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.levels import picked_levels
from qscatter.attenuation.vsp.spectra import arrival_periods, pick_samples
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.resampling import advance
from qscatter.signal.spectra import fast_length
from qscatter.signal.traces import unit_peak
from qscatter.signal.windows import cut, ramp, tapered_window

_COLUMNS = 128  # filtered at a time


def _mirrored(values: Array, count: int) -> Array:
    """Rows continued past both ends so that a steady change with depth goes on, and passes the filter unbiased."""
    return np.pad(values, [(count, count), (0, 0)], "reflect", reflect_type="odd")


def _median(flat: Array, length: int) -> Array:
    from scipy.ndimage import median_filter

    for first in range(0, flat.shape[1], _COLUMNS):
        columns = flat[:, first : first + _COLUMNS]
        columns[:] = median_filter(_mirrored(columns, length), (length, 1))[length:-length]
    return flat


def _fan(flat: Array, length: int, step: float) -> Array:
    """Flattened, the upgoing wave shifts by twice `step` samples a level: pass the wavenumbers up to half of that."""
    spectra, pad = np.fft.rfft(flat), 3 * length
    limits = (np.fft.rfftfreq(flat.shape[1]) * step).clip(0.5 / length, 1.5 / length)
    wavenumbers = np.abs(np.fft.fftfreq(len(flat) + 2 * pad))[:, None]
    for first in range(0, spectra.shape[1], _COLUMNS):
        some = slice(first, first + _COLUMNS)
        passed = ramp(1.5 - wavenumbers / limits[some])
        spectra[:, some] = np.fft.ifft(np.fft.fft(_mirrored(spectra[:, some], pad), axis=0) * passed, axis=0)[pad:-pad]
    return np.fft.irfft(spectra)


def filter_length(traces: Array, time: Axis, depths: ArrayLike, picks: ArrayLike) -> int:
    """The levels that the first arrival crosses in one period, held between 9 and 101."""
    good = picked_levels(traces, depths, picks)
    times = np.asarray(picks, float)[good]
    period = np.median(arrival_periods(traces[good], pick_samples(times, time))) * time.d
    return int(np.clip(period * (len(good) - 1) / (np.ptp(times) + 1e-12), 9, 101)) | 1


def downgoing_wave(
    traces: ArrayLike,
    time: Axis,
    depths: ArrayLike,
    picks: ArrayLike,
    method: str = "fk",
    length: int | None = None,
    flatten: bool = False,
) -> Array:
    """The downgoing part of `traces` (level, time), by an F-K filter or a median over about `length` levels.

    Each level keeps its own gain, and one with no pick comes back as zeros. `flatten` leaves every arrival at the
    time of the earliest.
    """
    if method not in ("fk", "median"):
        raise QscatterError(f"method must be fk or median, not {method!r}")
    time, records = in_seconds(time), np.asarray(traces, np.float32)
    good = picked_levels(records, depths, picks)
    times = np.asarray(picks, float)[good]
    shifts, centres = (times - times.min()) / time.d, pick_samples(times, time)
    samples = 2 * round(np.median(arrival_periods(records[good], centres))) + 1
    pieces = cut(records[good], centres, samples) * tapered_window(samples, 0.25)
    polarity = np.where(pieces @ np.median(unit_peak(pieces), 0) < 0, -1, 1)
    gains = (polarity * (np.linalg.norm(pieces, axis=1) + 1e-37)).astype(np.float32)[:, None]
    circle = fast_length(time.n + int(shifts.max()) + 1)
    flat = advance(records[good] / gains, shifts, circle)
    length = min(length or filter_length(records, time, depths, picks), len(good) - 1) | 1
    flat = (
        _median(flat, length) if method == "median" else _fan(flat, length, float(np.median(np.abs(np.diff(shifts)))))
    )
    down = np.zeros_like(records)
    down[good] = (flat if flatten else advance(flat, -shifts, circle))[:, : time.n] * gains
    return down
