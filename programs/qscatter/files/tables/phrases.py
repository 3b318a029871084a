"""Headings of several words, such as One Way Time, in a line whose columns are parted by spaces too."""

import re
from enum import IntEnum
from itertools import pairwise, takewhile
from typing import NamedTuple

from qscatter.signal.units import parse_unit


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# What a column of names is headed with.
NAME_WORDS = _words(
    "name well wellbore borehole uwi top tops formation fm surface marker horizon zone unit layer pick line label event"
)
_DEPTH_WORDS = _words("md tvd tvdss sstvd depth subsea elevation elev z")
_TIME_WORDS = _words("time twt owt twtt traveltime")
_POSITION_WORDS = _words("x y easting northing inline crossline xline il xl cdp cmp trace")
_COLUMN_WORDS = (
    NAME_WORDS
    | _POSITION_WORDS
    | _DEPTH_WORDS
    | _TIME_WORDS
    | _words(
        "shot shotpoint sp point velocity vel vrms "
        "vint amplitude level inclination incl inc dev deviation azimuth azim azi offset thickness temperature "
        "viscosity pressure base bottom"
    )
)
# Words that need another after them, and words that need one before.
_LEADING = _words(
    "one two 1 2 way one-way two-way 1-way 2-way oneway twoway true vertical vert measured meas average avg interval "
    "int rms stacking travel transit sub along hole corrected observed first cross in dogleg below from kelly utm"
)
_TRAILING = _words(
    "name no nr num number # id identifier index ss kb rkb rt msl srd gl coordinate coord picked auto below from "
    "severity sea"
)
# Words that open a heading if one of the others follows, though each may be a heading by itself.
_QUALIFIERS = (
    (_words("top base bottom receiver geophone source pick subsea"), _DEPTH_WORDS | _TIME_WORDS),
    (_words("source receiver shot cdp cmp surface bottom well"), _words("x y point")),
    (_words("formation well"), _words("top tops")),
    (_words("depth tvd"), _words("subsea")),
    (_words("depth"), _words("md tvd tvdss")),
    (_words("twt owt break arrival"), _words("time")),
    (_words("time"), _words("twt owt")),
)
_PROSE = re.compile(r"\b(?:of|the|are|and|for|with|by|in(?! ?line)|versus)\s", re.IGNORECASE)
_SETTING = re.compile(r"[:=](?:\s|$)|\w=")
_WIDE_GAP = re.compile(r"\S(?:\s\s|\t)\s*\S")
_UNIT_AFTER_IN = re.compile(r"(?<=\w) in (\S+)")
_TOKEN = re.compile(r'"[^"]*"|[(\[][^)\]]*[)\]]|[^\s(\[]+(?:[(\[][^)\]]*[)\]])?\S*|\S+')


class _Bond(IntEnum):
    """How surely two neighbouring words belong to one heading."""

    NEVER = 0
    UNKNOWN = 1
    CLOSE = 2  # One space parts them, in a line that has wider gaps.
    LIKELY = 3
    SURE = 4


class Phrase(NamedTuple):
    text: str
    middle: float  # its place in the line, in characters


def _word(token: str) -> str:
    return re.sub(r"[(\[].*", "", token).lower().strip(".")


def _bond(left: re.Match[str], right: re.Match[str], *, has_wide_gaps: bool) -> _Bond:
    gap = left.string[left.end() : right.start()]
    if gap not in ("", " "):
        return _Bond.NEVER
    if right[0][0] in "([" and left[0][-1] not in ")]":
        return _Bond.SURE
    if left[0][-1] in ')]"' or right[0][0] == '"':
        return _Bond.NEVER
    first = _word(left[0])
    second = _word(right[0])
    if first in _LEADING or second in _TRAILING or (first in _COLUMN_WORDS and parse_unit(second)):
        return _Bond.SURE
    if any(first in openers and second in followers for openers, followers in _QUALIFIERS):
        return _Bond.LIKELY
    return _Bond.CLOSE if has_wide_gaps else _Bond.UNKNOWN


def _bracketed(match: re.Match[str]) -> str:
    return f" ({match[1]})" if parse_unit(match[1]) else match[0]


def is_prose(line: str) -> bool:
    """Whether a line reads as a sentence or a setting, such as "Z unit: ms", and not as a row of headings."""
    bare = re.sub(r'"[^"]*"|[(\[][^)\]]*[)\]]', "_", line)
    return bool(_SETTING.search(bare) or (_PROSE.search(bare) and not _WIDE_GAP.search(bare)))


def names_a_column(heading: str) -> bool:
    return not _COLUMN_WORDS.isdisjoint(re.findall(r"[a-z]+", heading.lower()))


def _joined(tokens: list[re.Match[str]], bonds: list[_Bond], weakest: _Bond) -> list[Phrase]:
    starts = [0, *(index for index, bond in enumerate(bonds, 1) if bond < weakest), len(tokens)]
    phrases = []
    for first, stop in pairwise(starts):
        text = " ".join(token[0].strip('"') for token in tokens[first:stop])
        phrases.append(Phrase(text, (tokens[first].start() + tokens[stop - 1].end()) / 2))
    return phrases


def phrasings(line: str) -> list[list[Phrase]]:
    """The ways to group the words of a line into headings, the likeliest first."""
    line = _UNIT_AFTER_IN.sub(_bracketed, line.rstrip())
    tokens = list(_TOKEN.finditer(line))
    if not tokens or is_prose(line):
        return []
    has_wide_gaps = _WIDE_GAP.search(line) is not None
    bonds = [_bond(left, right, has_wide_gaps=has_wide_gaps) for left, right in pairwise(tokens)]
    # In "Well Top MD" the middle word goes with the last.
    for index in range(len(bonds) - 1):
        if bonds[index] == bonds[index + 1] == _Bond.LIKELY:
            bonds[index] = _Bond.CLOSE if has_wide_gaps else _Bond.UNKNOWN
    ways = [_joined(tokens, bonds, weakest) for weakest in (_Bond.CLOSE, _Bond.LIKELY, _Bond.SURE)]
    if re.search(r"\btop\b.*\b(?:base|bottom)\b", line, re.IGNORECASE) and not has_wide_gaps:
        ways.reverse()  # In "Formation Top Base" the top is a column, as the base is.
    # After the positions, all that is left may name the horizon: X Y Upper Grand Rapids.
    positions = len(list(takewhile(lambda token: _word(token[0]) in _POSITION_WORDS, tokens)))
    if 1 < positions < len(tokens) and _word(tokens[positions][0]) not in _DEPTH_WORDS | _TIME_WORDS:
        parted = [_Bond.NEVER] * positions + [_Bond.SURE] * (len(bonds) - positions)
        ways.append(_joined(tokens, parted, _Bond.SURE))
    # A title can be cut up too, so without wide gaps most of the pieces must be known as headings.
    return [way for way in ways if has_wide_gaps or 2 * sum(names_a_column(text) for text, _ in way) > len(way)]
