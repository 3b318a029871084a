"""A velocity that varies along the line or over the area, from the picks around each analysis position."""

from dataclasses import replace

import numpy as np

from qscatter.imaging.focusing.curve import Curve, Picks
from qscatter.imaging.focusing.gathers import Gathers
from qscatter.imaging.focusing.layout import Positions, canvas_places
from qscatter.imaging.focusing.moveout import Moveout
from qscatter.imaging.focusing.semblance import RESIDUAL_FACTORS, find_events, scan
from qscatter.imaging.focusing.survey import Survey
from qscatter.machine import slices
from qscatter.signal.axes import Array, Axis

_LEAST_LOCAL_ERROR = 0.005  # share of the velocity
_LATERAL_CHANGE = 0.05  # share of the velocity: the expected departure from the survey's function
_MEMORY = 8.0  # lengths of the record, over which a departure stays correlated
_BLOCK = 4096  # canvas traces that are interpolated at once
_LEAST_EXPONENT = -300  # keeps the weights of far positions above zero


def _gaussian_weights(places: Array, centres: Array, width: float) -> Array:
    """Shaped (place, centre), and one at the nearest centre."""
    squared = np.sum((places[:, None] - centres) ** 2, -1)
    return np.exp(np.maximum((squared.min(1, keepdims=True) - squared) / (2 * width**2), _LEAST_EXPONENT))


def _departure(picks: Picks, whole: Curve, time: Axis) -> Curve:
    """The survey's function, times a factor kriged from local picks. Where they lack an event, its shape holds."""

    def covariance(times: Array) -> Array:
        return _LATERAL_CHANGE**2 * np.exp(-np.abs(times[:, None] - picks.time) / (_MEMORY * time.last))

    departures = np.log(picks.velocity / np.interp(picks.time, time.values, whole.velocity))
    errors = np.hypot(np.interp(picks.time, time.values, whole.error), _LEAST_LOCAL_ERROR)
    variances = errors**2 * picks.strength.max() / picks.strength
    towards = covariance(time.values)
    weights = np.linalg.solve(covariance(picks.time) + np.diag(variances), towards.T).T
    variance = _LATERAL_CHANGE**2 - np.sum(weights * towards, 1)
    return Curve(velocity=whole.velocity * np.exp(weights @ departures), error=np.sqrt(whole.error**2 + variance))


def fit_field(
    survey: Survey, positions: Positions, gathers: Gathers, moveout: Moveout, whole: Curve, width: float
) -> Curve:
    """The velocity and its error, each (canvas trace, time), from gathers that were migrated with `moveout`.

    Semblance is summed under a Gaussian of standard deviation `width` about each position. `whole` is the survey's one
    function, which stands if no position has an event of its own.
    """
    time = survey.image_time
    local = moveout.velocity[np.minimum(positions.points, len(moveout.velocity) - 1)]
    sums = np.stack(list(scan(gathers, time, RESIDUAL_FACTORS, reference=replace(moveout, velocity=local))))
    centres = []
    curves = []
    for weights in _gaussian_weights(positions.places, positions.places, width) * gathers.covered.any(1):
        if not weights.any():
            continue
        weights /= weights.max()
        # The factors multiply each position's own velocity, so the sum's are factors on their mean.
        velocities = RESIDUAL_FACTORS[:, None] * (weights @ local / weights.sum())
        nearby = np.tensordot(weights.astype(np.float32), sums, 1)
        picks = find_events(nearby, time, velocities, survey.period, weights.sum())
        if len(picks.time):
            curves.append(_departure(picks, whole, time))
            centres.append(weights @ positions.places / weights.sum())
    places = canvas_places(survey)
    if not curves:
        return Curve(*(np.tile(values, (len(places), 1)) for values in whole))
    within = places.clip(positions.places.min(0), positions.places.max(0))
    spacing = np.sort(np.linalg.norm(positions.places - positions.places[0], axis=1))[:2].max()
    return _interpolated(curves, np.array(centres), within, max(width, spacing) / 2)


def _interpolated(curves: list[Curve], centres: Array, places: Array, width: float) -> Curve:
    """A plane through the curves at each time, plus a Gaussian mean of the rest, in which errors set the weights.

    Without the plane, a gradient would flatten towards the edges.
    """
    velocities = np.array([curve.velocity for curve in curves])
    errors = np.array([curve.error for curve in curves])
    relative = centres - centres.mean(0)
    normal = relative.T @ relative + len(centres) * width**2 * np.eye(2)  # No slope is taken from one cluster.
    slopes = np.linalg.solve(normal, relative.T @ velocities)
    rest = velocities - relative @ slopes
    field = Curve(*np.zeros((2, len(places), velocities.shape[1]), np.float32))
    for some in slices(len(places), _BLOCK):
        weights = _gaussian_weights(places[some], centres, width)
        total = weights @ errors**-2
        field.velocity[some] = (places[some] - centres.mean(0)) @ slopes + weights @ (rest / errors**2) / total
        field.error[some] = weights @ (1 / errors) / total
    return field
