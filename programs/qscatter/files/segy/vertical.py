"""Whether the samples of a file are in time or in depth, and in which unit."""

import math
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.evidence import Support, best_supported, choose
from qscatter.files.segy.keys import DEPTH_TRACE, SU_DEPTH_TRACE
from qscatter.files.segy.su_words import SuWords
from qscatter.files.segy.text_header import VerticalClues, vertical_clues
from qscatter.files.segy.words import Candidate, HeaderSample, Word

DOMAINS = ("time", "depth")
DEPTH_UNITS = ("m", "ft")
_COARSEST_TIME = 0.25  # s between samples
_FINEST_DEPTH = 0.1  # m or ft between samples
_INTERVAL_WORD = Word(Word.standard("dt").byte, "uint16")


class Vertical(NamedTuple):
    """Axis 1, and how many of the headers' units make one of its own."""

    label: str = "Time"
    unit: str = "s"
    interval_units: float = 1e6
    delay_units: float = 1e3
    su_interval: float = 0.0  # SU's d1, where it and f1 give the sampling in place of the SEG-Y words


def _stated_units(clues: VerticalClues, interval: float) -> set[str]:
    """The units of those sample intervals in the text that agree with the headers' number."""
    return {
        unit
        for value, unit in clues.intervals
        if math.isclose(1000 * value, interval) or (unit != "ms" and math.isclose(value, interval))
    }


def _domain(sample: HeaderSample, clues: VerticalClues, interval: float, step: float | None) -> str:
    """`interval` is the headers' number, and `step` one that is known in the axis's own unit."""
    if clues.own_unit:
        return "time" if clues.own_unit == "ms" else "depth"
    reasons: dict[str, dict[str, int]] = {domain: {} for domain in DOMAINS}
    for domain in clues.described:
        reasons[domain]["the text header"] = Support.LOOSE
    for domain in clues.declared:
        reasons[domain]["the text header"] = Support.EXACT + Support.LOOSE
    for unit in _stated_units(clues, interval):
        reasons["time" if unit == "ms" else "depth"]["the stated unit of the sample interval"] = Support.EXACT
    depth_codes = [SU_DEPTH_TRACE] if sample.layout.is_su else [DEPTH_TRACE, SU_DEPTH_TRACE]
    if np.isin(sample.field("trid"), depth_codes).all():
        reasons["depth"]["the trace code at byte 29"] = Support.EXACT + Support.LOOSE
    too_fine = "would have samples too close" if step is not None and step < _FINEST_DEPTH else ""
    time = Candidate("time", "time", reasons=reasons["time"])
    depth = Candidate("depth", "depth", reasons=reasons["depth"], against=too_fine)

    # Time is what the standard prescribes, so it stands unless depth has more support.
    left = best_supported([time, depth])
    if time not in left:
        return choose([time, depth], source=sample.path, what="axis 1", remedy="give domain=")
    if depth in left and (depth.support or clues.hints_at_depth):
        warn(f"{sample.path} is read in time, but its headers speak of depth too: give domain=time or domain=depth")
    return "time"


def _depth_unit(sample: HeaderSample, clues: VerticalClues, interval: float) -> str:
    if clues.own_unit in DEPTH_UNITS:
        return sample.layout.length_unit
    candidates = []
    for unit in DEPTH_UNITS:
        reasons: dict[str, int] = {}
        if unit in clues.depth_units | _stated_units(clues, interval):
            reasons["the text header"] = Support.EXACT
        if unit == sample.layout.length_unit:
            reasons["the file's unit of length"] = Support.LOOSE
        candidates.append(Candidate(unit, unit, reasons=reasons))
    usual = sample.layout.length_unit
    return choose(candidates, source=sample.path, what="the unit of depth", remedy="give depthunit=", usual=usual)


def vertical_of(sample: HeaderSample, su: SuWords, domain: str | None, unit: str | None, dt: float | None) -> Vertical:
    """`domain`, `unit` and `dt` are the user's. By custom, metres or feet take the place of milliseconds."""
    if unit and domain == "time":
        raise QscatterError("depthunit= does not go with domain=time")
    clues = vertical_clues(sample.layout.text)
    interval = sample.layout.interval or float(sample.values(_INTERVAL_WORD).max())
    if unit:
        domain = "depth"
    if not domain and not dt and not interval and su.d1 >= _COARSEST_TIME:
        warn(f"{sample.path} has d1={su.d1:g}, too long for seconds, and is read in depth: if it is not, give domain=")
        domain = "depth"
    if (domain or _domain(sample, clues, interval, dt)) == "time":
        if interval or su.d1 <= 0:
            return Vertical()
        return Vertical(su_interval=su.d1)

    unit = unit or _depth_unit(sample, clues, interval)
    # Most writers store 5 m as 5000, and some as 5.
    in_whole_units = interval < 1000 * _FINEST_DEPTH and not clues.own_unit
    depth = Vertical("Depth", unit, interval_units=1 if in_whole_units else 1000, delay_units=1)
    if su.d1 > 0 and not math.isclose(su.d1 * 1e6, interval):
        return depth._replace(su_interval=su.d1)
    return depth
