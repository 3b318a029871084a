"""Where the brightest hundredth of each field image lies: at the limits of the data, or on the geology."""

import numpy as np
from scipy.ndimage import maximum_filter

from scoring import load, samples

BRIGHTEST = 99  # percentile
LINE_END = 0.05  # of a line's length
MOST_AT_LIMITS = 10  # percent: no more than the share of the section that the limits take up
RUNS = {"plain": "taper alone, no mask", "subtracted": "subtract=y"}

MUTE_MARGIN = (10, 12)  # traces, and samples in a period
# The main fault as it is seen on the stack (model-labelled): times in s, and inlines.
FAULT_TIMES = (0.25, 0.95, 1.6, 2.0, 2.45)
FAULT_INLINES = (1440, 1385, 1315, 1270, 1225)
FAULT_HALF_WIDTH = 25  # inlines
LEAST_ON_FAULT = 25  # percent: three times the share of the section that it takes up
LAYERED_BASE = 2.6  # s: below the strong marker, the stack is ruled by crossing migration noise

SPLICE = 11.6  # m: the radar record jumps from one trace to the next
SPLICE_HALF_WIDTH = 1.5  # m, which holds the jump's smile
SPLICE_HELD = (0, 60)  # percent: the jump cuts a strong reflector, and no subtraction tells that from a fault


def brightest(name, within):
    image = np.abs(samples(name).squeeze())
    within = within & (image > 0)  # not masked
    return within & (image >= np.percentile(image[within], BRIGHTEST))


def line_ends(shape):
    along = np.linspace(0, 1, shape[0])[:, None]
    return np.broadcast_to(np.minimum(along, 1 - along) < LINE_END, shape)


def add_shares(scores, line, what, place, within=True, **target):
    """The share of the section that a place takes up, and then of each image's brightest samples.

    The target is for the run with subtraction. The other is its control.
    """
    within = np.broadcast_to(within, place.shape)
    scores.add(f"{line.capitalize()}: % of the section {what}", 100 * place[within].mean())
    for image in ("scatter", "ratio"):
        for run, words in RUNS.items():
            share = 100 * place[brightest(f"{line}_{run}_{image}", within)].mean()
            name = f"{line.capitalize()}: % of the brightest {image} {what}; {words}"
            scores.add(name, share, **(target if run == "subtracted" else {}))


def score_radar(scores):
    image = load("radar_subtracted_scatter")
    add_shares(scores, "radar", "at the line's ends", line_ends(image.data.shape), most=MOST_AT_LIMITS)
    near_splice = np.abs(image.axes[1].values[:, None] - SPLICE) < SPLICE_HALF_WIDTH
    splice = np.broadcast_to(near_splice, image.data.shape)
    add_shares(scores, "radar", "at the splice", splice, most=100 * splice.mean(), held=SPLICE_HELD)


def score_penobscot(scores):
    stack = load("penobscot")
    time, _, inlines = stack.axes
    traces = stack.data.squeeze()
    # The mute takes in the water, and so the ghost of the sea floor.
    muted = np.logical_and.accumulate(traces == 0, axis=1)
    limits = line_ends(traces.shape) | maximum_filter(muted, 2 * np.array(MUTE_MARGIN) + 1)
    add_shares(scores, "penobscot", "at the ends or the mute", limits, most=MOST_AT_LIMITS)

    layered = time.values < LAYERED_BASE
    add_shares(
        scores, "penobscot", f"above {LAYERED_BASE} s at the ends or the mute", limits, layered, most=MOST_AT_LIMITS
    )
    fault = np.interp(time.values, FAULT_TIMES, FAULT_INLINES)
    on_fault = np.abs(inlines.values[:, None] - fault) < FAULT_HALF_WIDTH
    add_shares(scores, "penobscot", f"above {LAYERED_BASE} s on the fault", on_fault, layered, least=LEAST_ON_FAULT)


FIELD_SCORES = {"radar": score_radar, "penobscot": score_penobscot}
