"""Matching monitors to a baseline, for surveys in memory."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.radii import checked_radii
from qscatter.timelapse.equalizer import DesignWindow, Equalizer, EqualizerSettings, Mismatch, Reader, difference


class Equalized(NamedTuple):
    """A matched pair of surveys, and what it took to match them.

    Parameters
    ----------
    baseline : array (..., time), the baseline's unit
        The baseline in the common band.
    monitor : array (..., time), the baseline's unit
        The monitor, matched to it.
    difference : array (..., time), the baseline's unit
        Monitor minus baseline; zero where either trace is dead.
    statics : array (...), s
        How late each trace was, beyond the survey's delay; NaN where its window gave no measure.
    gains : array (...), no unit
        How strong each trace was, beyond the survey's gain; NaN likewise.
    found : Mismatch
        The survey's gain, phase, delay and band, and NRMS before and after.
    others : tuple of Equalized
        The same for each further monitor.
    """

    baseline: Array
    monitor: Array
    difference: Array
    statics: Array
    gains: Array
    found: Mismatch
    others: tuple["Equalized", ...]


def equalize(
    baseline: ArrayLike,
    monitor: ArrayLike,
    time: Axis,
    t1: ArrayLike,
    t2: ArrayLike,
    *,
    others: Sequence[ArrayLike] = (),
    band: str = "common",
    maxshift: float | None = None,
    maxstatic: float | None = None,
    balance: bool = True,
    rect: Sequence[int] = (),
) -> Equalized:
    """Match a monitor to the baseline in gain, phase, polarity, delay, band and statics, as `sfequalize4d` does.

    Everything is designed between `t1` and `t2` and is constant in time, so changes below the window are kept.

    Parameters
    ----------
    baseline : array (..., time), any unit
        The earlier survey.
    monitor : array (..., time), any unit
        The later survey, on the same grid.
    time : Axis, s or ms
        The time axis of the traces.
    t1 : float or array (...), s
        Start of the design window on the baseline; NaN marks a trace with no pick.
    t2 : float or array (...), s
        Its end, which must lie above the reservoir.
    others : sequence of arrays (..., time), any unit, default ()
        Further monitors. All the surveys are brought to one band.
    band : "common" or "base", default "common"
        Shape every survey down to the weakest spectrum; or keep the baseline, and boost monitors by up to 20 dB.
    maxshift : float, s, default None
        How far to search for the survey's delay; None allows a third of the window.
    maxstatic : float, s, default None
        The largest static of a trace; None allows half the dominant period, and 0 applies none.
    balance : bool, default True
        Give each trace a gain of its own.
    rect : sequence of int, traces, default ()
        Radii over which statics and gains are smoothed, from the array's last axis but one backwards.

    Returns
    -------
    Equalized
        The matched `baseline` and `monitor`, their `difference`, the `statics` and `gains`, what was `found`, and the
        results for the `others`.
    """
    time = in_seconds(time)
    shape = np.shape(baseline)
    monitors = {"the monitor": monitor} | {f"monitor {k}": survey for k, survey in enumerate(others, 2)}
    for name, survey in monitors.items():
        if np.shape(survey) != shape or shape[-1:] != (time.n,):
            raise QscatterError(
                f"the baseline, shaped {shape}, and {name}, shaped {np.shape(survey)}, must share one grid that ends "
                f"in their time axis ({time})"
            )
    settings = EqualizerSettings(
        band=band, maxshift=maxshift, maxstatic=maxstatic, balance=balance, radii=checked_radii(rect, "rect")
    )
    window = DesignWindow(time, np.asarray(t1, float), np.asarray(t2, float), shape[:-1])
    readers = [(name, _reader(survey, time)) for name, survey in monitors.items()]
    equalizer = Equalizer(settings, window, _reader(baseline, time), readers)
    equalizer.measure_traces()

    shaped = np.concatenate([equalizer.baseline(rows) for rows in equalizer.blocks]).reshape(shape)
    results = []
    for vintage in equalizer.vintages:
        matched = np.concatenate([equalizer.monitor(vintage, rows) for rows in equalizer.blocks]).reshape(shape)
        results.append(
            Equalized(
                baseline=shaped,
                monitor=matched,
                difference=difference(shaped, matched),
                statics=equalizer.statics(vintage),
                gains=equalizer.gains(vintage),
                found=equalizer.mismatch(vintage),
                others=(),
            )
        )
    return results[0]._replace(others=tuple(results[1:]))


def _reader(survey: ArrayLike, time: Axis) -> Reader:
    if np.iscomplexobj(survey):
        raise QscatterError("a survey is complex; real samples are needed")
    return np.asarray(survey).reshape(-1, time.n).__getitem__
