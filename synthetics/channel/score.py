"""Where the anomaly lies, how well it tells gas from brine, and how well inverse Q restores a trace."""

import numpy as np
from earth import BRINE, FLANK, GAS, THICKNESS, TOP, VELOCITY, WEDGE

from scoring import Scores, load

WINDOW = 0.05
scores = Scores()
for name, offset in (("stack", 0), ("panel", 98)):
    top, base = (np.hypot(2 * depth, offset) / VELOCITY for depth in (TOP, TOP + THICKNESS / 0.95))
    for kind in ("averaged", "plain"):
        attribute, (time, across), _ = load(f"{name}_{kind}")
        x, averaged = across.values, kind == "averaged"
        gas, brine, wedge = (attribute[(x > low + FLANK) & (x < high - FLANK)] for low, high in (GAS, BRINE, WEDGE))
        reservoir = (time.values >= top) & (time.values <= base)
        first, second, third = (part[:, reservoir].mean(1) for part in (gas, brine, wedge))
        scores.add(
            f"{name}, {kind}: AUC of gas against brine",
            np.mean(first[:, None] > second),
            least=0.9 if averaged else np.nan,
        )
        profile = gas.mean(0)
        centre = np.average(time.values, weights=(profile - profile.max() / 2).clip(0))
        away = max(top - centre, centre - base, 0) / WINDOW
        scores.add(
            f"{name}, {kind}: windows from the reservoir to the anomaly's centre", away, most=1 if averaged else np.nan
        )
        if averaged:
            alarm = (third.max() - second.mean()) / (first.mean() - second.mean())
            scores.add(f"{name}, {kind}: the wedge's false alarm over the gas anomaly", alarm)
lossless = load("lossless").data.ravel()
scores.add(
    "Inverse Q: correlation with the lossless trace before", np.corrcoef(lossless, load("lossy").data.ravel())[0, 1]
)
scores.add("Inverse Q: and after", np.corrcoef(lossless, load("restored").data.ravel())[0, 1], least=0.95)
scores.finish()
