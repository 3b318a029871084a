"""1/Q between two reflectors, and its change between two surveys, for traces in memory."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.focusing import checked_spacing
from qscatter.attenuation.interval_loss import IntervalLoss, IntervalSettings, InverseQ, ReflectorSpectra, TraceReader
from qscatter.attenuation.loss_change import InverseQChange, LossChange, spanning_band, stacked
from qscatter.attenuation.significance import FALSE_DISCOVERY_RATE, check_rate
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.radii import checked_radii

__all__ = ["InverseQ", "ReflectorSpectra", "reflector_spectra", "relative_spectrum", "relative_spectrum_4d"]


def relative_spectrum(
    traces: ArrayLike,
    time: Axis,
    t1: ArrayLike,
    t2: ArrayLike,
    *,
    window: float = IntervalSettings.window,
    taper: float = IntervalSettings.taper,
    smooth: int = IntervalSettings.smooth,
    fmin: float | None = None,
    fmax: float | None = None,
    debias: bool = True,
    published: bool = False,
    epsilon: float = IntervalSettings.epsilon,
    threads: int | None = None,
) -> InverseQ:
    """1/Q between two reflectors, by their spectral ratio, as `sfrelspec` gives it.

    Parameters
    ----------
    traces : array (..., time), any unit
        One survey.
    time : Axis, s or ms
        The time axis of the traces.
    t1 : float or array (...), s
        Two-way time of the upper window's centre; NaN marks a trace with no pick.
    t2 : float or array (...), s
        That of the lower window's centre.
    window : float, s, default 0.04
        Length of both windows.
    taper : float, no unit, default 0.3
        Fraction of the window that is tapered at each end, up to 0.5.
    smooth : int, points, default 5
        How many points of the padded spectra are averaged for the ratio.
    fmin : float, Hz, default None
        Low end of the band; None chooses it from the data.
    fmax : float, Hz, default None
        High end of the band; None chooses it from the data.
    debias : bool, default True
        Remove the flattening of the ratio that a short window and the smoothing cause.
    published : bool, default False
        Follow the paper, which gives twice the physical 1/Q.
    epsilon : float, no unit, default 0.0001
        Fraction of its peak that is added to each spectrum before the ratio.
    threads : int, no unit, default None
        Threads to use; None takes OMP_NUM_THREADS, else every core.

    Returns
    -------
    InverseQ
        `(value, error, band)`, with NaN for dead traces.
    """
    settings = IntervalSettings(
        window=window,
        taper=taper,
        smooth=smooth,
        fmin=fmin,
        fmax=fmax,
        epsilon=epsilon,
        published=published,
        debias=debias,
    )
    return _estimator(settings, [traces], time, t1, t2).measure(threads=threads)


def relative_spectrum_4d(
    baseline: ArrayLike,
    monitor: ArrayLike,
    time: Axis,
    t1: ArrayLike,
    t2: ArrayLike,
    *,
    method: str = "match",
    rect: Sequence[int] = (),
    window: float = IntervalSettings.window,
    taper: float = IntervalSettings.taper,
    smooth: int = IntervalSettings.smooth,
    fmin: float | None = None,
    fmax: float | None = None,
    maxshift: float | None = None,
    dispersion: str = "auto",
    published: bool = False,
    epsilon: float = IntervalSettings.epsilon,
    relative: bool = False,
    fdr: float = FALSE_DISCOVERY_RATE,
    control: bool = False,
    t3: ArrayLike | None = None,
    spacing: Sequence[float] = (),
    threads: int | None = None,
) -> InverseQChange:
    """The monitor's 1/Q less the baseline's, between two reflectors, as `sfrelspec4d` gives it.

    It warns where the monitor's delay bends enough from trace to trace for focusing to pass for loss.

    Parameters
    ----------
    baseline : array (..., time), any unit
        The earlier survey.
    monitor : array (..., time), any unit
        The later survey, on the same grid; or several, in a list or along a further first axis.
    time : Axis, s or ms
        The time axis of the traces.
    t1 : float or array (...), s
        Two-way time of the upper window's centre on the baseline; NaN marks a trace with no pick.
    t2 : float or array (...), s
        That of the lower window's centre.
    method : "match" or "ratio", default "match"
        Match the waveforms, so that the geology cancels, or take the published ratio of spectra.
    rect : sequence of int, traces, default ()
        Radii of triangle smoothing along axes 2, 3 and so on, which is from the array's last but one backwards.
    window : float, s, default 0.04
        Length of both windows.
    taper : float, no unit, default 0.3
        Fraction of the window that is tapered at each end, up to 0.5.
    smooth : int, points, default 5
        How many points of the padded spectra are averaged for the ratio.
    fmin : float, Hz, default None
        Low end of the band; None chooses it from the data.
    fmax : float, Hz, default None
        High end of the band; None chooses it from the data.
    maxshift : float, s, default None
        How far a monitor's window may move to follow its reflector; None allows half a window.
    dispersion : "auto", "y" or "n", default "auto"
        Whether the match also reads t* from the phase; "auto" does so if phase and amplitude agree.
    published : bool, default False
        Follow the paper, which gives twice the physical value, and baseline minus monitor.
    epsilon : float, no unit, default 0.0001
        Fraction of its peak that is added to each spectrum before the ratio.
    relative : bool, default False
        Give as `error` the paper's relative uncertainty: the half-width over the baseline's 1/Q.
    fdr : float, no unit, default 0.05
        The false-discovery rate of the result's `significant`: the share of its marks that noise may cause.
    control : bool, default False
        Also run the paper's two controls, for the result's `control`, `beats_controls` and `verdict`.
    t3 : float or array (...), s, default None
        The centre of the controls' third window, above the reservoir; None takes the strongest reflector above `t1`.
        Giving it runs the controls.
    spacing : sequence of float, m, default ()
        The distance between traces along the axes of `rect`, for the warning of focusing alone; labels give it.
        Where it is left out or NaN, bins of 5 to 25 m are tried. An infinite one marks an axis of offset or angle.
    threads : int, no unit, default None
        Threads to use; None takes OMP_NUM_THREADS, else every core.

    Returns
    -------
    InverseQChange
        `(value, error, band)`, with NaN for dead traces, and the significance and the controls by name.
    """
    check_rate(fdr)
    if not isinstance(control, bool | np.bool_) and control not in (None, 0, 1):
        raise QscatterError(f"control={control!r} must be True or False; the third window's time is t3")
    radii = checked_radii(rect, "rect")
    spacing = checked_spacing(spacing)
    settings = IntervalSettings(
        window=window,
        taper=taper,
        smooth=smooth,
        fmin=fmin,
        fmax=fmax,
        epsilon=epsilon,
        published=published,
        method=method,
        maxshift=maxshift,
        dispersion=dispersion,
    )
    time = in_seconds(time)
    monitors = _several_monitors(baseline, monitor)
    read_baseline, *read_monitors = _readers([baseline, *(monitors or [monitor])], time)
    grid = np.shape(baseline)[:-1]
    times = _picks({"t1": t1, "t2": t2}, grid)
    pairs = [LossChange(settings, time, read_baseline, read_monitor, times) for read_monitor in read_monitors]

    third = None
    if t3 is not None:
        third = _picks({"t3": t3}, grid)[0]
    elif control:
        third = pairs[0].third_window()
    changes = [pair.measure(radii, fdr=fdr, t3=third, spacing=spacing, threads=threads) for pair in pairs]
    change = changes[0]
    if monitors:
        change = stacked(changes, [f"monitor {k + 1}" for k in range(len(pairs))], spanning_band(pairs))
    if relative:
        return change._replace(error=pairs[0].estimator.relative_error(change.error, radii, threads))
    return change


def reflector_spectra(
    traces: ArrayLike,
    time: Axis,
    t1: ArrayLike,
    t2: ArrayLike,
    *,
    monitor: ArrayLike | None = None,
    window: float = IntervalSettings.window,
    taper: float = IntervalSettings.taper,
    smooth: int = IntervalSettings.smooth,
    fmin: float | None = None,
    fmax: float | None = None,
    maxshift: float | None = None,
    epsilon: float = IntervalSettings.epsilon,
) -> ReflectorSpectra:
    """The spectra of both windows, their log ratio and its line: `spectra=` and `fit=` of the programs.

    The band is by default that of the ratio. To see that of a match, give its `band` as `fmin` and `fmax`.

    Parameters
    ----------
    traces : array (..., time), any unit
        One survey, or the baseline of a pair.
    time : Axis, s or ms
        The time axis of the traces.
    t1 : float or array (...), s
        Two-way time of the upper window's centre; NaN marks a trace with no pick.
    t2 : float or array (...), s
        That of the lower window's centre.
    monitor : array (..., time), any unit, default None
        A later survey on the same grid, whose windows follow the baseline's reflectors.
    window : float, s, default 0.04
        Length of both windows.
    taper : float, no unit, default 0.3
        Fraction of the window that is tapered at each end, up to 0.5.
    smooth : int, points, default 5
        How many points of the padded spectra are averaged for the ratio.
    fmin : float, Hz, default None
        Low end of the band; None chooses it from the data.
    fmax : float, Hz, default None
        High end of the band; None chooses it from the data.
    maxshift : float, s, default None
        How far a monitor's window may move to follow its reflector; None allows half a window.
    epsilon : float, no unit, default 0.0001
        Fraction of its peak that is added to each spectrum before the ratio.

    Returns
    -------
    ReflectorSpectra
        The frequencies, and the curves as (..., survey, frequency).
    """
    surveys = [traces]
    if monitor is not None:
        surveys.append(monitor)
    settings = IntervalSettings(
        window=window, taper=taper, smooth=smooth, fmin=fmin, fmax=fmax, epsilon=epsilon, maxshift=maxshift
    )
    spectra = _estimator(settings, surveys, time, t1, t2).spectra(slice(None))
    shape = (*np.shape(traces)[:-1], len(surveys), -1)
    return ReflectorSpectra(
        frequencies=spectra.frequencies,
        upper=spectra.upper.reshape(shape),
        lower=spectra.lower.reshape(shape),
        log_ratio=spectra.log_ratio.reshape(shape),
        line=spectra.line.reshape(shape),
    )


def _estimator(
    settings: IntervalSettings, surveys: Sequence[ArrayLike], time: Axis, t1: ArrayLike, t2: ArrayLike
) -> IntervalLoss:
    time = in_seconds(time)
    readers = _readers(surveys, time)
    return IntervalLoss(settings, time, readers, _picks({"t1": t1, "t2": t2}, np.shape(surveys[0])[:-1]))


def _several_monitors(baseline: ArrayLike, monitor: Any) -> list[ArrayLike]:
    """The surveys in `monitor`, if it has one more axis than the baseline; otherwise nothing."""
    if isinstance(monitor, list | tuple):
        several = bool(monitor) and np.ndim(monitor[0]) == np.ndim(baseline)
    else:
        several = np.ndim(monitor) == np.ndim(baseline) + 1
    return list(monitor) if several else []


def _readers(surveys: Sequence[ArrayLike], time: Axis) -> list[TraceReader]:
    shapes = [np.shape(survey) for survey in surveys]
    if len(set(shapes)) > 1 or shapes[0][-1:] != (time.n,):
        raise QscatterError(f"the traces, shaped {' and '.join(map(str, shapes))}, must share the axis ({time})")
    return [np.asarray(survey).reshape(-1, time.n).__getitem__ for survey in surveys]


def _picks(horizons: Mapping[str, ArrayLike], grid: tuple[int, ...]) -> Array:
    """The times of each horizon at every trace, as (horizon, ...)."""
    try:
        return np.array([np.broadcast_to(np.asarray(picks, float), grid) for picks in horizons.values()])
    except ValueError:
        names = " and ".join(horizons)
        raise QscatterError(f"{names} must each be a time in seconds, or one for each trace, shaped {grid}") from None
