from collections.abc import Sequence

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files.levels import axis_depths
from qscatter.frame.inputs import field_on, time_axis, values_in
from qscatter.frame.logs import rock_properties
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import REQUIRED, input_files, number, numbers, numbers_or_files, output_file
from qscatter.interpretation.initial_model import CUTOFF, ModelBuilder
from qscatter.interpretation.tie_report import stated_position, times_of_logs
from qscatter.signal.axes import Array, Axis
from qscatter.signal.axis_kinds import is_angle_or_offset
from qscatter.signal.gaps import count_gaps, filled


class LogModel(PairingProgram):
    """Build the initial model of an inversion from tied wells.

    Logs are carried along the horizons, weighted by the inverse squared distance to each well, and low-passed. Where
    Vs or density is not logged, it follows Vp by the mudrock line or Gardner's relation, scaled to what is logged.
    """

    reads = "a stack or angle stacks, for their grid"
    writes = "Vp in m/s"
    example = (
        "sflogmodel < stack.rsf logs=a.las,b.las ties=a.rsf,b.rsf horizons=top.rsf,base.rsf "
        "vsout=vs.rsf rhoout=rho.rsf > vp.rsf"
    )

    logs: tuple[str, ...] = input_files("each well's logs, as LAS or RSF", REQUIRED)
    ties: tuple[str, ...] = input_files("each well's time against depth, from sftiewell", REQUIRED)
    at: tuple[float, ...] = numbers("each well's position in turn; by default that of its tie", (), "axes 2 and 3")
    horizons: tuple[float | str, ...] = numbers_or_files(
        "horizons that the layers follow; by default they are flat", (), "axis 1"
    )
    cutoff: float = number("frequency at which the low-pass halves the amplitude", CUTOFF, "Hz", above=0)
    vsout: str | None = output_file("Vs in m/s")
    rhoout: str | None = output_file("density in kg/m3")
    fill: float | None = number("value for traces that lack a pick, in place of NaN")

    def run(self) -> None:
        time, seconds = time_axis(self.input)
        lateral = [axis for axis in self.input.axes[1:] if not is_angle_or_offset(axis)]
        axes = [self.input.axes[0], *lateral]
        if len(self.logs) != len(self.ties):
            raise QscatterError(
                f"logs= names {len(self.logs)} files and ties= {len(self.ties)}: give both for each well"
            )
        outputs = {"vp": self.create(None, axes, label="Vp", unit="m/s")}
        if self.vsout:
            outputs["vs"] = self.create(self.vsout, axes, label="Vs", unit="m/s")
        if self.rhoout:
            outputs["density"] = self.create(self.rhoout, axes, label="Density", unit="kg/m3")

        logs = []
        ties = []
        for log_path, tie_path in zip(self.logs, self.ties, strict=True):
            depths, curves = rock_properties(self, log_path)
            logs.append(curves)
            ties.append(self._read_tie(tie_path, depths, seconds))
        horizons = [field_on(self, horizon, lateral or [Axis(1)], "s", seconds) for horizon in self.horizons]
        builder = ModelBuilder(time, lateral or [Axis(1)], logs, ties, self._positions(), horizons, self.cutoff)
        blocks = builder.blocks()
        for block in self.progress(blocks, len(blocks)):
            model = builder(block)
            for name, output in outputs.items():
                output.write(filled(getattr(model, name), self.fill))
        count_gaps(builder.unpicked, sum(map(len, blocks)), "traces lack a pick", self.fill)

    def _read_tie(self, path: str, log_depths: Array, seconds: float) -> Array:
        with self.open(path) as reader:
            depths = axis_depths(reader, 0)
            if depths is None or reader.traces > 1:
                raise QscatterError(f"{path} must be one curve of time against depth, as sftiewell gives")
            return times_of_logs(log_depths, depths, reader.read_all().ravel() * values_in(reader, "s", seconds))

    def _positions(self) -> Sequence[Sequence[float]]:
        stated = []
        for path in self.ties:
            with self.open(path) as reader:
                stated.append(stated_position(reader.keys, path))
        if not self.at:
            return stated
        if len(self.at) % len(self.ties):
            raise QscatterError(f"at= has {len(self.at)} numbers for {len(self.ties)} wells: give each its position")
        return [list(position) for position in np.reshape(self.at, (len(self.ties), -1))]


main = LogModel.main
