"""The choice of the columns that place a table's rows on a grid."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qscatter.errors import QscatterError, note, warn
from qscatter.evidence import Reading, choose
from qscatter.files.tables.placements import Placement, Placements, Standing
from qscatter.files.tables.quantities import Quantity, column_words, quantity_of
from qscatter.files.tables.table import Table
from qscatter.files.tables.target import Target
from qscatter.signal.axes import describe_grid

_CONVINCING = 0.5  # share of the rows that an unusual reading must place, or of the nodes that it must reach
_NEARLY_ALL = 0.9
_SAME_PLACE = 0.75  # steps; a bin's corner and its centre are the same place, and the next line is not
_CLEAR_MISS = 0.02  # steps by which rows must lie further from their nodes, for a reading to be the worse
_LINE_NAMES = ("linename", "line", "lineid", "lineno", "linenumber", "seismicline", "profile", "inline")
_MOST_LISTED = 12  # lines in a message
_AXIS_NAMES = ("inline", "crossline", "x", "y")


class OffGridError(QscatterError):
    """No reading of a table puts any row on the grid."""


@dataclass(frozen=True)
class PlaceOptions:
    """What the user says of the places, and what a message tells one who must say more."""

    columns: Sequence[str] = ()  # names, or numbers from 1
    map_unit: str | None = None
    line: str | None = None
    remedy: str = "name the columns that place the rows with place=, and any other unit of X and Y with xyunit="


WELL_PLACES = PlaceOptions(remedy="in the table of wells=, keep one pair of columns: x and y, or inline and crossline")


class Located(NamedTuple):
    table: Table  # of a table of several 2-D lines, the rows of one
    placement: Placement
    taken: set[int]  # the columns that say where rows are, whether used or not


def _agree(first: Placement, second: Placement, target: Target) -> bool:
    """Whether two placements put most of the rows that they both have on the grid in the same place."""
    rows = (first.places.nodes >= 0) | (second.places.nodes >= 0)
    apart = [
        np.abs(one[rows] - other[rows]) / abs(axis.d or 1.0)
        for one, other, axis in zip(first.places.along, second.places.along, target.axes, strict=True)
    ]
    together = int(np.count_nonzero(np.max(apart, axis=0) <= _SAME_PLACE))
    return 2 * together > min(first.hits, second.hits) > 0


def _is_convincing(placement: Placement, target: Target) -> bool:
    """Whether it fits too well for chance. Line numbers must also tell the rows apart."""
    rows = len(placement.places.nodes)
    if placement.reached >= _CONVINCING * min(rows, target.size):
        return True
    is_length = placement.by_position or bool(target.length_axes)
    return is_length and placement.hits >= _CONVINCING * rows and placement.reached > 1


def _possible(placements: Sequence[Placement], target: Target) -> list[Placement]:
    """The placements that their values do not speak against."""
    reaching = [placement for placement in placements if placement.reached]
    usual = [placement for placement in reaching if placement.standing >= Standing.USUAL]
    unusual = [placement for placement in reaching if placement not in usual and _is_convincing(placement, target)]
    most = max((placement.reached for placement in usual), default=0)
    complete = [
        placement for placement in unusual if placement.is_one_to_one and _NEARLY_ALL * placement.reached > most
    ]
    is_named = any(placement.standing == Standing.NAMED for placement in usual)
    left = unusual if not usual else complete if complete and not is_named else usual
    most = max((placement.reached for placement in left), default=0)
    best = [placement for placement in left if placement.reached >= _NEARLY_ALL * most]
    # Feet and US survey feet differ by a few metres in UTM. Only rows that then lie on the nodes tell them apart.
    pairs = {placement.columns for placement in best if placement.by_position}
    best = [placement for placement in left if placement in best or placement.columns in pairs]
    least_miss = min((placement.miss for placement in left), default=0.0)
    if least_miss < _CLEAR_MISS and all(placement.by_position for placement in left):
        best = [placement for placement in left if placement.miss <= least_miss + _CLEAR_MISS]
    standing = max((placement.standing for placement in best), default=Standing.NONE)
    return [placement for placement in best if placement.standing == standing]


def _reconciled(lines: list[Placement], positions: list[Placement], finder: Placements) -> list[Placement]:
    """What is left, of a table that may have both line numbers and X and Y."""
    target = finder.target
    by_lines = _possible(lines, target)
    by_position = _possible(positions, target)
    confirmed = [
        line
        for line in lines
        if line.reached
        and any(not set(line.columns) & set(xy.columns) and _agree(line, xy, target) for xy in by_position)
    ]
    if confirmed:
        return [max(confirmed, key=lambda line: (line.standing, line.reached))]
    if not by_position or not by_lines:
        return by_lines or by_position
    line = by_lines[0]
    position = by_position[0]
    if set(line.columns) & set(position.columns):
        return by_position if position.reached > line.reached else by_lines
    # Numbers that are not known to be the survey's own do not dispute X and Y.
    is_unnamed_pair = line.standing == Standing.USUAL and len(line.columns) > 1 and not finder.named_xy
    if line.standing == Standing.NAMED or (is_unnamed_pair and _is_convincing(line, target)):
        return [line, position] if position.standing >= Standing.USUAL else by_lines
    return by_position


def _warn_of_doubts(best: Placement, lines: list[Placement], positions: list[Placement], finder: Placements) -> None:
    table = finder.table
    for rival in positions if best.by_position else lines:
        if rival.is_complete and not best.is_complete and set(rival.columns) == set(best.columns):
            warn(f"{table.source} is placed by {best.words}, but only {rival.words} would put every row on the grid")
    if best.by_position or finder.chosen:
        return
    is_confirmed = any(placement.reached for placement in positions)
    if finder.named_xy and finder.target.mapping and not is_confirmed:
        warn(
            f"{table.source} is placed by its line numbers, but its X and Y lie off the survey: "
            "it may be of another survey, or in another projection"
        )
    elif len(best.columns) == 1 and not is_confirmed:
        (column,) = best.columns
        if column not in finder.named_axes and quantity_of(table.names[column]) is Quantity.POSITION:
            warn(f"{table.source} is placed by {best.words}; if the survey is numbered otherwise, export X and Y")


def _line_column(table: Table) -> int | None:
    """The column that is named for the lines, else one of words with no name."""
    named = (table.named(name) for name in _LINE_NAMES)
    worded = (column for column, name in enumerate(table.names) if not name and not table.is_numeric(column))
    return next((column for column in itertools.chain(named, worded) if column is not None), None)


def named_line(table: Table, wanted: str) -> Table:
    """The rows of one 2-D line."""
    column = _line_column(table)
    if column is None:
        raise QscatterError(f"{table.source} has no column that names 2-D lines: leave out line=")
    names = table.texts(column)
    is_wanted = np.char.lower(names) == wanted.lower()
    if table.is_numeric(column) and wanted.isdecimal():
        is_wanted = table.numbers(column) == int(wanted)
    if not is_wanted.any():
        listed = ", ".join(list(dict.fromkeys(names))[:_MOST_LISTED])
        raise QscatterError(f"{table.source} has no line {wanted!r}: give line= a name such as {listed}")
    return table.subset(is_wanted)


def _line_along_survey(finder: Placements) -> Table:
    """Of a table of several 2-D lines, the rows of the one that is the survey's."""
    table = finder.table
    target = finder.target
    column = _line_column(table)
    if column is None or column in finder.named_axes:
        return table
    names, of_row = np.unique(table.texts(column), return_inverse=True)
    if len(names) == 1:
        return table
    # Lines share their trace numbers, but not their X and Y.
    possible = _possible(finder.by_position(), target) or _possible(finder.by_lines(), target)
    if not possible or any(column in placement.columns for placement in possible):
        return table
    placement = max(possible, key=lambda placement: placement.reached)
    nodes = placement.places.nodes
    reached = np.bincount(np.unique((of_row * target.size + nodes)[nodes >= 0]) // target.size, minlength=len(names))
    if reached.sum() == placement.reached and reached.max() < _NEARLY_ALL * placement.reached and placement.by_position:
        return table  # The lines cross the survey, each at its own place.
    readings = [
        Reading(index, repr(str(name)), against="" if count > _CONVINCING * reached.max() else "lies elsewhere")
        for index, (name, count) in enumerate(zip(names, reached, strict=True))
    ]
    return table.subset(of_row == choose(readings, source=table.source, what="the line", remedy="choose with line="))


def _choose_placement(finder: Placements, remedy: str) -> tuple[Placement, set[int]]:
    table = finder.table
    target = finder.target
    lines = finder.by_lines()
    positions = finder.by_position()
    left = _reconciled(lines, positions, finder)
    if not left and not finder.valued:  # Wells may lie beside the survey.
        left = [placement for placement in (*lines, *positions) if placement.standing == Standing.NAMED][:1]
    if not left:
        first = " ".join(table.rows[0][:6])
        raise OffGridError(
            f"no row of {table.source} (the first is {first}) lies on the grid {describe_grid(target.axes)}: {remedy}"
            + ("" if target.mapping else "; X and Y need a survey that was read with coordinates")
        )
    best = choose(
        [Reading(placement, placement.words) for placement in left],
        source=table.source,
        what="the place of a row",
        remedy=f"they disagree, so {remedy}",
        same=lambda one, other: np.array_equal(one.places.nodes, other.places.nodes),
    )
    overrules_names = best.by_position and any(line.standing == Standing.NAMED for line in lines)
    if overrules_names:
        warn(f"the line numbers of {table.source} are not the survey's; it is placed by {best.words}")
    elif best.standing < Standing.USUAL and len(left) == 1:
        note(f"{table.source} lies on the survey with {best.words}")
    _warn_of_doubts(best, lines, positions, finder)

    taken = {*best.columns, *(column for role in _AXIS_NAMES if (column := table.find(role)) is not None)}
    if not best.by_position:
        taken.update(column for xy in positions if _agree(best, xy, target) for column in xy.columns)
    if len(taken) == len(best.columns):
        taken.update(finder.coordinates_beside(best))
    return best, taken


def locate_rows(table: Table, target: Target, options: PlaceOptions, *, valued: bool = True) -> Located:
    """Where each row lies, by named columns or else by those that put the rows on the grid.

    `valued` says that the table is a horizon or a map, with a column of values.
    """
    chosen = [table.column(name) for name in options.columns]
    finder = Placements(table, target, chosen, options.map_unit, valued)
    if not set(chosen) <= set(finder.numeric):
        raise QscatterError(f"{table.source} has no numbers in {column_words(table, *chosen)}: {options.remedy}")
    if valued and len(target.spanned) == 1:
        finder = Placements(_line_along_survey(finder), target, chosen, options.map_unit)
    placement, taken = _choose_placement(finder, options.remedy)
    for column in placement.columns:
        finder.table.numbers(column)  # refuses a damaged cell
    return Located(finder.table, placement, taken)
