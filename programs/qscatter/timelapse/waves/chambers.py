"""The unknowns of the fit, and what is believed of them beforehand.

Heat slows rock and makes it lossy in the same places, and the delay is far better resolved than the loss. So

    t* = loss_per_delay * delay + other_loss,

where loss_per_delay changes freely from one chamber to the next but reluctantly within one, and other_loss holds what
does not follow the delay. Both may be negative, and neither is drawn towards any particular loss.

Every penalty is weighted by the variance that the fit has left unexplained, so that clean data are followed closely and
poor data are smoothed.
"""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array
from qscatter.timelapse.waves.grid import Grid
from qscatter.timelapse.waves.misfit import Misfit
from qscatter.timelapse.waves.screens import PROCESSING_TERMS, SCREENS, Screens

# Penalties for each trace, over the unexplained share of the energy. Times count in periods and lengths in wavelengths.
_DELAY_VARIATION = 0.5
_DELAY_LAYERING = 30.0  # on the squared differences between neighbouring screens
_RATIO_VARIATION = 10.0
_RATIO_EXCESS = 10.0
_OTHER_VARIATION = 9.0
_OTHER_SIZE = 2.5
_PROCESSING_SIZE = 0.03  # for each trace over a chamber
_BETWEEN_CHAMBERS = 0.03  # the weight of the ratio's variation where there is no delay, against 1 at the largest
# Below these, an absolute value is rounded off to a square.
_DELAY_ROUNDING = 0.05
_RATIO_ROUNDING = 0.18
_OTHER_ROUNDING = 0.025
_OTHER_SIZE_ROUNDING = 0.0026
LARGEST_RATIO = 1.0  # of t* to delay; it would take a Q of about 4 in rock that is a quarter slower
_LEAST_DELAY = 0.016  # periods in a screen; with less, the other loss is shared evenly among the screens
# A layer whose log velocity falls by s reflects s / 2 at its top and base, and so passes 1 - s^2 / 2, down and up.
# The change of density adds to that, and the reservoir's own contrasts usually take from it.
_TRANSMISSION_LOSS = 0.35


@dataclass(frozen=True)
class Chambers:
    """The unknowns, or the gradient with respect to them. Times are two-way, in s."""

    delay: Array  # screen, line, trace
    loss_per_delay: Array  # line, trace
    other_loss: Array  # line, trace
    processing: Array

    @classmethod
    def lossless(cls, delay: Array) -> "Chambers":
        shared = np.repeat(delay[None] / SCREENS, SCREENS, 0)
        return cls(shared, np.zeros(delay.shape), np.zeros(delay.shape), np.zeros(PROCESSING_TERMS))

    @property
    def total_delay(self) -> Array:
        return self.delay.sum(0)

    @property
    def tstar(self) -> Array:
        return self.loss_per_delay * self.total_delay + self.other_loss

    def flat(self) -> Array:
        return np.concatenate([getattr(self, field.name).ravel() for field in fields(self)])

    def like(self, flat: Array) -> "Chambers":
        """The inverse of `flat`, for unknowns of these shapes."""
        parts = [getattr(self, field.name) for field in fields(self)]
        pieces = np.split(flat, np.cumsum([part.size for part in parts])[:-1])
        return Chambers(*(piece.reshape(part.shape) for piece, part in zip(pieces, parts, strict=True)))


class Scales(NamedTuple):
    period: float  # s
    wavelength: float  # m
    thickness: float  # s, two-way, of the reservoir


class Objective:
    """Misfit plus penalties near `start`, whose delays fix how loss is shared and where the chambers lie."""

    def __init__(self, misfit: Misfit, grid: Grid, scales: Scales, start: Chambers, unexplained: float) -> None:
        self._misfit = misfit
        self.grid = grid
        self.scales = scales
        self._unexplained = unexplained
        # The top and base of a reservoir thinner than a period reflect as one, and take no more than a thicker one's.
        self._thickness = max(scales.thickness, scales.period)
        padded_delay = start.delay + _LEAST_DELAY * scales.period
        self._loss_shares = padded_delay / padded_delay.sum(0)
        chamber = start.total_delay / max(start.total_delay.max(), scales.period / 10)
        self._ratio_weight = _BETWEEN_CHAMBERS + chamber
        self.chamber_traces = 1 + float(grid.crop(chamber).sum())

    def slowing(self, chambers: Chambers) -> Array:
        """The fall in the reservoir's log velocity."""
        return np.log1p(chambers.total_delay / self._thickness)

    def screens(self, chambers: Chambers) -> Screens:
        return Screens(
            delay=chambers.delay,
            tstar=chambers.loss_per_delay * chambers.delay + chambers.other_loss * self._loss_shares,
            log_gain=-_TRANSMISSION_LOSS * self.slowing(chambers) ** 2,
        )

    @property
    def recorded(self) -> Array:
        return self._misfit.recorded

    def residual(self, chambers: Chambers) -> Array:
        """Predicted less recorded samples, weighted, as (sample, line, trace)."""
        return self._misfit.predicted(self.screens(chambers), chambers.processing) - self.recorded

    def __call__(self, chambers: Chambers) -> tuple[float, Chambers]:
        value, by_screens, by_processing = self._misfit(self.screens(chambers), chambers.processing)
        heated_thickness = self._thickness + chambers.total_delay
        gain_per_delay = -2 * _TRANSMISSION_LOSS * self.slowing(chambers) / heated_thickness
        gradient = Chambers(
            delay=by_screens.delay + by_screens.tstar * chambers.loss_per_delay + by_screens.log_gain * gain_per_delay,
            loss_per_delay=(by_screens.tstar * chambers.delay).sum(0),
            other_loss=(by_screens.tstar * self._loss_shares).sum(0),
            processing=by_processing,
        )
        penalty, penalty_gradient = self._penalty(chambers)
        total_gradient = gradient.flat() + self._unexplained * penalty_gradient.flat()
        return value + self._unexplained * penalty, chambers.like(total_gradient)

    def _variation(self, values: Array, rounding: float, weight: Array | float) -> tuple[float, Array]:
        """Total variation per wavelength."""
        wavelength = self.scales.wavelength
        return self.grid.total_variation(values, rounding / wavelength, weight * wavelength)

    def _penalty(self, chambers: Chambers) -> tuple[float, Chambers]:
        period = self.scales.period
        delay = chambers.delay / period
        delay_variation, by_delay = self._variation(delay, _DELAY_ROUNDING, _DELAY_VARIATION)
        steps = np.diff(delay, axis=0)
        layering = _DELAY_LAYERING * np.sum(steps**2) / 2
        by_delay[1:] += _DELAY_LAYERING * steps
        by_delay[:-1] -= _DELAY_LAYERING * steps

        ratio_weight = _RATIO_VARIATION * self._ratio_weight
        ratio_variation, by_ratio = self._variation(chambers.loss_per_delay, _RATIO_ROUNDING, ratio_weight)
        # Only an absurd ratio is penalised for its size.
        excess = chambers.loss_per_delay - chambers.loss_per_delay.clip(-LARGEST_RATIO, LARGEST_RATIO)
        ratio_variation += _RATIO_EXCESS * np.sum(excess**2) / 2
        by_ratio += _RATIO_EXCESS * excess

        other = chambers.other_loss / period
        other_variation, by_other = self._variation(other, _OTHER_ROUNDING, _OTHER_VARIATION)
        size = np.hypot(other, _OTHER_SIZE_ROUNDING)
        other_size = _OTHER_SIZE * np.sum(size - _OTHER_SIZE_ROUNDING)
        by_other += _OTHER_SIZE * other / size

        processing_weight = _PROCESSING_SIZE * self.chamber_traces
        processing = processing_weight * np.sum(chambers.processing**2) / 2
        total = delay_variation + layering + ratio_variation + other_variation + other_size + processing
        gradient = Chambers(by_delay / period, by_ratio, by_other / period, processing_weight * chambers.processing)
        return float(total), gradient
