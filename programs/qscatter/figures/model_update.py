"""The crossplots of the model update, after Figure 1a of Reine, Talinga, Zuleta and Palka."""

import numpy as np
from matplotlib.figure import Figure

from qscatter.figures.canvas import new_figure
from qscatter.rocks.template import Template
from qscatter.timelapse.model_update import ModelUpdater, template_strain

_MARKER_AREA = 10  # square points, for a step of the template that holds no steam
_MARKER_AREA_OF_STEAM = 90  # added at a steam saturation of one
_CURVE_POINTS = 400


def draw_update(template: Template, updater: ModelUpdater, density_unit: str = "kg/m3") -> Figure:
    """The change of density and A against time strain: the template's rocks as points, and the update as a line."""
    figure, (upper, lower) = new_figure(2, 1, (6.5, 3.2))
    lower.sharex(upper)
    rock_strain = template_strain(template).ravel()
    strain = np.linspace(0, max(rock_strain.max(), updater.emax), _CURVE_POINTS)
    density_change, inverse_a = updater.rock_changes(strain)
    rule = "Linear update" if updater.curves is None else "Update along the template"
    areas = _MARKER_AREA + _MARKER_AREA_OF_STEAM * template["STEAM"].ravel()

    for panel, curve, update in ((upper, "DRHO", density_change), (lower, "A", 1 / inverse_a)):
        markers = panel.scatter(rock_strain, template[curve].ravel(), s=areas, c=template["T"].ravel(), cmap="plasma")
        markers.set_label("Template; larger points hold more steam")
        panel.plot(strain, update, color="black", label=rule)
        if updater.emax:
            panel.axvline(updater.emax, color="0.4", linestyle=":", label="Largest strain, emax")
    upper.set(ylabel=f"Change of density ({density_unit})")
    lower.set(xlabel="Time strain, the baseline's Vp over the monitor's less 1", ylabel="Vp/Vs over the baseline's, A")
    upper.legend(loc="best")
    figure.colorbar(markers, ax=[upper, lower], label="Temperature of the template (C)")
    return figure
