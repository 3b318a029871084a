"""What a three-component tool records when it turns at random from level to level."""

import sys

import numpy as np

from qscatter import Axis, perturb
from scoring import load, store

wave, seed = sys.argv[2], int(sys.argv[3])
motion, (time, levels, *_), _ = load(f"{wave}_motion")
rng = np.random.default_rng([seed, ord(wave)])
turn = rng.uniform(0, 2 * np.pi, levels.n)
vertical, horizontal = motion if wave == "p" else (0 * motion, motion)
clean = np.array([vertical, horizontal * np.cos(turn)[:, None], horizontal * np.sin(turn)[:, None]])
# Noise lies 40 dB below the level's peak on every component, and the level's coupling scales all three.
noise = 0.01 * np.abs(clean).max((0, 2))[:, None] * rng.standard_normal(clean.shape)
coupling = perturb(np.ones((levels.n, time.n)), time, coupling=0.3, seed=seed)
axes = [time, levels, Axis(3, label="Component")]
store(f"{wave}_clean", clean, axes, label="Motion")
store(f"{wave}_noisy", (clean + noise) * coupling, axes, label="Motion")
store(f"{wave}_turn", np.degrees(turn), [levels], label="Azimuth", unit="degrees")
