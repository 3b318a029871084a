"""The interpreter's step: the logs in two-way time, as the baseline's initial model."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from scoring import curve, load, store

depth, (time, *lateral) = load("rocks").axes[0], load("base").axes
times = np.cumsum(2 * depth.d / curve("rocks", "VP"))
for name, unit in (("VP", "m/s"), ("VS", "m/s"), ("RHO", "kg/m3")):
    trace = np.exp(
        gaussian_filter1d(np.interp(time.values, times, gaussian_filter1d(np.log(curve("rocks", name)), 1)), 1)
    )
    store(
        f"model_{name.lower()}",
        np.broadcast_to(trace, (lateral[1].n, lateral[0].n, time.n)),
        [time, *lateral],
        unit=unit,
    )
