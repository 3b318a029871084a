"""A processor's RMS velocity: one smooth function of time, which knows nothing of relief, thin beds or steam."""

import sys

import numpy as np
from scipy.ndimage import gaussian_filter1d

from qscatter import Axis
from qscatter.modelling.earth import VELOCITIES
from scoring import store

TIME = Axis(600, 0.0, 0.001, "Time", "s")
SMOOTHING = 0.02  # s

name = sys.argv[2]
tops = np.array(sys.argv[3].split(","), float)
velocities = np.array(VELOCITIES, float)
base_times = np.cumsum(2 * np.diff(tops) / velocities[:-1])
interval = velocities[np.searchsorted(base_times, TIME.values)]
rms = np.sqrt(np.cumsum(interval**2) / np.arange(1, TIME.n + 1))
store(name, gaussian_filter1d(rms, SMOOTHING / TIME.d, mode="nearest"), [TIME], label="RMS velocity", unit="m/s")
