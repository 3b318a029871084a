"""The earth, the stack and the shadow, one above another."""

import numpy as np
from earth import BACKGROUND_Q, BRINE, GAS, GAS_Q, TOP, WEDGE, true_tstar

from qscatter.figures.canvas import new_figure
from qscatter.figures.panels import Curve, draw_curves, draw_image
from scoring import load, samples, show

MILLISECONDS = 1000
BODIES = {f"Gas, Q = {GAS_Q}": GAS, f"Brine, Q = {BACKGROUND_Q}": BRINE, f"Wedge, Q = {BACKGROUND_Q}": WEDGE}
BACKING = {"facecolor": "w", "edgecolor": "none", "alpha": 0.9}

density = load("rho")
stack = load("stack")
across = stack.axes[1]
x = across.values
tstar = MILLISECONDS * samples("stack_shadow")
error = MILLISECONDS * samples("stack_error")

figure, (earth, section, shadow) = new_figure(3, 1, (10, 2.7))
draw_image(earth, density.data, density.axes, "Density (kg/m3)", title="The earth: three sands that reflect alike")
for name, body in BODIES.items():
    earth.text(np.mean(body), TOP - 40, name, ha="center", bbox=BACKING)
draw_image(section, stack.data, stack.axes, colours="gray", title="The stack")

curves = [Curve(x, tstar, "sfqshadow, with its 95% bar", error), Curve(x, MILLISECONDS * true_tstar(x), "Truth")]
draw_curves(shadow, curves, across, "Relative t* (ms)", "The shadow: only the gas absorbs")
shadow.set_xlim(section.get_xlim())
show(figure, "0_shadow")
