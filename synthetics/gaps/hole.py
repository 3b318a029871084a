"""A flat barrier at 100 m with a round hole in it, in a 3-D model."""

import numpy as np

from qscatter import Axis
from scoring import store

HOLE, RADIUS = (150.0, 200.0), 20.0
axes = [Axis(31, 0.0, 4.0, "Depth", "m"), Axis(91, 0.0, 4.0, "X", "m"), Axis(91, 0.0, 4.0, "Y", "m")]
distance = np.hypot(axes[1].values - HOLE[0], axes[2].values[:, None] - HOLE[1])

if __name__ == "__main__":
    barrier = np.clip((distance[..., None] - RADIUS) / 4 + 0.5, 0, 1) * np.exp(-(((axes[0].values - 100) / 4) ** 2))
    store("hole_vp", np.full(barrier.shape, 2000.0), axes, label="Velocity", unit="m/s")
    store("hole_rho", 2000 * (1 + 0.15 * barrier), axes, label="Density", unit="kg/m3")
