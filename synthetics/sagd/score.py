"""Score the shifts, the inversions and the classes against the earth."""

import numpy as np

from scoring import Scores, correlation, load, rms, samples

LAST_CLASSED_TIME = 0.4  # s; later times are pushed off the end of the monitor's record
# Baseline times of the markers above and below the reservoir of the steam experiment, in s.
STEAM_UPPER = 0.213
STEAM_LOWER = 0.383
NODES_PER_TRACE = 2  # of its earth model

scores = Scores()
time = load("shift").axes[0].values


def score_interpretation():
    """These have no tolerance. A tracked peak or trough need not lie on the reservoir's edge."""
    for name in ("top", "bottom"):
        error = samples(name) - samples(f"true_{name}")
        scores.add(f"Tracked {name} of the reservoir: RMS error in ms", 1000 * rms(error))
    tie = load("tie").header
    scores.add("Well tie: correlation", float(tie["tie_correlation"]))
    scores.add("Well tie: phase in degrees, where the truth is 0", float(tie["tie_phase"]))


def score_shift():
    truth = samples("true_shift")
    scores.add("Shift: RMS error over the largest", rms(samples("shift") - truth) / truth.max(), most=0.05)


def score_update():
    """The control is the same inversion started from the baseline's model."""
    reservoir = (time >= samples("true_top")[:, None]) & (time < samples("true_bottom")[:, None])
    error_with = samples("with_change") - samples("true_change")
    error_without = samples("without_ip") - samples("base_ip") - samples("true_change")
    for name, where in {"in": reservoir, "outside": ~reservoir}.items():
        ratio = rms(error_with[where]) / rms(error_without[where])
        scores.add(f"Error of the impedance change {name} the reservoir: with the update over without", ratio, most=0.5)


def score_classes():
    recorded = time < LAST_CLASSED_TIME
    found = samples("classes")[:, recorded]
    truth = samples("true_classes")[:, recorded]
    names = load("classes").header["classes"].split(",")
    recalls = [np.mean(found[truth == number] == number) for number in range(len(names))]
    for name, recall in zip(names, recalls, strict=True):
        scores.add(f"Recall: {name.lower()}", recall)
    scores.add("Balanced accuracy of the six classes", np.mean(recalls), least=0.75)
    unaffected_recall = recalls[0]
    scores.add("False alarms in unchanged rock", 1 - unaffected_recall, most=0.03)


def score_modelled_pair():
    shift = load("steam_shift")
    interval = shift.axes[0].d
    measured = shift.data[..., round(STEAM_LOWER / interval)] - shift.data[..., round(STEAM_UPPER / interval)]
    # The true delay is twice the vertical integral of the change of slowness.
    cold = load("../steam/base_vp")
    hot = load("../steam/monitor_vp")
    delay = 2 * cold.axes[0].d * (1 / hot.data - 1 / cold.data).sum(-1)
    delay = delay[:, ::NODES_PER_TRACE]
    name = "Devito steam pair"
    scores.add(f"{name}: correlation of the delay with the model's", correlation(measured, delay), least=0.95)
    scores.add(f"{name}: RMS error over the largest delay", rms(measured - delay) / delay.max(), most=0.1)


score_interpretation()
score_shift()
score_update()
score_classes()
score_modelled_pair()
scores.finish()
