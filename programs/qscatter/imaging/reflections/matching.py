"""Kernels that compare traces with their predicted reflections. Times count input samples."""

import numpy as np

from qscatter.compiled import inline, kernel
from qscatter.signal.axes import Array

f4 = np.float32

# A prediction with under the first share of a trace's energy is what stacking left of a diffraction or of noise, and
# is not scaled up to fit it. From the second share on it is matched in full.
_DOUBTFUL_SHARE = 0.08
_TRUSTED_SHARE = 0.25
# Matching in windows also fits a part of any diffraction that crosses a reflection. It is left out of a trace if it
# explains under the first share of the misfit, and is used in full from the second share on.
_CHANCE_SHARE = 0.4
_EVIDENT_SHARE = 0.8
_DAMPING = 0.01  # of the mean energy of a trace's windows
_TINY = 1e-300


@kernel(finite=True)
def _dot(first: Array, second: Array) -> float:
    total = f4(0)
    for k in range(len(first)):
        total += first[k] * second[k]
    return np.float64(total)


@inline
def _ramp(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)


@inline
def _trust(predicted_energy: float, energy: float) -> float:
    return _ramp(predicted_energy / (energy + _TINY), _DOUBTFUL_SHARE, _TRUSTED_SHARE)


@kernel(finite=True)
def compare(
    lags: Array,
    gains: Array,
    similarity: Array,
    trust: Array,
    polarity: Array,
    traces: Array,
    predicted: Array,
    reach: int,
) -> None:
    """Each trace's lag behind its prediction, within `reach`, its gain over it and their squared correlation.

    A trace with no peak of correlation within reach keeps the values that it came with, but for its polarity.
    """
    length = traces.shape[1]
    correlation = np.zeros(2 * reach + 1)
    for row in range(len(traces)):
        trace = traces[row]
        model = predicted[row]
        best = 0
        trough = 0.0
        for index in range(len(correlation)):
            late = min(max(index - reach, 0), length)
            early = min(max(reach - index, 0), length)
            correlation[index] = _dot(trace[late : length - early], model[early : length - late])
            if correlation[index] > correlation[best]:
                best = index
            # A trough near the end of the reach may be the side lobe of a crest beyond it.
            if 2 * abs(index - reach) <= reach:
                trough = max(trough, -correlation[index])
        crest = max(correlation[best], 0.0)
        polarity[row] = (crest - trough) / (crest + trough + _TINY)
        energy = _dot(trace, trace)
        model_energy = _dot(model, model)
        if best == 0 or best == 2 * reach or correlation[best] <= 0 or energy * model_energy == 0:
            continue
        # A cosine through the three highest values, which unlike a parabola holds at four samples to a period.
        before = correlation[best - 1] / correlation[best]
        after = correlation[best + 1] / correlation[best]
        frequency = np.arccos(min(max((before + after) / 2, -0.99), 1 - 1e-9))
        phase = np.arctan((after - before) / (2 * np.sin(frequency)))
        peak = correlation[best] / np.cos(phase)
        lags[row] = best - reach + phase / frequency
        gains[row] = peak / model_energy
        similarity[row] = min(peak * peak / (energy * model_energy), 1.0)
        trust[row] = _trust(model_energy, energy)


@kernel(finite=True)
def subtract_locally(residuals: Array, traces: Array, predicted: Array, window: int) -> None:
    """Subtract (1 + a) m + b dm/dt, where m is the prediction, and a and b are fitted in overlapping triangles.

    To first order these are a gain and a shift that vary with time, as a wrong velocity or a curved reflector needs.
    `window` is the triangles' half-width. The derivative is a five-point difference, whose scale b takes up.
    """
    length = traces.shape[1]
    knots = (length - 1) // window + 2
    derivative = np.zeros(length, f4)
    misfit = np.zeros(length, f4)
    weighted = np.zeros(2 * window, f4)
    triangle = np.zeros(2 * window, f4)
    for k in range(2 * window):
        triangle[k] = 1 - abs(k - window) / window
    for row in range(len(traces)):
        trace = traces[row]
        model = predicted[row]
        residual = residuals[row]
        for k in range(length):
            misfit[k] = trace[k] - model[k]
            residual[k] = misfit[k]
        for k in range(length - 4):
            derivative[k + 2] = f4(8) * (model[k + 3] - model[k + 1]) - (model[k + 4] - model[k])
        model_floor = _DAMPING * _dot(model, model) / knots + _TINY
        derivative_floor = _DAMPING * _dot(derivative, derivative) / knots + _TINY
        for knot in range(knots):
            top = (knot - 1) * window
            begin = max(top, 0)
            stop = min(top + 2 * window, length)
            taper = triangle[begin - top : stop - top]
            tapered = weighted[: stop - begin]
            _multiply(tapered, taper, trace[begin:stop])
            energy = _dot(tapered, trace[begin:stop])
            _multiply(tapered, taper, model[begin:stop])
            trust = _trust(_dot(tapered, model[begin:stop]), energy)
            # A wavelet and its derivative are orthogonal, so each is fitted alone.
            _remove(residual[begin:stop], misfit[begin:stop], model[begin:stop], tapered, model_floor, trust)
            _multiply(tapered, taper, derivative[begin:stop])
            _remove(residual[begin:stop], misfit[begin:stop], derivative[begin:stop], tapered, derivative_floor, trust)

        explained = 1 - _dot(residual, residual) / (_dot(misfit, misfit) + _TINY)
        kept = f4(_ramp(explained, _CHANCE_SHARE, _EVIDENT_SHARE))
        for k in range(length):
            residual[k] = misfit[k] + kept * (residual[k] - misfit[k])


@kernel(finite=True)
def _multiply(product: Array, first: Array, second: Array) -> None:
    for k in range(len(product)):
        product[k] = first[k] * second[k]


@kernel(finite=True)
def _remove(residual: Array, misfit: Array, term: Array, tapered: Array, floor: float, trust: float) -> None:
    """Take from `residual` the multiple of a tapered term that best fits `misfit`."""
    factor = f4(trust * _dot(tapered, misfit) / (_dot(tapered, term) + floor))
    for k in range(len(residual)):
        residual[k] -= factor * tapered[k]
