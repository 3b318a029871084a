"""The boundaries of a change, found as the depths at which a repeated VSP's delay and t* bend.

Each curve is fitted with straight pieces that join at the same depths. The delay is measured far better than t*, and
so places the boundaries wherever the velocity has changed. A boundary is kept if it lowers chi-squared by more than a
penalty that grows with the logarithm of the number of levels, as in the Bayesian information criterion.

Jitter in the traces' time zero blurs the delay, but not the time from an arrival to its reflection. So where a change
has made a new reflector, that helps to place the boundary.
"""

from typing import NamedTuple

import numpy as np

from qscatter.attenuation.vsp.repeat_match import LevelChanges, level_scatter
from qscatter.signal.axes import Array
from qscatter.signal.smoothing import smooth, triangle

_PENALTY = 4.0  # times ln(levels): one each for a boundary's depth and two slopes, and one for the search
_TRIAL_DEPTHS = 400
_SWEEPS = 3  # in which each boundary is moved to its best depth
_THINNEST = 1 / 3  # wavelengths
_FEWEST_IN_LAYER = 2  # levels
_FEWEST_IN_END_LAYER = 3

# What reflections leave in the curves, in dominant periods. It is alike over a quarter of a wavelength.
_DELAY_RIPPLE = 0.002
_TSTAR_RIPPLE = 0.005
_RIPPLE_LENGTH = 0.25  # wavelengths
_SLOWED_RIPPLE = 0.5  # of the delay gained over that length: more ripple of t*, where the rock has slowed

_FALSE_REFLECTOR = 0.05  # the size that a fitted coefficient can reach where there is no boundary
_REFLECTOR_WIDTH = 1 / 16  # wavelengths, over which one reflector is shared among the fitted ones


class Reflectors(NamedTuple):
    depths: Array  # m
    coefficients: Array

    def evidence(self, depths: Array, wavelength: float) -> Array:
        """The fall in chi-squared if a boundary at each of these depths explains the reflection there."""
        distances = (depths[:, None] - self.depths) / (_REFLECTOR_WIDTH * wavelength)
        coefficient = np.exp(-(distances**2) / 2) @ self.coefficients
        return np.asarray((coefficient / _FALSE_REFLECTOR) ** 2)


class _BrokenLines:
    """Least-squares fits to curves, with bends at trial depths that are named by their indices."""

    def __init__(self, depths: Array, curves: list[Array], deviations: list[Array], thinnest: float) -> None:
        self.trials = np.linspace(depths[0], depths[-1], _TRIAL_DEPTHS)
        levels_above = np.searchsorted(depths, self.trials)
        thick = np.abs(self.trials - self.trials[:, None]) >= thinnest
        self._compatible = thick & (np.abs(levels_above - levels_above[:, None]) >= _FEWEST_IN_LAYER)
        self._inside = (self.trials - depths[0] >= thinnest) & (depths[-1] - self.trials >= thinnest)
        self._inside &= np.minimum(levels_above, len(depths) - levels_above) >= _FEWEST_IN_END_LAYER

        weights = 1 / np.array(deviations)[..., None]
        self._curves = np.array(curves)[..., None] * weights  # curve, level, 1
        self._line = np.c_[np.ones(len(depths)), depths - depths[0]] * weights
        self._bends = np.maximum(depths[:, None] - self.trials, 0) * weights  # curve, level, trial

    def _remainders(self, chosen: list[int]) -> tuple[Array, Array, Array]:
        """The trials that are still free, the part of their bends that is new, and its product with each curve."""
        free = np.flatnonzero(self._inside & self._compatible[chosen].all(0))
        basis, _ = np.linalg.qr(np.concatenate([self._line, self._bends[..., chosen]], axis=-1))
        bends = self._bends[..., free]
        bends = bends - basis @ (basis.swapaxes(1, 2) @ bends)
        bends /= np.linalg.norm(bends, axis=1, keepdims=True)
        return free, bends, (bends * self._curves).sum(1)

    def best_bend(self, chosen: list[int], penalty: float) -> list[int]:
        """The one further bend that lowers chi-squared most, or none if that is by less than the penalty."""
        free, _, products = self._remainders(chosen)
        gains = (products**2).sum(0)
        if gains.max(initial=0) < penalty:
            return []
        return [int(free[gains.argmax()])]

    def best_place(self, chosen: list[int], evidence: Array) -> int:
        """Where one further bend lowers chi-squared most, with the fall that other `evidence` gives each trial."""
        free, _, products = self._remainders(chosen)
        gains = (products**2).sum(0) + evidence[free]
        return int(free[gains.argmax()])

    def best_pair(self, chosen: list[int], penalty: float) -> list[int]:
        """The same for two bends at once, since either edge of a thin zone explains little without the other."""
        free, bends, products = self._remainders(chosen)
        first, second = np.nonzero(np.triu(self._compatible[np.ix_(free, free)]))
        overlap = (bends.swapaxes(1, 2) @ bends)[:, first, second]
        beyond_first = (products[:, second] - overlap * products[:, first]) ** 2 / (1 - overlap**2)
        gains = (products[:, first] ** 2 + beyond_first).sum(0)
        if gains.max(initial=0) < penalty:
            return self.best_bend(chosen, penalty)
        return [int(free[first[gains.argmax()]]), int(free[second[gains.argmax()]])]


def find_boundaries(
    depths: Array, changes: LevelChanges, reflectors: Reflectors, period: float, wavelength: float
) -> list[float]:
    """The depths of the top level, of the boundaries, and of the bottom level. The period is in seconds."""
    from scipy.ndimage import median_filter

    levels_alike = max(_RIPPLE_LENGTH * wavelength / np.median(np.diff(depths)), 1)
    smooth_delay = smooth(changes.delay, [triangle(round(levels_alike) + 1)])
    delay_gained = np.gradient(smooth_delay, depths) * _RIPPLE_LENGTH * wavelength
    tstar_ripple = np.hypot(_TSTAR_RIPPLE * period, _SLOWED_RIPPLE * delay_gained)
    curves = []
    deviations = []
    for values, variances, ripple in (
        (changes.delay, changes.delay_variance, _DELAY_RIPPLE * period),
        (changes.tstar, changes.tstar_variance, tstar_ripple),
    ):
        # A median of three takes out a stray level, and leaves a ramp as it is.
        curves.append(median_filter(values, 3, mode="nearest"))
        noise = np.maximum(variances, level_scatter(values) ** 2)
        deviations.append(np.sqrt(noise + levels_alike * ripple**2))
    lines = _BrokenLines(depths, curves, deviations, _THINNEST * wavelength)
    penalty = _PENALTY * np.log(len(depths))

    chosen: list[int] = []
    while True:
        grown = chosen + lines.best_pair(chosen, penalty)
        for _ in range(_SWEEPS):
            for bend in grown.copy():
                grown.remove(bend)
                grown += lines.best_bend(grown, penalty)
        if len(grown) <= len(chosen):
            break
        chosen = grown

    evidence = reflectors.evidence(lines.trials, wavelength)
    for _ in range(_SWEEPS):
        for bend in grown.copy():
            grown.remove(bend)
            grown.append(lines.best_place(grown, evidence))
    return [depths[0], *np.sort(lines.trials[grown]), depths[-1]]
