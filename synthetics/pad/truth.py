"""The true delay and change of t*, from vertical two-way integrals through the earth models."""

import sys

from qscatter.signal.resampling import regrid
from scoring import load, samples, store

earth, later = sys.argv[2:]
depth, *model_axes = load(f"{earth}_base_vp").axes
map_axes = load(f"{earth}_top").axes

time = {}
tstar = {}
for survey in ("base", later):
    cell_times = 2 * depth.d / samples(f"{earth}_{survey}_vp").astype(float)
    time[survey] = cell_times.sum(-1)
    tstar[survey] = (cell_times / samples(f"{earth}_{survey}_q")).sum(-1)

for name, label, integral in (("tstar", "Change of t*", tstar), ("delay", "Delay", time)):
    change = regrid(integral[later] - integral["base"], model_axes, map_axes)
    store(f"{earth}_{later}_true_{name}", change, map_axes, label=label, unit="s", signed=True)
