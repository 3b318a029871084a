"""Wiggles, horizons, logs and wells, drawn over a section or a map."""

import numpy as np

from qscatter.errors import QscatterError, note
from qscatter.evidence import Reading, Support, choose
from qscatter.figures import maps
from qscatter.figures.datasets import Image
from qscatter.figures.depth_sections import balanced, is_vsp, listed_depths
from qscatter.figures.lettering import add_name, add_note, in_figures
from qscatter.figures.limits import is_within, without_spikes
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

_NEAR = 0.25  # of a map's size; it grows to show wells that are no further outside it


def _require_own_axes(image: Image, parameter: str) -> None:
    if image.in_xy:
        raise QscatterError(f"{parameter}= draws on a section, and this is a map in X and Y: give coordinates=lines")


def _across_the_section(image: Image, values: Array) -> Array:
    """Where values of the section's second axis are drawn."""
    if image.depths is None:
        return values
    numbers = image.view.axes[1].values
    order = np.argsort(numbers)
    return np.interp(values, numbers[order], image.depths[order], left=np.nan, right=np.nan)


def overlay_wiggles(image: Image, traces: Dataset, source: str, balance: bool | None = None) -> None:
    _require_own_axes(image, "wiggle")
    if len(traces.axes) != 2:
        raise QscatterError(f"{source}, for wiggle=, must hold several traces")
    axes = [own.to(shown.unit or own.unit) for own, shown in zip(traces.axes, image.view.axes, strict=True)]
    places = None if image.depths is None else listed_depths(traces)
    if places is None and axes[1].label != "Depth":
        places = _across_the_section(image, axes[1].values)
    if balance or (balance is None and is_vsp(traces)):
        traces = balanced(traces)
    draw_wiggles(image.panel, traces.data, axes, places=places, within=image.panel.get_xlim())


def overlay_horizon(image: Image, horizon: Dataset, name: str, source: str) -> None:
    _require_own_axes(image, "over")
    down, across = image.view.axes
    require_same_grid([across], horizon.axes, ("the section", source))
    times = horizon.data * unit_factor(horizon.header.get("unit", ""), down.unit, source)
    draw_path(image.panel, _across_the_section(image, across.values), times, name)


def _well_positions(view: Dataset, table: Table) -> tuple[Array, Array]:
    """X and Y of each row. A well need not lie on a line to be on its map, so there its own X and Y come first."""
    target = Target(view.axes, view.header)
    named = Placements(table, target).named_xy
    if named and len(view.axes) == 1:
        x, y = (table.numbers(column) * unit_factor(table.units[column], maps.map_unit(view)) for column in named)
        return x, y
    return maps.positions(view, locate_rows(table, target, WELL_PLACES, valued=False).placement.places.along)


def _reach_nearby_wells(image: Image, x: Array, y: Array) -> None:
    survey_x, survey_y = maps.outline(image.view)
    reach = _NEAR * max(np.ptp(survey_x), np.ptp(survey_y))
    near = is_within(x, (survey_x.min() - reach, survey_x.max() + reach))
    near &= is_within(y, (survey_y.min() - reach, survey_y.max() + reach))
    maps.frame_map(image.panel, np.r_[survey_x, x[near]], np.r_[survey_y, y[near]])


def overlay_wells(image: Image, table: Table, *, may_grow: bool = False) -> None:
    """On a map, each well's path; on a section, a vertical line at each of its positions."""
    panel = image.panel
    view = image.view
    upward = None
    if image.in_xy:
        across, upward = _well_positions(view, table)
        if may_grow:
            _reach_nearby_wells(image, across, upward)
    else:
        axes = view.axes[1:] if image.section else view.axes
        places = locate_rows(table, Target(axes, view.header), WELL_PLACES, valued=False).placement.places.along
        across = _across_the_section(image, places[0])
        if not image.section:
            upward = places[1]
    _, wells = well_names(table)
    for name in dict.fromkeys(wells.tolist()):
        rows = wells == name
        draw_path(panel, across[rows], None if upward is None else upward[rows], name)
    if upward is not None:
        in_view = is_within(across, panel.get_xlim()) & is_within(upward, panel.get_ylim())
        if missing := set(wells) - set(wells[in_view]):
            add_note(panel, f"Wells beyond the map: {len(missing)}")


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
    usual = without_spikes(values)
    low = np.nanmin(usual)
    high = np.nanmax(usual)
    add_note(image.panel, f"{name}, from {in_figures(low, 3)} at each well to {in_figures(high, 3)}")
    positions = _across_the_section(image, positions)
    _, wells = well_names(table)
    bottom, top = image.panel.get_ylim()
    for position in np.unique(positions[np.isfinite(positions)]):
        rows = positions == position
        draw_log(image.panel, position, times[rows], values[rows], (low, high))
        well, *others = set(wells[rows])
        if well and not others:
            add_name(image.panel, str(well), position, np.clip(np.nanmin(times[rows]), top, bottom))
