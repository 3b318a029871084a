"""The parameters that set up sfscatmig's operator: geometry, canvas and medium."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.positions import header_positions, line_direction, table_positions
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.reader import Scan
from qscatter.files.segy.survey_grid import CDP, MAP_KEY, MapTransform, axis_through, line_keys
from qscatter.frame import canvas, trace_layout
from qscatter.frame.inputs import open_trace_headers, require_real, stated_axes, time_axis, values_in
from qscatter.frame.parameters import REQUIRED, choice, flag, input_file, integer, number, number_or_file, numbers
from qscatter.frame.program import Program
from qscatter.imaging.arguments import settings_of
from qscatter.imaging.geometry import midpoints
from qscatter.imaging.settings import DEFAULT_ANGLE, MOST_ANTIALIAS, MOST_OVERSAMPLE, Medium, MigrationSettings
from qscatter.signal.axes import Array, Axis, describe_grid, in_seconds, shape_of
from qscatter.signal.resampling import regrid
from qscatter.signal.units import unit_factor

_TIME_KEYS = {"n1", "o1", "d1"}
_GRID_KEYS = _TIME_KEYS | canvas.X_KEYS | canvas.Y_KEYS

# Velocities in m/s. One that is a thousand times a rock's was given per second, on axes in milliseconds.
_THOUSANDFOLD_ROCK = (2e4, 2e7)
_SLOWEST_PLAUSIBLE = 50
_MILLISECOND = 1e-3  # s


def field_axes(reader: RsfReader, like: Sequence[Axis]) -> list[Axis]:
    """The axes of an image or a field, without trailing ones of a single sample that name no line."""
    require_real(reader)
    axes = stated_axes(reader, like)
    while len(axes) > 1 and axes[-1].n == 1 and not canvas.is_line_number(axes[-1]):
        axes.pop()
    if len(axes) > 3:
        raise QscatterError(f"{reader.name} must be time by x by y at most, and is {describe_grid(axes)}")
    return axes


def _covers(have: Axis, want: Axis) -> bool:
    """Whether a field's axis reaches to within one step of both ends of the canvas's. One sample holds everywhere."""
    if have.n == 1:
        return True
    low, high = sorted((have.o, have.last))
    first, last = sorted((want.o, want.last))
    return low - abs(have.d) <= first and last <= high + abs(have.d)


class MigrationInputs(Program):
    vel: float | str = number_or_file(
        "RMS velocity: a number, a function of time or a field", REQUIRED, "axis 2 / axis 1"
    )
    eta: float | str = number_or_file("effective VTI anellipticity", 0.0)
    ellipse: float | str = number_or_file("slowest over fastest azimuthal velocity; vel= is the fastest", 1.0)
    azimuth: float | str = number_or_file("direction of the fastest velocity, clockwise from y (north)", 0.0, "degrees")
    angle: float = number("aperture from the vertical; its last fifth is tapered", DEFAULT_ANGLE, "degrees", 0, most=90)
    radius: float | None = number("largest distance from midpoint to image point", unit="axis 2", above=0)
    antialias: float = number(
        "factor on the trace spacing for anti-aliasing; 0 turns it off",
        MigrationSettings.antialias,
        least=0,
        most=MOST_ANTIALIAS,
    )
    oversample: int = integer(
        "how finely traces are interpolated; 8 suits data near Nyquist",
        MigrationSettings.oversample,
        least=1,
        most=MOST_OVERSAMPLE,
    )
    dimensions: int | None = integer(
        "by default 3 if the canvas or the midpoints cover an area; 2 migrates each line of a cube alone",
        least=2,
        most=3,
    )
    source: str = choice("point sources, or one vertical plane wave", ("point", "plane"), "point")
    tfile: str | None = input_file("trace headers with the coordinates, for traces in any order")
    geometry: str | None = input_file(
        "sx, sy, gx, gy (or sx, gx) of each trace: a text table, or RSF; in m unless stated"
    )
    half: bool | None = flag("the offset axis is half-offset; by default so unless it is axis 2, as in gathers", None)
    bin: tuple[float, ...] = numbers(
        "size of one crossline (or CDP) and one inline, without coordinates", (), "m", above=0
    )
    n1: int | None = integer("samples of the canvas; by default its grid is that of vel=, else the input's", least=1)
    o1: float | None = number("first time of the canvas", unit="canvas axis 1")
    d1: float | None = number("time step of the canvas", unit="canvas axis 1", above=0)
    n2: int | None = integer("traces of the canvas along x", least=1)
    o2: float | None = number("first x of the canvas", unit="canvas axis 2")
    d2: float | None = number("x step of the canvas", unit="canvas axis 2", above=0)
    n3: int | None = integer("traces of the canvas along y", least=1)
    o3: float | None = number("first y of the canvas", unit="canvas axis 3")
    d3: float | None = number("y step of the canvas", unit="canvas axis 3", above=0)

    @property
    def metres(self) -> float:
        """The metres in one unit of length on the command line."""
        return unit_factor(self.length_unit, "m")

    def place(self, data_axes: Sequence[Axis], data: RsfReader, image_axes: Sequence[Axis] | None = None) -> None:
        """Set the traces' `surface` in the local frame, the canvas's `axes` as written, and `canvas` in SI units.

        `data` supplies the header keys. `image_axes` fixes the canvas, as it is when modelling.
        """
        self.time, self.seconds = time_axis(data)
        data_axes = self._meaningful_axes(data_axes, data)
        readers = [data, self.input]
        velocity_axes: list[Axis] = []
        if isinstance(self.vel, str):
            readers.append(self.open(self.vel))
            velocity_axes = field_axes(readers[-1], data_axes)
        keys = {key: value for reader in readers for key, value in reader.keys.items() if value}

        # The traces are placed by a list of positions or, failing that, by their own axes.
        modelling_without_traces = image_axes is not None and data is self.input
        surface, scan = self._listed_positions(None if modelling_without_traces else data)
        if surface is None:
            layout = self._layout(data_axes[1:], volume=len(image_axes or velocity_axes) > 2)
            lateral = layout.lateral_axes
            placement = self._placement(keys, scan, [*lateral, *velocity_axes[1:]])
            surface = layout.surface(placement)
        else:
            lateral = [axis for axis in data_axes[1:] if canvas.is_line_number(axis)]
            placement = self._placement(keys, scan, [*lateral, *velocity_axes[1:]])
        self.length_unit = placement.unit
        middle = midpoints(surface, self.source == "plane")

        if image_axes:
            self.axes = list(image_axes)
        else:
            if not lateral and len(velocity_axes) < 2:
                lateral = self._axes_over_midpoints(middle, scan if placement.transform else None)
            self.axes = canvas.choose_axes([data_axes[0], *lateral], velocity_axes, middle, self._given_grid())
        self.frame = placement.frame(self.axes[1:], middle)
        self.surface = self.frame.local(surface)
        vertical = replace(self.axes[0], unit=self.axes[0].unit or data_axes[0].unit)
        self.canvas = (in_seconds(vertical), *self.frame.lateral)
        self.map_keys: dict[str, str] = {}
        if placement.transform and not self.bin and canvas.is_line_number(self.axes[1]):
            self.map_keys[MAP_KEY] = str(placement.transform)

    def _given_grid(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in _GRID_KEYS & self.given}

    def _meaningful_axes(self, axes: Sequence[Axis], data: RsfReader) -> Sequence[Axis]:
        """The traces' axes, as they are to be read for position."""
        if not (self.tfile or self.geometry):
            axes = trace_layout.unsqueezed(axes, data.records[-1])
        if self.bin:
            axes = [replace(axis, label=CDP) if axis.label == "Trace" else axis for axis in axes]
        return axes

    def _listed_positions(self, data: RsfReader | None) -> tuple[Array | None, Scan | None]:
        if self.tfile and self.geometry:
            raise QscatterError("give tfile= or geometry=, not both")
        if self.tfile:
            return header_positions(*open_trace_headers(self, self.tfile, data))
        if self.geometry:
            source = self.open(self.geometry) if self.geometry.lower().endswith(".rsf") else self.geometry
            return table_positions(source, data.traces if data else None), None
        return None, None

    def _layout(self, axes: Sequence[Axis], volume: bool) -> trace_layout.TraceLayout:
        layout = trace_layout.read_layout(axes, self.half, volume)
        offset = layout.offset
        assumed_half = layout.half and self.half is None
        if offset is not None and assumed_half and axes[offset].label.lower() == "offset":
            self.say(f"axis {offset + 2} is read as half-offset, as sfmig2 does; half=n reads it as full offset")
        return layout

    def _placement(self, keys: Mapping[str, str], scan: Scan | None, lateral: Sequence[Axis]) -> canvas.Placement:
        """Lengths take the unit of the first lateral axis that has one. Line numbers take bin=, keys or headers."""
        unit = next((axis.unit for axis in lateral if axis.unit), keys.get("length_unit", ""))
        if self.bin:
            crossline_step = self.bin[0]
            inline_step = self.bin[-1]
            bins = MapTransform(np.array([[0, crossline_step, 0], [0, 0, inline_step]]))
            return canvas.Placement(transform=bins, map_unit="m", unit=unit)
        transform = MapTransform.from_header(keys)
        if transform is None and scan:
            transform = MapTransform.fit(scan)
        return canvas.Placement(transform=transform, map_unit=keys.get("length_unit", "m"), unit=unit)

    def _axes_over_midpoints(self, middle: Array, scan: Scan | None) -> list[Axis]:
        """The headers' line numbers for a survey over an area, unless the user gives a grid; else lengths."""
        given = self._given_grid()
        lines = []
        if scan and line_direction(middle) is None and given.keys() <= _TIME_KEYS:
            lines = [axis_through(values, label) for label, values in line_keys(scan).items()]
        return lines or canvas.bounding_axes(middle, given, self.length_unit)

    def field(self, value: float | str, unit: str = "", unstated: float = 1.0) -> Array:
        """A number or a file as (point or 1, time or 1) on the canvas. `unstated` takes bare values to `unit`."""
        if not isinstance(value, str):
            return np.full((1, 1), value * unstated, np.float32)
        values, axes = self._read_field(value, unit, unstated)
        for have, want in zip(axes, self.axes, strict=True):
            if not _covers(have, want):
                warn(f"{value} ({have}) does not cover the canvas ({want}); its edge values are held")
        if value == self.vel and not values.min() > 0:
            raise QscatterError(
                f"velocity must be positive everywhere; {value} runs from {values.min():g} to {values.max():g}"
            )
        values = regrid(values, axes, self.axes)
        samples = values.shape[-1]
        if values.size > samples:  # It varies along x or y, so every point needs its own trace.
            values = np.broadcast_to(values, (*shape_of(self.axes[1:]), samples))
        return values.reshape(-1, samples)

    def _read_field(self, path: str, unit: str, unstated: float) -> tuple[Array, list[Axis]]:
        """A file's values in `unit`, and its axes in the canvas's number and units."""
        with self.open(path) as reader:
            axes = [*field_axes(reader, self.axes), Axis(1), Axis(1)][: len(self.axes)]
            if math.prod(shape_of(axes)) != reader.samples * reader.traces:
                raise QscatterError(f"{path} is {describe_grid(reader.axes)} and the canvas {describe_grid(self.axes)}")
            values = reader.read_all().astype(np.float32, copy=False).reshape(shape_of(axes))
            if unit:
                values *= values_in(reader, unit, unstated)
        return values, [have.to(want.unit) for have, want in zip(axes, self.axes, strict=True)]

    def medium(self) -> Medium:
        velocity = self.field(self.vel, "m/s", self.metres / self.seconds)
        typical = float(velocity.flat[velocity.size // 2])
        low, high = _THOUSANDFOLD_ROCK
        if low < typical < high and self.seconds == _MILLISECOND:
            self.say("the velocity is read as length per second, since per millisecond it would be no rock's")
            velocity = velocity * np.float32(self.seconds)
        elif self.length_unit and 0 < typical < _SLOWEST_PLAUSIBLE:
            warn(f"the velocity comes to {typical:g} m/s: check its unit against the axes'")
        return Medium(
            velocity=velocity,
            eta=self.field(self.eta),
            ellipse=self.field(self.ellipse),
            direction=self.frame.direction(self.field(self.azimuth)),
        )

    def settings(self) -> MigrationSettings:
        """Those of the full image alone."""
        return settings_of(
            angle=self.angle,
            radius=self.radius * self.metres if self.radius else None,
            antialias=self.antialias,
            oversample=self.oversample,
            dimensions=self.dimensions,
            source=self.source,
        )
