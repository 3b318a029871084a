"""The parameters that set up sfscatmig's operator: geometry, canvas and medium."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qscatter.errors import QscatterError, warn
from qscatter.files.positions import header_positions, line_direction, table_positions
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.reader import Scan
from qscatter.files.segy.survey_grid import CDP, MAP_KEY, MapTransform, axis_through, line_keys
from qscatter.frame import canvas
from qscatter.frame.inputs import open_trace_headers, require_real, stated_axes, time_axis, values_in
from qscatter.frame.parameters import REQUIRED, choice, flag, input_file, integer, number, number_or_file, numbers
from qscatter.frame.program import Program
from qscatter.imaging.geometry import midpoints
from qscatter.imaging.settings import Medium, MigrationSettings
from qscatter.signal.axes import Array, Axis, describe_grid, in_seconds, shape_of
from qscatter.signal.resampling import regrid
from qscatter.signal.units import unit_factor

_GRID_KEYS = [f"{letter}{k}" for k in (1, 2, 3) for letter in "nod"]


class MigrationInputs(Program):
    vel: float | str = number_or_file(
        "RMS velocity: a number, a function of time or a field", REQUIRED, "axis 2 / axis 1"
    )
    eta: float | str = number_or_file("effective VTI anellipticity", 0.0)
    ellipse: float | str = number_or_file("slowest over fastest azimuthal velocity; vel= is the fastest", 1.0)
    azimuth: float | str = number_or_file("direction of the fastest velocity, clockwise from y (north)", 0.0, "degrees")
    angle: float = number(
        "aperture from the vertical; its last fifth is tapered", MigrationSettings.angle, "degrees", 0, most=90
    )
    radius: float | None = number("largest distance from midpoint to image point", unit="axis 2", above=0)
    antialias: float = number("factor on the trace spacing for anti-aliasing; 0 turns it off", 1.0, least=0, most=100)
    oversample: int = integer("how finely traces are interpolated; 8 suits data near Nyquist", 4, least=1, most=32)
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

    def place(self, data_axes: Sequence[Axis], data: RsfReader, image_axes: Sequence[Axis] | None = None) -> None:
        """Set the traces' `surface` in the local frame, the canvas's `axes` as written, and `canvas` in SI units.

        `data` supplies the header keys. `image_axes` fixes the canvas, as it is when modelling.
        """
        self.time, self.seconds = time_axis(data)
        if not (self.tfile or self.geometry):
            data_axes = canvas.unsqueezed(data_axes, data.records[-1])
        if self.bin:
            data_axes = [replace(axis, label=CDP) if axis.label == "Trace" else axis for axis in data_axes]
        given = {key: getattr(self, key) for key in _GRID_KEYS if key in self.given}
        model = self.open(self.vel) if isinstance(self.vel, str) else None
        model_axes = self._field_axes(model, data_axes) if model else []
        surface, scan = self._listed_positions(data if image_axes is None or data is not self.input else None)
        readers = [reader for reader in (data, self.input, model) if reader]
        keys = {key: value for reader in readers for key, value in reader.keys.items() if value}
        map_unit = "m" if self.bin else keys.get("length_unit", "m")
        transform = MapTransform(np.array([[0, self.bin[0], 0], [0, 0, self.bin[-1]]])) if self.bin else None
        transform = transform or MapTransform.from_header(keys) or (MapTransform.fit(scan) if scan else None)
        lateral: list[Axis] = []
        if surface is None:
            positions, offset, half = canvas.split_axes(data_axes[1:], self.half, len(image_axes or model_axes) > 2)
            lateral = [data_axes[1 + k] for k in positions]
            if offset and self.half is None and data_axes[1 + offset].label.lower() == "offset":
                self.say(f"axis {offset + 2} is read as half-offset, as sfmig2 does; half=n reads it as full offset")
        else:
            lateral = [axis for axis in data_axes[1:] if canvas.is_line_number(axis)]
        stated = [axis.unit for axis in (*lateral, *model_axes[1:]) if axis.unit]
        self.length_unit = stated[0] if stated else keys.get("length_unit", "")
        self.placement = canvas.Placement(transform, map_unit, self.length_unit)
        if surface is None:
            surface = canvas.regular_positions(data_axes[1:], positions, offset, half, self.placement)
        middle = midpoints(surface, self.source == "plane")
        if not lateral and len(model_axes) < 2 and image_axes is None:
            numbered = scan and transform and line_direction(middle) is None and not given.keys() - {"n1", "o1", "d1"}
            lines = (
                [axis_through(values, label) for label, values in line_keys(scan).items()] if scan and numbered else []
            )
            lateral = lines or canvas.bounding_axes(middle, given, self.length_unit)
        vertical = model_axes[0] if model_axes and model_axes[0].n > 1 else data_axes[0]
        grid = [
            vertical,
            *(model_axes[1:] or lateral),
            *lateral[max(1, len(model_axes) - 1) :] * (len(model_axes) == 2),
        ]
        if len(grid) == 2 and given.keys() & {"n3", "o3", "d3"}:
            grid.append(replace(grid[1], n=1, o=float(np.median(middle[:, 1])), label="Y"))
        self.axes = list(image_axes or canvas.overruled(grid, given))
        self.frame = self.placement.frame(self.axes[1:], middle)
        self.surface = self.frame.local(surface)
        self.canvas = (
            in_seconds(replace(self.axes[0], unit=self.axes[0].unit or data_axes[0].unit)),
            *self.frame.lateral,
        )
        self.map_keys = (
            {MAP_KEY: str(transform)} if transform and not self.bin and canvas.is_line_number(self.axes[1]) else {}
        )

    def _listed_positions(self, data: RsfReader | None) -> tuple[Array | None, Scan | None]:
        if self.tfile and self.geometry:
            raise QscatterError("give tfile= or geometry=, not both")
        if self.tfile:
            return header_positions(*open_trace_headers(self, self.tfile, data))
        if self.geometry:
            source = self.open(self.geometry) if self.geometry.lower().endswith(".rsf") else self.geometry
            return table_positions(source, data.traces if data else None), None
        return None, None

    @staticmethod
    def _field_axes(reader: RsfReader, like: Sequence[Axis]) -> list[Axis]:
        require_real(reader)
        axes = stated_axes(reader, like)
        while len(axes) > 1 and axes[-1].n == 1 and not canvas.is_line_number(axes[-1]):
            axes.pop()
        if len(axes) > 3:
            raise QscatterError(f"{reader.name} must be time by x by y at most, and is {describe_grid(axes)}")
        return axes

    def field(self, value: float | str, unit: str = "", unstated: float = 1.0) -> Array:
        """A number or a file as (point or 1, time or 1) on the canvas."""
        if not isinstance(value, str):
            return np.full((1, 1), value * unstated, np.float32)
        with self.open(value) as reader:
            axes = [*self._field_axes(reader, self.axes), Axis(1), Axis(1)][: len(self.axes)]
            if math.prod(shape_of(axes)) != reader.samples * reader.traces:
                raise QscatterError(
                    f"{value} is {describe_grid(reader.axes)} and the canvas {describe_grid(self.axes)}"
                )
            values = reader.read_all().astype(np.float32, copy=False).reshape(shape_of(axes))
            values *= values_in(reader, unit, unstated) if unit else 1
        axes = [have.to(want.unit) for have, want in zip(axes, self.axes, strict=True)]
        for have, want in zip(axes, self.axes, strict=True):
            low, high = sorted((have.o, have.last))
            if have.n > 1 and not low - abs(have.d) <= min(want.o, want.last) <= max(want.o, want.last) <= high + abs(
                have.d
            ):
                warn(f"{value} ({have}) does not cover the canvas ({want}); its edge values are held")
        if value == self.vel and not values.min() > 0:
            raise QscatterError(
                f"velocity must be positive everywhere; {value} runs from {values.min():g} to {values.max():g}"
            )
        values = regrid(values, axes, self.axes)
        if values.size > values.shape[-1]:
            values = np.broadcast_to(values, (*shape_of(self.axes[1:]), values.shape[-1]))
        return values.reshape(-1, values.shape[-1])

    def medium(self) -> Medium:
        metres = unit_factor(self.length_unit, "m")
        velocity = self.field(self.vel, "m/s", metres / self.seconds)
        typical = float(velocity.flat[velocity.size // 2])
        if 2e4 < typical < 2e7 and self.seconds == 1e-3:
            self.say("the velocity is read as length per second, since per millisecond it would be no rock's")
            velocity = velocity * np.float32(self.seconds)
        elif self.length_unit and 0 < typical < 50:
            warn(f"the velocity comes to {typical:g} m/s: check its unit against the axes'")
        return Medium(
            velocity, self.field(self.eta), self.field(self.ellipse), self.frame.direction(self.field(self.azimuth))
        )

    def recipe(self) -> MigrationSettings:
        radius = self.radius * unit_factor(self.length_unit, "m") if self.radius else math.inf
        return MigrationSettings(
            self.angle, radius, self.antialias, self.oversample, self.dimensions, self.source == "plane"
        )
