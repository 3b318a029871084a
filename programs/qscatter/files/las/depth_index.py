"""Which curve of a LAS file holds depth, in what unit, in which direction and from what datum."""

import re
from collections.abc import Sequence

import numpy as np

from qscatter.errors import QscatterError, note, warn
from qscatter.evidence import Reading, Support, best_supported, choose
from qscatter.files.las.options import LasOptions
from qscatter.files.las.sections import Item, Run
from qscatter.signal.axes import Array
from qscatter.signal.units import datum_of, measures, parse_unit, unit_factor, units_in

_TIME_NAME = re.compile(r"E?TIME?([_\d].*)?|TWTT?|OWT|DATE.*")
_TIME_UNITS = ("min", "h", "hr", "hour", "hours", "d", "day", "days")
_COUNTER_NAME = re.compile(r"INDEX|ROW|SAMPLE|N|NO")
_MEASURED_DEPTH_NAME = re.compile(r"(DEPTH?|MD|TDEP|DMEA)(_?(M|FT|MD|KB))?")
_VERTICAL_DEPTH_NAME = re.compile(r"TVD.*|SSTVD")
_ELEVATION_NAME = re.compile(r"ELEV.*|Z|ALT|ALTITUDE")
_SAYS_UP = re.compile(r"elevation|negative down|positive up|above (mean )?sea", re.IGNORECASE)
_SAYS_DOWN = re.compile(r"positive down|negative up", re.IGNORECASE)
_ABOUT_DEPTHS = re.compile(r"\b(depths|index|depth (units?|is|in))\b", re.IGNORECASE)
_RIG_ELEVATIONS = ("EREF", "EKB", "KB", "KBE", "ELKB", "KBEL", "RKB", "EDF", "DF", "ERT")  # EREF is the logs' own
_LOWEST_LAND = -430.0  # m, by the Dead Sea
_HIGHEST_WELL = 5000.0  # m above sea level
_HIGHEST_ROW = 10.0  # m above the rig's floor


def _whole_unit(curve: Item) -> str:
    """A unit with a space in it, such as "ft SS", runs on into the field of the value."""
    whole = f"{curve.unit} {curve.value}".strip()
    if parse_unit(whole):
        return whole
    return "inch" if curve.unit.lower() == "in" else curve.unit


def _why_not_depth(curve: Item) -> str:
    unit = _whole_unit(curve)
    if measures(unit, "m"):
        return ""
    if measures(unit, "s") or unit.lower() in _TIME_UNITS or _TIME_NAME.fullmatch(curve.mnemonic):
        return "is a time"
    return ""


def depth_column(run: Run, columns: Sequence[Sequence[str]], options: LasOptions, source: str) -> int:
    """The first column, as the standard has it, unless that is a time or a count and another is a depth."""
    names = [curve.mnemonic for curve in run.curves]
    if options.index:
        if options.index.upper() not in names:
            raise QscatterError(f"index={options.index} is no curve of {source}; there are {', '.join(names)}")
        return names.index(options.index.upper())
    first = run.curves[0]
    others = []
    for column, name in enumerate(names[1:], 1):
        is_measured = _MEASURED_DEPTH_NAME.fullmatch(name)
        if is_measured or _VERTICAL_DEPTH_NAME.fullmatch(name):
            support = Support.EXACT if is_measured else Support.LOOSE
            stands_still = 2 * len(set(columns[column])) < len(columns[column])
            others.append(Reading(column, name, name=support, against="mostly repeats" if stands_still else ""))
    against = _why_not_depth(first)
    if others and not first.unit and _COUNTER_NAME.fullmatch(first.mnemonic):
        against = "counts the rows"
    if not against or (options.depthunit and not others):
        return 0
    return choose(
        [Reading(0, f"the index {first.mnemonic}", against=against), *others],
        source=source,
        what="the depth",
        remedy="export the logs against depth, or name a curve of depths with index= and its unit with depthunit=",
    )


def _metres_per_unit(run: Run, column: int, source: str) -> float:
    """The size of the unit that the index curve and STRT state, or else that a description or a comment gives."""
    index = run.curves[column]
    stated = [_whole_unit(index)]
    remarks = [index.description, *(line for line in run.comments if _ABOUT_DEPTHS.search(line))]
    if column == 0:
        stated.append(_whole_unit(run.item("STRT")))
        remarks.append(run.item("STRT").description)
    stated_sizes = {unit_factor(unit, "m"): unit for unit in stated if measures(unit, "m")}
    remarked_sizes = {unit_factor(unit, "m"): unit for remark in remarks for unit in units_in(remark, "m")}
    if len(stated_sizes) == 1:
        return next(iter(stated_sizes))
    readings = [
        Reading(
            size,
            unit,
            unit=Support.EXACT if size in stated_sizes else Support.NONE,
            comment=Support.LOOSE if size in remarked_sizes else Support.NONE,
        )
        for size, unit in (remarked_sizes | stated_sizes).items()
    ]
    remedy = "give depthunit=m, ft or 0.1in"
    if not readings:
        raise QscatterError(f"the index {index.mnemonic} of {source} is in {index.unit!r}: if it is depth, {remedy}")
    if len(readings) == 1:
        note(f"{source}: the unit of {index.mnemonic} is taken to be {readings[0].words}, by a comment")
    return choose(readings, source=source, what=f"the unit of {index.mnemonic}", remedy=remedy)


def _rig_elevation(run: Run, to_metres: float) -> float | None:
    """The header's elevation of the point that depths are measured from, in m. Zero means that it was left unset."""
    for mnemonic in _RIG_ELEVATIONS:
        item = run.item(mnemonic)
        metres = item.number * (unit_factor(item.unit, "m") if measures(item.unit, "m") else to_metres)
        is_null = item.number in (0, run.item("NULL").number) or item.number <= _LOWEST_LAND
        if not is_null and metres < _HIGHEST_WELL:
            return metres
    return None


def _downward_sign(index: Item, levels: Array, kb: float | None, source: str) -> int:
    """1 if the levels, in m from sea level, grow downwards, and -1 if they are elevations.

    Most wells lie below sea level, and most files start at the top. Where those two disagree, a well that the header
    puts high enough for either is refused.
    """
    one_sided = levels.min() >= 0 or levels.max() <= 0
    says_down = bool(_SAYS_DOWN.search(index.description))
    says_up = not says_down and bool(_ELEVATION_NAME.fullmatch(index.mnemonic) or _SAYS_UP.search(index.description))
    readings = []
    for sign, words, said in ((1, "positive downwards", says_down), (-1, "negative downwards", says_up)):
        depths = sign * levels
        below_sea = one_sided and depths.max() > 0
        top_first = depths[-1] > depths[0] and (kb is not None or not one_sided)
        above_rig = -depths.min() > (_HIGHEST_WELL if kb is None else kb + _HIGHEST_ROW)
        # What the file says outweighs both habits, so those count only where it says nothing.
        habits = 0 if says_up or says_down else int(below_sea) + int(top_first)
        readings.append(
            Reading(sign, words, name=Support(habits + said), against="puts rows above the rig" if above_rig else "")
        )
    left = best_supported(readings)
    if len(left) == 1:
        return left[0].value
    return choose(readings, source=source, what=index.mnemonic, remedy="give positive=down or up, or kb=")


def depths_in_metres(run: Run, column: int, values: Array, options: LasOptions, source: str) -> Array:
    """Depths downwards. An index from sea level becomes depth below the rig, if the rig's elevation is known."""
    index = run.curves[column]
    to_metres = unit_factor(options.depthunit, "m") if options.depthunit else _metres_per_unit(run, column, source)
    levels = values * to_metres
    datum = datum_of(f"{index.mnemonic} {_whole_unit(index)}")
    if not datum and not _MEASURED_DEPTH_NAME.fullmatch(index.mnemonic):
        datum = datum_of(index.description)
    described_subsea = re.search(r"tvd ?ss|sub-?sea", index.description, re.IGNORECASE)
    from_sea = datum == "sea" or bool(_ELEVATION_NAME.fullmatch(index.mnemonic) or described_subsea)

    if not from_sea and options.kb is None:
        if options.positive is None and np.median(levels) < 0:
            warn(
                f"the index {index.mnemonic} of {source} is negative, and is taken to be negative downwards; "
                "give kb= if it is an elevation, or positive=down to keep it"
            )
            return -levels
        return -levels if options.positive == "up" else levels

    kb = _rig_elevation(run, to_metres) if options.kb is None else options.kb
    if options.positive:
        sign = 1 if options.positive == "down" else -1
    else:
        sign = _downward_sign(index, levels, kb or None, source)
    taken = f"the index {index.mnemonic} of {source} is taken to be {'positive' if sign > 0 else 'negative'} downwards"
    if kb is None:
        warn(f"{taken} (see positive=), and depths are below sea level: give kb= for depths below the rig")
        return sign * levels
    note(f"{taken} from sea level (see positive=), and becomes vertical depth below kb={kb:g} m")
    return kb + sign * levels
