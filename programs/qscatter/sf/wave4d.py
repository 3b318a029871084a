from collections.abc import Sequence

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.trace_spacing import stated_spacing
from qscatter.frame.gathers import AngleStacks
from qscatter.frame.inputs import field_on, require_paired, time_axis
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import (
    REQUIRED,
    input_files,
    integer,
    number,
    number_or_file,
    numbers,
    output_file,
    text,
)
from qscatter.signal.axes import Array, Axis, describe_grid
from qscatter.signal.gaps import filled, report_gaps
from qscatter.timelapse.wave_fit import WaveFit, line_and_trace_spacing, wave_maps
from qscatter.timelapse.waves.survey import (
    ANGLE_DOUBT,
    VELOCITY_DOUBT,
    WaveSurvey,
    angle_ranges,
    class_angles,
    typical_velocity,
)
from qscatter.timelapse.waves.tile import WaveSettings
from qscatter.timelapse.waves.window import Pair, Reservoir


class Wave4d(PairingProgram):
    """Map the delay and the loss under steam chambers that are narrow enough to focus waves.

    The baseline's reflections below the reservoir are carried through the chambers with a wave equation, and the
    chambers are changed until they give the monitor. Differences of source are removed above the reservoir.
    """

    reads = "the migrated baseline: a line or a cube, perhaps with an axis of angle or offset"
    writes = "the change of two-way t* at each trace, in s"
    example = "sfwave4d < base.rsf monitor=monitor.rsf top=top.rsf base=bottom.rsf vel=2400 angle=20 > tstar.rsf"

    monitor: tuple[str, ...] = input_files(
        "the monitor, on the baseline's grid; then that of each of stacks=", REQUIRED
    )
    stacks: tuple[str, ...] = input_files("further angle stacks of the baseline, from near to far")
    top: float | str = number_or_file("the reservoir's top on the baseline", REQUIRED, "axis 1")
    base: float | str = number_or_file("the reservoir's base on the baseline", REQUIRED, "axis 1")
    vel: float | str = number_or_file(
        "the reservoir's interval velocity; of a map, the median is used", REQUIRED, "m/s"
    )
    angle: tuple[float, ...] = numbers(
        "largest reflection angle in the stack, or in each of several; 0 for a plane wave", REQUIRED, "degrees"
    )
    bin: tuple[float, ...] = numbers(
        "distance between traces, then between lines; by default from the axes or the coordinates", (), "m", above=0
    )
    dimensions: int = integer("2 for a cube whose lines were shot and migrated one by one", 3, least=2, most=3)
    window: float | None = number("how far below base= to fit; by default about six periods", None, "axis 1", above=0)
    angledoubt: float = number(
        "95% half-width of the fitted angles, as a share of them", ANGLE_DOUBT, least=0, most=0.5
    )
    veldoubt: float = number("95% half-width of vel=, as a share of it", VELOCITY_DOUBT, least=0, most=0.5)
    error: str | None = output_file("half-width of the 95% interval of the change of t*, in s")
    delay: str | None = output_file("two-way delay across the reservoir, in s")
    delayerror: str | None = output_file("half-width of its 95% interval")
    change: str | None = output_file("change of 1/Q in the reservoir")
    changeerror: str | None = output_file("half-width of its 95% interval")
    flag: str | None = output_file("1 where loss cannot be told from focusing, and 0 elsewhere")
    misfit: str | None = output_file("map of the RMS of what the fit leaves, in percent of the monitor's")
    predicted: str | None = output_file("the predicted monitor, in the window that was fitted")
    residual: str | None = output_file("the monitor less that")
    scheduler: str | None = text("address of a Dask scheduler over whose workers to spread the tiles")
    fill: float | None = number("value for traces that cannot be estimated, in place of NaN")

    def run(self) -> None:
        time, seconds = time_axis(self.input)
        self._layout = AngleStacks(self.input, None)
        self._axes = self._layout.axes
        self._surveys = self._open_surveys()
        shape = self._map_shape()
        reservoir = Reservoir(
            top=field_on(self, self.top, self._axes, "s", seconds).reshape(shape),
            base=field_on(self, self.base, self._axes, "s", seconds).reshape(shape),
        )
        self._stack_count = len(self._surveys) * self.input.traces // self._layout.count
        settings = WaveSettings(
            time=time,
            spacing=line_and_trace_spacing(self.bin or self._stated_spacing()),
            velocity=typical_velocity(field_on(self, self.vel, self._axes, "m/s")),
            angles=angle_ranges(self._angles(), self._stack_count),
            dimensions=self.dimensions,
            window=self.window and self.window * seconds,
            angle_doubt=self.angledoubt,
            velocity_doubt=self.veldoubt,
            sections=bool(self.predicted or self.residual),
            threads=self.threads,
            bars=self._wants_bars(),
        )
        survey = WaveSurvey(settings, self._read_pairs, reservoir)
        output = self.create(None, self._axes, label="Change of t*", unit="s", signed=True)

        self.follow(survey.fit(self.scheduler), survey.tile_count)
        found = wave_maps(survey, reservoir, shape)
        self._save_maps(found, seconds)
        self._save_sections(survey, lines=shape[0])
        self._report(found)
        output.write(report_gaps(found.tstar, "traces are dead, have no pick or could not be fitted", self.fill))

    def _wants_bars(self) -> bool:
        return any((self.error, self.delayerror, self.changeerror, self.flag))

    def _open_surveys(self) -> list[tuple[RsfReader, RsfReader]]:
        baselines = [self.input, *map(self.open, self.stacks)]
        if len(self.monitor) != len(baselines):
            raise QscatterError(
                f"monitor= names {len(self.monitor)} files for {len(baselines)} stacks: give one for each"
            )
        monitors = [self.open(path) for path in self.monitor]
        for reader in (*baselines, *monitors):
            require_paired(self, self.input, reader)
            reader.seek(0)  # Tiles overlap, so a pipe must be kept.
        return list(zip(baselines, monitors, strict=True))

    def _angles(self) -> Sequence[float]:
        classes = self._layout.angle
        if len(self.angle) == 1 and classes and classes.n > 1:
            return class_angles(self.angle[0], classes)
        return self.angle

    def _map_shape(self) -> tuple[int, int]:
        """Lines, and traces in each."""
        sizes = [axis.n for axis in self._axes if axis.n > 1]
        if len(sizes) > 2:
            raise QscatterError(f"the input must be a line or a cube, and has the axes {describe_grid(self._axes)}")
        traces, lines, *_ = *sizes, 1, 1
        return lines, traces

    def _stated_spacing(self) -> Sequence[float]:
        axes = [axis for axis in self._axes if axis.n > 1]
        spacing = stated_spacing(axes, self.input.keys)
        if not np.isfinite(spacing).all():
            raise QscatterError(
                f"the trace spacing is not known, since {describe_grid(axes)} has neither a unit of length nor "
                "coordinates: give bin=, in metres"
            )
        return spacing or [1.0]

    def _read_pairs(self, positions: Array) -> list[Pair]:
        pairs = []
        for readers in self._surveys:
            baseline, monitor = (self._layout.read(reader, positions.ravel()) for reader in readers)
            for stack in range(baseline.shape[1]):
                pairs.append(Pair(*(traces[:, stack].reshape(*positions.shape, -1) for traces in (baseline, monitor))))
        return pairs

    def _save_map(self, path: str | None, values: Array, label: str, **keys: object) -> None:
        self.save(path, filled(values, self.fill), self._axes, label=label, **keys)

    def _save_maps(self, found: WaveFit, seconds: float) -> None:
        self._save_map(self.error, found.error, "95% half-width of the change of t*", unit="s")
        self._save_map(self.delay, found.delay, "Delay", unit="s")
        self._save_map(self.delayerror, found.delay_error, "95% half-width of the delay", unit="s")
        # sfviscosity reads these times.
        horizons = {"upper_time": self.top, "lower_time": self.base}
        times = {key: "" if isinstance(value, str) else value * seconds for key, value in horizons.items()}
        self._save_map(self.change, found.change, "Change of 1/Q", signed=True, **times)
        self._save_map(self.changeerror, found.change_error, "95% half-width of the change of 1/Q")
        self._save_map(self.flag, found.flag, "Flag", classes="Told apart,Loss or focusing")
        self._save_map(self.misfit, found.misfit, "Misfit", unit="%")

    def _save_sections(self, survey: WaveSurvey, lines: int) -> None:
        """Several stacks come out on one axis, which follows that of time."""
        axes = [self.input.axes[0], *self._axes]
        if self._stack_count > 1:
            own_axis = self._layout.angle if len(self._surveys) == 1 else None
            axes.insert(1, own_axis or Axis(self._stack_count, label="Angle stack"))
        writers = {k: self.create(path, axes) for k, path in enumerate((self.predicted, self.residual)) if path}
        if not writers:
            return
        for line in range(lines):
            sections = survey.sections(line)
            for k, writer in writers.items():
                writer.write(sections[k])

    def _report(self, found: WaveFit) -> None:
        findings = [f"the fit leaves {np.nanmedian(found.misfit):.0f}% of the monitor's RMS"]
        if found.angle:
            findings.append(f"the largest angle came out at {found.angle:.0f} degrees")
        if self._wants_bars():
            flagged = np.nansum(found.flag)
            findings.append(f"loss cannot be told from focusing on {flagged:.0f} of {found.flag.size} traces")
        else:
            findings.append("flag= would show where loss cannot be told from focusing")
        self.say("; ".join(findings))


main = Wave4d.main
