"""Log tracks and crossplots."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import Curve, draw_curves
from qscatter.rocks.q_relations import Regression
from qscatter.signal.axes import Array, Axis

_DEPTH = Axis(1, label="Depth", unit="m")


def draw_tracks(tracks: Mapping[str, Sequence[Curve]], tops: Mapping[str, float], title: str = "") -> Figure:
    """A narrow panel for each caption, on one depth scale, with formation tops across them."""
    tracks = {name: [curve for curve in curves if np.isfinite(curve.values).any()] for name, curves in tracks.items()}
    tracks = {name: curves for name, curves in tracks.items() if curves} or {"No values": []}
    columns = min(len(tracks), 10)
    figure, panels = new_figure(-(-len(tracks) // columns), columns, (max(1.6, 5 / columns), 6.0))
    depths = np.concatenate([curve.along for curves in tracks.values() for curve in curves] or [np.arange(2)])
    for index, (panel, (name, curves)) in enumerate(zip(panels, tracks.items(), strict=False)):
        draw_curves(panel, curves, _DEPTH, name)
        panel.set_ylim(depths.max() + 1e-3, depths.min())
        panel.locator_params(axis="x", nbins=3)
        panel.ticklabel_format(axis="x", scilimits=(-3, 5))
        for top, depth in tops.items():
            panel.axhline(depth, color="0.3", linewidth=0.6)
            if index == len(tracks) - 1 and depths.min() <= depth <= depths.max():
                panel.annotate(top, (1.03, depth), xycoords=("axes fraction", "data"), va="center", fontsize=8)
        if index % columns:
            panel.set(ylabel="", yticklabels=[])
    for panel in panels[len(tracks) :]:
        panel.remove()
    figure.suptitle(title)
    return figure


def draw_crossplots(plots: Sequence[tuple[str, str, Array, Array, Regression | None]], depths: Array) -> Figure:
    """A panel for each (x caption, y caption, x, y, regression), with points coloured by depth."""
    columns = min(len(plots), 4 if len(plots) != 6 else 3)
    figure, panels = new_figure(-(-len(plots) // columns), columns, (3.3, 2.7))
    for panel, (across, upward, x, y, line) in zip(panels, plots, strict=False):
        points = panel.scatter(x, y, 14, depths, vmin=depths.min(), vmax=depths.max())
        panel.set(xlabel=across, ylabel=upward)
        panel.ticklabel_format(scilimits=(-3, 5))
        if line:
            ends = np.array([np.nanmin(x + 0 * y), np.nanmax(x + 0 * y)])
            panel.plot(ends, line.intercept + line.slope * ends, "k", linewidth=1)
            panel.set_title(f"r = {line.correlation:.2f}, slope {line.slope:.3g} \N{PLUS-MINUS SIGN} {line.error:.3g}")
    for panel in panels[len(plots) :]:
        panel.remove()
    figure.colorbar(points, ax=panels[: len(plots)], label="Depth (m)", aspect=40).ax.invert_yaxis()
    return figure
