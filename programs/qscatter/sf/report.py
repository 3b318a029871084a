import os
from pathlib import Path

from qscatter.errors import QscatterError
from qscatter.files.rsf.curves import curve_names
from qscatter.files.rsf.history import history
from qscatter.frame.parameters import REQUIRED, output_file, text
from qscatter.frame.program import Program
from qscatter.frame.views import view_of
from qscatter.signal.axes import require_same_grid


class Report(Program):
    """Write one self-contained HTML page of results, with the commands and versions that made them.

    Each RSF file is drawn, and one labelled Scores becomes a table. Files joined by commas are drawn side by side on
    one scale, and must share a grid. PNG pictures go in as they are. Each folder gets a heading.
    """

    takes = "file.rsf [truth.rsf,estimate.rsf picture.png ...]"
    example = 'sfreport dq.rsf truth.rsf,shift.rsf html=report.html title="Pad 3"'

    html: str = output_file("the page", REQUIRED)
    title: str = text("its title", "qscatter report")

    def run(self) -> None:
        from qscatter.figures.report import page

        groups = [[word] if os.path.exists(word) else word.split(",") for word in self.arguments]
        if not groups:
            raise QscatterError("name the files to report on, as in: sfreport dq.rsf html=report.html")
        for path in (path for group in groups for path in group):
            if not os.path.isfile(path):
                raise QscatterError(f"{path}: no such file")
            self.staging.protect(path)
        sections: dict[str, list[str]] = {}
        for group in self.progress(groups, len(groups)):
            folder = Path(group[-1]).absolute().parent
            sections.setdefault((folder.parent if folder.name == "Fig" else folder).name, []).extend(
                self._pieces(group)
            )
        self.staging.stage(self.html).write_text(page(self.title, sections), "utf-8", "replace")

    def _pieces(self, paths: list[str]) -> list[str]:
        from qscatter.figures import report
        from qscatter.figures.datasets import Style, draw_datasets

        names = [Path(path).stem for path in paths]
        if len(paths) == 1 and paths[0].lower().endswith(".png"):
            if not (image := Path(paths[0]).read_bytes()).startswith(b"\x89PNG") or b"IEND" not in image:
                raise QscatterError(f"{paths[0]} is not a whole PNG picture")
            return [report.picture(image, names[0])]
        readers = [self.open(path) for path in paths]
        first = readers[0]
        if (
            first.keys.get("label") == "Scores"
            and first.samples == 3
            and first.axes[0].label != "Score"
            and len(paths) == 1
        ):
            listed = [name for name, _ in curve_names(first.keys, first.axes, first.name)] or [""] * first.traces
            return [report.score_table(listed, first.read_all().reshape(-1, 3))]
        for reader in readers[1:]:
            require_same_grid(first.axes, reader.axes, (first.name, reader.name))
        figure, _ = draw_datasets([view_of(reader) for reader in readers], names, "", Style())
        for reader in readers:
            reader.close()
        steps = [report.provenance(name, history(reader.text)) for name, reader in zip(names, readers, strict=True)]
        return [report.picture(figure, " beside ".join(names)), *steps]


main = Report.main
