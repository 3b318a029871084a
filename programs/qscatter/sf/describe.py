import math

import numpy as np

from qscatter.files.rsf.curves import curve_names, split_curves
from qscatter.files.rsf.history import history
from qscatter.frame.program import Program
from qscatter.signal.axes import Array, Axis


class _Statistics:
    def __init__(self) -> None:
        self.count = self.undefined = 0
        self.total = self.squares = 0.0
        self.low, self.high = math.inf, -math.inf

    def add(self, block: Array) -> "_Statistics":
        values = block[np.isfinite(block)]
        values = (np.abs(values) if values.dtype.kind == "c" else values).astype(float)
        self.count += values.size
        self.undefined += block.size - values.size
        self.total += values.sum()
        self.squares += values @ values
        self.low, self.high = values.min(initial=self.low), values.max(initial=self.high)
        return self

    def __str__(self) -> str:
        gaps = f"{self.undefined} NaN or infinite"
        if not self.count:
            return gaps
        mean, rms = self.total / self.count, math.sqrt(self.squares / self.count)
        return f"min {self.low:.6g}, max {self.high:.6g}, mean {mean:.6g}, rms {rms:.6g}, {gaps}"


class Describe(Program):
    """Print the axes, units, statistics and history of an RSF file.

    Statistics of complex samples are those of their magnitudes.
    """

    reads = "any RSF file"
    example = "sfdescribe < base.rsf"

    def run(self) -> None:
        source = self.input
        lines = [
            f"axis {k}: {axis.label or 'unlabelled'}, n={axis.n} o={axis.o:.12g} d={axis.d:.12g}, "
            f"to {axis.last:.12g} {axis.unit}".rstrip()
            for k, axis in enumerate(source.axes, 1)
        ]
        quantity = " ".join(filter(None, [source.keys.get("label"), source.keys.get("unit")]))
        lines.append(f"samples: {source.samples * source.traces} {source.dtype.name} {quantity}".rstrip())
        names = curve_names(source.keys, source.axes, source.name)
        if names and source.samples * source.traces in [len(names) * axis.n for axis in (*source.axes, Axis(1))]:
            rows, _ = split_curves(source.read_all(), source.axes, len(names))
            lines += [
                f"{name} [{unit}]: {_Statistics().add(row)}" for (name, unit), row in zip(names, rows, strict=True)
            ]
        else:
            statistics, dead = _Statistics(), 0
            for block in source.blocks():
                statistics.add(block)
                dead += int(np.count_nonzero(~block.any(axis=1)))
            lines += [f"values: {statistics}", f"traces: {source.traces}, of which {dead} are all zero"]
        lines += [f"made by: {step.command} ({step.version})" for step in history(source.text)]
        print("\n".join(lines))


main = Describe.main
