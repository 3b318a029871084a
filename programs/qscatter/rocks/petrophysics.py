"""Rock properties from logs, by the recipe of Zhang and Stewart."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.signal.axes import Array

UNITS = dict.fromkeys(["VSH", "PHIT", "PHIE", "SW", "CBW"], "v/v") | {"VP": "m/s", "VS": "m/s", "RHO": "kg/m3"}
UNITS |= {"VPVS": "", "IP": "kg/m2/s", "IS": "kg/m2/s"}
CONSTANTS = {"rhomatrix": 2650.0, "rhofluid": 1000.0, "a": 1.0, "m": 2.0, "n": 2.0}
_FROM_LOGS = ("grclean", "grshale", "dphishale", "nphishale", "rw", "rshale")


class Properties(NamedTuple):
    curves: dict[str, Array]  # those of UNITS; NaN where the logs do not give them
    assumed: dict[str, float]  # the parameters that were used and not given


def simandoux(rt: Array, porosity: Array, vsh: Array, rw: float, rshale: float, a: float, m: float, n: float) -> Array:
    """The Sw, up to 1, that solves 1/Rt = porosity^m Sw^n / (a Rw) + Vsh Sw / Rshale."""
    sand, shale = porosity**m / (a * rw), vsh / rshale
    low, high = np.zeros(rt.shape), np.ones(rt.shape)
    for _ in range(40):
        middle = (low + high) / 2
        wetter = sand * middle**n + shale * middle < 1 / rt
        low, high = np.where(wetter, middle, low), np.where(wetter, high, middle)
    return high + 0 * (sand + shale + rt)


def _mean(first: Array, second: Array) -> Array:
    """Of those that are there."""
    return np.where(np.isnan(first), second, np.where(np.isnan(second), first, (first + second) / 2))


def _either(first: Array, second: Array) -> Array:
    return np.where(np.isnan(first), second, first)


def petrophysics(logs: Mapping[str, ArrayLike], **given: float) -> Properties:
    """Shale volume, porosities, saturation, clay-bound water, velocities and impedances, as `(curves, assumed)`.

    `logs` may hold GR, RHOB (kg/m3), NPHI and DPHI (fractions), DT and DTS (us/m), VP and VS (m/s) and RT (ohm m).
    The keywords are the parameters of `sfpetro`; those left out are defaults or come from the logs.
    """
    if unknown := given.keys() - {*CONSTANTS, *_FROM_LOGS}:
        raise QscatterError(f"{min(unknown)} is not a parameter; they are {', '.join([*CONSTANTS, *_FROM_LOGS])}")
    arrays = {name: np.asarray(values, float) for name, values in logs.items()}
    absent = np.full(np.broadcast_shapes(*(values.shape for values in arrays.values())), np.nan)
    assumed: dict[str, float] = {}

    def log(name: str, least: float = 0.0) -> Array:
        values = arrays.get(name, absent)
        return np.where(values > least, values, np.nan)

    def parameter(name: str, values: Array, choose: Callable[[Array], ArrayLike] | None = None) -> float:
        """The given value, else the default or what `choose` makes of `values`; NaN where nothing needs it."""
        known = values[np.isfinite(values)]
        if name not in given and len(known):
            assumed[name] = float(np.asarray(choose(known))) if choose else CONSTANTS[name]
        return given.get(name, assumed.get(name, np.nan))

    gamma = log("GR", -1e-9)
    clean = parameter("grclean", gamma, lambda known: np.percentile(known, 1))
    shaly = parameter("grshale", gamma, lambda known: np.percentile(known, 99))
    if shaly <= clean and given.keys() & {"grclean", "grshale"}:
        raise QscatterError(f"grshale={shaly:g} must be above grclean={clean:g}")
    vsh = ((gamma - clean) / (shaly - clean)).clip(0, 1) if shaly > clean else absent
    either = _either(log("RHOB"), log("DPHI", -0.2))
    matrix, fluid = parameter("rhomatrix", either), parameter("rhofluid", either)
    if matrix <= fluid:
        raise QscatterError(f"rhomatrix={matrix:g} must be above rhofluid={fluid:g}; both are in kg/m3")
    density = _either(log("RHOB"), matrix - log("DPHI", -0.2) * (matrix - fluid))
    dphi, nphi = (matrix - density) / (matrix - fluid), log("NPHI", -0.2)
    total = _mean(dphi, nphi).clip(0, 1)

    def in_shale(name: str, values: Array) -> float:
        """The median over the shaliest twentieth of the depths that have the log."""
        both = np.isfinite(values + vsh)
        return parameter(
            name, values[both][vsh[both] >= np.percentile(vsh[both], 95)] if both.any() else absent, np.median
        )

    effective = _mean(dphi - vsh * in_shale("dphishale", dphi), nphi - vsh * in_shale("nphishale", nphi)).clip(0, total)
    rt = log("RT") + 0 * effective
    a, m, n = (parameter(name, rt) for name in "amn")
    # The lowest apparent water resistivities of the cleaner, porous rock are those of wet sand.
    wet = np.isfinite(rt) & (effective > 0.02)
    apparent = (rt * effective**m / a)[wet][vsh[wet] <= np.percentile(vsh[wet], 25)] if wet.any() else absent
    rw = parameter("rw", apparent, lambda known: np.percentile(known, 25))
    vp, vs = _either(1e6 / log("DT"), log("VP")), _either(1e6 / log("DTS"), log("VS"))
    curves = {"VSH": vsh, "PHIT": total, "PHIE": effective}
    curves["SW"] = simandoux(rt, effective, vsh, rw, in_shale("rshale", rt), a, m, n)
    curves["CBW"] = (1 - effective / np.where(nphi > 0, nphi, np.nan)).clip(0, 1)
    curves |= {"VP": vp, "VS": vs, "RHO": density, "VPVS": vp / vs, "IP": vp * density, "IS": vs * density}
    return Properties(curves, assumed)
