"""The downgoing wave, as what neighbouring levels share once they are flattened on their first arrivals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.arrivals import arrival_periods, pick_samples
from qscatter.attenuation.vsp.hum import remove_hum
from qscatter.attenuation.vsp.levels import picked_levels
from qscatter.attenuation.vsp.source_changes import with_steady_source
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.resampling import advance
from qscatter.signal.spectra import fast_length
from qscatter.signal.traces import unit_peak
from qscatter.signal.windows import cut, ramp, tapered_window

SHORTEST_FILTER = 9  # levels, by default
_LONGEST_FILTER = 101
_COLUMNS = 128  # filtered at a time
_GAIN_TAPER = 0.25
_MIXING = {"fk": 0.5, "median": 0.55}  # share of a filter's length over which it makes the levels' errors alike

# The limits of the F-K filter's cut-off, in cycles over its length.
_LOWEST_CUTOFF = 0.5
_HIGHEST_CUTOFF = 1.5


class Separation(NamedTuple):
    """A filter that traces have had."""

    method: str
    length: int  # levels

    @property
    def mixed_levels(self) -> float:
        """How many neighbouring levels count as one afterwards."""
        return self.length * _MIXING.get(self.method, 0)


def _mirrored(values: Array, count: int) -> Array:
    """Rows continued past both ends so that a steady change with depth goes on, and passes the filter unbiased."""
    return np.pad(values, [(count, count), (0, 0)], "reflect", reflect_type="odd")


def _median(flat: Array, length: int) -> Array:
    from scipy.ndimage import median_filter

    for first in range(0, flat.shape[1], _COLUMNS):
        columns = flat[:, first : first + _COLUMNS]
        columns[:] = median_filter(_mirrored(columns, length), (length, 1))[length:-length]
    return flat


def _fan(flat: Array, length: int, moveout: float) -> Array:
    """Flattened, the upgoing wave shifts by twice `moveout` samples a level: pass wavenumbers up to half of that."""
    spectra = np.fft.rfft(flat)
    pad = 3 * length
    # In cycles a level, the downgoing wave lies at k = 0 and the upgoing one at k = 2 f moveout.
    cutoffs = (np.fft.rfftfreq(flat.shape[1]) * moveout).clip(_LOWEST_CUTOFF / length, _HIGHEST_CUTOFF / length)
    wavenumbers = np.abs(np.fft.fftfreq(len(flat) + 2 * pad))[:, None]
    for first in range(0, spectra.shape[1], _COLUMNS):
        columns = slice(first, first + _COLUMNS)
        response = ramp(1.5 - wavenumbers / cutoffs[columns])  # 1 up to half the cut-off, 0 from one and a half
        fk_spectrum = np.fft.fft(_mirrored(spectra[:, columns], pad), axis=0)
        spectra[:, columns] = np.fft.ifft(fk_spectrum * response, axis=0)[pad:-pad]
    return np.fft.irfft(spectra)


def _gains(traces: Array, centres: Array) -> Array:
    """The size of each level's first arrival over two periods, as (level, 1); negative for a reversed geophone."""
    samples = 2 * round(np.median(arrival_periods(traces, centres))) + 1
    arrivals = cut(traces, centres, samples) * tapered_window(samples, _GAIN_TAPER)
    usual_arrival = np.median(unit_peak(arrivals), 0)
    polarity = np.where(arrivals @ usual_arrival < 0, -1, 1)
    size = np.linalg.norm(arrivals, axis=1) + 1e-37
    return (polarity * size).astype(np.float32)[:, None]


def filter_length(traces: Array, time: Axis, depths: ArrayLike, picks: ArrayLike) -> int:
    """The levels that the first arrival crosses in one period, as an odd number between 9 and 101."""
    good = picked_levels(traces, depths, picks)
    times = np.asarray(picks, float)[good]
    period = np.median(arrival_periods(traces[good], pick_samples(times, time))) * time.d
    crossed = period * (len(good) - 1) / (np.ptp(times) + 1e-12)
    return int(np.clip(crossed, SHORTEST_FILTER, _LONGEST_FILTER)) | 1


def downgoing_wave(
    traces: ArrayLike,
    time: Axis,
    depths: ArrayLike,
    picks: ArrayLike,
    method: str = "fk",
    length: int | None = None,
    flatten: bool = False,
    *,
    dehum: bool = True,
    phone: ArrayLike | None = None,
) -> Array:
    """The downgoing part of a VSP, as `sfvspdown` extracts it.

    Parameters
    ----------
    traces : array (level, time), any unit
        One component of the records.
    time : Axis, s or the unit that it states
        The traces' time axis.
    depths : array (level), m
        The levels' depths, in any order.
    picks : array (level), s
        First-arrival times, with NaN at bad levels.
    method : "fk" or "median", default "fk"
        An F-K filter, or a running median.
    length : int, levels, default None
        The span of the filter. None takes a wavelength, held between 9 and 101 levels.
    flatten : bool, default False
        Whether to leave every arrival at the time of the earliest, for display.
    dehum : bool, default True
        Whether to remove mains hum first, if there is any.
    phone : array (level, time), any unit, default None
        A monitor phone's record of each level's shot, at the traces' sample interval. The source's changes are removed.

    Returns
    -------
    array (level, time), the unit of `traces`
        The downgoing wave. Each level keeps its own gain, and one with no pick is zeros.
    """
    if method not in ("fk", "median"):
        raise QscatterError(f"method must be fk or median, not {method!r}")
    time = in_seconds(time)
    records = np.asarray(traces, np.float32)
    if dehum:
        records = remove_hum(records, time)
    length = length or filter_length(records, time, depths, picks)
    if phone is not None:
        records = with_steady_source(records, time, phone, dehum)
    good = picked_levels(records, depths, picks)
    times = np.asarray(picks, float)[good]
    length = min(length, len(good) - 1) | 1

    # Bring the arrivals to one size and time, on traces long enough that nothing wraps around.
    gains = _gains(records[good], pick_samples(times, time))
    shifts = (times - times.min()) / time.d
    padded_length = fast_length(time.n + int(shifts.max()) + 1)
    flat = advance(records[good] / gains, shifts, padded_length)

    if method == "median":
        filtered = _median(flat, length)
    else:
        filtered = _fan(flat, length, moveout=float(np.median(np.abs(np.diff(shifts)))))
    if not flatten:
        filtered = advance(filtered, -shifts, padded_length)
    down = np.zeros_like(records)
    down[good] = filtered[:, : time.n] * gains
    return down
