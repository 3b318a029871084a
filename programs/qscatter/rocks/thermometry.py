"""Reservoir-averaged temperature and viscosity from the delay and the loss that heating adds.

Neither says how the heat is spread through the reservoir, and the rock physics is uncertain. So many rocks and many
profiles of temperature are drawn, and each is weighted by how well it explains a trace. Loss peaks at a middling
temperature and so fits two of them; the delay tells which.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.rocks.fluids import bitumen_viscosity
from qscatter.rocks.heavy_oil import RockModel
from qscatter.rocks.template import steam_template
from qscatter.signal.axes import Array

AMBIGUOUS, UNEXPLAINED = 1, 2
WIDEST = 80.0  # degrees across an interval that still counts as decided
_ROCKS, _PROFILES, _SLICES, _BINS = 24, 500, 24, 120
# Standard deviations of the logarithms of the calibration, and relative errors of the delay and of t*.
_DOUBTS = {"contacts": 0.1, "glassy": 0.15, "breadth": 0.08, "confinement": 0.5, "steamloss": 0.4}
_DELAY_ERROR, _LOSS_ERROR = 0.07, 0.25


class Thermal(NamedTuple):
    """Each of the first two is (estimate, low, high), with the limits of a 95% interval."""

    temperature: Array  # C
    viscosity: Array  # mPa s, at that temperature
    flag: Array  # 0: decided; 1: the interval is wide; 2: no drawn reservoir explains the data


def _draws(model: RockModel, porosity: float, clay: float, uniform: bool) -> Array:
    """Rows of mean temperature, and of two-way delay and t* for each metre of reservoir."""
    rng, rows = np.random.default_rng(0), []
    depth = (np.arange(_SLICES) + 0.5) / _SLICES
    for _ in range(_ROCKS):
        drawn = replace(
            model,
            **{key: getattr(model, key) * np.exp(doubt * rng.standard_normal()) for key, doubt in _DOUBTS.items()},
        )
        pores = min(porosity * np.exp(0.05 * rng.standard_normal()), model.critical)
        rock = {key: values[0] for key, values in steam_template(drawn, [pores], [], (clay, clay)).items()}
        steps = np.arange(len(rock["T"]))
        pressed = np.flatnonzero(rock["T"] == rock["T"][0])[-1]
        # The hottest part has gone some way along the template, two times in five as far as steam. A share of the
        # thickness lies there, and a flank, more often narrow than wide, falls away to cold rock.
        peak, share, flank = rng.uniform(0, 1, (3, _PROFILES, 1))
        share = np.where(uniform | (rng.uniform(0, 1, (_PROFILES, 1)) < 0.25), 1, share)
        peak, flank = np.interp(peak, [0, 0.6, 1], [0, np.flatnonzero(rock["STEAM"])[0], steps[-1]]), flank**2
        position = np.minimum(peak, pressed) + (peak - pressed).clip(0) * (1 - (depth - share) / (0.02 + flank)).clip(
            0, 1
        )
        slowness = 2 / rock["VP"]
        curves = rock["T"], slowness - slowness[0], slowness / rock["QP"] - slowness[0] / rock["QP"][0]
        rows.append([np.interp(position, steps, curve).mean(1) for curve in curves])
    return np.concatenate(rows, 1)


def estimate_temperature(
    tstar: ArrayLike,
    delay: ArrayLike,
    thickness: ArrayLike,
    *,
    tstar_error: ArrayLike = 5e-4,
    delay_error: ArrayLike = 5e-4,
    porosity: float = 0.32,
    clay: float = 0.1,
    uniform: bool = False,
    model: RockModel = RockModel(),  # noqa: B008
) -> Thermal:
    """`(temperature, viscosity, flag)` from the changes of two-way t* and time (s) across `thickness` metres.

    The errors are 95% half-widths. `uniform` assumes one temperature through the reservoir.
    """
    arrays = np.broadcast_arrays(tstar, delay, thickness, tstar_error, delay_error)
    loss, lag, metres, loss_error, lag_error = (values.ravel().astype(float) for values in arrays)
    if (metres <= 0).any() or (loss_error < 0).any() or (lag_error < 0).any():
        raise QscatterError("the thickness must be positive, and the errors not negative")
    temperature, delays, losses = _draws(model, porosity, clay, uniform)
    edges = np.linspace(temperature.min(), temperature.max() + 1e-6, _BINS + 1)
    members = np.eye(_BINS, dtype=np.float32)[np.digitize(temperature, edges) - 1]
    members /= members.sum(0).clip(10)  # Every mean temperature is then as likely as any other beforehand.
    quantiles, flag = np.full((3, len(loss)), np.nan), np.full(len(loss), np.nan)
    known = np.flatnonzero(np.isfinite(loss + lag + metres + loss_error + lag_error))
    for some in np.split(known, np.arange(64, len(known), 64)) if len(known) else ():
        misfit, size = 0.0, metres[some, None]
        spread = np.ones(1)
        for seen, error, drawn, relative in (
            (lag, lag_error, delays, _DELAY_ERROR),
            (loss, loss_error, losses, _LOSS_ERROR),
        ):
            variance = ((error[some, None] / (1.96 * size)) ** 2 + (relative * drawn) ** 2 + 1e-15).astype(np.float32)
            misfit, spread = (
                misfit + (seen[some, None] / size - drawn).astype(np.float32) ** 2 / variance,
                spread * np.sqrt(variance),
            )
        # Tails as heavy as Student's t with six degrees of freedom keep one bad measurement from ruling.
        weights = ((1 + misfit / 6) ** -4 / spread).astype(np.float32)
        cumulative = np.cumsum(np.c_[np.zeros(len(some)), (weights / weights.max(1, keepdims=True)) @ members], 1)
        quantiles[:, some] = np.transpose(
            [np.interp(np.array([0.5, 0.025, 0.975]) * row[-1], row, edges) for row in cumulative]
        )
        flag[some] = np.where(np.min(misfit, 1) > 12, UNEXPLAINED, np.ptp(quantiles[:, some], axis=0) > WIDEST)
    quantiles[1, quantiles[1] < edges[1]] = edges[0]
    quantiles[2, quantiles[2] > edges[-2]] = edges[-1]
    viscosity = bitumen_viscosity(quantiles[[0, 2, 1]], model.injection * 1e6)
    return Thermal(
        quantiles.reshape(3, *arrays[0].shape), viscosity.reshape(3, *arrays[0].shape), flag.reshape(arrays[0].shape)
    )
