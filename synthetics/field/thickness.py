"""The interpreter's step: the reservoir's velocity from the sonic log, and its thickness from the tracked horizons."""

import sys

import numpy as np

from scoring import curve, load, samples, store

top_depth, base_depth = map(float, sys.argv[2:])  # m, in the logged well
depth = load("rocks").axes[0].values
in_reservoir = (depth >= top_depth) & (depth < base_depth)
velocity = 1 / np.mean(1 / curve("rocks", "VP")[in_reservoir])
thickness = velocity * (samples("bottom") - samples("top")) / 2

grid = load("top").axes
store("velocity", np.full(thickness.shape, velocity), grid, label="Velocity", unit="m/s")
for name, factor in (("thickness", 1), ("thin_thickness", 0.9), ("thick_thickness", 1.1)):
    store(name, factor * thickness, grid, label="Thickness", unit="m")
