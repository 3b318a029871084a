"""From the t* and delay that accumulate down a repeated VSP to the change of the rock at each depth.

Across an interval that the baseline's wave crosses in the time dt, the monitor is delayed by s dt and gains the loss
dt* = ((1 + s) / Q_monitor - 1 / Q_baseline) dt. Hence v_monitor / v_baseline = 1 / (1 + s), and

    1 / Q_monitor - 1 / Q_baseline = (dt* / dt - s / Q_baseline) / (1 + s).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qscatter.attenuation.matching_filter import TINY
from qscatter.attenuation.vsp.profiles import Profile, ShotCurve, jointly_layered_profile, smoothed_profile
from qscatter.attenuation.vsp.repeat_match import LevelChanges
from qscatter.signal.axes import Array
from qscatter.signal.smoothing import smooth, triangle

_SHORTEST_MEAN = 3  # levels
_BED_REFLECTION = 0.2  # a 95% bound on what the thin beds around a change reflect of a wave, all together
_LEFT_IN_FLUX = 0.25  # of the effect of their multiples on the first arrival
_FREE_BOUNDARIES = 2.5  # the error that fitting a layer's boundaries adds to its slope, over that with them given
_ENHANCEMENT_DOUBT = 0.5  # of the correction for the upgoing waves' absorption, at 95%


class Differencing(NamedTuple):
    """Takes what accumulates down the well to its rate for each second of the baseline's time."""

    depths: Array  # m, downwards
    times: Array  # s
    layers: Sequence[float]  # depths of boundaries
    length: float  # m, over which to smooth where there are no layers
    finds_layers: bool = False  # whether the layers come from the data

    def rate(self, values: Array, variances: Array) -> Profile:
        if len(self.layers):
            curve = ShotCurve(self.depths, self.times, values, variances, mixed=1.0)
            return jointly_layered_profile([curve], np.asarray(self.layers, float))
        # Two running means, each of half the length, make a triangle of the whole.
        levels = self._running_levels()
        return smoothed_profile(self.times, values, variances, levels, levels)

    def mean(self, values: Array) -> Array:
        """The mean of the levels' values over the interval that each level's rate stands for."""
        if not len(self.layers):
            return smooth(values, [triangle(self._running_levels())])
        layer = self._layer_of_each_level()
        return np.bincount(layer, values)[layer] / np.bincount(layer)[layer]

    def spans(self) -> Array:
        """The time, in seconds, across the interval that each level's rate stands for."""
        slowness = np.ptp(self.times) / np.ptp(self.depths)
        if not len(self.layers):
            return np.full(len(self.depths), slowness * max(self.length / 2, np.median(np.diff(self.depths))))
        layer = self._layer_of_each_level()
        return slowness * np.bincount(layer, np.gradient(self.depths))[layer]

    def _running_levels(self) -> int:
        return max(int(self.length / 2 / np.median(np.diff(self.depths))) | 1, _SHORTEST_MEAN)

    def _layer_of_each_level(self) -> Array:
        above_bottom = [depth for depth in self.layers if depth < self.depths[-1]]
        return np.searchsorted(np.sort(above_bottom), self.depths, "right")


class Estimate(NamedTuple):
    value: Array
    error: Array  # half-width of its 95% interval


def rock_changes(
    changes: LevelChanges,
    differencing: Differencing,
    baseline_loss: Estimate,
    band: tuple[float, float],
    enhancement: Array | None,
) -> tuple[Estimate, Estimate]:
    """The change of 1/Q, and that of velocity as a share of the baseline's. `band` is that of the match, in Hz.

    `enhancement` goes with a t* from the flux, and is None for one from the first arrivals.
    """
    slowing = differencing.rate(changes.delay, changes.delay_variance)
    absorbing = differencing.rate(changes.tstar, changes.tstar_variance)
    stretch = 1 + slowing.loss
    steepening = np.ones(len(stretch))
    bed_reflection = _BED_REFLECTION
    if enhancement is not None:
        steepening = differencing.mean(enhancement)
        bed_reflection *= _LEFT_IN_FLUX
    loss = (absorbing.loss / steepening - slowing.loss * baseline_loss.value) / stretch

    # A slowing s makes reflectors of r = s / 2. Their multiples with the beds tilt the log spectrum by some 2 r r_beds
    # over half the band, alike at all levels below, so that the scatter of the levels does not show it.
    half_band = (band[1] - band[0]) / 2
    multiples = slowing.loss * bed_reflection / (np.pi * half_band) / differencing.spans()
    errors = [
        absorbing.error / steepening,
        absorbing.loss * (1 - 1 / steepening) * _ENHANCEMENT_DOUBT,
        (loss + baseline_loss.value) * slowing.error,
        slowing.loss * baseline_loss.error,
        multiples,
    ]
    slowing_error = slowing.error
    if differencing.finds_layers:
        slowing_error = np.hypot(1, _FREE_BOUNDARIES) * slowing.error
        # The layer's thickness is known only as well as the clearer of its two slopes.
        by_delay = np.abs(absorbing.loss) * slowing.error / (np.abs(slowing.loss) + TINY)
        errors.append(_FREE_BOUNDARIES * np.minimum(by_delay, absorbing.error))
    loss_error = np.linalg.norm(errors, axis=0) / np.abs(stretch)
    return Estimate(loss, loss_error), Estimate(1 / stretch - 1, slowing_error / stretch**2)
