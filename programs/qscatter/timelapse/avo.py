"""The linear model of angle stacks: Fatti's reflectivity, convolved with a wavelet.

    R(angle) = c_p d ln(Ip) + c_s d ln(Is) + c_rho d ln(density)

The coefficients, the first derivative and the convolution are PyLops'. Parameters are those three logarithms, shaped
(trace, parameter, time), and stacks are shaped (trace, angle, time).
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, import_extra
from qscatter.machine import require_memory
from qscatter.signal.axes import Array

# The order of the parameters.
P_IMPEDANCE = 0
S_IMPEDANCE = 1
DENSITY = 2

REFLECTIVITY = 0.02  # the RMS of a sample, in ordinary rock
CALIBRATION_TRACES = 300  # how many stand for a survey
_LARGEST_ANGLE = 60  # degrees; the linear form fails towards the critical angle
_LEAST_IN_SI = 100  # m/s or kg/m3: a rock's velocity or density below this is in km/s or g/cm3
_BYTES_PER_SQUARED_SAMPLE = 230.0  # of the dense matrices that an inversion holds at once


def logarithms(vp: Array, vs: Array, density: Array) -> Array:
    """The parameters, as (trace, parameter, time)."""
    if (vs <= 0).any() or (density <= 0).any() or (vs >= vp).any():
        raise QscatterError("the initial model needs a positive density and Vs, and Vs below Vp: check their units")
    return np.log(np.stack([vp * density, vs * density, density], -2), dtype=np.float64)


def squared_ratio(parameters: Array) -> Array:
    """The square of Vs/Vp, as (trace, time)."""
    return np.exp(2 * (parameters[:, S_IMPEDANCE] - parameters[:, P_IMPEDANCE]))


def usable(stacks: Array, initial: Array) -> Array:
    """Whether each trace is live, and finite in both its stacks and its model."""
    each_trace = (1, 2)
    live = np.isfinite(stacks).all(each_trace) & stacks.any(each_trace)
    return np.asarray(live & np.isfinite(initial).all(each_trace))


def checked_sample(stacks: Array, initial: Array) -> tuple[Array, Array]:
    """The usable traces, once their model is seen to be in the units that the outputs will state."""
    good = usable(stacks, initial)
    if not good.any():
        raise QscatterError("every sampled trace is dead, or it or its model holds NaN")
    initial = initial[good]
    density = np.exp(np.median(initial[:, DENSITY]))
    velocity = np.exp(np.median(initial[:, P_IMPEDANCE] - initial[:, DENSITY]))
    if min(density, velocity) < _LEAST_IN_SI:
        raise QscatterError(
            f"a Vp of {velocity:.3g} and a density of {density:.3g} are not in m/s and kg/m3: "
            "add unit= to their headers"
        )
    return stacks[good], initial


def as_traces(
    stacks: Array, angles: Sequence[float], vp: ArrayLike, vs: ArrayLike, density: ArrayLike
) -> tuple[Array, Array]:
    """A caller's stacks (..., angle, time) and model, as the stacks and the parameters of a list of traces."""
    if stacks.ndim < 2 or stacks.shape[-2] != len(angles):
        raise QscatterError(f"the stacks, shaped {stacks.shape}, must end in {len(angles)} angles by time")
    samples = stacks.shape[-1]
    shape = (*stacks.shape[:-2], samples)
    try:
        model = [np.broadcast_to(values, shape).reshape(-1, samples) for values in (vp, vs, density)]
    except ValueError as error:
        raise QscatterError(f"vp, vs and density must each be a number, one trace, or shaped {shape}") from error
    return stacks.reshape(-1, len(angles), samples), logarithms(*model)


def along_time(values: Array, matrix: Array) -> Array:
    """`values @ matrix` as one product, which is far quicker than one for each trace."""
    return (values.reshape(-1, len(matrix)) @ matrix).reshape(values.shape)


class Forward:
    """Stacks from parameters, for traces of `count` samples. `ratio_squared` is (Vs/Vp)^2, as (trace, time)."""

    def __init__(self, angles: Sequence[float], wavelet: Array, count: int) -> None:
        if not all(abs(angle) < _LARGEST_ANGLE for angle in angles):
            raise QscatterError(f"the angles, {list(angles)}, must be in degrees and under {_LARGEST_ANGLE}")
        require_memory(
            _BYTES_PER_SQUARED_SAMPLE * count**2, f"inverting traces of {count} samples", "window them to the reservoir"
        )
        pylops: Any = import_extra("pylops", "inversion")

        # A wavelet that is longer than the trace loses both ends.
        excess = max(0, len(wavelet) // 2 - (count - 1) // 2)
        wavelet = wavelet[excess : len(wavelet) - excess]
        with warnings.catch_warnings(action="ignore"):
            convolution = pylops.signalprocessing.Convolve1D((count, count), wavelet, len(wavelet) // 2, axis=0)
            self.convolution = convolution @ np.eye(count)
            self.derivative = pylops.FirstDerivative((count, count), axis=0, kind="centered") @ np.eye(count)

        def fatti(vs_over_vp: float) -> Array:
            return np.array(pylops.avo.avo.fatti(np.array(angles, float), vs_over_vp)).reshape(3, -1)

        # The coefficients (parameter, angle) are acoustic + shear (Vs/Vp)^2, so two ratios give them all.
        self._acoustic = fatti(0.0)
        self._shear = fatti(1.0) - self._acoustic

    def coefficients(self, ratio_squared: Array) -> Array:
        """Fatti's coefficients (parameter, angle, time), for one trace."""
        return self._acoustic[..., None] + self._shear[..., None] * ratio_squared

    def __call__(self, parameters: Array, ratio_squared: Array) -> Array:
        # The centred difference, which is `derivative` without the cost of a matrix.
        contrasts = np.zeros_like(parameters)
        contrasts[..., 1:-1] = (parameters[..., 2:] - parameters[..., :-2]) / 2
        reflectivity = self._acoustic.T @ contrasts + self._shear.T @ contrasts * ratio_squared[:, None]
        return along_time(reflectivity, self.convolution.T)

    def adjoint(self, stacks: Array, ratio_squared: Array) -> Array:
        correlated = along_time(stacks, self.convolution)
        contrasts = self._acoustic @ correlated + self._shear @ correlated * ratio_squared[:, None]
        return along_time(contrasts, self.derivative)
