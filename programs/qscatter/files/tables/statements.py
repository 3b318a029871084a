"""What titles and comments say of a table's units and nulls."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from qscatter.errors import note, warn
from qscatter.evidence import Reading, Support, best_supported
from qscatter.files.tables.table import Table, plain_name
from qscatter.signal.units import measures, parse_unit

# The words for each quantity, in a heading or a comment. A heading is of the first quantity that it has a word of.
_QUANTITIES = {
    "velocity": r"velocit(?:y|ies)|vel|v(?:rms|int|avg|nmo|p|s)",
    "time": r"(?:travel)?times?|t|twt+|owt",
    "map": r"x|y|xy|xyz|eastings?|northings?|coordinates?|horizontal|(?:cdp|utm|s|g)[xy]",
    "depth": r"depths?|dept|md(?:kb|rt)?|tvd(?:ss|kb|rt)?|sstvd|subsea|tops?|base",
    "elevation": r"elevations?|elev",
    "angle": r"angles?|inc(?:l|lination)?|az(?:i|im|imuth)?",
    "z": r"z|vertical|values?",
}
_BASE_UNITS = {"velocity": "m/s", "time": "s", "map": "m", "depth": "m", "elevation": "m", "angle": "deg"}
# A unit after "in", "unit", a colon, a comma or a bracket. A number after it makes it the unit of that number alone.
_STATED_UNIT = re.compile(
    r"(?:\bin\s|\bunits?(?:\s+(?:is|are))?[\s;|]|[:=,(\[])\s*(?=([a-z\u00b5][\w/]*)(?![\w/])(?![)\]]?\s*[:=]?\s*[-+]?\d))",
    re.IGNORECASE,
)
_SURVEY_FEET = re.compile(r"\bUS[ _-](?:survey[ _-])?f(?:ee|oo)?t\b", re.IGNORECASE)
# What has a unit without being a column.
_SETTING = re.compile(
    r"\b(?:datum|shifts?|statics?|sampl\w+|rate|step|window|spacing|increment|bin|replacement|total)\b|\d\s*$",
    re.IGNORECASE,
)
_DECLARED_NULL = re.compile(
    r"\b(?:(null|undef(?:ined)?|no[ _-]?data|znon)(?:[ _-]?value)?|(?:null|undefined|missing|absent|blank|gap)s?"
    r"(?:[ _](?:values?|data|picks?))?)(?:\s+(?:is|are|as|marked|written|set|to))*[\s:=,;(]*"
    r"([-+]?\d+(?:[.,]\d+)?(?:e[-+]?\d+)?)(?!\.?\d|\s*[a-z%])",
    re.IGNORECASE,
)
_SMALLEST_PLAIN_NULL = 999  # A smaller positive number after "missing" is a count.


class _Statement(NamedTuple):
    words: list[str]  # those before the unit
    quantities: list[str]  # that they name; none in "Units: feet"
    unit: str


def _words(text: str) -> list[str]:
    return re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower())


def _quantities(words: Sequence[str]) -> list[str]:
    return [name for name, pattern in _QUANTITIES.items() if any(re.fullmatch(pattern, word) for word in words)]


def subject_of(heading: str) -> str:
    """What a column measures, by its name: "time", "depth", "map", "z" and so on, or ""."""
    words = _words(heading)
    if words[-1:] in (["name"], ["top"], ["tops"]):
        return ""
    return next(iter(_quantities(words)), "")


def _statements(comments: Sequence[str]) -> Iterator[_Statement]:
    for comment in comments:
        text = _SURVEY_FEET.sub("ftUS", comment)
        start = 0
        for match in _STATED_UNIT.finditer(text):
            unit = match[1]
            if unit.lower() == "in" or not parse_unit(unit):
                continue
            subject = text[start : match.start()]
            start = match.end(1)
            words = _words(subject)
            quantities = _quantities(words)
            is_about_all = re.search(r"\b(?:units?|all)\b", subject + match[0], re.IGNORECASE)
            if not _SETTING.search(subject):
                yield _Statement(words, quantities or (["any"] if is_about_all else []), unit)


def _support(statement: _Statement, quantity: str, name: str, present: Sequence[str]) -> Support:
    """How directly a statement speaks of a column, in a table that has the quantities `present`."""
    is_time = measures(statement.unit, "s")
    if quantity in _BASE_UNITS and not measures(statement.unit, _BASE_UNITS[quantity]):
        return Support.NONE
    if plain_name(name) in statement.words and (quantity or set(statement.quantities) <= {"any"}):
        return Support.EXACT
    if quantity != "z":
        is_vertical = "z" in statement.quantities and quantity in ("time", "depth", "elevation")
        is_general = "any" in statement.quantities and bool(quantity)
        return Support.LOOSE if quantity in statement.quantities or is_vertical or is_general else Support.NONE
    if statement.words == ["unit", "in", "depth"]:  # Petrel's words for the unit of Z, be it a time
        return Support.EXACT
    # Z is the time or the depth that a comment speaks of, unless another column is.
    spoken_of = {"time", "any"} if is_time else {"depth", "elevation"}
    is_taken = ("time" if is_time else "depth") in present
    if "z" in statement.quantities or (spoken_of.intersection(statement.quantities) and not is_taken):
        return Support.LOOSE
    return Support.NONE


def _stated_unit(table: Table, quantity: str, name: str, present: Sequence[str]) -> str:
    readings = []
    for statement in _statements(table.comments):
        if support := _support(statement, quantity, name, present):
            readings.append(Reading(statement.unit, statement.unit, comment=support))
    units = {parse_unit(reading.value): reading.value for reading in best_supported(readings)}
    if len(units) > 1:
        warn(f"the comments of {table.source} give {' and '.join(units.values())} for {name or quantity}: none is used")
        return ""
    return next(iter(units.values()), "")


def comment_unit(table: Table, quantity: str) -> str:
    """The unit that comments give to a column with no name, once it is known to be a "time", "depth" or "z"."""
    return _stated_unit(table, quantity, name="", present=())


def _column_quantities(table: Table) -> dict[int, str]:
    numeric = table.numeric_columns
    if any(table.names):
        # Numbers under "Top" are depths.
        return {column: subject_of(re.sub(r"(?i)^tops?$", "depth", table.names[column])) for column in numeric}
    if len(numeric) == 1 and len(table.names) == 1:
        return {numeric[0]: "z"}
    if len(numeric) == 1 and any("depth" in statement.quantities for statement in _statements(table.comments)):
        return {numeric[0]: "depth"}
    return {}


def _declared_nulls(comments: Sequence[str]) -> tuple[float, ...]:
    nulls = []
    for match in _DECLARED_NULL.finditer(" ; ".join(comments)):
        value = float(match[2].replace(",", "."))
        if match[1] or value < 0 or value >= _SMALLEST_PLAIN_NULL:
            nulls.append(value)
    return tuple(nulls)


def with_statements(table: Table) -> Table:
    """The table with the nulls that its comments declare, and their units for the columns that have none."""
    units = list(table.units)
    if any(_statements(table.comments)):
        quantities = _column_quantities(table)
        for column, quantity in quantities.items():
            if not units[column]:
                units[column] = _stated_unit(table, quantity, table.names[column], list(quantities.values()))
    # Metres and degrees are what a column with no unit is taken to be in.
    news = [
        f"{name or f'column {column}'} in {unit}"
        for column, (name, unit, own) in enumerate(zip(table.names, units, table.units, strict=True), 1)
        if unit != own and parse_unit(unit) not in (("m", 1.0), ("deg", 1.0))
    ]
    if news:
        note(f"{table.source}: a comment gives {', '.join(news)}")
    commented = table.commented + tuple(column for column, own in enumerate(table.units) if units[column] != own)
    return replace(table, units=units, commented=commented, nulls=table.nulls + _declared_nulls(table.comments))
