"""The parameters that place prestack traces on the ground, and a canvas under them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from qscatter.errors import QscatterError, note
from qscatter.files.positions import Listing, header_positions, line_direction, table_positions
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.map_line import MapLine
from qscatter.files.segy.reader import Scan
from qscatter.files.segy.survey_grid import CDP, MAP_KEY, MapTransform, axis_through, line_keys, placing_on
from qscatter.frame import canvas, trace_layout
from qscatter.frame.inputs import open_trace_headers, require_real, stated_axes, time_axis
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import choice, flag, input_file, integer, number, numbers
from qscatter.imaging.elevations import with_heights
from qscatter.imaging.geometry import midpoints
from qscatter.signal.axes import Array, Axis, describe_grid, in_seconds
from qscatter.signal.units import unit_factor

_STEP_DIGITS = 2  # of a step that is chosen for the user
_TIME_KEYS = {"n1", "o1", "d1"}
_GRID_KEYS = _TIME_KEYS | canvas.X_KEYS | canvas.Y_KEYS


def field_axes(reader: RsfReader, like: Sequence[Axis]) -> list[Axis]:
    """The axes of an image or a field, without trailing ones of a single sample that name no line."""
    require_real(reader)
    axes = stated_axes(reader, like)
    while len(axes) > 1 and axes[-1].n == 1 and not canvas.is_line_number(axes[-1]):
        axes.pop()
    if len(axes) > 3:
        raise QscatterError(f"{reader.name} must be time by x by y at most, and is {describe_grid(axes)}")
    return axes


class PlacedSurvey(PairingProgram):
    source: str = choice("point sources, or one vertical plane wave", ("point", "plane"), "point")
    tfile: str | None = input_file("trace headers with the coordinates, for traces in any order")
    geometry: str | None = input_file(
        "sx, sy, gx, gy (or sx, gx), and selev, gelev for datum=: a text table, or RSF; in m unless stated"
    )
    datum: float | None = number("elevation of time zero; without it, elevations are ignored", unit="axis 2")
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

    def velocity_grid(self) -> RsfReader | None:
        """The file of velocities whose grid is the canvas, if there is one."""
        return None

    def place(self, data_axes: Sequence[Axis], data: RsfReader, image_axes: Sequence[Axis] | None = None) -> None:
        """Set the traces' `surface` in the local frame, the canvas's `axes` as written, and `canvas` in SI units.

        With datum=, `surface` ends in two more columns: the heights of the source and the receiver above it.
        `data` supplies the header keys. `image_axes` fixes the canvas, as it is when modelling.
        """
        self.time, self.seconds = time_axis(data)
        self.record = data.axes[0]  # the same axis, in its own unit
        data_axes = self._meaningful_axes(data_axes, data)
        readers = [data, self.input]
        velocity_axes: list[Axis] = []
        if velocity := self.velocity_grid():
            readers.append(velocity)
            velocity_axes = field_axes(velocity, data_axes)
        keys = {key: value for reader in readers for key, value in reader.keys.items() if value}

        # The traces are placed by a list of positions or, failing that, by their own axes.
        modelling_without_traces = image_axes is not None and data is self.input
        listing = self._listed_positions(None if modelling_without_traces else data)
        scan = listing.scan if listing else None
        if listing is None:
            layout = self._layout(data_axes[1:], volume=len(image_axes or velocity_axes) > 2)
            lateral = layout.lateral_axes
            placement = self._placement(keys, scan, [*lateral, *velocity_axes[1:]])
            surface = layout.surface(placement)
            if not self.bin:  # One transform places the traces and the canvas, so the files must agree on it.
                for reader in readers:
                    self.check_places(reader, lateral)
        else:
            surface = listing.surface
            lateral = [axis for axis in data_axes[1:] if canvas.is_line_number(axis)]
            placement = self._placement(keys, scan, [*lateral, *velocity_axes[1:]])
        self.length_unit = placement.unit
        middle = midpoints(surface, self.source == "plane")

        if image_axes:
            self.axes = list(image_axes)
        else:
            if not lateral and len(velocity_axes) < 2:
                lateral = self._axes_over_midpoints(surface, middle, scan if placement.transform else None)
            self.axes = canvas.choose_axes([data_axes[0], *lateral], velocity_axes, middle, self._given_grid())
        self.frame = placement.frame(self.axes[1:], middle)
        datum = None if self.datum is None else self.datum * self.metres
        self.surface = with_heights(self.frame.local(surface), listing.elevations if listing else None, datum)
        vertical = replace(self.axes[0], unit=self.axes[0].unit or data_axes[0].unit)
        self.canvas = (in_seconds(vertical), *self.frame.lateral)
        self.map_keys: dict[str, str] = {}
        if placement.transform and placement.is_on_the_map and canvas.is_line_number(self.axes[1]):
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

    def _listed_positions(self, data: RsfReader | None) -> Listing | None:
        if self.tfile and self.geometry:
            raise QscatterError("give tfile= or geometry=, not both")
        if self.tfile:
            return header_positions(*open_trace_headers(self, self.tfile, data))
        if self.geometry:
            source = self.open(self.geometry) if self.geometry.lower().endswith(".rsf") else self.geometry
            return table_positions(source, data.traces if data else None, elevations_needed=self.datum is not None)
        return None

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
            return canvas.Placement.of_bins(crossline_step=self.bin[0], inline_step=self.bin[-1], unit=unit)
        transform = MapTransform.from_header(keys)
        if transform is None and scan:
            transform = MapTransform.fit(scan, f"tfile={self.tfile}")
        is_listed = self.tfile or self.geometry
        if transform is None and not is_listed and isinstance(line := placing_on(lateral, keys), MapLine):
            step = line.spacing * unit_factor(keys.get("length_unit", ""), "m")
            note(f"the crooked line is taken as straight, with {step:.4g} m to each {line.labels[0]}; bin= sets that")
            return canvas.Placement.of_bins(crossline_step=step, inline_step=step, unit=unit)
        return canvas.Placement(transform=transform, map_unit=keys.get("length_unit", "m"), unit=unit)

    def _axes_over_midpoints(self, surface: Array, middle: Array, scan: Scan | None) -> list[Axis]:
        """The headers' line numbers for a survey over an area, unless the user gives a grid; else lengths."""
        given = self._given_grid()
        lines = []
        numbered = scan and any(np.ptp(values) for values in line_keys(scan).values())
        if scan and numbered and line_direction(middle) is None and given.keys() <= _TIME_KEYS:
            lines = [axis_through(values, label) for label, values in line_keys(scan).items()]
        return lines or canvas.default_axes(middle, given, self.length_unit, lambda: self.spacing(surface, middle))

    def spacing(self, surface: Array, middle: Array) -> float:
        """The step of a canvas over irregular midpoints, in metres, where the user gives none."""
        step = float(f"{canvas.natural_bin(surface, middle) / self.metres:.{_STEP_DIGITS}g}")
        note(f"the traces are about {step:g} {self.length_unit or 'm'} apart; d2= sets the step of the canvas")
        return step * self.metres
