"""Cumulative attenuation, average Q and interval Q of a VSP.

t* is the integral of dt / Q along the ray. Cumulative attenuation is A = pi t*, and interval Q is dt / dt*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.levels import picked_levels, slant_cosines
from qscatter.attenuation.vsp.picking import pick_first_arrivals, sweep_wavelet
from qscatter.attenuation.vsp.profiles import Profile, layered_profile, smoothed_profile
from qscatter.attenuation.vsp.separation import Separation
from qscatter.attenuation.vsp.spectra import METHODS, LevelSpectra
from qscatter.attenuation.vsp.thin_layers import Logs, layering_tstar
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds

RELIABLE = 0
FALLING = 1
UNRESOLVED = 2

_TREND_LEVELS = 21  # in each running mean of the trend of t* that the thin-layer synthetic is given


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
        0 where Q is reliable, 1 where cumulative attenuation falls, 2 where the interval of 1/Q includes zero.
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


def _shallow_loss(times: Array, tstar: Array) -> float:
    """1/Q of the top quarter of the levels, and never below zero."""
    count = len(times) // 4 + 3
    slope, _ = np.polyfit(times[:count], tstar[:count], 1)
    return float(max(slope, 0))


def _flags(loss: Array, error: Array) -> Array:
    return np.select([np.isnan(loss), loss < 0, loss > error], [np.nan, FALLING, RELIABLE], UNRESOLVED)


class FirstArrivals:
    """The two stages of `interval_q`, which documents their arguments: settle the spectra, then estimate Q.

    Only the levels that have a pick and live samples are kept, in order of depth.
    """

    def __init__(
        self,
        traces: Array,
        time: Axis,
        depths: ArrayLike,
        picks: ArrayLike,
        *,
        method: str,
        window: float | None,
        fmin: float | None,
        fmax: float | None,
    ) -> None:
        self._level_count = len(traces)
        self._good = picked_levels(traces, depths, picks)
        self._depths = np.asarray(depths, float)[self._good]
        self._times = np.asarray(picks, float)[self._good]
        self.spectra = LevelSpectra(traces[self._good], time, self._times, method, window, fmin, fmax)

    def estimate(
        self,
        *,
        layers: Sequence[float],
        smooth: tuple[int, int],
        reference: float | None,
        wavelet: ArrayLike | None,
        sweep: ArrayLike | None,
        offset: float,
        logs: tuple[ArrayLike, ArrayLike, ArrayLike] | None,
        separation: tuple[str, int] | None,
    ) -> IntervalQ:
        spectra = self.spectra
        origin = self._reference_level(reference)
        applied_filter = Separation(*separation) if separation else None
        if sweep is not None:
            wavelet = sweep_wavelet(sweep)

        # t* at each level, in seconds, from the slope of its log spectral ratio to the reference.
        if wavelet is None:
            tstar = spectra.tstar(spectra.amplitudes, origin)
        else:
            tstar = spectra.tstar(spectra.amplitudes, spectra.wavelet_spectrum(wavelet))
        if logs is not None:
            well = Logs(*(np.asarray(values, float) for values in logs))
            tstar = tstar - self._layering_tstar(tstar, well, applied_filter)

        # The correction for a slanted ray scales the whole path from the source, so t* has to count from there.
        # With no source wavelet to tell the Q above the top level, take that of the top levels.
        from_source = tstar
        if wavelet is None:
            from_source = tstar + (_shallow_loss(self._times, tstar) * self._times[0] - tstar[0])
        profile = self._vertical_profile(from_source, offset, layers, smooth, applied_filter)

        # Average Q = (t - t_ref) / (t* - t*_ref); both are zero at the source.
        elapsed = profile.time
        accumulated = profile.tstar
        if wavelet is None:
            elapsed = elapsed - elapsed[origin]
            accumulated = accumulated - accumulated[origin]
        loss = np.where(profile.loss == 0, np.nan, profile.loss)
        with np.errstate(divide="ignore", invalid="ignore"):
            return IntervalQ(
                q=self._at_all_levels(1 / loss),
                error=self._at_all_levels(profile.error / loss**2),  # |dQ| = Q^2 |d(1/Q)|
                loss=self._at_all_levels(loss),
                loss_error=self._at_all_levels(profile.error),
                flag=self._at_all_levels(_flags(loss, profile.error)),
                cumulative=self._at_all_levels(np.pi * tstar),
                average=self._at_all_levels(elapsed / accumulated),
                spectra=self._at_all_levels(spectra.amplitudes),
                frequency=spectra.frequency,
                dominant=spectra.dominant,
            )

    def _reference_level(self, reference: float | None) -> int:
        if reference is None:
            return 0
        top = self._depths[0]
        bottom = self._depths[-1]
        margin = np.diff(self._depths).max()
        if not top - margin <= reference <= bottom + margin:
            raise QscatterError(f"reference={reference:g} m is outside the levels, from {top:g} to {bottom:g} m")
        return int(np.abs(self._depths - reference).argmin())

    def _layering_tstar(self, tstar: Array, logs: Logs, separation: Separation | None) -> Array:
        trend = smoothed_profile(self._times, tstar, self.spectra.variances, _TREND_LEVELS, _TREND_LEVELS).tstar
        return layering_tstar(
            self.spectra, self._depths, measured=tstar, trend=trend - trend[0], logs=logs, separation=separation
        )

    def _vertical_profile(
        self,
        tstar: Array,
        offset: float,
        layers: Sequence[float],
        smooth: tuple[int, int],
        separation: Separation | None,
    ) -> Profile:
        # A straight ray spends 1 / cos(angle) times as long in each flat layer as a vertical one.
        cosines = slant_cosines(self._depths, offset)
        vertical_times = self._times * cosines
        vertical_tstar = tstar * cosines
        variances = self.spectra.variances
        mixed = separation.mixed_levels if separation else 1.0
        if len(layers):
            boundaries = np.asarray(layers, float)
            return layered_profile(self._depths, vertical_times, vertical_tstar, variances, boundaries, mixed)
        first, second = smooth
        return smoothed_profile(vertical_times, vertical_tstar, variances, first, second, mixed)

    def _at_all_levels(self, values: Array) -> Array:
        """Back in the input's order, with NaN at the bad levels."""
        whole = np.full((self._level_count, *values.shape[1:]), np.nan)
        whole[self._good] = values
        return whole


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
        Distance from the source to the well.
    logs : three arrays (log depth), m, m/s and kg/m3, default None
        Depth, velocity and density. The attenuation that their thin layering mimics is removed.
    separation : pair of str and int, levels, default None
        The method and length of any `downgoing_wave` that the traces have had, for the error bars and the synthetic.
    sweep : array (time), any unit, default None
        The sweep with which the traces were correlated. Its autocorrelation takes the place of `wavelet`.

    Returns
    -------
    IntervalQ
        Q, 1/Q, their errors and flags, and the cumulative attenuation and spectra behind them.
    """
    if method not in METHODS:
        raise QscatterError(f"method must be one of {', '.join(METHODS)}")
    time = in_seconds(time)
    records = np.asarray(traces, np.float32)
    if picks is None:
        picks = pick_first_arrivals(records, time, depths)
    arrivals = FirstArrivals(records, time, depths, picks, method=method, window=window, fmin=fmin, fmax=fmax)
    return arrivals.estimate(
        layers=layers,
        smooth=smooth,
        reference=reference,
        wavelet=wavelet,
        sweep=sweep,
        offset=offset,
        logs=logs,
        separation=separation,
    )
