"""sfeaa against a NumPy sliding-window FFT of the same fit, and against sfltft and sffagrad; sfqshadow against sfeaa.

Name a section, `eaa` or `shadow`, to run it alone.
"""

import sys

import numpy as np
from harness import best_time, madagascar, process, report, scratch
from scipy.signal.windows import tukey

from closed_forms import arrivals
from qscatter import Axis, read_rsf, write_rsf

TIME = Axis(1000, 0.0, 0.002, "Time", "s")


def sliding_fft(band):
    """From file to file: upsampled twice, a 50 ms window at every sample, and a line through the log spectrum."""
    traces, axes, _ = read_rsf("a.rsf")
    frequencies = np.fft.rfftfreq(128, TIME.d / 2)
    taper = tukey(51, 0.4).astype(np.float32)
    inside = (frequencies >= band[0]) & (frequencies <= band[1])
    centred = 2 * np.pi * (frequencies[inside] - frequencies[inside].mean())
    rises = []
    for block in np.array_split(traces, len(traces) // 20):
        fine = np.fft.irfft(np.fft.rfft(block), 2 * TIME.n)
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(fine, [(0, 0), (25, 25)]), 51, 1)[:, ::2]
        logs = np.log(np.abs(np.fft.rfft(windows * taper, 128)[..., inside]) + 1e-12)
        rises.append(np.diff(-logs @ centred / (centred @ centred), prepend=0))
    write_rsf("peer.rsf", np.concatenate(rises), axes)


def hundred_traces():
    rng = np.random.default_rng(0)
    times = rng.uniform(0, 2, (100, 200))
    return arrivals(TIME.n, TIME.d, 50, times, rng.standard_normal(times.shape), times / 200).astype(np.float32)


def eaa(some):
    with scratch():
        for name, count in (("few", 1), ("a", 100), ("many", 1000)):
            write_rsf(f"{name}.rsf", np.tile(some, (count, 1)), [TIME, Axis(100 * count)])
        ours = process("sfeaa < a.rsf step=0.002 threads=2 > e.rsf")
        band = [float(read_rsf("e.rsf").header[key]) for key in ("fmin", "fmax")]
        report("sfeaa on 10,000 traces of 1000 samples, a window at every sample", ours.seconds, "s")
        report("faster than the sliding FFT", best_time(lambda: sliding_fft(band), 2) / ours.seconds)
        if folder := madagascar("sfltft", "sffagrad"):
            theirs = process(
                f"{folder}/sfltft < few.rsf rect=12 nw=64 dw=2 verb=n 2> /dev/null | {folder}/sffagrad > g.rsf", 1
            )
            report(
                "faster than sfltft and sffagrad, which are timed on 100 traces", 100 * theirs.seconds / ours.seconds
            )
        report("peak memory at ten times the size", process("sfeaa < many.rsf step=0.002 > e.rsf", 1).megabytes, "MB")


def shadow(some):
    command = "sfqshadow top=0.9 base=1 error=error.rsf > shadow.rsf"
    with scratch():
        for name, inlines in (("quarter", 50), ("cube", 200)):
            cube = np.broadcast_to(np.tile(some, (5, 1)), (inlines, 500, TIME.n))
            write_rsf(f"{name}.rsf", cube, [TIME, Axis(500), Axis(inlines)])
        ours = process(f"< cube.rsf {command}", 2)
        report("sfqshadow on 100,000 traces of 1000 samples", ours.seconds, "s")
        report("faster than sfeaa, both with defaults", process("sfeaa < cube.rsf > e.rsf", 2).seconds / ours.seconds)
        report("peak memory", ours.megabytes, "MB")
        report("that on a quarter of the traces", ours.megabytes / process(f"< quarter.rsf {command}", 1).megabytes)


if __name__ == "__main__":
    sections = {"eaa": eaa, "shadow": shadow}
    for section in sys.argv[1:] or sections:
        sections[section](hundred_traces())
