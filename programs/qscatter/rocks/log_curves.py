"""Finding the usual logs among a well's curves, and bringing them to one set of names and units."""

import re
from collections import Counter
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

    @property
    def unit(self) -> str:
        return self.units[0]


_RUN_SUFFIX = re.compile(r"([_:]\w*|\d)$")  # as in GR_EDIT, GR:2 and GR2
_POROSITY_UNITS = ("v/v", "%")
_POROSITY_LIMITS = (0.008, 0.9)
KINDS = {
    "GR": _Kind("GR GRC ECGR SGR GRD GR_EDTC HSGR GAM GAMMA GRS GRR CGR GSGR IDGR", ("gAPI",), (-np.inf, np.inf)),
    "RHOB": _Kind("RHOB RHOZ DEN DENS RHO ZDEN ZDNC ROBB DENB RHO8 RHOM BDEN DLDN", ("kg/m3", "g/cm3"), (1100, 3500)),
    "NPHI": _Kind(
        "NPHI TNPH HTNP NPOR NPSS NPHS NPHI_SAN PHIN CNC CNCF CN CNL CNPOR NEU NEUT NPLS APLC NCNPL",
        _POROSITY_UNITS,
        _POROSITY_LIMITS,
    ),
    "DPHI": _Kind("DPHI DPSS DPHS DPHI_SAN PHID DPHZ DPOR DPLS PORD DLDPL", _POROSITY_UNITS, _POROSITY_LIMITS),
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


def _median(values: Array) -> float:
    known = values[np.isfinite(values)]
    if not len(known):
        return np.nan
    return float(np.median(known))


def _plausible(median: float, unit: str, kind: _Kind) -> bool:
    """Whether rock could give this median in this unit. An empty curve contradicts nothing."""
    if np.isnan(median):
        return True
    lowest, highest = kind.plausible
    return lowest <= median * unit_factor(unit, kind.unit) <= highest


def _label_holds(curve: Curve, kind: _Kind) -> bool:
    """Whether a curve's label is a unit of its kind, and its values agree."""
    stated = parse_unit(curve.unit)
    ours = parse_unit(kind.unit)
    if not (stated and ours and stated[0] == ours[0]):
        return False
    # Tight rock has less porosity than is plausible elsewhere: believe a fraction that never passes 1.
    if kind.units == _POROSITY_UNITS and stated == ours and not (curve.values > 1).any():
        return True
    return _plausible(_median(curve.values), curve.unit, kind)


def _settle_unit(curve: Curve, kind: _Kind, sonic_unit: str) -> str | None:
    """The unit that a curve is in; None, with a warning, where its values contradict its label or leave a choice.

    A shear sonic whose values fit either unit takes `sonic_unit`, that of the compressional one.
    """
    if _label_holds(curve, kind):
        return curve.unit
    median = _median(curve.values)
    fitting = [unit for unit in kind.units if _plausible(median, unit, kind)]
    if not parse_unit(curve.unit):
        if len(kind.units) == 1 or np.isnan(median):
            return kind.unit
        if sonic_unit in fitting:
            fitting = [sonic_unit]
        if len(fitting) == 1:
            warn(
                f"{curve.name} has no known unit ({curve.unit!r}); "
                f"by its median, {median:.4g}, it is taken to be in {fitting[0]}"
            )
            return fitting[0]
    suggestion = " or ".join(f"units={curve.name}:{unit}" for unit in fitting or kind.units)
    warn(
        f"{curve.name} is labelled {curve.unit!r} and has a median of {median:.4g}, "
        f"so it is left unconverted: give {suggestion}"
    )
    return None


def _best(curves: Sequence[Curve], kind: _Kind) -> int | None:
    """The index of the curve with the most preferred mnemonic, unless another has twice its samples."""
    wanted = kind.mnemonics.split()
    stems = {}
    for index, curve in enumerate(curves):
        stem = curve.name
        if stem not in wanted:
            stem = _RUN_SUFFIX.sub("", stem)
        if stem in wanted:
            stems[index] = stem
    counts = {index: int(np.isfinite(curves[index].values).sum()) for index in stems}
    full_enough = [index for index, count in counts.items() if 2 * count >= max(counts.values())]

    def rank(index: int) -> tuple[bool, int, int]:
        has_suffix = stems[index] != curves[index].name
        return has_suffix, wanted.index(stems[index]), -counts[index]

    return min(full_enough, key=rank, default=None)


def _uniquely_named(names: Sequence[str], units: Sequence[str], values: Array) -> list[Curve]:
    """Curves under upper-case names; the second GR becomes GR_2."""
    curves = []
    seen: Counter[str] = Counter()
    for mnemonic, unit, row in zip(names, units, values, strict=True):
        name = mnemonic.upper()
        seen[name] += 1
        if seen[name] > 1:
            name = f"{name}_{seen[name]}"
        curves.append(Curve(name=name, unit=unit, values=row, mnemonic=mnemonic))
    return curves


def standardise(
    names: Sequence[str], units: Sequence[str], values: Array, chosen: Mapping[str, str], overruled: Mapping[str, str]
) -> list[Curve]:
    """Every curve, under a unique name. `chosen` gives the curve for a kind, and `overruled` the unit of a curve."""
    curves = _uniquely_named(names, units, values)
    index_of = {curve.name: index for index, curve in enumerate(curves)}
    for name in (*chosen.values(), *overruled):
        if name not in index_of:
            raise QscatterError(f"there is no curve {name}; there are {', '.join(index_of)}")
    if unknown := chosen.keys() - KINDS.keys():
        raise QscatterError(f"{min(unknown)} is not a kind of log; the kinds are {', '.join(KINDS)}")
    serving = {standard_name: _best(curves, kind) for standard_name, kind in KINDS.items()}
    for standard_name, name in chosen.items():
        serving[standard_name] = index_of[name]
    curves = [curve._replace(unit=overruled.get(curve.name, curve.unit)) for curve in curves]

    sonic_unit = ""
    for standard_name, index in serving.items():
        if index is None:
            continue
        curve = curves[index]
        kind = KINDS[standard_name]
        unit = curve.unit if curve.name in overruled else _settle_unit(curve, kind, sonic_unit)
        if not unit:
            continue
        factor = unit_factor(unit, kind.unit, curve.name)
        if standard_name == "DT":
            sonic_unit = "us/m" if factor == 1 else "us/ft"
        # A curve that has the standard name, and was passed over, makes way.
        for other_index, other in enumerate(curves):
            if other.name == standard_name:
                curves[other_index] = other._replace(name=f"{standard_name}_1")
        curves[index] = Curve(standard_name, kind.unit, curve.values * factor, curve.mnemonic, settled=True)
    return curves


def usable_logs(curves: Sequence[Curve]) -> dict[str, Array]:
    """The values of the usual logs that are in our units and hold more than nulls."""
    usable = {curve.name: curve.values for curve in curves if curve.settled and np.isfinite(curve.values).any()}
    if not usable:
        raise QscatterError(f"none of {', '.join(curve.name for curve in curves)} is a usable log: see use= and units=")
    return usable
