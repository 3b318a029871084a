"""From the t* and delay that accumulate down a repeated VSP to the change of the rock at each depth.

Across an interval that the baseline's wave crosses in the time dt, the monitor is delayed by s dt and gains the loss
dt* = ((1 + s) / Q_monitor - 1 / Q_baseline) dt. Hence v_monitor / v_baseline = 1 / (1 + s), and

    1 / Q_monitor - 1 / Q_baseline = (dt* / dt - s / Q_baseline) / (1 + s).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qscatter.attenuation.vsp.profiles import Profile, ShotCurve, jointly_layered_profile, smoothed_profile
from qscatter.attenuation.vsp.repeat_match import LevelChanges
from qscatter.signal.axes import Array

_SHORTEST_MEAN = 3  # levels
_BED_REFLECTION = 0.2  # a 95% bound on what the thin beds around a change reflect of a wave, all together


class Differencing(NamedTuple):
    """Takes what accumulates down the well to its rate for each second of the baseline's time."""

    depths: Array  # m, downwards
    times: Array  # s
    layers: Sequence[float]  # depths of boundaries
    length: float  # m, over which to smooth where there are no layers

    def rate(self, values: Array, variances: Array) -> Profile:
        if len(self.layers):
            curve = ShotCurve(self.depths, self.times, values, variances, mixed=1.0)
            return jointly_layered_profile([curve], np.asarray(self.layers, float))
        # Two running means, each of half the length, make a triangle of the whole.
        levels = max(int(self.length / 2 / np.median(np.diff(self.depths))) | 1, _SHORTEST_MEAN)
        return smoothed_profile(self.times, values, variances, levels, levels)

    def spans(self) -> Array:
        """The time, in seconds, across the interval that each level's rate stands for."""
        slowness = np.ptp(self.times) / np.ptp(self.depths)
        if not len(self.layers):
            return np.full(len(self.depths), slowness * max(self.length / 2, np.median(np.diff(self.depths))))
        layer = np.searchsorted(np.sort(self.layers), self.depths, "right")
        return slowness * np.bincount(layer, np.gradient(self.depths))[layer]


class Estimate(NamedTuple):
    value: Array
    error: Array  # half-width of its 95% interval


def rock_changes(
    changes: LevelChanges, differencing: Differencing, baseline_loss: Estimate, band: tuple[float, float]
) -> tuple[Estimate, Estimate]:
    """The change of 1/Q, and that of velocity as a share of the baseline's. `band` is that of the match, in Hz."""
    slowing = differencing.rate(changes.delay, changes.delay_variance)
    absorbing = differencing.rate(changes.tstar, changes.tstar_variance)
    stretch = 1 + slowing.loss
    loss = (absorbing.loss - slowing.loss * baseline_loss.value) / stretch

    # A slowing s makes reflectors of r = s / 2. Their multiples with the beds tilt the log spectrum by some 2 r r_beds
    # over half the band, alike at all levels below, so that the scatter of the levels does not show it.
    half_band = (band[1] - band[0]) / 2
    multiples = slowing.loss * _BED_REFLECTION / (np.pi * half_band) / differencing.spans()
    errors = [
        absorbing.error,
        (loss + baseline_loss.value) * slowing.error,
        slowing.loss * baseline_loss.error,
        multiples,
    ]
    loss_error = np.linalg.norm(errors, axis=0) / np.abs(stretch)
    return Estimate(loss, loss_error), Estimate(1 / stretch - 1, slowing.error / stretch**2)
