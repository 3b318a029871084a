"""Scattered over full energy along the barrier, away from its ends, and the brightest parts of the field lines."""

import sys

import numpy as np
from field_lines import FIELD_SCORES
from hole import RADIUS, distance

from scoring import Scores, correlation, decibels, load, samples

BARRIER_DEPTH = float(sys.argv[2])  # m, at its middle
BARRIER_MIDDLE = 500  # m
BARRIER_DIP = 1  # degrees
VELOCITY = 2000  # m/s
HALF_WINDOW = 0.02  # s about the barrier
HALF_WIDTH = 300  # m about its middle
EDGE_NODES = 25  # of the 3-D model, where the survey's own edges scatter
LEAST_ABOVE_A = {"B": 6, "C": 12, "D": 12}  # dB
MOST_CHANGE = 2  # dB
APERTURES = {"full": 60, "narrow": 15}  # degrees

time, across = load("A_full").axes
from_middle = across.values[:, None] - BARRIER_MIDDLE
barrier_time = 2 * (BARRIER_DEPTH + from_middle * np.tan(np.radians(BARRIER_DIP))) / VELOCITY
on_barrier = (np.abs(time.values - barrier_time) < HALF_WINDOW) & (np.abs(from_middle) < HALF_WIDTH)


def along_barrier(name):
    return samples(name)[on_barrier]


def scattered_share(model, image="scatter"):
    """Scattered over full energy, in dB."""
    return decibels(np.sum(along_barrier(f"{model}_{image}") ** 2) / np.sum(along_barrier(f"{model}_full") ** 2))


scores = Scores()
scores.add("Model A: scattered over full energy in dB", scattered_share("A"), most=-22)
for model, least in LEAST_ABOVE_A.items():
    scores.add(f"Model {model}: dB above A", scattered_share(model) - scattered_share("A"), least=least)
floor = scattered_share("A", "subtracted")
scores.add("Model A with subtract=y: scattered over full energy in dB", floor, most=-22)
for model, least in LEAST_ABOVE_A.items():
    subtracted = scattered_share(model, "subtracted")
    scores.add(f"Model {model} with subtract=y: dB above A", subtracted - floor, least=least)
    change = subtracted - scattered_share(model)
    scores.add(f"Model {model}: dB by which subtraction changes it", change, least=-MOST_CHANGE, most=MOST_CHANGE)
for image, angle in APERTURES.items():
    for model in "CD":
        alike = correlation(along_barrier(f"A_{image}"), along_barrier(f"{model}_{image}"))
        scores.add(f"Model {model}: correlation of the {angle} degree full image with A's", alike)

interior = np.zeros(distance.shape, bool)
interior[EDGE_NODES:-EDGE_NODES, EDGE_NODES:-EDGE_NODES] = True
whole_barrier = interior & (distance > 3 * RADIUS)
for name, run in (("hole_ratio", "3-D"), ("hole_subtracted_ratio", "3-D with subtract=y")):
    ratio = samples(name)
    contrast = ratio[distance < RADIUS].mean() / ratio[whole_barrier].mean()
    scores.add(f"{run}: dB of the hole above the whole barrier", decibels(contrast), least=6)
ghost, left = (np.square(samples(name)[whole_barrier]).sum() for name in ("hole_scatter", "hole_subtracted"))
scores.add("3-D: dB that subtraction takes from the whole barrier's ghosts", decibels(ghost / left), least=10)
for line in sys.argv[3:]:
    FIELD_SCORES[line](scores)
scores.finish()
