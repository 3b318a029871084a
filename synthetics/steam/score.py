"""Score the maps against the earth model."""

import numpy as np

from scoring import Scores, correlation, load, rms

truth, change, error = (load(name).data for name in ("truth", "change", "error"))
peak = truth.max()
cold = np.abs(load("truth").axes[0].values - 500) < 50


scores = Scores()
scores.add("Correlation of the map with the model", correlation(change, truth), least=0.9)
scores.add("RMS error over the anomaly's peak", rms(change - truth) / peak, most=0.15)
scores.add("Slope of the map against the model", np.polyfit(truth.ravel(), change.ravel(), 1)[0], least=0.7, most=1.3)
scores.add("Mean over the cold well pair over the peak", abs(change[:, cold].mean()) / peak, most=0.1)
scores.add(
    "Control with t1 moved up: correlation",
    correlation(load("other_marker").data, load("truth_other_marker").data),
    least=0.9,
)
scores.add("Control with both windows above: RMS over the peak", rms(load("above").data) / peak, most=0.1)
scores.add("Share of the map within its 95% bar", np.mean(np.abs(change - truth) <= error))
scores.add("Correlation of method=ratio with the model", correlation(load("ratio").data, truth))
scores.finish()
