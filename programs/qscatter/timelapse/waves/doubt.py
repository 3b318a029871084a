"""How far a wave fit can be trusted.

What the screens leave unexplained is mostly not noise but waves that they do not model, and these hardly average out.
So a bar compares, within a wavelength of each trace, the energy of the residual with that which a change of the unknown
would add:

    half-width = 1.96 sqrt(residual energy / (independent values * energy per unit change squared)).

The bar also holds what a refit with other angles and velocity moves, and the blur of each chamber's edge.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array
from qscatter.timelapse.waves.chambers import LARGEST_RATIO, Chambers, Objective, Scales
from qscatter.timelapse.waves.grid import Grid

_NORMAL_95 = 1.96
_NEIGHBOURHOOD = 1.0  # wavelengths
# The residual's independent values in a neighbourhood, and the blur of an edge in wavelengths. They are a calibration,
# on modelled pads of several seeds and sizes.
_INDEPENDENT_FOR_RATIO = 70
_INDEPENDENT_FOR_OTHER = 40
_INDEPENDENT_FOR_DELAY = 10
_MULTIPLES = 0.35  # 95% half-width of the log amplitude that they add, over the fall in log velocity
_EDGE_BLUR = 0.06
_DELAY_SHARE = 0.08  # of a delay, by which it trades against the width of a chamber that is barely resolved
_PROBE = 0.01  # periods; a change that is small enough to be linear, and large enough for single precision
_LEAST_FOCUSING = 0.1  # RMS of what lateral changes of delay do to the monitor, over its own, for a flag
_MOST_LEFT = 0.9  # of the monitor's energy, in a neighbourhood that counts as explained
_TINY = 1e-12


class Estimates(NamedTuple):
    """Maps. Times are two-way, in s, and errors are 95% half-widths."""

    tstar: Array
    tstar_error: Array
    delay: Array
    delay_error: Array
    misfit: Array  # RMS of the residual over that of the monitor, in percent
    flag: Array  # 1 where the chambers focus and the loss is within its bar of zero, or nothing is explained


@dataclass(frozen=True)
class Evidence:
    """A fit, and the bars that follow from its residual."""

    chambers: Chambers
    tstar_error: Array
    delay_error: Array
    misfit: Array
    focusing: Array
    explained: Array  # Where the fit is hardly better than none, its values and bars mean nothing.

    def estimates(self, alternative: Chambers) -> Estimates:
        """With the doubt that a fit under other assumptions adds."""
        tstar = self.chambers.tstar
        delay = self.chambers.total_delay
        tstar_error = np.hypot(self.tstar_error, alternative.tstar - tstar)
        delay_error = np.hypot(self.delay_error, alternative.total_delay - delay)
        return Estimates(
            tstar=np.where(self.explained, tstar, np.nan),
            tstar_error=np.where(self.explained, tstar_error, np.nan),
            delay=np.where(self.explained, delay, np.nan),
            delay_error=np.where(self.explained, delay_error, np.nan),
            misfit=self.misfit,
            flag=~self.explained | (self.focusing & (np.abs(tstar) < tstar_error)),
        )


def _slope(values: Array, grid: Grid) -> Array:
    """The size of the lateral gradient, per metre."""
    slopes = [np.gradient(values, grid.spacing[axis], axis=axis) for axis in (-2, -1) if values.shape[axis] > 1]
    return np.sqrt(np.sum(np.square(slopes), 0))


def assess(objective: Objective, chambers: Chambers, grid: Grid, scales: Scales) -> Evidence:
    residual = objective.residual(chambers)
    delay = chambers.total_delay

    def local_energy(samples: Array) -> Array:
        return grid.smooth((samples.astype(float) ** 2).sum(0), _NEIGHBOURHOOD * scales.wavelength) + _TINY

    def half_width(changed: Chambers, change: float, independent: int) -> Array:
        effect = (objective.residual(changed) - residual) / change
        return _NORMAL_95 * np.sqrt(local_energy(residual) / (independent * local_energy(effect)))

    probe = _PROBE * scales.period
    ratio_probe = probe / max(delay.max(), probe)
    lossier = replace(chambers, loss_per_delay=chambers.loss_per_delay + ratio_probe)
    ratio_error = np.minimum(half_width(lossier, ratio_probe, _INDEPENDENT_FOR_RATIO), LARGEST_RATIO)
    other_error = half_width(replace(chambers, other_loss=chambers.other_loss + probe), probe, _INDEPENDENT_FOR_OTHER)
    slower = replace(chambers, delay=chambers.delay + probe / len(chambers.delay))
    delay_error = half_width(slower, probe, _INDEPENDENT_FOR_DELAY)

    # An edge that is misplaced by a length errs by that length times its slope.
    blur = _EDGE_BLUR * scales.wavelength
    delay_error = np.hypot(np.hypot(delay_error, _DELAY_SHARE * delay), blur * _slope(delay, grid))
    # Steam makes the reservoir's top and base reflect, and their short multiples with the thin beds nearby change the
    # wave that passes. The screens know nothing of that, and take it for exp(-pi f t*).
    transmission_error = _MULTIPLES * objective.slowing(chambers) * scales.period / np.pi
    tstar_errors = [ratio_error * delay, other_error, transmission_error, blur * _slope(chambers.tstar, grid)]

    # Where the delay has the slope s, rays are bent by s v / 2, and have moved sideways by about that times the
    # reservoir's thickness when they reflect. The phase that this costs is what focusing adds to the monitor.
    velocity = scales.wavelength / scales.period
    bending = _slope(delay, grid) * velocity / 2
    focusing_phase = 2 * np.pi * scales.thickness / scales.period * bending**2
    focusing = grid.smooth(focusing_phase, scales.wavelength / 4) > _LEAST_FOCUSING

    trace_energy = (objective.recorded**2).sum(0) + _TINY
    return Evidence(
        chambers=chambers,
        tstar_error=np.sqrt(np.sum(np.square(tstar_errors), 0)),
        delay_error=delay_error,
        misfit=100 * np.sqrt((residual**2).sum(0) / trace_energy),
        focusing=focusing & (delay > delay_error),
        explained=local_energy(residual) < _MOST_LEFT * local_energy(objective.recorded),
    )
