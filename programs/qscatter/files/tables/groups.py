"""Tables that hold several wells or horizons, and the choice of one."""

from typing import Literal

from qscatter.errors import QscatterError
from qscatter.evidence import Reading, choose
from qscatter.files.tables.cells import is_blank
from qscatter.files.tables.table import Table

Kind = Literal["well", "horizon"]
# The headings of a column that says which well or horizon a row belongs to.
_HEADINGS = {
    "well": "well wellname wellid wellidentifier welllabel wellbore wellborename borehole boreholename uwi api "
    "uwiapi wellno wellnumber uniquewellid uniquewellidentifier commonwellname",
    "horizon": "horizon horizonname horizonid surface surfacename event eventname marker formation name",
}
_MOST_LISTED = 12  # names in a message


def group_columns(table: Table, kind: Kind) -> list[int]:
    """The columns that name each row's well or horizon. A well may have both a name and an identifier."""
    named = [column for heading in _HEADINGS[kind].split() if (column := table.named(heading)) is not None]
    if kind == "well" or table.layout == "IESX":
        return named
    # Numbers under "Horizon" are its times, unless they are a few labels beside another column of values.
    named = [column for column in named if not table.is_numeric(column) or table.named("horizonid") == column]
    return [column for column in named if table.named("name") != column or _repeats(table, column)] or [
        column for column, name in enumerate(table.names) if not name and _repeats(table, column)
    ]


def _repeats(table: Table, column: int) -> bool:
    """Whether a column holds words that label groups of rows, and not each row by itself."""
    return not table.is_numeric(column) and 2 * len(set(table.texts(column))) <= len(table.rows)


def _names_down(table: Table, column: int) -> list[str]:
    """Each row's name. A report gives a name on the first row of its group only."""
    names = table.texts(column)
    blanks = {name for name in set(names) if is_blank(name)}
    if blanks:
        latest = ""
        for row, name in enumerate(names):
            if name not in blanks:
                latest = name
            names[row] = latest
    return names


def group_names(table: Table, kind: Kind) -> list[str]:
    """The wells or horizons of a table, in its order; none if it has no column for them."""
    by_column = [list(dict.fromkeys(_names_down(table, column))) for column in group_columns(table, kind)]
    return max(by_column, key=len, default=[])


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def one_group(table: Table, kind: Kind, wanted: str | None, parameter: str) -> Table:
    """The rows of the well or horizon that is `wanted`, or of the only one. `parameter` is "well=" or "horizon="."""
    parameter = parameter.removesuffix("=") + "="
    names = group_names(table, kind)
    if not wanted:
        if len(names) > 1:
            readings = [Reading(name, repr(name)) for name in names]
            choose(readings, source=table.source, what=f"the {kind}", remedy=f"choose one with {parameter}")
        return table
    if not names:
        raise QscatterError(f"{table.source} has no column that names a {kind}: leave out {parameter}")
    for column in group_columns(table, kind):
        labels = _names_down(table, column)
        distinct = set(labels)
        matching = {wanted} & distinct or {label for label in distinct if _folded(label) == _folded(wanted)}
        if matching:
            return table.subset([label in matching for label in labels])
    listed = ", ".join(map(repr, names[:_MOST_LISTED])) + (" and more" if len(names) > _MOST_LISTED else "")
    raise QscatterError(f"{table.source} has no {kind} {wanted!r}: give {parameter} one of {listed}")
