"""What the name and the unit of a column say that it holds."""

import re
from enum import Enum

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.tables.cells import is_number
from qscatter.files.tables.table import Table
from qscatter.signal.axes import Array
from qscatter.signal.units import measures


class Quantity(Enum):
    """Each value is what a message calls it."""

    TWO_WAY = "a two-way time"
    ONE_WAY = "a one-way time"
    TIME = "a time"
    DEPTH = "a depth"
    ELEVATION = "an elevation"
    VERTICAL = "a time or a depth"
    ATTRIBUTE = "an attribute"
    POSITION = "a position"
    COUNTER = "a row number"
    UNKNOWN = "unknown"


TIMES = (Quantity.TWO_WAY, Quantity.ONE_WAY, Quantity.TIME)
DEPTHS = (Quantity.DEPTH, Quantity.ELEVATION)
ONE_WAY = re.compile(r"\b(?:owtt?|(?:one|1) ?way\w*)\b")
TWO_WAY = re.compile(r"\b(?:twtt?|(?:two|2) ?way\w*)\b")
_HORIZON_NAME = re.compile(r"(?:top|base)\b")  # "Top high amplitude zone" is a horizon, and "Top amplitude" is not.
# Patterns for the words of a name. The first that fits holds, so that "Time thickness" is no time.
_NAMES = {
    Quantity.ATTRIBUTE: re.compile(
        r"\b(?:amp|ampl\w*|rms|nrms|thick\w*|isochron\w*|isopach|isochore|temp|temperature|corr|correlation|quality"
        r"|confidence|coheren\w*|similarity|semblance|porosity|saturation|pressure|viscosity|vel|velocity|vint|vavg"
        r"|vrms|impedance|freq|frequency|phase|dip|azimuth|curvature|shift|delay|statics?|mistie|error|uncertainty"
        r"|change|difference|residual|attenuation|ratio|energy|envelope|attr|attribute|fold|class|weight|q)\b"
    ),
    Quantity.ONE_WAY: ONE_WAY,
    Quantity.TWO_WAY: TWO_WAY,
    Quantity.COUNTER: re.compile(
        r"\b(?:row|index|idx|id|fid|objectid|order|seq|sequence|unnamed|segment|symbol|flag)\b"
        r"|^(?:(?:pick|point|record) )?(?:n|no|nr|num|number)$|^(?:point|record)$"
    ),
    Quantity.TIME: re.compile(r"\b(?:times?|traveltime)\b|^(?:t|tt|t 0)$"),
    Quantity.ELEVATION: re.compile(r"\b(?:elev|elevation|masl)\b"),
    Quantity.DEPTH: re.compile(r"\b(?:depths?|dept|tvd\w*|sstvd|md|sub ?sea|ss)\b"),
    Quantity.POSITION: re.compile(
        r"\b(?:x|y|easting|northing|lat|latitude|lon|long|longitude|in ?line|cross ?line|xline|iline|il|xl|line|cdp|cmp"
        r"|trace|sp|shot|shotpoint|station|column)\b(?! \d)"
    ),
    Quantity.VERTICAL: re.compile(r"^(?:z|z ?value|value|pick|horizon|surface)$"),
}


def words_of(name: str) -> str:
    """A name in lower case, with one space between its words: "TopTWT_2" gives "top twt 2"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)", " ", name)
    return " ".join(re.findall(r"[^\W_]+", parted.lower()))


def quantity_of(name: str, unit: str = "") -> Quantity:
    """The unit overrules the name: some packages call the vertical "Depth", even where it is in ms."""
    words = words_of(name)
    if _HORIZON_NAME.match(words) and not _NAMES[Quantity.ATTRIBUTE].search(words.split()[-1]):
        words = _NAMES[Quantity.ATTRIBUTE].sub("", words)
    named = next((quantity for quantity, pattern in _NAMES.items() if pattern.search(words)), Quantity.UNKNOWN)
    if not unit or named in (Quantity.ATTRIBUTE, Quantity.POSITION, Quantity.COUNTER):
        return named
    if measures(unit, "s"):
        if ONE_WAY.search(words_of(unit)):
            return Quantity.ONE_WAY
        return Quantity.VERTICAL if named in DEPTHS else named
    if measures(unit, "m"):
        return named if named in (Quantity.ELEVATION, Quantity.UNKNOWN) else Quantity.DEPTH
    return Quantity.ATTRIBUTE


def column_words(table: Table, *columns: int) -> str:
    """What a message calls some columns: "column 3 (TWT)", or "columns 1 and 2"."""
    called = [f"{column + 1} ({table.names[column]})" if table.names[column] else f"{column + 1}" for column in columns]
    return f"column{'s' if len(columns) > 1 else ''} {' and '.join(called)}"


def legible_numbers(table: Table, column: int) -> Array:
    """A column as evidence, with NaN for damaged cells: those matter only in a column that is then used."""
    try:
        return table.numbers(column)
    except QscatterError:
        legible = np.array([is_number(cell) for cell in table.texts(column)])
        values = np.full(len(legible), np.nan)
        values[legible] = table.subset(legible).numbers(column)
        return values


def counts_rows(values: Array, fewest: int = 3) -> bool:
    """Whether a column runs 1, 2, 3 or 0, 1, 2, over at least `fewest` rows."""
    return len(values) >= fewest and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
