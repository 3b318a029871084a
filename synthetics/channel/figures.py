"""Five windows through the gas channel, with their spectra and fits."""

import numpy as np

from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import Curve, draw_curves
from scoring import load, show

curves, (frequency, _), header = load("spectra")
stack, (time, across), _ = load("stack")
figure, (first, *panels) = new_figure(2, 3, (3.6, 2.6))
draw_curves(first, [Curve(time.values, stack[np.abs(across.values - 750).argmin()])], time, "Amplitude", "Over the gas")
first.set_xlim(0.27, 0.45)
for k, (panel, name) in enumerate(zip(panels, header["curves"].split(","), strict=False)):
    first.axvline(float(name.split()[0]), color="0.5", linewidth=0.7)
    pair = [Curve(frequency.values, curves[k], "spectrum"), Curve(frequency.values, curves[k + 5], "fit")]
    draw_curves(panel, pair, frequency, "Amplitude", f"Window at {name}")
    panel.set_xlim(0, 150)
show(figure, "3_spectra")
