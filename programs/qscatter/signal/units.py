"""Units as files spell them, and conversion between them."""

import math
import re

from qscatter.errors import QscatterError

_FOOT = 0.3048
_SPELLINGS: dict[str, dict[float, str]] = {
    "s": {
        1.0: "s sec secs second seconds",
        1e-3: "ms msec msecs millisecond milliseconds",
        1e-6: "us usec microsecond microseconds",
        1e-9: "ns nsec nanosecond nanoseconds",
    },
    "m": {
        1.0: "m meter meters metre metres",
        1e3: "km kms kilometer kilometers kilometre kilometres",
        1e-2: "cm centimeter centimeters centimetre centimetres",
        1e-3: "mm millimeter millimeters millimetre millimetres",
        1200 / 3937: "ftus ft_us us-ft",  # The US survey foot.
        3 * _FOOT: "yd yard yards",
        5280 * _FOOT: "mi mile miles",
        _FOOT: "ft f feet foot",
        1e3 * _FOOT: "kft kilofeet",
        _FOOT / 12: "inch inches",  # "in" alone is more often a word: "depth in feet"
        _FOOT / 120: ".1in 0.1in .1inch 0.1inch 1/10in in/10",
    },
    "kg/m3": {
        1.0: "kg/m3 k/m3 kgm3 kg/m^3 kg/m**3",
        1e3: "g/cm3 g/cc g/c3 gm/cc g/cm^3 gr/cc gcc g/c gm/cm3 gr/cm3 g/cm**3 gcm3",
    },
    "Pa": {1.0: "pa", 1e3: "kpa", 1e6: "mpa", 1e9: "gpa", 1e5: "bar", 6894.757: "psi"},
    "1": {
        1.0: "1 fraction frac v/v dec decp decimal m3/m3 cfcf ft3/ft3",
        0.01: "% percent pu p.u. p.u pct perc percnt lpu spu dpu",
    },
    "kg/m2/s": {
        1.0: "kg/m2/s kg/m2s kg/(m2s) kg/m3*m/s m/s*kg/m3",
        1e3: "m/s*g/cc g/cc*m/s m/s*g/cm3",
        304.8: "ft/s*g/cc",
        1e6: "km/s*g/cc",
    },
    "ohm.m": {1.0: "ohm.m ohmm ohm-m ohm_m ohm*m ohm/m ohms ohm ohm.m2/m ohmm2/m ohm-meter ohm-metre"},
    "S/m": {1.0: "mho/m mhos/m siemens/m", 1e-3: "mmho/m mmhos/m mmho mmhos mmh/m mmo/m mmhom millimho/m"},
    "gAPI": {1.0: "gapi api"},
    "deg": {1.0: "deg degree degrees \N{DEGREE SIGN}", 57.29577951308232: "rad radian radians"},
}
_UNITS = {
    name: (base, factor)
    for base, groups in _SPELLINGS.items()
    for factor, names in groups.items()
    for name in names.split()
}
_SIEMENS = {"S/m": ("S/m", 1.0), "mS/m": ("S/m", 1e-3)}  # Only the capital tells them from a slowness.
_SLOWNESSES = {"uspf": "us/ft", "usft": "us/ft", "usf": "us/ft", "uspm": "us/m"}

# What a depth is measured from, in short and in words. "kb" stands for any point on the rig.
_DATUMS = {
    "kb": ("kb|rkb|bkb|rt|brt|df|bdf|rf", "kelly|rotary table|(?:drill|derrick|rig) floor"),
    "sea": ("ss|ssl|msl|amsl|bmsl|asl|bsl|subsea", "sub sea|sea ?level"),
    "ground": ("gl|bgl|bgs", "ground"),
}
_ANY_DATUM = "|".join(short for short, _ in _DATUMS.values())
_LENGTH = "m|ft|feet|met(?:er|re)s?"
# A unit and what it measures, once all but the letters are gone: "mKB", "ft TVDSS", "ms (TWT)".
_QUALIFIED = (
    re.compile(rf"({_LENGTH})(?:md|tvd|ah)?(?:below|above|from)?(?:{_ANY_DATUM}|sealevel|ground(?:level)?)?"),
    re.compile(rf"(?:md|tvd)(?:{_ANY_DATUM})?({_LENGTH})"),
    re.compile(r"(ms|msec|s|sec)(?:twtt?|owt)"),
    re.compile(r"(?:twtt?|owt)(ms|msec|s|sec)"),
)


def _qualified_unit(name: str) -> tuple[str, float] | None:
    letters = re.sub(r"[-_.,()\[\]]", "", name)
    for pattern in _QUALIFIED:
        if match := pattern.fullmatch(letters):
            return _UNITS[match[1]]
    return None


def parse_unit(unit: str) -> tuple[str, float] | None:
    """Return the base unit and the size of `unit` in it, or None for a unit that is not known.

    A datum or a kind beside the unit, as in "mKB" and "ms TWT", is passed over: see `datum_of`.
    """
    if siemens := _SIEMENS.get(unit.replace(" ", "").strip("()[]")):
        return siemens
    name = unit.strip().lower().replace("\N{MICRO SIGN}", "u").replace("\N{GREEK SMALL LETTER MU}", "u")
    name = name.replace("\N{SUPERSCRIPT THREE}", "3").replace(" ", "")
    if name in _UNITS:
        return _UNITS[name]
    if (bare := name.strip("()[]").removesuffix(".")) in _UNITS:
        return _UNITS[bare]
    above, _, below = _SLOWNESSES.get(name, name).partition("/")
    if above in _UNITS and below in _UNITS:
        return f"{_UNITS[above][0]}/{_UNITS[below][0]}", _UNITS[above][1] / _UNITS[below][1]
    return _qualified_unit(name)


def datum_of(text: str) -> str:
    """The datum that a unit or a heading names: "kb" (the rig), "sea" or "ground"; "" for none, or for several."""
    words = " ".join(re.findall("[a-z]+", text.lower()))
    before = f"(?:{_LENGTH})?(?:md|tvd|z|depth?|elev|top)?"
    after = f"(?:md|tvd)?(?:{_LENGTH})?"
    named = [
        datum
        for datum, (short, phrases) in _DATUMS.items()
        if re.search(rf"\b(?:{before}(?:{short}){after}|{phrases})\b", words)
    ]
    return named[0] if len(named) == 1 else ""


def measures(unit: str, base: str) -> bool:
    """Whether `unit` is a known multiple of `base`."""
    parsed = parse_unit(unit)
    return parsed is not None and parsed[0] == base


def metres_or_feet(unit: str) -> str:
    """Whichever of "m" and "ft" suits lengths in `unit`, for the formats that know only those two."""
    feet = unit_factor(unit, "ft") if measures(unit, "m") else 0.0
    return "ft" if any(math.isclose(feet, size, rel_tol=1e-5) for size in (1, 3, 1000, 5280)) else "m"


def unit_factor(source: str, target: str, what: str = "a value") -> float:
    """Return the factor that turns numbers in `source` into `target`. A blank unit is taken to agree."""
    if not source.strip() or not target.strip() or source.strip().lower() == target.strip().lower():
        return 1.0
    have, want = parse_unit(source), parse_unit(target)
    if have is None or want is None or have[0] != want[0]:
        raise QscatterError(f"{what} is in {source!r}, which does not convert to {target}")
    return have[1] / want[1]


def units_in(text: str, base: str) -> list[str]:
    """The multiples of `base` that a description or a comment names, as in "Sonic (us/ft)" and "depths in feet".

    A unit that follows a number belongs to that number, and a lone letter counts only in brackets or after "in".
    """
    text = re.sub(r"(?i)\s+per\s+|\s*/\s*", "/", text)
    text = re.sub(r"(?i)(?<![\d.])0?\.1\s*in(ch(es)?)?\b", "0.1in", text)
    found = []
    for match in re.finditer(r"[^\s,;:=()\[\]{}]+", text):
        word = match[0].rstrip(".")
        before = text[: match.start()].rstrip().lower()
        is_quantity = before[-1:].isdigit() and "/" not in word
        announced = not before or before.endswith(("(", "[", " in", ":", "=", ","))
        if (
            measures(word, base)
            and not is_quantity
            and not word.isdigit()
            and (announced or len(word) > 1 or word == "%")
        ):
            found.append(word)
    return found
