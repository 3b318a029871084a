"""Where the anomaly lies, how well it tells gas from brine, and how well inverse Q restores a trace."""

import numpy as np
from earth import BRINE, FLANK, GAS, SAND_VELOCITY_RATIO, THICKNESS, TOP, VELOCITY, WEDGE

from scoring import Scores, correlation, load, samples

WINDOW = 0.05  # s, sfeaa's default
OFFSETS = {"stack": 0, "panel": 98}  # m

scores = Scores()


def reflection_time(depth, offset):
    return np.hypot(2 * depth, offset) / VELOCITY


def score_attribute(survey, kind):
    """Only the averaged attribute has targets. The paper's plain one is shown beside it."""
    averaged = kind == "averaged"
    attribute = load(f"{survey}_{kind}")
    time, x = (axis.values for axis in attribute.axes)
    top = reflection_time(TOP, OFFSETS[survey])
    base = reflection_time(TOP + THICKNESS / SAND_VELOCITY_RATIO, OFFSETS[survey])
    reservoir = (time >= top) & (time <= base)

    def between_flanks(body):
        left, right = body
        return attribute.data[(x > left + FLANK) & (x < right - FLANK)]

    gas, brine, wedge = (between_flanks(body)[:, reservoir].mean(1) for body in (GAS, BRINE, WEDGE))
    # The area under the ROC curve is the chance that a gas trace reads higher than a brine trace.
    area = np.mean(gas[:, None] > brine)
    scores.add(f"{survey}, {kind}: AUC of gas against brine", area, least=0.9 if averaged else np.nan)

    # The anomaly's centre is the centroid of what exceeds half of its maximum.
    profile = between_flanks(GAS).mean(0)
    centre = np.average(time, weights=(profile - profile.max() / 2).clip(0))
    windows_away = max(top - centre, centre - base, 0) / WINDOW
    name = f"{survey}, {kind}: windows from the reservoir to the anomaly's centre"
    scores.add(name, windows_away, most=1 if averaged else np.nan)

    if averaged:
        false_alarm = (wedge.max() - brine.mean()) / (gas.mean() - brine.mean())
        scores.add(f"{survey}, {kind}: the wedge's false alarm over the gas anomaly", false_alarm)


for survey in OFFSETS:
    score_attribute(survey, "averaged")
    score_attribute(survey, "plain")
lossless = samples("lossless")
scores.add("Inverse Q: correlation with the lossless trace before", correlation(lossless, samples("lossy")))
scores.add("Inverse Q: and after", correlation(lossless, samples("restored")), least=0.95)
scores.finish()
