"""Reading tables of a million rows, against numpy.loadtxt on the same numbers. Layouts may be named as arguments."""

import sys
from pathlib import Path

import numpy as np
from harness import process, scratch

SIDE = 1000  # inlines, and crosslines
BIN = 10.0  # m
WEST = 480000.0
SOUTH = 6200000.0
ZMAP_HEADER = (
    f"@Top, GRID, 5\n15, 1E+30, , 4, 1\n{SIDE}, {SIDE}, {WEST}, {WEST + BIN * (SIDE - 1)}, "
    f"{SOUTH}, {SOUTH + BIN * (SIDE - 1)}\n0.0, 0.0, 0.0\n@\n"
)
# The titles, the form of a row, and what numpy.loadtxt must be told.
LAYOUTS = {
    "xyz": ("", "{2:.2f} {3:.2f} {4:.3f}\n", ""),
    "csv": (
        "Horizon,Inline,Crossline,TWT (ms)\n",
        "Top Sand,{0},{1},{4:.3f}\n",
        "delimiter=',', skiprows=1, usecols=(1, 2, 3)",
    ),
    "charisma": ("", "INLINE : {0:6d} XLINE : {1:6d} {2:14.5f} {3:14.5f} {4:12.5f}\n", "usecols=(2, 5, 6, 7, 8)"),
    "iesx": (
        "PROFILE Top TYPE 1 4 3d_ci7m.ifdf m ms\n",
        "{2:16.8E}{3:16.8E}  1 14{4:9.2f}{1:10.2f}{1:10.2f}{1:5d} 1.0000000E+00 I{0:7d} Survey\n",
        "skiprows=1, usecols=(0, 1, 4, 7, 10)",
    ),
    "zmap": (ZMAP_HEADER, "{4:15.4f}{5}", "skiprows=5"),
}


def write(titles, form):
    times = np.random.default_rng(0).uniform(200, 300, (SIDE, SIDE))
    with Path("top.txt").open("w") as file:
        file.write(titles)
        for inline, row in enumerate(times.tolist()):
            for trace, time in enumerate(row):
                end = "\n" if trace % 5 == 4 else ""
                file.write(form.format(inline + 1, trace + 1, WEST + BIN * trace, SOUTH + BIN * inline, time, end))


with scratch():
    for name in sys.argv[1:] or LAYOUTS:
        titles, form, options = LAYOUTS[name]
        write(titles, form)
        ours = process("sffromtable table=top.txt > top.rsf", repeats=1)
        peer = process(f"{sys.executable} -c \"import numpy; numpy.loadtxt('top.txt', {options})\"", repeats=1)
        print(
            f"{name:9} {Path('top.txt').stat().st_size / 1e6:4.0f} MB: sffromtable {ours.seconds:.1f} s and "
            f"{ours.megabytes:.0f} MB, {ours.seconds / peer.seconds:.1f} times the time of numpy.loadtxt"
        )
