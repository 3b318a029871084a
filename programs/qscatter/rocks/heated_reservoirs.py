"""The prior of the thermometry: random reservoirs, each a rock with a profile of temperature.

The spreads and chances below are this package's judgement of what is unknown, and not published values.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qscatter.rocks.heavy_oil import RockModel
from qscatter.rocks.reshaping import draw_curves
from qscatter.rocks.template import Template, cleanest_curves, steam_template
from qscatter.signal.axes import Array

_ROCKS = 24
_PROFILES_PER_ROCK = 500
# A fitted rock is cheap to draw, and varies in more ways.
_FITTED_ROCKS = 120
_PROFILES_PER_FITTED_ROCK = 100
_LAYERS = 24  # of equal thickness, through the reservoir

# Standard deviations of the natural logarithms of the calibration's parameters, and of the porosity.
_CALIBRATION_LOG_SPREADS = {"contacts": 0.1, "glassy": 0.15, "breadth": 0.08, "confinement": 0.5, "steamloss": 0.4}
_POROSITY_LOG_SPREAD = 0.05

_CHANCE_OF_NO_STEAM = 0.6
_CHANCE_OF_UNIFORM = 0.25
_THINNEST_FLANK = 0.02  # of the reservoir's thickness


class Reservoirs(NamedTuple):
    """One value for each reservoir. The changes are two-way, and for one metre of thickness."""

    temperature: Array  # C, the mean over the thickness
    delay: Array  # s/m
    tstar: Array  # s/m


def draw_reservoirs(model: RockModel, porosity: float, clay: float, uniform: bool) -> Reservoirs:
    """Reservoirs about this rock. The seed is fixed, so that an estimate can be repeated."""
    rng = np.random.default_rng(0)
    batches = []
    for _ in range(_ROCKS):
        rock = _draw_rock(rng, model, porosity, clay)
        layer_steps = _draw_profiles(rng, rock, uniform, _PROFILES_PER_ROCK)
        batches.append(_average_over_layers(rock, layer_steps))
    return Reservoirs(*np.concatenate(batches, axis=1))


def draw_fitted_reservoirs(template: Template, uniform: bool) -> Reservoirs:
    """Reservoirs about the cleanest rocks of a template from `fit_rock`, within the uncertainty that it holds."""
    rng = np.random.default_rng(0)
    fitted = cleanest_curves(template)
    batches = []
    for _ in range(_FITTED_ROCKS):
        rock = draw_curves(rng, fitted)
        layer_steps = _draw_profiles(rng, rock, uniform, _PROFILES_PER_FITTED_ROCK)
        batches.append(_average_over_layers(rock, layer_steps))
    return Reservoirs(*np.concatenate(batches, axis=1))


def _draw_rock(rng: np.random.Generator, model: RockModel, porosity: float, clay: float) -> Template:
    """The template's curves, shaped (step,), for one log-normal draw of the calibration and the porosity."""
    calibration = {
        name: getattr(model, name) * np.exp(spread * rng.standard_normal())
        for name, spread in _CALIBRATION_LOG_SPREADS.items()
    }
    drawn_porosity = porosity * np.exp(_POROSITY_LOG_SPREAD * rng.standard_normal())
    template = steam_template(
        replace(model, **calibration), sand=[min(drawn_porosity, model.critical)], ihs=[], clays=(clay, clay)
    )
    return {name: curves[0] for name, curves in template.items()}


def _draw_profiles(rng: np.random.Generator, rock: Template, uniform: bool, count: int) -> Array:
    """How far along the template each layer has gone, in fractional steps, shaped (profile, layer).

    A hot zone takes a share of the thickness. Beyond it, a flank falls away to rock that is pressured but cold.
    """
    last_cold_step = np.flatnonzero(rock["T"] == rock["T"][0])[-1]
    first_steam_step = np.flatnonzero(rock["STEAM"])[0]
    last_step = len(rock["T"]) - 1
    per_profile = (count, 1)

    hot_step = np.interp(rng.uniform(size=per_profile), [0, _CHANCE_OF_NO_STEAM, 1], [0, first_steam_step, last_step])
    hot_share = rng.uniform(size=per_profile)
    # The square makes narrow flanks more common than wide ones.
    flank_share = _THINNEST_FLANK + rng.uniform(size=per_profile) ** 2
    is_uniform = uniform | (rng.uniform(size=per_profile) < _CHANCE_OF_UNIFORM)
    hot_share = np.where(is_uniform, 1, hot_share)

    # Heating is 1 in the hot zone and falls linearly to 0 across the flank. Pressure reaches every layer alike.
    depth = (np.arange(_LAYERS) + 0.5) / _LAYERS
    heating = np.clip(1 - (depth - hot_share) / flank_share, 0, 1)
    pressure_steps = np.minimum(hot_step, last_cold_step)
    heating_steps = np.maximum(hot_step - last_cold_step, 0)
    return pressure_steps + heating_steps * heating


def _average_over_layers(rock: Template, layer_steps: Array) -> Reservoirs:
    steps = np.arange(len(rock["T"]))

    def average(curve: Array) -> Array:
        return np.interp(layer_steps, steps, curve).mean(axis=1)

    # At vertical incidence, a metre of rock takes a two-way time of 2 / Vp and adds a t* of 2 / (Vp Qp).
    time = 2 / rock["VP"]
    tstar = time / rock["QP"]
    return Reservoirs(temperature=average(rock["T"]), delay=average(time - time[0]), tstar=average(tstar - tstar[0]))
