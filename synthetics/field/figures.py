"""The delay, the loss and the temperature with its interval, along the middle line."""

from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import Curve, draw_curves
from scoring import load, samples, show

LINE = 1
MILLISECONDS = 1000
LEGEND_ROOM = 0.15  # of the range of the curves

across = load("temperature").axes[0]


def along_line(name, label, scale=1):
    return Curve(across.values, scale * samples(name)[LINE], label)


figure, (delay_panel, loss_panel, temperature_panel) = new_figure(3, 1, size=(9, 2.6))
for panel, name, label, title in (
    (delay_panel, "delay", "Delay (ms)", "Under the whole barrier (left) and the broken one"),
    (loss_panel, "tstar", "Change of t* (ms)", "Loss"),
):
    curves = [along_line(name, "estimate", MILLISECONDS), along_line(f"true_{name}", "truth", MILLISECONDS)]
    draw_curves(panel, curves, across, label, title)

curves = [
    along_line("temperature", "estimate"),
    along_line("true_temperature", "truth"),
    along_line("uncalibrated_temperature", "uncalibrated"),
]
draw_curves(temperature_panel, curves, across, "Temperature (C)", "Reservoir average, with its 95% interval")
temperature_panel.fill_between(
    across.values, samples("coolest")[LINE], samples("hottest")[LINE], alpha=0.2, linewidth=0
)
for panel in (delay_panel, loss_panel, temperature_panel):
    low, high = panel.get_ylim()
    panel.set_ylim(low, high + LEGEND_ROOM * (high - low))
    labels = [text.get_text() for text in panel.get_legend().get_texts()]
    panel.legend(panel.get_legend().legend_handles, labels, loc="upper left", ncols=3)
show(figure, "3_temperature")
