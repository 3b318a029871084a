"""The fit of one tile of traces: from low frequencies to high, and then its error bars."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qscatter.machine import thread_count
from qscatter.signal.axes import Array, Axis
from qscatter.signal.traces import finite_traces
from qscatter.timelapse.waves.chambers import Chambers, Objective, Scales
from qscatter.timelapse.waves.descent import descend
from qscatter.timelapse.waves.doubt import Estimates, assess
from qscatter.timelapse.waves.grid import Grid
from qscatter.timelapse.waves.illumination import WIDENING_UNIT, AngleRange
from qscatter.timelapse.waves.misfit import Misfit, StackPredictor
from qscatter.timelapse.waves.preparation import first_delay, match_above, require_room, unmatch
from qscatter.timelapse.waves.screens import WIDENING, Background, Screens
from qscatter.timelapse.waves.window import Pair, Reservoir, Stack, Window, usual_length

_PADDING = 3.0  # wavelengths between the two ends of the periodic grid
_MASK_SMOOTHING = 1 / 3  # wavelengths, of the delay at which the window opens
# The share of the energy that is taken to be left before any has been measured. It is high, since the longest waves
# cannot outline a chamber, and would otherwise pile delay on the tail of its own reflection.
_FIRST_UNEXPLAINED = 0.3
_LEAST_UNEXPLAINED = 0.002  # The screens are never more exact than this, however clean the data.
_REFIT_ITERATIONS = 10


class _Stage(NamedTuple):
    highest: float  # dominant frequencies at which the band ends
    iterations: int
    loss: bool


# Low frequencies cannot skip a cycle, and hardly feel the loss. The last stage starts afresh from the one before it,
# with the window, the chambers' outlines and the weight of the penalties brought up to date.
_STAGES = (
    _Stage(0.42, 8, loss=False),
    _Stage(0.8, 10, loss=False),
    _Stage(1.35, 14, loss=True),
    _Stage(2.4, 14, loss=True),
    _Stage(2.4, 16, loss=True),
)


@dataclass(frozen=True)
class WaveSettings:
    time: Axis  # in s
    spacing: tuple[float, float]  # m between lines, and between traces
    velocity: float  # m/s
    angles: Sequence[AngleRange]  # of each stack
    dimensions: int
    window: float | None  # s
    angle_doubt: float  # 95% half-widths, as shares of the angles and of the velocity
    velocity_doubt: float
    sections: bool  # whether the predicted monitor is wanted
    threads: int | None
    bars: bool = True  # whether the error bars and flags are wanted; without them they are NaN
    period: float = math.nan  # s; measured on the survey


class Sections(NamedTuple):
    """The predicted monitor and what it leaves, as (line, trace, stack, time), at `times` below the base."""

    times: Axis
    predicted: Array
    residual: Array


class TileFit(NamedTuple):
    estimates: Estimates
    angle_factor: float  # the fitted angles over those given
    sections: Sections | None


class _Fitter:
    def __init__(self, settings: WaveSettings, pairs: Sequence[Pair], reservoir: Reservoir) -> None:
        self._settings = settings
        time = settings.time
        period = settings.period
        require_room(time, reservoir, period)
        self._scales = Scales(period, wavelength=settings.velocity * period, thickness=reservoir.thickness)
        padding = _PADDING * self._scales.wavelength
        self._grid = Grid.around(reservoir.base.shape, settings.spacing, padding, settings.dimensions)

        given = [Pair(*map(finite_traces, pair)) for pair in pairs]
        # At unit peak, single precision holds the energies and their products, whatever the surveys' unit.
        scaled = [Pair(*(traces / (np.abs(traces).max() or 1) for traces in pair)) for pair in given]
        matched = [match_above(pair, time, reservoir.top, period) for pair in scaled]
        self._monitors = [(after.monitor, before.monitor) for after, before in zip(matched, given, strict=True)]
        self._first_delay = first_delay(matched[0], time, reservoir, self._grid, period, self._scales.wavelength)
        length = settings.window or usual_length(period, float(self._first_delay.max()))
        self._window = Window(self._grid, time, reservoir, period, length)
        self._stacks = [
            Stack(self._window, pair, time, reservoir, settings.velocity, plane_wave=angles.most == 0)
            for pair, angles in zip(matched, settings.angles, strict=True)
        ]
        self._live = np.any([stack.live for stack in self._stacks], 0)

    def _predictors(self, velocity: float) -> list[StackPredictor]:
        background = Background(velocity, self._scales.thickness, self._window.depths, 1 / self._scales.period)
        threads = thread_count(self._settings.threads)
        return [
            StackPredictor(self._window, stack, angles, background, threads)
            for stack, angles in zip(self._stacks, self._settings.angles, strict=True)
        ]

    def _opening(self, chambers: Chambers) -> Array:
        return self._grid.smooth(chambers.total_delay, _MASK_SMOOTHING * self._scales.wavelength)

    def _objective(
        self, predictors: list[StackPredictor], stage: _Stage, start: Chambers, unexplained: float
    ) -> Objective:
        misfit = Misfit(predictors, stage.highest, self._opening(start))
        return Objective(misfit, self._grid, self._scales, start, unexplained=max(unexplained, _LEAST_UNEXPLAINED))

    def fit(self) -> TileFit:
        predictors = self._predictors(self._settings.velocity)
        chambers = Chambers.lossless(self._first_delay)
        unexplained = _FIRST_UNEXPLAINED
        for stage in _STAGES:
            objective = self._objective(predictors, stage, chambers, unexplained)
            chambers = descend(objective, chambers, stage.highest, stage.iterations, stage.loss)
            unexplained = float(np.sum(objective.residual(chambers) ** 2) / self._live.sum())

        sections = None
        if self._settings.sections:
            sections = self._sections(predictors, objective.screens(chambers), chambers)
        evidence = assess(objective, chambers, self._grid, self._scales)
        del predictors, objective  # The refit needs as much memory again.
        if self._settings.bars:
            estimates = evidence.estimates(alternative=self._refit(chambers, unexplained))
        else:
            unknown = np.full(self._live.shape, np.nan)
            estimates = evidence.estimates(alternative=chambers)
            estimates = estimates._replace(tstar_error=unknown, delay_error=unknown, flag=unknown)
        return TileFit(
            estimates=Estimates(*(self._grid.crop(np.where(self._live, values, np.nan)) for values in estimates)),
            angle_factor=1 + WIDENING_UNIT * float(chambers.processing[WIDENING]),
            sections=sections,
        )

    def _refit(self, chambers: Chambers, unexplained: float) -> Chambers:
        """The fit with wider angles and a higher velocity. Both spread the waves more, so their effects add."""
        settings = self._settings
        processing = chambers.processing.copy()
        processing[WIDENING] += settings.angle_doubt / WIDENING_UNIT
        start = replace(chambers, processing=processing)
        last = _STAGES[-1]
        objective = self._objective(
            self._predictors(settings.velocity * (1 + settings.velocity_doubt)), last, start, unexplained
        )
        return descend(objective, start, last.highest, _REFIT_ITERATIONS, loss=True, held=(WIDENING,))

    def _sections(self, predictors: list[StackPredictor], screens: Screens, chambers: Chambers) -> Sections:
        interval = self._settings.time.d
        margin = self._scales.period  # for the delay between the surveys' sources
        times = Axis(int((self._window.length + 2 * margin) / interval), -margin, interval)
        mask = self._window.mask(self._opening(chambers), times.values)
        by_stack = []
        for predictor, (matched, given) in zip(predictors, self._monitors, strict=True):
            restoring = predictor.stack.restoring
            predicted = predictor.samples(screens, chambers.processing, restoring, times.values)
            residual = predictor.recorded(restoring, times.values) - predicted
            both = self._grid.crop(np.array([predicted, residual]) * mask * predictor.stack.live)
            by_stack.append(unmatch(np.moveaxis(both, 1, -1), matched, given))
        predicted, residual = np.stack(by_stack, -2)
        return Sections(times, predicted, residual)


def fit_tile(settings: WaveSettings, pairs: Sequence[Pair], reservoir: Reservoir) -> TileFit:
    return _Fitter(settings, pairs, reservoir).fit()
