"""Prestack velocity analysis: a first pick from moveout, then migration and picking in turn until gathers are flat."""

from dataclasses import replace

import numpy as np

from qscatter.imaging.focusing.analysis import Analysis, Request
from qscatter.imaging.focusing.anisotropy import ELLIPSE_REACH, fit_ellipse, fit_eta
from qscatter.imaging.focusing.curve import Picks, fit_curve
from qscatter.imaging.focusing.gathers import Gathers, migrated_gathers, recorded_gathers
from qscatter.imaging.focusing.lateral import fit_field
from qscatter.imaging.focusing.layout import Classes, Positions, choose_positions, offset_classes, tile_classes
from qscatter.imaging.focusing.moveout import Moveout
from qscatter.imaging.focusing.residuals import Event
from qscatter.imaging.focusing.semblance import HYPERBOLIC_REACH, RESIDUAL_FACTORS, coherence, find_events, summed_scan
from qscatter.imaging.focusing.survey import NothingToPick, Survey
from qscatter.signal.axes import Array, Axis

_FIRST_STEP = 0.0125  # share of the velocity from one trial of the first scan to the next
_FIRST_SAMPLES = 4  # in a period, in that scan
_FIRST_ERROR = 0.02  # share of the velocity
_MOST_PASSES = 4
_FIELD_PASSES = 2
_SETTLED = 0.01  # the change of velocity or ellipse, or a third of that of eta, after which no further pass is made
_UNSETTLED = 0.03  # the last change that earns a warning
_RAY_BENDING = 0.003  # share of the velocity: the usual bias of a hyperbola under layers, within the mute
_HOPELESS = 0.05  # the standard deviation of a pick, as a share of its velocity, that tells nothing
_PANEL_MARGIN = 1.35  # factor by which the picture reaches beyond the picked velocities
_PANEL_TRIALS = 81

_NO_EVENTS = (
    "no reflection has a velocity that the offsets can tell{}: check the geometry and its units, give datum= for "
    "topography, band= and mute= for raw shots, or vmin= and vmax="
)


def _first_picks(survey: Survey, positions: Positions, classes: Classes, request: Request) -> Picks:
    """From the moveout of recorded gathers, which dip makes too fast by 1 / cos(dip)."""
    step = survey.period / _FIRST_SAMPLES
    time = Axis(int(survey.time.last / step) + 1, 0.0, step)
    trials = request.trials(survey.time, _FIRST_STEP)
    gathers = recorded_gathers(survey, positions, classes)
    sums = summed_scan(gathers, time, trials, replacement=survey.settings.replacement)
    picks = find_events(sums, time, trials[:, None], survey.period, len(gathers.covered))
    if not len(picks.time):
        raise NothingToPick(_NO_EVENTS.format(f" between {trials[1]:.3g} and {trials[-2]:.3g} m/s"))
    return picks._replace(error=np.full(len(picks.time), _FIRST_ERROR))


def _events(survey: Survey, gathers: Gathers, moveout: Moveout, request: Request) -> Picks:
    """The peaks of the semblance about the velocity of the migration."""
    time = survey.image_time
    everywhere = np.broadcast_to(moveout.velocity, (len(gathers.covered), time.n))
    sums = summed_scan(gathers, time, RESIDUAL_FACTORS, reference=replace(moveout, velocity=everywhere))
    picks = find_events(sums, time, RESIDUAL_FACTORS[:, None] * moveout.velocity, survey.period, len(gathers.covered))
    slowest, *_, fastest = request.trials(survey.time, _FIRST_STEP)
    picks = picks.at((picks.velocity > slowest) & (picks.velocity < fastest))
    if not len(picks.time):
        raise NothingToPick(_NO_EVENTS.format(" after migration"))
    return picks


def _at_picks(moveout: Moveout, time: Axis, picks: Picks) -> list[Moveout]:
    """Each pick's velocity, with the anisotropy at its time."""
    terms = [np.interp(picks.time, time.values, values) for values in (moveout.eta, moveout.cosine, moveout.sine)]
    return [Moveout(*values) for values in zip(picks.velocity, *terms, strict=True)]


def _refined(survey: Survey, gathers: Gathers, picks: Picks, moveout: Moveout, groups: Array) -> Picks:
    """The picks' velocities and their errors, under the anisotropy of `moveout`."""
    events = [
        Event(gathers, time, start, survey.period, HYPERBOLIC_REACH)
        for time, start in zip(picks.time, _at_picks(moveout, survey.image_time, picks), strict=True)
    ]
    for event in events:
        event.centre()
    fits = [event.fit(("velocity",), groups) for event in events]
    picks = picks._replace(
        time=np.array([event.time for event in events]),
        velocity=np.array([fit.moveout.velocity for fit in fits]),
        error=np.hypot([fit.errors["velocity"] for fit in fits], _RAY_BENDING),
    )
    picks = picks.at(np.argsort(picks.time))
    if picks.error.min() > _HOPELESS:
        raise NothingToPick(_NO_EVENTS.format(f" to within {2 * _HOPELESS:.0%}"))
    return picks.at(picks.error <= _HOPELESS)


def _change(old: Moveout, new: Moveout, time: Axis, picks: Picks) -> float:
    """The largest change at a pick, beyond a third of that pick's error."""
    changes = [
        np.log(new.velocity / old.velocity)[0],
        (new.eta - old.eta) / 3,
        new.cosine - old.cosine,
        new.sine - old.sine,
    ]
    return float(np.max(np.interp(picks.time, time.values, np.abs(changes).max(0)) - picks.error / 3))


def _panel(survey: Survey, gathers: Gathers, velocity: Array) -> tuple[Array, Array]:
    """The hyperbolic semblance of the migrated gathers, and its velocities."""
    time = survey.image_time
    trials = np.linspace(velocity.min() / _PANEL_MARGIN, velocity.max() * _PANEL_MARGIN, _PANEL_TRIALS)
    sums = summed_scan(gathers, time, trials)
    return coherence(sums, time, survey.period)[0], trials


def analyse_flatness(survey: Survey, request: Request) -> Analysis:
    time = survey.image_time
    positions = choose_positions(survey)
    groups = positions.groups
    kinds = [offset_classes(survey, positions)]
    picks = _first_picks(survey, positions, kinds[0], request)
    none = np.zeros(time.n)
    moveout = Moveout(fit_curve(picks, time).velocity[None], eta=none, cosine=none, sine=none)
    if request.ellipse:
        deepest = picks.velocity[-1] * picks.time[-1] / 2
        kinds.append(tile_classes(survey, positions, ELLIPSE_REACH * deepest))

    eta = None
    ellipse = None
    for turn in range(_MOST_PASSES):
        migrated_with = moveout
        gathers, *tiles = migrated_gathers(survey, positions, kinds, moveout)
        picks = _events(survey, gathers, moveout, request)
        if request.ellipse:
            starts = _at_picks(moveout, time, picks)
            ellipse = fit_ellipse(tiles[0], picks.time, starts, survey.period, groups, search=turn == 0)
            cosine, sine = ellipse.at(time.values)
            moveout = replace(moveout, cosine=cosine, sine=sine)
        if request.eta:
            starts = _at_picks(moveout, time, picks)
            eta = fit_eta(gathers, picks.time, starts, survey.period, groups, search=turn == 0)
            moveout = replace(moveout, eta=eta.at(time.values)[0])
        picks = _refined(survey, gathers, picks, moveout, groups)
        curve = fit_curve(picks, time)
        moveout = replace(moveout, velocity=curve.velocity[None])
        change = _change(migrated_with, moveout, time, picks)
        if change < _SETTLED:
            break
    doubt = ""
    if change > _UNSETTLED:
        doubt = f"the pick still changed by {change:.0%} in the last of {_MOST_PASSES} migrations: look at fig="

    panel, trials = _panel(survey, gathers, picks.velocity)
    error = curve.error[None]
    for turn in range(_FIELD_PASSES if request.lateral else 0):
        if turn:
            (gathers,) = migrated_gathers(survey, positions, kinds[:1], moveout)
        velocity, error = fit_field(survey, positions, gathers, moveout, curve, request.smooth or positions.radius)
        moveout = replace(moveout, velocity=velocity)
    return Analysis("flatness", picks, curve, moveout, error, panel, trials, doubt=doubt, eta=eta, ellipse=ellipse)
