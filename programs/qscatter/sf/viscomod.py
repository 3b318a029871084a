import math

import numpy as np

from qscatter.cluster import connect
from qscatter.errors import QscatterError
from qscatter.files.segy.keys import COLUMN
from qscatter.files.segy.writer import headers_from_positions
from qscatter.frame.inputs import field_on, require_real, values_in
from qscatter.frame.parameters import REQUIRED, choice, flag, integer, number, number_or_file, output_file, text
from qscatter.frame.program import Program
from qscatter.machine import thread_count
from qscatter.modelling.shots import Settings, Shot, Survey, record_remotely
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import unit_factor

_MODEL = "model axes"


class ViscoMod(Program):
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
        model = self.input
        require_real(model)
        grid = [axis for k, axis in enumerate(model.axes) if axis.n > 1 or k < 2]
        if len(grid) not in (2, 3):
            raise QscatterError(f"the model needs 2 or 3 axes, depth first, and has {len(grid)}")
        self._metres = unit_factor(grid[0].unit, "m", "axis 1 of the model")
        lines = grid[2:] if self.lines else []
        axes = [axis.to("m") for axis in grid[: len(grid) - len(lines)]]
        velocity = model.read_all() * values_in(model, "m/s", self._metres)
        q = field_on(self, math.inf if self.q is None else self.q, grid, "")
        medium = [velocity, field_on(self, self.rho, grid, "kg/m3"), q]
        medium = [
            np.reshape(values, (-1, *[axis.n for axis in reversed(axes)])).astype(np.float32) for values in medium
        ]
        sources, shot_axes = self._sources(axes)
        spread, receiver_axes = self._spread(axes, sources[0])
        travel = (sources - sources[0]) * self.moving
        shots = [
            Shot(s, spread + t, line) for line in range(len(medium[0])) for s, t in zip(sources, travel, strict=True)
        ]
        plane = self.source == "plane"
        options = plane, self.direct, self.point, self.wave == "sh", self.components
        settings = Settings(self.frequency, self.reference, *options, self.mechanisms, self.vmax)
        components = [Axis(len(axes), label="Component")] * self.components
        time = Axis(self.nt, 0.0, self.dt, "Time", "s")
        survey = Survey(axes, medium, time, shots, settings)
        survey.threads = thread_count(self.threads)
        trace_axes = [*receiver_axes, *components, *shot_axes, *(axis.to("m") for axis in lines)]
        label = "Particle velocity" if self.components else "Displacement" if self.wave == "sh" else "Pressure"
        in_metres = {"length_unit": "m"} if model.keys.get("length_unit") else {}
        output = self.create(None, [time, *trace_axes], np.float32, label=label, step=survey.timing.step, **in_metres)
        if self.tfile:
            table = self.create(
                self.tfile, [Axis(len(COLUMN)), *trace_axes], np.int32, label="Trace headers", **in_metres
            )
            for index, shot in enumerate(shots):
                y = trace_axes[-1].values[shot.line] if lines else 0.0
                receivers = np.c_[shot.receivers, np.full(len(spread), y)][:, :3]
                origins = np.tile(np.r_[shot.source, y][:3], (len(spread), 1))
                origins[:, 1:] = receivers[:, 1:] if plane else origins[:, 1:]
                headers = headers_from_positions(origins, receivers, index)
                table.write(np.tile(headers, (len(axes) if self.components else 1, 1)))
        with connect(self.scheduler) as cluster:
            records = map(survey.record, range(len(shots)))
            shared = cluster and cluster.share(survey)
            remote = cluster and cluster.map(record_remotely, ((shared, index) for index in range(len(shots))))
            for traces in self.progress(remote or records, len(shots)):
                output.write(traces)

    def _length(self, value: float | None, default: float) -> float:
        return default if value is None else value * self._metres

    def _sources(self, axes: list[Axis]) -> tuple[Array, list[Axis]]:
        middles = [self._length(v, a.o + a.d * (a.n // 2)) for v, a in zip((self.sx, self.sy), axes[1:], strict=False)]
        step = np.array([0, self.dsx, self.dsy][: len(axes)]) * self._metres
        if self.ns > 1 and not step.any():
            raise QscatterError(f"ns={self.ns} shots need a step between them: give dsx=")
        sources = np.array([self._length(self.sz, axes[0].o), *middles]) + np.arange(self.ns)[:, None] * step
        k = 1 if self.dsx or len(axes) == 2 else 2
        return sources, [Axis(self.ns, sources[0, k], step[k], f"Shot {'ZXY'[k]}", "m")] * (self.ns > 1)

    def _spread(self, axes: list[Axis], source: Array) -> tuple[Array, list[Axis]]:
        depth, across = axes[:2]
        step = np.array([self.drz * self._metres, self._length(self.drx, 0.0 if self.drz else across.d)])
        if not step.any() and self.nr != 1:
            raise QscatterError("the receivers need a step between them: give drx= or drz=")
        origin = source[1] * self.moving
        edge = across.o if step[1] else across.o + across.d * (across.n // 2)
        first = np.array([self._length(self.rz, depth.o), origin + self._length(self.rx, 0.0 if self.moving else edge)])
        k = 0 if self.drz else 1
        count = self.nr or max(1, int(((axes[k].last if step[k] > 0 else axes[k].o) - first[k]) / step[k] + 1e-6) + 1)
        spread = first + np.arange(count)[:, None] * step
        label = "Depth" if self.drz else "Offset" if self.moving else "X"
        receiver_axes = [Axis(count, first[k] - origin * k, step[k] or 1.0, label, "m")]
        if len(axes) == 3:
            across_lines = Axis(self.nry, self._length(self.ry, source[2]), self._length(self.dry, axes[2].d), "Y", "m")
            spread = np.concatenate([np.c_[spread, np.full(count, y)] for y in across_lines.values])
            receiver_axes += [across_lines] * (self.nry > 1)
        return spread, receiver_axes


main = ViscoMod.main
