"""The change of 1/Q from a baseline to each of its monitors, with its significance and its controls."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np

from qscatter.attenuation.controls import control_times, judge, third_window
from qscatter.attenuation.focusing import warn_of_focusing
from qscatter.attenuation.interval_loss import IntervalLoss, IntervalSettings, InverseQ, Progress, TraceReader
from qscatter.attenuation.significance import significant
from qscatter.signal.axes import Array, Axis
from qscatter.signal.mismatch import warn_if_unequalized

_WINDOWS_ABOVE = 2  # how far above the upper window the surveys are compared for phase and band


class InverseQChange(InverseQ):
    """The change of 1/Q. It unpacks as `(value, error, band)`, and the rest is reached by name.

    With several monitors, each map has a first axis of monitors. What was not asked for is None.

    Parameters
    ----------
    value : array (...), no unit
        The change at each trace; NaN where the trace is dead or has no pick.
    error : array (...), no unit
        The half-width of its 95% interval.
    band : (float, float), Hz
        The band that was used, or that which spans the bands of several monitors.

    Attributes
    ----------
    significant : array (...), no unit
        1 where the change is significant at the false-discovery rate, 0 elsewhere, and NaN where there is no value.
    control : array (2, ...), no unit
        The change of 1/Q between t3 and t2, which should repeat the anomaly, and between t3 and t1, which should not.
    t3 : array (...), s
        The centre of the controls' third window.
    beats_controls : bool, or a list of them for several monitors
        Whether the anomaly passes both controls.
    verdict : str
        The same in words, with its figures; one line for each monitor.
    """

    significant: Array | None = None
    control: Array | None = None
    t3: Array | None = None
    beats_controls: bool | list[bool] | None = None
    verdict: str | None = None

    def _replace(self, **changes: Any) -> Self:  # type: ignore[override,unused-ignore]
        """As a named tuple's, but keeping the attributes that do not unpack."""
        changed = super()._replace(**changes)
        vars(changed).update(vars(self))
        return changed


class LossChange:
    """One baseline and one monitor. `times` holds t1 and t2, in seconds, each on the grid of the traces."""

    def __init__(
        self, settings: IntervalSettings, time: Axis, baseline: TraceReader, monitor: TraceReader, times: Array
    ) -> None:
        self._settings = settings
        self._surveys = [baseline, monitor]
        self._times = times
        self.estimator = IntervalLoss(settings, time, self._surveys, times)

        numbers = self.estimator.sample_numbers
        length = self.estimator.windows.length
        t1 = times[0].ravel()[numbers]
        start = t1 - (_WINDOWS_ABOVE + 0.5) * length
        warn_if_unequalized(baseline(numbers), monitor(numbers), time, start, t1 + length / 2)

    def third_window(self) -> Array:
        """The times of a reflector above t1, for the controls."""
        numbers = self.estimator.sample_numbers
        return third_window(self.estimator.windows, self._times, self._surveys[0](numbers), numbers)

    def measure(
        self,
        rect: Sequence[int],
        *,
        fdr: float,
        t3: Array | None,
        spacing: Sequence[float],
        threads: int | None,
        progress: Progress | None = None,
    ) -> InverseQChange:
        """The map, smoothed by the radii `rect`; with its controls, if there is a `t3`.

        `spacing` is that of the traces, as `warn_of_focusing` takes it.
        """
        windows = self.estimator.windows
        pairs = [] if t3 is None else control_times(windows, self._times, t3)
        controls = [IntervalLoss(self._settings, windows.time, self._surveys, pair) for pair in pairs]

        readings, delay = self.estimator.readings_and_delay(rect, threads, progress)
        t1, t2 = self._times
        interval = float(np.nanmean(t2 - t1))
        warn_of_focusing(delay, spacing, frequency=self.estimator.dominant_frequency(), interval=interval)
        change = InverseQChange(value=readings.value, error=readings.half_width, band=self.estimator.band)
        change.significant = significant(readings, fdr)
        if t3 is None:
            return change

        change.t3 = t3
        change.control = np.array([control.readings(rect, threads, progress).value for control in controls])
        # t* = (lower time - upper time) / Q
        anomaly, repeated, above = (
            inverse_q * (lower - upper)
            for inverse_q, (upper, lower) in zip([change.value, *change.control], [self._times, *pairs], strict=True)
        )
        change.beats_controls, change.verdict = judge(anomaly, repeated, above, change.significant, t3)
        return change


def spanning_band(pairs: Sequence[LossChange]) -> tuple[float, float]:
    lows, highs = zip(*(pair.estimator.band for pair in pairs), strict=True)
    return min(lows), max(highs)


def curve_settings(settings: IntervalSettings, band: tuple[float, float]) -> IntervalSettings:
    """Those with which the spectra of several surveys are drawn in one band."""
    fmin, fmax = band
    return replace(settings, method="ratio", fmin=fmin, fmax=fmax)


def stacked(changes: Sequence[InverseQChange], names: Sequence[str], band: tuple[float, float]) -> InverseQChange:
    """The results of several monitors as one, whose maps have a first axis of monitors."""

    def maps(name: str) -> Array:
        return np.array([getattr(change, name) for change in changes])

    result = InverseQChange(value=maps("value"), error=maps("error"), band=band)
    result.significant = maps("significant")
    result.t3 = changes[0].t3
    if result.t3 is not None:
        result.control = maps("control")
        result.beats_controls = [bool(change.beats_controls) for change in changes]
        result.verdict = "\n".join(f"{name}: {change.verdict}" for name, change in zip(names, changes, strict=True))
    return result
