"""The drift between a VSP's times and a sonic log's, as measured and as velocity dispersion predicts it."""

from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array

_LEAST_COVER = 0.8  # share of the interval between two levels that the log must cover


class Drift(NamedTuple):
    """VSP time less sonic time at each level, in seconds."""

    observed: Array
    predicted: Array


def drift(levels: Array, times: Array, q: Array, depths: Array, velocity: Array, sonic: float, seismic: float) -> Drift:
    """The VSP's vertical time less the sonic log's, and what Q predicts: about dt ln(sonic / seismic) / (pi Q).

    Levels run downwards and `sonic` and `seismic` are frequencies. Both drifts count from the first level that the
    log covers, and leave out intervals in which it has gaps.
    """
    if not np.isfinite(velocity).any():
        return Drift(observed=np.full(len(levels), np.nan), predicted=np.full(len(levels), np.nan))

    def between_levels(per_sample: Array) -> Array:
        return np.diff(np.interp(levels, depths, np.r_[0, np.nancumsum(per_sample)]))

    # The log's time across each interval is the integral of its slowness, scaled up for short gaps.
    thickness = np.diff(depths)
    transit = thickness * (1 / velocity[1:] + 1 / velocity[:-1]) / 2
    cover = between_levels(np.where(np.isfinite(transit), thickness, np.nan)) / np.diff(levels)
    sonic_steps = between_levels(transit) / cover.clip(_LEAST_COVER)
    seismic_steps = np.diff(times)

    # Kjartansson (1979): velocity goes as f^gamma, with gamma = arctan(1/Q) / pi.
    loss = (1 / q[1:] + 1 / q[:-1]) / 2
    gamma = np.arctan(loss) / np.pi
    dispersion = 1 - (seismic / sonic) ** gamma

    usable = (cover > _LEAST_COVER) & np.isfinite(loss)
    beside_usable = np.r_[usable, False] | np.r_[False, usable]

    def accumulated(steps: Array) -> Array:
        return np.where(beside_usable, np.r_[0, np.cumsum(np.where(usable, steps, 0))], np.nan)

    return Drift(observed=accumulated(seismic_steps - sonic_steps), predicted=accumulated(seismic_steps * dispersion))
