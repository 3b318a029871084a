"""A template fitted to the user's oil, cold logs and observation wells, and a score of it at wells left out."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.rocks.cold_fit import Logs, Rocks, fit_logs, fit_viscosity, reservoir_samples
from qscatter.rocks.heavy_oil import RockModel
from qscatter.rocks.observation_wells import Well, fit_wells, place_wells
from qscatter.rocks.reshaping import fitted_template
from qscatter.rocks.template import Template, cleanest_curves, cleanest_rock, steam_template
from qscatter.rocks.thermometry import changes_across, estimate_temperature, fitted_estimate
from qscatter.signal.axes import Array, Axis


class WellScore(NamedTuple):
    """Mean temperatures of the reservoir at one well, in C."""

    name: str
    observed: float
    estimate: float  # from a fit without this well
    low: float  # the ends of its 95% interval
    high: float
    uncalibrated: float  # from the starting template


class FittedRock(NamedTuple):
    """The calibration, and how well it predicts wells that it has not seen.

    Parameters
    ----------
    template : dict of arrays (rock, step), each in its own unit
        The curves of `steam_template`, fitted, and those of their uncertainty.
    model : RockModel
        The parameters as the logs and viscosities set them. What the wells add is in the template alone.
    wells : list of WellScore
        For each well its `name` and, in C, the `observed` mean temperature, the `estimate` from a fit without it, that
        estimate's interval from `low` to `high`, and the `uncalibrated` estimate.
    score : float, C
        The RMS error of those estimates; NaN without wells.
    uncalibrated : float, C
        The same for the starting template.
    """

    template: Template
    model: RockModel
    wells: list[WellScore]
    score: float
    uncalibrated: float


def _calibrated(template: Template, wells: Sequence[Well]) -> Template:
    return fitted_template(template, *fit_wells(wells, cleanest_curves(template)))


def _leave_out(well: Well, wells: Sequence[Well], cold_fit: Template, start: Template, model: RockModel) -> WellScore:
    without = _calibrated(cold_fit, [other for other in wells if other is not well])
    estimate, low, high = fitted_estimate(well.changes, well.thickness, None, without, uniform=False).temperature
    cleanest = cleanest_rock(start)
    uncalibrated = estimate_temperature(
        **well.changes._asdict(), thickness=well.thickness, porosity=cleanest.porosity, clay=cleanest.clay, model=model
    )
    return WellScore(
        name=well.name,
        observed=float(well.temperature.mean()),
        estimate=float(estimate),
        low=float(low),
        high=float(high),
        uncalibrated=float(uncalibrated.temperature[0]),
    )


def _rms(errors: Sequence[float]) -> float:
    return float(np.sqrt(np.mean(np.square(errors)))) if errors else np.nan


def _logged_samples(logs: Sequence[Logs], top: Array, base: Array) -> dict[str, Array]:
    """The reservoir's samples of all the logs together."""
    if not ({top.size, base.size} <= {1, len(logs)} and (base > top).all()):
        raise QscatterError("logs need top= and, below it, base=: one depth for all of them, or one for each")
    tops = np.broadcast_to(top, len(logs))
    bases = np.broadcast_to(base, len(logs))
    parts = [reservoir_samples(log, tops[k], bases[k], f"log {k + 1}") for k, log in enumerate(logs)]
    return {curve: np.concatenate([part[curve] for part in parts]) for curve in parts[0]}


def _shared(depths: Array) -> float:
    """The depth that all the logs share; NaN if they differ."""
    return float(depths[0]) if len(np.unique(depths)) == 1 else np.nan


def fit_rock(
    change: ArrayLike | None = None,
    shift: ArrayLike | None = None,
    *,
    axes: Sequence[Axis] | None = None,
    wells: Mapping[str, ArrayLike] | None = None,
    logs: Logs | Sequence[Logs] = (),
    viscosities: ArrayLike | None = None,
    top: ArrayLike | None = None,
    base: ArrayLike | None = None,
    t1: ArrayLike | None = None,
    t2: ArrayLike | None = None,
    time: Axis | None = None,
    tstar: bool = False,
    error: ArrayLike | None = None,
    shifterror: ArrayLike = 5e-4,
    published: bool = False,
    template: Template | None = None,
    model: RockModel = RockModel(),  # noqa: B008
) -> FittedRock:
    """Fit the rock physics to any of viscosities, cold logs and observation wells, as `sffitrock`.

    Parameters
    ----------
    change : array (...), no unit or s, default None
        The map of the change of 1/Q or, with `tstar`, of two-way t*. Wells need it.
    shift : array (...) or (..., time), s, default None
        The map of the delay from `t1` to `t2` or, with `time`, the shifts from `warp`. Wells need it.
    axes : list of Axis, default None
        The axes of the maps, axis 1 first. A labelled `change` has its own.
    wells : dict of arrays (row,), default None
        The columns "well" (names), "position" (row, axis; in the order and units of `axes`), "depth" (m) and
        "temperature" (C, at the monitor's date). Columns "top" and "base" (m) overrule the arguments.
    logs : dict of arrays or a list of them, default ()
        Logs from before steam: DEPTH (m) and VP (m/s) and, if logged, VS (m/s), RHO (kg/m3) and VSH (fraction).
    viscosities : array (measurement, 2), C and mPa s, default None
        Rows of a temperature and the oil's viscosity at it.
    top : float or one for each log, m, default None
        The depth of the reservoir's top.
    base : float or one for each log, m, default None
        The depth of its base.
    t1 : array (...), s, default None
        The time of the upper window. A change of 1/Q needs it, and so do shifts with `time`.
    t2 : array (...), s, default None
        The time of the lower window, likewise.
    time : Axis, s, default None
        The last axis of `shift`, if it has one of time.
    tstar : bool, default False
        Whether `change` and `error` are of t*, in seconds. A labelled `change` in a unit of time is.
    error : array (...), no unit or s, default None
        The 95% half-width of `change`. None takes 0.003 for 1/Q, and 0.0005 s for t*.
    shifterror : array (...), s, default 0.0005
        The 95% half-width of the delay.
    published : bool, default False
        Whether `change` and `error` follow the paper: twice the physical 1/Q, and baseline minus monitor.
    template : dict of arrays, each in its own unit, default None
        The `steam_template` whose porosities and clay fractions serve where logs give none.
    model : RockModel, default RockModel()
        The reservoir's conditions, and the calibration to start from.

    Returns
    -------
    FittedRock
        `(template, model, wells, score, uncalibrated)`.
    """
    all_logs = [logs] if isinstance(logs, Mapping) else list(logs)
    if wells is None and not all_logs and viscosities is None:
        raise QscatterError("there is nothing to fit: give wells=, logs= or viscosities=")
    start = template or steam_template(model)
    if not start["STEAM"].any():
        raise QscatterError("the starting template must end in steam: make it with displacing=steam")
    # NumPy reads None as NaN.
    tops = np.array(top, float).ravel()
    bases = np.array(base, float).ravel()

    placed: list[Well] = []
    if wells is not None:
        if change is None or shift is None or axes is None:
            raise QscatterError("wells= needs the maps change= and shift=, with their axes")
        changes = changes_across(
            change, shift, t1=t1, t2=t2, time=time, tstar=tstar, error=error, shifterror=shifterror, published=published
        )
        placed = place_wells(wells, changes, axes, _shared(tops), _shared(bases))

    # The oil comes first, since its viscosity stiffens the cold rock.
    fitted_model = model
    if viscosities is not None:
        fitted_model = fit_viscosity(viscosities, model)
    if all_logs:
        fitted_model, cold_fit = fit_logs(_logged_samples(all_logs, tops, bases), start, fitted_model)
    else:
        cold_fit = steam_template(fitted_model, **Rocks.of(start)._asdict())

    calibrated = _calibrated(cold_fit, placed)
    scores = [_leave_out(well, placed, cold_fit, start, model) for well in placed]
    return FittedRock(
        template=calibrated,
        model=fitted_model,
        wells=scores,
        score=_rms([well.estimate - well.observed for well in scores]),
        uncalibrated=_rms([well.uncalibrated - well.observed for well in scores]),
    )
