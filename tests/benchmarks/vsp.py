"""The VSP chain on 5000 levels, as fibre surveys have, against 500."""

from harness import process, report, scratch

from closed_forms import arrivals
from qscatter import Axis, perturb, write_rsf

TIME = Axis(1500, 0.0, 0.001, "Time", "s")
SPAN = 2500.0  # m of well
VELOCITY = 2600.0  # m/s
Q = 80.0
PEAK_FREQUENCY = 60.0  # Hz
CHAIN = "sfvsppick < v.rsf > p.rsf && sfvspdown < v.rsf picks=p.rsf | sfvspq picks=p.rsf layers=900,1800 > q.rsf"


def cost(level_count):
    levels = Axis(level_count, 200.0, SPAN / level_count, "Depth", "m")
    times = levels.values[:, None] / VELOCITY
    traces = arrivals(TIME.n, TIME.d, PEAK_FREQUENCY, times, amplitudes=1.0, tstars=times / Q)
    write_rsf("v.rsf", perturb(traces, TIME, snr=40, level="peak"), [TIME, levels])
    return process(CHAIN)


if __name__ == "__main__":
    with scratch():
        sparse = cost(500)
        dense = cost(5000)
    report("time for 5000 levels over that for 500", dense.seconds / sparse.seconds)
    report("peak memory for 5000", dense.megabytes, "MB")
