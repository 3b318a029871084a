"""The template's crossplot."""

import numpy as np
from matplotlib.figure import Figure

from qscatter.figures.canvas import new_figure
from qscatter.rocks.template import Template
from qscatter.signal.axes import Array

_MOST_POINTS = 5000  # of the data in one panel
_MARKER_AREA = 12  # square points, for a step of the template that holds no steam
_MARKER_AREA_OF_STEAM = 120  # added at a steam saturation of one


def draw_template(template: Template, impedance: Array, density: Array, unaffected: Array) -> Figure:
    """The template over the data classed as unaffected, and over the rest. Larger points hold more steam."""
    figure, panels = new_figure(1, 2, (5.0, 4.0))
    areas = _MARKER_AREA + _MARKER_AREA_OF_STEAM * template["STEAM"].ravel()
    groups = {"Unaffected": unaffected, "Changed": ~unaffected}
    for panel, (title, chosen) in zip(panels, groups.items(), strict=True):
        markers = panel.scatter(
            template["DIP"].ravel(), template["DRHO"].ravel(), s=areas, c=template["T"].ravel(), cmap="plasma"
        )
        stride = 1 + np.count_nonzero(chosen) // _MOST_POINTS
        panel.plot(impedance[chosen][::stride], density[chosen][::stride], ".", color="0.3", markersize=1.5, alpha=0.4)
        panel.set(xlabel="Change of P impedance (kg/m2/s)", ylabel="Change of density (kg/m3)", title=title)
        panel.ticklabel_format(scilimits=(-3, 5))
    figure.colorbar(markers, ax=panels, label="Temperature of the template (C)")
    return figure
