"""A velocity that varies along the line or over the area, from the picks around each analysis position."""

from dataclasses import replace

import numpy as np

from qscatter.imaging.focusing.curve import Curve, fit_curve
from qscatter.imaging.focusing.gathers import Gathers
from qscatter.imaging.focusing.layout import Positions, canvas_places
from qscatter.imaging.focusing.moveout import Moveout
from qscatter.imaging.focusing.semblance import RESIDUAL_FACTORS, find_events, scan
from qscatter.imaging.focusing.survey import Survey
from qscatter.machine import slices
from qscatter.signal.axes import Array

_LEAST_LOCAL_ERROR = 0.005  # share of the velocity
_BLOCK = 4096  # canvas traces that are interpolated at once
_LEAST_EXPONENT = -300  # keeps the weights of far positions above zero


def _gaussian_weights(places: Array, centres: Array, width: float) -> Array:
    """Shaped (place, centre), and one at the nearest centre."""
    squared = np.sum((places[:, None] - centres) ** 2, -1)
    return np.exp(np.maximum((squared.min(1, keepdims=True) - squared) / (2 * width**2), _LEAST_EXPONENT))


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
        picks = find_events(np.tensordot(weights.astype(np.float32), sums, 1), time, velocities, survey.period)
        if len(picks.time):
            errors = np.hypot(np.interp(picks.time, time.values, whole.error), _LEAST_LOCAL_ERROR)
            curves.append(fit_curve(picks._replace(error=errors), time))
            centres.append(weights @ positions.places / weights.sum())
    places = canvas_places(survey)
    field = Curve(*(np.tile(values.astype(np.float32), (len(places), 1)) for values in whole))
    if not curves:
        return field

    velocities, errors = (np.array(values) for values in zip(*curves, strict=True))
    spacing = np.sort(np.linalg.norm(positions.places - positions.places[0], axis=1))[:2].max()
    for some in slices(len(places), _BLOCK):
        weights = _gaussian_weights(places[some], np.array(centres), max(width, spacing) / 2)
        total = weights @ errors**-2
        field.velocity[some] = weights @ (velocities / errors**2) / total
        field.error[some] = weights @ (1 / errors) / total
    return field
