"""How well a repeated VSP finds a 30 m steam zone, over many sets of thin beds: python vsp_change.py [first seed]."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from qscatter import Axis, vsp_change
from repeated_vsp import BASE, COLD_Q, DURATION, TOP, steamed_well

STEAM = 1 / 15 - 1 / COLD_Q  # the change of 1/Q
# The number of wells, the true change of 1/Q, and how the wells differ from the usual one.
CASES = {
    "steam": (24, STEAM, {}),
    "steam, beds of 3%": (12, STEAM, {"beds": 0.03}),
    "no change": (6, 0.0, {"hot_q": COLD_Q, "slower": 0.0}),
    "lossless, slower": (8, 0.0, {"hot_q": np.inf, "cold_q": np.inf}),
    "steam, 35 Hz at 2 ms": (8, STEAM, {"peak": 35.0, "dt": 0.002}),
}


def errors(seed, truth, options):
    """Those of the given layer, of the default's middle and of its sum over the zone's surroundings; and the bar."""
    usual = {"spacing": 2 + seed % 4, "slower": (0.15, 0.2, 0.25)[seed % 3], "sign": (-1, 1)[seed // 4 % 2]}
    baseline, monitor, depths = steamed_well(seed, **(usual | options))
    time = Axis(baseline.shape[1], 0.0, DURATION / baseline.shape[1])
    layered = vsp_change(baseline, monitor, time, depths, layers=[TOP, BASE])
    smoothed = vsp_change(baseline, monitor, time, depths).loss
    distance = np.abs(depths - (TOP + BASE) / 2)
    middle = distance.argmin()
    summed = np.nansum(smoothed[distance < 1.5 * (BASE - TOP)]) * usual["spacing"] / (BASE - TOP)
    return layered.loss[middle] - truth, smoothed[middle] - truth, summed - truth, layered.loss_error[middle]


first = int(sys.argv[1]) if len(sys.argv) > 1 else 2000
print("Errors in percent of the steam's change of 1/Q: mean, standard deviation, worst, and wells within 20%")
for case, (count, truth, options) in CASES.items():
    *found, bars = 100 / STEAM * np.array([errors(seed, truth, options) for seed in range(first, first + count)]).T
    print(f"{case}: the layer's mean bar is {bars.mean():.0f}, and holds {(np.abs(found[0]) < bars).sum()} of {count}")
    for name, error in zip(("layer given", "default, middle", "default, summed"), found, strict=True):
        within = (np.abs(error) < 20).sum()
        print(f"    {name:16} {error.mean():+4.0f} {error.std():4.0f} {np.abs(error).max():4.0f} {within:4} of {count}")
