"""What a picture or an RSF file says of itself, for a figure that was given no caption."""

import io
from collections.abc import Sequence

from PIL import Image

from qscatter.figures.panels import caption
from qscatter.files.rsf.whole import Dataset


def picture_title(png: bytes) -> str:
    """The title that is stored in a PNG file, or nothing."""
    try:
        with Image.open(io.BytesIO(png)) as image:
            return str(image.info.get("Title", ""))
    except (OSError, ValueError, Image.DecompressionBombError):
        return ""  # A browser may still show it.


def _description(view: Dataset) -> str:
    curves = view.header.get("curves", "").replace(",", ", ")
    quantity = caption(view.header.get("label", ""), view.header.get("unit", "")) or curves or "Amplitude"
    drawn = view.axes[:1] if curves else view.axes
    labels = " and ".join(axis.label for axis in drawn if axis.label)
    words = f"{quantity} against {labels}" if labels else quantity
    if place := view.header.get("slice"):
        words += f", at {place}"
    return words


def describe_views(views: Sequence[Dataset]) -> str:
    """The quantity, axes and slice of each panel. Panels that are alike are described once."""
    return "; ".join(dict.fromkeys(_description(view) for view in views)) + "."
