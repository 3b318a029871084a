"""The reflections by which a change disturbs the first arrivals in it and just above it.

A reflector that the wave reaches a time T after a level multiplies the level's spectrum by 1 + r exp(-2 pi i f 2T).
Close above the reflector that looks like a loss and a delay, each as large as those of a steam zone. Further up the
reflection is an event of its own, which a matching filter leaves in its residual. So r is found from the residuals of
all levels together, and is then taken out of every one. Its sign is free, which suits geophones and hydrophones alike.

There are two kinds. New reflectors, at the edges of the change, are few and strong, and are in the monitor alone. Old
beds are many and weak, and are in both surveys: they cancel except where the change has moved their reflections.
"""

from typing import NamedTuple

import numpy as np

from qscatter.attenuation.matching_filter import TINY, FilterFit, MatchingFilter, unexplained
from qscatter.signal.axes import Array
from qscatter.signal.constant_q import loss_exponent

_REFLECTORS_IN_A_PERIOD = 16  # of one-way time
_SPARSE_PASSES = 12

# The reflection coefficients to be expected, as standard deviations.
_BED_DEVIATION = 0.03  # of old beds, in each step between trial reflectors
_BOUNDARY_DEVIATION = 0.2  # of a new reflector at a boundary that the user gave
_FIRST_DEVIATION = 0.02  # of one anywhere else, before the data have spoken
_LEAST_DEVIATION = 0.002  # and afterwards


class DirectWave(NamedTuple):
    """One survey's first arrival at each level, downwards, in seconds. The times never fall."""

    times: Array
    tstar: Array


class NewReflectors(NamedTuple):
    """What reflects in the monitor alone."""

    times: Array  # s, at which the baseline's wave passes each
    coefficients: Array


class Reflections:
    """Trial reflectors at close steps along the well, and at `boundaries`, which are times of the baseline's wave.

    `reach` is the two-way time, in seconds, beyond which a reflection misses the window.
    """

    def __init__(
        self,
        matching: MatchingFilter,
        baseline: DirectWave,
        monitor: DirectWave,
        *,
        boundaries: Array,
        dominant: float,
        reach: float,
    ) -> None:
        self._matching = matching
        self._exponents = np.array([-2j * np.pi * matching.frequencies, loss_exponent(matching.frequencies, dominant)])
        steps = np.arange(baseline.times[0], baseline.times[-1] + reach / 2, 1 / (_REFLECTORS_IN_A_PERIOD * dominant))
        places: Array = np.concatenate([boundaries, steps])
        self._places = places
        self._is_boundary = np.arange(len(places)) < len(boundaries)

        # For each level: the unknowns that it sees, new reflectors and then old beds, and the spectrum of each.
        delays = np.interp(places, baseline.times, monitor.times - baseline.times)
        before = DirectWave(places, np.interp(places, baseline.times, baseline.tstar))
        after = DirectWave(places + delays, np.interp(places, baseline.times, monitor.tstar))
        self._responses = []
        for level, time in enumerate(baseline.times):
            seen = np.flatnonzero((places > time) & (2 * (places - time) < reach))
            old = self._echoes(before.times[seen] - time, before.tstar[seen] - baseline.tstar[level])
            new = self._echoes(after.times[seen] - monitor.times[level], after.tstar[seen] - monitor.tstar[level])
            self._responses.append((np.r_[seen, len(places) + seen], np.r_[new, new - old]))

    def _echoes(self, times: Array, tstar: Array) -> Array:
        """The spectra (reflector, frequency) that return from unit reflectors at these one-way times and losses."""
        return np.exp(2 * np.c_[times, tstar.clip(0)] @ self._exponents)

    def fit(self, plain: FilterFit, noise: Array) -> tuple[Array, NewReflectors]:
        """The factor (level, frequency) by which reflections multiply the monitor's spectrum over the baseline's.

        `plain` is the match that knows nothing of them, and `noise` the variance of a sample of each level's residual.
        """
        unknowns = 2 * len(self._is_boundary)
        normal = np.zeros((unknowns, unknowns))
        gradient = np.zeros(unknowns)
        for level, (seen, response) in enumerate(self._responses):
            # (unknown, sample), less what the level's own gain, loss and delay would absorb.
            events = self._matching.in_window(plain.signal[level] * response)
            events = unexplained(plain.jacobian[level], events).astype(float)
            normal[np.ix_(seen, seen)] += events @ events.T / (noise[level] + TINY)
            gradient[seen] += events @ plain.residual[level] / (noise[level] + TINY)
        coefficients = self._solution(normal, gradient)
        factor = np.array([1 + coefficients[seen] @ response for seen, response in self._responses])
        return factor, NewReflectors(self._places, coefficients[: len(self._places)])

    def _solution(self, normal: Array, gradient: Array) -> Array:
        """Reweighted least squares: a new reflector's prior widens with its size, so that a few sharp ones win."""
        from scipy.sparse import csc_array, diags_array
        from scipy.sparse.linalg import spsolve

        banded = csc_array(normal)
        least = np.where(self._is_boundary, _BOUNDARY_DEVIATION, _LEAST_DEVIATION)
        of_new = np.maximum(least, _FIRST_DEVIATION) ** 2
        of_old = np.full(len(least), _BED_DEVIATION**2)
        for _ in range(_SPARSE_PASSES):
            coefficients: Array = spsolve(banded + diags_array(1 / np.r_[of_new, of_old]), gradient)
            of_new = least**2 + coefficients[: len(least)] ** 2
        return coefficients
