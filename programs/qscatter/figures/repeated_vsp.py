"""The changes that a repeated VSP shows, against depth."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from qscatter.attenuation.vsp.repeat import VspChange
from qscatter.figures.panels import Curve
from qscatter.figures.wells import MS_PER_S, draw_tracks
from qscatter.signal.axes import Array


def draw_vsp_change(change: VspChange, levels: Array, tops: Mapping[str, float]) -> Figure:
    """What was measured at each level, each beside the change of the rock that its slope gives."""
    order = np.argsort(levels)
    # Levels that one survey lacks are passed over, so that they do not break the curves into dots.
    order = order[np.isfinite(change.delay[order])]
    depths = levels[order]
    tracks = {
        "Delay (ms)": [Curve(depths, MS_PER_S * change.delay[order])],
        "Change of velocity (%)": [Curve(depths, change.velocity[order], error=change.velocity_error[order])],
        "Change of t* (ms)": [Curve(depths, MS_PER_S * change.tstar[order])],
        "Change of 1/Q": [Curve(depths, change.loss[order], error=change.loss_error[order])],
    }
    figure = draw_tracks(tracks, tops, "Monitor less baseline, with 95% intervals shaded")
    for panel in figure.axes:
        panel.axvline(0, color="0.3", linewidth=0.6)
    return figure
