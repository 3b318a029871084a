"""The template's crossplot."""

import numpy as np
from matplotlib.figure import Figure

from qscatter.figures.canvas import new_figure
from qscatter.rocks.template import Template
from qscatter.signal.axes import Array


def draw_template(template: Template, impedance: Array, density: Array, unaffected: Array) -> Figure:
    """The template over the data classed as unaffected, and over the rest. Larger points hold more steam."""
    figure, panels = new_figure(1, 2, (5.0, 4.0))
    for panel, title, chosen in zip(panels, ("Unaffected", "Changed"), (unaffected, ~unaffected), strict=True):
        step = 1 + np.count_nonzero(chosen) // 5000
        sizes = 12 + 120 * template["STEAM"].ravel()
        points = panel.scatter(
            template["DIP"].ravel(), template["DRHO"].ravel(), sizes, template["T"].ravel(), cmap="plasma"
        )
        panel.plot(impedance[chosen][::step], density[chosen][::step], ".", color="0.3", markersize=1.5, alpha=0.4)
        panel.set(xlabel="Change of P impedance (kg/m2/s)", ylabel="Change of density (kg/m3)", title=title)
        panel.ticklabel_format(scilimits=(-3, 5))
    figure.colorbar(points, ax=panels, label="Temperature of the template (C)")
    return figure
