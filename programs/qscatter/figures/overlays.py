"""Wiggles, horizons, logs and wells, drawn over a section or a map."""

import numpy as np

from qscatter.errors import QscatterError
from qscatter.figures.datasets import Image
from qscatter.figures.panels import caption, draw_log, draw_path, draw_wiggles
from qscatter.files.rsf.whole import Dataset
from qscatter.files.segy.survey_grid import MapTransform
from qscatter.files.tables.landing import locate_rows
from qscatter.files.tables.reader import Table
from qscatter.signal.axes import require_same_grid
from qscatter.signal.units import unit_factor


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
    places, _ = locate_rows(table, axes, MapTransform.from_header(view.header), valued=False)
    worded = [column for column in range(len(table.names)) if not table.is_numeric(column)]
    name_column = worded[0] if worded else table.find("name")
    wells = np.full(len(table.rows), "") if name_column is None else np.array(table.texts(name_column))
    for name in dict.fromkeys(wells.tolist()):
        rows = wells == name
        upward = None if image.section else places[1][rows]
        draw_path(image.panel, places[0][rows], upward, name)


def overlay_logs(image: Image, table: Table) -> None:
    """The first numeric column is the well's position, and the last two are time (or depth) and the log."""
    columns = table.numeric_columns
    if len(columns) < 3:
        raise QscatterError(f"logs={table.source} needs columns of position, time (or depth) and value")
    position_column, *_, time_column, log_column = columns
    down, across = image.view.axes
    positions = table.numbers(position_column) * unit_factor(table.units[position_column], across.unit)
    times = table.numbers(time_column) * unit_factor(table.units[time_column], down.unit)
    values = table.numbers(log_column)
    name = caption(table.names[log_column], table.units[log_column])
    limits = (np.nanmin(values), np.nanmax(values))
    for position in np.unique(positions[np.isfinite(positions)]):
        rows = positions == position
        draw_log(image.panel, position, times[rows], values[rows], limits, name)
