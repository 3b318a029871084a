"""How well the shadow and the attribute tell gas from brine and tuning, and how well inverse Q restores a trace."""

import numpy as np
from earth import BRINE, FLANK, GAS, SAND_VELOCITY_RATIO, THICKNESS, TOP, VELOCITY, WEDGE, true_tstar

from scoring import Scores, correlation, load, samples

WINDOW = 0.05  # s, sfeaa's default
OFFSETS = {"stack": 0, "panel": 98}  # m

scores = Scores()


def reflection_time(depth, offset):
    return np.hypot(2 * depth, offset) / VELOCITY


def between_flanks(x, body):
    left, right = body
    return (x > left + FLANK) & (x < right - FLANK)


def false_alarm(values, x):
    """The worst trace anywhere over the wedge against the mean over the gas, both measured from the brine."""
    gas, brine = (values[between_flanks(x, body)].mean() for body in (GAS, BRINE))
    wedge = values[(x >= WEDGE[0]) & (x <= WEDGE[1])].max()
    return (wedge - brine) / (gas - brine)


def score_shadow(survey):
    """The brine channel is the control: it reflects as the gas does, and must cast no shadow."""
    shadow = load(f"{survey}_shadow")
    x = shadow.axes[0].values
    tstar = shadow.data
    error = samples(f"{survey}_error")
    truth = true_tstar(x)
    gas, brine = (tstar[between_flanks(x, body)].mean() / truth.max() for body in (GAS, BRINE))
    name = f"{survey}, shadow"
    scores.add(f"{name}: the gas's t* over the truth", gas, least=0.6, most=1.4)
    scores.add(f"{name}: the brine's t* over the gas's true one", brine, least=-0.2, most=0.2)
    scores.add(f"{name}: the wedge's false alarm over the gas anomaly", false_alarm(tstar, x), most=0.5)
    # Neighbours share their errors, and the channel's flanks are blurred, so the share varies widely between seeds.
    covered = np.mean(abs(tstar - truth) <= error)
    scores.add(f"{name}: share of traces whose bar covers the truth", covered, least=0.8, held=(0.75, np.nan))


def score_attribute(survey, kind):
    """The paper's plain attribute has no targets, and only the weighted one has a target for the wedge."""
    averaged = kind != "plain"
    attribute = load(f"{survey}_{kind}")
    time, x = (axis.values for axis in attribute.axes)
    top = reflection_time(TOP, OFFSETS[survey])
    base = reflection_time(TOP + THICKNESS / SAND_VELOCITY_RATIO, OFFSETS[survey])
    reservoir = (time >= top) & (time <= base)

    in_reservoir = attribute.data[:, reservoir].mean(1)
    gas, brine = (in_reservoir[between_flanks(x, body)] for body in (GAS, BRINE))
    # The area under the ROC curve is the chance that a gas trace reads higher than a brine trace.
    area = np.mean(gas[:, None] > brine)
    # Weighting takes the brine to zero, so a gas trace at which the attribute is negative ranks below it.
    held = (0.75, np.nan) if kind == "weighted" else None
    scores.add(f"{survey}, {kind}: AUC of gas against brine", area, least=0.9 if averaged else np.nan, held=held)

    # The anomaly's centre is the centroid of what exceeds half of its maximum.
    profile = attribute.data[between_flanks(x, GAS)].mean(0)
    centre = np.average(time, weights=(profile - profile.max() / 2).clip(0))
    windows_away = max(top - centre, centre - base, 0) / WINDOW
    name = f"{survey}, {kind}: windows from the reservoir to the anomaly's centre"
    scores.add(name, windows_away, most=1 if averaged else np.nan)

    if averaged:
        name = f"{survey}, {kind}: the wedge's false alarm over the gas anomaly"
        scores.add(name, false_alarm(in_reservoir, x), most=0.5 if kind == "weighted" else np.nan)


for survey in OFFSETS:
    score_shadow(survey)
    for kind in ("weighted", "averaged", "plain"):
        score_attribute(survey, kind)
lossless = samples("lossless")
scores.add("Inverse Q: correlation with the lossless trace before", correlation(lossless, samples("lossy")))
scores.add("Inverse Q: and after", correlation(lossless, samples("restored")), least=0.95)
scores.finish()
