import numpy as np

from qscatter.files.rsf.curves import curve_names, split_curves
from qscatter.files.rsf.history import history
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.program import Program
from qscatter.signal.statistics import Statistics


def _statistics(source: RsfReader) -> list[str]:
    """A line for each named curve of logs or a table; else one for all the samples, read in blocks."""
    names = curve_names(source.keys, source.axes, source.name)
    curve_lengths = [1, *(axis.n for axis in source.axes)]
    if names and source.samples * source.traces / len(names) in curve_lengths:
        rows, _ = split_curves(source.read_all(), source.axes, len(names))
        return [f"{name} [{unit}]: {Statistics().add(row)}" for (name, unit), row in zip(names, rows, strict=True)]
    statistics = Statistics()
    dead = 0
    for block in source.blocks():
        statistics.add(block)
        dead += int(np.count_nonzero(~block.any(axis=1)))
    return [f"values: {statistics}", f"traces: {source.traces}, of which {dead} are all zero"]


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
        lines += _statistics(source)
        lines += [f"made by: {step.command} ({step.version})" for step in history(source.text)]
        print("\n".join(lines))


main = Describe.main
