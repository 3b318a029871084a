"""The misfit between the predicted and the recorded monitor in one band, with its gradient."""

from typing import NamedTuple

import numpy as np

from qscatter.signal.axes import Array
from qscatter.signal.windows import ramp
from qscatter.timelapse.waves.illumination import AngleRange, Illumination
from qscatter.timelapse.waves.screens import PROCESSING_TERMS, SCREENS, Background, Extrapolation, Gradient, Screens
from qscatter.timelapse.waves.window import Stack, Window


class StackPredictor:
    """Turns screens into one stack's monitor."""

    def __init__(self, window: Window, stack: Stack, angles: AngleRange, background: Background, threads: int) -> None:
        self.window = window
        self.stack = stack
        illumination = Illumination(angles, len(window.grid.wave_axes))
        self.extrapolation = Extrapolation(
            window.grid, background, illumination, window.frequencies, stack.reflections * window.relief, threads
        )
        nothing = np.zeros((SCREENS, *window.grid.shape))
        cold = Screens(delay=nothing, tstar=nothing, log_gain=nothing[0])
        # The extrapolation mutes and blurs a little even a cold earth. Adding back what it takes makes that one exact.
        self._correction = stack.baseline - self._images(cold, np.zeros(PROCESSING_TERMS), len(window.frequencies))

    def _images(self, screens: Screens, processing: Array, count: int) -> Array:
        hung = self.extrapolation.forward(screens, processing, count) * self.window.relief.conj()
        return self.stack.without_steep_dips(hung, self.window.grid)

    def samples(self, screens: Screens, processing: Array, response: Array, times: Array | None = None) -> Array:
        """The predicted monitor (time, line, trace) through a filter. Each time takes the images focused near it."""
        times = self.window.times if times is None else times
        images = self._images(screens, processing, _count(response)) + self._correction
        synthesis = self.window.shares(times).T[..., None] * self.window.synthesis(response, times)[:, None]
        return np.tensordot(synthesis, images, 2).real

    def gradient(self, residual: Array, response: Array) -> Gradient:
        """That of sum(residual times the last `samples`), with the residual held fixed."""
        window = self.window
        analysis = window.shares(window.times)[:, None] * window.synthesis(response).T
        sensitivity = np.tensordot(analysis, residual, 1)
        # The dip filter is even in wavenumber, and so is its own transpose.
        sensitivity = self.stack.without_steep_dips(sensitivity, window.grid) * window.relief.conj()
        return self.extrapolation.adjoint(sensitivity, _count(response))

    def recorded(self, response: Array, times: Array | None = None) -> Array:
        return np.tensordot(self.window.synthesis(response, times), self.stack.monitor, 1).real


def _count(response: Array) -> int:
    """How many of the lowest frequencies a filter passes."""
    return int(np.flatnonzero(response).max(initial=0)) + 1


class _Target(NamedTuple):
    predictor: StackPredictor
    weights: Array  # time, line, trace
    recorded: Array  # weighted


class Misfit:
    """Half the sum of squared residuals over all stacks, in units of the mean energy of one recorded trace.

    The band ends near `highest` dominant frequencies, and the window opens below the base delayed by `delay`.
    """

    def __init__(self, predictors: list[StackPredictor], highest: float, delay: Array) -> None:
        window = predictors[0].window
        self._response = ramp((1.25 - window.frequencies * window.period / highest) * 2)
        self._targets = []
        for predictor in predictors:
            weights = window.mask(delay) * predictor.stack.live
            recorded = predictor.recorded(self._response)
            energy = np.sum((recorded * weights) ** 2, dtype=float) / predictor.stack.live.sum()
            weights /= np.sqrt(energy * len(predictors))
            self._targets.append(_Target(predictor, weights, recorded * weights))

    @property
    def recorded(self) -> Array:
        """The weighted samples of every stack in turn, as (sample, line, trace)."""
        return np.concatenate([target.recorded for target in self._targets])

    def predicted(self, screens: Screens, processing: Array) -> Array:
        """Those that the screens predict."""
        return np.concatenate([self._predicted(target, screens, processing) for target in self._targets])

    def _predicted(self, target: _Target, screens: Screens, processing: Array) -> Array:
        return target.predictor.samples(screens, processing, self._response) * target.weights

    def __call__(self, screens: Screens, processing: Array) -> tuple[float, Screens, Array]:
        """The misfit, and its gradients with respect to the screens and the processing terms."""
        value = 0.0
        by_screens = Screens(*(np.zeros(values.shape) for values in screens))
        by_processing = np.zeros(PROCESSING_TERMS)
        for target in self._targets:
            residual = self._predicted(target, screens, processing) - target.recorded
            value += float(np.sum(residual**2, dtype=float)) / 2
            screens_part, processing_part = target.predictor.gradient(residual * target.weights, self._response)
            for total, part in zip(by_screens, screens_part, strict=True):
                total += part
            by_processing += processing_part
        return value, by_screens, by_processing
