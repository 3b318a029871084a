import os
from pathlib import Path
from typing import TYPE_CHECKING

from qscatter.errors import QscatterError
from qscatter.figures.views import view_of
from qscatter.files.captions import plain_name, read_captions
from qscatter.files.rsf.curves import curve_names
from qscatter.files.rsf.history import history
from qscatter.files.rsf.reader import RsfReader
from qscatter.frame.parameters import REQUIRED, input_file, output_file, text
from qscatter.frame.program import Program
from qscatter.signal.axes import require_same_grid

if TYPE_CHECKING:
    from qscatter.figures.report import Score, Section

_SCORE_COLUMNS = 3  # value, least and most


def _folder(paths: list[str]) -> Path:
    """The folder of a figure's last file, or the one above if that is Madagascar's folder of pictures."""
    folder = Path(paths[-1]).absolute().parent
    return folder.parent if folder.name == "Fig" else folder


def _figure_names(paths: list[str]) -> list[str]:
    """What a table of captions may call a figure: its files with their folders, or without."""
    return [plain_name(",".join(paths)), plain_name(",".join(Path(path).name for path in paths))]


def _section_names(paths: list[str]) -> list[str]:
    folder = _folder(paths)
    return [plain_name(name) for name in (str(folder), os.path.relpath(folder), folder.name) if name]


def _text_for(names: list[str], captions: dict[str, str]) -> str:
    return next((captions[name] for name in names if name in captions), "")


def _holds_scores(reader: RsfReader) -> bool:
    one_score_a_row = reader.samples == _SCORE_COLUMNS and reader.axes[0].label != "Score"
    return reader.keys.get("label") == "Scores" and one_score_a_row


def _read_scores(reader: RsfReader) -> list["Score"]:
    from qscatter.figures.report import Score

    names = [name for name, _ in curve_names(reader.keys, reader.axes, reader.name)] or [""] * reader.traces
    rows = reader.read_all().reshape(-1, _SCORE_COLUMNS)
    return [Score(name, *row) for name, row in zip(names, rows, strict=True)]


def _drawn(readers: list[RsfReader], names: list[str], caption: str) -> list[str]:
    """The files side by side, and the commands that made each."""
    from qscatter.figures.datasets import Style, draw_datasets
    from qscatter.figures.maps import placing_of
    from qscatter.figures.own_captions import describe_views
    from qscatter.figures.report import picture, provenance

    first, *others = readers
    for reader in others:
        require_same_grid(first.axes, reader.axes, (first.name, reader.name))
    views = [view_of(reader) for reader in readers]
    is_placed = {placing_of(view) is not None for view in views}
    style = Style(coordinates="lines") if len(is_placed) > 1 else Style()  # Maps are compared in one frame.
    figure, _ = draw_datasets(views, names, "", style)
    steps = [provenance(name, history(reader.text)) for name, reader in zip(names, readers, strict=True)]
    return [picture(figure, caption or describe_views(views)), *steps]


def _read_png(path: str) -> bytes:
    image = Path(path).read_bytes()
    if not image.startswith(b"\x89PNG") or b"IEND" not in image:
        raise QscatterError(f"{path} is not a whole PNG picture")
    return image


class Report(Program):
    """Write one self-contained HTML page of results, with the commands and versions that made them.

    Each RSF file is drawn, and one labelled Scores becomes a table, whose passes and misses open the page. Files
    joined by commas are drawn side by side, and must share a grid. PNG pictures go in as they are. Each folder gets a
    heading. A figure with no row in captions= is described from its header, or by the title stored in the picture.
    """

    takes = "file.rsf [truth.rsf,estimate.rsf picture.png ...]"
    example = 'sfreport dq.rsf truth.rsf,shift.rsf html=report.html title="Pad 3"'

    html: str = output_file("the page", REQUIRED)
    title: str = text("its title", "qscatter report")
    captions: str | None = input_file(
        "CSV table with a file and its caption, or a folder and its introduction, in each row"
    )

    def run(self) -> None:
        from qscatter.figures.report import Section, page

        groups = self._groups()
        names = {name for group in groups for name in _figure_names(group) + _section_names(group)}
        captions = read_captions(self.captions, names) if self.captions else {}
        sections: dict[str, Section] = {}
        for group in self.progress(groups, len(groups)):
            heading = _folder(group).name
            section = sections.setdefault(heading, Section(heading))
            section.introduction = section.introduction or _text_for(_section_names(group), captions)
            self._add(section, group, _text_for(_figure_names(group), captions))
        self.staging.stage(self.html).write_text(page(self.title, list(sections.values())), "utf-8", "replace")

    def _groups(self) -> list[list[str]]:
        """The files of each figure or table."""
        groups = [[word] if os.path.exists(word) else word.split(",") for word in self.arguments]
        if not groups:
            raise QscatterError("name the files to report on, as in: sfreport dq.rsf html=report.html")
        for path in (path for group in groups for path in group):
            if not os.path.isfile(path):
                raise QscatterError(f"{path}: no such file")
            self.staging.protect(path)
        return groups

    def _add(self, section: "Section", paths: list[str], caption: str) -> None:
        from qscatter.figures import report
        from qscatter.figures.own_captions import picture_title

        if len(paths) == 1 and paths[0].lower().endswith(".png"):
            image = _read_png(paths[0])
            section.pieces.append(report.picture(image, caption or picture_title(image) or Path(paths[0]).stem))
            return
        readers = [self.open(path) for path in paths]
        if len(readers) == 1 and _holds_scores(readers[0]):
            scores = _read_scores(readers[0])
            section.scores += scores
            section.pieces += [report.paragraph(caption), report.score_table(scores)]
        else:
            section.pieces += _drawn(readers, [Path(path).stem for path in paths], caption)
        for reader in readers:
            reader.close()


main = Report.main
