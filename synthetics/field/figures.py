"""Temperature along the middle line, with its interval."""

from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import Curve, draw_curves
from scoring import load, show

across = load("temperature").axes[0]
found, truth, low, high = (load(name).data[4] for name in ("temperature", "true_temperature", "coolest", "hottest"))
figure, (panel,) = new_figure(size=(9, 3.2))
curves = [Curve(across.values, found, "estimate"), Curve(across.values, truth, "truth")]
draw_curves(
    panel, curves, across, "Reservoir-averaged temperature (C)", "Under the whole barrier (left) and the broken one"
)
panel.fill_between(across.values, low, high, alpha=0.2, linewidth=0)
show(figure, "3_temperature")
