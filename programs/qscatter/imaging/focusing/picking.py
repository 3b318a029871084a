"""RMS velocity, eta and the azimuthal ellipse, picked from traces."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.imaging.arguments import canvas_of, samples_of, settings_of, surface_of
from qscatter.imaging.conditioning import Conditioning
from qscatter.imaging.elevations import with_replacement
from qscatter.imaging.focusing.analysis import Analysis, Request
from qscatter.imaging.focusing.anisotropy import Terms
from qscatter.imaging.focusing.diffractions import analyse_focusing
from qscatter.imaging.focusing.flatness import analyse_flatness
from qscatter.imaging.focusing.layout import offset_bins
from qscatter.imaging.focusing.survey import NothingToPick, Survey, open_survey
from qscatter.imaging.preparation import Traces
from qscatter.imaging.settings import MigrationSettings
from qscatter.machine import thread_count
from qscatter.signal.axes import Array, Axis, in_seconds, shape_of
from qscatter.signal.resampling import regrid

_HALF_WIDTH = 1.96  # of the 95% interval, in standard deviations
_LEAST_OFFSETS = 3  # that a gather needs
_LEAST_MOVEOUT = 0.75  # periods: with less at the longest offset, the error of a velocity passes about 4%
_LEAST_AZIMUTHS = 0.05  # of the offsets' mean square along the line: less across it makes a survey a line
_VAGUE = 0.015  # the standard deviation of a typical pick, as a share of it, above which diffractions are tried
_ROUGH_STEP = 0.1  # share of the velocity
_PANEL_VELOCITIES = 101


class PickedVelocity(NamedTuple):
    """What `pick_velocity` found. `velocity`, `eta`, `ellipse` and `azimuth` go to `migrate` as they are.

    Errors are the half-widths of 95% intervals. What was not asked for is that of an isotropic earth, with NaN errors.

    Parameters
    ----------
    velocity : array (time,), or (..., time) on the canvas, m/s
        RMS velocity; with an ellipse, the fastest.
    error : array like `velocity`, m/s
        Its error, which grows away from the events.
    eta : array (time,), no unit
        Effective anellipticity.
    eta_error : array (time,), no unit
        Its error.
    ellipse : array (time,), no unit
        The slowest over the fastest azimuthal velocity. It is one where they do not differ significantly.
    ellipse_error : array (time,), no unit
        Its error.
    azimuth : array (time,), degrees
        Direction of the fastest velocity, clockwise from y (north).
    picks : dict of arrays (event,), s and m/s
        The events' "time", and their "velocity" and its "error" for the survey as a whole; the "measured" velocity
        before smoothing; and their "strength" in `semblance`.
    semblance : array (velocity, time), no unit
        The semblance of the migrated gathers or, for diffractions, the sharpest focus along the line.
    velocity_axis : Axis, m/s
        Its velocities.
    method : str
        "flatness" or "focusing".
    """

    velocity: Array
    error: Array
    eta: Array
    eta_error: Array
    ellipse: Array
    ellipse_error: Array
    azimuth: Array
    picks: dict[str, Array]
    semblance: Array
    velocity_axis: Axis
    method: str


def _choose_method(survey: Survey, request: Request) -> str:
    prestack = not survey.settings.plane and len(np.unique(offset_bins(survey)[1])) >= _LEAST_OFFSETS
    method = request.method
    if method == "auto":
        method = "flatness" if prestack else "focusing"
    if method == "flatness" and not prestack:
        raise QscatterError(
            f"flat gathers need point sources and {_LEAST_OFFSETS} offsets or more: use method=focusing"
        )
    if method == "focusing" and request.needs_gathers:
        raise QscatterError(
            "eta, the ellipse and a lateral field need gathers of several offsets: ask for none of them"
        )
    if request.ellipse:
        vectors = survey.offset_vectors
        across, along = np.linalg.eigvalsh(vectors.T @ vectors)
        if across < _LEAST_AZIMUTHS**2 * along:
            raise QscatterError(
                "the offsets all have one azimuth, and an ellipse needs a 3-D survey: do not ask for it"
            )
    return method


def _flatness_else_focusing(survey: Survey, request: Request) -> Analysis:
    """Where gathers tell little, for want of offsets or reflectors, diffractions at near offsets may tell more."""
    try:
        flat = analyse_flatness(survey, request)
    except NothingToPick:
        with suppress(NothingToPick):
            return analyse_focusing(survey, request)
        raise
    if flat.doubt or np.median(flat.picks.error) > _VAGUE:
        with suppress(NothingToPick):
            focused = analyse_focusing(survey, request)
            if not focused.doubt and np.median(focused.picks.error) < np.median(flat.picks.error):
                return focused
    return flat


def _warn_of_short_offsets(survey: Survey, analysis: Analysis) -> None:
    times = survey.image_time.values
    longest = offset_bins(survey)[0].last
    moveout = np.hypot(times, longest / analysis.curve.velocity) - times
    short = times[moveout < _LEAST_MOVEOUT * survey.period]
    if len(short) and short[0] < survey.canvas[0].last:
        warn(
            f"offsets of {longest:.4g} m are too short to tell the velocity well after {short[0]:.3g} s: see its error"
        )


def _warn_of_unresolved(terms: Terms | None, name: str, need: str) -> None:
    if terms is None or terms.resolved.all():
        return
    if not terms.resolved.any():
        warn(f"no event resolves {name}, which needs {need}; the earth is taken to have none")
        return
    measured = terms.times[terms.resolved]
    warn(
        f"{name} needs {need}, and is resolved at {len(measured)} of {len(terms.times)} events, from "
        f"{measured[0]:.3g} to {measured[-1]:.3g} s; it is held beyond them"
    )


def _on_canvas(survey: Survey, analysis: Analysis, shape: tuple[int, ...]) -> PickedVelocity:
    time = survey.image_time
    vertical = survey.canvas[0]
    medium = analysis.moveout.medium()

    def sampled(values: Array) -> Array:
        """From (trace, image time)."""
        traces = Axis(len(values))
        values = regrid(values, [time, traces], [vertical, traces]).astype(np.float32)
        return np.broadcast_to(values, (traces.n, vertical.n)).reshape(shape if traces.n > 1 else -1).copy()

    def error_of(terms: Terms | None) -> Array:
        if terms is None:
            return np.full(vertical.n, np.nan, np.float32)
        return _HALF_WIDTH * np.interp(vertical.values, terms.times, terms.errors).astype(np.float32)

    picks = analysis.picks
    to_fastest = np.interp(picks.time, time.values, medium.velocity[0] / analysis.moveout.velocity[0])
    smooth = np.interp(picks.time, time.values, analysis.curve.velocity) * to_fastest
    slowest, *_, fastest = analysis.trials.tolist()
    velocity_axis = Axis(_PANEL_VELOCITIES, slowest, (fastest - slowest) / (_PANEL_VELOCITIES - 1), "Velocity", "m/s")
    panel = np.column_stack([np.interp(velocity_axis.values, analysis.trials, level) for level in analysis.panel.T])
    return PickedVelocity(
        velocity=sampled(medium.velocity),
        error=sampled(_HALF_WIDTH * analysis.error * medium.velocity),
        eta=sampled(medium.eta),
        eta_error=error_of(analysis.eta),
        ellipse=sampled(medium.ellipse),
        ellipse_error=error_of(analysis.ellipse),
        azimuth=unwrapped(sampled(unwrapped(90 - np.degrees(medium.direction)))),
        picks={
            "time": picks.time,
            "velocity": smooth,
            "error": _HALF_WIDTH * np.interp(picks.time, time.values, analysis.curve.error) * smooth,
            "measured": picks.velocity * to_fastest,
            "strength": picks.strength,
        },
        semblance=np.array([np.interp(vertical.values, time.values, trial) for trial in panel], np.float32),
        velocity_axis=velocity_axis,
        method=analysis.method,
    )


def unwrapped(azimuth: Array) -> Array:
    """Azimuths of an axis, in degrees, without jumps that would spoil interpolation, and mostly from 0 to 180."""
    smooth = np.unwrap(azimuth, period=180)
    return (smooth - 180 * np.floor(np.median(smooth) / 180)).astype(np.float32)


def analyse(traces: Traces, axes: Sequence[Axis], settings: MigrationSettings, request: Request) -> PickedVelocity:
    """`axes` are the canvas's, in the frame of the traces' surface."""
    # The datum is checked at a middling velocity. Each migration then takes its own replacement velocity.
    with_replacement(settings, traces.surface, traces.time, request.trials(traces.time, _ROUGH_STEP))
    survey = open_survey(traces.blocks, traces.time, canvas_of(axes), traces.surface, settings, traces.threads)
    if _choose_method(survey, request) == "focusing":
        analysis = analyse_focusing(survey, request)
    elif request.method == "auto" and not request.needs_gathers:
        analysis = _flatness_else_focusing(survey, request)
    else:
        analysis = analyse_flatness(survey, request)
    if analysis.doubt:
        warn(analysis.doubt)
    if analysis.method == "flatness":
        _warn_of_short_offsets(survey, analysis)
    _warn_of_unresolved(analysis.eta, "eta", "offsets of twice the depth")
    _warn_of_unresolved(analysis.ellipse, "an ellipse", "offsets near the depth at all azimuths")
    return _on_canvas(survey, analysis, shape_of(axes))


def pick_velocity(
    traces: ArrayLike,
    time: Axis,
    sources: ArrayLike,
    receivers: ArrayLike,
    axes: Sequence[Axis],
    *,
    vmin: float | None = None,
    vmax: float | None = None,
    method: str = "auto",
    eta: bool = False,
    ellipse: bool = False,
    lateral: bool = False,
    smooth: float | None = None,
    selev: ArrayLike | None = None,
    gelev: ArrayLike | None = None,
    datum: float | None = None,
    replacement: float | None = None,
    tpow: float = 0.0,
    band: Sequence[float] | None = None,
    mute: Sequence[float] | None = None,
    balance: bool = False,
    angle: float = MigrationSettings.angle,
    radius: float | None = None,
    antialias: float = MigrationSettings.antialias,
    oversample: int = MigrationSettings.oversample,
    dimensions: int | None = None,
    source: str = "point",
    threads: int | None = None,
) -> PickedVelocity:
    """Pick RMS velocity from the flatness of migrated gathers or, at one offset, from the focusing of diffractions.

    Parameters
    ----------
    traces : array (trace, time), any unit
        In any order. Those that hold NaN or infinity are skipped, and counted in a warning.
    time : Axis, s unless it states a unit
        The traces' time axis.
    sources : array (trace,) or (trace, 2), m
        Each trace's source: x, or x and y. A trace with NaN here is left out.
    receivers : array (trace,) or (trace, 2), m
        Each trace's receiver, likewise.
    axes : sequence of Axis, s and m unless they state units
        The canvas, as for `migrate`. Gathers are made at some of its traces, and results have its times.
    vmin : float, m/s, default None
        The slowest velocity to try. None means 600 or, if samples are under 20 ns apart, 0.03 m/ns.
    vmax : float, m/s, default None
        The fastest. None means 7000, or 0.3 m/ns.
    method : "auto", "flatness" or "focusing", default "auto"
        "auto" uses flatness if there are three offsets or more, and focusing where that tells little.
    eta : bool, default False
        Fit the anellipticity too.
    ellipse : bool, default False
        Fit the azimuthal ellipse too.
    lateral : bool, default False
        Let the velocity vary over the canvas.
    smooth : float, m, default None
        The lateral smoothing radius, which implies `lateral`. None means 6% of the survey's extent.
    selev : array (trace,), m, default None
        The elevation of each trace's source.
    gelev : array (trace,), m, default None
        That of its receiver.
    datum : float, m, default None
        The elevation of time zero. Without it, elevations are ignored.
    replacement : float, m/s, default None
        The velocity between the ground and the datum. None means the picked velocity at time zero.
    tpow : float, no unit, default 0.0
        Traces are multiplied by this power of time.
    band : sequence of float, Hz, default None
        The two ends of a passband, or its four corners.
    mute : pair of float, m/s and s, default None
        The velocity and the delay of a first-break mute.
    balance : bool, default False
        Scale every trace to one level.
    angle : float, degrees, default 60.0
        The migration's aperture, from the vertical.
    radius : float, m, default None
        The largest distance from midpoint to image point, if there is one.
    antialias : float, no unit, default 1.0
        Factor on the trace spacing for anti-aliasing; 0 turns it off.
    oversample : int, no unit, default 4
        How finely traces are interpolated.
    dimensions : 2 or 3, no unit, default None
        As for `migrate`.
    source : "point" or "plane", default "point"
        Point sources, or one vertical plane wave, which allows focusing alone.
    threads : int, no unit, default None
        Threads to use. None means OMP_NUM_THREADS, else every core.

    Returns
    -------
    PickedVelocity
        The velocity, its error, the anisotropy, the picks and the semblance.
    """
    time = in_seconds(time)
    surface = surface_of(sources, receivers, selev=selev, gelev=gelev, datum=datum)
    samples = samples_of(traces, time, surface)
    settings = settings_of(
        angle=angle,
        radius=radius,
        antialias=antialias,
        oversample=oversample,
        dimensions=dimensions,
        source=source,
        replacement=replacement,
    )
    request = Request(
        vmin, vmax, method, eta=eta, ellipse=ellipse, lateral=lateral or smooth is not None, smooth=smooth
    )
    conditioning = Conditioning(tpow=tpow, band=band, mute=mute, balance=balance)
    held = Traces(lambda rows: samples[rows], time, surface, conditioning, thread_count(threads))
    return analyse(held, axes, settings, request)
