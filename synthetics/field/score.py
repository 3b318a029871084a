"""Score each method, and the temperature and viscosity that they give together, against the pad."""

import sys

import numpy as np

from scoring import Scores, correlation, load, rms

upper, top, base, lower = map(float, sys.argv[2:])
truth, delay, change = (load(f"true_{name}").data for name in ("temperature", "delay", "change"))
shift, (time, *_), _ = load("shift")
x, heated, reservoir = 5 * np.arange(truth.shape[1]), truth > 25, (time.values > top) & (time.values < base)


def viscosity(celsius):
    return np.exp(np.exp(22.8515 - 3.5784 * np.log(celsius + 273.15) + 0.00511938 * 3))


scores = Scores()
scores.add(
    "Relative spectrum: correlation with the true change of 1/Q", correlation(load("change").data, change), least=0.8
)
whole, broken = (load("ratio").data[:, np.abs(x - well) < 250].mean() for well in (650, 1750))
scores.add("Scatter: dB of the broken barrier above the whole one", 10 * np.log10(broken / whole), least=6)
loss = np.mean(1 / load("well_q").data[0, 24:169])
scores.add("VSP: relative error of the well's mean 1/Q", abs(np.nanmean(1 / load("q").data) / loss - 1), most=0.25)
across = shift[..., round(lower / time.d)] - shift[..., round(upper / time.d)]
scores.add("Warping: RMS error of the delay over the largest", rms(across - delay) / delay.max(), most=0.1)
hot = (load("classes").data[..., reservoir] >= 3).mean(-1) > 0.5
scores.add(
    "Classes: balanced accuracy of finding rock over 60 C",
    (hot[truth > 60].mean() + 1 - hot[truth <= 60].mean()) / 2,
    least=0.85,
)
rise = (load("monitor_absorption").data - load("base_absorption").data)[..., reservoir].mean(-1)
scores.add("Absorption: correlation of its change with the true change of 1/Q", correlation(rise, change), least=0.5)
close = np.abs(load("temperature").data - truth) <= 25
alike = np.abs(np.log10(load("viscosity").data / viscosity(truth))) <= 1
scores.add("Heated traces within 25 C and a factor of ten in viscosity", np.mean((close & alike)[heated]), least=0.8)
covered = (load("coolest").data <= truth) & (truth <= load("hottest").data)
scores.add("Heated traces whose interval covers the truth", np.mean(covered[heated]), least=0.85)
scores.add("Median width of their intervals in C", np.median((load("hottest").data - load("coolest").data)[heated]))
scores.finish()
