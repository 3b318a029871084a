from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from qscatter.cluster import Cluster, connect
from qscatter.errors import QscatterError
from qscatter.frame.inputs import field_on, report_gaps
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
from qscatter.frame.placed_survey import field_axes
from qscatter.frame.resumable import ResumableRun, data_digest, identity
from qscatter.imaging.accumulation import PARTITIONS, Progress
from qscatter.imaging.arguments import image_traces
from qscatter.imaging.kirchhoff import Kirchhoff
from qscatter.imaging.passes import Products, run_passes
from qscatter.imaging.plan import POWER_BLOCK, SCAN_SCALES, SCAN_VELOCITIES, Request, plan_migration
from qscatter.imaging.settings import Medium, MigrationSettings
from qscatter.machine import slices, thread_count
from qscatter.signal.axes import Array, Axis, shape_of

_MIGRATION_ONLY = {"scatter", "ratio", "taugather", "offsetgather", "scan", "checkpoint", "scheduler", "pilot"}
_MODELLED_BLOCK = 512  # traces


def _in_si(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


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
    scales: tuple[float, float] = numbers("first and last velocity factor of the scan", SCAN_SCALES, count=2, above=0)
    nscan: int = integer("velocities in the scan", SCAN_VELOCITIES, least=2)
    adaptive: bool = flag("match each tau bin to a pilot with a short white operator")
    pilot: str | None = input_file("that pilot, on the canvas; by default the full image. Implies adaptive=y")
    window: float | None = number("the operator's design window; by default 24 periods", unit="axis 1", above=0)
    checkpoint: str | None = output_file("file of partial images, from which a rerun resumes")
    interval: float = number("time between checkpoints", 60.0, "s", least=0)
    scheduler: str | None = text("address of a Dask scheduler; by default threads on this machine do the work")
    partition: str = choice("what the cluster's workers divide", PARTITIONS, "input")
    adj: bool = flag("y migrates; n models traces from an image, as the adjoint of the full image", True)
    dat: str | None = input_file("with adj=n: traces whose axes the output takes")
    nh: int | None = integer("with adj=n and no dat=: number of half-offsets", least=1)
    h0: float = number("first of those half-offsets", 0.0, "axis 2")
    dh: float | None = number("step between them", unit="axis 2")

    def run(self) -> None:
        if self.adj:
            self._migrate()
        else:
            self._model()

    def _migrate(self) -> None:
        self.place(self.input.axes, self.input)
        request = self._request()
        if request.dips or self.checkpoint:
            self.input.seek(0)  # These read the input twice, so a pipe must be kept.
        plan = plan_migration(request, self.settings(), self.time, self.canvas, self.surface, self._all_blocks)
        operator = Kirchhoff(self.time, self.canvas, self.surface, self._medium_with_given_dips(), plan.settings)
        pilot = None
        if self.pilot:
            pilot = field_on(self, self.pilot, self.axes, "")
        horizon = None
        if self.horizon is not None:
            horizon = field_on(self, self.horizon, self.axes[1:], "s", self.seconds)

        keys = self._header_keys(plan.settings)
        output = self.create(None, self.axes, label="Amplitude", **keys)
        with connect(self.scheduler) as cluster:
            sum_traces = partial(self._sum_traces, cluster=cluster)
            products = run_passes(
                operator, plan, self.surface, sum_traces, shape=shape_of(self.axes), pilot=pilot, horizon=horizon
            )
        self._save_images(products, plan.settings, keys)
        self._save_dips(products, keys)
        self._save_ratio(products, keys)
        output.write(products.images["full"])

    def _request(self) -> Request:
        return Request(
            scatter=bool(self.scatter),
            taumin=_in_si(self.taumin, self.seconds),
            taumax=_in_si(self.taumax, self.seconds),
            frequency=self.frequency,
            dips=bool(self.dip or self.dipout),
            ratio=bool(self.ratio),
            rect=self.rect,
            taugather=bool(self.taugather),
            ntau=self.ntau,
            dtau=_in_si(self.dtau, self.seconds),
            offsetgather=bool(self.offsetgather),
            noffset=self.noffset,
            doffset=_in_si(self.doffset, self.metres),
            scan=bool(self.scan),
            scales=self.scales,
            nscan=self.nscan,
            adaptive=bool(self.adaptive or self.pilot),
            window=_in_si(self.window, self.seconds),
        )

    def _all_blocks(self) -> Iterator[Array]:
        self.input.seek(0)
        return self.input.blocks(POWER_BLOCK)

    def _medium_with_given_dips(self) -> Medium:
        medium = self.medium()
        if self.dipx is None and self.dipy is None:
            return medium
        unstated = self.seconds / self.metres
        dip_x = self.field(self.dipx or 0.0, "s/m", unstated)
        dip_y = self.field(self.dipy or 0.0, "s/m", unstated)
        return replace(medium, dip_x=dip_x, dip_y=dip_y)

    @cached_property
    def _data_digest(self) -> str:
        return data_digest(self.input)

    def _sum_traces(self, operator: Kirchhoff, *, for_dips: bool, cluster: Cluster | None) -> Progress:
        """Read the input through the operator, or what a checkpoint has not yet had of it."""
        count = len(self.surface)
        if self.checkpoint:
            path = f"{self.checkpoint}.dip" if for_dips else self.checkpoint
            run = ResumableRun(operator, path, identity(operator, self.surface, self._data_digest, self.dip))
            if run.state.done:
                self.say(f"resuming from {Path(path).name}, which holds {run.state.done} of {count} traces")
        else:
            run = ResumableRun(operator, path=None, identity={})
        steps = run.steps(
            self.input,
            self.surface,
            interval=self.interval,
            threads=thread_count(self.threads),
            cluster=cluster,
            partition=self.partition,
        )
        self.follow(steps, count)
        return run.state

    def _header_keys(self, settings: MigrationSettings) -> dict[str, Any]:
        keys: dict[str, Any] = {**self.map_keys, "trace_order": "", "signed": True}
        if settings.taper:
            taumin, taumax = settings.taper
            keys["taumin"] = taumin / self.seconds
            keys["taumax"] = taumax / self.seconds
        return keys

    def _save_images(self, products: Products, settings: MigrationSettings, keys: dict[str, Any]) -> None:
        vertical, *lateral = self.axes

        def save(path: str | None, name: str, *bins: Axis) -> None:
            self.save(path, products.images[name], [vertical, *bins, *lateral], label="Amplitude", **keys)

        if settings.taper:
            save(self.scatter, "scatter")
        if settings.tau:
            save(self.taugather, "tau", settings.tau.to(vertical.unit or "s"))
        if settings.offsets:
            save(self.offsetgather, "offset", settings.offsets.to(self.length_unit or "m"))
        if settings.scan:
            save(self.scan, "scan", settings.scan)

    def _save_dips(self, products: Products, keys: dict[str, Any]) -> None:
        if not self.dipout or products.dips is None:
            return
        dips, _ = products.dips
        axes = list(self.axes)
        if len(axes) == 3:
            dips = np.stack(products.dips)
            axes.append(Axis(2, label="Direction"))
        self.save(self.dipout, dips, axes, label="Dip", unit="s/m", **keys)

    def _save_ratio(self, products: Products, keys: dict[str, Any]) -> None:
        if products.ratio is None:
            return
        ratio = products.ratio
        axes = self.axes
        if self.horizon is not None:
            ratio = report_gaps(ratio, "nodes have no horizon on the canvas", self.fill)
            axes = axes[1:]
        self.save(self.ratio, ratio, axes, label="Scattered over full energy", **keys | {"signed": False})

    def _model(self) -> None:
        if unwanted := self.given & _MIGRATION_ONLY:
            raise QscatterError(f"adj=n models the full image on this machine, and cannot take {min(unwanted)}=")
        image_axes = field_axes(self.input, self.input.axes)
        if len(image_axes) < 2:
            raise QscatterError("adj=n needs an image of time by x (by y)")
        trace_axes = self._place_modelled_traces(image_axes)
        operator = Kirchhoff(self.time, self.canvas, self.surface, self.medium(), self.settings())
        reflectivity = image_traces(self.input.read_all().reshape(shape_of(image_axes)), image_axes)
        output = self.create(None, trace_axes, label="Amplitude")
        blocks = slices(len(self.surface), _MODELLED_BLOCK)
        for rows in self.progress(blocks, len(blocks)):
            output.write(operator.model(reflectivity, self.surface[rows], thread_count(self.threads)))

    def _place_modelled_traces(self, image_axes: list[Axis]) -> list[Axis]:
        """Set the geometry of adj=n, and return the axes of its traces."""
        if self.dat:
            data = self.open(self.dat)
            self.place(data.axes, data, image_axes)
            return list(data.axes)
        axes = list(image_axes)
        if self.nh:
            if self.nh > 1 and not self.dh:
                raise QscatterError(f"nh={self.nh} half-offsets need a step: give dh=")
            axes.append(Axis(self.nh, self.h0, self.dh or 1.0, "Half-offset", axes[1].unit))
        self.place(axes, self.input, image_axes)
        if self.tfile or self.geometry:
            return [axes[0], Axis(len(self.surface), label="Trace")]
        return axes


main = ScatMig.main
