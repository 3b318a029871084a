"""Anellipticity from long offsets, and the azimuthal ellipse from offset-vector tiles, as functions of time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qscatter.imaging.focusing.gathers import Gathers
from qscatter.imaging.focusing.moveout import Moveout
from qscatter.imaging.focusing.residuals import Event, EventFit
from qscatter.signal.axes import Array

# Offsets over depth.
ELLIPSE_REACH = 2.0
_ETA_REACH = 4.0
_LEAST_ETA_REACH = 1.8  # With less, eta trades against velocity (Alkhalifah 1997).

# Changes that are tried before the first fit, which could otherwise skip a cycle.
_ETA_SEARCH = {"velocity": np.linspace(-0.12, 0.03, 16), "eta": np.linspace(-0.05, 0.35, 17)}
_ELLIPSE_SEARCH = {"cosine": np.linspace(-0.12, 0.12, 9), "sine": np.linspace(-0.12, 0.12, 9)}

_AZIMUTHAL_BIAS = 0.0025  # periods: less than across offsets, since phase and tuning hardly depend on azimuth
_ETA_RESOLUTION = 0.025  # the largest standard deviation at which eta counts as measured
_ELLIPSE_RESOLUTION = 0.011  # likewise for the terms of an ellipse, which are 0.04 if the velocities differ by 4%
_SIGNIFICANT = 3.5  # standard deviations
_ETA_SMOOTHING = 0.1  # standard deviation of a Gaussian in ln(time)
_ELLIPSE_SMOOTHING = 0.25


class Terms(NamedTuple):
    """Parameters of the moveout, as the events give them."""

    times: Array  # (event,), in s
    values: Array  # (parameter, event)
    errors: Array  # (event,), standard deviations
    resolved: Array  # (event,)

    def at(self, times: Array) -> Array:
        """Shaped (parameter, time): linear between the resolved events, held beyond them, and zero without any."""
        if not self.resolved.any():
            return np.zeros((len(self.values), len(times)))
        return np.array([np.interp(times, self.times[self.resolved], row[self.resolved]) for row in self.values])


def _smoothed(times: Array, fits: Sequence[EventFit], names: Sequence[str], width: float) -> tuple[Array, Array]:
    """Weighted means over neighbouring events, and their errors, which do not shrink: events share their stations."""
    values = np.array([[getattr(fit.moveout, name) for fit in fits] for name in names], float)
    errors = np.array([max(fit.errors[name] for name in names) for fit in fits])
    weights = np.exp(-0.5 * (np.log(times[:, None] / times) / width) ** 2) / errors**2
    weights /= weights.sum(1, keepdims=True)
    return values @ weights.T, weights @ errors


def fit_eta(
    gathers: Gathers, times: Array, starts: Sequence[Moveout], period: float, groups: Array, *, search: bool
) -> Terms:
    """Fit eta together with the velocity, for the events at `times`."""
    fits = []
    reaches = []
    for time, start in zip(times, starts, strict=True):
        event = Event(gathers, time, start, period, _ETA_REACH)
        if search and event.reach >= _LEAST_ETA_REACH:
            start = event.search(_ETA_SEARCH)
        fits.append(event.fit(("velocity", "eta"), groups, start))
        reaches.append(event.reach)
    values, errors = _smoothed(times, fits, ("eta",), _ETA_SMOOTHING)
    # Moveout depends on the horizontal velocity, v sqrt(1 + 2 eta), so a larger eta is known less closely.
    resolved = (errors < _ETA_RESOLUTION * (1 + 2 * values[0])) & (np.array(reaches) >= _LEAST_ETA_REACH)
    return Terms(times, values, errors, resolved)


def fit_ellipse(
    tiles: Gathers, times: Array, starts: Sequence[Moveout], period: float, groups: Array, *, search: bool
) -> Terms:
    """Fit the ellipse's cosine and sine together with the velocity. One that is not significant is a circle."""
    fits = []
    for time, start in zip(times, starts, strict=True):
        event = Event(tiles, time, start, period, ELLIPSE_REACH)
        if search:
            start = event.search(_ELLIPSE_SEARCH)
        fits.append(event.fit(("velocity", "cosine", "sine"), groups, start, _AZIMUTHAL_BIAS))
    values, errors = _smoothed(times, fits, ("cosine", "sine"), _ELLIPSE_SMOOTHING)
    significant = np.hypot(*values) > _SIGNIFICANT * errors
    return Terms(times, values * significant, errors, significant | (errors < _ELLIPSE_RESOLUTION))
