"""sfwarp4d against Equinor's si4ti, on cubes of 40,000 and 400,000 traces. With --small, only the first.

si4ti's program is the one that SI4TI names, or `timeshift` on PATH. The large cube needs 7 GB of temporary space.
"""

import os
import shlex
import shutil
import subprocess
import sys

import numpy as np
from harness import process, report, scratch
from scipy.special import erf

from closed_forms import shifted_pair
from qscatter import Axis, read_rsf, write_rsf

TIME = Axis(600, 0.0, 0.001, "Time", "s")
PEAK = 70.0  # Hz
NOISE = 0.1  # of the RMS, which is 20 dB
CHAMBER = np.sin(np.linspace(0, np.pi, 100, endpoint=False))[:, None] ** 2  # repeated along each line
SHIFT = (1 + erf((np.arange(TIME.n) - 300) / 60)) * CHAMBER  # samples: up to 2, where si4ti skips no cycle
CUBES = [(200, 200), (800, 500)]  # lines, and traces in each


def find_peer():
    if peer := shutil.which(os.environ.get("SI4TI") or "timeshift"):
        return shlex.quote(os.path.abspath(peer))
    print("skipped the comparison: si4ti's timeshift is neither named by SI4TI nor on PATH")
    return None


def write_surveys(pair, lines, traces):
    rng = np.random.default_rng(0)
    axes = [TIME, Axis(traces, 1, 1, "Crossline"), Axis(lines, 1, 1, "Inline")]
    for name, survey in zip(("base", "monitor"), pair, strict=True):
        cube = rng.standard_normal((lines, traces, TIME.n), np.float32)
        cube *= NOISE * survey.std()
        cube += np.resize(survey, (traces, TIME.n))
        write_rsf(f"{name}.rsf", cube, axes)


def error(shifts, traces):
    """The RMS error in samples, on every tenth line."""
    lines = shifts.reshape(-1, traces, TIME.n)[::10]
    return np.sqrt(np.mean((lines - np.resize(SHIFT, (traces, TIME.n))) ** 2))


def compare(pair, lines, traces, peer, repeats):
    """Report on one cube, and return our seconds for each trace."""
    size = f"{lines * traces:,} traces"
    write_surveys(pair, lines, traces)
    ours = process("sfwarp4d < base.rsf monitor=monitor.rsf > shift.rsf", repeats)
    report(f"sfwarp4d on {size}", ours.seconds, "s")
    report("its peak memory", ours.megabytes, "MB")
    report("its RMS error", error(read_rsf("shift.rsf").data / TIME.d, traces), "sample")
    if peer:
        process("sftosegy < base.rsf tape=base.sgy; sftosegy < monitor.rsf tape=monitor.sgy", 1)
        try:
            theirs = process(f"{peer} -t 1 base.sgy monitor.sgy", repeats)
        except subprocess.CalledProcessError:
            print(f"skipped the comparison on {size}: si4ti failed, with the message above")
        else:
            report(f"faster than si4ti on {size}", theirs.seconds / ours.seconds)
            report("si4ti's peak memory", theirs.megabytes, "MB")
    return ours.seconds / (lines * traces)


if __name__ == "__main__":
    si4ti = find_peer()
    surveys = [survey.astype(np.float32) for survey in shifted_pair(SHIFT, TIME.d, PEAK, decibels=100)]
    with scratch():
        small = compare(surveys, *CUBES[0], si4ti, repeats=2)
        if "--small" not in sys.argv:
            large = compare(surveys, *CUBES[1], si4ti, repeats=1)
            report("the time for each trace of the large cube, over that of the small", large / small)
