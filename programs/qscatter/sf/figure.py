from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.whole import Dataset
from qscatter.files.segy.survey_grid import MapTransform
from qscatter.files.tables.landing import locate_rows
from qscatter.files.tables.reader import read_table
from qscatter.frame.inputs import values_in
from qscatter.frame.parameters import (
    REQUIRED,
    choice,
    flag,
    input_file,
    input_files,
    integer,
    number,
    numbers,
    output_file,
    text,
    texts,
)
from qscatter.frame.program import Program
from qscatter.frame.views import view_of
from qscatter.signal.axes import require_same_grid
from qscatter.signal.units import unit_factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Figure(Program):
    """Draw sections, maps and curves.

    Data against time or depth make a section, other grids a map, and one-axis data or named curves a graph. Signed
    quantities get a scale centred on zero. Of a cube, the middle slice is drawn.
    """

    reads = "any RSF file"
    example = 'sffigure < dq.rsf fig=dq.png wells=wells.csv title="Change of 1/Q"'

    fig: str = output_file("picture ending in .png, .pdf or .svg", REQUIRED)
    title: str = text("title of the figure", "")
    kind: str = choice("how to draw the data", ("auto", "section", "map", "wiggle", "curve"), "auto")
    beside: tuple[str, ...] = input_files("more files, each in its own panel; like quantities share a scale")
    names: tuple[str, ...] = texts("a name for the input, then for each file of beside= or over=")
    over: tuple[str, ...] = input_files("curves to add to a graph, or horizons to draw on a section")
    error: str | None = input_file("half-widths to shade around a curve")
    wiggle: str | None = input_file("traces to draw as wiggles over a section")
    wells: str | None = input_file("table of well names and positions, one row for each point of a path")
    logs: str | None = input_file("table of logs to draw over a section: position, time (or depth) and value")
    at: tuple[float, ...] = numbers("where to slice each axis that is not drawn", (), "those axes")
    xlim: tuple[float, float] | None = numbers("range of the horizontal axis", count=2)
    ylim: tuple[float, float] | None = numbers("range of the vertical axis", count=2)
    limits: tuple[float, float] | None = numbers("range of the colour scale", count=2)
    pclip: float = number("percentile at which the colour scale ends", 99.5, above=50, most=100)
    signed: bool | None = flag("centre the colour scale on zero; by default if the data have negative values", None)
    color: str | None = text("name of a Matplotlib colour map")
    shared: bool = flag("panels of one quantity share their colour scale", True)
    columns: int = integer("panels in a row", 3, least=1)
    size: tuple[float, float] = numbers("width and height of a panel", (5.0, 3.8), "inches", 2, above=0.5)

    def run(self) -> None:
        import matplotlib

        from qscatter.figures.datasets import Style, draw_datasets

        if self.color and self.color not in matplotlib.colormaps:
            raise QscatterError(f"color={self.color} is not a Matplotlib colour map; try gray, viridis or RdBu_r")
        views = [view_of(reader, self.at) for reader in (self.input, *map(self.open, self.beside))]
        extras = [view_of(self.open(path), self.at) for path in self.over]
        stems = [self.input.path.stem if self.input.path else "input", *(Path(p).stem for p in self.beside + self.over)]
        names = [*self.names, *stems[len(self.names) :]] if len(stems) > 1 else [*self.names, ""]
        error = view_of(self.open(self.error), self.at) if self.error else None
        if error:
            require_same_grid(views[0].axes, error.axes, ("the input", str(self.error)))
        style = Style(self.kind, self.limits, self.pclip, self.signed, self.color, self.shared, self.columns, self.size)
        figure, images = draw_datasets(views, names, self.title, style, extras, error)
        for panel, view, section in images:
            self._overlay(panel, view, section, names[len(views) :])
        for panel in figure.axes:
            if panel.get_label() != "<colorbar>":
                if self.xlim:
                    panel.set_xlim(*self.xlim)
                if self.ylim:
                    panel.set_ylim(*sorted(self.ylim, reverse=bool(panel.yaxis_inverted())))
        self.draw(self.fig, figure)

    def _overlay(self, panel: "Axes", view: Dataset, section: bool, names: list[str]) -> None:
        from qscatter.figures.panels import draw_path, draw_wiggles

        if self.wiggle:
            traces = view_of(self.open(self.wiggle), self.at)
            if len(traces.axes) != 2:
                raise QscatterError(f"wiggle={self.wiggle} must hold several traces")
            draw_wiggles(
                panel, traces.data, [a.to(b.unit or a.unit) for a, b in zip(traces.axes, view.axes, strict=True)]
            )
        for path, name in zip(self.over, names, strict=False):
            reader = self.open(path)
            horizon = view_of(reader, self.at, drawn=1)
            require_same_grid(view.axes[1:], horizon.axes, ("the section", path))
            times = horizon.data * values_in(reader, view.axes[0].unit)
            draw_path(panel, view.axes[1].values, times, name)
        if self.logs and section:
            self._draw_logs(panel, view, self.logs)
        if self.wells:
            table = read_table(self.wells)
            axes = view.axes[1:] if section else view.axes
            places, _ = locate_rows(table, axes, MapTransform.from_header(view.header), valued=False)
            column = next((k for k in range(len(table.names)) if not table.is_numeric(k)), table.find("name"))
            wells = np.array(table.texts(column) if column is not None else [""] * len(table.rows))
            for name in dict.fromkeys(wells.tolist()):
                rows = wells == name
                draw_path(panel, places[0][rows], None if section else places[1][rows], name)

    def _draw_logs(self, panel: "Axes", view: Dataset, path: str) -> None:
        from qscatter.figures.panels import caption, draw_log

        table = read_table(path)
        if len(columns := table.numeric_columns) < 3:
            raise QscatterError(f"logs={path} needs columns of position, time (or depth) and value")
        across, down = (
            table.numbers(k) * unit_factor(table.units[k], axis.unit)
            for k, axis in zip((columns[0], columns[-2]), view.axes[::-1], strict=True)
        )
        values, name = table.numbers(columns[-1]), caption(table.names[columns[-1]], table.units[columns[-1]])
        for place in np.unique(across[np.isfinite(across)]):
            draw_log(
                panel,
                place,
                down[across == place],
                values[across == place],
                (np.nanmin(values), np.nanmax(values)),
                name,
            )


main = Figure.main
