"""The tie of a stack's Q to a VSP's.

Thin beds, a reflectivity whose colour drifts with time, and processing all add to the 1/Q of a stack. The tie takes
that bias to be the same at every time, and measures it where the VSP and the stack overlap.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.attenuation.q_profile_fit import NORMAL_95, LayerFit
from qscatter.errors import QscatterError, note
from qscatter.signal.axes import Array
from qscatter.signal.constant_q import time_in_layers

_ASSUMED_ERROR = 0.2  # of a VSP's 1/Q, at 95%, if it comes with none
_SMOOTHED_LEVELS = 21  # sfvspq's default smoothing: this many levels share an error if Q is not in layers
_BIAS_DEVIATION = 0.02  # of 1/Q, before the tie: as much as the whole loss at a Q of 50


class Tied(NamedTuple):
    loss: Array
    covariance: Array
    bias: float  # the 1/Q that was taken from the stack's


@dataclass(frozen=True)
class VspLoss:
    """1/Q at the levels of a VSP, in order of two-way time."""

    times: Array  # s
    loss: Array
    deviation: Array  # one standard deviation

    @classmethod
    def of(cls, q: ArrayLike, times: ArrayLike | None, error: ArrayLike | None) -> "VspLoss":
        """From interval Q and its 95% half-width. Negative Q is kept, since to drop it would bias the mean."""
        q = np.asarray(q, float)
        if times is None or q.ndim != 1 or np.shape(times) != q.shape:
            raise QscatterError("vsp must be one curve of Q, with the two-way time of each of its levels as vsp_times")
        if error is None:
            note(f"the VSP's Q comes with no error, so {_ASSUMED_ERROR:.0%} is assumed; give that of sfvspq's error=")
        elif np.shape(error) != q.shape:
            raise QscatterError(f"the VSP's error has {np.size(error)} values, and its Q has {q.size}")
        times = np.asarray(times, float)
        with np.errstate(divide="ignore", invalid="ignore"):
            loss = 1 / q
            half_width = _ASSUMED_ERROR * np.abs(loss) if error is None else np.abs(np.asarray(error, float)) * loss**2
        known = np.flatnonzero(np.isfinite(loss) & np.isfinite(times) & np.isfinite(half_width))
        if len(known) < 2:
            raise QscatterError("the VSP has a Q, a time and an error at fewer than two levels")
        known = known[np.argsort(times[known])]
        return cls(times[known], loss[known], half_width[known] / NORMAL_95)

    def overlap(self, first: float, last: float, shortest: float) -> tuple[float, float]:
        """The times that the VSP shares with a stack whose Q is measured from `first` to `last`."""
        top = max(first, float(self.times[0]))
        base = min(last, float(self.times[-1]))
        if base - top < shortest:
            raise QscatterError(
                f"the VSP spans two-way times of {self.times[0]:.3g} to {self.times[-1]:.3g} s, and the stack's Q "
                f"{first:.3g} to {last:.3g} s: a tie needs {shortest:.3g} s in common"
            )
        return top, base

    def mean(self, top: float, base: float) -> tuple[float, float]:
        """The mean 1/Q between two times, and its variance."""
        midpoints = (self.times[1:] + self.times[:-1]) / 2
        shares = time_in_layers(np.array([base]), midpoints, top)[:, 0] / (base - top)
        # The levels of a layer have one error between them, and so have those within a smoothing length.
        groups = np.r_[0, np.cumsum(np.diff(self.loss) != 0)]
        if groups[-1] > len(groups) / 2:
            groups = np.arange(len(groups)) // _SMOOTHED_LEVELS
        return float(shares @ self.loss), float((np.bincount(groups, shares * self.deviation) ** 2).sum())


def tie(fit: LayerFit, vsp: VspLoss, overlap: tuple[float, float]) -> Tied:
    """Update the layers' 1/Q, which share an unknown bias, by the VSP's mean over the `overlap` (least squares)."""
    top, base = overlap
    shares = time_in_layers(np.array([base]), fit.boundaries, top)[:, 0] / (base - top)
    vsp_loss, vsp_variance = vsp.mean(top, base)
    prior = fit.covariance + _BIAS_DEVIATION**2
    difference = shares @ fit.loss - vsp_loss
    difference_variance = shares @ prior @ shares + vsp_variance
    gain = prior @ shares / difference_variance
    return Tied(
        loss=fit.loss - gain * difference,
        covariance=prior - np.outer(gain, gain) * difference_variance,
        bias=float(difference),
    )
