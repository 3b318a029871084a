"""The VSP chain on 5000 levels, as fibre surveys have, against 500."""

from harness import process, report, scratch

from closed_forms import arrivals
from qscatter import Axis, perturb, write_rsf

if __name__ == "__main__":
    time, costs = Axis(1500, 0.0, 0.001, "Time", "s"), []
    with scratch():
        for count in (500, 5000):
            levels = Axis(count, 200.0, 2500 / count, "Depth", "m")
            times = levels.values[:, None] / 2600
            write_rsf(
                "v.rsf",
                perturb(arrivals(time.n, time.d, 60, times, 1.0, times / 80), time, snr=40, level="peak"),
                [time, levels],
            )
            chain = "sfvsppick < v.rsf > p.rsf && "
            chain += "sfvspdown < v.rsf picks=p.rsf | sfvspq picks=p.rsf layers=900,1800 > q.rsf"
            costs.append(process(chain))
    report("time for 5000 levels over that for 500", costs[1].seconds / costs[0].seconds)
    report("peak memory for 5000", costs[1].megabytes, "MB")
