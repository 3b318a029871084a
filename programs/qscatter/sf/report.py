import os
from pathlib import Path

from qscatter.errors import QscatterError
from qscatter.figures.views import view_of
from qscatter.files.rsf.curves import curve_names
from qscatter.files.rsf.history import history
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.parameters import REQUIRED, output_file, text
from qscatter.frame.program import Program
from qscatter.signal.axes import require_same_grid

_SCORE_COLUMNS = 3  # value, least and most


def _heading(path: str) -> str:
    """The name of a file's folder, or of the one above if that is Madagascar's folder of pictures."""
    folder = Path(path).absolute().parent
    return folder.parent.name if folder.name == "Fig" else folder.name


def _holds_scores(reader: RsfReader) -> bool:
    one_score_a_row = reader.samples == _SCORE_COLUMNS and reader.axes[0].label != "Score"
    return reader.keys.get("label") == "Scores" and one_score_a_row


def _read_png(path: str) -> bytes:
    image = Path(path).read_bytes()
    if not image.startswith(b"\x89PNG") or b"IEND" not in image:
        raise QscatterError(f"{path} is not a whole PNG picture")
    return image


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
            sections.setdefault(_heading(group[-1]), []).extend(self._pieces(group))
        self.staging.stage(self.html).write_text(page(self.title, sections), "utf-8", "replace")

    def _pieces(self, paths: list[str]) -> list[str]:
        from qscatter.figures import report
        from qscatter.figures.datasets import Style, draw_datasets

        names = [Path(path).stem for path in paths]
        if len(paths) == 1 and paths[0].lower().endswith(".png"):
            return [report.picture(_read_png(paths[0]), names[0])]
        readers = [self.open(path) for path in paths]
        first = readers[0]
        if len(paths) == 1 and _holds_scores(first):
            listed = [name for name, _ in curve_names(first.keys, first.axes, first.name)] or [""] * first.traces
            return [report.score_table(listed, first.read_all().reshape(-1, _SCORE_COLUMNS))]
        for reader in readers[1:]:
            require_same_grid(first.axes, reader.axes, (first.name, reader.name))
        figure, _ = draw_datasets([view_of(reader) for reader in readers], names, "", Style())
        for reader in readers:
            reader.close()
        steps = [report.provenance(name, history(reader.text)) for name, reader in zip(names, readers, strict=True)]
        return [report.picture(figure, " beside ".join(names)), *steps]


main = Report.main
