"""Cumulative attenuation, average Q and interval Q of a VSP.

t* is the integral of dt / Q along the ray. Cumulative attenuation is A = pi t*, and interval Q is dt / dt*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.first_arrivals import FirstArrivals, SurveySettings
from qscatter.attenuation.vsp.hum import remove_hum
from qscatter.attenuation.vsp.picking import pick_first_arrivals, sweep_wavelet
from qscatter.attenuation.vsp.profiles import jointly_layered_profile, jointly_smoothed_profile
from qscatter.attenuation.vsp.reliability import best_support, flags
from qscatter.attenuation.vsp.shots import Shot, vsp_shot
from qscatter.attenuation.vsp.source_changes import with_steady_source
from qscatter.attenuation.vsp.spectra import METHODS
from qscatter.attenuation.vsp.thin_layers import Logs
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds


class IntervalQ(NamedTuple):
    """Attenuation at each level of a VSP, with NaN at those that are bad.

    Parameters
    ----------
    q : array (level), no unit
        Interval Q. It is negative where the cumulative attenuation falls.
    error : array (level), no unit
        Half-width of Q's 95% interval, to first order.
    loss : array (level), no unit
        1/Q.
    loss_error : array (level), no unit
        Half-width of its 95% interval.
    flag : array (level), no unit
        0 where Q is reliable. Otherwise 1 where cumulative attenuation falls, 2 where the interval of 1/Q includes
        zero, 3 where its half-width is over half of 1/Q, 4 where too few levels have an octave above the noise, and
        5 where the log spectral ratio is no line.
    cumulative : array (level), s
        pi t* from the reference, before smoothing.
    average : array (level), no unit
        Q between the reference and the level.
    spectra : array (level, frequency), no unit
        Amplitude spectra of the first arrivals, from traces scaled to a peak of 1.
    frequency : Axis, Hz
        The frequencies of the spectra, which are the band of the fit.
    dominant : float, Hz
        The arrivals' dominant frequency.
    """

    q: Array
    error: Array
    loss: Array
    loss_error: Array
    flag: Array
    cumulative: Array
    average: Array
    spectra: Array
    frequency: Axis
    dominant: float


def corrected_by_phone(shot: Shot, phone: ArrayLike | None, dehum: bool) -> Shot:
    """The shot with the changes of its source removed, if a monitor phone recorded them."""
    if phone is None:
        return shot
    if shot.separation:
        raise QscatterError("separation has mixed the levels' sources: give phone= to that step, and not here")
    return shot._replace(traces=with_steady_source(shot.traces, shot.time, phone, dehum))


def estimate_q(
    arrivals: FirstArrivals,
    others: Sequence[FirstArrivals],
    *,
    layers: Sequence[float],
    smooth: tuple[int, int],
    reference: float | None,
    wavelet: ArrayLike | None,
    sweep: ArrayLike | None,
    logs: Logs | None,
) -> IntervalQ:
    """The second stage of `interval_q`, which documents its arguments: from the shots' spectra to Q."""
    origin = arrivals.reference_level(reference)
    if sweep is not None:
        wavelet = sweep_wavelet(sweep)
    measured = arrivals.measure(logs, origin, wavelet)
    curves = [arrivals.vertical_curve(measured.tstar, counts_from_source=wavelet is not None)]
    supports = [arrivals.support(measured.residuals, arrivals.depths, layers, smooth)]
    for other in others:
        also_measured = other.measure(logs)
        curves.append(other.vertical_curve(also_measured.tstar))
        supports.append(other.support(also_measured.residuals, arrivals.depths, layers, smooth))
    if len(layers):
        profile = jointly_layered_profile(curves, np.asarray(layers, float))
    else:
        profile = jointly_smoothed_profile(curves, *smooth)

    # Average Q = (t - t_ref) / (t* - t*_ref); both are zero at the source.
    elapsed = profile.time
    accumulated = profile.tstar
    if wavelet is None:
        elapsed = elapsed - elapsed[origin]
        accumulated = accumulated - accumulated[origin]
    loss = np.where(profile.loss == 0, np.nan, profile.loss)
    at_all_levels = arrivals.at_all_levels
    with np.errstate(divide="ignore", invalid="ignore"):
        return IntervalQ(
            q=at_all_levels(1 / loss),
            error=at_all_levels(profile.error / loss**2),  # |dQ| = Q^2 |d(1/Q)|
            loss=at_all_levels(loss),
            loss_error=at_all_levels(profile.error),
            flag=at_all_levels(flags(loss, profile.error, best_support(supports))),
            cumulative=at_all_levels(np.pi * measured.tstar),
            average=at_all_levels(elapsed / accumulated),
            spectra=at_all_levels(arrivals.spectra.amplitudes),
            frequency=arrivals.spectra.frequency,
            dominant=arrivals.spectra.dominant,
        )


def interval_q(
    traces: ArrayLike,
    time: Axis,
    depths: ArrayLike,
    picks: ArrayLike | None = None,
    *,
    layers: Sequence[float] = (),
    method: str = "weighted",
    window: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    smooth: tuple[int, int] = (7, 21),
    reference: float | None = None,
    wavelet: ArrayLike | None = None,
    offset: float = 0.0,
    logs: tuple[ArrayLike, ArrayLike, ArrayLike] | None = None,
    separation: tuple[str, int] | None = None,
    sweep: ArrayLike | None = None,
    dehum: bool = True,
    zmin: float | None = None,
    zmax: float | None = None,
    kill: Sequence[float] = (),
    deviation: ArrayLike | None = None,
    bearing: float | None = None,
    phone: ArrayLike | None = None,
    shots: Sequence[Shot] = (),
) -> IntervalQ:
    """Q against depth from the spectra of a VSP's downgoing wave, as `sfvspq` finds it.

    Parameters
    ----------
    traces : array (level, time), any unit
        The downgoing wave.
    time : Axis, s or the unit that it states
        The traces' time axis.
    depths : array (level), m
        The levels' depths, in any order.
    picks : array (level), s, default None
        First-arrival times, with NaN at bad levels. None picks them.
    layers : sequence of float, m, default ()
        Depths of boundaries, between which one Q is fitted. Without them t* is smoothed.
    method : "weighted", "ratio" or "centroid", default "weighted"
        The spectral ratio weighted by the noise, the paper's plain one, or the shift of the centroid.
    window : float, s, default None
        Length of the window on the arrival. None takes four periods.
    fmin : float, Hz, default None
        Low end of the band. None chooses it from the data.
    fmax : float, Hz, default None
        High end of the band. None chooses it from the data.
    smooth : pair of int, levels, default (7, 21)
        Lengths of the running mean for the average Q, and of the further one for the interval Q.
    reference : float, m, default None
        Attenuation counts from the level nearest to this depth. None takes the top one.
    wavelet : array (time), any unit, default None
        A source wavelet, at the traces' sample interval, from which attenuation counts instead.
    offset : float, m, default 0.0
        Distance from the well head to the source.
    logs : three arrays (log depth), m, m/s and kg/m3, default None
        Depth, velocity and density. The attenuation that their thin layering mimics is removed.
    separation : pair of str and int, levels, default None
        The method and length of any `downgoing_wave` that the traces have had, for the error bars and the synthetic.
    sweep : array (time), any unit, default None
        The sweep with which the traces were correlated. Its autocorrelation takes the place of `wavelet`.
    dehum : bool, default True
        Whether to remove mains hum first, if there is any.
    zmin : float, m, default None
        Levels above this depth are left out.
    zmax : float, m, default None
        Levels below this depth are left out.
    kill : sequence of float, m, default ()
        Depths of further levels to leave out.
    deviation : array (station, 3), m and degrees, default None
        Measured depth, inclination and azimuth of a deviated well. All depths are then measured along the hole.
    bearing : float, degrees, default None
        Direction from the well head to the source, which a deviated well needs unless the offset is zero.
    phone : array (level, time), any unit, default None
        A monitor phone's record of each level's shot, at the traces' sample interval. The source's changes are removed.
    shots : sequence of results of `vsp_shot`, default ()
        Further shots, each with its own source spectrum, to fit together with this one. Results lie at its levels.

    Returns
    -------
    IntervalQ
        Q, 1/Q, their errors and flags, and the cumulative attenuation and spectra behind them.
    """
    if method not in METHODS:
        raise QscatterError(f"method must be one of {', '.join(METHODS)}")
    if not all(isinstance(other, Shot) for other in shots):
        raise QscatterError("shots must be a list of what vsp_shot returns")
    time = in_seconds(time)
    records = np.asarray(traces, np.float32)
    if dehum:
        records = remove_hum(records, time)
    if picks is None:
        picks = pick_first_arrivals(records, time, depths, dehum=False, zmin=zmin, zmax=zmax, kill=kill)
    shot = vsp_shot(records, time, depths, picks, offset=offset, bearing=bearing, separation=separation, dehum=False)
    settings = SurveySettings(method, window, fmin, fmax, zmin, zmax, deviation)
    return estimate_q(
        FirstArrivals(corrected_by_phone(shot, phone, dehum), settings, kill),
        [FirstArrivals(other, settings) for other in shots],
        layers=layers,
        smooth=smooth,
        reference=reference,
        wavelet=wavelet,
        sweep=sweep,
        logs=None if logs is None else Logs(*(np.asarray(values, float) for values in logs)),
    )
