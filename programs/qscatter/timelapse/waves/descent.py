"""Steps of L-BFGS on the chambers, scaled so that a step in each unknown changes the misfit about equally."""

import numpy as np

from qscatter.signal.axes import Array
from qscatter.timelapse.waves.chambers import Chambers, Objective
from qscatter.timelapse.waves.preparation import largest_delay
from qscatter.timelapse.waves.screens import PROCESSING_TERMS, SCREENS

_DELAY_STEP = 0.12  # periods of the band's top
_OTHER_STEP = 0.03  # the same
_RATIO_STEP = 0.15
_RATIO_REACH = 0.5  # wavelengths over which a step in the ratio is spread
_RATIO_BOOST = 3.0  # of that spread step, over the step at one trace
_PROCESSING_STEP = 0.25
_TRACES_OF_A_LINE = 50  # over chambers, for which that step suits
_PROCESSING_LIMIT = 1.5  # beyond which a processing term's filter means nothing
_REMEMBERED_STEPS = 12


def _step_sizes(objective: Objective, band_top: float, loss: bool, held: tuple[int, ...]) -> Chambers:
    """Zero for an unknown that does not move."""
    shape = objective.grid.shape
    shortest_period = objective.scales.period / band_top
    delay = np.full((SCREENS, *shape), _DELAY_STEP * shortest_period)
    if not loss:
        return Chambers(delay, np.zeros(shape), np.zeros(shape), np.zeros(PROCESSING_TERMS))
    # The processing terms are felt by every trace over a chamber, so their steps shrink as those grow in number.
    crowding = 1 + objective.chamber_traces / _TRACES_OF_A_LINE
    processing = np.full(PROCESSING_TERMS, _PROCESSING_STEP / np.sqrt(crowding))
    processing[list(held)] = 0
    return Chambers(
        delay=delay,
        loss_per_delay=np.full(shape, _RATIO_STEP),
        other_loss=np.full(shape, _OTHER_STEP * shortest_period),
        processing=processing,
    )


def _limits(objective: Objective) -> tuple[Chambers, Chambers]:
    """The least and the most of each unknown. No delay is negative, and loss is free."""
    shape = objective.grid.shape
    unbounded = np.full(shape, np.inf)
    slowest = largest_delay(objective.scales.thickness, objective.scales.period) / SCREENS
    processing = np.full(PROCESSING_TERMS, _PROCESSING_LIMIT)
    least = Chambers(np.zeros((SCREENS, *shape)), -unbounded, -unbounded, -processing)
    most = Chambers(np.full((SCREENS, *shape), slowest), unbounded, unbounded, processing)
    return least, most


def descend(
    objective: Objective, start: Chambers, band_top: float, iterations: int, loss: bool, held: tuple[int, ...] = ()
) -> Chambers:
    """Lower the objective. Without `loss` only the delays move; the processing terms in `held` never do."""
    from scipy.optimize import Bounds, minimize

    step = _step_sizes(objective, band_top, loss, held).flat()
    reach = _RATIO_REACH * objective.scales.wavelength

    def to_changes(moves: Array) -> Array:
        """From the optimiser's moves to changes of the unknowns, of which the ratio's are smooth. Its own transpose."""
        changes = start.like(moves * step)
        changes.loss_per_delay[...] += _RATIO_BOOST * objective.grid.smooth(changes.loss_per_delay, reach)
        return changes.flat()

    def moved(moves: Array) -> Chambers:
        return start.like(start.flat() + to_changes(moves))

    def evaluate(moves: Array) -> tuple[float, Array]:
        value, gradient = objective(moved(moves))
        return value, to_changes(gradient.flat())

    least, most = ((limit.flat() - start.flat()) / np.where(step > 0, step, 1) for limit in _limits(objective))
    # An unknown that is held may lie beyond its limit.
    bounds = Bounds(np.minimum(least, 0), np.maximum(most, 0))
    options = {"maxiter": iterations, "maxfun": 2 * iterations, "maxcor": _REMEMBERED_STEPS, "ftol": 0, "gtol": 0}
    found = minimize(evaluate, np.zeros(step.size), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    return moved(found.x)
