"""Q against time when the layers are not known: the mean over all layerings, each weighted by its probability.

A stack measures the 1/Q of thin slices very poorly, but their sums well. Where the data show a change of Q, the
layerings that have a boundary there prevail. Where they cannot tell, the error includes the changes that may be hidden.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array

_MOST_LAYERS = 5
_ODDS_OF_ANOTHER_LAYER = 0.5  # before the data are seen
_MEAN_DEVIATION = 0.1  # of the 1/Q that all layers share: in effect it is free
_CONTRAST = 0.5  # the standard deviation of a layer's 1/Q, as a share of the mean
_LEAST_CONTRAST = 0.003  # and at least this much, in 1/Q


class Averaged(NamedTuple):
    loss: Array  # of each slice
    covariance: Array
    likeliest: Array  # the numbers of the boundaries between slices that the most probable layering has


class _Layerings(NamedTuple):
    """All the ways to group the slices into one number of layers."""

    cuts: Array  # (layering, boundary): the numbers of the boundaries between slices
    log_odds: Array  # (layering)
    membership: Array  # (layering, slice, layer): 1 where the slice lies in the layer
    loss: Array  # (layering, slice)
    covariance: Array  # (layering, layer, layer)


def average_layerings(loss: Array, covariance: Array) -> Averaged:
    """From the unconstrained 1/Q of each slice, and its covariance."""
    precision = np.linalg.pinv(covariance, hermitian=True)
    mean_loss = (precision @ loss).sum() / precision.sum()
    contrast = max(_CONTRAST * abs(mean_loss), _LEAST_CONTRAST)
    counts = range(1, min(_MOST_LAYERS, len(loss)) + 1)
    families = [_layerings(loss, precision, layers, contrast) for layers in counts]

    log_total = np.logaddexp.reduce(np.concatenate([family.log_odds for family in families]))
    probabilities = [np.exp(family.log_odds - log_total) for family in families]
    mean = np.sum([chance @ family.loss for family, chance in zip(families, probabilities, strict=True)], axis=0)

    # The variance is that within each layering, plus that between them.
    spread = np.zeros_like(covariance)
    for family, chance in zip(families, probabilities, strict=True):
        weighted = family.membership @ family.covariance * chance[:, None, None]
        spread += np.tensordot(weighted, family.membership, ([0, 2], [0, 2]))
        departures = family.loss - mean
        spread += departures.T * chance @ departures

    best = families[int(np.argmax([chance.sum() for chance in probabilities]))]
    return Averaged(loss=mean, covariance=spread, likeliest=best.cuts[best.log_odds.argmax()])


def _layerings(loss: Array, precision: Array, layers: int, contrast: float) -> _Layerings:
    """Each is a linear problem with a Gaussian prior, so that its evidence has a closed form."""
    slices = len(loss)
    cuts = np.array(list(combinations(range(slices - 1), layers - 1)), int)
    layer = (np.arange(slices) > cuts[..., None]).sum(1)
    membership = np.eye(layers)[layer]
    transposed = membership.swapaxes(1, 2)

    prior = _MEAN_DEVIATION**2 + contrast**2 * np.eye(layers)
    posterior = np.linalg.inv(transposed @ precision @ membership + np.linalg.inv(prior))
    projected = transposed @ (precision @ loss)
    layer_loss = np.einsum("mij,mj->mi", posterior, projected)
    narrowing = np.linalg.slogdet(posterior)[1] - np.linalg.slogdet(prior)[1]
    log_evidence = ((projected * layer_loss).sum(1) + narrowing) / 2
    return _Layerings(
        cuts=cuts,
        log_odds=log_evidence + np.log(_ODDS_OF_ANOTHER_LAYER**layers / len(cuts)),
        membership=membership,
        loss=np.take_along_axis(layer_loss, layer, 1),
        covariance=posterior,
    )
