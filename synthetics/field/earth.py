"""A pad on nine lines, with well pair A under a whole IHS barrier and B under a broken one; its logs and truth."""

import sys

import lasio
import numpy as np

from oil_sand import TOP, conditions, in_reservoir, properties
from qscatter import Axis
from qscatter.modelling.earth import Barrier, Rock, band_limited
from scoring import folder, store

DEPTH, ACROSS, ALONG = Axis(180, 0.0, 2.5, "Depth", "m"), Axis(961, 0.0, 2.5, "X", "m"), Axis(9, 0.0, 50.0, "Y", "m")
WELLS, BARRIER = {"A": 650.0, "B": 1750.0}, 226.0
BARRIERS = [Barrier(BARRIER, (250, 1050), 3, 0, 0.14), Barrier(BARRIER, (1350, 2150), 3, 0, 0.14, 36, 16)]


def state(z, x, y):
    """Steam has stopped at the barrier over A, and has risen through the gaps over B. The chambers narrow along y."""
    return conditions(z, x, [(place, 420 - 0.3 * y) for place in WELLS.values()], [BARRIER + 3, TOP])


def rocks(z, x, y=None):
    vp, vs, density, q = properties(z, x, int(sys.argv[2]), None if y is None else state(z, x, y))
    rock = Rock(vp, density, 1 / q)
    for barrier in BARRIERS:
        rock = barrier.apply(rock, z, x[:, None])
    return rock, vs


def write_las(z):
    rock, vs = rocks(z, np.array([1200.0]))
    las = lasio.LASFile()
    las.append_curve("DEPT", z, "M")
    for mnemonic, values, unit in (
        ("DT", 1e6 / rock.velocity, "US/M"),
        ("DTS", 1e6 / vs, "US/M"),
        ("RHOB", rock.density, "K/M3"),
    ):
        las.append_curve(mnemonic, values[0], unit)
    las.append_curve("GR", np.where(in_reservoir(z), 30.0, 100.0), "GAPI")
    las.write(str(folder() / "well.las"), version=2.0)


def write_models():
    def sampled(y):
        return band_limited(lambda z, x: rocks(z, x[:, 0], y)[0], DEPTH, ACROSS)

    cold = sampled(None)
    for survey, lines in (("base", [cold] * ALONG.n), ("monitor", list(map(sampled, ALONG.values)))):
        velocity, density, loss = np.swapaxes(lines, 0, 1)
        for name, values, unit in (("vp", velocity, "m/s"), ("rho", density, "kg/m3"), ("q", 1 / loss, "")):
            store(f"{survey}_{name}", values, [DEPTH, ACROSS, ALONG], label=name, unit=unit)
    for name, values in (("vp", cold.velocity), ("rho", cold.density), ("q", 1 / cold.loss)):
        store(f"well_{name}", values[470:500], [DEPTH, Axis(30, -25.0, 2.5, "X", "m")])


def write_truth(z):
    """Vertical integrals at every trace of the migrated surveys."""
    x, step, between_windows = ACROSS.values[::2], z[1] - z[0], float(sys.argv[3])
    cold, maps = rocks(z, x)[0], {"temperature": [], "delay": [], "change": []}
    for y in ALONG.values:
        hot = rocks(z, x, y)[0]
        maps["temperature"].append(state(z, x, y).temperature[:, in_reservoir(z)].mean(1))
        maps["delay"].append(2 * step * (1 / hot.velocity - 1 / cold.velocity).sum(1))
        maps["change"].append((hot.loss / hot.velocity - cold.loss / cold.velocity).sum(1) * 2 * step / between_windows)
    grid = [Axis(len(x), 1.0, 1.0, "Crossline"), Axis(ALONG.n, 1.0, 1.0, "Inline")]
    for name, label, unit in (
        ("temperature", "Temperature", "C"),
        ("delay", "Delay", "s"),
        ("change", "Change of 1/Q", ""),
    ):
        store(f"true_{name}", maps[name], grid, label=label, unit=unit, signed=name == "change")


if __name__ == "__main__":
    fine = np.arange(0.25, DEPTH.last, 0.5)
    write_las(fine)
    write_models()
    write_truth(fine)
