"""Figures with one look, in which users' text is drawn as it was typed."""

import logging
from pathlib import Path
from typing import IO

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qscatter.errors import QscatterError

FORMATS = ("png", "pdf", "svg")


def new_figure(rows: int = 1, columns: int = 1, size: tuple[float, float] = (5.0, 3.8)) -> tuple[Figure, list[Axes]]:
    """A figure and its panels, row by row; `size` is that of one panel, in inches."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)
    matplotlib.rcParams.update(
        {
            "text.parse_math": False,
            "text.usetex": False,
            "axes.formatter.useoffset": False,
            "axes.formatter.limits": (-4, 8),
            "font.size": 9,
            "axes.titlesize": 10,
            "legend.fontsize": 8,
            "svg.hashsalt": "qscatter",
        }
    )
    figure = Figure((size[0] * columns, size[1] * rows), layout="constrained")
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
