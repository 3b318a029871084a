"""Tracks of curves against depth, as logs are drawn."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import Curve, draw_curves
from qscatter.signal.axes import Array, Axis

CAPTIONS = {
    "VP": "Vp (m/s)",
    "VS": "Vs (m/s)",
    "VPVS": "Vp/Vs",
    "PHIT": "Total porosity",
    "PHIE": "Effective porosity",
    "VSH": "Shale volume",
    "CBW": "Clay-bound water",
    "IP": "P impedance (kg/m2/s)",
    "GR": "Gamma ray (gAPI)",
    "RT": "Resistivity (ohm m)",
}
MS_PER_S = 1e3
PLAIN_POWERS = (-3, 5)  # ticks between these powers of ten are written out in full
_DEPTH = Axis(1, label="Depth", unit="m")
_TRACKS_IN_A_ROW = 10
_NAME_HEIGHT = 0.028  # of a track, which a formation's name needs

# Sizes, in inches.
_TRACK_WIDTH = 1.6
_TRACK_HEIGHT = 6.0
_LEAST_PAGE_WIDTH = 5.0


def _spread(places: Array, gap: float) -> Array:
    """Rising places between 0 and 1, moved until they are `gap` apart, or as far apart as there is room for."""
    steps = min(gap, 1 / max(len(places), 1)) * np.arange(len(places))
    pushed_down = np.maximum.accumulate(places - steps)
    return np.minimum(pushed_down, 1 - steps.max(initial=0)) + steps


def _name_tops(panel: Axes, tops: Mapping[str, float]) -> None:
    """Beside the track. Names that would overlap are moved apart, and a line leads each to its depth."""
    bottom, top = panel.get_ylim()
    shown = sorted((depth, name) for name, depth in tops.items() if top <= depth <= bottom)
    places = _spread(np.array([(depth - top) / (bottom - top) for depth, _ in shown]), _NAME_HEIGHT)
    for (depth, name), place in zip(shown, places, strict=True):
        panel.annotate(
            name,
            xy=(1, depth),
            xycoords=("axes fraction", "data"),
            xytext=(1.12, 1 - place),
            textcoords="axes fraction",
            va="center",
            fontsize=8,
            arrowprops={"arrowstyle": "-", "color": "0.3", "linewidth": 0.6, "relpos": (0, 0.5), "shrinkB": 0},
        )


def _lift_legend(panel: Axes) -> None:
    """A track is too narrow to hold a legend beside its curves, so it goes above."""
    if legend := panel.get_legend():
        legend.set_loc("lower center")
        legend.set_bbox_to_anchor((0.5, 1.0))
        legend.set_frame_on(False)


def draw_tracks(tracks: Mapping[str, Sequence[Curve]], tops: Mapping[str, float], title: str = "") -> Figure:
    """A narrow panel for each caption, on one depth scale, with formation tops across them."""
    tracks = {name: [curve for curve in curves if np.isfinite(curve.values).any()] for name, curves in tracks.items()}
    tracks = {name: curves for name, curves in tracks.items() if curves} or {"No values": []}
    rows = math.ceil(len(tracks) / _TRACKS_IN_A_ROW)
    columns = math.ceil(len(tracks) / rows)
    width = max(_TRACK_WIDTH, _LEAST_PAGE_WIDTH / columns) + bool(tops) * _TRACK_WIDTH / columns
    figure, panels = new_figure(rows, columns, (width, _TRACK_HEIGHT))
    depths = np.concatenate([curve.along for curves in tracks.values() for curve in curves] or [np.arange(2)])
    for index, (name, curves) in enumerate(tracks.items()):
        panel = panels[index]
        draw_curves(panel, curves, _DEPTH, name)
        _lift_legend(panel)
        panel.set_ylim(depths.max() + 1e-3, depths.min())  # The limits differ even for a single depth.
        panel.locator_params(axis="x", nbins=3)
        panel.ticklabel_format(axis="x", scilimits=PLAIN_POWERS)
        for depth in tops.values():
            panel.axhline(depth, color="0.3", linewidth=0.6)
        if index % columns:
            panel.set(ylabel="", yticklabels=[])
        if (index + 1) % columns == 0 or index + 1 == len(tracks):
            _name_tops(panel, tops)
    for panel in panels[len(tracks) :]:
        panel.remove()
    figure.suptitle(title)
    return figure
