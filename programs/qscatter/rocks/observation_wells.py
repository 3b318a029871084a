"""Temperature logs of observation wells, set against the maps of delay and loss."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError, warn
from qscatter.rocks.reshaping import KNOTS, Factor, loss_prior, reshaped_q, reshaped_vp, slowing_prior
from qscatter.rocks.template import Template
from qscatter.rocks.thermometry import SIGMAS_IN_HALF_WIDTH, Changes
from qscatter.signal.axes import Array, Axis, describe_grid, shape_of

_LAYERS = 100  # of equal thickness, through the reservoir
_LEAST_COVER = 0.5  # of the reservoir's thickness, that a temperature log must span

_STEAM_SUBCOOL = 5.0  # C: rock this near to boiling is taken to hold steam
_MOST_SUPERHEAT = 15.0  # C above the template's steam
_LEAST_HEATING = 5.0  # C: a well that is nowhere warmed by this much may not have felt the pressure either
_LEAST_SWEEP = 0.4  # of the movable oil, that steam has replaced where there is any

# Relative standard errors of a well's prediction: a map averages over more rock than a well samples.
_DELAY_ERROR = 0.05
_TSTAR_ERROR = 0.2
_LEAST_ERROR = 1e-5  # s
_WORST_CHI_SQUARE = 4.0  # for each well


class Well(NamedTuple):
    name: str
    thickness: float  # m
    temperature: Array  # C, of each layer
    changes: Changes  # of the maps at the well


def _node_at(position: Array, axes: Sequence[Axis], name: str) -> tuple[int, ...]:
    """The index into a map of the node nearest to a position, which has axis 1 first."""
    indices = np.rint([(place - axis.o) / axis.d for place, axis in zip(position, axes, strict=True)])
    if not all(0 <= index < axis.n for index, axis in zip(indices, axes, strict=True)):
        place = ", ".join(f"{value:g}" for value in position)
        raise QscatterError(f"well {name}, at {place}, lies outside the maps ({describe_grid(axes)})")
    return tuple(indices[::-1].astype(int).tolist())


def _layer_temperatures(depth: Array, temperature: Array, top: float, base: float, name: str) -> Array:
    if not base > top:
        raise QscatterError(f"well {name} needs the reservoir's top and, below it, its base: give top= and base=")
    covered = min(depth.max(), base) - max(depth.min(), top)
    inside = (depth >= top) & (depth <= base)
    if covered < _LEAST_COVER * (base - top) or not inside.any():
        raise QscatterError(
            f"well {name} misses the reservoir: its temperatures run from {depth.min():g} to {depth.max():g} m, "
            f"and span under half of {top:g} to {base:g} m"
        )
    if len(np.unique(depth)) < len(depth):
        raise QscatterError(f"well {name} has two temperatures at one depth: give only those of the monitor's date")
    order = np.argsort(depth)
    layers = top + (base - top) * (np.arange(_LAYERS) + 0.5) / _LAYERS
    return np.asarray(np.interp(layers, depth[order], temperature[order]))


def _columns(table: Mapping[str, ArrayLike], axes: Sequence[Axis], top: float, base: float) -> dict[str, Array]:
    """The table's columns, with one entry for each row."""
    if missing := {"well", "position", "depth", "temperature"} - table.keys():
        raise QscatterError(
            f"the wells need the columns well, position, depth and temperature, and lack {min(missing)}"
        )
    names = np.asarray(table["well"], str).ravel()
    numbers = {"top": top, "base": base} | dict(table)
    try:
        columns = {
            key: np.broadcast_to(np.asarray(numbers[key], float), names.shape)
            for key in ("depth", "temperature", "top", "base")
        }
        position = np.asarray(table["position"], float).reshape(len(names), len(axes))
    except ValueError:
        raise QscatterError(
            f"each row of the wells needs a depth, a temperature, and a position on each of {len(axes)} axes"
        ) from None
    return columns | {"well": names, "position": position}


def place_wells(
    table: Mapping[str, ArrayLike], changes: Changes, axes: Sequence[Axis], top: float, base: float
) -> list[Well]:
    """The wells of a table, each at its mean position within the reservoir. `top` and `base` may be NaN."""
    columns = _columns(table, axes, top, base)
    try:
        maps = [np.broadcast_to(values, shape_of(axes)) for values in changes]
    except ValueError:
        raise QscatterError(f"the maps and their errors must lie on the axes ({describe_grid(axes)})") from None
    is_read = np.isfinite(columns["depth"]) & np.isfinite(columns["temperature"])
    wells = []
    for name in dict.fromkeys(columns["well"].tolist()):
        rows = {key: values[is_read & (columns["well"] == name)] for key, values in columns.items()}
        if not len(rows["depth"]):
            raise QscatterError(f"well {name} has no row with both a depth and a temperature")
        # A table may give the top and base on only one of a well's rows.
        own_top = float(np.fmin.reduce(rows["top"]))
        own_base = float(np.fmax.reduce(rows["base"]))
        temperature = _layer_temperatures(rows["depth"], rows["temperature"], own_top, own_base, name)
        inside = (rows["depth"] >= own_top) & (rows["depth"] <= own_base)
        node = _node_at(rows["position"][inside].mean(axis=0), axes, name)
        measured = [float(values[node]) for values in maps]
        if np.isfinite(measured).all():
            wells.append(Well(name, own_base - own_top, temperature, Changes(*measured)))
        else:
            warn(f"the maps have no value at well {name}, which is left out")
    if not wells:
        raise QscatterError("the maps have no value at any of the wells")
    return wells


def _step_range(well: Well, rock: Template) -> Array:
    """(2, layer): the least and the most that each layer may have gone along the template.

    A thermometer tells neither the pressure of cold rock nor the saturation of steam.
    """
    cold = rock["T"][0]
    boiling = rock["T"][-1]
    if well.temperature.max() > boiling + _MOST_SUPERHEAT:
        raise QscatterError(
            f"well {well.name} reaches {well.temperature.max():.0f} C, and the template's steam is at {boiling:.0f} C: "
            "check the unit, or give a template from sfsteamrock with your injection="
        )
    pressured_step = np.flatnonzero(rock["T"] == cold)[-1]
    heated_step = np.flatnonzero(rock["STEAM"])[0] - 1
    last_step = len(rock["T"]) - 1
    heated = np.interp(well.temperature, [cold, boiling], [pressured_step, heated_step])
    has_steam = well.temperature > boiling - _STEAM_SUBCOOL
    least = np.where(has_steam, heated_step + _LEAST_SWEEP * (last_step - heated_step), heated)
    most = np.where(has_steam, last_step, heated)
    if well.temperature.max() < cold + _LEAST_HEATING:
        least = np.zeros(_LAYERS)
    return np.stack([least, most])


class _Predictor:
    """Sums a curve of two-way time, or of t*, per metre through the reservoir at each well."""

    def __init__(self, wells: Sequence[Well], rock: Template) -> None:
        self._steps = np.stack([_step_range(well, rock) for well in wells], axis=1)  # (2, well, layer)
        self._thickness = np.array([well.thickness for well in wells])

    def __call__(self, curve: Array) -> tuple[Array, Array]:
        """The change at each well, in seconds, and its standard error from the unknown pressure and steam."""
        per_metre = np.interp(self._steps, np.arange(len(curve)), curve - curve[0]).mean(axis=-1)
        least, most = per_metre * self._thickness
        # A uniform distribution's standard deviation is its width over the root of 12.
        return (least + most) / 2, np.abs(most - least) / np.sqrt(12)


def _fit_factor(
    prior: Factor, predict: Callable[[Array], tuple[Array, Array]], measured: Array, error: Array, what: str
) -> Factor:
    """The most probable factor, and the Gaussian about it (Laplace's approximation)."""
    from scipy.optimize import least_squares

    def residuals(modes: Array) -> Array:
        predicted, _ = predict(prior.root @ modes)
        return np.r_[(predicted - measured) / sigma, modes]

    _, state_error = predict(prior.mean)
    sigma = np.sqrt(error**2 + state_error**2 + _LEAST_ERROR**2)
    best = least_squares(residuals, np.zeros(KNOTS))
    # Wells that disagree with one another have larger errors than was thought, and are fitted again with those.
    chi_square = 2 * best.cost / len(measured)
    if chi_square > _WORST_CHI_SQUARE:
        warn(
            f"no likely rock explains the {what} at the wells, so the fit goes on with wider errors: "
            "check the wells' positions and dates, and the maps' sign"
        )
        sigma = sigma * np.sqrt(chi_square)
        best = least_squares(residuals, np.zeros(KNOTS))
    covariance = np.linalg.inv(best.jac.T @ best.jac)
    return Factor(mean=prior.root @ best.x, root=prior.root @ np.linalg.cholesky(covariance))


def fit_wells(wells: Sequence[Well], rock: Template) -> tuple[Factor, Factor]:
    """The factors on the slowing and on the loss of a rock, whose curves are shaped (step,)."""
    if not wells:
        return slowing_prior(), loss_prior()
    through_wells = _Predictor(wells, rock)
    tstar, delay, tstar_width, delay_width = np.array([well.changes for well in wells]).T

    # At vertical incidence, a metre of rock takes a two-way time of 2 / Vp and adds a t* of 2 / (Vp Qp).
    slowing = _fit_factor(
        slowing_prior(),
        predict=lambda log_factor: through_wells(2 / reshaped_vp(rock["VP"], log_factor)),
        measured=delay,
        error=np.hypot(delay_width / SIGMAS_IN_HALF_WIDTH, _DELAY_ERROR * delay),
        what="delay",
    )
    vp = reshaped_vp(rock["VP"], slowing.mean)
    loss = _fit_factor(
        loss_prior(),
        predict=lambda log_factor: through_wells(2 / (vp * reshaped_q(rock["QP"], log_factor))),
        measured=tstar,
        error=np.hypot(tstar_width / SIGMAS_IN_HALF_WIDTH, _TSTAR_ERROR * tstar),
        what="loss",
    )
    return slowing, loss
