"""Score sfwave4d against the earth models. Each row is followed by its control, which takes every trace alone."""

import numpy as np

from scoring import Scores, correlation, rms, samples

SURVEYS = {
    "stack": ("Stack", "line"),
    "classes": ("Near and far stacks", "line"),
    "plane": ("Plane wave", "line"),
    "cube": ("3-D", "cube"),
}
WRONG_INPUTS = {
    "slow": "vel= 10% low",
    "fast": "vel= 10% high",
    "early": "horizons 3 ms early",
    "late": "horizons 3 ms late",
}
CHAMBER_EDGE = 0.1  # a trace is over a chamber if its true delay is more than this share of the largest
TWIN = "the twin's largest false t* over the real peak"
COVERAGE = "share of the chambers' t* within its 95% bar"
# Known misses, and the range to which each is held. docs/accuracy.md gives their causes.
HELD = {
    f"Stack: {TWIN}": (0, 0.48),
    f"Near and far stacks: {TWIN}": (0, 0.48),
    f"Plane wave: {TWIN}": (0, 0.33),
    f"Stack: {COVERAGE}": (0.8, 0.98),
    f"Near and far stacks: {COVERAGE}": (0.85, 1),
    f"Plane wave: {COVERAGE}": (0.85, 1),
    # This one passes, but by less than the rounding of another processor could take from it.
    "Near and far stacks: slope of t*": (0.7, 1.32),
}

scores = Scores()


def slope(estimate, truth):
    return np.polyfit(truth.ravel(), estimate.ravel(), 1)[0]


def control(kind):
    """The survey on which the trace-by-trace methods run. They take the offset classes as one stack."""
    return "stack" if kind == "classes" else kind


def add_with_control(name, value, control_value, program="sfrelspec4d", **limits):
    scores.add(name, value, held=HELD.get(name), **limits)
    scores.add(f"{name} by {program}", control_value)


def score_loss(kind):
    title, earth = SURVEYS[kind]
    truth = samples(f"{earth}_monitor_true_tstar")
    wave = samples(f"{kind}_monitor_wave_tstar")
    relspec = samples(f"{control(kind)}_monitor_relspec_tstar")
    add_with_control(f"{title}: correlation of t*", correlation(wave, truth), correlation(relspec, truth), least=0.85)
    add_with_control(f"{title}: slope of t*", slope(wave, truth), slope(relspec, truth), least=0.7, most=1.3)


def score_twin(kind):
    """The twin's chambers keep the Q of cold rock. Their delay alone adds a little t*, which is not false."""
    title, earth = SURVEYS[kind]
    real_peak = samples(f"{earth}_monitor_true_tstar").max()
    truth = samples(f"{earth}_twin_true_tstar")
    wave = np.abs(samples(f"{kind}_twin_wave_tstar") - truth).max() / real_peak
    relspec = np.abs(samples(f"{control(kind)}_twin_relspec_tstar") - truth).max() / real_peak
    add_with_control(f"{title}: {TWIN}", wave, relspec, most=0.25)


def score_delay(kind):
    title, earth = SURVEYS[kind]
    truth = samples(f"{earth}_monitor_true_delay")
    wave = rms(samples(f"{kind}_monitor_wave_delay") - truth) / truth.max()
    warp = rms(samples(f"{control(kind)}_monitor_warp_delay") - truth) / truth.max()
    add_with_control(f"{title}: RMS error of the delay over its peak", wave, warp, program="sfwarp4d", most=0.08)


def score_bars(kind):
    title, earth = SURVEYS[kind]
    delay = samples(f"{earth}_monitor_true_delay")
    tstar = samples(f"{earth}_monitor_true_tstar")
    over_chambers = delay > CHAMBER_EDGE * delay.max()

    def covered(estimate, error, truth, survey=kind):
        misses_by = np.abs(samples(f"{survey}_monitor_{estimate}") - truth)
        return np.mean((misses_by <= samples(f"{survey}_monitor_{error}"))[over_chambers])

    wave = covered("wave_tstar", "wave_error", tstar)
    relspec = covered("relspec_tstar", "relspec_error", tstar, control(kind))
    add_with_control(f"{title}: {COVERAGE}", wave, relspec, least=0.85, most=0.98)
    # Bars can cover by being wide, so their width is shown too.
    width = np.mean(samples(f"{kind}_monitor_wave_error")[over_chambers])
    scores.add(f"{title}: mean of those bars over the peak", width / tstar.max())
    scores.add(f"{title}: share of their delay within its 95% bar", covered("wave_delay", "wave_delayerror", delay))
    scores.add(f"{title}: share of traces flagged", samples(f"{kind}_monitor_wave_flag").mean())


def score_wrong_inputs():
    truth = samples("line_monitor_true_tstar")
    right = correlation(samples("stack_monitor_wave_tstar"), truth)
    for name, fault in WRONG_INPUTS.items():
        wrong = correlation(samples(f"{name}_wave_tstar"), truth)
        scores.add(f"Stack: fall in correlation with {fault}", right - wrong, most=0.1)


def score_wide_chambers():
    truth = samples("wide_truth")
    wave = correlation(samples("wide_wave_tstar"), truth)
    relspec = correlation(samples("wide_change"), truth)
    add_with_control("Wide chambers: correlation", wave, relspec, least=relspec)


for kind in SURVEYS:
    score_loss(kind)
    if kind != "cube":
        score_twin(kind)
    score_delay(kind)
    score_bars(kind)
score_wrong_inputs()
score_wide_chambers()
scores.finish()
