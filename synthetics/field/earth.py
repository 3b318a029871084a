"""The pad's models on three lines, the files that its operator would hold, and the truth for the scores."""

import sys
from functools import partial

import numpy as np
from pad_earth import LOGGED_X, LOGGED_Y, Pad, in_reservoir
from well_files import DEPTH, FINE, STEP, WellFiles, column

from qscatter import Axis
from qscatter.modelling.earth import band_limited
from scoring import folder, store

ACROSS = Axis(481, 0.0, 2.5, "X", "m")
ALONG = Axis(3, 0.0, 50.0, "Y", "m")
TRACE_SPACING = 5.0  # m
# Positions as x and y in metres. The observation wells stand 5 to 15 m from a well pair.
SEED_PLACES = ((200, 0), (600, 50), (1000, 100))
OBSERVATION_WELLS = {"OB1": (460, 0), "OB2": (765, 50), "OB3": (955, 100)}

seed = int(sys.argv[2])
pad = Pad(seed)


def line_numbers(x, y):
    return f"{y / ALONG.d + 1:g},{x / TRACE_SPACING + 1:g}"


def write_models():
    for survey, draw in (("base", pad.cold), ("monitor", pad.steamed)):
        lines = [band_limited(partial(draw, y=y), DEPTH, ACROSS) for y in ALONG.values]
        velocity, density, loss = np.swapaxes(lines, 0, 1)
        for name, values, unit in (("vp", velocity, "m/s"), ("rho", density, "kg/m3"), ("q", 1 / loss, "")):
            store(f"{survey}_{name}", values, [DEPTH, ACROSS, ALONG], label=name, unit=unit)

    from_well = Axis(30, -25.0, 2.5, "X", "m")
    rock = band_limited(lambda z, x: pad.cold(z, x + LOGGED_X, LOGGED_Y), DEPTH, from_well)
    for name, values in (("vp", rock.velocity), ("rho", rock.density), ("q", 1 / rock.loss)):
        store(f"well_{name}", values, [DEPTH, from_well])


def write_truth():
    """Vertical integrals at every trace of the migrated surveys, and how far across the pad the nearest well is."""
    x = column(np.arange(0, ACROSS.last + 1, TRACE_SPACING))
    maps = {"temperature": [], "delay": [], "tstar": [], "thickness": [], "distance": []}
    for y in ALONG.values:
        cold = pad.cold(FINE, x, y)
        hot = pad.steamed(FINE, x, y)
        inside = in_reservoir(FINE - pad.deepening(x, y))
        maps["temperature"].append(pad.temperature(FINE, x, y).mean(1, where=inside))
        maps["delay"].append(2 * STEP * (1 / hot.velocity - 1 / cold.velocity).sum(1))
        maps["tstar"].append(2 * STEP * (hot.loss / hot.velocity - cold.loss / cold.velocity).sum(1))
        maps["thickness"].append(STEP * inside.sum(1))
        maps["distance"].append(np.abs(x - [place for place, _ in OBSERVATION_WELLS.values()]).min(1))
    grid = [Axis(len(x), 1.0, 1.0, "Crossline"), Axis(ALONG.n, 1.0, 1.0, "Inline")]
    for name, label, unit in (
        ("temperature", "Temperature", "C"),
        ("delay", "Delay", "s"),
        ("tstar", "Change of t*", "s"),
        ("thickness", "Thickness", "m"),
        ("distance", "Distance", "m"),
    ):
        store(f"true_{name}", maps[name], grid, label=label, unit=unit, signed=name == "tstar")


write_models()
files = WellFiles(pad, np.random.default_rng(seed), folder(), place_heading="Inline,Crossline", place=line_numbers)
files.write_las()
files.write_checkshots()
files.write_seeds(SEED_PLACES)
files.write_temperature_logs(OBSERVATION_WELLS)
write_truth()
