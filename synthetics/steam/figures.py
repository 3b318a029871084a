"""A trace over a hot well, with the two windows."""

import sys

from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import Curve, draw_curves
from scoring import load, show

figure, (panel,) = new_figure(size=(8, 3))
surveys = {name: load(name) for name in ("base", "monitor")}
time = surveys["base"].axes[0]
curves = [Curve(time.values, survey.data[10, 50], name) for name, survey in surveys.items()]
draw_curves(panel, curves, time, "Pressure", "A trace over well A, and the windows at t1 and t2")
for centre in map(float, sys.argv[2:]):
    panel.axvspan(centre - 0.02, centre + 0.02, color="0.85")
show(figure, "1_windows")
