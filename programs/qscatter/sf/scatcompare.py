import numpy as np

from qscatter.files.rsf.curves import curve_keys
from qscatter.files.tables.writer import Column, as_text, write_csv
from qscatter.frame.inputs import TraceField, field_on, require_paired, time_axis, trace_blocks
from qscatter.frame.pairing import PairingProgram
from qscatter.frame.parameters import REQUIRED, input_file, number, numbers_or_files, output_file, texts
from qscatter.imaging.formations import (
    GAPS,
    Comparison,
    formation_energies,
    formation_names,
    horizon_samples,
    joined,
    summarize,
)
from qscatter.signal.axes import Axis, shape_of
from qscatter.signal.gaps import filled, report_gaps

# The heading and unit of each number in a row of the table.
_COLUMNS = {
    "traces": ("Traces", ""),
    "scattered": ("Scattered energy", ""),
    "full": ("Full energy", ""),
    "ratio": ("Ratio", ""),
    "ratio_low": ("Ratio low", ""),
    "ratio_high": ("Ratio high", ""),
    "p10": ("P10", ""),
    "p90": ("P90", ""),
    "contrast": ("Contrast", "dB"),
    "contrast_error": ("Contrast error", "dB"),
}


class ScatCompare(PairingProgram):
    """Compare the scattered energy of formations, given their horizons.

    A formation's ratio is the energy of the scatter image in it over that of the full image. The table's 95% intervals
    allow for the correlation between traces, and its contrasts are with the first formation.
    """

    reads = "the scatter image of sfscatmig"
    writes = "a map of the ratio for each formation"
    example = "sfscatcompare < scatter.rsf full=full.rsf horizons=0.2,top.rsf,base.rsf table=ratios.csv > maps.rsf"

    full: str = input_file("the full image, on the same grid", REQUIRED)
    horizons: tuple[float | str, ...] = numbers_or_files(
        "the top of each formation from the top down, then the base of the last", REQUIRED, "axis 1"
    )
    names: tuple[str, ...] = texts("a name for each formation; by default they are numbered")
    mask: str | None = input_file("volume that is zero or NaN at samples to leave out, such as ratio= of sfscatmig")
    energy: str | None = output_file("a map of the scatter image's mean square for each formation")
    table: str | None = output_file("CSV table of each formation's energies, ratio, interval, spread and contrast")
    fig: str | None = output_file("picture of the table and the maps, ending in .png, .pdf or .svg")
    fill: float | None = number("value for gaps in the maps, in place of NaN")

    def run(self) -> None:
        scatter = self.input
        full = self.open(self.full)
        time, seconds = time_axis(scatter)
        require_paired(self, scatter, full)
        grid = scatter.axes[1:]
        names = formation_names(self.names, len(self.horizons))
        times = np.array([field_on(self, horizon, grid, "s", seconds).ravel() for horizon in self.horizons], float)
        boundaries = horizon_samples(times, time, names)
        mask = TraceField(self, self.mask or 1.0, scatter.axes, "")

        axes = [*(grid or [Axis(1)]), Axis(len(names), label="Curve")]
        keys = {"signed": False, **curve_keys(names, [])}
        output = self.create(None, axes, np.float32, label="Scattered over full energy", **keys)
        blocks = trace_blocks(scatter.traces, time.n)
        energies = [
            formation_energies(scatter.read(len(rows)), full.read(len(rows)), mask(rows), boundaries[:, rows])
            for rows in self.progress(blocks, len(blocks))
        ]
        comparison = summarize(joined(energies, shape_of(grid)), names)

        self.save(self.energy, filled(comparison.energy, self.fill), axes, label="Scattered energy", **keys)
        if self.table:
            self._save_table(self.table, comparison)
        if self.fig:
            from qscatter.figures.formations import draw_comparison

            self.draw(self.fig, draw_comparison(comparison, grid))
        output.write(report_gaps(comparison.ratio, GAPS, self.fill))

    def _save_table(self, path: str, comparison: Comparison) -> None:
        columns = [Column("Formation", "", np.array([as_text(row.name) for row in comparison.table]))]
        for field, (heading, unit) in _COLUMNS.items():
            values = [getattr(row, field) for row in comparison.table]
            columns.append(Column(heading, unit, np.array(values, int if field == "traces" else np.float32)))
        write_csv(self.staging.stage(path), columns)


main = ScatCompare.main
