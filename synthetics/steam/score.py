"""Score the maps against the earth model."""

import numpy as np

from scoring import Scores, correlation, load, rms, samples

COLD_WELL = 500  # m
COLD_HALF_WIDTH = 50  # m

truth = samples("truth")
change = samples("change")
peak = truth.max()
x = load("truth").axes[0].values
over_cold_well = np.abs(x - COLD_WELL) < COLD_HALF_WIDTH
slope, _ = np.polyfit(truth.ravel(), change.ravel(), 1)
covered = np.abs(change - truth) <= samples("error")

scores = Scores()
scores.add("Correlation of the map with the model", correlation(change, truth), least=0.9)
scores.add("RMS error over the anomaly's peak", rms(change - truth) / peak, most=0.15)
scores.add("Slope of the map against the model", slope, least=0.7, most=1.3)
scores.add("Mean over the cold well pair over the peak", abs(change[:, over_cold_well].mean()) / peak, most=0.1)

moved_up = correlation(samples("other_marker"), samples("truth_other_marker"))
scores.add("Control with t1 moved up: correlation", moved_up, least=0.9)
scores.add("Control with both windows above: RMS over the peak", rms(samples("above")) / peak, most=0.1)
scores.add("Share of the map within its 95% bar", covered.mean())
scores.add("Correlation of method=ratio with the model", correlation(samples("ratio"), truth))
scores.finish()
