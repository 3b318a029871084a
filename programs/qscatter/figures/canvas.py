"""Figures with one look, in which users' text is drawn as it was typed."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qscatter.errors import QscatterError
from qscatter.figures.lettering import fit_lettering
from qscatter.figures.limits import is_within, mark_outside

FORMATS = ("png", "pdf", "svg")
PANEL_SIZE = (5.0, 3.8)  # inches
# The gids of curves whose values beyond the panel are marked, by the way that they run on the page.
CURVE_ACROSS = "curve_across"
CURVE_DOWN = "curve_down"
_LOOK: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 8),
    "font.size": 9,
    "axes.titlesize": 10,
    "legend.fontsize": 8,
    "svg.hashsalt": "qscatter",
}


def _mark_hidden_values(panel: Axes) -> None:
    for line in panel.lines:
        if line.get_gid() not in (CURVE_ACROSS, CURVE_DOWN):
            continue
        down = line.get_gid() == CURVE_DOWN
        x, y = np.asarray(line.get_xydata()).T
        along, values = (y, x) if down else (x, y)
        span, limits = (panel.get_ylim(), panel.get_xlim()) if down else (panel.get_xlim(), panel.get_ylim())
        in_view = is_within(along, span)
        if (in_view & ~np.isnan(values) & ~is_within(values, limits)).any():
            panel.set_autoscale_on(False)
            mark_outside(panel, along[in_view], values[in_view], limits, down=down, colour=line.get_color())


class Picture(Figure):
    """A figure that shows in a notebook without pyplot, and keeps its look whatever the settings are by then."""

    _finished = False

    def finish(self) -> None:
        """Once the limits are final, mark the values beyond them and fit the text. Saving does so if nothing has."""
        if self._finished:
            return
        self._finished = True
        with matplotlib.rc_context(_LOOK):
            for panel in self.axes:
                _mark_hidden_values(panel)
            fit_lettering(self)

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        self.finish()
        with matplotlib.rc_context(_LOOK):
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        return png_bytes(self)


@contextmanager
def settings_restored() -> Iterator[None]:
    """`new_figure` sets the look for the whole process, which suits a program but not a user's notebook."""
    logger = logging.getLogger("matplotlib")
    level = logger.level
    try:
        with matplotlib.rc_context():
            yield
    finally:
        logger.setLevel(level)


def new_figure(rows: int = 1, columns: int = 1, size: tuple[float, float] = PANEL_SIZE) -> tuple[Picture, list[Axes]]:
    """A figure and its panels, row by row; `size` is that of one panel, in inches."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    matplotlib.rcParams.update(_LOOK)
    width, height = size
    figure = Picture((width * columns, height * rows), layout="constrained")
    return figure, list(np.ravel(figure.subplots(rows, columns, squeeze=False)))


def figure_format(name: str) -> str:
    ending = Path(name).suffix.lower().lstrip(".")
    if ending not in FORMATS:
        raise QscatterError(f"the picture {name} must end in .png, .pdf or .svg")
    return ending


def _title(figure: Figure) -> str:
    title = figure.get_suptitle() or "; ".join(filter(None, (panel.get_title() for panel in figure.axes)))
    return " ".join(title.split())


def save_figure(figure: Figure, target: Path | str | IO[bytes], form: str = "png", dpi: float = 110) -> None:
    """Save without a date, so that the same figure gives the same file. A PNG keeps its title, for a report."""
    metadata = {"png": {"Title": _title(figure)}, "pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(form)
    figure.savefig(target, format=form, dpi=dpi, metadata=metadata)


def png_bytes(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    save_figure(figure, buffer)
    return buffer.getvalue()
