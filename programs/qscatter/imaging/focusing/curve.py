"""From picks to a smooth RMS velocity whose interval velocities an earth could have."""

from typing import Any, NamedTuple

import numpy as np

from qscatter.signal.axes import Array, Axis

_INTERVAL_RATIOS = (0.6, 2.5)  # the least and the greatest interval velocity, over the RMS velocity above it
_PICK_SLACK = 0.03  # share of the velocity by which a pick may miss those limits
_JUMP_COST = 1.5  # in strengths of the best pick, for a change of ln(velocity) by one
_LEAST_GAP = 0.75  # periods between two picks of a chain

_LAYERS = 80
_WANDER = 0.5  # standard deviation of the change of ln(interval velocity) from time zero to the last pick
_OUTLIER = 3.0  # standard deviations at which a pick's weight is halved
_FIRST_TOLERANCE = 0.1  # share of the velocity that is added to the errors at first, and halved at each step
_STEPS = 14
_LONGEST_STEP = 0.5  # in ln(interval velocity)


class Picks(NamedTuple):
    """In order of time."""

    time: Array  # s
    velocity: Array  # RMS, in m/s
    error: Array  # standard deviation, as a share of the velocity
    strength: Array  # semblance, or focus

    def at(self, index: Any) -> "Picks":
        return Picks(*(values[index] for values in self))


class Curve(NamedTuple):
    velocity: Array  # RMS, in m/s
    error: Array  # standard deviation, as a share of the velocity


def plausible_chain(picks: Picks, period: float) -> Picks:
    """The picks of greatest total strength between which Dix's interval velocity is plausible.

    Multiples and the flanks of diffractions lie off that chain. It is found by dynamic programming.
    """
    if not len(picks.time):
        return picks
    total = picks.strength / picks.strength.max()
    previous = np.full(len(total), -1)
    for last in range(1, len(total)):
        above = picks.time[:last] / picks.time[last]
        change = picks.velocity[last] / picks.velocity[:last]
        # Dix: v2^2 t2 = v1^2 t1 + interval^2 (t2 - t1)
        least, most = (np.sqrt(above + ratio**2 * (1 - above)) for ratio in _INTERVAL_RATIOS)
        allowed = (change > least - _PICK_SLACK) & (change < most + _PICK_SLACK)
        allowed &= picks.time[last] - picks.time[:last] >= _LEAST_GAP * period
        gain = np.where(allowed, total[:last] - _JUMP_COST * np.abs(np.log(change)), 0)
        if gain.max() > 0:
            previous[last] = gain.argmax()
            total[last] += gain.max()
    chain = [int(total.argmax())]
    while previous[chain[-1]] >= 0:
        chain.append(previous[chain[-1]])
    return picks.at(chain[::-1])


def _rms(log_intervals: Array, times: Array, thickness: float) -> tuple[Array, Array]:
    """ln(RMS velocity) at `times` under layers of one `thickness` in time, and its derivatives by their logarithms."""
    tops = np.arange(len(log_intervals)) * thickness
    times = np.maximum(times, thickness / 2)
    crossed = np.clip(times[:, None] - tops, 0, thickness)
    parts = crossed * np.exp(2 * log_intervals)
    whole = parts.sum(1)
    return np.log(whole / times) / 2, parts / whole[:, None]


def fit_curve(picks: Picks, time: Axis) -> Curve:
    """The RMS velocity through the picks whose interval velocity varies least. Outliers count for little.

    The logarithm of the interval velocity is taken to be a random walk in time. The error is that of the posterior,
    so it grows away from the picks.
    """
    thickness = max(time.last, picks.time.max()) / _LAYERS
    roughness = np.diff(np.eye(_LAYERS), axis=0)
    prior = roughness.T @ roughness / (_WANDER**2 * thickness / picks.time.max())
    observed = np.log(picks.velocity)
    log_intervals = np.full(_LAYERS, np.median(observed))
    for step in range(_STEPS):
        predicted, derivatives = _rms(log_intervals, picks.time, thickness)
        misfit = observed - predicted
        variance = picks.error**2 + (_FIRST_TOLERANCE / 2**step) ** 2
        weights = 1 / (variance + (misfit / _OUTLIER) ** 2)  # Cauchy's
        normal = derivatives.T @ (weights[:, None] * derivatives) + prior
        update = np.linalg.solve(normal, derivatives.T @ (weights * misfit) - prior @ log_intervals)
        log_intervals += update.clip(-_LONGEST_STEP, _LONGEST_STEP)
    predicted, derivatives = _rms(log_intervals, time.values, thickness)
    variance = np.sum(derivatives * np.linalg.solve(normal, derivatives.T).T, 1)
    # The picks share their stations and their wavelet, so that many are no surer than the best of them.
    return Curve(velocity=np.exp(predicted), error=np.sqrt(np.maximum(variance, picks.error.min() ** 2)))
