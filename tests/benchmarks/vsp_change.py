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
    "steam": (48, STEAM, {}),
    "steam, beds of 3%": (8, STEAM, {"beds": 0.03}),
    "steam, beds of 9%": (12, STEAM, {"beds": 0.09}),
    "steam, levels 10 m apart": (12, STEAM, {"spacing": 10}),
    "steam, 35 Hz at 2 ms": (8, STEAM, {"peak": 35.0, "dt": 0.002}),
    "steam, 0.3 ms of jitter, spreading": (12, STEAM, {"jitter": 0.0003, "spreading": True}),
    "the same, beds of 9%": (8, STEAM, {"jitter": 0.0003, "spreading": True, "beds": 0.09}),
    "steam, no slowing": (8, STEAM, {"slower": 0.0}),
    "no change": (8, 0.0, {"hot_q": COLD_Q, "slower": 0.0}),
    "lossless, slower": (8, 0.0, {"hot_q": np.inf, "cold_q": np.inf}),
}
LAYERS = {"layer given": [TOP, BASE], "defaults": []}


def errors(seed, truth, options):
    """The error and the bar at the zone's middle, for each choice of layers."""
    usual = {"spacing": 2 + seed % 4, "slower": (0.15, 0.2, 0.25)[seed % 3], "sign": (-1, 1)[seed // 4 % 2]}
    baseline, monitor, depths = steamed_well(seed, **(usual | options))
    time = Axis(baseline.shape[1], 0.0, DURATION / baseline.shape[1])
    middle = np.abs(depths - (TOP + BASE) / 2).argmin()
    changes = [vsp_change(baseline, monitor, time, depths, layers=layers) for layers in LAYERS.values()]
    return [(change.loss[middle] - truth, change.loss_error[middle]) for change in changes]


first = int(sys.argv[1]) if len(sys.argv) > 1 else 8000
print("In percent of the steam's change of 1/Q: mean error, deviation, worst; wells within 20%; mean bar, wells in it")
for case, (count, truth, options) in CASES.items():
    wells = 100 / STEAM * np.array([errors(seed, truth, options) for seed in range(first, first + count)])
    print(f"{case}, {count} wells")
    for name, (error, bar) in zip(LAYERS, wells.transpose(1, 2, 0), strict=True):
        size = np.abs(error)
        spread = f"{error.mean():+4.0f} {error.std():4.0f} {size.max():4.0f}"
        print(f"    {name:12} {spread}; {(size < 20).sum():3}; {bar.mean():4.0f} {(size < bar).sum():3}", flush=True)
