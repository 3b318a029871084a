"""The baseline's vertical two-way times to the folded markers, at each trace of the image."""

import sys

import numpy as np
from scipy.integrate import cumulative_trapezoid

from qscatter.modelling.geology import Relief
from qscatter.signal.resampling import regrid
from scoring import load, store

earth, image, height, seed, *markers = sys.argv[2:]
velocity, (depth, *model_axes), _ = load(f"{earth}_base_vp")
map_axes = load(image).axes[1:]

y = 0.0
if len(model_axes) == 2:
    y = model_axes[1].values[:, None]
deepening = Relief(height=float(height), seed=int(seed)).deepening(model_axes[0].values, y)
times = cumulative_trapezoid(2 / velocity, dx=depth.d, initial=0)

for marker in markers:
    name, stated_depth = marker.split("=")
    depths = float(stated_depth) + deepening
    horizon = np.empty(depths.shape)
    for node in np.ndindex(depths.shape):
        horizon[node] = np.interp(depths[node], depth.values, times[node])
    store(f"{earth}_{name}", regrid(horizon, model_axes, map_axes), map_axes, label="Time", unit="s")
