"""Finding the usual logs among a well's curves, and bringing them to one set of names and units."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, note, warn
from qscatter.evidence import Reading, Support, choose
from qscatter.rocks.log_faults import Hole, Screen, hole_size_mm, is_possible
from qscatter.rocks.log_kinds import (
    BIT_SIZES,
    CALIPERS,
    CONDUCTIVITIES,
    DENSITY_CORRECTIONS,
    KINDS,
    POROSITY_UNITS,
    Kind,
)
from qscatter.signal.axes import Array
from qscatter.signal.units import measures, parse_unit, unit_factor, units_in

_RUN_SUFFIX = re.compile(r"([_:]\w*|\d)$")  # as in GR_EDIT, GR:2 and GR2
_COUNT_RATES = ("cps", "cpm", "c/s")  # Gamma ray in these gives shale volume, but is not in API units.
_ANY_CASE_CONDUCTIVITIES = {"ms/m": "mS/m", "s/m": "S/m"}  # which in any other log would be slownesses
_LARGEST_CORRECTION_IN_G_CM3 = 1.0  # A typical density correction above this is in kg/m3.


class Curve(NamedTuple):
    name: str
    unit: str
    values: Array
    mnemonic: str  # the name in the file
    settled: bool = False  # whether it is one of KINDS, in our unit
    description: str = ""
    remarks: str = ""  # what else the file says of it


def _median(values: Array) -> float:
    """Padding may fill most of a curve, so zeros do not count, and a run of one value counts once."""
    known = values[np.isfinite(values) & (values != 0)]
    if not len(known):
        return np.nan
    return float(np.median(known[np.r_[True, np.diff(known) != 0]]))


def _plausible(median: float, unit: str, kind: Kind) -> bool:
    """Whether rock could give this median in this unit. An empty curve contradicts nothing."""
    if np.isnan(median):
        return True
    lowest, highest = kind.plausible
    return lowest <= median * unit_factor(unit, kind.unit) <= highest


def _label_holds(curve: Curve, kind: Kind) -> bool:
    """Whether a curve's label is a unit of its kind, and its values agree."""
    stated = parse_unit(curve.unit)
    ours = parse_unit(kind.unit)
    if not (stated and ours and stated[0] == ours[0]):
        return False
    # Tight rock has less porosity than is plausible elsewhere: believe a fraction that never passes 1.
    if kind.units == POROSITY_UNITS and stated == ours and not (curve.values > 1).any():
        return True
    return _plausible(_median(curve.values), curve.unit, kind)


def _settle_unit(curve: Curve, kind: Kind, sonic_unit: str) -> str | None:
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


def _stem(name: str, mnemonics: str) -> str:
    """The one of `mnemonics` that a curve bears, perhaps with a suffix; or "" if none."""
    return next((stem for stem in (name, _RUN_SUFFIX.sub("", name)) if stem in mnemonics.split()), "")


def _bases(kind: Kind) -> list[str]:
    ours = parse_unit(kind.unit)
    assert ours is not None
    return [ours[0], "S/m"] if kind is KINDS["RT"] else [ours[0]]


def _as_kind(curve: Curve, kind: Kind) -> tuple[Curve, str]:
    """A curve as it would serve as this kind of log, and what has to be said if it does.

    A unit that is missing comes from the description or a comment. A conductivity becomes a resistivity.
    """
    said = []
    if not parse_unit(curve.unit):
        text = f"{curve.description}; {curve.remarks}"
        found = {parse_unit(unit): unit for base in _bases(kind) for unit in units_in(text, base)}
        described = curve._replace(unit=next(iter(found.values()), ""))
        if len(found) == 1 and (measures(described.unit, "S/m") or _label_holds(described, kind)):
            curve = described
            said.append(f"{curve.name} is taken to be in {curve.unit}, by its description or a comment")
    if kind is KINDS["RT"]:
        unit = _ANY_CASE_CONDUCTIVITIES.get(curve.unit.lower(), curve.unit)
        if not unit and (_stem(curve.name, CONDUCTIVITIES) or "conductiv" in curve.description.lower()):
            unit = "mmho/m"  # as induction logs are written
        if measures(unit, "S/m"):
            conductivity = curve.values * unit_factor(unit, "S/m")
            resistivity = np.divide(1, conductivity, out=np.zeros(conductivity.shape), where=conductivity != 0)
            curve = curve._replace(unit=kind.unit, values=resistivity)
            said.append(f"{curve.name} is taken to be a conductivity in {unit}, and RT is its reciprocal")
    return curve, "; ".join(said)


def _has_unit_of(curve: Curve, kind: Kind) -> bool:
    return measures(curve.unit, _bases(kind)[0])


def _possible_samples(curve: Curve, standard_name: str) -> int:
    """How many samples could be readings of this kind, in the stated unit, or else in any that suits their median."""
    kind = KINDS[standard_name]
    if parse_unit(curve.unit):
        units = [curve.unit] if _label_holds(curve, kind) else []
    else:
        units = [unit for unit in kind.units if _plausible(_median(curve.values), unit, kind)]
    nonzero = curve.values[curve.values != 0]
    counts = [is_possible(standard_name, nonzero * unit_factor(unit, kind.unit)).sum() for unit in units]
    return int(max(counts, default=0))


def _candidates(curves: Sequence[Curve], kind: Kind) -> dict[int, Curve]:
    """The curves that have a mnemonic of the kind, or both its description and its unit; the preferred come first."""
    preferred = kind.mnemonics.split()
    ranked = []
    for index, listed in enumerate(curves):
        stem = _stem(listed.name, kind.mnemonics)
        if listed.settled or not (stem or re.search(kind.described, listed.description, re.IGNORECASE)):
            continue
        curve, _ = _as_kind(listed, kind)
        needs_unit = not stem or stem in CONDUCTIVITIES.split()
        if needs_unit and not _has_unit_of(curve, kind):
            continue
        preference = preferred.index(stem) if stem else len(preferred)
        is_lesser = bool(re.search(kind.lesser, listed.description, re.IGNORECASE))
        rank = (is_lesser, stem != listed.name, preference, -np.isfinite(curve.values).sum())
        ranked.append((rank, index, curve))
    return {index: curve for _, index, curve in sorted(ranked, key=lambda entry: entry[:2])}


def _serving(curves: Sequence[Curve], standard_name: str, source: str) -> int | None:
    """The index of the curve that serves as a kind of log.

    Out are those described as something else, those with impossible values, and those with under half the samples of
    another. The rest measure the same thing, so among them the order of the mnemonics decides.
    """
    kind = KINDS[standard_name]
    candidates = _candidates(curves, kind)
    alike = [
        index for index, curve in candidates.items() if not re.search(kind.unlike, curve.description, re.IGNORECASE)
    ]
    counts = {index: _possible_samples(candidates[index], standard_name) for index in alike}
    named = [index for index in alike if _stem(curves[index].name, kind.mnemonics)]
    if not any(counts.values()):
        return next(iter(named), None)  # It is empty, or what is wrong with it is said when its unit is settled.
    for index in named:
        if not source and counts[index] and (curves[index].name, curves[index].unit) == (standard_name, kind.unit):
            return index  # It was chosen when the file was read.

    if any(counts[index] for index in named):  # A description serves only where no mnemonic does.
        alike = named
    fullest = max(counts[index] for index in alike)
    candidates = {
        index: curve for index, curve in candidates.items() if index in alike or _stem(curve.name, kind.mnemonics)
    }
    possible = [index for index in alike if 2 * counts[index] >= fullest]
    readings = [
        Reading(
            index,
            f"{curve.name} (of {', '.join(other.name for other in candidates.values())}; see use=)",
            name=Support.EXACT if index in named and index == possible[0] else Support.NONE,
            unit=Support.LOOSE if _has_unit_of(curve, kind) else Support.NONE,
            comment=Support.NONE if index in named else Support.LOOSE,
            against="" if index in possible else "has too few possible values",
        )
        for index, curve in candidates.items()
    ]
    remedy = f"give use={standard_name}:NAME"
    try:
        return choose(readings, source=source or "the logs", what=standard_name, remedy=remedy)
    except QscatterError as doubt:  # The other logs are of use without this one.
        warn(f"{doubt}; none is used")
        return None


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
    names: Sequence[str],
    units: Sequence[str],
    values: Array,
    chosen: Mapping[str, str],
    overruled: Mapping[str, str],
    *,
    source: str = "",
    descriptions: Sequence[str] = (),
    remarks: Sequence[str] = (),
) -> list[Curve]:
    """Every curve, under a unique name. `chosen` gives the curve for a kind, and `overruled` the unit of a curve.

    `source`, `descriptions` and `remarks` are those of a LAS file.
    """
    curves = _uniquely_named(names, units, values)
    for index, (description, remark) in enumerate(zip(descriptions, remarks, strict=True)):
        curves[index] = curves[index]._replace(description=description, remarks=remark)
    index_of = {curve.name: index for index, curve in enumerate(curves)}
    for name in (*chosen.values(), *overruled):
        if name not in index_of:
            raise QscatterError(f"there is no curve {name}; there are {', '.join(index_of)}")
    if unknown := chosen.keys() - KINDS.keys():
        raise QscatterError(f"{min(unknown)} is not a kind of log; the kinds are {', '.join(KINDS)}")
    curves = [curve._replace(unit=overruled.get(curve.name, curve.unit)) for curve in curves]
    listed = list(curves)

    sonic_unit = ""
    for standard_name, kind in KINDS.items():
        serving = (
            index_of[chosen[standard_name]] if standard_name in chosen else _serving(curves, standard_name, source)
        )
        if serving is None:
            continue
        curve, said = _as_kind(listed[serving], kind)
        if said:
            note(said)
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
        is_count_rate = standard_name == "GR" and curve.unit.lower() in _COUNT_RATES
        label = curve.unit if is_count_rate else kind.unit
        curves[serving] = Curve(standard_name, label, curve.values * factor, curve.mnemonic, settled=True)
    return curves


def usable_logs(curves: Sequence[Curve]) -> dict[str, Array]:
    """The values of the usual logs that are in our units and hold more than nulls."""
    usable = {curve.name: curve.values for curve in curves if curve.settled and np.isfinite(curve.values).any()}
    if not usable:
        raise QscatterError(f"none of {', '.join(curve.name for curve in curves)} is a usable log: see use= and units=")
    return usable


def _borehole(curves: Sequence[Curve], bit_size: float | None = None) -> Hole:
    """The caliper, bit size and density correction among the curves. `bit_size` is the header's, in mm."""

    def having(mnemonics: str) -> list[Curve]:
        return [curve for curve in curves if _stem(curve.name, mnemonics) and np.isfinite(curve.values).any()]

    def narrowest(mnemonics: str) -> Array | None:
        """Of several arms or tools: a hole is washed out where all that read it agree."""
        sizes = [hole_size_mm(curve.values, curve.unit) for curve in having(mnemonics)]
        return np.fmin.reduce(sizes) if sizes else None

    corrections = []
    for curve in having(DENSITY_CORRECTIONS):
        unit = curve.unit if measures(curve.unit, "kg/m3") else "g/cm3"
        if _median(np.abs(curve.values)) > _LARGEST_CORRECTION_IN_G_CM3:
            unit = "kg/m3"
        corrections.append(np.abs(curve.values) * unit_factor(unit, "kg/m3"))
    bit_sizes = narrowest(BIT_SIZES)
    return Hole(
        caliper=narrowest(CALIPERS),
        bit_size=bit_size if bit_sizes is None else bit_sizes,
        correction=np.fmin.reduce(corrections) if corrections else None,
    )


def _screen_of(curves: Sequence[Curve]) -> Screen:
    judged = [curve for curve in curves if curve.settled and curve.unit.lower() not in _COUNT_RATES]
    return Screen({curve.name: curve.values for curve in judged})


def _after(screen: Screen, curves: Sequence[Curve]) -> list[Curve]:
    return [
        curve._replace(values=screen.logs.get(curve.name, curve.values)) if curve.settled else curve for curve in curves
    ]


def without_non_readings(curves: Sequence[Curve]) -> list[Curve]:
    """The curves, with gaps for the padding and the impossible values of the usual logs."""
    screen = _screen_of(curves)
    screen.remove_non_readings()
    screen.report("raw=y keeps them")
    return _after(screen, curves)


def screened(curves: Sequence[Curve], bit_size: float | None, remedy: str) -> list[Curve]:
    """The curves, with gaps for every fault of the usual logs. One warning counts them, and ends with `remedy`."""
    screen = _screen_of(curves)
    screen.remove_non_readings()
    screen.remove_bad_readings(_borehole(curves, bit_size))
    screen.report(remedy)
    return _after(screen, curves)


def is_raw(keys: Mapping[str, object]) -> bool:
    """Whether a header says that its logs are to be used as they are."""
    return keys.get("raw") == "y"


def header_bit_size(keys: Mapping[str, object]) -> float | None:
    """In mm."""
    try:
        return float(str(keys["bitsize"])) if keys.get("bitsize") else None
    except ValueError:
        raise QscatterError(f"bitsize={keys['bitsize']} in the header of the logs must be a number, in mm") from None
