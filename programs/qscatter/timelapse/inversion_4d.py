"""The inversion of a baseline and a monitor together, after Reine, Talinga, Zuleta and Palka.

1. The time shift is measured on the mean of each survey's angle stacks.
2. Its strain, with the rock physics, turns the baseline's initial model into the monitor's.
3. Both surveys are inverted with one wavelet. The monitor stays in its own time, as aligning would squeeze its wavelet.
4. The monitor's result is brought to baseline time, and the baseline's is subtracted.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.rocks.template import Template, steam_template
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.traces import spread_sample
from qscatter.timelapse.avo import CALIBRATION_TRACES, REFLECTIVITY, as_traces, checked_sample, logarithms
from qscatter.timelapse.inversion import SPREADS, Impedances, Inversion
from qscatter.timelapse.model_update import SCALINGS, Elastic, ModelUpdater, peak_strain, template_limits
from qscatter.timelapse.warping import WarpSettings, resample, warp
from qscatter.timelapse.wavelet import tied_wavelet

_LARGEST_GAIN = 2.0  # between the median amplitudes of two surveys that are on one scale


class Inverted4d(NamedTuple):
    """The result of a time-lapse inversion, in baseline time. A change is the monitor's value minus the baseline's.

    Parameters
    ----------
    p_change : array (..., time), kg/m2/s
        The change of P impedance; NaN for a trace that is dead or holds NaN in either survey or in the model.
    s_change : array (..., time), kg/m2/s
        The change of S impedance.
    density_change : array (..., time), kg/m3
        The change of density.
    base_p : array (..., time), kg/m2/s
        The baseline's P impedance.
    base_s : array (..., time), kg/m2/s
        Its S impedance.
    base_density : array (..., time), kg/m3
        Its density.
    shift : array (..., time), s
        The monitor's delay.
    wavelet : array (lag,), the unit of the stacks
        The wavelet that was used, with time zero in the middle.
    """

    p_change: Array
    s_change: Array
    density_change: Array
    base_p: Array
    base_s: Array
    base_density: Array
    shift: Array
    wavelet: Array


class SurveyPair(NamedTuple):
    """Some positions of both surveys. The stacks are (trace, angle, time), and the rest (trace, time) in SI units."""

    baseline: Array
    monitor: Array
    shift: Array
    vp: Array  # the baseline's initial model
    vs: Array
    density: Array


@dataclass(frozen=True)
class InversionSettings:
    angles: Sequence[float]  # degrees
    wavelet: Array | None  # None has it estimated, with the next two
    length: float | None  # s
    reflectivity: float
    snr: float  # dB
    spreads: Sequence[float]


def template_updater(time: Axis, template: Template, scaling: str, shifts: Iterable[Array]) -> ModelUpdater:
    """The update along a template's curves, or linear up to its most steamed rock. Only that reads `shifts`."""
    drhomax, amax = template_limits(template, None, None)
    if scaling == "template":
        return ModelUpdater(time, drhomax=drhomax, amax=amax, emax=0.0, curves=template)
    return ModelUpdater(time, drhomax=drhomax, amax=amax, emax=peak_strain(shifts, time))


def warn_if_unconfined(top: Array, base: Array) -> None:
    if np.isnan(top).all() or np.isnan(base).all():
        warn("without the reservoir's top= and base=, the strain and the changes are smeared into the rock around it")


class TimeLapseInversion:
    """Set up on a sample of positions from all over the survey, and then called block by block."""

    def __init__(self, sample: SurveyPair, updater: ModelUpdater, settings: InversionSettings) -> None:
        self._updater = updater
        self._time = updater.time

        stacks, initial = checked_sample(sample.baseline, logarithms(sample.vp, sample.vs, sample.density))
        wavelet = settings.wavelet
        if wavelet is None:
            wavelet = tied_wavelet(stacks, initial, self._time, settings.angles, settings.length, settings.reflectivity)
        self.wavelet = wavelet
        self._baseline = Inversion(stacks, initial, settings.angles, wavelet, settings.snr, settings.spreads)
        self._baseline.check_scale(stacks, initial)

        stacks, initial = checked_sample(sample.monitor, self._monitor_model(sample))
        _check_levels(sample)
        self._monitor = Inversion(stacks, initial, settings.angles, wavelet, settings.snr, settings.spreads)

    def _moved(self, values: Array, shift: Array, *, to_monitor_time: bool) -> Array:
        """Linear interpolation keeps the edges of a property from ringing."""
        return resample(values, shift / self._time.d, inverse=to_monitor_time, linear=True)

    def _monitor_model(self, pair: SurveyPair) -> Array:
        """The monitor's initial parameters, in its own time."""
        updated = self._updater(pair.shift, Elastic(vp=pair.vp, vs=pair.vs, density=pair.density))
        return logarithms(*(self._moved(np.asarray(values), pair.shift, to_monitor_time=True) for values in updated))

    def __call__(self, pair: SurveyPair) -> Inverted4d:
        baseline = self._baseline(pair.baseline, logarithms(pair.vp, pair.vs, pair.density))
        late = self._monitor(pair.monitor, self._monitor_model(pair))
        monitor = Impedances(*(self._moved(values, pair.shift, to_monitor_time=False) for values in late))
        return Inverted4d(
            p_change=monitor.p - baseline.p,
            s_change=monitor.s - baseline.s,
            density_change=monitor.density - baseline.density,
            base_p=baseline.p,
            base_s=baseline.s,
            base_density=baseline.density,
            shift=pair.shift,
            wavelet=self.wavelet,
        )


def _check_levels(sample: SurveyPair) -> None:
    """One wavelet serves both surveys, so they must be on one scale. Steam hardly moves the median amplitude."""
    matched = np.isfinite(sample.shift).all(1)
    baseline = np.median(np.abs(sample.baseline[matched]))
    monitor = np.median(np.abs(sample.monitor[matched]))
    if min(baseline, monitor) > 0 and max(baseline, monitor) > _LARGEST_GAIN * min(baseline, monitor):
        warn(
            f"the monitor's amplitudes are {monitor / baseline:.3g} times the baseline's, which will pass for a change "
            "of the rock: match them with sfequalize4d"
        )


def invert_4d(
    stacks: ArrayLike,
    monitor: ArrayLike,
    time: Axis,
    angles: Sequence[float],
    vp: ArrayLike,
    vs: ArrayLike,
    density: ArrayLike,
    *,
    top: ArrayLike = np.nan,
    base: ArrayLike = np.nan,
    template: Template | None = None,
    scaling: str = "template",
    wavelet: ArrayLike | None = None,
    length: float | None = None,
    reflectivity: float = REFLECTIVITY,
    snr: float = 20.0,
    spreads: Sequence[float] = SPREADS,
    maxshift: float | None = None,
    strains: tuple[float, float] = WarpSettings.strains,
    stiffness: float = WarpSettings.stiffness,
    rect: Sequence[int] = WarpSettings.radii,
) -> Inverted4d:
    """Invert a baseline and a monitor for the changes of impedance and density, as sfinvert4d does.

    It measures the time shifts, updates the model, inverts both surveys and aligns the results. `classify` takes the
    changes of P impedance and density.

    Parameters
    ----------
    stacks : array (angle, time), (x, angle, time) or (y, x, angle, time), any unit
        The baseline's angle stacks.
    monitor : array like `stacks`, the same unit
        The monitor's, in its own time.
    time : Axis, s unless it states a unit
        Their time axis.
    angles : sequence of float, degrees
        The angle of each stack, under 60.
    vp : float or array (..., time), m/s
        The P velocity of the baseline's initial model. One trace may serve the whole survey.
    vs : float or array (..., time), m/s
        Its S velocity.
    density : float or array (..., time), kg/m3
        Its density.
    top : float or array with one value for each position, s, default nan
        The baseline time of the reservoir's top, below which the strain is confined. NaN leaves that side open.
    base : float or array with one value for each position, s, default nan
        That of its base.
    template : dict of arrays, as from `steam_template`, default None
        The rock physics. None stands for `steam_template()`.
    scaling : "template" or "linear", default "template"
        Whether density and Vp/Vs follow the template's curves, or change in proportion to the strain as in the paper.
    wavelet : array (lag,), the unit of the stacks, default None
        Of odd length, with time zero in the middle. None estimates it from the baseline, as `estimate_wavelet` does.
    length : float, s, default None
        The length of an estimated wavelet. None gives 0.1 s, or half of a trace if that is less.
    reflectivity : float, no unit, default 0.02
        The RMS reflectivity of a sample, which scales an estimated wavelet that cannot be tied.
    snr : float, dB, default 20.0
        How far the noise lies below reflections of RMS 0.02.
    spreads : three floats, no unit, default (0.05, 0.075, 0.015)
        The expected relative departures of P impedance, S impedance and density from the initial model.
    maxshift : float, s, default None
        The largest shift. None gives 20 samples, or a quarter of the trace if that is less.
    strains : pair of float, no unit, default (-0.5, 1.0)
        The least and the greatest time strain.
    stiffness : float, no unit, default 1.0
        A factor on the penalty on changes of strain: more is smoother.
    rect : sequence of int, traces, default (5, 5)
        The radii of smoothing of the shift along x and y.

    Returns
    -------
    Inverted4d
        The changes, the baseline's own result, the shift and the wavelet.
    """
    if scaling not in SCALINGS:
        raise QscatterError(f'scaling={scaling!r} must be "linear" or "template"')
    if not reflectivity > 0:
        raise QscatterError(f"reflectivity={reflectivity:g} must be positive")
    time = in_seconds(time)
    first = np.asarray(stacks, float)
    second = np.asarray(monitor, float)
    if first.shape != second.shape:
        raise QscatterError(f"the surveys' stacks, shaped {first.shape} and {second.shape}, must be alike")
    baseline, _ = as_traces(first, angles, vp, vs, density)

    warn_if_unconfined(np.asarray(top, float), np.asarray(base, float))
    shift = warp(
        first.mean(-2),
        second.mean(-2),
        time,
        maxshift=maxshift,
        strains=strains,
        stiffness=stiffness,
        rect=rect,
        top=top,
        base=base,
    ).shift

    def as_rows(values: ArrayLike) -> Array:
        return np.broadcast_to(values, shift.shape).reshape(-1, time.n)

    pair = SurveyPair(
        baseline=baseline,
        monitor=second.reshape(baseline.shape),
        shift=as_rows(shift).copy(),
        vp=as_rows(vp),
        vs=as_rows(vs),
        density=as_rows(density),
    )
    if wavelet is not None:
        wavelet = np.asarray(wavelet, float)
    settings = InversionSettings(angles, wavelet, length=length, reflectivity=reflectivity, snr=snr, spreads=spreads)
    updater = template_updater(time, template or steam_template(), scaling, [pair.shift])
    chosen = spread_sample(len(baseline), CALIBRATION_TRACES)
    inversion = TimeLapseInversion(SurveyPair(*(values[chosen] for values in pair)), updater, settings)
    *volumes, used_wavelet = inversion(pair)
    return Inverted4d._make([*(values.reshape(shift.shape) for values in volumes), used_wavelet])
