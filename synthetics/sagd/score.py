"""Score the shifts, the inversions and the classes against the earth."""

import numpy as np

from scoring import Scores, load, rms

time = load("shift").axes[0].values
inside = (time >= load("top").data[:, None]) & (time < load("bottom").data[:, None])
scores = Scores()
truth = load("true_shift").data
scores.add("Shift: RMS error over the largest", rms(load("shift").data - truth) / truth.max(), most=0.05)
errors = {
    case: load(f"{case}_ip").data - load("base_ip").data - load("true_change").data for case in ("with", "without")
}
for where, name in ((inside, "in"), (~inside, "outside")):
    ratio = rms(errors["with"][where]) / rms(errors["without"][where])
    scores.add(f"Error of the impedance change {name} the reservoir: with the update over without", ratio, most=0.5)
# Later times are pushed off the end of the monitor's record.
found, truth = (load(name).data[:, time < 0.4] for name in ("classes", "true_classes"))
recalls = [np.mean(found[truth == k] == k) for k in range(6)]
for name, recall in zip(load("classes").header["classes"].split(","), recalls, strict=True):
    scores.add(f"Recall: {name.lower()}", recall)
scores.add("Balanced accuracy of the six classes", np.mean(recalls), least=0.75)
scores.add("False alarms in unchanged rock", 1 - recalls[0], most=0.03)

measured, (time, *_), _ = load("steam_shift")
cold, hot = (load(f"../steam/{survey}_vp") for survey in ("base", "monitor"))
delay = 2 * cold.axes[0].d * (1 / hot.data - 1 / cold.data).sum(-1)[:, ::2]
across = measured[..., round(0.385 / time.d)] - measured[..., round(0.213 / time.d)]
scores.add(
    "Devito steam pair: correlation of the delay with the model's",
    np.corrcoef(across.ravel(), delay.ravel())[0, 1],
    least=0.95,
)
scores.add("Devito steam pair: RMS error over the largest delay", rms(across - delay) / delay.max(), most=0.1)
scores.finish()
