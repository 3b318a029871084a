"""sfscatmig against sfmig2, sfmig3 and PyLops' Kirchhoff; the cost of scatter; threads; memory."""

import os

import numpy as np
from harness import best_time, madagascar, process, report, scratch

from closed_forms import ricker
from qscatter import Axis, read_rsf, write_rsf

TIME = Axis(1000, 0.0, 0.004, "Time", "s")
MIDPOINT = Axis(400, 0.0, 12.5, "Midpoint", "m")
HALF = Axis(32, 0.0, 25.0, "Half-offset", "m")


def speed(t, x):
    return 2000 + 250 * t + 0.02 * x


def line():
    """Diffractors in a velocity that varies in time and along the line."""
    rng = np.random.default_rng(0)
    traces = np.zeros((HALF.n, MIDPOINT.n, TIME.n), np.float32)
    for t, x in zip(rng.uniform(0.5, 3.2, 12), rng.uniform(500, 4500, 12), strict=True):
        legs = [np.hypot(t / 2, (MIDPOINT.values + side * HALF.values[:, None] - x) / speed(t, x)) for side in (-1, 1)]
        traces += ricker(TIME.values - sum(legs)[..., None], 20).astype(np.float32)
    write_rsf("line.rsf", traces, [TIME, MIDPOINT, HALF])
    write_rsf("vel.rsf", speed(TIME.values, MIDPOINT.values[:, None]), [TIME, MIDPOINT])
    return traces


def correlation(first, second):
    return np.corrcoef(read_rsf(first).data.ravel(), read_rsf(second).data.ravel())[0, 1]


def two_dimensions():
    traces = line()
    command = "sfscatmig < line.rsf vel=vel.rsf angle=90"
    # The machine's speed drifts, so the three variants take turns.
    variants = ["threads=2 scatter=s.rsf", "threads=1", "threads=2"]
    rounds = [[process(f"{command} {variant} > ours.rsf", 1) for variant in variants] for _ in range(6)]
    scatter, single, ours = map(min, zip(*rounds, strict=True))
    report("sfscatmig, 400 midpoints by 32 offsets by 1000 samples", ours.seconds, "s")
    if folder := madagascar("sfmig2"):
        theirs = process(f"{folder}/sfmig2 < line.rsf vel=vel.rsf normalize=n verb=n > theirs.rsf", 1)
        report("faster than sfmig2", theirs.seconds / ours.seconds)
        report("correlation of the two images", correlation("ours.rsf", "theirs.rsf"), "")
    report("cost with the scatter image", scatter.seconds / ours.seconds)
    report("two threads against one", single.seconds / ours.seconds)
    write_rsf("more.rsf", np.tile(traces, (10, 1, 1)), [TIME, MIDPOINT, Axis(320, 0.0, 2.5, "Half-offset", "m")])
    report("peak memory", ours.megabytes, "MB")
    report("at ten times the traces", process("sfscatmig < more.rsf vel=vel.rsf > o.rsf", 1).megabytes, "MB")


def three_dimensions():
    if not (folder := madagascar("sfmig3")):
        return
    time = Axis(750, 0.0, 0.004, "Time", "s")
    h, y, x = (v.ravel() for v in np.meshgrid(np.arange(3) * 200.0, *[np.arange(40) * 25.0] * 2, indexing="ij"))
    arrival = sum(np.sqrt(0.25 + ((x + side * h - 600) ** 2 + (y - 500) ** 2) / 2500**2) for side in (-1, 1))
    write_rsf("cube.rsf", ricker(time.values - arrival[:, None], 20), [time, Axis(len(x))])
    write_rsf("hdr.rsf", np.c_[x, y, h])
    write_rsf("geometry.rsf", np.c_[x - h, y, x + h, y])
    canvas = "n1=750 n2=40 o2=0 d2=25 n3=40 o3=0 d3=25 vel=2500"
    ours = process(f"sfscatmig < cube.rsf geometry=geometry.rsf {canvas} angle=90 threads=2 > ours.rsf")
    theirs = process(f"{folder}/sfmig3 < cube.rsf hdr=hdr.rsf {canvas} > theirs.rsf", 1)
    report("faster than sfmig3: 4800 traces onto 40 by 40 by 750", theirs.seconds / ours.seconds)


def pylops_kirchhoff():
    """The same traces and number of image points. PyLops' setup and compilation are left out, and ours are not."""
    os.environ["NUMBA_NUM_THREADS"] = "2"
    import warnings

    from pylops.waveeqprocessing import Kirchhoff

    warnings.simplefilter("ignore")
    x = MIDPOINT.values
    z = (np.arange(TIME.n) + 1) * 5.0
    shots = x[::12][: HALF.n]
    receivers = x
    ends = [np.vstack([places, 0 * places]) for places in (shots, receivers)]
    wavelet = ricker(np.arange(-20, 21) * TIME.d, 20)
    options = {"mode": "analytic", "dynamic": True, "angleaperture": 90, "engine": "numba", "dtype": "float32"}
    operator = Kirchhoff(z, x, TIME.values, *ends, 2500.0, wavelet, 20, **options)
    traces = np.random.default_rng(0).standard_normal((32 * 400, TIME.n)).astype(np.float32)
    theirs = best_time(lambda: operator.H @ traces.ravel(), 2)
    write_rsf("shots.rsf", traces, [TIME, Axis(len(traces))])
    write_rsf("ends.rsf", np.c_[np.repeat(shots, 400), np.tile(receivers, 32)])
    ours = process("sfscatmig < shots.rsf geometry=ends.rsf vel=2500 n2=400 o2=0 d2=12.5 angle=90 threads=2 > o.rsf")
    report("faster than PyLops' Kirchhoff with weights, on two threads", theirs / ours.seconds)


if __name__ == "__main__":
    with scratch():
        two_dimensions()
        three_dimensions()
        pylops_kirchhoff()
