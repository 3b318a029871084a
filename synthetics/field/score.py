"""Score each method, and the temperature and viscosity that they give together, against the pad."""

import sys

import numpy as np

from scoring import Scores, correlation, decibels, load, rms, samples

TRACE_SPACING = 5  # m
WHOLE_BARRIER_WELL = 650  # m
BROKEN_BARRIER_WELL = 1750  # m
BARRIER_HALF_WIDTH = 250  # m of each barrier that is scored
VSP_TOP = 60  # m, the first level
VSP_BOTTOM = 420  # m, the last
HEATED = 25  # C
MODERATE = 60  # C, where the class "moderate temperature" starts
MODERATE_CLASS = 3
PORE_PRESSURE = 3  # MPa
TEMPERATURE_TOLERANCE = 25  # C

# Baseline times of the two windows and of the reservoir, in s.
upper, top, base, lower = map(float, sys.argv[2:])
true_temperature = samples("true_temperature")
true_change = samples("true_change")
time = load("shift").axes[0]
reservoir = (time.values > top) & (time.values < base)
scores = Scores()


def bitumen_viscosity(celsius):
    """Athabasca bitumen in mPa s, after Mehrotra and Svrcek (1986): ln ln mu = a + b ln T + c P."""
    return np.exp(np.exp(22.8515 - 3.5784 * np.log(celsius + 273.15) + 0.00511938 * PORE_PRESSURE))


def score_relative_spectrum():
    alike = correlation(samples("change"), true_change)
    scores.add("Relative spectrum: correlation with the true change of 1/Q", alike, least=0.8)


def score_scatter():
    x = TRACE_SPACING * np.arange(true_temperature.shape[1])
    whole = samples("ratio")[:, np.abs(x - WHOLE_BARRIER_WELL) < BARRIER_HALF_WIDTH].mean()
    broken = samples("ratio")[:, np.abs(x - BROKEN_BARRIER_WELL) < BARRIER_HALF_WIDTH].mean()
    scores.add("Scatter: dB of the broken barrier above the whole one", decibels(broken / whole), least=6)


def score_vsp():
    model = load("well_q")
    depth = model.axes[0].values
    surveyed = (depth >= VSP_TOP) & (depth <= VSP_BOTTOM)
    true_loss = np.mean(1 / model.data[0, surveyed])
    loss = np.nanmean(1 / samples("q"))
    scores.add("VSP: relative error of the well's mean 1/Q", abs(loss / true_loss - 1), most=0.25)


def score_warping():
    shift = samples("shift")
    delay = shift[..., round(lower / time.d)] - shift[..., round(upper / time.d)]
    truth = samples("true_delay")
    scores.add("Warping: RMS error of the delay over the largest", rms(delay - truth) / truth.max(), most=0.1)


def score_classes():
    hot_share = (samples("classes")[..., reservoir] >= MODERATE_CLASS).mean(-1)
    found_hot = hot_share > 0.5
    truly_hot = true_temperature > MODERATE
    hit_rate = found_hot[truly_hot].mean()
    false_alarm_rate = found_hot[~truly_hot].mean()
    accuracy = (hit_rate + 1 - false_alarm_rate) / 2
    scores.add(f"Classes: balanced accuracy of finding rock over {MODERATE} C", accuracy, least=0.85)


def score_absorption():
    rise = samples("monitor_absorption") - samples("base_absorption")
    alike = correlation(rise[..., reservoir].mean(-1), true_change)
    scores.add("Absorption: correlation of its change with the true change of 1/Q", alike, least=0.5)


def score_temperature():
    heated = true_temperature > HEATED
    temperature_close = np.abs(samples("temperature") - true_temperature) <= TEMPERATURE_TOLERANCE
    viscosity_decades = np.log10(samples("viscosity") / bitumen_viscosity(true_temperature))
    close = temperature_close & (np.abs(viscosity_decades) <= 1)
    name = f"Heated traces within {TEMPERATURE_TOLERANCE} C and a factor of ten in viscosity"
    scores.add(name, close[heated].mean(), least=0.8)

    coolest = samples("coolest")
    hottest = samples("hottest")
    covered = (coolest <= true_temperature) & (true_temperature <= hottest)
    scores.add("Heated traces whose interval covers the truth", covered[heated].mean(), least=0.85)
    scores.add("Median width of their intervals in C", np.median((hottest - coolest)[heated]))


score_relative_spectrum()
score_scatter()
score_vsp()
score_warping()
score_classes()
score_absorption()
score_temperature()
scores.finish()
