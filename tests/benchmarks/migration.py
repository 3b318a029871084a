"""sfscatmig against sfmig2, sftmigda, sfmig3 and PyLops' Kirchhoff; the cost of its options; threads; memory.

    python tests/benchmarks/migration.py [sfmig2] [sftmigda] [sfmig3] [pylops] [costs] [memory] [--small]

With no section named, all are run. `--small` shortens the line, to try the script: its ratios then mean little.
"""

import argparse
import os
from dataclasses import replace

import numpy as np
from harness import best_time, madagascar, process, report, scratch

from closed_forms import ricker
from qscatter import Axis, read_rsf, write_rsf

TIME = Axis(1000, 0.0, 0.004, "Time", "s")
MIDPOINT = Axis(400, 0.0, 12.5, "Midpoint", "m")
HALF = Axis(32, 0.0, 25.0, "Half-offset", "m")
ROUNDS = 5
HILLS = 12.0  # m either side of the datum


def speed(t, x):
    return 2000 + 250 * t + 0.02 * x


def line():
    """Diffractors in a velocity that varies in time and along the line."""
    rng = np.random.default_rng(0)
    traces = np.zeros((HALF.n, MIDPOINT.n, TIME.n), np.float32)
    length = MIDPOINT.n * MIDPOINT.d
    for t, x in zip(rng.uniform(0.5, 3.2, 12), rng.uniform(0.1 * length, 0.9 * length, 12), strict=True):
        legs = [np.hypot(t / 2, (MIDPOINT.values + side * HALF.values[:, None] - x) / speed(t, x)) for side in (-1, 1)]
        traces += ricker(TIME.values - sum(legs)[..., None], 20).astype(np.float32)
    write_rsf("line.rsf", traces, [TIME, MIDPOINT, HALF])
    write_rsf("vel.rsf", speed(TIME.values, MIDPOINT.values[:, None]), [TIME, MIDPOINT])
    return traces


def correlation(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


def in_turn(command, *variants):
    """The best time of each variant. The machine's speed drifts, so they take turns."""
    rounds = [[process(f"{command} {variant} > ours.rsf", 1).seconds for variant in variants] for _ in range(ROUNDS)]
    return np.min(rounds, axis=0)


def against_sfmig2():
    line()
    one, two = in_turn("sfscatmig < line.rsf vel=vel.rsf angle=90", "threads=1", "threads=2")
    report(f"sfscatmig on one thread, {MIDPOINT.n} midpoints by {HALF.n} offsets by {TIME.n} samples", one, "s")
    report("on two threads", two, "s")
    report("two threads against one", one / two)
    if folder := madagascar("sfmig2"):
        theirs = process(f"{folder}/sfmig2 < line.rsf vel=vel.rsf normalize=n verb=n > theirs.rsf", 1).seconds
        report("faster than sfmig2, on one thread", theirs / one)
        report("faster than sfmig2, on two threads", theirs / two)
        report("correlation of the two images", correlation(read_rsf("ours.rsf").data, read_rsf("theirs.rsf").data), "")


def against_sftmigda():
    """Two offsets of the line, since all would take sftmigda ten minutes. Our time is then mostly start-up.

    It sums over dips, not traces: one a degree is about as many contributions as the traces in our aperture.
    """
    if not (folder := madagascar("sftmigda")):
        return
    step = HALF.n // 2
    traces = line()[::step]
    halves = replace(HALF, n=len(traces), d=step * HALF.d)
    write_rsf("two.rsf", traces, [TIME, MIDPOINT, halves])
    # sftmigda reads milliseconds, a crossline axis and full offsets.
    axes = [replace(TIME, d=1000 * TIME.d, unit="ms"), MIDPOINT, Axis(1, 0.0, 1.0, "Y", "m")]
    write_rsf("sections.rsf", traces[:, None], [*axes, replace(halves, d=2 * halves.d, label="Offset")])
    write_rsf("vel_ms.rsf", read_rsf("vel.rsf").data[None], axes)
    peer = f"{folder}/sftmigda < sections.rsf vel=vel_ms.rsf axis2label=1 dipo=-80 dipd=1 dipn=161 2> log.txt"
    (ours,) = in_turn("sfscatmig < two.rsf vel=vel.rsf angle=80", "threads=1")
    theirs = process(f"OMP_NUM_THREADS=1 {peer} > theirs.rsf", 1).seconds
    report("faster than sftmigda on two offsets, one thread against one", theirs / ours)
    image = read_rsf("ours.rsf").data
    bare = read_rsf("theirs.rsf").data
    report("correlation of the two images", correlation(image, bare), "")
    half_derivative = np.sqrt(-2j * np.pi * np.fft.rfftfreq(TIME.n))
    shaped = np.fft.irfft(np.fft.rfft(bare) * half_derivative, TIME.n)
    report("with the half derivative, which sftmigda leaves to its user", correlation(image, shaped), "")


def costs():
    """Each option against the same run without it, on one thread."""
    traces = line()
    options = "vel=vel.rsf angle=90 threads=1"
    plain, scatter, subtracted = in_turn(
        f"sfscatmig < line.rsf {options}", "", "scatter=s.rsf", "scatter=s.rsf subtract=y"
    )
    report("cost with the scatter image", scatter / plain)
    report("cost of subtract=y (at most 3)", subtracted / scatter)

    ends = np.column_stack([(MIDPOINT.values + side * HALF.values[:, None]).ravel() for side in (-1, 1)])
    np.savetxt("flat.txt", ends, "%.2f", header="sx gx", comments="")
    np.savetxt("hills.txt", np.c_[ends, HILLS * np.sin(ends / 70)], "%.2f", header="sx gx selev gelev", comments="")
    write_rsf("listed.rsf", traces.reshape(-1, TIME.n), [TIME, Axis(len(ends))])
    for images, name in {"": "the full image", "scatter=s.rsf": "both images"}.items():
        command = f"sfscatmig < listed.rsf {options} {images}"
        flat, hills = in_turn(command, "geometry=flat.txt", "geometry=hills.txt datum=0")
        report(f"cost of topography, for {name} (at most 1.3)", hills / flat)


def memory():
    more = replace(HALF, n=10 * HALF.n, d=HALF.d / 10)
    write_rsf("more.rsf", np.tile(line(), (10, 1, 1)), [TIME, MIDPOINT, more])
    report("peak memory", process("sfscatmig < line.rsf vel=vel.rsf > o.rsf", 2).megabytes, "MB")
    report("at ten times the traces", process("sfscatmig < more.rsf vel=vel.rsf > o.rsf", 1).megabytes, "MB")


def against_sfmig3():
    if not (folder := madagascar("sfmig3")):
        return
    time = Axis(750, 0.0, 0.004, "Time", "s")
    side = MIDPOINT.n // 10
    h, y, x = (v.ravel() for v in np.meshgrid(np.arange(3) * 200.0, *[np.arange(side) * 25.0] * 2, indexing="ij"))
    arrival = sum(np.sqrt(0.25 + ((x + sign * h - 600) ** 2 + (y - 500) ** 2) / 2500**2) for sign in (-1, 1))
    write_rsf("cube.rsf", ricker(time.values - arrival[:, None], 20), [time, Axis(len(x))])
    write_rsf("hdr.rsf", np.c_[x, y, h])
    write_rsf("geometry.rsf", np.c_[x - h, y, x + h, y])
    canvas = f"n1=750 n2={side} o2=0 d2=25 n3={side} o3=0 d3=25 vel=2500"
    ours = process(f"sfscatmig < cube.rsf geometry=geometry.rsf {canvas} angle=90 threads=2 > ours.rsf")
    theirs = process(f"{folder}/sfmig3 < cube.rsf hdr=hdr.rsf {canvas} > theirs.rsf", 1)
    report(f"faster than sfmig3: {len(x)} traces onto {side} by {side} by 750", theirs.seconds / ours.seconds)


def against_pylops():
    """The same traces and number of image points. PyLops' setup and compilation are left out, and ours are not."""
    os.environ["NUMBA_NUM_THREADS"] = "2"
    import warnings

    from pylops.waveeqprocessing import Kirchhoff

    warnings.simplefilter("ignore")
    x = MIDPOINT.values
    z = (np.arange(TIME.n) + 1) * 5.0
    shots = x[:: MIDPOINT.n // HALF.n][: HALF.n]
    receivers = x
    ends = [np.vstack([places, 0 * places]) for places in (shots, receivers)]
    wavelet = ricker(np.arange(-20, 21) * TIME.d, 20)
    options = {"mode": "analytic", "dynamic": True, "angleaperture": 90, "engine": "numba", "dtype": "float32"}
    operator = Kirchhoff(z, x, TIME.values, *ends, 2500.0, wavelet, 20, **options)
    traces = np.random.default_rng(0).standard_normal((HALF.n * MIDPOINT.n, TIME.n)).astype(np.float32)
    theirs = best_time(lambda: operator.H @ traces.ravel(), 2)
    write_rsf("shots.rsf", traces, [TIME, Axis(len(traces))])
    write_rsf("ends.rsf", np.c_[np.repeat(shots, MIDPOINT.n), np.tile(receivers, HALF.n)])
    canvas = f"vel=2500 n2={MIDPOINT.n} o2=0 d2={MIDPOINT.d}"
    ours = process(f"sfscatmig < shots.rsf geometry=ends.rsf {canvas} angle=90 threads=2 > o.rsf")
    report("faster than PyLops' Kirchhoff with weights, on two threads", theirs / ours.seconds)


SECTIONS = {
    "sfmig2": against_sfmig2,
    "sftmigda": against_sftmigda,
    "sfmig3": against_sfmig3,
    "pylops": against_pylops,
    "costs": costs,
    "memory": memory,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("sections", nargs="*")
    parser.add_argument("--small", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - SECTIONS.keys():
        parser.error(f"no section is named {', '.join(sorted(unknown))}")
    if arguments.small:
        MIDPOINT = replace(MIDPOINT, n=60)
        HALF = replace(HALF, n=4)
        ROUNDS = 1
    for name in arguments.sections or SECTIONS:
        with scratch():
            SECTIONS[name]()
