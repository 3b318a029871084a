"""What a text header says of the places of trace header words, and of the vertical axis."""

import re
from collections import defaultdict
from typing import NamedTuple

from qscatter.files.segy.keys import HEADER_BYTES
from qscatter.files.segy.layout import CARD_WIDTH
from qscatter.signal.units import measures, metres_or_feet

_CARD_NUMBER = re.compile(r"^\s*c\s?\d{1,2}\b")
_LABELS = {
    "other": r"(?:source|src|sou|shot|receiver|rec|group)\W*[xy]|x\W*y\W*scal[ae]r|scal[ae]r|offset",
    "xline": r"(?:cross|x)[ -]?lines?(?:no)?|xl(?:no)?|crl|(?:3-?d )?trace (?:number|no)|(?:cdp|cmp)(?!\W*[xy]\b)",
    "iline": r"(?:in|i|sub)[ -]?lines?(?:no)?|il(?:no)?|inl|line",
    "cdpx": r"(?:cdp|cmp|bin|utm)?x(?:coord\w*)?|easting",
    "cdpy": r"(?:cdp|cmp|bin|utm)?y(?:coord\w*)?|northing",
}
_LABEL = re.compile("|".join(rf"\b(?P<{key}>{spellings})\b" for key, spellings in _LABELS.items()))
_NUMBER_OR_RANGE = re.compile(r"(?<![\w.])(\d+)(?:\s*(?:-|to)\s*(\d+))?(?!\w|\.\d|-d\b)")
_WIDEST_RANGE = 4  # Some write a four-byte word as 189-193.

_FEET = r"ft|feet|foot"
_METRES = r"m|met(?:er|re)s?"
_MILLISECONDS = r"ms|msecs?|milliseconds?"
_MICROSECONDS = r"us|usecs?|microseconds?"
_UNIT = rf"{_FEET}|{_METRES}|{_MILLISECONDS}|{_MICROSECONDS}"
_AXIS = r"(?<!time )(?<!depth )(?<!frequency )domain|(?:vertical|z)[ -]?(?:axis|scale|type)|data type"
_IS = r"[ .:=-]+(?:is )?"
_DECLARED = {
    "depth": rf"\b(?:{_AXIS}){_IS}(?:depth|tvd)(?! (?:of|migrat))|\bdepth min\W+[\d.]+\W+max\W+[\d.]+\W+delta"
    rf"|\b(?:z|sample)[ -]?units?\W+(?:{_FEET}|{_METRES})\b(?!/)",
    "time": rf"\b(?:{_AXIS}){_IS}(?:time|twt|two.way)(?! (?:of|migrat))|\btime min\W+[\d.]+\W+max\W+[\d.]+\W+delta"
    rf"|\b(?:z|vertical|sample)[ -]?units?\W+(?:{_MILLISECONDS}|s|seconds?)\b",
}
_DESCRIBED = {
    "depth": r"\bdepth[ -](?:domain|cube|volume|section|stack|converted)|(?:convert|stretch)\w* to depth"
    r"|\b(?:stack|cube|volume|data|samples|psdm) (?:is |are )?in depth|\bsamples (?:are )?in (?:met|feet)",
    "time": r"\btime[ -](?:domain|cube|volume|section|stack|converted)|\b(?:to|in) (?:two.way )?(?:time|twt)\b",
}
# A step in the making of a velocity model says nothing sure of the traces.
_MODEL_STEP = re.compile(
    r"\b(?:velocit|model|tomogra)\w*(?: [a-z]{2,})* depth|\bdepth domain (?:velocit|model|tomogra)"
)
# A depth migration is as often stretched back to time, and a vertical unit may be that of the elevations.
_DEPTH_MIGRATION = re.compile(r"\b(?:[ak]?p(?:re|o)?sdm|depth[ -]migrat\w+)\b")
_VERTICAL_UNIT = re.compile(rf"\bvertical[ -]?units?\W+(?:{_FEET}|{_METRES})\b")
_SAMPLE_STEP = r"sampl\w+[ -](?:int\w*|rate|step|inc\w*)|dz|z[ -](?:step|inc\w*)"
# In a well, these are the step between the levels.
_DEPTH_STEP = r"depth[ -](?:step|inc\w*|sampling)"
_DEPTH_INTERVAL = r"depth[ -]int\w*"
_IN_A_WELL = re.compile(r"\b(?:\w*vsp|das|levels?|well|borehole|check ?shots?|receivers?|geophones?|tool)\b")
_NOT_ALONG_TRACES = r"(?<!spatial )(?<!channel )(?<!receiver )"
_AMOUNT = rf"\W*(?:({_UNIT})\W+)?(\d+(?:\.\d+)?) ?(?:({_UNIT})\b(?!/))?"
_DEPTH_UNIT = re.compile(
    rf"\b(?:(?:z|vertical|sample|depth)[ -]?units?|(?:{_AXIS})\W+depth(?: in)?|depths? in|depth domain"
    r"|depth\W+units?|samples (?:are )?in)"
    rf"\W+({_FEET}|{_METRES})\b(?!/)"
)
_OWN_CARD = re.compile(r"vertical axis of this file: (time|depth) in (ms|m|ft)\b")
# The first axis, as sftosegy lists it when it is given no text.
_OWN_AXIS = re.compile(r"written by qscatter \S+ c 2 .*? (\S+) c ?3\b")


def _byte_numbers(card: str) -> list[tuple[int, int]]:
    """The place in a card of each number that can be the first byte of a word, and that number."""
    found = []
    for match in _NUMBER_OR_RANGE.finditer(card):
        first = int(match[1])
        last = int(match[2] or first)
        if first % 2 and first < HEADER_BYTES and 0 <= last - first <= _WIDEST_RANGE:
            found.append((match.start(), first))
    return found


def stated_bytes(text: str) -> dict[str, list[int]]:
    """The bytes that the text may mean for iline, xline, cdpx and cdpy. The values there must bear them out."""
    stated = defaultdict(list)
    for first in range(0, len(text), CARD_WIDTH):
        card = _CARD_NUMBER.sub("", text[first : first + CARD_WIDTH].lower().replace("_", " "))
        labels = [(match.start(), str(match.lastgroup)) for match in _LABEL.finditer(card)]
        numbers = _byte_numbers(card)
        if len(labels) == len(numbers):
            # As in "inline 9, crossline 21", "9-12 inline" and "X/Y in 73/77".
            for (_, key), (_, byte) in zip(labels, numbers, strict=True):
                stated[key].append(byte)
            continue
        for place, byte in numbers:
            earlier = [key for start, key in labels if start < place]
            for key in earlier[-1:] or [key for _, key in labels[:1]]:
                stated[key].append(byte)
    return stated


def axis_card(unit: str) -> str:
    """The card by which a file that is written here declares its vertical axis, in "ms", "m" or "ft"."""
    return f"Vertical axis of this file: {'time' if unit == 'ms' else 'depth'} in {unit}"


class VerticalClues(NamedTuple):
    """What a text says of axis 1. The domains are "time" and "depth"."""

    own_unit: str  # "ms", "m" or "ft", if the file was written here
    declared: set[str]  # as in "DOMAIN: DEPTH"
    described: set[str]  # as in "depth converted", which may be one step of a history
    intervals: list[tuple[float, str]]  # in "ms", "m" or "ft"
    depth_units: set[str]
    hints_at_depth: bool


def _length_unit(spelling: str) -> str:
    if re.fullmatch(_FEET, spelling):
        return "ft"
    return "m" if re.fullmatch(_METRES, spelling) else ""


def _intervals(text: str) -> list[tuple[float, str]]:
    names = [_SAMPLE_STEP]
    if _DEPTH_MIGRATION.search(text):
        names += [_DEPTH_STEP, _DEPTH_INTERVAL]
    elif not _IN_A_WELL.search(text):
        names.append(_DEPTH_STEP)
    amounts = re.findall(rf"{_NOT_ALONG_TRACES}\b(?:{'|'.join(names)}){_AMOUNT}", text)
    amounts += re.findall(rf"{_AMOUNT} (?:{_SAMPLE_STEP})\b(?!\W*(?:{_UNIT})?\W*\d)", text)  # "5 m sample interval"
    intervals = []
    for unit_before, number, unit_after in amounts:
        unit = unit_after or unit_before
        if re.fullmatch(_MICROSECONDS, unit):
            intervals.append((float(number) / 1000, "ms"))
        elif unit:
            intervals.append((float(number), _length_unit(unit) or "ms"))
    return intervals


def vertical_clues(text: str) -> VerticalClues:
    text = " ".join(text.lower().replace("_", " ").split())
    own_unit = ""
    if own_cards := _OWN_CARD.findall(text):
        _, own_unit = own_cards[-1]
    elif own_axis := _OWN_AXIS.search(text):
        own_unit = metres_or_feet(own_axis[1]) if measures(own_axis[1], "m") else ""
    of_traces = _MODEL_STEP.sub("", text)
    return VerticalClues(
        own_unit=own_unit,
        declared={domain for domain, pattern in _DECLARED.items() if re.search(pattern, text)},
        described={domain for domain, pattern in _DESCRIBED.items() if re.search(pattern, of_traces)},
        intervals=_intervals(text),
        depth_units={_length_unit(unit) for unit in _DEPTH_UNIT.findall(text)},
        hints_at_depth=any(hint.search(text) for hint in (_DEPTH_MIGRATION, _VERTICAL_UNIT, _MODEL_STEP)),
    )
