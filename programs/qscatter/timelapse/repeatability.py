"""How alike two surveys are (Kragh and Christie 2002)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.smoothing import boxcar, convolve
from qscatter.signal.spectra import fast_length
from qscatter.signal.windows import window_samples

_EDGE_SLACK = 0.01  # samples, so that rounding does not drop a sample on a window's edge


class Repeatability(NamedTuple):
    """Two measures of likeness; NaN where either survey is dead.

    Parameters
    ----------
    nrms : array (...), or (..., time) for a running window, percent
        0 for equal traces, 141 for unrelated ones and 200 for opposite ones.
    predictability : array (...), percent
        100 for traces that differ only by a gain or a small delay, and near 0 for unrelated ones.
    """

    nrms: Array
    predictability: Array


def _nrms(baseline_energy: Array, monitor_energy: Array, difference_energy: Array) -> Array:
    # NRMS = 200 RMS(a - b) / (RMS(a) + RMS(b)), in which the number of samples cancels.
    live = (baseline_energy > 0) & (monitor_energy > 0)
    summed = np.where(live, np.sqrt(baseline_energy) + np.sqrt(monitor_energy), np.nan)
    return 200 * np.sqrt(difference_energy) / summed


def _whole_traces(baseline: Array, monitor: Array, lags: int) -> Repeatability:
    nrms = _nrms(np.sum(baseline**2, -1), np.sum(monitor**2, -1), np.sum((baseline - monitor) ** 2, -1))

    samples = baseline.shape[-1]
    length = fast_length(samples + lags)  # padded, so that the lags that are kept do not wrap around
    reach = min(lags, samples - 1)

    def correlation(first: Array, second: Array) -> Array:
        return np.fft.irfft(first * second.conj())[..., np.arange(-reach, reach + 1)]

    baseline_spectrum = np.fft.rfft(baseline, length)
    monitor_spectrum = np.fft.rfft(monitor, length)
    # PRED = 100 sum(phi_ab^2) / sum(phi_aa phi_bb), over the lags of the correlations phi.
    cross = correlation(baseline_spectrum, monitor_spectrum)
    autos = correlation(baseline_spectrum, baseline_spectrum) * correlation(monitor_spectrum, monitor_spectrum)
    predictability = 100 * np.sum(cross**2, -1) / np.where(np.isnan(nrms), np.nan, np.sum(autos, -1))
    return Repeatability(nrms, predictability)


def _running_nrms(baseline: Array, monitor: Array, samples: int) -> Array:
    def energy(traces: Array) -> Array:
        return convolve(traces**2, [boxcar(samples)])

    return _nrms(energy(baseline), energy(monitor), energy(baseline - monitor))


def window_edges(t1: ArrayLike | None, t2: ArrayLike | None, time: Axis, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """The start and end of each trace's window, in seconds. One that is left out is the trace's own."""
    try:
        start = np.broadcast_to(time.o if t1 is None else t1, shape)
        end = np.broadcast_to(time.last if t2 is None else t2, shape)
    except ValueError as error:
        raise QscatterError(f"t1 and t2 must be numbers, or one for each trace, shaped {shape}") from error
    bad = (start < time.o - time.d / 2) | (end > time.last + time.d / 2) | (end <= start)
    if bad.any():
        raise QscatterError(
            f"the window from {start[bad][0]:g} to {end[bad][0]:g} s is empty or off the trace ({time})"
        )
    return start, end


def repeatability(
    baseline: ArrayLike,
    monitor: ArrayLike,
    lags: int = 20,
    *,
    time: Axis | None = None,
    t1: ArrayLike | None = None,
    t2: ArrayLike | None = None,
    window: float | None = None,
) -> Repeatability:
    """Measure how well each pair of traces repeats, as sfnrms does.

    Predictability is the summed square of the cross-correlation over the summed product of the autocorrelations.
    Unlike NRMS, it is blind to gain and to small delays.

    Parameters
    ----------
    baseline : array (..., time), any unit
        The first survey.
    monitor : array (..., time), the baseline's unit
        The second, on the same grid.
    lags : int, samples, default 20
        The largest lag of the correlations, either way. That of sfnrms is 40 ms, up to 100 samples.
    time : Axis, s unless it states a unit, default None
        The time axis, which `t1`, `t2` and `window` need.
    t1 : float or array (...), s, default None
        The start of the part that is compared. None is the trace's start.
    t2 : float or array (...), s, default None
        Its end. None is the trace's end.
    window : float, s, default None
        The length of a running window. NRMS is then given at every sample, whatever `t1` and `t2` are.

    Returns
    -------
    Repeatability
        `(nrms, predictability)` in percent; NaN where either survey is dead.
    """
    first = np.asarray(baseline, float)
    second = np.asarray(monitor, float)
    if first.shape != second.shape:
        raise QscatterError(f"the surveys are shaped {first.shape} and {second.shape}")
    if time is None:
        if any(value is not None for value in (t1, t2, window)):
            raise QscatterError("t1, t2 and window are times: give the traces' axis as time=")
        return _whole_traces(first, second, lags)

    time = in_seconds(time)
    if first.shape[-1:] != (time.n,):
        raise QscatterError(f"the surveys, shaped {first.shape}, must end in their time axis ({time})")
    start, end = window_edges(t1, t2, time, first.shape[:-1])
    slack = _EDGE_SLACK * time.d
    inside = (time.values > start[..., None] - slack) & (time.values < end[..., None] + slack)
    result = _whole_traces(np.where(inside, first, 0), np.where(inside, second, 0), lags)
    if window is None:
        return result
    return result._replace(nrms=_running_nrms(first, second, window_samples(window, time)))
