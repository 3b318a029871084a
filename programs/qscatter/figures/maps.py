"""Maps in true X and Y, at equal aspect: rotated grids and crooked lines."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.transforms import Affine2D

from qscatter.figures.limits import with_margin
from qscatter.figures.panels import Colouring, add_colour_bar, caption, edges
from qscatter.files.rsf.whole import Dataset
from qscatter.files.segy.map_line import MapLine
from qscatter.files.segy.survey_grid import MapTransform, placing_on
from qscatter.signal.axes import Array, Axis
from qscatter.signal.units import measures, unit_factor

_NARROWEST = 0.4  # of the longer side of a map; the shorter is widened to this, to have room for its labels
_MOST_ELONGATED = 10.0  # longer side over shorter, beyond which axes of length are stretched to fill the panel
_LINE_WIDTH = 5.0  # points


def placing_of(view: Dataset) -> MapTransform | MapLine | None:
    """What gives X and Y to every axis of a map or of a curve along a line; None if nothing does."""
    placing = placing_on(view.axes, view.header)
    if placing is None or any(axis.label not in placing.labels for axis in view.axes):
        return None
    if len(view.axes) == 1:
        return placing
    covers_an_area = isinstance(placing, MapTransform) and np.linalg.matrix_rank(placing.steps(view.axes)) == 2
    return placing if covers_an_area else None


def positions(view: Dataset, along: Sequence[Array]) -> tuple[Array, Array]:
    """X and Y of places, which are given by their values along each axis."""
    placing = placing_of(view)
    assert placing is not None
    return placing.positions({axis.label: values for axis, values in zip(view.axes, along, strict=True)})


def outline(view: Dataset) -> tuple[Array, Array]:
    """X and Y of a grid's corners, or of every trace of a line."""
    if len(view.axes) == 1:
        return positions(view, [view.axes[0].values])
    return positions(view, [corners.ravel() for corners in np.meshgrid(*map(edges, view.axes))])


def map_unit(view: Dataset) -> str:
    return view.header.get("length_unit") or "m"


def frame_map(panel: Axes, x: Array, y: Array) -> None:
    """Set the panel's limits to hold these positions."""
    least = _NARROWEST * max(np.ptp(x), np.ptp(y))
    for values, set_limits in ((x, panel.set_xlim), (y, panel.set_ylim)):
        widening = max(least - np.ptp(values), 0) / 2
        set_limits(with_margin(values.min() - widening, values.max() + widening))


def _draw_area(panel: Axes, view: Dataset, colouring: Colouring) -> ScalarMappable:
    # The image is laid out in line numbers, and (x, y) = origin + first * per_first + second * per_second moves it.
    origin, at_first, at_second = np.transpose(positions(view, [np.array([0, 1, 0]), np.array([0, 0, 1])]))
    to_map = Affine2D.from_values(*(at_first - origin), *(at_second - origin), *origin)
    return panel.imshow(
        view.data,
        cmap=colouring.colours,
        norm=colouring.norm(),
        origin="lower",
        extent=(*edges(view.axes[0]), *edges(view.axes[1])),
        interpolation="nearest",
        transform=to_map + panel.transData,
    )


def _draw_line(panel: Axes, view: Dataset, colouring: Colouring) -> ScalarMappable:
    """Each trace colours the line halfway to its neighbours."""
    (axis,) = view.axes
    bounds = np.column_stack(positions(view, [np.linspace(*edges(axis), axis.n + 1)]))
    pieces = LineCollection(
        list(np.stack([bounds[:-1], bounds[1:]], axis=1)),
        array=view.data,
        cmap=colouring.colours,
        norm=colouring.norm(),
        linewidths=_LINE_WIDTH,
        capstyle="round",
    )
    panel.plot(*bounds.T, color="0.3", linewidth=_LINE_WIDTH + 1.2, solid_capstyle="round", zorder=1)
    panel.add_collection(pieces)
    return pieces


def draw_true_map(panel: Axes, view: Dataset, colouring: Colouring, title: str) -> None:
    """A view that `placing_of` places, with north up."""
    draw = _draw_line if len(view.axes) == 1 else _draw_area
    add_colour_bar(panel, draw(panel, view, colouring), view.data, colouring)
    frame_map(panel, *outline(view))
    panel.set(xlabel=caption("X", map_unit(view)), ylabel=caption("Y", map_unit(view)), title=title, aspect="equal")
    panel.ticklabel_format(style="plain", useOffset=False)


def true_aspect(axes: Sequence[Axis]) -> float | None:
    """For a map whose own axes are lengths, the aspect that gives a metre one size on both; else None."""
    across, upward = axes
    if not all(measures(axis.unit, "m") and "offset" not in axis.label.lower() for axis in axes):
        return None
    aspect = unit_factor(upward.unit, across.unit)
    elongation = aspect * np.ptp(edges(upward)) / np.ptp(edges(across))
    return aspect if 1 / _MOST_ELONGATED <= elongation <= _MOST_ELONGATED else None
