"""Wiggles, horizons, logs and wells, drawn over a section or a map."""

import numpy as np

from qscatter.errors import QscatterError, note
from qscatter.evidence import Reading, Support, choose
from qscatter.figures.datasets import Image
from qscatter.figures.panels import caption, draw_log, draw_path, draw_wiggles
from qscatter.files.rsf.whole import Dataset
from qscatter.files.tables.picks import fitting_scales
from qscatter.files.tables.placements import Placements
from qscatter.files.tables.placing import WELL_PLACES, locate_rows
from qscatter.files.tables.quantities import DEPTHS, TIMES, Quantity, column_words, quantity_of
from qscatter.files.tables.reader import Table
from qscatter.files.tables.target import Target
from qscatter.files.tables.well_names import well_names
from qscatter.signal.axes import Array, Axis, require_same_grid
from qscatter.signal.units import measures, unit_factor


def overlay_wiggles(image: Image, traces: Dataset, source: str) -> None:
    if len(traces.axes) != 2:
        raise QscatterError(f"{source}, for wiggle=, must hold several traces")
    axes = [own.to(shown.unit or own.unit) for own, shown in zip(traces.axes, image.view.axes, strict=True)]
    draw_wiggles(image.panel, traces.data, axes)


def overlay_horizon(image: Image, horizon: Dataset, name: str, source: str) -> None:
    down, across = image.view.axes
    require_same_grid([across], horizon.axes, ("the section", source))
    times = horizon.data * unit_factor(horizon.header.get("unit", ""), down.unit, source)
    draw_path(image.panel, across.values, times, name)


def overlay_wells(image: Image, table: Table) -> None:
    """On a map, each well's path; on a section, a vertical line at each of its positions."""
    view = image.view
    axes = view.axes[1:] if image.section else view.axes
    places = locate_rows(table, Target(axes, view.header), WELL_PLACES, valued=False).placement.places.along
    _, wells = well_names(table)
    for name in dict.fromkeys(wells.tolist()):
        rows = wells == name
        upward = None if image.section else places[1][rows]
        draw_path(image.panel, places[0][rows], upward, name)


def _vertical_column(table: Table, free: list[int], down: Axis) -> int:
    """The column that is named for the section's time or depth; with no such name, the last but one."""
    wanted, other = (DEPTHS, TIMES) if measures(down.unit, "m") or down.label == "Depth" else (TIMES, DEPTHS)
    readings = []
    for column in free:
        quantity = quantity_of(table.names[column], table.units[column])
        words = column_words(table, column)
        if quantity in wanted:
            support = Support.EXACT if column == free[-2] or quantity is Quantity.TWO_WAY else Support.LOOSE
            readings.append(Reading(column, words, name=support))
        elif column == free[-2]:
            readings.append(Reading(column, words, against=f"is {quantity.value}" if quantity in other else ""))
    remedy = "give the table of logs= one column for it"
    return choose(readings, source=table.source, what="the section's vertical", remedy=remedy, usual=free[-2])


def _down_the_section(table: Table, column: int, down: Axis) -> Array:
    values = table.numbers(column)
    unit = table.units[column]
    if quantity_of(table.names[column], unit) is Quantity.ONE_WAY:
        note(f"{table.source}: {column_words(table, column)} is a one-way time, and is doubled")
        values = 2 * values
    if not unit and measures(down.unit, "s") and not fitting_scales(values, down.unit, down):
        for scale in fitting_scales(values, "", down)[:1]:
            note(f"{table.source} states no unit; its times lie on the traces as {scale.unit}")
            unit = scale.unit
    return values * unit_factor(unit, down.unit)


def overlay_logs(image: Image, table: Table) -> None:
    """Unless names say otherwise, the first numeric column is the position, and the last two are time and the log."""
    columns = table.numeric_columns
    if len(columns) < 3:
        raise QscatterError(f"logs={table.source} needs columns of position, time (or depth) and value")
    down, across = image.view.axes
    (named,) = Placements(table, Target([across], image.view.header)).named_axes
    position_column = columns[0] if named is None else named
    free = [column for column in columns if column != position_column]
    time_column = _vertical_column(table, free, down)
    log_column = max(column for column in free if column != time_column)
    positions = table.numbers(position_column) * unit_factor(table.units[position_column], across.unit)
    times = _down_the_section(table, time_column, down)
    values = table.numbers(log_column)
    name = caption(table.names[log_column], table.units[log_column])
    limits = (np.nanmin(values), np.nanmax(values))
    for position in np.unique(positions[np.isfinite(positions)]):
        rows = positions == position
        draw_log(image.panel, position, times[rows], values[rows], limits, name)
