"""The strip of earth around each shot, which is all that its spread can see."""

import sys

import numpy as np

from qscatter import Axis
from scoring import load, store

SHOTS = Axis(51, 0.0, 20.0, "Shot X", "m")
HALF_WIDTH = 300.0  # m

survey = sys.argv[2]
for name in ("vp", "rho", "q"):
    values, (depth, across), _ = load(f"line_{survey}_{name}")
    distance = Axis(round(2 * HALF_WIDTH / across.d) + 1, -HALF_WIDTH, across.d, "Distance", "m")
    x = SHOTS.values[:, None] + distance.values
    nodes = np.rint((x - across.o) / across.d).astype(int)
    store(f"strips_{survey}_{name}", values[nodes], [depth, distance, SHOTS])
