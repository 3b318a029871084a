"""The template's steps, the shifts, a horizon slice, and what the update does."""

import numpy as np

from qscatter import Axis
from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import Curve, draw_curves, draw_image
from scoring import load, show

template, (steps, *_), header = load("template")
figure, panels = new_figure(2, 2, (5.0, 3.0))
for panel, key, label in zip(
    panels[::2], ("DRHO", "A"), ("Change of density (kg/m3)", "Vp/Vs over the baseline's"), strict=True
):
    rocks = template[:, header["curves"].split(",").index(key)]
    curves = [
        Curve(steps.values, part.mean(0), name, np.ptp(part, axis=0) / 2)
        for name, part in (("Sand", rocks[:3]), ("IHS", rocks[3:]))
    ]
    draw_curves(panel, curves, Axis(1, label="Step: pressure, then temperature, then steam"), label)
    for step in (4, 44):
        panel.axvline(step, color="0.4", linewidth=0.7)
grid = load("shift").axes
for panel, name, title in zip(panels[1::2], ("true_shift", "shift"), ("True", "By dynamic warping"), strict=True):
    draw_image(panel, 1000 * load(name).data, grid, "Time shift (ms)", (-40, 40), title=title)
show(figure, "1_rock_and_shift")

figure, (panel,) = new_figure(size=(8, 2.6))
on_slice = np.rint((load("true_top").data + 0.03 - grid[0].o) / grid[0].d).astype(int)
truth = load("true_classes").data[np.arange(grid[1].n), on_slice]
curves = [Curve(grid[1].values, truth, "Truth"), Curve(grid[1].values, load("slice").data, "Estimate")]
draw_curves(panel, curves, grid[1], "", "Classes 30 ms below the top of the reservoir")
panel.set_yticks(range(6), load("slice").header["classes"].split(","))
show(figure, "3_slice")

figure, panels = new_figure(1, 3, (4.4, 3.4))
changes = {
    "Truth": load("true_change").data,
    "With the update": load("with_change").data,
    "Without the update": load("without_ip").data - load("base_ip").data,
}
for panel, (title, change) in zip(panels, changes.items(), strict=True):
    draw_image(panel, change / 1e6, grid, "Change of P impedance (1e6 kg/m2/s)", (-2.5, 2.5), title=title)
show(figure, "4_update")
