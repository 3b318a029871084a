"""The comparison of scattered energy between formations: their ratios side by side, and where each scatters."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import Curve, colour_limits, draw_curves, draw_image
from qscatter.imaging.formations import Comparison, Formation
from qscatter.signal.axes import Axis, shape_of

_LABEL = "Scattered over full energy"
_COLUMNS = 3


def draw_comparison(comparison: Comparison, grid: Sequence[Axis]) -> Figure:
    """The table, then a map of each formation on one scale; for a line, a curve of each."""
    axes = [axis for axis in grid if axis.n > 1]
    names = [row.name for row in comparison.table]
    maps = comparison.ratio.reshape(-1, *shape_of(axes))
    count = 1 + {1: 1, 2: len(names)}.get(len(axes), 0)
    figure, panels = new_figure(math.ceil(count / _COLUMNS), min(count, _COLUMNS))
    _draw_table(panels[0], comparison.table)
    if len(axes) == 1:
        curves = [Curve(axes[0].values, ratio, name) for name, ratio in zip(names, maps, strict=True)]
        draw_curves(panels[1], curves, axes[0], _LABEL)
    if len(axes) == 2:
        limits = colour_limits([maps], signed=False)
        for panel, name, ratio in zip(panels[1:], names, maps, strict=False):
            draw_image(panel, ratio, axes, _LABEL, limits, title=name, section=False)
    for panel in panels[count:]:
        panel.remove()
    return figure


def _draw_table(panel: Axes, table: Sequence[Formation]) -> None:
    levels = np.arange(len(table))
    spread = np.array([(row.p10, row.p90) for row in table])
    interval = np.array([(row.ratio_low, row.ratio_high) for row in table])
    panel.hlines(levels, *spread.T, color="0.82", linewidth=12, label="10th to 90th percentile of the traces")
    panel.hlines(levels, *interval.T, color="black", label="95% interval of the formation")
    panel.plot([row.ratio for row in table], levels, "ko", markersize=4)
    panel.set_yticks(levels, [row.name for row in table])
    panel.set(xlabel=_LABEL, xlim=(0, None), ylim=(len(table) - 0.5, -0.5))
    panel.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
