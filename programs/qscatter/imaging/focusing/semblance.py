"""Semblance of gathers along trial moveouts, and the events that stand out in it."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np

from qscatter.imaging.focusing.curve import Picks, plausible_chain
from qscatter.imaging.focusing.gathers import Gathers
from qscatter.imaging.focusing.moveout import Moveout
from qscatter.imaging.focusing.survey import EARLIEST_EVENT
from qscatter.signal.axes import Array, Axis
from qscatter.signal.resampling import parabolic_peak

HYPERBOLIC_REACH = 1.5  # offset over depth: a stretch of 25%, within which layering bends a hyperbola by under 1%

RESIDUAL_FACTORS = np.exp(np.linspace(-0.18, 0.18, 49))  # on the velocity with which gathers were migrated

_WINDOW = 0.25  # periods: the standard deviation of the semblance's Gaussian window
_SHADOW = 2.5  # periods on each side of an event, within which weaker energy is held down
_SHADOW_SHARE = 0.15  # of that event's energy, which is added to the semblance's denominator
_QUIET_SHARE = 0.01  # of the greatest energy, likewise
_LEAST_SIGNIFICANCE = 4.5  # standard deviations of what noise alone would give, at many positions
_EXPONENTIAL_TAIL = 5.0  # more of them at one position, where the semblance of noise is not yet Gaussian
_HIGH_SEMBLANCE = 0.6
_LOCAL_SIGNIFICANCE = 3.0  # standard deviations
_MANY_POSITIONS = 16
_LEAST_SHARE = 0.15  # of the best event's semblance
_LEAST_SHARE_NEARBY = 0.5  # of the best semblance within a period
_PEAK_WIDTH = 0.75  # periods on each side, within which a peak is the highest
_PEAK_TRIALS = 3  # and trial velocities on each side


def scan(
    gathers: Gathers,
    time: Axis,
    trials: Array,
    *,
    reference: Moveout | None = None,
    replacement: float | None = None,
) -> Iterator[Array]:
    """For each position, the three sums of `coherence`, shaped (3, trial, time).

    `trials` are velocities or, with a `reference` whose velocity is shaped (position, time), factors on it. The mute
    then follows the reference, so that every trial is judged on the same traces.
    """
    vertical_times = time.values.astype(np.float32)
    trials = trials.astype(np.float32)[:, None]
    for position, covered in enumerate(gathers.covered):
        moveout = Moveout(trials)
        mute_velocity = trials
        if reference:
            mute_velocity = reference.velocity[position].astype(np.float32)
            moveout = replace(reference, velocity=trials * mute_velocity)
        longest = HYPERBOLIC_REACH * mute_velocity * vertical_times / 2
        stack = np.zeros((len(trials), time.n), np.complex64)
        energy = np.zeros(stack.shape, np.float32)
        fold = np.zeros(stack.shape, np.float32)
        for number in np.flatnonzero(covered):
            spread = gathers.spread.at((position, number))
            below_surface = vertical_times
            if gathers.heights is not None and gathers.heights[position, number]:
                below_surface = vertical_times + gathers.heights[position, number] / (replacement or trials)
            samples = (moveout.traveltime(below_surface, spread) - gathers.time.o) / gathers.time.d + 0.5
            used = (spread.squared <= longest**2) & (samples < gathers.time.n)
            values = gathers.signal[position, number].take(samples.astype(np.intp) * used, mode="clip")
            stack += values
            energy += np.abs(values) ** 2
            fold += used
        yield np.stack([np.abs(stack) ** 2 - energy, np.maximum(fold - 1, 0) * energy, energy**2])


def summed_scan(
    gathers: Gathers, time: Axis, trials: Array, *, reference: Moveout | None = None, replacement: float | None = None
) -> Array:
    """The sums of `scan` over all positions."""
    return reduce(np.add, scan(gathers, time, trials, reference=reference, replacement=replacement))


def coherence(sums: Array, time: Axis, period: float) -> tuple[Array, Array]:
    """The semblance and its significance, each (trial, time), from the sums of `scan` over some positions.

    Semblance is (|sum a|^2 - sum |a|^2) / ((N - 1) sum |a|^2) over the N traces of a gather: one for a flat event,
    and zero for noise whatever N is. Noise gives the numerator a standard deviation of sum |a|^2.
    """
    from scipy.ndimage import gaussian_filter1d, maximum_filter1d

    samples = period / time.d
    cross, possible, variance = gaussian_filter1d(sums, _WINDOW * samples, axis=-1)
    # A wavelet's tails are as coherent as its peak, but at other velocities. The shadow puts the maximum on the peak.
    nearby = maximum_filter1d(possible.max(0), 2 * round(_SHADOW * samples) + 1)
    tiny = np.finfo(np.float32).tiny
    # What is faint beside the strongest event, with a spreading gain and without, is taken for an artefact.
    gain = np.maximum(time.values, period) ** 2
    strongest = np.minimum(possible.max(), (possible * gain).max() / gain)
    floor = _SHADOW_SHARE * nearby + _QUIET_SHARE * strongest + tiny
    semblance = np.maximum(cross, 0) * (1 + _SHADOW_SHARE) / (possible + floor)
    return semblance, cross / np.sqrt(variance + tiny)


def find_events(sums: Array, time: Axis, velocities: Array, period: float, positions: float) -> Picks:
    """The chain of semblance peaks that an earth could give. `velocities` is (trial, time or 1), in even ratios.

    `positions` is how many were summed. The errors are left at zero.
    """
    from scipy.ndimage import maximum_filter, maximum_filter1d

    semblance, significance = coherence(sums, time, period)
    samples = period / time.d
    semblance[:, time.values < EARLIEST_EVENT * period] = 0
    peaks = semblance == maximum_filter(semblance, (2 * _PEAK_TRIALS + 1, 2 * round(_PEAK_WIDTH * samples) + 1))
    beyond_noise = significance > _LEAST_SIGNIFICANCE + _EXPONENTIAL_TAIL / np.sqrt(positions)
    # Noise is at every position, and so cannot be this coherent. A diffractor is at a few, with little significance.
    local_event = (semblance > _HIGH_SEMBLANCE) & (significance > _LOCAL_SIGNIFICANCE)
    peaks &= beyond_noise | (local_event & (positions >= _MANY_POSITIONS))
    peaks &= semblance > _LEAST_SHARE * semblance.max()
    peaks &= semblance > _LEAST_SHARE_NEARBY * maximum_filter1d(semblance.max(0), 2 * round(samples) + 1)
    peaks[[0, -1]] = False  # A maximum at the end of the scan is no peak.
    sample, trial = np.nonzero(peaks.T)

    shift = parabolic_peak(semblance.T[sample], trial) - trial
    ratio = velocities[1, 0] / velocities[0, 0]
    picks = Picks(
        time=time.values[sample],
        velocity=np.broadcast_to(velocities, semblance.shape)[trial, sample] * ratio**shift,
        error=np.zeros(len(sample)),
        strength=semblance[trial, sample],
    )
    return plausible_chain(picks, period)
