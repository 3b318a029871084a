"""Log tracks and crossplots."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qscatter.errors import QscatterError
from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import Curve, draw_curves
from qscatter.rocks.q_relations import QAgainstLogs, Regression
from qscatter.signal.axes import Array, Axis

_DEPTH = Axis(1, label="Depth", unit="m")
_CAPTIONS = {
    "VP": "Vp (m/s)",
    "VS": "Vs (m/s)",
    "VPVS": "Vp/Vs",
    "PHIT": "Total porosity",
    "PHIE": "Effective porosity",
    "VSH": "Shale volume",
    "CBW": "Clay-bound water",
    "IP": "P impedance (kg/m2/s)",
}
_TRACKED = ("VP", "VS", "VPVS", "VSH", "PHIE", "CBW")
MS_PER_S = 1e3
_PLAIN_POWERS = (-3, 5)  # ticks between these powers of ten are written out in full
_TRACKS_IN_A_ROW = 10
_CROSSPLOTS_IN_A_ROW = 4

# Sizes, in inches.
_TRACK_WIDTH = 1.6
_TRACK_HEIGHT = 6.0
_LEAST_PAGE_WIDTH = 5.0
_CROSSPLOT_SIZE = (3.3, 2.7)


def draw_tracks(tracks: Mapping[str, Sequence[Curve]], tops: Mapping[str, float], title: str = "") -> Figure:
    """A narrow panel for each caption, on one depth scale, with formation tops across them."""
    tracks = {name: [curve for curve in curves if np.isfinite(curve.values).any()] for name, curves in tracks.items()}
    tracks = {name: curves for name, curves in tracks.items() if curves} or {"No values": []}
    columns = min(len(tracks), _TRACKS_IN_A_ROW)
    width = max(_TRACK_WIDTH, _LEAST_PAGE_WIDTH / columns)
    figure, panels = new_figure(math.ceil(len(tracks) / columns), columns, (width, _TRACK_HEIGHT))
    depths = np.concatenate([curve.along for curves in tracks.values() for curve in curves] or [np.arange(2)])
    for index, (name, curves) in enumerate(tracks.items()):
        panel = panels[index]
        draw_curves(panel, curves, _DEPTH, name)
        panel.set_ylim(depths.max() + 1e-3, depths.min())  # The limits differ even for a single depth.
        panel.locator_params(axis="x", nbins=3)
        panel.ticklabel_format(axis="x", scilimits=_PLAIN_POWERS)
        for depth in tops.values():
            panel.axhline(depth, color="0.3", linewidth=0.6)
        if index % columns:
            panel.set(ylabel="", yticklabels=[])
    last = panels[len(tracks) - 1]
    for formation, depth in tops.items():
        if depths.min() <= depth <= depths.max():
            last.annotate(formation, (1.03, depth), xycoords=("axes fraction", "data"), va="center", fontsize=8)
    for panel in panels[len(tracks) :]:
        panel.remove()
    figure.suptitle(title)
    return figure


def draw_q_tracks(
    result: QAgainstLogs,
    levels: Array,
    logs: Mapping[str, Array],
    log_depths: Array,
    *,
    wave: str,
    error: Array | None,
    tops: Mapping[str, float],
) -> Figure:
    """Q with its `error`, the logs with their averages, the drift and Qp/Qs, as far as the result has them."""
    order = np.argsort(levels)
    spanned = (log_depths >= levels.min()) & (log_depths <= levels.max())

    def at_levels(name: str, legend: str, factor: float = 1.0) -> list[Curve]:
        if name not in result.curves:
            return []
        return [Curve(levels[order], factor * result.curves[name][order], legend)]

    if error is not None:
        error = error[order]
    tracks = {"Q": [Curve(levels[order], result.curves["Q"][order], f"Q{wave}", error), *at_levels("QS", "Qs")]}
    for name in _TRACKED:
        tracks[_CAPTIONS[name]] = [Curve(log_depths[spanned], logs[name][spanned], "log"), *at_levels(name, "mean")]
    tracks[_CAPTIONS[f"V{wave.upper()}"]] += at_levels("VVSP", "VSP")
    tracks["Drift (ms)"] = at_levels("DRIFT", "measured", MS_PER_S) + at_levels("DRIFTQ", "from Q", MS_PER_S)
    tracks["Qp/Qs"] = at_levels("QPQS", "VSP") + at_levels("MAVKO", "Mavko")
    return draw_tracks(tracks, tops)


def _draw_regression(panel: Axes, line: Regression, x: Array) -> None:
    ends = np.array([np.nanmin(x), np.nanmax(x)])
    panel.plot(ends, line.intercept + line.slope * ends, "k", linewidth=1)
    panel.set_title(f"r = {line.correlation:.2f}, slope {line.slope:.3g} \N{PLUS-MINUS SIGN} {line.error:.3g}")


def draw_crossplots(result: QAgainstLogs, levels: Array, *, wave: str) -> Figure:
    """A panel for each regression of Q on a rock property, with points coloured by depth."""
    count = len(result.regressions)
    if not count:
        raise QscatterError("there is nothing to crossplot: no level has both Q and a rock property")
    columns = min(count, _CROSSPLOTS_IN_A_ROW)
    if count == 6:
        columns = 3  # Two full rows.
    figure, panels = new_figure(math.ceil(count / columns), columns, _CROSSPLOT_SIZE)
    q_captions = {"Q": f"Q{wave}", "QS": "Qs"}
    for panel, (q_name, rock_property) in zip(panels, result.regressions, strict=False):
        q = result.trusted[q_name]
        values = result.curves[rock_property]
        points = panel.scatter(values, q, s=14, c=levels, vmin=levels.min(), vmax=levels.max())
        panel.set(xlabel=_CAPTIONS[rock_property], ylabel=q_captions[q_name])
        panel.ticklabel_format(scilimits=_PLAIN_POWERS)
        if line := result.regressions[q_name, rock_property]:
            _draw_regression(panel, line, values[np.isfinite(q)])
    for panel in panels[count:]:
        panel.remove()
    figure.colorbar(points, ax=panels[:count], label="Depth (m)", aspect=40).ax.invert_yaxis()
    return figure
