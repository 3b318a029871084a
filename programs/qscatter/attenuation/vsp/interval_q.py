"""Cumulative attenuation, average Q and interval Q of a VSP."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.vsp.levels import picked_levels
from qscatter.attenuation.vsp.picking import pick_first_arrivals
from qscatter.attenuation.vsp.profiles import Profile, layered_profile, smoothed_profile
from qscatter.attenuation.vsp.separation import downgoing_wave
from qscatter.attenuation.vsp.spectra import METHODS, LevelSpectra, pick_samples
from qscatter.attenuation.vsp.thin_layers import Logs, layering_tstar
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.spectra import envelope
from qscatter.signal.windows import cut, tapered_window

RELIABLE, FALLING, UNRESOLVED = 0, 1, 2


class IntervalQ(NamedTuple):
    """One value for each level, with NaN at those that are bad."""

    q: Array  # negative where the cumulative attenuation falls
    error: Array  # half-width of Q's 95% interval, to first order
    loss: Array  # 1/Q
    loss_error: Array
    flag: Array  # 0: reliable; 1: cumulative attenuation falls; 2: the interval of 1/Q includes zero
    cumulative: Array  # pi t*, in seconds, from the reference
    average: Array  # Q between the reference and the level
    spectra: Array  # level, frequency
    frequency: Axis
    dominant: float  # Hz


def _source_spectrum(spectra: LevelSpectra, wavelet: ArrayLike) -> Array:
    pulse = np.ravel(wavelet).astype(np.float32)[None]
    if not (np.isfinite(pulse).all() and pulse.any()):
        raise QscatterError("the source wavelet is all zero, or holds NaN")
    return spectra.spectra(pulse / np.abs(pulse).max(), envelope(pulse).argmax(1))[0]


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
) -> IntervalQ:
    """Q against depth from the downgoing wave, `traces` (level, time), at `depths` in metres.

    Attenuation counts from the source `wavelet` if it is given, else from the level nearest to the depth `reference`
    (by default the top one). `layers` lists the depths of boundaries. `logs` holds depth, velocity and density for the
    thin-layering correction, and `separation` the method and length of any `downgoing_wave` that the traces have had.
    """
    if method not in METHODS:
        raise QscatterError(f"method must be one of {', '.join(METHODS)}")
    time, records = in_seconds(time), np.asarray(traces, np.float32)
    picks = pick_first_arrivals(records, time, depths) if picks is None else picks
    good = picked_levels(records, depths, picks)
    places, times = np.asarray(depths, float)[good], np.asarray(picks, float)[good]
    if (
        reference is not None
        and not places[0] - np.diff(places).max() <= reference <= places[-1] + np.diff(places).max()
    ):
        raise QscatterError(f"reference={reference:g} m is outside the levels, from {places[0]:g} to {places[-1]:g} m")
    spectra = LevelSpectra(records[good], time, times, method, window, fmin, fmax)
    origin = 0 if reference is None else int(np.abs(places - reference).argmin())
    tstar = spectra.tstar(spectra.amplitudes, origin if wavelet is None else _source_spectrum(spectra, wavelet))
    cosines = places.clip(1e-3) / np.hypot(places.clip(1e-3), offset)
    mixed = separation[1] * {"fk": 0.5, "median": 0.55}.get(separation[0], 0) if separation else 1.0

    def profile(values: Array, slant: Array) -> Profile:
        if len(layers):
            return layered_profile(
                places, times * slant, values * slant, spectra.variances, np.asarray(layers, float), mixed
            )
        return smoothed_profile(times * slant, values * slant, spectra.variances, *smooth, mixed)

    if logs is not None:

        def separate(synthetic: Array, axis: Axis, arrivals: Array) -> Array:
            return downgoing_wave(synthetic, axis, places, arrivals, *separation) if separation else synthetic

        top = cut(records[good[:1]], pick_samples(times[:1], time), spectra.samples)[0] * tapered_window(
            spectra.samples, 0.3
        )
        trend = smoothed_profile(times, tstar, spectra.variances, 21, 21).tstar
        well = Logs(*(np.asarray(values, float) for values in logs))
        tstar = tstar - layering_tstar(
            spectra, top / np.abs(top).max(), places, tstar, trend - trend[0], well, separate
        )
    # A slanted ray spends longer in the rock above. With no source to tell its Q, take that of the top levels.
    top_loss = max(np.polyfit(times[: len(times) // 4 + 3], tstar[: len(times) // 4 + 3], 1)[0], 0)
    above = 0.0 if wavelet is not None else top_loss * times[0] - tstar[0]
    result = profile(tstar + above, cosines)
    start = (0.0, 0.0) if wavelet is not None else (result.tstar[origin], result.time[origin])
    with np.errstate(divide="ignore", invalid="ignore"):
        loss = np.where(result.loss == 0, np.nan, result.loss)
        flag = np.where(loss < 0, FALLING, np.where(loss > result.error, RELIABLE, UNRESOLVED)) + 0 * loss
        average = (result.time - start[1]) / (result.tstar - start[0])
        columns = [1 / loss, result.error / loss**2, loss, result.error, flag, np.pi * tstar, average]

    def spread(values: Array) -> Array:
        whole = np.full((len(records), *values.shape[1:]), np.nan)
        whole[good] = values
        return whole

    q, error, loss, loss_error, flag, cumulative, average = map(spread, columns)
    return IntervalQ(
        q,
        error,
        loss,
        loss_error,
        flag,
        cumulative,
        average,
        spread(spectra.amplitudes),
        spectra.frequency,
        spectra.dominant,
    )
