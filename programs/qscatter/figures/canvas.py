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

FORMATS = ("png", "pdf", "svg")
PANEL_SIZE = (5.0, 3.8)  # inches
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


class Picture(Figure):
    """A figure that shows in a notebook without pyplot, and keeps its look whatever the settings are by then."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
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


def new_figure(rows: int = 1, columns: int = 1, size: tuple[float, float] = PANEL_SIZE) -> tuple[Figure, list[Axes]]:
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


def save_figure(figure: Figure, target: Path | str | IO[bytes], form: str = "png", dpi: float = 110) -> None:
    """Save without a date, so that the same figure gives the same file."""
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}.get(form)
    figure.savefig(target, format=form, dpi=dpi, metadata=undated)


def png_bytes(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    save_figure(figure, buffer)
    return buffer.getvalue()
