import math
from contextlib import closing

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.segy.keys import COLUMN
from qscatter.files.segy.trace_headers import headers_from_positions
from qscatter.frame.inputs import field_on, require_real, values_in
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import REQUIRED, choice, flag, integer, number, number_or_file, output_file, text
from qscatter.modelling.acquisition import (
    Stations,
    receiver_line,
    receiver_patch,
    shot_spreads,
    shots_over_lines,
    source_line,
)
from qscatter.modelling.survey import Medium, ModellingSettings, Survey
from qscatter.signal.axes import Array, Axis, shape_of
from qscatter.signal.units import unit_factor

_MODEL = "model axes"


class ViscoMod(PairingProgram):
    """Model viscoacoustic pressure records in 2-D or 3-D with Devito.

    Q is constant from 0.2 to 2.6 times the peak frequency, and every edge absorbs. The Ricker wavelet is centred on
    time zero. Receivers lie along x; give drz= for a borehole, or nry= for a patch. Needs the modelling extra and a C
    compiler.
    """

    reads = "velocity, as depth by x (by y)"
    writes = "traces, as time by receiver (by receiver line) by shot (by line of the model)"
    example = "sfviscomod < vp.rsf rho=rho.rsf q=q.rsf frequency=60 nt=500 source=plane > line.rsf"

    rho: float | str = number_or_file("density", 2000.0, "kg/m3")
    q: float | str | None = number_or_file("quality factor; by default there is no loss")
    frequency: float = number("peak frequency of the Ricker wavelet", REQUIRED, "Hz", above=0)
    reference: float | None = number("frequency at which the velocity holds; by default the peak", unit="Hz", above=0)
    nt: int = integer("samples in a trace", REQUIRED, least=2)
    dt: float = number("sample interval of the traces; the solver chooses its own step", 0.001, "s", above=0)
    source: str = choice("point sources, or a vertical plane wave from the depth sz=", ("point", "plane"), "point")
    sz: float | None = number("depth of the sources; by default the model's top", unit=_MODEL)
    sx: float | None = number("x of the first source; by default the model's middle", unit=_MODEL)
    sy: float | None = number("y of the sources; by default the model's middle", unit=_MODEL)
    ns: int = integer("number of shots", 1, least=1)
    dsx: float = number("step along x between shots", 0.0, _MODEL)
    dsy: float = number("step along y between shots", 0.0, _MODEL)
    rz: float | None = number("depth of the first receiver; by default the model's top", unit=_MODEL)
    rx: float | None = number(
        "x of the first receiver; by default the model's edge (middle, for a borehole)", unit=_MODEL
    )
    ry: float | None = number("y of the first receiver line; by default that of the sources", unit=_MODEL)
    nr: int | None = integer("receivers in a line; by default as many as fit", least=1)
    drx: float | None = number("step along x between receivers; by default the model's, or 0 with drz=", unit=_MODEL)
    drz: float = number("step in depth between receivers", 0.0, _MODEL)
    nry: int = integer("number of receiver lines", 1, least=1)
    dry: float | None = number("step along y between receiver lines; by default the model's", unit=_MODEL)
    moving: bool = flag("the spread moves with the shot, and rx= is its first offset")
    lines: bool = flag("treat each y of the model as a separate 2-D line")
    direct: bool = flag("keep the direct wave; n subtracts a run in the rock found at the source", True)
    point: bool = flag("correct 2-D records to those of a point source (2.5-D)")
    wave: str = choice("P waves, or SH waves, for which the input is the shear velocity", ("p", "sh"), "p")
    components: bool = flag("record particle velocity along z, x (and y), on an axis after the receivers'")
    scheduler: str | None = text("address of a Dask scheduler over whose workers to spread the shots")
    mechanisms: int = integer("relaxation mechanisms", 3, least=2, most=6)
    vmax: float | None = number(
        "choose the time step for this velocity, so that surveys share it", None, "m/s", above=0
    )
    tfile: str | None = output_file("trace headers with the positions, in the layout of sfsegyread")

    def run(self) -> None:
        require_real(self.input)
        grid = [axis for k, axis in enumerate(self.input.axes) if axis.n > 1 or k < 2]
        if len(grid) not in (2, 3):
            raise QscatterError(f"the model needs 2 or 3 axes, depth first, and has {len(grid)}")
        self._metres = unit_factor(grid[0].unit, "m", "axis 1 of the model")
        axes = [axis.to("m") for axis in grid]
        line_axes: list[Axis] = []
        if self.lines:
            line_axes = axes[2:]
            axes = axes[:2]

        medium = self._read_medium(grid, axes)
        sources = self._sources(axes)
        receivers = self._receivers(axes, sources.positions[0])
        spreads = shot_spreads(sources.positions, receivers.positions, self.moving)
        shots = shots_over_lines(sources.positions, spreads, lines=len(medium.velocity))
        time = Axis(self.nt, 0.0, self.dt, "Time", "s")
        survey = Survey(axes, medium, time, shots, self._settings(), self.threads)

        trace_axes = list(receivers.axes)
        if self.components:
            trace_axes.append(Axis(len(axes), label="Component"))
        trace_axes += [*sources.axes, *line_axes]
        keys = {}
        if self.input.keys.get("length_unit"):
            keys["length_unit"] = "m"
        output = self.create(
            None, [time, *trace_axes], np.float32, label=self._label(), step=survey.timing.step, **keys
        )
        if self.tfile:
            table = self.create(self.tfile, [Axis(len(COLUMN)), *trace_axes], np.int32, label="Trace headers", **keys)
            for index in range(len(shots)):
                table.write(self._headers(survey, index, line_axes))
        with closing(survey.records(self.scheduler)) as records:
            for traces in self.progress(records, len(shots)):
                output.write(traces)

    def _read_medium(self, grid: list[Axis], axes: list[Axis]) -> Medium:
        """The properties on the input's `grid`, as one model on `axes` for each line."""

        def by_line(values: Array) -> Array:
            return values.reshape(-1, *shape_of(axes)).astype(np.float32)

        return Medium(
            velocity=by_line(self.input.read_all() * values_in(self.input, "m/s", self._metres)),
            density=by_line(field_on(self, self.rho, grid, "kg/m3")),
            q=by_line(field_on(self, math.inf if self.q is None else self.q, grid, "")),
        )

    def _settings(self) -> ModellingSettings:
        return ModellingSettings(
            frequency=self.frequency,
            reference=self.reference,
            plane=self.source == "plane",
            direct=self.direct,
            point=self.point,
            shear=self.wave == "sh",
            components=self.components,
            mechanisms=self.mechanisms,
            vmax=self.vmax,
        )

    def _label(self) -> str:
        if self.components:
            return "Particle velocity"
        if self.wave == "sh":
            return "Displacement"
        return "Pressure"

    def _in_metres(self, length: float | None) -> float | None:
        if length is None:
            return None
        return length * self._metres

    def _sources(self, axes: list[Axis]) -> Stations:
        return source_line(
            axes,
            z=self._in_metres(self.sz),
            x=self._in_metres(self.sx),
            y=self._in_metres(self.sy),
            count=self.ns,
            dx=self.dsx * self._metres,
            dy=self.dsy * self._metres,
        )

    def _receivers(self, axes: list[Axis], source: Array) -> Stations:
        line = receiver_line(
            axes,
            source,
            z=self._in_metres(self.rz),
            x=self._in_metres(self.rx),
            count=self.nr,
            dz=self.drz * self._metres,
            dx=self._in_metres(self.drx),
            moving=self.moving,
        )
        if len(axes) == 2:
            return line
        return receiver_patch(
            axes, source, line, y=self._in_metres(self.ry), count=self.nry, dy=self._in_metres(self.dry)
        )

    def _headers(self, survey: Survey, index: int, line_axes: list[Axis]) -> Array:
        shot = survey.shots[index]
        y = 0.0
        if line_axes:
            y = line_axes[0].values[shot.line]
        sources, receivers = shot.trace_positions(y, survey.settings.plane)
        headers = headers_from_positions(sources, receivers, index)
        if self.components:
            return np.tile(headers, (len(survey.axes), 1))
        return headers


main = ViscoMod.main
