"""sfwave4d on a line of 200 traces and on square pads. With --small, the pads are left out.

No other program does this work, so its cost is set against sfrelspec4d's on the same surveys, and against its own on a
smaller area. The number of iterations is fixed, so the time does not depend on what the surveys hold.
"""

import sys

import numpy as np
from harness import process, report, scratch

import lenses
from qscatter import Axis, write_rsf

TIME = Axis(lenses.SAMPLES, 0.0, lenses.INTERVAL, "Time", "s")
WELL_SPACING = 100  # m
FIT = f"sfwave4d < base.rsf monitor=monitor.rsf top={lenses.TOP} base={lenses.BASE} vel=2400 error=error.rsf"
QUICK_LOOK = "sfrelspec4d < base.rsf monitor=monitor.rsf t1=0.15 t2=0.335 > change.rsf 2> /dev/null"


def write_surveys(lines, traces):
    wells = np.arange(WELL_SPACING, traces * lenses.SPACING - WELL_SPACING, WELL_SPACING)
    delay = 0.012 * lenses.strips(traces, wells, 70).max(0)
    rng = np.random.default_rng(0)
    axes = [TIME, Axis(traces, 0.0, lenses.SPACING, "X", "m"), Axis(lines, 0.0, lenses.SPACING, "Y", "m")]
    for name, line in zip(("base", "monitor"), lenses.surveys(delay, delay / 4, decibels=100), strict=True):
        write_rsf(f"{name}.rsf", line + 0.1 * line.std() * rng.standard_normal((lines, *line.shape)), axes)


def measure(what, angle, repeats):
    cost = process(f"{FIT} angle={angle} > tstar.rsf", repeats)
    report(what, cost.seconds, "s")
    report("that over sfrelspec4d's time", cost.seconds / process(QUICK_LOOK, repeats).seconds)
    report("its peak memory", cost.megabytes, "MB")
    return cost.seconds


if __name__ == "__main__":
    with scratch():
        write_surveys(1, 200)
        measure("a line of 200 traces, plane wave", 0, repeats=3)
        measure("a line of 200 traces, stack", 20, repeats=3)
        if "--small" not in sys.argv:
            write_surveys(150, 150)
            pad = measure("a pad of 150 by 150, plane wave", 0, repeats=1)
            measure("a pad of 150 by 150, stack", 20, repeats=1)
            write_surveys(300, 150)
            report("the time of twice the area over that", measure("300 by 150, plane wave", 0, repeats=1) / pad)
