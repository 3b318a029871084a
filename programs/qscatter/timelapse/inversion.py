"""Prestack inversion of angle stacks for the logarithms of P impedance, S impedance and density.

The prior is Gaussian about the initial model m0, which thus supplies whatever the wavelet cannot. With the operator G
and the data d both divided by the noise, and the prior's covariance C, each trace solves

    (G'G + C^-1) (m - m0) = G' (d - G m0).

One inverse, for the mean Vs/Vp, serves every trace; repeating it on the residual of each trace's own operator brings
in that trace's Vs/Vp.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.signal.axes import Array
from qscatter.signal.traces import spread_sample
from qscatter.timelapse.avo import (
    DENSITY,
    P_IMPEDANCE,
    REFLECTIVITY,
    S_IMPEDANCE,
    Forward,
    along_time,
    as_traces,
    squared_ratio,
    usable,
)

# The prior, for ln(P impedance), ln(S impedance) and ln(density): standard deviations, and correlations between them.
SPREADS = (0.05, 0.075, 0.015)
_CORRELATIONS = np.array([[1, 0.8, 0.7], [0.8, 1, 0.5], [0.7, 0.5, 1]])
_CORRELATION_LENGTH = 4.0  # samples, over which the prior's correlation in time falls to 1/e
_STRONGEST_REFLECTIVITY = 0.3  # RMS; data that would need more are not on the wavelet's scale
_WEAKEST_REFLECTIVITY = 0.001  # RMS, a twentieth of ordinary rock's; data that need less have too strong a wavelet
# Departures of ln(P impedance) from the initial model. Ordinary rock has an RMS of 0.05 to 0.1.
_DOUBTFUL_DEPARTURE = 0.2  # RMS
_IMPOSSIBLE_DEPARTURE = np.log(10)  # at a trace's extreme; the hardest and softest sediments differ by less
_TRIAL_TRACES = 32  # that are inverted to check the wavelet's scale
_RESCALE = "scale the wavelet to the data, or leave it out to have it estimated"
_ITERATIONS = 3
_TINY = 1e-300  # keeps a trace that is fitted exactly from giving 0 / 0


class Impedances(NamedTuple):
    """The result of an inversion; NaN for a trace that is dead or holds NaN.

    Parameters
    ----------
    p : array (..., time), kg/m2/s
        P impedance.
    s : array (..., time), kg/m2/s
        S impedance.
    density : array (..., time), kg/m3
        Density.
    """

    p: Array
    s: Array
    density: Array


def _check_wavelet(wavelet: Array, stacks: Array) -> None:
    if len(wavelet) % 2 == 0 or not (np.isfinite(wavelet).all() and wavelet.any()):
        raise QscatterError("the wavelet must be finite, not all zero, and of odd length with time zero in the middle")
    level = float(np.sqrt(np.mean(np.square(stacks, dtype=float))))
    if level > _STRONGEST_REFLECTIVITY * np.linalg.norm(wavelet):
        raise QscatterError(
            f"the data (RMS {level:.3g}) are too strong for the wavelet (peak {np.abs(wavelet).max():.3g}) "
            f"to be reflections: {_RESCALE}"
        )


def _precision_in_time(count: int) -> Array:
    """The inverse of the correlation exp(-|lag| / length), which is that of a first-order autoregression."""
    neighbours = np.exp(-1 / _CORRELATION_LENGTH)
    whitening = (np.eye(count) - neighbours * np.eye(count, k=-1)) / np.sqrt(1 - neighbours**2)
    whitening[0, 0] = 1
    return whitening.T @ whitening


def _dot(first: Array, second: Array) -> Array:
    """The inner product for each trace, shaped to scale its parameters."""
    return (first * second).sum((1, 2), keepdims=True) + _TINY


class Inversion:
    """Set up on a sample of usable traces. `snr` is in dB, and `spreads` are the prior's standard deviations."""

    def __init__(
        self,
        stacks: Array,
        initial: Array,
        angles: Sequence[float],
        wavelet: Array,
        snr: float,
        spreads: Sequence[float],
    ) -> None:
        _check_wavelet(wavelet, stacks)
        count = stacks.shape[-1]
        self._wavelet_norm = float(np.linalg.norm(wavelet))
        # The noise is tied to the wavelet, not to the data, so that a brighter monitor is treated as its baseline is.
        self._noise = REFLECTIVITY * self._wavelet_norm * 10 ** (-snr / 20)
        self._forward = Forward(angles, wavelet / self._noise, count)
        # C^-1 is the Kronecker product of these two.
        self._parameter_precision = np.linalg.inv(_CORRELATIONS * np.outer(spreads, spreads))
        self._time_precision = _precision_in_time(count)
        self._preconditioner = self._inverse_normal_matrix(squared_ratio(initial).mean(0))

    def _inverse_normal_matrix(self, ratio_squared: Array) -> Array:
        """(G'G + C^-1)^-1 for one trace's (Vs/Vp)^2, with a block (time, time) for each pair of parameters."""
        from scipy.linalg import inv

        count = len(ratio_squared)
        derivative = self._forward.derivative
        coefficients = self._forward.coefficients(ratio_squared)
        autocorrelation = self._forward.convolution.T @ self._forward.convolution
        normal = np.kron(self._parameter_precision, self._time_precision)
        for i, j in np.ndindex(3, 3):
            summed_over_angles = coefficients[i].T @ coefficients[j]
            block = derivative.T @ (autocorrelation * summed_over_angles) @ derivative
            normal[i * count : (i + 1) * count, j * count : (j + 1) * count] += block
        # The matrix is symmetric, and its transpose is in the order that LAPACK can overwrite.
        return inv(normal.T, overwrite_a=True, check_finite=False)

    def _normal(self, change: Array, ratio_squared: Array) -> Array:
        """(G'G + C^-1) change, with each trace's own G."""
        prior = self._parameter_precision @ along_time(change, self._time_precision)
        return self._forward.adjoint(self._forward(change, ratio_squared), ratio_squared) + prior

    def _change(self, stacks: Array, initial: Array) -> Array:
        """m - m0, by preconditioned conjugate gradients on all traces at once."""
        ratio_squared = squared_ratio(initial)
        misfit = stacks / self._noise - self._forward(initial, ratio_squared)
        residual = self._forward.adjoint(misfit, ratio_squared)
        change = np.zeros_like(initial)
        direction = np.zeros_like(initial)
        previous_norm: Array = np.ones((len(initial), 1, 1))
        for _ in range(_ITERATIONS):
            preconditioned = (residual.reshape(len(initial), -1) @ self._preconditioner).reshape(initial.shape)
            norm = _dot(preconditioned, residual)
            direction = preconditioned + norm / previous_norm * direction
            normal_direction = self._normal(direction, ratio_squared)
            step = norm / _dot(direction, normal_direction)
            change = change + step * direction
            residual = residual - step * normal_direction
            previous_norm = norm
        return change

    def check_scale(self, stacks: Array, initial: Array) -> None:
        """Judge the wavelet's scale by the rock that it implies, on a few of these usable traces."""
        trial = spread_sample(len(stacks), _TRIAL_TRACES)
        departure = self._change(stacks[trial], initial[trial])[:, P_IMPEDANCE]
        extreme = float(np.median(np.abs(departure).max(1)))
        spread = float(np.median(np.sqrt(np.mean(departure**2, 1))))
        # For white reflectivity, RMS(data) = RMS(reflectivity) |wavelet|.
        reflectivity = float(np.sqrt(np.mean(np.square(stacks[trial])))) / self._wavelet_norm
        if extreme > _IMPOSSIBLE_DEPARTURE:
            raise QscatterError(
                f"the wavelet is too weak for the data: impedances would be a factor of {np.exp(extreme):.3g} "
                f"from the initial model's; {_RESCALE}"
            )
        if spread > _DOUBTFUL_DEPARTURE:
            warn(
                f"the wavelet seems too weak for the data: ln(impedance) departs from the initial model by "
                f"{spread:.2g} RMS, where 0.05 to 0.1 is usual; {_RESCALE}"
            )
        elif reflectivity < _WEAKEST_REFLECTIVITY:
            warn(
                f"the wavelet seems too strong for the data: it implies an RMS reflectivity of {reflectivity:.2g}, "
                f"where about {REFLECTIVITY:g} is usual; {_RESCALE}"
            )

    def __call__(self, stacks: Array, initial: Array) -> Impedances:
        """The result (trace, time) for stacks (trace, angle, time) and their initial parameters."""
        result = np.full(initial.shape, np.nan, np.float32)
        good = usable(stacks, initial)
        if good.any():
            start = initial[good]
            result[good] = np.exp(start + self._change(stacks[good], start))
        return Impedances(p=result[:, P_IMPEDANCE], s=result[:, S_IMPEDANCE], density=result[:, DENSITY])


def invert_angles(
    stacks: ArrayLike,
    angles: Sequence[float],
    vp: ArrayLike,
    vs: ArrayLike,
    density: ArrayLike,
    wavelet: ArrayLike,
    *,
    snr: float = 20.0,
    spreads: Sequence[float] = SPREADS,
) -> Impedances:
    """Invert angle stacks for P impedance, S impedance and density, as sfavoinv does.

    Parameters
    ----------
    stacks : array (..., angle, time), any unit
        The angle stacks.
    angles : sequence of float, degrees
        The angle of each stack, under 60.
    vp : float or array (..., time), m/s
        The initial model's P velocity. The model supplies the frequencies that the wavelet lacks.
    vs : float or array (..., time), m/s
        Its S velocity.
    density : float or array (..., time), kg/m3
        Its density.
    wavelet : array (lag,), the unit of the stacks
        Of odd length, with time zero in the middle, and scaled so that reflectivity gives the data.
        `estimate_wavelet` makes one. Give a monitor its baseline's. A scale that implies unlikely rock brings a
        warning, and one that implies impossible rock is refused.
    snr : float, dB, default 20.0
        How far the noise lies below reflections of RMS 0.02.
    spreads : three floats, no unit, default (0.05, 0.075, 0.015)
        The expected relative departures of P impedance, S impedance and density from the initial model.

    Returns
    -------
    Impedances
        `(p, s, density)`, each shaped (..., time).
    """
    given = np.asarray(stacks, float)
    data, initial = as_traces(given, angles, vp, vs, density)
    good = usable(data, initial)
    if not good.any():
        raise QscatterError("every trace is dead or holds NaN")
    inversion = Inversion(data[good], initial[good], angles, np.asarray(wavelet, float), snr, spreads)
    inversion.check_scale(data[good], initial[good])
    shape = (*given.shape[:-2], given.shape[-1])
    return Impedances(*(values.reshape(shape) for values in inversion(data, initial)))
