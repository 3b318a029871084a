"""Finding the usual logs among a well's curves, and bringing them to one set of names and units."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.signal.axes import Array
from qscatter.signal.units import parse_unit, unit_factor


class _Kind(NamedTuple):
    mnemonics: str  # in order of preference
    units: tuple[str, ...]  # ours, then the others that files use
    plausible: tuple[float, float]  # limits of the median, in our unit


_FRACTION = ("v/v", "%"), (0.008, 0.9)
KINDS = {
    "GR": _Kind("GR GRC ECGR SGR GRD GR_EDTC HSGR GAM GAMMA GRS GRR CGR GSGR IDGR", ("gAPI",), (-np.inf, np.inf)),
    "RHOB": _Kind("RHOB RHOZ DEN DENS RHO ZDEN ZDNC ROBB DENB RHO8 RHOM BDEN DLDN", ("kg/m3", "g/cm3"), (1100, 3500)),
    "NPHI": _Kind(
        "NPHI TNPH HTNP NPOR NPSS NPHS NPHI_SAN PHIN CNC CNCF CN CNL CNPOR NEU NEUT NPLS APLC NCNPL", *_FRACTION
    ),
    "DPHI": _Kind("DPHI DPSS DPHS DPHI_SAN PHID DPHZ DPOR DPLS PORD DLDPL", *_FRACTION),
    "DT": _Kind("DT DTCO DTC DTP BATC AC DT4P DT24 DTLN DELT SONIC DTCM ACTC", ("us/m", "us/ft"), (130, 800)),
    "DTS": _Kind("DTS DTSM DTSH DT4S ACS DTSX DTSD SDT", ("us/m", "us/ft"), (230, 5000)),
    "RT": _Kind(
        "RT RD RDEP RESD ILD LLD RILD RLLD AT90 AF90 AHT90 RLA5 HLLD RT90 M2R9 IDPH RES DRES IDID",
        ("ohm.m",),
        (0, np.inf),
    ),
    "VP": _Kind("VP VELP PVEL", ("m/s", "km/s", "ft/s"), (1250, 7700)),
    "VS": _Kind("VS VELS SVEL", ("m/s", "km/s", "ft/s"), (200, 4400)),
}


class Curve(NamedTuple):
    name: str
    unit: str
    values: Array
    mnemonic: str  # the name in the file
    settled: bool = False  # whether it is one of KINDS, in our unit


def _plausible(values: Array, unit: str, kind: _Kind) -> bool:
    known = values[np.isfinite(values)]
    return (
        not len(known) or kind.plausible[0] <= np.median(known) * unit_factor(unit, kind.units[0]) <= kind.plausible[1]
    )


def _settle_unit(curve: Curve, kind: _Kind, hint: str) -> str | None:
    """The unit that a curve is in; None, with a warning, where its values contradict its label or leave a choice."""
    stated, ours = parse_unit(curve.unit), parse_unit(kind.units[0])
    labelled = bool(stated and ours and stated[0] == ours[0])
    tight = kind.units == _FRACTION[0] and stated == ours and not (curve.values > 1).any()
    if labelled and (tight or _plausible(curve.values, curve.unit, kind)):
        return curve.unit
    fitting = [unit for unit in kind.units if _plausible(curve.values, unit, kind)]
    if not stated and (len(kind.units) == 1 or not np.isfinite(curve.values).any()):
        return kind.units[0]
    median = np.nanmedian(curve.values) if np.isfinite(curve.values).any() else np.nan
    if not stated and (len(fitting) == 1 or hint in fitting):
        unit = hint if hint in fitting else fitting[0]
        warn(
            f"{curve.name} has no known unit ({curve.unit!r}); by its median, {median:.4g}, it is taken to be in {unit}"
        )
        return unit
    suggestion = " or ".join(f"units={curve.name}:{unit}" for unit in fitting or kind.units)
    warn(
        f"{curve.name} is labelled {curve.unit!r} and has a median of {median:.4g}, "
        f"so it is left unconverted: give {suggestion}"
    )
    return None


def _best(curves: Sequence[Curve], kind: _Kind) -> int | None:
    """The curve with the most preferred mnemonic, unless another has twice its samples."""
    wanted = kind.mnemonics.split()
    stems = [c.name if c.name in wanted else re.sub(r"([_:]\w*|\d)$", "", c.name) for c in curves]
    found = {k: np.isfinite(curves[k].values).sum() for k, stem in enumerate(stems) if stem in wanted}
    full = [k for k, count in found.items() if 2 * count >= max(found.values())]
    return min(full, key=lambda k: (stems[k] != curves[k].name, wanted.index(stems[k]), -found[k]), default=None)


def standardise(
    names: Sequence[str], units: Sequence[str], values: Array, chosen: Mapping[str, str], overruled: Mapping[str, str]
) -> list[Curve]:
    """Every curve, under a unique name. `chosen` gives the curve for a kind, and `overruled` the unit of a curve."""
    curves: list[Curve] = []
    for index, (name, unit, row) in enumerate(zip(names, units, values, strict=True)):
        repeats = [other.upper() for other in names[:index]].count(name.upper())
        curves.append(Curve(name.upper() + f"_{repeats + 1}" * bool(repeats), unit, row, name))
    places = {curve.name: index for index, curve in enumerate(curves)}
    for name in (*chosen.values(), *overruled):
        if name not in places:
            raise QscatterError(f"there is no curve {name}; there are {', '.join(places)}")
    if unknown := chosen.keys() - KINDS.keys():
        raise QscatterError(f"{min(unknown)} is not a kind of log; the kinds are {', '.join(KINDS)}")
    picked = {key: places[chosen[key]] if key in chosen else _best(curves, kind) for key, kind in KINDS.items()}
    curves = [curve._replace(unit=overruled.get(curve.name, curve.unit)) for curve in curves]
    hint = ""
    for key, index in ((key, place) for key, place in picked.items() if place is not None):
        curve, kind = curves[index], KINDS[key]
        if found := curve.unit if curve.name in overruled else _settle_unit(curve, kind, hint):
            factor = unit_factor(found, kind.units[0], curve.name)
            hint = kind.units[factor != 1] if key == "DT" else hint
            curves = [c._replace(name=f"{key}_1") if c.name == key else c for c in curves]
            curves[index] = Curve(key, kind.units[0], curve.values * factor, curve.mnemonic, True)
    return curves
