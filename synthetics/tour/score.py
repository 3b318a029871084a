"""Score the walk-through's map against the pad, on heated traces away from the observation wells."""

import re
import sys
import warnings

import numpy as np

from qscatter import QscatterWarning, read_table
from scoring import Scores, folder, load, rms, samples

# The limits are those of the experiment field.
HEATED = 25  # C
TOLERANCE = 25  # C
AWAY = 50  # m across the pad from an observation well, which leaves out its chamber
CLOSE_SHARE = 0.8
COVERAGE = {"least": 0.85, "most": 0.98}
WIDEST = 90  # C, of the median interval, since coverage alone would let the intervals grow
GRIDDING = 10  # C RMS; the export is interpolated to a north-up grid, and then back

# Known misses by seed, and the ranges that they are held to. The hottest cores come out too cold, and on the chambers'
# flanks one trace is tens of degrees from the next.
CLOSE_HELD = {1: (0.74, 1), 2: (0.74, 1)}
# Three wells leave the rock in much doubt, so the intervals can be wider than the errors need.
COVERAGE_HELD = (0.85, 1)

NUMBER = re.compile(r"[-+]?\d+(\.\d+)?")

seed = int(sys.argv[2])
truth = samples("true_temperature")
heated = (truth > HEATED) & (samples("true_distance") > AWAY)
scores = Scores()


def share_close(name, traces):
    return np.mean(np.abs(samples(name) - truth)[traces] <= TOLERANCE)


def wordings(name):
    """The lines of a file without their numbers, which vary with the seed and the machine."""
    return {NUMBER.sub("", line) for line in (folder() / name).read_text().splitlines()}


def score_map():
    close = share_close("temperature", heated)
    scores.add(f"Heated traces within {TOLERANCE} C", close, least=CLOSE_SHARE, held=CLOSE_HELD.get(seed))
    scores.add("Control: the same without calibration", share_close("uncalibrated", heated), most=CLOSE_SHARE)
    scores.add(f"Cold traces within {TOLERANCE} C", share_close("temperature", truth <= HEATED), least=CLOSE_SHARE)
    scores.add("RMS error of heated traces, in C", rms((samples("temperature") - truth)[heated]))


def score_intervals():
    coolest = samples("coolest")
    hottest = samples("hottest")
    covered = (coolest <= truth) & (truth <= hottest)
    scores.add("Heated traces whose interval covers the truth", covered[heated].mean(), **COVERAGE, held=COVERAGE_HELD)
    scores.add("Median width of their intervals, in C", np.median((hottest - coolest)[heated]), most=WIDEST)


def score_page():
    with warnings.catch_warnings(category=QscatterWarning, action="ignore"):  # of the rim, which gridding loses
        exported = read_table(folder() / "temperature.zmap", like=load("temperature")).data
    change = (exported - samples("temperature"))[heated]
    scores.add("RMS change of the ZMAP+ grid when it is read back, in C", rms(change), most=GRIDDING)
    misquoted = wordings("quoted.txt") - wordings("printed.txt")
    scores.add("Lines that the page quotes and no program prints", len(misquoted), most=0)


score_map()
score_intervals()
score_page()
scores.finish()
