"""The relative spectrum against a per-trace NumPy loop, and its memory on large SEG-Y surveys.

Given the `programs` folder of another version, it compares the CPU time of sfrelspec4d with that version's instead.
"""

import os
import shlex
import sys

import numpy as np
from harness import best_time, process, report, scratch
from scipy.signal.windows import tukey

from closed_forms import steam_pair
from qscatter import Axis, relative_spectrum_4d, write_rsf

TIME = Axis(600, 0.0, 0.001, "Time", "s")


def per_trace(baseline, monitor):
    """The same recipe: follow the reflector, taper, pad, smooth over five points, and fit a line."""
    taper = tukey(41, 0.6)
    frequencies = np.fft.rfftfreq(512, TIME.d)
    band = (frequencies >= 20) & (frequencies <= 120)
    change = np.empty(len(baseline))
    for k, (first, second) in enumerate(zip(baseline, monitor, strict=True)):
        logs = []
        for centre in (220, 420):
            window = first[centre - 20 : centre + 21]
            moved = centre - 20 + np.correlate(second[centre - 40 : centre + 41], window * taper**2).argmax()
            for piece in (window, second[moved - 20 : moved + 21]):
                spectrum = np.convolve(np.abs(np.fft.rfft(piece * taper, 512)), np.ones(5) / 5, "same")
                logs.append(np.log(spectrum + 1e-4 * spectrum.max())[band])
        baseline_upper, monitor_upper, baseline_lower, monitor_lower = logs
        ratio_change = (monitor_lower - monitor_upper) - (baseline_lower - baseline_upper)
        (slope, _), _ = np.polyfit(frequencies[band], ratio_change, 1, cov=True)
        change[k] = -slope / (np.pi * (0.42 - 0.22))
    return change


def cpu_seconds(command):
    before = os.times()
    process(command, 1)
    after = os.times()
    return after.children_user + after.children_system - before.children_user - before.children_system


def against_version(folder, pair):
    with scratch():
        grid = [TIME, Axis(250, 1.0, 1.0, "Crossline"), Axis(160, 1.0, 1.0, "Inline")]
        for name, survey in zip("ab", pair, strict=True):
            write_rsf(f"{name}.rsf", np.broadcast_to(survey, (160, *survey.shape)), grid)
        for options in ("rect2=5 rect3=5", "rect2=15 rect3=15", "rect2=5 rect3=5 method=ratio"):
            command = f"sfrelspec4d < a.rsf monitor=b.rsf t1=0.22 t2=0.42 {options} error=e.rsf > q.rsf"
            ours = min(cpu_seconds(f"{command} significant=s.rsf") for _ in range(2))
            theirs = min(cpu_seconds(f"PYTHONPATH={shlex.quote(folder)} {command}") for _ in range(2))
            report(f"CPU time over the other version's, on 40,000 traces, {options}", ours / theirs)


if __name__ == "__main__":
    pair = [survey.astype(np.float32) for survey in steam_pair(0, 250)[:2]]
    if sys.argv[1:]:
        against_version(os.path.abspath(sys.argv[1]), pair)
        sys.exit()
    surveys = [np.tile(survey, (200, 1)) for survey in pair]
    costs = {
        method: best_time(
            lambda method=method: relative_spectrum_4d(*surveys, TIME, 0.22, 0.42, method=method, fmin=20, fmax=120)
        )
        for method in ("ratio", "match")
    }
    report(
        "method=ratio faster than a per-trace loop, on 50,000 traces",
        best_time(lambda: per_trace(*surveys), 1) / costs["ratio"],
    )
    report("cost of match over ratio", costs["match"] / costs["ratio"])
    with scratch():
        for lines in (300, 3000):
            grid = [TIME, Axis(250, 1.0, 1.0, "Crossline"), Axis(lines, 1.0, 1.0, "Inline")]
            for name, survey in zip("ab", pair, strict=True):
                write_rsf(f"{name}.rsf", np.broadcast_to(survey, (lines, *survey.shape)), grid)
            process("sftosegy < a.rsf tape=a.sgy", 1)
            size = f"{lines / 1500:g} GB"
            report(
                f"sffromsegy on {size}", process("sffromsegy tape=a.sgy grid=y tfile=h.rsf > a.rsf", 1).megabytes, "MB"
            )
            report(
                f"sfrelspec4d on {size}",
                process("sfrelspec4d < a.rsf monitor=b.rsf t1=0.22 t2=0.42 > q.rsf", 1).megabytes,
                "MB",
            )
