"""What a heading says of a depth in a well, and what a comment says of the well's elevation."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from qscatter.signal.units import measures, unit_factor

# The kinds of column. The first four are also the values of depthkind=.
MEASURED = "md"  # along the hole
VERTICAL = "tvd"
SUBSEA = "tvdss"  # from sea level; some count it downwards, and some upwards
ELEVATION = "elevation"  # upwards from sea level
PLAIN = "depth"  # below the well head, with no word on how
Z = "z"  # a depth or an elevation
WELL_HEAD = "well head"  # the elevation of the zero of depth
OTHER = "other"  # named as something else
UNKNOWN = ""
STATED_KINDS = (MEASURED, VERTICAL, SUBSEA, ELEVATION)

_SPELLINGS = {
    MEASURED: "md measured meas alonghole ahd ah mdepth welldep welldepth",
    VERTICAL: "tvd vertical vert tv",
    "sea": "ss subsea sub sea msl amsl bmsl asl bsl sl",
    "seismic datum": "srd sd seismic",
    ELEVATION: "elevation elev altitude",
    PLAIN: "depth depths dept dep dpth",
    Z: "z",
    "kb": "kb rkb bkb ekb kelly bushing rt brt rotary df floor wellhead",
    "ground": "gl bgl egl ground grd gr",
    "datum": "datum",
    "reference": "reference ref",
    "top": "top tops",
    "base": "base bottom bot btm",
    "m": "m metres meters metre meter",
    "ft": "ft feet foot",
    "filler": "true below above level rec receiver geophone formation fm pick log of in to from",
    OTHER: "thickness thick isopach isochore tvt tst x y dx dy east north easting northing latitude longitude offset "
    "time twt owt velocity vel age dip azimuth error uncertainty source src shot water total td no number id index "
    "lat lon long section",
}
_MEANINGS = {word: meaning for meaning, words in _SPELLINGS.items() for word in words.split()}
# Words that may be run together, as in TVDSS and mKB. The short ones of OTHER would be found in any name.
_JOINED = [word for word, meaning in _MEANINGS.items() if meaning != OTHER or len(word) > 2]
_WORD = re.compile("|".join(sorted(_JOINED, key=len, reverse=True)))
_DEPTHS = {MEASURED, VERTICAL, PLAIN, "top", "base"}
_MILLIDARCY = "mD"

_REFERENCES = {
    "kb": r"[er]?kb|k\.b\.|kelly(?: bushing)?|rt|rotary table|df|(?:drill|derrick) floor|well ?head|well datum"
    r"|ref(?:erence)?(?= elev)",
    "ground": r"e?gl|ground|surface(?= elev)",
}
_FILLER = r"(?:[\s:=.,;]|\([^()]*\)|\[[^][]*\]|elev[a-z]*|level|height|above|from|mean|sea|a?msl|asl|is|at)*?"
_NUMBER = r"(-?\d+(?:[.,]\d+)?)(?![.,]?\d)\s*[(\[]?(m|ft|feet|met[er]+s)?(?![^,;]{0,3}(?:above g|agl))"


class DepthHeading(NamedTuple):
    kind: str
    datum: str = ""  # "kb", "ground", "sea" or "seismic datum"
    unit: str = ""
    is_base: bool = False


def _meanings(text: str) -> set[str]:
    """What the known words of a heading stand for."""
    text = re.sub(r"along.hole|well.dep(th)?|well.head", lambda match: re.sub(r"[\W_]", "", match[0]), text, flags=re.I)
    text = re.sub(r"(?i)(tvd|depth)[\W_]*lat\b", r"\1 ss", text)  # The lowest astronomical tide.
    found = set()
    for run in re.findall(r"[^\W\d_]+", text.replace(".", "")):
        for parts in ([run], re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", run)):
            known = [_known_words(part.lower()) for part in parts]
            found |= {_MEANINGS[word] for words in known for word in words}
            if all(known):
                break
    return found


def _known_words(run: str) -> list[str]:
    if run in _MEANINGS:
        return [run]
    words = _WORD.findall(run)
    return words if "".join(words) == run else []


def _kind(meanings: set[str], named: set[str]) -> str:
    """`named` holds the meanings of the name alone: "KB (m)" is an elevation, and "Pick (mKB)" a depth."""
    if OTHER in meanings:
        return OTHER
    says_depth = bool(meanings & _DEPTHS)
    unit_and_datum = bool(named & {"m", "ft"}) and ELEVATION not in named  # A heading of "mKB" alone.
    if named & {"kb", "ground", "datum", "reference"} and not (says_depth or unit_and_datum):
        return WELL_HEAD
    if ELEVATION in meanings and not (
        meanings & {VERTICAL, MEASURED, PLAIN} and meanings & {"kb", "ground", "reference"}
    ):
        return ELEVATION
    if meanings & {"sea", "seismic datum"}:
        return SUBSEA
    for kind in (VERTICAL, MEASURED):
        if kind in meanings:
            return kind
    if says_depth or meanings & {"kb", "ground"}:
        return PLAIN
    return Z if Z in meanings else UNKNOWN


def depth_heading(name: str, unit: str) -> DepthHeading:
    """Classify a column by its name and unit, either of which may hold the kind and the datum."""
    named = _meanings(name)
    in_unit = _meanings(unit)
    is_length = measures(unit, "m")
    if unit == _MILLIDARCY or (unit and not (is_length or in_unit)):
        return DepthHeading(OTHER, unit=unit)
    meanings = named | in_unit
    if "datum" in meanings and meanings & _DEPTHS and not meanings & {"kb", "ground", "sea", MEASURED}:
        meanings.add("seismic datum")
    if not is_length:
        unit = "ft" if "ft" in meanings else "m" * ("m" in meanings)
    datum = next((datum for datum in ("seismic datum", "sea", "ground", "kb") if datum in meanings), "")
    kind = PLAIN if name.lower() in ("from", "to") else _kind(meanings, named)
    if kind == WELL_HEAD:
        datum = "ground" if "ground" in meanings else "kb" * ("kb" in meanings)
    is_base = "base" in meanings or name.lower() == "to"
    return DepthHeading(kind, datum, unit, is_base)


def commented_elevations(comments: Iterable[str], datum: str, unit: str) -> list[float]:
    """The elevations in metres that comments give for "kb" or "ground". Bare numbers are in `unit`."""
    pattern = re.compile(rf"(?<![a-z])(?:{_REFERENCES[datum]})(?![a-z])({_FILLER}){_NUMBER}", re.IGNORECASE)
    elevations = []
    for comment in comments:
        for between, number, stated in pattern.findall(comment.replace("_", " ").replace('"', "")):
            bracketed = re.search(r"[(\[](m|ft|feet)\b", between)
            own_unit = stated or (bracketed[1] if bracketed else unit)
            elevations.append(float(number.replace(",", ".")) * unit_factor(own_unit, "m"))
    return elevations
