"""The results of sfrelspec4d and sfwarp4d, as the quantities that sfwave4d gives."""

import sys

import numpy as np

from scoring import load, samples, store

name, earth = sys.argv[2:]
lower, axes, _ = load(f"{earth}_lower")

# The change of t* is that of 1/Q times the time between the windows.
interval = lower - samples(f"{earth}_upper")
tstar = samples(f"{name}_relspec_change") * interval
error = samples(f"{name}_relspec_changeerror") * interval
store(f"{name}_relspec_tstar", tstar, axes, label="Change of t*", unit="s", signed=True)
store(f"{name}_relspec_error", error, axes, label="95% half-width of the change of t*", unit="s")

shifts, (time, *_), _ = load(f"{name}_shift")
at_marker = np.rint((lower - time.o) / time.d).astype(int)
delay = np.take_along_axis(shifts, at_marker[..., None], axis=-1)[..., 0]
store(f"{name}_warp_delay", delay, axes, label="Delay", unit="s", signed=True)
