"""Scattered over full energy along the barrier, away from its ends."""

import sys

import numpy as np
from hole import RADIUS, distance

from scoring import Scores, load

time, across = load("A_full").axes
barrier = (float(sys.argv[2]) + (across.values[:, None] - 500) * np.tan(np.radians(1))) / 1000
inside = (np.abs(time.values - barrier) < 0.02) & (np.abs(across.values - 500) < 300)[:, None]


def decibels(model):
    scatter, full = (load(f"{model}_{kind}").data[inside] for kind in ("scatter", "full"))
    return 10 * np.log10(np.sum(scatter**2) / np.sum(full**2))


scores = Scores()
scores.add("Model A: scattered over full energy in dB", decibels("A"), most=-22)
for model, least in (("B", 6), ("C", 12), ("D", 12)):
    scores.add(f"Model {model}: dB above A", decibels(model) - decibels("A"), least=least)
for kind, name in (("full", "60"), ("narrow", "15")):
    for model in "CD":
        alike = np.corrcoef(load(f"A_{kind}").data[inside], load(f"{model}_{kind}").data[inside])[0, 1]
        scores.add(f"Model {model}: correlation of the {name} degree full image with A's", alike)
ratio = load("hole_ratio").data
whole = (distance > 3 * RADIUS) & (np.pad(np.ones((41, 41)), 25) > 0)
scores.add(
    "3-D: dB of the hole above the whole barrier",
    10 * np.log10(ratio[distance < RADIUS].mean() / ratio[whole].mean()),
    least=6,
)
scores.finish()
