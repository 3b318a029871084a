import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from qscatter.cluster import Cluster, connect
from qscatter.errors import QscatterError, warn
from qscatter.frame.inputs import field_on, report_gaps, scaled
from qscatter.frame.migration_inputs import MigrationInputs
from qscatter.frame.parameters import (
    choice,
    flag,
    input_file,
    integer,
    number,
    number_or_file,
    numbers,
    output_file,
    text,
)
from qscatter.frame.resumable import ResumableRun, data_digest, identity
from qscatter.imaging import migration
from qscatter.imaging.energy import energy_ratio
from qscatter.imaging.geometry import lattice_step
from qscatter.imaging.kirchhoff import Images, Kirchhoff
from qscatter.imaging.settings import MigrationSettings
from qscatter.machine import thread_count
from qscatter.signal.axes import Array, Axis, shape_of
from qscatter.signal.resampling import sample_at
from qscatter.signal.spectra import dominant_frequency, summed_power
from qscatter.signal.units import unit_factor


class ScatMig(MigrationInputs):
    """Kirchhoff prestack time migration, with the scattered-energy image.

    tau is a contribution's traveltime less that of the specular reflection from the same image point. The scatter
    image keeps the contributions with large tau. Sources and receivers lie on a flat datum at time zero.
    """

    reads = "time by midpoint (by y) by half-offset, or traces in any order with tfile= or geometry="
    writes = "the full image"
    example = "sfscatmig < shots.rsf tfile=headers.rsf vel=vel.rsf scatter=scatter.rsf > full.rsf"

    scatter: str | None = output_file("the scattered-energy image")
    taumin: float | None = number(
        "tau at which the scatter image starts; by default one period", None, "axis 1", least=0
    )
    taumax: float | None = number("tau at which it has full weight; by default three periods", None, "axis 1", least=0)
    frequency: float | None = number("dominant frequency, which sets the period; by default measured", None, "Hz", 0)
    dip: bool = flag("measure tau from the local dip of a first full image, so that steep reflectors do not leak")
    dipx: float | str | None = number_or_file("or give that dip: the slope of time along x", unit="axis 1 / axis 2")
    dipy: float | str | None = number_or_file("and along y", unit="axis 1 / axis 2")
    dipout: str | None = output_file("the dip along x (then y) that dip=y found")
    ratio: str | None = output_file("scattered over full energy: a volume, or a map with horizon=")
    horizon: float | str | None = number_or_file("time at which to take ratio=", unit="axis 1")
    rect: tuple[float, ...] = numbers("smoothing radii of ratio=; by default two periods, 5, 5", (), "samples", above=0)
    fill: float | None = number("value for nodes off the horizon, in place of NaN")
    taugather: str | None = output_file("differential migration time gathers: time by tau by position")
    ntau: int | None = integer("tau bins, of which the last takes all beyond it; by default 24", least=2)
    dtau: float | None = number("width of a tau bin; by default half a period", unit="axis 1", above=0)
    offsetgather: str | None = output_file("offset gathers: time by offset by position")
    noffset: int | None = integer("offset bins; by default one for each regular offset, up to 64, else 16", least=1)
    doffset: float | None = number("width of an offset bin, in full offset", unit="axis 2", above=0)
    scan: str | None = output_file("velocity scan gathers: time by velocity factor by position")
    scales: tuple[float, float] = numbers("first and last velocity factor of the scan", (0.9, 1.1), count=2, above=0)
    nscan: int = integer("velocities in the scan", 11, least=2)
    adaptive: bool = flag("match each tau bin to a pilot with a short white operator")
    pilot: str | None = input_file("that pilot, on the canvas; by default the full image. Implies adaptive=y")
    window: float | None = number("the operator's design window; by default 24 periods", unit="axis 1", above=0)
    checkpoint: str | None = output_file("file of partial images, from which a rerun resumes")
    interval: float = number("time between checkpoints", 60.0, "s", least=0)
    scheduler: str | None = text("address of a Dask scheduler; by default threads on this machine do the work")
    partition: str = choice("what the cluster's workers divide", ("input", "canvas", "both"), "input")
    adj: bool = flag("y migrates; n models traces from an image, as the adjoint of the full image", True)
    dat: str | None = input_file("with adj=n: traces whose axes the output takes")
    nh: int | None = integer("with adj=n and no dat=: number of half-offsets", least=1)
    h0: float = number("first of those half-offsets", 0.0, "axis 2")
    dh: float | None = number("step between them", unit="axis 2")

    def run(self) -> None:
        if not self.adj:
            self._model()
            return
        self.place(self.input.axes, self.input)
        recipe = self._full_recipe()
        recipe.require_room(math.prod(shape_of(self.axes)), 10 if self.dip or self.ratio else 2)
        medium, slope = self.medium(), self.seconds / unit_factor(self.length_unit, "m")
        if self.dipx is not None or self.dipy is not None:
            x, y = (self.field(dip or 0.0, "s/m", slope) for dip in (self.dipx, self.dipy))
            medium = replace(medium, dip_x=x, dip_y=y)
        operator = Kirchhoff(self.time, self.canvas, self.surface, medium, recipe)
        pilot = field_on(self, self.pilot, self.axes, "") if self.pilot else None
        horizon = None if self.horizon is None else field_on(self, self.horizon, self.axes[1:], "s", self.seconds)
        with connect(self.scheduler) as cluster:
            if self.dip or self.dipout:
                plain = Kirchhoff(self.time, self.canvas, self.surface, medium, self.recipe())
                medium = migration.with_dips(plain, self._migrate(plain, cluster, ".dip")["full"], self._period)
                operator = Kirchhoff(self.time, self.canvas, self.surface, medium, recipe)
            images = self._migrate(operator, cluster)
        if self.adaptive or self.pilot:
            window = scaled(self.window, self.seconds, migration.ADAPTIVE_PERIODS * self._period)
            migration.apply_adaptive(operator, images, pilot, window, self._period)
        self._write(operator, images, horizon)

    @cached_property
    def _period(self) -> float:
        if self.frequency:
            return 1 / self.frequency
        self.input.seek(0)
        power = sum((summed_power(block) for block in self.input.blocks(256)), np.zeros(1))
        return 1 / dominant_frequency(power, self.time.d)

    @cached_property
    def _data_digest(self) -> str:
        return data_digest(self.input)

    def _full_recipe(self) -> MigrationSettings:
        recipe, adaptive = self.recipe(), self.adaptive or self.pilot
        if self.dip or self.dipout or self.checkpoint:
            self.input.seek(0)  # These read the input twice, so a pipe must be kept.
        if self.scatter or self.ratio or self.taugather or adaptive:
            low, high = (None if tau is None else tau * self.seconds for tau in (self.taumin, self.taumax))
            recipe = replace(
                recipe, taper=migration.settle_taper(low, high, self._period if None in (low, high) else 0)
            )
        if self.ratio:
            self._rect = [*map(round, self.rect or (max(2 * self._period / self.canvas[0].d, 2),)), 5, 5]
        if self.taugather or adaptive:
            span = migration.tau_span(self.time, self.canvas[0], self.angle) if adaptive else None
            recipe = replace(
                recipe, tau=migration.tau_axis(self.ntau, self.dtau and self.dtau * self.seconds, self._period, span)
            )
        if self.offsetgather:
            recipe = replace(recipe, offsets=self._offset_axis())
        if self.scan:
            step = (self.scales[1] - self.scales[0]) / (self.nscan - 1)
            recipe = replace(recipe, scan=Axis(self.nscan, self.scales[0], step, "Velocity factor"))
        return recipe

    def _offset_axis(self) -> Axis:
        offsets = np.hypot(*(self.surface[:, 2:] - self.surface[:, :2]).T)
        offsets = offsets[np.isfinite(offsets)]
        span, regular = float(np.ptp(offsets)), lattice_step(offsets)
        if self.doffset:
            step = self.doffset * unit_factor(self.length_unit, "m")
        elif regular and not self.noffset and span / regular < 64:
            step = regular
        else:
            step = span / max((self.noffset or 16) - 1, 1) or 1.0
        return Axis(
            self.noffset or round(span / step) + 1, round(float(offsets.min()), 6), round(step, 6), "Offset", "m"
        )

    def _migrate(self, operator: Kirchhoff, cluster: Cluster | None, suffix: str = "") -> Images:
        path = self.checkpoint and self.checkpoint + suffix
        run = ResumableRun(
            operator, path, identity(operator, self.surface, self._data_digest, self.dip) if path else {}
        )
        count = len(self.surface)
        if run.state.done:
            self.say(f"resuming from {Path(str(path)).name}, which holds {run.state.done} of {count} traces")
        steps = run.steps(self.input, self.surface, self.interval, thread_count(self.threads), cluster, self.partition)
        self.follow(steps, count)
        if run.state.skipped and not suffix:
            warn(f"{run.state.skipped} of {count} traces hold NaN or infinity and were skipped")
        return run.state.images

    def _write(self, operator: Kirchhoff, images: Images, horizon: Array | None) -> None:
        recipe, (vertical, *lateral) = operator.settings, self.axes
        keys: dict[str, object] = {**self.map_keys, "trace_order": "", "signed": True}
        if recipe.taper:
            keys |= {"taumin": recipe.taper[0] / self.seconds, "taumax": recipe.taper[1] / self.seconds}
            self.save(self.scatter, images["scatter"], self.axes, label="Amplitude", **keys)
        tau = recipe.tau and recipe.tau.to(vertical.unit or "s")
        offsets = recipe.offsets and recipe.offsets.to(self.length_unit or "m")
        for path, name, axis in (
            (self.taugather, "tau", tau),
            (self.offsetgather, "offset", offsets),
            (self.scan, "scan", recipe.scan),
        ):
            if axis:
                self.save(path, images[name], [vertical, axis, *lateral], label="Amplitude", **keys)
        if self.dipout:
            dips = [operator.medium.dip_x, operator.medium.dip_y][: len(lateral)]
            stacked = np.stack([np.broadcast_to(np.asarray(dip), images["full"].shape) for dip in dips])
            self.save(
                self.dipout,
                stacked,
                [*self.axes, *[Axis(2, label="Direction")] * (len(dips) > 1)],
                label="Dip",
                unit="s/m",
                **keys,
            )
        if self.ratio:
            scatter, full = (images[name].reshape(shape_of(self.axes)) for name in ("scatter", "full"))
            ratio = energy_ratio(scatter, full, self._rect)
            if horizon is not None:
                ratio = sample_at(ratio, (horizon - self.canvas[0].o) / self.canvas[0].d)
                ratio = report_gaps(ratio, "nodes have no horizon on the canvas", self.fill)
            self.save(
                self.ratio,
                ratio,
                self.axes[horizon is not None :],
                label="Scattered over full energy",
                **keys | {"signed": False},
            )
        self.create(None, self.axes, np.float32, label="Amplitude", **keys).write(images["full"])

    def _model(self) -> None:
        image = self.input
        if unwanted := self.given & {
            "scatter",
            "ratio",
            "taugather",
            "offsetgather",
            "scan",
            "checkpoint",
            "scheduler",
            "pilot",
        }:
            raise QscatterError(f"adj=n models the full image on this machine, and cannot take {min(unwanted)}=")
        image_axes = self._field_axes(image, image.axes)
        if len(image_axes) < 2:
            raise QscatterError("adj=n needs an image of time by x (by y)")
        data = self.open(self.dat) if self.dat else image
        axes = list(data.axes if self.dat else image_axes)
        if not self.dat and self.nh:
            if self.nh > 1 and not self.dh:
                raise QscatterError(f"nh={self.nh} half-offsets need a step: give dh=")
            axes.append(Axis(self.nh, self.h0, self.dh or 1.0, "Half-offset", axes[1].unit))
        self.place(axes, data, image_axes)
        if not self.dat and (self.tfile or self.geometry):
            axes = [axes[0], Axis(len(self.surface), label="Trace")]
        operator = Kirchhoff(self.time, self.canvas, self.surface, self.medium(), self.recipe())
        reflectivity = image.read_all().reshape(operator.points, -1).astype(np.float32, copy=False)
        if not np.isfinite(reflectivity).all():
            raise QscatterError("the image holds NaN or infinity")
        output = self.create(None, axes, label="Amplitude")
        for first in self.progress(range(0, len(self.surface), 512), -(-len(self.surface) // 512)):
            output.write(operator.model(reflectivity, self.surface[first : first + 512], thread_count(self.threads)))


main = ScatMig.main
