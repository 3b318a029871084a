from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path

from qscatter.cluster import Cluster, connect
from qscatter.errors import QscatterError
from qscatter.frame.inputs import field_on
from qscatter.frame.migration_outputs import MigrationOutputs
from qscatter.frame.parameters import (
    choice,
    flag,
    input_file,
    integer,
    number,
    output_file,
    text,
)
from qscatter.frame.placed_survey import field_axes
from qscatter.frame.resumable import ResumableRun, data_digest, identity
from qscatter.imaging.accumulation import PARTITIONS, Progress
from qscatter.imaging.arguments import image_traces
from qscatter.imaging.kirchhoff import Kirchhoff
from qscatter.imaging.passes import run_passes
from qscatter.imaging.plan import plan_migration
from qscatter.imaging.preparation import Feed
from qscatter.imaging.settings import Medium
from qscatter.machine import slices, thread_count
from qscatter.signal.axes import Axis, shape_of

_MIGRATION_ONLY = (
    *("scatter", "ratio", "taugather", "offsetgather", "tilegather", "tile", "scan", "pilot", "fold"),
    *("subtract", "statics", "stations", "length", "weights", "tpow", "band", "mute", "balance"),
    *("checkpoint", "scheduler"),
)
_MODELLED_BLOCK = 512  # traces


class ScatMig(MigrationOutputs):
    """Kirchhoff prestack time migration, with the scattered-energy image.

    tau is a contribution's traveltime less that of the specular reflection from the same image point. The scatter
    image keeps the contributions with large tau. For land data, give datum=, subtract=y and statics=y.
    """

    reads = "time by midpoint (by y) by half-offset, or traces in any order with tfile= or geometry="
    writes = "the full image"
    example = "sfscatmig < shots.rsf tfile=headers.rsf vel=vel.rsf scatter=scatter.rsf > full.rsf"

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
        traces = self.traces()
        if self.checkpoint:
            traces.keep()
        plan = plan_migration(self.request(), self.settings(), self.time, self.canvas, self.surface, traces.samples)
        operator = Kirchhoff(self.time, self.canvas, self.surface, self._medium_with_given_dips(), plan.settings)
        pilot = None
        if self.pilot:
            pilot = field_on(self, self.pilot, self.axes, "")
        horizon = None
        if self.horizon is not None:
            horizon = field_on(self, self.horizon, self.axes[1:], "s", self.seconds)

        output = self.create(None, self.axes, label="Amplitude", **self.header_keys(plan.settings))
        with connect(self.scheduler) as cluster:
            sum_traces = partial(self._sum_traces, cluster=cluster)
            products = run_passes(
                operator,
                plan,
                traces,
                sum_traces,
                shape=shape_of(self.axes),
                pilot=pilot,
                horizon=horizon,
                fill=self.fill,
                record_velocity=self.record_velocity() if plan.request.predicts else None,
            )
        self.save_products(products, plan.settings)
        output.write(products.images["full"])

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

    def _sum_traces(self, operator: Kirchhoff, feed: Feed, *, earlier: str = "", cluster: Cluster | None) -> Progress:
        """Read the input through the operator, or what a checkpoint has not yet had of it."""
        count = len(self.surface)
        if self.checkpoint:
            path = f"{self.checkpoint}.{earlier}" if earlier else self.checkpoint
            run = ResumableRun(
                operator, path, identity(operator, self.surface, self._data_digest, self.dip, feed.steps)
            )
            if run.state.done:
                self.say(f"resuming from {Path(path).name}, which holds {run.state.done} of {count} traces")
        else:
            run = ResumableRun(operator, path=None, identity={})
        steps = run.steps(
            feed.read,
            self.surface,
            interval=self.interval,
            threads=thread_count(self.threads),
            cluster=cluster,
            partition=self.partition,
        )
        self.follow(steps, count)
        return run.state

    def _model(self) -> None:
        if unwanted := [name for name in _MIGRATION_ONLY if getattr(self, name)]:
            raise QscatterError(f"adj=n models the full image on this machine, and cannot take {min(unwanted)}=")
        image_axes = field_axes(self.input, self.input.axes)
        if len(image_axes) < 2:
            raise QscatterError("adj=n needs an image of time by x (by y)")
        trace_axes = self._place_modelled_traces(image_axes)
        settings = self.settings()
        operator = Kirchhoff(self.time, self.canvas, self.surface, self.medium(), settings)
        reflectivity = image_traces(self.input.read_all().reshape(shape_of(image_axes)), image_axes)
        output = self.create(None, trace_axes, label="Amplitude", **self.datum_keys(settings.replacement))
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
