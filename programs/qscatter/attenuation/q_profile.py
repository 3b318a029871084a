"""Q against time, from the way in which a stack's spectrum loses its high frequencies."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.q_profile_fit import NORMAL_95, LayerFit, SpectralModel
from qscatter.attenuation.q_profile_tie import Tied, VspLoss, tie
from qscatter.attenuation.stack_spectra import NEAR_LAG, Read, measure_stack, neighbour_runs, stack_window
from qscatter.errors import QscatterError, warn
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.constant_q import time_in_layers
from qscatter.signal.spectra import check_band

HIGHEST_Q = 1000.0  # stands for a loss too small to measure

_FAR_LAG = 4  # traces
_FAR_COHERENCE = 0.7  # that the best part of a stack must keep at that lag
_SUSPECT_Q = 200.0  # A mean Q above this is rare in sediments, and common in stacks that have been whitened.
_LEAST_MEASURED = 0.5  # windows of time that a layer must have within the span of the signal


class QProfile(NamedTuple):
    q: Array
    error: Array
    loss: Array
    loss_error: Array
    boundaries: Array
    band: tuple[float, float]
    bias: float


class Horizons:
    """The boundaries between layers, each a number or a time for every trace, in seconds."""

    def __init__(self, boundaries: Sequence[ArrayLike], shape: Sequence[int]) -> None:
        given = [np.asarray(boundary, float) for boundary in boundaries]
        self.vary = any(boundary.ndim for boundary in given)
        try:
            self._maps = [np.broadcast_to(boundary, shape) for boundary in given]
        except ValueError:
            raise QscatterError(f"each of times must be a number, or a horizon shaped {tuple(shape)}") from None
        if not all(np.isfinite(boundary).any() for boundary in given):
            raise QscatterError("a horizon in times= has no picks")
        self.means = np.array([boundary[np.isfinite(boundary)].mean() for boundary in given])
        if (np.diff(self.means) <= 0).any():
            raise QscatterError("times= must run from the shallowest boundary to the deepest")
        self.unpicked = np.zeros(int(np.prod(shape)), bool)
        for horizon in self._maps:
            self.unpicked |= ~np.isfinite(horizon).ravel()

    def at(self, traces: Array) -> Array:
        """As (trace, boundary). A missing pick takes its horizon's mean, and none lies above the one before it."""
        picks = np.stack([horizon.flat[traces] for horizon in self._maps], axis=1)
        return np.maximum.accumulate(np.where(np.isfinite(picks), picks, self.means), axis=1)

    def follow(self, run: Array, times: Array) -> Array:
        """The times, in a run of traces, of the beds whose mean times are given."""
        return np.asarray(times + np.interp(times, self.means, self.at(run).mean(0) - self.means))


@dataclass(frozen=True)
class QLayers:
    """The measured layers. A loss is 1/Q, and an error the half-width of a 95% interval."""

    model: SpectralModel
    fit: LayerFit  # of the stack alone
    loss: Array
    loss_error: Array
    vsp: VspLoss | None
    bias: float

    @property
    def span(self) -> tuple[float, float]:
        """The times, in seconds, that the windows with signal cover."""
        half = self.model.length / 2
        return float(self.model.times[0] - half), float(self.model.times[-1] + half)

    @property
    def q(self) -> Array:
        return _bounded_q(self.loss)

    @property
    def interval(self) -> tuple[Array, Array]:
        """The lowest and the highest Q."""
        return _bounded_q(self.loss + self.loss_error), _bounded_q(self.loss - self.loss_error)

    @property
    def error(self) -> Array:
        """The longer side of Q's interval, which is not symmetric. A Q that is only a stand-in is its own error."""
        lowest, highest = self.interval
        return np.where(self.loss > 1 / HIGHEST_Q, np.maximum(highest - self.q, self.q - lowest), HIGHEST_Q)

    def sampled(self, time: Axis, boundaries: Array | None = None) -> QProfile:
        """Curves on the time axis; or, for `boundaries` as (trace, boundary), a row for each trace."""
        if boundaries is None:
            boundaries = self.fit.boundaries
        layer = (time.values >= boundaries[..., None]).sum(-2)
        return QProfile(
            q=self.q[layer],
            error=self.error[layer],
            loss=self.loss[layer],
            loss_error=self.loss_error[layer],
            boundaries=self.fit.boundaries,
            band=self.fit.band,
            bias=self.bias,
        )


def _bounded_q(loss: Array) -> Array:
    return np.asarray(1 / np.maximum(loss, 1 / HIGHEST_Q))


def measure_layers(
    read: Read,
    shape: Sequence[int],
    time: Axis,
    horizons: Horizons,
    *,
    tmin: float | None,
    tmax: float | None,
    window: float | None,
    fmin: float | None,
    fmax: float | None,
    vsp: VspLoss | None,
) -> QLayers:
    """Q in layers, for a survey whose traces lie in an array of `shape` and are fetched by `read`."""
    check_band(fmin, fmax, time.d)
    runs = [run[~horizons.unpicked[run]] for run in neighbour_runs(shape)]
    runs = [run for run in runs if len(run)]
    if not runs:
        raise QscatterError("no trace that was read has a pick on every horizon: fill the horizons' gaps")
    if missing := np.count_nonzero(horizons.unpicked):
        warn(f"{missing} of {horizons.unpicked.size} traces lack a pick: they are not measured, and take the mean time")
    samples = stack_window(read, runs, time, window)
    follow = horizons.follow if horizons.vary else None
    measure = partial(measure_stack, read, runs, time, samples, balance=True, follow=follow, tmin=tmin, tmax=tmax)
    # Noise that neighbours share passes for signal that never fades. Far ones share less, if the beds reach so far.
    spectra = measure(lag=_FAR_LAG)
    if (spectra.coherence or 0.0) < _FAR_COHERENCE:
        spectra = measure(lag=NEAR_LAG)
    model = SpectralModel(spectra, fmin, fmax)

    if len(horizons.means):
        _require_measurable(model, horizons.means)
        fit = model.fit(horizons.means)
    else:
        fit = model.fit_unknown_layers()
    _warn_of_processing(model, fit)

    result = Tied(loss=fit.loss, covariance=fit.covariance, bias=0.0)
    if vsp:
        result = tie(fit, vsp, vsp.overlap(model.times[0], model.times[-1], model.length))
    loss_error = NORMAL_95 * np.sqrt(np.maximum(np.diag(result.covariance), 0))
    unbounded = result.loss - loss_error < 1 / HIGHEST_Q
    if unbounded.any():
        warn(
            f"over {_shares_of_time(model, fit.boundaries) @ unbounded:.0%} of the time the loss may be zero; there Q "
            f"has no upper bound, and is held to at most {HIGHEST_Q:g}: judge it by 1/Q and its error"
        )
    return QLayers(model=model, fit=fit, loss=result.loss, loss_error=loss_error, vsp=vsp, bias=result.bias)


def _shares_of_time(model: SpectralModel, boundaries: Array) -> Array:
    """Each layer's share of the time from the first window to the last."""
    durations = time_in_layers(model.times[-1:], boundaries, model.times[0])[:, 0]
    return np.asarray(durations / durations.sum())


def _require_measurable(model: SpectralModel, boundaries: Array) -> None:
    durations = _shares_of_time(model, boundaries) * np.ptp(model.times)
    shortest = _LEAST_MEASURED * model.length
    if durations.min() < shortest:
        raise QscatterError(
            f"layer {durations.argmin() + 1} has {durations.min():.3g} s within the span that can be measured, "
            f"{model.times[0]:.3g} to {model.times[-1]:.3g} s, and needs {shortest:.3g} s: "
            "drop a boundary from times=, or shorten window="
        )


def _warn_of_processing(model: SpectralModel, fit: LayerFit) -> None:
    """Rocks never give high frequencies back, and seldom take none."""
    shares = _shares_of_time(model, fit.boundaries)
    mean_loss = shares @ fit.loss
    mean_error = NORMAL_95 * np.sqrt(shares @ fit.covariance @ shares)
    gaining = np.flatnonzero(fit.loss + NORMAL_95 * np.sqrt(np.diag(fit.covariance)) < 0)
    edges = np.r_[model.times[0], fit.boundaries, model.times[-1]]
    if len(gaining):
        sign = f"gains high frequencies between {edges[gaining[0]]:.3g} and {edges[gaining[-1] + 1]:.3g} s"
    elif mean_loss < 1 / _SUSPECT_Q and mean_loss + mean_error < 2 / _SUSPECT_Q:
        sign = f"loses few high frequencies (its mean 1/Q is {mean_loss:.4f} +/- {mean_error:.4f})"
    else:
        return
    warn(
        f"the stack {sign}: it may have been whitened or inverse-Q filtered, or its beds change in colour, "
        "and then this is not the Q of the rocks"
    )


def q_against_time(
    traces: ArrayLike,
    time: Axis,
    *,
    times: Sequence[ArrayLike] = (),
    tmin: float | None = None,
    tmax: float | None = None,
    window: float | None = None,
    fmin: float | None = None,
    fmax: float | None = None,
    vsp: ArrayLike | None = None,
    vsp_times: ArrayLike | None = None,
    vsp_error: ArrayLike | None = None,
) -> QProfile:
    """Interval Q against two-way time from a stack, as `sfqtime` measures it.

    Parameters
    ----------
    traces : array (..., time), any unit
        A stacked trace, line or cube that has not been whitened. Gain and mutes do no harm.
    time : Axis, s or ms
        The time axis of the traces.
    times : list of floats or arrays (...), s, default ()
        The boundaries between layers, from the top down: numbers or horizons. With none, Q is given in thin
        slices, and varies as far as the data show a change.
    tmin, tmax : float, s, default None
        Limits on the times that are measured, as to leave out a stretched sea floor. The end values hold beyond them.
    window : float, s, default None
        The length of the sliding window; None takes five dominant periods.
    fmin, fmax : float, Hz, default None
        Limits on the band, within which each window uses what stands above its noise.
    vsp : array (level), no unit, default None
        The interval Q of a VSP, to which the result is tied.
    vsp_times : array (level), s, default None
        The two-way times of its levels, on the stack's datum. A labelled result of `interval_q` carries them.
    vsp_error : array (level), no unit, default None
        The half-width of the 95% interval of its Q; None assumes 20%.

    Returns
    -------
    QProfile
        `q` is positive and at most 1000, as `inverse_q` needs it; `error` is the longer side of its 95% interval.
        `loss` is 1/Q as measured, which may be negative, and `loss_error` its 95% half-width. These four are curves
        against time, or are shaped like the traces if a boundary is a horizon. `boundaries` are the mean boundaries
        of the layers or slices in s, `band` is in Hz, and `bias` is the 1/Q by which the stack exceeded the VSP.
    """
    time = in_seconds(time)
    data = np.asarray(traces, np.float32)
    if data.shape[-1:] != (time.n,):
        raise QscatterError(f"the traces, shaped {data.shape}, must end in the axis ({time})")
    if vsp is None and (vsp_times is not None or vsp_error is not None):
        raise QscatterError("vsp_times and vsp_error describe a VSP's Q: give that as vsp")
    rows = data.reshape(-1, time.n)
    horizons = Horizons(times, data.shape[:-1])
    well = None if vsp is None else VspLoss.of(vsp, vsp_times, vsp_error)
    layers = measure_layers(
        rows.__getitem__,
        data.shape[:-1],
        time,
        horizons,
        tmin=tmin,
        tmax=tmax,
        window=window,
        fmin=fmin,
        fmax=fmax,
        vsp=well,
    )
    if not horizons.vary:
        return layers.sampled(time)
    return layers.sampled(time, horizons.at(np.arange(len(rows))).reshape(*data.shape[:-1], -1))
