"""Which level and which component each trace of a VSP belongs to."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, note, warn
from qscatter.evidence import Reading, choose
from qscatter.files.segy.keys import DEAD_TRACE, LIVE_TRACE
from qscatter.files.vsp_headers import VspHeaders
from qscatter.signal.axes import Array

# The letters of components=.
_GEOPHONES = "zxy"
_HYDROPHONE = "h"
_UNUSED = "-"
_BY_COUNT = {"1": "z", "2": "zx", "3": "zxy", "4": "zxyh"}
MOST_COMPONENTS = 4
_REMEDY = "give components=, a letter for each trace of a level: z, x, y, h for a hydrophone, or - to leave it out"

# Trace identification codes of SEG-Y revision 1. Sensors as recorded come before those that were rotated.
_PRESSURE_CODE = 11
_GEOPHONE_CODES = ((12, 13, 14), (15, 16, 17))
_AUXILIARY_CODES = (*range(3, 11), *range(18, 23))  # dummy, time break, uphole, sweep, timing, guns and vibrators
_CHANNEL_WORDS = ("tracf", "cdpt")

_OTHER_UNITS = 30.0  # times the amplitude of every other channel, which marks a sensor of another kind
_ALIKE = 0.9  # correlation of repeated shots; to stack any less alike would cost high frequencies, and bias Q
_SAME_STRENGTH = 1.2  # ratio of the amplitudes of repeated shots


class Gathered(NamedTuple):
    records: Array  # (component, level, time)
    traces: Array  # the number in the file of one trace of each level


def component_letters(components: str | None) -> str:
    """components= as letters. A count stands for the usual order."""
    letters = (components or "").lower().replace(",", "")
    letters = _BY_COUNT.get(letters, letters)
    if set(letters) - set(_GEOPHONES + _HYDROPHONE + _UNUSED):
        raise QscatterError(f"components={components} is not understood: {_REMEDY}")
    return letters


def _correlation(first: Array, second: Array) -> float:
    energy = float(np.linalg.norm(first)) * float(np.linalg.norm(second))
    return float(first.astype(float) @ second) / energy if energy > 0 else 0.0


def level_of_each_trace(traces: Array, levels: int, components: int) -> Array:
    """For traces with no headers: the components of one level peak together, so their order in the file shows."""
    peaks = np.abs(np.nan_to_num(traces)).argmax(-1)
    by_level = np.repeat(np.arange(levels), components)
    by_component = np.tile(np.arange(levels), components)
    spread_by_level = np.median(np.ptp(peaks.reshape(levels, components), axis=1))
    spread_by_component = np.median(np.ptp(peaks.reshape(components, levels), axis=0))
    apart = "puts different arrival times at one level"
    readings = [
        Reading(by_level, "level by level", against=apart * bool(spread_by_level > spread_by_component)),
        Reading(by_component, "component by component", against=apart * bool(spread_by_component > spread_by_level)),
    ]
    return choose(readings, source="the input", what="the order of the traces", remedy="give tfile= without depths=")


def _levels(places: Array, kept: Array) -> list[Array]:
    """The numbers of the traces at each place, in the order of the file."""
    levels: dict[float, list[int]] = {}
    for number in np.flatnonzero(kept):
        levels.setdefault(places[number], []).append(int(number))
    return [np.array(numbers) for numbers in levels.values()]


def _usual_count(levels: Sequence[Array]) -> int:
    counts = Counter(map(len, levels))
    return max(counts, key=lambda count: (counts[count], count))


def _usable_codes(traces: Array, codes: Array) -> Array:
    """The codes, unless they only number the components 1, 2, 3, or call nearly every trace auxiliary."""
    numbered = set(codes) in ({1, 2, 3}, {1, 2, 3, 4}) and np.ptp(np.bincount(codes)[1:]) <= 1
    if numbered and traces[codes == codes.max()].any():
        return np.zeros_like(codes)
    if np.isin(codes, (DEAD_TRACE, *_AUXILIARY_CODES)).all():
        return np.zeros_like(codes)
    return codes


def _is_receiver(places: Array, codes: Array, is_zero_a_level: bool) -> Array:
    """False for auxiliary traces: by their code, or because they have no depth and are too many or few for a level."""
    kept = ~np.isin(codes, _AUXILIARY_CODES)
    if not is_zero_a_level:
        kept &= (places != 0) | (codes != DEAD_TRACE)
    unplaced = kept & (places == 0)
    placed = _levels(places, kept & ~unplaced)
    if placed and unplaced.any():
        usual = _usual_count(placed)
        too_many = unplaced.sum() > MOST_COMPONENTS * usual
        if too_many or (not is_zero_a_level and unplaced.sum() != usual):
            kept &= ~unplaced
    if not kept.all():
        note(f"{np.count_nonzero(~kept)} auxiliary traces are left out")
    return kept


def _roles_by_code(codes: Array, levels: list[Array]) -> dict[int, str]:
    """The letter of each code, or none if the codes do not tell the geophones apart."""
    for family in _GEOPHONE_CODES:
        present = set(family) & set(codes)
        if not present:
            continue
        if (
            len(present) == 1
            and _usual_count([level[np.isin(codes[level], (*family, LIVE_TRACE))] for level in levels]) > 1
        ):
            return {}
        roles = dict(zip(family, _GEOPHONES, strict=True))
        absent = set(family) - present
        if len(absent) == 1:
            roles[LIVE_TRACE] = roles[absent.pop()]
        return roles | {_PRESSURE_CODE: _HYDROPHONE}
    return {}


def _repeat_period(traces: Array, complete: Array, records: Array | None) -> int:
    """After how many traces of a level its shot is repeated. `complete` numbers them, as (level, trace)."""
    count = complete.shape[1]
    for period in range(1, min(count, MOST_COMPONENTS + 1)):
        if count % period:
            continue
        # Three equal traces are still three components, unless they are of different field records.
        if count == len(_GEOPHONES) and (records is None or not np.ptp(records[complete], axis=1).all()):
            continue
        shots = np.nan_to_num(traces[complete]).reshape(len(complete), count // period, -1)
        likeness = np.median([_correlation(level[0], shot) for level in shots for shot in level[1:]])
        strengths = np.median(np.linalg.norm(shots, axis=-1), axis=0)
        if likeness >= _ALIKE and strengths.max() <= _SAME_STRENGTH * strengths.min():
            return period
    return count


def _letters_by_evidence(traces: Array, complete: Array, records: Array | None) -> str:
    """What the traces of a level are, where no code says."""
    count = _repeat_period(traces, complete, records)
    if count in (1, len(_GEOPHONES)):
        return _GEOPHONES[:count]
    if count > MOST_COMPONENTS:
        raise QscatterError(f"there are {count} traces to a level, and no codes to tell them apart: {_REMEDY}")
    strengths = np.median(np.abs(np.nan_to_num(traces[complete[:, :count]])).max(-1), axis=0)
    second, strongest = np.sort(strengths)[-2:]
    suspects = list(range(count))
    if second > 0 and strongest > _OTHER_UNITS * second and count == MOST_COMPONENTS:
        suspects = [int(strengths.argmax())]
    elif count == MOST_COMPONENTS and strengths[:-1].all() and not strengths[-1]:
        suspects = [count - 1]
    elif count < MOST_COMPONENTS:
        note("the two traces of each level are taken to be a vertical and a horizontal; components= overrules that")
        return _GEOPHONES[:count]
    readings = [
        Reading(slot, f"trace {slot + 1} of each level", against="is like the others" * (slot not in suspects))
        for slot in range(count)
    ]
    slot = choose(readings, source="the input", what="the hydrophone", remedy=_REMEDY)
    return _GEOPHONES[:slot] + _HYDROPHONE + _GEOPHONES[slot:]


def _roles_by_position(levels: list[Array], letters: str, channels: list[Array], count: int) -> Array:
    """Each trace's letter from its place in its level. In a level that lacks a trace, only a channel number tells."""
    roles = np.full(count, _UNUSED)
    short = [level for level in levels if len(level) % len(letters)]
    for level in levels:
        if len(level) % len(letters) == 0:
            roles[level] = list(letters * (len(level) // len(letters)))
    told = np.flatnonzero(roles != _UNUSED)
    if not len(told):
        raise QscatterError(f"there are {_usual_count(levels)} traces to a level, not {len(letters)}: {_REMEDY}")
    for channel in channels:
        pairs = set(zip(channel[told], roles[told], strict=True))
        letter_of = dict(pairs)
        if short and len(letter_of) == len(pairs) and 2 * len(pairs) <= len(told):
            for level in short:
                roles[level] = [letter_of.get(number, _UNUSED) for number in channel[level]]
            return roles
    if short:
        warn(f"{len(short)} levels lack a trace, and nothing tells which: they are left out")
    return roles


def _roles(traces: Array, levels: list[Array], codes: Array, headers: VspHeaders | None, letters: str) -> Array:
    """The letter of each trace."""
    by_code = {} if letters else _roles_by_code(codes, levels)
    if by_code:
        return np.array([by_code.get(code, _UNUSED) for code in codes])

    # One code for all says nothing; a code for the hydrophone alone leaves the geophones to their order.
    is_hydrophone = np.zeros(len(codes), bool)
    if not letters and not np.isin(codes, (_PRESSURE_CODE, DEAD_TRACE, *_AUXILIARY_CODES)).all():
        is_hydrophone = codes == _PRESSURE_CODE
    levels = [level[~is_hydrophone[level]] for level in levels]
    if not letters:
        usual = _usual_count(levels)
        complete = np.array([level for level in levels if len(level) == usual])
        letters = _letters_by_evidence(traces, complete, headers.word("fldr") if headers else None)
    channels = [headers.word(word) for word in _CHANNEL_WORDS] if headers else []
    return np.where(is_hydrophone, _HYDROPHONE, _roles_by_position(levels, letters, channels, len(traces)))


def _wanted_letters(roles: Array, hydrophone: bool) -> str:
    """The components to give. Two geophones keep their places among three, so that they can be rotated."""
    geophones = "".join(letter for letter in _GEOPHONES if letter in roles)
    if hydrophone and _HYDROPHONE not in roles:
        raise QscatterError(f"hydrophone=y, but no trace has the code {_PRESSURE_CODE} of one: {_REMEDY}")
    if hydrophone or not geophones:
        return _HYDROPHONE
    if _HYDROPHONE in roles:
        note("the geophones are used and the hydrophone is left out; hydrophone=y takes it instead")
    return geophones if len(geophones) == 1 else _GEOPHONES


def _stack(shots: Array) -> tuple[Array, int]:
    """The mean of the shots that are like the clearest one, and how many are not."""
    clearest = shots[np.argmax(np.abs(shots).max(-1) / np.linalg.norm(shots, axis=-1))]
    alike = [shot for shot in shots if _correlation(clearest, shot) >= _ALIKE]
    return np.mean(alike, axis=0), len(shots) - len(alike)


def _records(traces: Array, levels: list[Array], roles: Array, wanted: str) -> Array:
    """(component, level, time), with zeros for a trace that is dead or missing."""
    records = np.zeros((len(wanted), len(levels), traces.shape[1]), np.float32)
    is_live = np.asarray(traces.any(-1) & np.isfinite(traces).all(-1))
    repeated = set()
    unlike = 0
    for component, letter in enumerate(wanted):
        for index, level in enumerate(levels):
            shots = level[(roles[level] == letter) & is_live[level]]
            if len(shots) == 1:
                records[component, index] = traces[shots[0]]
            elif len(shots):
                records[component, index], left_out = _stack(traces[shots].astype(float))
                repeated.add(index)
                unlike += left_out
    if repeated:
        note(f"the repeated shots at {len(repeated)} levels are stacked")
    if unlike:
        warn(f"{unlike} repeated traces are unlike the clearest at their depth, and are left out")
    live = records.any(-1)
    for letter, dead in zip(wanted, (~live & live.any(0)).sum(1), strict=True):
        if dead:
            warn(f"component {letter} is dead or missing at {dead} of {len(levels)} levels, and is zero there")
    return records


def gather_levels(
    traces: Array,
    places: Array,
    headers: VspHeaders | None,
    *,
    letters: str,
    hydrophone: bool,
    is_zero_a_level: bool = True,
) -> Gathered:
    """Sort traces into components and levels. Those of one level share their value in `places`."""
    stated = headers.word("trid") if headers else np.zeros(len(traces), int)
    codes = _usable_codes(traces, stated)
    levels = _levels(places, _is_receiver(places, codes, is_zero_a_level))
    if stated.any() and not codes.any():
        levels = [level[np.argsort(stated[level], kind="stable")] for level in levels]
    if (codes == DEAD_TRACE).any():
        traces = np.where((codes == DEAD_TRACE)[:, None], np.float32(0), traces)
    roles = _roles(traces, levels, codes, headers, letters)
    records = _records(traces, levels, roles, _wanted_letters(roles, hydrophone))
    return Gathered(records, np.array([level[0] for level in levels]))
