"""The fit of layers of constant Q to the spectra of a stack.

The expected power of the signal in the window at time t is

    S(t, f) = gain(t) wavelet(f) exp(-2 pi f t*(t)),

where t* is the integral of dt / Q. Gain and wavelet are free, so that only the change of the spectrum's shape with time
tells of Q. The scatter of measured power is proportional to S, and the fit is by quasi-likelihood: least squares on
(measured - S) / S, repeated with new weights. Unlike a fit of logarithms, this takes notches and negative estimates.

The error comes from the scatter about the fit, never from the number of traces. Flat beds put the same notches in every
trace, so that their scatter stays as large as that of one trace.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qscatter.attenuation.q_profile_layering import average_layerings
from qscatter.attenuation.stack_spectra import STEPS_IN_WINDOW, StackSpectra, local_mean
from qscatter.errors import QscatterError
from qscatter.signal.axes import Array
from qscatter.signal.constant_q import time_in_layers
from qscatter.signal.fits import student95

NORMAL_95 = 1.96  # standard deviations in the half-width of a 95% interval

_DYNAMIC_RANGE = 1e-4  # of a window's peak power; further down lies the taper's leakage
_LOWEST_CYCLES = 2  # in a window: the half-width of the Hann taper's main lobe
_MOST_NOISE = 4.0  # times the signal's power, in a cell that is used
_COHERENT_NOISE = 0.15  # the share of the noise that neighbours may have in common, which no averaging removes
_FEWEST_FREQUENCIES = 4  # in a window that is used
_FEWEST_WINDOWS = 2 * STEPS_IN_WINDOW
_ITERATIONS = 12
_SETTLING = 6  # iterations, after which the choice of cells is held
_LARGEST_STEP = 1.5  # nepers of power, in one iteration
_WILDEST_CELL = 8.0  # times the expected power; flat beds pass it in one cell of 8000, but hum does in many
_LEAST_SCATTER = 1e-3  # relative variance of a cell
_METHOD_ERROR = 0.02  # of 1/Q, both shared and in each layer: what the first-order treatment of the taper leaves
_MOST_SLICES = 24  # in a trace whose layers are not known; their groupings number 10,903
_STEPS_IN_SLICE = 2  # from window to window, at least
_SLICES_IN_FIRST_LAYER = 6


@dataclass(frozen=True)
class LayerFit:
    boundaries: Array  # s, between the layers
    loss: Array  # 1/Q of each layer
    covariance: Array  # widened so that the normal distribution's 95% interval holds
    band: tuple[float, float]  # Hz
    used: Array  # (window, frequency): the cells that were fitted
    window_tstar: Array  # s; what each window alone gives, from the fit's value at the first


class _Cells(NamedTuple):
    """The state of a fit, each as (window, frequency)."""

    log_power: Array  # ln S
    residual: Array  # (measured - S) / S
    weights: Array  # the inverse of the relative variance; zero in a cell that is not used

    @property
    def tamed(self) -> Array:
        """The residual, with wild cells held down. Noise widens what is to be expected."""
        deviation = 1 / np.sqrt(np.where(self.weights > 0, self.weights, 1))
        return np.asarray(np.minimum(self.residual, _WILDEST_CELL * np.maximum(deviation, 1)))

    @property
    def response(self) -> Array:
        """The logarithm of the measured power, to first order about S."""
        return np.asarray(self.log_power + self.tamed)


class _Solution(NamedTuple):
    loss: Array  # (layer)
    influence: Array  # (layer, window, frequency): of each cell on each layer's 1/Q
    log_power: Array


class SpectralModel:
    """The windows and frequencies of a stack that hold signal, and fits to them. A cell is one of each."""

    def __init__(self, spectra: StackSpectra, fmin: float | None, fmax: float | None) -> None:
        # Beds that change along the line lower the coherence everywhere, and are not noise.
        noise = np.maximum((spectra.coherence or 1.0) * spectra.power - spectra.signal, 0)
        level = spectra.power.sum(1, keepdims=True)
        smooth_signal = local_mean(local_mean(spectra.signal / level, STEPS_IN_WINDOW, 0), 1, 1)
        smooth_noise = local_mean(local_mean(noise / level, STEPS_IN_WINDOW, 0), 1, 1)
        clear = _above_leakage(smooth_signal) & (smooth_signal > smooth_noise)
        # A window of noise alone must not borrow the signal of its neighbours.
        clear &= ((spectra.signal - noise) * clear).sum(1, keepdims=True) > 0

        band = _band(spectra, clear, fmin, fmax)
        windows = clear[:, band].sum(1) >= _FEWEST_FREQUENCIES
        _require_windows(windows, spectra.length)
        cells = np.ix_(windows, band)
        self.times = spectra.times[windows]
        self.frequencies = spectra.frequencies[band]
        self.length = spectra.length
        self.signal = spectra.signal[cells]
        self._noise = (smooth_noise * level)[cells]
        self._traces = spectra.traces[windows, None]
        self._clear = clear[cells]
        self._first_guess = np.log(np.maximum(smooth_signal * level, _DYNAMIC_RANGE**2 * level))[cells]
        self._time_correlation = _overlap(np.abs(self.times[:, None] - self.times) / self.length) ** 2
        self._frequency_correlation = _leakage(np.abs(band[:, None] - band)) ** 2

    def fit(self, boundaries: Array) -> LayerFit:
        """One Q for each layer, between `boundaries` in seconds."""
        cells = self._converged(boundaries)
        loss, covariance = self._estimate(boundaries, cells, len(boundaries) + 1)
        return self._result(boundaries, loss, covariance, cells)

    def fit_unknown_layers(self) -> LayerFit:
        """Q in thin slices, as the mean over the ways to group them into layers."""
        slices = min(_MOST_SLICES, (len(self.times) - 1) // _STEPS_IN_SLICE)
        edges = self.times[np.linspace(0, len(self.times) - 1, slices + 1).round().astype(int)][1:-1]
        # The weights and the scatter come from a fit of few layers: even ones at first, and then the likeliest.
        boundaries = edges[_SLICES_IN_FIRST_LAYER - 1 : -1 : _SLICES_IN_FIRST_LAYER]
        for _ in range(2):
            cells = self._converged(boundaries)
            averaged = average_layerings(*self._estimate(edges, cells, len(boundaries) + 1))
            boundaries = edges[averaged.likeliest]
        return self._result(edges, averaged.loss, averaged.covariance, cells)

    def _converged(self, boundaries: Array) -> _Cells:
        used = self._clear
        weights = used.astype(float)
        log_power = self._solve(self._columns(boundaries, None), self._first_guess, weights).log_power
        for iteration in range(_ITERATIONS):
            power = np.exp(log_power)
            residual = self.signal / power - 1
            noise_ratio = self._noise / power
            if iteration < _SETTLING:
                # The model chooses the cells: a choice by the data would favour those that happen to be high.
                known = np.outer(used.any(1), used.any(0))
                used = known & (noise_ratio < _MOST_NOISE) & _above_leakage(power * known)
                _require_windows(used.sum(1) >= _FEWEST_FREQUENCIES, self.length)
            cells = _Cells(log_power, residual, used / self._variance(residual, noise_ratio, used))
            solution = self._solve(self._columns(boundaries, log_power), cells.response, cells.weights)
            log_power = log_power + np.clip(solution.log_power - log_power, -_LARGEST_STEP, _LARGEST_STEP)
        return cells

    def _solve(self, columns: Array, response: Array, weights: Array) -> _Solution:
        """Weighted least squares for the layers' 1/Q, together with a free gain and wavelet."""
        separable = _Separable(weights)
        contrasts = columns - separable.fit(columns)
        normal = np.tensordot(contrasts * weights, contrasts, ([1, 2], [1, 2]))
        influence = np.tensordot(np.linalg.pinv(normal, hermitian=True), contrasts * weights, 1)
        loss = np.tensordot(influence, response, 2)
        absorbed = np.tensordot(loss, columns, 1)
        return _Solution(loss=loss, influence=influence, log_power=absorbed + separable.fit(response - absorbed))

    def _estimate(self, boundaries: Array, cells: _Cells, fitted_layers: int) -> tuple[Array, Array]:
        """1/Q and its covariance, in the problem linearised about a fit of `fitted_layers` layers."""
        solution = self._solve(self._columns(boundaries, cells.log_power), cells.response, cells.weights)
        # Cells are correlated, because windows overlap and frequencies leak.
        scaled = solution.influence / np.sqrt(np.where(cells.weights > 0, cells.weights, np.inf))
        correlated = self._time_correlation @ scaled @ self._frequency_correlation
        covariance = np.tensordot(scaled, correlated, ([1, 2], [1, 2]))
        return solution.loss, covariance * self._scatter(cells, fitted_layers)

    def _result(self, boundaries: Array, loss: Array, covariance: Array, cells: _Cells) -> LayerFit:
        used = self.frequencies[cells.weights.any(0)]
        tstar = loss @ time_in_layers(self.times, boundaries, self.times[0])
        lever = self._lever(cells.weights)
        with np.errstate(invalid="ignore"):
            slope = (lever * np.sqrt(cells.weights) * cells.residual).sum(1) / (lever**2).sum(1)
        return LayerFit(
            boundaries=boundaries,
            loss=loss,
            covariance=covariance + _METHOD_ERROR**2 * (np.outer(loss, loss) + np.diag(loss**2)),
            band=(float(used[0]), float(used[-1])),
            used=cells.weights > 0,
            window_tstar=tstar - slope / (2 * np.pi),
        )

    def _columns(self, boundaries: Array, log_power: Array | None) -> Array:
        """The derivative of ln S by each layer's 1/Q, as (layer, window, frequency)."""
        durations = np.diff(time_in_layers(self.times, boundaries, self.times[0]), prepend=0)
        frequencies = self.frequencies
        if log_power is not None:
            # The taper blurs a spectrum with a variance of 1 / (3 length^2), so that the power in a cell comes on
            # average from higher up the slope, by that variance times d ln S / df.
            frequencies = frequencies + np.gradient(log_power, frequencies, axis=1) / (3 * self.length**2)
        return np.asarray(-2 * np.pi * np.cumsum(durations[..., None] * frequencies, axis=1))

    def _variance(self, residual: Array, noise_ratio: Array, used: Array) -> Array:
        """The relative variance of each cell: that of the geology, as the cleaner cells show it, and of the noise."""
        cleaner = used & (noise_ratio <= np.median(noise_ratio[used]))
        geology = np.clip(np.mean(residual[cleaner] ** 2), _LEAST_SCATTER, 1.0)
        random_noise = (2 * noise_ratio + noise_ratio**2) / self._traces
        return np.asarray(geology + random_noise + (_COHERENT_NOISE * noise_ratio) ** 2)

    def _lever(self, weights: Array) -> Array:
        """Each cell's distance from its window's mean frequency, times the root of its weight."""
        centre = (weights @ self.frequencies) / (weights.sum(1) + np.finfo(float).tiny)
        return np.asarray(np.sqrt(weights) * (self.frequencies - centre[:, None]))

    def _scatter(self, cells: _Cells, layers: int) -> float:
        """The measured variance over that which the weights state.

        It is measured on the cells, and on the slopes of whole windows, and the larger counts. The slopes show beds
        whose colour changes with time.
        """
        standardised = np.sqrt(cells.weights) * cells.tamed
        windows = np.count_nonzero(cells.weights.any(1))
        frequencies = np.count_nonzero(cells.weights.any(0))
        count = np.count_nonzero(cells.weights)
        windows_alike = self._time_correlation.sum(1).mean()
        frequencies_alike = self._frequency_correlation.sum(1).mean()
        fitted = windows * frequencies_alike + frequencies * windows_alike
        of_cells = (standardised**2).sum() / max(count - fitted, count / 4)

        lever = self._lever(cells.weights)
        expected = ((lever @ self._frequency_correlation) * lever).sum(1) + np.finfo(float).tiny
        freedom = max(windows / windows_alike - layers - 1, 1.0)
        of_slopes = ((lever * standardised).sum(1) ** 2 / expected).sum() / (freedom * windows_alike)

        # The slopes are few. Their doubt counts in so far as they, and not the cells, set the scatter (Satterthwaite).
        scatter = max(of_cells, of_slopes)
        excess = 1 - of_cells / scatter
        pooled_freedom = 1 / (excess**2 / freedom + windows_alike * frequencies_alike / count)

        # Each window's cells are divided by its gain, whose own relative variance widens theirs.
        gain_variance = of_cells * frequencies_alike * windows / cells.weights.sum()
        return float(scatter * (1 + gain_variance) * (student95(pooled_freedom) / NORMAL_95) ** 2)


class _Separable:
    """The weighted fit of gain(window) + wavelet(frequency) to cells, (..., window, frequency)."""

    def __init__(self, weights: Array) -> None:
        self._weights = weights
        self._shares = weights / (weights.sum(1, keepdims=True) + np.finfo(float).tiny)
        # The normal equations of the wavelet, once the gains are eliminated. A constant is left free.
        self._inverse = np.linalg.pinv(np.diag(weights.sum(0)) - weights.T @ self._shares, 1e-10, hermitian=True)

    def fit(self, cells: Array) -> Array:
        means = (cells * self._shares).sum(-1, keepdims=True)
        wavelet = ((cells - means) * self._weights).sum(-2, keepdims=True) @ self._inverse
        gain = ((cells - wavelet) * self._shares).sum(-1, keepdims=True)
        return np.asarray(gain + wavelet)


def _require_windows(windows: Array, length: float) -> None:
    if windows.sum() < _FEWEST_WINDOWS:
        raise QscatterError(
            f"only {windows.sum()} windows of {length:.3g} s hold a band of signal above the noise, and "
            f"{_FEWEST_WINDOWS} are needed: give longer traces, a wider band or another window="
        )


def _above_leakage(power: Array) -> Array:
    return np.asarray(power > _DYNAMIC_RANGE * power.max(1, keepdims=True))


def _band(spectra: StackSpectra, clear: Array, fmin: float | None, fmax: float | None) -> Array:
    """The numbers of the unbroken run of frequencies, around the best one, that are clear in enough windows."""
    counts = clear.sum(0)
    counts[:_LOWEST_CYCLES] = 0
    counts[(spectra.frequencies < (fmin or 0)) | (spectra.frequencies > (fmax or np.inf))] = 0
    best = np.argmax(counts * (spectra.power / spectra.power.sum(1, keepdims=True)).sum(0))
    poor = np.flatnonzero(counts < _FEWEST_WINDOWS)
    return np.arange(poor[poor <= best].max(initial=0) + 1, poor[poor >= best].min(initial=len(counts)))


def _overlap(shift: Array) -> Array:
    """The correlation of a Hann taper with itself, `shift` lengths away."""
    shift = np.minimum(shift, 1)
    angle = 2 * np.pi * shift
    return np.asarray((1 - shift) * (2 + np.cos(angle)) / 3 + np.sin(angle) / (2 * np.pi))


def _leakage(bins: Array) -> Array:
    """The correlation of Hann-tapered transforms of white noise, this many frequencies apart."""
    return np.select([bins == 0, bins == 1, bins == 2], [1, 2 / 3, 1 / 6])
