"""Reservoir-averaged temperature and viscosity from the delay and the loss that heating adds.

Neither says how the heat is spread through the reservoir, and the rock physics is uncertain. So many rocks and many
profiles of temperature are drawn, and each is weighted by how well it explains a trace. Loss peaks at a middling
temperature and so fits two of them; the delay tells which.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.rocks.burial import burial_conflict
from qscatter.rocks.fluids import KELVIN
from qscatter.rocks.heated_reservoirs import Reservoirs, draw_fitted_reservoirs, draw_reservoirs
from qscatter.rocks.heavy_oil import RockModel, oil_viscosity
from qscatter.rocks.reshaping import is_fitted
from qscatter.rocks.template import Template, cleanest_rock, steam_template
from qscatter.signal.axes import Array, Axis, in_seconds
from qscatter.signal.resampling import sample_at
from qscatter.signal.units import measures

DECIDED = 0
AMBIGUOUS = 1
UNEXPLAINED = 2
WIDEST = 80.0  # degrees across an interval that still counts as decided

# Relative standard errors allowed for the forward model, beyond the errors of the data.
_DELAY_MODEL_ERROR = 0.07
_TSTAR_MODEL_ERROR = 0.25
_LEAST_VARIANCE = 1e-15  # (s/m)^2: keeps the misfit finite for exact data on unchanged rock
SIGMAS_IN_HALF_WIDTH = 1.96  # of a Gaussian's 95% interval
_DEGREES_OF_FREEDOM = 6  # of Student's t, whose heavy tails keep one bad measurement from ruling
_WORST_MISFIT = 12.0  # chi-square of two measurements: a true model exceeds it once in 400 times

_QUANTILES = np.array([0.5, 0.025, 0.975])  # the estimate, then the low and high ends of the 95% interval
_TEMPERATURE_BINS = 120
_LEAST_BIN_COUNT = 10  # so that the few reservoirs of a sparse bin do not get a full bin's weight
_TRACES_AT_ONCE = 64

INVERSE_Q_ERROR = 0.003  # the 95% half-width taken for a change of 1/Q that comes with none
TSTAR_ERROR = 5e-4  # s: that for a change of t*, which is about the same over windows 0.17 s apart
THICKNESS_ERROR = 0.15  # that for a thickness, as a share of it

_PUBLISHED_TO_PHYSICAL = -0.5  # the paper's change is of twice the physical 1/Q, and is baseline minus monitor
_LATEST_WINDOW = 20.0  # s: a later time was surely given in milliseconds


class Thermal(NamedTuple):
    """The state of the reservoir under each trace. A trace that lacks an input is NaN throughout.

    Parameters
    ----------
    temperature : array (3, ...), C
        The estimate of the mean over the thickness, then the low and high ends of its 95% interval.
    viscosity : array (3, ...), mPa s
        The oil's viscosity at that temperature, then the low and high ends of its 95% interval.
    flag : array (...), no unit
        0 if decided, 1 if the interval spans over 80 C, and 2 if the trace lies off the template: no drawn
        reservoir explains its data, or it is far deeper than the template's rock.
    """

    temperature: Array
    viscosity: Array
    flag: Array


class _Measured(NamedTuple):
    """A change for each metre of reservoir, and its standard error: s/m, one value for each trace."""

    value: Array
    sigma: Array

    @classmethod
    def per_metre(cls, value: Array, half_width: Array, thickness: Array) -> "_Measured":
        return cls(value=value / thickness, sigma=half_width / (SIGMAS_IN_HALF_WIDTH * thickness))

    def compare(self, traces: Array, predicted: Array, model_error: float) -> "_Comparison":
        predicted = predicted.astype(np.float32)
        data_variance = (self.sigma[traces, None] ** 2 + _LEAST_VARIANCE).astype(np.float32)
        sigma = np.sqrt(data_variance + (model_error * predicted) ** 2)
        residual = self.value[traces, None].astype(np.float32) - predicted
        return _Comparison(residual=residual / sigma, predicted=predicted / sigma, sigma=sigma)


class _Comparison(NamedTuple):
    """A measurement against each prediction, as (trace, reservoir). The first two are in standard errors."""

    residual: Array
    predicted: Array
    sigma: Array


class Changes(NamedTuple):
    """What was measured across the reservoir, with 95% half-widths. The arrays broadcast together."""

    tstar: ArrayLike  # s
    delay: ArrayLike  # s
    tstar_error: ArrayLike  # s
    delay_error: ArrayLike  # s


class _TemperatureBins:
    """Turns weights of the reservoirs into quantiles of their mean temperature."""

    def __init__(self, temperature: Array) -> None:
        just_above_hottest = temperature.max() + 1e-6
        self._edges = np.linspace(temperature.min(), just_above_hottest, _TEMPERATURE_BINS + 1)
        bins = np.digitize(temperature, self._edges) - 1
        membership = np.eye(_TEMPERATURE_BINS, dtype=np.float32)[bins]  # (reservoir, bin)
        # Dividing by a bin's count makes every mean temperature as likely as any other beforehand.
        self._prior = membership / np.maximum(membership.sum(axis=0), _LEAST_BIN_COUNT)

    def quantiles(self, likelihood: Array) -> Array:
        """(quantile, trace) in C, from a likelihood shaped (trace, reservoir)."""
        posterior = (likelihood / likelihood.max(axis=1, keepdims=True)) @ self._prior
        weight_below_edge = np.cumsum(np.pad(posterior, ((0, 0), (1, 0))), axis=1, dtype=float)
        return np.transpose([np.interp(_QUANTILES * weight[-1], weight, self._edges) for weight in weight_below_edge])

    def reach_ends(self, quantiles: Array) -> Array:
        """Take an interval that ends in an outer bin to its edge, so that it can cover rock that was never heated."""
        estimate, low, high = quantiles
        low = np.where(low < self._edges[1], self._edges[0], low)
        high = np.where(high > self._edges[-2], self._edges[-1], high)
        return np.stack([estimate, low, high])


def _likelihood(delay: _Comparison, tstar: _Comparison, thickness_variance: Array) -> tuple[Array, Array]:
    """The likelihood, as (trace, reservoir) and up to a factor, and the smallest chi-square of each trace."""
    # A wrong thickness scales both predictions p alike. With its relative variance v, the covariance of the residuals
    # r is C = I + v p p'. Then |C| = 1 + v p'p, and r' C^-1 r = r'r - v (r'p)^2 / |C|.
    determinant = 1 + thickness_variance * (delay.predicted**2 + tstar.predicted**2)
    along_prediction = delay.residual * delay.predicted + tstar.residual * tstar.predicted
    misfit = delay.residual**2 + tstar.residual**2 - thickness_variance * along_prediction**2 / determinant
    # Student's t in two dimensions: p = (1 + chi^2 / nu)^(-(nu + 2) / 2) / (sigma_delay sigma_tstar sqrt|C|).
    decay = (1 + misfit / _DEGREES_OF_FREEDOM) ** (-(_DEGREES_OF_FREEDOM + 2) / 2)
    likelihood = decay / (delay.sigma * tstar.sigma * np.sqrt(determinant))
    return likelihood, misfit.min(axis=1)


def _temperatures_and_flags(
    delay: _Measured, tstar: _Measured, thickness_variance: Array, reservoirs: Reservoirs
) -> tuple[Array, Array]:
    """Temperatures as (quantile, trace), and a flag for each trace."""
    bins = _TemperatureBins(reservoirs.temperature)
    count = len(delay.value)
    quantiles = np.full((len(_QUANTILES), count), np.nan)
    flag = np.full(count, np.nan)
    known = np.flatnonzero(np.isfinite([*delay, *tstar, thickness_variance]).all(axis=0))
    for first in range(0, len(known), _TRACES_AT_ONCE):
        traces = known[first : first + _TRACES_AT_ONCE]
        likelihood, best_misfit = _likelihood(
            delay.compare(traces, reservoirs.delay, _DELAY_MODEL_ERROR),
            tstar.compare(traces, reservoirs.tstar, _TSTAR_MODEL_ERROR),
            thickness_variance[traces, None].astype(np.float32),
        )
        quantiles[:, traces] = bins.quantiles(likelihood)
        _, low, high = quantiles[:, traces]
        flag[traces] = np.select([best_misfit > _WORST_MISFIT, high - low > WIDEST], [UNEXPLAINED, AMBIGUOUS], DECIDED)
    return bins.reach_ends(quantiles), flag


def _weigh(
    changes: Changes,
    thickness: ArrayLike,
    thickness_error: ArrayLike | None,
    reservoirs: Reservoirs,
    viscosity_at: Callable[[Array], Array],
) -> Thermal:
    if thickness_error is None:
        thickness_error = np.multiply(thickness, THICKNESS_ERROR)
    inputs = np.broadcast_arrays(*changes, thickness, thickness_error)
    shape = inputs[0].shape
    tstar, delay, tstar_error, delay_error, metres, metres_error = (values.ravel().astype(float) for values in inputs)
    if (metres <= 0).any() or (tstar_error < 0).any() or (delay_error < 0).any() or (metres_error < 0).any():
        raise QscatterError("the thickness must be positive, and the errors not negative")
    metres = np.where(np.isfinite(metres), metres, np.nan)

    temperature, flag = _temperatures_and_flags(
        delay=_Measured.per_metre(delay, delay_error, metres),
        tstar=_Measured.per_metre(tstar, tstar_error, metres),
        thickness_variance=(metres_error / (SIGMAS_IN_HALF_WIDTH * metres)) ** 2,
        reservoirs=reservoirs,
    )
    # Viscosity falls with temperature, so its low end comes from the hottest end.
    estimate, coolest, hottest = temperature
    viscosity = viscosity_at(np.stack([estimate, hottest, coolest]))
    return Thermal(
        temperature=temperature.reshape(len(_QUANTILES), *shape),
        viscosity=viscosity.reshape(len(_QUANTILES), *shape),
        flag=flag.reshape(shape),
    )


def fitted_estimate(
    changes: Changes, thickness: ArrayLike, thickness_error: ArrayLike | None, template: Template, uniform: bool
) -> Thermal:
    """The estimate under a template from `fit_rock`, whose curves stand in for the equations."""
    at_injection = template["P"][0] == template["P"][0, -1]
    log_kelvin = np.log(template["T"][0, at_injection] + KELVIN)
    log_log_viscosity = np.log(np.log(template["VISCOSITY"][0, at_injection]))

    def viscosity_at(temperature: Array) -> Array:
        return np.asarray(np.exp(np.exp(np.interp(np.log(temperature + KELVIN), log_kelvin, log_log_viscosity))))

    return _weigh(changes, thickness, thickness_error, draw_fitted_reservoirs(template, uniform), viscosity_at)


def estimate_temperature(
    tstar: ArrayLike,
    delay: ArrayLike,
    thickness: ArrayLike,
    *,
    tstar_error: ArrayLike = TSTAR_ERROR,
    delay_error: ArrayLike = 5e-4,
    thickness_error: ArrayLike | None = None,
    porosity: float = 0.32,
    clay: float = 0.1,
    uniform: bool = False,
    model: RockModel = RockModel(),  # noqa: B008
) -> Thermal:
    """Temperature and viscosity from the changes of t* and of time across a reservoir.

    Changes are monitor minus baseline, and the arrays broadcast together. `estimate_viscosity` also takes a change of
    1/Q, a volume of shifts and a template, as `sfviscosity` does.

    Parameters
    ----------
    tstar : array, s
        The change of two-way t* across the reservoir.
    delay : array, s
        The change of two-way time across it; slowing is positive.
    thickness : array, m
        The reservoir's thickness.
    tstar_error : array, s, default 0.0005
        The 95% half-width of `tstar`.
    delay_error : array, s, default 0.0005
        The 95% half-width of `delay`.
    thickness_error : array, m, default None
        The 95% half-width of `thickness`. None takes 15% of it.
    porosity : float, no unit, default 0.32
        The reservoir's mean porosity.
    clay : float, no unit, default 0.1
        Clay's mean fraction of the solid.
    uniform : bool, default False
        Assume one temperature from the reservoir's top to its base.
    model : RockModel, default RockModel()
        The reservoir's conditions, and the calibration about which rocks are drawn.

    Returns
    -------
    Thermal
        `(temperature, viscosity, flag)`.
    """
    return _weigh(
        Changes(tstar=tstar, delay=delay, tstar_error=tstar_error, delay_error=delay_error),
        thickness,
        thickness_error,
        reservoirs=draw_reservoirs(model, porosity, clay, uniform),
        viscosity_at=lambda temperature: oil_viscosity(temperature, model.injection, model),
    )


def is_tstar(unit: str) -> bool:
    """Whether a change in this unit is one of t*, and not of 1/Q."""
    return measures(unit, "s")


def check_error_kind(name: str, *, label: str, unit: str, tstar: bool) -> None:
    """Refuse the error map `name` if its label or unit shows it to be of 1/Q for a change of t*, or the reverse."""
    if tstar and not is_tstar(unit) and (unit or "1/Q" in label or label == "Relative uncertainty"):
        raise QscatterError(f"the change is of t*, and {name} is not in a unit of time: give the error of t*")
    if not tstar and (is_tstar(unit) or "t*" in label):
        raise QscatterError(
            f"the change is of 1/Q, and {name} is an error of a time: "
            "give the error of 1/Q, which sfwave4d writes to changeerror="
        )


def check_windows(t1: ArrayLike, t2: ArrayLike) -> None:
    """Refuse times of the upper and lower window that are out of order, or not in seconds."""
    upper, lower = np.broadcast_arrays(t1, t2)
    wrong = (lower <= upper) | (lower > _LATEST_WINDOW)
    if wrong.any():
        raise QscatterError(f"t2={lower[wrong][0]:g} must be later than t1={upper[wrong][0]:g}, and both in seconds")


def check_windows_on(time: Axis, t1: ArrayLike, t2: ArrayLike, name: str) -> None:
    """Refuse windows that lie off the time axis, in seconds, of the shifts called `name`."""
    earliest = np.nanmin(np.asarray(t1))
    latest = np.nanmax(np.asarray(t2))
    if earliest < time.o or latest > time.last:
        raise QscatterError(f"the windows, from {earliest:g} to {latest:g} s, are off {name} ({time})")


def delay_between(shifts: Array, time: Axis, t1: ArrayLike, t2: ArrayLike) -> Array:
    """shift(t2) - shift(t1), for shifts shaped (..., time). All times are in seconds."""

    def shift_at(window: ArrayLike) -> Array:
        times = np.broadcast_to(window, shifts.shape[:-1])
        return sample_at(shifts, (times - time.o) / time.d)

    return shift_at(t2) - shift_at(t1)


def _required_windows(t1: ArrayLike | None, t2: ArrayLike | None, purpose: str) -> tuple[ArrayLike, ArrayLike]:
    if t1 is None or t2 is None:
        raise QscatterError(f"a map of change needs t1= and t2= {purpose}")
    check_windows(t1, t2)
    return t1, t2


def _factor_to_tstar(t1: ArrayLike | None, t2: ArrayLike | None, *, tstar: bool, published: bool) -> Array:
    """What turns the change into one of t*."""
    if tstar:
        if published:
            raise QscatterError("published is the paper's convention for 1/Q: leave it out for a change of t*")
        return np.ones(())
    # t* = (t2 - t1) / Q, for the mean 1/Q between the windows.
    t1, t2 = _required_windows(t1, t2, "to turn a change of 1/Q into t*")
    interval = np.subtract(t2, t1)
    if published:
        return _PUBLISHED_TO_PHYSICAL * interval
    return interval


def changes_across(
    change: ArrayLike,
    shift: ArrayLike,
    *,
    t1: ArrayLike | None,
    t2: ArrayLike | None,
    time: Axis | None,
    tstar: bool,
    error: ArrayLike | None,
    shifterror: ArrayLike,
    published: bool,
) -> Changes:
    """The changes of t* and of time across the reservoir, from the arguments of `estimate_viscosity`."""
    to_tstar = _factor_to_tstar(t1, t2, tstar=tstar, published=published)
    if error is None:
        error = TSTAR_ERROR if tstar else INVERSE_Q_ERROR
    delay = np.asarray(shift)
    if time is not None:
        t1, t2 = _required_windows(t1, t2, "to read the delay from a volume of shifts")
        time = in_seconds(time)
        if delay.shape[-1:] != (time.n,):
            raise QscatterError(f"the shifts are shaped {delay.shape}; their last axis must have {time.n} times")
        check_windows_on(time, t1, t2, "the shifts")
        delay = delay_between(delay, time, t1, t2)
    return Changes(
        tstar=np.multiply(change, to_tstar),
        delay=delay,
        tstar_error=np.multiply(error, np.abs(to_tstar)),
        delay_error=shifterror,
    )


def estimate_viscosity(
    change: ArrayLike,
    shift: ArrayLike,
    thickness: ArrayLike,
    *,
    t1: ArrayLike | None = None,
    t2: ArrayLike | None = None,
    time: Axis | None = None,
    tstar: bool = False,
    error: ArrayLike | None = None,
    shifterror: ArrayLike = 5e-4,
    thicknesserror: ArrayLike | None = None,
    published: bool = False,
    template: Template | None = None,
    porosity: float | None = None,
    clay: float | None = None,
    uniform: bool = False,
    model: RockModel = RockModel(),  # noqa: B008
) -> Thermal:
    """Temperature and viscosity from the change of 1/Q, or of t*, and the time shift, as `sfviscosity`.

    Parameters
    ----------
    change : array (...), no unit or s
        The change of 1/Q between the windows, from `relative_spectrum_4d`; or, with `tstar`, that of two-way t*.
    shift : array (...) or (..., time), s
        The delay from `t1` to `t2` or, with `time`, the shifts from `warp`. Slowing is positive.
    thickness : array (...), m
        The reservoir's thickness.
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
    thicknesserror : array (...), m, default None
        The 95% half-width of `thickness`. None takes 15% of it.
    published : bool, default False
        Whether `change` and `error` follow the paper: twice the physical 1/Q, and baseline minus monitor.
    template : dict of arrays, each in its own unit, default None
        The `steam_template` that gives the defaults of `porosity` and `clay`. None stands for that of `model`.
        One from `fit_rock` gives the rock's curves and their uncertainty, in place of all three.
    porosity : float, no unit, default None
        The reservoir's mean porosity. None takes that of the template's cleanest rocks.
    clay : float, no unit, default None
        Clay's mean fraction of the solid. None takes that of the template's cleanest rocks.
    uniform : bool, default False
        Assume one temperature from the reservoir's top to its base.
    model : RockModel, default RockModel()
        The reservoir's conditions, and the calibration about which rocks are drawn.

    Returns
    -------
    Thermal
        `(temperature, viscosity, flag)`.
    """
    changes = changes_across(
        change, shift, t1=t1, t2=t2, time=time, tstar=tstar, error=error, shifterror=shifterror, published=published
    )
    if template is not None and is_fitted(template):
        if porosity is not None or clay is not None:
            raise QscatterError("a fitted template has its own rock: leave out porosity= and clay=")
        found = fitted_estimate(changes, thickness, thicknesserror, template, uniform)
    else:
        cleanest = cleanest_rock(template or steam_template(model))
        found = estimate_temperature(
            changes.tstar,
            changes.delay,
            thickness,
            tstar_error=changes.tstar_error,
            delay_error=changes.delay_error,
            thickness_error=thicknesserror,
            porosity=cleanest.porosity if porosity is None else porosity,
            clay=cleanest.clay if clay is None else clay,
            uniform=uniform,
            model=model,
        )

    # Gas in any sand delays and absorbs as steam does, so the data alone cannot show that the rock is another one.
    if t1 is not None and (conflict := burial_conflict(t1, model)):
        warn(f"every trace is flagged as off the template, since {conflict}")
        return found._replace(flag=np.where(np.isnan(found.flag), np.nan, UNEXPLAINED))
    return found
