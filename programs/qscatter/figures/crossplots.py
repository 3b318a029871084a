"""Zhang and Stewart's crossplots: Q against rock properties, and the logs against each other."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure

from qscatter.errors import QscatterError
from qscatter.figures.canvas import new_figure
from qscatter.figures.limits import is_within, robust_range, with_margin
from qscatter.figures.wells import CAPTIONS, PLAIN_POWERS
from qscatter.rocks.q_relations import QAgainstLogs, Regression
from qscatter.rocks.velocity_comparison import suspension_velocity
from qscatter.signal.axes import Array

_IN_A_ROW = 4
_PANEL_SIZE = (3.3, 2.7)  # inches
_LOG_PANEL_SIZE = (3.8, 3.6)  # inches
_LOG_PAIRS = (("PHIT", "VP"), ("GR", "VPVS"), ("VSH", "VPVS"))  # the paper's Figures 4 and 16
_MOST_TICKS = 5
_LINE_POINTS = 50
_FEWEST_POINTS = 3  # for a correlation


def _scatter(panel: Axes, x: Array, y: Array, depths: Array, span: tuple[float, float], size: float) -> PathCollection:
    """Points coloured by depth, on axes that hold all but the outliers. Those are counted in a corner."""
    points = panel.scatter(x, y, s=size, c=depths, vmin=span[0], vmax=span[1], linewidths=0, rasterized=len(x) > 1000)
    known = np.isfinite(x) & np.isfinite(y)
    panel.set(xlim=robust_range(x[known]), ylim=robust_range(y[known]))
    beyond = known & ~(is_within(x, panel.get_xlim()) & is_within(y, panel.get_ylim()))
    if beyond.any():
        panel.text(0.98, 0.98, f"{beyond.sum()} off scale", transform=panel.transAxes, ha="right", va="top", size=7)
    panel.locator_params(nbins=_MOST_TICKS)
    panel.ticklabel_format(scilimits=PLAIN_POWERS)
    return points


def _add_depth_bar(figure: Figure, points: PathCollection, panels: list[Axes]) -> None:
    figure.colorbar(points, ax=panels, label="Depth (m)", aspect=40).ax.invert_yaxis()


def _draw_regression(panel: Axes, line: Regression, x: Array) -> None:
    ends = np.array([np.nanmin(x), np.nanmax(x)])
    panel.plot(ends, line.intercept + line.slope * ends, "k", linewidth=1)
    panel.set_title(f"r = {line.correlation:.2f}, slope {line.slope:.3g} \N{PLUS-MINUS SIGN} {line.error:.3g}")


def draw_crossplots(result: QAgainstLogs, levels: Array, *, wave: str) -> Figure:
    """A panel for each regression of Q on a rock property, with points coloured by depth."""
    count = len(result.regressions)
    if not count:
        raise QscatterError("there is nothing to crossplot: no level has both Q and a rock property")
    columns = min(count, _IN_A_ROW)
    if count == 6:
        columns = 3  # Two full rows.
    figure, panels = new_figure(math.ceil(count / columns), columns, _PANEL_SIZE)
    q_captions = {"Q": f"Q{wave}", "QS": "Qs"}
    for panel, (q_name, rock_property) in zip(panels, result.regressions, strict=False):
        q = result.trusted[q_name]
        values = result.curves[rock_property]
        points = _scatter(panel, values, q, levels, (levels.min(), levels.max()), size=18)
        panel.set(xlabel=CAPTIONS[rock_property], ylabel=q_captions[q_name])
        if line := result.regressions[q_name, rock_property]:
            _draw_regression(panel, line, values[np.isfinite(q)])
    for panel in panels[count:]:
        panel.remove()
    _add_depth_bar(figure, points, panels[:count])
    return figure


def _draw_suspension_line(panel: Axes) -> None:
    porosity = np.linspace(0, min(panel.get_xlim()[1], 1), _LINE_POINTS)
    velocity = suspension_velocity(porosity)
    panel.plot(porosity, velocity, "k", linewidth=1.2, label="grains afloat in water")
    low, high = panel.get_ylim()
    panel.set(xlim=with_margin(0, porosity[-1]), ylim=with_margin(min(low, velocity.min()), high))
    panel.legend(loc="lower left")


def draw_log_crossplots(logs: Mapping[str, Array], depths: Array) -> Figure:
    """Vp against porosity with the suspension line, and Vp/Vs against gamma ray and shale, as far as the logs go."""
    shared = {(x, y): np.isfinite(logs[x] + logs[y]) for x, y in _LOG_PAIRS if x in logs and y in logs}
    shared = {pair: known for pair, known in shared.items() if known.sum() >= _FEWEST_POINTS}
    if not shared:
        raise QscatterError("the crossplots of the logs need Vp with a porosity, or Vp and Vs with gamma ray")
    drawn = depths[np.any(list(shared.values()), axis=0)]
    figure, panels = new_figure(1, len(shared), _LOG_PANEL_SIZE)
    for panel, ((x_name, y_name), known) in zip(panels, shared.items(), strict=True):
        x = logs[x_name][known]
        y = logs[y_name][known]
        points = _scatter(panel, x, y, depths[known], (drawn.min(), drawn.max()), size=5)
        panel.set(xlabel=CAPTIONS[x_name], ylabel=CAPTIONS[y_name])
        if np.ptp(x) and np.ptp(y):
            panel.set_title(f"r = {np.corrcoef(x, y)[0, 1]:.2f}")
        if x_name == "PHIT":
            _draw_suspension_line(panel)
    _add_depth_bar(figure, points, panels)
    return figure
