"""Rock properties from logs, by the method of Zhang and Stewart."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qscatter.errors import QscatterError
from qscatter.rocks.log_curves import Curve, screened, standardise, usable_logs
from qscatter.rocks.log_kinds import KINDS
from qscatter.signal.axes import Array

UNITS = {
    "VSH": "v/v",
    "PHIT": "v/v",
    "PHIE": "v/v",
    "SW": "v/v",
    "CBW": "v/v",
    "VP": "m/s",
    "VS": "m/s",
    "RHO": "kg/m3",
    "VPVS": "",
    "IP": "kg/m2/s",
    "IS": "kg/m2/s",
}
# Quartz and fresh water, in kg/m3, and Archie's constants for a clean sandstone.
CONSTANTS = {"rhomatrix": 2650.0, "rhofluid": 1000.0, "a": 1.0, "m": 2.0, "n": 2.0}
PARAMETERS = (*CONSTANTS, "grclean", "grshale", "dphishale", "nphishale", "rw", "rshale")

# A reading at or below its floor is a null. The floor is zero, but gamma ray may be zero and porosity a little less.
_FLOORS = {"GR": -1e-9, "DPHI": -0.2, "NPHI": -0.2}
_MICROSECONDS = 1e6  # in a second
_BISECTIONS = 40  # which find Sw to 1e-12
_LEAST_RESERVOIR_POROSITY = 0.02

# Percentiles that choose the parameters which are not given.
_CLEAN_GAMMA = 1
_SHALE_GAMMA = 99
_SHALIEST = 95  # of shale volume
_CLEANER = 25  # of shale volume
_WETTEST = 25  # of apparent water resistivity


class Properties(NamedTuple):
    """Rock properties, and what was assumed to find them.

    Parameters
    ----------
    curves : dict of arrays (depth)
        VSH, PHIT, PHIE, SW and CBW (fractions), VP and VS (m/s), RHO (kg/m3), VPVS, IP and IS (kg/m2/s). They are NaN
        where the logs do not give them.
    assumed : dict of float, in the units of `petrophysics`
        The parameters that were used and not given.
    """

    curves: dict[str, Array]
    assumed: dict[str, float]


def simandoux(rt: Array, porosity: Array, vsh: Array, rw: float, rshale: float, a: float, m: float, n: float) -> Array:
    """The Sw, up to 1, that solves 1/Rt = porosity^m Sw^n / (a Rw) + Vsh Sw / Rshale."""
    # Conductivities, in S/m, of the two paths when the rock is full of water.
    sand = porosity**m / (a * rw)
    shale = vsh / rshale
    # Conductivity rises with Sw, so bisection finds it for any n.
    low = np.zeros(rt.shape)
    high = np.ones(rt.shape)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        too_dry = sand * middle**n + shale * middle < 1 / rt
        low = np.where(too_dry, middle, low)
        high = np.where(too_dry, high, middle)
    return np.where(np.isfinite(sand + shale + rt), high, np.nan)


def _either(first: Array, second: Array) -> Array:
    return np.where(np.isnan(first), second, first)


def _mean(first: Array, second: Array) -> Array:
    """Of those that are there."""
    return _either((first + second) / 2, _either(first, second))


class _Parameters:
    """Hands out the values that were given, and notes those that it assumes. One that nothing needs is NaN."""

    def __init__(self, given: Mapping[str, float]) -> None:
        self.given = given
        self.assumed: dict[str, float] = {}

    def _value(self, name: str) -> float:
        return self.given.get(name, self.assumed.get(name, np.nan))

    def constant(self, name: str, needed_by: Array) -> float:
        if name not in self.given and np.isfinite(needed_by).any():
            self.assumed[name] = CONSTANTS[name]
        return self._value(name)

    def percentile(self, name: str, values: Array, percent: float) -> float:
        known = values[np.isfinite(values)]
        if name not in self.given and len(known):
            self.assumed[name] = float(np.percentile(known, percent))
        return self._value(name)

    def in_shale(self, name: str, values: Array, vsh: Array) -> float:
        """The median over the shaliest twentieth of the depths that have the log."""
        both = np.isfinite(values) & np.isfinite(vsh)
        if not both.any():
            return self._value(name)
        shaliest = both & (vsh >= np.percentile(vsh[both], _SHALIEST))
        return self.percentile(name, values[shaliest], 50)


def _readings(logs: Mapping[str, ArrayLike]) -> dict[str, Array]:
    """Every log that is used, with NaN for nulls and for a log that is absent."""
    arrays = {name: np.asarray(values, float) for name, values in logs.items()}
    absent = np.full(np.broadcast_shapes(*(values.shape for values in arrays.values())), np.nan)
    readings = {}
    for name in ("GR", "RHOB", "DPHI", "NPHI", "RT", "DT", "DTS", "VP", "VS"):
        values = arrays.get(name, absent)
        readings[name] = np.where(values > _FLOORS.get(name, 0.0), values, np.nan)
    return readings


def _standard_logs(logs: Mapping[str, ArrayLike], units: Mapping[str, str], use: Mapping[str, str]) -> list[Curve]:
    """Curves as a file has them, under our names and in our units."""
    values = np.array(np.broadcast_arrays(*logs.values()), float)
    labels = {name.upper(): unit for name, unit in units.items()}
    chosen = {kind.upper(): name.upper() for kind, name in use.items()}
    return standardise(list(logs), [labels.get(name.upper(), "") for name in logs], values, chosen, {})


def _as_named(logs: Mapping[str, ArrayLike]) -> list[Curve]:
    """Curves that have our names and units already."""
    arrays = np.broadcast_arrays(*(np.asarray(values, float) for values in logs.values()))
    return [Curve(name, "", values, name, settled=name in KINDS) for name, values in zip(logs, arrays, strict=True)]


def _shale_volume(gamma: Array, parameters: _Parameters) -> Array:
    """Vsh = (GR - GR_clean) / (GR_shale - GR_clean)."""
    clean = parameters.percentile("grclean", gamma, _CLEAN_GAMMA)
    shale = parameters.percentile("grshale", gamma, _SHALE_GAMMA)
    if shale > clean:
        return ((gamma - clean) / (shale - clean)).clip(0, 1)
    if shale <= clean and parameters.given.keys() & {"grclean", "grshale"}:
        raise QscatterError(f"grshale={shale:g} must be above grclean={clean:g}")
    return np.full(gamma.shape, np.nan)


def _density_and_porosity(readings: Mapping[str, Array], parameters: _Parameters) -> tuple[Array, Array]:
    """Bulk density and density porosity, from either log: rho = rho_matrix - porosity (rho_matrix - rho_fluid)."""
    logged = _either(readings["RHOB"], readings["DPHI"])
    matrix = parameters.constant("rhomatrix", needed_by=logged)
    fluid = parameters.constant("rhofluid", needed_by=logged)
    if matrix <= fluid:
        raise QscatterError(f"rhomatrix={matrix:g} must be above rhofluid={fluid:g}; both are in kg/m3")
    density = _either(readings["RHOB"], matrix - readings["DPHI"] * (matrix - fluid))
    return density, (matrix - density) / (matrix - fluid)


def _water_saturation(resistivity: Array, porosity: Array, vsh: Array, parameters: _Parameters) -> Array:
    rt = np.where(np.isfinite(porosity), resistivity, np.nan)
    a = parameters.constant("a", needed_by=rt)
    m = parameters.constant("m", needed_by=rt)
    n = parameters.constant("n", needed_by=rt)
    # Archie: Rwa = Rt porosity^m / a. Its lowest values in the cleaner, porous rock are those of wet sand.
    apparent_rw = rt * porosity**m / a
    sand = np.isfinite(rt) & (porosity > _LEAST_RESERVOIR_POROSITY)
    if sand.any():
        sand &= vsh <= np.percentile(vsh[sand], _CLEANER)
    rw = parameters.percentile("rw", apparent_rw[sand], _WETTEST)
    rshale = parameters.in_shale("rshale", rt, vsh)
    return simandoux(rt, porosity, vsh, rw=rw, rshale=rshale, a=a, m=m, n=n)


def petrophysics(
    logs: Mapping[str, ArrayLike],
    *,
    units: Mapping[str, str] | None = None,
    use: Mapping[str, str] | None = None,
    bitsize: float | None = None,
    raw: bool = False,
    **given: float,
) -> Properties:
    """Shale volume, porosities, saturation, clay-bound water, velocities and impedances, as `sfpetro` finds them.

    Parameters
    ----------
    logs : mapping of names to arrays (depth)
        Any of GR (gAPI), RHOB (kg/m3), NPHI and DPHI (fractions), DT and DTS (us/m), VP and VS (m/s) and RT (ohm m).
        With `units` or `use`, they may have a file's own mnemonics and units. CALI, BS and DRHO show washouts.
    units : mapping of names to units, default None
        The units of the curves, as in {"DTCO": "us/ft"}. One that is left out is judged from the values.
    use : mapping of kinds to names, default None
        Which curve serves as a kind of log, as in {"RT": "ILD"}. The other kinds are found by their mnemonics.
    bitsize : float, mm, default None
        The bit size, by which washouts are judged, in place of the caliper's own baseline.
    raw : bool, default False
        Whether to use the logs as they are. Otherwise padding, flat runs, spikes, washouts and impossible values become
        gaps, and are counted in a warning.
    **given : float
        Any of the parameters below.
    grclean : float, gAPI, default the log's 1st percentile
        Gamma ray of clean sand.
    grshale : float, gAPI, default the log's 99th percentile
        Gamma ray of shale.
    rhomatrix : float, kg/m3, default 2650
        Grain density.
    rhofluid : float, kg/m3, default 1000
        Pore fluid density.
    dphishale : float, fraction, default that of the shaliest depths
        Density porosity of shale.
    nphishale : float, fraction, default that of the shaliest depths
        Neutron porosity of shale.
    rshale : float, ohm m, default that of the shaliest depths
        Resistivity of shale.
    rw : float, ohm m, default that of the wettest clean rock
        Water resistivity.
    a : float, no unit, default 1
        Tortuosity factor.
    m : float, no unit, default 2
        Cementation exponent.
    n : float, no unit, default 2
        Saturation exponent.

    Returns
    -------
    Properties
        The curves, and the parameters that were assumed.
    """
    if unknown := given.keys() - set(PARAMETERS):
        raise QscatterError(f"{min(unknown)} is not a parameter; they are {', '.join(PARAMETERS)}")
    as_in_file = units is not None or use is not None
    listed = _standard_logs(logs, units or {}, use or {}) if as_in_file else _as_named(logs)
    if not raw:
        listed = screened(listed, bitsize, "raw=True keeps them")
    logs = usable_logs(listed) if as_in_file else {curve.name: curve.values for curve in listed}
    readings = _readings(logs)
    parameters = _Parameters(given)
    vsh = _shale_volume(readings["GR"], parameters)
    density, density_porosity = _density_and_porosity(readings, parameters)
    neutron_porosity = readings["NPHI"]
    total_porosity = _mean(density_porosity, neutron_porosity).clip(0, 1)

    # Effective porosity is each log's porosity less Vsh times what that log reads in shale.
    effective_by_density = density_porosity - vsh * parameters.in_shale("dphishale", density_porosity, vsh)
    effective_by_neutron = neutron_porosity - vsh * parameters.in_shale("nphishale", neutron_porosity, vsh)
    effective_porosity = _mean(effective_by_density, effective_by_neutron).clip(0, total_porosity)

    # The neutron log sees all water, so CBW = (NPHI - PHIE) / NPHI is the share that clay binds.
    bound_water = 1 - effective_porosity / np.where(neutron_porosity > 0, neutron_porosity, np.nan)
    vp = _either(_MICROSECONDS / readings["DT"], readings["VP"])
    vs = _either(_MICROSECONDS / readings["DTS"], readings["VS"])
    curves = {
        "VSH": vsh,
        "PHIT": total_porosity,
        "PHIE": effective_porosity,
        "SW": _water_saturation(readings["RT"], effective_porosity, vsh, parameters),
        "CBW": bound_water.clip(0, 1),
        "VP": vp,
        "VS": vs,
        "RHO": density,
        "VPVS": vp / vs,
        "IP": vp * density,
        "IS": vs * density,
    }
    return Properties(curves=curves, assumed=parameters.assumed)
