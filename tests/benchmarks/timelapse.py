"""sfwarp4d against sfwarpscan and sfpick, and how warping and inversion grow with the cube."""

import numpy as np
from harness import madagascar, process, report, scratch
from scipy.special import erf

from closed_forms import ricker, shifted_pair
from qscatter import Axis, write_rsf

TIME = Axis(600, 0.0, 0.002, "Time", "s")
SHIFT = 3.5 * (1 + erf((np.arange(600) - 300) / 60)) * np.sin(np.linspace(0, np.pi, 100))[:, None] ** 2


def against_madagascar(pair):
    for name, survey in zip("ab", pair, strict=True):
        write_rsf(f"{name}.rsf", np.tile(survey, (16, 1)), [TIME, Axis(1600)])
    ours = process("sfwarp4d < a.rsf monitor=b.rsf > s.rsf")
    report("sfwarp4d on 1600 traces of 600 samples", ours.seconds, "s")
    if folder := madagascar("sfwarpscan", "sfpick"):
        scan = f"{folder}/sfwarpscan < b.rsf other=a.rsf shift=y ng=65 g0=-0.016 dg=0.0005 rect1=25 rect3=5 verb=n"
        theirs = process(f"{scan} | {folder}/sfpick vel0=0 rect1=20 rect2=5 > p.rsf 2> /dev/null", 1)
        report("faster than sfwarpscan and sfpick", theirs.seconds / ours.seconds)


def growth(pair):
    write_rsf("w.rsf", ricker(np.arange(-30, 31) * TIME.d, 30), [Axis(61, -0.06, TIME.d)])
    commands = {
        "warping": "sfwarp4d < a.rsf monitor=b.rsf > s.rsf",
        "inversion": "sfavoinv < a.rsf stacks=b.rsf angles=10,25 vp=2400 vs=1100 rho=2100 wavelet=w.rsf > ip.rsf",
    }
    costs = {name: [] for name in commands}
    for lines in (80, 800):
        for name, survey in zip("ab", pair, strict=True):
            write_rsf(
                f"{name}.rsf", np.broadcast_to(0.02 * survey, (lines, *survey.shape)), [TIME, Axis(100), Axis(lines)]
            )
        for name, command in commands.items():
            costs[name].append(process(command, 1))
    for name, (small, large) in costs.items():
        report(f"{name}: time for 80,000 traces over that for 8000", large.seconds / small.seconds)
        report(f"{name}: peak memory for 80,000", large.megabytes, "MB")


if __name__ == "__main__":
    surveys = [survey.astype(np.float32) for survey in shifted_pair(SHIFT, TIME.d, 30)]
    with scratch():
        against_madagascar(surveys)
        growth(surveys)
