"""From a VSP's raw records to the times of their first arrivals."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.hum import remove_hum
from qscatter.attenuation.vsp.levels import depth_order, wanted_levels
from qscatter.attenuation.vsp.tracking import track_arrivals
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.spectra import envelope, fast_length

_SHORTEST_LISTENING = 16  # samples


def correlate_sweep(traces: ArrayLike, sweep: ArrayLike) -> Array:
    """Correlate vibrator records with their sweep.

    Parameters
    ----------
    traces : array (..., time), any unit
        The uncorrelated records.
    sweep : array (time), any unit
        The sweep, at the records' sample interval. Zeros at its end do not count.

    Returns
    -------
    array (..., listening time), the unit of `traces` over that of `sweep`
        The correlation, scaled so that a copy of the sweep gives a peak of 1.
    """
    records = np.asarray(traces, np.float32)
    pilot = np.ravel(sweep).astype(np.float32)
    if not (np.isfinite(pilot).all() and pilot.any()):
        raise QscatterError("the sweep is all zero, or holds NaN")
    pilot = np.trim_zeros(pilot, "b")
    samples = records.shape[-1]
    listening = samples - len(pilot) + 1
    if listening < _SHORTEST_LISTENING:
        raise QscatterError(f"the records, of {samples} samples, must be longer than the sweep, of {len(pilot)}")
    length = fast_length(samples)
    matched_filter = np.fft.rfft(pilot, length).conj() / (pilot @ pilot)
    correlated = []
    for record in records.reshape(-1, samples):
        correlated.append(np.fft.irfft(np.fft.rfft(record, length) * matched_filter)[:listening])
    return np.reshape(correlated, (*records.shape[:-1], listening))


def sweep_wavelet(sweep: ArrayLike) -> Array:
    """The source wavelet of correlated records: the sweep's autocorrelation, with lag zero in the middle."""
    pilot = np.ravel(sweep).astype(float)
    power = np.abs(np.fft.rfft(pilot, 2 * len(pilot))) ** 2
    return np.fft.fftshift(np.fft.irfft(power))


def pick_first_arrivals(
    traces: ArrayLike,
    time: Axis,
    depths: ArrayLike,
    *,
    dehum: bool = True,
    zmin: float | None = None,
    zmax: float | None = None,
    kill: Sequence[float] = (),
) -> Array:
    """Pick the main peak or trough of a VSP's first arrival at each level, as `sfvsppick` does.

    Parameters
    ----------
    traces : array (level, time) or (component, level, time), any unit
        The records. Of several components, the peak of their joint envelope is picked.
    time : Axis, s or the unit that it states
        The records' time axis.
    depths : array (level), m
        The levels' depths, in any order.
    dehum : bool, default True
        Whether to remove mains hum first, if there is any.
    zmin : float, m, default None
        Levels above this depth are left out.
    zmax : float, m, default None
        Levels below this depth are left out.
    kill : sequence of float, m, default ()
        Depths of further levels to leave out.

    Returns
    -------
    array (level), s
        The times, with NaN where there is no arrival to be trusted, and at the levels that are left out.
    """
    time = in_seconds(time)
    records = np.asarray(traces, np.float32)
    order = depth_order(depths, records.shape[-2])
    depths = np.asarray(depths, float)
    wanted = order[wanted_levels(depths, zmin, zmax, kill)[order]]
    if dehum:
        records = remove_hum(records, time)
    if records.ndim == 3:
        envelopes = [envelope(component - np.median(component, -1, keepdims=True)) for component in records]
        records = np.linalg.norm(envelopes, axis=0)
    picks = np.full(len(order), np.nan)
    picks[wanted] = time.o + time.d * track_arrivals(records[wanted], depths[wanted])
    return picks
