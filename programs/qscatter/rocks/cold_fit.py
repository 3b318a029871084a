"""The rock before steam, fitted to logs, and the oil, fitted to measurements of its viscosity."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.rocks.fluids import KELVIN
from qscatter.rocks.heavy_oil import RockModel, RockState, steam_rock
from qscatter.rocks.template import CLAYS, Template, cleanest_rock, steam_template, with_changes
from qscatter.signal.axes import Array

Logs = Mapping[str, ArrayLike]

_CURVES = ("VP", "VS", "RHO", "VSH")
_LEAST_COVER = 0.5  # of the reservoir's thickness, that a log must span
_POROSITY_PERCENTILES = (16, 50, 84)
_LEAST_POROSITY = 0.05  # to which tight streaks are raised
_LEAST_SAND_POROSITY = 0.15  # a lower median is not that of an oil sand
_MOST_SAND_CLAY = 0.2  # rock with more is IHS
_MOST_CLAY = 0.5  # a greater shale volume is shale, and is left out
_LEAST_SHARE = 0.1  # of the samples, for sand or IHS to be fitted as a rock of its own

# Standard deviations of natural logarithms: of the parameters about their start, and of the logs' median velocities.
_LOG_SPREADS = {"contacts": 0.3, "glassy": 0.4, "shearcoating": 0.5, "friction": 0.5}
_VELOCITY_ERRORS = {"VP": 0.01, "VS": 0.02}
_MOST_SPREADS = 3.0  # by which a parameter may move
_WORST_VELOCITY_MISFIT = 0.2

_LEAST_TEMPERATURE_SPAN = 10.0  # C, over which measurements give the slope of viscosity
_WORST_VISCOSITY_FACTOR = 3.0
_HOTTEST_MEASUREMENT = 350.0  # C


class Rocks(NamedTuple):
    """The arguments of `steam_template` that say which rocks it holds."""

    sand: Sequence[float]
    ihs: Sequence[float]
    clays: Sequence[float]

    @classmethod
    def of(cls, template: Template) -> "Rocks":
        porosity = template["PHI"][:, 0]
        clay = template["CLAY"][:, 0]
        is_sand = clay == clay.min()
        return cls(sand=list(porosity[is_sand]), ihs=list(porosity[~is_sand]), clays=(clay.min(), clay.max()))


def fit_viscosity(measurements: ArrayLike, model: RockModel) -> RockModel:
    """The model with ln ln(viscosity) = A - B ln(T) fitted to rows of (C, mPa s). One temperature gives only A."""
    rows = np.atleast_2d(np.asarray(measurements, float))
    if rows.shape[1:] != (2,) or not np.isfinite(rows).all(axis=1).any():
        raise QscatterError("the viscosities must be rows of a temperature in C and a viscosity in mPa s")
    temperature, viscosity = rows[np.isfinite(rows).all(axis=1)].T
    if viscosity.min() <= 1 or temperature.min() < 0 or temperature.max() > _HOTTEST_MEASUREMENT:
        raise QscatterError(
            f"the viscosities must be over 1 mPa s, and measured from 0 to {_HOTTEST_MEASUREMENT:g} C: check the units"
        )
    log_kelvin = np.log(temperature + KELVIN)
    log_log_viscosity = np.log(np.log(viscosity))
    slope = model.viscosityslope
    if np.ptp(temperature) >= _LEAST_TEMPERATURE_SPAN:
        slope = -np.polyfit(log_kelvin, log_log_viscosity, 1)[0]
    if slope <= 0:
        raise QscatterError("the measured viscosity does not fall with temperature: check the order of the columns")
    level = np.mean(log_log_viscosity + slope * log_kelvin)
    worst_factor = np.exp(np.abs(np.exp(level - slope * log_kelvin) - np.log(viscosity)).max())
    if worst_factor > _WORST_VISCOSITY_FACTOR:
        warn(f"a measured viscosity is {worst_factor:.1f} times off the fitted curve: are they all of one oil?")
    return replace(model, viscositylevel=float(level), viscosityslope=float(slope))


def reservoir_samples(logs: Logs, top: float, base: float, name: str) -> dict[str, Array]:
    """VP, VS, RHO and VSH where the reservoir has a Vp. A curve that was not logged is NaN."""
    if not {"DEPTH", "VP"} <= logs.keys():
        raise QscatterError(f"{name} must have the curves DEPTH and VP")
    depth = np.asarray(logs["DEPTH"], float)
    curves = {curve: np.asarray(logs.get(curve, np.full(depth.shape, np.nan)), float) for curve in _CURVES}
    if any(values.shape != depth.shape for values in curves.values()):
        raise QscatterError(f"the curves of {name} must have one value for each depth")
    logged = np.isfinite(depth) & (curves["VP"] > 0)
    if not logged.any():
        raise QscatterError(f"{name} has no sonic log or Vp")
    inside = logged & (depth >= top) & (depth <= base)
    if not inside.any() or np.ptp(depth[inside]) < _LEAST_COVER * (base - top):
        raise QscatterError(
            f"{name} misses the reservoir: its Vp runs from {depth[logged].min():g} to {depth[logged].max():g} m, "
            f"and spans under half of {top:g} to {base:g} m; check top= and base="
        )
    return {curve: values[inside] for curve, values in curves.items()}


def _cold_rock(porosity: ArrayLike, clay: ArrayLike, model: RockModel) -> RockState:
    return steam_rock(model.initialtemperature, porosity=porosity, clay=clay, model=model)


def _porosity_from_density(density: Array, clay: Array, model: RockModel) -> Array:
    """The model's density is linear in porosity, so two porosities give the line."""
    tight = _cold_rock(_LEAST_POROSITY, clay, model).density
    loose = _cold_rock(model.critical, clay, model).density
    looseness = np.clip((tight - density) / (tight - loose), 0, 1)
    return np.asarray(_LEAST_POROSITY + looseness * (model.critical - _LEAST_POROSITY))


def _logged_rocks(porosity: Array, clay: Array, start: Rocks) -> Rocks:
    def porosities(chosen: Array) -> list[float]:
        return list(np.percentile(porosity[chosen], _POROSITY_PERCENTILES))

    is_sand = clay <= _MOST_SAND_CLAY
    if is_sand.mean() < _LEAST_SHARE:
        return Rocks(sand=porosities(np.full(len(clay), True)), ihs=[], clays=[float(np.median(clay))] * 2)
    sand_clay = float(np.median(clay[is_sand]))
    if np.mean(~is_sand) < _LEAST_SHARE:
        return Rocks(sand=porosities(is_sand), ihs=start.ihs, clays=(sand_clay, max(start.clays[1], CLAYS[1])))
    ihs_clay = float(np.median(clay[~is_sand]))
    return Rocks(sand=porosities(is_sand), ihs=porosities(~is_sand), clays=(sand_clay, ihs_clay))


def fit_logs(samples: Mapping[str, Array], template: Template, model: RockModel) -> tuple[RockModel, Template]:
    """The model whose cold Vp and Vs match the samples' in the median, and its template for the samples' rocks."""
    from scipy.optimize import least_squares

    assumed = cleanest_rock(template)
    clay = np.where(np.isfinite(samples["VSH"]), samples["VSH"], assumed.clay).clip(0, 1)
    porosity = _porosity_from_density(samples["RHO"], clay, model)
    kept = clay <= _MOST_CLAY
    if np.isfinite(porosity).any():
        kept &= np.isfinite(porosity)
    else:
        warn(f"the logs have no density in the reservoir, so its porosity is taken to be {assumed.porosity:.2f}")
        porosity = np.full(len(clay), assumed.porosity)
    if kept.mean() < _LEAST_SHARE or np.median(porosity[kept]) < _LEAST_SAND_POROSITY:
        raise QscatterError("the logs miss the reservoir: between top= and base= they show shale or tight rock")
    porosity = porosity[kept]
    clay = clay[kept]
    logged = {name: samples[name][kept] for name in _VELOCITY_ERRORS if np.isfinite(samples[name][kept]).any()}

    def moved(spreads: Array) -> RockModel:
        factors = np.exp(spreads * list(_LOG_SPREADS.values()))
        values = {name: float(getattr(model, name) * by) for name, by in zip(_LOG_SPREADS, factors, strict=True)}
        return replace(model, **values)

    def misfits(spreads: Array) -> Array:
        rock = _cold_rock(porosity, clay, moved(spreads))
        modelled = {"VP": rock.vp, "VS": rock.vs}
        return np.array([np.nanmedian(np.log(modelled[name] / values)) for name, values in logged.items()])

    errors = [_VELOCITY_ERRORS[name] for name in logged]
    best = least_squares(
        lambda spreads: np.r_[misfits(spreads) / errors, spreads],
        np.zeros(len(_LOG_SPREADS)),
        bounds=(-_MOST_SPREADS, _MOST_SPREADS),
    )
    worst = np.abs(misfits(best.x)).max()
    if worst > _WORST_VELOCITY_MISFIT:
        raise QscatterError(
            f"no cold oil sand comes within {worst:.0%} of the logs' velocities: check top= and base=, "
            "the template's pressures, and that the well was logged before steam"
        )
    fitted = moved(best.x)
    curves = steam_template(fitted, **_logged_rocks(porosity, clay, Rocks.of(template))._asdict())
    # The equations cannot reach every Vp/Vs, so a factor on each velocity takes up what is left.
    for name, misfit in zip(logged, misfits(best.x), strict=True):
        curves[name] = curves[name] * np.exp(-misfit)
    return fitted, with_changes(curves)
