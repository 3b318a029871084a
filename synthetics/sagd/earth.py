"""Angle stacks from exact Zoeppritz coefficients, a well, seeds, and the truth in baseline time."""

import sys

import numpy as np
from field_files import write_checkshots, write_logs, write_seeds

from oil_sand import BASE, TOP, conditions, properties
from qscatter import Axis
from qscatter.errors import import_extra
from scoring import folder, store

# A plain import of PyLops would bring in Devito's examples, which need pytest.
zoeppritz_pp = import_extra("pylops.avo.avo", "inversion").zoeppritz_pp

seed = int(sys.argv[2])
time, across = Axis(480, 0.03, 0.001, "Time", "s"), Axis(300, 1, 1, "CDP")
angles = Axis(4, 4.0, 8.0, "Angle", "degrees")
STEP = 0.5  # m, in depth
CDP_SPACING = 5.0  # m
WELL = 149  # the trace of CDP 150, between the chambers
z, x = np.arange(STEP / 2, 700, STEP), CDP_SPACING * np.arange(across.n)
state = conditions(z, x, [(400, 170), (1100, 130)], [TOP, TOP + 8])
earths = {"base": properties(z, x, seed), "monitor": properties(z, x, seed, state)}
arrivals = {name: np.cumsum(2 * STEP / earth[0], 1) for name, earth in earths.items()}


def wavelet(t):
    """An Ormsby wavelet of 10, 20, 110 and 150 Hz, tapered to a length of 120 ms."""
    a, b, c, d = (f**2 * np.sinc(f * t) ** 2 for f in (10, 20, 110, 150))
    return ((d - c) / 40 - (b - a) / 10) / 230 * np.cos(np.pi * (t / 0.12).clip(-0.5, 0.5)) ** 2


def stacks(earth, times, baseline_vp):
    """The angles are those in the baseline's velocity, with which both surveys would be sorted into stacks."""
    upper, lower = earth[:3, :-1], earth[:3, 1:]
    edges = np.flatnonzero((upper != lower).any(0))
    incidence = np.degrees(np.arcsin(np.sin(np.radians(angles.values)) * (upper[0] / baseline_vp[:-1])[edges, None]))
    coefficients = np.array(
        [zoeppritz_pp(*upper[:, k], *lower[:, k], at) for k, at in zip(edges, incidence, strict=True)]
    )
    return coefficients.T @ wavelet(time.values - times[edges, None])


def in_base_time(values):
    return np.array(
        [np.interp(time.values, t - STEP / 2200, row) for t, row in zip(arrivals["base"], values, strict=True)]
    )


for name, earth in earths.items():
    gathers = [stacks(earth[:, k], arrivals[name][k], earths["base"][0, k]) for k in range(across.n)]
    store(f"{name}_clean", gathers, [time, angles, across], label="Amplitude")
grid, (cold, hot) = [time, across], earths.values()
store(
    "true_shift", in_base_time(arrivals["monitor"] - arrivals["base"]), grid, label="Time shift", unit="s", signed=True
)
store(
    "true_change",
    in_base_time(hot[0] * hot[2] - cold[0] * cold[2]),
    grid,
    label="Change of P impedance",
    unit="kg/m2/s",
)
temperature, pressure, steam = map(in_base_time, state)
store("true_temperature", temperature, grid, label="Temperature", unit="C")
classes = np.where(
    steam >= 0.1, 5, np.where(temperature >= 20, np.digitize(temperature, [20, 60, 140]) + 1, pressure > 2)
)
store("true_classes", classes * 1.0, grid, label="Class", classes="Unaffected,Pressure only,Low,Moderate,High,Steam")
top, base = (np.array([np.interp(depth, z, t) for t in arrivals["base"]]) for depth in (TOP, BASE))
store("true_top", top, [across], unit="s")
store("true_bottom", base, [across], unit="s")

errors = np.random.default_rng([seed, 1])  # a stream apart from that of the beds
write_logs(folder() / "well.las", z, *cold[:3, WELL], errors)
write_checkshots(folder() / "checkshots.txt", z + STEP / 2, arrivals["base"][WELL], errors)
write_seeds(folder() / "top_seeds.txt", across.values, top, errors)
write_seeds(folder() / "bottom_seeds.txt", across.values, base, errors)
near = np.flatnonzero(np.abs(time.values - 0.215) < 0.045)
observed = (52, 84, 140, 205, 244)
rows = [f"{across.values[k]:g},{time.values[t]:.3f},{temperature[k, t]:.1f}\n" for k in observed for t in near]
(folder() / "temperatures.csv").write_text("CDP,Time (s),T (C)\n" + "".join(rows))
