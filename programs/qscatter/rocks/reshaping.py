"""Room for a real rock's curves to have another shape than the equations give, and the doubt that remains.

Two smooth factors run along the template's steps. One multiplies the rise of slowness at each step, so that heat
always slows the rock. The other multiplies 1/Q. The logarithm of each is linear between a few knots, with a Gaussian
prior. The spreads of that prior are this package's judgement, and not published values.
"""

from typing import NamedTuple

import numpy as np

from qscatter.rocks.template import Template, cleanest_curves, with_changes
from qscatter.signal.axes import Array

_KNOT_STEPS = (0, 6, 12, 20, 31, 44, 48)  # cold rock, five stages of heating, and steam
KNOTS = len(_KNOT_STEPS)
_CORRELATION_LENGTH = 2.0  # knots

# A fitted template holds its uncertainty as curves. Each is one independent standard error of the natural logarithm
# of the delay, or of 1/Q.
_DELAY_MODES = [f"DELAYERROR{number}" for number in range(1, KNOTS + 1)]
_LOSS_MODES = [f"LOSSERROR{number}" for number in range(1, KNOTS + 1)]


class Factor(NamedTuple):
    """A Gaussian for the logarithm of a factor at the knots."""

    mean: Array  # (knot,)
    root: Array  # (knot, mode): the covariance is root root'


def _prior(level_spread: float, shape_spread: float) -> Factor:
    """All knots share an error of level. Their errors of shape are alike only for neighbours."""
    knots = np.arange(KNOTS)
    correlation = np.exp(-np.abs(knots[:, None] - knots) / _CORRELATION_LENGTH)
    return Factor(mean=np.zeros(KNOTS), root=np.linalg.cholesky(level_spread**2 + shape_spread**2 * correlation))


def slowing_prior() -> Factor:
    return _prior(level_spread=0.3, shape_spread=0.5)


def loss_prior() -> Factor:
    return _prior(level_spread=0.5, shape_spread=0.6)


def _knot_weights(steps: int) -> Array:
    """(step, knot): the weights of linear interpolation."""
    return np.transpose([np.interp(np.arange(steps), _KNOT_STEPS, knot) for knot in np.eye(KNOTS)])


def _along_steps(log_factor: Array, steps: int) -> Array:
    return np.asarray(np.exp(np.interp(np.arange(steps), _KNOT_STEPS, log_factor)))


def _slowness_rises(vp: Array) -> Array:
    return np.diff(1 / vp, prepend=1 / vp[..., :1])


def reshaped_vp(vp: Array, log_factor: Array) -> Array:
    """Vp shaped (..., step), with each rise of its slowness multiplied by the factor."""
    rises = _slowness_rises(vp) * _along_steps(log_factor, vp.shape[-1])
    return 1 / (1 / vp[..., :1] + np.cumsum(rises, axis=-1))


def reshaped_q(q: Array, log_factor: Array) -> Array:
    return q / _along_steps(log_factor, q.shape[-1])


def fitted_template(template: Template, slowing: Factor, loss: Factor) -> Template:
    """Every rock under the two factors, and the curves of their uncertainty. Vp/Vs stays as the equations have it."""
    vp = reshaped_vp(template["VP"], slowing.mean)
    fitted = template | {
        "VP": vp,
        "VS": template["VS"] * vp / template["VP"],
        "QP": reshaped_q(template["QP"], loss.mean),
        "QS": reshaped_q(template["QS"], loss.mean),
    }

    # The delay is the sum of the rises so far, so d ln(delay) / d(knot) is the share of them that the knot governs.
    weights = _knot_weights(vp.shape[-1])
    rises = np.abs(_slowness_rises(cleanest_curves(fitted)["VP"]))[:, None]
    shares = np.cumsum(rises * weights, axis=0) / np.maximum(np.cumsum(rises, axis=0), np.finfo(float).tiny)
    modes = np.hstack([shares @ slowing.root, weights @ loss.root])
    names = _DELAY_MODES + _LOSS_MODES
    uncertainty = {name: np.broadcast_to(mode, vp.shape) for name, mode in zip(names, modes.T, strict=True)}
    return with_changes(fitted) | uncertainty


def is_fitted(template: Template) -> bool:
    return all(name in template for name in _DELAY_MODES + _LOSS_MODES)


def draw_curves(rng: np.random.Generator, rock: Template) -> Template:
    """A fitted rock's curves, shaped (step,), with VP and QP drawn from their uncertainty."""

    def draw_factor(modes: list[str]) -> Array:
        return np.asarray(np.exp(rng.standard_normal(KNOTS) @ np.array([rock[name] for name in modes])))

    slowness = 1 / rock["VP"]
    slowing = (slowness - slowness[0]) * draw_factor(_DELAY_MODES)
    return rock | {"VP": 1 / (slowness[0] + slowing), "QP": rock["QP"] / draw_factor(_LOSS_MODES)}
