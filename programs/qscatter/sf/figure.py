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


class Figure(Program):
    """Draw sections, maps and curves.

    Data against time or depth make a section, other grids a map, and one-axis data or named curves a graph. Signed
    quantities get a scale centred on zero. Of a cube, the middle section is drawn, or the slices at time=.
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
    time: tuple[float, ...] = numbers("times (or depths) at which to slice a cube, a panel for each", (), "axis 1")
    coordinates: str = choice(
        "true X and Y (for a VSP, depth) or line numbers; auto is xy where known, unless xlim= or ylim= is in lines",
        ("auto", "xy", "lines"),
        "auto",
    )
    xlim: tuple[float, float] | None = numbers("range of the horizontal axis", count=2)
    ylim: tuple[float, float] | None = numbers("range of the vertical axis", count=2)
    limits: tuple[float, float] | None = numbers("range of the colour scale", count=2)
    pclip: float = number("percentile at which the colour scale ends", 99.5, above=50, most=100)
    signed: bool | None = flag("centre the colour scale on zero; by default if the data have negative values", None)
    color: str | None = text("name of a Matplotlib colour map")
    shared: bool = flag("panels of one quantity share their colour scale, or their axis of values", True)
    weak: str = choice("colour scale of a panel that would be blank on the shared one", ("own", "shared"), "own")
    balance: bool | None = flag("divide each trace by its peak; by default those of a VSP, without limits=", None)
    inverse: bool | None = flag("draw Q as 1/Q; by default if Q is negative somewhere, or its bar unbounded", None)
    columns: int = integer("panels in a row", 3, least=1)
    size: tuple[float, float] = numbers("width and height of a panel", (5.0, 3.8), "inches", 2, above=0.5)

    def run(self) -> None:
        from qscatter.figures.plot import plot

        figure = plot(
            self.input,
            title=self.title,
            kind=self.kind,
            beside=[self.open(path) for path in self.beside],
            names=self.names,
            over=[self.open(path) for path in self.over],
            error=self.open(self.error) if self.error else None,
            wiggle=self.open(self.wiggle) if self.wiggle else None,
            wells=self.wells or None,
            logs=self.logs or None,
            at=self.at,
            xlim=self.xlim,
            ylim=self.ylim,
            limits=self.limits,
            pclip=self.pclip,
            signed=self.signed,
            color=self.color,
            shared=self.shared,
            columns=self.columns,
            size=self.size,
            time=self.time,
            coordinates=self.coordinates,
            weak=self.weak,
            balance=self.balance,
            inverse=self.inverse,
        )
        self.draw(self.fig, figure)


main = Figure.main
