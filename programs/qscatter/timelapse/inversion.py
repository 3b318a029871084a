"""Prestack inversion of angle stacks for the logarithms of P impedance, S impedance and density.

The operator is PyLops' Fatti coefficients, first derivative and convolution. The prior is Gaussian about the initial
model, which thus supplies whatever the wavelet cannot. One inverse, for the mean Vs/Vp, serves every trace; repeating
it on the residual of each trace's own operator brings in that trace's Vs/Vp.
"""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, import_extra, warn
from qscatter.machine import require_memory
from qscatter.signal.axes import Array
from qscatter.signal.smoothing import smooth, triangle
from qscatter.signal.spectra import noise_floor, summed_power
from qscatter.signal.windows import tapered_window

SPREADS = (0.05, 0.075, 0.015)
REFLECTIVITY = 0.02  # the RMS of a sample, in ordinary rock
_CORRELATIONS = np.array([[1, 0.8, 0.7], [0.8, 1, 0.5], [0.7, 0.5, 1]])
_MEMORY = 4.0  # samples over which the prior is correlated in time
_PASSES = 3


class Impedances(NamedTuple):
    p: Array
    s: Array
    density: Array


def logarithms(vp: Array, vs: Array, density: Array) -> Array:
    """The parameters, as (trace, parameter, time)."""
    if (vs <= 0).any() or (density <= 0).any() or (vs >= vp).any():
        raise QscatterError("the initial model needs a positive density and Vs, and Vs below Vp: check their units")
    return np.log(np.stack([vp * density, vs * density, density], -2), dtype=np.float64)


class Forward:
    """Angle traces (trace, angle, time) from parameters (trace, parameter, time)."""

    def __init__(self, angles: Sequence[float], wavelet: Array, count: int) -> None:
        if not all(0 <= abs(angle) < 60 for angle in angles):
            raise QscatterError(f"the angles, {list(angles)}, must be in degrees and under 60")
        require_memory(230.0 * count**2, f"inverting traces of {count} samples", "window them to the reservoir")
        pylops: Any = import_extra("pylops", "inversion")
        excess = max(0, len(wavelet) // 2 - (count - 1) // 2)
        wavelet = wavelet[excess : len(wavelet) - excess]
        with warnings.catch_warnings(action="ignore"):
            convolution = pylops.signalprocessing.Convolve1D((count, count), wavelet, len(wavelet) // 2, axis=0)
            self.matrix = convolution @ np.eye(count)
            self.derivative = pylops.FirstDerivative((count, count), axis=0, kind="centered") @ np.eye(count)
        # The coefficients are linear in the square of Vs/Vp.
        flat, unit = (
            np.array(pylops.avo.avo.fatti(np.array(angles, float), ratio)).reshape(3, -1) for ratio in (0.0, 1.0)
        )
        self._terms = flat, unit - flat

    def coefficients(self, squared: Array) -> Array:
        """(parameter, angle, time) for the square of Vs/Vp at each time."""
        return self._terms[0][..., None] + self._terms[1][..., None] * squared

    def __call__(self, parameters: Array, squared: Array) -> Array:
        contrasts = np.zeros_like(parameters)
        contrasts[..., 1:-1] = (parameters[..., 2:] - parameters[..., :-2]) / 2
        reflectivity = self._terms[0].T @ contrasts + self._terms[1].T @ contrasts * squared[:, None]
        return (reflectivity.reshape(-1, len(self.matrix)) @ self.matrix.T).reshape(reflectivity.shape)

    def adjoint(self, traces: Array, squared: Array) -> Array:
        back = (traces.reshape(-1, len(self.matrix)) @ self.matrix).reshape(traces.shape)
        contrasts = self._terms[0] @ back + self._terms[1] @ back * squared[:, None]
        return (contrasts.reshape(-1, len(self.matrix)) @ self.derivative).reshape(contrasts.shape)


def _squared_ratio(parameters: Array) -> Array:
    return np.exp(2 * (parameters[:, 1] - parameters[:, 0]))


def usable(stacks: Array, initial: Array) -> Array:
    return np.asarray(np.isfinite(stacks).all((1, 2)) & stacks.any((1, 2)) & np.isfinite(initial).all((1, 2)))


def estimate_wavelet(
    stacks: Array, initial: Array, angles: Sequence[float], samples: int, reflectivity: float
) -> Array:
    """A zero-phase wavelet with the data's spectrum. It is tied to the initial model if that has the detail."""
    power = summed_power(stacks.reshape(-1, stacks.shape[-1]))
    power = smooth(power, [triangle(max(2, len(power) // samples))])
    pulse = np.fft.irfft(np.sqrt((power - 2 * min(noise_floor(power), 0.01 * power.max())).clip(0)))
    wavelet = np.roll(pulse, samples // 2)[:samples] * tapered_window(samples, 0.3)
    wavelet -= tapered_window(samples, 0.3) * wavelet.sum() / tapered_window(samples, 0.3).sum()
    synthetic = Forward(angles, wavelet, stacks.shape[-1])(initial, _squared_ratio(initial))
    tie = np.vdot(synthetic, stacks) / (np.linalg.norm(synthetic) * np.linalg.norm(stacks) + 1e-300)
    if abs(tie) > 0.7:
        return wavelet * np.vdot(synthetic, stacks) / np.vdot(synthetic, synthetic)
    warn(f"the initial model is too smooth to tie the wavelet, whose scale assumes reflectivity={reflectivity:g}")
    return wavelet * stacks.std() / (reflectivity * np.linalg.norm(wavelet))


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
        from scipy.linalg import inv

        if len(wavelet) % 2 == 0 or not (np.isfinite(wavelet).all() and wavelet.any()):
            raise QscatterError(
                "the wavelet must be finite, not all zero, and of odd length with time zero in the middle"
            )
        count = stacks.shape[-1]
        level = float(np.sqrt(np.mean(np.square(stacks, dtype=float))))
        if level > 0.3 * np.linalg.norm(wavelet):
            raise QscatterError(
                f"the data (RMS {level:.3g}) are too strong for the wavelet (peak {np.abs(wavelet).max():.3g}) "
                "to be reflections: scale the wavelet to the data, or leave it out to have it estimated"
            )
        # The noise is tied to the wavelet, not to the data, so that a brighter monitor is treated as its baseline is.
        self._noise = REFLECTIVITY * float(np.linalg.norm(wavelet)) * 10 ** (-snr / 20)
        self._forward = forward = Forward(angles, wavelet / self._noise, count)
        keep = np.exp(-1 / _MEMORY)
        whitening = (np.eye(count) - keep * np.eye(count, k=-1)) / np.sqrt(1 - keep**2)
        whitening[0, 0] = 1
        self._in_time, self._between = (
            whitening.T @ whitening,
            np.linalg.inv(_CORRELATIONS * np.outer(spreads, spreads)),
        )
        coefficients, gram = forward.coefficients(_squared_ratio(initial).mean(0)), forward.matrix.T @ forward.matrix
        normal = np.kron(self._between, self._in_time)
        for i, j in np.ndindex(3, 3):
            block = forward.derivative.T @ (gram * (coefficients[i].T @ coefficients[j])) @ forward.derivative
            normal[i * count : (i + 1) * count, j * count : (j + 1) * count] += block
        self._inverse = inv(normal.T, overwrite_a=True, check_finite=False)

    def _normal(self, change: Array, squared: Array) -> Array:
        prior = self._between @ (change.reshape(-1, change.shape[-1]) @ self._in_time).reshape(change.shape)
        return self._forward.adjoint(self._forward(change, squared), squared) + prior

    def __call__(self, stacks: Array, initial: Array) -> Array:
        """P impedance, S impedance and density (trace, parameter, time), by preconditioned conjugate gradients."""
        result, good = np.full(initial.shape, np.nan, np.float32), usable(stacks, initial)
        start, squared = initial[good], _squared_ratio(initial[good])
        if not len(start):
            return result
        residual = self._forward.adjoint(stacks[good] / self._noise - self._forward(start, squared), squared)
        change, direction, before = np.zeros_like(start), np.zeros_like(start), np.ones((len(start), 1, 1))
        for _ in range(_PASSES):
            scaled = (residual.reshape(len(start), -1) @ self._inverse).reshape(start.shape)
            size = (scaled * residual).sum((1, 2), keepdims=True) + 1e-300
            direction, before = scaled + size / before * direction, size
            image = self._normal(direction, squared)
            step = size / ((direction * image).sum((1, 2), keepdims=True) + 1e-300)
            change, residual = change + step * direction, residual - step * image
        result[good] = np.exp(start + change)
        return result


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
    """`(p, s, density)` from `stacks` (..., angle, time), at `angles` in degrees, and an initial model (..., time).

    The `wavelet` has an odd length, with time zero in the middle, and is scaled so that reflectivity gives the data.
    """
    data = np.asarray(stacks, float)
    if data.ndim < 2 or data.shape[-2] != len(angles):
        raise QscatterError(f"the stacks, shaped {data.shape}, must end in {len(angles)} angles by time")
    shape = (*data.shape[:-2], data.shape[-1])
    initial = logarithms(*(np.broadcast_to(v, shape).reshape(-1, shape[-1]) for v in (vp, vs, density)))
    data = data.reshape(-1, *data.shape[-2:])
    if not (good := usable(data, initial)).any():
        raise QscatterError("every trace is dead or holds NaN")
    result = Inversion(data[good], initial[good], angles, np.asarray(wavelet, float), snr, spreads)(data, initial)
    return Impedances(*(result[:, k].reshape(shape) for k in range(3)))
